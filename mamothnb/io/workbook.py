"""Spreadsheets: .xlsx, .xls and .ods are read, and .xlsx is written."""

import html
import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from mamothnb.core.chain import MarkovChain
from mamothnb.core.errors import InputError
from mamothnb.core.limits import fits, require_memory
from mamothnb.core.progress import tracked
from mamothnb.core.tables.grid import SMALLER_FILE, TEXT_COLUMNS, WIDE, Row, column_number
from mamothnb.core.tables.labels import CORNERS, from_text, to_text, writable
from mamothnb.io.source import Source, damage_reported, open_archive

#: A sheet has 16,384 columns, and one holds the labels.
MOST_STATES = 16_383
LONGEST_TEXT = 32_767
#: What calamine takes for each cell of the rectangle around a sheet's contents.
SHEET_CELL_BYTES = 80
ERROR_OR_FORMULA = re.compile(
    rb'<c r="([A-Z]+)(\d+)"(?:[^>]* t="e"[^>]*>(?:<f.*?)??<v>([^<]*)'
    rb'|(?![^>]* t="str")[^>]*><f[^>]*>([^<]*)</f>(?:<v ?/>|<v></v>)?</c>)'
)
#: The records BOOLERR and FORMULA of an .xls file, where they hold an error ([MS-XLS] 2.4.24 and 2.4.127).
XLS_ERROR = re.compile(
    rb"(\x05\x02\x08\0.{3}\0..)[\0\x07\x0f\x17\x1d$*+]\x01|(\x06\0.{5}\0..)\x02\0[\0\x07\x0f\x17\x1d$*+]\0{3}\xff\xff",
    re.DOTALL,
)
XLS_TRUE = b"\1\0\1\0\0\0\xff\xff"
ODS_ERROR = re.compile(rb"<table:table-cell( [^>]*[^/])>(?=\s*<text:p>(?:#[A-Z/0]+[!?]|#N/A|Err:\d+)<)")


def is_workbook(source: Source) -> bool:
    """Whether the file begins like a spreadsheet."""
    return source.head().startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def sheets(source: Source, sheet: str | int | None) -> Iterator[tuple[str, list[Row]]]:
    """The name and the rows of the chosen sheet, or else of each visible one."""
    from python_calamine import CalamineWorkbook, PasswordError, SheetVisibleEnum

    with damage_reported("spreadsheet"):
        try:
            book = CalamineWorkbook.from_filelike(io.BytesIO(data := source.read(copies=3)))
        except PasswordError:
            raise InputError("The workbook is locked. Save it without a password.") from None
        marked = _errors_marked(source, data)
        marked_book = CalamineWorkbook.from_filelike(io.BytesIO(marked)) if marked else None
    names = book.sheet_names
    if sheet is None:
        names = [
            page.name for page in book.sheets_metadata if page.visible == SheetVisibleEnum.Visible
        ] or names
    elif sheet in names or (type(sheet) is int and 0 <= sheet < len(names)):
        names = [sheet if isinstance(sheet, str) else names[sheet]]
    else:
        raise InputError(
            f"There is no sheet {sheet!r}. Give one of {', '.join(map(repr, names))}, or a place from 0."
        )
    for name in names:
        with damage_reported("spreadsheet"):
            exact = _exact_cells(source, name)
            rows: list[list[Any]] = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            if marked_book is not None:
                marks = marked_book.get_sheet_by_name(name).to_python(skip_empty_area=False)
                exact = dict.fromkeys(_places_of_true(marks) - _places_of_true(rows), "#ERROR!")
        for line, row in enumerate(rows):
            end = len(row) if line < WIDE or len(row) <= WIDE else TEXT_COLUMNS
            row[:end] = [
                int(cell) if type(cell) is float and cell.is_integer() else cell for cell in row[:end]
            ]
        for (line, column), cell in exact.items():
            rows += [[] for _ in range(line - len(rows))]
            rows[line - 1] += [""] * (column + 1 - len(rows[line - 1]))
            rows[line - 1][column] = cell
        yield name, list(enumerate(rows, start=1))


def _errors_marked(source: Source, data: bytes) -> bytes | None:
    """A copy of an .xls or .ods file with TRUE for each error, which calamine gives as a blank."""
    if not data.startswith(b"PK"):
        marked = XLS_ERROR.sub(lambda cell: cell[1] + b"\1\0" if cell[1] else cell[2] + XLS_TRUE, data)
        return marked if marked != data else None
    with open_archive(source, "spreadsheet") as archive:
        xml = archive.read("content.xml") if "content.xml" in archive.namelist() else b""
        if (marked := ODS_ERROR.sub(_ods_true, xml)) == xml:
            return None
        with zipfile.ZipFile(copy := io.BytesIO(), "w") as target:
            for member in archive.namelist():
                target.writestr(member, marked if member == "content.xml" else archive.read(member))
    return copy.getvalue()


