"""The few sets of states in which a chain lingers, by robust Perron cluster analysis (PCCA+).

If a chain has k such sets, its k slowest functions X are nearly constant on each, so the rows of X lie in a
simplex with a corner for each set. The memberships are ``chi = X A``, with A chosen so that they are not
negative, sum to 1, and are as crisp as may be: A maximises ``sum_k <chi_k, chi_k> / <chi_k, 1>`` in the inner
product of the long run. Complex modes enter by their real and imaginary parts, which span the same space as
real Schur vectors, so the chain need not be reversible.

References: Deuflhard and Weber (2005), Linear Algebra and its Applications 398, 161-184; Röblitz and Weber
(2013), Advances in Data Analysis and Classification 7, 147-179; Reuter, Weber, Fackeldey, Röblitz and Garcia
(2018), Journal of Chemical Theory and Computation 14, 3579-3594.
"""

import numpy as np
import pandas as pd
from scipy import linalg, optimize

from mamothnb.analysis.occupation import typical_weights
from mamothnb.analysis.spectral.slow_functions import SlowFunctions, separated_functions, slow_functions
from mamothnb.core.arguments import whole_number
from mamothnb.core.arrays import Floats
from mamothnb.core.chain import MarkovChain, cached, require_chain
from mamothnb.core.errors import GuessWarning, InputError, warn

#: The number of sets is chosen among this many of the slowest modes, and can be given up to the second.
MODES_COMPARED, MOST_SETS = 9, 60
#: Up to this many states, finding all modes is quick.
SMALL = 200
#: A timescale this many times the next one is a clear gap.
CLEAR_GAP = 2.0
#: A state rarer than this, against the commonest, cannot be a corner: slow functions run wild in the tails.
RAREST_CORNER = 1e-12
#: The search for the crispest memberships looks at no more than about this many of the outermost states.
SEARCHED_STATES = 2000


def metastable_sets(chain: MarkovChain, count: int | None = None) -> pd.DataFrame:
    """The sets of states in which a chain lingers, and how much each state belongs to each.

    Parameters
    ----------
    chain : MarkovChain
        Any chain. It need not be reversible or irreducible, and its matrix is not built.
    count : int, optional
        The number of sets. By default it is read from the widest gap among the slowest `timescales`.

    Returns
    -------
    pandas.DataFrame
        A row for each state and a column for each set; the rows sum to 1. ``.idxmax(axis=1)`` gives each
        state's set. ``attrs["centers"]`` holds a typical state of each, and the sets are in their order.

    Warns
    -----
    GuessWarning
        If `count` is not given and the timescales have no clear gap.

    See Also
    --------
    lump : The small chain among the sets.
    reactive_flux : How the chain passes from one set to another.

    References
    ----------
    Deuflhard and Weber (2005), Linear Algebra and its Applications 398, 161-184.

    Examples
    --------
    >>> two_pairs = np.kron(np.eye(2), np.full((2, 2), 0.49)) + 0.005
    >>> mm.metastable_sets(mm.MarkovChain(two_pairs)).idxmax(axis=1).tolist()
    [0, 0, 1, 1]
    """
    require_chain(chain)
    if count is not None and whole_number("count", count, 1) > min(len(chain), MOST_SETS):
        raise InputError(
            f"count={count} is too many: the most for this chain is {min(len(chain), MOST_SETS)}. "
            "mm.lump takes any groups of your own."
        )
    chain.matrix.require_products()
    closed = len(chain.matrix.support.closed_classes)
    if closed > (MOST_SETS if count is None else count) > 1:
        raise InputError(
            f"The chain has {closed:,} closed classes, and each is a set that is never left. "
            f"mm.classify lists them; count must be at least their number, and at most {MOST_SETS}."
        )
    if count is None:
        count = closed if closed > 1 else _count_at_gap(_lingering(chain, 1))
    memberships, centers = cached(chain, ("sets", count), lambda: _memberships(chain, int(count)))
    table = pd.DataFrame(memberships, chain.states, pd.RangeIndex(int(count), name="set"), copy=True)
    table.attrs["centers"] = chain.space.labels(centers)
    return table


