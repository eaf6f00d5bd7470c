"""The one place that judges accuracy.

Every solver bounds the error of what it returns. A value with error e is

- *accurate* if ``e <= TOLERANCE * |value|``, and is returned without remark;
- *resolved* if ``RESOLVED * e <= |value|``, which leaves at least two good digits;
- *lost in the noise* otherwise.

A result tells its user that each entry's error is at most ``noise_level + relative_error * |value|``.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mamothnb.core.arrays import Floats, Mask
from mamothnb.core.chain import MarkovChain, per_state
from mamothnb.core.errors import ConvergenceError, PrecisionWarning, warn
from mamothnb.core.matrices.shortcuts import Quotient

#: The largest relative error that passes without a warning.
TOLERANCE = 1e-6
#: A value is resolved if it is at least this many times its error.
RESOLVED = 100
EPSILON = float(np.finfo(float).eps)
#: Below this, even a sum of positive terms has lost digits to underflow.
UNDERFLOW = 1e-295
USE_ELIMINATION = (
    "GTH elimination resolves values down to 1e-290 in a chain whose dense matrix fits in memory."
)


def is_accurate(values: ArrayLike, errors: ArrayLike) -> Mask:
    """Whether each value has about six good digits."""
    return np.less_equal(errors, TOLERANCE * np.abs(values))


def is_resolved(values: ArrayLike, errors: ArrayLike) -> Mask:
    """Whether each value stands clear of its error, or of a result's noise level."""
    return np.less_equal(errors, np.abs(values) / RESOLVED)


def lost_in_noise(result: pd.Series) -> Mask:
    """The finite entries of a result that mean nothing. Zeros that it marks as exact are not among them."""
    values = result.to_numpy(float)
    lost = np.isfinite(values) & ~is_resolved(values, result.attrs.get("noise_level", 0.0))
    return lost & (values != 0) if result.attrs.get("exact_zeros") else lost


def rounding_error(size: int) -> float:
    """The relative error that a method which never subtracts may leave in a chain of so many states."""
    return (1000 + 10 * size) * EPSILON


def relative_size(remainder: Floats, values: Floats, order: float) -> float:
    """One norm over another, and 0 for nothing over nothing."""
    return float(np.linalg.norm(remainder, order) / (np.linalg.norm(values, order) or 1))


def require_accuracy(error: float, work: str, advice: str) -> None:
    """Refuse a result whose error, relative to the whole of it, is too large. `work` starts a sentence."""
    if not is_accurate(1, error):
        raise ConvergenceError(
            f"{work} has an estimated relative error of {error:.1g}, and {TOLERANCE:g} is allowed. {advice}"
        )


@dataclass(frozen=True)
class Estimate:
    """A value for every state, with what is known of its accuracy."""

    values: Floats
    method: str
    #: How far the values are from satisfying their equation, relative to their size.
    residual: float = 0.0
    #: The absolute part of the error. Elimination has none.
    noise_level: float = 0.0
    #: Whether a value that the user is likely to want is not accurate, so that another method should try.
    doubtful: bool = False
    relative_error: float = 0.0
    #: Whether a 0 always means that the graph of possible transitions allows nothing else.
    exact_zeros: bool = True
    #: A bound for each state, where the solver has one that is sharper than the two figures above.
    state_errors: Floats | None = None

    @property
    def errors(self) -> Floats:
        """A bound on the error of each value."""
        if self.state_errors is not None:
            return self.state_errors
        return self.noise_level + self.relative_error * np.abs(self.values)

    def with_values(self, values: Floats) -> Self:
        """The same accuracy, for values derived from these."""
        return replace(self, values=values, state_errors=None)

    def with_errors(self, values: Floats, errors: Floats) -> Self:
        """Other values, each with its own bound. Those with the bound 0 are exact."""
        inexact = (errors != 0) & np.isfinite(values)
        sizes, bounds = np.abs(values[inexact]), errors[inexact]
        accurate = is_accurate(sizes, bounds)
        if self.method == "krylov" and is_accurate(sizes, bounds.max(initial=0)).all():
            noise, relative = bounds.max(initial=0), 0.0
        else:
            # One absolute level would hide the small values that are in fact well known.
            noise, relative = (
                bounds[~accurate].max(initial=0),
                (bounds[accurate] / sizes[accurate]).max(initial=0),
            )
        return replace(
            self,
            values=values,
            state_errors=errors,
            noise_level=float(noise),
            relative_error=float(relative),
            doubtful=not accurate.all(),
        )

    def shared_within(self, quotient: Quotient) -> Self:
        """From a value for each orbit, such as a time, to the same value for each of its states."""
        errors = None if self.state_errors is None else self.state_errors[quotient.orbit]
        return replace(self, values=self.values[quotient.orbit], state_errors=errors)

    def divided_within(self, quotient: Quotient) -> Self:
        """From a mass for each orbit to an equal part of it for each of its states."""
        return self.with_values((self.values / quotient.sizes)[quotient.orbit])

    def series(self, chain: MarkovChain, name: str) -> pd.Series:
        """The result as users get it."""
        return per_state(
            chain,
            self.values,
            name,
            method=self.method,
            residual=float(self.residual),
            noise_level=float(self.noise_level),
            relative_error=float(self.relative_error),
            exact_zeros=self.exact_zeros,
        )


