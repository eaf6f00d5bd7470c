"""Stochastic roots: the matrix R of a shorter step, with R^q = P.

Most stochastic matrices have no stochastic root, and some have several (Higham and Lin 2011). Three searches
are made in turn.

1. The principal root, which is the one that a process in continuous time would have.
2. The other real roots that share P's eigenvectors: one for each choice of a q-th root of every eigenvalue.
   If the eigenvalues are distinct there are no more, so that a failure here proves that none is stochastic.
3. The stochastic R whose power is nearest to P in the sum of squares, by L-BFGS over the square roots of its
   entries. It joins no states that P keeps apart, so that an absorbing state stays absorbing.

Higham, N. J. and Lin, L. (2011). On pth roots of stochastic matrices. Linear Algebra and its Applications
435, 448-463.
"""

import itertools
import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from scipy import linalg, optimize

from mamothnb.core.arrays import Floats, Mask
from mamothnb.core.errors import InputError, PrecisionWarning, RepairWarning, warn
from mamothnb.core.limits import require_time
from mamothnb.core.matrices.base import Matrix, require_dense
from mamothnb.core.matrices.stored import DenseMatrix
from mamothnb.core.progress import progress
from mamothnb.core.runtime import costs

#: The largest error in an entry of R^q for which R is a root, and for which it is given without being asked.
EXACT, CLOSE = 1e-9, 0.05
#: Smaller entries of a computed root are round-off, and eigenvalues that are this close are one.
ROUND_OFF, SAME = 1e-14, 1e-7
LONGEST_DENOMINATOR = 1_000_000
#: Bounds on the searches: in roots tried, in iterations, and in the size that is worth further starts.
MOST_BRANCHES, MOST_ITERATIONS, SMALL = 4096, 1000, 30
#: A Schur form and its root take as long as this many products of matrices.
SCHUR_PRODUCTS = 300


def fractional_power(matrix: Matrix, exponent: float, nearest: bool | None) -> DenseMatrix:
    """A stochastic power. Failing that the nearest: if `nearest` is true, or is None and it is close."""
    fraction = Fraction(exponent).limit_denominator(LONGEST_DENOMINATOR)
    if not fraction:
        raise InputError(f"steps={exponent!r} is too short. The shortest is {1 / LONGEST_DENOMINATOR:g}.")
    degree = fraction.denominator
    require_dense(matrix.size, copies=32)
    _require_products(SCHUR_PRODUCTS, matrix.size)
    whole = matrix.dense()
    allowed = _reachable(whole)
    if fraction.numerator > 1:
        # A power can be stochastic though the root that it is a power of is not.
        direct = _principal(whole, exponent)
        if np.abs(direct - (tidy := _stochastic(direct, allowed))).max() < EXACT / 100:
            return DenseMatrix(np.asfortranarray(tidy))
    root, is_proved = _best_root(whole, degree, allowed)
    error = _error(root, whole, degree)
    if error > EXACT:
        missing = "no chain gives it" if is_proved else "a search found no chain that gives it"
        found = (
            f"This chain {'has' if is_proved else 'seems to have'} no stochastic root: {missing} in "
            f"{degree:,} steps. With the nearest one, the probabilities after {degree:,} steps have an error "
            f"of up to {error:.2g}."
        )
        if not (nearest or (nearest is None and error <= CLOSE)):
            raise InputError(f"{found} Pass nearest=True to take it all the same, or keep the longer step.")
        warn(f"{found} That one was taken.", RepairWarning)
    elif not np.allclose(_exits(np.linalg.matrix_power(root, degree)), _exits(whole), rtol=1e-4, atol=0):
        warn(
            f"The root's entries are good to about {max(error, ROUND_OFF):.0e}, and some state is left more "
            "rarely than that resolves. Times and shares that depend on it are not to be trusted.",
            PrecisionWarning,
        )
    result = np.linalg.matrix_power(root, fraction.numerator)
    return DenseMatrix(np.asfortranarray(result / result.sum(axis=0)))


def _require_products(count: int, size: int) -> None:
    seconds = count * size**3 * costs.DENSE_MULTIPLY_ADD
    require_time(seconds, f"A root of a matrix of {size:,} states", "Use fewer states, or whole steps.")


def _reachable(whole: Floats) -> Mask:
    """Whether each state (rows) can be reached from each state (columns), in any number of steps."""
    reached = (whole > 0) | np.eye(len(whole), dtype=bool)
    for _ in range(len(whole).bit_length()):
        reached = np.linalg.matrix_power(reached.astype(np.float32), 2) > 0
    return reached


