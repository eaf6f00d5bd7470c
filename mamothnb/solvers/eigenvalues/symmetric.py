"""The leading eigenvectors of a symmetric operator, for uses in which rough ones will do."""

import numpy as np
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigsh

from mamothnb.core.arrays import Floats
from mamothnb.core.errors import ConvergenceError
from mamothnb.core.progress import progress
from mamothnb.solvers.eigenvalues.arnoldi import WORK
from mamothnb.solvers.eigenvalues.modes import NOT_FOUND
from mamothnb.solvers.krylov import Operator


def leading_vectors(apply: Operator, size: int, count: int, products: int) -> Floats:
    """As columns, the largest eigenvalue's first, by Lanczos's method within about so many products."""
    with progress(WORK) as advance:

        def step(vector: Floats) -> Floats:
            advance()
            return apply(vector.ravel())

        operator, start = (
            LinearOperator((size, size), step, dtype=float),
            np.random.default_rng(0).random(size),
        )
        try:
            return eigsh(operator, count, which="LA", v0=start, ncv=30, maxiter=products // 60, tol=1e-8)[1][
                :, ::-1
            ]
        except ArpackNoConvergence:
            raise ConvergenceError(NOT_FOUND) from None
