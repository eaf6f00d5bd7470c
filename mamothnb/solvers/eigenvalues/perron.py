"""The Perron vector of the transitions Q among surviving states: ``Q x = lam x`` with x >= 0.

Inverse iteration with the fundamental matrix only adds, so it gets tiny entries and a tiny ``1 - lam`` right.
It is slow where the next eigenvalue is about as far from 1, as under a drift. Arnoldi's method then speeds
it up, or `noda` takes over.

If the states form several classes, the limit lives on the slowest ones that lead to no other as slow, and on
all that follows from them.

References
----------
Darroch and Seneta (1965), Journal of Applied Probability 2, 88-100.
Van Doorn and Pollett (2008), Linear Algebra and its Applications 429, 2527-2538.
"""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from mamothnb.core.arrays import TIE, Floats, Mask
from mamothnb.core.errors import ConvergenceError, InputError, TooLargeError
from mamothnb.core.limits import fits
from mamothnb.core.matrices.base import Matrix
from mamothnb.core.matrices.support import Support
from mamothnb.core.progress import progress, tracked
from mamothnb.core.runtime import costs
from mamothnb.solvers.accuracy import TOLERANCE, UNDERFLOW, Estimate, relative_size
from mamothnb.solvers.eigenvalues.arnoldi import arnoldi
from mamothnb.solvers.eigenvalues.balancing import balance
from mamothnb.solvers.eigenvalues.block import BYTES_PER_ENTRY
from mamothnb.solvers.eigenvalues.noda import SETTLED, UNSETTLED, WORK, perron_vector
from mamothnb.solvers.eigenvalues.search import SMALL, slow_modes
from mamothnb.solvers.elimination import dense_among, dense_seconds, sparse_among
from mamothnb.solvers.method import System, ask_system, direct_methods
from mamothnb.solvers.sparse_gth import without_diagonal
from mamothnb.solvers.sparse_lu import factorize

ROUNDS = 60


@dataclass(frozen=True, kw_only=True)
class Survivors(Estimate):
    """A quasi-stationary distribution."""

    #: The share of the survivors that is lost in each step, 1 - lam.
    rate: float


def stopped_outside(support: Support, inside: Mask) -> Support:
    """The possible transitions if runs end in the first state that is not inside."""
    ends, groups = np.flatnonzero(~inside), support.reach.shape[0]
    group = support.group.astype(np.intp)
    group[ends] = groups + np.arange(len(ends))
    loops = sparse.csr_array(
        (np.ones(len(ends), bool), ends, np.arange(len(ends) + 1)), (len(ends), support.size)
    )
    return Support(group, sparse.vstack([support.reach.astype(bool), loops], format="csr"))


def survivors(matrix: Matrix, inside: Mask, method: str = "auto") -> Survivors:
    """The limit from a uniform start on the states `inside`, which can all leave."""
    if quotient := matrix.quotient(inside):
        found = _limit(quotient.matrix, inside[quotient.representatives], quotient.sizes, method)
        return found.divided_within(quotient)
    return _limit(matrix, inside, np.ones(matrix.size), method)


def _limit(matrix: Matrix, inside: Mask, start: Floats, method: str) -> Survivors:
    support = stopped_outside(matrix.support, inside)
    labels, sizes = support.classes, np.bincount(support.classes)
    if sizes[labels[inside]].max() == 1 and not matrix.diagonal()[inside].any():
        raise InputError(
            "No run survives for long: no state outside the absorbing ones can be visited twice. "
            "Use mm.evolve for the distribution after a given number of steps."
        )
    if len(np.unique(labels[inside])) == 1:
        return _simple(matrix, inside, method, irreducible=True)
    rates = np.where(inside, matrix.exits(), np.inf)
    for label in tracked(np.unique(labels[inside & (sizes[labels] > 1)]).tolist(), "Solving each class"):
        rates[labels == label] = _simple(matrix, labels == label, method, irreducible=True).rate
    slowest = rates <= rates.min() * (1 + 10 * TIE)
    last = slowest & ~np.isin(labels, labels[_leads_to_another(support, slowest)])
    lasting = support.reachable_from(last) & inside
    if len(np.unique(labels[last])) == 1:
        return _simple(matrix, lasting, method, irreducible=np.array_equal(lasting, last))
    found = ask_system(
        matrix, inside, lambda system: _iterate(matrix, inside, system, start * inside), method
    )
    if found.doubtful and _can_store(matrix, inside):
        values = _among_ties(matrix, inside, start, rates.min())
        return _result(matrix, lasting, values * lasting, rates.min(), TOLERANCE)
    return _require_settled(found).with_values(found.values * lasting)


