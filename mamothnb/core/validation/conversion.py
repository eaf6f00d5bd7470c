"""Arrays, sparse matrices, DataFrames and graphs as tables whose entries have been checked."""

import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeAlias, Union

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse

from mamothnb.core.arrays import Floats
from mamothnb.core.errors import InputError
from mamothnb.core.limits import require_memory
from mamothnb.core.tables.cells import Label
from mamothnb.core.tables.edge_lists import SAMPLE, Roles, from_edges
from mamothnb.core.tables.grid import WIDE, Grid, Row
from mamothnb.core.tables.headings import direction
from mamothnb.core.tables.recognition import NO_ROLES, recognise
from mamothnb.core.validation.table import (
    Table,
    first_invalid,
    name_cell,
    refuse_entry,
    require_square,
    without_negatives,
)

if TYPE_CHECKING:
    import networkx as nx

MatrixLike: TypeAlias = Union[ArrayLike, pd.DataFrame, sparse.sparray, "nx.Graph", Table]
USE_SPARSE = "Pass a scipy.sparse matrix, or compute columns on demand with MarkovChain.from_columns."


def as_table(matrix: object) -> Table:
    """Whatever a user may pass as a matrix."""
    networkx = sys.modules.get("networkx")  # whoever holds a graph has imported it
    if isinstance(matrix, Table):
        return matrix
    if isinstance(matrix, pd.DataFrame):
        return from_frame(matrix)
    if isinstance(matrix, pd.Series) and matrix.index.nlevels == 2:
        return from_frame(matrix.reset_index(name=matrix.name or ""))
    if sparse.issparse(matrix):
        return _from_sparse(matrix)
    if networkx is not None and isinstance(matrix, networkx.Graph):
        return _from_graph(matrix)
    if isinstance(matrix, list | tuple) or hasattr(matrix, "__array__"):
        return _from_array(matrix)
    if isinstance(matrix, str | os.PathLike):
        raise InputError(f"Expected a matrix, not {matrix!r:.80}. For a file or pasted text, use mm.read.")
    raise InputError(
        "The matrix must be an array, nested lists, a scipy.sparse matrix, a DataFrame or a networkx "
        f"graph, not a {type(matrix).__name__}."
    )


def _from_array(matrix: Any) -> Table:
    try:
        array = np.asarray(
            np.ma.filled(matrix.astype(float), np.nan) if np.ma.isMaskedArray(matrix) else matrix
        )
    except ValueError:
        lengths = [len(row) if hasattr(row, "__len__") else 1 for row in matrix]
        odd = next((row for row, length in enumerate(lengths) if length != len(lengths)), None)
        cause = "an entry is a list" if odd is None else f"row {odd + 1} has {lengths[odd]} entries"
        raise InputError(f"The matrix must be square, but it has {len(lengths)} rows and {cause}.") from None
    require_square(array.shape)
    if array.dtype != float:
        require_memory(8 * array.size, f"A matrix of {len(array):,} states", USE_SPARSE)
    values = (
        array.astype(float, copy=False)
        if array.dtype.kind in "biuf"
        else _as_floats(array.flat).reshape(array.shape)
    )
    if invalid := first_invalid(values):
        raise refuse_entry(
            None if array[invalid] is pd.NA else array[invalid], name_cell(invalid[0], invalid[1])
        )
    epsilon = _epsilon([array.dtype])
    values = without_negatives(values, name_cell, epsilon)
    return Table(values, epsilon=epsilon, disposable=values is not array)


def _as_floats(cells: Iterable[Any]) -> Floats:
    """The cells as numbers, with NaN for each that is no real number."""

    def number(cell: Any) -> float:
        try:
            return np.nan if complex(cell).imag else complex(cell).real
        except (TypeError, ValueError, OverflowError):
            return np.nan

    return np.fromiter(map(number, cells), dtype=float)


def _epsilon(types: Iterable[object]) -> float:
    kinds = [kind for kind in types if isinstance(kind, np.dtype) and kind.kind == "f"]
    return max(float(np.finfo(kind).eps) for kind in [np.dtype(float), *kinds])


