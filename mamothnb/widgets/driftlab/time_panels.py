"""The panels of a `DriftLab` that run through the generations: random runs over the exact answer."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mamothnb.core.arrays import Floats
from mamothnb.widgets.driftlab.trial import MOST_GENERATIONS, Trial
from mamothnb.widgets.render.charts import (
    EXACT,
    Probe,
    Size,
    Strips,
    chance_text,
    chart,
    shading,
    time_axis,
)
from mamothnb.widgets.render.colors import GREEN, INK, MUTED, ORANGE, PAPER, PINK, RED
from mamothnb.widgets.render.scene import Axis, Hit, Layer, Lines, Panel, Points, band, ghost


class Run(NamedTuple):
    """What a click on a run chooses. Runs are counted from 1."""

    number: int


def run_lines(trial: Trial, x: Floats, y: Floats, opacity: float, label: str = "") -> tuple[Lines, Lines]:
    """The runs that are drawn, and the one that stands out. `x` and `y` have a column for each run."""
    x, y = np.broadcast_arrays(x.T, y.T)
    opacity = min(opacity * math.sqrt(20 / trial.drawn), 1)
    name = f"run {trial.settings.run}" * bool(label and trial.followed)
    return (
        Lines(x[: trial.drawn], y[: trial.drawn], ORANGE, 1, opacity=opacity, label=label),
        Lines(x[trial.followed], y[trial.followed], INK, 1, label=name),
    )


def _reader(trial: Trial, runs: Floats, reach: float, y: Axis, exact: Callable[[int], str]) -> Probe:
    """Reads out a generation, and the run that is within reach."""

    def probe(at_x: float, at_y: float) -> Hit:
        row = int(np.abs(trial.times - at_x).argmin())
        words = f"generation {trial.times[row]:,}: {exact(row)}"
        gaps = np.nan_to_num(np.abs(runs[row, : trial.drawn] - at_y), nan=np.inf)
        if gaps.min() > reach:
            return Hit(words, None, (trial.times[row], [y.start, y.end]))
        run = int(gaps.argmin())
        state = tuple(trial.runs.counts[row, run].tolist())
        return Hit(f"{words} · run {run + 1} {state}", Run(run + 1), (trial.times, runs[:, run]))

    return probe


def _shades(trial: Trial) -> list[Layer]:
    """The chances of the counts of A between loss and fixation: a picture for each epoch, and one key."""
    times, sizes, stride = trial.times, trial.exact.sizes, max(trial.last / MOST_GENERATIONS, 1)
    layers: list[Layer] = []
    for rows in np.split(np.arange(len(times)), np.flatnonzero(np.diff(sizes)) + 1):
        N = sizes[rows[0]]
        chances = trial.exact.copies[rows, 1 : 2 * N]
        image, *key = shading(times[rows], stride, chances, 0.25 / N, 1 - 0.25 / N, 7.5 / trial.N)
        layers += [image] if layers else [image, *key]
    return layers


def _bottleneck(trial: Trial, y: Axis) -> list[Layer]:
    if trial.settings.bottleneck is None:
        return []
    size, begin, length = trial.settings.bottleneck
    return [
        band([begin - 0.5, begin + length - 0.5], y.start, y.end, RED, opacity=0.15, label=f"N = {size:,}")
    ]


def frequency_panel(trial: Trial, pinned: Trial | None, size: Size) -> Panel:
    """The frequency of A, between strips for the chances that it is lost and fixed."""
    times, exact, N, strips = trial.times, trial.exact, trial.N, Strips()
    layers = [
        *_shades(trial),
        *strips.layers(trial.last, times, *trial.exact_ends()),
        *_bottleneck(trial, strips.axis()),
        Lines([times], strips.heights(*trial.run_ends() / trial.settings.runs), ORANGE, 1.5),
        *run_lines(trial, times[:, None], trial.frequencies, 0.7, "runs"),
        Lines(times, exact.mean_frequency, PAPER, 4, opacity=0.7),
        Lines(times, exact.mean_frequency, EXACT, 2, label="mean"),
    ]
    if real := trial.experiment:
        ends = np.array([real.lost, real.fixed])[:, : trial.now + 1] / real.size
        generations = np.tile(np.arange(ends.shape[1]), 2)
        layers.append(Points(generations, strips.heights(*ends).ravel(), GREEN, 2.5, label=real.name))
    if pinned:
        earlier = np.vstack([pinned.exact.mean_frequency, strips.heights(*pinned.exact_ends())])
        layers.append(ghost(Lines([pinned.times], earlier, INK, 2), "pinned"))

    def words(row: int) -> str:
        lost, fixed = map(chance_text, trial.exact_ends()[:, row].round(9))
        return f"mean {exact.mean_frequency[row]:.3f}, fixed {fixed}, lost {lost}"

    title, y = f"Allele A in {N:,} individual{'s' * (N > 1)}", strips.axis()
    titles = [f"{title}, from {trial.start}", title, f"N = {N:,}"]
    probe = _reader(trial, trial.frequencies, 0.04, y, words)
    return chart(time_axis(trial.last, "generation", size[0]), y, layers, size, titles, probe)


def heterozygosity_panel(trial: Trial, pinned: Trial | None, size: Size) -> Panel:
    """The decay of variation. The share of heterozygotes is drawn too where mating is not random."""
    times, exact, runs = trial.times, trial.exact, trial.run_heterozygosity()
    apart = bool(trial.settings.c or trial.settings.selfing)
    layers: list[Layer] = [
        *run_lines(trial, times[:, None], runs, 0.15)[:1],
        Lines(times, exact.heterozygosity, EXACT, 3, label="exact mean"),
        Lines(times, runs.mean(axis=1), ORANGE, 2, label="mean of the runs"),
    ]
    if apart:
        layers.append(Lines(times, exact.heterozygotes, PINK, 2.5, label="share of heterozygotes"))
    if real := trial.experiment:
        seen = real.heterozygosity[: trial.now + 1]
        layers.append(Points(np.arange(len(seen)), seen, GREEN, 3.5, label=real.name))
    if pinned:
        layers.append(ghost(Lines(pinned.times, pinned.exact.heterozygosity, EXACT, 3), "pinned"))

    def words(row: int) -> str:
        figures = f"exact {exact.heterozygosity[row]:.3f}, runs {runs[row].mean():.3f}"
        if real and times[row] < len(real.heterozygosity):
            figures += f", {real.name} {real.heterozygosity[times[row]]:.3f}"
        return figures + f", heterozygotes {exact.heterozygotes[row]:.3f}" * apart

    y = Axis(0, 1.06 * max(0.5, apart * exact.heterozygotes.max()), "heterozygosity")
    titles = [
        "Heterozygosity, 2p(1 − p): the variation that is left",
        "Heterozygosity, 2p(1 − p)",
        "Variation",
    ]
    layers += _bottleneck(trial, y)
    probe = _reader(trial, runs, 0.008, y, words)
    return chart(time_axis(trial.last, "generation", size[0]), y, layers, size, titles, probe)


def fis_panel(trial: Trial, pinned: Trial | None, size: Size) -> Panel:
    """The quantiles of F_IS among the populations that still vary."""
    times, (lowest, low, median, high, highest) = trial.times, trial.exact.fis.T
    widest = max(np.nanmax(np.abs(each.exact.fis), initial=0) for each in (trial, pinned) if each)
    reach = 0.55 if widest <= 0.4 and trial.now == trial.last else 1.05
    y = Axis(-reach, reach, "F_IS")
    all_runs, followed = run_lines(trial, times[:, None], trial.runs.fis, 0.25)
    layers: list[Layer] = [
        Lines([0, trial.last], 0, MUTED, 1),
        *_bottleneck(trial, y),
        all_runs,
        band(times, lowest, low, EXACT, opacity=0.25, label="middle 90%"),
        band(times, high, highest, EXACT, opacity=0.25),
        band(times, low, high, EXACT, opacity=0.55, label="middle 50%"),
        followed,
        Lines([times], [lowest, highest], EXACT, 1.5),
        Lines(times, median, PAPER, 4, opacity=0.7),
        Lines(times, median, EXACT, 2, label="median"),
    ]
    if pinned:
        layers.append(ghost(Lines([pinned.times], pinned.exact.fis.T[::2], INK, 1.5), "pinned"))

    def words(row: int) -> str:
        if np.isnan(median[row]):
            return "hardly any population still varies"
        return f"median {median[row]:.2f}, 90% in {lowest[row]:.2f} to {highest[row]:.2f}".replace("-", "−")

    probe = _reader(trial, trial.runs.fis, 0.06 * reach, y, words)
    titles = ["F_IS while both alleles last", "F_IS"]
    return chart(time_axis(trial.last, "generation", size[0]), y, layers, size, titles, probe)
