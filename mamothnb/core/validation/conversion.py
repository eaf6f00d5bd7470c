"""Arrays, sparse matrices, DataFrames, graphs and edge lists as tables whose entries have been checked."""

import os
import re
import sys
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from mamothnb.core.arrays import Floats
from mamothnb.core.errors import InputError
from mamothnb.core.limits import require_memory
from mamothnb.core.validation.alignment import aligned, direction, named_axis, require_square
from mamothnb.core.validation.margins import without_totals
from mamothnb.core.validation.table import Labels, Table, first_invalid, name_cell, plain, refuse_entry

#: In order of preference, for an edge list with further columns.
WEIGHT_HEADINGS = ("p|prob.*|.*probability", "weight|value", "n|count|freq.*")
USE_SPARSE = "Pass a scipy.sparse matrix, or compute columns on demand with MarkovChain.from_columns."


def as_table(matrix: Any) -> Table:
    """Whatever a user may pass as a matrix."""
    networkx = sys.modules.get("networkx")  # whoever holds a graph has imported it
    if isinstance(matrix, Table):
        return matrix
    if isinstance(matrix, pd.DataFrame):
        return _from_frame(matrix)
    if sparse.issparse(matrix):
        return _from_sparse(matrix)
    if networkx is not None and isinstance(matrix, networkx.Graph):
        return _from_graph(matrix)
    if isinstance(matrix, str | os.PathLike):
        raise InputError(f"Expected a matrix, not {matrix!r}. To open a file, use mm.read(path).")
    if not (isinstance(matrix, list | tuple) or hasattr(matrix, "__array__")):
        raise InputError(
            "The matrix must be an array, nested lists, a scipy.sparse matrix, a DataFrame or a networkx "
            f"graph, not a {type(matrix).__name__}."
        )
    array = _as_array(matrix)
    require_square(array.shape)
    values = _as_floats(array, None, None)
    return Table(values, epsilon=_epsilon([array.dtype]), disposable=values is not array)


def from_cells(values: Any, down: Labels | None, across: Labels | None) -> Table:
    """A rectangle of numbers that may carry totals, with the labels of its rows and columns if it has any."""
    if values.size == 0:
        require_square(values.shape)
    return aligned(*without_totals(_as_floats(values, down, across), down, across))


def from_edges(
    sources: Sequence[Hashable],
    targets: Sequence[Hashable],
    weights: Any,
    states: Iterable[Hashable] = (),
    *,
    add_repeats: bool = False,
) -> Table:
    """A sparse table of `states`, then of any other states in the order in which the edges name them."""
    place = {label: at for at, label in enumerate(dict.fromkeys([*states, *sources, *targets]))}
    require_square((len(place), len(place)))

    def name_edge(edge: int) -> str:
        return f"the edge from {plain(sources[edge])!r} to {plain(targets[edge])!r}"

    numbers = np.empty(len(sources))
    for edge, weight in enumerate(weights):
        number = _as_number(weight)
        if number is None or not 0 <= number < np.inf:
            raise refuse_entry(weight if number is None else number, name_edge(edge))
        numbers[edge] = number
    rows, columns = (
        np.array([place[label] for label in ends], dtype=np.int64) for ends in (sources, targets)
    )
    repeats = np.flatnonzero(pd.Index(rows * len(place) + columns).duplicated())
    if len(repeats) and not add_repeats:
        raise InputError(f"The list has {name_edge(repeats[0])} twice. Give each transition once.")
    values = sparse.csr_array((numbers, (rows, columns)), shape=(len(place), len(place)))
    return Table(values, list(place), named_axis="rows", from_edges=True, disposable=True)


def edge_columns(names: Sequence[Any]) -> tuple[int, int, int] | None:
    """The places of "from", "to" and the probability, if these are the headings of an edge list."""
    directions = [direction(name) for name in names]
    if directions.count("from") != 1 or directions.count("to") != 1:
        return None
    others = [at for at, name in enumerate(names) if directions[at] is None and name != ""]
    for pattern in WEIGHT_HEADINGS if len(others) > 1 else ():
        others = [at for at in others if re.fullmatch(pattern, str(names[at]), re.IGNORECASE)] or others
    return (directions.index("from"), directions.index("to"), others[0]) if len(others) == 1 else None