def flag_values(estimate: Estimate) -> Estimate:
    """Put NaN for each value that is lost in the noise, and warn of those and of any that are rough."""
    if not estimate.doubtful:
        return estimate
    values, errors = estimate.values, estimate.errors
    lost = np.isfinite(values) & ~is_resolved(values, errors)
    rough = np.isfinite(values) & ~is_accurate(values, errors) & ~lost
    findings = []
    if lost.any():
        findings.append(
            f"The results for {lost.sum():,} states rest on events too rare to resolve, and are NaN."
        )
    if rough.any():
        worst = (errors[rough] / np.abs(values[rough])).max()
        findings.append(f"The results for {rough.sum():,} states may be wrong by a relative {worst:.0e}.")
    warn(" ".join([*findings, USE_ELIMINATION]), PrecisionWarning)
    kept = np.isfinite(values) & ~lost & (values != 0)
    return replace(
        estimate,
        values=np.where(lost, np.nan, values),
        noise_level=0.0,
        relative_error=float((errors[kept] / np.abs(values[kept])).max(initial=0)),
    )


def flag_distribution(estimate: Estimate) -> Estimate:
    """Where a wanted probability may be lost in the noise, say so, and put 0 for what is no more than noise.

    NaN would spoil every sum over the distribution.
    """
    if not estimate.doubtful:
        return estimate
    level = estimate.noise_level
    warn(
        f"Probabilities below {RESOLVED * level:.0e} cannot be resolved by a Krylov solve: their error may "
        f"be {level:.0e}, and those smaller than that are given as 0. {USE_ELIMINATION}",
        PrecisionWarning,
    )
    values = np.where(estimate.values < level, 0, estimate.values)
    return replace(estimate.with_values(values / values.sum()), exact_zeros=False)


def flag_relative_error(error: float, subject: str, cause: str) -> None:
    """Warn if a result is not accurate. `subject` starts a sentence, and `cause` follows "because"."""
    if not is_accurate(1, error):
        amount = f"by a relative {error:.0e}" if is_resolved(1, error) else "even in its first digits"
        warn(f"{subject} may be wrong {amount}, because {cause}.", PrecisionWarning)


def flag_times(gaps: Floats, errors: Floats) -> tuple[Floats, float]:
    """The time scales ``1 / gaps`` and their largest relative error, with a warning if some are rough.

    Only a gap without an error can be 0, and so stand for a mode that never fades.
    """
    gaps = np.where(gaps > 0, np.minimum(gaps, 1), np.minimum(errors, 1))
    shares = errors / np.maximum(gaps, UNDERFLOW)
    rough = ", ".join(map(str, np.flatnonzero(~is_accurate(1, shares)) + 1))
    flag_relative_error(
        shares.max(initial=0),
        "The relaxation time" if len(gaps) == 1 else f"Time scale number {rough}",
        "rounding moves this chain's eigenvalues that far, as it does in a Jordan block. "
        "Compare mm.evolve with mm.stationary to see how fast it settles",
    )
    with np.errstate(divide="ignore"):
        return 1 / gaps, float(shares.max(initial=0))
