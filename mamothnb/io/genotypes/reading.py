"""From any file of genotypes to a table of individuals."""

import csv
import io
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cache
from typing import IO, TypeAlias

import numpy as np
import pandas as pd

from mamothnb.core.errors import GuessWarning, InputError, warn
from mamothnb.core.limits import require_memory
from mamothnb.core.progress import tracked
from mamothnb.core.types import FilePath
from mamothnb.io.genotypes.calls import Found, distinct_names, not_codominant, some, typed
from mamothnb.io.genotypes.genalex import is_genalex, read_genalex
from mamothnb.io.genotypes.genepop import is_genepop, read_genepop
from mamothnb.io.genotypes.table import Row, read_table
from mamothnb.io.genotypes.vcf import read_vcf
from mamothnb.io.records import is_file, is_workbook, open_source, read_lines, read_rows
from mamothnb.io.source import Source

#: A path, pasted text, bytes, an open file, or a table that is already in memory.
GenotypeFile: TypeAlias = FilePath | bytes | IO[bytes] | IO[str] | pd.DataFrame
#: Formats that are not read, by how they begin, and by their suffix.
BEGINNINGS = {
    "BCF": r"BCF\x02",
    "PLINK": r"l\x1b[\x00\x01]|FID\s+IID\s+PAT",
    "FASTA": r">\S",
    "NEXUS": r"#NEXUS",
    "Arlequin": r"(#.*\s+)*\[Profile\]",
    "HapMap": r"rs#\s+alleles",
    "FSTAT": r"[0-9]+[ \t]+[0-9]+[ \t]+[0-9]+[ \t]+[123][ \t]*[\r\n]+\S+[ \t]*[\r\n]",
    "R": r"RD[XA][23]\n|X\n\x00\x00\x00",
}
SUFFIXES = {".str": "STRUCTURE", ".stru": "STRUCTURE", ".ped": "PLINK", ".bed": "PLINK", ".gtx": "GENETIX"}
#: A VCF file or a table above this size is read line by line.
STREAMED_BYTES = 5_000_000
#: The memory that reading any other text takes, for each of its bytes.
COPIES = 14


def read_genotypes(
    path: GenotypeFile,
    *,
    loci: Sequence[str] | None = None,
    missing: str | int | Sequence[str | int] | None = None,
    details: GenotypeFile | None = None,
    dosage: bool = False,
    sheet: str | int | None = None,
    encoding: str | None = None,
    name: str | None = None,
) -> pd.DataFrame:
    """Individuals and their genotypes, from a Genepop, GenAlEx or VCF file, or from a plain table.

    Parameters
    ----------
    path : path, text, bytes, open file or pandas.DataFrame
        The format is told from the content. A file may be gzipped, and a table may be a spreadsheet. A table
        has a row for each individual, and for each locus one column (165/168, 165168, AG) or two.
    loci : list of str, optional
        The loci to read. By default, all that are found.
    missing : str, int or list, optional
        What stands for a missing allele or genotype, besides blanks and NA. In a table, this takes the place
        of the usual 0, -1 and -9.
    details : path or pandas.DataFrame, optional
        A table whose first column names the individuals. Its other columns, such as populations, are added.
    dosage : bool
        Whether a table's cells count the copies of one allele, as 0, 1 or 2.
    sheet : str or int, optional
        The sheet of a workbook.
    encoding : str, optional
        That of a text file, if it is not detected.
    name : str, optional
        The file's name, where `path` is its content.

    Returns
    -------
    pandas.DataFrame
        One row an individual: first what the file says of it, such as its population, then a column for each
        locus. A genotype is text such as "165/168", with all the alleles that were called, and "." for one
        that is missing; a missing genotype is None. ``attrs["read"]`` says what was read as what.

    Raises
    ------
    InputError
        For another format, for haploid or dominant markers, and for a cell that is no genotype.

    Warns
    -----
    GuessWarning
        For whatever the file does not prove, with the argument that settles it.

    See Also
    --------
    genotype_summary, genotype_counts

    Examples
    --------
    >>> mm.read_genotypes('''site,A_1,A_2,B_1,B_2
    ... bay,168,165,99,99
    ... bay,165,165,0,0''')
      site        A      B
    0  bay  165/168  99/99
    1  bay  165/165   None
    """
    wanted = None if loci is None else [str(locus) for locus in np.ravel(np.array(loci, object))]
    codes = None if missing is None else [_text(code) for code in np.ravel(np.array(missing, object))]
    found = _find(path, wanted, codes, dosage, sheet, encoding, name)
    names, guesses = distinct_names(found.loci), found.guesses
    unknown = [locus for locus in wanted or () if locus not in names]
    if unknown or wanted == []:
        raise InputError(f"loci names {some(unknown) or 'nothing'}, and the file's loci are {some(names)}.")
    chosen = set(names if wanted is None else wanted)
    columns = {locus: calls for locus, calls in zip(names, found.calls, strict=True) if locus in chosen}
    haploid = [locus for locus, calls in columns.items() if _is_haploid(calls)]
    if len(haploid) == len(columns) or (haploid and wanted is not None):
        raise not_codominant(haploid, ["an allele"])
    others = found.details + [
        (locus, [call and str(call) for call in columns.pop(locus)]) for locus in haploid
    ]
    if haploid:
        guesses.append(
            f"The haploid markers {some(haploid)} have no F_IS, and are kept beside the loci. "
            "Name the loci with loci=."
        )
    if details is not None:
        others += _matched(others, details, encoding)
    labels = distinct_names([*columns, *(label for label, _ in others)])[len(columns) :]
    genotypes = pd.DataFrame(
        np.array(list(columns.values())).T, columns=list(columns), dtype=object, copy=False
    )
    beside = pd.DataFrame(dict(zip(labels, (cells for _, cells in others), strict=True)), genotypes.index)
    result = pd.concat([beside, genotypes], axis=1)
    result.attrs["read"] = (
        f"{found.format}: {len(result):,} individuals; as loci {some(list(columns))}"
        + f"; beside them {some(labels)}" * bool(labels)
    )
    for guess in guesses:
        if wanted is None or "loci=" not in guess:
            warn(guess, GuessWarning)
    return result


