"""What one cell of a text file or spreadsheet holds, and the number it stands for."""

import math
import re
from collections.abc import Hashable
from dataclasses import dataclass
from functools import lru_cache
from numbers import Number

#: A marked number, such as "<0.01" or "0.5 ± 0.1", takes the place of an entry but has no value.
BLANK, TEXT, NUMBER, MARKED = range(4)
ZEROS = frozenset({"-", "--", "–", "—", "−", "‒", "―", "‐", "."})
MISSING = frozenset(
    {"NA", "N/A", "n/a", "#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?", "#ERROR!", "NULL", "?"}
)
_DIGITS = r"(\d+([.,．·]\d*)?|[.,]\d+|\d{1,3}([,.'’ \xa0\u202f]\d{3})+([.,]\d+)?)([eEdD][-+−]?\d+)?"
NUMERIC = re.compile(rf"[-+−–]?{_DIGITS}(\s*[%％]|\s*[/⁄]\s*\d+)?")
ANNOTATED = re.compile(rf"[<>≤≥~≈(\[]\s*{_DIGITS}[%)\]]*|{_DIGITS}%?\s*([*†‡]+|(±|\+/?-|[(\[])\s*[.\d].*)")
PLAIN = re.compile(r"(\d+|0\.\d+)(e-\d+)?|nan|-?inf", re.IGNORECASE)
PLAIN_SIGNS = str.maketrans("−–dD．·", "--ee..")
#: Whole numbers with a mark between the thousands.
GROUPED = {mark: re.compile(rf"[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ",."}


@dataclass(frozen=True)
class Label:
    """A cell that is known to be a label, such as one on a DataFrame's axis, even if it is a number."""

    value: Hashable

    def __str__(self) -> str:
        return str(self.value)


def parse(cell: object, mark: str = ".") -> tuple[int, float]:
    """The kind of a cell and its value, which is 0 for a blank or a dash and NaN if there is none."""
    if isinstance(cell, str):
        return _parse_text(cell, mark)
    if type(cell) in (int, float) or (isinstance(cell, Number) and not isinstance(cell, bool | complex)):
        return NUMBER, float(cell)  # type: ignore[arg-type]
    return TEXT, math.nan


@lru_cache(maxsize=4096)
def _parse_text(cell: str, mark: str) -> tuple[int, float]:
    if not cell or cell in ZEROS:
        return NUMBER if cell else BLANK, 0.0
    if PLAIN.fullmatch(cell):
        return NUMBER, float(cell)
    if not NUMERIC.fullmatch(cell):
        is_marked = cell in MISSING or cell[:-1].startswith("=") or ANNOTATED.fullmatch(cell)
        return MARKED if is_marked else TEXT, math.nan
    text = re.sub(r"[\s'’]", "", cell).translate(PLAIN_SIGNS)
    text, divisor = (text[:-1], "100") if text[-1] in "%％" else [*re.split("[/⁄]", text), "1"][:2]
    other = "," if mark == "." else "."
    if GROUPED[other].fullmatch(text.split(mark)[0]):
        text = text.replace(other, "")
    try:
        return NUMBER, float(text.replace(",", ".")) / float(divisor)
    except (ValueError, ZeroDivisionError):
        return MARKED, math.nan


def is_numeric(cell: object) -> bool:
    """Whether a cell stands where a number would."""
    return parse(cell)[0] >= NUMBER


def printed_decimals(cell: object) -> int:
    """The decimals of a plainly printed number, as a fraction of 1 if it is a percentage."""
    match = re.fullmatch(r"\d*[.,](\d{1,5})\s*(%?)", cell) if isinstance(cell, str) else None
    # Longer runs of decimals come from a program's default format, and say nothing of the rounding.
    return len(match[1]) + 2 * len(match[2]) if match else 0
