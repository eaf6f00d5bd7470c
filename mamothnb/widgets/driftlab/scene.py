"""The picture of a `DriftLab`, and its caption."""

import math
from collections.abc import Callable, Iterator
from functools import partial

from mamothnb.core.errors import PrecisionWarning, warn
from mamothnb.widgets.base.settings import Snapshot
from mamothnb.widgets.driftlab.presets import Preset
from mamothnb.widgets.driftlab.state_panels import histogram_panel, triangle_panel
from mamothnb.widgets.driftlab.tally import tally_panel
from mamothnb.widgets.driftlab.time_panels import fis_panel, frequency_panel, heterozygosity_panel
from mamothnb.widgets.driftlab.trial import Trial
from mamothnb.widgets.render.charts import Size, divide
from mamothnb.widgets.render.scene import Panel, Scene
from mamothnb.widgets.render.ticks import number
from mamothnb.widgets.render.triangle_frame import TriangleFrame

PANELS = {
    "frequency": "frequency",
    "tally": "tally",
    "histogram": "histogram",
    "heterozygosity": "heterozygosity",
    "triangle": "triangle",
    "fis": "F_IS through time",
}
#: Up to this many states, elimination is worth the wait where a Krylov solve fails.
ELIMINATED_STATES = 5151


def lab_scenes(settings: Snapshot, preset: Preset | None) -> Iterator[Scene]:
    """Under strong selection the exact fate takes longer than all the rest, and follows it."""
    trial, pinned = Trial(settings), None
    if settings.pinned is not None:
        pinned = Trial(settings.pinned.but(generations=settings.generations, generation=settings.generation))
    scene = partial(_scene, trial, pinned, _caption(trial, preset))
    if "tally" in settings.panels and not trial.find_fate("krylov"):
        can_eliminate = len(trial.chain) <= ELIMINATED_STATES
        if can_eliminate and settings.generation is None:
            yield scene("…")
        if not (can_eliminate and trial.find_fate("gth")):
            advice = "Fixation is too hard to resolve here. Try a smaller N or weaker selection."
            warn(advice, PrecisionWarning)
    yield scene("unknown")


def _scene(trial: Trial, pinned: Trial | None, caption: str, missing: str) -> Scene:
    room, names = trial.settings.room, trial.settings.panels
    row_height = room.height // math.ceil(len(names) / 2)
    widest = {
        "tally": min(max(0.27 * room.width, 150), 260),
        "triangle": TriangleFrame.within((room.width // 2, row_height)).size[0],
    }
    columns, sizes = divide(room, [widest.get(name, math.inf) for name in names])
    draw: dict[str, Callable[[Trial, Trial | None, Size], Panel]] = {
        "frequency": frequency_panel,
        "tally": partial(tally_panel, missing=missing),
        "histogram": histogram_panel,
        "heterozygosity": heterozygosity_panel,
        "triangle": triangle_panel,
        "fis": fis_panel,
    }
    panels = [draw[name](trial, pinned, size) for name, size in zip(names, sizes, strict=True)]
    return Scene(panels, partial(trial.table, names[0]), caption, columns)


def _caption(trial: Trial, preset: Preset | None) -> str:
    settings, panels = trial.settings, trial.settings.panels
    words = [preset.lesson, preset.task * (not settings.room.on_paper)] if preset else []
    words.append("Blue is exact; each orange line is one random population.")
    if set(panels) <= {"tally", "histogram"}:
        words[-1] = f"Blue is exact; orange is {settings.runs:,} random populations."
    elif trial.drawn < settings.runs:
        words.append(f"{trial.drawn} of the {settings.runs:,} runs are drawn, and all are counted.")
    if "frequency" in panels:
        words.append("The stronger the blue, the greater the chance of just that number of copies of A.")
    if trial.experiment:
        words.append(trial.experiment.description)
    frequency = trial.frequencies[0, 0]
    if abs(frequency - settings.frequency) > 1e-4:
        nearest = f"the nearest to a frequency of {number(settings.frequency)} is {number(frequency)}"
        words.append(f"Among {2 * trial.N:,} gene copies, {nearest}.")
    if settings.mu and "tally" in panels:
        words.append("Mutation undoes fixation and loss, so the end is whichever comes first.")
    return " ".join(filter(None, words))
