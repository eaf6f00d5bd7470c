"""The one door through which a user's matrix becomes left-stochastic: orientation, refusals and repairs."""

from collections.abc import Hashable, Iterable
from dataclasses import replace

import numpy as np
from scipy import sparse

from mamothnb.core.arguments import one_of
from mamothnb.core.errors import GuessWarning, InputError, RepairWarning, warn
from mamothnb.core.limits import require_memory
from mamothnb.core.matrices.base import BLOCK_ENTRIES, Floats, Matrix
from mamothnb.core.matrices.stored import DenseMatrix, SparseMatrix
from mamothnb.core.states import LabelledStates, StateSpace
from mamothnb.core.validation.conversion import USE_SPARSE, as_table
from mamothnb.core.validation.questions import Choice, ask
from mamothnb.core.validation.sums import MOST_ROUNDING, Sums, holds_counts
from mamothnb.core.validation.table import OTHER_AXIS, Table

#: Sums this close to 1 are left alone, so that a matrix which is saved and read keeps every bit.
UNTOUCHED = 1e-13
PROJECTION = (
    " A sum above 1 may mean a population projection matrix, whose entries include births; that is not a "
    "Markov chain, and rescaling does not make it one."
)
AMOUNTS = Choice("only if the entries are amounts, such as areas", {"normalize": True})
SHORTFALL = (
    Choice("if what is missing leaves for good, as in a survival matrix", {"remainder": "dead"}),
    Choice("if what is missing stays where it is", {"fill_diagonal": True}),
    Choice("to divide each state's entries by their sum, if nothing is lost", {"normalize": True}),
)


def standardize(
    matrix: object,
    states: Iterable[Hashable] | None,
    orientation: str,
    normalize: bool,
    remainder: Hashable,
    fill_diagonal: bool,
) -> tuple[Matrix, StateSpace, str | None, dict[str, str]]:
    """The left-stochastic matrix, its states, the input's axis of sources, and notes on how it was read."""
    one_of("orientation", orientation, ("auto", "columns", "rows"))
    for name, value in (("normalize", normalize), ("fill_diagonal", fill_diagonal)):
        if not isinstance(value, bool | np.bool_):
            raise InputError(f"{name} must be True or False, not {value!r}.")
    completes = fill_diagonal or remainder is not None
    if sum(map(bool, (normalize, fill_diagonal, remainder is not None))) > 1:
        raise InputError("normalize, remainder and fill_diagonal each say where a sum's gap goes. Pass one.")
    table, space = _labelled(as_table(matrix), states)
    # An edge's headings say which way it runs, whatever its columns' order.
    is_settled = orientation == "auto" or (table.from_edges and table.named_axis)
    axis = table.named_axis if is_settled else orientation
    if completes:
        table, space, axis = _completed(table, space, axis, remainder)
    sums = Sums(table, axis or "rows")
    if not sums.filled.any():
        raise InputError("Every entry of the matrix is zero. It must hold probabilities or counts.")
    if axis is None:
        sums = _choose(sums, Sums(table, "columns"), space, normalize)
    if table.missing is not None and sums.fit is None:
        if not (normalize or holds_counts(table)):
            raise table.missing
        table.guesses.append("NaN was read as 0, like a blank cell. Pass frame.fillna(0) to confirm it.")
    if not normalize:
        _judge(sums, space)
    _report(sums, space)
    stored = _sparse(sums) if sparse.issparse(table.values) else _dense(sums)
    return stored, space, None if table.from_edges else sums.axis, _notes(table)


def _notes(table: Table) -> dict[str, str]:
    more = len(table.left_out[6:])
    notes = {
        "read": table.origin,
        "left out": ", ".join(table.left_out[:6]) + f" and {more:,} more" * (more > 0),
        "guessed": " ".join(getattr(guess, "fact", guess) for guess in dict.fromkeys(table.guesses)),
    }
    return {name: text for name, text in notes.items() if text}


def _labelled(table: Table, states: Iterable[Hashable] | None) -> tuple[Table, StateSpace]:
    size = table.values.shape[0]
    own = range(size) if table.labels is None else table.labels
    space = LabelledStates(own if states is None else states)
    if space.size != size:
        raise InputError(f"The matrix has {size:,} states, but states has {space.size:,} labels.")
    if states is not None and table.labels is not None:
        # The table's own labels in another order ask for that order, not for new names.
        place, wanted = {label: at for at, label in enumerate(own)}, space.index.tolist()
        if set(wanted) == set(place):
            order = [place[label] for label in wanted]
            table = replace(table, values=table.values[order][:, order], disposable=True)
    return table, space


