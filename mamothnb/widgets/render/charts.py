"""What the views that are made of charts share: dividing the room, titles that fit, and shaded chances."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mamothnb.core.arrays import Floats, Integers
from mamothnb.widgets.render.colors import FAINT, MUTED, PAPER, SHADES, ColorScale, make_palette
from mamothnb.widgets.render.layout import CHARACTER, margins_of, plot_size
from mamothnb.widgets.render.room import NARROWEST_PANEL, Room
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
    Texts,
    band,
)
from mamothnb.widgets.render.ticks import Ticks, number, round_values

Size = tuple[int, int]
Probe = Callable[[float, float], Hit | None]
#: Whatever is exact has this colour, a blue that shows on dark pages too.
EXACT = "#2b8fd0"
#: That blue fading out, so that the page shows through in either theme.
BLUES = make_palette("Blues")
BLUES[:SHADES] = np.c_[
    np.tile(list(bytes.fromhex(EXACT[1:])), (SHADES, 1)), 255 * np.linspace(0, 1, SHADES) ** 1.6
]
#: The mean width of a character of a title.
BOLD_CHARACTER = 6.3
#: A title and a legend may take this share of a panel's height.
LEGEND_SHARE = 0.42
#: The strips for the chances of loss and fixation, and the gap before each, as shares of the frequency axis.
STRIP, GAP = 0.17, 0.025


class Part(NamedTuple):
    """A panel, the sentence that explains it, and its numbers."""

    panel: Panel
    caption: str
    table: Callable[[], pd.DataFrame]


def scene_of(parts: Sequence[Part], columns: int, opening: str = "", **facts: object) -> Scene:
    """The parts together, with the first one's numbers."""
    sentences = dict.fromkeys([opening, *(part.caption for part in parts)])
    caption = " ".join(filter(None, sentences))
    return Scene([part.panel for part in parts], parts[0].table, caption, columns, facts)


def divide(room: Room, widest: Sequence[float]) -> tuple[int, list[Size]]:
    """The panels in a row, and each one's size. A panel that needs only so much width leaves the rest."""
    stacked = len(widest) == 2 and min(widest) == math.inf and room.width < 2 * NARROWEST_PANEL
    columns = 1 if stacked else min(len(widest), 2)
    height = room.height // math.ceil(len(widest) / columns)
    widths = []
    for first in range(0, len(widest), columns):
        row = widest[first : first + columns]
        narrow = int(min(*row, room.width / 2))
        pair = [narrow, room.width - narrow] if row[0] <= row[-1] else [room.width - narrow, narrow]
        widths += pair if len(row) == 2 else [room.width]
    return columns, [(width, height) for width in widths]


def fitting(wordings: Sequence[str], pixels: float, character: float = CHARACTER) -> str:
    """The first of these ever shorter wordings that fits, or else the start of the last."""
    most = max(int(pixels / character), 2)
    return next((words for words in wordings if len(words) <= most), wordings[-1][: most - 1] + "…")


