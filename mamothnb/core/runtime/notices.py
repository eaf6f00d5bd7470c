"""Collecting one thread's warnings, which `warnings.catch_warnings` would do for all threads at once."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


@contextmanager
def collecting_warnings() -> Iterator[list[str]]:
    """Give a list that receives the package's warnings in this thread, in place of the screen."""
    messages: list[str] = []
    token = collected.set(messages)
    try:
        yield messages
    finally:
        collected.reset(token)