def _completed(
    table: Table, space: StateSpace, axis: str | None, remainder: Hashable
) -> tuple[Table, StateSpace, str]:
    """The table in which what each sum lacks goes to the state `remainder`, or else to the diagonal."""
    both = [Sums(table, each, total=1) for each in ([axis] if axis else OTHER_AXIS)]
    possible = [sums for sums in both if (sums.explained | (sums.sums < 1)).all()]
    if not possible:
        sums = min(both, key=lambda sums: sums.sums.max())
        worst = int(sums.sums.argmax())
        raise InputError(
            f"Nothing is left over: {_describe(sums, space, worst)}.{PROJECTION} Divide percentages by 100."
        )
    sums = (
        possible[0]
        if len(possible) == 1
        else _undecided(possible[0], possible[1], "Neither rows nor columns sum to more than 1")
    )
    gaps = np.where(sums.sums < 1 - sums.noise, 1 - sums.sums, 0)
    lines, size = sparse.csr_array(sums.lines) if sparse.issparse(sums.lines) else sums.lines, space.size
    if remainder is None:
        lines = lines + (sparse.diags_array(gaps) if sparse.issparse(lines) else np.diag(gaps))
    else:
        if isinstance(remainder, bool) or remainder in (labels := space.index.tolist()):
            raise InputError(
                f'remainder must be the label of a new state, such as "dead", not {remainder!r}.'
            )
        space = LabelledStates([*labels, remainder])
        parts = [[lines, gaps[:, None]], [np.zeros((1, size)), np.ones((1, 1))]]
        lines = sparse.block_array(parts, format="csr") if sparse.issparse(lines) else np.block(parts)
    values = lines if sums.axis == "rows" else lines.T
    return replace(table, values=values, disposable=True), space, sums.axis


def _axes(table: Table) -> list[Choice]:
    edges = ("if the first of the two columns is 'from'", "if the second is 'from'")
    matrix = ("if each row holds the moves from one state", "if each column holds them")
    return [
        Choice(when, {"orientation": axis})
        for when, axis in zip(edges if table.from_edges else matrix, OTHER_AXIS, strict=True)
    ]


def _undecided(rows: Sums, columns: Sums, reason: str) -> Sums:
    """Where the sums do not tell: either axis of a symmetric table, or a guess from a hint, or a question."""
    table = rows.table
    if _is_symmetric(table) and not (table.likely_axis is None and rows.fit is None and holds_counts(table)):
        return columns if table.likely_axis != "rows" else rows
    if table.likely_axis is None:
        raise InputError(ask(f"{reason}, so the orientation is open.", *_axes(table)))
    place = "first" if table.likely_axis == "rows" else "second"
    taken = f"{place} column of states was" if table.from_edges else f"{table.likely_axis} were"
    fact = f"The {taken} taken as 'from', which neither the headings nor the sums prove."
    table.guesses.append(ask(fact, *_axes(table)))
    return rows if table.likely_axis == "rows" else columns


def _choose(rows: Sums, columns: Sums, space: StateSpace, normalize: bool) -> Sums:
    """The axis that holds the source states."""
    table, by_rows, by_columns = rows.table, rows.fit, columns.fit
    better = rows if (by_rows or ()) > (by_columns or ()) else columns
    if by_rows != by_columns and (None in (by_rows, by_columns) or table.likely_axis in (None, better.axis)):
        return better
    if by_rows is not None:
        return _undecided(rows, columns, f"Both the rows and the columns sum to {rows.total:,.0f}")
    if holds_counts(table):
        return _undecided(
            rows, columns, "The matrix holds counts, and neither axis sums to 1, 100 or the like"
        )
    likely, other = sorted(
        (rows, columns), key=lambda sums: (-sums.explained[sums.filled].sum(), sums.spread)
    )
    clear = likely.spread < 0.5 * other.spread and likely.gaps.max() < 0.5
    if not normalize:
        if table.missing is not None:
            raise table.missing
        if not clear and (
            likely.sums.max() > 1 + MOST_ROUNDING >= other.sums.max() or other.axis == table.likely_axis
        ):
            likely, other = other, likely
        also = (
            "" if clear or table.from_edges else f" Nor do the {other.axis} fit: {_describe(other, space)}."
        )
        raise _refusal(likely, space, also)
    if table.likely_axis is not None or not clear or _is_symmetric(table):
        return _undecided(rows, columns, "Neither rows nor columns have a common sum")
    fact = f"The {likely.axis} were taken as 'from', because their sums are nearer to a common total."
    table.guesses.append(ask(fact, *_axes(table)))
    return likely


