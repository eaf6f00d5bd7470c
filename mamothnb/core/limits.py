"""Refusing work that would not fit in memory or would take too long, before it starts."""

from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

import psutil

from mamothnb.core.errors import TooLargeError

CGROUP_ROOT = Path("/sys/fs/cgroup")
OWN_CGROUPS = Path("/proc/self/cgroup")
#: Below this, asking the system what is free costs more than the allocation.
NEGLIGIBLE_BYTES = 20_000_000


@dataclass(slots=True)
class Limits:
    """What one piece of work may take. Change the fields of ``mm.limits`` to allow more or less.

    Attributes
    ----------
    memory : float or None
        Bytes. With None, what the machine, the container and the process's own limits leave free.
    seconds : float
        The longest estimated running time that is attempted.

    Examples
    --------
    >>> mm.limits
    Limits(memory=None, seconds=1200)
    """

    memory: float | None = None
    seconds: float = 1200


limits = Limits()


def available_memory() -> float:
    """Bytes that can still be allocated, counting the limits of the container and of the process."""
    if limits.memory is not None:
        return limits.memory
    return min([psutil.virtual_memory().available, *_container_headroom(), *_process_headroom()])


def _container_headroom() -> list[int]:
    """What is left under each cgroup (version 2 or 1) that holds this process; none elsewhere than Linux."""
    try:
        own = [line.split(":", 2)[2].lstrip("/") for line in OWN_CGROUPS.read_text().splitlines()]
    except (OSError, IndexError):
        own = []
    groups = {parent for name in own for parent in (Path(name), *Path(name).parents)} | {Path()}
    headroom = []
    for root, limit, usage, cache in (
        (CGROUP_ROOT, "memory.max", "memory.current", "inactive_file"),
        # Past this one a process is not killed, but throttled to a standstill.
        (CGROUP_ROOT, "memory.high", "memory.current", "inactive_file"),
        (CGROUP_ROOT / "memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
    ):
        for folder in (root / group for group in groups):
            try:
                free = int((folder / limit).read_text()) - int((folder / usage).read_text())
                statistics = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
            except (OSError, ValueError):  # There is no such group, or its limit is "max".
                continue
            # Cached files count as used, but give way when memory is asked for.
            headroom.append(max(free + int(statistics.get(cache, 0)), 0))
    return headroom


def _process_headroom() -> list[int]:
    """What is left under the limits of ``ulimit -v`` and ``ulimit -d``, which batch schedulers set."""
    process = psutil.Process()
    if not hasattr(process, "rlimit"):  # Only Linux and FreeBSD enforce them.
        return []
    used = process.memory_info()
    pairs = [(psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, used.data)]
    allowed = [(process.rlimit(kind)[0], taken) for kind, taken in pairs]
    return [max(limit - taken, 0) for limit, taken in allowed if limit != psutil.RLIM_INFINITY]


def fits(size: float) -> bool:
    """Whether this many bytes can be allocated with a margin to spare."""
    return (size < NEGLIGIBLE_BYTES and limits.memory is None) or size <= 0.9 * available_memory()


def require_memory(size: float, work: str, alternative: str) -> None:
    """Raise `TooLargeError` unless `size` bytes fit. `work` starts a sentence; `alternative` is one."""
    if not fits(size):
        raise TooLargeError(
            f"{work} needs {format_bytes(size)} of memory, and {format_bytes(0.9 * available_memory())} "
            f"can be used. {alternative}"
        )


def require_time(seconds: float, work: str, alternative: str) -> None:
    """Raise `TooLargeError` if the estimated time is past the limit."""
    if seconds > limits.seconds:
        raise TooLargeError(
            f"{work} would take about {format_seconds(seconds)}, and the limit (mm.limits.seconds) is "
            f"{format_seconds(limits.seconds)}. {alternative}"
        )


def format_bytes(size: float) -> str:
    """A size in decimal units, such as '212 MB' or '2 TB'."""
    amount = Decimal(int(size))  # The size of a model's matrix can be past the range of a float.
    for unit in ("bytes", "kB", "MB", "GB", "TB", "PB", "EB"):
        if amount < 999.5:
            return f"{amount:.{0 if amount >= 10 else 1}f}".removesuffix(".0") + f" {unit}"
        amount /= 1000
    return f"{Decimal(int(size)):.1e} bytes"


def format_seconds(seconds: float) -> str:
    """A duration in the largest unit of which it has at least two."""
    for unit, length in (("years", 31_557_600), ("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{seconds:.3g} seconds"
