"""The main plot of a `Tuner`: density against bias, a curve for each method."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from mamothnb.approximation.report import MEASURES, RELATIVE_ERRORS, TIMES, BiasReport
from mamothnb.core.arrays import Floats
from mamothnb.widgets.render.charts import Part, Size, chart, fitting, message, percent
from mamothnb.widgets.render.colors import INK, MUTED, PINK, RED
from mamothnb.widgets.render.labels import beside_nodes, beyond
from mamothnb.widgets.render.layout import CHARACTER, nearest, plot_size, to_pixels
from mamothnb.widgets.render.scene import Axis, Hit, Layer, Lines, Panel, Points, Texts, ghost
from mamothnb.widgets.render.ticks import Ticks, number
from mamothnb.widgets.tuner.layout import LEFT, METHOD_COLORS, density_axis, s_text, size_titles
from mamothnb.widgets.tuner.study import STOPS, Choice, Storage, Study


class Wording(NamedTuple):
    """A measure's name, a shorter one, and how its values are written."""

    name: str
    short: str
    text: Callable[[float], str] = number


WORDINGS = {
    "hitting_error": Wording("error of time to reach", "error of time", percent),
    "relaxation_error": Wording("error of relaxation time", "error of time", percent),
    "rare_error": Wording("error of P(rare set)", "error of P", percent),
    "polymorphic_error": Wording("error of P(polymorphic)", "error of P", percent),
    "mean_fis_error": Wording("error of mean F_IS", "error of F_IS", percent),
    "polymorphic_total_variation": Wording("TV given polymorphism", "TV"),
    "total_variation": Wording("total variation (TV)", "TV"),
    "entry_difference": Wording("summed entry difference", "difference"),
    "g_statistic": Wording("G statistic", "G"),
}
#: A smaller bias is rounding error, and is drawn as none.
ROUNDING = 1e-13
#: A larger relative error, which can be infinite, is drawn at the top, so that the others can be told apart.
CEILING = 100
#: The caption names every error above this, or above the plotted one, so that no one number can flatter.
NOTABLE = 0.01


