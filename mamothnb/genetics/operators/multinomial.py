"""Genetic drift: the next state is a multinomial sample of the offspring probabilities.

``log M[y, x] = log N! - sum(log y!) + y . log pi(x)``, so any block of logarithms is one small matrix
product, and is finite even where the entries themselves underflow.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.special import gammaln, xlogy

from mamothnb.core.arrays import Floats, Integers, Positions
from mamothnb.core.limits import require_memory
from mamothnb.core.matrices.base import SMALLER, Matrix
from mamothnb.core.matrices.support import Support
from mamothnb.core.progress import tracked
from mamothnb.genetics.counts import CountSpace

#: Stands in for log 0, which times a count of 0 must give 0, not NaN.
LOG_ZERO = -1e200
#: exp is several times slower where its result is subnormal; those entries are given as 0.
LOG_SMALLEST = -708.0
#: Up to this many states the whole matrix is kept for products.
KEEP_DENSE = 1100


class DriftMatrix(Matrix):
    """`offspring` maps rows of genotype frequencies to rows of offspring probabilities."""

    portable = thread_safe = True

    def __init__(
        self,
        space: CountSpace,
        offspring: Callable[[Floats], Floats],
        *,
        symmetric: bool = False,
        positive: bool = False,
    ) -> None:
        """`symmetric`: reversing the genotypes' order changes nothing. `positive`: all can always be born."""
        self.positive = positive
        self.space, self.offspring, self.symmetric = space, offspring, symmetric
        self.size, self.total = space.size, space.total
        self.entry_seconds = 5e-9
        self.shortcut_seconds = 2e-7 * self.size * len(space.names)

    @cached_property
    def mirror(self) -> Positions | None:  # type: ignore[override]
        return self.space.rank(self.space.counts[:, ::-1]) if self.symmetric else None

    @cached_property
    def pi(self) -> Floats:
        """The offspring probabilities of every state."""
        kinds = len(self.space.names)
        require_memory(8 * self.size * (6 * kinds + 10), f"Work on all {self.size:,} states", SMALLER)
        counts, parts = self.space.counts, range(0, self.size, 50_000)
        return np.concatenate(
            [self.offspring(counts[k : k + 50_000] / self.total) for k in tracked(parts, "Breeding")]
        )

    def _source_terms(self, pi: Floats) -> Floats:
        """Rows of log pi, and a 1 for the coefficient."""
        terms = np.ones((len(pi), pi.shape[1] + 1))
        with np.errstate(divide="ignore"):
            terms[:, :-1] = np.maximum(np.log(pi), LOG_ZERO)
        # Near 1, a probability is known best from the others.
        rows, large = np.nonzero(pi > 0.9)
        terms[rows, large] = np.log1p(-np.where(pi[rows] > 0.9, 0, pi[rows]).sum(axis=1))
        return terms

    def _target_terms(self, counts: Integers) -> Floats:
        """Columns of counts, and the logarithm of the multinomial coefficient."""
        log_factorial = gammaln(np.arange(self.total + 1) + 1.0)
        return np.vstack([counts.T, log_factorial[-1] - log_factorial[counts.T].sum(axis=0)])

    @cached_property
    def _sources(self) -> Floats:
        return self._source_terms(self.pi)

    @cached_property
    def _targets(self) -> Floats:
        return np.ascontiguousarray(self._target_terms(self.space.counts))

    def _logs(self, targets: Positions | None, sources: Positions) -> Floats:
        """Logarithms with a row for each source. A small part of a huge chain does not list its states."""
        if "pi" in self.__dict__ or self.size < 100_000:
            left = self._sources[sources]
        else:
            left = self._source_terms(self.offspring(self.space.unrank(sources) / self.total))
        if targets is None:
            return left @ self._targets
        if "_targets" in self.__dict__ or self.size < 100_000:
            return left @ self._targets.take(targets, axis=1)
        return left @ self._target_terms(self.space.unrank(targets))

    def log_block(self, targets: Positions | None, sources: Positions) -> Floats:
        logs = self._logs(targets, sources)
        logs[logs <= LOG_ZERO / 2] = -np.inf
        return logs.T

    def block(self, targets: Positions | None, sources: Positions) -> Floats:
        return _exponentiate(self._logs(targets, sources)).T

    def _log_entries(self, targets: Positions | slice, sources: Positions | slice) -> Floats:
        return np.einsum("kt,kt->k", self._sources[sources], self._targets.T[targets])

    def entries(self, targets: Positions, sources: Positions) -> Floats:
        return _exponentiate(self._log_entries(targets, sources))

    def diagonal(self) -> Floats:
        return _exponentiate(self._log_entries(slice(None), slice(None)))

    def exits(self) -> Floats:
        # Only a state of one genotype can be nearly certain to stay, and its logarithm is exact.
        return 0.0 - np.expm1(self._log_entries(slice(None), slice(None)))

    @cached_property
    def _whole(self) -> Floats:
        return self.dense()

    @property
    def product_seconds(self) -> float:
        return 5e-10 * self.size**2 + 1e-5 if self.size <= KEEP_DENSE else self.pass_seconds

    def forward(self, vector: Floats) -> Floats:
        return self._whole @ vector if self.size <= KEEP_DENSE else super().forward(vector)

    def backward(self, vector: Floats) -> Floats:
        return vector @ self._whole if self.size <= KEEP_DENSE else super().backward(vector)

    @cached_property
    def corners(self) -> Positions:
        """The states of a single genotype."""
        return self.space.rank(self.total * np.eye(len(self.space.names), dtype=np.int64))

    def sticky(self) -> Positions:
        return self.corners[self.entries(self.corners, self.corners) > 0.5]

    @cached_property
    def support(self) -> Support:
        # A state can be reached if each of its genotypes can be born, so only that pattern matters.
        possible = self.pi > 0
        packed = np.ascontiguousarray(np.packbits(possible, axis=1))
        keys = packed[:, 0] if packed.shape[1] == 1 else packed.view(f"V{packed.shape[1]}").ravel()
        _, examples, group = np.unique(keys, return_index=True, return_inverse=True)
        reach = [np.flatnonzero(~self.space.counts[:, ~born].any(axis=1)) for born in possible[examples]]
        starts = np.cumsum([0, *map(len, reach)])
        parts = (np.ones(starts[-1], bool), np.concatenate(reach), starts)
        return Support(group, sparse.csr_array(parts, shape=(len(reach), self.size)))

    def density(self) -> float:
        return 1.0 if self.positive else super().density()

    @property
    def density_is_cheap(self) -> bool:
        return self.positive or "support" in self.__dict__ or self.shortcut_seconds < 0.5

    def walk(self, starts: Positions, steps: int, random: np.random.Generator) -> Positions:
        path, counts = np.empty((steps + 1, len(starts)), np.int64), self.space.unrank(starts)
        path[0] = starts
        for step in tracked(range(steps), "Simulating"):
            counts = random.multinomial(self.total, self.offspring(counts / self.total))
            path[step + 1] = self.space.rank(counts)
        return path

    def tiles(self) -> list[Positions]:
        # In these angles a column is about 1 / sqrt(N) wide everywhere.
        cells = np.floor(2 * np.arcsin(np.sqrt(self.pi)) * np.sqrt(self.total) / 2).astype(np.int64)
        order = np.lexsort([*np.round(self.pi, 9).T[:1], *cells.T[:2]])
        cuts = np.flatnonzero(np.diff(cells[order, :2], axis=0).any(axis=1)) + 1
        width = int(np.clip(2e7 // self.size, 1, 128)) if len(self.space.names) > 3 else 128
        return [
            np.sort(tile)
            for cell in np.split(order, cuts)
            for tile in np.array_split(cell, -(-len(cell) // width))
        ]

    def window(self, sources: Positions, level: float) -> tuple[Positions, float]:
        if level <= 0:
            return super().window(sources, level)
        # No entry is larger than the binomial probability of any one of its counts.
        total, pi = self.total, self.pi[sources]
        count = np.arange(total + 1)[:, None]
        nearest = np.clip(count / total, pi.min(axis=0), pi.max(axis=0))
        others = 1 - nearest + 1e-15  # rounded up, since 1 - pi is not exact
        logs = gammaln(total + 1) - gammaln(count + 1) - gammaln(total - count + 1)
        likely = logs + xlogy(count, nearest) + xlogy(total - count, others) >= np.log(level)
        # States are sorted by their first count, so its range is a slice.
        first = np.flatnonzero(likely[:, 0])
        if not len(first):
            return first, level
        low, high = np.searchsorted(self._falling, [-first[-1], 1 - first[0]])
        counts = self.space.counts[low:high]
        inside = np.logical_and.reduce([likely[counts[:, kind], kind] for kind in range(1, pi.shape[1])])
        return low + np.flatnonzero(inside), level

    @cached_property
    def _falling(self) -> Integers:
        return -self.space.counts[:, 0]

    def moments(self, sources: Positions) -> tuple[Floats, Floats]:
        """Of the counts of all genotypes but the first."""
        pi = self.pi[sources, 1:]
        covariance = pi[:, :, None] * (np.eye(pi.shape[1]) - pi[:, None, :])
        return self.total * pi, self.total * covariance


def _exponentiate(logs: Floats) -> Floats:
    """exp, in place."""
    representable = logs > LOG_SMALLEST
    np.exp(logs, out=logs, where=representable)
    return np.maximum(logs, 0, out=logs)
