"""The readings of a grid as a matrix: one for each layout, with and without its margins."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from mamothnb.core.errors import InputError
from mamothnb.core.tables.alignment import aligned, counts_up, keys
from mamothnb.core.tables.cells import BLANK, NUMBER, TEXT, parse
from mamothnb.core.tables.grid import Grid, block, column_letters
from mamothnb.core.tables.headings import CAPTION, RECORD_WORDS, TOTAL, UNITS, direction, source_axis, words
from mamothnb.core.tables.layouts import Layout, extents, layouts
from mamothnb.core.tables.margins import Margin, margins
from mamothnb.core.tables.reading import (
    NO_TABLE,
    Reading,
    account_for_rows,
    entries,
    note_printing,
    unexplained,
)
from mamothnb.core.validation.questions import Choice, ask
from mamothnb.core.validation.sums import sums_fit
from mamothnb.core.validation.table import Table, name_cell, without_negatives


def matrix_readings(grid: Grid) -> Iterator[Reading]:
    """A reading for each layout whose labels could be labels."""
    most_named = 0
    for layout in layouts(grid):
        rows, columns = keys(*layout.labels())
        shared = len((set(rows) & set(columns)) - {""})
        if not shared and (layout.shift < 0 or not _may_go_unmatched(layout)):
            continue
        mostly = 2 * shared > min(len(rows), len(columns)) and (shared > 1 or len(rows) == len(columns))
        mostly = mostly and 2 * len(set(rows)) > len(rows)
        worded = 2 * sum(parse(str(cell))[0] != NUMBER for cell in layout.down()) >= len(rows)
        corner = parse(layout.heading(layout.label))[0]
        # Symmetric entries repeat their first row in their first column, just as labels do.
        by_chance = corner == NUMBER or (corner == BLANK and not layout.kinds.trace() and not counts_up(rows))
        matched = 0 if not mostly else -1 if by_chance and not worded else 2
        # Where the rest is not symmetric, they are as likely labels, and the sums or the user must tell.
        is_open = matched < 0 and corner == NUMBER and rows == columns and len(set(rows)) == len(rows) > 2
        is_open = is_open and not np.array_equal(
            inner := block(grid.values, layout.rows, layout.columns), inner.T
        )
        matched += is_open
        named = shared * (mostly and (worded or (not by_chance and _is_numbered(layout))))
        if named < (most_named := max(named, most_named)):
            continue  # it cannot win
        for part in extents(layout, rows, columns):
            size = len(part.rows) * len(part.columns) + (part.header or 0) + len(rows) + len(columns)
            found = _margins(part)
            cuts = {
                tuple(margin for margin in found if margin.axis in axes)
                for axes in ([], ["row"], ["column"], ["row", "column"])
            }
            for cut in sorted(cuts):
                # Lines that only look like totals are states if the user has chosen them.
                strain = sum(not m.adds_up if m in cut else m.adds_up or 2 * m.lone for m in found)
                strain -= sum(not m.named for m in found if m not in cut) * 2 * grid.chosen
                reading = Reading(named, matched, size, strain)
                reading.attempt(partial(_table, part, found, cut))
                # A total doubles the sums, so with 50 observations a state they would pass for percentages.
                reading.fits &= grid.chosen or not any(m.named and m.adds_up for m in found if m not in cut)
                if reading.fits or matched > 0 or is_open or _has_plain_labels(part):
                    yield reading


def _is_numbered(layout: Layout) -> bool:
    """Whether whole numbers on both axes are surely labels, however well another layout's sums may fit."""
    down, across = (
        [value for kind, value in map(parse, cells) if kind == NUMBER and value % 1 == 0]
        for cells in (layout.down(), layout.across())
    )
    if len(set(down) & set(across)) <= max(len(down) / 2, 1):
        return False
    if parse(layout.heading(layout.label))[0] == TEXT:
        return True
    # A blank may be a zero among the entries, or the first zero of a symmetric table without labels.
    grid = layout.grid
    is_outermost = not (grid.kinds[: layout.header] >= NUMBER).any() and layout.label == 0
    inner = block(grid.values, layout.rows, layout.columns)
    has_words = any(parse(cell)[0] == TEXT for cell in layout.across())
    return is_outermost and (has_words or counts_up(down) or not np.array_equal(inner, inner.T))


