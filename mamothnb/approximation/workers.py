"""Sharing the column blocks out among threads, or an executor's workers."""

from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor

import numpy as np

from mamothnb.approximation.columns import ColumnSource, Piece, Sparsifier, Window, finish
from mamothnb.approximation.threshold import lowest_kept, ranked
from mamothnb.core.arrays import Floats, Positions
from mamothnb.core.runtime.threads import single_threaded, usual_threads
from mamothnb.parallel.executors import run_tasks

#: Enough tasks to keep many workers busy, and few enough that each is worth setting up.
TASKS = 64
#: Without an executor. More would mostly wait for the interpreter.
MOST_THREADS = 4


def pieces_from(
    executor: Executor | None, sparsifier: ColumnSource, tiles: list[Positions]
) -> Iterator[Piece]:
    """The piece of each tile, in any order."""
    # Only a plain cut can be made from a column's entries alone, so other work on a stored matrix stays here.
    if executor is None or not (sparsifier.matrix.portable or isinstance(sparsifier, Sparsifier)):
        threads = min(usual_threads(), MOST_THREADS) if sparsifier.matrix.thread_safe else 1
        with ThreadPoolExecutor(threads) as pool:
            yield from (pool.map if threads > 1 else map)(sparsifier.piece, tiles)
        return
    if sparsifier.matrix.portable:
        shares = ((sparsifier, tiles[first::TASKS]) for first in range(min(TASKS, len(tiles))))
        finished = run_tasks(_from_parameters, shares, executor)
    else:
        assert isinstance(sparsifier, Sparsifier)
        # No parameters could rebuild this matrix, so each worker gets just the entries it is to cut.
        windows = (sparsifier.fetch(tile, 0)[0] for tile in tiles)
        points = sparsifier.points
        tasks = (
            (w, sparsifier.s, sparsifier.method, None if points is None else points[w.rows]) for w in windows
        )
        finished = run_tasks(_from_entries, tasks, executor, in_flight=32)
    for _, future in finished:
        yield from future.result()


def _from_parameters(task: tuple[ColumnSource, list[Positions]]) -> list[Piece]:
    sparsifier, tiles = task
    with single_threaded():
        return [sparsifier.piece(tile) for tile in tiles]


def _from_entries(task: tuple[Window, float, str, Floats | None]) -> list[Piece]:
    window, s, method, points = task
    with single_threaded():
        return [finish(window, lowest_kept(ranked(window.values), np.array([s]), method), points, None)]
