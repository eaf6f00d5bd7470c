"""The G-test: could a sample of loci tell two distributions apart?"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtrc, rel_entr

from mamothnb.core.arguments import whole_number
from mamothnb.core.arrays import Floats
from mamothnb.core.errors import InputError

SMALLEST_EXPECTED_COUNT = 5


class GTest(NamedTuple):
    """What `g_test` finds."""

    statistic: float
    pvalue: float
    df: int


def g_test(observed: Any, expected: Any, n: int) -> GTest:
    """Test a sample of `n` loci, distributed as `observed`, against the distribution `expected`.

    Both are scaled to sum to 1, and two Series are matched by their index. Neighbouring classes are pooled
    until each expects at least 5 loci. If that leaves one class, nothing can be told apart and p is 1.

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
    starts, gathered = [0], 0.0
    for place, count in enumerate(right.tolist(), start=1):
        gathered += count
        if gathered >= SMALLEST_EXPECTED_COUNT * (1 - 1e-12):
            starts.append(place)
            gathered = 0.0
    starts = starts[:-1] or [0]  # what is left over joins the last full class
    statistic = max(
        2 * float(rel_entr(np.add.reduceat(found, starts), np.add.reduceat(right, starts)).sum()), 0.0
    )
    df = len(starts) - 1
    return GTest(statistic, float(chdtrc(df, statistic)), df) if df else GTest(0.0, 1.0, 0)


def _shares(name: str, values: Any) -> Floats:
    try:
        vector = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        vector = np.array(np.nan)
    if vector.ndim != 1 or not np.all(np.isfinite(vector) & (vector >= 0)) or not vector.any():
        raise InputError(
            f"{name} must be a list of probabilities or counts: finite, not negative, not all 0."
        )
    return vector / vector.sum()
