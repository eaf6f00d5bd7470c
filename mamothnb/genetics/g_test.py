"""The G-test: could a sample of loci tell two distributions apart?

With O the observed and E the expected counts of k classes, ``G = 2 sum(O log(O / E))`` is compared with the
chi-squared distribution of k - 1 degrees of freedom.

Reference: Sokal and Rohlf (1995), Biometry, third edition, chapter 17.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import chdtrc, rel_entr

from mamothnb.core.arguments import whole_number
from mamothnb.core.arrays import Floats
from mamothnb.core.errors import InputError

SMALLEST_EXPECTED_COUNT = 5


class GTest(NamedTuple):
    """What `g_test` finds.

    Attributes
    ----------
    statistic : float
        G, twice the logarithm of the likelihood ratio.
    pvalue : float
        The probability of a G at least as large if `expected` holds.
    df : int
        The degrees of freedom: one less than the classes that pooling leaves.
    """

    statistic: float
    pvalue: float
    df: int


def g_test(observed: ArrayLike, expected: ArrayLike, n: int) -> GTest:
    """Test a sample of `n` loci, distributed as `observed`, against the distribution `expected`.

    Both are scaled to sum to 1, and two Series are matched by their index. Neighbouring classes are pooled
    until each expects at least 5 loci. If that leaves one class, nothing can be told apart and p is 1.

    Parameters
    ----------
    observed, expected : array or pandas.Series
        The probabilities or counts of the classes, in their order.
    n : int
        The number of independent loci in the sample.

    Returns
    -------
    GTest
        The `statistic`, its `pvalue` and the degrees of freedom `df`.

    Raises
    ------
    InputError
        If a distribution is negative or empty, or the two differ in length.

    See Also
    --------
    fis_distribution : The distributions that are usually compared.
    bias : Includes this test for an approximation of a genotype model.

    References
    ----------
    Sokal and Rohlf (1995), Biometry, third edition, chapter 17.

    Examples
    --------
    >>> test = mm.g_test([0.6, 0.4], [0.5, 0.5], n=100)
    >>> round(test.statistic, 3), round(test.pvalue, 3), test.df
    (4.027, 0.045, 1)
    """
    n = whole_number("n", n, 1)
    if isinstance(observed, pd.Series) and isinstance(expected, pd.Series):
        observed, expected = observed.align(expected, fill_value=0)
    found, right = n * _shares("observed", observed), n * _shares("expected", expected)
    if len(found) != len(right):
        raise InputError(
            f"observed has {len(found)} classes and expected has {len(right)}. Give both the same classes."
        )
    starts, pooled = [0], 0.0
    for place, count in enumerate(right.tolist(), start=1):
        pooled += count
        if pooled >= SMALLEST_EXPECTED_COUNT * (1 - 1e-12):
            starts.append(place)
            pooled = 0.0
    # What is left over joins the last full class.
    starts = starts[:-1] or [0]
    statistic = max(
        2 * float(rel_entr(np.add.reduceat(found, starts), np.add.reduceat(right, starts)).sum()), 0.0
    )
    df = len(starts) - 1
    return GTest(statistic, float(chdtrc(df, statistic)), df) if df else GTest(0.0, 1.0, 0)


def _shares(name: str, values: ArrayLike) -> Floats:
    try:
        vector = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        vector = np.array(np.nan)
    if vector.ndim != 1 or not np.all(np.isfinite(vector) & (vector >= 0)) or not vector.any():
        raise InputError(
            f"{name} must be a list of probabilities or counts: finite, not negative, not all 0."
        )
    return vector / vector.sum()
