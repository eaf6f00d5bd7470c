"""GenAlEx: a row of counts, a row with the title, a row of headings, and a row for each individual.

The counts are those of loci, individuals and populations, and then each population's size. An individual's
row holds its name, its population and a column for each allele, in which 0 is missing.

Reference: Peakall and Smouse (2012), Bioinformatics 28, 2537-2539.
"""

import re
from collections.abc import Collection, Sequence
from itertools import pairwise, takewhile

from mamothnb.core.errors import InputError
from mamothnb.io.genotypes.calls import (
    BLANKS,
    UNKNOWN,
    Found,
    as_objects,
    call_of,
    not_codominant,
    typed,
    without_padding,
)
from mamothnb.io.genotypes.headings import locus_name

Row = tuple[int, list[str]]
ALLELE = re.compile(r"[0-9]+(\.[0-9]+)?|[ACGT]")


def is_genalex(rows: Sequence[Row]) -> bool:
    """Whether the first row begins with three counts, and headings follow."""
    if len(rows) < 2 or len(rows[0][1]) < 3 or not all(map(_is_count, rows[0][1][:3])):
        return False
    return any(not any(map(ALLELE.fullmatch, cells[:2])) and cells[0] for _, cells in rows[1:3])


def read_genalex(rows: Sequence[Row], missing: Collection[str]) -> Found:
    """The individuals, checked against the counts in the first row."""
    loci, count, populations = map(int, rows[0][1][:3])
    # The title's row may be empty, and is then not among the rows.
    untitled = len(rows) == 2 or (rows[1][0] == rows[0][0] + 2 and len(rows) - 2 == count)
    top = 1 if untitled else 2
    headings, body = rows[top][1], rows[top + 1 :]
    if len(body) != count or not count or not loci:
        raise InputError(
            f"The first row of this GenAlEx file announces {loci:,} loci and {count:,} individuals, and "
            f"{len(body):,} rows follow the headings. Correct that row, or copy the whole file again."
        )
    columns = list(zip(*(cells for _, cells in body), strict=True))
    ploidy = _columns_a_locus(headings, columns, loci)
    end = 2 + ploidy * loci
    if ploidy == 1:
        raise not_codominant(headings[2:end], (cell for column in columns[2:end] for cell in column))
    names: list[str] = []
    calls = []
    for first in range(2, end, ploidy):
        names.append(locus_name(headings[first : first + ploidy]) or f"locus {len(names) + 1}")
        genotypes = list(zip(*columns[first : first + ploidy], strict=True))
        known = {}
        for genotype in dict.fromkeys(genotypes):
            alleles = [UNKNOWN if _is_missing(cell, missing) else cell for cell in genotype]
            if wrong := [allele for allele in alleles if allele != UNKNOWN and not ALLELE.fullmatch(allele)]:
                raise InputError(
                    f"Line {body[genotypes.index(genotype)][0]} has {wrong[0][:20]!r} as an allele of "
                    f"{names[-1]!r}. Correct it, or name it in missing=."
                )
            known[genotype] = call_of(without_padding(alleles))
        calls.append(as_objects(map(known.get, genotypes)))
    details: list[tuple[str, Sequence[object]]] = [
        ("individual", [name or None for name in columns[0]]),
        ("population", _populations(columns[1], rows[0][1][3 : 3 + populations])),
    ]
    extra = [place for place in range(end, len(columns)) if any(columns[place])]
    details += [(headings[place] or f"column {place + 1}", typed(columns[place])) for place in extra]
    return Found("GenAlEx", details, names, calls)


def _is_count(cell: str) -> bool:
    return cell.isascii() and cell.isdigit() and len(cell) < 10


def _is_missing(cell: str, missing: Collection[str]) -> bool:
    return cell.lower() in BLANKS or cell in missing or cell in ("-1", "-9") or not cell.strip("0")


def _columns_a_locus(headings: Sequence[str], columns: Sequence[Sequence[str]], loci: int) -> int:
    """By the spacing of the loci's names; or else by the width, up to an empty column before coordinates."""
    named = [place for place in range(2, len(columns)) if headings[place]][:loci]
    spacings = {after - before for before, after in pairwise(named)}
    if len(named) == loci and len(spacings) == 1 and (spacing := spacings.pop()) > 1:
        end = 2 + spacing * loci
        # One more name over two filled columns would be a locus that was not announced.
        more = end + 1 < len(columns) and headings[end] and not headings[end + 1] and any(columns[end + 1])
        if end <= len(columns) and not more:
            return spacing
    else:
        filled = (bool(headings[place]) or any(columns[place]) for place in range(2, len(columns)))
        width = len(list(takewhile(bool, filled)))
        if width and width % loci == 0:
            return width // loci
    raise InputError(
        f"The first row of this GenAlEx file announces {loci:,} loci, which does not fit its columns of "
        "alleles. Correct that row, and leave an empty column before any coordinates."
    )


def _populations(names: Sequence[str], sizes: Sequence[str]) -> list[str | None]:
    """The second column; or, where that is empty, numbers by the sizes in the first row."""
    if not any(names) and all(map(_is_count, sizes)) and sum(map(int, sizes)) == len(names):
        return [f"pop {k}" for k, size in enumerate(sizes, 1) for _ in range(int(size))]
    return [name or None for name in names]
