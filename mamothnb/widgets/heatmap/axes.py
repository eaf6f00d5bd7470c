"""The axes of a heat map: their cells, their labels, and the margins that those need."""

import math

import numpy as np

from mamothnb.core.arrays import Floats, Positions
from mamothnb.core.chain import MarkovChain, cached
from mamothnb.widgets.budget.memory import recent
from mamothnb.widgets.render.labels import short_labels
from mamothnb.widgets.render.layout import CHARACTER, COLORBAR_WIDTH
from mamothnb.widgets.render.room import Room
from mamothnb.widgets.render.scene import Axis, Margins
from mamothnb.widgets.render.ticks import Ticks, round_values

#: In pixels: the least distance between labels, what a margin needs besides them, and the top margin.
LABEL_SPACING, AXIS_WORDS, TOP = 9, 28, 8
#: The margin below labels that lie side by side.
LYING_MARGIN = 40
#: The largest shares of the room's width and height that labels take, and the characters they always get.
LEFT_SHARE, BOTTOM_SHARE, FEWEST_CHARACTERS = 0.3, 0.28, 6
#: Up to this many labels are shortened together, so that they stay the same during a zoom.
COMPARED_LABELS = 300


class Stretch:
    """The places from `start` to `end` along one axis, in at most `cells` cells of `run` states each."""

    def __init__(self, states: Positions, start: float, end: float, cells: int) -> None:
        self.start, self.end = start, end
        self.run = math.ceil((end - start) / (cells - 2))
        # Cells begin at multiples of their length, so that they keep their colours during a drag.
        self.first = int(start // self.run) * self.run
        self.count = math.ceil((end - self.first) / self.run)
        self.last = self.first + self.count * self.run
        self.states = states[self.first : self.last]

    def cell(self, place: float) -> Positions:
        """The states of the cell at this place."""
        number = min(max(int((place - self.first) // self.run), 0), self.count - 1)
        return self.states[number * self.run : (number + 1) * self.run]

    def centres(self) -> Floats:
        """The middle of each cell."""
        return self.first + (np.arange(self.count) + 0.5) * self.run


def margins_for(chain: MarkovChain, room: Room) -> Margins:
    """Room for the longest label, as far as the matrix can spare it. A zoom does not change it."""
    size = len(chain)
    some = np.linspace(0, size - 1, min(size, COMPARED_LABELS)).astype(np.intp)

    def margin(share: float, length: int, taken: int) -> int:
        # Shorter labels are better than cells too narrow for theirs.
        spare = length - taken - LABEL_SPACING * size
        can_fit = spare >= AXIS_WORDS + math.ceil(CHARACTER * FEWEST_CHARACTERS)
        most = min(share * length, spare - size if can_fit else math.inf)
        texts = _labels(chain, some, max(int((most - AXIS_WORDS) / CHARACTER), FEWEST_CHARACTERS))
        return AXIS_WORDS + math.ceil(CHARACTER * max(map(len, [*texts, f"{size:,}"])))

    left = margin(LEFT_SHARE, room.width, COLORBAR_WIDTH)
    side_by_side = (room.width - left - COLORBAR_WIDTH) / size >= left - AXIS_WORDS + 6
    bottom = LYING_MARGIN if side_by_side else max(margin(BOTTOM_SHARE, room.height, TOP), LYING_MARGIN)
    return Margins(left, COLORBAR_WIDTH, bottom, TOP)


def state_axis(
    chain: MarkovChain, stretch: Stretch, word: str, length: int, margin: int, *, downwards: bool
) -> Axis:
    """An axis of so many pixels, with every label that fits. States that are counts give way to places."""
    spacing = length / (stretch.end - stretch.start)
    ends = (stretch.end, stretch.start) if downwards else (stretch.start, stretch.end)
    if spacing < LABEL_SPACING and not _has_names(chain):
        places = round_values(stretch.start, stretch.end, min(length // 70, 8), whole=True)
        ticks = Ticks([place + 0.5 for place in places], [f"{place:,.0f}" for place in places])
        return Axis(*ends, f"{word} (state number)", ticks=ticks)
    every = 1 if spacing >= LABEL_SPACING else math.ceil(1.3 * LABEL_SPACING / spacing)
    labelled = np.arange(-stretch.first % every, len(stretch.states), every)
    upright, lying = int((margin - AXIS_WORDS) / CHARACTER), int((every * spacing - 6) / CHARACTER)
    texts = _labels(chain, stretch.states[labelled], upright if downwards else max(upright, lying))
    return Axis(
        *ends,
        word if every == 1 else f"{word} (1 in {every:,} labelled)",
        ticks=Ticks((stretch.first + labelled + 0.5).tolist(), texts),
        upright=not downwards and max(map(len, texts), default=0) > lying,
    )


def _has_names(chain: MarkovChain) -> bool:
    """Whether the labels say more than a model's counts or the states' own places do."""
    return chain.model is None and cached(
        chain, "has names", lambda: chain.states.tolist() != list(range(len(chain)))
    )


def _labels(chain: MarkovChain, states: Positions, most: int) -> list[str]:
    if len(chain) > COMPARED_LABELS:
        return short_labels(chain.space.labels(states), most)
    texts = recent(chain, "short labels", most, lambda: short_labels(chain.states.tolist(), most), kept=4)
    return [texts[state] for state in states]
