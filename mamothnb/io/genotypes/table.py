"""Plain tables with a row for each individual: which columns are loci, and how their genotypes are written.

Every column is tried as a locus in each style. It is proved to be one by its headings (A_1, A_2), by a slash
between its alleles, or by the same alleles turning up in both halves of its cells. A column that only could
be a locus is taken as one: between proved ones without a word, and otherwise as a guess.
All other columns are kept beside the loci, so nothing is lost.
"""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from mamothnb.core.errors import InputError
from mamothnb.core.tables.margins import summary_rows
from mamothnb.io.genotypes.calls import (
    BLANKS,
    UNKNOWN,
    Found,
    as_objects,
    call_of,
    not_codominant,
    some,
    typed,
    unpadded,
    without_padding,
)
from mamothnb.io.genotypes.headings import columns_of_locus, is_detail, is_numbered, locus_name
from mamothnb.io.genotypes.other_layouts import require_individuals_in_rows, require_written_out
from mamothnb.io.genotypes.styles import Alleles, is_proved, one_column, several_columns

Row = tuple[int, list[str]]


class NoLociError(InputError):
    """A table holds nothing like a marker."""


@dataclass
class Candidate:
    """Columns that can be read as a locus."""

    name: str
    places: range
    style: str
    #: Each individual's cell or cells, and what each of those means. One that fits no genotype is absent.
    cells: Sequence[object]
    alleles: dict[Any, Alleles]
    #: Whether a slash or the headings show it to be a locus, and whether either they or its alleles do.
    marked: bool
    proved: bool


def read_table(
    rows: Sequence[Row], loci: Collection[str] | None, missing: Collection[str] | None, dosage: bool
) -> Found:
    """The individuals of a table. `loci` names the columns that are loci, if the user has said."""
    headings, body, guesses = _headings(rows)
    body = _without_summaries(body, guesses)
    columns = list(zip(*(cells for _, cells in body), strict=True))
    candidates = _candidates(headings, columns, set(missing or ()), dosage)
    if loci is None:
        found = _chosen([locus for locus in candidates if not is_detail(locus.name)], guesses)
    else:
        found = [locus for locus in candidates if locus.name in loci]
    used = {place for locus in found for place in locus.places}
    others = [place for place, column in enumerate(columns) if place not in used and any(column)]
    single = [
        place for place in others if not is_detail(headings[place]) and _could_be_alleles(columns[place])
    ]
    if loci is None:
        require_individuals_in_rows(
            {headings[place]: columns[place] for place in others},
            {locus.name: locus.cells for locus in found},
        )
    if not any(locus.marked for locus in found):
        require_written_out([columns[place] for place in used or others if not is_detail(headings[place])])
    if not found and loci is not None and not set(loci) <= set(headings):
        raise InputError(f"loci names {some(list(loci))}, and the columns are {some(headings)}.")
    if not found or (loci is None and len(single) > len(used) and not any(locus.marked for locus in found)):
        raise _no_loci(headings, columns, single)
    among = [place for place in others if min(used) < place and (place in single or place < max(used))]
    if loci is None and (names := [headings[place] for place in among if not is_detail(headings[place])]):
        guesses.append(
            f"The columns {some(names)} hold no genotypes of two alleles, so they were taken to be haploid "
            "markers, or no markers, and are not among the loci. Name the loci with loci=."
        )
    codes = set(missing) if missing is not None else _missing_codes(found, guesses)
    calls = []
    for locus in found:
        if wrong := [place for place, cell in enumerate(locus.cells) if cell not in locus.alleles]:
            written = ", ".join(columns[place][wrong[0]] for place in locus.places)
            raise InputError(
                f"Line {body[wrong[0]][0]} has {written[:40]!r} at the locus {locus.name!r}, which is no "
                "genotype like the others. Write out both alleles, or name it in missing=."
            )
        known = {}
        for cell, alleles in locus.alleles.items():
            alleles = tuple(UNKNOWN if codes & {allele, unpadded(allele)} else allele for allele in alleles)
            known[cell] = call_of(without_padding(alleles) if len(locus.places) > 1 else alleles)
        calls.append(as_objects(map(known.get, locus.cells)))
    details = [(headings[place] or f"column {place + 1}", typed(columns[place])) for place in others]
    return Found("table", details, [locus.name for locus in found], calls, guesses)


