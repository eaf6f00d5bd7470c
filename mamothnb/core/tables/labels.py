"""Labels as the text in a file and back, so that they keep their types."""

import ast
import math
import re
import unicodedata
from collections.abc import Hashable, Iterable
from contextlib import suppress
from typing import Any
from warnings import catch_warnings, simplefilter

from mamothnb.core.errors import InputError, warn
from mamothnb.core.tables.cells import Label
from mamothnb.core.validation.table import plain

#: The corner cell of the tables that `write` makes, for each axis of source states.
CORNERS = {"columns": "to (rows) \\ from (columns)", "rows": "from (rows) \\ to (columns)"}
#: A spreadsheet would run text that starts with one of these.
FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


def writable(labels: Iterable[Hashable]) -> list[Any]:
    """The labels as text, numbers and tuples of them. Any other kind becomes its text, with a warning."""

    def simple(label: Any) -> Any:
        label = plain(label)
        if isinstance(label, tuple):
            return tuple(map(simple, label))
        known = type(label) in (str, int) or (type(label) is float and math.isfinite(label))
        return label if known else str(label)

    given = list(labels)
    result = list(map(simple, given))
    if len(set(result)) < len(result):
        raise InputError("Two labels would be written as the same text. Write a .npz file instead.")
    changed = [label for label, written in zip(given, result, strict=True) if label != written]
    if changed:
        warn(f"Labels such as {changed[0]!r} will read back as text. A .npz file keeps types.", UserWarning)
    return result


def to_text(label: Hashable, *, typed_cell: bool = False) -> str:
    """A label's text, in quotes if it would else be misread. A typed cell needs fewer quotes."""
    if not isinstance(label, str):
        return repr(label)
    changes = not label or label != label.strip() or not label.isprintable()
    if typed_cell:
        return repr(label) if changes or from_text(label, numbers=False) != label else label
    return repr(label) if changes or from_text(label) != label or label.startswith(FORMULA_STARTS) else label


def from_text(text: Any, *, numbers: bool = True) -> Any:
    """The label that `to_text` wrote as this."""
    if not isinstance(text, str) or text[:1].isalpha():
        return text.value if isinstance(text, Label) else text
    if numbers and re.fullmatch(r"0|-?[1-9][0-9]{0,4000}", text):
        return int(text)
    if numbers and re.fullmatch(r"-?[0-9]+(\.[0-9]+)?(e[-+][0-9]+)?", text):
        return float(text) if repr(float(text)) == text else text
    if text[:1] + text[-1:] in ("()", "''", '""'):
        with suppress(SyntaxError, ValueError, TypeError, RecursionError, MemoryError), catch_warnings():
            simplefilter("error")  # an invalid escape makes it plain text
            label = ast.literal_eval(text)
            hash(label)
            if isinstance(label, str | tuple) and text.replace(" ", "") == repr(label).replace(" ", ""):
                return label
    return text


def typed(cells: Iterable[Any], delimiter: str | None) -> list[Hashable]:
    """The labels in a text or, with no delimiter, a sheet. They are numbers or tuples only if all are."""
    # Labels that look the same are the same, however their spaces and accents are stored.
    labels = [" ".join(unicodedata.normalize("NFC", c).split()) if isinstance(c, str) else c for c in cells]
    pointed = [re.sub(r"^(\d+),(\d+)$", r"\1.\2", str(label)) for label in labels] if delimiter == ";" else []
    if pointed and all(isinstance(from_text(label), int | float) for label in pointed):
        return list(map(from_text, pointed))
    parsed = [from_text(label, numbers=delimiter is not None) for label in labels]
    if any(all(isinstance(label, kind) for label in parsed) for kind in (tuple, int | float)):
        return parsed
    pairs = zip(labels, parsed, strict=True)
    return [old if isinstance(old, str) and not isinstance(new, str) else new for old, new in pairs]
