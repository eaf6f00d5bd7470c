"""What one cell of a text file or spreadsheet holds, and the number it stands for."""

import re
from typing import Any

BLANK, NUMBER, TEXT = 0, 1, 2
DASHES = frozenset({"-", "--", "–", "—", "−", "‒", "―", "‐"})
#: These stand where a number should, so they belong to the table, where they are reported.
MISSING = frozenset({"NA", "N/A", "n/a", "#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "NULL", "?"})
_DIGITS = r"(\d+([.,．]\d*)?|[.,]\d+|\d{1,3}([,.'’ \xa0\u202f]\d{3})+([.,]\d+)?)([eEdD][-+−]?\d+)?"
NUMERIC = re.compile(rf"[-+−–]?{_DIGITS}(\s*[%％]|\s*[/⁄]\s*\d+)?")
PLAIN_SIGNS = str.maketrans("−–dD．", "--ee.")
#: Whole numbers with a mark between the thousands.
GROUPED = {mark: re.compile(rf"[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ",."}


def kind_of(cell: Any) -> int:
    """BLANK, NUMBER or TEXT."""
    if isinstance(cell, str):
        if not cell:
            return BLANK
        numeric = cell in DASHES or cell in MISSING or cell.lower() in ("nan", "inf", "-inf")
        return NUMBER if numeric or NUMERIC.fullmatch(cell) else TEXT
    return NUMBER if isinstance(cell, int | float) and not isinstance(cell, bool) else TEXT


def kinds_of(cells: list[Any]) -> bytes:
    """The kind of each cell in a row."""
    if len(cells) > 20:
        try:
            sum(map(float, cells[1:]))
            return bytes([kind_of(cells[0])] + [NUMBER] * (len(cells) - 1))
        except (TypeError, ValueError):
            pass
    return bytes(map(kind_of, cells))


def to_number(cell: Any, mark: str = ".") -> float | None:
    """The value of a cell whose decimal mark is `mark`, or None if it has none. A blank or a dash is 0."""
    if not isinstance(cell, str):
        return float(cell) if kind_of(cell) == NUMBER else None
    if not cell or cell in DASHES:
        return 0.0
    if not NUMERIC.fullmatch(cell):
        return float(cell) if cell.lower() in ("nan", "inf", "-inf") else None
    text = re.sub(r"[\s'’]", "", cell).translate(PLAIN_SIGNS)
    text, divisor = (text[:-1], "100") if text[-1] in "%％" else [*re.split("[/⁄]", text), "1"][:2]
    other = "," if mark == "." else "."
    if GROUPED[other].fullmatch(text.split(mark)[0]):
        text = text.replace(other, "")
    try:
        return float(text.replace(",", ".")) / float(divisor)
    except (ValueError, ZeroDivisionError):
        return None


def printed_decimals(cell: Any) -> int:
    """The decimals of a plainly printed number, as a fraction of 1 if it is a percentage."""
    match = re.fullmatch(r"\d*[.,](\d{1,5})\s*(%?)", cell) if isinstance(cell, str) else None
    # Longer runs of decimals come from a program's default format, and say nothing of the rounding.
    return len(match[1]) + 2 * len(match[2]) if match else 0
