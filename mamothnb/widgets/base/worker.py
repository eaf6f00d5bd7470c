"""Slow work off the main thread, where only the newest request counts."""

import threading
import time
from collections.abc import Callable

from mamothnb.core.progress import Listener, reporting_to
from mamothnb.core.runtime import costs


class Superseded(BaseException):
    """Unwinds work that is no longer wanted. No handler of errors should catch it."""


#: Takes a function that raises `Superseded` once the job is stale. It handles its own errors.
Job = Callable[[Callable[[], None]], None]


class Worker:
    """Runs one job at a time. A new job replaces one that waits, and stops one that runs."""

    def __init__(self, busy: Listener, idle: Callable[[], None], *, threaded: bool) -> None:
        """Unless `threaded`, a job runs only when it is waited for, as suits a script."""
        self._busy, self._idle, self._threaded = busy, idle, threaded
        self._changed = threading.Condition()
        self._waiting: Job | None = None
        self._runner: threading.Thread | None = None
        self._stale = False
        self._last_sign = 0.0

    @property
    def busy(self) -> bool:
        """Whether a job runs or waits."""
        return self._runner is not None or self._waiting is not None

    @property
    def is_calling(self) -> bool:
        """Whether the caller is itself part of a job, and so cannot wait for its end."""
        return self._runner is threading.current_thread()

    def submit(self, job: Job | None, *, interrupt: bool = True) -> None:
        """Ask for a job, or with None for rest. Without `interrupt`, a running job may finish first."""
        with self._changed:
            self._waiting = job
            self._stale |= interrupt
            if job is not None and self._threaded and self._runner is None:
                self._runner = threading.Thread(target=self._run, name="mamothnb", daemon=True)
                self._runner.start()

    def wait(self, timeout: float | None = None) -> bool:
        """Block until no job is left, and tell whether that came in time."""
        with self._changed:
            if self.is_calling:
                return False
            if self._runner is not None:
                return self._changed.wait_for(lambda: self._runner is None, timeout)
            self._runner = threading.current_thread()
        self._run()
        return True

    def _run(self) -> None:
        job = None
        try:
            while job := self._take():
                self._do(job)
        except BaseException:
            # Ctrl-C in a script: the job is still wanted by the next to wait.
            with self._changed:
                self._waiting, self._runner = self._waiting or job, None
                self._changed.notify_all()
            raise

    def _take(self) -> Job | None:
        with self._changed:
            job, self._waiting, self._stale = self._waiting, None, False
            if job is None:
                self._idle()
                self._runner = None
                self._changed.notify_all()
            return job

    def _check(self) -> None:
        if self._stale:
            raise Superseded

    def _listen(self, work: str, share: float | None) -> None:
        self._check()
        if time.monotonic() - self._last_sign > costs.BUSY_SIGN_DELAY:
            self._last_sign = time.monotonic()
            self._busy(work, share)

    def _do(self, job: Job) -> None:
        self._last_sign = time.monotonic()
        # Not all work reports its progress.
        sign = threading.Timer(costs.BUSY_SIGN_DELAY, self._busy, ("Working", None))
        sign.daemon = True
        sign.start()
        try:
            with reporting_to(self._listen):
                job(self._check)
        except Superseded:
            pass
        finally:
            sign.cancel()
            sign.join()
