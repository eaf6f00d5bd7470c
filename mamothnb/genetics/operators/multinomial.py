"""Genetic drift: the next state y is a multinomial sample of the offspring probabilities pi of the state x.

    log M[y, x] = log N! - sum(log y!) + y . log pi(x)

Any block of logarithms is therefore one small matrix product, and is finite even where the entries themselves
underflow.

Reference: Ewens (2004), Mathematical Population Genetics I, second edition, chapter 3.
"""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.special import gammaln

from mamothnb.core.arrays import BLOCK_ENTRIES, TIE, Floats, Integers, Mask, Positions
from mamothnb.core.limits import require_memory
from mamothnb.core.matrices.base import SMALLER, Edges, Matrix
from mamothnb.core.matrices.locality import Locality
from mamothnb.core.matrices.support import Support
from mamothnb.core.progress import tracked
from mamothnb.core.runtime import costs
from mamothnb.core.runtime.costs import Cost
from mamothnb.core.runtime.lazy import lazy
from mamothnb.genetics.counts import CountSpace
from mamothnb.genetics.operators.locality import MultinomialLocality

#: Maps rows of genotype frequencies to rows of offspring probabilities.
Offspring = Callable[[Floats], Floats]

#: This stands in for log 0, which times a count of 0 must give 0 and not NaN.
LOG_ZERO = -1e200
#: The exponential is several times slower where its result is subnormal, so those entries are given as 0.
LOG_SMALLEST = -708.0
#: Up to this many states the whole matrix is kept for products.
KEEP_DENSE = 1100
#: Below this many states, even a small block is read from tables of all states.
LISTED_STATES = 100_000
#: Up to this many states the row sums come from a pass over all entries, which gets even the tiniest right.
SUMMED_STATES = 20_000
#: Work on all states goes through so many at a time.
CHUNK = 50_000
#: A table of all targets is kept if it has at most so many numbers.
KEEP_TARGETS = 10_000_000
SIMULATE = "Use a smaller N, or mm.simulate, which works at any size."


class Multinomial:
    """The probabilities of the states of a space, for rows `pi` of offspring probabilities."""

    #: The rough time of one entry of a block.
    entry_seconds = costs.MULTINOMIAL_ENTRY

    def __init__(self, space: CountSpace) -> None:
        self.space = space

    @lazy
    def _log_factorials(self) -> Floats:
        return gammaln(np.arange(self.space.total + 1) + 1.0)

    def target_terms(self, codes: Integers) -> Floats:
        """Columns of counts, and the logarithm of the multinomial coefficient."""
        terms = np.empty((len(codes) + 1, codes.shape[1]))
        terms[:-1], terms[-1] = codes, self._log_factorials[-1] - self._log_factorials[codes].sum(axis=0)
        return terms

    @lazy
    def _all_targets(self) -> Floats:
        return self.target_terms(self.space.codes)

    def _targets(self, positions: Positions) -> Floats:
        """A small part of a huge chain is found without listing its states."""
        if self.space.size < LISTED_STATES:
            return self._all_targets.take(positions, axis=1)
        return self.target_terms(self.space.unrank(positions).T)

    def logs(self, targets: Positions | None, pi: Floats) -> Floats:
        """The logarithms for all pairs, with a row for each row of `pi`. Log 0 is `LOG_ZERO` or less."""
        sources, size = _source_terms(pi), self.space.size
        if targets is not None:
            return sources @ self._targets(targets)
        if size * len(self.space.names) <= KEEP_TARGETS:
            return sources @ self._all_targets
        codes, logs = self.space.codes, np.empty((len(pi), size))
        for part in chunks(size):
            logs[:, part] = sources @ self.target_terms(codes[:, part])
        return logs

    def paired_logs(self, codes: Integers, pi: Floats) -> Floats:
        """The logarithm for each column of counts with the same row of `pi`."""
        return np.einsum("kt,tk->k", _source_terms(pi), self.target_terms(codes))

    def support(self, possible: Mask, labels: Integers | None = None) -> Support:
        """Where sources can go whose offspring can have these genotypes; `labels` renames the targets."""
        packed = np.ascontiguousarray(np.packbits(possible, axis=1))
        keys = packed[:, 0] if packed.shape[1] == 1 else packed.view(f"V{packed.shape[1]}").ravel()
        _, examples, group = np.unique(keys, return_index=True, return_inverse=True)
        reach = []
        for born in possible[examples]:
            # A state can be reached if each of its genotypes can be born.
            targets = np.flatnonzero(~self.space.codes[~born].any(axis=0))
            reach.append(targets if labels is None else np.flatnonzero(np.bincount(labels[targets])))
        starts = np.cumsum([0, *map(len, reach)])
        kind = np.int32 if starts[-1] < 2**31 else np.int64
        parts = (np.ones(starts[-1], bool), np.concatenate(reach, dtype=kind), starts.astype(kind))
        return Support(group, sparse.csr_array(parts, shape=(len(reach), len(possible))))


