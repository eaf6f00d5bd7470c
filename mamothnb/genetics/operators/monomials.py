"""Multiplying by the drift matrix of any number of genotypes, without the matrix and without subtracting.

Take one genotype, the *pivot* 0, and split the others into halves L and R. With ``r = pi / pi_0`` an entry is

    M[y, x] = ways(y) * pi_0 ** N * prod(r[L] ** y[L]) * prod(r[R] ** y[R]).

For a chunk of sources, the monomials of each half are tabled by rising degree, at one multiplication each.
The targets with t individuals in L are those with at most N - t in R, so their sum over the sources is one
matrix product of the two tables. The pivot is a genotype that is common enough for no term to leave the range
of floats, and every entry above 1e-100 then has a small relative error.

A product is a sum over chunks of sources, so it can be spread over threads or over a cluster. A worker is
sent only offspring probabilities and weights. It builds the layout of the targets itself, once.
"""

import math
import threading
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mamothnb.core.arrays import Floats, Integers, Positions
from mamothnb.core.progress import progress
from mamothnb.core.runtime import costs
from mamothnb.core.runtime.lazy import lazy
from mamothnb.core.runtime.threads import usual_threads
from mamothnb.core.runtime.workers import current_workers, in_threads, worker_cores
from mamothnb.genetics.counts import CountSpace, number_of_states
from mamothnb.genetics.genotypes import Permutation
from mamothnb.genetics.operators.orbits import Orbits
from mamothnb.parallel.executors import run_tasks

#: The pivot's probability to the power N is at least this, unless no genotype is so common.
SMALLEST_SCALE = 1e-100
#: Degrees of L are taken together until their matrix product has this many rows, or this share of all.
BAND_ROWS, BAND_SHARE = 32, 1 / 6
#: A chunk has as many sources as keep its tables below so many numbers, but between these bounds.
CHUNK_NUMBERS, CHUNK_SOURCES = 6_000_000, (128, 512)
#: Tables with up to this many numbers in all are kept between products.
KEEP_TABLES = 5_000_000


def product_seconds(space: CountSpace, columns: float) -> float:
    """The rough time of a product with so many distinct columns, on this machine or the offered cluster."""
    one_column = costs.DENSE_MULTIPLY_ADD * space.size + costs.MONOMIAL * _table_rows(space)
    return columns * one_column / max(worker_cores() / 2, 1) + costs.MONOMIAL_TARGET * space.size


def product_bytes(space: CountSpace) -> float:
    """The memory that the layout and the tasks of a product take."""
    return 20 * space.size + usual_threads() * (20 * space.size + 16 * CHUNK_SOURCES[0] * _table_rows(space))


def _halves(space: CountSpace) -> tuple[int, int]:
    others = len(space.names) - 1
    return others // 2, others - others // 2


def _table_rows(space: CountSpace) -> int:
    return sum(number_of_states(space.total, half + 1) for half in _halves(space))


def monomials(variables: Floats, degree: int) -> Floats:
    """All monomials up to this degree in some rows, by rising degree and then in the order of the states."""
    count = len(variables)
    table = np.empty((number_of_states(degree, count + 1), variables.shape[1]))
    table[0], end = 1, 1
    for lower in range(degree):
        at = end
        for place, variable in enumerate(variables):
            # The monomials of a degree that lack the earlier variables stand last in it.
            length = math.comb(lower + count - place - 1, lower)
            np.multiply(table[end - length : end], variable, out=table[at : at + length])
            at += length
        end = at
    return table


class Task(NamedTuple):
    """The part of a product that comes from some sources with one pivot."""

    pivot: int
    pi: Floats
    #: The weights of these sources, or else a value for each orbit.
    vector: Floats
    forward: bool
    #: The two tables of all these sources, where they are kept.
    tables: tuple[Floats, Floats] | None = None


