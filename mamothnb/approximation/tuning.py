"""Finding the s that a tolerance allows."""

from functools import partial
from typing import NamedTuple

from mamothnb.approximation.bias import bias, limiting_values
from mamothnb.approximation.report import ERRORS, TIMES, BiasReport
from mamothnb.approximation.sparsify import sparsify
from mamothnb.core.arguments import is_number, one_of
from mamothnb.core.chain import MarkovChain, require_chain
from mamothnb.core.errors import ConvergenceError, InputError
from mamothnb.core.progress import progress
from mamothnb.core.types import Coordinates, Start, States

#: The search runs over s = 1 - 10 ** (-step / STEPS_PER_DECADE), up to 1 - 10 ** -DECADES.
STEPS_PER_DECADE, DECADES = 10, 12


class Tuning(NamedTuple):
    """What `sparsest_within` finds."""

    s: float
    chain: MarkovChain
    bias: BiasReport

    def __repr__(self) -> str:
        return f"<Tuning: s = {self.s}, density {100 * self.chain.density:.3g}%>"


def s_at(step: int) -> float:
    """0 at step 0, 0.9 at step 10, 0.99 at step 20: rounded, so that it can be typed."""
    return round(1 - 10 ** (-step / STEPS_PER_DECADE), step // STEPS_PER_DECADE + 3)


def error_measures(chain: MarkovChain) -> list[str]:
    """The measures of bias that a chain's reports have."""
    own = () if chain.model is None else chain.model.measures
    return [
        name for name in ERRORS if name in ("total_variation", "entry_difference", "rare_error", *TIMES, *own)
    ]


def sparsest_within(
    chain: MarkovChain,
    tolerance: float,
    *,
    measure: str | None = None,
    method: str = "threshold",
    coordinates: Coordinates | None = None,
    start: Start = None,
    targets: States = None,
    rare: States = None,
) -> Tuning:
    """The lowest s at which a measure of `bias` is at most `tolerance`.

    The values tried lie evenly on a logarithmic scale of 1 - s, ten for each factor of ten. The search takes
    bias to fall as s rises. Where it does not, the result is still within the tolerance, but a lower s may be
    too.

    Parameters
    ----------
    chain : MarkovChain
        The chain to approximate.
    tolerance : float
        The largest error allowed, such as 0.01.
    measure : str, optional
        By default "polymorphic_error" for a genetic model with mutation, and otherwise "total_variation".
        The "balanced" method has neither error, so for it the default is "hitting_error".
    method, coordinates : optional
        As in `sparsify`.
    start, targets, rare : optional
        As in `bias`.

    Returns
    -------
    Tuning
        With the value `s`, the sparse `chain` and its `bias` report.

    Raises
    ------
    ConvergenceError
        If no s is good enough, as when the measure is undefined for this chain.

    See Also
    --------
    Tuner : Choose s by eye.

    Examples
    --------
    >>> found = mm.sparsest_within(mm.stoeckel_masson(20), 0.01)
    >>> found.s, found.bias.polymorphic_error <= 0.01
    (0.999206, True)
    """
    require_chain(chain)
    if not is_number(tolerance) or not tolerance > 0:
        raise InputError(f"tolerance must be a number above 0, such as 0.01, not {tolerance!r}.")
    if measure is None:
        measure = "hitting_error" if method == "balanced" else default_measure(chain)
    one_of("measure", measure, error_measures(chain))
    judge = partial(bias, chain, start=start, targets=targets, rare=rare)
    visits_from = start if method == "balanced" else None
    limiting_values(chain)  # A failure to solve the exact chain is no fault of any s.
    failed, passed, best = -1, STEPS_PER_DECADE * DECADES + 1, None
    with progress("Searching for s") as advance:
        while passed - failed > 1:
            # A high s is costly, so 1 - s falls tenfold at a time until one passes; then bisection.
            step = (failed + passed) // 2 if best else max(failed, 0) + STEPS_PER_DECADE
            approximate = sparsify(
                chain, s_at(step), method=method, coordinates=coordinates, start=visits_from
            )
            try:
                report = judge(approximate, times=measure in TIMES)
            except ConvergenceError:  # So crude a cut can leave traps that no solver resolves.
                report = None
            if report is not None and report[measure] <= tolerance:
                passed, best = step, Tuning(s_at(step), approximate, report)
            else:
                failed = step
            advance()
    if best is None:
        raise ConvergenceError(
            f"No s up to {s_at(failed)} brings {measure} down to {tolerance:g}: it is undefined for this "
            "chain or lost in rounding. Allow more, choose another measure, or use the exact chain."
        )
    return best if measure in TIMES else best._replace(bias=judge(best.chain))


def default_measure(chain: MarkovChain) -> str:
    """The measure that exposes the most, among those that the chain's long run gives a meaning."""
    if chain.model is None:
        return "total_variation"
    chain.matrix.require_products()
    recurrent = chain.matrix.support.recurrent
    varies = recurrent.sum() > recurrent[chain.model.fixation_states()].sum()
    return "polymorphic_error" if varies else "total_variation"
