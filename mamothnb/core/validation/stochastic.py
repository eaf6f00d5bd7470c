"""The one door through which a user's matrix becomes left-stochastic: orientation, refusals and repairs."""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from mamothnb.core.arguments import one_of
from mamothnb.core.errors import InputError, RepairWarning, warn
from mamothnb.core.limits import require_memory
from mamothnb.core.matrices.base import BLOCK_ENTRIES, Matrix
from mamothnb.core.matrices.stored import DenseMatrix, SparseMatrix
from mamothnb.core.states import LabelledStates, StateSpace
from mamothnb.core.validation.conversion import USE_SPARSE, as_table
from mamothnb.core.validation.sums import MOST_ROUNDING, Sums, holds_counts
from mamothnb.core.validation.table import OTHER_AXIS, Table

#: Sums this close to 1 are left alone, so that a matrix which is saved and read keeps every bit.
UNTOUCHED = 1e-13
ASK = 'Pass orientation="rows" if each row holds the moves from one state, or "columns" if each column does.'


def standardize(
    matrix: Any, states: Iterable[Hashable] | None, *, orientation: str, normalize: bool
) -> tuple[Matrix, StateSpace, str | None]:
    """The left-stochastic matrix, its states, and the input's axis of source states (None for edges)."""
    one_of("orientation", orientation, ("auto", "columns", "rows"))
    if not isinstance(normalize, bool | np.bool_):
        raise InputError(f"normalize must be True or False, not {normalize!r}.")
    table, space = _labelled(as_table(matrix), states)
    axis = table.named_axis if table.from_edges or orientation == "auto" else orientation
    sums = Sums(table, axis or "rows")
    if not sums.filled.any():
        raise InputError("Every entry of the matrix is zero. It must hold probabilities or counts.")
    if axis is None:
        sums = _choose(sums, Sums(table, "columns"), space, normalize)
    if not normalize:
        _judge(sums, space)
    _report_empty_lines(sums, space)
    stored = _sparse(sums) if sparse.issparse(table.values) else _dense(sums)
    return stored, space, None if table.from_edges else sums.axis


def _labelled(table: Table, states: Iterable[Hashable] | None) -> tuple[Table, StateSpace]:
    size = table.values.shape[0]
    own = range(size) if table.labels is None else table.labels
    space = LabelledStates(own if states is None else states)
    if space.size != size:
        raise InputError(f"The matrix has {size:,} states, but states has {space.size:,} labels.")
    if states is not None and table.labels is not None:
        # The table's own labels in another order ask for that order, not for new names.
        place, wanted = {label: at for at, label in enumerate(own)}, space.index.tolist()
        if set(wanted) == set(place):
            order = [place[label] for label in wanted]
            table = replace(table, values=table.values[order][:, order], disposable=True)
    return table, space


def _choose(rows: Sums, columns: Sums, space: StateSpace, normalize: bool) -> Sums:
    """The axis that clearly holds the source states."""
    by_rows, by_columns = rows.fit, columns.fit
    if by_rows != by_columns:
        return rows if (by_rows or ()) > (by_columns or ()) else columns
    if by_rows is None and holds_counts(rows.table):
        raise InputError(
            f"The matrix holds counts, which do not show its orientation: neither its rows nor its columns "
            f"all sum to 1, 100 or the like. {ASK}"
        )
    if (by_rows is not None or normalize) and _is_symmetric(rows.table):
        return columns
    if by_rows is not None:
        raise InputError(
            f"Both the rows and the columns sum to {rows.total:,.0f}, so the orientation is open. {ASK}"
        )
    likely, other = sorted(
        (rows, columns), key=lambda sums: (-sums.explained[sums.filled].sum(), sums.spread)
    )
    clear = likely.spread < 0.5 * other.spread and likely.gaps.max() < 0.5
    if not normalize:
        also = "" if clear else f" Nor do the {other.axis} fit: {_describe_worst(other, space)}."
        raise _refusal(likely, space, also, f'orientation="{likely.axis}", normalize=True')
    if not clear:
        raise InputError(f"Neither rows nor columns have a common sum, so the orientation is open. {ASK}")
    warn(
        f"The {likely.axis} were taken as the source states, because their sums are nearer to a common "
        f'total. Pass orientation="{likely.axis}" to confirm it, or "{other.axis}".',
        RepairWarning,
    )
    return likely


