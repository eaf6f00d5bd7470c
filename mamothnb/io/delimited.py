"""CSV, TSV and whitespace-separated text."""

import csv
import io
import re
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from itertools import chain as joined
from itertools import islice, pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mamothnb.core.chain import MarkovChain
from mamothnb.core.errors import InputError
from mamothnb.core.limits import require_memory
from mamothnb.core.progress import progress, tracked
from mamothnb.core.tables.cells import is_numeric
from mamothnb.core.tables.grid import CELL_BYTES, NUMBER_BYTES, SMALLER_FILE, TEXT_COLUMNS, TEXT_ROWS, Row
from mamothnb.core.tables.headings import direction
from mamothnb.core.tables.labels import CORNERS, to_text, writable
from mamothnb.io.printed import COMMENT, split_at_spaces, without_markup

#: In order of preference, where two find as many numbers.
DELIMITERS = ("\t", ";", "|", ",")
RULE = re.compile(r"[\s|:+]*[-=_]{3}[-=_\s|:+]*|\s*\|?(\s*:?-+:?\s*\|){2,}\s*:?-*:?\s*")
#: So much of a file is looked at to tell its delimiter and its size. Longer ones are not pasted output.
HEAD_CHARACTERS = 300_000
LONG_LINE = 400
#: Each call to pandas takes a millisecond, so it gets this many rows at once.
BATCH_ROWS = 100
BOLD = re.compile(r"\*\*(.+?)\*\*|__(.+?)__")
PARSER: dict[str, Any] = {
    "names": ["number"],
    "sep": "\x1f",
    "index_col": False,
    "dtype": float,
    "na_values": [""],
    "keep_default_na": False,
    "skip_blank_lines": False,
}
if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1):  # since then it is always exact
    PARSER["float_precision"] = "round_trip"


def split_text(
    lines: Iterator[str], size: int, delimiter: str | None = None, *, parse: bool = False
) -> tuple[Iterator[Row], str]:
    """The cells of each line of a file of `size` bytes, and what separates them.

    With `parse`, a long row of plain numbers may end in an array of them.
    """
    head, length = [], 0
    while length < HEAD_CHARACTERS and (line := next(lines, None)) is not None:
        head.append(line)
        length += len(line) + 1
    corner = next((corner for corner in CORNERS.values() if head[0].startswith(corner)), None)
    if corner is not None and head[0][len(corner) :][:1] in DELIMITERS:
        delimiter = head[0][len(corner)]
    elif declared := re.fullmatch(r'"?sep=(.)"?\s*', head[0]):  # a hint that Excel writes and reads
        head[0], delimiter = "", declared[1]
    elif delimiter is None:
        head = without_markup(head) if length < HEAD_CHARACTERS else head
        delimiter = _find_delimiter(head)
    cells = sum(len(line.split()) if delimiter == " " else line.count(delimiter) + 1 for line in head)
    needed = NUMBER_BYTES * cells + CELL_BYTES * min(cells, TEXT_COLUMNS * len(head))
    require_memory(needed * size / length, "Reading the table", SMALLER_FILE)
    lines = _uncommented(joined(head, lines), delimiter, size, round(cells / max(sum(map(bool, head)), 1)))
    if delimiter == " ":
        return split_at_spaces(list(lines)), delimiter
    return _with_numbers(_split(lines, delimiter), delimiter, parse), delimiter