class DriftMatrix(Matrix):
    """The single columns and entries of a model, from their formula. Subclasses add fast products.

    `symmetric` says that reversing the order of the genotypes changes nothing, and `positive` that every
    genotype can always be born.
    """

    portable = thread_safe = True

    def __init__(
        self, multinomial: Multinomial, offspring: Offspring, *, symmetric: bool, positive: bool
    ) -> None:
        self.multinomial, self.offspring, self.space = multinomial, offspring, multinomial.space
        self.symmetric, self.positive = symmetric, positive
        self.size, self.total = self.space.size, self.space.total
        self.user_function = getattr(offspring, "function", None)

    @property
    def cost(self) -> Cost:
        plain = Cost.by_entries(self.size, self.multinomial.entry_seconds)
        breeding = costs.LIFE_CYCLE_GENOTYPE * self.size * len(self.space.names)
        return replace(
            plain,
            product=costs.DENSE_PRODUCT_ENTRY * self.size**2 + costs.CALL,
            diagonal=min(breeding, plain.scan),
            density=0.0 if self.positive else breeding,
        )

    @property
    def locality(self) -> Locality:
        return MultinomialLocality(self.space, self.pi)

    @lazy
    def mirror(self) -> Positions | None:
        return self.space.rank_by_genotype(self.space.codes[::-1]) if self.symmetric else None

    @lazy
    def pi(self) -> Floats:
        """The offspring probabilities of every state."""
        require_memory(
            8 * self.size * (3 * len(self.space.names) + 10), f"Work on all {self.size:,} states", SMALLER
        )
        return np.concatenate(list(breed(self.offspring, self.space.codes, self.total)))

    def _pi_in_parts(self) -> Iterator[Floats]:
        """The same a chunk at a time, without keeping it where it would take gigabytes."""
        if self.size * len(self.space.names) <= KEEP_TARGETS:
            return (self.pi[part] for part in chunks(self.size))
        return breed(self.offspring, self.space.codes, self.total)

    def _pi_of(self, sources: Positions) -> Floats:
        """A few sources of a huge chain are bred on their own, and many are read from the table of all."""
        if self.size < LISTED_STATES or len(sources) > CHUNK:
            return self.pi[sources]
        return self.offspring(self.space.unrank(sources) / self.total)

    def log_block(self, targets: Positions | None, sources: Positions) -> Floats:
        logs = self.multinomial.logs(targets, self._pi_of(sources))
        logs[logs <= LOG_ZERO / 2] = -np.inf
        return logs.T

    def block(self, targets: Positions | None, sources: Positions) -> Floats:
        return exponentiate(self.multinomial.logs(targets, self._pi_of(sources))).T

    def entries(self, targets: Positions, sources: Positions) -> Floats:
        return exponentiate(self.multinomial.paired_logs(self.space.unrank(targets).T, self._pi_of(sources)))

    def _log_diagonal(self) -> Floats:
        pairs = zip(chunks(self.size), self._pi_in_parts(), strict=True)
        return np.concatenate([self.multinomial.paired_logs(self.space.codes[:, at], pi) for at, pi in pairs])

    def diagonal(self) -> Floats:
        return exponentiate(self._log_diagonal())

    def exits(self) -> Floats:
        # Only a state of one genotype can be nearly certain to stay, and its logarithm is exact.
        return 0.0 - np.expm1(self._log_diagonal())

    def arrivals(self) -> Floats:
        if self.size <= SUMMED_STATES and not self.noise.in_arrivals:
            return super().arrivals()
        self.require_products()
        everything, sums, diagonal = np.arange(self.size), self.forward(np.ones(self.size)), self.diagonal()
        arrivals = np.maximum(sums - diagonal, 0)
        # Where staying drowns the arrivals, as in a corner, the row is summed without it.
        for state in np.flatnonzero(diagonal > np.maximum(0.99 * sums, self.noise.level(sums))):
            arrivals[state] = np.delete(self.block(np.array([state]), everything), state).sum()
        return arrivals

    @lazy
    def _whole(self) -> Floats:
        return self.dense()

    def forward(self, vector: Floats) -> Floats:
        return self._whole @ vector

    def backward(self, vector: Floats) -> Floats:
        return vector @ self._whole

    def mixture(self, pi: Floats, weights: Floats) -> Floats:
        """The weighted sum of the columns with these offspring probabilities, which need be no state's."""
        result, width = np.zeros(self.size), max(BLOCK_ENTRIES // self.size, 1)
        for start in tracked(range(0, len(pi), width), "Multiplying"):
            part = slice(start, start + width)
            result += weights[part] @ exponentiate(self.multinomial.logs(None, pi[part]))
        return result

    @lazy
    def corners(self) -> Positions:
        """The states of a single genotype."""
        return self.space.rank(self.total * np.eye(len(self.space.names), dtype=np.int64))

    def sticky(self) -> Positions:
        return self.corners[self.entries(self.corners, self.corners) > 0.5]

    def modes(self) -> Edges:
        kinds = len(self.space.names)
        if kinds > 3:
            return super().modes()
        # No count of the mode is below floor(N pi), which leaves at most one individual a genotype to place.
        floor = np.floor(self.total * self.pi * (1 - 1e-9)).astype(np.int64)
        spare = self.total - floor.sum(axis=1)
        candidates = []
        for extra in itertools.product(range(kinds + 1), repeat=kinds):
            sources = np.flatnonzero(spare == sum(extra))
            candidates.append((sources, self.space.rank(floor[sources] + extra)))
        sources, targets = np.concatenate(candidates, axis=1)
        probabilities = self.entries(targets, sources)
        largest = np.zeros(self.size)
        np.maximum.at(largest, sources, probabilities)
        best = np.flatnonzero(probabilities >= (1 - TIE) * largest[sources])
        best = best[np.lexsort([targets[best], sources[best]])]
        return Edges(sources[best], targets[best], probabilities[best])

    @lazy
    def support(self) -> Support:
        if self.positive and self.size >= LISTED_STATES:
            return self.multinomial.support(np.ones((self.size, len(self.space.names)), bool))
        return self.multinomial.support(np.concatenate([pi > 0 for pi in self._pi_in_parts()]))

    def density(self) -> float:
        return 1.0 if self.positive else super().density()

    def walk(self, starts: Positions, steps: int, random: np.random.Generator) -> Positions:
        path, counts = np.empty((steps + 1, len(starts)), np.int64), self.space.unrank(starts)
        path[0] = starts
        for step in tracked(range(steps), "Simulating"):
            counts = random.multinomial(self.total, self.offspring(counts / self.total))
            path[step + 1] = self.space.rank(counts)
        return path


def chunks(size: int) -> list[slice]:
    """Slices that cover so many states."""
    return [slice(start, start + CHUNK) for start in range(0, size, CHUNK)]


def breed(offspring: Offspring, codes: Integers, total: int) -> Iterator[Floats]:
    """The offspring probabilities of the states with these columns of counts, a chunk at a time."""
    for part in tracked(chunks(codes.shape[1]), "Breeding"):
        yield offspring(np.divide(codes[:, part].T, total, order="C"))


def _source_terms(pi: Floats) -> Floats:
    """Rows of log pi, and a 1 for the coefficient."""
    terms = np.ones((len(pi), pi.shape[1] + 1))
    with np.errstate(divide="ignore"):
        terms[:, :-1] = np.maximum(np.log(pi), LOG_ZERO)
    # Near 1, a probability is known best from the others.
    rows, large = np.nonzero(pi > 0.9)
    terms[rows, large] = np.log1p(-np.where(pi[rows] > 0.9, 0, pi[rows]).sum(axis=1))
    return terms


def exponentiate(logs: Floats) -> Floats:
    """The exponential, in place."""
    representable = logs > LOG_SMALLEST
    np.exp(logs, out=logs, where=representable)
    return np.maximum(logs, 0, out=logs)
