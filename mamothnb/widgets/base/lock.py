"""The lock under which a widget's settings and controls change."""

import threading
from collections.abc import Callable


class Lock:
    """A re-entrant lock that can put calls off until it is free.

    Users' observers are called in that way, because one may wait for the worker, which needs the lock.
    """

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._owner: int | None = None
        self._depth = 0
        self._postponed: list[Callable[[], None]] = []

    @property
    def held(self) -> bool:
        """Whether the calling thread holds it."""
        return self._owner == threading.get_ident()

    def postpone(self, call: Callable[[], None]) -> None:
        """Have the thread that holds the lock make this call once it has let go."""
        self._postponed.append(call)

    def __enter__(self) -> None:
        self._lock.acquire()
        self._owner = threading.get_ident()
        self._depth += 1

    def __exit__(self, *_: object) -> None:
        self._depth -= 1
        calls: list[Callable[[], None]] = []
        if not self._depth:
            calls, self._postponed, self._owner = self._postponed, [], None
        self._lock.release()
        for call in calls:
            call()
