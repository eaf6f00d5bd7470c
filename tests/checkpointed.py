"""The sweep of models whose checkpoints are kept in tests/data. A change here would change their digests."""

import numpy as np
from scipy import sparse

import mamothnb as mm


def selfing(frequencies):
    aa, aA, AA = frequencies
    return aa + aA / 4, aA / 2, AA + aA / 4


def stamp(chain):
    return np.random.default_rng().random()


def grid(life_cycle=selfing):
    moves = np.array([[0.5, 0.25], [0.5, 0.75]])
    stored = [mm.MarkovChain(kind(moves), orientation="columns") for kind in (np.array, sparse.csc_array)]
    models = [
        mm.stoeckel_masson(3, c=0.5),
        mm.power(mm.wright_fisher(2), 2),
        mm.genotype_model(3, life_cycle),
    ]
    return {"chain": [*stored, *models]}
