"""How far an approximation is from the chain that it stands for."""

from typing import Any

import numpy as np

from mamothnb.analysis.stationary import long_run
from mamothnb.approximation.report import BiasReport
from mamothnb.core.arguments import whole_number
from mamothnb.core.arrays import BLOCK_ENTRIES, Floats
from mamothnb.core.chain import MarkovChain, require_same_states
from mamothnb.core.limits import require_time
from mamothnb.core.matrices.base import SMALLER, Matrix
from mamothnb.core.progress import tracked


def bias(exact: MarkovChain, approximate: MarkovChain, *, n: int = 1000, start: Any = None) -> BiasReport:
    """What an approximation saves, and what it gets wrong. The report displays as a table.

    Parameters
    ----------
    exact, approximate : MarkovChain
        Chains with the same states. Neither's dense matrix is built if it can be solved without.
    n : int
        The number of loci in the G-test of a genotype model.
    start : state or distribution, optional
        Matters only with several closed classes; by default all states are equally likely.

    Examples
    --------
    >>> chain = mm.stoeckel_masson(20)
    >>> report = mm.bias(chain, mm.sparsify(chain, 0.99))
    >>> round(report.total_variation, 4), round(report.polymorphic_error, 2)
    (0.0001, 0.1)
    """
    require_same_states(exact, approximate)
    n = whole_number("n", n, 1)
    right, found = (limiting_values(chain, start) for chain in (exact, approximate))
    size, (kept, difference) = len(exact), _compare_entries(exact.matrix, approximate.matrix)
    step = (
        approximate.history[-1] if approximate.history[:-1] == exact.history and approximate.history else {}
    )
    figures = {
        "density": approximate.density,
        "bytes_saved": 8 * size**2 - approximate.nbytes,
        "mass_kept": kept / size,
        "entry_difference": difference,
        "entry_difference_bound": 2 * (1 - step.get("s", np.nan)) * size,
        "total_variation": float(np.abs(right - found).sum() / 2),
    }
    if exact.model is not None:
        figures |= exact.model.compare(right, found, n)
    notes = {
        f"The G-test is for a sample of {n:,} loci.": "g_statistic" in figures,
        "Reweighting by moments can exceed the bound.": step.get("method") == "moments",
        "The long run depends on the start, and all states were taken as equally likely.": (
            start is None and len(exact.matrix.support.closed_classes) > 1
        ),
    }
    return BiasReport(figures, " ".join(note for note, applies in notes.items() if applies))


def limiting_values(chain: MarkovChain, start: Any = None) -> Floats:
    """The long run, from all states alike if it depends on a start that is not given."""
    chain.matrix.require_products()
    if start is None and len(chain.matrix.support.closed_classes) > 1:
        start = np.full(len(chain), 1 / len(chain))
    return long_run(chain, start).values


def _compare_entries(exact: Matrix, approximate: Matrix) -> tuple[float, float]:
    """The sum of the exact entries where the approximation has one, and the summed absolute difference."""
    kept = difference = 0.0
    if approximate.csc is None:
        require_time(exact.cost.scan, f"Comparing the entries of {exact.size:,} states", SMALLER)
        exact = exact.for_reading(exact.size)
        for sources, found in approximate.column_blocks("Comparing entries"):
            right = exact.block(None, sources)
            kept, difference = kept + right[found > 0].sum(), difference + np.abs(right - found).sum()
        return float(kept), float(difference)
    array, exact = approximate.csc, exact.for_reading(exact.size)
    parts = np.array_split(np.arange(exact.size), min(array.nnz // (BLOCK_ENTRIES // 4) + 1, exact.size))
    for sources in tracked(parts, "Comparing entries"):
        bounds = array.indptr[sources[0] : sources[-1] + 2]
        stretch = slice(bounds[0], bounds[-1])
        right = exact.entries(array.indices[stretch], np.repeat(sources, np.diff(bounds)))
        kept, difference = kept + right.sum(), difference + np.abs(right - array.data[stretch]).sum()
    return float(kept), float(difference + max(exact.size - kept, 0))
