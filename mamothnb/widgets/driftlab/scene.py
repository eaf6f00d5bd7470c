"""The picture of a `DriftLab`: random runs over the exact answer."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mamothnb.core.arrays import Floats
from mamothnb.core.errors import ConvergenceError, PrecisionWarning, TooLargeError, warn
from mamothnb.genetics.definetti import isocurve, nearest_position, to_plane
from mamothnb.genetics.fixation import Fate, exact_fate, random_runs
from mamothnb.genetics.forecast import QUANTILES, forecast
from mamothnb.widgets.base.memory import recent
from mamothnb.widgets.driftlab.tally import EXACT, UNKNOWN, chance_text, tally_panel, tally_table
from mamothnb.widgets.render.colors import (
    FAINT,
    INK,
    MUTED,
    ORANGE,
    PAPER,
    SHADES,
    ColorScale,
    make_palette,
)
from mamothnb.widgets.render.scene import (
    Axis,
    Hit,
    Image,
    Layer,
    Lines,
    Margins,
    Panel,
    Points,
    Polygons,
    Relief,
    Scene,
    band,
)
from mamothnb.widgets.render.ticks import Ticks, number, round_values
from mamothnb.widgets.render.triangle_frame import TriangleFrame

PANELS = ("frequency", "tally", "triangle", "fis")
WIDTH, HEIGHT, TALLY_WIDTH, TRIANGLE_SIDE = 570, 256, 140, 178
#: More than this would be a blur, and slow to send.
MOST_GENERATIONS_DRAWN, MOST_RUNS_DRAWN = 500, 40
#: The strips above and below the frequencies, which show the chance of being fixed and lost.
GAP, STRIP = 0.025, 0.17
#: Up to this many states, elimination is worth the wait where a Krylov solve fails.
ELIMINATED_STATES = 5151
RELIEF_SIDE = 40
#: One blue that fades out, so that the page shows through in either theme.
BLUES = make_palette("Blues")
BLUES[:SHADES] = np.c_[
    np.tile(list(bytes.fromhex(EXACT[1:])), (SHADES, 1)), 255 * np.linspace(0, 1, SHADES) ** 1.6
]


class Run(NamedTuple):
    """What a click on a run chooses. Runs are counted from 1."""

    number: int


class LabPicture:
    """Works out the scenes for one snapshot of a `DriftLab`'s settings."""

    def __init__(self, settings: Any, lesson: str) -> None:
        self.settings, self.lesson = settings, lesson
        self.chain, self.start, self.N = chain, start, _ = settings.chain, settings.selected, settings.N
        last, count, seed = settings.generations, settings.runs, settings.seed
        self.times = times = np.linspace(0, last, min(last, MOST_GENERATIONS_DRAWN) + 1).round().astype(int)
        self.exact = recent(chain, "forecast", (start, last), lambda: forecast(chain, start, times), kept=1)
        self.runs = recent(
            chain,
            "runs",
            (start, last, count, seed),
            lambda: random_runs(chain, start, times, count, seed),
            kept=1,
        )
        self.frequencies, self.heights = to_plane(self.runs.counts / self.N)
        self.followed = [settings.run - 1] if settings.run is not None and settings.run <= count else []
        self.x = Axis(0, last, "generation", ticks=_generation_ticks(last, 5))

    def scenes(self) -> Iterator[Scene]:
        """Under strong selection the exact fate takes longer than all the rest, and follows it."""
        fate = self._fate("krylov")
        if fate is UNKNOWN and len(self.chain) <= ELIMINATED_STATES:
            yield self.scene(fate, "…")
            fate = self._fate("gth")
        if fate is UNKNOWN:
            warn(
                "Fixation is too hard to resolve here. Try a smaller N or weaker selection.", PrecisionWarning
            )
        yield self.scene(fate, "unknown")

    def _fate(self, method: str) -> Fate:
        def solve() -> Fate:
            try:
                return exact_fate(self.chain, self.start, method)
            except (ConvergenceError, TooLargeError):
                return UNKNOWN

        return recent(self.chain, "fate", (self.start, method), solve)

    def scene(self, fate: Fate, missing: str) -> Scene:
        tally = tally_panel(fate, self.runs, (TALLY_WIDTH, HEIGHT), missing)
        triangle = self.triangle()
        tables = self.tables(fate)
        panels = [self.frequency(), tally, triangle, self.fis((WIDTH - triangle.size[0], triangle.size[1]))]
        return Scene(
            panels, tables["frequency"], self.caption(), facts={"tables": tables, "relief": self.relief}
        )

    def caption(self) -> str:
        words = [self.lesson, "Blue is exact; each orange line is one random population."]
        if self.settings.runs > MOST_RUNS_DRAWN:
            words.append(
                f"{MOST_RUNS_DRAWN} of the {self.settings.runs:,} runs are drawn, and all are counted."
            )
        if self.settings.mu:
            words.append("Mutation undoes fixation and loss, so the tally is of whichever comes first.")
        return " ".join(filter(None, words))

    def _runs(self, x: Floats, y: Floats, opacity: float, label: str = "") -> list[Layer]:
        """`x` and `y` have a column for each run. The followed run stands out."""
        x, y = np.broadcast_arrays(x.T, y.T)
        opacity = min(opacity * math.sqrt(20 / len(y[:MOST_RUNS_DRAWN])), 1)
        name = f"run {self.settings.run}" * bool(label and self.followed)
        return [
            Lines(x[:MOST_RUNS_DRAWN], y[:MOST_RUNS_DRAWN], ORANGE, 1, opacity=opacity, label=label),
            Lines(x[self.followed], y[self.followed], INK, 1, label=name),
        ]

    def _reader(self, runs: Floats, reach: float, y: Axis, exact: Callable[[int], str]) -> Any:
        """Reads out a generation, and the run that is within reach."""

        def probe(at_x: float, at_y: float) -> Hit:
            row = int(np.abs(self.times - at_x).argmin())
            words = f"generation {self.times[row]:,}: {exact(row)}"
            gaps = np.nan_to_num(np.abs(runs[row, :MOST_RUNS_DRAWN] - at_y), nan=np.inf)
            if gaps.min() > reach:
                return Hit(words, None, (self.times[row], [y.start, y.end]))
            run = int(gaps.argmin())
            state = tuple(self.runs.counts[row, run].tolist())
            return Hit(f"{words} · run {run + 1} {state}", Run(run + 1), (self.times, runs[:, run]))

        return probe

    def frequency(self) -> Panel:
        copies, times, rim = self.exact.copies, self.times, GAP + STRIP
        marks = [-GAP - STRIP / 2, 0, 0.25, 0.5, 0.75, 1, 1 + GAP + STRIP / 2]
        texts = ["lost", "0", "0.25", "0.5", "0.75", "1", "fixed"]
        y = Axis(-rim, 1 + rim, "frequency of A", ticks=Ticks(marks, texts))
        scale = ColorScale("", 0.015 / self.N, 7.5 / self.N, log=True, palette=BLUES)
        half_time, half_copy = times[-1] / (len(times) - 1) / 2, 0.25 / self.N
        extent = (-half_time, times[-1] + half_time, half_copy, 1 - half_copy)
        layers: list[Layer] = [Image(scale.codes(copies[:, -2:0:-1].T), BLUES, extent)]
        for words, power in (("exact: ", -1), ("", 0)):
            key = 10.0 ** (math.floor(math.log10(min(1.4 * scale.high, 1))) + power)
            opacity = BLUES[scale.codes(key), 3] / 255
            layers.append(Polygons([], [], EXACT, opacity, label=words + chance_text(key)))
        for edge, step, column in ((-GAP, -STRIP, 0), (1 + GAP, STRIP, -1)):
            there = (self.runs.counts[..., column] == self.N).mean(axis=1)
            layers += [
                band(times[[0, -1]], edge, edge + step, PAPER, opacity=1),
                band(times[[0, -1]], edge, edge + step, FAINT, opacity=0.5),
                band(times, edge, edge + step * copies[:, column], EXACT, opacity=0.85),
                Lines(times, edge + step * there, ORANGE, 1.5),
            ]
        layers += [
            *self._runs(times[:, None], self.frequencies, 0.7, "runs"),
            Lines(times, self.exact.mean_frequency, PAPER, 4, opacity=0.7),
            Lines(times, self.exact.mean_frequency, EXACT, 2, dashed=True, label="mean"),
        ]

        def exact(row: int) -> str:
            lost, fixed = map(chance_text, copies[row, [0, -1]].round(9))
            return f"mean {self.exact.mean_frequency[row]:.3f}, fixed {fixed}, lost {lost}"

        title = f"Allele A in {self.N:,} individual{'s' * (self.N > 1)}, from {self.start}"
        probe = self._reader(self.frequencies, 0.04, y, exact)
        return Panel(
            self.x, y, layers, (WIDTH - TALLY_WIDTH, HEIGHT), Margins(56, 14, 40, 42), title, probe=probe
        )

    def fis(self, size: tuple[int, int]) -> Panel:
        times, (lowest, low, median, high, highest) = self.times, self.exact.fis.T
        reach = 0.55 if np.nanmax(np.abs(self.exact.fis), initial=0) <= 0.4 else 1.05
        y = Axis(-reach, reach, "F_IS")
        all_runs, followed = self._runs(times[:, None], self.runs.fis, 0.25)
        layers = [
            Lines(times[[0, -1]], 0, MUTED, 1),
            all_runs,
            band(times, lowest, low, EXACT, opacity=0.25, label="90%"),
            band(times, high, highest, EXACT, opacity=0.25),
            band(times, low, high, EXACT, opacity=0.55, label="50%"),
            followed,
            Lines([times], [lowest, highest], EXACT, 1.5),
            Lines(times, median, PAPER, 4, opacity=0.7),
            Lines(times, median, EXACT, 2, label="median"),
        ]

        def exact(row: int) -> str:
            if np.isnan(median[row]):
                return "hardly any population still varies"
            return f"median {median[row]:.2f}, 90% in {lowest[row]:.2f} to {highest[row]:.2f}".replace(
                "-", "−"
            )

        x = replace(self.x, ticks=_generation_ticks(times[-1], 4))
        probe = self._reader(self.runs.fis, 0.06 * reach, y, exact)
        return Panel(x, y, layers, size, Margins(52, 16, 40, 42), "F_IS while both alleles last", probe=probe)

    def triangle(self) -> Panel:
        frame, x, y = TriangleFrame(TRIANGLE_SIDE), self.frequencies, self.heights
        all_runs, followed = self._runs(x, y, 0.3)
        layers = [
            all_runs,
            Lines(*isocurve(0), EXACT, 2, label="Hardy–Weinberg"),
            followed,
            Points(x[-1, :MOST_RUNS_DRAWN], y[-1, :MOST_RUNS_DRAWN], ORANGE, 3, INK, 0.7, label="end"),
            Points(x[0, 0], y[0, 0], PAPER, 4.5, INK, 2, label="start"),
        ]

        def probe(at_x: float, at_y: float) -> Hit | None:
            position = int(nearest_position(self.N, at_x, at_y))
            if position < 0:
                return None
            state = self.chain.space.label(position)
            across, up = to_plane(np.divide(state, self.N))
            ring = 0.025 * np.exp(1j * np.linspace(0, 2 * np.pi, 17))
            words = "{} aa, {} aA, {} AA".format(*state)
            return Hit(f"{words} · click to start here", state, (across + ring.real, up + ring.imag))

        return frame.panel(layers, probe=probe)

    def relief(self) -> Panel:
        """The exact distribution after the start, at so few generations and counts that each can be seen."""
        side = min(2 * self.N, RELIEF_SIDE)
        rows = np.unique(np.linspace(0, len(self.times) - 1, side + 1).round().astype(int))[1:]
        counts = np.linspace(0, 2 * self.N, side + 1).round().astype(int)
        # A column is as wide as it is deep, so both axes count columns.
        x, y = np.meshgrid(np.arange(side + 1.0), np.linspace(0, side, len(rows) + 1)[1:])
        values = self.exact.copies[np.ix_(rows, counts)]
        scale = ColorScale("probability of this count of A", 1e-4, 1, log=True)
        relief = Relief(x.ravel(), y.ravel(), np.where(values > scale.low, values, np.nan).ravel(), 0.85)
        times = _generation_ticks(self.times[-1], 5)
        times = times._replace(values=[side * at / self.times[-1] for at in times.values])
        return Panel(
            Axis(-0.5, side + 0.5, "frequency of A", ticks=Ticks([0, side / 2, side], ["0", "0.5", "1"])),
            Axis(0, side + 0.5, "generation", ticks=times),
            [],
            colorbar=scale,
            relief=lambda: relief,
        )

    def tables(self, fate: Fate) -> dict[str, Callable[[], pd.DataFrame]]:
        """Each panel's numbers, and the whole exact distribution."""
        index, exact = pd.Index(self.times, name="generation"), self.exact
        runs = pd.RangeIndex(1, self.settings.runs + 1, name="run")

        def beside_runs(columns: dict[str, Floats], values: Floats) -> pd.DataFrame:
            return pd.DataFrame(columns | {f"run {run}": values[:, run - 1] for run in runs}, index)

        summary = {"mean": exact.mean_frequency, "lost": exact.copies[:, 0], "fixed": exact.copies[:, -1]}
        quantiles = {f"{level:.0%}": values for level, values in zip(QUANTILES, exact.fis.T, strict=True)}
        return {
            "frequency": lambda: beside_runs(summary, self.frequencies),
            "tally": lambda: tally_table(fate, self.runs),
            "triangle": lambda: pd.DataFrame(
                self.runs.counts.reshape(-1, 3),
                pd.MultiIndex.from_product([index, runs]),
                ["aa", "aA", "AA"],
                copy=True,
            ),
            "fis": lambda: beside_runs(quantiles, self.runs.fis),
            "distribution": lambda: pd.DataFrame(
                exact.copies, index, pd.RangeIndex(2 * self.N + 1, name="copies of A"), copy=True
            ),
        }


def _generation_ticks(last: int, count: int) -> Ticks:
    values = round_values(0, last, count, whole=True)
    return Ticks(values, list(map(number, values)))
