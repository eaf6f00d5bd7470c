"""`read`: telling a file's format, and handing its table to the checks that every matrix passes."""

import os
from typing import Any

from mamothnb.core.arguments import one_of
from mamothnb.core.chain import ORIENTATIONS, MarkovChain
from mamothnb.core.errors import InputError, TooLargeError, warn
from mamothnb.core.validation.table import Table
from mamothnb.io.binary import read_matlab, read_npy, read_npz
from mamothnb.io.decoding import decode
from mamothnb.io.delimited import split_text
from mamothnb.io.matrix_market import BANNER, read_matrix_market
from mamothnb.io.native import DESCRIPTION, read_native
from mamothnb.io.source import Source, as_source, damaged, gunzipped, open_archive
from mamothnb.io.tables.layout import to_table
from mamothnb.io.workbook import read_sheet

UNREAD = {
    (".xls", ".xlsb", ".ods", ".numbers"): "This kind of spreadsheet is not read. Save it as .xlsx or CSV.",
    (".pkl", ".pickle", ".joblib"): "Pickles can run code, so they are never loaded. Save it with mm.write.",
    (".rds", ".rdata", ".rda"): "R's own files are not read. Save the matrix in R with write.csv.",
}


def read(
    path: Any,
    *,
    orientation: str = "auto",
    normalize: bool = False,
    sheet: str | int | None = None,
    variable: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    name: str | None = None,
) -> MarkovChain:
    """The chain in a CSV, TSV, text, .xlsx, .npy, .npz, MatrixMarket or .mat file.

    Parameters
    ----------
    path : path, open file or bytes
        A DataFrame, graph or matrix is taken too.
    orientation : {"auto", "columns", "rows"}
        The axis that holds the source state. "auto" takes it only where it is clear.
    normalize : bool
        Divide each state's probabilities by their sum, whatever that is.
    sheet : str or int, optional
        A workbook's sheet, by name or by its place from 0.
    variable : str, optional
        The array to take from a .mat or .npz file that holds several.
    encoding, decimal : str, optional
        A text's encoding and its decimal mark ("." or ","), where the file leaves them open.
    name : str, optional
        The file name that belongs to bytes or to an open file.

    Examples
    --------
    >>> chain = mm.read(b"From;dry;wet\\ndry;90%;10%\\nwet;1/2;0,5", name="weather.csv")
    >>> mm.p_from(chain, "dry").to_dict()
    {'dry': 0.9, 'wet': 0.1}
    """
    one_of("orientation", orientation, ("auto", *ORIENTATIONS))
    if decimal is not None:
        one_of("decimal", decimal, (".", ","))
    if isinstance(path, MarkovChain):
        return path
    if not isinstance(path, str | os.PathLike | bytes | bytearray | memoryview) and not hasattr(
        path, "readline"
    ):
        return MarkovChain(path, orientation=orientation, normalize=normalize)
    source = as_source(path, name)
    try:
        content = _content(source, sheet, variable, encoding, decimal)
        if isinstance(content, MarkovChain):
            return content
        return MarkovChain(content, orientation=orientation, normalize=normalize)
    except (InputError, TooLargeError) as error:
        raise type(error)(f"{source.name}: {error}") from error.__cause__


def _content(
    source: Source, sheet: str | int | None, variable: str | None, encoding: str | None, decimal: str | None
) -> Table | MarkovChain:
    """The first bytes tell the format, since names often mislead."""
    if source.head().startswith(b"\x1f\x8b") and not source.suffix.startswith(".r"):
        source = gunzipped(source)
    head = source.head()
    binary = head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x80", b"\x1f\x8b"))
    if head.startswith(b"PK\x03\x04"):
        with open_archive(source, source.suffix or "zip") as archive:
            members = archive.namelist()
            if f"{DESCRIPTION}.npy" in members:
                return read_native(archive)
            if any(member.endswith(".npy") for member in members):
                return read_npz(archive, variable)
        if "xl/workbook.xml" in members:
            return to_table(read_sheet(source, sheet, decimal))
    for suffixes, advice in UNREAD.items():
        if source.suffix in suffixes and (binary or source.suffix != ".xls"):  # an .xls is often plain text
            raise InputError(advice)
    if head.startswith(b"PK\x03\x04"):
        raise InputError("This zip archive is neither a workbook nor a .npz file. Unpack it first.")
    if sheet is not None:
        raise InputError(f"sheet={sheet!r} was given, but the file is not an .xlsx workbook.")
    if head.startswith(b"\x93NUMPY"):
        return read_npy(source)
    if head.startswith((b"MATLAB", b"\x89HDF")) or (source.suffix == ".mat" and b"\0" in head):
        return read_matlab(source, variable)
    if source.suffix in (".npy", ".npz", ".xlsx") and (binary or len(head) < 8):
        raise damaged(source.suffix, "it does not begin like one; a pickle or a locked workbook is not read")
    text, guessed = decode(source.read(copies=4), encoding)
    if text[:100].lstrip().lower().startswith(BANNER):
        return read_matrix_market(text)
    if source.suffix == ".mtx":
        raise damaged("MatrixMarket", "it does not begin with %%MatrixMarket")
    table = to_table(split_text(text, decimal))
    labels = () if table.labels is None or guessed is None else table.labels
    for label in [label for label in labels if not str(label).isascii()][:1]:
        warn(
            f"{source.name} does not say its encoding, and was read as {guessed}. If {label!r} looks wrong, "
            "pass encoding= or save the file as UTF-8.",
            UserWarning,
        )
    return table
