"""The eigenvalues nearest to 1 of a matrix that has a preconditioner, by the generalised Davidson method.

A basis V grows by the preconditioned residuals ``T (L x - rate x)`` of the Ritz pairs of ``L = I - A``, where
T is a rough inverse of L. A step costs one product, where inverse iteration would need a whole solve. T does
not act on the few states that were set aside for holding the chain long, so their unit vectors stay in V.

Reference: Morgan (1992), Journal of Computational Physics 101, 287-291.
"""

import numpy as np
from scipy import linalg

from mamothnb.core.arrays import Floats, Positions
from mamothnb.core.matrices.base import Preconditioner
from mamothnb.core.progress import progress
from mamothnb.solvers.eigenvalues.arnoldi import WORK
from mamothnb.solvers.eigenvalues.block import Block
from mamothnb.solvers.eigenvalues.modes import Modes
from mamothnb.solvers.krylov import Operator, orthogonalize

#: The search stops after so many rounds in all, or so many in which the worst residual has not halved.
MOST_ROUNDS, STALLED_ROUNDS = 400, 25


class _Basis:
    """Orthonormal rows, their images under L, and L's projection on them."""

    def __init__(self, apply: Operator, size: int, capacity: int) -> None:
        self._apply, self.length = apply, 0
        self._rows, self._images = np.empty((2, capacity, size))
        self._projection = np.zeros((capacity, capacity))

    def add(self, vector: Floats) -> None:
        known = self.length
        row = orthogonalize(vector, self._rows[:known])[0]
        if np.linalg.norm(row) > 1e-13 * np.linalg.norm(vector):
            self._rows[known] = row = row / np.linalg.norm(row)
            self._images[known] = image = row - self._apply(row)
            self._projection[: known + 1, known] = self._rows[: known + 1] @ image
            self._projection[known, :known] = self._images[:known] @ row
            self.length += 1

    def ritz_pairs(self) -> tuple[Floats, Floats]:
        """The rates in rising order of modulus, and their coefficients as rows."""
        rates, coefficients = linalg.eig(self._projection[: self.length, : self.length])
        order = np.argsort(np.abs(rates), kind="stable")
        return rates[order], coefficients.T[order]

    def combine(self, rates: Floats, coefficients: Floats) -> tuple[Floats, Floats]:
        """The Ritz vectors and their residuals, as rows."""
        if not rates.imag.any():
            rates, coefficients = rates.real, coefficients.real
        vectors = coefficients @ self._rows[: self.length]
        return vectors, coefficients @ self._images[: self.length] - rates[:, None] * vectors

    def restart(self, fixed: int, coefficients: Floats) -> None:
        """Keep the first rows, and the span of these combinations."""
        spanning = linalg.orth(np.vstack([coefficients.real, coefficients.imag])[:, fixed:].T).T
        change, old = linalg.block_diag(np.eye(fixed), spanning), self.length
        self.length = new = len(change)
        self._rows[:new], self._images[:new] = change @ self._rows[:old], change @ self._images[:old]
        self._projection[:new, :new] = change @ self._projection[:old, :old] @ change.T