def chart(
    x: Axis,
    y: Axis,
    layers: Sequence[Layer],
    size: Size,
    titles: Sequence[str],
    probe: Probe | None = None,
    *,
    left: int = 58,
    right: int = 18,
) -> Panel:
    """A panel with the longest of the titles that fits. A legend that would squeeze the plot is left out."""
    left, right = min(left, size[0] // 2), min(right, size[0] // 4)
    title = fitting(titles, size[0] - left - 2, BOLD_CHARACTER)
    panel = Panel(x, y, layers, size, title=title, probe=probe)
    # The legend's rows are counted for the usual left margin, so a wider one counts as a narrower panel.
    top = margins_of(replace(panel, size=(size[0] - left + 62, size[1]))).top
    if top > LEGEND_SHARE * size[1]:
        unlabelled = [
            replace(layer, label="") if isinstance(layer, Lines | Polygons | Points) else layer
            for layer in layers
        ]
        panel, top = replace(panel, layers=unlabelled), 26
    panel = replace(panel, margins=Margins(left, right, min(40, size[1] // 2), top))
    width, height = plot_size(panel)
    x = _thinned(replace(x, label=fitting([x.label], width + 2 * right)), width, across=True)
    y = _thinned(replace(y, label=fitting([y.label], height + 64)), height, across=False)
    return replace(panel, x=x, y=y)


def _thinned(axis: Axis, length: float, *, across: bool) -> Axis:
    """The axis without those of its own ticks whose words would touch an earlier one's."""
    if axis.ticks is None:
        return axis
    places, texts = axis.fraction(axis.ticks.values) * length, axis.ticks.texts
    halves = np.array([CHARACTER * len(text) / 2 + 2 if across else 5.5 for text in texts])
    kept: list[int] = []
    for at, place in enumerate(places):
        if (np.abs(places[kept] - place) >= halves[kept] + halves[at]).all():
            kept.append(at)
    return replace(axis, ticks=Ticks([axis.ticks.values[at] for at in kept], [texts[at] for at in kept]))


def message(x: Axis, y: Axis, words: str) -> Texts:
    """Words in the middle of a plot that has nothing else to show."""
    return Texts([x.value(0.5)] * bool(words), y.value(0.7), [words], MUTED, 13)


def time_axis(last: int, unit: str, width: float) -> Axis:
    """From 0 to the last step, for a panel of this width."""
    values = round_values(0, last, int((width - 76) / (30 + 7 * len(number(last)))), whole=True)
    return Axis(0, last, unit, ticks=Ticks(values, list(map(number, values))))


def percent(share: float) -> str:
    """A share such as 7.66% or 0.0002%."""
    text = number(100 * share)
    return text + "%" * (text != "undefined")


def percent_axis(highest: float, label: str, length: float) -> Axis:
    """From nothing to a little past this share, for a plot of this length."""
    end = 1.05 * (highest or 1)
    shares = [share for share in round_values(0, end, min(int(length / 45), 8)) if share <= 1]
    return Axis(0, end, label, ticks=Ticks(shares, list(map(percent, shares))))


def chance_text(chance: float) -> str:
    """A percentage that never rounds a near certainty to 100%, or a small chance to 0%."""
    if 0 < chance < 1e-4:
        return "< 0.01%"
    return "> 99.9%" if 0.999 < chance < 1 - 1e-12 else percent(chance)


def shading(
    times: Integers, stride: float, chances: Floats, bottom: float, top: float, darkest: float
) -> list[Layer]:
    """Chances as shades of blue, a row of them for each time, with a key to two of the shades."""
    scale = ColorScale("", darkest / 500, darkest, log=True, palette=BLUES)
    codes = scale.codes(np.nan_to_num(chances[:, ::-1].T))
    layers: list[Layer] = [Image(codes, BLUES, (times[0] - stride / 2, times[-1] + stride / 2, bottom, top))]
    for power in (-1, 0):
        key = 10.0 ** (math.floor(math.log10(min(1.4 * darkest, 0.99))) + power)
        opacity = BLUES[scale.codes(key), 3] / 255
        layers.append(Polygons([], [], EXACT, opacity, label=f"{percent(key)} chance"))
    return layers


class Strips(NamedTuple):
    """Strips below and above a range of allele frequencies, which fill as A is lost and fixed."""

    low: float = 0.0
    high: float = 1.0

    def heights(self, lost: ArrayLike, fixed: ArrayLike) -> Floats:
        """Where these chances lie on the frequency axis, as two rows."""
        span = self.high - self.low
        below, above = (span * (GAP + STRIP * np.asarray(chance)) for chance in (lost, fixed))
        return np.array([self.low - below, self.high + above])

    def axis(self) -> Axis:
        """The frequencies, with a word for each strip."""
        shares = np.linspace(0, 1, 5)[[0, 4, 2, 1, 3]] if self == Strips() else round_values(*self, 4)
        ticks = Ticks([*self.heights(0.55, 0.55), *shares], ["lost", "fixed", *map(number, shares)])
        foot, top = self.heights(1, 1)
        return Axis(foot, top, "frequency of A", ticks=ticks)

    def layers(self, last: int, times: Integers, lost: Floats, fixed: Floats) -> list[Layer]:
        """Both strips up to the last time, filled as far as the chances are known."""
        layers: list[Layer] = []
        for empty, full, now in zip(
            self.heights(0, 0), self.heights(1, 1), self.heights(lost, fixed), strict=True
        ):
            layers += [
                band([0, last], empty, full, PAPER, opacity=1),
                band([0, last], empty, full, FAINT, opacity=0.5),
                band(times, empty, now, EXACT, opacity=0.85),
            ]
        return layers


def relief_panel(chances: pd.DataFrame, label: str, words: Callable[..., str]) -> Panel:
    """A table of times by classes as columns, at so few of both that each can be seen."""
    side = min(chances.shape[1] - 1, 40) or 1
    rows = np.unique(np.linspace(0, len(chances) - 1, max(side, 10) + 1).round().astype(int))[1:]
    columns = np.unique(np.linspace(0, chances.shape[1] - 1, side + 1).round().astype(int))
    # A column is as wide as it is deep, so both axes count columns.
    x, y = np.meshgrid(np.arange(len(columns), dtype=float), np.arange(len(rows)) + 1.0)
    values, last = chances.to_numpy()[np.ix_(rows, columns)], int(chances.index[-1])
    scale = ColorScale(label, 1e-4, 1, log=True)
    relief = Relief(x.ravel(), y.ravel(), np.where(values > scale.low, values, np.nan).ravel(), 0.85)
    named = np.unique(np.linspace(0, len(columns) - 1, 3 if len(columns) > 10 else 10).round().astype(int))
    classes = Ticks(named.tolist(), [words(chances.columns[columns[at]]) for at in named])
    times = round_values(0, last, 5, whole=True)
    steps = Ticks([len(rows) * time / last for time in times], list(map(number, times)))
    return Panel(
        Axis(-0.5, len(columns) - 0.5, str(chances.columns.name), ticks=classes),
        Axis(0, len(rows) + 0.5, str(chances.index.name), ticks=steps),
        [],
        colorbar=scale,
        relief=lambda: relief,
    )
