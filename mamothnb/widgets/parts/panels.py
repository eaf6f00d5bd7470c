"""Choosing the panels of a view of several charts."""

from collections.abc import Callable, Iterable, Mapping

import ipywidgets

from mamothnb.core.arguments import one_of
from mamothnb.core.errors import InputError
from mamothnb.widgets.base import controls
from mamothnb.widgets.base.kinds import PanelledView


def some_of(name: str, value: object, choices: Iterable[str]) -> tuple[str, ...]:
    """Check for one of the choices, or several."""
    several = value if isinstance(value, list | tuple) and len(value) else [value]
    return tuple(dict.fromkeys(one_of(name, each, list(choices)) for each in several))


def panel_boxes(
    view: PanelledView, labels: Mapping[str, str], possible: Callable[[], Iterable[str]]
) -> ipywidgets.Box:
    """A box to tick for each of the panels that are possible."""

    def box(name: str) -> ipywidgets.Checkbox:
        def apply(ticked: bool) -> None:
            wanted = {*view._shown_panels(), name} - (set() if ticked else {name})
            if not wanted:
                raise InputError("One panel must stay. Tick another first.")
            view.panels = tuple(each for each in labels if each in wanted)

        control = ipywidgets.Checkbox(description=labels[name], indent=False)
        controls.connect(
            view, control, lambda: setattr(control, "value", name in view._shown_panels()), apply
        )
        return controls.shown_if(view, lambda: name in possible(), control)

    return controls.shown_if(view, lambda: not view.presentation, controls.row(*map(box, labels)))
