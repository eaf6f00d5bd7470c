"""The drift matrix of two alleles, whose products and solves take time in proportion to its size."""

from dataclasses import replace
from functools import partial

import numpy as np

from mamothnb.core.arrays import Floats, Integers, Positions
from mamothnb.core.limits import require_memory
from mamothnb.core.matrices.noise import Noise
from mamothnb.core.matrices.shortcuts import DirectSolver
from mamothnb.core.runtime import costs
from mamothnb.core.runtime.costs import Cost
from mamothnb.core.runtime.lazy import lazy
from mamothnb.genetics.counts import CountSpace
from mamothnb.genetics.operators.binomial import LogBinomial
from mamothnb.genetics.operators.latent_nodes import LatentNodes
from mamothnb.genetics.operators.multinomial import (
    KEEP_DENSE,
    LOG_ZERO,
    SIMULATE,
    DriftMatrix,
    Multinomial,
    Offspring,
    breed,
)
from mamothnb.genetics.operators.reduction import Reduction

#: Up to this many copies a sum of log-factorials is right to about 1e-10, and it is the faster formula.
PLAIN_FORMULA_UP_TO = 40_000
#: What the factors, the chain of their nodes and a solve take for each state.
BYTES_PER_STATE = 350


class LargeBinomial(Multinomial):
    """Entries from the formula that keeps its digits at any size."""

    entry_seconds = 3 * Multinomial.entry_seconds

    @lazy
    def _formula(self) -> LogBinomial:
        return LogBinomial(self.space.total)

    def _logs(self, copies: Integers, p: Floats, q: Floats) -> Floats:
        logs = self._formula(copies, p, q)
        if not (p.all() and q.all()):
            logs[((q == 0) & (copies > 0)) | ((p == 0) & (copies < self.space.total))] = LOG_ZERO
        return logs

    def logs(self, targets: Positions | None, pi: Floats) -> Floats:
        return self._logs(np.arange(self.space.size) if targets is None else targets, pi[:, :1], pi[:, 1:])

    def paired_logs(self, codes: Integers, pi: Floats) -> Floats:
        return self._logs(codes[1], *pi.T)


def _require_room(space: CountSpace) -> None:
    require_memory(
        BYTES_PER_STATE * space.size, f"The matrix-free operator for N = {space.total // 2:,}", SIMULATE
    )


def _latent_nodes(space: CountSpace, offspring: Offspring) -> LatentNodes:
    _require_room(space)
    pi = np.concatenate(list(breed(offspring, space.codes, space.total)))
    return LatentNodes(LogBinomial(space.total), pi)


class AlleleCountMatrix(DriftMatrix):
    """The states are the copies of the second allele. Every entry of a product has a small relative error."""

    def __init__(self, space: CountSpace, offspring: Offspring, *, symmetric: bool, positive: bool) -> None:
        formula = Multinomial if space.total <= PLAIN_FORMULA_UP_TO else LargeBinomial
        super().__init__(formula(space), offspring, symmetric=symmetric, positive=positive)

    @lazy
    def _reduction(self) -> Reduction | None:
        if self.size <= KEEP_DENSE:
            return None
        return Reduction(
            partial(_latent_nodes, self.space, self.offspring),
            self.size,
            nodes=int(9 * self.size**0.5) + 1000,
            height=400,
            pass_seconds=costs.FACTOR_STATE * self.size,
        )

    @lazy
    def _granted(self) -> None:
        # Memory is asked for once, since later the tables themselves take up what was free.
        _require_room(self.space)

    @property
    def cost(self) -> Cost:
        plain = super().cost
        return plain if self._reduction is None else replace(plain, product=2 * self._reduction.pass_seconds)

    @property
    def noise(self) -> Noise:
        return Noise() if self._reduction is None else Noise(2e-13)

    def require_products(self) -> None:
        _ = self._granted
        super().require_products()

    def direct_solver(self) -> DirectSolver | None:
        return self._reduction

    def mixture(self, pi: Floats, weights: Floats) -> Floats:
        if self._reduction is None:
            return super().mixture(pi, weights)
        factors = LatentNodes(LogBinomial(self.total), pi)
        return factors.to_states(factors.to_nodes(weights, forward=True), forward=True)

    def forward(self, vector: Floats) -> Floats:
        return super().forward(vector) if self._reduction is None else self._reduction.evolve(vector, 1)

    def backward(self, vector: Floats) -> Floats:
        if self._reduction is None:
            return super().backward(vector)
        return self._reduction.evolve(vector, 1, forward=False)