def _is_symmetric(table: Table) -> bool:
    values, tolerance = table.values, max(1e-12, 4 * table.epsilon)
    if sparse.issparse(values):
        return bool((abs(values - values.T) - tolerance * values).max() <= 0)
    step = max(BLOCK_ENTRIES // len(values), 64)
    return all(
        np.allclose(values[at : at + step, at:], values[at:, at : at + step].T, rtol=tolerance, atol=0)
        for at in range(0, len(values), step)
    )


def _describe(sums: Sums, space: StateSpace, state: int | None = None) -> str:
    """What the line of one state sums to; by default the worst line."""
    line = "the way out" if sums.table.from_edges else f"the {sums.axis[:-1]}"
    state = sums.worst if state is None else state
    return f"{line} of state {space.label(state)!r} sums to {sums.sums[state]:.10g}, not {sums.total:,.0f}"


def _refusal(sums: Sums, space: StateSpace, remark: str, *choices: Choice) -> InputError:
    is_over = sums.sums.max() > 1 + MOST_ROUNDING
    state = int(sums.sums.argmax()) if is_over and sums.total == 1 else None
    remark += PROJECTION * (state is not None and not choices)
    fact = f"The matrix is not stochastic: {_describe(sums, space, state)}, beyond mere rounding.{remark}"
    if np.isclose(sums.sums.sum(), [1, 100], rtol=0.005).any() and sums.filled.sum() > 1:
        fact += f" All entries together sum to {sums.sums.sum():.0f}, as shares of all transitions do."
        choices += (Choice("if they are such shares", {"normalize": True}),)
        return InputError(ask(fact, *choices, *SHORTFALL[: 2 * (not is_over)]))
    if sums.total == 100 >= sums.sums.max():
        fact += " If these are percentages of survivors, divide them by 100 and pass remainder=."
    return InputError(ask(fact, *choices, *([AMOUNTS] if is_over else SHORTFALL)))


def _judge(sums: Sums, space: StateSpace) -> None:
    """Pass round-off and counts, note rounding, and refuse the rest."""
    table = sums.table
    if sums.exact.all():
        return
    if sums.explained.all():
        fact = (
            f"{np.count_nonzero(~sums.exact):,} of {space.size:,} states were rescaled to make up for "
            f"rounding. At worst, {_describe(sums, space)}."
        )
        if sums.may_be_losses:
            table.guesses.append(
                ask(f"{fact} No sum is too high, so this may be mortality instead.", *SHORTFALL)
            )
        else:
            all_short = sums.total == 1 and (sums.sums[~sums.exact] < 1).all()
            table.repairs.append(ask(fact, *SHORTFALL[: int(all_short)]))
        return
    other = Sums(table, OTHER_AXIS[sums.axis])
    other_fits = other.fit is not None and not (table.from_edges and table.named_axis)
    remark = (
        f' The {other.axis} do sum to {other.total:,.0f}: is orientation="{other.axis}" meant?' * other_fits
    )
    if not holds_counts(table):
        raise _refusal(sums, space, remark, *(c for c in _axes(table) if other_fits and other.axis in str(c)))
    like_percentages = sums.total >= 100 and np.count_nonzero(sums.exact & sums.filled) > space.size / 2
    if like_percentages or (other_fits and other.total >= 100):
        table.repairs.append(
            f"The entries were taken as counts, since {_describe(sums, space)}. If they are percentages or "
            f"the like, that is a mistake.{remark}"
        )


def _report(sums: Sums, space: StateSpace) -> None:
    """Give the warnings, now that nothing is left to refuse."""
    table, empty = sums.table, np.flatnonzero(~sums.filled)
    for guess in dict.fromkeys(table.guesses):
        warn(guess, GuessWarning)
    for repair in table.repairs:
        warn(repair, RepairWarning)
    if len(empty):
        warn(f"Made absorbing, because no transition leads out: {space.describe(empty)}.", RepairWarning)
    if labels := table.lacking.get(axis := OTHER_AXIS[sums.axis]):
        warn(
            f"Taken as never entered, because the {axis} lack them: {', '.join(map(repr, labels[:4]))}. "
            f"Remove any {sums.axis[:-1]} that is not a state.",
            RepairWarning,
        )


def _divisors(sums: Sums) -> Floats:
    return np.where(sums.filled & (np.abs(sums.sums - 1) > UNTOUCHED), sums.sums, 1)


def _dense(sums: Sums) -> Matrix:
    array, divisors, empty = sums.lines.T, _divisors(sums), np.flatnonzero(~sums.filled)
    unit_sums = sums.total == 1 and not len(empty)
    if sums.table.disposable and not array.flags.writeable and sums.exact.all() and unit_sums:
        return DenseMatrix(array)  # mapped from a file, which round-off is no reason to copy
    if not (sums.table.disposable and array.flags.writeable and array.flags.f_contiguous):
        require_memory(array.nbytes, f"A copy of this matrix of {len(array):,} states", USE_SPARSE)
        source, array = array, np.empty(array.shape, order="F")
        # Transposing in strips stays in the cache.
        strip = len(array) if source.flags.f_contiguous else 256
        for start in range(0, len(array), strip):
            array[start : start + strip] = source[start : start + strip]
    if (divisors != 1).any():
        array /= divisors
    array[empty, empty] = 1
    return DenseMatrix(array)


def _sparse(sums: Sums) -> Matrix:
    array = sparse.csc_array(sums.lines.T, copy=not sums.table.disposable)
    array.data /= np.repeat(_divisors(sums), np.diff(array.indptr))
    empty = np.flatnonzero(~sums.filled).astype(array.indices.dtype)
    if len(empty):
        array = array + sparse.csc_array((np.ones(len(empty)), (empty, empty)), shape=array.shape)
    return SparseMatrix(array)
