"""MatrixMarket files. Comments carry the orientation and the labels, which the format itself lacks."""

import io
import re
import warnings
from pathlib import Path

from mamothnb.core.chain import MarkovChain
from mamothnb.core.limits import require_memory
from mamothnb.core.tables.grid import SMALLER_FILE
from mamothnb.core.tables.labels import from_text, to_text, writable
from mamothnb.core.validation.conversion import as_table
from mamothnb.core.validation.table import Table, require_square
from mamothnb.io.source import damage_reported, damaged

BANNER = "%%matrixmarket"
ORIENTATION = re.compile(r"^% ?source states: (rows|columns)\s*$", re.MULTILINE)
STATE = re.compile(r"^% ?state: (.*?)\s*$", re.MULTILINE)


def read_matrix_market(text: str) -> Table:
    """The matrix in the text of a MatrixMarket file."""
    from scipy.io import mminfo, mmread

    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ").lstrip()
    named = ORIENTATION.search(text)
    # In a file from `write`, the last number is whole if its exponent is.
    if named and not re.search(r"(\s|e[-+](0\d|\d{3}))\Z", text[-9:]):
        raise damaged("MatrixMarket", "its last line is cut off")
    data = text.rstrip().encode() + b"\n"
    with damage_reported("MatrixMarket"):
        rows, columns, entries, layout, _, symmetry = mminfo(io.BytesIO(data))
        require_square((rows, columns))
        size = 16 * rows * columns if layout == "array" else 60 * entries + 100 * rows
        require_memory(size, f"The {rows:,} by {columns:,} matrix that the header declares", SMALLER_FILE)
        if entries > len(data) * (1 if symmetry == "general" else 2):
            raise damaged("MatrixMarket", f"its header declares {entries:,} entries in {len(data):,} bytes")
        # SciPy would read "0,5" as 0 and "1/3" as 1.
        odd = re.search(r"^(?!%).*?[^-+.\deE\s].*", text, re.MULTILINE)
        if odd and not re.search("nan|inf", odd[0], re.IGNORECASE):
            raise damaged("MatrixMarket", f"the line {odd[0][:60]!r} is not plain numbers")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # about the class of sparse results
            matrix = mmread(io.BytesIO(data))
    table = as_table(matrix)
    table.disposable = True
    if named:
        table.named_axis = named[1]
        table.labels = [from_text(label) for label in STATE.findall(text)] or None
        if table.labels is not None and len(table.labels) != rows:
            raise damaged("MatrixMarket", f"it names {len(table.labels):,} of its {rows:,} states")
    return table


def write_matrix_market(chain: MarkovChain, path: Path, orientation: str) -> None:
    """Coordinates for a sparse chain, and all entries for any other."""
    from scipy.io import mmwrite

    matrix = chain.to_scipy(orientation) if chain.matrix.storage == "sparse" else chain.to_numpy(orientation)
    labels = writable(chain.states)
    numbered = all(type(label) is int and label == place for place, label in enumerate(labels))
    comments = [
        f" source states: {orientation}",
        *(f" state: {to_text(label)}" for label in labels if not numbered),
    ]
    with path.open("wb") as file:
        mmwrite(file, matrix, comment="\n".join(comments), field="real", precision=17, symmetry="general")