def _may_go_unmatched(layout: Layout) -> bool:
    """Whether a layout is believable although no label stands on both axes."""
    grid, top, numeric = layout.grid, layout.rows[0], np.asarray((layout.kinds >= NUMBER).any(axis=0))
    if layout.header is None:  # a row of words right above the entries is their header, not a title
        above = (grid.kinds[top - 1] == TEXT).sum() if top else 0
        return above < max(numeric.sum() - (grid.delimiter == " "), 2) or bool(
            CAPTION.match(str(grid.filled(top - 1)[0]))
        )
    headings = [cell for cell, has_numbers in zip(layout.across(), numeric, strict=True) if has_numbers]
    are_names = all(kind != NUMBER or value % 1 == 0 for kind, value in map(parse, headings))
    return are_names and 3 * headings.count("") <= len(headings) and ":" not in str(headings[:1])


def _has_plain_labels(layout: Layout) -> bool:
    """Whether unmatched labels show themselves without the help of the sums: as words, or by counting up."""
    axes = [
        [cell for cell in cells if not TOTAL.fullmatch(str(cell))]
        for cells in (layout.down(), layout.across())
    ]
    plain = [
        2 * sum(parse(cell)[0] == TEXT for cell in cells) >= len(cells) or counts_up(cells) for cells in axes
    ]
    corner = layout.heading(layout.label)
    if not all(axes):
        return all(plain)
    is_label_heading = parse(corner)[0] != NUMBER and UNITS.isdisjoint(words(corner))
    return is_label_heading and (plain[0] or corner == "" or direction(corner) != 0)


def _margins(layout: Layout) -> list[Margin]:
    values = block(layout.grid.values, layout.rows, layout.columns)
    down = list(map(str, layout.down())) or [""] * len(layout.rows)
    across = list(map(str, layout.across())) or [""] * len(layout.columns)
    return [*margins("row", values, down, across), *margins("column", values.T, across, down)]


def _table(whole: Layout, found: list[Margin], cut: tuple[Margin, ...]) -> Table:
    grid = whole.grid
    rows = np.delete(whole.rows, [margin.place for margin in cut if margin.axis == "row"])
    columns = np.delete(whole.columns, [margin.place for margin in cut if margin.axis == "column"])
    layout = replace(whole, rows=rows, columns=columns)
    down, across = (labels or None for labels in layout.labels())
    if down and len(down) > 1 and all(re.match(r"(?i)(from|to)[\W_]+\w", str(label)) for label in down):
        down = [re.sub(r"^[^\W_]+[\W_]+", "", str(label)) for label in down]
    repairs = _check_lengths(layout)

    def name(row: int, column: int) -> str:
        cell = name_cell(row, column, down, across).removesuffix(" (counting from 1)")
        return cell + grid.address(rows[row], columns[column])

    values = entries(grid, rows, columns, name)
    if values.size <= 1 < (grid.kinds >= NUMBER).sum() - 2 * (down is not None and down == across):
        raise InputError(NO_TABLE)
    table, guess = aligned(without_negatives(values, name), down, across)
    table.repairs, table.disposable, table.origin = repairs, True, f"a matrix in {layout.span()}"
    # Without the header, the labels beside the rows hold for the columns too.
    in_order = Choice("if they are in the same order", {"cells": replace(layout, header=None).span()})
    table.guesses += [ask(guess, *[in_order] * ("position" in guess))] if guess else []
    note_printing(table, grid, rows, columns)
    if found:
        _account_for_margins(table, whole, layout, found, cut)
    account_for_rows(table, grid, whole.used()[0], layout.span())
    _account_for_columns(table, whole)
    _orient(table, layout)
    return table


def _check_lengths(layout: Layout) -> list[str]:
    """A row with a cell too few may have lost it anywhere, which moves the rest to the wrong states."""
    grid, usual = layout.grid, layout.columns.max(initial=-1) + 1
    lengths = grid.lengths[layout.rows]
    if grid.delimiter == " " and layout.heading(lengths.max(initial=0)) != "":
        raise InputError(
            "The header has more words than the rows have cells. Put labels with spaces in quotes."
        )
    for row in layout.rows[lengths < usual][:1] if grid.delimiter is not None else ():
        if layout.header is not None and layout.heading(usual - 1) == "":
            raise InputError(
                f"Line {grid.lines[layout.rows[lengths.argmax()]]} has more cells than the header has "
                "labels. Remove the spare one; if it comes from a decimal comma, separate cells with ';'."
            )
        problem = f"Line {grid.lines[row]} has {grid.lengths[row]} cells where the table has {usual}"
        if grid.delimiter == " " and grid.lengths[row] > 1:
            if (grid.kinds[row, : grid.lengths[row]] == TEXT).all():
                raise InputError(
                    f"{problem}, all of them words, as in a printed table with several levels of labels. "
                    "Save it with to_csv, or pass the DataFrame itself to mm.MarkovChain."
                )
            raise InputError(f"{problem}. Put 0 or a dash in each empty place.")
        return [f"{problem}; its last entries were taken as 0. Check that none is lost."]
    return []


