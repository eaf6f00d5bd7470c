"""Intervals for any function of a fitted chain, by the Bayesian bootstrap.

Each draw gives every unit a random weight from the exponential distribution, and fits the chain again (Rubin
1981). Without units, every transition gets such a weight. The counts n from a state then give its
probabilities the distribution Dirichlet(n), which agrees with the large-sample theory of a single long run
(Billingsley 1961). Unlike the ordinary bootstrap, no draw loses a transition that was seen, so every draw has
the classes of the fitted chain, and a question that has an answer for one has an answer for all.

Quantiles of the draws are too close together where units are few. With m units, they are therefore taken at
the normal deviate sqrt((m + 1) / (m - 1)) t, for Student's quantile t with m - 1 degrees of freedom. This is
the expanded percentile interval of Hesterberg (2015), with the factor that suits exponential weights.

Billingsley, P. (1961). Statistical methods in Markov chains. Annals of Mathematical Statistics 32, 12-40.
Hesterberg, T. C. (2015). What teachers should know about the bootstrap. American Statistician 69, 371-386.
Rubin, D. B. (1981). The Bayesian bootstrap. Annals of Statistics 9, 130-134.
"""

import time
from collections.abc import Callable, Hashable, Iterator, Mapping
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse, special

from mamothnb.core.arguments import is_number, whole_number
from mamothnb.core.arrays import Floats
from mamothnb.core.chain import MarkovChain, assemble
from mamothnb.core.errors import InputError, PrecisionWarning, warn
from mamothnb.core.limits import require_memory, require_time
from mamothnb.core.matrices.base import Matrix
from mamothnb.core.matrices.stored import DenseMatrix
from mamothnb.core.observations import Observations, Pairs
from mamothnb.core.progress import tracked
from mamothnb.core.runtime.notices import collecting_warnings
from mamothnb.core.states import StateSpace
from mamothnb.core.types import Seed
from mamothnb.inference.fit import observations_of, proportions
from mamothnb.inference.panel import maximize

Answer: TypeAlias = float | ArrayLike | pd.Series | pd.DataFrame | Mapping[Hashable, float] | MarkovChain

#: Fewer units than this cannot show how units vary.
FEWEST_UNITS = 5
#: With fewer transitions from a state, even common ones may well have gone unseen.
FEWEST_TRANSITIONS = 10


class Numbers(NamedTuple):
    """The values of an answer, and the labels along its axes if it has any."""

    values: Floats
    axes: list[pd.Index]

    @classmethod
    def of(cls, answer: Answer) -> "Numbers":
        """Whatever a question returns."""
        if isinstance(answer, MarkovChain):
            answer = answer.to_pandas("rows")
        labelled = pd.Series(answer) if isinstance(answer, Mapping) else answer
        axes = labelled.axes if isinstance(labelled, pd.Series | pd.DataFrame) else []
        try:
            values = labelled.to_numpy() if isinstance(labelled, pd.Series) else np.asarray(labelled)
            if answer is None or values.dtype.kind in "cUS":
                raise TypeError("it does not hold real numbers")
            return cls(values.astype(float), axes)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"The question must return numbers, and it returned a {type(answer).__name__} ({error}). "
                "Return the part of it that is a number, a Series or a table."
            ) from None

    def like(self, other: "Numbers") -> Floats:
        """The values in a row, in the order of another answer's."""
        values, fits = self.values, self.values.shape == other.values.shape
        for axis, (ours, theirs) in enumerate(zip(self.axes, other.axes, strict=False)):
            if fits and not ours.equals(theirs):
                fits = ours.is_unique and theirs.isin(ours).all()
                values = values.take(ours.get_indexer(theirs), axis) if fits else values
        if not fits:
            raise InputError(
                "The question's answer has other labels for a resampled chain than for the fitted one. Ask "
                "for the same values every time, such as one for each state."
            )
        return values.ravel()

    def labels(self) -> pd.Index:
        """A label for each value."""
        shape = self.values.shape
        axes = self.axes or list(map(pd.RangeIndex, shape)) or [pd.Index(["value"])]
        if len(axes) == 1:
            return axes[0]
        codes = np.indices(shape).reshape(len(shape), -1)
        levels = [axis.to_flat_index()[places] for axis, places in zip(axes, codes, strict=True)]
        return pd.MultiIndex.from_arrays(levels)


