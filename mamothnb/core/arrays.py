"""Names for the kinds of array that pass between modules."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

Floats: TypeAlias = NDArray[Any]
Integers: TypeAlias = NDArray[Any]
Mask: TypeAlias = NDArray[Any]
#: Places in a chain's order of states. Users address states by label; positions stay inside.
Positions: TypeAlias = NDArray[Any]

#: Probabilities that are equal in exact arithmetic differ in their last bits. This close, they are tied.
TIE = 1e-10
#: Blocks of about this many entries stay in the processor's cache.
BLOCK_ENTRIES = 250_000