def _from_sparse(matrix: Any) -> Table:
    require_square(matrix.shape)
    size = matrix.shape[0]
    require_memory(
        40 * matrix.nnz + 100 * size, f"A sparse matrix of {size:,} states", "Use a smaller chain."
    )
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"The matrix must hold real numbers, not {matrix.dtype}.")
    kind = sparse.csc_array if matrix.format == "csc" else sparse.csr_array
    table = Table(kind(matrix.astype(float, copy=True)), epsilon=_epsilon([matrix.dtype]), disposable=True)
    table.values.sum_duplicates()
    data = table.values.data
    if (invalid := first_invalid(data)) or data.min(initial=0) < 0:
        rows, columns = table.values.tocoo().coords
        if invalid:
            raise refuse_entry(data[invalid], name_cell(rows[invalid], columns[invalid]))
        table.values.data = without_negatives(
            data, lambda at: name_cell(rows[at], columns[at]), table.epsilon, (rows, columns)
        )
    return table


def from_frame(frame: pd.DataFrame, cells: str | None = None, roles: Roles = NO_ROLES) -> Table:
    """The table in a DataFrame, which is read like the file that it would be saved as."""
    if {np.sign(direction(name)) for name in frame.index.names} >= {-1, 1}:
        frame = frame.reset_index()  # as `stack` and `groupby` leave an edge list
    if frame.columns.nlevels > frame.index.nlevels and frame.columns.get_level_values(0).nunique() == 1:
        frame = frame.droplevel(0, axis="columns")  # `pivot` and `unstack` put the values' name on top
    table = recognise(replace(_frame_grid(frame), is_file=False), cells, roles)
    table.epsilon = _epsilon(set(frame.dtypes))
    table.origin = table.origin if table.left_out or table.from_edges else ""
    gaps = frame.isna().to_numpy()
    # NaN also pads titles and notes, in a file that pandas has read. Those are no entries.
    if gaps.any() and not (table.left_out or table.from_edges):
        row, column = np.argwhere(gaps)[0]
        table.missing = refuse_entry(np.nan, name_cell(row, column, frame.index, frame.columns))
    return table


def _frame_grid(frame: pd.DataFrame) -> Grid:
    has_index, has_header = (
        axis.name is not None or not axis.equals(pd.RangeIndex(len(axis))) for axis in frame.axes
    )
    if has_index != has_header and len(frame) == frame.shape[1] and set(frame.index) == set(frame.columns):
        has_index = has_header = True
    if len(frame) > SAMPLE and 0 < frame.shape[1] <= WIDE and has_header:
        rest = frame.iloc[SAMPLE:].copy()
        if has_index:
            rest.insert(0, "", list(map(_label, rest.index.tolist())), allow_duplicates=True)
        with suppress(TypeError):  # a cell that cannot be hashed
            return Grid.of(_frame_rows(frame.iloc[:SAMPLE], has_index, True)).extended(rest, SAMPLE + 2)
    return Grid.of(_frame_rows(frame, has_index, has_header))


def _label(value: Any) -> Label | str:
    is_blank = isinstance(value, str) and re.fullmatch(r"Unnamed: \d+(_level_\d)?", value)
    return "" if is_blank or (pd.api.types.is_scalar(value) and pd.isna(value)) else Label(value)


def _frame_rows(frame: pd.DataFrame, has_index: bool, has_header: bool) -> Iterator[Row]:
    if has_header:
        names = zip(frame.axes, ("rows", "columns"), strict=True)
        corner = " / ".join(f"{axis.name} ({side})" for axis, side in names if axis.name is not None)
        corner = corner if frame.columns.name is not None else str(frame.index.name or "")
        yield 1, [corner] * has_index + list(map(_label, frame.columns.tolist()))
    numeric = frame.shape[1] > WIDE and all(kind.kind in "biuf" for kind in set(frame.dtypes))
    frame = frame.astype(int) if set(frame.dtypes) == {np.dtype(bool)} else frame
    body = (
        ([row] for row in frame.to_numpy(float, na_value=np.nan))
        if numeric
        else frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    )
    for line, (name, cells) in enumerate(zip(frame.index.tolist(), body, strict=True), start=1 + has_header):
        yield line, [_label(name), *cells] if has_index else cells


def _from_graph(graph: Any) -> Table:
    edges = list((graph if graph.is_directed() else graph.to_directed(as_view=True)).edges(data=True))
    key = next((key for key in ("probability", "weight") if any(key in data for *_, data in edges)), None)
    others = sorted({str(name) for *_, data in edges for name in data}) if key is None else []
    if others:
        raise InputError(
            f"The graph's edges carry {', '.join(map(repr, others))}, but no 'probability' or 'weight'. "
            "Store the transition probabilities or counts under one of these names."
        )
    weights = _as_floats(1 if key is None else data.get(key) for *_, data in edges)
    return from_edges([edge[0] for edge in edges], [edge[1] for edge in edges], weights, graph.nodes)
