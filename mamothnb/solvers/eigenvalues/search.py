"""Choosing how a class's slow modes are found, and refining them until they are accurate.

Each of these is tried where it applies, until one passes its own error estimate:

1. with a preconditioner or a direct solver, Davidson's method (`davidson`);
2. a short run of Arnoldi's method, which is enough where the modes stand out (`arnoldi`);
3. on the balanced matrix, shifts and inverses (`shift_invert`) or, if it cannot be factorised, a long run;
4. all eigenvalues (`dense`), which small classes take at once.

These find eigenvalues to an absolute accuracy. Gaps that are too narrow for that go on to `narrow`.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from mamothnb.core.arrays import Floats, Mask
from mamothnb.core.errors import ConvergenceError, TooLargeError
from mamothnb.core.limits import fits, limits, require_memory, require_time
from mamothnb.core.matrices.base import Matrix
from mamothnb.core.runtime import costs
from mamothnb.core.runtime.lazy import lazy
from mamothnb.solvers.accuracy import TOLERANCE
from mamothnb.solvers.eigenvalues.arnoldi import Survey, largest_by_restarts
from mamothnb.solvers.eigenvalues.block import BYTES_PER_ENTRY, Block, StoredBlock
from mamothnb.solvers.eigenvalues.davidson import Davidson
from mamothnb.solvers.eigenvalues.dense import WIDE, all_modes, resolve_by_powers
from mamothnb.solvers.eigenvalues.modes import NOT_FOUND, Modes, dual_basis
from mamothnb.solvers.eigenvalues.narrow import refine_near_one
from mamothnb.solvers.eigenvalues.shift_invert import STEPS, largest_by_shifts, left_vectors
from mamothnb.solvers.gth import elimination_seconds
from mamothnb.solvers.method import class_distribution, mask_of, rough_inverse
from mamothnb.solvers.sparse_lu import THIN, graph_shape, shape_of

#: Up to the first size all eigenvalues are computed at once, and up to the second if a short run fails.
SMALL, MODERATE = 300, 1200
#: Where the wanted moduli are below this, Arnoldi's method needs no help.
FAST = 0.9
#: The products of a short run.
SHORT_RUN = 400
#: The residuals of Davidson's method, relative to the gaps, for accurate and for rough vectors.
FINE, ROUGH = 1e-9, 1e-2
Found = tuple[Block, Modes]


def slow_modes(
    matrix: Matrix, inside: Mask, count: int, *, vectors: bool = True, rough: bool = False
) -> Modes:
    """The `count` modes of largest modulus among states that can all reach each other, or all there are.

    The eigenvalue 1 of a closed class is left out. Vectors have a row for every state of the chain, and are
    complex only if an eigenvalue is. It is for the caller to judge the errors. With `rough`, only the quick
    methods are tried, for about three digits, and a mode may be overlooked.
    """
    search = _Search(matrix, inside, count, vectors=vectors, rough=rough)
    if search.count <= 0:
        return Modes(*np.empty((3, 0)), *np.empty((2, matrix.size, 0)))
    best: Found | None = None
    for method in search.methods():
        if best and not search.may_improve(method):
            continue
        with suppress(ConvergenceError):
            block, modes = found = method()
            if best is None or modes.errors[: search.count].max() <= best[1].errors[: search.count].max():
                best = found
            if rough or not modes.in_doubt(search.count).any():
                best = found
                break
    if best is None:
        raise ConvergenceError(NOT_FOUND)
    block, modes = best
    return search.with_tidy_vectors(block, modes) if vectors else modes.take(slice(search.count))


class _Search:
    """The methods for one question. Each gives modes without the eigenvalue 1, or a `ConvergenceError`."""

    def __init__(self, matrix: Matrix, inside: Mask, count: int, *, vectors: bool, rough: bool) -> None:
        self.matrix, self.inside, self.vectors, self.rough = matrix, inside, vectors, rough
        self.size, self.period = int(inside.sum()), _period_if_closed(matrix, inside)
        self.closed = self.period > 0
        self.count = min(count, self.size - self.closed)
        self._wanted = self.count + self.closed
        self.dense_seconds = 2 * costs.EIGENVALUES_CUBE * self.size**3

    def methods(self) -> list[Callable[[], Found]]:
        """Those that apply, in order. Work that cannot fit is refused here."""
        matrix, size = self.matrix, self.size
        work, way_out = (
            f"Finding the slowest modes of {size:,} states",
            "Use a smaller chain, or fewer modes.",
        )
        if size <= SMALL or self.count > size // 10:
            require_time(self.dense_seconds, work, way_out)
            require_memory(BYTES_PER_ENTRY * size**2, work, way_out)
            return [self.from_all_eigenvalues]
        require_time(costs.SOLVE_PRODUCTS * self._wanted * matrix.cost.product, work, way_out)
        require_memory(8 * size * (16 * self._wanted + 60), work, way_out)
        dense_fits = fits(BYTES_PER_ENTRY * size**2) and matrix.cost.scan < costs.SOLVE_WAIT
        if matrix.csc is not None and not matrix.cost.prefers_krylov and shape_of(matrix).width <= THIN:
            methods = [self.from_balanced]
        else:
            has_help = size > MODERATE and (matrix.cost.prefers_krylov or matrix.direct_solver() is not None)
            methods = [self.by_davidson] * has_help + [self.by_short_run]
            if self.rough:
                return methods
            if size > MODERATE:
                storable = dense_fits and elimination_seconds(size) < costs.EXACT_WAIT
                methods.append(self.from_balanced if matrix.csc is not None or storable else self.by_long_run)
        return methods + [self.from_all_eigenvalues] * (dense_fits and self.dense_seconds <= limits.seconds)

    def may_improve(self, method: Callable[[], Found]) -> bool:
        """Whether a method is worth its time once there is a rough answer, which takes balancing."""
        affordable = self.dense_seconds < 3 * costs.SOLVE_WAIT
        return method == self.from_balanced or (method == self.from_all_eigenvalues and affordable)

    @lazy
    def _plain(self) -> Block:
        return Block(self.matrix, self.inside)

    @lazy
    def _stored(self) -> StoredBlock:
        return StoredBlock(self.matrix, self.inside)

    @lazy
    def _long_run(self) -> Floats | None:
        """The stationary distribution of a closed class, if it can be had."""
        try:
            return class_distribution(self.matrix, np.flatnonzero(self.inside)).values
        except (ConvergenceError, TooLargeError):
            return None

    @property
    def _patience(self) -> float:
        """No search takes much longer than finding all eigenvalues would."""
        return min(self.dense_seconds, limits.seconds, costs.SOLVE_WAIT)

    def _affordable_products(self, block: Block, seconds: float) -> int:
        return int(
            min(seconds / (block.product_seconds + STEPS * self.size * costs.DENSE_PRODUCT_ENTRY), 20_000)
        )

    def _survey(self, block: Block) -> Survey:
        steps = np.clip(min(costs.BRIEF_WAIT / block.product_seconds, 5e6 / self.size), 16, 120)
        return Survey(block.forward, np.random.default_rng(1).normal(size=self.size), int(steps))

    def by_davidson(self) -> Found:
        """For slow modes that lie only near 1."""
        block = self._plain
        survey = None if self.rough else self._survey(block)
        is_slow = survey is None or survey.modulus(min(self._wanted, 2)) > FAST
        if not is_slow or not (helper := rough_inverse(self.matrix, self.inside, closed=self.closed)):
            raise ConvergenceError(NOT_FOUND)
        # Unless the vectors are wanted, the left ones only correct the eigenvalues and judge their errors.
        tolerance = ROUGH if self.rough else FINE
        # With a symmetry, solving for the long run costs less than searching for it.
        long_run = self._long_run if self.closed and self.matrix.quotient(self.inside) else None
        davidson = Davidson(block, *helper, closed=self.closed, long_run=long_run)
        modes = davidson.modes(self._wanted, tolerance, tolerance if self.vectors else ROUGH)
        for _ in range(0 if self.rough else 2):
            if (modes.errors > TOLERANCE / 2 * np.maximum(modes.gaps, WIDE))[self.closed :].any():
                modes = davidson.modes(self._wanted, FINE, FINE, balanced_by=modes)
        # Selection blurs the survey as a slow circulation would, but only a user's life cycle can hold one.
        allowed = np.pi / 2 if self.matrix.user_function is None else 0
        if survey and not survey.is_slow_only_near_one(1 - modes.gaps[-1], allowed):
            raise ConvergenceError(NOT_FOUND)
        return self._refine(block, modes)

    def by_short_run(self) -> Found:
        """For modes that stand out, in a matrix that is near enough to normal."""
        return self._by_restarts(self._plain, SHORT_RUN + 20 * self._wanted)

    def by_long_run(self) -> Found:
        """For a matrix of which there are only products."""
        return self._by_restarts(self._plain, self._affordable_products(self._plain, self._patience))

    def _by_restarts(self, block: Block, products: int) -> Found:
        tolerance = ROUGH**3 if self.rough else 1e-13
        found = largest_by_restarts(
            block.forward, self.size, self._wanted, products, tolerance, thorough=not self.rough
        )
        values, right = found.eigenpairs()
        left = right
        if not block.symmetric:
            # A multiple eigenvalue needs all its left vectors too, and only that takes a second look.
            repeated = bool((np.abs(values[:, None] - values) < 1e-8).sum() > len(values))
            found = largest_by_restarts(
                block.backward, self.size, len(values), products, tolerance, thorough=repeated
            )
            left = found.eigenpairs(spare=4)[1]
        return self._refine(block, block.assess(values, right, left))

    def from_balanced(self) -> Found:
        """For clustered modes, and matrices that are far from normal."""
        block = self._stored
        if isinstance(array := block.array, np.ndarray):
            factorising = elimination_seconds(self.size)
        else:
            shape = graph_shape(array)
            factorising = shape.seconds if fits(3 * shape.bytes) else np.inf
        if factorising > costs.SOLVE_WAIT:
            return self._by_restarts(block, self._affordable_products(block, self._patience))
        shifting = 3 * factorising + 10 * STEPS * block.product_seconds
        survey = self._survey(block)
        if factorising > costs.BRIEF_WAIT / 3 and survey.modulus(min(self._wanted, 2)) < FAST:
            with suppress(ConvergenceError):
                return self._by_restarts(block, self._affordable_products(block, 3 * shifting))
        most_shifts = int(np.clip(self._patience / shifting, 10, 1000))
        values, right = largest_by_shifts(
            array, self._wanted, None if block.symmetric else survey, most_shifts
        ).eigenpairs()
        left = right if block.symmetric else left_vectors(array, values, right)
        return self._refine(block, block.assess(values, right, left))

    def from_all_eigenvalues(self) -> Found:
        """For any class that is small enough."""
        block = self._stored
        array = block.array if isinstance(block.array, np.ndarray) else block.array.toarray()
        found = all_modes(array, self._wanted, symmetric=block.symmetric, vectors=self.vectors)
        modes = self._refine(block, found)[1]
        if not self.rough and (modes.in_doubt(self.count, 10) & (modes.gaps < WIDE)).any():
            whole = block.with_outside.toarray()
            whole[-1, -1] = 1
            modes = resolve_by_powers(modes, self.count, whole, block.balance, self.closed)
        return block, modes

    def _refine(self, block: Block, modes: Modes) -> Found:
        """Leave out the eigenvalue 1, mark the other roots of unity as exact, and refine the gaps near 1."""
        modes = block.for_whole_chain(modes)
        if self.closed:
            modes = modes.take(np.arange(len(modes.gaps)) != np.abs(1 - modes.values).argmin())
            turns = np.exp(2j * np.pi * np.arange(1, self.period) / self.period)
            distances = np.abs(modes.values[:, None] - turns)
            exact = mask_of(len(modes.gaps), distances.argmin(axis=0)[distances.min(axis=0) < 1e-8])
            modes = replace(
                modes, gaps=np.where(exact, 0, modes.gaps), errors=modes.errors * ~exact
            ).ordered()
        if not self.rough:
            # Solves are cheap in a moderate class, so there they are asked for more digits.
            doubtful = modes.in_doubt(self.count, 10_000 if self.size <= MODERATE else 2)
            with suppress(ConvergenceError, TooLargeError):
                modes = refine_near_one(self.matrix, self.inside, self.closed, modes, doubtful)
        return block, modes

    def with_tidy_vectors(self, block: Block, modes: Modes) -> Modes:
        """Take out what rounding mixes into narrow modes from the eigenvalue 1, and pair them anew."""
        right, left = modes.right, modes.left
        if self.closed and modes.gaps[0] < WIDE and not self.rough and self._long_run is not None:
            right = right - np.outer(self._long_run, right.sum(axis=0))
            left = left - np.outer(self.inside, self._long_run @ left)
        largest = right[np.abs(right).argmax(axis=0), np.arange(right.shape[1])]
        right = right / np.where(largest == 0, 1, largest)
        modes = block.mend_tails(
            replace(modes, right=right, left=dual_basis(left, right)).take(slice(self.count))
        )
        if np.abs(modes.values.imag).max() > 1e-13:
            return modes
        return replace(modes, values=modes.values.real, right=modes.right.real, left=modes.left.real)


def _period_if_closed(matrix: Matrix, inside: Mask) -> int:
    """The period of the states if they are a closed class, and otherwise 0."""
    support, first = matrix.support, int(inside.argmax())
    if not support.recurrent[first] or not inside[support.classes == support.classes[first]].all():
        return 0
    return support.periods[[members[0] for members in support.closed_classes].index(first)]
