"""The transition matrix of a process in continuous time.

With the generator Q, whose columns sum to 0, the matrix of a time t is exp(t Q). It is computed by
uniformisation (Jensen 1953): with r the highest rate of leaving a state, R = I + Q / r is stochastic, and

    exp(t Q) = sum over k of Poisson(k; r t) R^k.

No term is negative, so unlike in a Padé approximant, impossible transitions stay 0 and rare ones keep their
digits. The series is summed for a short time, and the result is squared.

Jensen, A. (1953). Markoff chains as an aid in the study of Markoff processes. Skandinavisk
Aktuarietidskrift 36, 87-91.
"""

import math
from collections.abc import Hashable, Iterable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse

from mamothnb.core.arguments import is_number, one_of
from mamothnb.core.arrays import Floats
from mamothnb.core.errors import InputError, RepairWarning, warn
from mamothnb.core.limits import require_memory, require_time
from mamothnb.core.matrices.stored import DenseMatrix
from mamothnb.core.progress import tracked
from mamothnb.core.runtime import costs
from mamothnb.core.states import LabelledStates, StateSpace

#: With at most half a jump expected, the terms after these weigh less than 1e-18.
TERMS = 16
#: How far a diagonal entry may be from minus its state's rates, relatively: by round-off, and by printing.
ROUND_OFF, ROUNDING = 1e-6, 2e-3
ASK = 'Pass orientation="rows" if each row holds the rates from one state, or "columns" if each column does.'


def matrix_of_rates(
    rates: ArrayLike | pd.DataFrame | sparse.sparray,
    states: Iterable[Hashable] | None,
    dt: float,
    orientation: str,
) -> tuple[DenseMatrix, StateSpace, str]:
    """The matrix of a time `dt`, its states, and the axis of the rates that held the source states."""
    one_of("orientation", orientation, ("auto", "columns", "rows"))
    if not is_number(dt) or not 0 < dt < math.inf:
        raise InputError(f"dt must be a positive number, in the rates' unit of time, not {dt!r}.")
    if isinstance(rates, pd.DataFrame):
        names = tuple(str(axis.name).casefold() for axis in rates.axes)
        if orientation == "auto" and (names[0] == "from" or names[1] == "to"):
            orientation = "rows"
        elif orientation == "auto" and (names[0] == "to" or names[1] == "from"):
            orientation = "columns"
        rates, states = _in_one_order(rates, states)
    values = _square_array(rates)
    space = LabelledStates(range(len(values)) if states is None else states)
    if space.size != len(values):
        raise InputError(f"The rates have {len(values):,} states, but states has {space.size:,} labels.")
    diagonal = values.diagonal().copy()
    np.fill_diagonal(values, 0)
    _require_rates(values, diagonal, space)
    axis = _source_axis(values, diagonal, orientation, space)
    return DenseMatrix(exponential(values.T if axis == "rows" else values, float(dt))), space, axis


def exponential(rates: Floats, time: float) -> Floats:
    """exp(time Q), for the rates to each state (rows) from each other state (columns)."""
    size, leaving = len(rates), rates.sum(axis=0)
    fastest = float(leaving.max())
    if fastest == 0:
        return np.eye(size)
    squarings = max(math.ceil(math.log2(fastest) + math.log2(time)) + 1, 4)
    require_time(
        (TERMS + squarings) * size**3 * costs.DENSE_MULTIPLY_ADD,
        f"The exponential of the rates of {size:,} states",
        "Use fewer states.",
    )
    jumps = (rates + np.diag(fastest - leaving)) * math.ldexp(time, -squarings)
    result = identity = np.eye(size)
    for term in tracked(range(TERMS, 0, -1), "Summing the series"):
        result = identity + jumps @ result / term
    for _ in tracked(range(squarings), "Squaring the matrix"):
        result /= result.sum(axis=0)
        result = result @ result
    return np.asfortranarray(result / result.sum(axis=0))


