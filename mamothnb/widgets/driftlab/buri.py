"""Drift in real populations: the first series of Buri's experiment with Drosophila melanogaster.

Each of 107 populations began with heterozygotes for two eye-colour alleles, and was bred on from 8 males and
8 females for 19 generations. The figures for each generation are derived from Buri's table of counts, as the
R package popgenr gives it.

Buri, P. (1956). Gene frequency in small populations of mutant Drosophila. Evolution 10, 367-402.
"""

from typing import NamedTuple

import numpy as np

from mamothnb.examples.datasets import buri_flies


class Experiment(NamedTuple):
    """Replicate populations."""

    name: str
    description: str
    #: The number of populations.
    size: int
    #: For some generations, how many had 0, 1, ..., 2N copies of the allele.
    histograms: dict[int, list[int]]
    #: How many had lost it, and how many had fixed it, in each generation from 0.
    lost: tuple[int, ...]
    fixed: tuple[int, ...]
    #: The mean of 2 p (1 - p).
    heterozygosity: tuple[float, ...]


# fmt: off
BURI = Experiment(
    "flies",
    "Green is Buri's (1956) 107 populations of 16 flies.",
    size=107,
    histograms={
        generation: np.bincount(buri_flies(generation)["A"], minlength=33).tolist() for generation in (1, 19)
    },
    lost=(0, 0, 0, 0, 0, 0, 1, 3, 5, 5, 7, 11, 12, 12, 15, 18, 23, 26, 27, 30),
    fixed=(0, 0, 0, 0, 1, 2, 3, 3, 5, 6, 8, 10, 17, 18, 21, 23, 25, 26, 28, 28),
    heterozygosity=(
        0.5, 0.487, 0.455, 0.438, 0.418, 0.401, 0.389, 0.377, 0.356, 0.334,
        0.321, 0.292, 0.279, 0.257, 0.23, 0.204, 0.192, 0.183, 0.173, 0.162,
    ),
)
# fmt: on
