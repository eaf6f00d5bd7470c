"""The samples that a lab's settings choose, and the estimate from them."""

from collections.abc import Hashable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mamothnb.core.arguments import is_number
from mamothnb.core.arrays import Mask
from mamothnb.core.errors import InputError
from mamothnb.core.runtime.lazy import lazy
from mamothnb.genetics.sampling import GENOTYPES, allele_counts
from mamothnb.inference.clonality.result import ParameterEstimate
from mamothnb.inference.clonality.samples import checked_table
from mamothnb.inference.estimate import estimate
from mamothnb.inference.genotypes import as_individuals, genotype_counts, locus_names
from mamothnb.io.genotypes.headings import POPULATION_WORDS, TIME_WORDS, words

#: A column with more different values than this holds names, not populations or dates.
MOST_GROUPS = 500


class Survey:
    """A table of individuals, or of counts, and the ways in which its rows can be chosen."""

    def __init__(self, table: pd.DataFrame) -> None:
        self.loci: list[Hashable]
        self.is_counted = set(GENOTYPES) <= set(table.columns)
        if self.is_counted:
            levels = [name for name in table.index.names if name and name not in table]
            self.table, self.loci = table.reset_index(levels), [*GENOTYPES, "locus"]
        elif {"a", "A"} <= set(table.columns):
            raise InputError("These are counts of alleles, and clonality shows in those of aa, aA and AA.")
        else:
            self.table = as_individuals(table)
            self.loci = locus_names(self.table)
        self._last: tuple[Hashable, Chosen] | None = None

    @lazy
    def details(self) -> pd.DataFrame:
        """The columns by which rows can be grouped."""
        others = self.table.drop(columns=self.loci, errors="ignore").rename(columns=str)
        most = min(MOST_GROUPS, len(others) - (not self.is_counted))
        return others.loc[:, others.nunique().between(1, most)]

    def column_like(self, telling: frozenset[str], besides: str | None) -> str:
        """The first column whose heading has one of these words, or else ""."""
        ordered = sorted(self.details, key=lambda name: name != "generation")
        return next((name for name in ordered if words(name) & telling and name != besides), "")

    def members(self, group_by: str, population: Hashable) -> Mask:
        """Which rows belong to the population."""
        if not group_by:
            return np.ones(len(self.table), bool)
        return (self.details[group_by] == population).to_numpy(bool, na_value=False)

    def tally(self, column: str, group_by: str = "", population: Hashable = None) -> dict[Hashable, int]:
        """The number of rows with each value: numbers rising, and names in the order of the file."""
        if not column:
            return {}
        counts = self.details[column][self.members(group_by, population)].value_counts(sort=False)
        if all(map(is_number, counts.index)):
            counts = counts.sort_index().rename(lambda value: int(value) if value % 1 == 0 else value)
        return {
            value: count for value, count in zip(counts.index.tolist(), counts.tolist(), strict=True) if count
        }

    def chosen(self, choice: "Choice") -> "Chosen":
        """The counts. The last are kept, since a slider asks for them again and again."""
        if (last := self._last) is None or last[0] != choice:
            last = self._last = choice, Chosen(self, choice)
        return last[1]


class Choice(NamedTuple):
    """The settings that choose the samples. A column is "" for none."""

    group_by: str
    population: Hashable
    date_by: str
    dates: tuple[Hashable, ...]
    generations: float

    @classmethod
    def of(cls, survey: Survey, settings: Any) -> "Choice":
        """From a lab or a snapshot of it, with the usual choice wherever that has None."""
        group_by, population, date_by, dates, generations = (getattr(settings, name) for name in cls._fields)
        if date_by is None:
            date_by = survey.column_like(TIME_WORDS, besides=group_by)
        if group_by is None:
            group_by = survey.column_like(POPULATION_WORDS, besides=date_by)
        if population is None:
            population = next(iter(survey.tally(group_by)), None)
        if dates is None:
            present = survey.tally(date_by, group_by, population)
            dates = tuple(present) if survey.is_counted else _most_telling(present)
        return cls(group_by, population, date_by, dates, generations)

    def populations(self, survey: Survey) -> dict[Hashable, int]:
        """Those that could be chosen, and the rows of each."""
        return survey.tally(self.group_by)

    def possible_dates(self, survey: Survey) -> dict[Hashable, int]:
        """Those of the chosen population, and the rows of each."""
        return survey.tally(self.date_by, self.group_by, self.population)


