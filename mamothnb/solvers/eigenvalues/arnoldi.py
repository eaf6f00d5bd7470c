"""Arnoldi's method: a survey of where eigenvalues can lie, and the search for those that stand out.

After m steps from a unit vector v, the basis is ``q_j = p_j(A) v`` for polynomials p_j. A unit left
eigenvector y with the eigenvalue z has ``y . q_j = p_j(z) y . v``, and so ::

    |y . v| ** 2 <= 1 / sum_j |p_j(z)| ** 2.

For a random v the left side is about 1 / n. Where the sum is far above n, there is no eigenvalue.

One start finds only one vector of a multiple eigenvalue. So converged vectors are *locked* into a partial
Schur basis, and the search is repeated on what is orthogonal to it.

Reference: Saad (2011), Numerical Methods for Large Eigenvalue Problems, chapters 4 and 6.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from mamothnb.core.arrays import Floats, Mask
from mamothnb.core.errors import ConvergenceError
from mamothnb.core.progress import progress
from mamothnb.solvers.eigenvalues.modes import INDISTINCT, NOT_FOUND
from mamothnb.solvers.krylov import Operator, basis_length, orthogonalize

WORK = "Finding the slowest modes"
#: The angles at which a survey looks. The spectrum of a real matrix is its own mirror image.
ANGLES = np.linspace(0, np.pi, 1025)
#: A survey overlooks an eigenvalue with about the square root of this probability.
OVERSIGHT = 1e-7
#: At most so many more modes than were asked for are kept because their order cannot yet be told.
MOST_TIED = 30


class Factorization(NamedTuple):
    """Orthonormal rows, and the Hessenberg matrix with one more row than columns."""

    basis: Floats
    hessenberg: Floats

    def ritz_pairs(self) -> tuple[Floats, Floats, Floats]:
        """The Ritz values, their coefficients in the basis as columns, and their residuals."""
        values, coefficients = linalg.eig(self.hessenberg[:-1])
        return values, coefficients, np.abs(self.hessenberg[-1] @ coefficients)


def arnoldi(apply: Operator, start: Floats, steps: int) -> Factorization:
    """Take so many steps, or fewer if they span an invariant subspace."""
    basis = np.empty((steps, len(start)), start.dtype)
    hessenberg = np.zeros((steps + 1, steps), start.dtype)
    vector, length = start, float(np.linalg.norm(start))
    with progress(WORK) as advance:
        for done in range(1, steps + 1):
            basis[done - 1] = vector / length
            vector = apply(basis[done - 1])
            if not np.abs(vector).max() < 1e150:
                raise ConvergenceError(NOT_FOUND)
            before = np.linalg.norm(vector)
            vector, hessenberg[:done, done - 1] = orthogonalize(vector, basis[:done])
            hessenberg[done, done - 1] = length = float(np.linalg.norm(vector))
            advance()
            if length <= 1e-14 * before:
                break
    return Factorization(basis[:done], hessenberg[: done + 1, :done])


class Survey:
    """What a short run from a start, which should be random, says about the whole spectrum."""

    def __init__(self, apply: Operator, start: Floats, steps: int) -> None:
        run = arnoldi(apply, start, steps)
        self._size, self._hessenberg = len(start), run.hessenberg
        self.ritz_values = run.ritz_pairs()[0]

    def modulus(self, rank: int) -> float:
        """A rough value for the modulus of this rank, counted from 1."""
        return float(np.sort(np.abs(self.ritz_values))[-rank]) if rank <= len(self.ritz_values) else 0.0

    def suspect_angles(self, radius: float) -> Mask:
        """Those of `ANGLES` near which an eigenvalue of at least this modulus may lie."""
        hessenberg, points = self._hessenberg, radius * np.exp(1j * ANGLES)
        polynomials = np.ones((len(hessenberg), len(points)), complex)
        with np.errstate(all="ignore"):
            for done, column in enumerate(hessenberg.T, start=1):
                polynomials[done] = (
                    points * polynomials[done - 1] - column[:done] @ polynomials[:done]
                ) / column[done]
            suspect = (np.abs(polynomials) ** 2).sum(axis=0) < self._size / OVERSIGHT
        # Around a Ritz value that has converged, the dip of the sum is too narrow for the grid.
        outer = self.ritz_values[np.abs(self.ritz_values) >= radius * (1 - 1e-6)]
        suspect[np.rint(np.abs(np.angle(outer)) / ANGLES[1]).astype(np.intp)] = True
        return np.convolve(suspect, np.ones(3), "same") > 0

    def is_slow_only_near_one(self, radius: float, allowed: float = 0.0) -> bool:
        """Whether no angle is suspect past those `allowed`, or that positive eigenvalues would explain."""
        blur = np.log(self._size / OVERSIGHT) / 2 / len(self.ritz_values)
        explained = blur**2 + 2 * blur * np.sqrt(max(1 - radius, 0) / max(radius, 0.01)) + 2 * ANGLES[1]
        return not self.suspect_angles(radius)[ANGLES.searchsorted(max(min(explained, 1), allowed)) :].any()


class SchurBasis:
    """Real orthonormal rows that span an invariant subspace, in the search for the `count` largest moduli."""

    def __init__(self, apply: Operator, size: int, count: int) -> None:
        self.apply, self.size, self.count = apply, size, count
        self.rows, self._images = np.empty((2, 0, size))
        #: Only an eigenvalue of a greater modulus than this is still of interest.
        self.threshold = 0.0
        self._random = np.random.default_rng(0)

    def project(self, vector: Floats) -> Floats:
        """Without its part in the subspace."""
        return vector - (self.rows @ vector) @ self.rows

    def fresh_start(self) -> Floats:
        """A new random vector outside the subspace."""
        return self.project(self._random.normal(size=self.size))

    def lock(self, value: complex, vector: Floats) -> bool:
        """Take in an eigenvector of the projected operator and its conjugate, unless they add nothing."""
        vector = orthogonalize(vector / np.linalg.norm(vector), self.rows)[0]
        if np.linalg.norm(vector) < 0.01:
            return False
        _, lengths, directions = np.linalg.svd(np.array([vector.real, vector.imag]), full_matrices=False)
        is_pair = abs(value.imag) > 1e-13 and lengths[1] > 1e-8 * lengths[0]
        for direction in directions[: 1 + is_pair]:
            row = orthogonalize(direction, self.rows)[0]
            row /= np.linalg.norm(row)
            self.rows, self._images = np.vstack([self.rows, row]), np.vstack([self._images, self.apply(row)])
        moduli = np.sort(np.abs(linalg.eigvals(self.rows @ self._images.T)))
        if len(moduli) >= self.count:
            self.threshold = moduli[-self.count] + 1e-14
            if np.count_nonzero(moduli > 1 - INDISTINCT) < self.count + MOST_TIED:
                self.threshold = min(self.threshold, 1 - INDISTINCT)
        return True

    def eigenpairs(self, spare: int = 0) -> tuple[Floats, Floats]:
        """The wanted eigenvalues, and so many more if they are at hand, with their vectors as columns."""
        values, coefficients = linalg.eig(self.rows @ self._images.T)
        wanted = max(self.count + spare, int(np.count_nonzero(np.abs(values) > 1 - INDISTINCT)))
        order = np.argsort(-np.abs(values), kind="stable")[:wanted]
        return values[order], self.rows.T @ coefficients[:, order]


def largest_by_restarts(
    apply: Operator, size: int, count: int, products: int, tolerance: float, *, thorough: bool
) -> SchurBasis:
    """ARPACK's implicitly restarted method. Each of its runs may take about so many products.

    If `thorough`, it goes on until a fresh start shows nothing larger than what has been found.
    """
    basis = SchurBasis(apply, size, count)
    with progress(WORK) as advance:

        def step(vector: Floats) -> Floats:
            advance()
            return basis.project(apply(basis.project(vector)))

        def run(wanted: int, accuracy: float) -> tuple[Floats, Floats]:
            start = basis.fresh_start()
            length = max(3 * wanted, min(products // 25, basis_length(size) // 5), 20)
            if np.linalg.norm(step(start)) < 1e-14 * np.linalg.norm(start):
                return np.zeros(1), start[
                    :, None
                ]  # All the other eigenvalues are 0, where ARPACK breaks down.
            operator = LinearOperator((size, size), step, dtype=float)
            try:
                return eigs(
                    operator, wanted, v0=start, ncv=length, tol=accuracy, maxiter=products // length + 1
                )
            except ArpackError:
                raise ConvergenceError(NOT_FOUND) from None

        for _ in range(2 * count + MOST_TIED):
            missing = count - len(basis.rows)
            if missing <= 0:
                # A rough run is enough to show that nothing larger has been missed.
                accuracy = (1 - min(basis.threshold, 1 - INDISTINCT)) * 1e-3
                if not thorough or np.abs(run(1, accuracy)[0]).max() <= basis.threshold + 1e-13:
                    return basis
            values, vectors = run(max(missing, 1) + 1, tolerance)
            order = np.argsort(-np.abs(values))
            if not sum(basis.lock(values[place], vectors[:, place]) for place in order):
                break
    raise ConvergenceError(NOT_FOUND)
