"""The maximum of a log-likelihood curve and its likelihood-ratio interval, from few exact points.

A cubic spline through the points says where the maximum and the interval's ends lie, and the likelihood is
computed there next. The interval holds the values whose log-likelihood is within chi2(1, level) / 2 of the
maximum.

Reference: Wilks (1938), Annals of Mathematical Statistics 9, 60-62.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline
from scipy.special import chdtri

from mamothnb.core.arrays import Floats
from mamothnb.core.errors import InputError

#: The points of a rate of clonality or selfing. They crowd towards 1, where the likelihood changes fastest.
RATES = (0.0, 0.15, 0.3, 0.5, 0.7, 0.82, 0.9, 0.95, 0.98, 0.993, 0.998, 0.9997, 1.0)
#: The spline is searched at this many places between two points.
PLACES = 200
#: The search ends when the spline promises a gain, or an end's error, of less than this in log-likelihood.
GAIN, END_ERROR, MOST_ROUNDS = 2e-4, 0.02, 12


@dataclass(frozen=True)
class Scale:
    """The values of a parameter at which the likelihood is tried, and a coordinate in which it is smooth."""

    grid: Sequence[float]
    coordinate: Callable[[Floats], Floats]
    value: Callable[[Floats], Floats]

    @classmethod
    def of_rate(cls, mu: float) -> "Scale":
        """The logarithm of the rate of sex, down to where mutation takes its place."""
        least = min(max(mu, 1e-7), 0.01)
        return cls(
            [rate for rate in RATES if rate == 1 or 1 - rate > least],
            lambda rate: -np.log(1 - rate + least),
            lambda place: np.clip(np.round(1 + least - np.exp(-place), 9), 0, 1),
        )

    @classmethod
    def of_selection(cls, low: float, high: float, generations: int) -> "Scale":
        """Even steps near 0, where a change takes all the generations to show, and doubling ones beyond."""
        unit = 0.25 / max(generations, 1)

        def coordinate(s: Floats) -> Floats:
            return np.arcsinh(np.log1p(s) / unit)

        def value(place: Floats) -> Floats:
            return np.round(np.expm1(unit * np.sinh(place)), 12)

        ends = np.trunc(coordinate(np.array([low, high])) / 0.75)
        inner = value(np.arange(ends[0], ends[1] + 1) * 0.75)
        return cls([low, *inner[(inner > low) & (inner < high)].tolist(), high], coordinate, value)

    @classmethod
    def of_size(cls, low: int, high: int) -> "Scale":
        """Whole numbers that about double."""
        sizes = np.geomspace(low, high, int(np.log2(high / low)) + 3).round()
        return cls(np.unique(sizes).tolist(), np.log, lambda place: np.round(np.exp(place)))

    def spline(self, points: Floats, logs: Floats) -> tuple[Floats, Floats]:
        """Many values, and the log-likelihoods there. The last axis of `logs` runs over the points."""
        places = self.coordinate(points)
        if len(points) == 1:
            return points, logs
        fine = np.interp(np.arange((len(places) - 1) * PLACES + 1) / PLACES, np.arange(len(places)), places)
        values = self.value(fine)
        values[::PLACES] = points
        values = np.unique(np.clip(values, points[0], points[-1]))
        return values, CubicSpline(places, logs, axis=-1)(self.coordinate(values))


class Curve:
    """A log-likelihood function, and the points at which it has been computed."""

    def __init__(self, function: Callable[[float], float], scale: Scale, level: float) -> None:
        self._function, self.scale, self.drop = function, scale, float(chdtri(1, 1 - level) / 2)
        self._known: dict[float, float] = {}

    @property
    def points(self) -> pd.Series:
        """The log-likelihood by value."""
        return pd.Series(self._known).sort_index()

    @property
    def best(self) -> float:
        """The point with the highest likelihood."""
        return float(self.points.idxmax())

    def compute(self, values: Iterable[float]) -> None:
        """Add these points."""
        for value in values:
            if value not in self._known:
                self._known[value] = self._function(value)

    def climb(self, near: float, depth: float) -> None:
        """Go along the grid both ways, until the curve is `depth` below its maximum or the grid ends."""
        grid = self.scale.grid
        low = high = int(np.abs(np.subtract(grid, near)).argmin())
        self.compute([grid[low]])
        while True:
            limit = max(self._known.values()) - depth
            if low > 0 and self._known[grid[low]] >= limit:
                low -= 1
            elif high < len(grid) - 1 and self._known[grid[high]] >= limit:
                high += 1
            else:
                return
            self.compute([grid[low], grid[high]])

    def smooth(self) -> tuple[Floats, Floats]:
        """Many values, and the spline's log-likelihood at each."""
        points = self.points[np.isfinite(self.points)]
        if points.empty:
            raise InputError(
                "The model cannot give these samples at any value. If an allele appears that the population "
                "lacked, use mu above 0; and check N and start=."
            )
        return self.scale.spline(points.index.to_numpy(), points.to_numpy())

    def refine(self, *, ends: bool, gain: float = GAIN) -> None:
        """Compute the likelihood at the spline's maximum, and perhaps at the interval's ends."""
        for _ in range(MOST_ROUNDS):
            values, logs = self.smooth()
            top = max(self._known.values())
            wanted = [float(values[logs.argmax()])] if logs.max() > top + gain else []
            if ends and not wanted:
                near = self.points[np.abs(self.points - top + self.drop) < END_ERROR].index
                low, high = self.interval()
                wanted = [low] * (not any(near < self.best)) + [high] * (not any(near > self.best))
            if not set(wanted) - set(self._known):
                return
            self.compute(wanted)

    def interval(self) -> tuple[float, float]:
        """The lowest and the highest value that the likelihood-ratio test accepts."""
        values, logs = self.smooth()
        points = self.points
        limit = points.max() - self.drop
        # Beyond a point that is rejected, a spline may swing up again where the likelihood does not.
        first, last = np.flatnonzero(points >= limit)[[0, -1]]
        low, high = points.index[max(first - 1, 0)], points.index[min(last + 1, len(points) - 1)]
        accepted = values[(logs >= limit) & (values >= low) & (values <= high)]
        return float(accepted[0]), float(accepted[-1])
