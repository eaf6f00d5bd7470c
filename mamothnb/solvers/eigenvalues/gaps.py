"""The smallest gaps ``1 - |lam|`` of a whole chain. Its eigenvalues are those of its classes, each alone."""

import numpy as np

from mamothnb.core.arrays import Floats
from mamothnb.core.matrices.base import Matrix
from mamothnb.core.progress import tracked
from mamothnb.solvers.accuracy import EPSILON
from mamothnb.solvers.eigenvalues.search import slow_modes


def slowest_gaps(matrix: Matrix, count: int) -> tuple[Floats, Floats]:
    """The smallest values of 1 - |lam| after the first, and their errors."""
    single, steps = matrix.as_power()
    if steps > 1:
        gaps, errors = slowest_gaps(single, count)
        with np.errstate(divide="ignore"):
            lowest, middle = (
                -np.expm1(steps * np.log1p(-np.clip(each, 0, 1))) for each in (gaps - errors, gaps)
            )
        return middle, middle - lowest
    support = matrix.support
    lasting = sum(support.periods) - 1
    if lasting >= count:
        return np.zeros(count), np.zeros(count)
    labels = support.classes
    alone = np.bincount(labels)[labels] == 1
    gaps = np.zeros(len(support.closed_classes) - 1)
    if (passing := alone & ~support.recurrent).any():
        gaps = np.append(gaps, matrix.exits()[passing])
    errors = EPSILON * gaps
    for label in tracked(np.unique(labels[~alone]).tolist(), "Solving each class"):
        modes = slow_modes(matrix, labels == label, count - len(support.closed_classes) + 1, vectors=False)
        gaps, errors = np.append(gaps, modes.gaps), np.append(errors, modes.errors)
    order = np.argsort(gaps, kind="stable")[:count]
    # A mode of another class may belong further up than its rough value puts it.
    return gaps[order], np.maximum(errors[order], gaps[order] - np.sort(gaps - errors)[:count])
