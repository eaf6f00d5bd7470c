"""Traits that check their values, and fail with the package's own errors."""

import math
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import traitlets

from mamothnb.core.arguments import is_number, one_of
from mamothnb.core.chain import MarkovChain, require_chain
from mamothnb.core.errors import InputError
from mamothnb.widgets.render.scene import Box

#: Takes the setting's name and a value, and gives the value to keep.
Check = Callable[[str, Any], Any]


class Setting(traitlets.TraitType[Any, Any]):
    """A trait on which the picture depends.

    Parameters
    ----------
    check : raises if the value is bad.
    on_chain : the check takes the chain as a third argument. With a new chain, a value that no longer
        passes goes back to the default.
    fluent : a change lets the picture under way finish, so that a drag or an animation keeps moving.
    """

    allow_none = True

    def __init__(
        self, default: Any, check: Callable[..., Any], *, on_chain: bool = False, fluent: bool = False
    ) -> None:
        super().__init__(default)
        self.check, self.on_chain, self.fluent = check, on_chain, fluent

    def get(self, obj: Any, cls: Any = None) -> Any:
        return obj._trait_values.get(self.name, self.default_value)

    def _validate(self, obj: Any, value: Any) -> Any:
        # Not `validate`, which is never asked about None.
        return self.check(self.name, value, obj.chain) if self.on_chain else self.check(self.name, value)

    def set(self, obj: Any, value: Any) -> None:
        self._store(obj, self._validate(obj, value))

    def reset(self, obj: Any) -> None:
        """Go back to the default, which is never refused."""
        self._store(obj, self.default_value)

    def _store(self, obj: Any, value: Any) -> None:
        old, obj._trait_values[self.name] = self.get(obj), value
        if not same(old, value):
            obj._notify_trait(self.name, old, value)


def same(old: Any, new: Any) -> bool:
    """Whether two values are equal. Arrays and tables are so only if they are one object."""
    return old is new or (not hasattr(old, "shape") and not hasattr(new, "shape") and bool(old == new))


def a_chain(name: str, value: Any) -> MarkovChain:
    """Check for a chain."""
    require_chain(value)
    return value


def a_state(name: str, value: Any, chain: MarkovChain) -> Hashable:
    """Check for None or a state, which is kept as the chain spells it."""
    return None if value is None else chain.space.label(chain.space.position(value))


def a_flag(name: str, value: Any) -> bool:
    """Check for True or False."""
    if not isinstance(value, bool):
        raise InputError(f"{name} must be True or False, not {value!r}.")
    return value


def a_window(name: str, value: Any) -> Box | None:
    """Check for None or the four limits of a zoomed view."""
    if value is None:
        return None
    four = isinstance(value, tuple | list) and len(value) == 4
    if not four or not all(is_number(limit) and math.isfinite(limit) for limit in value):
        raise InputError(f"{name} must be None or four numbers (left, right, bottom, top), not {value!r}.")
    left, right, bottom, top = map(float, value)
    if left >= right or bottom == top:
        raise InputError(f"{name}={value!r} has no area. Give (left, right, bottom, top), or None for all.")
    return left, right, bottom, top


def among(choices: Sequence[str]) -> Check:
    """A check for one of these words."""
    return lambda name, value: one_of(name, value, choices)


def between(low: float, high: float) -> Check:
    """A check for a number in this range."""

    def check(name: str, value: Any) -> float:
        if not is_number(value) or not low <= value <= high:
            raise InputError(f"{name} must be a number between {low:g} and {high:g}, not {value!r}.")
        return float(value)

    return check


def optional(check: Check) -> Check:
    """The same check, which lets None pass too."""
    return lambda name, value: None if value is None else check(name, value)
