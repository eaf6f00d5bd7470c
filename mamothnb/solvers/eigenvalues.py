"""The eigenvalues of largest modulus of an operator."""

from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from mamothnb.core.arrays import Floats


def largest(
    apply: Callable[[Floats], Floats], start: Floats, *, count: int = 1, basis: int = 9, restarts: int = 100
) -> tuple[Floats, Floats] | None:
    """Eigenvalues and their vectors as columns, by Arnoldi's method; None if it does not converge."""
    operator = LinearOperator((len(start),) * 2, matvec=apply, dtype=float)
    try:
        return eigs(operator, count, v0=start, ncv=basis, tol=1e-11, maxiter=restarts)
    except ArpackError:
        return None


def perron_vector(array: Floats) -> Floats:
    """Where powers of a non-negative array take the uniform vector, scaled to sum to 1.

    Squaring never subtracts, so tiny entries are accurate, and it gets past equal eigenvalues.
    """
    vector = np.zeros(len(array))
    for _ in range(110):
        array = array / array.max()
        before, vector = vector, array.sum(axis=1) / array.sum()
        square = array @ array
        # Early powers of a slowly mixing array hardly move the vector, but they do change the array.
        if not square.any() or (
            np.allclose(vector, before, 1e-13, 1e-30)
            and np.allclose(square / square.max(), array, 1e-13, 1e-30)
        ):
            break
        array = square
    return vector
