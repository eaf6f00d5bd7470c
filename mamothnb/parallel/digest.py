"""A short text that stays the same from one run to the next as long as a function or value does."""

import ast
import dis
import hashlib
import inspect
import json
import re
import textwrap
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from numbers import Number
from types import CodeType, FunctionType
from typing import Any

import numpy as np
import pandas as pd

from mamothnb.core.chain import MarkovChain
from mamothnb.core.encoding import to_json
from mamothnb.core.matrices.stored import DenseMatrix, SparseMatrix

#: Values that a function takes from around it and that count. Lists and dicts are as often its scratch space.
SETTINGS = (Number, str, tuple, frozenset, type(None), np.ndarray, MarkovChain, FunctionType, partial)


def fingerprint(value: Any) -> str:
    """A digest of a value; for a function, of its code and of the constants and helpers that it uses."""
    return hashlib.sha256(json.dumps(_describe(value, ())).encode()).hexdigest()[:16]


def function_name(function: Any) -> str:
    """What to call a function in a message."""
    while isinstance(function, partial):
        function = function.func
    return getattr(function, "__name__", type(function).__name__)


def _describe(value: Any, within: tuple[int, ...]) -> Any:
    if id(value) in within:
        return "itself"
    describe = partial(_describe, within=(*within, id(value)))
    if isinstance(value, partial):
        return describe([value.func, value.args, value.keywords])
    if inspect.ismethod(value):
        return describe([value.__func__, value.__self__])
    if isinstance(value, FunctionType):
        return [_code(value), describe([value.__defaults__, value.__kwdefaults__, _settings(value)])]
    if isinstance(value, MarkovChain):
        if value.model is not None and value.matrix.portable:
            return describe([repr(value.model), value.history])
        if isinstance(value.matrix, DenseMatrix):
            return describe([value.states.tolist(), value.matrix.array])
        if isinstance(value.matrix, SparseMatrix):
            array = value.matrix.array
            return describe([value.states.tolist(), array.data, array.indices, array.indptr])
        sample = np.linspace(0, len(value) - 1, min(len(value), 200)).astype(np.intp)
        return describe([len(value), value.matrix.block(sample, sample).astype(np.float32)])
    if isinstance(value, pd.Series | pd.DataFrame):
        return describe([[axis.tolist() for axis in value.axes], value.to_numpy()])
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        digest = hashlib.sha256()
        for line in np.atleast_2d(value.T):  # a mapped matrix may not fit in memory at once
            digest.update(line.tobytes())
        return [value.shape, digest.hexdigest()]
    if isinstance(value, list | tuple):
        return list(map(describe, value))
    if isinstance(value, dict):
        return describe(list(value.items()))
    try:
        return to_json(value)
    except TypeError:
        text = re.sub(r" at 0x[0-9a-fA-F]+", "", repr(value))
        state = {} if isinstance(value, type) else getattr(value, "__dict__", {})
        return [text, describe({name: item for name, item in state.items() if isinstance(item, SETTINGS)})]


def _code(function: FunctionType) -> Any:
    """The source without comments and layout; or the instructions, which vary with Python's version."""
    if function.__name__ != "<lambda>":  # a lambda's source is its whole line
        try:
            return ast.unparse(ast.parse(textwrap.dedent(inspect.getsource(function))))
        except (OSError, SyntaxError):
            pass
    return [
        [step.opname, None if isinstance(step.argval, CodeType) else _describe(step.argval, ())]
        for step in _instructions(function.__code__)
    ]


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _settings(function: FunctionType) -> dict[str, Any]:
    """The outer variables that a function reads and never sets, less the functions of other modules."""
    steps = list(_instructions(function.__code__))
    read = {step.argval for step in steps if step.opname == "LOAD_GLOBAL"}
    outer = {name: function.__globals__[name] for name in read if name in function.__globals__}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # not yet assigned
            outer[name] = cell.cell_contents
    written = {step.argval for step in steps if step.opname in ("STORE_GLOBAL", "STORE_DEREF")}
    return {
        name: function_name(value) if _is_foreign(value, function) else value
        for name, value in sorted(outer.items())
        if name not in written and isinstance(value, SETTINGS)
    }


def _is_foreign(value: Any, function: FunctionType) -> bool:
    return isinstance(value, FunctionType) and value.__module__ != function.__module__
