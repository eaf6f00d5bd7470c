"""Copying a user's function together with the values that it reads, so that it cannot change later.

A function looks up its outer variables when it is called. Chains are lazy, so chains that are made in a loop
would all see the loop's last value.
"""

import copy
import dis
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from types import CellType, CodeType, FunctionType, MethodType
from typing import Any, TypeVar

Value = TypeVar("Value")


def instructions(code: CodeType) -> Iterator[dis.Instruction]:
    """The bytecode of a function and of all that are defined inside it."""
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from instructions(constant)


def snapshot(function: Value) -> Value:
    """A copy that keeps today's values of its outer variables, and of those of the helpers in its module.

    What cannot be copied, such as a module or an open file, is shared with the original.
    """
    inner: Any = function
    while isinstance(inner, partial):
        inner = inner.func
    return _copy(function, getattr(inner, "__module__", None), {})


def _copy(value: Any, module: str | None, copies: dict[int, Any]) -> Any:
    if id(value) in copies:
        return copies[id(value)]
    again = partial(_copy, module=module, copies=copies)
    if isinstance(value, FunctionType):
        is_own = value.__module__ == module or value.__closure__ is not None or "<" in value.__qualname__
        return _copy_function(value, again, copies) if is_own else value
    if isinstance(value, partial):
        return partial(again(value.func), *again(value.args), **again(value.keywords))
    if isinstance(value, MethodType):
        return MethodType(again(value.__func__), again(value.__self__))
    if type(value) in (list, tuple, dict):
        # Functions inside are copied first, since deepcopy would share them.
        for item in value.values() if isinstance(value, dict) else value:
            if isinstance(item, FunctionType):
                again(item)
    try:
        return copy.deepcopy(value, copies)
    except Exception:  # An object may refuse to be copied with any error of its own.
        return value


def _copy_function(function: FunctionType, again: partial[Any], copies: dict[int, Any]) -> FunctionType:
    code, outer = function.__code__, function.__globals__
    read = {step.argval for step in instructions(code) if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
    # Only what is read is kept, or the chain would hold on to every variable of a notebook.
    by_text = not read.isdisjoint({"eval", "exec", "globals"})
    names = {name: value for name, value in outer.items() if by_text or name.startswith("__")}
    cells = tuple(CellType() for _ in code.co_freevars)
    # The copy is registered while it is still empty, because a function may refer to itself.
    copies[id(function)] = result = FunctionType(code, names, function.__name__, None, cells)
    names.update({name: again(outer[name]) for name in read & outer.keys()})
    for cell, original in zip(cells, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # The variable has no value yet.
            cell.cell_contents = again(original.cell_contents)
    result.__defaults__, result.__kwdefaults__ = again(function.__defaults__), again(function.__kwdefaults__)
    vars(result).update(vars(function))
    return result
