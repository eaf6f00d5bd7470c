"""The probability of samples from a population whose state is hidden: a hidden Markov model.

With e_t(x) the probability of sample t in state x, and g generations between samples t and t + 1, the
backward algorithm computes

    b_last = 1,    b_t = (M ** g).T @ (e_(t+1) * b_(t+1)),    likelihood = sum(start * e_0 * b_0).

b_t depends only on the later samples, so loci that agree in those share it. And n individuals drawn without
replacement from Multinomial(N, pi(x)) are Multinomial(n, pi(x)), so the generation before the last sample
needs no product.

References: Rabiner (1989), Proceedings of the IEEE 77, 257-286; for allele counts in time, Williamson and
Slatkin (1999), Genetics 152, 755-761.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from mamothnb.core.arrays import Floats, Integers, Mask, Positions
from mamothnb.core.chain import MarkovChain
from mamothnb.core.limits import require_memory, require_time
from mamothnb.core.progress import progress
from mamothnb.genetics.counts import CountSpace
from mamothnb.genetics.sampling import (
    GENOTYPES,
    IMPOSSIBLE,
    allele_counts,
    count_space,
    log_multinomial,
    log_sampling,
    sample_masses,
)
from mamothnb.inference.clonality.samples import Loci
from mamothnb.inference.clonality.stride import Stride
from mamothnb.solvers.accuracy import RESOLVED
from mamothnb.solvers.many_steps import distribution_after

#: Functions of the state are handled in blocks of at most this many rows and entries.
MOST_ROWS, MOST_ENTRIES = 128, 10_000_000
FEWER = "Use a smaller N, fewer loci or fewer dates."


class Scaled(NamedTuple):
    """Functions of the state, one a row, each divided by a factor that keeps it from underflowing."""

    values: Floats
    log_factors: Floats
    #: The absolute error of each row's values.
    noise: Floats
    #: False where an earlier step was lost in its noise.
    resolved: Mask


class HiddenChain:
    """A chain, where it starts, and how it is sampled.

    `start` holds at generation 0 if it `evolves`, and otherwise at each locus's first sample. With `quick`,
    products may have noise where exact ones would be slower.
    """

    def __init__(
        self,
        chain: MarkovChain,
        start: Floats,
        *,
        noise: float = 0.0,
        evolves: bool = False,
        replace: bool = False,
        quick: bool = False,
    ) -> None:
        self.matrix, self.space = chain.matrix, count_space(chain)
        self.start, self.start_noise, self.evolves = start, noise, evolves
        self.replace, self.quick = replace, quick
        self._rows = int(np.clip(MOST_ENTRIES // len(chain), 1, MOST_ROWS))
        require_memory(48 * self._rows * len(chain), f"The likelihood over {len(chain):,} states", FEWER)
        # Powers and approximations of a model have no offspring probabilities.
        self._offspring: Floats | None = None if replace else getattr(self.matrix, "pi", None)
        mirror = self.matrix.mirror
        self._symmetric = mirror is not None and np.allclose(start[mirror], start, 1e-12, noise)

    def log_probabilities(self, loci: Loci) -> tuple[Floats, Mask]:
        """Each locus's log-likelihood, and whether it is resolved. If not, the true one may be far lower."""
        counts = loci.counts
        if self._symmetric:
            flipped = counts[:, -1, 0] < counts[:, -1, -1]
            counts = np.where(flipped[:, None, None], counts[:, :, ::-1], counts)
        futures, future_of = _distinct(counts[:, 1:])
        gaps = np.diff(loci.generations).tolist()
        start, noise = self._start_at(loci.generations[0])
        logs, resolved = np.empty(len(counts)), np.empty(len(counts), bool)
        for block, future in self._futures(futures, gaps):
            members = np.flatnonzero((future_of >= block.start) & (future_of < block.stop))
            firsts, first_of = _distinct(counts[members, 0])
            cells = first_of, future_of[members] - block.start
            logs[members], resolved[members] = (
                table[cells] for table in self._joint(start, noise, firsts, future)
            )
        return logs, resolved

    def pair_table(self, n: int, gap: int) -> Floats:
        """``[earlier, later]``: the log-probability of any two samples of n, in a symmetric model."""
        space = CountSpace(n, self.space.names)
        mirror = space.rank(space.counts[:, ::-1])
        half = np.flatnonzero(mirror >= np.arange(space.size))
        table = np.empty((space.size, space.size))
        for block, future in self._futures(space.counts[half, None], [gap]):
            logs, _ = self._joint(self.start, self.start_noise, space.counts, future)
            table[:, half[block]], table[:, mirror[half[block]]] = logs, logs[mirror]
        return table

    def log_first_alleles(self, loci: Loci) -> Floats:
        """The log-probability of the allele counts in each locus's first sample."""
        copies, logs = loci.alleles[:, 0], np.empty(len(loci))
        per_draw = 2 if self.space.names == GENOTYPES else 1
        sizes = copies.sum(axis=1) // per_draw
        space, masses, replace = self.space, self._start_at(loci.generations[0])[0], self.replace
        for size in np.unique(sizes)[::-1].tolist():
            # A sample is part of any larger one.
            masses = sample_masses(space, masses, size, replace)
            space, replace = CountSpace(size, space.names), False
            of_A = allele_counts(space.counts)[:, 1] if per_draw == 2 else space.counts[:, 1]
            with np.errstate(divide="ignore"):
                logs[sizes == size] = np.log(np.bincount(of_A, masses)[copies[sizes == size, 1]])
        return logs

    def _start_at(self, generation: int) -> tuple[Floats, float]:
        if not (self.evolves and generation):
            return self.start, self.start_noise
        later = distribution_after(self.matrix, self.start, generation)
        return later.values, self.start_noise + later.noise_level

    def _log_emissions(self, samples: Integers, offspring: Floats | None = None) -> Floats:
        """``[sample, state]``, for a sample of that state or, given their probabilities, of its offspring."""
        if samples.shape[1] != len(self.space.names):
            ways = (self._log_emissions(_genotypes_with(*copies), offspring) for copies in samples)
            return np.array([logsumexp(logs, axis=0) for logs in ways])
        if offspring is None:
            return log_sampling(self.space, samples, self.replace)
        return log_multinomial(samples, offspring)

    def _futures(self, samples: Integers, gaps: list[int]) -> Iterator[tuple[slice, Scaled]]:
        """Block by block, the probability of each series of later samples, given the state at the first."""
        steps = [*gaps[:-1], *(gap - (self._offspring is not None) for gap in gaps[-1:])]
        strides = Stride.for_each(self.matrix, set(steps), len(samples), self.quick)
        seconds = sum(strides[count].seconds for count in steps)
        require_time(seconds, f"The likelihood of {len(samples):,} different series of samples", FEWER)
        with progress("Following the samples", len(samples)) as advance:
            for low in range(0, len(samples), self._rows):
                block = samples[low : low + self._rows]
                zeros = np.zeros(len(block))
                future = Scaled(np.ones((len(block), self.space.size)), zeros, zeros, zeros == 0)
                for date in reversed(range(len(gaps))):
                    offspring = self._offspring if date == len(gaps) - 1 else None
                    future = _times(future, self._log_emissions(block[:, date], offspring))
                    values, noise = strides[steps[date]].back(future.values)
                    future = future._replace(values=values, noise=noise)
                    advance(len(block) / len(gaps))
                yield slice(low, low + len(block)), future

    def _joint(self, start: Floats, noise: float, firsts: Integers, future: Scaled) -> tuple[Floats, Mask]:
        """``[first sample, future]``: their log-probability, and whether it is resolved."""
        parts = []
        for low in range(0, len(firsts), self._rows):
            emissions, log_factors = _exponentiated(self._log_emissions(firsts[low : low + self._rows]))
            floor = noise * np.minimum.outer(emissions.sum(axis=1), future.values.sum(axis=1))
            floor += np.outer(emissions @ start, future.noise)
            emissions *= start
            sums = emissions @ future.values.T
            with np.errstate(divide="ignore"):
                logs = np.log(np.maximum(sums, floor)) + log_factors[:, None] + future.log_factors
            parts.append((logs, (sums >= RESOLVED * floor) & future.resolved))
        logs, resolved = map(np.concatenate, zip(*parts, strict=True))
        return logs, resolved


