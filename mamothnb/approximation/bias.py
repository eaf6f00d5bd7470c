"""How far an approximation is from the chain that it stands for."""

import numpy as np

from mamothnb.analysis.occupation import initial_or_uniform, long_run_from
from mamothnb.approximation.dynamics import Dynamics
from mamothnb.approximation.lumping import groups_of
from mamothnb.approximation.report import BiasReport
from mamothnb.core.arguments import whole_number
from mamothnb.core.arrays import BLOCK_ENTRIES, Floats, Positions
from mamothnb.core.chain import MarkovChain, require_chain, require_same_states
from mamothnb.core.history import Step
from mamothnb.core.limits import require_time
from mamothnb.core.matrices.base import SMALLER, Matrix
from mamothnb.core.progress import tracked
from mamothnb.core.runtime.workers import in_threads
from mamothnb.core.types import Start, States


def bias(
    exact: MarkovChain,
    approximate: MarkovChain,
    *,
    n: int = 1000,
    start: Start = None,
    targets: States = None,
    rare: States = None,
    times: bool = True,
) -> BiasReport:
    """What an approximation saves, and what it gets wrong.

    The "balanced" method and `lump` keep the long run by construction, so judge them by the times.

    Parameters
    ----------
    exact : MarkovChain
        The original. Its dense matrix is not built if it can be solved without.
    approximate : MarkovChain
        A chain with the same states, or what `lump` made of the original.
    n : int
        The number of loci in the G-test of a genotype model.
    start : state or distribution, optional
        Where the time to the `targets` is measured from; by default the long run outside them. With several
        closed classes it also decides the long run, and by default all states are equally likely.
    targets : state, list of states or mask, optional
        The states to reach. By default the fixation states or closed classes, or else the rarest states.
    rare : state, list of states or mask, optional
        A set whose long-run probability is compared. By default the rarest states, up to 1e-6 in all.
    times : bool
        With False the relaxation and hitting times, which take longest, are left out.

    Returns
    -------
    BiasReport
        Figures by name, which display as a table. One that these chains do not have is NaN. Its `note`
        says what was chosen, and `worst` names the largest relative error.

    See Also
    --------
    sparsify : A sparse approximation.
    lump : A small one.

    Examples
    --------
    >>> chain = mm.stoeckel_masson(20)
    >>> report = mm.bias(chain, mm.sparsify(chain, 0.99))
    >>> round(report.total_variation, 4), round(report.polymorphic_error, 2)
    (0.0001, 0.1)
    """
    require_chain(exact)
    require_chain(approximate)
    n, size, groups = whole_number("n", n, 1), len(exact), groups_of(exact, approximate)
    if groups is None:
        require_same_states(exact, approximate)
    dynamics = Dynamics(exact, approximate, np.arange(size) if groups is None else groups, start)
    right = dynamics.gathered(dynamics.limit.values)
    found = limiting_values(approximate, dynamics.gathered(initial_or_uniform(exact, start)))
    step = (
        approximate.history[-1]
        if approximate.history[:-1] == exact.history and approximate.history
        else Step()
    )
    figures = {
        "density": approximate.density * (len(approximate) / size) ** 2,
        "bytes_saved": 8 * size**2 - approximate.nbytes,
    }
    if groups is None:
        kept, difference = _compare_entries(exact.matrix, approximate.matrix)
        bound = 2 * (1 - step.get("s", np.nan)) * size
        figures |= {"mass_kept": kept / size, "entry_difference": difference, "entry_difference_bound": bound}
    else:
        figures["lumpability_error"] = step.get("lumpability_error", np.nan)
    figures["total_variation"] = float(np.abs(right - found).sum() / 2)
    if exact.model is not None and groups is None:
        figures |= exact.model.compare(right, found, n)
    figures |= dynamics.rare_set(rare, found)
    if times:
        figures |= dynamics.relaxation() | dynamics.hitting(targets)
    notes = {
        f"The G-test is for a sample of {n:,} loci.": "g_statistic" in figures,
        "Reweighting can exceed the bound.": step.get("method") in ("moments", "balanced"),
        "The long run is kept by construction, so judge by the times.": (
            step.get("method") == "balanced" or groups is not None
        ),
        "The long run depends on the start, and all states were taken as equally likely.": (
            start is None and len(exact.matrix.support.closed_classes) > 1
        ),
    }
    return BiasReport(
        figures, " ".join([*(note for note, applies in notes.items() if applies), *dynamics.notes])
    )


def limiting_values(chain: MarkovChain, start: Start = None) -> Floats:
    """The long run, from all states alike if it depends on a start that is not given."""
    return long_run_from(chain, start).values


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

    def compare(sources: Positions) -> tuple[float, float]:
        bounds = array.indptr[sources[0] : sources[-1] + 2]
        stretch = slice(bounds[0], bounds[-1])
        right = exact.entries(array.indices[stretch], np.repeat(sources, np.diff(bounds)))
        return right.sum(), np.abs(right - array.data[stretch]).sum()

    work = "Comparing entries"
    sums = in_threads(compare, parts, work) if exact.thread_safe else map(compare, tracked(parts, work))
    kept, difference = np.sum(list(sums), axis=0)
    return float(kept), float(difference + max(exact.size - kept, 0))
