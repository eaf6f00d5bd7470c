"""A chain from observed states, by maximum likelihood.

With n[i, j] observed steps from j to i and the pseudo-counts a[i, j], the probability of that transition is

    P[i, j] = (n[i, j] + a[i, j]) / sum over k of (n[k, j] + a[k, j]).

Without pseudo-counts this maximises the likelihood, given the first state of each run (Anderson and Goodman
1957). Observations that are more than one step apart need the search in `panel`.

Anderson, T. W. and Goodman, L. A. (1957). Statistical inference about Markov chains. Annals of Mathematical
Statistics 28, 89-110.
"""

import math
from collections.abc import Hashable, Iterable
from pathlib import Path
from typing import IO, Literal

import numpy as np
import pandas as pd
from scipy import sparse

from mamothnb.core.arguments import is_number, one_of
from mamothnb.core.arrays import Mask
from mamothnb.core.chain import MarkovChain, assemble, require_chain
from mamothnb.core.errors import GuessWarning, InputError, warn
from mamothnb.core.limits import require_memory
from mamothnb.core.matrices.base import Matrix
from mamothnb.core.matrices.stored import DenseMatrix, SparseMatrix
from mamothnb.core.observations import Observations, Pairs
from mamothnb.core.runtime.lazy import read_only
from mamothnb.core.states import StateSpace
from mamothnb.core.types import FilePath, Orientation, State, States
from mamothnb.inference.observed.headings import listed
from mamothnb.inference.observed.labels import code_states
from mamothnb.inference.observed.layouts import as_records
from mamothnb.inference.observed.records import Pairing, Records, pair_fates, pair_visits
from mamothnb.inference.observed.times import StepLength
from mamothnb.inference.panel import maximize, warn_if_undetermined
from mamothnb.io.records import is_file, open_source, read_records

#: Fitted chains with more states than this are stored sparse.
MOST_DENSE = 500


