"""The panels of a `DriftLab` on where the populations are: by allele frequency, and in the triangle."""

import math

import numpy as np
from numpy.typing import ArrayLike

from mamothnb.core.arrays import Floats
from mamothnb.genetics.definetti import isocurve, nearest_position, to_plane
from mamothnb.widgets.driftlab.time_panels import run_lines
from mamothnb.widgets.driftlab.trial import Trial
from mamothnb.widgets.render.charts import EXACT, Size, chance_text, chart, percent_axis
from mamothnb.widgets.render.colors import GREEN, INK, ORANGE, PAPER
from mamothnb.widgets.render.scene import Axis, Hit, Layer, Lines, Panel, Points, Polygons, ghost, rectangles
from mamothnb.widgets.render.ticks import Ticks
from mamothnb.widgets.render.triangle_frame import TriangleFrame

#: The most bars between loss and fixation, and how far from these the two bars at the ends stand.
MOST_BARS, APART = 40, 0.06
#: A triangle that is narrower than this many pixels has no room for a legend.
LEGEND_WIDTH = 250


def _gathered(by_copies: ArrayLike, borders: Floats) -> Floats:
    """The shares of loss, of each class between the borders, and of fixation.

    The borders run from 0 to 1 over the counts that vary. A count that a border cuts, as it does in a
    population of another size, is divided between the two classes.
    """
    shares = np.asarray(by_copies) / np.sum(by_copies)
    below = np.interp(borders, np.linspace(0, 1, len(shares) - 1), np.r_[0, np.cumsum(shares[1:-1])])
    return np.r_[shares[0], np.diff(below), shares[-1]]


def histogram_panel(trial: Trial, pinned: Trial | None, size: Size) -> Panel:
    """The populations by their frequency of A, at the generation that is shown."""
    table = trial.table("histogram")
    total = len(table) - 1
    firsts = np.r_[1 : total : math.ceil((total - 1) / MOST_BARS), total]
    borders, edges = (firsts - 1) / (total - 1), (firsts - 0.5) / total
    places = np.r_[-APART, (edges[1:] + edges[:-1]) / 2, 1 + APART]
    halves = 0.45 * np.r_[0.04, np.diff(edges), 0.04]
    series = {name: _gathered(values, borders) for name, values in table.items()}
    layers: list[Layer] = [
        Polygons(*rectangles(places - halves, places + halves, 0, series["exact"]), EXACT, 0.75, "exact"),
        Points(places, np.where(series["runs"] > 0, series["runs"], np.nan), ORANGE, 2.5, label="runs"),
    ]
    if (real := trial.experiment) and trial.now in real.histograms:
        series[real.name] = _gathered(real.histograms[trial.now], borders)
        layers.append(Points(places, series[real.name], GREEN, 4, PAPER, label=real.name))
    if pinned:
        series["pinned"] = _gathered(pinned.present_copies(), borders)
        bars = Polygons(*rectangles(places - halves, places + halves, 0, series["pinned"]))
        layers.append(ghost(bars, "pinned"))
    highest = max(values.max() for values in series.values())
    y = percent_axis(1.04 * highest, "share of populations", size[1] - 70)
    ticks = Ticks([-APART, 1 + APART, 0.5, 0.25, 0.75], ["lost", "fixed", "0.5", "0.25", "0.75"])
    starts, ends = np.r_[0, firsts[:-1], total], np.r_[0, firsts[1:] - 1, total]

    def probe(x: float, _: float) -> Hit:
        at = int(np.abs(places - x).argmin())
        copies = f"{starts[at]}" + f" to {ends[at]}" * int(ends[at] > starts[at])
        figures = ", ".join(f"{name} {chance_text(round(values[at], 9))}" for name, values in series.items())
        outline = rectangles(places[at] - halves[at], places[at] + halves[at], 0, y.end)
        return Hit(f"{copies} of {total} copies are A: {figures}", None, outline)

    now = f"{trial.now:,}"
    titles = [f"Populations of {total // 2:,} at generation {now}", f"Generation {now}"]
    return chart(Axis(-0.1, 1.1, "frequency of A", ticks=ticks), y, layers, size, titles, probe)


def triangle_panel(trial: Trial, pinned: Trial | None, size: Size) -> Panel:
    """The runs among the genotype frequencies."""
    frame, x, y = TriangleFrame.within(size), trial.frequencies, trial.heights
    labelled = frame.size[0] >= LEGEND_WIDTH
    all_runs, followed = run_lines(trial, x, y, 0.3)
    layers: list[Layer] = [
        all_runs,
        Lines(*isocurve(0), EXACT, 2, label="Hardy–Weinberg" * labelled),
        followed,
        Points(x[-1, : trial.drawn], y[-1, : trial.drawn], ORANGE, 3, INK, 0.7, label="end" * labelled),
        Points(x[0, 0], y[0, 0], PAPER, 4.5, INK, 2, label="start" * labelled),
    ]
    if pinned:
        ends = Points(pinned.frequencies[-1, : pinned.drawn], pinned.heights[-1, : pinned.drawn])
        layers.append(ghost(ends, "pinned" * labelled))

    def probe(at_x: float, at_y: float) -> Hit | None:
        position = int(nearest_position(trial.N, at_x, at_y))
        if position < 0:
            return None
        state = trial.chain.space.label(position)
        across, up = to_plane(np.divide(state, trial.N))
        ring = 0.025 * np.exp(1j * np.linspace(0, 2 * np.pi, 17))
        words = "{} aa, {} aA, {} AA".format(*state)
        return Hit(f"{words} · click to start here", state, (across + ring.real, up + ring.imag))

    return frame.panel(layers, probe=probe)
