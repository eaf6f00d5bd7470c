"""CSV, TSV and whitespace-separated text."""

import csv
import re
from collections.abc import Iterator
from itertools import chain as joined
from pathlib import Path

from mamothnb.core.chain import MarkovChain
from mamothnb.core.errors import InputError
from mamothnb.core.limits import require_memory
from mamothnb.core.progress import progress, tracked
from mamothnb.core.tables.cells import is_numeric
from mamothnb.core.tables.grid import CELL_BYTES, NUMBER_BYTES, SMALLER_FILE, TEXT_COLUMNS, Row
from mamothnb.core.tables.headings import direction
from mamothnb.core.tables.labels import CORNERS, to_text, writable
from mamothnb.io.printed import COMMENT, split_at_spaces, without_markup

#: In order of preference, where two find as many numbers.
DELIMITERS = ("\t", ";", "|", ",")
RULE = re.compile(r"[\s|:+]*[-=_]{3}[-=_\s|:+]*|\s*\|?(\s*:?-+:?\s*\|){2,}\s*:?-*:?\s*")
#: So much of a file is looked at to tell its delimiter and its size. Longer ones are not pasted output.
HEAD_CHARACTERS = 1_000_000


def split_text(lines: Iterator[str], size: int) -> tuple[Iterator[Row], str]:
    """The cells of each line of a file of `size` bytes, and what separates them."""
    head, length = [], 0
    while length < HEAD_CHARACTERS and (line := next(lines, None)) is not None:
        head.append(line)
        length += len(line) + 1
    corner = next((corner for corner in CORNERS.values() if head[0].startswith(corner)), None)
    if corner is not None and head[0][len(corner) :][:1] in DELIMITERS:
        delimiter = head[0][len(corner)]
    elif declared := re.fullmatch(r'"?sep=(.)"?\s*', head[0]):  # a hint that Excel writes and reads
        head[0], delimiter = "", declared[1]
    else:
        head = without_markup(head) if length < HEAD_CHARACTERS else head
        delimiter = _find_delimiter(head)
    cells = sum(len(line.split()) if delimiter == " " else line.count(delimiter) + 1 for line in head)
    needed = NUMBER_BYTES * cells + CELL_BYTES * min(cells, TEXT_COLUMNS * len(head))
    require_memory(needed * size / length, "Reading the table", SMALLER_FILE)
    lines = _uncommented(joined(head, lines), delimiter, size, round(cells / max(sum(map(bool, head)), 1)))
    return split_at_spaces(list(lines)) if delimiter == " " else _split(lines, delimiter), delimiter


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
                is_header = (is_tight and not any(map(is_numeric, cells))) or sum(
                    abs(direction(c)) == 2 for c in cells
                ) == 2
                yield rest if is_header and number < 30 else line
            else:
                line = re.sub(r"\s+# .*", "", line) if "# " in line and '"' not in line else line
                yield "" if RULE.fullmatch(line) else line


def _split(lines: Iterator[str], delimiter: str) -> Iterator[Row]:
    number = 0
    for line in lines:
        number += 1
        if COMMENT.match(line):
            yield number, [line]
        elif '"' not in line:
            yield (
                number,
                (re.sub(r"\*\*(.+?)\*\*|__(.+?)__", r"\1\2", line) if delimiter == "|" else line).split(
                    delimiter
                ),
            )
        else:
            # The csv module is slow, so it gets a long line only up to its last quote.
            cut = line.find(delimiter, line.rfind('"')) if line.count('"') % 2 == 0 else -1
            quoted, rest = (line, []) if cut < 0 else (line[:cut], line[cut + 1 :].split(delimiter))
            reader = csv.reader(
                (part + "\n" for part in joined([quoted], lines)), delimiter=delimiter, skipinitialspace=True
            )
            try:
                yield number, next(reader) + rest
            except csv.Error as error:
                raise InputError(f"Line {number} cannot be split ({error}). Is a quote left open?") from None
            number += reader.line_num - 1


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
