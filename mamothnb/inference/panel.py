"""The likelihood of a chain that was observed at uneven times, and its maximum.

A pair of observations from j to i, g steps apart, has the probability (P^g)[i, j]. Where all gaps are whole,
P may be any stochastic matrix. Otherwise it is exp(Q) for a generator Q (Kalbfleisch and Lawless 1985), and
with a rate r above all of Q's, R = I + Q / r is stochastic and P^g = sum over k of Poisson(k; r g) R^k. So
in both cases a pair's probability is a known mixture of the powers of one stochastic matrix R:

    L(R) = sum over pairs of w log(sum over k of m_k (R^k)[i, j]).

L is maximised by L-BFGS over the square roots of the expected counts, in which its curvature is nearly the
same in all directions, and in which a probability can reach 0. It may have several maxima, so the search has
several starts.

Kalbfleisch, J. D. and Lawless, J. F. (1985). The analysis of panel data under a Markov assumption. Journal of
the American Statistical Association 80, 863-871.
"""

from dataclasses import dataclass

import numpy as np
import scipy  # It loads scipy.stats, which takes most of a second, only when that is used.
from scipy import optimize, sparse

from mamothnb.core.arrays import Floats
from mamothnb.core.errors import ConvergenceError, GuessWarning, PrecisionWarning, warn
from mamothnb.core.limits import require_memory, require_time
from mamothnb.core.matrices.rates import exponential
from mamothnb.core.observations import Pairs
from mamothnb.core.progress import progress
from mamothnb.core.runtime import costs

RANDOM_STARTS = 4
#: About how often a search evaluates the likelihood, and how often it may.
USUAL_EVALUATIONS, MOST_EVALUATIONS = 100, 20_000
#: A transition that is expected less often than this in all the data has the probability 0.
NEVER = 1e-6
#: Rates are sought up to this many jumps in a typical gap.
MOST_JUMPS = 32


