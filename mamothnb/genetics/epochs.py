"""A population whose size, or any other parameter, changes from one epoch to the next.

The first generation of an epoch is bred from the old population by the new epoch's life cycle, and drawn at
the new size N'. With v the distribution over the old states x, which have N individuals,

    v'[y] = sum over x of  v[x] Multinomial(y; N', pi'(x / N)).

Reference: Krukov, de Sanctis and de Koning (2017), Bioinformatics 33, 1416-1417.
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from mamothnb.analysis.evolve import evolve
from mamothnb.core.arguments import whole_number
from mamothnb.core.arrays import Floats
from mamothnb.core.chain import MarkovChain, per_state
from mamothnb.core.errors import InputError
from mamothnb.core.matrices.noise import INTERPOLATION_ERROR
from mamothnb.core.progress import tracked
from mamothnb.core.runtime.workers import using_workers
from mamothnb.core.types import Start, Workers
from mamothnb.genetics.model import PopulationModel
from mamothnb.genetics.operators.multinomial import DriftMatrix, breed

EXAMPLE = "as in [(mm.wright_fisher(100), 20), (mm.wright_fisher(10), 5)]"


def evolve_through(
    epochs: Iterable[tuple[MarkovChain, int]], start: Start, *, executor: Workers = None
) -> pd.Series:
    """The distribution after several epochs, each with a chain of its own, as in a bottleneck.

    Parameters
    ----------
    epochs : list of (MarkovChain, int)
        Each chain with its number of steps. Models of the same genotypes may differ in N and in any other
        parameter. The first generation of an epoch already has its life cycle and its size. Any other chains
        must have the same states. An epoch of 0 steps changes nothing.
    start : state or distribution
        Among the states of the first chain, in any form that `evolve` takes.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Spreads the products of a model with more than three genotypes over these workers.

    Returns
    -------
    pandas.Series
        The probability of each state of the last chain that took a step. Entries below
        ``attrs["noise_level"]`` mean nothing.

    Raises
    ------
    InputError
        If the states of one epoch mean nothing in the next. No step is taken then.

    See Also
    --------
    evolve : The same for one chain.

    References
    ----------
    Krukov, de Sanctis and de Koning (2017), Bioinformatics 33, 1416-1417.

    Examples
    --------
    One generation with two individuals loses an allele of frequency 1/2 once in 16 times.

    >>> after = mm.evolve_through([(mm.wright_fisher(1000), 0), (mm.wright_fisher(2), 1)], 1000)
    >>> after.round(4).tolist()
    [0.0625, 0.25, 0.375, 0.25, 0.0625]
    """
    checked = _checked(epochs)
    before = checked[0][0]
    with using_workers(executor):
        now = evolve(before, start, checked[0][1])
        noise = max(now.attrs["noise_level"], getattr(start, "attrs", {}).get("noise_level", 0.0))
        for chain, steps in tracked(checked[1:], "Going through the epochs"):
            if not _same_states(before, chain):
                values = first_generation(before, chain, now.to_numpy())
                # Fewer states each gather the noise of more, but never more than there is in all.
                gathered = min(noise * len(before) / len(chain), INTERPOLATION_ERROR)
                noise = max(noise, gathered, chain.matrix.noise.level(values))
                now, steps = per_state(chain, values, "probability"), steps - 1
            now, before = evolve(chain, now, steps), chain
            noise = max(noise, now.attrs["noise_level"])
    now.attrs["noise_level"] = noise
    return now


def first_generation(before: MarkovChain, after: MarkovChain, distribution: Floats) -> Floats:
    """The distribution over the states of the model `after`, one generation on from one over `before`'s."""
    space, matrix = _population(before).space, _drift(after)
    held = np.flatnonzero(distribution)
    pi = np.concatenate(list(breed(matrix.offspring, space.codes[:, held], space.total)))
    values = np.maximum(matrix.mixture(pi, distribution[held]), 0)
    return values / values.sum()


def _checked(epochs: Iterable[tuple[MarkovChain, int]]) -> list[tuple[MarkovChain, int]]:
    """The first epoch and all others that take a step."""
    listed = list(epochs) if isinstance(epochs, Iterable) and not isinstance(epochs, str) else []
    if not listed:
        raise InputError(f"epochs must be a list of pairs (chain, steps) with at least one, {EXAMPLE}.")
    checked: list[tuple[MarkovChain, int]] = []
    for number, epoch in enumerate(listed, start=1):
        if not (isinstance(epoch, tuple | list) and len(epoch) == 2 and isinstance(epoch[0], MarkovChain)):
            raise InputError(f"Epoch {number} is not a pair (chain, steps). Give a list of pairs, {EXAMPLE}.")
        chain, steps = epoch[0], whole_number(f"The steps of epoch {number}", epoch[1], 0)
        if steps:
            chain.matrix.require_products()
        if checked and steps and not _same_states(before := checked[-1][0], chain):
            try:
                _require_same_genotypes(_population(before), _drift(chain))
            except InputError as cause:
                raise InputError(f"Epoch {number} has other states than the one before it. {cause}") from None
        if steps or not checked:
            checked.append((chain, steps))
    return checked


def _same_states(before: MarkovChain, after: MarkovChain) -> bool:
    if len(before) != len(after):
        return False
    if before.model is not None and after.model is not None:
        spaces = _population(before).space, _population(after).space
        return spaces[0].names == spaces[1].names
    return set(before.space.index) == set(after.space.index)


def _require_same_genotypes(before: PopulationModel, after: DriftMatrix) -> None:
    if before.space.names != after.space.names:
        raise InputError(
            f"One counts ({', '.join(before.space.names)}) and the next ({', '.join(after.space.names)}). "
            "Use models of one kind, with the same ploidy and alleles."
        )


def _population(chain: MarkovChain) -> PopulationModel:
    if not isinstance(chain.model, PopulationModel):
        raise InputError("Only the genetic models can change their size. Give all chains the same states.")
    return chain.model


def _drift(chain: MarkovChain) -> DriftMatrix:
    _population(chain)
    if not isinstance(chain.matrix, DriftMatrix):
        raise InputError(
            "A change of size needs the model's life cycle, which a power, an approximation or a stored "
            "matrix no longer has. Begin the epoch with one step of the model itself."
        )
    return chain.matrix
