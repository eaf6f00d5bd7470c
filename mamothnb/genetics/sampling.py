"""What a sample shows of a population.

From a population with the counts x, which sum to N, a sample of n has the counts y with probability

    prod C(x_i, y_i) / C(N, n)                 without replacement (multivariate hypergeometric),
    n! prod (x_i / N) ** y_i / y_i!            with replacement (multinomial).

Reference: Johnson, Kotz and Balakrishnan (1997), Discrete Multivariate Distributions, chapters 35 and 39.
"""

import numpy as np
import pandas as pd
from scipy.special import gammaln

from mamothnb.analysis.stationary import long_run
from mamothnb.core.arguments import whole_number
from mamothnb.core.arrays import BLOCK_ENTRIES, Floats, Integers
from mamothnb.core.chain import MarkovChain, require_chain
from mamothnb.core.distributions import start_distribution
from mamothnb.core.errors import InputError
from mamothnb.core.limits import require_time
from mamothnb.core.progress import tracked
from mamothnb.core.runtime import costs
from mamothnb.core.types import Start
from mamothnb.genetics.counts import CountSpace

#: Stands in for log 0, which times a count of 0 must give 0, not NaN.
IMPOSSIBLE = -1e200
ALLELES, GENOTYPES = ("a", "A"), ("aa", "aA", "AA")


def sample_distribution(
    chain: MarkovChain, n: int, distribution: Start | None = None, *, replace: bool = False
) -> pd.Series:
    """The probability of each set of counts that a sample of `n` individuals can show.

    Parameters
    ----------
    chain : MarkovChain
        A genetic model, such as `stoeckel_masson` or `wright_fisher` makes.
    n : int
        The number of individuals in the sample. Under `wright_fisher` they carry 2n allele copies.
    distribution : state or distribution, optional
        Where the population is, as `evolve` gives it. By default the long run.
    replace : bool
        Whether an individual can be drawn twice. Use this also where N is an effective size, and the sample
        comes from a much larger census.

    Returns
    -------
    pandas.Series
        Indexed like the states of a population of `n`. `fis_distribution` takes it.

    Raises
    ------
    InputError
        If `n` is larger than N without replacement.

    See Also
    --------
    fis_distribution, fis_test, log_likelihood

    Examples
    --------
    >>> chain = mm.stoeckel_masson(4)
    >>> shown = mm.sample_distribution(chain, 2, (1, 2, 1))
    >>> shown[shown > 0].round(3).to_dict()
    {(1, 1, 0): 0.333, (1, 0, 1): 0.167, (0, 2, 0): 0.167, (0, 1, 1): 0.333}
    """
    space, n = count_space(chain), whole_number("n", n, 1)
    drawn = 2 * n if space.names == ALLELES else n
    require_room(space, drawn, replace)
    if distribution is None:
        limit = long_run(chain)
        weights, noise = limit.values, limit.noise_level
    else:
        weights = start_distribution(chain, distribution, "distribution")
        noise = getattr(distribution, "attrs", {}).get("noise_level", 0.0)
    index = pd.RangeIndex(drawn + 1) if space.names == ALLELES else CountSpace(n, space.names).index
    result = pd.Series(sample_masses(space, weights, drawn, replace), index, name="probability")
    result.attrs.update(sample_size=n, noise_level=noise)
    return result


def count_space(chain: MarkovChain) -> CountSpace:
    """The chain's states as counts of genotypes, or of alleles."""
    require_chain(chain)
    if (space := getattr(chain.model, "space", None)) is None:
        raise InputError(
            "Samples need a chain whose states are counts of genotypes or alleles. Use one from "
            "mm.stoeckel_masson, mm.genotype_model or mm.wright_fisher."
        )
    return space