class Davidson:
    """For one class, with a rough `inverse` of I - Q on all its states but those `set_aside`.

    The `long_run` of a closed class, if it is known, spares the search for the eigenvalue 1.
    """

    def __init__(
        self,
        block: Block,
        set_aside: Positions,
        inverse: Preconditioner,
        *,
        closed: bool,
        long_run: Floats | None,
    ) -> None:
        self._block, self._inverse, self._closed = block, inverse, closed
        self._units = 1.0 * (np.flatnonzero(block.inside) == set_aside[:, None])
        self._others = ~self._units.any(axis=0)
        self._known_right = None if long_run is None else long_run[block.inside, None]
        self._known_left = np.ones((block.size, 1)) if closed else None

    def modes(
        self, count: int, tolerance: float, left_tolerance: float, balanced_by: Modes | None = None
    ) -> Modes:
        """So many modes, with that of the eigenvalue 1 if the class is closed.

        Under a drift each left vector is large where its right one is small, and magnifies the errors there.
        Scaling by earlier modes, `balanced_by`, makes the two alike, and the search then starts from them.
        """
        block, scale = self._block, np.ones(self._block.size)
        earlier = self._known_right, self._known_left
        if balanced_by is not None:
            earlier = balanced_by.right, balanced_by.left
            sizes = [np.abs(vectors[:, self._closed :]) for vectors in (balanced_by.right, balanced_by.left)]
            right, left = ((each / each.max(axis=0)).sum(axis=1) + 1e-13 for each in sizes)
            scale = np.sqrt(right / left)
        values, right = self._run(block.forward, self._inverse.forward, scale, earlier[0], count, tolerance)
        left = self._run(
            block.backward, self._inverse.backward, 1 / scale, earlier[1], count, left_tolerance
        )[1]
        return block.assess(values, right, left)

    def _run(
        self,
        apply: Operator,
        solve: Operator,
        scale: Floats,
        earlier: Floats | None,
        count: int,
        tolerance: float,
    ) -> tuple[Floats, Floats]:
        block = self._block
        values, vectors = _nearest_to_one(
            lambda vector: apply(scale * vector) / scale,
            lambda vector: solve(block.embed(self._others * scale * vector))[block.inside] / scale,
            self._units / scale,
            None if earlier is None else earlier.T / scale,
            count,
            tolerance,
            3 * block.rounding,
        )
        return values, scale[:, None] * vectors


def _nearest_to_one(
    apply: Operator,
    precondition: Operator,
    fixed: Floats,
    guesses: Floats | None,
    count: int,
    tolerance: float,
    floor: float,
) -> tuple[Floats, Floats]:
    """So many eigenvalues, and their vectors as columns.

    The rows of `fixed` always stay in the basis, and those of `guesses` start it. Each residual is brought
    below the tolerance times its distance from 1, or below the `floor` that rounding sets. Where that fails
    the best pairs are returned all the same, since the caller estimates their errors.
    """
    size = fixed.shape[1]
    capacity = len(fixed) + 6 * count + 12
    basis = _Basis(apply, size, capacity)
    for row in fixed:
        basis.add(row)
    kept, directions, best, waited = basis.length, [], np.inf, 0
    if guesses is not None:
        for row in (*guesses.real, *guesses.imag):
            basis.add(row)
    if basis.length < kept + count:
        # One step takes the fastest modes out of random starts, where they would linger in the basis.
        starts = np.random.default_rng(0).random((count, size))
        directions = [apply(start) for start in (starts[0], *(starts[1:] - 0.5))[basis.length - kept :]]
    with progress(WORK) as advance:
        for _ in range(MOST_ROUNDS):
            for direction in directions:
                basis.add(precondition(direction))
                advance()
            rates, coefficients = basis.ritz_pairs()
            vectors, residuals = basis.combine(rates[:count], coefficients[:count])
            # The eigenvalue 1 of a closed class is measured by the distance of the next.
            goals = np.maximum(
                tolerance * np.maximum(np.abs(rates[:count]), np.abs(rates[min(1, count - 1)])), floor
            )
            excess = np.abs(residuals).sum(axis=1) / np.abs(vectors).sum(axis=1) / goals
            best, waited = (excess.max(), 0) if excess.max() < best / 2 else (best, waited + 1)
            if excess.max() <= 1 or waited > STALLED_ROUNDS:
                break
            # Of a complex pair, one gives the real part of the residual and the other the imaginary part.
            parts = np.where(rates[:count, None].imag < 0, residuals.imag, residuals.real)
            directions = list(parts[excess > 1])
            if rates[count - 1].imag > 0:
                directions.append(residuals[-1].imag)
            if basis.length + len(directions) > capacity:
                basis.restart(kept, coefficients[: 2 * count + 3])
    return 1 - rates[:count], vectors.T
