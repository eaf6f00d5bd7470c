"""A heat map's cells as the effect of each transition on one state's long-run share."""

import numpy as np

from mamothnb.analysis.sensitivity import Sensitivity
from mamothnb.core.arrays import BLOCK_ENTRIES, Floats, Mask, Positions
from mamothnb.core.progress import tracked
from mamothnb.widgets.base.settings import Snapshot
from mamothnb.widgets.budget.memory import recent
from mamothnb.widgets.budget.timescale import require_quick
from mamothnb.widgets.color_bar import colored, limits_of
from mamothnb.widgets.heatmap.axes import Stretch
from mamothnb.widgets.heatmap.entries import Entries
from mamothnb.widgets.heatmap.pooling import SAMPLES, sample
from mamothnb.widgets.render.colors import DIVERGING, ColorScale
from mamothnb.widgets.render.ticks import number, state_text

#: A window with more entries than this is sampled.
READ_ENTRIES = 10_000_000
#: The strongest effects of the whole matrix are sought among this many sources and targets.
SEARCHED_STATES = 200


class Sensitivities(Entries):
    """The derivatives of `mm.sensitivity`. A cell of several shows the one that is furthest from zero."""

    hatched = "undefined"

    def __init__(self, settings: Snapshot, targets: Stretch, sources: Stretch) -> None:
        self.chain, self.state = chain, state = settings.chain, settings.sensitivity
        require_quick(chain, "stationary", 1, "The sensitivities")
        self.derivatives = recent(chain, "sensitivity", state, lambda: Sensitivity(chain, state))
        self.sampled = len(targets.states) * len(sources.states) > READ_ENTRIES
        self.values = self._pooled(targets, sources)
        self.influential = self.derivatives.most_influential(SEARCHED_STATES)
        self.effects = np.nan_to_num(self.derivatives.block(*self.influential))
        strongest = float(np.abs(self.effects).max()) or 1.0
        self.limits = low, high = limits_of(settings, -strongest, strongest, log=False)
        scale = ColorScale("sensitivity of the long-run share", low, high, palette=DIVERGING)
        self.scale = colored(scale, settings, self.values)

    def _pooled(self, targets: Stretch, sources: Stretch) -> Floats:
        down, across = (min(each.run, SAMPLES) if self.sampled else each.run for each in (targets, sources))
        rows, columns = sample(targets.states, targets.run, down), sample(sources.states, sources.run, across)
        width, parts = max(BLOCK_ENTRIES // (len(rows) * across), 1) * across, []
        for start in tracked(range(0, len(columns), width), "Differentiating"):
            block = self.derivatives.block(rows, columns[start : start + width])
            firsts, lefts = np.arange(0, len(rows), down), np.arange(0, block.shape[1], across)
            low, high = (
                way.reduceat(way.reduceat(block, firsts), lefts, axis=1) for way in (np.fmin, np.fmax)
            )
            parts.append(np.where(-low > high, low, high))
        return np.hstack(parts)

    def texts(self, cells: Mask) -> list[str]:
        return [number(value, 2) for value in self.values[cells]]

    def largest(self, targets: Positions, sources: Positions) -> tuple[int, int, str]:
        block = self.derivatives.block(targets, sources)
        row, column = np.unravel_index(np.nan_to_num(np.abs(block), nan=-1).argmax(), block.shape)
        chance = self.chain.matrix.block(targets[[row]], sources[[column]]).item()
        reading = f"sensitivity {number(block[row, column], 6)} · probability {number(chance, 6)}"
        return int(targets[row]), int(sources[column]), reading

    def numbers(self) -> Floats:
        return self.values.copy()

    def meaning(self, line: str) -> str:
        words = (
            f"How the long-run share of {state_text(self.state)} changes with each probability, as the "
            f"rest of its {line} gives way in proportion."
        )
        if self.effects.max() <= 0:
            return words
        targets, sources = self.influential
        row, column = np.unravel_index(self.effects.argmax(), self.effects.shape)
        ends = self.chain.space.labels(np.array([sources[column], targets[row]]))
        return words + " It gains most by the step from {} to {}.".format(*map(state_text, ends))
