"""The space that a scene has to fill."""

import math
from typing import NamedTuple

#: A chart narrower than this many pixels is hard to read.
NARROWEST_PANEL = 400
#: The least width and height that every view can be laid out in.
SMALLEST = 240, 180


class Room(NamedTuple):
    """A width to fill and a height to stay within, in the pixels of a scene.

    For a presentation the painter magnifies the whole scene, which is merely given a smaller room.
    """

    width: int
    height: int
    #: Whether the scene is for a file or for matplotlib, where nothing can be clicked or zoomed.
    on_paper: bool = False

    @classmethod
    def for_paper(cls, width: float, height: float) -> "Room":
        """The room of a figure. One that is too small to lay out is drawn larger, and then shrunk."""
        larger = max(SMALLEST[0] / width, SMALLEST[1] / max(height, 40), 1)
        return cls(round(larger * width), round(larger * max(height, 40)), on_paper=True)

    def grid(self, count: int) -> tuple[int, tuple[int, int]]:
        """The number of columns for so many charts of one size, and that size."""
        columns = 2 if count > 2 or (count == 2 and self.width >= 2 * NARROWEST_PANEL) else 1
        return columns, (self.width // columns, self.height // math.ceil(count / columns))


def presentation_scale(width: int, height: int) -> float:
    """How much a presentation magnifies the scene on a screen with this much room."""
    return min(max(min(width / 560, height / 360), 1.4), 2.2)
