"""The balanced method's three steps: find the flux, sample its entries, and scale them to carry it again."""

from concurrent.futures import Executor
from dataclasses import replace

import numpy as np
from scipy import sparse

from mamothnb.analysis.spectral.slow_functions import slow_functions
from mamothnb.analysis.stationary import class_distribution
from mamothnb.approximation.balanced.flux import SMALLEST_FLOW, Flux, fluxes
from mamothnb.approximation.balanced.sampling import FluxSampler
from mamothnb.approximation.balanced.scaling import balance
from mamothnb.approximation.columns import SMALLEST, Sparsifier
from mamothnb.approximation.matrices import StoredApproximation, kept_entries
from mamothnb.core.arrays import Floats
from mamothnb.core.chain import MarkovChain, cached
from mamothnb.core.errors import ConvergenceError, PrecisionWarning, TooLargeError, warn
from mamothnb.core.matrices.base import Matrix
from mamothnb.core.runtime.threads import single_threaded
from mamothnb.solvers.accuracy import is_resolved

SLOW_MODES = 3
#: Each attempt that cannot be balanced is followed by one at a third of the level, which keeps more.
ATTEMPTS = 5
#: The relative error that any state's long-run probability may have, and the tries to reach it.
LONG_RUN_ERROR, CORRECTIONS = 2e-9, 12


def balanced(chain: MarkovChain, threshold: Sparsifier, start: Floats, executor: Executor | None) -> Matrix:
    """A matrix about as dense as `threshold` makes, with the chain's long run and its visits from `start`."""
    flows = fluxes(chain, start)
    inflows = np.array([flux.inflow for flux in flows])
    sampler = FluxSampler(
        threshold.matrix,
        np.array([flux.weights for flux in flows]),
        np.divide(1, inflows, out=np.zeros_like(inflows), where=inflows > 0),
        *cached(chain, "modes for sampling", lambda: _modes_and_emphasis(chain.matrix)),
    )
    with single_threaded():
        sampler = sampler.as_dense_as(threshold)
    for _ in range(ATTEMPTS):
        with single_threaded():
            array = kept_entries(sampler, executor)
            carried = not sampler.level or _rescale(array, threshold.matrix, flows)
        if carried:
            return _with_long_run(array, chain.matrix, flows[0])
        sampler = replace(sampler, level=sampler.level / 3)
    raise ConvergenceError(
        f"So few entries cannot carry this chain's flows. Use an s above {threshold.s}, or another method."
    )


def _modes_and_emphasis(matrix: Matrix) -> tuple[Floats, Floats]:
    """The slow modes only refine the choice of entries, so it goes on without them if they are not found."""
    try:
        slow = slow_functions(matrix, SLOW_MODES + 1, rough=True)
    except (ConvergenceError, TooLargeError):
        return np.empty((matrix.size, 0)), np.ones(matrix.size)
    functions, shares = slow.functions[:, 1:], slow.participation[:, slow.gaps > 0]
    emphasis = 1 + matrix.size * shares @ np.arange(1.0, shares.shape[1] + 1) ** -2
    return functions / np.abs(functions).max(axis=0, initial=SMALLEST), emphasis


def _with_long_run(array: sparse.csc_array, original: Matrix, flux: Flux) -> Matrix:
    """Solve the sparse chain, and mend what the scaling could not see.

    Flows that balance to 1e-13 in each state can still be far out across a bottleneck of 1e-12. If a part is
    r times too heavy, its exits are raised and its entrances lowered by the root of r.
    """
    classes = [members for members in original.support.closed_classes if len(members) > 1]
    for _ in range(CORRECTIONS):
        matrix, excess = StoredApproximation(array, original), np.ones(original.size)
        for members in classes:
            found = class_distribution(matrix, members)
            right = flux.weights[members] / flux.weights[members].sum()
            noise = max(found.noise_level, flux.noise_level, SMALLEST_FLOW)
            sharp = is_resolved(LONG_RUN_ERROR * np.minimum(right, found.values[members]), noise)
            excess[members[sharp]] = found.values[members[sharp]] / right[sharp]
        if (error := np.abs(excess - 1).max()) <= LONG_RUN_ERROR:
            return matrix
        array = sparse.csc_array(array * np.sqrt(excess) / np.sqrt(excess)[:, None])
        array.data /= np.repeat(array.sum(axis=0), np.diff(array.indptr))
    warn(
        f"The sparse chain's long run is off by up to {error:.1g} of a state's probability, because parts of "
        "the chain are very weakly linked. A higher s keeps more of the links.",
        PrecisionWarning,
    )
    return matrix


def _rescale(array: sparse.csc_array, matrix: Matrix, flows: list[Flux]) -> bool:
    """Make the columns sum to 1 and the flows balance, in place; False if the entries cannot."""
    counts, staying, exits = np.diff(array.indptr), matrix.diagonal(), matrix.exits()
    diagonal = np.flatnonzero(array.indices == np.repeat(np.arange(matrix.size, dtype=np.int32), counts))
    stays = array.indices[diagonal]
    array.data[diagonal] = 0
    # No more of the diagonal than the moves, or their sums would drown in it.
    slack = np.minimum(staying, exits) / 2
    rows = np.ones((len(flows) + 1, matrix.size))
    sums = array.T @ rows[0]
    columns, kind = (
        np.divide(exits + slack, sums + slack, out=rows[0].copy(), where=sums + slack > 0),
        np.zeros(matrix.size, np.intp),
    )
    for number, flux in enumerate(flows, start=1):
        if (factors := balance(array, exits, slack, flux.completed(array, exits))) is None:
            return False
        rows[number], kind[flux.sources], columns[flux.sources] = factors[0], number, factors[1][flux.sources]
    for source, (low, high) in enumerate(zip(array.indptr[:-1], array.indptr[1:], strict=True)):
        array.data[low:high] *= rows[kind[source]][array.indices[low:high]] * columns[source]
    array.data[diagonal] = (staying + slack * (rows[kind, np.arange(matrix.size)] * columns - 1))[stays]
    np.maximum(array.data, SMALLEST, out=array.data)
    return True