def _as_array(matrix: Any) -> Floats:
    if isinstance(matrix, np.ma.MaskedArray):
        return np.ma.filled(matrix.astype(float), np.nan)
    try:
        return np.asarray(matrix)
    except ValueError:
        lengths = [len(row) if hasattr(row, "__len__") else 1 for row in matrix]
        odd = next((row for row, length in enumerate(lengths) if length != len(lengths)), None)
        cause = "an entry is a list" if odd is None else f"row {odd + 1} has {lengths[odd]} entries"
        raise InputError(f"The matrix must be square, but it has {len(lengths)} rows and {cause}.") from None


def _as_number(value: Any) -> float | None:
    try:
        return None if isinstance(value, complex | np.complexfloating) else float(value)
    except (TypeError, ValueError, OverflowError):
        return None


def _as_floats(array: Floats, down: Labels | None, across: Labels | None) -> Floats:
    """The array in float64, copied only if it is not. Every entry is finite and at least zero."""
    if array.dtype != float:
        require_memory(8 * array.size, f"A matrix of {len(array):,} states", USE_SPARSE)
    if array.dtype.kind == "c" and not array.imag.any():
        array = array.real
    if array.dtype.kind in "biuf":
        values = array.astype(float, copy=False)
    else:
        values = np.empty(array.shape)
        for (row, column), cell in np.ndenumerate(array):
            number = _as_number(cell.real if array.dtype.kind == "c" and not cell.imag else cell)
            if number is None:
                raise refuse_entry(None if cell is pd.NA else cell, name_cell(row, column, down, across))
            values[row, column] = number
    if invalid := first_invalid(values):
        raise refuse_entry(values[invalid], name_cell(invalid[0], invalid[1], down, across))
    return values


def _epsilon(types: Iterable[Any]) -> float:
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
    values = kind(matrix.astype(float, copy=True))
    values.sum_duplicates()
    if invalid := first_invalid(values.data):
        entries = values.tocoo()
        raise refuse_entry(values.data[invalid], name_cell(entries.row[invalid], entries.col[invalid]))
    return Table(values, epsilon=_epsilon([matrix.dtype]), disposable=True)


def _from_frame(frame: pd.DataFrame) -> Table:
    edges = edge_columns(list(frame.columns))
    if edges is not None and frame.columns[edges[1]] not in frame.index:
        sources, targets, weights = (frame.iloc[:, place].tolist() for place in edges)
        return from_edges(sources, targets, weights)

    def is_default(index: pd.Index) -> bool:
        return (
            isinstance(index, pd.RangeIndex)
            and index.name is None
            and index.equals(pd.RangeIndex(len(index)))
        )

    # pandas.read_csv leaves the row labels in the first column.
    first = frame.iloc[:, 0].tolist() if is_default(frame.index) and frame.shape[1] > 1 else []
    if first and (
        all(isinstance(cell, str) and _as_number(cell) is None for cell in first)
        or set(map(str, first)) == set(map(str, frame.columns[1:]))
    ):
        frame = frame.iloc[:, 1:].set_axis(pd.Index(first, name=frame.columns[0]))
    down, across = (None if is_default(axis) else axis for axis in frame.axes)
    if (down is None) != (across is None) and set(frame.index) == set(frame.columns):
        down, across = frame.axes
    table = from_cells(frame.to_numpy(), down, across)
    table.named_axis = named_axis(frame.index.name, frame.columns.name)
    table.epsilon = _epsilon(set(frame.dtypes))
    return table


def _from_graph(graph: Any) -> Table:
    edges = list((graph if graph.is_directed() else graph.to_directed(as_view=True)).edges(data=True))
    key = next((key for key in ("probability", "weight") if any(key in data for *_, data in edges)), None)
    others = sorted({str(name) for *_, data in edges for name in data}) if key is None else []
    if others:
        raise InputError(
            f"The graph's edges carry {', '.join(map(repr, others))}, but no 'probability' or 'weight'. "
            "Store the transition probabilities or counts under one of these names."
        )
    weights = [1 if key is None else data.get(key) for *_, data in edges]
    sources, targets = [edge[0] for edge in edges], [edge[1] for edge in edges]
    return from_edges(sources, targets, weights, graph.nodes, add_repeats=True)
