"""How a table writes a genotype: 165/168, 165-168, 165168, AG, a count of copies, or several cells."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from typing import Any, TypeVar

from mamothnb.io.genotypes.calls import BLANKS, UNKNOWN

Alleles = tuple[str, ...]
Cell = TypeVar("Cell", bound=Hashable)
ALLELE = re.compile(r"-?[0-9]{1,4}(\.[0-9])?|[ACGT]+|[A-Za-z][0-9]{0,3}|ins|del")
DATE = re.compile(r"[0-9]{1,2}([/-])[0-9]{1,2}\1[0-9]{4}|(19|20)[0-9]{2}([/-][0-9]{1,4}){1,2}")
DOSAGES = {"0": ("0", "0"), "1": ("0", "1"), "2": ("1", "1")} | dict.fromkeys(("-1", "-9", "9"), (UNKNOWN,))
#: Columns are a locus only if more than this share of their filled cells are genotypes. The rest are errors.
MOST = 0.6
#: Of all alleles, a locus has at least this share in both halves of its cells. Names and coordinates do not.
SHARED = 0.15


def one_column(
    column: Sequence[str], missing: Collection[str], dosage: bool
) -> tuple[str, dict[Any, Alleles]]:
    """The style that fits most cells, or "" if none does; and the alleles of each cell that fits it."""
    distinct = set(column)
    lengths = [len(cell) for cell in distinct if cell.isdigit() and cell not in missing]
    # A spreadsheet drops leading zeros, so that 0102 becomes 102 and 098102 becomes 98102.
    digits = 3 if max(lengths, default=0) > 4 else 2
    whole = max(lengths, default=0) > 3

    def is_blank(cell: str) -> bool:
        return cell.lower() in BLANKS or cell in missing

    def packed(cell: str) -> Alleles | None:
        if cell in ("-9", "-1") or not cell.strip("0"):
            return (UNKNOWN,) if whole else None
        if not re.fullmatch(rf"[0-9]{{{digits + 1},{2 * digits}}}" if whole else "[1-9]0[1-9]", cell):
            return None
        return cell[:-digits], cell[-digits:]

    styles: dict[str, Callable[[str], Alleles | None]] = {
        "slash": lambda cell: _separated(cell, r"\s*[/|]\s*", missing),
        "digits": packed,
        "letters": _letters,
        "marks": lambda cell: _separated(cell.strip("[]()"), r"\s*[:,;_]\s*|\s+|(?<=\w)-", missing),
    }
    for style, parse in ({"dosage": DOSAGES.get} if dosage else styles).items():
        if alleles := _fitting(column, parse, is_blank):
            return style, alleles
    # Lone alleles may be homozygotes or half missing. They stay out, to be refused by line.
    if any("/" in cell and cell.lower() not in BLANKS for cell in distinct):
        slashed = {cell: (UNKNOWN,) if is_blank(cell) else styles["slash"](cell) for cell in distinct}
        if all(alleles or ALLELE.fullmatch(cell) for cell, alleles in slashed.items()):
            return "slash", {cell: alleles for cell, alleles in slashed.items() if alleles}
    return "", {}


def several_columns(cells: Sequence[Alleles], missing: Collection[str]) -> dict[Alleles, Alleles]:
    """The alleles of each tuple of cells that can hold one allele each; nothing unless most can."""
    return _fitting(cells, lambda parts: _alleles(parts, missing), lambda parts: not any(parts))


def is_proved(genotypes: Iterable[Alleles]) -> bool:
    """Whether the first and the last alleles come from one pool."""
    pairs = [
        [allele.lstrip("0") for allele in (each[0], each[-1])] for each in genotypes if UNKNOWN not in each
    ]
    first, last = ({pair[side] for pair in pairs} for side in (0, 1))
    return bool(pairs) and len(first & last) >= SHARED * len(first | last)


def _fitting(
    column: Sequence[Cell], parse: Callable[[Cell], Alleles | None], is_blank: Callable[[Cell], bool]
) -> dict[Cell, Alleles]:
    tally = Counter(column)
    parsed = {cell: alleles for cell in tally if (alleles := (UNKNOWN,) if is_blank(cell) else parse(cell))}
    good = sum(tally[cell] for cell, alleles in parsed.items() if set(alleles) != {UNKNOWN})
    bad = sum(tally[cell] for cell in tally if cell not in parsed)
    return parsed if good > MOST * (good + bad) else {}


def _alleles(parts: Sequence[str], missing: Collection[str]) -> Alleles | None:
    alleles = tuple(
        UNKNOWN if part.lower() in BLANKS or part in missing or part == "N" else part for part in parts
    )
    return alleles if all(allele == UNKNOWN or ALLELE.fullmatch(allele) for allele in alleles) else None


def _separated(cell: str, separator: str, missing: Collection[str]) -> Alleles | None:
    parts = re.split(separator, cell)
    if len(parts) == 1:
        return (UNKNOWN,) if cell in ("0", "-9", "-1") else None
    return None if DATE.fullmatch(cell) else _alleles(parts, missing)


def _letters(cell: str) -> Alleles | None:
    if not (re.fullmatch(r"[ACGTN0-]{2,8}|[AB]{2,8}", cell) or re.fullmatch(r"([a-z])\1", cell.lower())):
        return None
    return tuple(UNKNOWN if letter in "N0-" else letter for letter in cell)
