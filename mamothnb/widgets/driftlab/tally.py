"""The panel of a `DriftLab` that counts the runs at the generation shown, beside the exact chances."""

import math
from typing import NamedTuple

import numpy as np

from mamothnb.core.arrays import Floats
from mamothnb.widgets.driftlab.trial import Trial
from mamothnb.widgets.render.charts import EXACT, Size, chance_text, fitting
from mamothnb.widgets.render.colors import FAINT, GREEN, INK, MUTED, ORANGE
from mamothnb.widgets.render.scene import Axis, Layer, Margins, Panel, Polygons, Texts, ghost, rectangles
from mamothnb.widgets.render.ticks import number

HEADINGS = ("A is fixed", "A is lost", "Both alleles remain")
#: The width that the panel needs, and that of a character, in units of the height of its text.
LEAST_WIDTH, CHARACTER = 12.5, 0.53


class Source(NamedTuple):
    """A bar under each of the `HEADINGS`."""

    name: str
    color: str
    shares: Floats
    texts: list[str]


def _exact(trial: Trial, name: str) -> Source:
    lost, fixed = trial.exact_ends()[:, -1]
    # Beyond these digits lies the error of following the generations.
    shares = np.abs(np.round([fixed, lost, 1 - fixed - lost], 9))
    return Source(name, EXACT, shares, list(map(chance_text, shares)))


def _counted(name: str, color: str, lost: int, fixed: int, total: int) -> Source:
    counts = np.array([fixed, lost, total - fixed - lost])
    return Source(name, color, counts / total, [f"{count} of {total}" for count in counts])


def _sources(trial: Trial, pinned: Trial | None) -> list[Source]:
    lost, fixed = trial.run_ends()[:, -1]
    sources = [
        _exact(trial, "exact"),
        _counted("runs", ORANGE, lost, fixed, trial.settings.runs),
    ]
    if (real := trial.experiment) and trial.now < len(real.lost):
        sources.append(_counted(real.name, GREEN, real.lost[trial.now], real.fixed[trial.now], real.size))
    return [*sources, _exact(pinned, "pinned")] if pinned else sources


def tally_panel(trial: Trial, pinned: Trial | None, size: Size, missing: str) -> Panel:
    """`missing` stands for the exact figures of the end while they are unknown."""
    sources, fate = _sources(trial, pinned), trial.fate
    block, width = len(sources) + 1.3, size[0] - 12
    row = min(size[1] / (3 * block + 6.2), 34)
    font = min(0.8 * row, width / LEAST_WIDTH, 15)
    row = min(row, 2.2 * font)
    left, right = (
        3.4 * font,
        width - CHARACTER * font * max(len(text) for one in sources for text in one.texts),
    )
    right -= 0.9 * font
    tops = size[1] - row * (1.9 + block * np.arange(4))
    title = fitting(
        [f"At generation {trial.now:,}", f"Generation {trial.now:,}"], width, 1.05 * CHARACTER * font
    )
    end = "Whichever comes first" if trial.settings.mu else "In the end, exactly"
    layers: list[Layer] = [
        Texts(0, [size[1] - 0.6 * row, tops[3] - 0.3 * row], [title, end], INK, font, "start", bold=True),
        Texts(0, tops[:3], HEADINGS, INK, font, "start"),
    ]
    for place, (name, color, shares, texts) in enumerate(sources, 1):
        y = tops[:3] - place * row
        bars = Polygons(
            *rectangles(left, left + (right - left) * shares, y - 0.3 * row, y + 0.3 * row), color
        )
        layers += [
            Texts(0, y, [name] * 3, MUTED, 0.92 * font, "start"),
            Polygons(*rectangles(left, right, y - 0.3 * row, y + 0.3 * row), FAINT, 0.6),
            ghost(bars) if name == "pinned" else bars,
            Texts(right + 0.4 * font, y, texts, INK, font, "start", bold=True),
        ]
    below = tops[3] - row * (1.3 + np.arange(3))
    figures = [chance_text(fate.fixed), chance_text(fate.lost), number(fate.time).replace("∞", "infinite")]
    layers += [
        Texts(0, below, ["fixed", "lost", "mean generations"], MUTED, 0.92 * font, "start"),
        Texts(width, below, [missing] * 3 if math.isnan(fate.time) else figures, INK, font, "end", bold=True),
    ]
    return Panel(Axis(0, width), Axis(0, size[1]), layers, size, Margins(6, 6, 0, 0), frame="none")
