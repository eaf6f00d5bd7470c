"""What the settings of a `Tuner` can be."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from mamothnb.approximation.coordinates import checked_coordinates
from mamothnb.approximation.tuning import error_measures
from mamothnb.core.arguments import one_of, probability
from mamothnb.core.chain import MarkovChain
from mamothnb.core.errors import InputError
from mamothnb.core.types import Coordinates
from mamothnb.widgets.base.settings import Setting
from mamothnb.widgets.parts.panels import some_of
from mamothnb.widgets.tuner.scene import panels_for
from mamothnb.widgets.tuner.study import clonality


def some_coordinates(name: str, value: Coordinates | None, chain: MarkovChain) -> Coordinates | None:
    """Check for None or a place for each state."""
    if value is not None:
        checked_coordinates(chain, value, "moments")
    # Dicts and lists that hold arrays cannot be compared with the next value.
    if isinstance(value, Mapping):
        return pd.Series(list(value.values()), pd.Index(list(value), tupleize_cols=False), dtype=object)
    return np.array(value, float) if isinstance(value, list | tuple) else value


def a_measure(name: str, value: object, chain: MarkovChain) -> str | None:
    """Check for None or a measure of bias that the chain has."""
    return None if value is None else one_of(name, value, error_measures(chain))


def some_panels(name: str, value: object, chain: MarkovChain) -> tuple[str, ...]:
    """Check for the name of a panel that the chain can have, or several."""
    return some_of(f"For this chain, {name}", value, panels_for(chain))


def another_c(name: str, value: object, chain: MarkovChain) -> float | None:
    """Check for None or a rate of clonality other than the chain's."""
    if value is None:
        return None
    if "difference" not in panels_for(chain):
        raise InputError(f"{name} needs a chain straight from mm.stoeckel_masson. Leave it out for this one.")
    if (c := probability(name, value)) == clonality(chain):
        raise InputError(f"{name}={value!r} is the chain's own c. Choose another to compare it with.")
    return c


class MethodSetting(Setting):
    """Which methods can be used depends on the coordinates as well as on the chain."""

    def validate(self, obj: Any, value: Any) -> Any:
        checked_coordinates(obj.chain, obj.coordinates, super().validate(obj, value))
        return value