def _in_one_order(
    rates: pd.DataFrame, states: Iterable[Hashable] | None
) -> tuple[pd.DataFrame, Iterable[Hashable]]:
    """The table with its rows and columns in the order of the states, and those states."""
    down, across = ([str(label) for label in axis] for axis in rates.axes)
    if isinstance(rates.index, pd.RangeIndex) and set(down) != set(across):
        down = across  # The rows have no labels, and stand in the order of the columns.
        rates = rates.set_axis(rates.columns) if len(rates) == len(across) else rates
    if sorted(down) != sorted(across) or len(set(down)) != len(rates):
        raise InputError(
            f"The rates have the rows {list(rates.index[:4])} and the columns {list(rates.columns[:4])}. "
            "Give every state one row and one column, under the same label."
        )
    labels = LabelledStates(rates.index if states is None else states).index
    # The table's own labels in another order ask for that order, not for new names.
    order = list(map(str, labels)) if set(map(str, labels)) == set(down) else down
    return rates.iloc[pd.Index(down).get_indexer(order), pd.Index(across).get_indexer(order)], labels


def _square_array(rates: ArrayLike | pd.DataFrame | sparse.sparray) -> Floats:
    try:
        shape = np.shape(rates)
        if len(shape) != 2 or shape[0] != shape[1] or not shape[0]:
            raise ValueError(f"their shape is {shape}")
        if np.iscomplexobj(rates):
            raise ValueError("they are complex")
        require_memory(48 * shape[0] ** 2, f"The exponential of {shape[0]:,} states", "Use fewer states.")
        return np.array(sparse.csr_array(rates).toarray() if sparse.issparse(rates) else rates, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"The rates must be a square table of real numbers, but {error}.") from None


def _require_rates(values: Floats, diagonal: Floats, space: StateSpace) -> None:
    invalid = np.argwhere(~(np.isfinite(values) & (values >= 0)))
    if len(invalid):
        row, column = invalid[0]
        raise InputError(
            f"The rate in row {space.label(row)!r}, column {space.label(column)!r} is {values[row, column]}. "
            "Off the diagonal, rates are finite and at least 0."
        )
    states = np.flatnonzero(~(np.isfinite(diagonal) & (diagonal <= 0)))
    if len(states):
        raise InputError(
            f"The diagonal entry of {space.label(states[0])!r} is {diagonal[states[0]]}, but a diagonal of "
            "rates holds minus each state's total, or zeros. For probabilities, use mm.MarkovChain(matrix)."
        )


def _source_axis(values: Floats, diagonal: Floats, orientation: str, space: StateSpace) -> str:
    """The axis along which the rates balance the diagonal."""
    axes = ["columns", "rows"] if orientation == "auto" else [orientation]
    totals = {axis: values.sum(axis=int(axis == "rows")) for axis in axes}
    misfit = {
        axis: diagonal.any() * np.abs(total + diagonal) / np.maximum(total - diagonal, np.finfo(float).tiny)
        for axis, total in totals.items()
    }
    axis = min(axes, key=lambda axis: misfit[axis].max())
    worst = int(misfit[axis].argmax())
    error = misfit[axis][worst]
    gap = f"{axis[:-1]} of {space.label(worst)!r} sums to {totals[axis][worst] + diagonal[worst]:.4g}, not 0"
    if error > ROUNDING:
        raise InputError(
            f"These are not the rates of a chain: the {gap}. If the rest is death or emigration, add a state "
            "for it. To have the diagonal worked out, fill it with zeros and pass orientation=."
        )
    fitting = [axis for axis in axes if misfit[axis].max() <= (ROUND_OFF if error <= ROUND_OFF else ROUNDING)]
    if len(fitting) == 2 and not np.allclose(values, values.T, rtol=1e-12, atol=0):
        raise InputError(f"The diagonal does not show whether rows or columns are the source. {ASK}")
    if error > ROUND_OFF:
        warn(f"The diagonal was worked out anew, to make up for rounding: the {gap}.", RepairWarning)
    return axis