def _leads_to_another(support: Support, chosen: Mask) -> Mask:
    """The states with a step out of their class towards a chosen state."""
    labels, reach = support.classes, support.reach
    ends, on_the_way = labels[reach.indices], support.leading_to(chosen)[reach.indices]
    lowest = np.minimum.reduceat(np.where(on_the_way, ends, labels.max()), reach.indptr[:-1])
    highest = np.maximum.reduceat(np.where(on_the_way, ends, 0), reach.indptr[:-1])
    return (lowest[support.group] < labels) | (highest[support.group] > labels)


def _can_store(matrix: Matrix, inside: Mask) -> bool:
    """Whether the transitions can be held and eliminated a dozen times."""
    size = int(inside.sum())
    affordable = fits(BYTES_PER_ENTRY * size**2) and dense_seconds(matrix, size) < costs.SPARSE_WAIT
    return matrix.csc is not None or affordable


def _stored(matrix: Matrix, inside: Mask) -> sparse.csc_array:
    """Q, with a last row and column for all that is outside."""
    if matrix.csc is not None:
        return sparse_among(matrix.csc, np.flatnonzero(inside), ~inside)
    return sparse.csc_array(dense_among(matrix, np.flatnonzero(inside), ~inside))


def _result(matrix: Matrix, inside: Mask, values: Floats, rate: float, error: float) -> Survivors:
    values = values / values.sum()
    onward = inside * matrix.forward(values)
    residual = relative_size(onward - onward.sum() * values, onward, 1)
    return Survivors(values, "gth", residual, relative_error=error, rate=float(rate))


def _require_settled(found: Survivors) -> Survivors:
    if found.doubtful:
        raise ConvergenceError(UNSETTLED)
    return found


def _simple(matrix: Matrix, inside: Mask, method: str, *, irreducible: bool) -> Survivors:
    """The Perron vector where it is positive and the only one."""

    size = int(inside.sum())

    def ask(system: System) -> Survivors:
        if not system.is_direct:
            start = 1.0 * inside
            if irreducible:
                # Each solve is costly, and a good start saves nearly all of them.
                with suppress(ConvergenceError, TooLargeError):
                    right = slow_modes(matrix, inside, 1, vectors=size <= SMALL).right
                    start = np.abs(right[:, 0]) if len(right) else start
            return _iterate(matrix, inside, system, start)
        # Where elimination is cheap, Noda's iteration is the better way to speed things up.
        jump = direct_methods(matrix, size)[-1].seconds > costs.BRIEF_WAIT or (
            matrix.csc is None and size > SMALL
        )
        found = _iterate(matrix, inside, system, 1.0 * inside, may_jump=jump)
        if not found.doubtful:
            # Parts that hardly communicate keep the shares that they start with, which another start shows.
            start = found.values * np.random.default_rng(0).uniform(0.5, 1.5, matrix.size)
            again = _iterate(matrix, inside, system, start, 10 * SETTLED, may_jump=jump)
            found = replace(found, doubtful=bool(np.abs(again.values - found.values).sum() > TOLERANCE / 10))
        # Far tails that are still moving are worth a dozen eliminations only if those are cheap.
        if (found.doubtful or (found.noise_level and (matrix.csc is not None or not jump))) and _can_store(
            matrix, inside
        ):
            return _by_noda(matrix, inside, system, found, irreducible)
        return found

    return _require_settled(ask_system(matrix, inside, ask, method))


