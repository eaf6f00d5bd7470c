"""A user's life cycle, checked, and run on many states at once where it allows that."""

from collections.abc import Callable, Iterable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from mamothnb.core.arrays import Floats, Mask
from mamothnb.core.errors import InputError
from mamothnb.core.runtime.snapshot import snapshot
from mamothnb.genetics.counts import CountSpace

#: Takes the frequency of each genotype, and gives its probability among the offspring.
LifeCycleFunction: TypeAlias = Callable[[Floats], Iterable[ArrayLike]]
#: How many states are also computed singly, to see that the function treats an array as many states.
SPOT_CHECKS = 12


class OwnLifeCycle:
    """Maps rows of frequencies to rows of offspring probabilities."""

    def __init__(self, function: LifeCycleFunction, space: CountSpace) -> None:
        if not callable(function):
            raise InputError(
                f"life_cycle must be a function from genotype frequencies to probabilities, not {function!r}."
            )
        self.function, self.total, self.names = snapshot(function), space.total, space.names
        # The first probe is a mixed population, so that nearly any change of the function shows in it.
        spread = np.random.default_rng(0).integers(space.size, size=SPOT_CHECKS)
        mixed = np.random.default_rng(0).multinomial(
            space.total, np.full(len(self.names), 1 / len(self.names))
        )
        self._probes = np.vstack([mixed, space.unrank(np.append([0, space.size - 1], spread))]) / space.total
        self._answers = self._offspring(self._probes)

    def __call__(self, frequencies: Floats) -> Floats:
        self._require_unchanged(len(self._probes) if len(frequencies) > SPOT_CHECKS else 1)
        return self._offspring(frequencies)

    def _require_unchanged(self, probes: int) -> None:
        """The snapshot cannot hold what the function reads from a module, a class or a file."""
        now = self._offspring(self._probes[:probes])
        if not np.allclose(now, self._answers[:probes], rtol=1e-12, atol=0):
            raise InputError(
                "life_cycle no longer gives what it gave when the chain was made: it is random, or reads "
                "something that has changed. Make the chain again, with its values passed in, as by "
                "functools.partial(life_cycle, s=0.1)."
            )

    def _offspring(self, frequencies: Floats) -> Floats:
        result = self._all_at_once(frequencies) if len(frequencies) > SPOT_CHECKS else None
        if result is None:
            result = np.array([self._one(row) for row in frequencies]).reshape(frequencies.shape)
        if not (valid := _valid(result)).all():
            first = int(valid.argmin())
            raise InputError(
                f"life_cycle gives {result[first].tolist()} for the state {self._state(frequencies[first])}. "
                "Offspring probabilities must be finite, not negative, and sum to 1. Divide by their sum."
            )
        # A difference such as 1 - p - q can come out as -1e-17.
        result = np.maximum(result, 0)
        return result / result.sum(axis=1, keepdims=True)

    def _state(self, frequencies: Floats) -> tuple[int, ...]:
        return tuple(np.rint(frequencies * self.total).astype(int).tolist())

    def _one(self, frequencies: Floats) -> Floats:
        answer = self.function(frequencies.copy())
        try:
            return np.array(answer, dtype=float).reshape(len(self.names))
        except (TypeError, ValueError):
            raise InputError(
                f"life_cycle gives {answer!r} for the state {self._state(frequencies)}. "
                f"It must return one probability for each of {', '.join(self.names)}."
            ) from None

    def _all_at_once(self, frequencies: Floats) -> Floats | None:
        """The result, if the function gives valid probabilities for an array and the same as singly."""
        try:
            with np.errstate(all="raise", under="ignore"):
                result = np.array(np.broadcast_arrays(*self.function(frequencies.T.copy())), dtype=float).T
        except Exception:  # Whatever is wrong with the function shows again when it is called singly.
            return None
        if result.shape != frequencies.shape or not _valid(result).all():
            return None
        sample = np.linspace(0, len(result) - 1, SPOT_CHECKS).astype(int)
        singly = [self._one(row) for row in frequencies[sample]]
        return result if np.allclose(result[sample], singly, rtol=1e-12, atol=0) else None


def _valid(rows: Floats) -> Mask:
    with np.errstate(invalid="ignore"):
        return (rows >= -1e-14).all(axis=1) & (np.abs(rows.sum(axis=1) - 1) <= 1e-8)
