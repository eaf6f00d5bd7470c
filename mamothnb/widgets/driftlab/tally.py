"""The panel of a `DriftLab` that sets the exact fate of allele A beside the runs' tally."""

import math

import numpy as np
import pandas as pd

from mamothnb.genetics.fixation import Fate, Runs
from mamothnb.widgets.render.colors import FAINT, INK, MUTED, ORANGE
from mamothnb.widgets.render.scene import Axis, Layer, Margins, Panel, Polygons, Texts, rectangles
from mamothnb.widgets.render.ticks import number

#: Whatever is exact has this colour, a blue that shows on dark pages too.
EXACT = "#2b8fd0"
UNKNOWN = Fate(math.nan, math.nan, math.nan)
HEADINGS = {"fixed": "A is fixed", "lost": "A is lost", "time": "Mean generations"}
#: In pixels: where the bars start, their full length, and the distance between rows and between headings.
BAR_START, BAR, ROW, BLOCK = 34, 38, 17, 64


def tally_table(exact: Fate, runs: Runs) -> pd.DataFrame:
    """The panel's numbers."""
    table = pd.DataFrame({"exact": exact, "runs": runs.tally}, pd.Index(Fate._fields))
    table.attrs.update(unfinished=runs.unfinished, followed=runs.followed)
    return table


def chance_text(chance: float) -> str:
    """A solve does not resolve chances very near 0 or 1, and a class does not need them."""
    if 0 < chance < 1e-4:
        return "< 0.01%"
    return "> 99.9%" if 0.999 < chance < 1 - 1e-12 else f"{number(100 * chance)}%"


def tally_panel(exact: Fate, runs: Runs, size: tuple[int, int], missing: str) -> Panel:
    """`missing` stands for the exact figures while they are NaN."""
    count, tally = runs.counts.shape[1], runs.tally
    time = "infinite" if math.isinf(exact.time) else number(exact.time)
    exact_texts = [chance_text(exact.fixed), chance_text(exact.lost), time]
    run_texts = [
        f"{share * count:.0f} of {count}" if count < 100 else chance_text(share)
        for share in (tally.fixed, tally.lost)
    ]
    run_texts.append("> " * bool(runs.unfinished) + number(tally.time))
    longest = max(tally.time, exact.time) or 1
    lengths = (1.0, 0.0) if math.isinf(longest) else (exact.time / longest, tally.time / longest)
    known = not math.isnan(exact.time)
    tops = size[1] - 10 - 2 * ROW - BLOCK * np.arange(3)
    layers: list[Layer] = [
        Texts(0, size[1] - 10, ["In the end"], align="start", bold=True),
        Texts(0, tops, list(HEADINGS.values()), align="start"),
    ]
    for y, name, color, shares, texts in (
        (
            tops - ROW,
            "exact",
            EXACT,
            [exact.fixed, exact.lost, lengths[0]],
            exact_texts if known else [missing] * 3,
        ),
        (tops - 2 * ROW, "runs", ORANGE, [tally.fixed, tally.lost, lengths[1]], run_texts),
    ):
        layers += [
            Texts(0, y, [name] * 3, MUTED, 11, "start"),
            Polygons(*rectangles(BAR_START, BAR_START + BAR, y - 5, y + 5), FAINT, 0.6),
            Polygons(*rectangles(BAR_START, BAR_START + BAR * np.nan_to_num(shares), y - 5, y + 5), color),
            Texts(BAR_START + BAR + 5, y, texts, INK, 12, "start", bold=True),
        ]
    still = [f"{runs.unfinished:,} of {count:,} still vary at", f"generation {runs.followed:,}"]
    below = tops[-1] - 3.1 * ROW - np.array([0, 13])[: 2 * bool(runs.unfinished)]
    layers.append(Texts(0, below, still, MUTED, 11, "start"))
    return Panel(Axis(0, size[0] - 6), Axis(0, size[1]), layers, size, Margins(6, 0, 0, 0), frame="none")
