"""The first cells of a file, laid out like a spreadsheet."""

import html
import re
from collections.abc import Mapping
from contextlib import suppress

from mamothnb.core.errors import InputError, TooLargeError
from mamothnb.core.tables.grid import Row, column_letters, column_number
from mamothnb.io.records import is_workbook, open_source, read_rows
from mamothnb.io.source import Source

ROWS, COLUMNS, CHARACTERS = 30, 16, 24
#: Only so much of a text is split for its preview, and only a workbook up to this size is opened again.
TEXT_BYTES, WORKBOOK_BYTES = 400_000, 3_000_000


def first_rows(content: bytes, name: str, sheet: str | None, encoding: str | None) -> list[Row]:
    """The rows to show; none for a file that has no cells."""
    with suppress(InputError, TooLargeError):
        source = open_source(content, name)
        if not is_workbook(source):
            with source.open() as file:
                return read_rows(Source(name, file.read(TEXT_BYTES)), encoding=encoding)[:ROWS]
        if source.size <= WORKBOOK_BYTES:
            return read_rows(source, sheet=sheet)[:ROWS]
    return []


def as_html(rows: list[Row], notes: Mapping[str, str], *, is_open: bool) -> str:
    """The rows under column letters, with the range that was read marked, and the notes on the reading."""
    span = re.search(r"a matrix in ([A-Z]+)(\d+):([A-Z]+)(\d+)$", notes.get("read", ""))
    lines = range(int(span[2]), int(span[4]) + 1) if span else ()
    columns = range(column_number(span[1]), column_number(span[3]) + 1) if span else ()

    def cell(line: int, column: int, value: object) -> str:
        text = f"{value:.6g}" if isinstance(value, float) else str(value)
        text = html.escape(text if len(text) <= CHARACTERS else text[: CHARACTERS - 1] + "…")
        return (
            f'<td class="mm-read">{text}</td>' if line in lines and column in columns else f"<td>{text}</td>"
        )

    width = min(len(rows[0][1]), COLUMNS) if rows else 0
    head = (
        "<tr><th></th>" + "".join(f"<th>{column_letters(column)}</th>" for column in range(width)) + "</tr>"
    )
    body = "".join(
        f"<tr><th>{line}</th>{''.join(cell(line, *each) for each in enumerate(cells[:width]))}</tr>"
        for line, cells in rows
    )
    said = "".join(
        f"<p><b>{name.capitalize()}:</b> {html.escape(text)}</p>"
        for name, text in notes.items()
        if name != "guessed"
    )
    table = f"<div><table>{head}{body}</table></div>" * bool(rows)
    summary = "<summary>What is in the file</summary>"
    return f"<details{' open' * is_open}>{summary}{table}{said}</details>" * bool(rows or said)
