"""Drawing things whose size is in pixels, such as arrowheads, on axes that zoom."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from mamothnb.core.arrays import Floats, Mask
from mamothnb.widgets.render.colors import INK, PAPER
from mamothnb.widgets.render.layout import CHARACTER
from mamothnb.widgets.render.scene import Box, Layer, Lines, Points, Polygons, Texts, rectangles

Figure = Lines | Points | Polygons | Texts


@dataclass(frozen=True)
class Viewport:
    """A window on the axes, shown in a plot of so many pixels. A pixel's place is a complex number."""

    window: Box
    width: int
    height: int

    def pixels(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """Where these points are drawn."""
        left, right, bottom, top = self.window
        across = (np.asarray(x) - left) * (self.width / (right - left))
        return across + 1j * (np.asarray(y) - bottom) * (self.height / (top - bottom))

    def units(self, pixels: ArrayLike) -> tuple[Floats, Floats]:
        """The inverse of `pixels`."""
        (left, right, bottom, top), pixels = self.window, np.asarray(pixels)
        x = left + pixels.real * ((right - left) / self.width)
        return x, bottom + pixels.imag * ((top - bottom) / self.height)

    def shows(self, x: ArrayLike, y: ArrayLike, slack: float = 0) -> Mask:
        """Which points lie in the plot, or within `slack` pixels of it."""
        across, up = self.units([-slack * (1 + 1j), complex(self.width + slack, self.height + slack)])
        x, y = np.asarray(x), np.asarray(y)
        return (x >= across[0]) & (x <= across[1]) & (y >= up.min()) & (y <= up.max())

    def placed(self, layers: Iterable[Figure]) -> list[Layer]:
        """Layers that were made in pixels, in the units of the axes."""
        places = ((layer, self.units(np.asarray(layer.x) + 1j * np.asarray(layer.y))) for layer in layers)
        return [replace(layer, x=x, y=y) for layer, (x, y) in places]


def half_width(texts: Sequence[str], size: float) -> Floats:
    """About half the width of each text, in pixels."""
    return np.array([len(text) + 0.8 * text.count("…") for text in texts]) * CHARACTER * size / 24 + 2


def tags(
    places: ArrayLike, texts: Sequence[str], size: float = 11, color: str = INK
) -> tuple[Polygons, Texts]:
    """Words at these pixels, on patches of the page that keep them legible over anything."""
    at, half = np.asarray(places, complex), half_width(texts, size)
    patches = rectangles(at.real - half, at.real + half, at.imag - 0.6 * size, at.imag + 0.6 * size)
    return Polygons(*patches, PAPER, 0.85), Texts(at.real, at.imag, texts, color, size)


def uncrowded(places: Floats, texts: Sequence[str], size: float) -> list[int]:
    """The texts that can be shown without touching an earlier one."""
    half, kept = half_width(texts, size), list[int]()
    for number, place in enumerate(places):
        gaps = places[kept] - place
        if not ((np.abs(gaps.real) < half[kept] + half[number]) & (np.abs(gaps.imag) < 1.2 * size)).any():
            kept.append(number)
    return kept
