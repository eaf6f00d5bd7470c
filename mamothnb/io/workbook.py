"""Excel workbooks."""

import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

from mamothnb.core.chain import MarkovChain
from mamothnb.core.errors import InputError, warn
from mamothnb.core.progress import progress, tracked
from mamothnb.io.source import Source, damage_reported
from mamothnb.io.tables.cells import NUMBER, kinds_of
from mamothnb.io.tables.grid import Grid
from mamothnb.io.tables.labels import CORNERS, to_text, writable

#: A sheet has 16,384 columns, and one holds the labels.
MOST_STATES = 16_383
LONGEST_TEXT = 32_767


def read_sheet(source: Source, sheet: str | int | None, decimal: str | None) -> Grid:
    """The cells of the named sheet, or of the first that holds numbers."""
    with _opened(source, results=False) as book:
        names = [page.title for page in book.worksheets]
        if sheet is None:
            visible = [page for page in book.worksheets if page.sheet_state == "visible"]
            tables = [page.title for page in visible if len(visible) == 1 or _holds_numbers(page)]
            name = (tables or names)[0]
        elif sheet in names or (type(sheet) is int and 0 <= sheet < len(names)):
            tables, name = [], sheet if isinstance(sheet, str) else names[sheet]
        else:
            raise InputError(
                f"There is no sheet {sheet!r}. Give one of {', '.join(map(repr, names))}, or a place from 0."
            )
        grid = Grid.of(_rows(book[name]), None, decimal)
    if len(tables) > 1:
        others = ", ".join(map(repr, tables[1:]))
        warn(f"The sheet {name!r} was read. Pass sheet= to confirm it, or to read {others}.", UserWarning)
    if not any(_is_formula(cell) for cell in grid.cells.flat):
        return grid
    with _opened(source, results=True) as book:
        return Grid.of(_with_results(grid, book[name]), None, decimal)


@contextmanager
def _opened(source: Source, *, results: bool) -> Iterator[Any]:
    import openpyxl

    with source.open() as file, damage_reported("Excel"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
        with closing(
            openpyxl.load_workbook(file, read_only=True, data_only=results, keep_links=False)
        ) as book:
            for page in book.worksheets:
                page.reset_dimensions()  # some programs declare too few cells, and some a million rows
            yield book


def _is_formula(cell: Any) -> bool:
    return cell.startswith("=") if isinstance(cell, str) else type(cell).__name__.endswith("Formula")


def _tidy(cell: Any) -> Any:
    return "" if cell is None else cell.strip() if isinstance(cell, str) else cell


def _rows(page: Any) -> Iterator[tuple[int, list[Any]]]:
    with progress("Reading") as advance:
        for line, row in enumerate(page.iter_rows(values_only=True), start=1):
            cells = list(map(_tidy, row))
            while cells and cells[-1] == "":
                cells.pop()
            yield line, cells
            advance()


def _holds_numbers(page: Any) -> bool:
    rows = (list(map(_tidy, row)) for row in islice(page.iter_rows(values_only=True), 200))
    counts = [kinds_of(row).count(NUMBER) + sum(map(_is_formula, row)) for row in rows]
    return sum(map(bool, counts)) >= 2 and sum(counts) >= 3


def _with_results(grid: Grid, page: Any) -> Iterator[tuple[int, list[Any]]]:
    """Formulas replaced by their stored results. One that has none stays, so it is not taken for a blank."""
    place = {line: row for row, line in enumerate(grid.lines.tolist())}
    for line, results in enumerate(page.iter_rows(), start=1):
        if line in place:
            pairs = zip(grid.cells[place[line]], results, strict=False)
            yield (
                line,
                [
                    old if new.value is None and new.data_type == "n" else _tidy(new.value)
                    for old, new in pairs
                ],
            )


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
