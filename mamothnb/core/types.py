"""Names for the kinds of argument that users pass to several functions."""

import os
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from typing import Literal, Protocol, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

#: A state's label: text, a number, or a tuple such as the genotype counts ``(aa, aA, AA)``.
State: TypeAlias = Hashable
#: One state, a list or set of states, or a boolean mask such as ``mm.p_stay(chain) > 0.99``.
States: TypeAlias = State | Iterable[State]
#: States that are equally likely, or probabilities by label or in the order of the states.
Start: TypeAlias = States | Mapping[State, float] | pd.Series | np.ndarray
#: Where each state lies: a number or a row of numbers, in the order of the states or by label.
Coordinates: TypeAlias = ArrayLike | Mapping[State, ArrayLike] | pd.DataFrame | Callable[..., ArrayLike]
#: The relative viability of each genotype, in order or by name.
Fitness: TypeAlias = Sequence[float] | Mapping[str, float] | pd.Series | np.ndarray
#: The number of alleles, or one number for each locus.
Alleles: TypeAlias = int | Sequence[int]
Seed: TypeAlias = int | np.random.Generator | None
FilePath: TypeAlias = str | os.PathLike[str]
Orientation: TypeAlias = Literal["auto", "columns", "rows"]


class DaskClient(Protocol):
    """What is needed of a `distributed.Client`, which is not imported."""

    def get_executor(self, *, pure: bool) -> Executor: ...


#: Where tasks run; None for this process.
Workers: TypeAlias = Executor | DaskClient | None
