"""Whether and when allele A is fixed or lost: exactly, and in a few random runs.

With mutation neither lasts, and what counts is which comes first. With Q the transitions among the states
that vary, the expected visits v from a start x solve ``(I - Q) v = x``. Their sum is the mean time, and their
flow into each end is its chance (Ewens 2004).

Ewens, W. J. (2004). Mathematical Population Genetics I, 2nd edition. Springer.
"""

from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np

from mamothnb.analysis.hitting import sojourn_time
from mamothnb.core.arrays import Floats, Integers, Positions
from mamothnb.core.chain import MarkovChain
from mamothnb.core.distributions import start_distribution
from mamothnb.core.progress import tracked
from mamothnb.core.types import State
from mamothnb.genetics.epochs import first_generation
from mamothnb.genetics.forecast import Changes, triangle_model
from mamothnb.genetics.model import genotypes_of
from mamothnb.genetics.operators.multinomial import DriftMatrix
from mamothnb.solvers.method import Method

#: Runs go on for up to this many times N generations. A neutral allele hardly ever lasts so long.
FOLLOWED_PER_INDIVIDUAL = 30


class Fate(NamedTuple):
    """The chances that A is lost and that it is fixed, and the mean generations until one of them."""

    lost: float
    fixed: float
    time: float


class Runs(NamedTuple):
    """Random runs. The arrays have a row for each generation and a column for each run."""

    #: Along a last axis, the numbers of aa, aA and AA.
    counts: Integers
    fis: Floats


class Tally(NamedTuple):
    """How random runs end."""

    #: The shares of the runs, and their mean time, in which an unfinished run counts as `followed`.
    fate: Fate
    unfinished: int
    #: The generation up to which the runs were followed.
    followed: int


def state_with(N: int, frequency: float, fis: float) -> tuple[int, int, int]:
    """The state nearest to this frequency of A and this F_IS. A rare allele keeps at least one copy.

    Examples
    --------
    >>> state_with(100, 0.2, 0), state_with(100, 0.2, 1), state_with(10, 0.001, 0)
    ((64, 32, 4), (80, 0, 20), (9, 1, 0))
    """
    copies = _copies_with(2 * N, frequency)
    wanted = copies * (2 * N - copies) / (2 * N) * (1 - fis)
    # The copies that are not in heterozygotes come in pairs.
    mixed = min(2 * round((wanted - copies % 2) / 2) + copies % 2, copies, 2 * N - copies)
    return N - (copies + mixed) // 2, int(mixed), (copies - mixed) // 2


def frequency_and_fis(state: Sequence[int]) -> tuple[float, float]:
    """The inverse of `state_with`, to as many digits as tell apart the states of 1,000 individuals.

    Examples
    --------
    >>> frequency_and_fis((7, 2, 1)), frequency_and_fis((3, 0, 0))
    ((0.2, 0.375), (0.0, nan))
    """
    p, mixed = (state[1] / 2 + state[2]) / sum(state), state[1] / sum(state)
    return round(p, 4), round(1 - mixed / (2 * p * (1 - p)), 3) + 0.0 if 0 < p < 1 else np.nan


def corresponding_state(old: MarkovChain, state: State, new: MarkovChain) -> State:
    """The state of a model with another N that has this one's allele frequency and F_IS, or the nearest.

    Examples
    --------
    >>> corresponding_state(mm.stoeckel_masson(20), (5, 10, 5), mm.stoeckel_masson(40))
    (10, 20, 10)
    >>> corresponding_state(mm.wright_fisher(50), 1, mm.wright_fisher(5))
    1
    """
    model, position = genotypes_of(new), old.space.position(state)
    if model is None:
        return _copies_with(len(new) - 1, position / (len(old) - 1))
    counts = np.array(old.space.label(position))
    if model.is_triangle:
        return state_with(model.N, *np.nan_to_num(frequency_and_fis(counts.tolist())))
    # The individuals that rounding down leaves over go to the genotypes with the largest remainders.
    scaled, remainders = np.divmod(counts * model.N, counts.sum())
    scaled[np.argsort(-remainders, kind="stable")[: model.N - scaled.sum()]] += 1
    return tuple(scaled.tolist())


def _copies_with(total: int, frequency: float) -> int:
    return int(min(max(round(total * frequency), frequency > 0), total - (frequency < 1)))


def exact_fate(
    chain: MarkovChain, start: tuple[int, ...], method: Method = "auto", changes: Changes = ()
) -> Fate:
    """For a three-genotype `stoeckel_masson` chain. The time is infinite if variation can last for ever.

    Examples
    --------
    >>> [round(value, 6) for value in exact_fate(mm.stoeckel_masson(1, mu=0), (0, 1, 0))]
    [0.5, 0.5, 2.0]
    """
    varying, fate, models = start_distribution(chain, start), np.zeros(3), dict(changes)
    # Up to the last change the populations that vary are followed one generation at a time.
    for generation in tracked(range(1, max(models, default=0) + 2), "Following the generations"):
        fate[:2] += varying[[0, -1]]
        varying[[0, -1]] = 0
        if (share := varying.sum()) == 0:
            break
        if generation > max(models, default=0):
            fate += share * np.array(_fate_from(chain, varying / share, method))
        elif generation in models:
            varying, chain = share * first_generation(chain, models[generation], varying), models[generation]
            fate[2] += share
        else:
            varying = np.maximum(chain.matrix.forward(varying), 0)
            fate[2] += share
    return Fate(*fate.tolist())


