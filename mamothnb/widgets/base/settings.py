"""Traits that check their values, and fail with the package's own errors."""

import functools
import inspect
import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from types import SimpleNamespace
from typing import Any, TypeVar, cast

import numpy as np
import traitlets
from matplotlib import colormaps
from matplotlib.colors import Colormap

from mamothnb.core.arguments import is_number, one_of
from mamothnb.core.chain import MarkovChain, require_chain
from mamothnb.core.errors import InputError
from mamothnb.widgets.render.room import Room
from mamothnb.widgets.render.scene import Box

#: Takes the setting's name and a value, and gives the value to keep.
Check = Callable[[str, Any], Any]
Constructor = TypeVar("Constructor", bound=Callable[..., None])


class Setting(traitlets.TraitType[Any, Any]):
    """A trait on which the picture depends.

    Parameters
    ----------
    default : object
    check : callable
        Takes the name and a value, and gives the value to keep or raises.
    help : str
    on_chain : bool
        The check takes the chain as a third argument. With a new chain, a value that no longer passes goes
        back to the default.
    fluent : bool
        A change lets the picture under way finish, so that a drag or an animation keeps moving.
    look : bool
        It says how a result is shown and not which, so that a pinned result follows it too.
    """

    def __init__(
        self,
        default: object,
        check: Callable[..., Any],
        *,
        help: str,
        on_chain: bool = False,
        fluent: bool = False,
        look: bool = False,
    ) -> None:
        super().__init__(default, help=help)
        self.check, self.on_chain, self.fluent, self.look = check, on_chain, fluent, look

    def validate(self, obj: Any, value: object) -> Any:
        """The value to keep. The default suits every chain."""
        if not self.on_chain:
            return self.check(self.name, value)
        return value if value is self.default_value else self.check(self.name, value, obj.chain)


class Snapshot(SimpleNamespace):
    """A view's settings at one moment, as attributes. A scene is made from these alone."""

    #: The space to fill.
    room: Room
    #: The settings that the user has pinned for comparison, if any.
    pinned: "Snapshot | None"
    #: The size that the browser has reported, if any; and how much larger than the scene it is drawn there.
    screen: list[int]
    magnification: float

    def but(self, **changes: object) -> "Snapshot":
        """A copy with these changes."""
        return Snapshot(**vars(self) | changes)


def records_arguments(constructor: Constructor) -> Constructor:
    """Have a widget's constructor find the arguments that it was really given in `self._arguments`.

    Its signature spells out every setting, for Tab and for help. Passing all of them on would override
    presets, and the `traitlets.default` of a subclass.
    """
    parameters = list(inspect.signature(constructor).parameters)[1:]

    @functools.wraps(constructor)
    def record(self: Any, *positional: object, **keywords: object) -> None:
        self._arguments = dict(zip(parameters, positional, strict=False)) | keywords
        # Any other keyword is a setting of a subclass, or is refused with a suggestion.
        constructor(self, *positional, **{name: keywords[name] for name in parameters if name in keywords})

    return cast(Constructor, record)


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
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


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


def a_colormap(name: str, value: Any) -> str | Colormap | None:
    """Check for None, a matplotlib colour map, or the name of one."""
    if value is None or isinstance(value, Colormap) or (isinstance(value, str) and value in colormaps):
        return value
    raise InputError(
        f"{name} must be a matplotlib colour map or its name, such as 'magma' or 'Greys', not {value!r}."
    )


def a_finite_number(name: str, value: Any) -> float:
    """Check for any number but NaN and infinity."""
    if not is_number(value) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    return float(value)


def a_figure_size(name: str, value: Any) -> tuple[float, float] | None:
    """Check for None, or a width and a height in inches."""
    if value is None:
        return None
    sides = list(value) if isinstance(value, Iterable) else []
    if len(sides) != 2 or not all(is_number(side) and 1 <= side <= 50 for side in sides):
        raise InputError(
            f"{name} must be a width and a height from 1 to 50 inches, such as (6, 4), not {value!r}."
        )
    return float(sides[0]), float(sides[1])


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
