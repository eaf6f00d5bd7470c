"""An interval for clonality or selfing that allows for the pedigree that all loci share.

The likelihood treats loci as independent. But all were inherited through the same few clones and selfings,
and that error does not shrink with more loci. It is measured by simulation: at each rate on the grid, the
rate is estimated again from many loci on each of many pedigrees. The rates under which the real estimate is
not extreme form the pedigree's interval (Neyman's construction). On each side, its distance from the
estimate and that of the likelihood-ratio interval, which measures the loci's own noise, add in squares.

The simulated genomes are judged by a cheaper likelihood than the data: each sample is conditioned only on
the one before, and only across a short gap. That, and their finite number of loci, err on the wide side.

References: Neyman (1937), Philosophical Transactions of the Royal Society A 236, 333-380; Zou and Donner
(2008), Statistics in Medicine 27, 1693-1702, for the sum of squares.
"""

from collections.abc import Callable
from dataclasses import dataclass
from statistics import median_low
from typing import NamedTuple

import numpy as np

from mamothnb.core.arrays import Floats, Integers
from mamothnb.core.progress import tracked
from mamothnb.genetics.counts import CountSpace
from mamothnb.genetics.sampling import GENOTYPES, allele_counts, sample_masses
from mamothnb.inference.clonality.curve import Scale
from mamothnb.inference.clonality.hidden_chain import HiddenChain
from mamothnb.inference.clonality.pedigree import PEDIGREES, simulate_samples
from mamothnb.inference.clonality.samples import Loci

#: Bands of the rarer allele's frequency. Simulated loci are weighted to have the data's share in each.
BANDS = np.array([0.05, 0.15, 0.3, 0.45])
#: The largest simulated sample, by the gap across which it is conditioned on another; 0 stands for none.
LARGEST_SAMPLE = {0: 200, 1: 40, 2: 30}
#: Above this N, the table of pairs across two generations would take most of the time.
TWO_STEPS_UP_TO = 150


@dataclass(frozen=True)
class Design:
    """When the simulated samples are taken, and their size."""

    generations: tuple[int, ...]
    n: int
    #: Samples that are this many generations apart are judged together; 0 if none are.
    linked_gap: int

    @classmethod
    def like(cls, groups: list[Loci], N: int) -> "Design":
        """The dates and the sample size of most loci."""
        loci = max(groups, key=len)
        gap = min(np.diff(loci.generations).tolist(), default=0)
        gap = gap if gap <= 1 + (N <= TWO_STEPS_UP_TO) else 0
        n = median_low(loci.counts.sum(axis=2).ravel().tolist())
        return cls(loci.generations, min(n, LARGEST_SAMPLE[gap]), gap)


class Simulated(NamedTuple):
    """Sums over the simulated loci, by ``[pedigree, band]``."""

    loci: Floats
    fis: Floats
    #: The last axis runs over the grid.
    log_likelihoods: Floats


