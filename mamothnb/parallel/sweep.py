"""Running a function over a grid of parameters, here or on many machines."""

import dataclasses
import inspect
import itertools
import math
import multiprocessing
import os
import pickle
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from typing import Any

import cloudpickle
import pandas as pd

from mamothnb.core.errors import InputError
from mamothnb.core.limits import require_memory
from mamothnb.core.progress import progress
from mamothnb.core.types import FilePath, Workers
from mamothnb.parallel.checkpoint import Checkpoint
from mamothnb.parallel.executors import IsolatedProcesses, as_executor, result_of, run_tasks, submit

ERROR = "error"
ROW_BYTES = 1000
#: What a call gave: its named values, or the text of its error.
Outcome = dict[Any, Any] | str


def sweep(
    function: Callable[..., object],
    grid: Mapping[str, Iterable[object]],
    *,
    executor: Workers = None,
    checkpoint: FilePath | None = None,
    trust_checkpoint: bool = False,
) -> pd.DataFrame:
    """Call a function with every combination of some parameters, and gather the results in a table.

    Parameters
    ----------
    function : callable
        Takes the grid's names as keyword arguments. A dict, Series, named tuple or dataclass that it returns
        gives a column for each item; anything else goes into the column "result".
    grid : dict of lists
        The values of each parameter. The last parameter varies fastest.
    executor : concurrent.futures executor or Dask Client, optional
        Where the calls run. By default in this process. Functions from a notebook and `limits` reach other
        processes. If a call kills a process pool, the other calls are finished in new processes.
    checkpoint : path, optional
        A file that keeps each finished row. Running the same sweep again computes only the others.
    trust_checkpoint : bool
        Keep the checkpoint's rows although the function, or a value that it reads, has changed since.

    Returns
    -------
    pandas.DataFrame
        A row for each combination. Its "error" is None, or says why that call failed.

    Raises
    ------
    InputError
        If the function does not take the grid's names, or the checkpoint belongs to another sweep.

    See Also
    --------
    limits : What each call may take.

    Examples
    --------
    >>> table = mm.sweep(lambda N, d: N // d, {"N": [20], "d": [4, 0]})
    >>> float(table["result"][0]), table["error"][1].split(":")[0]
    (5.0, 'ZeroDivisionError')
    """
    axes = _axes(grid)
    _require_callable(function, list(axes))
    executor = as_executor(executor)
    if isinstance(executor, ProcessPoolExecutor):
        _require_portable(function, axes)
    count = math.prod(map(len, axes.values()))
    require_memory(ROW_BYTES * count, f"A table of {count:,} combinations", "Take a coarser grid.")
    combinations = [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]
    saved = None if checkpoint is None else Checkpoint(checkpoint, function, axes, trust=trust_checkpoint)
    outcomes: dict[int, Outcome] = {} if saved is None else dict(saved.rows)
    missing = [row for row in range(count) if row not in outcomes]
    with progress("Sweeping", len(missing)) as advance:
        for number, outcome in _outcomes(
            partial(_call, function), [combinations[row] for row in missing], executor
        ):
            outcomes[missing[number]] = outcome
            if saved is not None and isinstance(outcome, dict):
                saved.add(missing[number], outcome)
            advance()
    return _table(combinations, [outcomes[row] for row in range(count)])


def _axes(grid: Any) -> dict[str, list[Any]]:
    if not isinstance(grid, Mapping) or not grid or not all(isinstance(name, str) for name in grid):
        raise InputError(f"grid must be a dict of lists, such as {{'N': [20, 50]}}, not {grid!r}.")
    if ERROR in grid:
        raise InputError(f"The column {ERROR!r} reports failed calls. Give that parameter another name.")
    axes = {}
    for name, values in grid.items():
        if isinstance(values, str | bytes | set | frozenset | Mapping) or not isinstance(values, Iterable):
            raise InputError(
                f"grid[{name!r}] must be a list of values, not {values!r}. One value is [value]."
            )
        axes[name] = values.tolist() if getattr(values, "ndim", 0) == 1 else list(values)  # type: ignore[attr-defined]
        if not axes[name]:
            raise InputError(f"grid[{name!r}] is empty, so there is no combination. Give it a value.")
    return axes