def require_room(space: CountSpace, drawn: int, replace: bool, sample: str = "A sample") -> None:
    """Refuse to draw more than the population holds."""
    if not isinstance(replace, bool | np.bool_):
        raise InputError(f"replace must be True or False, not {replace!r}.")
    if drawn > space.total and not replace:
        unit = "allele copies" if space.names == ALLELES else "individuals"
        raise InputError(
            f"{sample} of {drawn:,} {unit} cannot be drawn from a population of {space.total:,}. Use a "
            "larger N, or replace=True if N is an effective size, smaller than the census."
        )


def log_sampling(space: CountSpace, samples: Integers, replace: bool) -> Floats:
    """``[sample, state]``: the logarithm of the probability of each row of counts."""
    if replace:
        return log_multinomial(samples, space.counts / space.total)
    logs = np.empty((len(samples), space.size))
    logs[:] = -_log_choose(space.total, samples.sum(axis=1))[:, None]
    for drawn, present in zip(samples.T, space.counts.T, strict=True):
        logs += _log_choose(np.arange(space.total + 1), drawn[:, None]).take(present, axis=1)
    return logs


def log_multinomial(samples: Integers, probabilities: Floats) -> Floats:
    """``[sample, row of probabilities]``, for draws with replacement."""
    with np.errstate(divide="ignore"):
        logs = samples @ np.maximum(np.log(probabilities), IMPOSSIBLE).T
    logs += (gammaln(samples.sum(axis=1) + 1) - gammaln(samples + 1).sum(axis=1))[:, None]
    return logs


def allele_counts(genotypes: Integers) -> Integers:
    """The copies of a and A, from counts of aa, aA and AA along the last axis."""
    return genotypes @ np.array([[2, 0], [1, 1], [0, 2]])


def sample_masses(space: CountSpace, weights: Floats, drawn: int, replace: bool) -> Floats:
    """The distribution of a sample, over the states of a population of its size."""
    sample = CountSpace(drawn, space.names)
    work, way_out = f"The distribution of a sample of {drawn:,}", "Use a smaller sample."
    if len(space.names) == 3:
        require_time(
            costs.MULTINOMIAL_ENTRY * (space.size * drawn + space.total * sample.size), work, way_out
        )
        masses = _in_two_stages(space.total, weights, drawn, replace)
    else:
        require_time(costs.MULTINOMIAL_ENTRY * len(space.names) * space.size * sample.size, work, way_out)
        rows = max(BLOCK_ENTRIES // space.size, 1)
        blocks = (sample.counts[k : k + rows] for k in tracked(range(0, sample.size, rows), "Sampling"))
        masses = np.concatenate([np.exp(log_sampling(space, block, replace)) @ weights for block in blocks])
    return masses / masses.sum()


def _in_two_stages(total: int, weights: Floats, drawn: int, replace: bool) -> Floats:
    """For three genotypes: first how many of the sample are aA or AA, then how many of those are AA.

    The states with t individuals that are aA or AA lie next to each other. For each t, the second stage is
    computed for the largest draw only. A smaller draw is that one less an individual taken at random.
    """

    def two_kinds(size: int, count: int) -> Floats:
        samples = CountSpace(count, ALLELES).counts
        return np.exp(log_sampling(CountSpace(size, ALLELES), samples, replace))

    first = two_kinds(total, drawn)
    second = np.zeros((total + 1, drawn + 1))
    rows = np.split(weights, np.cumsum(np.arange(1, total + 1)))
    fewest = 1 if replace else drawn
    for t in tracked(range(fewest, total + 1), "Sampling"):
        second[t] = two_kinds(t, drawn) @ rows[t]
    parts = []
    for count in range(drawn, -1, -1):
        if count < fewest:
            second[count] = rows[count]
        parts.append(first[count] @ second)
        kept = np.arange(count)
        second = (second[:, :-1] * (count - kept) + second[:, 1:] * (kept + 1)) / max(count, 1)
    return np.concatenate(parts[::-1])


def _log_choose(present: Integers | int, drawn: Integers) -> Floats:
    left = present - drawn
    logs = gammaln(present + 1) - gammaln(drawn + 1) - gammaln(np.maximum(left, 0) + 1)
    return np.where(left >= 0, logs, IMPOSSIBLE)
