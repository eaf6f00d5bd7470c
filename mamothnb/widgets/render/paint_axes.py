"""Showing a panel in a user's matplotlib axes: in the units of its data, and in the style of `rcParams`."""

import textwrap
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis as DrawnAxis
from matplotlib.axis import XAxis
from matplotlib.cm import ScalarMappable
from matplotlib.collections import EllipseCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.font_manager import FontProperties
from matplotlib.transforms import offset_copy

from mamothnb.core.errors import InputError
from mamothnb.widgets.render.artists import AS_WRITTEN, POINTS, Pen, typeset
from mamothnb.widgets.render.colors import INK, PAPER, SHADES, ColorScale
from mamothnb.widgets.render.layout import CHARACTER, flat, margins_of, plot_size
from mamothnb.widgets.render.room import Room
from mamothnb.widgets.render.scene import Axis, Layer, Panel, Points, Texts

#: A scene's usual text is this many points high, and its usual margins take so many pixels.
TEXT_POINTS, MARGINS = 9, (70, 55)
#: The share of their width that matplotlib leaves to axes with a colour bar.
BESIDE_COLORBAR = 0.8


def axes_for(ax: object, size: tuple[int, int]) -> Axes:
    """The user's axes, or those of a new pyplot figure for a scene of this size."""
    if ax is None:
        from matplotlib import pyplot  # it chooses a backend, which savefig never needs

        inches = [pixels * _scale() / 96 for pixels in size]
        return pyplot.subplots(figsize=inches, layout="constrained")[1]
    if not isinstance(ax, Axes) or ax.name != "rectilinear":
        raise InputError(
            f"ax must be one flat matplotlib Axes, as from plt.subplots(), not a {type(ax).__name__}."
        )
    return ax


def fitted(axes: Axes, compose: Callable[[Room], Panel], *, colorbar: bool) -> Panel:
    """The panel whose plot is about as large as these axes. Its margins are only known once it is made."""
    size = np.array(axes.bbox.size) / axes.figure.dpi * 96 / _scale()
    guess = size + MARGINS
    panel = compose(Room.for_paper(*guess))
    left, right, bottom, top = margins_of(panel)
    beside_bar = BESIDE_COLORBAR if colorbar and panel.colorbar else 1
    needed = size * (beside_bar, 1) + (left + right, bottom + top)
    return panel if np.allclose(needed, guess, rtol=0.08) else compose(Room.for_paper(*needed))


def _scale() -> float:
    return rcParams["font.size"] / TEXT_POINTS


def paint(axes: Axes, panel: Panel, *, colorbar: bool) -> None:
    """Draw the panel, with matplotlib's own axes, title, legend and colour bar."""
    background = rcParams["axes.facecolor"]
    theme = {INK: rcParams["text.color"], PAPER: "white" if background == "none" else background}
    pen = Pen(axes, POINTS * _scale(), rcParams["lines.linewidth"] / 2, theme)
    keys = {}
    for depth, layer in enumerate(panel.layers):
        label = getattr(layer, "label", "")
        for artist in _artists(pen, panel, layer):
            # Above the grid, and below the frame and whatever the user adds.
            artist.set_zorder(1.6 + 0.3 * depth / len(panel.layers))
            if label:
                keys[label] = artist
    width, height = plot_size(panel)
    axes.set(xscale="log" if panel.x.log else "linear", yscale="log" if panel.y.log else "linear")
    if panel.keeps_shape:
        axes.set_box_aspect(height / width)
    if panel.colorbar is not None and colorbar:
        _colorbar(axes, panel.colorbar)
    _axis(axes.xaxis, panel.x, axes.bbox.width, stacked=panel.x.upright)
    _axis(axes.yaxis, panel.y, axes.bbox.height, stacked=True)
    axes.set(xlim=(panel.x.start, panel.x.end), ylim=(panel.y.start, panel.y.end))
    if panel.frame == "none":
        axes.set_axis_off()
    elif panel.frame == "box":
        axes.grid(False)
    if panel.title:
        # Short lines leave the corner free for the letter of a paper's panel.
        lines = textwrap.wrap(panel.title, max(int((width - 50) / CHARACTER), 16))
        axes.set_title("\n".join(map(typeset, lines)), fontsize="small", loc="center", **AS_WRITTEN)
    if keys:
        _legend(axes, keys, panel.stacked_legend)


def _artists(pen: Pen, panel: Panel, layer: Layer) -> list[Artist]:
    axes = pen.axes
    if isinstance(layer, Texts):
        across, up = np.multiply(layer.offset, pen.points)
        shifted = offset_copy(axes.transData, axes.figure.figure, across, up, "points")
        texts = pen.draw(flat(replace(layer, offset=(0, 0))))
        for text in texts:
            text.set_transform(shifted)
        return texts
    layer = flat(layer)
    if isinstance(layer, Points) and panel.keeps_shape and not layer.label:
        # Nodes are sized in the units of the data, to keep meeting their arrows if the axes are resized.
        side = 2 * layer.radius * abs(panel.x.end - panel.x.start) / plot_size(panel)[0]
        place: dict[str, Any] = {"offsets": np.c_[layer.x, layer.y], "offset_transform": axes.transData}
        discs = EllipseCollection(side, side, 0, units="x", **place, **pen.disc_style(layer))
        return [axes.add_collection(discs, autolim=False)]
    return pen.draw(layer)


def _axis(drawn: DrawnAxis, axis: Axis, length: float, *, stacked: bool) -> None:
    drawn.set_label_text(typeset(axis.label), **AS_WRITTEN)
    if axis.ticks is None:
        return
    size = FontProperties(
        size=rcParams["xtick.labelsize" if isinstance(drawn, XAxis) else "ytick.labelsize"]
    ).get_size_in_points()
    if stacked and len(axis.ticks.values) > 1:  # the labels of many states must not run into each other
        gap = np.abs(np.diff(axis.fraction(axis.ticks.values))).min() * length * 72 / drawn.figure.dpi
        size = min(size, max(0.9 * gap, 3))
    texts = [typeset(text) for text in axis.ticks.texts]
    drawn.set_ticks(axis.ticks.values, texts, **AS_WRITTEN)
    drawn.set_ticks([], minor=True)
    drawn.set_tick_params(labelsize=size, labelrotation=90 * axis.upright)


def _colorbar(axes: Axes, scale: ColorScale) -> None:
    shades = ScalarMappable(Normalize(0, 1), ListedColormap(scale.palette[:SHADES] / 255))
    extend = ("neither", "min", "max", "both")[scale.beyond[0] + 2 * scale.beyond[1]]
    bar = axes.figure.colorbar(shades, ax=axes, extend=extend, shrink=0.8)
    ticks = scale.marks(5)
    bar.set_ticks(scale.fraction(ticks.values).tolist(), labels=list(ticks.texts))
    bar.set_label(typeset(scale.label), **AS_WRITTEN)


def _legend(axes: Axes, keys: dict[str, Artist], in_corner: bool) -> None:
    place: dict[str, Any] = {"loc": rcParams["legend.loc"]}
    if in_corner:
        place = {"loc": "upper left", "bbox_to_anchor": (-0.12, 1), "frameon": False, "handlelength": 1.2}
    size = "small" if rcParams["legend.fontsize"] == "medium" else None
    legend = axes.legend(keys.values(), [typeset(label) for label in keys], fontsize=size, **place)
    for text in legend.get_texts():
        text.set(**AS_WRITTEN)
