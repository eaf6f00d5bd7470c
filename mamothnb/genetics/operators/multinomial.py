"""Genetic drift: the next state is a multinomial sample of the offspring probabilities.

``log M[y, x] = log N! - sum(log y!) + y . log pi(x)``, so any block of logarithms is one small matrix
product, and is finite even where the entries themselves underflow.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.special import gammaln

from mamothnb.core import costs
from mamothnb.core.arrays import Floats, Integers, Positions
from mamothnb.core.costs import Cost
from mamothnb.core.lazy import lazy
from mamothnb.core.limits import require_memory
from mamothnb.core.matrices.base import SMALLER, Matrix
from mamothnb.core.matrices.locality import Locality
from mamothnb.core.matrices.support import Support
from mamothnb.core.progress import tracked
from mamothnb.genetics.counts import CountSpace
from mamothnb.genetics.operators.locality import MultinomialLocality

#: Stands in for log 0, which times a count of 0 must give 0, not NaN.
LOG_ZERO = -1e200
#: exp is several times slower where its result is subnormal; those entries are given as 0.
LOG_SMALLEST = -708.0
#: Up to this many states the whole matrix is kept for products.
KEEP_DENSE = 1100
#: Below this many states, even a small block is read from tables of all states.
LISTED_STATES = 100_000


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
        self.positive, self.user_function = positive, getattr(offspring, "function", None)
        self.space, self.offspring, self.symmetric = space, offspring, symmetric
        self.size, self.total = space.size, space.total

    @property
    def cost(self) -> Cost:
        plain = Cost.by_entries(self.size, costs.MULTINOMIAL_ENTRY)
        breeding = costs.LIFE_CYCLE_GENOTYPE * self.size * len(self.space.names)
        stored = costs.DENSE_PRODUCT_ENTRY * self.size**2 + costs.CALL
        return replace(
            plain,
            product=stored if self.size <= KEEP_DENSE else plain.product,
            diagonal=min(breeding, plain.scan),
            density=0.0 if self.positive else breeding,
        )

    @property
    def locality(self) -> Locality:
        return MultinomialLocality(self.space, self.pi)

    @lazy
    def mirror(self) -> Positions | None:
        return self.space.rank(self.space.counts[:, ::-1]) if self.symmetric else None

    @lazy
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

    @lazy
    def _sources(self) -> Floats:
        return self._source_terms(self.pi)

    @lazy
    def _targets(self) -> Floats:
        return np.ascontiguousarray(self._target_terms(self.space.counts))

    def _logs(self, targets: Positions | None, sources: Positions) -> Floats:
        """Logarithms with a row for each source. A small part of a huge chain does not list its states."""
        if self.size < LISTED_STATES:
            left = self._sources[sources]
        else:
            left = self._source_terms(self.offspring(self.space.unrank(sources) / self.total))
        if targets is None:
            return left @ self._targets
        if self.size < LISTED_STATES:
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

    @lazy
    def _whole(self) -> Floats:
        return self.dense()

    def forward(self, vector: Floats) -> Floats:
        return self._whole @ vector if self.size <= KEEP_DENSE else super().forward(vector)

    def backward(self, vector: Floats) -> Floats:
        return vector @ self._whole if self.size <= KEEP_DENSE else super().backward(vector)

    @lazy
    def corners(self) -> Positions:
        """The states of a single genotype."""
        return self.space.rank(self.total * np.eye(len(self.space.names), dtype=np.int64))

    def sticky(self) -> Positions:
        return self.corners[self.entries(self.corners, self.corners) > 0.5]

    @lazy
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

    def walk(self, starts: Positions, steps: int, random: np.random.Generator) -> Positions:
        path, counts = np.empty((steps + 1, len(starts)), np.int64), self.space.unrank(starts)
        path[0] = starts
        for step in tracked(range(steps), "Simulating"):
            counts = random.multinomial(self.total, self.offspring(counts / self.total))
            path[step + 1] = self.space.rank(counts)
        return path


def _exponentiate(logs: Floats) -> Floats:
    """exp, in place."""
    representable = logs > LOG_SMALLEST
    np.exp(logs, out=logs, where=representable)
    return np.maximum(logs, 0, out=logs)
