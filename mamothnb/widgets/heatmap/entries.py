"""What the cells of a heat map hold, and on which scale they are coloured."""

import math
from abc import ABC, abstractmethod

import numpy as np

from mamothnb.core.arrays import Floats, Mask, Positions
from mamothnb.core.chain import MarkovChain, cached
from mamothnb.core.errors import InputError
from mamothnb.widgets.base.settings import Snapshot
from mamothnb.widgets.budget.memory import recent
from mamothnb.widgets.color_bar import colored, limits_of
from mamothnb.widgets.heatmap.axes import Stretch
from mamothnb.widgets.heatmap.pooling import pool
from mamothnb.widgets.render.colors import ColorScale
from mamothnb.widgets.render.ticks import Ticks, number, power_of_ten, round_values

LN10 = math.log(10)
#: The automatic colour range of the log scales, in powers of ten.
FEWEST_DECADES, MOST_DECADES = 6, 40


class Entries(ABC):
    """A number for each transition in a window. Arrays have a row for each run of targets."""

    #: The cells in the units of the colour scale. NaN is hatched.
    values: Floats
    scale: ColorScale
    #: The ends of the scale, as `vmin` and `vmax` would give them.
    limits: tuple[float, float]
    #: Whether some entries were not looked at.
    sampled = False
    #: What NaN stands for.
    hatched = "zero"

    @abstractmethod
    def texts(self, cells: Mask) -> list[str]:
        """The numbers to write in these cells."""

    @abstractmethod
    def largest(self, targets: Positions, sources: Positions) -> tuple[int, int, str]:
        """The target and source of the entry that stands for these, and its read-out."""

    @abstractmethod
    def numbers(self) -> Floats:
        """The cells, for a table."""

    @abstractmethod
    def meaning(self, line: str) -> str:
        """The caption's first sentence, where a state's transitions lie in a "row" or a "column"."""


class Probabilities(Entries):
    """The matrix itself. Its scale suits all of it, so that colours keep their meaning during a zoom."""

    def __init__(self, settings: Snapshot, targets: Stretch, sources: Stretch) -> None:
        self.chain = chain = settings.chain
        self.targets, self.sources, self.transform = targets, sources, settings.transform
        self.logs, self.sampled = recent(
            chain,
            "pooled" if settings.window else "pooled whole",
            (
                settings.order,
                settings.sets,
                *((each.first, each.last, each.run) for each in (targets, sources)),
            ),
            lambda: pool(chain, targets.states, sources.states, targets.run, sources.run),
            kept=5,
        )
        self.values = np.where(np.isneginf(self.logs), np.nan, self._transformed(self.logs))
        decades, ceiling = automatic_range(chain)
        if self.transform == "linear":
            self.limits = limits_of(settings, 0, settings.ceiling or ceiling, log=False)
            scale = ColorScale("probability", *self.limits)
        else:
            scale = self._log_scale(settings, settings.decades or decades)
        self.scale = colored(scale, settings, self.values)

    def _transformed(self, logs: Floats) -> Floats:
        logs = np.minimum(logs, 0)
        if self.transform == "linear":
            return np.exp(np.maximum(logs, -50))
        with np.errstate(divide="ignore"):
            return (logs - np.log(-np.expm1(logs)) if self.transform == "logit" else logs) / LN10

    def _log_scale(self, settings: Snapshot, decades: float) -> ColorScale:
        is_logit = self.transform == "logit"
        low, high = -decades, min(decades, 6) if is_logit else 0
        # The scale may reach further down than a float does.
        floor = 10.0 ** max(low, -300)
        usual = (floor / (1 + floor), 1 / (1 + 10.0**-high)) if is_logit else (floor, 1.0)
        self.limits = limits_of(settings, *usual, log=True)
        if self.limits[1] > 1 or (is_logit and self.limits[1] == 1):
            raise InputError(
                f"vmax={settings.vmax:g} is not on the {self.transform} scale of probabilities. "
                "Give less than 1, or use the linear scale."
            )
        given = self._transformed(np.log(self.limits)).round(12).tolist()
        low, high = low if settings.vmin is None else given[0], high if settings.vmax is None else given[1]
        if is_logit:
            return ColorScale("logit: log10 of p / (1 − p)", low, high)
        marks = round_values(low, high, 8, whole=True) if high - low >= 2 else [low, high]
        ticks = Ticks(marks, [power_of_ten(mark) for mark in marks])
        return ColorScale("probability (log scale)", low, high, ticks=ticks)

    def texts(self, cells: Mask) -> list[str]:
        return [power_of_ten(log / LN10, 2) for log in self.logs[cells]]

    def largest(self, targets: Positions, sources: Positions) -> tuple[int, int, str]:
        logs = self.chain.matrix.log_block(targets, sources)
        row, column = np.unravel_index(logs.argmax(), logs.shape)
        target, source = int(targets[row]), int(sources[column])
        reading = power_of_ten(min(logs[row, column], 0) / LN10, 6)
        if (observed := self.chain.observations) is not None:
            seen, total = (number(count, 9) for count in observed.seen(target, source))
            gaps = "" if observed.pairs.are_single_steps else ", between visits of any gap"
            reading += f" · seen {seen} of {total} times{gaps}"
        return target, source, reading

    def numbers(self) -> Floats:
        if self.targets.run * self.sources.run > 1:
            return np.exp(self.logs)
        return self.chain.matrix.block(self.targets.states, self.sources.states)

    def meaning(self, line: str) -> str:
        return f"Each {line} shows where one state goes next."


def automatic_range(chain: MarkovChain) -> tuple[float, float]:
    """The powers of ten that the log scales span, and the top of the linear scale.

    Both follow typical entries, so that a few extreme ones cannot flatten the picture.
    """

    def compute() -> tuple[float, float]:
        size = len(chain)
        sources = np.linspace(0, size - 1, min(size, max(1_000_000 // size, 7), 200)).round().astype(np.intp)
        # The first and last states are often absorbing, and far from typical.
        logs = chain.matrix.log_block(None, sources if len(sources) == size else sources[1:-1]) / LN10
        depths = -logs[np.isfinite(logs)]
        decades = min(depths.max(), np.clip(np.median(depths), FEWEST_DECADES, MOST_DECADES))
        peaks = 10 ** logs.max(axis=0)
        ceiling = peaks.max() if size <= 40 else 2.5 * np.median(peaks)
        return max(math.ceil(decades), 1), min(float(f"{ceiling * 1.05:.2g}"), 1)

    return cached(chain, "colour range", compute)
