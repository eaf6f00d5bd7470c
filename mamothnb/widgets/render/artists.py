"""A scene's layers as matplotlib's artists."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from mamothnb.widgets.render.colors import on_paper
from mamothnb.widgets.render.scene import Image, Layer, Lines, Points, Polygons, Texts

#: A pixel of the screen is 1/96 inch, and a point 1/72.
SCREEN_DPI, POINTS = 96, 0.75
ALIGNMENTS = {"start": "left", "middle": "center", "end": "right"}
#: With these, the result of `typeset` shows as it is meant, whatever `rcParams` say.
AS_WRITTEN: dict[str, Any] = {"parse_math": True, "usetex": False}


def typeset(text: str) -> str:
    """Words for matplotlib, in which F_IS has its subscript and nothing else is mathematics."""
    return text.replace("$", r"\$").replace("F_IS", r"$\mathregular{F_{IS}}$")


@dataclass(frozen=True)
class Pen:
    """Draws layers with flat arrays into axes."""

    axes: Axes
    #: The points for each pixel of a text or disc, and for each of a line's width.
    points: float = POINTS
    line_points: float = POINTS
    #: What to use for the colours that follow the notebook's theme.
    theme: Mapping[str, Any] = field(default_factory=dict)
    #: The fonts for texts, if not those of `rcParams`.
    family: list[str] | None = None

    def draw(self, layer: Layer) -> list[Artist]:
        """The layer's artists."""
        axes = self.axes
        style: dict[str, Any]
        if isinstance(layer, Image):
            style = {
                "origin": "upper",
                "aspect": "auto",
                "interpolation": "hanning" if layer.smooth else "none",
            }
            return [axes.imshow(layer.palette[layer.codes], extent=layer.extent, **style)]
        x, y = np.asarray(layer.x), np.asarray(layer.y)
        if isinstance(layer, Lines):
            style = {"linewidth": self.line_points * layer.width, "alpha": layer.opacity, "marker": ""}
            return [
                *axes.plot(
                    x, y, linestyle="--" if layer.dashed else "-", color=self._color(layer.color), **style
                )
            ]
        if isinstance(layer, Polygons):
            parts = [
                part[~np.isnan(part[:, 1])] for part in np.split(np.c_[x, y], np.flatnonzero(np.isnan(y)))
            ]
            style = {"facecolor": self._color(layer.color), "alpha": layer.opacity, "linewidth": 0}
            return [axes.add_collection(PolyCollection([part for part in parts if len(part)], **style))]
        if isinstance(layer, Points):
            return [
                axes.scatter(
                    x, y, (2 * self.points * layer.radius) ** 2, marker="o", **self.disc_style(layer)
                )
            ]
        return [self._text(layer, place, x[place], y[place]) for place in range(len(x))]

    def disc_style(self, layer: Points) -> dict[str, Any]:
        """The colours and rim of points."""
        return {
            "facecolors": [self._color(color) for color in layer.color] or "none",
            "edgecolors": self._color(layer.outline),
            "linewidths": self.line_points * layer.outline_width,
        }

    def _color(self, color: str) -> Any:
        return self.theme.get(color, on_paper(color))

    def _text(self, layer: Texts, place: int, x: float, y: float) -> Artist:
        style: dict[str, Any] = {
            "color": self._color(layer.color[place % len(layer.color)]),
            "size": self.points * layer.size,
            "family": self.family,
            "weight": "bold" if layer.bold else "normal",
            "ha": ALIGNMENTS[layer.align],
            "va": "center_baseline",
            "rotation": layer.angle,
            "rotation_mode": "anchor",
        }
        return self.axes.text(x, y, typeset(layer.texts[place]), **style, **AS_WRITTEN)
