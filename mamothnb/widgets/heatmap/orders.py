"""The orders in which a heat map can list the states."""

from typing import Any

import numpy as np

from mamothnb.analysis.spectral.spectral_order import mirror_order, spectral_order
from mamothnb.core.arguments import one_of
from mamothnb.core.arrays import Positions
from mamothnb.core.chain import MarkovChain, cached
from mamothnb.core.errors import InputError
from mamothnb.genetics.model import genotypes_of
from mamothnb.widgets.sets import set_of_each

ORDERS = {
    "given": "as given",
    "allele_frequency": "by allele frequency",
    "fis": "by F_IS",
    "mirror": "mirror-symmetric",
    "spectral": "spectral, to show blocks",
    "set": "by metastable set",
}
#: Asking for the twins lists all states, while the controls wait.
MIRRORED_STATES = 2_100_000


def obstacle(chain: MarkovChain, order: str) -> str | None:
    """What the chain lacks for this order, if anything."""
    if order in ("allele_frequency", "fis") and genotypes_of(chain) is None:
        return "a genotype model"
    if order == "mirror" and len(chain) > MIRRORED_STATES:
        return f"at most {MIRRORED_STATES:,} states"
    if order == "mirror" and chain.matrix.mirror is None:
        return "a model that treats its two alleles alike, and is not sparsified"
    return None


def an_order(name: str, value: Any, chain: MarkovChain) -> str:
    """Check for an order that suits the chain."""
    if lacking := obstacle(chain, one_of(name, value, list(ORDERS))):
        raise InputError(
            f"{name}={value!r} needs {lacking}. Any chain can take 'given', 'spectral' or 'set'."
        )
    return value


def arranged(chain: MarkovChain, order: str, sets: int | None) -> tuple[Positions, Positions]:
    """The state at each place, and the place of each state."""
    set_of = set_of_each(chain, sets) if order == "set" else None

    def compute() -> tuple[Positions, Positions]:
        states, genetic = np.arange(len(chain)), genotypes_of(chain)
        if order == "spectral":
            states = spectral_order(chain)
        elif set_of is not None:
            states = np.argsort(set_of, kind="stable")
        elif order == "mirror" and chain.matrix.mirror is not None:
            states = mirror_order(chain.matrix.mirror, genetic.allele_frequency() if genetic else states)
        elif order != "given" and genetic:
            keys = np.round([genetic.heterozygosity(), genetic.allele_frequency(), genetic.fis()], 12)
            states = np.lexsort(keys if order == "fis" else keys[:2])
        return states, np.argsort(states)

    return cached(chain, ("order", order, sets), compute)
