"""The functions of the state that change most slowly: the left eigenvectors ``M.T f = lam f`` of largest lam.

A chain's eigenvalues are those of its classes. Each closed class has the eigenvalue 1, whose function is the
probability of ending in it. Any other mode is found within its class. A state that leads to that class takes
the value expected on arrival, which is exact for lam = 1, and close to it for a slow mode.
"""

from typing import NamedTuple

import numpy as np

from mamothnb.core.arrays import Floats, Mask
from mamothnb.core.matrices.base import Matrix
from mamothnb.core.progress import tracked
from mamothnb.core.runtime import costs
from mamothnb.solvers.eigenvalues import slow_modes
from mamothnb.solvers.method import mask_of, solve_transient

#: So many steps of subspace iteration leave next to nothing of a mode whose modulus is below the second.
SUBSPACE_STEPS, FAST = 120, 0.85


class SlowFunctions(NamedTuple):
    """Slowest first. A complex pair is given as its real and its imaginary part."""

    values: Floats
    #: 1 - |value|, accurate even where it is tiny.
    gaps: Floats
    #: A column for each mode.
    functions: Floats
    #: Each state's share in ``|left * right|``: how much the eigenvalue depends on the steps from it.
    participation: Floats


class _Mode(NamedTuple):
    value: complex
    gap: float
    inside: Mask
    function: Floats
    participation: Floats


def slow_functions(matrix: Matrix, count: int, *, rough: bool = False) -> SlowFunctions:
    """At most so many; further closed classes share the last function. `rough` is as in `slow_modes`."""
    support, nothing = matrix.support, np.zeros(matrix.size)
    ends = [mask_of(matrix.size, members) for members in support.closed_classes[: count - 1]]
    if (others := support.recurrent & ~np.any(ends, axis=0)).any():
        ends.append(others)
    modes = [_Mode(1, 0.0, inside, inside.astype(float), nothing) for inside in ends]
    if wanted := count - len(modes):
        modes += sorted(_modes_of_classes(matrix, wanted, rough), key=lambda mode: mode.gap)[:wanted]
    functions = [
        np.ones(matrix.size) if mode is modes[0] and len(ends) == 1 else _extended(matrix, mode)
        for mode in modes
    ]
    return SlowFunctions(
        np.array([mode.value for mode in modes], complex),
        np.array([mode.gap for mode in modes]),
        np.column_stack(functions),
        np.column_stack([mode.participation for mode in modes]),
    )


def separated_functions(matrix: Matrix, count: int) -> SlowFunctions | None:
    """The same by subspace iteration, if the slow modes stand so far from the others that it is quick.

    The modes that converge are followed by one that stands for all faster ones. Only its modulus is known.
    That spares the search among the many eigenvalues of nearly equal modulus that lie beyond the gap.
    """
    width = count + 3
    stored = matrix.array if matrix.csc is None else matrix.csc
    if stored is None or width * SUBSPACE_STEPS * matrix.cost.product > costs.SOLVE_WAIT:
        return None
    images = np.random.default_rng(0).normal(size=(matrix.size, width))
    images[:, 0], growth = 1, np.zeros(width)
    for step in tracked(range(SUBSPACE_STEPS), "Looking for slow modes"):
        basis, triangle = np.linalg.qr(images)
        images = stored.T @ basis
        if step >= SUBSPACE_STEPS - 20:
            growth += np.log(np.maximum(np.abs(np.diag(triangle)), 1e-300)) / 20
    moduli = np.exp(growth)
    # The leading columns span an invariant subspace once their images lie in it.
    projected = basis.T @ images
    leaks = [np.abs(images[:, :k] - basis[:, :k] @ projected[:k, :k]).max() for k in range(1, count)]
    kept = int(np.flatnonzero(np.array(leaks) < 1e-10)[-1]) + 1
    if (others := moduli[kept:].max()) > FAST:
        return None
    # The constant function is exact, so only the others are diagonalised.
    values, coefficients = np.linalg.eig(projected[1:kept, 1:kept])
    order = np.argsort(-np.abs(values), kind="stable")
    values, vectors = values[order], basis[:, 1:kept] @ coefficients[:, order]
    functions = np.column_stack([np.ones(matrix.size), np.where(values.imag < 0, vectors.imag, vectors.real)])
    values = np.concatenate([[1], values, [others]]).astype(complex)
    gaps = np.append(0, np.maximum(1 - np.abs(values[1:]), 1e-15))
    return SlowFunctions(values, gaps, functions, np.empty((matrix.size, 0)))


def _modes_of_classes(matrix: Matrix, count: int, rough: bool) -> list[_Mode]:
    """Up to so many from each class, without the eigenvalue 1."""
    support, modes = matrix.support, []
    single = np.bincount(support.classes)[support.classes] == 1
    if len(lone := np.flatnonzero(single & ~support.recurrent)):
        for state in lone[np.argsort(matrix.exits()[lone], kind="stable")[:count]]:
            own = mask_of(matrix.size, [state])
            modes.append(_Mode(matrix.diagonal()[state], matrix.exits()[state], own, own * 1.0, own * 1.0))
    for label in tracked(np.unique(support.classes[~single]).tolist(), "Solving each class"):
        inside = support.classes == label
        found = slow_modes(matrix, inside, count, rough=rough)
        for place, (value, gap) in enumerate(zip(found.values, found.gaps, strict=True)):
            left, weight = found.left[:, place], np.abs(found.left[:, place] * found.right[:, place])
            # The two of a pair are conjugate, so each gives one part, once their phases are fixed alike.
            left = left / left[weight.argmax()]
            part = left.imag if value.imag < 0 else left.real
            modes.append(_Mode(value, gap, inside, part, weight / weight.sum()))
    return modes


def _extended(matrix: Matrix, mode: _Mode) -> Floats:
    upstream = matrix.support.leading_to(mode.inside) & ~mode.inside
    if not upstream.any():
        return mode.function
    on_arrival = upstream * matrix.backward(mode.function)
    return (
        mode.function
        + solve_transient(matrix, upstream, lambda system: system.expectations(on_arrival)).values
    )
