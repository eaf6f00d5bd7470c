"""A short text that stays the same from one run to the next as long as a function or value does.

Checkpoints hold such digests, so the rules of each format version are fixed. Version 1 overlooked a
`genotype_model`'s life cycle, and the lists, dicts, tables and objects that a function reads.
"""

import ast
import hashlib
import inspect
import json
import re
import textwrap
from contextlib import suppress
from dataclasses import dataclass, is_dataclass, replace
from functools import partial
from numbers import Number
from pathlib import PurePath
from types import CodeType, FunctionType, SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from mamothnb.core.chain import MarkovChain
from mamothnb.core.encoding import to_json
from mamothnb.core.runtime.snapshot import instructions

#: The outer values that count in every version.
CONSTANTS = (Number, str, tuple, frozenset, type(None), np.ndarray, MarkovChain, FunctionType, partial)
#: Those that count from version 2, unless the function itself changes them, as it would a log or a cache.
COLLECTIONS = (list, dict, set, range, PurePath, SimpleNamespace, pd.Series, pd.DataFrame)
CHANGING_STEPS = ("STORE_SUBSCR", "DELETE_SUBSCR", "STORE_SLICE", "STORE_ATTR")
CHANGING_METHODS = "append extend insert add update setdefault pop popitem remove discard clear"
#: This many states of a chain that is computed on demand stand for all.
SAMPLED_STATES = 200


def function_name(function: Any) -> str:
    """What to call a function in a message."""
    while isinstance(function, partial):
        function = function.func
    return getattr(function, "__name__", type(function).__name__)


@dataclass(frozen=True)
class Digest:
    """The rules of one format version."""

    version: int
    #: Version 1 read a sparse matrix's indices in whichever integer type they had.
    index_type: type = np.int64
    #: The values that are being described, which may refer to themselves.
    within: tuple[int, ...] = ()

    def __call__(self, value: Any) -> str:
        """The digest of a value; for a function, of its code and of the values and helpers that it uses."""
        return hashlib.sha256(json.dumps(self.describe(value)).encode()).hexdigest()[:16]

    def describe(self, value: Any) -> Any:
        """All that matters about a value, in JSON's types."""
        if id(value) in self.within:
            return "itself"
        describe = replace(self, within=(*self.within, id(value))).describe
        if isinstance(value, partial):
            return describe([value.func, value.args, value.keywords])
        if inspect.ismethod(value):
            return describe([value.__func__, value.__self__])
        if isinstance(value, FunctionType):
            outer = self._outer_values(value)
            return [self._code(value), describe([value.__defaults__, value.__kwdefaults__, outer])]
        if isinstance(value, MarkovChain):
            return describe(self._essentials(value))
        if isinstance(value, pd.Series | pd.DataFrame):
            return describe([[axis.tolist() for axis in value.axes], value.to_numpy()])
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            digest = hashlib.sha256()
            for line in np.atleast_2d(value.T):  # A mapped matrix may not fit in memory at once.
                digest.update(line.tobytes())
            return [value.shape, digest.hexdigest()]
        if isinstance(value, list | tuple):
            return list(map(describe, value))
        if isinstance(value, dict):
            return describe(list(value.items()))
        try:
            return to_json(value)
        except TypeError:
            if isinstance(value, np.ndarray) and self.version > 1:
                return describe(value.tolist())
            text = re.sub(r" at 0x[0-9a-fA-F]+", "", repr(value))
            state = {} if isinstance(value, type) else getattr(value, "__dict__", {})
            return [text, describe({name: item for name, item in state.items() if self._counts(item)})]

    def _counts(self, value: Any) -> bool:
        is_data = isinstance(value, COLLECTIONS) or (is_dataclass(value) and not isinstance(value, type))
        return isinstance(value, CONSTANTS) or (self.version > 1 and is_data)

    def _essentials(self, chain: MarkovChain) -> list[Any]:
        matrix = chain.matrix
        if chain.model is not None and matrix.portable:
            own = matrix.user_function if self.version > 1 else None
            return [repr(chain.model), chain.history, *([] if own is None else [own])]
        if matrix.csc is not None:
            places = [part.astype(self.index_type) for part in (matrix.csc.indices, matrix.csc.indptr)]
            return [chain.states.tolist(), matrix.csc.data, *places]
        if matrix.array is not None:
            return [chain.states.tolist(), matrix.array]
        sample = np.linspace(0, len(chain) - 1, min(len(chain), SAMPLED_STATES)).astype(np.intp)
        sampled = [len(chain), matrix.block(sample, sample).astype(np.float32)]
        if self.version == 1:
            return sampled
        return [*sampled, chain.space.labels(sample), chain.history, matrix.user_function]

    def _code(self, function: FunctionType) -> Any:
        """The source without comments and layout; or the instructions, which vary with Python's version."""
        if function.__name__ != "<lambda>":  # A lambda's source is its whole line.
            with suppress(OSError, SyntaxError):
                return ast.unparse(ast.parse(textwrap.dedent(inspect.getsource(function))))
        describe = replace(self, within=()).describe
        return [
            [step.opname, None if isinstance(step.argval, CodeType) else describe(step.argval)]
            for step in instructions(function.__code__)
        ]

    def _outer_values(self, function: FunctionType) -> dict[str, Any]:
        """The outer variables that a function only reads. Functions of other modules count by name."""
        steps = list(instructions(function.__code__))
        read = {step.argval for step in steps if step.opname == "LOAD_GLOBAL"}
        outer = {name: function.__globals__[name] for name in read if name in function.__globals__}
        for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # The variable has no value yet.
                outer[name] = cell.cell_contents
        written = {step.argval for step in steps if step.opname in ("STORE_GLOBAL", "STORE_DEREF")}
        written |= {
            name for name in _changed_in_place(function) if not isinstance(outer.get(name), CONSTANTS)
        }
        return {
            name: function_name(value) if _is_foreign(value, function) else value
            for name, value in sorted(outer.items())
            if name not in written and self._counts(value)
        }


def _changed_in_place(function: FunctionType) -> set[str]:
    """The outer names that begin an expression such as ``log.append(x)`` or ``cache[x] = y``."""
    starts: dict[Any, str] = {}
    changes = set()
    for step in instructions(function.__code__):
        start = step.positions and (step.positions.lineno, step.positions.col_offset)
        if step.opname in ("LOAD_GLOBAL", "LOAD_DEREF"):
            starts[start] = step.argval
        elif step.opname in CHANGING_STEPS or (
            step.opname in ("LOAD_METHOD", "LOAD_ATTR") and step.argval in CHANGING_METHODS.split()
        ):
            changes.add(start)
    return {name for start, name in starts.items() if start in changes}


def _is_foreign(value: Any, function: FunctionType) -> bool:
    return isinstance(value, FunctionType) and value.__module__ != function.__module__
