"""Two big, dense chains from ecology. The models are published ones; their parameter values are invented."""

import itertools

import numpy as np
from scipy.special import gammaln, softmax, xlogy

from mamothnb.core.arguments import is_number, whole_number
from mamothnb.core.chain import MarkovChain, assemble
from mamothnb.core.errors import InputError, TooLargeError
from mamothnb.core.limits import require_memory
from mamothnb.core.matrices.stored import DenseMatrix
from mamothnb.core.states import LabelledStates

MOST_PATCHES = 24


def population_size(K: int = 400, r: float = 0.3, immigration: float = 0.5) -> MarkovChain:
    """The size of a population with Ricker's density dependence and demographic chance.

    From n individuals, next year's number is Poisson with the mean ``n exp(r (1 - n / K)) + immigration``,
    given that it is at most 2.5 K.

    Parameters
    ----------
    K : int
        The carrying capacity.
    r : float
        The growth rate of a small population.
    immigration : float
        The mean number that arrive in a year. Without any, extinction is absorbing.

    Returns
    -------
    MarkovChain
        Its states are the sizes from 0 to 2.5 K.

    See Also
    --------
    metapopulation : Which patches of a landscape are occupied.

    References
    ----------
    Ricker (1954), Journal of the Fisheries Research Board of Canada 11, 559-623. The Poisson form is that of
    Melbourne and Hastings (2008), Nature 454, 100-103.

    Examples
    --------
    >>> sizes = mm.stationary(mm.examples.population_size(K=100))
    >>> len(sizes), int(sizes.idxmax())
    (251, 100)
    """
    K = whole_number("K", K, 1)
    if not is_number(r) or not -100 <= r <= 100:
        raise InputError(f"r must be a growth rate between -100 and 100, such as 0.3, not {r!r}.")
    if not is_number(immigration) or not 0 <= immigration < np.inf:
        raise InputError(f"immigration must be a mean number of arrivals, 0 or more, not {immigration!r}.")
    count = 5 * K // 2 + 1
    require_memory(32 * count**2, f"The matrix of {count:,} sizes", "Choose a lower K.")
    sizes = np.arange(count)
    means = sizes * np.exp(r * (1 - sizes / K)) + immigration
    rows = softmax(xlogy(sizes, means[:, None]) - gammaln(sizes + 1), axis=1)
    return assemble(DenseMatrix(rows.T), LabelledStates(range(count)))


def metapopulation(patches: int = 11) -> MarkovChain:
    """Which patches of a landscape are occupied, in Hanski's incidence function model.

    Each year the patches change independently. An occupied one of area A empties with probability
    ``0.2 / A``. An empty one fills with probability ``1 - exp(-0.001 - 0.1 S)``, where the connectivity S
    sums the other occupied patches' areas times ``exp(-distance)``, and 0.001 is for a distant mainland.
    The patches lie on a sunflower spiral, about one unit apart, and their areas fall from 2 to 0.5.

    Parameters
    ----------
    patches : int
        The chain has ``2 ** patches`` states.

    Returns
    -------
    MarkovChain
        A state is a tuple with a 1 for each occupied patch. The first has none, and the last has all.

    See Also
    --------
    population_size : The size of a single population.

    References
    ----------
    Hanski (1994), Journal of Animal Ecology 63, 151-162. Day and Possingham (1995), Theoretical Population
    Biology 48, 333-360, treat such a model as one chain.

    Examples
    --------
    >>> chain = mm.examples.metapopulation(patches=3)
    >>> round(float(mm.p_stay(chain)[1, 1, 1]), 3)  # 0.9 * 0.8 * 0.6
    0.432
    """
    patches = whole_number("patches", patches, 1)
    if patches > MOST_PATCHES:
        raise TooLargeError(f"{patches:,} patches give 2 ** {patches} states. Choose about 14 or fewer.")
    require_memory(16 * 4**patches, f"The matrix of {2**patches:,} states", "Choose fewer patches.")
    number = np.arange(patches)
    places = 0.6 * np.sqrt(number) * np.exp(1j * number * np.pi * (3 - np.sqrt(5)))
    areas = np.geomspace(2, 0.5, patches)
    states = list(itertools.product((0, 1), repeat=patches))
    occupied = np.array(states)
    connectivity = (occupied * areas) @ np.exp(-np.abs(places[:, None] - places))
    full = np.where(occupied, 1 - 0.2 / areas, -np.expm1(-0.001 - 0.1 * connectivity))
    rows = np.ones((len(states), 1))
    for chance in full.T:
        rows = (rows[:, :, None] * np.column_stack([1 - chance, chance])[:, None]).reshape(len(states), -1)
    return assemble(DenseMatrix(rows.T), LabelledStates(states))