def _fate_from(chain: MarkovChain, varying: Floats, method: Method) -> Fate:
    model = triangle_model(chain)
    if model.parameters["c"] == model.parameters["selfing"] == 0:
        chain, varying, method = _by_copies(chain), np.bincount(model.counts @ np.arange(3), varying), "gth"
    ends = np.array([0, len(chain) - 1])
    visits = sojourn_time(chain, varying, chain.space.labels(ends), method=method).to_numpy()
    # No way leads from a state that is visited for ever to either end.
    chances = chain.matrix.block(ends, np.arange(len(chain))) @ np.where(np.isinf(visits), 0, visits)
    lost, fixed = np.clip(chances, 0, 1).tolist()
    return Fate(lost, fixed, float(visits.sum()))


def _by_copies(chain: MarkovChain) -> MarkovChain:
    """Under random mating only the copies of A matter, and so few states can be eliminated in no time."""
    copies = triangle_model(chain).counts @ np.arange(3)
    examples = np.unique(copies, return_index=True)[1].tolist()
    columns = [np.bincount(copies, chain.matrix.column(at)) for at in tracked(examples, "Counting copies")]
    return MarkovChain(np.transpose(columns), orientation="columns")


def random_runs(
    chain: MarkovChain,
    start: tuple[int, ...],
    generations: Integers,
    runs: int,
    seed: int,
    changes: Changes = (),
) -> Runs:
    """Without changes these are the runs that `simulate` gives for this seed, at these generations."""
    paths = _paths(chain, start, int(generations[-1]), runs, np.random.default_rng(seed), changes)
    counts, fis, begin = [], [], 0
    for each, path in paths:
        model, shown = triangle_model(each), path[np.isin(begin + np.arange(len(path)), generations)]
        counts.append(model.counts[shown])
        fis.append(model.fis()[shown])
        begin += len(path)
    return Runs(np.concatenate(counts), np.concatenate(fis))


def final_tally(
    chain: MarkovChain, start: tuple[int, ...], generations: int, runs: int, seed: int, changes: Changes = ()
) -> Tally:
    """The same runs, followed past these generations until A is lost or fixed in all.

    Examples
    --------
    >>> final_tally(mm.stoeckel_masson(5, mu=0, fitness=(0, 0, 1)), (1, 3, 1), 2, 10, seed=0).fate
    Fate(lost=0.0, fixed=1.0, time=1.0)
    """

    def outcomes(chain: MarkovChain, path: Positions) -> Integers:
        """-1 where A is lost, 1 where it is fixed, and otherwise 0."""
        return (path == len(chain) - 1).astype(np.int8) - (path == 0)

    random, now = np.random.default_rng(seed), max([generations, *dict(changes)])
    paths = _paths(chain, start, now, runs, random, changes)
    (chain, path), parts = paths[-1], [outcomes(*each) for each in paths]
    N, done = triangle_model(chain).N, np.concatenate(parts).any(axis=0)
    followed = max(now, FOLLOWED_PER_INDIVIDUAL * N)
    while now < followed and not done.all():
        path = chain.matrix.walk(path[-1], min(2 * N, followed - now), random)[1:]
        parts.append(outcomes(chain, path))
        done, now = done | parts[-1].any(axis=0), now + len(path)
    whole = np.concatenate(parts)
    times = np.where(done, (whole != 0).argmax(axis=0), followed)
    ends = whole[times, np.arange(runs)]
    fate = Fate(float(np.mean(ends < 0)), float(np.mean(ends > 0)), float(times.mean()))
    return Tally(fate, int((~done).sum()), followed)


def _paths(
    chain: MarkovChain,
    start: tuple[int, ...],
    last: int,
    runs: int,
    random: np.random.Generator,
    changes: Changes,
) -> list[tuple[MarkovChain, Positions]]:
    """Each epoch's chain, and the runs' states in each of its generations up to the last."""
    paths, starts, begin = [], np.full(runs, chain.space.position(start)), 0
    for end, later in (change for change in changes if change[0] <= last):
        paths.append((chain, path := chain.matrix.walk(starts, end - 1 - begin, random)))
        old, new, breeding = triangle_model(chain), triangle_model(later), cast(DriftMatrix, later.matrix)
        born = random.multinomial(new.N, breeding.offspring(old.counts[path[-1]] / old.N))
        chain, starts, begin = later, new.space.rank(born), end
    return [*paths, (chain, chain.matrix.walk(starts, last - begin, random))]
