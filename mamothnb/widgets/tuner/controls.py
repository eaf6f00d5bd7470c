"""The controls of a `Tuner`."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

import ipywidgets

from mamothnb.approximation.tuning import error_measures
from mamothnb.core.errors import InputError
from mamothnb.widgets.base import controls
from mamothnb.widgets.base.numbers import exact_text, parse_number
from mamothnb.widgets.base.states import states_box
from mamothnb.widgets.render.charts import percent
from mamothnb.widgets.tuner.bias_panel import WORDINGS
from mamothnb.widgets.tuner.layout import s_text
from mamothnb.widgets.tuner.scene import PANELS, compared_c, panels_for
from mamothnb.widgets.tuner.study import STOPS, TELLING, clonality, usable_methods

if TYPE_CHECKING:
    from mamothnb.widgets.tuner.view import Tuner

LAYOUTS = {
    ("bias", "column"): "bias and one column",
    ("bias", "fis"): "bias and F_IS",
    ("fis", "difference"): "F_IS at two values of c",
    PANELS: "all four panels",
    ("bias",): "bias alone",
    ("column",): "one column alone",
}
CLONALITIES = [0.0, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99, 1.0]


def tuner_controls(
    tuner: Tuner, facts: Callable[[], Mapping[str, str]], search: Callable[[], None]
) -> list[ipywidgets.Widget]:
    """From the top down. `facts` gives those of the scene that is shown."""

    def measure() -> str:
        """The default depends on what the chain defines, so only the worker looks for it."""
        return tuner.measure or facts().get("measure") or TELLING[0]

    def methods() -> dict[str, str]:
        return {method: method for method in usable_methods(tuner.chain, tuner.coordinates)}

    def measures() -> dict[str, str]:
        return {name: words.name for name, words in WORDINGS.items() if name in error_measures(tuner.chain)}

    def layouts() -> dict[tuple[str, ...], str]:
        offered = {names: words for names, words in LAYOUTS.items() if {*names} <= {*panels_for(tuner.chain)}}
        return offered | {tuner.panels: offered.get(tuner.panels, ", ".join(tuner.panels))}

    def with_measure(wanted: str, name: str, label: str, usual: Callable[[], str]) -> ipywidgets.Widget:
        box = states_box(tuner, name, label, usual)
        return controls.shown_if(tuner, lambda: measure() == wanted or getattr(tuner, name) is not None, box)

    def with_panels(names: set[str], control: ipywidgets.Widget) -> ipywidgets.Widget:
        return controls.shown_if(tuner, lambda: bool(names & {*tuner._snapshot().panels}), control)

    def usual_targets() -> str:
        return "closed classes, or the rarest" if tuner.chain.model is None else "loss or fixation"

    button = controls.button(tuner, "Sparsest within this bias", search, icon="search")

    def show_obstacle() -> None:
        button.disabled = bool(obstacle := facts().get("obstacle"))
        button.tooltip = obstacle or "Find the lowest s whose bias is within the tolerance"

    return [
        controls.heading("Approximation"),
        controls.slider(tuner, "s", "Keep s", STOPS, text=s_text),
        controls.dropdown(tuner, "method", "Method", methods),
        controls.heading("Bias"),
        controls.dropdown(tuner, "measure", "Measure", measures, read=measure),
        with_measure("hitting_error", "start", "From", lambda: "any other state"),
        with_measure("hitting_error", "targets", "Reach", usual_targets),
        with_measure("rare_error", "rare", "Rare set", lambda: "the rarest states"),
        _tolerance_box(tuner, lambda: WORDINGS[measure()].text is percent),
        controls.row(controls.connect(tuner, button, show_obstacle, lambda _: None)),
        controls.heading("Panels"),
        controls.dropdown(tuner, "panels", "Show", layouts),
        with_panels({"column"}, controls.state_box(tuner, "selected", "Selected")),
        with_panels({"difference"}, _other_c(tuner)),
        with_panels({"fis", "difference"}, controls.checkbox(tuner, "log", "Log scale")),
    ]


def _tolerance_box(tuner: Tuner, in_percent: Callable[[], bool]) -> ipywidgets.Text:
    """A number is typed in the unit that the box shows, so that 5 over 1% is 5%."""

    def text(tolerance: float) -> str:
        return f"{exact_text(100 * tolerance)}%" if in_percent() else exact_text(tolerance)

    def parse(words: str) -> float:
        value = parse_number(words)
        if not value > 0:
            raise InputError(f"The tolerance must be above 0, such as {text(0.01)}, not {words!r}.")
        return float(f"{value / 100:.15g}") if in_percent() and "%" not in words else value

    return controls.number_box(tuner, "tolerance", "Tolerance", text=text, parse=parse)


def _other_c(tuner: Tuner) -> ipywidgets.Widget:
    def stops() -> list[float]:
        return [c for c in CLONALITIES if c != clonality(tuner.chain)]

    return controls.slider(
        tuner, "other_c", "Other c", stops, read=lambda: compared_c(tuner.chain, tuner.other_c)
    )
