"""The slow modes of a chain from all its eigenvalues, by LAPACK.

The error of an eigenvalue is estimated by finding it again after a random change of the matrix that is
somewhat larger than rounding. Unlike a condition number, that also holds for a Jordan block.

A gap near the rounding error is lost in ``1 - |lam|``. But ``M ** p`` has the eigenvalues ``lam ** p``, and
its entries are sums of positive terms, so even those that come from rare transitions keep a small relative
error. Raising the power until the gap is wide therefore resolves it, whatever the angle of lam.

Reference: Kenney and Laub (1994), SIAM Journal on Scientific Computing 15, 36-61 (statistical estimates).
"""

from dataclasses import replace

import numpy as np
from scipy import linalg, sparse

from mamothnb.core.arrays import Floats
from mamothnb.core.matrices.power import stochastic_power
from mamothnb.core.progress import progress
from mamothnb.solvers.accuracy import EPSILON, UNDERFLOW
from mamothnb.solvers.eigenvalues.balancing import Balance
from mamothnb.solvers.eigenvalues.modes import INDISTINCT, Modes, dual_basis

#: The size of the random change of each entry, and the error of a well-conditioned eigenvalue.
PERTURBATION, ROUNDING = 50 * EPSILON, 20 * EPSILON
#: A gap above this can be taken from its eigenvalue, and this power widens a narrower one to less than 1.
WIDE, POWER = 1e-4, 8193


def _moduli(array: Floats, symmetric: bool) -> Floats:
    return -np.sort(-np.abs(linalg.eigvalsh(array) if symmetric else linalg.eigvals(array)))


def _errors(array: Floats, moduli: Floats, symmetric: bool) -> Floats:
    rounding = np.full(len(array), ROUNDING * max(moduli[0], EPSILON) * (1 + len(array) / 500))
    if symmetric:
        return rounding
    change = np.random.default_rng(0).normal(0, PERTURBATION * array.max(), array.shape)
    moved = np.abs(_moduli(array + change, False) - moduli)
    # The eigenvalues of a Jordan block scatter on a circle whose radius hardly depends on the change.
    return rounding + moved * np.where(moved > 1e-4, 30, 2)


def all_modes(array: Floats, count: int, *, symmetric: bool, vectors: bool) -> Modes:
    """The `count` modes of largest modulus of a balanced array, and any more that are tied at 1."""
    if not vectors:
        values = linalg.eigvalsh(array) if symmetric else linalg.eigvals(array)
        left = right = np.empty((0, len(array)))
    elif symmetric:
        values, right = linalg.eigh(array)
        left = right
    else:
        values, adjoint, right = linalg.eig(array, left=True)
        left = adjoint.conj()
    order = np.argsort(-np.abs(values), kind="stable")
    moduli = np.abs(values[order])
    modes = Modes(
        values[order], 1 - moduli, _errors(array, moduli, symmetric), right[:, order], left[:, order]
    )
    # The left vectors of a multiple eigenvalue can only be matched to the right ones all together.
    tied = np.count_nonzero(moduli >= min(moduli[count - 1] - 1e-10 * vectors, 1 - INDISTINCT))
    modes = modes.take(slice(max(count, tied)))
    return replace(modes, left=dual_basis(modes.left, modes.right)) if vectors and not symmetric else modes


def resolve_by_powers(modes: Modes, count: int, array: Floats, balance: Balance, skipped: int) -> Modes:
    """The same modes with accurate gaps where those are narrow.

    `array` is stochastic; it may have one more state than `balance`, for all that is outside. Its `skipped`
    leading eigenvalues are not among the modes.
    """
    size, exponent = len(balance.logs), 1.0
    gaps, errors = modes.gaps.copy(), modes.errors.copy()
    waiting = (gaps < WIDE) & (errors > 0)
    with progress("Resolving the slowest modes") as advance:
        while waiting[:count].any() and exponent < 1 / UNDERFLOW:
            array, exponent = stochastic_power(array, POWER), exponent * POWER
            balanced = balance.apply(sparse.csc_array(array[:size, :size])).toarray()
            moduli = _moduli(balanced, balance.symmetric)
            own = moduli[skipped : skipped + len(gaps)]
            if (wide := waiting & (own < 1 - WIDE)).any():
                doubts = _errors(balanced, moduli, balance.symmetric)[skipped : skipped + len(gaps)]
                kept = np.maximum(own[wide], EPSILON)
                gaps[wide], errors[wide] = -np.expm1(np.log(kept) / exponent), doubts[wide] / kept / exponent
                waiting &= ~wide
            advance()
    gaps[waiting], errors[waiting] = UNDERFLOW, UNDERFLOW
    return replace(modes, gaps=gaps, errors=errors)