def _best_root(whole: Floats, degree: int, allowed: Mask) -> tuple[Floats, bool]:
    """A stochastic root or the nearest to one, and whether all possible roots were tried."""
    size, identity = len(whole), np.eye(len(whole))
    principal = _stochastic(_principal(whole, 1 / degree), allowed)
    if _error(principal, whole, degree) <= EXACT:
        return principal, False
    starts, is_proved = [principal, identity + (whole - identity) / degree], False
    if size <= SMALL:
        values, vectors = np.linalg.eig(whole)
        choices = [_roots_of(value, degree) for value in values if value.imag >= 0]
        distinct = np.abs(values[:, None] - values + identity).min() > 1e3 * SAME
        is_proved = not all(choices) or math.prod(map(len, choices)) <= MOST_BRANCHES
        is_proved = is_proved and distinct and np.abs(values).min() > SAME
        for root in _branches(values, vectors, choices):
            if root.min() > -SAME:
                tidy = _stochastic(root, allowed | (root > SAME))
                if _error(tidy, whole, degree) <= EXACT:
                    return tidy, False
        starts += list(np.random.default_rng(0).dirichlet(np.ones(size) / 2, (6, size)).transpose(0, 2, 1))
    _require_products(3 * MOST_ITERATIONS * len(starts) * degree.bit_length(), size)
    ends = [_nearest(whole, degree, start, allowed) for start in starts]
    misfits = np.array([np.linalg.norm(np.linalg.matrix_power(end, degree) - whole) for end in ends])
    # Of roots that are about as near, the first is the one most like the principal root.
    return ends[np.argmax(misfits <= 1.001 * misfits.min() + EXACT / size)], bool(is_proved)


def _principal(whole: Floats, exponent: float) -> Floats:
    # SciPy may fail or give NaN for a singular matrix. Every candidate is checked afterwards.
    with np.errstate(all="ignore"):
        try:
            return np.nan_to_num(linalg.fractional_matrix_power(whole, exponent), posinf=0, neginf=0)
        except (ValueError, np.linalg.LinAlgError):
            return np.zeros_like(whole)


def _roots_of(value: complex, degree: int) -> list[complex]:
    """What an eigenvalue can be the power of in a real matrix, the least rotation first."""
    size = abs(value) ** (1 / degree)
    if abs(value) < ROUND_OFF:
        return [0]
    if value.imag:
        turns = sorted(range(-((degree - 1) // 2), degree // 2 + 1), key=abs)[: MOST_BRANCHES + 1]
        return list(size * np.exp(1j * (np.angle(value) + 2 * np.pi * np.array(turns)) / degree))
    if degree % 2:
        return [math.copysign(size, value.real)]
    return [size, -size] if value.real > 0 else []


def _branches(values: Floats, vectors: Floats, choices: list[list[complex]]) -> Iterator[Floats]:
    """The real matrices with these eigenvectors and a choice of eigenvalues. Conjugates are implied."""
    upper = values.imag >= 0
    right, left = vectors[:, upper] * np.where(values[upper].imag, 2, 1), np.linalg.pinv(vectors)[upper]
    for chosen in itertools.islice(itertools.product(*choices), MOST_BRANCHES):
        yield ((right * chosen) @ left).real


def _nearest(whole: Floats, degree: int, start: Floats, allowed: Mask) -> Floats:
    """The nearest root that is reached from a start."""

    def misfit(flat: Floats) -> tuple[float, Floats]:
        advance()
        amplitudes = flat.reshape(whole.shape)
        totals = (amplitudes**2).sum(axis=0)
        root = amplitudes**2 / totals
        # The power by squaring; then the gradient, by going back through its products.
        power, products = root, []
        for digit in bin(degree)[3:]:
            for factor in (power, root)[: 1 + int(digit)]:
                products.append((power, factor))
                power = power @ factor
        slope, by_root = 2 * (power - whole), np.zeros_like(root)
        for left, right in reversed(products):
            slope, of_right = slope @ right.T, left.T @ slope
            if right is left:
                slope += of_right
            else:
                by_root += of_right
        slope += by_root
        gradient = 2 * amplitudes / totals * (slope - (slope * root).sum(axis=0))
        return float(((power - whole) ** 2).sum()), gradient.ravel()

    # An entry that starts at 0 has no slope, and would stay there.
    amplitudes = np.sqrt(start + 1e-3 / degree / len(whole)) * allowed
    options = {"ftol": 0, "gtol": 1e-13, "maxiter": MOST_ITERATIONS}
    with progress("Seeking the nearest root") as advance:
        found = optimize.minimize(misfit, amplitudes.ravel(), jac=True, method="L-BFGS-B", options=options)
    return _stochastic(found.x.reshape(whole.shape) ** 2, allowed)


def _stochastic(candidate: Floats, allowed: Mask) -> Floats:
    """Without imaginary parts, negative entries and round-off, and with columns that sum to 1."""
    values = np.where(allowed & (candidate.real > ROUND_OFF), candidate.real, 0)
    values += np.diag(~values.any(axis=0))
    return values / values.sum(axis=0)


def _error(root: Floats, whole: Floats, degree: int) -> float:
    return float(np.abs(np.linalg.matrix_power(root, degree) - whole).max())


def _exits(array: Floats) -> Floats:
    return (array - np.diag(array.diagonal())).sum(axis=0)