def uncertainty(
    fitted: MarkovChain,
    question: Callable[[MarkovChain], Answer],
    *,
    level: float = 0.95,
    draws: int = 1000,
    seed: Seed = None,
) -> pd.DataFrame:
    """An interval for any function of a fitted chain.

    Whole units are resampled where the data have units, so that differences between plots or individuals
    widen the interval. Otherwise transitions are. A transition that was never seen stays impossible in every
    draw, unless the chain was fitted with a `prior`.

    Parameters
    ----------
    fitted : MarkovChain
        A chain from `fit`.
    question : function
        Takes a chain and returns a number, a Series, a dict, an array, a DataFrame or a chain.
    level : float
        The share of data sets in which the interval is to hold the true value.
    draws : int
        How many resampled chains are asked.
    seed : int or numpy.random.Generator, optional
        Makes the result repeatable.

    Returns
    -------
    pandas.DataFrame
        The columns `estimate` (the answer for `fitted`), `low` and `high`, and a row for each value of the
        answer. A table's cells are labelled by row and column. The `attrs` say what was `resampled`.

    Raises
    ------
    InputError
        If the chain was not fitted to counts, or the answers are not numbers with the same labels.

    See Also
    --------
    fit : The chain from observations.
    check_assumptions : Whether a chain describes the observations at all.

    References
    ----------
    Rubin, D. B. (1981). The Bayesian bootstrap. Annals of Statistics 9, 130-134.

    Examples
    --------
    >>> fitted = mm.fit([[90, 10], [20, 30]], states=["dry", "wet"], orientation="rows")
    >>> mm.uncertainty(fitted, mm.stationary, seed=1).round(1)
           estimate  low  high
    state...
    dry         0.8  0.7   0.9
    wet         0.2  0.1   0.3
    """
    observations = observations_of(fitted)
    if not callable(question):
        raise InputError(
            f"question must be a function of a chain, not a {type(question).__name__}. Pass mm.stationary "
            'itself, or the like of lambda chain: mm.hitting_time(chain, "dead").'
        )
    if not is_number(level) or not 0 < level < 1:
        raise InputError(f"level must be a number between 0 and 1, such as 0.95, not {level!r}.")
    draws = whole_number("draws", draws, 2)
    try:
        random = np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"seed must be a whole number from 0 up or a Generator, not {seed!r}.") from None
    estimate = Numbers.of(question(fitted))
    values = estimate.values.ravel()
    require_memory(24 * draws * len(values), f"{draws:,} draws of {len(values):,} values", "Take fewer.")
    units = _effective_units(observations.pairs)
    by_unit = units >= FEWEST_UNITS
    _warn_of_doubts(observations, fitted.space, by_unit)
    matrices = _resampled(observations, by_unit, random)
    answers = _ask(fitted, question, matrices, estimate, draws)
    tail = (1 - level) / 2
    if by_unit:
        tail = special.ndtr(np.sqrt((units + 1) / (units - 1)) * special.stdtrit(units - 1, tail))
    # Answers may be infinite, so quantiles are picked, not interpolated.
    rank = max(round(tail * (draws + 1)) - 1, 0)
    answers.sort(axis=0)
    undefined = np.isnan(answers[-1])
    if (undefined & ~np.isnan(values)).any():
        warn("Some draws gave NaN, and the intervals of those values are NaN.", PrecisionWarning)
    low, high = np.where(undefined, np.nan, answers[[rank, -1 - rank]])
    table = pd.DataFrame({"estimate": values, "low": low, "high": high}, index=estimate.labels())
    table.attrs.update(level=level, draws=draws, resampled="units" if by_unit else "transitions")
    return table


def _effective_units(pairs: Pairs) -> float:
    """The number of units, or less where a few of them hold most of the transitions (Kish's formula)."""
    if pairs.units is None:
        return 1.0
    totals = np.bincount(pairs.units, pairs.weights)
    copies = 1 if pairs.copies is None else pairs.copies
    return float(totals.sum() ** 2 / (totals**2 / copies).sum()) + 1e-9


