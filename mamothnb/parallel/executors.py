"""Running independent tasks here, on a `concurrent.futures` executor or on a Dask client."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from itertools import islice
from typing import Any

from mamothnb.core.errors import InputError


def as_executor(executor: Any) -> Any:
    """None, or something whose `submit` returns standard futures."""
    if hasattr(executor, "get_executor"):  # a Dask client
        return executor.get_executor(pure=False)
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError(
            f"executor must be a concurrent.futures executor, a Dask Client or None, not {executor!r}."
        )
    return executor


def run_tasks(
    function: Callable[[Any], Any], tasks: Iterable[Any], executor: Any, *, in_flight: int = 256
) -> Iterator[tuple[int, Future[Any]]]:
    """Yield each task's number and its finished future, as they finish. Stopping early cancels the rest."""
    executor = as_executor(executor)
    numbered = enumerate(tasks)
    if executor is None:
        for number, task in numbered:
            future: Future[Any] = Future()
            try:
                future.set_result(function(task))
            except Exception as error:
                future.set_exception(error)
            yield number, future
        return
    pending: dict[Future[Any], int] = {}
    try:
        while True:
            for number, task in islice(numbered, in_flight - len(pending)):
                pending[executor.submit(function, task)] = number
            if not pending:
                return
            for future in wait(pending, return_when=FIRST_COMPLETED).done:
                yield pending.pop(future), future
    finally:
        for future in pending:
            future.cancel()