def _find(
    path: GenotypeFile,
    loci: Collection[str] | None,
    missing: Collection[str] | None,
    dosage: bool,
    sheet: str | int | None,
    encoding: str | None,
    name: str | None,
) -> Found:
    if isinstance(path, pd.DataFrame):
        return read_table(_rows(path, sheet, encoding), loci, missing, dosage)
    source = _opened(path, name)
    if not is_workbook(source):
        # Without the zero bytes of UTF-16 and the byte-order mark, any encoding begins like ASCII.
        head = source.head().decode("latin-1")
        plain = head.replace("\x00", "").lstrip("\xef\xbb\xbf\xfe\xff \t\r\n")
        if plain.startswith(("##fileformat=VCF", "#CHROM")) or source.suffix == ".vcf":
            return read_vcf(_vcf_lines(source, encoding))
        begun = (
            kind for kind, start in BEGINNINGS.items() if re.match(start, head) or re.match(start, plain)
        )
        if kind := next(begun, SUFFIXES.get(source.suffix)):
            raise InputError(
                f"This is a file in the {kind} format, which is not read. Convert it to Genepop, GenAlEx, "
                "VCF or a plain table, as with PGDSpider, PLINK or bcftools."
            )
        require_memory(COPIES * source.size, "Reading the file", "Keep fewer loci, or use a VCF file.")
        if is_genepop(read_lines(source, encoding)):
            return read_genepop(read_lines(source, encoding), missing or ())
    rows = _rows(source, sheet, encoding)
    return read_genalex(rows, missing or ()) if is_genalex(rows) else read_table(rows, loci, missing, dosage)


def _opened(path: GenotypeFile, name: str | None) -> Source:
    if not is_file(path):
        raise InputError(
            f"Expected a path, text, bytes, an open file or a DataFrame, not a {type(path).__name__}."
        )
    return open_source(path, name)


def _vcf_lines(source: Source, encoding: str | None) -> Iterator[str]:
    if source.size <= STREAMED_BYTES or not source.head().startswith(b"##"):
        yield from read_lines(source, encoding)
        return
    with io.TextIOWrapper(source.open(), "latin-1") as file:
        for line in file:
            # Only names are ever more than ASCII.
            yield (
                line if line.isascii() else "".join(read_lines(Source("", line.encode("latin-1")), encoding))
            )