def fit(
    data: Iterable[State] | Iterable[Iterable[State]] | pd.DataFrame | FilePath | IO[bytes] | bytes,
    *,
    unit: Hashable | list[Hashable] | None = None,
    time: Hashable | list[Hashable] | None = None,
    state: Hashable | None = None,
    source: Hashable | None = None,
    target: Hashable | None = None,
    weight: Hashable | None = None,
    step: StepLength | None = None,
    prior: float | pd.DataFrame = 0.0,
    gaps: Literal["auto", "round", "exact"] = "auto",
    states: Iterable[State] | None = None,
    absorbing: States | None = None,
    missing: State | list[State] | None = None,
    orientation: Orientation = "auto",
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> MarkovChain:
    """The chain under which the observations are most likely.

    Two units are never joined, and a missing observation is never stepped over as if it were one step.

    Parameters
    ----------
    data : sequence, list of sequences, DataFrame or file
        One sequence of states, or several; a table with one row a unit and one column a time; records, whose
        columns the next arguments name; a table of counts; or what `simulate` returns.
    unit : heading or list of headings, optional
        The column that names the plot or individual. `uncertainty` resamples these.
    time : heading, optional
        The column of times, as numbers or dates. The rows may then be in any order. For a table with one
        column a time, the list of those columns.
    state : heading, optional
        The column of states, where each row is one observation.
    source, target : heading, optional
        The columns of a state and of its fate, where each row is one transition.
    weight : heading, optional
        The column that says how many times a transition, or a unit's whole history, was seen.
    step : number or duration, optional
        The time that one step takes, such as 5 or "1 year". It is needed where gaps differ. Each gap then
        counts for its own length, those across missing observations too; without it these are left out.
    prior : float or DataFrame
        Pseudo-counts to add to every transition, or a table of them whose axes are named "from" and "to".
        A number leaves alone the `absorbing` states, and those after which nothing was observed.
    gaps : {"auto", "round", "exact"}
        What to do with gaps that are not whole steps: round them, or fit rates in continuous time. "auto"
        rounds if all are within a quarter of a step, and warns of its choice.
    states : list, optional
        All states, in the order wanted. By default a categorical column's order, or else sorted.
    absorbing : state or list of states, optional
        The states that cannot be left, such as death. Any other that is never seen to leave gives a warning.
    missing : value or list, optional
        What stands for no observation, besides None, NaN and blanks.
    orientation : {"auto", "columns", "rows"}
        Says that the data are counts, and which axis holds the source state.
    sheet : str or int, optional
        A workbook's sheet, as in `read`.
    encoding, decimal : str, optional
        A text file's encoding and decimal mark, as in `read`.

    Returns
    -------
    MarkovChain
        An ordinary chain that also has `counts` and a `log_likelihood`. Its summary says what was read and
        what was left out.

    Raises
    ------
    InputError
        If the layout is not clear, gaps differ and there is no `step`, or two rows disagree about a visit.

    See Also
    --------
    uncertainty : An interval for any function of the fitted chain.
    check_assumptions : Tests of whether one Markov chain describes the data.

    References
    ----------
    Anderson, T. W. and Goodman, L. A. (1957). Statistical inference about Markov chains. Annals of
    Mathematical Statistics 28, 89-110.

    Examples
    --------
    >>> weather = mm.fit(["dry", "dry", "wet", "dry", "dry", "dry", "wet", "wet"])
    >>> mm.p_from(weather, "dry").to_dict()
    {'dry': 0.6, 'wet': 0.4}

    >>> surveys = "plot,year,cover\\nA,2000,grass\\nA,2005,shrub\\nB,2005,grass\\nB,2000,shrub"
    >>> int(mm.fit(surveys, unit="plot", time="year", state="cover").counts.loc["shrub", "grass"])
    1
    """
    one_of("gaps", gaps, ("auto", "round", "exact"))
    one_of("orientation", orientation, ("auto", "columns", "rows"))
    named = {"unit": unit, "time": time, "state": state, "source": source, "target": target, "weight": weight}
    roles = {
        role: list(heading) if isinstance(heading, pd.Index | range) else heading
        for role, heading in named.items()
        if heading is not None
    }
    if isinstance(states, Iterable) and not isinstance(states, str | set | frozenset | pd.Index):
        states = list(states)
    if is_file(data):
        data = _read(data, "unit" not in roles and "time" not in roles, sheet, encoding, decimal)
    records = as_records(data, roles, orientation, states, has_step=step is not None)
    pairing, space = _pair(records, states, missing, step, gaps)
    pairs = pairing.pairs
    read_only(tuple(vars(pairs).values()))
    counts = pairs.counts(space.size)
    declared = np.zeros(space.size, bool)
    declared[space.positions([] if absorbing is None else absorbing)] = True
    pseudo_counts = _pseudo_counts(prior, space, (counts.sum(axis=0) > 0) & ~declared)
    _check_exits(counts, pseudo_counts, declared, space)
    matrix, log_likelihood = _estimate(pairs, counts, pseudo_counts)
    notes = _notes(records, pairing, prior)
    return assemble(
        matrix, space, observations=Observations(pairs, counts, pseudo_counts, log_likelihood, notes)
    )


def observations_of(fitted: MarkovChain) -> Observations:
    """What a chain was fitted to. Any other chain is refused."""
    require_chain(fitted)
    if fitted.observations is None:
        raise InputError(
            "This chain does not know what was observed. Pass the chain that mm.fit returns, which also "
            "takes a table of counts. A power or a product of it belongs inside the question."
        )
    return fitted.observations


def proportions(counts: sparse.csc_array) -> Matrix:
    """Each state's counts over their sum. A state that has none is absorbing."""
    if counts.shape[0] <= MOST_DENSE:
        array = counts.toarray(order="F")
        empty = np.flatnonzero(~array.any(axis=0))
        array[empty, empty] = 1
        return DenseMatrix(array / array.sum(axis=0))
    filled = sparse.csc_array(counts + sparse.diags_array((counts.sum(axis=0) == 0).astype(float)))
    filled.data /= np.repeat(filled.sum(axis=0), np.diff(filled.indptr))
    return SparseMatrix(filled)


def _read(
    file: object, in_order: bool, sheet: str | int | None, encoding: str | None, decimal: str | None
) -> pd.DataFrame:
    """A file's table. Where only their order links the rows, a blank line is a missing observation."""
    if isinstance(file, str) and file.isalnum() and not Path(file[:255]).exists():
        raise InputError(f"There is no file {file[:40]!r}. If each letter is a state, pass list(text).")
    source = open_source(file)
    frame = read_records(source, sheet=sheet, encoding=encoding, decimal=decimal)
    if in_order and frame.shape[1] == 1 and len(frame):
        frame = frame.reindex(range(frame.index[0], frame.index[-1] + 1))
    return frame.reset_index(drop=True)


def _pair(
    records: Records,
    states: Iterable[State] | None,
    missing: State | list[State] | None,
    step: StepLength | None,
    gaps: str,
) -> tuple[Pairing, StateSpace]:
    if records.states.empty:
        raise InputError("The data are empty, so no transition was seen.")
    columns = [records.states] if records.fates is None else [records.states, records.fates]
    markers = None if missing is None else list(missing) if isinstance(missing, list | set) else [missing]
    codes, space = code_states(columns, states, markers, are_counted=records.weights is not None)
    if records.fates is None:
        return pair_visits(records, codes[0], step, gaps), space
    if step is not None:
        raise InputError(
            "step= needs the time of each observation, and a state and its fate are always one step apart. "
            "Leave it out; mm.power gives the chain over a longer or shorter step."
        )
    return pair_fates(records, *codes), space


def _pseudo_counts(prior: float | pd.DataFrame, space: StateSpace, followed: Mask) -> sparse.csc_array:
    """The prior, laid out like the counts. A number goes to the transitions from the `followed` states."""
    shape = space.size, space.size
    if isinstance(prior, pd.DataFrame) and {prior.index.name, prior.columns.name} == {"from", "to"}:
        table = prior if prior.index.name == "to" else prior.T
        values = table.apply(pd.to_numeric, errors="coerce").to_numpy(float, na_value=np.nan)
        if not (np.isfinite(values) & (values >= 0)).all():
            raise InputError("Every entry of prior must be a number of at least 0.")
        targets, sources = (np.array([space.position(label) for label in axis], int) for axis in table.axes)
        rows, columns = np.nonzero(values)
        return sparse.csc_array((values[rows, columns], (targets[rows], sources[columns])), shape=shape)
    if not is_number(prior) or not 0 <= prior < math.inf:
        given = "a table with other names" if isinstance(prior, pd.DataFrame) else repr(prior)
        raise InputError(
            'prior must be a number of at least 0, or a DataFrame whose axes are named "from" and "to" like '
            f"those of chain.counts, not {given}."
        )
    if not prior:
        return sparse.csc_array(shape)
    require_memory(60 * space.size**2, f"A prior on all pairs of {space.size:,} states", "Leave it out.")
    return sparse.csc_array(np.broadcast_to(float(prior) * followed, shape))


def _check_exits(
    counts: sparse.csc_array, prior: sparse.csc_array, declared: Mask, space: StateSpace
) -> None:
    """Name the states that are never seen to leave, unless they were declared absorbing."""
    seen, assumed = (np.diff(table.indptr) > (table.diagonal() > 0) for table in (counts, prior))
    if (wrong := declared & (seen | assumed)).any():
        raise InputError(
            f"absorbing= names {space.describe(np.flatnonzero(wrong))}, but the data or the prior have "
            "transitions from there to other states. Correct those, or leave the state out of absorbing=."
        )
    for states, outcome in (
        (~seen & ~assumed & ~declared, "so made absorbing"),
        (~seen & assumed, "so only the prior lets it"),
    ):
        if states.any():
            labels = space.labels(np.flatnonzero(states))
            warn(
                f"Never seen to leave, {outcome}: {listed(labels)}. Pass absorbing=[{listed(labels, 3)}] "
                "for states that cannot be left, such as death. For others, the long run is not known until "
                "there are more data.",
                GuessWarning,
            )


def _estimate(pairs: Pairs, counts: sparse.csc_array, prior: sparse.csc_array) -> tuple[Matrix, float]:
    """The fitted matrix, and the log-likelihood of the data alone."""
    if pairs.are_single_steps:
        matrix, cells = proportions(counts + prior), counts.tocoo()
        return matrix, float(cells.data @ np.log(matrix.entries(cells.row, cells.col)))
    found = maximize(pairs, prior)
    warn_if_undetermined(found)
    likelihood = found.likelihood
    value, _ = likelihood.evaluate(found.jumps, likelihood.tally(pairs.weights, with_prior=False))
    return DenseMatrix(np.asfortranarray(likelihood.transition_matrix(found.jumps))), value


def _notes(records: Records, pairing: Pairing, prior: float | pd.DataFrame) -> dict[str, str]:
    notes = {
        "read as": records.reading,
        "one step": pairing.step,
        "left out": "; ".join(records.left_out + pairing.left_out),
        "prior": "a table" if isinstance(prior, pd.DataFrame) else prior and f"{float(prior):g} a transition",
    }
    return {name: str(text) for name, text in notes.items() if text}
