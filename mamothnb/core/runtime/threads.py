"""Keeping BLAS on one thread where its products are many and small."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

_limited = threading.Lock()


@cache
def _blas() -> ThreadpoolController:
    # Finding the libraries takes milliseconds, so it is done once.
    return ThreadpoolController().select(user_api="blas")


@cache
def usual_threads() -> int:
    """As many as BLAS takes when left alone, which heeds the user's OMP_NUM_THREADS."""
    return max((library["num_threads"] for library in _blas().info()), default=1)


@contextmanager
def single_threaded() -> Iterator[None]:
    """Threads that wait on each other make small products several times slower when the cores are busy.

    The limit holds for the whole process, and threadpoolctl lets only the thread that set it lift it. So the
    first thread to come sets it and lifts it again, and any that come meanwhile leave it alone.
    """
    if not _limited.acquire(blocking=False):
        yield
        return
    try:
        usual_threads()  # This must be noted before it is changed.
        with _blas().limit(limits=1):
            yield
    finally:
        _limited.release()
