"""Mixtures of three-genotype columns whose parameters lie on a grid.

A column is ``Binomial(t; N, u) * Binomial(AA; t, r)``, with t = aA + AA, u = pi_aA + pi_AA and r = pi_AA / u.
States are ordered by t and then by AA. Both parameters are held as angles, u = sin(angle / 2) ** 2, in which
a binomial is about 1 / sqrt(N) wide everywhere, and which keep the precision of both u and 1 - u.

Reference: Anscombe (1948), Biometrika 35, 246-254, for the angular transformation.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from mamothnb.core.arrays import Floats, Mask
from mamothnb.core.progress import tracked

#: This many values of t share one table of the second binomial.
BAND = 16
#: Values of the first binomial below this are left out.
NEGLIGIBLE = 1e-22


def angles(pi: Floats) -> tuple[Floats, Floats]:
    """The angles of u and r for rows of offspring probabilities."""
    return 2 * np.arctan2(np.sqrt(pi[:, 1] + pi[:, 2]), np.sqrt(pi[:, 0])), 2 * np.arctan2(
        np.sqrt(pi[:, 2]), np.sqrt(pi[:, 1])
    )


def binomials(trials: int, nodes: Floats) -> Floats:
    """``[k, node]``: the probability of k successes. The nodes are angles strictly between 0 and pi."""
    count = np.arange(trials + 1.0)
    log_ways = gammaln(trials + 1) - gammaln(count + 1) - gammaln(trials - count + 1)
    by_node = np.array([2 * np.log(np.sin(nodes / 2)), 2 * np.log(np.cos(nodes / 2)), np.ones(len(nodes))])
    logs = np.column_stack([count, trials - count, log_ways]) @ by_node
    table = np.exp(logs, out=np.zeros_like(logs), where=logs > -450)
    # The logarithms of the factorials are good to only about 1e-12 at N = 1000, so the sums are restored.
    table /= table.sum(axis=0)
    return table


class Band(NamedTuple):
    """The states with up to `BAND` consecutive values of t, as rows of a padded array."""

    states: slice
    #: The nodes of u and of r that matter here.
    u: slice
    r: slice
    #: ``[row, u node]``: the first binomial.
    first: Floats
    #: ``[AA, r node]``: the second binomial, for the band's largest t.
    second: Floats
    #: For a smaller t, the second binomial is that table times ``by_node[row, r node] * by_state[state]``.
    by_node: Floats
    by_state: Floats
    #: Which cells of the padded array are states.
    filled: Mask


class Mixture:
    """The linear map from weights on the grid of nodes to the sum of their columns, and its transpose.

    `used` marks the nodes that can have weight.
    """

    def __init__(self, total: int, nodes: Floats, used: Mask, negligible: float = NEGLIGIBLE) -> None:
        self.shape, self.size = used.shape, (total + 1) * (total + 2) // 2
        first = binomials(total, nodes)
        self.bands = []
        for low in tracked(range(0, total + 1, BAND), "Preparing the operator"):
            t = np.arange(low, min(low + BAND, total + 1))
            u = _span((first[t].max(axis=0) > negligible) & used.any(axis=1))
            r = _span(np.asarray(used[u].any(axis=0)))
            count = np.arange(t[-1] + 1)
            # C(t - 1, k) / C(t, k) = (t - k) / t, multiplied up from the largest t.
            shrink = np.maximum(t[1:, None] - count, 0) / t[1:, None]
            ratios = np.cumprod(np.vstack([shrink, np.ones(len(count))])[::-1], axis=0)[::-1]
            filled = count <= t[:, None]
            self.bands.append(
                Band(
                    states=slice(low * (low + 1) // 2, (t[-1] + 1) * (t[-1] + 2) // 2),
                    u=u,
                    r=r,
                    first=np.where(first[t, u] > negligible, first[t, u], 0),
                    second=binomials(t[-1], nodes[r]),
                    by_node=np.cos(nodes[r] / 2) ** (2.0 * (t - t[-1])[:, None]),
                    by_state=ratios[filled],
                    filled=filled,
                )
            )

    def forward(self, weights: Floats) -> Floats:
        """A value for each state, from weights on the grid."""
        result = np.empty(self.size)
        for band in self.bands:
            padded = ((band.first @ weights[band.u, band.r]) * band.by_node) @ band.second.T
            np.multiply(padded[band.filled], band.by_state, out=result[band.states])
        return result

    def backward(self, values: Floats) -> Floats:
        """Each used node's expectation of the values, or of each row of them."""
        result = np.zeros(values.shape[:-1] + self.shape)
        for band in self.bands:
            padded = np.zeros(values.shape[:-1] + band.filled.shape)
            padded[..., band.filled] = values[..., band.states] * band.by_state
            result[..., band.u, band.r] += band.first.T @ ((padded @ band.second) * band.by_node)
        return result


def _span(mask: Mask) -> slice:
    """The shortest slice that holds every True."""
    places = np.flatnonzero(mask)
    return slice(places[0], places[-1] + 1) if len(places) else slice(0, 0)
