"""Where the parts of a costly product run: on this machine's threads, or on workers that the user names."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from mamothnb.core.errors import InputError
from mamothnb.core.progress import progress
from mamothnb.core.runtime.threads import single_threaded, usual_threads
from mamothnb.core.types import Workers

Part = TypeVar("Part")
Result = TypeVar("Result")

_workers: ContextVar[Workers] = ContextVar("workers", default=None)


@contextmanager
def using_workers(executor: Workers) -> Iterator[None]:
    """Offer these workers to every product that this thread computes meanwhile. None changes nothing."""
    if executor is not None and not (hasattr(executor, "submit") or hasattr(executor, "get_executor")):
        raise InputError(
            f"executor must be a concurrent.futures executor, a Dask Client or None, not {executor!r}."
        )
    token = _workers.set(_workers.get() if executor is None else executor)
    try:
        yield
    finally:
        _workers.reset(token)


def current_workers() -> Workers:
    """The workers that the user has offered, if any."""
    return _workers.get()


def worker_cores() -> int:
    """The threads of the offered cluster. Any other pool shares this machine, and counts as none."""
    nthreads = getattr(current_workers(), "nthreads", None)
    return 0 if nthreads is None else sum(nthreads().values())


def batches(items: Sequence[Part], size: int) -> list[Sequence[Part]]:
    """Consecutive items, so many at a time."""
    return [items[start : start + size] for start in range(0, len(items), size)]


def in_threads(function: Callable[[Part], Result], parts: Sequence[Part], work: str) -> Iterator[Result]:
    """Yield the function's result for each part, in order and with progress, using a thread for each core.

    Only a few parts run ahead, so results do not pile up, and an interrupt takes effect soon.
    """
    threads = min(usual_threads(), len(parts))
    with single_threaded(), progress(work, len(parts)) as advance:
        if threads <= 1:
            for part in parts:
                yield function(part)
                advance()
            return
        with ThreadPoolExecutor(threads) as pool:
            running: deque[Future[Result]] = deque()
            for number in range(len(parts) + threads):
                if number < len(parts):
                    running.append(pool.submit(function, parts[number]))
                if number >= threads:
                    yield running.popleft().result()
                    advance()