def _headings(rows: Sequence[Row]) -> tuple[list[str], Sequence[Row], list[str]]:
    """The headings, the rows below them, and what was guessed. Titles and notes are short rows."""
    filled = [sum(map(bool, cells)) for _, cells in rows]
    wide = [
        place for place, count in enumerate(filled) if count >= min(max(max(filled) // 2, 2), max(filled))
    ]
    top, end = wide[0], len(rows)
    while end > wide[-1] + 1 and filled[end - 1] == 1 and re.search(r"\s|^\W+$", rows[end - 1][1][0]):
        end -= 1
    headings, body = rows[top][1], rows[top + 1 : end]
    plain = [cell for cell in headings if re.fullmatch(r"-?[0-9]+|\w{1,3}(/\w{1,3})+", cell)]
    if 2 * len(plain) >= filled[top] and plain != [str(k + 1) for k in range(len(plain))]:
        guess = "The table has no headings, so its columns were numbered. Add a row of headings to settle it."
        return [f"column {place + 1}" for place in range(len(headings))], rows[top:end], [guess]
    if not body:
        raise InputError("The table has headings but no individuals.")
    if (
        headings.count("") == 1
        and not headings[-1]
        and all(cells[-1] for _, cells in body)
        and len(headings) > 3
    ):
        # R writes no heading over its row names.
        headings = ["id" if "id" not in headings else "row name", *headings[:-1]]
    return headings, body, []


def _without_summaries(body: Sequence[Row], guesses: list[str]) -> Sequence[Row]:
    """Sums of allele lengths look like alleles, so only its label shows that a row is no individual."""
    labels = [next(filter(None, cells), "") for _, cells in body]
    end = len(body) - summary_rows(labels)
    if end < len(body):
        guesses.append(
            f"Left out from line {body[end][0]} on, as summaries of the table: {some(labels[end:])}. Delete "
            "such rows, or rename any that is an individual."
        )
    return body[:end]


def _candidates(
    headings: list[str], columns: Sequence[Sequence[str]], missing: set[str], dosage: bool
) -> Iterator[Candidate]:
    place = 0
    while place < len(columns):
        style, alleles = one_column(columns[place], missing, dosage)
        marked = style in ("slash", "dosage")
        proved = marked or is_proved(alleles.values())
        locus = Candidate(
            headings[place], range(place, place + 1), style, columns[place], alleles, marked, proved
        )
        if not proved and style != "letters":
            locus = _of_several_columns(headings, columns, place, missing) or locus
        if locus.style and locus.name:
            yield locus
        place = locus.places.stop


def _of_several_columns(
    headings: list[str], columns: Sequence[Sequence[str]], first: int, missing: set[str]
) -> Candidate | None:
    """The locus whose first allele is in this column, if the headings say that there is one."""
    stop = first + columns_of_locus(headings, first)
    while stop > first + 2 and not any(columns[stop - 1]):
        stop -= 1
    cells = list(zip(*columns[first:stop], strict=True))
    if stop == first + 1 or not any(columns[first + 1]):
        return None
    # Where only one column holds alleles, the other is faulty, and the locus must not vanish unnoticed.
    if not (alleles := several_columns(cells, missing)) and not any(
        map(_could_be_alleles, columns[first:stop])
    ):
        return None
    # A_1 and A_2 are one locus. But A1 and A2 may be two, and A_1, A_2 and A_3 three.
    name, pooled = locus_name(headings[first:stop]), is_proved(map(without_padding, alleles.values()))
    if stop == first + 2:
        marked = not is_numbered(*headings[first:stop])
        return Candidate(name, range(first, stop), "columns", cells, alleles, marked, marked or pooled)
    if not pooled or {allele for each in alleles.values() for allele in each} <= {"0", "1", "2", UNKNOWN}:
        return None
    marked = headings[first + 1] in ("", name)
    return Candidate(name, range(first, stop), "columns", cells, alleles, marked, marked)


def _chosen(found: list[Candidate], guesses: list[str]) -> list[Candidate]:
    """Those that are proved, and those that are written like them."""
    proved = [locus.places.start for locus in found if locus.proved]
    styles = {locus.style for locus in found if locus.proved or not proved}
    chosen, unsure, doubted = [], [], []
    for locus in found:
        # Names and coordinates can look like genotypes, but hardly ever repeat.
        repeats = len(locus.alleles) <= max(0.9 * len(locus.cells), 9)
        if locus.proved or (locus.style in styles and repeats):
            chosen.append(locus)
            if not (proved and proved[0] <= locus.places.start <= proved[-1]):
                unsure.append(locus.name)
        elif chosen:
            doubted.append(locus.name)
    for names, verdict in ((unsure, "were"), (doubted, "were not")):
        if names:
            guesses.append(
                f"{some(names)} may be loci, and {verdict} read as such. Name the loci with loci=."
            )
    return chosen


def _missing_codes(found: list[Candidate], guesses: list[str]) -> set[str]:
    """Which numbers stand for a missing allele."""
    genotypes = {tuple(map(unpadded, alleles)) for locus in found for alleles in locus.alleles.values()}
    codes = {"-9", "-1", "0"}
    others = {allele for genotype in genotypes for allele in genotype} - {UNKNOWN, *codes}
    paired = any("0" in genotype and others.intersection(genotype) for genotype in genotypes)
    if all(locus.style != "digits" for locus in found):
        if others <= {"1"}:
            codes.remove("0")
        elif paired and others <= set("123456789"):
            codes.remove("0")
            guesses.append("0 was read as an allele, as in a VCF file. Say missing=[] or missing=[0].")
    nines = "9" * max(map(len, others), default=0)
    if len(nines) > 1 and (nines, nines) in genotypes and (len(nines) > 2 or "98" not in others):
        codes.add(nines)
        guesses.append(f"The allele {nines} was taken as missing. Say missing=[0, {nines}] or missing=[0].")
    return codes


def _could_be_alleles(column: Sequence[str]) -> bool:
    """Whether the cells are whole numbers or bases, and not a different one for each individual."""
    distinct = {cell for cell in column if cell.lower() not in BLANKS}
    if not distinct or len(distinct) == len(column) > 9:
        return False
    return all(re.fullmatch(r"-?[0-9]+|[ACGTN]", cell) for cell in distinct)


def _no_loci(headings: list[str], columns: Sequence[Sequence[str]], single: list[int]) -> InputError:
    names = columns[0]
    if len(single) > 1 and len(names) > 3 and names[::2] == names[1::2] and len(set(names)) > len(names) // 3:
        return InputError(
            "This looks like a STRUCTURE file, with two rows an individual, which is not read. Convert it to "
            "Genepop or VCF, as with PGDSpider."
        )
    values = {cell for place in single for cell in columns[place] if cell.lower() not in BLANKS}
    if "2" in values and "0" in values and values <= {"0", "1", "2", "-1", "-9", "9"}:
        return InputError(
            "The markers hold only 0, 1 and 2. If those count the copies of one allele in a diploid, say "
            "dosage=True. Haploid markers have no F_IS."
        )
    if len(single) > 1 and headings[0] == "column 1":
        return InputError(
            "The table has no headings, and one number a cell: it may be a STRUCTURE or PLINK file, which "
            "are not read, or haploid. For two columns a locus, add headings such as A_1, A_2, B_1, B_2."
        )
    if len(single) > 1:
        error = not_codominant([headings[place] for place in single], values)
        return InputError(f"{error} If a locus has two columns, head them like A_1 and A_2.")
    return NoLociError(
        f"No loci were found among the columns {some(headings)}. A locus is one column of genotypes such as "
        "165/168, 165168 or AG, or two columns headed like A_1 and A_2. Name them with loci=. A table of "
        "the individuals' populations goes in details=, beside a file of genotypes."
    )
