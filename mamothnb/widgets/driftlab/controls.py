"""The controls of a `DriftLab`, of which a lesson or the teacher chooses a few."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import ipywidgets
import numpy as np

from mamothnb.genetics.fixation import frequency_and_fis, state_with
from mamothnb.widgets.base import controls
from mamothnb.widgets.driftlab.presets import PRESETS, USUAL_BOTTLENECK
from mamothnb.widgets.driftlab.scene import PANELS
from mamothnb.widgets.driftlab.trial import generations_drawn
from mamothnb.widgets.parts.panels import panel_boxes
from mamothnb.widgets.parts.parameters import GENOTYPES, SLIDERS
from mamothnb.widgets.render.ticks import number

if TYPE_CHECKING:
    from mamothnb.widgets.driftlab.view import DriftLab

#: The controls under each heading, by the names of their settings.
GROUPS = {
    "": ("preset",),
    "Population": ("N", "mu", "c", "selfing"),
    "Fitness": ("fitness",),
    "Bottleneck": ("bottleneck",),
    "Start": ("frequency", "fis", "selected"),
    "Simulation": ("generations", "runs", "generation"),
    "Panels": ("panels",),
}
CONTROLS = tuple(name for names in GROUPS.values() for name in names)
FREQUENCIES = sorted({0.01, 0.02, 0.98, 0.99, *(step / 20 for step in range(21))})
FITNESSES = sorted({0.98, 0.99, 1.01, 1.02, 0.85, 0.95, 1.05, 1.15, *(step / 10 for step in range(21))})
GENERATIONS = [10, 20, 50, 100, 200, 300, 500, 1000, 2000, 5000]
RUNS = [1, 2, 5, 10, 20, 40, 100, 200, 500]


def lab_controls(lab: DriftLab, is_offered: Callable[[str], bool]) -> list[ipywidgets.Widget]:
    """All of them. Each shows only while it is offered, and a heading while any below it is."""

    def presets() -> dict[str | None, str]:
        return {name: name for name in PRESETS} | ({} if lab.preset else {None: "your own"})

    def offered(names: tuple[str, ...], control: ipywidgets.Widget) -> ipywidgets.Widget:
        return controls.shown_if(lab, lambda: any(map(is_offered, names)), control)

    made = {
        "preset": [controls.dropdown(lab, "preset", "Preset", presets)],
        **{name: [_parameter(lab, name)] for name in SLIDERS},
        "fitness": [_fitness(lab, place) for place in range(3)],
        "bottleneck": _bottleneck(lab),
        "frequency": [_start(lab, "frequency", "Allele A", FREQUENCIES)],
        "fis": [_start(lab, "fis", "F_IS", [step / 10 for step in range(-10, 11)])],
        "selected": [controls.state_box(lab, "selected", "State")],
        "generations": [controls.slider(lab, "generations", "Length", GENERATIONS)],
        "runs": [controls.slider(lab, "runs", "Runs", RUNS)],
        "generation": [_present(lab)],
        "panels": [ipywidgets.VBox([panel_boxes(lab, PANELS, lambda: PANELS)])],
    }
    column = []
    for heading, names in GROUPS.items():
        column += [offered(names, controls.heading(heading))] if heading else []
        column += [offered((name,), control) for name in names for control in made[name]]
    return [*column, _all_controls(lab)]


def _parameter(lab: DriftLab, name: str) -> ipywidgets.Widget:
    label, explanation, stops = SLIDERS[name]
    control = controls.slider(lab, name, label, [stop for stop in stops if stop <= 500])
    control.tooltip = explanation
    return control


def _fitness(lab: DriftLab, place: int) -> ipywidgets.Widget:
    def write(value: float) -> None:
        lab.fitness = (*lab.fitness[:place], value, *lab.fitness[place + 1 :])

    label = GENOTYPES[place]
    return controls.slider(lab, "fitness", label, FITNESSES, read=lambda: lab.fitness[place], write=write)


def _bottleneck(lab: DriftLab) -> list[ipywidgets.Widget]:
    def slider(place: int, label: str, stops: list[int | None]) -> ipywidgets.Widget:
        def read() -> int | None:
            return lab.bottleneck[place] if lab.bottleneck else stops[0]

        def write(value: int | None) -> None:
            parts = [*(lab.bottleneck or USUAL_BOTTLENECK)]
            lab.bottleneck = None if value is None else (*parts[:place], value, *parts[place + 1 :])

        def text(value: int | None) -> str:
            return "none" if value is None else number(value)

        return controls.slider(lab, "bottleneck", label, stops, text=text, read=read, write=write)

    times: list[int | None] = [1, 2, 3, 5, 10, 15, 20, 30, 50, 100]
    size = slider(0, "Down to", [None, 1, 2, 3, 4, 5, 7, 10, 15, 20, 30, 50])
    when = [slider(1, "Begins", times), slider(2, "Lasts", times)]
    return [
        ipywidgets.VBox(
            [size, *(controls.shown_if(lab, lambda: bool(lab.bottleneck), each) for each in when)]
        )
    ]


def _start(lab: DriftLab, name: str, label: str, wishes: list[float]) -> ipywidgets.Widget:
    """A slider that shows, and stops at, only such values as N individuals can have."""
    place = ("frequency", "fis").index(name)

    def granted(wish: float) -> float:
        start = {"frequency": lab.frequency, "fis": lab.fis} | {name: wish}
        return float(np.nan_to_num(frequency_and_fis(state_with(lab.N, **start))[place], nan=wish))

    return controls.slider(
        lab, name, label, lambda: sorted(set(map(granted, wishes))), read=lambda: granted(getattr(lab, name))
    )


def _present(lab: DriftLab) -> ipywidgets.Widget:
    control = controls.slider(
        lab,
        "generation",
        "Now",
        lambda: generations_drawn(lab.generations).tolist(),
        read=lambda: lab.generations if lab.generation is None else lab.generation,
    )
    control.tooltip = "The generation that is shown"
    return control


def _all_controls(lab: DriftLab) -> ipywidgets.Widget:
    """A teacher's own choice of controls is not for the class to change."""
    box = ipywidgets.Checkbox(description="All controls", indent=False)
    controls.connect(
        lab,
        box,
        lambda: setattr(box, "value", lab.controls == "all"),
        lambda ticked: setattr(lab, "controls", "all" if ticked else None),
    )
    return controls.shown_if(lab, lambda: lab.controls in (None, "all"), box)
