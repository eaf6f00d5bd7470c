"""What a fitted chain remembers of the data it came from."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from mamothnb.core.arrays import Floats, Integers, Positions
from mamothnb.core.limits import require_memory
from mamothnb.core.states import StateSpace


@dataclass(frozen=True, eq=False)
class Pairs:
    """Pairs of successive observations. Each array has one entry a pair, except `copies`."""

    sources: Positions
    targets: Positions
    #: How many times the pair was seen.
    weights: Floats
    #: The steps between the two observations, which need not be whole.
    gaps: Floats
    #: The plot or individual, numbered from 0, where there are several.
    units: Integers | None = None
    #: How many identical units each unit stands for, where histories came with frequencies.
    copies: Floats | None = None
    #: When the first of the two was observed, on any scale that keeps the order.
    times: Floats | None = None
    #: The state observed before the source, or -1.
    previous: Positions | None = None

    def counts(self, size: int) -> sparse.csc_array:
        """The number of pairs to each state (rows) from each state (columns), whatever their gaps."""
        kind_of, cells = pd.factorize(self.sources * size + self.targets)
        totals = np.bincount(kind_of, self.weights)
        return sparse.csc_array((totals, (cells % size, cells // size)), shape=(size, size))

    def are_valid(self, size: int) -> bool:
        """Whether these can be pairs of a chain of this size, which a file does not guarantee."""
        count = len(self.sources)
        parts = [part for name, part in vars(self).items() if part is not None and name != "copies"]
        bounded = [(self.sources, 0, size), (self.targets, 0, size), (self.previous, -1, size)]
        bounded.append((self.units, 0, count if self.copies is None else len(self.copies)))
        return (
            all(part.shape == (count,) and np.isfinite(part).all() for part in parts)
            and all(part is None or (part > 0).all() for part in (self.weights, self.gaps, self.copies))
            and all(
                part is None or (part.dtype.kind == "i" and low <= part.min() and part.max() < high)
                for part, low, high in bounded
            )
        )

    @property
    def are_single_steps(self) -> bool:
        """Whether every pair spans one step, so that the counts say all there is to know."""
        return bool((self.gaps == 1).all())

    @property
    def are_whole_steps(self) -> bool:
        """Whether every pair spans a whole number of steps."""
        return bool((self.gaps == np.rint(self.gaps)).all())


@dataclass(frozen=True, eq=False)
class Observations:
    """The pairs that a chain was fitted to, and how it was fitted."""

    pairs: Pairs
    counts: sparse.csc_array
    #: Pseudo-counts, laid out like the counts.
    prior: sparse.csc_array
    log_likelihood: float
    #: Lines of the chain's summary: what was read, the length of a step, and what was left out.
    notes: dict[str, str]

    def table(self, space: StateSpace) -> pd.DataFrame:
        """The counts, laid out like `MarkovChain.to_pandas`."""
        require_memory(16 * space.size**2, f"A table of counts of {space.size:,} states", "Use fewer states.")
        values, labels = self.counts.toarray(), space.index.to_flat_index()
        if (self.counts.data % 1 == 0).all():
            values = values.astype(np.int64)
        return pd.DataFrame(values, index=labels.rename("to"), columns=labels.rename("from"))

    def seen(self, target: int, source: int) -> tuple[float, float]:
        """How often the source was followed by the target, and how often by any state."""
        column = self.counts[:, [source]].toarray()[:, 0]
        return float(column[target]), float(column.sum())

    def summary(self, space: StateSpace) -> dict[str, str]:
        """The lines that the chain's summary gains."""
        pairs, leaving = self.pairs, self.counts.sum(axis=0)
        fitted = f"{leaving.sum():,.10g} transitions"
        if not pairs.are_single_steps:
            fitted += f" over {pairs.gaps.min():.3g} to {pairs.gaps.max():.3g} steps"
        if pairs.units is not None:
            units = pairs.units.max() + 1 if pairs.copies is None else pairs.copies.sum()
            fitted += f" of {units:,.10g} units"
        shown = np.arange(min(space.size, 6))
        counts = ", ".join(f"{leaving[at]:,.10g} from {space.label(at)!r}" for at in shown)
        return {
            "fitted to": fitted,
            "counts": counts + ", ..." * (space.size > len(shown)),
            **self.notes,
            "log-likelihood": f"{self.log_likelihood:,.3f}",
        }
