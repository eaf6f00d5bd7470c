"""Finding the s that a tolerance allows."""

from typing import Any, NamedTuple

from mamothnb.approximation.bias import bias, limiting_values
from mamothnb.approximation.report import ERRORS, BiasReport
from mamothnb.approximation.sparsify import sparsify
from mamothnb.core.arguments import is_number, one_of
from mamothnb.core.chain import MarkovChain, require_chain
from mamothnb.core.errors import ConvergenceError, InputError
from mamothnb.core.progress import progress

#: The search runs over s = 1 - 10 ** (-step / STEPS_PER_NINE).
STEPS_PER_NINE, MOST_NINES = 10, 12


class Tuning(NamedTuple):
    """What `sparsest_within` finds."""

    s: float
    chain: MarkovChain
    bias: BiasReport

    def __repr__(self) -> str:
        return f"<Tuning: s = {self.s}, density {100 * self.chain.density:.3g}%>"


def s_at(step: int) -> float:
    """0 at step 0, 0.9 at step 10, 0.99 at step 20: rounded, so that it can be typed."""
    return round(1 - 10 ** (-step / STEPS_PER_NINE), step // STEPS_PER_NINE + 3)


def error_measures(chain: MarkovChain) -> list[str]:
    """The measures of bias that a chain's reports have."""
    own = () if chain.model is None else chain.model.measures
    return [name for name in ERRORS if name in ("total_variation", "entry_difference", *own)]


def sparsest_within(
    chain: MarkovChain,
    tolerance: float,
    *,
    measure: str | None = None,
    method: str = "threshold",
    coordinates: Any = None,
) -> Tuning:
    """The lowest s, to a tenth of a nine, at which a measure of `bias` is at most `tolerance`.

    The search takes bias to fall as s rises. Where it does not, the result is still within the tolerance,
    but a lower s may be too.

    Parameters
    ----------
    chain : MarkovChain
    tolerance : float
    measure : str, optional
        By default "polymorphic_error" for a genetic model with mutation, and otherwise "total_variation".
    method, coordinates
        As in `sparsify`.

    Returns
    -------
    Tuning
        With the value `s`, the sparse `chain` and its `bias` report.

    Examples
    --------
    >>> found = mm.sparsest_within(mm.stoeckel_masson(20), 0.01)
    >>> found.s, found.bias.polymorphic_error <= 0.01
    (0.999206, True)
    """
    require_chain(chain)
    if not is_number(tolerance) or not tolerance > 0:
        raise InputError(f"tolerance must be a number above 0, such as 0.01, not {tolerance!r}.")
    measure = default_measure(chain) if measure is None else one_of("measure", measure, error_measures(chain))
    limiting_values(chain)  # a failure to solve the exact chain is no fault of any s
    failed, passed, best = -1, STEPS_PER_NINE * MOST_NINES + 1, None
    with progress("Searching for s") as advance:
        while passed - failed > 1:
            # Upwards a nine at a time, since a high s is costly; then by halves.
            step = (failed + passed) // 2 if best else max(failed, 0) + STEPS_PER_NINE
            approximate = sparsify(chain, s_at(step), method=method, coordinates=coordinates)
            try:
                report = bias(chain, approximate)
            except ConvergenceError:  # so crude a cut can leave traps that no solver resolves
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
    return best


def default_measure(chain: MarkovChain) -> str:
    """The measure that exposes the most, among those that the chain's long run gives a meaning."""
    if chain.model is None:
        return "total_variation"
    chain.matrix.require_products()
    recurrent = chain.matrix.support.recurrent
    varies = recurrent.sum() > recurrent[chain.model.fixation_states()].sum()
    return "polymorphic_error" if varies else "total_variation"
