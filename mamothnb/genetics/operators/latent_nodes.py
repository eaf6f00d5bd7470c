"""Binomial sampling as two steps through about 9 sqrt(n) latent nodes, with no negative weight.

A source x with log-odds theta leads to y with probability ``Binomial(y; n, theta)``. For any scale a, draw
also ``t = y / a + a theta + e``, where e is standard normal. In the joint density the term ``y theta`` of the
binomial cancels that of the normal, so y depends on x only through t: the Hubbard-Stratonovich
transformation. With ``t = m / a + a eta``, for an integer m near the mode of y,

    B[y, t] = Binomial(y; n, eta) exp(-(y - m)**2 / (2 a**2)) / c(t),
    W[t, x] = c(t) Binomial(m; n, theta) / Binomial(m; n, eta) exp(-a**2 (theta - eta)**2 / 2) h / sqrt(2 pi),

and ``M = B W``, where c(t) makes B's columns sum to 1. The integral over t has become a sum over nodes that
are h apart. Since the integrand is a normal density, that changes every entry of M by the same tiny
*relative* amount, at most ``2 exp(-2 pi**2 / h**2)``, however far out in a tail it lies. Sources are divided
into zones, each with a scale near their standard deviation; then each source needs under 200 nodes before
its weights underflow, and W B is a banded stochastic matrix.

References: Hubbard (1959), Physical Review Letters 3, 77-78. Trefethen and Weideman (2014), SIAM Review 56,
385-458, for the error of the sum.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from mamothnb.core.arrays import Floats, Integers, Mask
from mamothnb.core.runtime.workers import batches, in_threads
from mamothnb.genetics.counts import ranges
from mamothnb.genetics.operators.binomial import LogBinomial
from mamothnb.solvers.banded_gth import Band
from mamothnb.solvers.subnormals import LIFT, lift_for, lowered

#: The h above, for an error of 2e-13. It and the scales are short binary fractions, so that eta is exact.
SPACING, SMALLEST_SCALE = 0.8125, 32
#: Weights below the exponential of this are at the end of the range of floats, and count as 0.
LOG_SMALLEST = -705.0
#: A source with larger log-odds than this is as good as certain of its next state.
CERTAIN = 680.0
#: A run of states has at most so many, so that its tables stay in the processor's cache, and spans at most
#: so many standard deviations, so that its states share most of their nodes.
RUN_STATES, RUN_DEVIATIONS = 512, 10
#: So many runs make one task for a thread.
BATCH = 16


class Panel(NamedTuple):
    """The weights between a run of states and some nodes. Their logarithms are a product of thin matrices."""

    nodes: slice
    by_node: Floats
    by_state: Floats

    def table(self) -> Floats:
        """The weights, with a row for each node."""
        logs = self.by_node @ self.by_state
        # The exponential is several times slower where it underflows, so those weights are cancelled instead.
        np.exp(np.maximum(logs, LOG_SMALLEST, out=logs), out=logs)
        return np.subtract(logs, np.exp(LOG_SMALLEST), out=logs)


class Run(NamedTuple):
    """Consecutive states, with their columns of W or their rows of B. The rows may meet several zones."""

    states: slice
    panels: list[Panel]


class Zone:
    """The nodes of one scale, for sources whose log-odds lie between the given pairs of bounds."""

    def __init__(self, binomial: LogBinomial, scale: float, lowest: Floats, highest: Floats) -> None:
        self.binomial, self.scale, trials = binomial, scale, binomial.trials
        first, last = self._node_numbers(lowest, -1), self._node_numbers(highest, 1)
        numbers = np.unique(ranges(first, last + 1))
        #: For each pair of bounds, the nodes that its sources use.
        self.starts, self.stops = numbers.searchsorted(first), numbers.searchsorted(last) + 1
        self.t = t = SPACING * numbers
        none, every = np.zeros_like(numbers), np.full_like(numbers, trials)
        self.m = _bisect(lambda y: y / scale + scale * np.log((y + 1) / (trials - y + 0.5)) >= t, none, every)
        self.eta = (t - self.m / scale) / scale
        self.p, self.q = expit(-self.eta), expit(self.eta)
        self.log_c = self._log_normalizers()
        nodes = np.arange(len(t))
        low = _bisect(lambda y: self.log_arrival(nodes, y) > LOG_SMALLEST, none, self.m)
        high = _bisect(lambda y: self.log_arrival(nodes, y) < LOG_SMALLEST, self.m, every)
        #: The first and the last state that each node leads to, both rising.
        self.low, self.high = np.minimum.accumulate(low[::-1])[::-1], np.maximum.accumulate(high)

    def _node_numbers(self, theta: Floats, side: int) -> Integers:
        """The last node on one side that has any weight, by Bernstein's inequality for t."""
        mean = self.binomial.trials * expit(theta)
        variance = 1 + mean * expit(-theta) / self.scale**2
        reach = np.sqrt(-2 * LOG_SMALLEST * variance) - 2 * LOG_SMALLEST / (3 * self.scale)
        return np.rint((mean / self.scale + self.scale * theta + side * reach) / SPACING).astype(np.int64)

    def _log_kernel(self, nodes: Integers, y: Integers) -> Floats:
        return self.binomial(y, self.p[nodes], self.q[nodes]) - ((y - self.m[nodes]) / self.scale) ** 2 / 2

    def _log_normalizers(self) -> Floats:
        """The logarithms of c. A wide column is so smooth that a sum over every few states is exact."""
        trials = self.binomial.trials
        variance = trials * self.p * self.q
        deviation = np.sqrt(variance / (1 + variance / self.scale**2))
        stride = np.maximum(deviation / 2.5, 1).astype(np.int64)
        y = self.m[:, None] + stride[:, None] * np.arange(-56, 57)
        logs = self._log_kernel(np.arange(len(y))[:, None], y.clip(0, trials))
        return np.log(stride * np.exp(logs.clip(LOG_SMALLEST)).sum(axis=1, where=(y >= 0) & (y <= trials)))

    def log_arrival(self, nodes: Integers, y: Integers) -> Floats:
        """The logarithms of ``B[y, nodes]``, pair by pair."""
        return self._log_kernel(nodes, y) - self.log_c[nodes]

    def log_departure(self, nodes: Integers, theta: Floats) -> Floats:
        """The logarithms of W for these nodes and sources with these log-odds, pair by pair."""
        own = self.log_c - self.binomial(self.m, self.p, self.q) + np.log(SPACING / np.sqrt(2 * np.pi))
        likelihood = self.binomial(self.m[nodes], expit(-theta), expit(theta))
        return own[nodes] + likelihood - (self.scale * (theta - self.eta[nodes])) ** 2 / 2


