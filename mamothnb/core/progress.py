"""Progress of long work: a bar after two seconds, or calls to a listener such as a widget."""

import os
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from mamothnb.core.runtime import costs

Item = TypeVar("Item")
#: Called with what is being done and the share done (None if unknown). It may raise to stop the work.
Listener = Callable[[str, float | None], None]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def reporting_to(listener: Listener) -> Iterator[None]:
    """Send this thread's progress to `listener` instead of showing bars."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def progress(description: str, total: float | None = None) -> Iterator[Callable[..., None]]:
    """Give a function `advance(amount=1)`. Setting the variable MAMOTHNB_PROGRESS to 0 hides all bars."""
    listener, began, done = _listener.get(), time.monotonic(), 0.0
    hidden = os.environ.get("MAMOTHNB_PROGRESS") == "0"
    bar: Any = None

    def advance(amount: float = 1) -> None:
        nonlocal bar, done
        done += amount
        if listener is not None:
            listener(description, min(done / total, 1) if total else None)
        elif bar is not None:
            bar.update(min(done, total or done) - bar.n)
        elif not hidden and time.monotonic() - began >= costs.PROGRESS_DELAY:
            from tqdm.auto import tqdm  # in a notebook this loads ipywidgets, so not before it is needed

            layout = "{l_bar}{bar}| {remaining} left" if total else "{desc}: step {n:.0f}"
            bar = tqdm(desc=description, total=total, initial=done, leave=False, bar_format=layout)

    try:
        yield advance
    finally:
        if bar is not None:
            bar.close()


def tracked(items: Sequence[Item], description: str) -> Iterator[Item]:
    """Iterate with progress."""
    with progress(description, len(items)) as advance:
        for item in items:
            yield item
            advance()
