"""Whether and when allele A is fixed or lost: exactly, and in a few random runs.

With mutation neither lasts, and what counts is which comes first.
"""

from typing import NamedTuple

import numpy as np

from mamothnb.analysis.hitting import sojourn_time
from mamothnb.core.arrays import Floats, Integers
from mamothnb.core.chain import MarkovChain
from mamothnb.core.progress import tracked
from mamothnb.genetics.model import GenotypeModel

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
    #: The shares of the runs, and their mean time, in which an unfinished run counts as `followed`.
    tally: Fate
    unfinished: int
    #: The generation up to which the tally looks.
    followed: int


def state_with(N: int, frequency: float, fis: float) -> tuple[int, int, int]:
    """The state nearest to this frequency of A and this F_IS. A rare allele keeps at least one copy.

    Examples
    --------
    >>> state_with(100, 0.2, 0), state_with(100, 0.2, 1), state_with(10, 0.001, 0)
    ((64, 32, 4), (80, 0, 20), (9, 1, 0))
    """
    copies = min(max(round(2 * N * frequency), frequency > 0), 2 * N - (frequency < 1))
    wanted = copies * (2 * N - copies) / (2 * N) * (1 - fis)
    # The copies that are not in heterozygotes come in pairs.
    mixed = min(2 * round((wanted - copies % 2) / 2) + copies % 2, copies, 2 * N - copies)
    return N - (copies + mixed) // 2, int(mixed), (copies - mixed) // 2


def exact_fate(chain: MarkovChain, start: tuple[int, ...], method: str = "auto") -> Fate:
    """For a three-genotype `stoeckel_masson` chain. The time is infinite if variation can last for ever.

    Examples
    --------
    >>> [round(value, 6) for value in exact_fate(mm.stoeckel_masson(1, mu=0), (0, 1, 0))]
    [0.5, 0.5, 2.0]
    """
    model = _model(chain)
    if start[0] == model.N or start[2] == model.N:
        return Fate(start[0] / model.N, start[2] / model.N, 0.0)
    state: object = start
    if model.parameters["c"] == model.parameters["selfing"] == 0:
        chain, state, method = _by_copies(chain), start[1] + 2 * start[2], "gth"
    ends = np.array([0, len(chain) - 1])
    visits = sojourn_time(chain, state, chain.space.labels(ends), method=method).to_numpy()
    # No way leads from a state that is visited for ever to either end.
    chances = chain.matrix.block(ends, np.arange(len(chain))) @ np.where(np.isinf(visits), 0, visits)
    lost, fixed = np.clip(chances, 0, 1).tolist()
    return Fate(lost, fixed, float(visits.sum()))


def _by_copies(chain: MarkovChain) -> MarkovChain:
    """Under random mating only the copies of A matter, and so few states can be eliminated in no time."""
    copies = _model(chain).counts @ np.arange(3)
    examples = np.unique(copies, return_index=True)[1].tolist()
    columns = [np.bincount(copies, chain.matrix.column(at)) for at in tracked(examples, "Counting copies")]
    return MarkovChain(np.transpose(columns), orientation="columns")


def random_runs(
    chain: MarkovChain, start: tuple[int, ...], generations: Integers, runs: int, seed: int
) -> Runs:
    """The runs that `simulate` gives for this seed, at these generations. The tally follows them further.

    Examples
    --------
    >>> random_runs(mm.stoeckel_masson(5, mu=0, fitness=(0, 0, 1)), (1, 3, 1), np.arange(3), 10, seed=0).tally
    Fate(lost=0.0, fixed=1.0, time=1.0)
    """
    model, random = _model(chain), np.random.default_rng(seed)
    followed = max(int(generations[-1]), FOLLOWED_PER_INDIVIDUAL * model.N)
    ends = model.fixation_states()
    parts = [chain.matrix.walk(np.full(runs, chain.space.position(start)), int(generations[-1]), random)]
    done, now = np.isin(parts[0], ends).any(axis=0), int(generations[-1])
    while now < followed and not done.all():
        parts.append(chain.matrix.walk(parts[-1][-1], min(2 * model.N, followed - now), random)[1:])
        done, now = done | np.isin(parts[-1], ends).any(axis=0), now + len(parts[-1])
    path = np.concatenate(parts)
    times = np.where(done, np.isin(path, ends).argmax(axis=0), followed)
    last = path[times, np.arange(runs)]
    tally = Fate(float(np.mean(last == ends[0])), float(np.mean(last == ends[1])), float(times.mean()))
    shown = path[generations]
    return Runs(model.counts[shown], model.fis()[shown], tally, int((~done).sum()), followed)


def _model(chain: MarkovChain) -> GenotypeModel:
    assert isinstance(chain.model, GenotypeModel)
    return chain.model