def _warn_of_doubts(observations: Observations, space: StateSpace, by_unit: bool) -> None:
    pairs, totals = observations.pairs, observations.counts.sum(axis=0)
    # An absorbing state was declared or warned of in fitting.
    is_left = totals > observations.counts.diagonal()
    thin = np.flatnonzero(is_left & (totals < FEWEST_TRANSITIONS) & (observations.prior.sum(axis=0) == 0))
    if len(thin):
        warn(
            f"Fewer than {FEWEST_TRANSITIONS} transitions were seen from {space.describe(thin)}. Those never "
            "seen count as impossible, so intervals may be too short. Fit with prior=0.5 to allow for them.",
            PrecisionWarning,
        )
    if (pairs.weights % 1).any():
        warn(
            "The weights are not whole numbers, but were taken for counts of independent transitions. If "
            "they are areas or shares, the interval depends on their unit and means nothing.",
            PrecisionWarning,
        )
    if pairs.units is not None and not by_unit:
        warn(
            f"Fewer than {FEWEST_UNITS} units hold most of the data, which is too few to show how units "
            "vary. Transitions were resampled instead, so the interval holds only if the units are alike.",
            PrecisionWarning,
        )


def _resampled(observations: Observations, by_unit: bool, random: np.random.Generator) -> Iterator[Matrix]:
    """The matrices of ever new draws."""
    pairs, prior = observations.pairs, observations.prior
    size, pseudo = prior.shape[0], prior.tocoo()
    if pairs.are_single_steps:
        cells = np.append(pairs.sources, pseudo.col) * size + np.append(pairs.targets, pseudo.row)
        kind_of, kinds = pd.factorize(cells, sort=True)
        layout = sparse.csc_array((np.ones(len(kinds)), (kinds % size, kinds // size)), shape=prior.shape)
        for weights in _weights(pairs, pseudo.data, kind_of, by_unit, random):
            layout.data = weights
            yield proportions(layout)
    else:
        found = maximize(pairs, prior)
        likelihood = found.likelihood
        for weights in _weights(pairs, pseudo.data, likelihood.kind_of, by_unit, random):
            yield DenseMatrix(likelihood.transition_matrix(likelihood.climb(found.jumps, weights, 1e-9)))


def _weights(
    pairs: Pairs, pseudo_counts: Floats, kind_of: np.ndarray, by_unit: bool, random: np.random.Generator
) -> Iterator[Floats]:
    """Ever new weights of the kinds of pair. `kind_of` covers the pairs, and then the pseudo-counts."""
    # A sum of n exponential weights has the gamma distribution, so kinds are drawn whole.
    alone = np.bincount(kind_of, np.append(pairs.weights * (not by_unit), pseudo_counts))
    in_units, copies = sparse.csr_array((len(alone), 0)), np.empty(0)
    if by_unit and pairs.units is not None:
        in_units = sparse.csr_array((pairs.weights, (kind_of[: len(pairs.units)], pairs.units)))
        in_units.resize((len(alone), in_units.shape[1]))
        copies = np.ones(in_units.shape[1]) if pairs.copies is None else pairs.copies
    while True:
        weights = random.standard_gamma(alone) + in_units @ (random.standard_gamma(copies) / copies)
        # A small pseudo-count can draw an exact 0, which would change the classes of the chain.
        yield np.maximum(weights, 1e-30)


def _ask(
    fitted: MarkovChain,
    question: Callable[[MarkovChain], Answer],
    matrices: Iterator[Matrix],
    estimate: Numbers,
    draws: int,
) -> Floats:
    """The answers, one row a draw. What the question warns of is said once."""
    answers, quickest = np.empty((draws, estimate.values.size)), np.inf
    with collecting_warnings() as messages:
        for draw in tracked(range(draws), "Resampling"):
            began = time.perf_counter()
            answers[draw] = Numbers.of(question(assemble(next(matrices), fitted.space))).like(estimate)
            quickest = min(quickest, time.perf_counter() - began)
            if draw == 2:
                require_time(quickest * draws, f"Asking {draws:,} resampled chains", "Take fewer draws.")
    if messages:
        warn(f"The draws gave {len(messages):,} warnings. The first: {messages[0]}", PrecisionWarning)
    return answers
