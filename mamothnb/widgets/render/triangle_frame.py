"""The de Finetti triangle without its contents: outline, corners, axes and curves of equal F_IS.

Positions are those of `genetics.definetti.to_plane`.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mamothnb.core.arrays import Floats
from mamothnb.genetics.definetti import HEIGHT, isocurve
from mamothnb.widgets.render.colors import INK, MUTED, PAPER, SKY
from mamothnb.widgets.render.layout import COLORBAR_WIDTH
from mamothnb.widgets.render.scene import Axis, Box, Layer, Lines, Margins, Panel, Texts
from mamothnb.widgets.render.ticks import number, share_ticks
from mamothnb.widgets.render.viewport import Viewport, tags

#: Pixels between the triangle and the edge of its plot, for the nodes and ticks on its sides.
PADDING = 20
#: Further pixels on the right, which keep the corner's name clear of a colour bar.
CORNER_ROOM = 14
#: A triangle with a shorter side has fewer ticks, and no legend.
SMALL_SIDE = 190
ISOCURVES = (-0.75, -0.5, -0.25, 0.25, 0.5, 0.75)
ACROSS, UP = "frequency of allele A", "share of heterozygotes"


class TriangleFrame:
    """An equilateral triangle whose side is so many pixels, with room for a colour bar or without.

    `window` is the part that is shown, and `rim` how many pixels the contents reach past the sides.

    Examples
    --------
    >>> frame = TriangleFrame(250)
    >>> frame.panel([Lines([0.5, 0.6], [0.2, 0.4]), *frame.hardy_weinberg()]).size
    (352, 309)
    """

    def __init__(
        self, side: int = 384, *, colorbar: bool = False, window: Box | None = None, rim: float = 0
    ) -> None:
        width, height = side + 2 * PADDING + CORNER_ROOM * colorbar, round(side * HEIGHT) + 2 * PADDING
        self.margins = Margins(50, COLORBAR_WIDTH if colorbar else 12, 38, 14)
        self.size = width + self.margins.left + self.margins.right, height + 52
        pad = PADDING / side
        self.home: Box = (-pad, width / side - pad, -pad, height / side - pad)
        self.viewport = Viewport(
            self.home if window is None else _shaped(window, height / width), width, height
        )
        self._is_small = side < SMALL_SIDE
        self._zoomed, self._rim = window is not None, rim

    @classmethod
    def within(cls, size: tuple[int, int], *, colorbar: bool = False, **options: Any) -> "TriangleFrame":
        """The largest frame whose panel fits this width and height."""
        spare = cls(100, colorbar=colorbar).size
        side = 100 + min(size[0] - spare[0], (size[1] - spare[1] - 1) / HEIGHT)
        return cls(max(int(side), 40), colorbar=colorbar, **options)

    def panel(self, layers: Sequence[Layer], **fields: Any) -> Panel:
        """The layers over the labelled triangle. `fields` are those of `Panel`."""
        left, right, bottom, top = self.viewport.window
        if self._zoomed or self._is_small:
            # The contents would cover a legend.
            layers = [replace(layer, label="") if isinstance(layer, Lines) else layer for layer in layers]
        return Panel(
            Axis(left, right, ACROSS, ticks=share_ticks(left, right)),
            Axis(bottom, top, UP, ticks=share_ticks(bottom, top, HEIGHT)),
            [self.outline(), *self.axes(), *layers, self.corners()],
            size=self.size,
            margins=self.margins,
            frame="box" if self._zoomed else "none",
            stacked_legend=True,
            keeps_shape=True,
            landmarks=[(0, 0), (0.5, HEIGHT), (1, 0)],
            **fields,
        )

    def outline(self) -> Lines:
        """The three sides."""
        return Lines([0, 1, 0.5, 0], [0, 0, HEIGHT, 0], MUTED, 1)

    def corners(self) -> Texts:
        """The name of the genotype that fills each corner."""
        away = np.array([-1, 1j, 1]) * (self._rim + np.array([16, 11, 16]))
        x, y = self.viewport.units(self.viewport.pixels([0, 0.5, 1], [0, HEIGHT, 0]) + away)
        shown = self.viewport.shows(x, y, -8 if self._zoomed else 40)
        return Texts(np.where(shown, x, np.nan), y, ["aa", "aA", "AA"], size=14, bold=True)

    def axes(self) -> list[Layer]:
        """Allele frequency along the base, and heterozygosity up the left side."""
        if self._zoomed:
            return []
        shares, pixels = np.linspace(0, 1, 3 if self._is_small else 6), self.viewport.pixels
        base = pixels(shares, 0) - 1j * (self._rim + 1)
        side = pixels(shares[1:-1] / 2, shares[1:-1] * HEIGHT) - 1.15 * self._rim - 1
        ticks = np.r_[np.c_[base, base - 4j], np.c_[side, side - 5]]
        words = [number(share) for share in shares]
        slanted = pixels(0.25, HEIGHT / 2) + (self._rim + 42) * np.exp(5j * np.pi / 6)
        return self.viewport.placed(
            [
                Lines(ticks.real, ticks.imag, MUTED, 1),
                Texts(base.real, base.imag - 13, words, MUTED, 11),
                Texts(side.real - 8, side.imag, words[1:-1], MUTED, 11, "end"),
                Texts(base.real.mean(), base.imag[0] - 31, [ACROSS]),
                Texts(slanted.real, slanted.imag, [UP], angle=60),
            ]
        )

    def hardy_weinberg(self, shown: bool = True) -> list[Layer]:
        """The curve of F_IS = 0. Unless `shown` the layers are empty, so that later ones keep their marks."""
        x, y = self._curves([0] * shown)
        return [Lines(x, y, PAPER, 3.5, opacity=0.6), Lines(x, y, INK, 1.5, label="Hardy–Weinberg" * shown)]

    def isocurves(self, values: Sequence[float] = ISOCURVES) -> list[Layer]:
        """Curves of equal F_IS, each with its value at its top."""
        x, y = self._curves(values)
        tops = np.array([isocurve(fis, 3)[1][1] for fis in values])
        seen = np.flatnonzero(self.viewport.shows(0.5, tops, -8)).tolist()
        return [
            Lines(x, y, PAPER, 2.5, opacity=0.5),
            Lines(x, y, MUTED, 1, label="equal F_IS" if values else ""),
            *self.viewport.placed(
                tags(self.viewport.pixels(0.5, tops[seen]), [number(values[at]) for at in seen], 10)
            ),
        ]

    def symmetry_axis(self, shown: bool = True) -> Lines:
        """The line in which a state and its twin, with a and A swapped, mirror each other."""
        ends = [0, HEIGHT] if shown else []
        return Lines([0.5] * len(ends), ends, SKY, 2, dashed=True, label="symmetry axis" * shown)

    def _curves(self, values: Sequence[float]) -> tuple[Floats, Floats]:
        points = 1001 if self._zoomed else 101
        curves = np.array([isocurve(fis, points) for fis in values]).reshape(-1, 2, points)
        return curves[:, 0], curves[:, 1]


def _shaped(window: Box, shape: float) -> Box:
    """The window with the same middle and width, and a height of `shape` times that."""
    left, right, bottom, top = window
    middle, half = (bottom + top) / 2, shape * (right - left) / 2
    return left, right, middle - half, middle + half