def _find_delimiter(lines: list[str]) -> str:
    useful = [line for line in lines if line.strip() and not COMMENT.match(line)] or lines
    useful = [line for line in useful if re.search(r"\d", line)] if len(useful) < 100 else useful
    useful = useful if 3 * len(useful) > sum(map(bool, lines)) else lines
    sample = [line[:2000] for line in useful[:: len(useful) // 40 + 1] if line]

    def score(delimiter: str) -> int:
        rows = [
            line.split() if delimiter == " " else next(csv.reader([line], delimiter=delimiter))
            for line in sample
        ]
        cells = [cell.strip() for row in rows if len(row) > 1 for cell in row]
        texts = [cell for cell in cells if not is_numeric(cell)]
        # A wrong delimiter leaves pieces such as "5;0", "0.5," or "5 0".
        broken = sum(
            bool(re.search(r"\d[,;|\t]|[,;|\t]\d|(^|\s)[\d.]+\s+[\d.]+(\s|$)", cell)) for cell in texts
        )
        return len(cells) - len(texts) - broken

    common = [mark for mark in DELIMITERS if 2 * sum(mark in line for line in sample) >= len(sample)]
    best = max(common, key=lambda mark: (score(mark), sum(mark in line for line in sample)), default=" ")
    return best if score(best) > 0 or score(best) >= score(" ") else " "


def _uncommented(lines: Iterator[str], delimiter: str, size: int, width: int) -> Iterator[str]:
    """The lines less rules and trailing comments. A header that is marked as a comment loses its mark."""
    with progress("Reading", size) as advance:
        for number, line in enumerate(lines):
            if number % 1000 == 0 or len(line) > 1000:
                advance(len(line) * (1 if len(line) > 1000 else 1000))
            if COMMENT.match(line):
                rest = line.lstrip("#/% ")
                cells = rest.split(None if delimiter == " " else delimiter)
                is_tight = delimiter + " " not in rest and len(cells) >= max(width - 1, 2)
                names_ends = sum(abs(direction(cell)) == 2 for cell in cells) == 2
                is_header = names_ends or (is_tight and not any(map(is_numeric, cells)))
                yield rest if is_header and number < 30 else line
            else:
                line = re.sub(r"\s+# .*", "", line) if "#" in line and '"' not in line else line
                yield "" if RULE.fullmatch(line) else line


def _split(lines: Iterator[str], delimiter: str) -> Iterator[tuple[int, list[str], str | None]]:
    """The number and the cells of each line, and of a long one the end that may be plain numbers, unsplit."""
    number = long_lines = 0
    for line in lines:
        number, end = number + 1, None
        if COMMENT.match(line):
            yield number, [line[:LONG_LINE]], None
            continue
        if len(line) > LONG_LINE and (long_lines := long_lines + 1) > TEXT_ROWS:
            quoted = line.rfind('"') + 1
            *start, rest = line[quoted:].split(delimiter, TEXT_COLUMNS)
            if len(start) == TEXT_COLUMNS and line.count('"', 0, quoted) % 2 == 0:
                line, end = line[:quoted] + delimiter.join(start), rest
        if '"' not in line:
            yield number, (BOLD.sub(r"\1\2", line) if delimiter == "|" else line).split(delimiter), end
            continue
        whole_lines = (part + "\n" for part in joined([line], lines))
        reader = csv.reader(whole_lines, delimiter=delimiter, skipinitialspace=True)
        try:
            yield number, next(reader), end
        except csv.Error as error:
            raise InputError(f"Line {number} cannot be split ({error}). Is a quote left open?") from None
        number += reader.line_num - 1


def _with_numbers(
    rows: Iterator[tuple[int, list[str], str | None]], delimiter: str, parse: bool
) -> Iterator[Row]:
    """The rows with their ends as arrays, or as cells where those are not plain numbers."""

    def completed(batch: list[tuple[int, list[str], str | None]]) -> list[Row]:
        ends = [end for *_, end in batch if end is not None]
        numbers = iter(_parsed(ends, delimiter) if ends and parse else ())
        for _, cells, end in batch:
            if end is not None:
                array = next(numbers, None)
                cells += end.split(delimiter) if array is None else [array]
        return [(number, cells) for number, cells, _ in batch]

    yield from completed(list(islice(rows, BATCH_ROWS)))
    # pandas parses without Python's lock, so the next rows are split meanwhile.
    with ThreadPoolExecutor(2) as pool:
        running: deque[Future[list[Row]]] = deque()
        while batch := list(islice(rows, BATCH_ROWS)):
            running.append(pool.submit(completed, batch))
            if len(running) > 2:
                yield from running.popleft().result()
        for future in running:
            yield from future.result()


def _parsed(ends: list[str], delimiter: str) -> list[Any]:
    """The numbers in each text, with NaN for a blank; or nothing if any cell needs a closer look."""
    text = f"{delimiter}inf{delimiter}".join([*ends, ""])  # an infinity marks the end of each row
    # Unless a leading "0." shows otherwise, a point may separate thousands.
    if delimiter != "," and f"{delimiter}0." not in text[:10_000] and "." in text:
        return []
    for has_blanks in (False, True):  # looking for blanks takes time
        with suppress(ValueError):
            # As one column, which pandas parses far faster than many.
            column = pd.read_csv(
                io.BytesIO(text.encode()), lineterminator=delimiter, na_filter=has_blanks, **PARSER
            )
            numbers = column["number"].to_numpy()
            rows = [
                numbers[start + 1 : end] for start, end in pairwise([-1, *np.flatnonzero(np.isinf(numbers))])
            ]
            return rows if len(rows) == len(ends) else []
    return []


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