class LatentNodes:
    """The factors of ``M = B W`` for binomial columns with the probabilities `pi`, a row for each source."""

    def __init__(self, binomial: LogBinomial, pi: Floats) -> None:
        trials = binomial.trials
        with np.errstate(divide="ignore", over="ignore"):
            theta = np.log(pi[:, 1] / pi[:, 0])
        zone_of, scale_of, source_cuts = _zones(trials, pi, theta)
        target_cuts = _target_cuts(trials)
        if len(pi) == trials + 1:
            # The chain of the nodes passes through the states run by run, so both factors need the same runs.
            source_cuts = target_cuts = source_cuts | target_cuts
        sources, targets = _bounds(source_cuts), _bounds(target_cuts)
        self._leaving = [Run(states, []) for states in _stretches(np.diff(sources))]
        self._arriving = [Run(states, []) for states in _stretches(np.diff(targets))]
        lowest, highest = np.minimum.reduceat(theta, sources[:-1]), np.maximum.reduceat(theta, sources[:-1])
        self.size, zone_of = 0, zone_of[sources[:-1]]
        for label in np.unique(zone_of):
            runs = np.flatnonzero(zone_of == label)
            if abs(lowest[runs[0]]) > CERTAIN:
                self._add_certain(runs, self._arriving[0 if label < 0 else -1])
                continue
            zone = Zone(binomial, scale_of[sources[runs[0]]], lowest[runs], highest[runs])
            spans = sources[runs], sources[runs + 1], zone.starts, zone.stops
            panels = self._panels(zone, zone.log_departure, theta, zone.scale, *spans)
            for run, panel in zip(runs, panels, strict=True):
                self._leaving[run].panels.append(panel)
            first, last = zone.high.searchsorted(targets[:-1]), zone.low.searchsorted(targets[1:])
            runs = np.flatnonzero(first < last)
            spans = targets[runs], targets[runs + 1], first[runs], last[runs]
            panels = self._panels(zone, zone.log_arrival, np.arange(trials + 1), 1 / zone.scale, *spans)
            for run, panel in zip(runs, panels, strict=True):
                self._arriving[run].panels.append(panel)
            self.size += len(zone.t)

    def _add_certain(self, sources: Integers, end: Run) -> None:
        """One node for the runs of sources that lose an allele for certain."""
        for run in [*(self._leaving[number] for number in sources), end]:
            no_logs = np.zeros((1, run.states.stop - run.states.start))
            run.panels.append(Panel(slice(self.size, self.size + 1), np.zeros((1, 1)), no_logs))
        self.size += 1

    def _panels(
        self,
        zone: Zone,
        log_weight: Callable[[Integers, Floats], Floats],
        coordinate: Floats,
        slope: float,
        *spans: Integers,
    ) -> list[Panel]:
        """A panel for each span of states and of nodes.

        A logarithm is a term for the node, one for the state, and ``slope * t * coordinate``. So the exact
        formula is needed only for a middle state and for its heaviest node, and all terms stay small.
        """
        starts, stops, first, last = spans
        nodes, states = ranges(first, last), ranges(starts, stops)
        own_nodes, own_states = _stretches(last - first), _stretches(stops - starts)
        middle = coordinate[(starts + stops) // 2]
        by_node = log_weight(nodes, middle.repeat(last - first))
        heaviest = first + [by_node[own].argmax() for own in own_nodes]
        by_state = log_weight(heaviest.repeat(stops - starts), coordinate[states])
        by_state -= log_weight(heaviest, middle).repeat(stops - starts)
        t = slope * (zone.t[nodes] - zone.t[heaviest].repeat(last - first))
        offsets = coordinate[states] - middle.repeat(stops - starts)
        left = np.column_stack([by_node, t, np.ones(len(t))])
        right = np.array([np.ones(len(states)), offsets, by_state])
        return [
            Panel(slice(start, start + rows.stop - rows.start), left[rows], right[:, columns])
            for start, rows, columns in zip((self.size + first).tolist(), own_nodes, own_states, strict=True)
        ]

    def to_nodes(self, vector: Floats, *, forward: bool) -> Floats:
        """``W @ vector``, or else ``B.T @ vector``."""
        vector = vector * (lift := lift_for(vector))

        def gather(runs: Sequence[Run]) -> Floats:
            result = np.zeros(self.size)
            for run in runs:
                for panel in run.panels:
                    result[panel.nodes] += panel.table() @ vector[run.states]
            return result

        needed = [run for run in (self._leaving if forward else self._arriving) if vector[run.states].any()]
        return lowered(
            sum(in_threads(gather, batches(needed, BATCH), "Multiplying"), np.zeros(self.size)), lift
        )

    def to_states(self, values: Floats, *, forward: bool) -> Floats:
        """``B @ values``, or else ``W.T @ values``."""
        values = values * (lift := lift_for(values))

        def spread(runs: Sequence[Run]) -> Floats:
            parts = [np.zeros(run.states.stop - run.states.start) for run in runs]
            for run, part in zip(runs, parts, strict=True):
                for panel in run.panels:
                    if values[panel.nodes].any():
                        part += values[panel.nodes] @ panel.table()
            return np.concatenate(parts)

        tasks = batches(self._arriving if forward else self._leaving, BATCH)
        return lowered(np.concatenate(list(in_threads(spread, tasks, "Multiplying"))), lift)

    def reduce(self, inside: Mask) -> Band:
        """The chain of the nodes, in which passing through a state that is not `inside` is leaving."""

        def passages(pairs: Sequence[tuple[Run, Panel]]) -> list[tuple[slice, slice, Floats]]:
            found = []
            for run, onward in pairs:
                leaving = onward.table()
                leaving *= LIFT * inside[run.states]
                found += [
                    (onward.nodes, panel.nodes, lowered(leaving @ panel.table().T)) for panel in run.panels
                ]
            return found

        pairs = zip(self._arriving, self._leaving, strict=True)
        needed = [(run, leaving.panels[0]) for run, leaving in pairs if inside[run.states].any()]
        first, last = np.arange(self.size), np.arange(self.size)
        for run, onward in needed:
            for panel in run.panels:
                first[panel.nodes] = np.minimum(first[panel.nodes], onward.nodes.start)
                last[panel.nodes] = np.maximum(last[panel.nodes], onward.nodes.stop - 1)
        band = Band.zeros(first, last)
        for blocks in in_threads(passages, batches(needed, BATCH), "Reducing the chain"):
            for block in blocks:
                band.add(*block)
        band.leak = self.to_nodes(1.0 * ~inside, forward=False)
        return band


def _stretches(lengths: Integers) -> list[slice]:
    """Consecutive slices of these lengths."""
    return [slice(*ends) for ends in pairwise([0, *np.cumsum(lengths).tolist()])]


def _zones(trials: int, pi: Floats, theta: Floats) -> tuple[Integers, Floats, Mask]:
    """Each source's zone, numbered from left to right, and its scale; and after which sources a run ends."""
    level = np.rint(np.log2(np.maximum(trials * pi[:, 0] * pi[:, 1], SMALLEST_SCALE**2)) / 2)
    scale, certain = np.exp2(level), np.abs(theta) > CERTAIN
    zone = (np.sign(theta) * np.where(certain, 100, level.max() - level)).astype(np.int8)
    # This rises by about 2 in a standard deviation.
    t = trials * pi[:, 1] / scale + scale * theta.clip(-CERTAIN, CERTAIN)
    return zone, scale, (np.diff(zone) != 0) | (np.diff(np.floor(t / (2 * RUN_DEVIATIONS))) != 0)


def _target_cuts(trials: int) -> Mask:
    """After which targets a run ends. The first and the last stand alone."""
    deviations = 2 * np.sqrt(trials) * np.arcsin(np.sqrt(np.arange(trials + 1) / trials))
    cuts = np.diff(np.floor(deviations / RUN_DEVIATIONS)) != 0
    cuts[[0, -1]] = True
    return cuts


def _bounds(cuts: Mask) -> Integers:
    """Where the runs start, and where the last ends, once the long ones are divided evenly."""
    ends = np.flatnonzero(np.concatenate([[True], cuts, [True]]))
    pieces = -(-np.diff(ends) // RUN_STATES)
    return np.interp(np.arange(pieces.sum() + 1), np.append(0, np.cumsum(pieces)), ends).astype(np.int64)


def _bisect(holds: Callable[[Integers], Mask], low: Integers, high: Integers) -> Integers:
    """In each range the first integer from which a condition holds, or else the last."""
    while (low < high).any():
        middle = (low + high) // 2
        found = holds(middle)
        low, high = np.where(found, low, np.minimum(middle + 1, high)), np.where(found, middle, high)
    return low
