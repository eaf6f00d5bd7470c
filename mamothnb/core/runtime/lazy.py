"""Attributes that are computed when first needed, and then shared by all threads."""

import threading
from collections.abc import Callable
from typing import Any, Generic, Self, TypeVar, overload

import numpy as np

Value = TypeVar("Value")


def read_only(value: Value) -> Value:
    """Protect an array, or a tuple of arrays, against writing. Anything else passes unchanged."""
    for part in value if isinstance(value, tuple) else (value,):
        if isinstance(part, np.ndarray):
            part.flags.writeable = False
    return value


class _Slot:
    """The value of one attribute of one object."""

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.filled = False
        self.value: Any = None

    def __reduce__(self) -> tuple[type, tuple[()]]:
        # Tables can be a thousand times the size of the parameters they come from, so they never travel.
        return _Slot, ()


class lazy(Generic[Value]):
    """A property that is computed once. Its arrays are read-only, and it is left out of pickles.

    Before Python 3.12, `functools.cached_property` has one lock for all objects of a class. Unrelated chains
    would wait on each other, and a matrix that is defined by another matrix could deadlock. Here each
    attribute of each object has a lock of its own.
    """

    def __init__(self, compute: Callable[[Any], Value]) -> None:
        self._compute, self._key = compute, f"_lazy {compute.__qualname__}"
        self.__doc__ = compute.__doc__

    @overload
    def __get__(self, instance: None, owner: type | None = None) -> Self: ...

    @overload
    def __get__(self, instance: object, owner: type | None = None) -> Value: ...

    def __get__(self, instance: object, owner: type | None = None) -> Value | Self:
        if instance is None:
            return self
        slot = vars(instance).get(self._key) or vars(instance).setdefault(self._key, _Slot())
        if not slot.filled:
            with slot.lock:
                if not slot.filled:
                    slot.value, slot.filled = read_only(self._compute(instance)), True
        return slot.value