def _distinct(rows: Integers) -> tuple[Integers, Positions]:
    """The distinct entries along the first axis, and which of them each entry is."""
    if not rows.size:
        return rows[:1], np.zeros(len(rows), np.intp)
    distinct, which = np.unique(rows, axis=0, return_inverse=True)
    return distinct, which.ravel()


def _exponentiated(logs: Floats) -> tuple[Floats, Floats]:
    """Rows whose largest entry is 1, in place of their logarithms; and the logarithm of each factor."""
    largest = logs.max(axis=1)
    logs -= largest[:, None]
    # Subnormal numbers would make this, and every later product, several times slower.
    np.exp(logs, out=logs, where=logs > -700)
    return np.maximum(logs, 0, out=logs), np.where(largest < IMPOSSIBLE / 2, -np.inf, largest)


def _times(future: Scaled, log_emissions: Floats) -> Scaled:
    """The probability of one more sample, and of those after it."""
    values, log_factors = _exponentiated(log_emissions)
    values *= np.maximum(future.values, future.noise[:, None])
    largest = values.max(axis=1)
    values /= np.where(largest > 0, largest, 1)[:, None]
    with np.errstate(divide="ignore"):
        log_factors += future.log_factors + np.log(largest)
    resolved = future.resolved & (largest >= RESOLVED * future.noise)
    return Scaled(values, log_factors, np.zeros(len(values)), resolved)


def _genotypes_with(a: int, A: int) -> Integers:
    """All counts of aa, aA and AA that hold these allele copies."""
    heterozygotes = np.arange(a % 2, min(a, A) + 1, 2)
    return np.column_stack([(a - heterozygotes) // 2, heterozygotes, (A - heterozygotes) // 2])
