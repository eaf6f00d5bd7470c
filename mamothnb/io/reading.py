"""`read`: telling a file's format, and handing its table to the checks that every matrix passes."""

from collections.abc import Hashable
from typing import Any

import pandas as pd

from mamothnb.core.arguments import one_of
from mamothnb.core.chain import ORIENTATIONS, MarkovChain
from mamothnb.core.errors import InputError, TooLargeError
from mamothnb.core.tables.cells import NUMBER
from mamothnb.core.tables.edge_lists import Roles
from mamothnb.core.tables.grid import Grid
from mamothnb.core.tables.recognition import NO_ROLES, recognise
from mamothnb.core.types import Orientation
from mamothnb.core.validation.conversion import MatrixLike, as_table, from_frame
from mamothnb.core.validation.questions import Choice, ask, prefixed
from mamothnb.core.validation.table import Table
from mamothnb.io.binary import read_matlab, read_npy, read_npz
from mamothnb.io.decoding import decode, decoded_lines
from mamothnb.io.delimited import split_text
from mamothnb.io.matrix_market import BANNER, read_matrix_market
from mamothnb.io.native import DESCRIPTION, read_native
from mamothnb.io.r_files import R_STARTS, read_r
from mamothnb.io.source import File, Source, damaged, is_file, open_archive, open_source
from mamothnb.io.workbook import is_workbook, sheets

ENCODINGS = {"cp1252": "Western Windows", "cp1250": "Central European Windows", "mac_roman": "an old Mac"}


def read(
    path: File | MatrixLike | MarkovChain,
    *,
    orientation: Orientation = "auto",
    normalize: bool = False,
    sheet: str | int | None = None,
    variable: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    name: str | None = None,
    cells: str | None = None,
    source: Hashable = None,
    target: Hashable = None,
    weight: Hashable = None,
    remainder: Hashable = None,
    fill_diagonal: bool = False,
) -> MarkovChain:
    """The chain in a text file, a spreadsheet, pasted text, or a file of NumPy, MATLAB or R.

    Every number in a table is used or explained, and the chain's summary says what was left out.

    Parameters
    ----------
    path : path, pasted text, open file or bytes
        A matrix or an edge list, whose format is told from the content. A DataFrame, graph or array will do.
    orientation : {"auto", "columns", "rows"}
        The axis that holds the source state. In an edge list without telling headings, "rows" is the first
        column of states.
    normalize : bool
        Divide each state's probabilities by their sum, whatever that is.
    sheet : str or int, optional
        A workbook's sheet, by name or by its place from 0.
    variable : str, optional
        The matrix to take from a .mat, .npz or .RData file that holds several.
    encoding, decimal : str, optional
        A text's encoding and its decimal mark ("." or ","), where the file leaves them open.
    name : str, optional
        The file name that belongs to bytes or to an open file.
    cells : str, optional
        The range of the table with its labels, such as "B3:F7". In a text file, row 3 is the third line.
    source, target, weight : str or int, optional
        An edge list's columns of "from", "to" and probabilities or counts, by heading or by place from 0.
    remainder : label, optional
        A new absorbing state, such as "dead", that takes what each state's sum lacks of 1.
    fill_diagonal : bool
        Add what each state's sum lacks of 1 to its probability of staying.

    Returns
    -------
    MarkovChain
        The chain, sparse if it came from an edge list or a sparse format.

    Raises
    ------
    InputError
        If the file holds no chain or allows several. The message gives the arguments that would settle it.
    TooLargeError
        If it would not fit in memory.

    Warns
    -----
    GuessWarning
        If something was assumed that the file does not prove.

    See Also
    --------
    fit : The chain that observed states suggest.
    write : Save a chain.

    Examples
    --------
    >>> chain = mm.read("From;dry;wet;Total\\ndry;90%;10%;100%\\nwet;1/2;0,5;1")
    >>> mm.p_from(chain, "dry").to_dict()
    {'dry': 0.9, 'wet': 0.1}
    >>> chain.provenance["left out"]
    "the column 'Total' (computed from the rest)"
    """
    one_of("orientation", orientation, ("auto", *ORIENTATIONS))
    if decimal is not None:
        one_of("decimal", decimal, (".", ","))
    roles = Roles(source, target, weight)

    def as_chain(content: Any, place: str = "") -> MarkovChain:
        if isinstance(content, pd.DataFrame):
            content = from_frame(content, cells, roles)
        elif (cells is not None or roles != NO_ROLES) and not getattr(content, "origin", ""):
            raise InputError("cells, source, target and weight choose from a text, a sheet or a DataFrame.")
        if isinstance(content, MarkovChain):
            return content
        table = as_table(content)
        table.origin = ": ".join(filter(None, (place, table.origin)))
        return MarkovChain(
            table,
            orientation=orientation,
            normalize=normalize,
            remainder=remainder,
            fill_diagonal=fill_diagonal,
        )

    if not is_file(path):
        return as_chain(path)
    file = open_source(path, name)
    try:
        content = _binary(file, variable)
        if content is None and is_workbook(file):
            content = _sheet(file, sheet, decimal, cells, roles)
        elif sheet is not None:
            raise InputError(
                f"sheet={sheet!r} was given, but the file is not an .xlsx, .xls or .ods workbook."
            )
        return as_chain(
            _text(file, encoding, decimal, cells, roles) if content is None else content, file.name
        )
    except (InputError, TooLargeError) as error:
        raise type(error)(prefixed(f"{file.name}: ", error.args[0])) from error.__cause__