def _most_telling(dates: dict[Hashable, int]) -> tuple[Hashable, ...]:
    """The two neighbouring dates that are closest, and of those the best sampled."""

    def merit(pair: tuple[Hashable, Hashable]) -> tuple[float, int]:
        gap = float(np.ptp(np.array(pair))) if all(map(is_number, pair)) else 1
        return -gap, min(dates[date] for date in pair)

    return max(zip(dates, list(dates)[1:], strict=False), key=merit, default=tuple(dates))


class Chosen:
    """The counts of one population at some dates."""

    def __init__(self, survey: Survey, choice: Choice) -> None:
        group_by, self.population, date_by, dates, generations = choice
        present = choice.possible_dates(survey)
        #: The generation of each date.
        self.dates = _generations([date for date in present if date in dates], generations)
        when = (
            survey.details[date_by].map(self.dates).astype(float)
            if date_by
            else pd.Series(0, survey.table.index)
        )
        kept = survey.members(group_by, self.population) & when.notna().to_numpy()
        table = survey.table.loc[kept, [name for name in survey.loci if name in survey.table]]
        if table.empty:
            raise InputError("No individual is left. Choose another population, or other dates.")
        if date_by:
            table = table.assign(generation=when.to_numpy()[kept])
        #: The calls with more or fewer than two copies, which count as missing.
        self.not_diploid = 0
        if not survey.is_counted:
            calls = pd.Series(table[survey.loci].to_numpy().ravel(), dtype=object).value_counts()
            self.not_diploid = int(calls[[str(call).count("/") != 1 for call in calls.index]].sum())
            table = genotype_counts(table, only_diploid=True, pool=True)
        counts = checked_table(table, GENOTYPES)
        self.counts = counts[counts[list(GENOTYPES)].any(axis=1)].reset_index(drop=True)
        self.genotypes = self.counts[list(GENOTYPES)].to_numpy()
        self.varied = allele_counts(self.genotypes).min(axis=1) > 0
        if not self.varied.any():
            raise InputError("No locus has two alleles among these individuals. Choose others.")
        self.sizes = self.genotypes.sum(axis=1)

    def outnumbers(self, N: int) -> bool:
        """Whether a sample is larger than the population, so that N can only be an effective size."""
        return bool(self.sizes.max() > N)

    def estimate(self, N: int, mu: float, selfing: float) -> ParameterEstimate:
        """Of c."""
        rows = tuple(self.counts.itertuples(index=False, name=None))
        return _estimate(rows, N, mu, selfing, self.outnumbers(N))


def _generations(dates: list[Hashable], per_unit: float) -> dict[Hashable, int]:
    """Named dates are one unit apart."""
    times = np.array(dates if all(map(is_number, dates)) else range(len(dates)), float)
    steps = (times - times[:1]) * per_unit
    if np.abs(steps - steps.round()).max(initial=0) > 1e-6:
        raise InputError(
            f"With {per_unit:g} generations to a unit, the dates {', '.join(map(str, dates))} are not whole "
            "generations apart. Change the generations, or choose other dates."
        )
    return dict(zip(dates, steps.round().astype(int).tolist(), strict=True))


@lru_cache(maxsize=8)
def _estimate(
    rows: tuple[tuple[Hashable, ...], ...], N: int, mu: float, selfing: float, replace: bool
) -> ParameterEstimate:
    """The seed is fixed, so that the lab's code gives the same interval."""
    samples = pd.DataFrame(rows, columns=["locus", "generation", *GENOTYPES])
    return estimate(samples, "c", N=N, mu=mu, selfing=selfing, replace=replace, seed=0)
