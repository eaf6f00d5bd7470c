"""What the panels of a `Tuner` have in common."""

from collections.abc import Callable
from typing import NamedTuple

import pandas as pd

from mamothnb.core.limits import format_bytes
from mamothnb.widgets.render.colors import BLUE, MUTED, ORANGE
from mamothnb.widgets.render.scene import Axis, Margins, Panel, Texts
from mamothnb.widgets.render.ticks import Ticks, number, round_ticks
from mamothnb.widgets.tuner.study import Size

#: Two panels fit beside the controls in a small window; one alone may be taller.
WIDTH, HEIGHT, HEIGHT_ALONE = 570, 244, 380
#: Room for a title, one row of legend, and a second axis on the right.
MARGINS = Margins(72, 68, 40, 44)
METHOD_COLORS = {"threshold": ORANGE, "moments": BLUE}


class Part(NamedTuple):
    """A panel, the sentence that explains it, and its numbers."""

    panel: Panel
    caption: str
    table: Callable[[], pd.DataFrame]


def message(x: Axis, y: Axis, words: str) -> Texts:
    """Words in the middle of a plot that has nothing else to show."""
    return Texts([x.value(0.5)] * bool(words), y.value(0.7), [words], MUTED, 13)


def density_axis(highest: float) -> Axis:
    """From nothing to a little past this density."""
    shares = round_ticks(0, 1.05 * highest, 6).values
    return Axis(0, 1.05 * highest, "density: entries kept", ticks=Ticks(shares, list(map(percent, shares))))


def size_title(s: float, size: Size | None, states: int) -> str:
    """What this s saves, as far as that is known."""
    if size is None:
        return f"s = {s}"
    memory = f"{format_bytes(size.nbytes)} (dense: {format_bytes(8 * states**2)})"
    return f"s = {s}: density {'about ' * size.sampled}{percent(size.density)}, {memory}"


def percent(share: float) -> str:
    """A share such as 7.66% or 0.0002%."""
    text = number(100 * share)
    return text + "%" * (text != "undefined")