def _binary(file: Source, variable: str | None) -> object:
    """The content of a file that is no text and no workbook. Its first bytes tell, since names mislead."""
    head = file.head()
    if head.startswith(b"PK\x03\x04"):
        with open_archive(file, file.suffix or "zip") as archive:
            members = set(archive.namelist())
            if f"{DESCRIPTION}.npy" in members:
                return read_native(archive)
            if any(member.endswith(".npy") for member in members):
                return read_npz(archive, variable)
        if not members & {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}:
            raise InputError("This zip archive is no workbook or .npz file. Unpack it, or save it as .xlsx.")
    if head.startswith(b"\x93NUMPY"):
        return read_npy(file)
    if head.startswith(R_STARTS[:5]) or (head.startswith(R_STARTS) and file.suffix == ".rds"):
        return read_r(file, variable)
    if head.startswith((b"MATLAB", b"\x89HDF")) or (file.suffix == ".mat" and b"\0" in head):
        return read_matlab(file, variable)
    if file.suffix in (".pkl", ".pickle", ".joblib") or head.startswith(
        (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05")
    ):
        raise InputError("Pickles can run code, so they are never loaded. Save the chain with mm.write.")
    if file.suffix in (".npy", ".npz", ".xlsx") and len(head) < 8:
        raise damaged(file.suffix, "it does not begin like one")
    return None


def _sheet(
    file: Source, sheet: str | int | None, decimal: str | None, cells: str | None, roles: Roles
) -> Table:
    """The table in the chosen sheet, or in the first that has one."""
    tables: dict[str, Table | InputError] = {}
    sizes = {}
    for name, rows in sheets(file, sheet):
        grid = Grid.of(rows, None, decimal)
        sizes[name] = int((grid.kinds >= NUMBER).sum())
        try:
            tables[name] = recognise(grid, cells, roles)
        except InputError as error:
            tables[name] = error
    # A sheet with a faulty table must not be passed over in silence; one with a few numbers may be.
    found = [name for name, table in tables.items() if isinstance(table, Table)]
    rivals = [name for name in tables if name in found or sizes[name] >= 4]
    name = found[0] if found else max(sizes, key=sizes.__getitem__)
    choices = [Choice("to read that sheet", {"sheet": each}) for each in rivals[:12]]
    if isinstance(table := tables[name], InputError):
        raise InputError(prefixed(f"In the sheet {name!r}: " * (len(tables) > 1), table.args[0]))
    table.origin = f"sheet {name!r}, {table.origin}"
    table.left_out += [f"the sheet {other!r}" for other in tables if other != name and sizes[other]]
    table.guesses += [
        ask(f"The sheet {name!r} was read, of those that hold tables: {str(rivals)[1:-1]}.", *choices)
    ] * (len(rivals) > 1)
    return table


def _text(file: Source, encoding: str | None, decimal: str | None, cells: str | None, roles: Roles) -> Table:
    if BANNER.encode() in file.head().replace(b"\0", b"").lower():
        return read_matrix_market(decode(file.read(copies=4), encoding)[0])
    if file.suffix == ".mtx":
        raise damaged("MatrixMarket", "it does not begin with %%MatrixMarket")
    lines, guessed = decoded_lines(file, encoding)
    table = recognise(Grid.of(*split_text(lines, file.size, parse=decimal != ","), decimal), cells, roles)
    for label in [label for label in table.labels or () if guessed and not str(label).isascii()][:1]:
        fact = (
            f"The file does not say its encoding, and was read as {guessed}. See that {label!r} looks right."
        )
        others = (
            Choice(f"for {where}", {"encoding": code}) for code, where in ENCODINGS.items() if code != guessed
        )
        table.guesses.append(ask(fact, Choice("if it does", {"encoding": guessed}), *others))
    return table
