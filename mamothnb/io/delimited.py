"""CSV, TSV and whitespace-separated text."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import takewhile
from pathlib import Path

from mamothnb.core.chain import MarkovChain
from mamothnb.core.errors import InputError
from mamothnb.core.limits import require_memory
from mamothnb.core.progress import tracked
from mamothnb.core.validation.conversion import edge_columns
from mamothnb.io.source import SMALLER_FILE
from mamothnb.io.tables.cells import NUMBER, TEXT, kind_of, kinds_of
from mamothnb.io.tables.grid import CELL_BYTES, Grid
from mamothnb.io.tables.labels import CORNERS, to_text, writable

#: In order of preference, where two find as many numbers.
DELIMITERS = ("\t", ";", "|", ",", " ")
COMMENT = re.compile(r"\s*(#(?![\d,;\t]|N/A|[A-Z/0]+!)|//|% )")
RULE = re.compile(r"[\s|:+]*[-=_]{3}[-=_\s|:+]*")
#: What a line takes beside its cells, which is most of the cost of an edge list.
LINE_BYTES = 450
Row = tuple[int, list[str]]


def split_text(text: str, decimal: str | None) -> Grid:
    """The cells of a text, whatever separates them."""
    lines = (
        re.split(r"\r\n|[\n\r\x85\u2028]", text) if re.search("[\r\x85\u2028]", text) else text.split("\n")
    )
    declared = re.fullmatch(r'"?sep=(.)"?\s*', lines[0])  # a hint that Excel writes and reads
    if declared:
        lines[0] = ""
    corner = next((corner for corner in CORNERS.values() if lines[0].startswith(corner)), None)
    if corner is not None and lines[0][len(corner) :][:1] in DELIMITERS[:-1]:
        delimiter = lines[0][len(corner)]
    else:
        if "[1,]" in text or "[,1]" in text:  # as R prints a matrix
            lines = [re.sub(r"\[,(\d+)\]|\[(\d+),\]", r"\1\2", line) for line in lines]
        delimiter = declared[1] if declared else _find_delimiter(lines)
    cells = sum(len(line.split()) for line in lines) if delimiter == " " else text.count(delimiter)
    require_memory(CELL_BYTES * cells + LINE_BYTES * len(lines), "Reading the table", SMALLER_FILE)
    lines = _without_comments(lines, delimiter)
    rows = _split(tracked(lines, "Reading"), delimiter)
    if delimiter == " ":
        rows = _split_aligned(lines) if _is_aligned(lines) else _with_whole_labels(list(rows))
    return Grid.of(rows, delimiter, decimal)


def _sample(lines: list[str]) -> list[str]:
    """Lines from all over the file that may hold numbers."""
    spread = lines[:: len(lines) // 2000 + 1 | 1]  # an odd step, since every other line may be empty
    useful = [line for line in spread if re.search(r"\d", line) and not COMMENT.match(line)]
    return [line[:2000] for line in useful[:: len(useful) // 40 + 1]]


def _find_delimiter(lines: list[str]) -> str:
    sample = _sample(lines)

    def score(delimiter: str) -> float:
        rows = [row for line in sample for _, row in _split([line], delimiter) if len(row) > 1]
        kinds = [(kind_of(cell), cell) for row in rows for cell in row]
        # A wrong delimiter leaves pieces such as "5;0" or "0.5,".
        broken = sum(kind == TEXT and bool(re.search(r"\d[,;|\t]|[,;|\t]\d", cell)) for kind, cell in kinds)
        broken += sum(kind == TEXT and bool(re.search(r"\d\s+\d", cell)) for kind, cell in kinds)
        numbers = [kinds_of(row).count(NUMBER) for row in rows]
        if delimiter == " ":
            # Titles and labels hold spaces and digits too, so spaces must win on most lines.
            return sum(numbers) - broken if 2 * sum(map(bool, numbers)) > len(sample) else -1
        return sum(numbers) - broken

    scores = {delimiter: score(delimiter) for delimiter in DELIMITERS}
    best = max(DELIMITERS[:-1], key=scores.__getitem__)
    on_most_lines = 2 * sum(best in line for line in sample) >= len(sample)
    return best if (scores[best] > 0 and on_most_lines) or scores[best] >= scores[" "] else " "


def _split(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    if delimiter == " ":
        lines = (" ".join(line.split()) for line in lines)
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            yield reader.line_num, list(map(str.strip, row))
    except csv.Error as error:
        raise InputError(f"Line {reader.line_num} cannot be split ({error}). Is a quote left open?") from None


def _without_comments(lines: list[str], delimiter: str) -> list[str]:
    """Comments and ruled lines made empty, except a header that a program has marked as a comment."""

    def cleaned(line: str) -> str:
        if RULE.fullmatch(line):
            return ""
        if not COMMENT.match(line):
            return re.sub(r"\s+# .*", "", line) if "# " in line and '"' not in line else line
        rest = line.lstrip("#/% ")
        cells = rest.split(None if delimiter == " " else delimiter)
        tight = (
            delimiter != " " and len(cells) > 1 and all(cell and cell == cell.strip() for cell in cells[1:])
        )
        return rest if edge_columns(cells) or (tight and NUMBER not in kinds_of(cells)) else ""

    return list(map(cleaned, lines))


def _is_aligned(lines: list[str]) -> bool:
    """Whether two or more spaces separate the cells, so that a label may hold single ones."""
    rows = [re.split(r"\s{2,}|\t", line.strip()) for line in _sample(lines)]
    table = [row for row in rows if len(row) > 1]
    run_together = any(kinds_of(cell.split()).count(NUMBER) > 1 for row in table for cell in row)
    return 2 * len(table) > len(rows) and not run_together and len(set(map(len, table[1:]))) == 1


def _split_aligned(lines: list[str]) -> Iterator[Row]:
    for number, line in enumerate(lines, start=1):
        cells = re.split(r"\s{2,}|\t", line.strip())
        yield number, [cell.strip('"') for cell in (cells if len(cells) > 1 else line.split())]


def _with_whole_labels(rows: list[Row]) -> Iterator[Row]:
    """Join the words that start a row of numbers, and the same words where the header has them."""
    labels: set[tuple[str, ...]] = set()
    # In an edge list two words are two labels, and they recur.
    starts = [tuple(takewhile(lambda cell: kind_of(cell) == TEXT, row)) for _, row in rows]
    if sum(len(row) > len(start) + 1 for (_, row), start in zip(rows, starts, strict=True)) > len(rows) / 3:
        labels = {
            start for (_, row), start in zip(rows, starts, strict=True) if 1 < len(start) < len(row) - 1
        }
    longest = max(map(len, labels), default=0)
    for (line, row), start in zip(rows, starts, strict=True):
        joined, at = [], 0
        while at < len(start) and labels:
            size = next((n for n in range(longest, 1, -1) if tuple(row[at : at + n]) in labels), 1)
            joined.append(" ".join(row[at : at + size]))
            at += size
        yield line, joined + row[at:]


def write_text(chain: MarkovChain, path: Path, orientation: str, delimiter: str) -> None:
    """A labelled table with every digit."""
    values = chain.to_numpy(orientation)
    labels = [to_text(label) for label in writable(chain.states)]

    def quoted(label: str) -> str:
        # Other delimiters are quoted too, for spreadsheets that are set to split at them.
        return '"' + label.replace('"', '""') + '"' if re.search(r'[,;|"#%/]', label) else label

    cells = list(map(quoted, labels))
    # Excel reads UTF-8 only after a byte-order mark.
    encoding = "utf-8" if all(map(str.isascii, labels)) else "utf-8-sig"
    with path.open("w", encoding=encoding, newline="") as file:
        file.write(delimiter.join([CORNERS[orientation], *cells]) + "\n")
        for row in tracked(range(len(cells)), "Writing"):
            file.write(delimiter.join([cells[row], *map(repr, values[row].tolist())]) + "\n")
