"""The eigenvalues of largest modulus of a matrix that can be factorised, with none overlooked.

Arnoldi's method on ``inv(A - s I)`` finds the eigenvalues nearest to the shift s, however closely they
cluster, and shows a disc around s to hold no others. The nearest to 1 need not be the largest: a slow
circulation turns far while it fades little. So shifts are placed until their discs cover all the ring
``r < |z| <= 1``, where r is the smallest modulus that is wanted among those found. Most of the ring needs no
shift:

- the eigenvalues of a symmetric matrix are real;
- with m the least probability of staying, Gershgorin's theorem gives ``|z - m| <= 1 - m``;
- a `Survey` rules out most angles.

Reference: Saad (2011), Numerical Methods for Large Eigenvalue Problems, chapter 8.
"""

import heapq
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import linalg, sparse

from mamothnb.core.arrays import Floats
from mamothnb.core.errors import ConvergenceError
from mamothnb.solvers.eigenvalues.arnoldi import ANGLES, SchurBasis, Survey, arnoldi
from mamothnb.solvers.eigenvalues.modes import NOT_FOUND
from mamothnb.solvers.sparse_lu import factorize

STEPS = 30
#: The search begins just outside the unit circle, since 1 is an eigenvalue.
OUTERMOST = 1 + 1e-8
Stored: TypeAlias = Floats | sparse.csc_array


def shifted_inverse(array: Stored, shift: complex) -> Callable[..., Floats]:
    """A function that solves with ``array - shift I`` or, given ``transposed=True``, with its transpose."""
    number = shift if shift.imag else shift.real
    if isinstance(array, np.ndarray):
        shifted = array.astype(np.result_type(array, number))
        shifted.flat[:: len(array) + 1] -= number
        factors = linalg.lu_factor(shifted, overwrite_a=True, check_finite=False)
        return lambda vector, transposed=False: linalg.lu_solve(
            factors, vector, int(transposed), check_finite=False
        )
    try:
        solver = factorize(sparse.csc_array(array - number * sparse.identity(array.shape[0])), 0.1)
    except RuntimeError:  # The shift is an eigenvalue to the last bit.
        raise ConvergenceError(NOT_FOUND) from None
    return lambda vector, transposed=False: solver.solve(vector, "T" if transposed else "N")


class Sector(NamedTuple):
    """A part of the ring. In a heap the outermost comes first, and then that nearest to 1."""

    minus_outer: float
    first_angle: float
    last_angle: float
    inner: float

    def corners(self) -> Floats:
        """A disc that holds these holds all the sector, which is narrow."""
        return np.outer([-self.minus_outer, self.inner], np.exp(1j * np.array(self[1:3]))).ravel()

    def shift(self) -> complex:
        """A point on its outer edge, and a real one if it has any, since those cost less."""
        turn = (
            1 if self.first_angle == 0 else -1 if self.last_angle == np.pi else np.exp(0.5j * sum(self[1:3]))
        )
        return complex(-self.minus_outer * turn)

    def halves(self) -> list["Sector"]:
        """Cut across its longer side."""
        outer, middle_angle = -self.minus_outer, sum(self[1:3]) / 2
        if outer - self.inner < outer * (self.last_angle - self.first_angle):
            return [self._replace(last_angle=middle_angle), self._replace(first_angle=middle_angle)]
        middle = (outer + self.inner) / 2
        return [self._replace(inner=middle), self._replace(minus_outer=-middle)]


def largest_by_shifts(array: Stored, count: int, survey: Survey | None, most_shifts: int) -> SchurBasis:
    """Cover the ring. The array is similar to a chain's, and is symmetric if there is no survey."""
    basis = SchurBasis(lambda vector: array @ vector, array.shape[0], count)
    spans = [(0, 0), (np.pi, np.pi)] if survey is None else pairwise(np.linspace(0, np.pi, 9))
    sectors = [Sector(-OUTERMOST, first, last, 0.0) for first, last in spans]
    staying, suspect = float(array.diagonal().min()), np.ones(len(ANGLES), bool)
    centres, radii = np.empty(0, complex), np.empty(0)
    while sectors:
        sector = heapq.heappop(sectors)
        sector = sector._replace(inner=max(sector.inner, basis.threshold))
        low, high = ANGLES.searchsorted(sector[1:3])
        if (
            sector.inner >= min(-sector.minus_outer - 1e-15, _gershgorin_radius(staying, sector.first_angle))
            or not suspect[low : high + 1].any()
            or (np.abs(sector.corners()[:, None] - centres) <= radii).all(axis=0).any()
        ):
            continue
        shift, threshold = sector.shift(), basis.threshold
        if (np.abs(shift - centres) < 0.9 * radii).any():
            for half in sector.halves():
                heapq.heappush(sectors, half)
            continue
        if len(centres) >= most_shifts:
            raise ConvergenceError(NOT_FOUND)
        # An eigenvalue just inside the edge of the disc may not have shown yet, least of all a complex one.
        radius = _clear_around(array, shift, basis) * (0.97 if survey is None else 0.8)
        centres, radii = np.append(centres, shift), np.append(radii, radius)
        if survey is not None and basis.threshold != threshold:
            suspect = survey.suspect_angles(basis.threshold)
        heapq.heappush(sectors, sector)
    if len(basis.rows) < count:
        raise ConvergenceError(NOT_FOUND)
    return basis


def _gershgorin_radius(staying: float, angle: float) -> float:
    """The largest modulus that an eigenvalue can have at this angle."""
    square = (1 - staying) ** 2 - (staying * np.sin(angle)) ** 2
    return float(staying * np.cos(angle) + np.sqrt(square) + 1e-15) if square >= 0 else 0.0


def _clear_around(array: Stored, shift: complex, basis: SchurBasis) -> float:
    """Lock the eigenvalues of interest near the shift, and give the distance within which no more lie."""
    inverse = shifted_inverse(array, shift)
    while True:
        start = basis.fresh_start().astype(complex if shift.imag else float)
        run = arnoldi(lambda vector: basis.project(inverse(basis.project(vector))), start, STEPS)
        inverted, coefficients, residuals = run.ritz_pairs()
        sizes = np.maximum(np.abs(inverted), 1e-100)
        values = shift + inverted.conj() / sizes**2
        locked = False
        for place in np.argsort(-np.abs(values)):
            if residuals[place] <= 1e-10 * sizes[place] and abs(values[place]) > basis.threshold:
                vector = coefficients[:, place] @ run.basis
                if np.linalg.norm(basis.project(array @ vector) - values[place] * vector) < 1e-13:
                    locked |= basis.lock(values[place], vector)
        if not locked:
            settled = (residuals <= 1e-4 * sizes) & (np.abs(values) + residuals / sizes**2 <= basis.threshold)
            return float(1 / (sizes + residuals)[~settled].max(initial=0.1))


def left_vectors(array: Stored, values: Floats, right: Floats) -> Floats:
    """The left eigenvectors, by inverse iteration from the right ones."""
    left = right.conj()
    for place, value in enumerate(values):
        inverse = shifted_inverse(array, complex(value + 1e-14))
        vector = left[:, place] if value.imag else left[:, place].real
        for _ in range(3):
            vector = inverse(vector, transposed=True)
            if not np.isfinite(vector).all():
                raise ConvergenceError(NOT_FOUND)
            vector /= np.abs(vector).max()
        left[:, place] = vector
    return left
