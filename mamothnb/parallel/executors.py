"""Running independent tasks here, on a `concurrent.futures` executor or on a Dask client."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from dataclasses import replace
from functools import partial
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any

import cloudpickle

from mamothnb.core.errors import InputError
from mamothnb.core.limits import Limits, limits
from mamothnb.core.runtime import costs
from mamothnb.core.types import Workers


def as_executor(executor: Workers) -> Executor | None:
    """None, or something whose `submit` returns standard futures."""
    if executor is None:
        return None
    if hasattr(executor, "get_executor"):
        return executor.get_executor(pure=False)
    if not hasattr(executor, "submit"):
        raise InputError(
            f"executor must be a concurrent.futures executor, a Dask Client or None, not {executor!r}."
        )
    return executor


class Task:
    """One call, which can reach another process whole.

    A standard pool sends a function by its name, which a new process cannot find in a notebook. So if an
    executor pickles a task at all, the call and its result go by cloudpickle, and `mm.limits` goes along.
    """

    def __init__(self, function: Callable[[Any], Any], argument: Any) -> None:
        self.function, self.argument, self.limits = function, argument, replace(limits)

    def __call__(self) -> Any:
        return self.function(self.argument)

    def __reduce__(self) -> tuple[Any, ...]:
        return _SentTask, (cloudpickle.dumps((self.function, self.argument)), self.limits, os.getpid())


class _SentTask:
    """Unpacks its call only when it runs: an error while a pool unpickles a task would break the pool."""

    def __init__(self, call: bytes, senders_limits: Limits, sender: int) -> None:
        self.call, self.limits, self.sender = call, senders_limits, sender

    def __call__(self) -> "_Result":
        if os.getpid() != self.sender:
            limits.memory, limits.seconds = self.limits.memory, self.limits.seconds
        function, argument = cloudpickle.loads(self.call)
        return _Result(function(argument))


class _Result:
    """Arrives as the plain value."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def __reduce__(self) -> tuple[Any, ...]:
        return cloudpickle.loads, (cloudpickle.dumps(self.value),)


def _run(task: Callable[[], Any]) -> Any:
    return task()


def submit(executor: Executor, function: Callable[[Any], Any], argument: Any) -> Future[Any]:
    """Start ``function(argument)``. Take its value with `result_of`."""
    return executor.submit(_run, Task(function, argument))


def result_of(future: Future[Any]) -> Any:
    """The value of a finished task. A Dask worker in this process hands it back without pickling it."""
    result = future.result()
    return result.value if isinstance(result, _Result) else result


def run_tasks(
    function: Callable[[Any], Any], tasks: Iterable[Any], executor: Workers, *, in_flight: int = 256
) -> Iterator[tuple[int, Future[Any]]]:
    """Yield each task's number and its finished future, as they finish. Stopping early cancels the rest."""
    pool, numbered = as_executor(executor), enumerate(tasks)
    if pool is None:
        for number, task in numbered:
            yield number, _finished(function, task)
        return
    pending: dict[Future[Any], int] = {}
    # `concurrent.futures.wait` never hears of the futures that a pool cancels as it shuts down; callbacks do.
    done: SimpleQueue[Future[Any]] = SimpleQueue()
    try:
        while True:
            for number, task in islice(numbered, in_flight - len(pending)):
                future = submit(pool, function, task)
                pending[future] = number
                future.add_done_callback(done.put)
            if not pending:
                return
            try:
                # On Windows a wait without an end cannot be interrupted.
                future = done.get(timeout=costs.INTERRUPT_WAIT)
            except Empty:
                continue
            yield pending.pop(future), _finished(result_of, future)
    finally:
        for future in pending:
            future.cancel()


def _finished(function: Callable[[Any], Any], argument: Any) -> Future[Any]:
    future: Future[Any] = Future()
    try:
        future.set_result(function(argument))
    except Exception as error:
        future.set_exception(error)
    return future


class IsolatedProcesses(ThreadPoolExecutor):
    """Runs each task in a process that has no other, so that a crash fails only the task that caused it."""

    def __init__(self, workers: int) -> None:
        super().__init__(workers)
        self._own = threading.local()
        self._pools: list[Any] = []

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future[Any]:
        return super().submit(self._in_own_process, partial(function, *arguments, **keywords))

    def _in_own_process(self, call: Callable[[], Any]) -> Any:
        import loky  # Unlike a standard pool, its processes do not run the user's script again.

        if getattr(self._own, "pool", None) is None:
            self._own.pool = loky.ProcessPoolExecutor(1)
            self._pools.append(self._own.pool)
        try:
            return self._own.pool.submit(call).result()
        except BrokenProcessPool:
            self._own.pool = None
            raise BrokenProcessPool(
                "The call killed its process, as a crash or a lack of memory does."
            ) from None

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Stop at once, since any task that is still running has been given up."""
        super().shutdown(wait=False, cancel_futures=True)
        for pool in self._pools:
            pool.shutdown(kill_workers=True)
