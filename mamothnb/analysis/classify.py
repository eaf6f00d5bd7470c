"""How a chain's states fall into classes."""

import math
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from mamothnb.core.chain import MarkovChain, require_chain
from mamothnb.core.limits import require_memory


@dataclass(frozen=True, repr=False)
class Classification:
    """What `classify` finds. All states are labels, in the chain's order."""

    #: The sets of states that can all reach each other and cannot be left.
    closed_classes: list[list[Hashable]]
    #: The states that are left for good sooner or later.
    transient: list[Hashable]
    #: The states that are a closed class on their own.
    absorbing: list[Hashable]
    #: Whether every state can reach every other.
    irreducible: bool
    #: The length of the cycle that the long run goes through; 1 if there is none.
    period: int
    #: The period of each closed class; `period` is their least common multiple.
    periods: list[int]

    def __repr__(self) -> str:
        return (
            f"<Classification: closed classes {len(self.closed_classes):,}, transient states "
            f"{len(self.transient):,}, absorbing states {len(self.absorbing):,}, period {self.period}>"
        )


def classify(chain: MarkovChain) -> Classification:
    """The closed classes, the transient and absorbing states, and the period.

    A transition counts however improbable it is.

    Examples
    --------
    >>> found = mm.classify(mm.wright_fisher(2))
    >>> found.absorbing, found.transient, found.irreducible
    ([0, 4], [1, 2, 3], False)
    """
    require_chain(chain)
    require_memory(250 * len(chain), f"Listing {len(chain):,} states", "Use a chain with fewer states.")
    support, labels = chain.matrix.support, chain.space.labels
    return Classification(
        closed_classes=[labels(members) for members in support.closed_classes],
        transient=labels(np.flatnonzero(~support.recurrent)),
        absorbing=labels(support.absorbing),
        irreducible=len(support.closed_classes[0]) == len(chain),
        period=math.lcm(*support.periods),
        periods=list(support.periods),
    )