def _places_of_true(rows: list[list[Any]]) -> set[tuple[int, int]]:
    return {(line, at) for line, row in enumerate(rows, 1) for at, cell in enumerate(row) if cell is True}


def _ods_true(cell: re.Match[bytes]) -> bytes:
    attributes = re.sub(rb' office:[\w-]+="[^"]*"', b"", cell[1])
    return b'<table:table-cell office:value-type="boolean" office:boolean-value="true"' + attributes + b">"


def _exact_cells(source: Source, name: str) -> dict[tuple[int, int], object]:
    """What calamine loses of an .xlsx sheet, by line and column. A sheet too large for it is refused.

    It gives errors, and formulas without a result, as blanks, which would count as 0. And it gives all
    numbers as floats, although those in the first row may be labels that `write` saved with their types.
    """
    if not source.head().startswith(b"PK"):
        return {}
    with open_archive(source, "spreadsheet") as archive:
        if "xl/workbook.xml" not in archive.namelist():
            return {}
        xml = archive.read(_member(archive, name))
    last_line = re.match(rb'<row r="(\d+)', xml[xml.rfind(b"<row ") :])
    if last_line and not fits(SHEET_CELL_BYTES * int(last_line[1]) * (MOST_STATES + 1)):
        # Cells that only carry a format take no room.
        filled = re.findall(rb'<c r="([A-Z]+)(\d+)[^>]*[^/]>', xml) or [(b"A", b"1")]
        width = max(column_number(letters.decode()) for letters in {letters for letters, _ in filled}) + 1
        height = int(filled[-1][1])
        what = f"A sheet of {height:,} by {width:,} cells"
        require_memory(SHEET_CELL_BYTES * height * width, what, SMALLER_FILE)
    found = ERROR_OR_FORMULA.findall(xml) if b"<f" in xml or b't="e"' in xml else []
    cells: dict[tuple[int, int], object] = {
        (int(line), column_number(letters.decode())): html.unescape((error or b"=" + formula).decode())
        for letters, line, error, formula in found
    }
    for letters, text in re.findall(rb'<c r="([A-Z]+)1" t="n"><v>([^<]*)', xml[: xml.find(b"</row>")]):
        if not isinstance(number := from_text(text.decode()), str):
            cells[1, column_number(letters.decode())] = number
    return cells


def _member(archive: zipfile.ZipFile, name: str) -> str:
    """The file in the archive that holds the named sheet."""
    book, links = (
        ElementTree.fromstring(archive.read(f"xl/{part}"))
        for part in ("workbook.xml", "_rels/workbook.xml.rels")
    )
    entry = next(node for node in book.iterfind(".//{*}sheet") if node.get("name") == name)
    link = next(value for key, value in entry.items() if key.endswith("}id"))
    target = next(node.attrib["Target"] for node in links if node.get("Id") == link)
    return "xl/" + target.removeprefix("/xl/")


def write_workbook(chain: MarkovChain, path: Path, orientation: str) -> None:
    """One sheet with a labelled table."""
    import openpyxl
    from openpyxl.cell import WriteOnlyCell

    values = chain.to_numpy(orientation)
    labels = writable(chain.states)
    texts = [to_text(label, typed_cell=True) for label in labels]
    if max(map(len, texts)) > LONGEST_TEXT:
        raise InputError(f"A label is longer than a cell's {LONGEST_TEXT:,} characters. Write .npz instead.")
    book = openpyxl.Workbook(write_only=True)
    page = book.create_sheet("transitions")
    page.freeze_panes = "B2"

    def cell(text: str, numeric: bool) -> Any:
        # Left to itself, openpyxl takes "=1+1" for a formula, and rounds numbers to 16 digits.
        result = WriteOnlyCell(page, text)
        result.data_type = "n" if numeric else "s"
        if not numeric:
            result.number_format, result.quotePrefix = "@", True
        return result

    def label_cell(state: int) -> Any:
        label = labels[state]
        return cell(texts[state], isinstance(label, int | float))

    try:
        page.append([CORNERS[orientation], *map(label_cell, range(len(labels)))])
        for state in tracked(range(len(labels)), "Writing"):
            numbers = (cell(repr(value), True) if value else 0 for value in values[state].tolist())
            page.append([label_cell(state), *numbers])
    finally:
        book.save(path)  # this also removes openpyxl's own temporary file
