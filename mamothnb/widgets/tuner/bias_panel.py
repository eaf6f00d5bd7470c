"""The main plot of a `Tuner`: density against bias, a curve for each method."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from mamothnb.approximation.report import BiasReport
from mamothnb.core.arrays import Floats
from mamothnb.widgets.render.colors import GREEN, INK, MUTED
from mamothnb.widgets.render.layout import nearest, plot_size, to_pixels
from mamothnb.widgets.render.scene import Axis, Hit, Layer, Lines, Panel, Points, Texts
from mamothnb.widgets.render.ticks import Ticks, number
from mamothnb.widgets.render.viewport import Viewport, uncrowded
from mamothnb.widgets.tuner.layout import (
    MARGINS,
    METHOD_COLORS,
    WIDTH,
    Part,
    density_axis,
    message,
    percent,
    size_title,
)
from mamothnb.widgets.tuner.study import STOPS, Choice, Size, Study


class Wording(NamedTuple):
    """A measure's short name, and how its values are written."""

    name: str
    text: Callable[[float], str] = number


WORDINGS = {
    "polymorphic_error": Wording("error of P(polymorphic)", percent),
    "mean_fis_error": Wording("error of mean F_IS", percent),
    "polymorphic_total_variation": Wording("TV given polymorphism"),
    "total_variation": Wording("total variation (TV)"),
    "entry_difference": Wording("summed entry difference"),
    "g_statistic": Wording("G statistic"),
}
#: The caption gives all of these, so that no one number can flatter.
HEADLINES = ("polymorphic_error", "mean_fis_error", "total_variation")
#: A smaller bias is rounding error, and is drawn as none.
ROUNDING = 1e-13


class BiasPlot:
    """All that has been measured so far, with the present choice marked."""

    def __init__(self, study: Study, present: Choice, measure: str, tolerance: float) -> None:
        self.study, self.present, self.measure, self.tolerance = study, present, measure, tolerance
        self.wording = WORDINGS[measure]
        self.reports = {
            choice: found.report
            for choice, found in sorted(study.measurements.copy().items())
            if found.report
        }
        self.choices = [choice for choice, report in self.reports.items() if math.isfinite(report[measure])]
        self.densities = np.array([self.reports[choice].density for choice in self.choices])
        self.errors = np.array([self.reports[choice][measure] for choice in self.choices])

    def size(self) -> Size | None:
        """Of the present choice: as measured, or until then as foreseen."""
        if report := self.reports.get(self.present):
            return Size(report.density, 8 * len(self.study.chain) ** 2 - report.bytes_saved)
        return self.study.sizes.get(self.present)

    def axes(self) -> tuple[Axis, Axis]:
        """Density spans the slider's range, so that this axis stands still."""
        sizes = self.size(), self.study.sizes.get(Choice(STOPS[-1], self.present.method))
        x = density_axis(max([*self.densities, *(size.density for size in sizes if size)], default=1))
        powers = np.log10([*self.errors[self.errors > ROUNDING], self.tolerance])
        low, high = math.floor(powers.min() - 0.1), math.ceil(powers.max() + 0.1)
        step = math.ceil((high - low) / 5)
        values = [10.0**power for power in range(high, low - 1, -step)]
        ticks = Ticks(values, list(map(self.wording.text, values)))
        if (self.errors <= ROUNDING).any():
            low -= step
            ticks = Ticks([*values, 10.0**low], [*ticks.texts, "0"])
        return x, Axis(10 ** (low - 0.3 * step), 10 ** (high + 0.1), self.wording.name, True, ticks)

    def caption(self) -> str:
        """The bias of the present choice."""
        report = self.reports.get(self.present)
        if report is None:
            return ""
        shown = [name for name in dict.fromkeys([self.measure, *HEADLINES]) if name in report]
        figures = ", ".join(f"{WORDINGS[name].name} {_figure(report, name)}" for name in shown)
        futile = " This chain is smaller as a dense matrix." * (report.bytes_saved <= 0)
        return f"{self.present.method.capitalize()} method: {figures}.{futile}"

    def table(self) -> pd.DataFrame:
        rows = [{**choice._asdict(), **report} for choice, report in self.reports.items()]
        if self.present not in self.reports and (size := self.size()):
            rows.append({**self.present._asdict(), "density": size.density})
        return pd.DataFrame(rows).set_index(["method", "s"]).sort_index()

    def part(self, height: int, unmeasured: str) -> Part:
        """`unmeasured` is shown in place of the curves while there are none."""
        x, y = self.axes()
        assert y.ticks is not None
        heights = np.where(self.errors > ROUNDING, self.errors, y.ticks.values[-1])
        bare = Panel(x, y, [], (WIDTH, height), MARGINS)
        viewport = Viewport((0, 1, 0, 1), *plot_size(bare))
        size, here = self.size(), [choice == self.present for choice in self.choices]
        at = [size.density] if size else []
        layers: list[Layer] = [
            Lines(np.c_[at, at], [[y.start, y.end]], MUTED, 1),
            *(layer for method in METHOD_COLORS for layer in self._curve(method, heights)),
            Points(self.densities[here], heights[here], "none", 7.5, INK, 2, label="present s"),
            Lines([x.start, x.end], self.tolerance, GREEN, 1.2, dashed=True, label="tolerance"),
            self._labels(bare, heights),
            message(x, y, "" if self.choices else "undefined for this chain" if self.reports else unmeasured),
        ]

        def probe(at_x: float, at_y: float) -> Hit | None:
            place = nearest(bare, self.densities, heights, at_x, at_y, reach=24)
            if place is None:
                return None
            choice, density = self.choices[place], self.densities[place]
            centre = viewport.pixels(x.fraction(density), y.fraction(heights[place]))
            ring = viewport.units(centre + 7.5 * np.exp(1j * np.linspace(0, 2 * np.pi, 25)))
            error = f"{self.wording.name} {_figure(self.reports[choice], self.measure)}"
            text = f"{choice.method}, s = {choice.s}: density {percent(density)}, {error}"
            return Hit(text, choice, (list(map(x.value, ring[0])), list(map(y.value, ring[1]))))

        title = size_title(self.present.s, size, len(self.study.chain))
        panel = Panel(x, y, layers, bare.size, MARGINS, title, probe=probe)
        return Part(panel, self.caption(), self.table)

    def _curve(self, method: str, heights: Floats) -> list[Layer]:
        own = [choice.method == method for choice in self.choices]
        x, y = self.densities[own], heights[own]
        return [
            Lines(x, y, METHOD_COLORS[method], 2, label=method * any(own)),
            Points(x, y, METHOD_COLORS[method], 3.5),
        ]

    def _labels(self, panel: Panel, heights: Floats) -> Texts:
        """The whole nines of the present method, as far as they do not touch."""
        nines = [Choice(s, self.present.method) for s in STOPS[3::4]]
        places = [place for place, choice in enumerate(self.choices) if choice in nines]
        x, y, texts = self.densities[places], heights[places], [str(self.choices[at].s) for at in places]
        across, up = to_pixels(panel, x, y)
        shown = uncrowded(across + 1j * up, texts, 13)
        return Texts(x[shown], y[shown], [texts[at] for at in shown], MUTED, 11, "start", offset=(8, 10))


def _figure(report: BiasReport, measure: str) -> str:
    return WORDINGS[measure].text(0 if report[measure] <= ROUNDING else report[measure])
