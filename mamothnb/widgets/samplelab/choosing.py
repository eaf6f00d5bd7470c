"""The controls with which a `SampleLab`'s population and dates are chosen."""

from collections.abc import Callable, Hashable
from typing import Any

import ipywidgets

from mamothnb.core.arguments import is_number
from mamothnb.widgets.base import controls
from mamothnb.widgets.base.shell import Shell
from mamothnb.widgets.render.ticks import state_text
from mamothnb.widgets.samplelab.study import Choice, Survey


def choice_controls(lab: Shell, survey: Callable[[], Survey]) -> list[ipywidgets.Widget]:
    """Each shows only where there is something to choose."""

    def choice() -> Choice:
        return Choice.of(survey(), lab)

    def counted(tally: dict[Hashable, int]) -> dict[Hashable, str]:
        of_individuals = not survey().is_counted
        return {value: state_text(value) + f" ({count})" * of_individuals for value, count in tally.items()}

    def columns() -> dict[str, str]:
        details = survey().details
        return {"": "(none)"} | {name: name for name in details if details[name].nunique() > 1}

    def dates() -> dict[Hashable, str]:
        return counted(choice().possible_dates(survey()))

    def end_date(end: int) -> Hashable:
        chosen = choice().dates
        return ([date for date in dates() if date in chosen] or [None])[end]

    def move_date(end: int, date: Hashable) -> None:
        """Numbered dates take in those between the two ends. Named ones have no order, and do not."""
        present, ends = list(dates()), [end_date(-1 - end), date]
        first, last = sorted(map(present.index, ends))
        lab.update(dates=present[first : last + 1] if all(map(is_number, present)) else ends)

    def menu(
        name: str, label: str, options: Callable[[], dict[Any, str]], **access: Any
    ) -> ipywidgets.Widget:
        access.setdefault("read", lambda: getattr(choice(), name))
        control = controls.dropdown(lab, name, label, options, **access)
        return controls.shown_if(lab, lambda: len(options()) > 1, control)

    gap = controls.number_box(lab, "generations", "Generations")
    gap.tooltip = "How many pass in one unit of the dates, or from one named date to the next"
    parts = [
        menu("group_by", "Group by", columns),
        menu("population", "Population", lambda: counted(choice().populations(survey()))),
        menu("date_by", "Date by", columns),
        menu("dates", "From", dates, read=lambda: end_date(0), write=lambda date: move_date(0, date)),
        menu("dates", "To", dates, read=lambda: end_date(-1), write=lambda date: move_date(-1, date)),
        controls.shown_if(lab, lambda: len(choice().dates) > 1, gap),
    ]
    for part in parts:
        part.style.description_width = "88px"
    return parts
