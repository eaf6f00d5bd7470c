"""How long a question would take, so that a widget can tell before it asks."""

from mamothnb.analysis.betweenness import betweenness_seconds
from mamothnb.analysis.paths import path_seconds
from mamothnb.core.arguments import one_of
from mamothnb.core.chain import MarkovChain
from mamothnb.core.limits import fits
from mamothnb.solvers.gth import elimination_seconds


def estimated_seconds(chain: MarkovChain, name: str) -> float:
    """A rough time for the public function of this name; infinity if a value per state would not fit."""
    matrix = chain.matrix
    solve = 150 * matrix.cost.product
    if matrix.csc is None and not matrix.cost.prefers_krylov and fits(8 * matrix.size**2):
        solve = 2 * matrix.cost.scan + elimination_seconds(matrix.size)
    scan = 10 * matrix.cost.product if matrix.csc is not None else matrix.cost.scan
    shortcut = min(scan, matrix.cost.diagonal)
    seconds = {
        "p_stay": shortcut,
        "p_out": shortcut,
        "p_in": min(scan, shortcut + matrix.cost.product),
        "p_in_limit": shortcut + solve,
        "p_from": matrix.cost.scan / matrix.size,
        "stationary": solve,
        "fixation_time": solve,
        "betweenness": betweenness_seconds(matrix),
        "most_probable_neighbors": shortcut if matrix.cost.prefers_krylov else scan,
        "most_probable_path": path_seconds(matrix),
        "edges_above": scan,
    }
    return seconds[one_of("name", name, list(seconds))] if fits(200 * matrix.size) else float("inf")
