"""R's .rds and .RData files. They are parsed as data, and no R code is run."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from mamothnb.core.errors import InputError
from mamothnb.io.binary import pick
from mamothnb.io.source import Source, damage_reported

R_STARTS = (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"X\n\0\0\0", b"A\n2\n", b"A\n3\n")


def read_r(source: Source, variable: str | None) -> object:
    """The matrix, table or data frame in the file, which may be one of a list or of a workspace."""
    try:
        import rdata
    except ImportError:
        raise InputError(
            "R's files need the extra mamothnb[r]: pip install rdata. Or save the matrix in R with write.csv."
        ) from None
    with damage_reported("R"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about classes, such as "table", that are read as plain arrays
        content = rdata.conversion.convert(rdata.parser.parse_data(source.read(copies=8)))
        found = (
            {str(name): _plain(value) for name, value in content.items()}
            if isinstance(content, dict)
            else {"": _plain(content)}
        )
    shapes = {name: getattr(value, "shape", f"a {type(value).__name__}") for name, value in found.items()}
    tables = [name for name, shape in shapes.items() if len(shape) == 2]
    return found[tables[0] if len(tables) == 1 and variable is None else pick(shapes, variable)]


def _plain(value: Any) -> Any:
    """A named matrix as a DataFrame, a dgCMatrix as a sparse one, and a markovchain as its matrix."""
    if hasattr(value, "transitionMatrix"):
        down, across = ("from", "to") if np.all(value.byrow) else ("to", "from")
        return pd.DataFrame(_plain(value.transitionMatrix)).rename_axis(index=down, columns=across)
    if "dgCMatrix" in np.ravel(vars(value).get("class", []) if hasattr(value, "Dimnames") else []):
        matrix = sparse.csc_array((value.x, value.i, value.p), shape=tuple(value.Dim))
        matrix.check_format(full_check=True)
        names = [None if each is None else list(map(str, each)) for each in value.Dimnames]
        return matrix if names == [None, None] else pd.DataFrame(matrix.toarray(), *names)
    if hasattr(value, "dims") and value.ndim == 2:
        axes = [
            pd.Index(value[dim].values.tolist(), name=None if dim.startswith("dim_") else dim or None)
            for dim in value.dims
        ]
        return pd.DataFrame(value.values, *axes)
    return value
