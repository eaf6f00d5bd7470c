"""Choosing how a class's slow modes are found, and refining them until they are accurate.

======================================  ==============================================
a small class, or the last resort       all eigenvalues (`dense`)
one that mixes fast, or cannot be       Arnoldi's method (`arnoldi`)
factorised and has no preconditioner
one with a preconditioner or a direct   Davidson's method (`davidson`)
solver, and slow modes only near 1
any other                               shifts and inverses (`shift_invert`)
======================================  ==============================================

These find eigenvalues to an absolute accuracy. Gaps that are too narrow for that go on to `narrow`.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from mamothnb.core import costs
from mamothnb.core.arrays import Floats, Mask
from mamothnb.core.errors import ConvergenceError, TooLargeError
from mamothnb.core.limits import fits, limits, require_memory, require_time
from mamothnb.core.matrices.base import Matrix
from mamothnb.solvers.eigenvalues.arnoldi import Survey, largest_by_restarts
from mamothnb.solvers.eigenvalues.block import BYTES_PER_ENTRY, Block, StoredBlock
from mamothnb.solvers.eigenvalues.davidson import nearest_to_one
from mamothnb.solvers.eigenvalues.dense import WIDE, all_modes, resolve_by_powers
from mamothnb.solvers.eigenvalues.modes import NOT_FOUND, Modes, dual_basis
from mamothnb.solvers.eigenvalues.narrow import refine_near_one
from mamothnb.solvers.eigenvalues.shift_invert import STEPS, largest_by_shifts, left_vectors
from mamothnb.solvers.gth import elimination_seconds
from mamothnb.solvers.krylov import Operator
from mamothnb.solvers.method import class_distribution, mask_of, rough_inverse
from mamothnb.solvers.sparse_lu import THIN, graph_shape

#: Up to this many states all eigenvalues are computed.
ALL_EIGENVALUES = 1200
#: Where the wanted moduli are below this, Arnoldi's method needs no help.
FAST = 0.9


def slow_modes(matrix: Matrix, inside: Mask, count: int, *, vectors: bool = True) -> Modes:
    """The `count` modes of largest modulus among states that can all reach each other, or all there are.

    The eigenvalue 1 of a closed class is left out. Vectors have a row for every state of the chain, and are
    complex only if an eigenvalue is. It is for the caller to judge the errors.
    """
    size, period = int(inside.sum()), _period_if_closed(matrix, inside)
    count = min(count, size - bool(period))
    if count <= 0:
        return Modes(*np.empty((3, 0)), *np.empty((2, matrix.size, 0)))
    dense_seconds = 2 * costs.EIGENVALUES_CUBE * size**3
    dense_fits = dense_seconds <= limits.seconds and fits(BYTES_PER_ENTRY * size**2)
    modes, block = None, None
    if size > ALL_EIGENVALUES and count < size // 10:
        try:
            block, found = _search(matrix, inside, count + bool(period), period, vectors, dense_seconds)
            modes = _refine(block, found, count, period, 10)
        except ConvergenceError:
            if not dense_fits:
                raise
    if modes is None or (modes.in_doubt(count).any() and dense_fits and dense_seconds < 3 * costs.SOLVE_WAIT):
        work = f"Finding all eigenvalues of {size:,} states"
        require_time(dense_seconds, work, "Ask for fewer modes.")
        require_memory(BYTES_PER_ENTRY * size**2, work, "Ask for fewer modes.")
        block = StoredBlock(matrix, inside)
        modes = _from_all_eigenvalues(block, count, period, vectors)
    assert block is not None
    if not vectors:
        return modes.take(slice(count))
    return _with_tidy_vectors(block, modes, count, bool(period))


def _period_if_closed(matrix: Matrix, inside: Mask) -> int:
    """The period of the states if they are a closed class, and otherwise 0."""
    support, first = matrix.support, int(inside.argmax())
    if not support.recurrent[first] or not inside[support.classes == support.classes[first]].all():
        return 0
    return support.periods[[members[0] for members in support.closed_classes].index(first)]


def _refine(block: Block, modes: Modes, count: int, period: int, margin: float) -> Modes:
    """Leave out the eigenvalue 1, mark the other roots of unity as exact, and refine the gaps near 1."""
    modes = block.for_whole_chain(modes)
    if period:
        modes = modes.take(np.arange(len(modes.gaps)) != np.abs(1 - modes.values).argmin())
        turns = np.exp(2j * np.pi * np.arange(1, period) / period)
        distances = np.abs(modes.values[:, None] - turns)
        exact = np.isin(np.arange(len(modes.gaps)), distances.argmin(axis=0)[distances.min(axis=0) < 1e-8])
        modes = replace(modes, gaps=modes.gaps * ~exact, errors=modes.errors * ~exact).ordered()
    with suppress(ConvergenceError, TooLargeError):
        return refine_near_one(block.matrix, block.inside, bool(period), modes, modes.in_doubt(count, margin))
    return modes


def _from_all_eigenvalues(block: StoredBlock, count: int, period: int, vectors: bool) -> Modes:
    array = block.array if isinstance(block.array, np.ndarray) else block.array.toarray()
    found = all_modes(array, count + bool(period), symmetric=block.symmetric, vectors=vectors)
    # Solves are cheap at this size, so they are asked for more digits.
    modes = _refine(block, found, count, period, 10_000)
    if (modes.in_doubt(count, 10) & (modes.gaps < WIDE)).any():
        whole = block.with_outside.toarray()
        whole[-1, -1] = 1
        return resolve_by_powers(modes, count, whole, block.balance, bool(period))
    return modes


def _search(
    matrix: Matrix, inside: Mask, count: int, period: int, vectors: bool, dense_seconds: float
) -> tuple[Block, Modes]:
    """Find the modes of a large class, the eigenvalue 1 included."""
    size, product = int(inside.sum()), matrix.cost.product
    work, way_out = (
        f"Finding the slowest modes of {size:,} states",
        "Use a smaller chain, or ask for fewer modes.",
    )
    require_time(costs.SOLVE_PRODUCTS * (count + 1) * product, work, way_out)
    require_memory(8 * size * (16 * count + 60), work, way_out)
    has_help = matrix.cost.prefers_krylov or matrix.direct_solver() is not None
    can_store = matrix.csc is not None or (
        fits(BYTES_PER_ENTRY * size**2) and matrix.cost.scan < costs.SOLVE_WAIT
    )
    # No search takes much longer than finding all eigenvalues would.
    patience = min(dense_seconds, limits.seconds)
    step_seconds = product + STEPS * size * costs.DENSE_PRODUCT_ENTRY
    products = int(np.clip(min(patience, 3 * costs.SOLVE_WAIT) / step_seconds, 300, 20_000))
    if can_store and not has_help:
        stored = StoredBlock(matrix, inside)
        return stored, _search_stored(stored, count, patience, products)
    block = Block(matrix, inside)
    survey = _survey(block, product)
    if survey.modulus(min(count, 2)) > FAST:
        modes = _by_davidson(block, count, bool(period), vectors)
        if modes and (modes.errors < WIDE**2).all() and survey.is_slow_only_near_one(1 - modes.gaps[-1]):
            return block, modes
    with suppress(ConvergenceError):
        modes = _by_restarts(block, count, products)
        if not can_store or (modes.errors < WIDE**2).all():
            return block, modes
    if not can_store:
        raise ConvergenceError(NOT_FOUND)
    stored = StoredBlock(matrix, inside)
    return stored, _search_stored(stored, count, patience, products)


def _survey(block: Block, product: float) -> Survey:
    steps = np.clip(min(costs.BRIEF_WAIT / product, 5e6 / block.size), 20, 120)
    return Survey(block.forward, np.random.default_rng(1).normal(size=block.size), int(steps))


def _by_davidson(block: Block, count: int, closed: bool, vectors: bool) -> Modes | None:
    helper = rough_inverse(block.matrix, block.inside, closed=closed)
    if helper is None:
        return None
    (set_aside, rough), inside = helper, block.inside
    others = ~mask_of(len(inside), set_aside)
    units = 1.0 * (np.flatnonzero(inside) == set_aside[:, None])

    def search(
        apply: Operator, inverse: Operator, fixed: Floats, tolerances: Floats
    ) -> tuple[Floats, Floats]:
        def precondition(vector: Floats) -> Floats:
            return inverse(others * block.embed(vector))[inside]

        return nearest_to_one(apply, precondition, fixed, tolerances, 3 * block.rounding)

    # Unless the vectors are wanted, those of the eigenvalue 1 and the left ones only serve to judge the rest.
    fine, loose = np.full(count, 1e-9 if vectors else 1e-8), np.full(count, 1e-9 if vectors else 1e-2)
    values, right = search(
        block.forward, rough.forward, units, np.append((loose if closed else fine)[0], fine[1:])
    )
    known = np.vstack([units, np.ones((int(closed), block.size))])
    return block.assess(values, right, search(block.backward, rough.backward, known, loose)[1])


def _by_restarts(block: Block, count: int, products: int) -> Modes:
    values, right = largest_by_restarts(block.forward, block.size, count, products).eigenpairs()
    if block.symmetric:
        return block.assess(values, right, right)
    transposed = largest_by_restarts(block.backward, block.size, len(values), products)
    return block.assess(values, right, transposed.eigenpairs(spare=4)[1])


def _search_stored(block: StoredBlock, count: int, patience: float, products: int) -> Modes:
    array = block.array
    if isinstance(array, np.ndarray):
        thin, factorising, product = (
            False,
            elimination_seconds(block.size),
            costs.DENSE_PRODUCT_ENTRY * array.size,
        )
    else:
        shape, product = graph_shape(array), costs.SPARSE_PRODUCT_ENTRY * array.nnz
        thin, factorising = shape.width <= THIN, shape.seconds if fits(3 * shape.bytes) else np.inf
    survey = _survey(block, product)
    shifting = 3 * factorising + 10 * STEPS * product
    if not thin and (survey.modulus(min(count, 2)) < FAST or factorising > costs.SPARSE_WAIT):
        if factorising > costs.SOLVE_WAIT:
            return _by_restarts(block, count, products)
        with suppress(ConvergenceError):
            return _by_restarts(block, count, min(products, max(int(3 * shifting / product), 2000)))
    most_shifts = int(np.clip(patience / shifting, 10, 1000))
    values, right = largest_by_shifts(
        array, count, None if block.symmetric else survey, most_shifts
    ).eigenpairs()
    return block.assess(values, right, right if block.symmetric else left_vectors(array, values, right))


def _with_tidy_vectors(block: Block, modes: Modes, count: int, closed: bool) -> Modes:
    """Free the vectors of the eigenvalue 1's, which rounding mixes into narrow modes, and pair them anew."""
    right, left = modes.right, modes.left
    if closed and modes.gaps[0] < WIDE:
        with suppress(ConvergenceError, TooLargeError):
            weights = class_distribution(block.matrix, np.flatnonzero(block.inside)).values
            right = right - np.outer(weights, right.sum(axis=0))
            left = left - np.outer(block.inside, weights @ left)
    largest = right[np.abs(right).argmax(axis=0), np.arange(right.shape[1])]
    right = right / np.where(largest == 0, 1, largest)
    modes = block.mend_tails(replace(modes, right=right, left=dual_basis(left, right)).take(slice(count)))
    if np.abs(modes.values.imag).max() > 1e-13:
        return modes
    return replace(modes, values=modes.values.real, right=modes.right.real, left=modes.left.real)
