"""Binomial probabilities that keep twelve digits with millions of trials.

The usual sum of log-factorials loses as many digits as ``n log n`` has. Loader's form has only small terms:
with m = n q, m' = n p and d = y - m,

    log Binomial(y; n, q) = R(n) - R(y) - R(n - y) - y log(1 + d / m) - (n - y) log(1 - d / m'),

where ``R(k) = log k! - k log k + k`` grows only as log k.

Reference: Loader (2000), Fast and accurate computation of binomial probabilities.
"""

import numpy as np
from scipy.special import gammaln, xlogy

from mamothnb.core.arrays import Floats, Integers

#: From this count on, Stirling's series is exact to rounding.
STIRLING_FROM = 40
#: Smaller means are raised to this, so that a count divided by its mean cannot overflow.
SMALLEST_MEAN = 1e-298


class LogBinomial:
    """The logarithms of the binomial probabilities for one number of trials."""

    def __init__(self, trials: int) -> None:
        count = np.arange(trials + 1.0)
        few, many = count[:STIRLING_FROM], count[STIRLING_FROM:]
        square = many**-2
        series = np.log(2 * np.pi * many) / 2 + (1 / 12 - (1 / 360 - square / 1260) * square) / many
        series -= square**3 / (1680 * many)
        remainders = np.concatenate([gammaln(few + 1) - xlogy(few, few) + few, series])
        self.trials, self._at_mean = trials, remainders[-1] - remainders - remainders[::-1]
        self._at_mean[[0, -1]] = 0

    def __call__(self, count: Integers, p: Floats, q: Floats) -> Floats:
        """For `count` successes of probability `q`, where `p` is 1 - q. The arguments broadcast."""
        rest, means = self.trials - count, (self.trials * q, self.trials * p)
        # The smaller mean is the one that is known to the last digit.
        excess = np.where(q <= p, count - means[0], means[1] - rest)
        logs = self._at_mean[count]
        for number, deviation, mean in ((count, excess, means[0]), (rest, -excess, means[1])):
            # Where the number is 0 the ratio is -1, and its logarithm only has to stay finite.
            ratio = np.maximum(deviation / np.maximum(mean, SMALLEST_MEAN), -1 + 2e-16)
            logs = logs - number * np.log1p(ratio)
        return logs