def _account_for_margins(
    table: Table, whole: Layout, layout: Layout, found: list[Margin], cut: tuple[Margin, ...]
) -> None:
    """A margin is proved by its label together with its numbers, or by the sums that remain."""
    proved = sums_fit(table)
    table.left_out += [
        f"{margin} ({'computed from the rest' if margin.adds_up else 'no state'})" for margin in cut
    ]
    table.repairs += [
        f"The {margin.axis} {margin.label!r} was left out as a total, but it is not the sum of the other "
        f"entries{margin.slip}. Check the table for a typing error."
        for margin in cut
        if margin.slip or (proved and margin.named and not margin.adds_up)
    ]
    doubts = [
        margin
        for margin in cut
        if not (margin.adds_up and (margin.named or (len(cut) == 1 and not margin.label)))
    ]
    kept = [margin for margin in found if margin not in cut]
    keep = Choice("to keep every line as a state", {"cells": whole.span()})
    # Sums of a few small counts prove nothing, since they too may be 1 by chance.
    by_chance = any(not (margin.named or margin.adds_up or margin.lone) for margin in cut)
    if doubts and (by_chance or not proved):
        fact = f"Left out as totals or the like, without proof: {' and '.join(map(str, doubts))}."
        # A range cannot leave out a line that stands between the labels and the entries.
        confirm = [Choice("to confirm it", {"cells": layout.span()})] if layout.span() != whole.span() else []
        table.guesses.append(ask(fact + " Delete what is no state." * (not confirm), *confirm, keep))
    if kept and not proved and not whole.grid.chosen:
        table.guesses.append(ask(f"Kept as states, but may be totals: {' and '.join(map(str, kept))}.", keep))


def _account_for_columns(table: Table, layout: Layout) -> None:
    """Explain each column beside the table as row numbers, codes or remarks."""
    grid = layout.grid
    for column in np.setdiff1d(np.arange(grid.width), layout.used()[1]):
        kinds, heading = grid.kinds[layout.rows, column], str(layout.heading(column))
        numbers = grid.values[layout.rows, column][kinds >= NUMBER]
        if len(numbers) == 0:
            continue
        what = f"column {column_letters(grid.offset + column)}" + f" ({heading!r})" * bool(heading)
        table.left_out.append(what)
        is_code = not (numbers % 1).any() and (not heading or not RECORD_WORDS.isdisjoint(words(heading)))
        is_before = column < (layout.label or 0)
        is_note = len(numbers) == 1 and not heading and column > layout.columns[-1] + 1
        if is_before and (is_code or counts_up(numbers) or len(set(numbers)) == 1):
            continue
        if not is_note and (kinds == TEXT).sum() <= len(numbers):
            unexplained(
                table, what, layout.span(), serious=not is_before and (len(numbers) > 1 or not heading)
            )


def _orient(table: Table, layout: Layout) -> None:
    """Note what the corner cell, and the words above and beside the labels, say about the orientation."""
    grid, header, label = layout.grid, layout.header, layout.label
    if header is None or label is None:
        return
    beside = [
        cell
        for row in grid.rows[max(header - 1, 0) : layout.rows[-1] + 1]
        for cell in row[:label]
        if grid.delimiter != " "
    ]
    # pandas prints the columns' name in the corner and the rows' name on a line below it.
    beside += [grid.cell(row, label) for row in range(header + 1, layout.rows[0])]
    above = grid.rows[header - 1][label + 1 :] if header else []
    for names, labels in ((beside, layout.down()), (above, layout.across())):
        if len(labels) > 1 and set(map(direction, labels[:20])) in ({2}, {-2}):
            names.append(labels[0])
    corner = " ".join(
        str(layout.heading(at)) for at in range(layout.shift if grid.delimiter == " " else label, label + 1)
    )
    beside, above = ([cell for cell in cells if len(words(cell)) < 4] for cells in (beside, above))
    axis, proved = source_axis(beside, above, corner)
    table.named_axis, table.likely_axis = (axis, None) if proved else (None, axis)
