"""Scaling the kept entries until every state's inflow and outflow are the original's.

Sinkhorn's iteration finds ``a[i] M[i, j] b[j]`` with given row and column sums, which is the least change in
relative entropy (Sinkhorn and Knopp 1967, Pacific Journal of Mathematics 21, 343-348). It is slow where
the chain is, so its steps are extrapolated (Anderson 1965, Journal of the ACM 12, 547-560).
"""

import numpy as np
from scipy import sparse

from mamothnb.approximation.balanced.flux import Flux
from mamothnb.core.arrays import Floats
from mamothnb.core.progress import progress

#: The largest relative error of an inflow that is aimed at, and the largest that is accepted.
GOAL, ACCEPTED = 1e-13, 1e-10
MOST_STEPS, REMEMBERED_STEPS = 600, 60


def balance(
    moves: sparse.csc_array, outflow: Floats, slack: Floats, flux: Flux
) -> tuple[Floats, Floats] | None:
    """The factors a and b, or None if these entries cannot carry the flux.

    `moves` has no diagonal, and `outflow` is the sum that each of its columns must have. `slack` is a part
    of the diagonal that is scaled along with them, so that staying can take up what moving cannot.
    """
    weights, fixed = flux.weights, flux.inflow > 0
    wanted = (flux.inflow + slack * weights)[fixed]
    shares, totals = wanted / (wanted.sum() or 1), outflow + slack
    # A flow far below the noise need only be right to a share of that noise.
    stakes = wanted / (wanted + flux.noise_level)
    rows, logs = np.ones(len(weights)), np.zeros(len(wanted))
    points: list[Floats] = []
    errors: list[Floats] = []
    best, since = np.inf, 0
    with progress("Balancing the flows") as advance, np.errstate(all="ignore"):
        for _ in range(MOST_STEPS):
            rows[fixed] = np.exp(logs)
            sums = moves.T @ rows + slack * rows
            columns = np.divide(totals, sums, out=np.ones(len(sums)), where=sums > 0)
            leaving = columns * weights
            error = np.log(wanted / (rows * (moves @ leaving + slack * leaving))[fixed])
            if not np.isfinite(error).all():
                break
            # A common factor of all rows changes nothing, and cannot mend the noise in their total.
            error -= shares @ error
            since += 1
            if (worst := np.abs(error * stakes).max(initial=0)) < best:
                since *= worst > best / 2
                best, result = worst, (rows.copy(), columns)
            if best < GOAL or (best < ACCEPTED and since > 10):
                break
            if worst > 10 * best or worst > 0.5 or len(points) > REMEMBERED_STEPS:
                points, errors = [], []
            points.append(logs + error)
            errors.append(error * stakes)
            logs = np.where(stakes > 1e-6, _extrapolate(np.array(points), np.array(errors)), points[-1])
            advance()
    return result if best < ACCEPTED else None


def _extrapolate(points: Floats, errors: Floats) -> Floats:
    """The combination of the last steps whose errors come nearest to cancelling."""
    changes = np.diff(errors, axis=0)
    lengths = np.maximum(np.linalg.norm(changes, axis=1), 1e-300)
    changes /= lengths[:, None]
    mix = np.linalg.solve(changes @ changes.T + 1e-12 * np.eye(len(changes)), changes @ errors[-1])
    return points[-1] - (mix / lengths) @ np.diff(points, axis=0)
