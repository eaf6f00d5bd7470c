"""The eigenvalues of largest modulus of a chain, with their vectors and errors. Start at `search`."""

from mamothnb.solvers.eigenvalues.gaps import slowest_gaps
from mamothnb.solvers.eigenvalues.modes import Modes
from mamothnb.solvers.eigenvalues.search import slow_modes

__all__ = ["Modes", "slow_modes", "slowest_gaps"]
