"""Arrows between discs, and from a disc to itself. Places are pixels, as complex numbers."""

from typing import NamedTuple

import numpy as np

from mamothnb.core.arrays import Floats
from mamothnb.widgets.render.scene import Lines, Polygons
from mamothnb.widgets.render.viewport import Figure


class Tracks(NamedTuple):
    """Arrows of one shape: a row of points along each shaft, and each tip."""

    shafts: Floats
    tips: Floats
    #: Where each arrow's number can stand.
    middles: Floats


def between(starts: Floats, ends: Floats, radius: float | Floats, head: float, bend: float) -> Tracks:
    """From rim to rim. With `bend`, each bows to its right, and so clears the one that comes back.

    `radius` is that of all discs, or has a row for each arrow with those of its two ends.
    """
    leaving, arriving = np.split(np.broadcast_to(radius, (len(starts), 2)), 2, axis=1)
    starts, ways = starts[:, None], (ends - starts)[:, None]
    lengths = np.maximum(np.abs(ways), 1e-9)
    # Short arrows bow more, to make room for their numbers.
    bow = np.clip(0.65 * np.minimum(leaving, arriving) / lengths, bend, 3 * bend)

    def along(shares: Floats | float) -> Floats:
        return starts + ways * shares * (1 - 4j * bow * (1 - shares))

    speed = lengths * np.abs(1 - 3j * bow)
    first = np.minimum(leaving / speed, 0.4)
    tip = 1 - np.minimum((arriving + 1) / speed, 0.4)
    # A head longer than its arrow would reach back along the bow, and grow without bound.
    base = tip - np.minimum(head / speed, 0.6 * tip)
    first = np.minimum(first, base)
    shares = first + (base - first) * np.linspace(0, 1, 11 if bend else 2)
    # Numbers stand off the centre, where those of crossing arrows would meet.
    return Tracks(along(shares), along(tip)[:, 0], along(np.where(lengths > 110, 0.38, 0.47))[:, 0])


def loop_reach(radius: float, loop: float) -> float:
    """How far the centre of a loop of this radius lies from that of its disc."""
    return radius + 0.8 * loop


def loops(places: Floats, directions: Floats, radius: float, head: float, loop: float) -> Tracks:
    """Circles of radius `loop` that leave each disc in its direction and come back."""
    reach = loop_reach(radius, loop)
    hidden = np.arccos(np.clip((reach**2 + loop**2 - radius**2) / (2 * reach * loop), -1, 1))
    last = 2 * np.pi - hidden
    angles = np.append(np.linspace(hidden, last - min(head / loop, 1.2), 20), last)
    points = places[:, None] + directions[:, None] * (reach - loop * np.exp(1j * angles))
    return Tracks(points[:, :-1], points[:, -1], places + directions * reach)


def drawn(
    tracks: list[Tracks], color: str, width: float, opacity: float = 1, heads: bool = True
) -> list[Figure]:
    """All shafts as one layer and all heads as another, which is what the browser draws fast."""
    shafts, points = [], []
    for shaft, tips, _ in tracks:
        bases, gap = shaft[:, -1], np.full(len(tips), complex(np.nan, np.nan))
        wings = 0.42j * (tips - bases)
        shafts.append(np.c_[shaft if heads else np.c_[shaft[:, :-1], tips], gap].ravel())
        points.append(np.c_[bases + wings, tips, bases - wings, gap].ravel()[: None if heads else 0])
    line, head = np.concatenate(shafts), np.concatenate(points)
    return [
        Lines(line.real, line.imag, color, width, opacity=opacity),
        Polygons(head.real, head.imag, color, opacity),
    ]