def _require_callable(function: Any, names: list[str]) -> None:
    if not callable(function):
        raise InputError(f"function must be a function of the grid's parameters, not {function!r}.")
    try:
        inspect.signature(function).bind(**dict.fromkeys(names))
    except TypeError as error:
        raise InputError(
            f"The function cannot be called with the grid's {', '.join(names)}: {error}."
        ) from None
    except ValueError:
        pass  # compiled functions may not tell their signature


def _require_portable(function: Callable[..., Any], axes: dict[str, list[Any]]) -> None:
    for name, value in {"The function": function, "The grid": axes}.items():
        try:
            cloudpickle.dumps(value)
        except (TypeError, pickle.PicklingError) as error:
            raise InputError(
                f"{name} cannot be sent to other processes: {error}. Create that object inside the function, "
                "or leave out executor."
            ) from None


def _outcomes(
    task: Callable[..., Outcome], combinations: list[dict[str, Any]], executor: Executor | None
) -> Iterator[tuple[int, Outcome]]:
    """Each combination's number and outcome, even if a worker dies or the executor is shut down."""
    waiting, processes, broken = set(range(len(combinations))), 1, False
    try:
        for number, future in run_tasks(task, combinations, executor):
            processes = max(processes, len(multiprocessing.active_children()))
            broken |= isinstance(future.exception(), BrokenProcessPool)
            if future.exception() is None:
                waiting.remove(number)
                yield number, future.result()
    except RuntimeError as error:  # The executor takes no more tasks.
        broken |= isinstance(error, BrokenProcessPool)
    # A call that kills its worker takes others along, so each that is left gets another try on its own.
    rest = sorted(waiting)
    if broken:
        with IsolatedProcesses(min(processes, os.cpu_count() or 1)) as isolated:
            for place, future in run_tasks(task, [combinations[number] for number in rest], isolated):
                yield (
                    rest[place],
                    future.result() if (failure := future.exception()) is None else _describe(failure),
                )
    elif executor is not None:
        for number in rest:
            try:
                yield number, result_of(submit(executor, task, combinations[number]))
            except Exception as error:
                yield number, _describe(error)


def _call(function: Callable[..., Any], arguments: dict[str, Any]) -> Outcome:
    # Only text travels back from a failure: an exception that cannot be unpickled would break a pool.
    try:
        result = function(**arguments)
    except (Exception, SystemExit) as error:
        return _describe(error)
    if isinstance(result, Mapping | pd.Series):
        return dict(result.items())
    if isinstance(result, tuple) and hasattr(result, "_fields"):
        return dict(zip(result._fields, result, strict=True))
    if dataclasses.is_dataclass(result):
        return {field.name: getattr(result, field.name) for field in dataclasses.fields(result)}
    return {"result": result}


def _describe(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"


def _table(combinations: list[dict[str, Any]], outcomes: list[Outcome]) -> pd.DataFrame:
    columns = {name: [combination[name] for combination in combinations] for name in combinations[0]}
    results = [outcome if isinstance(outcome, dict) else {} for outcome in outcomes]
    names = dict.fromkeys(name for result in results for name in result)
    for name in names:
        title = name
        while title in columns or title == ERROR or (title != name and title in names):
            title = f"result_{title}"
        columns[title] = [result.get(name, math.nan) for result in results]
    series = [pd.Series(values, dtype=_dtype(values)) for values in columns.values()]
    series.append(
        pd.Series([None if isinstance(outcome, dict) else outcome for outcome in outcomes], dtype=object)
    )
    table = pd.DataFrame(dict(enumerate(series)))
    return table.set_axis(pd.Index([*columns, ERROR], tupleize_cols=False), axis="columns")


def _dtype(values: list[Any]) -> Any:
    """Objects unless all are scalars, so that pandas does not look inside a chain or a list."""
    return None if all(map(pd.api.types.is_scalar, values)) else object
