"""Colours that colour-blind readers can tell apart, on light and dark pages."""

from dataclasses import dataclass, field

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import Colormap
from numpy.typing import ArrayLike

from mamothnb.core.arrays import Floats, Integers
from mamothnb.widgets.render.ticks import Ticks, number, round_ticks

# These follow the notebook's theme. The second part of each serves on paper.
INK = "var(--jp-ui-font-color1, #212121)"
MUTED = "var(--jp-ui-font-color2, #6b6b6b)"
FAINT = "var(--jp-border-color2, #e0e0e0)"
PAPER = "var(--jp-layout-color0, #ffffff)"

# From the palette of Okabe and Ito.
BLUE, ORANGE, GREEN, PINK, SKY, RED = "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00"
GREY = "#a6a6a6"

#: Codes below `SHADES` run along a colour map; the two above stand for no value and for no paint.
SHADES, UNDEFINED, CLEAR = 254, 254, 255


def on_paper(color: str) -> str:
    """The colour where there is no theme."""
    return color[-8:-1] if color.startswith("var(") else color


def make_palette(cmap: str | Colormap, start: float = 0.0, end: float = 1.0) -> Integers:
    """256 rows of red, green, blue and alpha, from a stretch of a matplotlib colour map."""
    shades = colormaps.get_cmap(cmap)(np.linspace(start, end, SHADES), bytes=True)
    return np.vstack([shades, [*bytes.fromhex(GREY[1:]), 255], [0, 0, 0, 0]]).astype(np.uint8)


# The darkest end of viridis would vanish on a dark page.
VIRIDIS = make_palette("viridis", 0.08)
#: For values on both sides of zero.
DIVERGING = make_palette("RdBu_r", 0.05, 0.95)


def palette_of(cmap: str | Colormap | None, usual: Integers = VIRIDIS) -> Integers:
    """The palette for a view's `cmap` setting."""
    return usual if cmap is None else make_palette(cmap)


@dataclass(frozen=True)
class ColorScale:
    """Turns values into colours. Values beyond an end take its colour, and NaN is grey."""

    label: str
    low: float
    high: float
    log: bool = False
    ticks: Ticks | None = None
    palette: Integers = field(default_factory=lambda: VIRIDIS)
    #: Whether values lie beyond the low and the high end, which the bar then shows by a point.
    beyond: tuple[bool, bool] = (False, False)

    def fraction(self, values: ArrayLike) -> Floats:
        """Where the values lie on the bar, from 0 to 1."""
        values, ends = np.clip(values, self.low, self.high), np.array([self.low, self.high])
        if self.log:
            values, ends = np.log(values), np.log(ends)
        return (values - ends[0]) / (ends[1] - ends[0]) if ends[1] > ends[0] else values * 0 + 0.5

    def codes(self, values: ArrayLike) -> Integers:
        """Each value's row of the palette."""
        return np.nan_to_num(self.fraction(values) * (SHADES - 1) + 0.5, nan=UNDEFINED).astype(np.uint8)

    def colors(self, values: ArrayLike) -> list[str]:
        """Each value's colour."""
        return as_css(self.palette[self.codes(values)])

    def marks(self, count: int = 7) -> Ticks:
        """The ticks of the bar."""
        if self.low == self.high:
            return Ticks([self.low], [number(self.low)])
        return self.ticks or round_ticks(self.low, self.high, count, log=self.log)


def as_css(rows: Integers) -> list[str]:
    """Rows of a palette as #rrggbb."""
    digits = rows[:, :3].tobytes().hex()
    return ["#" + digits[at : at + 6] for at in range(0, len(digits), 6)]


def readable_on(color: str) -> str:
    """Black or white, whichever shows better on this colour."""
    return "#000000" if np.dot(list(bytes.fromhex(color[1:])), [0.3, 0.59, 0.11]) > 125 else "#ffffff"
