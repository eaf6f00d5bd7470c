"""Remembering a view's costly intermediate results, without hoarding them."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from mamothnb.core.chain import MarkovChain, cached
from mamothnb.core.limits import require_memory

Result = TypeVar("Result")
#: What a picture holds for each state: its label, place, value and colour.
BYTES_PER_STATE = 200


def require_picture(chain: MarkovChain) -> None:
    """Refuse a chain so large that not even a few numbers for each state would fit."""
    way_out = "Use a smaller chain; mm.simulate works at any size."
    require_memory(BYTES_PER_STATE * len(chain), f"A picture of {len(chain):,} states", way_out)


def recent(
    chain: MarkovChain, topic: str, key: Hashable, compute: Callable[[], Result], kept: int = 2
) -> Result:
    """Like `cached`, but the chain keeps only the last few results on each topic."""
    results: dict[Hashable, Any] = cached(chain, ("recent", topic), dict)
    result = results.pop(key, None)
    results[key] = result = compute() if result is None else result
    for old in list(results)[:-kept]:
        results.pop(old, None)
    return result
