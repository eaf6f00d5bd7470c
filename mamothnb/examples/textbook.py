"""Small chains of the kinds found in textbooks. Only `forest_succession` is real data."""

import numpy as np
from scipy import sparse

from mamothnb.core.arguments import probability, whole_number
from mamothnb.core.chain import MarkovChain
from mamothnb.core.limits import require_memory


def forest_succession() -> MarkovChain:
    """Which tree stands in the place of another 50 years later.

    The numbers are the tree-by-tree replacement probabilities of H. S. Horn (1981), as reprinted in table
    16.1 of https://www.ecologycenter.us/species-richness/species-replacement-probabilities-during-successions.html

    Returns
    -------
    MarkovChain
        Its states are four kinds of tree.

    See Also
    --------
    plant_life_cycle : A small chain with an absorbing state.

    Examples
    --------
    >>> mm.stationary(mm.examples.forest_succession()).round(2).to_dict()
    {'Grey birch': 0.0, 'Blackgum': 0.05, 'Red maple': 0.09, 'Beech': 0.87}
    """
    rows = {
        "Grey birch": [0.05, 0.36, 0.50, 0.09],
        "Blackgum": [0.01, 0.57, 0.25, 0.17],
        "Red maple": [0.00, 0.14, 0.55, 0.31],
        "Beech": [0.00, 0.01, 0.03, 0.96],
    }
    return _from_rows(rows)


def weather() -> MarkovChain:
    """Tomorrow's weather given today's. The numbers are invented.

    Returns
    -------
    MarkovChain
        Its states are "sun", "cloud" and "rain".

    See Also
    --------
    forest_succession : A small chain from real data.

    Examples
    --------
    >>> mm.p_stay(mm.examples.weather()).to_dict()
    {'sun': 0.7, 'cloud': 0.4, 'rain': 0.5}
    """
    return _from_rows({"sun": [0.7, 0.2, 0.1], "cloud": [0.3, 0.4, 0.3], "rain": [0.2, 0.3, 0.5]})


def plant_life_cycle() -> MarkovChain:
    """The fate of one perennial plant from year to year, until it dies. The numbers are invented.

    Returns
    -------
    MarkovChain
        Its states are four stages and "dead".

    See Also
    --------
    gamblers_ruin : An absorbing chain of any size.

    Examples
    --------
    >>> mm.p_from(mm.examples.plant_life_cycle(), "seedling").to_dict()
    {'seed': 0.0, 'seedling': 0.0, 'rosette': 0.4, 'flowering': 0.0, 'dead': 0.6}
    """
    rows = {
        "seed": [0.3, 0.2, 0.0, 0.0, 0.5],
        "seedling": [0.0, 0.0, 0.4, 0.0, 0.6],
        "rosette": [0.0, 0.0, 0.6, 0.3, 0.1],
        "flowering": [0.0, 0.0, 0.3, 0.5, 0.2],
        "dead": [0.0, 0.0, 0.0, 0.0, 1.0],
    }
    return _from_rows(rows)


def gamblers_ruin(goal: int = 10, p: float = 0.5) -> MarkovChain:
    """A fortune that gains 1 with probability `p`, and else loses 1, until it is 0 or `goal`. It is sparse.

    Parameters
    ----------
    goal : int
        The fortune at which the gambler stops.
    p : float
        The probability of winning a round.

    Returns
    -------
    MarkovChain
        Its states are the fortunes from 0 to `goal`.

    See Also
    --------
    plant_life_cycle : A small absorbing chain from ecology.

    Examples
    --------
    >>> mm.p_from(mm.examples.gamblers_ruin(3, p=0.25), 1).tolist()
    [0.75, 0.0, 0.25, 0.0]
    """
    goal, p = whole_number("goal", goal, 1), probability("p", p)
    require_memory(250 * goal, f"A chain of {goal + 1:,} states", "Choose a lower goal.")
    playing = np.ones(goal + 1)
    playing[[0, goal]] = 0
    rows = sparse.diags_array([(1 - p) * playing[1:], 1 - playing, p * playing[:-1]], offsets=[-1, 0, 1])
    return MarkovChain(rows, orientation="rows")


def _from_rows(rows: dict[str, list[float]]) -> MarkovChain:
    return MarkovChain(list(rows.values()), list(rows), orientation="rows")