class PanelLikelihood:
    """L for the distinct kinds of pair. Pseudo-counts are further pairs, one step apart."""

    def __init__(self, pairs: Pairs, prior: sparse.csc_array, rate: float | None = None) -> None:
        self.size, self.rate = prior.shape[0], rate
        pseudo, cells = prior.tocoo(), self.size**2
        lengths, length_of = np.unique(np.append(pairs.gaps, np.ones(pseudo.nnz)), return_inverse=True)
        cell_of = np.append(pairs.targets, pseudo.row) * self.size + np.append(pairs.sources, pseudo.col)
        kinds, self.kind_of = np.unique(length_of * cells + cell_of, return_inverse=True)
        self.pseudo_counts = pseudo.data
        self.gaps, self.cells = lengths[kinds // cells], kinds % cells
        self.longest = int(
            lengths[-1] if rate is None else scipy.stats.poisson.isf(1e-14, rate * lengths[-1])
        )
        terms = len(kinds) * (1 if rate is None else self.longest + 1)
        #: The time of one evaluation.
        self.seconds = (
            self.longest * (costs.CALL + 3 * self.size**3 * costs.DENSE_MULTIPLY_ADD)
            + 2 * terms * costs.SPARSE_PRODUCT_ENTRY
        )
        work = f"Fitting {self.size:,} states to gaps of up to {lengths[-1]:,.0f} steps"
        way_out = "Pass a longer step=, or use fewer states."
        require_memory(40 * (self.longest + 25) * cells + 50 * terms, work, way_out)
        require_time((RANDOM_STARTS + 2) * USUAL_EVALUATIONS * self.seconds, work, way_out)
        if rate is None:
            kind, power, share = np.arange(len(kinds)), self.gaps.astype(np.int64), np.ones(len(kinds))
        else:
            shares = scipy.stats.poisson.pmf(np.arange(self.longest + 1), rate * self.gaps[:, None])
            kind, power = np.nonzero(shares > 1e-18)
            share = shares[kind, power]
        self._mixture = sparse.csr_array(
            (share, (kind, power * cells + self.cells[kind])), shape=(len(kinds), (self.longest + 1) * cells)
        )
        self._transposed = self._mixture.T
        moved = self.cells[self.cells // self.size != self.cells % self.size]
        #: The entries that may be positive: a state that is never seen to leave is absorbing.
        self._free = np.isin(np.arange(self.size), moved % self.size) | np.eye(self.size, dtype=bool)

    def tally(self, weights: Floats, *, with_prior: bool = True) -> Floats:
        """The weight of each kind, from those of the pairs."""
        return np.bincount(self.kind_of, np.append(weights, self.pseudo_counts * with_prior))

    def transition_matrix(self, jumps: Floats) -> Floats:
        """P, from R."""
        return jumps if self.rate is None else exponential(jumps * (1 - np.eye(self.size)), self.rate)

    def evaluate(self, jumps: Floats, weights: Floats) -> tuple[float, Floats]:
        """L and its gradient, which comes from going back through the products that made the powers."""
        powers = np.empty((self.longest + 1, self.size, self.size))
        powers[0] = np.eye(self.size)
        for power in range(self.longest):
            np.dot(jumps, powers[power], out=powers[power + 1])
        probabilities = np.maximum(self._mixture @ powers.ravel(), 1e-150)
        slopes = (self._transposed @ (weights / probabilities)).reshape(powers.shape)
        for power in range(self.longest - 1, 0, -1):
            slopes[power] += np.dot(jumps.T, slopes[power + 1])
        return float(weights @ np.log(probabilities)), np.tensordot(slopes[1:], powers[:-1], ([0, 2], [0, 2]))

    def climb(self, start: Floats, weights: Floats, precision: float = 1e-14) -> Floats:
        """The R at the maximum that is reached from a start."""
        steps = weights * self.gaps * (self.rate or 1)
        visits = np.bincount(self.cells % self.size, steps, self.size) + 1e-3 * steps.sum() / self.size

        def descent(flat: Floats) -> tuple[float, Floats]:
            advance()
            roots = flat.reshape(self.size, self.size)
            totals = (roots**2).sum(axis=0)
            jumps = roots**2 / totals
            value, slope = self.evaluate(jumps, weights)
            return -value, (2 * roots / totals * ((slope * jumps).sum(axis=0) - slope)).ravel()

        # A root that starts at 0 has no slope, and would stay there.
        roots = np.sqrt(start * visits + 0.01 * np.minimum(visits, 1)) * self._free
        options = {"ftol": precision, "gtol": 1e-8, "maxfun": MOST_EVALUATIONS, "maxiter": MOST_EVALUATIONS}
        with progress("Maximising the likelihood") as advance:
            found = optimize.minimize(descent, roots.ravel(), jac=True, method="L-BFGS-B", options=options)
        if found.status == 1:
            raise ConvergenceError(
                "The likelihood is too flat for its maximum to be found. Pass a longer step= or a prior=."
            )
        jumps = found.x.reshape(self.size, self.size) ** 2
        jumps[jumps / jumps.sum(axis=0) * visits < NEVER * min(weights[weights > 0].min(), 1)] = 0
        return jumps / jumps.sum(axis=0)

    def starts(self, weights: Floats) -> list[Floats]:
        """The counts slowed down to one step, the counts as they are, and a few arbitrary matrices."""
        identity = np.eye(self.size)
        counts = np.bincount(self.cells, weights, self.size**2).reshape(identity.shape) + 1e-9 * identity
        crude = counts / counts.sum(axis=0)
        steps = max(np.average(self.gaps, weights=weights) * (self.rate or 1), 1.1)
        arbitrary = np.random.default_rng(0).dirichlet(np.ones(self.size), (RANDOM_STARTS, self.size))
        return [identity + (crude - identity) / steps, crude, *arbitrary.transpose(0, 2, 1)]


@dataclass(frozen=True)
class Maximum:
    """The best R that was found."""

    likelihood: PanelLikelihood
    jumps: Floats
    #: Another P that is as likely, if one was found.
    rival: Floats | None


def maximize(pairs: Pairs, prior: sparse.csc_array) -> Maximum:
    """Search for the maximum; with gaps that are not whole, under ever higher bounds on the rates."""
    if pairs.are_whole_steps:
        return _best(PanelLikelihood(pairs, prior), pairs)
    for jumps in (2, 8, MOST_JUMPS):
        found = _best(PanelLikelihood(pairs, prior, jumps / float(np.median(pairs.gaps))), pairs)
        # Resampled data need room for rates that are higher still.
        if found.jumps.diagonal().min() > 0.5:
            break
    return found


def _best(likelihood: PanelLikelihood, pairs: Pairs) -> Maximum:
    weights = likelihood.tally(pairs.weights)
    ends = [likelihood.climb(start, weights) for start in likelihood.starts(weights)]
    values = [likelihood.evaluate(jumps, weights)[0] for jumps in ends]
    tied = [jumps for jumps, value in zip(ends, values, strict=True) if value > max(values) - 1e-5]
    matrices = [likelihood.transition_matrix(jumps) for jumps in tied]
    rivals = [matrix for matrix in matrices if np.abs(matrix - matrices[0]).max() > 0.02]
    return Maximum(likelihood, tied[0], rivals[0] if rivals else None)


def warn_if_undetermined(found: Maximum) -> None:
    """Say so where the data do not pin the chain down."""
    likelihood = found.likelihood
    common = int(np.gcd.reduce(likelihood.gaps.astype(np.int64))) if likelihood.rate is None else 1
    if common > 1 or found.rival is not None:
        cause = f"Every gap is a multiple of {common} steps" if common > 1 else "Too few gaps are short"
        warn(
            f"{cause}, so the data do not settle what happens in one step: other chains can fit as well as "
            "this one. Pass a longer step=, or a prior=.",
            GuessWarning,
        )
    elif likelihood.rate is not None and found.jumps.diagonal().min() < 0.01:
        warn(
            "Some state is left too quickly for these gaps to show its rate, or the process does not run in "
            'continuous time. Compare the log-likelihood with that of gaps="round".',
            PrecisionWarning,
        )
