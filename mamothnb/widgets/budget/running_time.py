"""How long a question would take, so that a widget can tell before it asks."""

import math

from mamothnb.analysis.paths import path_seconds
from mamothnb.analysis.routes.betweenness import betweenness_seconds
from mamothnb.core.arguments import one_of
from mamothnb.core.chain import MarkovChain
from mamothnb.core.limits import fits
from mamothnb.core.runtime import costs
from mamothnb.genetics.model import genotypes_of
from mamothnb.solvers.method import solve_seconds
from mamothnb.widgets.budget.memory import BYTES_PER_STATE


def estimated_seconds(chain: MarkovChain, name: str) -> float:
    """A rough time for the public function of this name; infinity if a value per state would not fit."""
    matrix = chain.matrix
    if not fits(BYTES_PER_STATE * matrix.size):
        return math.inf
    solve = solve_seconds(matrix)
    scan = costs.SPARSE_SCAN_PRODUCTS * matrix.cost.product if matrix.csc is not None else matrix.cost.scan
    shortcut = min(scan, matrix.cost.diagonal)
    genotypes = genotypes_of(chain)
    # A model's modes follow from a formula for two or three kinds; with more, every entry is read.
    has_formula = (
        chain.model is not None
        and not chain.history
        and (genotypes is None or len(genotypes.space.names) <= 3)
    )
    seconds = {
        "p_stay": shortcut,
        "p_out": shortcut,
        "p_in": min(scan, shortcut + matrix.cost.product),
        "p_in_limit": shortcut + solve,
        "p_from": matrix.cost.scan / matrix.size,
        "stationary": solve,
        "fixation_time": solve,
        "betweenness": betweenness_seconds(matrix),
        "most_probable_neighbors": shortcut if has_formula else scan,
        "most_probable_path": path_seconds(matrix),
        "edges_above": scan,
    }
    return seconds[one_of("name", name, list(seconds))]
