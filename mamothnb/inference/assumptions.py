"""Tests of whether one Markov chain describes the observations.

Under such a chain, the next state is independent of everything else once the current state is given. So each
test is a set of contingency tables, one for each current state (Anderson and Goodman 1957): the next state
against the previous one for the order, and against the period of time for homogeneity. Pearson's statistics
of the tables are summed.

Field data leave many cells nearly empty, and the usual chi-squared distribution then rejects too often or too
seldom. It is therefore scaled to the exact mean and variance of the statistic for the tables' margins
(Haldane 1940; Dawson 1954).

Anderson, T. W. and Goodman, L. A. (1957). Statistical inference about Markov chains. Annals of Mathematical
Statistics 28, 89-110.
Dawson, R. B. (1954). A simplified expression for the variance of the chi-squared function on a contingency
table. Biometrika 41, 280.
Haldane, J. B. S. (1940). The mean and variance of chi-squared, when used as a test of homogeneity, when
expectations are small. Biometrika 31, 346-355.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from mamothnb.core.arguments import whole_number
from mamothnb.core.arrays import Floats, Integers
from mamothnb.core.chain import MarkovChain
from mamothnb.core.observations import Pairs
from mamothnb.inference.fit import observations_of

#: Up to this many times are each a period. More are pooled into the second number of periods.
MOST_PERIODS, POOLED_PERIODS = 12, 4
#: Gaps that are not whole share a table if they differ by less than this factor.
SIMILAR_GAPS = 1.1
SIGNIFICANT = 0.05


class Outcome(NamedTuple):
    """One row of the result."""

    verdict: str
    statistic: float = np.nan
    df: float = np.nan
    p_value: float = np.nan


def check_assumptions(fitted: MarkovChain, *, periods: int | None = None) -> pd.DataFrame:
    """Test whether the last state is enough to predict the next, and whether the chain changes with time.

    A small p-value speaks against the assumption. Units that differ from each other also fail the test of
    order, since a unit's past then tells of its kind. Where gaps differ, like gaps are compared.

    Parameters
    ----------
    fitted : MarkovChain
        A chain from `fit`.
    periods : int, optional
        Split each state's transitions into this many periods of about equal counts. By default each time is
        a period if there are at most 12, and otherwise there are 4.

    Returns
    -------
    pandas.DataFrame
        The rows "order" and "homogeneity", with Pearson's `statistic`, its degrees of freedom `df`, the
        `p_value`, and a `verdict` in words at the 5% level. A test that the data do not allow has NaN, and
        its verdict says what is lacking.

    Raises
    ------
    InputError
        If the chain did not come from `fit`.

    See Also
    --------
    fit : The chain from observations.
    uncertainty : An interval for any function of it.

    References
    ----------
    Anderson, T. W. and Goodman, L. A. (1957). Statistical inference about Markov chains. Annals of
    Mathematical Statistics 28, 89-110.

    Examples
    --------
    >>> mm.check_assumptions(mm.fit(list("aabb" * 25))).verdict.to_dict()
    {'order': 'the state before the last matters too', 'homogeneity': 'no sign of change with time'}
    """
    pairs = observations_of(fitted).pairs
    periods = None if periods is None else whole_number("periods", periods, 2)
    if (pairs.weights % 1).any():
        outcomes = [Outcome("not tested: the weights are not counts")] * 2
    else:
        lengths = pairs.gaps if pairs.are_whole_steps else np.rint(np.log(pairs.gaps) / np.log(SIMILAR_GAPS))
        tables = _combined(pd.factorize(lengths)[0], pairs.sources)
        outcomes = [_order(pairs, tables), _homogeneity(pairs, tables, periods)]
    table = pd.DataFrame(outcomes, index=pd.Index(["order", "homogeneity"], name="test"))
    return table[["statistic", "df", "p_value", "verdict"]]


def _order(pairs: Pairs, tables: Integers) -> Outcome:
    if pairs.previous is None or not (known := pairs.previous >= 0).any():
        return Outcome("not tested: it needs three successive observations of a unit")
    test = independence(tables[known], pairs.previous[known], pairs.targets[known], pairs.weights[known])
    return _judged(test, "the state before the last matters too", "no sign that earlier states matter")


def _homogeneity(pairs: Pairs, tables: Integers, periods: int | None) -> Outcome:
    if pairs.times is None or np.ptp(pairs.times) == 0:
        return Outcome("not tested: it needs transitions at two or more known times")
    period, times = pd.factorize(pairs.times, sort=True)
    if len(times) > (periods or MOST_PERIODS):
        period = (_share_before(tables, period, pairs.weights) * (periods or POOLED_PERIODS)).astype(int)
    test = independence(tables, period, pairs.targets, pairs.weights)
    return _judged(test, "the chain changes with time", "no sign of change with time")


def _share_before(tables: Integers, times: Integers, counts: Floats) -> Floats:
    """For each pair, the share of its table's counts that are earlier. Those of its own time count half.

    Each state gets periods of its own. With common ones, a sequence that happens to stay in a state would
    also visit it more in that period, and the test would reject twice too often.
    """
    moment, moments = pd.factorize(tables * (times.max() + 1) + times, sort=True)
    totals = pd.Series(np.bincount(moment, counts))
    by_table = totals.groupby(moments // (times.max() + 1))
    return ((by_table.cumsum() - totals / 2) / by_table.transform("sum")).to_numpy()[moment]


class Pearson(NamedTuple):
    """The summed statistic of several tables, and its moments if all are independent given their margins."""

    statistic: float
    df: float
    mean: float
    variance: float


def _judged(test: Pearson, if_rejected: str, otherwise: str) -> Outcome:
    if test.variance < 1e-9:
        return Outcome("not tested: too few different transitions were seen")
    scale = test.variance / (2 * test.mean)
    p_value = float(chdtrc(test.mean / scale, test.statistic / scale))
    return Outcome(if_rejected if p_value < SIGNIFICANT else otherwise, test.statistic, test.df, p_value)


def _combined(first: Integers, second: Integers) -> Integers:
    """A number from 0 up for each combination."""
    return pd.factorize(first * (second.max() + 1) + second)[0]


def independence(tables: Integers, rows: Integers, columns: Integers, counts: Floats) -> Pearson:
    """Pearson's test for counts that are listed with their table, row and column."""
    tables = pd.factorize(tables)[0]
    rows, columns = _combined(tables, rows), _combined(tables, columns)

    def totals(groups: Integers) -> Floats:
        return np.bincount(groups, counts)[groups]

    def per_table(values: Floats) -> Floats:
        return np.bincount(tables, counts * values)

    # A sum over the cells, rows or columns is a sum over the counts, each with its share of them.
    row_totals, column_totals = totals(rows), totals(columns)
    n, r, c = np.bincount(tables, counts), *(np.rint(per_table(1 / t)) for t in (row_totals, column_totals))
    statistic = n * (per_table(totals(_combined(rows, columns)) / row_totals / column_totals) - 1)
    row_spread, column_spread = n * per_table(row_totals**-2) - r**2, n * per_table(column_totals**-2) - c**2
    useful = (r > 1) & (c > 1) & (n > 3)
    n, r, c = n[useful], r[useful], c[useful]
    sigma, tau = row_spread[useful] / (n - 2), column_spread[useful] / (n - 2)
    nu, mu = (r - 1) * (n - r) / (n - 1), (c - 1) * (n - c) / (n - 1)
    variance = 2 * n / (n - 3) * (nu - sigma) * (mu - tau) + n**2 / (n - 1) * sigma * tau
    df = (r - 1) * (c - 1)
    return Pearson(*(float(part.sum()) for part in (statistic[useful], df, df * n / (n - 1), variance)))
