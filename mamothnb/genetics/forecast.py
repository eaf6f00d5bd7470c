"""The exact distributions of allele frequency and F_IS, generation by generation.

Drift is slow, so hundreds of successive distributions lie almost in a space of a few dozen vectors. Arnoldi's
method finds it with one product a vector: ``M V = V H + r e'``, and then ``x(t) = V H ** t e1``. Each step
misses by ``r`` times the last coefficient, and a stochastic matrix never enlarges an error's 1-norm, so the
sum of these misses bounds the error. Where the bound runs out, the method starts again from there.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mamothnb.core.arrays import Floats, Integers
from mamothnb.core.chain import MarkovChain
from mamothnb.core.limits import require_memory
from mamothnb.core.matrices.base import Matrix
from mamothnb.core.progress import progress
from mamothnb.core.threads import single_threaded
from mamothnb.genetics.model import GenotypeModel

#: The summed error of all states' probabilities that each start may add.
TOLERANCE = 1e-10
MOST_VECTORS, CHECK_EVERY = 120, 8
QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
#: Where polymorphism is less probable than this, F_IS is not worth a quantile.
RAREST_POLYMORPHISM = 1e-4


class Forecast(NamedTuple):
    """A row for each of the generations."""

    generations: Integers
    #: The probability of 0, 1, ..., 2N copies of allele A.
    copies: Floats
    mean_frequency: Floats
    #: The `QUANTILES` of F_IS given polymorphism, or NaN.
    fis: Floats


def forecast(chain: MarkovChain, start: tuple[int, ...], generations: Integers) -> Forecast:
    """What becomes of a state of a three-genotype model in these rising generations.

    Examples
    --------
    >>> forecast(mm.stoeckel_masson(1, mu=0), (0, 1, 0), np.arange(3)).copies.round(3).tolist()
    [[0.0, 1.0, 0.0], [0.25, 0.5, 0.25], [0.375, 0.25, 0.375]]
    """
    model = chain.model
    assert isinstance(model, GenotypeModel)
    chain.matrix.require_products()
    require_memory(
        8 * len(chain) * (MOST_VECTORS + 40), f"Following {len(chain):,} states", "Use a smaller N."
    )
    copies_of_state, first = model.counts @ np.arange(3), np.zeros(len(chain))
    first[chain.space.position(start)] = 1
    copies = np.empty((len(generations), 2 * model.N + 1))
    fis = np.full((len(generations), len(QUANTILES)), np.nan)
    with single_threaded():
        for row, values in enumerate(distributions_at(chain.matrix, first, generations)):
            copies[row] = np.bincount(copies_of_state, values)
            levels, masses = model.fis_masses(values)
            below = np.cumsum(masses)
            if below[-1] >= RAREST_POLYMORPHISM:
                # A quantile that is reached exactly must not depend on rounding.
                fis[row] = levels[below.searchsorted(np.multiply(QUANTILES, below[-1] * (1 - 1e-9)))]
    return Forecast(generations, copies, copies @ np.linspace(0, 1, copies.shape[1]), fis)


def distributions_at(matrix: Matrix, first: Floats, steps: Integers) -> Iterator[Floats]:
    """The distribution after each of these rising numbers of steps."""
    now = done = 0
    while done < len(steps):
        basis, path = _reduced(matrix, first, int(steps[-1]) - now)
        reached = int(steps.searchsorted(now + len(path)))
        with progress("Following the generations", len(steps)) as advance:
            advance(done)
            for at in range(done, reached, 16):
                yield from np.maximum(path[steps[at : min(at + 16, reached)] - now] @ basis, 0)
                advance(16)
        first, now, done = path[-1] @ basis, now + len(path) - 1, reached
        del basis  # before the next is made


def _reduced(matrix: Matrix, first: Floats, steps: int) -> tuple[Floats, Floats]:
    """Orthonormal rows, and their coefficients at steps 0, 1, ... for as long as the tolerance holds."""
    basis, small = np.empty((MOST_VECTORS, matrix.size)), np.zeros((MOST_VECTORS + 1, MOST_VECTORS))
    scale = length = float(np.linalg.norm(first))
    rest = first
    with progress("Following the generations") as advance:
        for size in range(1, MOST_VECTORS + 1):
            basis[size - 1] = rest / length
            rest = matrix.quick_product(basis[size - 1], forward=True)
            for _ in range(2):  # once is not enough to stay orthogonal
                shares = basis[:size] @ rest
                rest = rest - shares @ basis[:size]
                small[:size, size - 1] += shares
            small[size, size - 1] = length = float(np.linalg.norm(rest))
            exhausted = length < 1e-14
            if exhausted or size % CHECK_EVERY == 0 or size == MOST_VECTORS:
                path = _path(small[:size, :size], scale, float(np.abs(rest).sum()), steps)
                if exhausted or len(path) > steps:
                    break
            advance()
    return basis[:size], path


def _path(small: Floats, scale: float, miss: float, steps: int) -> Floats:
    path, error = [scale * np.eye(len(small))[0]], 0.0
    for _ in range(steps):
        error += miss * abs(path[-1][-1])
        if error > TOLERANCE:
            break
        path.append(small @ path[-1])
    return np.array(path)