class Layout:
    """Which orbit each cell of the matrix products belongs to."""

    def __init__(self, orbits: Orbits) -> None:
        self.orbits, self.space, self.total = orbits, orbits.space, orbits.space.total
        self.halves = left, right = _halves(self.space)
        self.chunk = int(np.clip(CHUNK_NUMBERS // _table_rows(self.space), *CHUNK_SOURCES))
        #: For each matrix product, its rows of the left table and the number of rows of the right one.
        self.bands: list[tuple[slice, int]] = []
        start, lowest = 0, 0
        enough = min(BAND_ROWS, BAND_SHARE * number_of_states(self.total, left + 1))
        for degree in range(self.total + 1):
            stop = number_of_states(degree, left + 1)
            width, next_width = (
                number_of_states(self.total - each, right + 1)
                for each in (lowest, min(degree + 1, self.total))
            )
            # A band is as wide as its lowest degree needs, so it ends before half of a row would be wasted.
            if stop - start >= enough or 2 * next_width < width or degree == self.total:
                self.bands.append((slice(start, stop), width))
                start, lowest = stop, degree + 1
        self._cells: dict[int, list[Integers]] = {}
        self._lock = threading.Lock()

    @lazy
    def ways(self) -> Floats:
        """The multinomial coefficient of each orbit, from Pascal's triangle, which loses no digits."""
        pascal = np.eye(self.total + 1)
        pascal[:, 0] = 1
        for row in range(2, self.total + 1):
            pascal[row, 1:row] = pascal[row - 1, 1:row] + pascal[row - 1, : row - 1]
        ways, left = np.ones(self.orbits.size), np.full(self.orbits.size, self.total)
        for count in self.orbits.codes[:-1]:
            ways *= pascal[left, count]
            left -= count
        return ways

    def cells(self, pivot: int) -> list[Integers]:
        """For each band, the orbit of each cell. Cells of more than N individuals go to one further orbit."""
        with self._lock:
            if pivot not in self._cells:
                self._cells[pivot] = list(self._find_cells(pivot))
            return self._cells[pivot]

    def _find_cells(self, pivot: int) -> Iterator[Integers]:
        # With a first count for what is left over, a space's states are the exponents of a table's rows.
        left, right = (CountSpace(self.total, self.space.names[: half + 1]).codes for half in self.halves)
        for rows, width in self.bands:
            spare = left[0, rows, None].astype(np.int16) + right[0, :width] - self.total
            counts = [*left[1:, rows, None], *right[1:, None, :width]]
            counts.insert(pivot, spare)
            states = np.where(spare >= 0, self.space.rank_by_genotype(counts), 0)
            orbit = self.orbits.orbit[states] if self.orbits.generators else states
            yield np.where(spare >= 0, orbit, self.orbits.size).astype(np.int32)

    def tables(self, pivot: int, pi: Floats) -> tuple[Floats, Floats]:
        """The monomials of both halves, with a column for each source."""
        ratios = np.ascontiguousarray(np.delete(pi, pivot, axis=1).T) / pi[:, pivot]
        return monomials(ratios[: self.halves[0]], self.total), monomials(
            ratios[self.halves[0] :], self.total
        )

    def _chunks(self, task: Task) -> Iterator[tuple[slice, Floats, Floats]]:
        if task.tables is not None:
            yield slice(None), *task.tables
            return
        for start in range(0, len(task.pi), self.chunk):
            part = slice(start, start + self.chunk)
            yield part, *self.tables(task.pivot, task.pi[part])

    def run(self, task: Task) -> Floats:
        """The sum of the weighted columns for each orbit, or else each source's expectation of the values."""
        cells, scale = self.cells(task.pivot), task.pi[:, task.pivot] ** self.total
        if task.forward:
            sums, weights = [np.zeros(band.shape) for band in cells], task.vector * scale
            for part, left, right in self._chunks(task):
                for total, (rows, width) in zip(sums, self.bands, strict=True):
                    total += (left[rows] * weights[part]) @ right[:width].T
            result = np.zeros(self.orbits.size + 1)
            for total, band in zip(sums, cells, strict=True):
                np.add.at(result, band.ravel(), total.ravel())
            return result[:-1] * self.ways
        values = np.append(task.vector * self.ways, 0)
        blocks, result = [values.take(band) for band in cells], np.zeros(len(scale))
        for part, left, right in self._chunks(task):
            for block, (rows, width) in zip(blocks, self.bands, strict=True):
                # The longer side is summed first, by the matrix product.
                if width >= len(block):
                    result[part] += np.einsum("ts,ts->s", block @ right[:width], left[rows])
                else:
                    result[part] += np.einsum("ts,ts->s", block.T @ left[rows], right[:width])
        return result * scale


_worker_lock = threading.Lock()


@lru_cache(maxsize=1)
def worker_layout(total: int, names: tuple[str, ...], generators: tuple[Permutation, ...]) -> Layout:
    """The layout that this process was last asked for."""
    return Layout(Orbits(CountSpace(total, names), generators))


def _run_on_worker(job: tuple[tuple[int, tuple[str, ...], tuple[Permutation, ...]], Task]) -> Floats:
    with _worker_lock:
        layout = worker_layout(*job[0])
    return layout.run(job[1])


class MonomialProduct:
    """Products with the columns that have the offspring probabilities `pi`, summed over each orbit.

    A `local` product is too small to be worth sending to the workers that the user offers. The lightest
    sources are left out of a weighted sum, as long as their share of all weight stays below `skipped`.
    """

    def __init__(self, layout: Layout, pi: Floats, *, local: bool = False, skipped: float = 0) -> None:
        self.layout, self.pi, self.local, self.skipped = layout, pi, local, skipped
        common = min(SMALLEST_SCALE ** (1 / layout.total), 0.99 / pi.shape[1])
        pivots = (pi >= common).argmax(axis=1)
        self._groups = {int(pivot): np.flatnonzero(pivots == pivot) for pivot in np.unique(pivots)}

    @lazy
    def _kept(self) -> dict[int, tuple[Floats, Floats]]:
        if len(self.pi) * _table_rows(self.layout.space) > KEEP_TABLES:
            return {}
        return {pivot: self.layout.tables(pivot, self.pi[group]) for pivot, group in self._groups.items()}

    def _shares(self, sources: Positions) -> list[Positions]:
        """The sources of one pivot, cut into tasks."""
        space = self.layout.space
        seconds = costs.DENSE_MULTIPLY_ADD * len(sources) * space.size
        hands = (worker_cores() or usual_threads()) if seconds > costs.SHORTEST_SHARED else 1
        tasks = hands * math.ceil(seconds / costs.TASK_LENGTH / hands)
        return (
            np.array_split(sources, min(tasks, math.ceil(len(sources) / CHUNK_SOURCES[0]))) if tasks else []
        )

    def _results(self, vector: Floats, *, forward: bool) -> Iterator[tuple[Positions, Floats]]:
        """The sources and the result of each task."""
        layout, workers, parts = self.layout, None if self.local else current_workers(), []
        kept = self._kept if workers is None else {}
        for pivot, group in self._groups.items():
            needed = group[vector[group] != 0] if forward and not kept else group
            parts += [(pivot, sources) for sources in ([needed] if kept else self._shares(needed))]

        def task(part: tuple[int, Positions]) -> Task:
            pivot, sources = part
            return Task(
                pivot, self.pi[sources], vector[sources] if forward else vector, forward, kept.get(pivot)
            )

        if kept:
            yield from ((part[1], layout.run(task(part))) for part in parts)
        elif workers is None:
            results = in_threads(lambda part: layout.run(task(part)), parts, "Multiplying")
            yield from zip((sources for _, sources in parts), results, strict=True)
        else:
            recipe = layout.total, layout.space.names, layout.orbits.generators
            jobs, in_flight = (
                ((recipe, task(part)) for part in parts),
                2 * (worker_cores() or usual_threads()),
            )
            with progress("Multiplying", len(parts)) as advance:
                for number, future in run_tasks(_run_on_worker, jobs, workers, in_flight=in_flight):
                    yield parts[number][1], future.result()
                    advance()

    def forward(self, weights: Floats) -> Floats:
        """The weighted sum of the columns."""
        if self.skipped:
            order, weights = np.argsort(np.abs(weights)), weights.copy()
            lighter = np.cumsum(np.abs(weights[order]))
            weights[order[lighter <= self.skipped * lighter[-1]]] = 0
        results = (result for _, result in self._results(weights, forward=True))
        return sum(results, np.zeros(self.layout.orbits.size))

    def backward(self, values: Floats) -> Floats:
        """Each column's expectation of the values."""
        result = np.empty(len(self.pi))
        for sources, part in self._results(values, forward=False):
            result[sources] = part
        return result
