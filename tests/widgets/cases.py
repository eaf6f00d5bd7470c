"""One case for each widget, with which the rules that hold for all are tested."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import mamothnb as mm


class Case(NamedTuple):
    make: Callable
    #: A setting, the label of its control, two values that are not its default, and a bad one.
    setting: str
    label: str
    values: tuple
    bad: object
    takes_any_chain: bool = True


def small():
    return mm.stoeckel_masson(4, mu=0.01)


CASES = {
    "HeatMap": Case(mm.HeatMap, "transform", "Scale", ("log", "logit"), "cubic"),
    "TriangleNetwork": Case(mm.TriangleNetwork, "color", "Colour", ("p_in", "stationary"), "p_up", False),
    "Network": Case(mm.Network, "steps", "Time", (2, 5), 0),
    "explore": Case(mm.explore, "color", "Colour", ("p_out", "p_in"), 3),
    "Tuner": Case(mm.Tuner, "s", "Keep s", (0.9, 0.95), 1.5),
    "DriftLab": Case(partial(mm.DriftLab, generations=10, controls="all"), "runs", "Runs", (2, 5), 0, False),
    "Forecast": Case(mm.Forecast, "steps", "Time", (2, 5), 0),
    "SampleLab": Case(lambda chain: mm.SampleLab(chain=chain), "selfing", "Selfing", (0.5, 0.9), 2, False),
}
