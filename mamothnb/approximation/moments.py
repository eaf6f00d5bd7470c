"""Reweighting a column's kept entries so that they have the whole column's mean and covariance.

The least change that does so, in relative entropy, multiplies the entries p by ``exp(lam . f)``, where the
features f are a state's deviations from the wanted mean and covariance. lam minimises the convex function
``log sum(p exp(lam . f))``, which Newton's method does for many columns at once.
"""

import numpy as np

from mamothnb.core.arrays import Floats, Integers, Mask, Positions

MOST_STEPS = 40
#: The squared error of the moments, in standard deviations, at which they count as equal.
CONVERGED = 1e-18
#: This many feature values stay in the processor's cache.
BATCH_VALUES = 200_000


def column_moments(values: Floats, points: Floats) -> tuple[Floats, Floats]:
    """The mean and covariance of the points under each row of probabilities."""
    mean = values @ points
    covariance = [((points - own).T * row) @ (points - own) for row, own in zip(values, mean, strict=True)]
    return mean, np.array(covariance)


def tilt(
    values: Floats, rows: Positions, counts: Integers, points: Floats, mean: Floats, covariance: Floats
) -> Floats:
    """New values for consecutive columns of `counts` entries each. Row i has the coordinates `points[i]`."""
    dimensions, starts = points.shape[1], np.concatenate([[0], np.cumsum(counts)])
    width = max(BATCH_VALUES // (counts.max() * dimensions * (dimensions + 3) // 2), 1)
    result, by_axis = [], np.ascontiguousarray(points.T)
    for first in range(0, len(counts), width):
        part = slice(first, first + width)
        places = np.arange(counts[part].max())
        filled = places < counts[part, None]
        # Short columns are padded with their last entry, at no weight.
        entries = starts[:-1][part, None] + np.minimum(places, counts[part, None] - 1)
        features = _features(by_axis.take(rows[entries], axis=1), mean[part], covariance[part])
        weights = values[entries] * filled
        weights, inexact = _match(weights / weights.sum(axis=1, keepdims=True), features)
        if inexact.any():
            weights[inexact] = _match(weights[inexact], features[inexact, :dimensions])[0]
        result.append(weights[filled])
    return np.concatenate(result)


def _features(points: Floats, mean: Floats, covariance: Floats) -> Floats:
    """``[column, feature, entry]``, from ``points[coordinate, column, entry]``. The means come first."""
    dimensions = len(points)
    spread = np.sqrt(np.einsum("kii->ki", covariance))
    spread[spread < 1e-60] = 1
    correlation = covariance / spread[:, :, None] / spread[:, None, :]
    pairs = list(zip(*np.triu_indices(dimensions), strict=True))
    features = np.empty((points.shape[1], dimensions + len(pairs), points.shape[2]))
    for axis in range(dimensions):
        features[:, axis] = (points[axis] - mean[:, axis, None]) / spread[:, axis, None]
    for place, (one, other) in enumerate(pairs, start=dimensions):
        features[:, place] = features[:, one] * features[:, other] - correlation[:, one, other, None]
    return features


def _match(weights: Floats, features: Floats) -> tuple[Floats, Mask]:
    """Weights under which the features average 0, and the columns for which they do not.

    A column that cannot be matched is returned as it was.
    """
    result, inexact = weights.copy(), np.ones(len(weights), bool)
    # If there is a solution, the function being minimised stays above this.
    floor = np.log(weights.min(axis=1, where=weights > 0, initial=1)) - 1e-9
    active, level = np.arange(len(weights)), np.zeros(len(weights))
    for steps in range(MOST_STEPS):
        step, gain, left_over, rank = _newton_step(weights, features)
        if not steps:
            full_rank = rank
        # A falling rank means that the weights are collapsing onto an edge, in search of what is beyond it.
        sound = (rank >= full_rank[active]) & (level > floor[active])
        done = sound & (gain < CONVERGED)
        result[active[done]], inexact[active[done]] = weights[done], left_over[done]
        going = sound & ~done
        if not going.all():
            active, weights, features, step, level = (
                a[going] for a in (active, weights, features, step, level)
            )
        if not len(active):
            break
        weights, fall = _damped(weights, (step[:, None] @ features)[:, 0])
        level += fall
    return result, inexact


def _newton_step(weights: Floats, features: Floats) -> tuple[Floats, Floats, Mask, Integers]:
    """The step, the squared error that it can remove, whether any error is left, and the Hessian's rank."""
    gradient = (features @ weights[:, :, None])[:, :, 0]
    products = (features * weights[:, None]) @ features.transpose(0, 2, 1)
    hessian = products - gradient[:, :, None] * gradient[:, None]
    variance = np.einsum("kii->ki", hessian)
    # Features may be constant or dependent on the kept entries, so this is a scaled pseudo-inverse.
    varies = variance > 1e-13 * np.einsum("kii->ki", products) + 1e-280
    scale = varies / np.sqrt(np.where(varies, variance, 1))
    strengths, directions = np.linalg.eigh(hessian * scale[:, :, None] * scale[:, None])
    errors = ((gradient * scale)[:, None] @ directions)[:, 0]
    usable = strengths > 1e-11
    lengths = np.divide(errors, strengths, out=np.zeros_like(errors), where=usable)
    step = -scale * (directions @ lengths[:, :, None])[:, :, 0]
    return (
        step,
        (errors * lengths).sum(axis=1),
        (gradient**2).sum(axis=1) > 1e3 * CONVERGED,
        usable.sum(axis=1),
    )


def _damped(weights: Floats, exponents: Floats) -> tuple[Floats, Floats]:
    """The weights after as much of the step as lowers the function, and that change in it."""
    changed = weights * np.exp(np.clip(exponents, -200, 200))
    total = changed.sum(axis=1)
    for _ in range(60):
        worse = total > 1 + 1e-14
        if not worse.any():
            break
        exponents[worse] /= 2
        changed[worse] = weights[worse] * np.exp(np.clip(exponents[worse], -200, 200))
        total[worse] = changed[worse].sum(axis=1)
    changed /= total[:, None]
    return changed, np.log(total)
