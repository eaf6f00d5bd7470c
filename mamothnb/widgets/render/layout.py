"""Laying a panel out in pixels, axes, legend and colour bar included, so that both painters show the same.

The origin is the plot's lower left corner; the margins lie at negative and larger coordinates.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mamothnb.core.arrays import Floats
from mamothnb.widgets.render.colors import FAINT, MUTED, SHADES, ColorScale
from mamothnb.widgets.render.scene import (
    Axis,
    Image,
    Layer,
    Lines,
    Margins,
    Panel,
    Points,
    Polygons,
    Texts,
    rectangles,
)
from mamothnb.widgets.render.ticks import Ticks, round_ticks

#: The mean width of a character of small text, and the height of a row of it.
CHARACTER, ROW = 6.2, 16
COLORBAR_WIDTH = 88
#: Renderers choke on coordinates much further off the page than this.
FAR = 1e6


class Shape(NamedTuple):
    """A layer in pixels, with flat arrays."""

    layer: Layer
    clipped: bool


def margins_of(panel: Panel) -> Margins:
    """The panel's own margins, or else those it needs."""
    if panel.margins is not None:
        return panel.margins
    left, bottom = (8, 8) if panel.frame == "none" else (62, 40)
    right = COLORBAR_WIDTH if panel.colorbar else 16
    rows = max((row + 1 for _, _, row in _legend_places(panel, panel.size[0] - left)), default=0)
    return Margins(left, right, bottom, 10 + ROW * (rows + bool(panel.title)))


def plot_size(panel: Panel) -> tuple[int, int]:
    """The width and height within the margins."""
    left, right, bottom, top = margins_of(panel)
    return panel.size[0] - left - right, panel.size[1] - bottom - top