class BiasPlot:
    """All that has been measured so far, with the present choice marked."""

    def __init__(self, study: Study, present: Choice, measure: str, tolerance: float) -> None:
        self.study, self.present, self.measure, self.tolerance = study, present, measure, tolerance
        self.wording = WORDINGS[measure]
        self.ceiling = (
            max(CEILING, 10.0 ** math.ceil(math.log10(tolerance) + 1))
            if measure in RELATIVE_ERRORS
            else 1e300
        )
        measured = sorted(study.measurements.copy().items())
        self.reports = {choice: found.report for choice, found in measured if found.report}
        self.choices = [choice for choice, report in self.reports.items() if self._of(report) >= 0]
        self.densities = np.array([self.reports[choice].density for choice in self.choices])
        self.errors = np.minimum([self.reports[choice][measure] for choice in self.choices], self.ceiling)

    def _of(self, report: BiasReport) -> float:
        return report.get(self.measure, math.nan)

    def storage(self) -> Storage | None:
        """Of the present choice: as measured, or until then as foreseen."""
        if report := self.reports.get(self.present):
            return Storage(report.density, 8 * len(self.study.chain) ** 2 - report.bytes_saved)
        return self.study.sizes.get(self.present)

    def largest(self) -> float:
        """The present choice's largest error, if that is on the same scale as the plotted one and larger."""
        report = self.reports.get(self.present)
        if report is None or self.measure not in RELATIVE_ERRORS or report.worst == self.measure:
            return math.nan
        return min(report[report.worst], self.ceiling) if report[report.worst] > ROUNDING else math.nan

    def axes(self, size: Size, plots: Sequence["BiasPlot"]) -> tuple[Axis, Axis]:
        """For all these plots. Density spans the slider's range, so that this axis stands still."""
        sizes = self.storage(), self.study.sizes.get(Choice(STOPS[-1], self.present.method))
        densities = np.concatenate(
            [[each.density for each in sizes if each], *(at.densities for at in plots)]
        )
        errors = np.concatenate([[self.tolerance, self.largest()], *(plot.errors for plot in plots)])
        powers = np.log10(errors[errors > ROUNDING])
        low, high = math.floor(powers.min() - 0.1), math.ceil(powers.max() + 0.1)
        is_capped = bool((errors >= self.ceiling).any())
        high -= is_capped
        step = math.ceil((high - low) / max(min((size[1] - 100) // 22, 10), 2))
        values = [10.0**power for power in range(high, low - 1, -step)]
        ticks = Ticks(values, list(map(self.wording.text, values)))
        if is_capped:
            ticks = Ticks(values, [f"≥{ticks.texts[0]}", *ticks.texts[1:]])
        if (errors <= ROUNDING).any():
            low -= step
            ticks = Ticks([*values, 10.0**low], [*ticks.texts, "0"])
        name = fitting([self.wording.name, self.wording.short], size[1] - 24)
        y = Axis(10 ** (low - 0.3 * step), 10 ** (high + 0.2 * step), name, True, ticks)
        return density_axis(densities.max(initial=0), size), y

    def caption(self) -> str:
        """The bias of the present choice: the plotted measure, and then the others from the largest down."""
        report = self.reports.get(self.present)
        if report is None:
            return ""
        least = max(np.fmin(NOTABLE, self._of(report)), ROUNDING)
        others = (name for name in RELATIVE_ERRORS if name != self.measure and report.get(name, 0) > least)
        named = [
            f"{WORDINGS[name].name} {_figure(report, name)}"
            for name in sorted(others, key=report.__getitem__)[::-1]
        ]
        words = [
            f"{self.present.method.capitalize()} method: {self.wording.name} {_figure(report, self.measure)}"
        ]
        words[0] += f"; but {', '.join(named[:3])}." if named else "."
        if self.present.method == "balanced" and self.measure not in ("hitting_error", "relaxation_error"):
            words.append("It keeps the long run by construction, so judge it by the times.")
        if self.present.s == 0:
            enough = (
                "That is within the tolerance even at" if self._of(report) <= self.tolerance else "This is"
            )
            words.append(f"{enough} s = 0, which keeps only the few entries that the method never drops.")
        if report.bytes_saved <= 0:
            words.append("This chain is smaller as a dense matrix.")
        return " ".join(words)

    def table(self) -> pd.DataFrame:
        """A row for each choice. Along the curves, only the plotted one of the slow `TIMES` is measured."""
        unplotted = tuple(name.removesuffix("error") for name in TIMES if name != self.measure)
        rows = [
            choice._asdict()
            | {
                name: report[name]
                for name in MEASURES
                if name in report and (choice == self.present or not name.startswith(unplotted))
            }
            for choice, report in self.reports.items()
        ]
        # The fullest row comes first, since it sets the order of the columns.
        rows.sort(key=len, reverse=True)
        if self.present not in self.reports and (storage := self.storage()):
            rows.append({**self.present._asdict(), "density": storage.density})
        return pd.DataFrame(rows).set_index(["method", "s"]).sort_index()

    def heights(self, y: Axis) -> Floats:
        """The errors, with those that are none at the tick for 0."""
        assert y.ticks is not None
        return np.where(self.errors > ROUNDING, self.errors, y.ticks.values[-1])

    def curves(self, y: Axis) -> list[Lines]:
        """A line for each method."""
        owns = {method: [choice.method == method for choice in self.choices] for method in METHOD_COLORS}
        return [
            Lines(
                self.densities[own], self.heights(y)[own], METHOD_COLORS[method], 2, label=method * any(own)
            )
            for method, own in owns.items()
        ]

    def ring(self, y: Axis) -> Points:
        """The mark of the present choice."""
        here = [choice == self.present for choice in self.choices]
        return Points(self.densities[here], self.heights(y)[here], "none", 7.5, INK, 2, label="present")

    def part(self, size: Size, unmeasured: str, pinned: "BiasPlot | None") -> Part:
        """`unmeasured` is shown in place of the curves while there are none."""
        x, y = self.axes(size, [self, pinned] if pinned else [self])
        heights, curves, storage = self.heights(y), self.curves(y), self.storage()
        at, largest = [storage.density] if storage else [], self.largest()
        is_undefined = any(self.measure in report for report in self.reports.values())
        layers: list[Layer] = [Lines(np.c_[at, at], [[y.start, y.end]], MUTED, 1)]
        if pinned:
            layers += map(ghost, pinned.curves(y) if pinned.study is not self.study else [])
            layers.append(ghost(pinned.ring(y), "pinned"))
        layers += [
            *curves,
            *(Points(curve.x, curve.y, curve.color, 3.5) for curve in curves),
            self.ring(y),
            Points(at, largest, RED, 5, label="largest error" * (not math.isnan(largest))),
            Lines([x.start, x.end], self.tolerance, PINK, 1.5, label="tolerance"),
            message(x, y, "" if self.choices else "undefined for this chain" if is_undefined else unmeasured),
        ]

        def probe(at_x: float, at_y: float) -> Hit | None:
            place = nearest(panel, self.densities, heights, at_x, at_y, reach=24)
            if place is None:
                return None
            choice, density = self.choices[place], self.densities[place]
            report = self.reports[choice]
            text = f"{choice.method}, s = {s_text(choice.s)}: density {percent(density)}"
            text += f", {self.wording.name} {_figure(report, self.measure)}"
            ring = _pixels(panel, density, heights[place]) + 7.5 * np.exp(1j * np.linspace(0, 2 * np.pi, 25))
            return Hit(text, choice, _units(panel, ring))

        titles = size_titles(self.present.s, storage, len(self.study.chain))
        panel = chart(x, y, layers, size, titles, probe, left=LEFT)
        labels = self._labels(panel, heights)
        return Part(replace(panel, layers=[*panel.layers, labels]), self.caption(), self.table)

    def _labels(self, panel: Panel, heights: Floats) -> Texts:
        """The s of the present method at 0.9, 0.99 and so on, wherever it touches no line, point or label."""
        decades = [Choice(s, self.present.method) for s in STOPS[3::4]]
        places = [place for place, choice in enumerate(self.choices) if choice in decades]
        texts, obstacles = [s_text(self.choices[place].s) for place in places], [np.empty(0)]
        for layer in panel.layers:
            if isinstance(layer, Lines | Points) and len(corners := _pixels(panel, layer.x, layer.y)):
                obstacles.append(corners)
                if isinstance(layer, Lines):
                    along = np.r_[0, np.cumsum(np.abs(np.diff(corners)))]
                    obstacles.append(np.interp(np.arange(0, along[-1], 5), along, corners))
        nodes = _pixels(panel, self.densities[places], heights[places])
        halves = np.array([CHARACTER * len(text) / 2 + 6j for text in texts])
        directions, corner = np.full(len(nodes), np.exp(0.25j * np.pi)), complex(*plot_size(panel))
        centres = beside_nodes(nodes, directions, 3, halves, np.concatenate(obstacles), corner)
        # A label that is far from its point, or nearer to another, would mislead.
        gaps = np.abs(beyond(_pixels(panel, self.densities, heights)[:, None] - centres, halves))
        own = np.abs(beyond(nodes - centres, halves))
        centres[~(own <= np.minimum(gaps.min(axis=0, initial=np.inf) + 2, 17))] = np.nan
        return Texts(*_units(panel, centres), texts, MUTED, 11)


def _pixels(panel: Panel, x: object, y: object) -> Floats:
    """Points as complex numbers of pixels, without those that are undefined."""
    across, up = to_pixels(panel, np.asarray(x), np.asarray(y))
    points = np.ravel(across + 1j * up)
    return points[~np.isnan(points)]


def _units(panel: Panel, points: Floats) -> tuple[list[float], list[float]]:
    width, height = plot_size(panel)
    return list(map(panel.x.value, points.real / width)), list(map(panel.y.value, points.imag / height))


def _figure(report: BiasReport, measure: str) -> str:
    return (
        WORDINGS[measure].text(0 if report[measure] <= ROUNDING else report[measure])
        if measure in report
        else "…"
    )