class Calibration:
    """Simulations for one model and design, each made when first needed.

    `hidden` gives the model in its long run at a value of the parameter, and `rates` holds mu, c and selfing.
    """

    def __init__(
        self,
        hidden: Callable[[float], HiddenChain],
        parameter: str,
        rates: dict[str, float],
        scale: Scale,
        design: Design,
        random: np.random.Generator,
    ) -> None:
        self._hidden, self._parameter, self._rates = hidden, parameter, rates
        self._scale, self._grid, self._design = scale, np.array(scale.grid), design
        self._randoms = random.spawn(len(self._grid))
        self._samples = CountSpace(design.n, GENOTYPES)
        self._simulated: dict[int, Simulated] = {}
        tables = zip(
            *(self._tables(hidden(value)) for value in tracked(scale.grid, "Calibrating")), strict=True
        )
        self._alone, self._following = (np.stack(table, axis=-1) for table in tables)

    def interval(
        self, value: float, independent: tuple[float, float], firsts: Integers, level: float
    ) -> tuple[float, float]:
        """Widen the interval for `independent` loci. `firsts` has each locus's first sample."""
        centre = float(_even(value))
        # Each walk along the grid starts from the nearest rate that is not on its own side.
        walks = (
            range(np.searchsorted(self._grid, value), -1, -1),
            range(np.searchsorted(self._grid, value, side="right") - 1, len(self._grid)),
        )
        ends = []
        for side, walk, end in zip((-1, 1), walks, independent, strict=True):
            shared = self._last_accepted(walk, side, centre, firsts, (1 - side * level) / 2)
            ends.append(centre + side * np.hypot(max(side * (shared - centre), 0), _even(end) - centre))
        low, high = 1 - (1 - np.clip(ends, 0, 1)) ** 2
        return min(float(low), independent[0]), max(float(high), independent[1])

    def misfit(self, interval: tuple[float, float], firsts: Integers) -> int:
        """1 if the mean F_IS is above that of every pedigree in or next to the interval; -1 if below."""
        first = np.searchsorted(self._grid, interval[0], side="right") - 1
        means: list[float] = []
        for place in range(first, np.searchsorted(self._grid, interval[1]) + 1):
            if place in self._simulated:
                loci, sums, _ = self._simulated[place]
                weights = _weights(loci, firsts)
                kept = loci @ weights > 0
                means.extend(sums[kept] @ weights / (loci[kept] @ weights))
        fis, n = sample_fis(firsts), self._design.n
        # The margin is for the loci's own noise, and for simulated samples being smaller than the real ones.
        margin = 3 * max(fis.std(), n**-0.5) / np.sqrt(len(fis)) + 1 / n
        return int(fis.mean() > max(means, default=1) + margin) - int(
            fis.mean() < min(means, default=-1) - margin
        )

    def _last_accepted(self, walk: range, side: int, centre: float, firsts: Integers, share: float) -> float:
        """Where the `share` quantile of the simulated estimates passes the real one."""
        previous = None
        for place in walk:
            here, estimates = _even(self._grid[place]), self._estimates(place, firsts)
            excess = side * (np.quantile(estimates, share) - centre) if len(estimates) else -1.0
            if excess > 0:
                # Estimates pile up at 0 and 1, where interpolation alone would cross too early.
                crossings = [here - side * excess]
                if previous is not None:
                    crossings.append(here + (previous[0] - here) * excess / (excess - previous[1]))
                return side * float(max(side * crossing for crossing in crossings))
            previous = here, excess
        return float(side > 0)

    def _estimates(self, place: int, firsts: Integers) -> Floats:
        """The estimate from each pedigree that has loci like the data's, on the even scale."""
        if place not in self._simulated:
            self._simulated[place] = self._simulate(place)
        loci, _, logs = self._simulated[place]
        weights = _weights(loci, firsts)
        values, curves = self._scale.spline(self._grid, (weights @ logs)[loci @ weights > 0])
        return _even(values[curves.argmax(axis=1)])

    def _simulate(self, place: int) -> Simulated:
        value, (generations, n) = self._grid[place], (self._design.generations, self._design.n)
        hidden, rates = self._hidden(value), self._rates | {self._parameter: value}
        counts = simulate_samples(
            hidden.space, hidden.start, rates, generations, [n] * len(generations), hidden.replace,
            self._randoms[place],
        )  # fmt: skip
        varied = counts[:, :, 0, [0, 2]].max(axis=2) < n
        pedigrees, counts = np.nonzero(varied)[0], counts[varied].astype(np.int64)
        samples = self._samples.rank(counts)
        logs = self._alone[samples[:, 0]].astype(float)
        for date, gap in enumerate(np.diff(generations), 1):
            if gap == self._design.linked_gap:
                logs += self._following[samples[:, date - 1], samples[:, date]]
            else:
                logs += self._alone[samples[:, date]]
        cells, shape = pedigrees * (len(BANDS) + 1) + _band(counts[:, 0]), (PEDIGREES, len(BANDS) + 1)
        loci, fis, *by_rate = (
            np.bincount(cells, terms, shape[0] * shape[1]).reshape(shape)
            for terms in (None, sample_fis(counts[:, 0]), *logs.T)
        )
        return Simulated(loci, fis, np.stack(by_rate, axis=-1))

    def _tables(self, hidden: HiddenChain) -> tuple[Floats, Floats]:
        """The log-probability of each sample given its allele counts, and given each sample before it."""
        n, gap = self._design.n, self._design.linked_gap
        masses = np.maximum(sample_masses(hidden.space, hidden.start, n, hidden.replace), 1e-300)
        copies = allele_counts(self._samples.counts)[:, 1]
        following = np.empty(0)
        if gap:
            following = np.maximum(hidden.pair_table(n, gap), np.log(1e-300)) - np.log(masses)[:, None]
        return np.log(masses / np.bincount(copies, masses)[copies]), following.astype(np.float32)


def sample_fis(counts: Integers) -> Floats:
    """The F_IS of rows of aa, aA and AA that hold both alleles."""
    expected = allele_counts(counts).prod(axis=1)
    # One division of exact integers, so that equal fractions give the very same float.
    return (expected - 2 * counts.sum(axis=1) * counts[:, 1]) / expected


def _band(counts: Integers) -> Integers:
    alleles = allele_counts(counts)
    return np.searchsorted(BANDS, alleles.min(axis=1) / alleles.sum(axis=1))


def _weights(loci: Floats, firsts: Integers) -> Floats:
    """The weight of a simulated locus in each band, as if markers had been chosen like the real ones."""
    return np.bincount(_band(firsts), minlength=len(BANDS) + 1) / np.maximum(loci.mean(axis=0), 1)


def _even(rate: Floats | float) -> Floats:
    """A scale from 0 to 1 on which an estimate's error is about as large near 1 as elsewhere."""
    return 1 - np.sqrt(1 - np.asarray(rate))