def to_pixels(panel: Panel, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
    """Where these points are drawn."""
    width, height = plot_size(panel)
    x, y = np.broadcast_arrays(panel.x.fraction(x) * width, panel.y.fraction(y) * height)
    return np.clip(x, -FAR, FAR), np.clip(y, -FAR, FAR)


def nearest(panel: Panel, xs: ArrayLike, ys: ArrayLike, x: float, y: float, reach: float = 14) -> int | None:
    """Which of the points is drawn closest to (x, y), if any is within `reach` pixels."""
    (across, up), (at_x, at_y) = to_pixels(panel, xs, ys), to_pixels(panel, x, y)
    distances = np.nan_to_num(np.hypot(across - at_x, up - at_y), nan=np.inf)
    return int(distances.argmin()) if distances.size and distances.min() <= reach else None


def lay_out(panel: Panel) -> list[Shape]:
    """Everything to paint, from the back to the front."""
    width, height = plot_size(panel)
    furniture = [] if panel.frame == "none" else _axes(panel, width, height)
    if panel.colorbar is not None:
        furniture += _colorbar(panel.colorbar, width, height, 70 if panel.frame == "none" else 20)
    if panel.title:
        top = height + margins_of(panel).top
        furniture.append(Texts(0, top - 10, [panel.title], align="start", bold=True))
    furniture += _legend(panel, height)
    return [Shape(flat(layer), False) for layer in furniture] + [
        Shape(project(panel, layer), not isinstance(layer, Texts)) for layer in panel.layers
    ]


def project(panel: Panel, layer: Layer) -> Layer:
    """One layer in pixels."""
    if isinstance(layer, Image):
        (left, right), (bottom, top) = to_pixels(panel, layer.extent[:2], layer.extent[2:])
        return replace(layer, extent=(left, right, bottom, top))
    x, y = to_pixels(panel, layer.x, layer.y)
    return flat(replace(layer, x=x, y=y))


def flat(layer: Layer) -> Layer:
    """The layer with 1-D arrays: rows joined by NaN, and points or texts that have no place left out."""
    if isinstance(layer, Image):
        return layer
    x, y = np.broadcast_arrays(*np.atleast_1d(np.asarray(layer.x, float), np.asarray(layer.y, float)))
    if isinstance(layer, Lines | Polygons):
        if x.ndim == 2:
            x, y = (np.c_[rows, np.full(len(rows), np.nan)].ravel() for rows in (x, y))
        gap = np.isnan(x + y)
        # bqplot cannot end on a gap.
        end = np.flatnonzero(~gap).max(initial=-1) + 1
        return replace(layer, x=np.where(gap, 0, x)[:end], y=np.where(gap, np.nan, y)[:end])
    kept = np.flatnonzero(~np.isnan(x + y)).tolist()
    colors = [layer.color] if isinstance(layer.color, str) else [layer.color[place] for place in kept]
    if isinstance(layer, Points):
        return replace(layer, x=x[kept], y=y[kept], color=colors)
    x, y, texts = x + layer.offset[0], y + layer.offset[1], [layer.texts[place] for place in kept]
    return replace(layer, x=x[kept], y=y[kept], color=colors, texts=texts, offset=(0, 0))


def _ticks(axis: Axis, length: float, spacing: float) -> tuple[Floats, list[str]]:
    ticks: Ticks = axis.ticks or round_ticks(axis.start, axis.end, int(length / spacing), log=axis.log)
    places = axis.fraction(ticks.values) * length
    kept = np.flatnonzero((places > -0.5) & (places < length + 0.5)).tolist()
    return places[kept], [ticks.texts[place] for place in kept]


def _axes(panel: Panel, width: int, height: int) -> list[Layer]:
    (across, x_texts), (up, y_texts) = _ticks(panel.x, width, 55), _ticks(panel.y, height, 32)
    margins = margins_of(panel)

    def rules(x_from: float, x_to: float, y_from: float, y_to: float) -> tuple[Floats, Floats]:
        x = np.r_[np.c_[across, across], np.tile([x_from, x_to], (len(up), 1))]
        return x, np.r_[np.tile([y_from, y_to], (len(across), 1)), np.c_[up, up]]

    if panel.frame == "grid":
        frame = [Lines(*rules(0, width, 0, height), FAINT, 1), Lines([0, 0, width], [height, 0, 0], MUTED, 1)]
    else:
        frame = [Lines(*rules(-4, 0, -4, 0), MUTED, 1), Lines(*rectangles(0, width, 0, height), MUTED, 1.5)]
    below, beside = (CHARACTER * max(map(len, texts), default=0) + 20 for texts in (x_texts, y_texts))
    return [
        *frame,
        Texts(across, -7, x_texts, MUTED, 11, "end", 90)
        if panel.x.upright
        else Texts(across, -13, x_texts, MUTED, 11),
        Texts(-7, up, y_texts, MUTED, 11, "end"),
        Texts(width / 2, -min(below if panel.x.upright else 31, margins.bottom - 9), [panel.x.label]),
        Texts(-min(beside, margins.left - 9), height / 2, [panel.y.label], angle=90),
    ]


def _colorbar(scale: ColorScale, width: int, height: int, clear: int) -> list[Layer]:
    """A bar that stays `clear` pixels short of the height, since a triangle has a name at its corner."""
    left, right = width + 12, width + 24
    length = min(max(height - clear, height / 2), max(300, 0.6 * height))
    bottom, top = (height - length) / 2, (height + length) / 2
    ticks = scale.marks(int(length / 36))
    places = bottom + length * scale.fraction(ticks.values)
    tips = [
        Polygons([left, right, left + 6] if shown else [], [end, end, end + step] if shown else [], color)
        for shown, end, step, color in zip(
            scale.beyond, (bottom, top), (-9, 9), scale.colors([scale.low, scale.high]), strict=True
        )
    ]
    strip = np.arange(SHADES, dtype=np.uint8)[::-1, None]
    return [
        Image(strip, scale.palette, (left, right, bottom, top)),
        *tips,
        Lines([[right, right + 3]], np.c_[places, places], MUTED, 1),
        Texts(right + 6, places, ticks.texts, MUTED, 11, "start"),
        Texts(width + COLORBAR_WIDTH - 9, height / 2, [scale.label], angle=90),
    ]


def _legend_places(panel: Panel, room: float) -> list[tuple[Lines | Polygons | Points, float, int]]:
    """Each labelled layer, with the start and the row of its entry."""
    places, x, row = [], 0.0, 0
    for layer in panel.layers:
        if isinstance(layer, Lines | Polygons | Points) and layer.label:
            length = 20 + CHARACTER * len(layer.label)
            if x and (panel.stacked_legend or x + length > room):
                x, row = 0.0, row + 1
            places.append((layer, x - 40 * panel.stacked_legend, row))
            x += length + 8
    return places


def _legend(panel: Panel, height: int) -> list[Layer]:
    margins = margins_of(panel)
    first = height + margins.top - 10 - ROW * bool(panel.title)
    places = _legend_places(panel, panel.size[0] - margins.left)
    keys: list[Layer] = []
    for layer, x, row in places:
        y = first - ROW * row
        if isinstance(layer, Lines):
            keys.append(replace(layer, x=[x, x + 15], y=[y, y], width=max(layer.width, 1.5)))
        elif isinstance(layer, Points):
            keys.append(replace(layer, x=[x + 8], y=[y], radius=min(layer.radius, 5)))
        else:
            across, up = rectangles(x + 3, x + 14, y - 5, y + 5)
            keys.append(replace(layer, x=across, y=up))
    if places:
        layers, starts, rows = zip(*places, strict=True)
        labels = [layer.label for layer in layers]
        keys.append(Texts(np.add(starts, 19), first - ROW * np.array(rows), labels, size=11, align="start"))
    return keys