def _is_symmetric(table: Table) -> bool:
    values, tolerance = table.values, max(1e-12, 4 * table.epsilon)
    if sparse.issparse(values):
        return bool((abs(values - values.T) - tolerance * values).max() <= 0)
    step = max(BLOCK_ENTRIES // len(values), 64)
    return all(
        np.allclose(values[at : at + step, at:], values[at:, at : at + step].T, rtol=tolerance, atol=0)
        for at in range(0, len(values), step)
    )


def _describe_worst(sums: Sums, space: StateSpace) -> str:
    line = "the way out" if sums.table.from_edges else f"the {sums.axis[:-1]}"
    worst = sums.worst
    return f"{line} of state {space.label(worst)!r} sums to {sums.sums[worst]:.10g}, not {sums.total:,.0f}"


def _refusal(sums: Sums, space: StateSpace, remark: str, arguments: str) -> InputError:
    if sums.total == 1 and sums.sums[sums.worst] > 1 + MOST_ROUNDING:
        remark += (
            " A sum above 1 may mean a population projection matrix, whose entries include births; "
            "that is not a Markov chain, and rescaling does not make it one."
        )
    return InputError(
        f"The matrix is not stochastic: {_describe_worst(sums, space)}, which is more than rounding "
        f"explains.{remark} Correct the entries, or pass {arguments} to divide each state's by their sum."
    )


def _judge(sums: Sums, space: StateSpace) -> None:
    """Pass round-off and counts, warn of rounding, and refuse the rest."""
    if sums.exact.all():
        return
    if sums.explained.all():
        warn(
            f"{np.count_nonzero(~sums.exact):,} of {space.size:,} states were rescaled to make up for "
            f"rounding. At worst, {_describe_worst(sums, space)}.",
            RepairWarning,
        )
        return
    other = Sums(sums.table, OTHER_AXIS[sums.axis])
    other_fits = not sums.table.from_edges and other.fit is not None
    remark = (
        f' The {other.axis} do sum to {other.total:,.0f}: is orientation="{other.axis}" meant?' * other_fits
    )
    if not holds_counts(sums.table):
        raise _refusal(sums, space, remark, "normalize=True")
    like_percentages = sums.total >= 100 and np.count_nonzero(sums.exact & sums.filled) > space.size / 2
    if like_percentages or (other_fits and other.total >= 100):
        warn(
            f"The entries were taken as counts, since {_describe_worst(sums, space)}. If they are "
            f"percentages or the like, that is a mistake.{remark}",
            RepairWarning,
        )


def _report_empty_lines(sums: Sums, space: StateSpace) -> None:
    empty = np.flatnonzero(~sums.filled)
    if len(empty):
        warn(f"Made absorbing, because no transition leads out: {space.describe(empty)}.", RepairWarning)
    if sums.table.padded is not None and sums.table.padded[0] != sums.axis:
        axis, labels = sums.table.padded
        warn(
            f"Taken as never entered, because the {axis} lack them: {', '.join(map(repr, labels[:4]))}. "
            f"Remove any {sums.axis[:-1]} that is not a state.",
            RepairWarning,
        )


def _divisors(sums: Sums) -> Any:
    return np.where(sums.filled & (np.abs(sums.sums - 1) > UNTOUCHED), sums.sums, 1)


def _dense(sums: Sums) -> Matrix:
    array, divisors, empty = sums.lines.T, _divisors(sums), np.flatnonzero(~sums.filled)
    unit_sums = sums.total == 1 and not len(empty)
    if sums.table.disposable and not array.flags.writeable and sums.exact.all() and unit_sums:
        return DenseMatrix(array)  # mapped from a file, which round-off is no reason to copy
    if not (sums.table.disposable and array.flags.writeable and array.flags.f_contiguous):
        require_memory(array.nbytes, f"A copy of this matrix of {len(array):,} states", USE_SPARSE)
        source, array = array, np.empty(array.shape, order="F")
        # Transposing in strips stays in the cache.
        strip = len(array) if source.flags.f_contiguous else 256
        for start in range(0, len(array), strip):
            array[start : start + strip] = source[start : start + strip]
    if (divisors != 1).any():
        array /= divisors
    array[empty, empty] = 1
    return DenseMatrix(array)


def _sparse(sums: Sums) -> Matrix:
    array = sparse.csc_array(sums.lines.T, copy=not sums.table.disposable)
    array.data /= np.repeat(_divisors(sums), np.diff(array.indptr))
    empty = np.flatnonzero(~sums.filled).astype(array.indices.dtype)
    if len(empty):
        array = array + sparse.csc_array((np.ones(len(empty)), (empty, empty)), shape=array.shape)
    return SparseMatrix(array)