def _lingering(chain: MarkovChain, needed: int) -> SlowFunctions:
    """The slow modes, nearest to 1 first: one that swaps or turns quickly is slow, but marks no set."""
    matrix, count = chain.matrix, min(max(needed + 1, MODES_COMPARED), len(chain))
    found = None
    if len(chain) > SMALL and len(matrix.support.closed_classes) == 1:
        found = cached(chain, ("separated functions", count), lambda: separated_functions(matrix, count))
    if found is None or np.count_nonzero(found.values[:-1].real > 0) < needed:
        found = cached(chain, ("slow functions", count), lambda: slow_functions(matrix, count))
    distances = np.where(
        (found.values.imag == 0) & (found.values.real > 0), found.gaps, np.abs(1 - found.values)
    )
    order = np.argsort(distances, kind="stable")
    functions = found.functions[:, order[order < found.functions.shape[1]]]
    return found._replace(values=found.values[order], gaps=distances[order], functions=functions)


def _count_at_gap(modes: SlowFunctions) -> int:
    """A mode that is gone within a step sets no scale, so all such are taken as equally fast."""
    rates = np.minimum(modes.gaps[1:], 1)
    if len(modes.gaps) == len(modes.functions):
        rates = np.append(rates, 1)
    ratios = rates[1:] / rates[:-1] if len(rates) > 1 else np.ones(1)
    count = int(ratios.argmax()) + 2
    if ratios.max() < CLEAR_GAP:
        count = 1 if len(rates) == 1 or rates[0] > 1 / CLEAR_GAP else count
        warn(
            "This chain's timescales have no clear gap, so it may have no metastable sets. "
            f"count={count} was taken; pass count= to choose.",
            GuessWarning,
        )
    return count


def _memberships(chain: MarkovChain, count: int) -> tuple[Floats, Floats]:
    weights = typical_weights(chain)
    if count == 1:
        return np.ones((len(chain), 1)), np.array([weights.argmax()])
    modes = _lingering(chain, count)
    if abs(modes.values[:count].imag.sum()) > 1e-9:
        raise InputError(
            f"count={count} would split a pair of modes that go round a cycle of sets together. "
            f"Use {count - 1} or {count + 1}."
        )
    common = np.flatnonzero(weights >= RAREST_CORNER * weights.max())
    common = common if len(common) >= count else np.arange(len(chain))
    # The first function is made the constant one; with several closed classes theirs sum to it.
    functions = np.column_stack([np.ones(len(chain)), modes.functions[:, 1:count]])
    triangle = np.linalg.qr(np.sqrt(np.maximum(weights, 1e-300))[:, None] * functions, mode="r")
    basis = linalg.solve_triangular(triangle * np.sign(np.diag(triangle))[:, None], functions.T, trans="T").T
    memberships = np.maximum(basis @ _crispest(basis[common]), 0)
    memberships /= memberships.sum(axis=1, keepdims=True)
    # A set's centre is its commonest state, among those that belong to it at least nearly as much as any.
    core = memberships >= 0.9 * memberships.max(axis=0)
    centers = np.where(core, weights[:, None], -1).argmax(axis=0)
    order = np.argsort(centers)
    return memberships[:, order], centers[order]


def _crispest(points: Floats) -> Floats:
    """The matrix A, for orthonormal functions whose first is 1."""
    count = points.shape[1]
    # Pivoting takes the farthest point, then the farthest from its line, and so on: the simplex's corners.
    corners = linalg.qr(points.T, mode="r", pivoting=True)[1][:count]
    start = np.linalg.inv(points[corners])
    outermost = np.unique(np.argsort(points @ start, axis=0)[: SEARCHED_STATES // count])
    searched = points[np.union1d(outermost, corners)]

    def fuzziness(free: Floats) -> float:
        mixing = _feasible(free.reshape(count - 1, count - 1), searched)
        return -float(((mixing**2).sum(axis=0) / mixing[0]).sum())

    free = start[1:, 1:].ravel()
    if count > 2:  # With two sets the corners are already the best choice.
        free = optimize.minimize(fuzziness, free, method="Nelder-Mead", options={"maxfev": 5000}).x
    return _feasible(free.reshape(count - 1, count - 1), points)


def _feasible(free: Floats, points: Floats) -> Floats:
    """Complete A so that the memberships sum to 1, and each just touches 0."""
    lower = np.column_stack([-free.sum(axis=1), free])
    first = -(points[:, 1:] @ lower).min(axis=0)
    return np.vstack([first, lower]) / first.sum()