def _rows(table: Source | pd.DataFrame, sheet: str | int | None, encoding: str | None) -> list[Row]:
    """The cells as text, with the number of each line."""
    rows: Iterable[tuple[int, Sequence[object]]]
    if isinstance(table, Source):
        lines = [] if is_workbook(table) else read_lines(table, encoding)
        delimiter = _delimiter(lines)
        if table.size > STREAMED_BYTES and (delimiter or " ") != " ":
            rows = _split(lines, delimiter or ",")
        else:
            rows = read_rows(table, sheet=sheet, encoding=encoding, delimiter=delimiter)
    else:
        if table.index.names != [None] or table.index.dtype.kind not in "iu":
            table = table.rename_axis([name or "id" for name in table.index.names]).reset_index(
                allow_duplicates=True
            )
        rows = enumerate([list(table.columns), *table.astype(object).to_numpy().tolist()], 1)
    # Millions of cells have only a few different texts, which are then held once.
    text = cache(_text) if isinstance(table, Source) and lines else _text
    texts = ((line, list(map(text, cells))) for line, cells in rows)
    filled = [(line, cells) for line, cells in texts if any(cells)]
    if not filled:
        raise InputError("The file is empty.")
    width = max(len(cells) for _, cells in filled)
    for _, cells in filled:
        cells += [""] * (width - len(cells))
    return filled


def _split(lines: list[str], delimiter: str) -> Iterator[Row]:
    """Row by row, where all cells at once would take ten times the memory."""
    reader = csv.reader(tracked(lines, "Reading"), delimiter=delimiter)
    try:
        for cells in reader:
            yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"Line {reader.line_num} cannot be split ({error}). Is a quote left open?") from None


def _delimiter(lines: list[str]) -> str | None:
    """The mark that most lines have. Cells such as 0|1 and 165,168 would mislead a search for numbers."""
    sample = [re.sub(r'"[^"]*"', "", line) for line in lines[:50] if line.strip()]
    counts = {mark: sum(mark in line for line in sample) for mark in "\t;,"}
    best = max(counts, key=counts.__getitem__)
    if 2 * counts[best] > len(sample):
        return best
    return " " if sample and "|" not in sample[0] else None


def _text(cell: object) -> str:
    if not isinstance(cell, str):
        if isinstance(cell, tuple | list):
            return "/".join(map(_text, cell))
        cell = "" if pd.isna(cell) is True else str(cell)
    # Spreadsheets, and pandas where a value is missing, hold whole numbers as 165.0.
    return cell[:-2] if cell.endswith(".0") and cell[:-2].lstrip("-").isdigit() else str(cell).strip()


def _is_haploid(calls: Iterable[str | None]) -> bool:
    """Whether there are calls, and none has a second allele."""
    return not any(call and "/" in call for call in calls) and any(calls)


def _matched(
    known: list[tuple[str, Sequence[object]]], details: GenotypeFile, encoding: str | None
) -> list[tuple[str, Sequence[object]]]:
    """The columns of `details`, in the order of the individuals, whose names are the first known column."""
    rows = [
        cells
        for _, cells in _rows(
            details if isinstance(details, pd.DataFrame) else _opened(details, None), None, encoding
        )
    ]
    names = [_text(name) for name in known[0][1]] if known else []
    if not names:
        raise InputError(
            "The file of genotypes does not name its individuals, so details cannot be matched to them."
        )
    # A population map, as Stacks and others write it, has no headings.
    headings = (
        ["", "population", *(f"column {k + 1}" for k in range(2, len(rows[0])))]
        if rows[0][0] in names
        else rows.pop(0)
    )
    by_name: dict[str, list[str]] = {}
    for cells in rows:
        if by_name.setdefault(cells[0], cells) != cells:
            raise InputError(f"details has two different rows for the individual {cells[0]!r}. Keep one.")
    if absent := [name for name in names if name not in by_name]:
        raise InputError(
            f"The first column of details lacks the individuals {some(absent)}. Add rows for them."
        )
    return [
        (heading, typed([by_name[name][k] for name in names]))
        for k, heading in enumerate(headings[: len(rows[0])])
        if k
    ]
