"""A picture as plain arrays. Views make scenes; `layout` lays them out, and two painters show them.

Positions are in the units of the panel's axes. Widths, radii, offsets and text sizes are in pixels.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mamothnb.core.arrays import Floats, Integers
from mamothnb.widgets.render.colors import INK, MUTED, ColorScale
from mamothnb.widgets.render.ticks import Ticks

#: Left, right, bottom, top.
Box: TypeAlias = tuple[float, float, float, float]


@dataclass(frozen=True)
class Lines:
    """Lines of one style: NaN breaks them, and so does each new row of 2-D arrays."""

    x: ArrayLike
    y: ArrayLike
    color: str = INK
    width: float = 1.5
    dashed: bool = False
    opacity: float = 1.0
    #: A layer with a label is listed in the panel's legend.
    label: str = ""


@dataclass(frozen=True)
class Polygons:
    """Filled outlines, separated as in `Lines`."""

    x: ArrayLike
    y: ArrayLike
    color: str = INK
    opacity: float = 1.0
    label: str = ""


@dataclass(frozen=True)
class Points:
    """Discs of one size, in one colour or a colour each. The colour "none" leaves only the outline."""

    x: ArrayLike
    y: ArrayLike
    color: str | Sequence[str] = INK
    radius: float = 3.5
    outline: str = "none"
    outline_width: float = 1.0
    label: str = ""


@dataclass(frozen=True)
class Texts:
    """Words, never read as markup. They are not clipped to the plot, so they can label its rim."""

    x: ArrayLike
    y: ArrayLike
    texts: Sequence[str]
    color: str | Sequence[str] = INK
    size: float = 12
    align: Literal["start", "middle", "end"] = "middle"
    #: Degrees, anticlockwise.
    angle: float = 0
    bold: bool = False
    #: Rightwards and upwards.
    offset: tuple[float, float] = (0, 0)


@dataclass(frozen=True)
class Image:
    """Rows of `ColorScale.codes`, the first at the top of the extent, and the palette they index."""

    codes: Integers
    palette: Integers
    extent: Box
    #: Whether it is a fine picture to be blended when scaled, as opposed to cells with sharp edges.
    smooth: bool = False


Layer: TypeAlias = Lines | Polygons | Points | Texts | Image


def band(x: ArrayLike, low: ArrayLike, high: ArrayLike, color: str, **style: Any) -> Polygons:
    """The area between two curves, wherever both are defined."""
    x, low, high = np.broadcast_arrays(x, low, high)
    known = np.flatnonzero(~np.isnan(x + low + high))
    runs = np.split(known, np.flatnonzero(np.diff(known) > 1) + 1)
    return Polygons(
        np.concatenate([np.r_[x[run], x[run][::-1], np.nan] for run in runs]),
        np.concatenate([np.r_[low[run], high[run][::-1], np.nan] for run in runs]),
        color,
        **{"opacity": 0.25, **style},
    )


def ghost(layer: Lines | Polygons | Points, label: str = "") -> Lines | Polygons | Points:
    """A pinned result's layer, as it is drawn with the present one: dashed, faint or hollow."""
    if isinstance(layer, Lines):
        return replace(layer, dashed=True, opacity=0.6 * layer.opacity, label=label)
    if isinstance(layer, Polygons):
        return Lines(layer.x, layer.y, MUTED, 1.2, dashed=True, label=label)
    return replace(layer, color="none", outline=MUTED, label=label)


def rectangles(left: ArrayLike, right: ArrayLike, bottom: ArrayLike, top: ArrayLike) -> tuple[Floats, Floats]:
    """Closed outlines, one a row, for `Lines` or `Polygons`."""
    left, right, bottom, top = np.broadcast_arrays(*map(np.atleast_1d, (left, right, bottom, top)))
    return np.c_[left, right, right, left, left], np.c_[bottom, bottom, top, top, bottom]


@dataclass(frozen=True)
class Axis:
    """The value at the left or foot of a plot, and that at its other end."""

    start: float
    end: float
    label: str = ""
    log: bool = False
    #: Round numbers unless given.
    ticks: Ticks | None = None
    #: Whether the ticks' words run across the axis, as long names must.
    upright: bool = False

    def fraction(self, values: ArrayLike) -> Floats:
        """How far along the axis the values lie. On a log axis, 0 lies far before the start."""
        values, ends = np.asarray(values, dtype=float), np.array([self.start, self.end], dtype=float)
        if self.log:
            values, ends = np.log10(np.maximum(values, 5e-324)), np.log10(ends)
        return (values - ends[0]) / ((ends[1] - ends[0]) or 1)

    def value(self, fraction: float) -> float:
        """The inverse of `fraction`."""
        if self.log:
            return float(self.start ** (1 - fraction) * self.end**fraction)
        return float(self.start + fraction * (self.end - self.start))


class Hit(NamedTuple):
    """What lies under the mouse."""

    #: The read-out.
    text: str
    #: What a click there chooses, such as a state.
    value: Any = None
    #: The x and y of lines that mark it.
    outline: tuple[ArrayLike, ArrayLike] = ((), ())


class Margins(NamedTuple):
    """Pixels around a plot."""

    left: int
    right: int
    bottom: int
    top: int


class Relief(NamedTuple):
    """A panel's values as heights, in the units of its colour scale."""

    x: Floats
    y: Floats
    values: Floats
    #: The side of each column.
    width: float


@dataclass(frozen=True)
class Panel:
    """One plot. Later layers cover earlier ones."""

    x: Axis
    y: Axis
    layers: Sequence[Layer]
    #: Width and height, margins included.
    size: tuple[int, int] = (420, 280)
    #: By default, what the axes, title, legend and colour bar need.
    margins: Margins | None = None
    title: str = ""
    frame: Literal["grid", "box", "none"] = "grid"
    colorbar: ColorScale | None = None
    #: Whether the legend's entries stand below each other, in a corner that the layers leave empty.
    stacked_legend: bool = field(default=False, kw_only=True)
    #: Whether the plot must keep its proportions in a user's axes, as a triangle or a network must.
    keeps_shape: bool = field(default=False, kw_only=True)
    #: Tells what is at (x, y), for the read-out and for clicks. It must be quick.
    probe: Callable[[float, float], Hit | None] | None = None
    #: The limits when zoomed out, if the mouse may zoom and drag; and the narrowest width it may reach.
    home: Box | None = None
    narrowest: float = 0.0
    #: Points that a zoom beside them holds still. It would otherwise magnify a near miss until they are lost.
    landmarks: Sequence[tuple[float, float]] = field(default=(), kw_only=True)
    relief: Callable[[], Relief] | None = None


@dataclass(frozen=True)
class Scene:
    """All that a view shows."""

    panels: Sequence[Panel]
    #: Makes the numbers behind the picture, when they are asked for.
    table: Callable[[], pd.DataFrame]
    caption: str = ""
    #: Panels in a row of a saved figure. On screen they wrap to the width there is.
    columns: int = 2
    #: Whatever else the view wants to know once the scene is shown.
    facts: dict[str, Any] = field(default_factory=dict)