def _iterate(
    matrix: Matrix,
    inside: Mask,
    system: System,
    start: Floats,
    settled: float = SETTLED,
    *,
    may_jump: bool = False,
) -> Survivors:
    """Inverse iteration. The result is `doubtful` if even its bulk has not settled."""
    jumps = system.is_direct and may_jump
    values, rate, change, ratio = start / start.sum(), 0.0, np.inf, 0.0
    with progress(WORK) as advance:
        for done in range(ROUNDS * (3 if jumps else 1)):
            if jumps and done >= 30 and done % 10 == 0:
                values, ratio = _jump(system, inside, values)
            # A plain step does more than a solve to part the eigenvalues where they are all small.
            before = inside * np.abs(matrix.forward(values)) if rate > 0.1 else values
            visits = system.visits(before / (before.sum() or 1), checked=False)
            rate = float(1 / max(visits.values.sum(), 1))
            before, values = values, np.abs(visits.values) * rate
            changes, earlier = np.abs(values - before), change
            change = changes.sum()
            moving = changes > settled * values + UNDERFLOW
            advance()
            if not moving.any() if system.is_direct else change < 1e-9 + 2 * visits.relative_error:
                break
    # The changes still to come are taken to be a geometric series.
    to_come = 10 / (1 - max(min(change / earlier, 0.99) if earlier else 0, ratio))
    noise = to_come * changes[moving].max(initial=0) + rate * visits.noise_level
    found = _result(
        matrix,
        inside,
        values + (values.sum() == 0),
        rate,
        visits.relative_error + max(to_come, 100) * settled,
    )
    doubtful = to_come * change > TOLERANCE or not found.residual <= TOLERANCE or not values.any()
    return replace(found, method=visits.method, noise_level=float(noise), doubtful=bool(doubtful))


def _jump(system: System, inside: Mask, values: Floats) -> tuple[Floats, float]:
    """A better vector by Arnoldi's method, and the ratio by which plain steps converge.

    It works on the factors by which the entries change, so that it improves the tiny ones too.
    """
    scale = np.maximum(values, UNDERFLOW)
    unit = system.visits(values, checked=False).values.sum()
    run = arnoldi(
        lambda x: system.visits(scale * x, checked=False).values / scale / unit, inside * values / scale, 30
    )
    times, coefficients, _ = run.ritz_pairs()
    order = np.argsort(-times.real)
    better = scale * np.abs(coefficients[:, order[0]] @ run.basis)
    ratio = abs(times[order[1]] / times[order[0]]) if len(order) > 1 else 0
    return better / better.sum(), min(float(ratio), 1 - 1e-9)


def _by_noda(matrix: Matrix, inside: Mask, system: System, rough: Survivors, irreducible: bool) -> Survivors:
    whole, values = _stored(matrix, inside), np.zeros(matrix.size)
    if rough.rate < 1e-6 and rough.values[inside].min() > UNDERFLOW:
        # The leaks of this start need no subtraction, which would drown so small a rate.
        visits = system.visits(rough.values, checked=False).values[inside]
        values[inside], error = perron_vector(whole, np.log(visits), rough.values[inside] / visits)
    else:
        logs = balance(whole[:-1, :-1]).logs if irreducible else np.zeros(int(inside.sum()))
        values[inside], error = perron_vector(whole, logs, None)
    return _result(matrix, inside, values, 1 / system.visits(values, checked=False).values.sum(), error)


def _among_ties(matrix: Matrix, inside: Mask, start: Floats, rate: float) -> Floats:
    """The limit where equally slow classes share it by the start, by inverse iteration with a close shift."""
    whole = _stored(matrix, inside)
    exits = without_diagonal(whole).sum(axis=0)[:-1]
    # Rounding would tell the classes apart if the shift were much closer.
    shift = rate - TOLERANCE / 100 * exits.max()
    factors = factorize(
        sparse.csc_array(sparse.diags_array(exits - shift) - without_diagonal(whole[:-1, :-1]))
    )
    values, vector = np.zeros(matrix.size), start[inside] / start[inside].sum()
    for _ in range(20 if shift > 0 else 0):
        before, vector = vector, factors.solve(vector)
        if not (np.isfinite(vector).all() and vector.min() >= 0):
            break
        vector /= vector.sum()
        if np.allclose(vector, before, TOLERANCE / 10, TOLERANCE / 10 / len(vector)):
            values[inside] = vector
            return values
    raise ConvergenceError(UNSETTLED)
