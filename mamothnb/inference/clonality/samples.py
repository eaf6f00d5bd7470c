"""A user's table of counts, checked and arranged as one series of samples for each locus."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mamothnb.core.arrays import Integers, Mask
from mamothnb.core.errors import InputError
from mamothnb.genetics.counts import CountSpace
from mamothnb.genetics.sampling import ALLELES, GENOTYPES, allele_counts, require_room

#: A column with one of these names was probably meant as the generation.
TIME_NAMES = {"generation", "generations", "gen", "year", "date", "time", "t"}
LARGEST = 10**15


@dataclass(frozen=True)
class Loci:
    """Loci that were sampled at the same generations."""

    generations: tuple[int, ...]
    #: ``[locus, date, genotype or allele]``
    counts: Integers
    names: Sequence[Hashable]

    def __len__(self) -> int:
        return len(self.counts)

    def where(self, kept: Mask) -> "Loci":
        """Some of the loci."""
        return Loci(
            self.generations, self.counts[kept], [self.names[k] for k in np.flatnonzero(kept).tolist()]
        )

    @property
    def alleles(self) -> Integers:
        """``[locus, date, a or A]``, for diploid counts at a locus with two alleles."""
        return self.counts if self.counts.shape[2] == 2 else allele_counts(self.counts)


def count_columns(samples: pd.DataFrame, names: Sequence[str]) -> tuple[str, ...]:
    """The columns that a model with these genotypes or alleles reads: its own, else the other usual ones."""
    if not isinstance(samples, pd.DataFrame):
        raise InputError(
            f"samples must be a DataFrame of counts, not a {type(samples).__name__}. For a file of "
            "genotypes, use mm.genotype_counts(mm.read_genotypes(path))."
        )
    choices = [tuple(names)]
    if choices[0] in (GENOTYPES, ALLELES):
        choices.append(ALLELES if choices[0] == GENOTYPES else GENOTYPES)
    for columns in choices:
        if set(columns) <= set(samples.columns):
            return columns
    if "Aa" in samples and "aA" in names:
        raise InputError(
            'The heterozygotes\' column is called aA here. Use samples.rename(columns={"Aa": "aA"}).'
        )
    raise InputError(
        f"samples needs the columns {', or '.join(', '.join(columns) for columns in choices)}, and has "
        f"{', '.join(map(repr, samples.columns[:8]))}{', ...' * (samples.shape[1] > 8)}. "
        "mm.genotype_counts makes them from individuals."
    )


def checked_table(samples: pd.DataFrame, columns: Sequence[str]) -> pd.DataFrame:
    """The columns locus, generation and the counts, with each row checked."""
    levels = [name for name in samples.index.names if name in ("locus", "generation") and name not in samples]
    table = samples.reset_index(levels) if levels else samples
    if twice := [name for name in ("locus", "generation", *columns) if list(table.columns).count(name) > 1]:
        raise InputError(f"samples has two columns called {twice[0]!r}. Keep one.")
    if table.empty:
        raise InputError("samples has no rows.")
    if "generation" not in table:
        for name in (*table.columns, *table.index.names):
            if str(name).lower() in TIME_NAMES and len(table) > 1:
                raise InputError(
                    f"samples has {name!r} but no column 'generation'. Add that column, counted in "
                    f"generations, or drop {name!r} if the rows are separate loci of one date."
                )
    checked = pd.DataFrame({name: _whole_numbers(table[name]) for name in columns})
    checked.insert(0, "generation", _whole_numbers(table["generation"]) if "generation" in table else 0)
    if "locus" in table:
        if table["locus"].isna().any():
            raise InputError(f"Row {table.index[table['locus'].isna()][0]!r} of samples names no locus.")
        checked.insert(0, "locus", table["locus"].to_numpy())
    else:
        checked.insert(0, "locus", 0 if "generation" in table else np.arange(len(table)))
    repeated = checked[checked.duplicated(["locus", "generation"])]
    if len(repeated):
        locus, generation = repeated["locus"].tolist()[0], repeated["generation"].iloc[0]
        raise InputError(
            f"samples has several rows for {f'locus {locus!r}' if 'locus' in table else 'one locus'} at "
            f"generation {generation}. Tell them apart by the columns 'locus' and 'generation', or keep one "
            "population."
        )
    return checked


def as_loci(samples: pd.DataFrame, names: Sequence[str]) -> list[Loci]:
    """The samples for a model with these genotypes or alleles. A sample of nobody is left out."""
    columns = count_columns(samples, names)
    table = checked_table(samples, columns)
    table = table[table[list(columns)].any(axis=1)]
    if table.empty:
        raise InputError("Every count in samples is 0.")
    codes, labels = pd.factorize(table["locus"])
    order = np.lexsort([table["generation"], codes])
    counts, generations = table[list(columns)].to_numpy()[order], table["generation"].to_numpy()[order]
    if tuple(names) == ALLELES and columns == GENOTYPES:
        counts = allele_counts(counts)
    designs: dict[tuple[int, ...], list[int]] = {}
    starts = np.searchsorted(codes[order], np.arange(len(labels)))
    for code, dates in enumerate(np.split(generations, starts[1:])):
        designs.setdefault(tuple(dates.tolist()), []).append(code)
    return [
        Loci(dates, counts[starts[members, None] + np.arange(len(dates))], labels[members].tolist())
        for dates, members in designs.items()
    ]


def require_drawable(groups: Sequence[Loci], space: CountSpace, replace: bool) -> None:
    """Refuse samples that no population of this model can give, whatever its state."""
    for loci in groups:
        sizes = loci.counts.sum(axis=2)
        if loci.counts.shape[2] != len(space.names):
            if (odd := np.argwhere(sizes % 2)).size:
                raise InputError(
                    f"Locus {loci.names[odd[0, 0]]!r} has a sample of {sizes[tuple(odd[0])]} allele copies, "
                    "which whole diploid individuals cannot carry. Use mm.wright_fisher for such counts."
                )
            sizes = sizes // 2
        require_room(space, int(sizes.max()), replace)


def _whole_numbers(column: pd.Series) -> Integers:
    plain = column if column.dtype.kind in "iuf" else pd.to_numeric(column.astype(str), errors="coerce")
    values = plain.to_numpy(dtype=float, na_value=np.nan)
    wrong = np.flatnonzero(~((values >= 0) & (values < LARGEST) & (np.floor(values) == values)))
    if len(wrong):
        advice = "Count generations from 0." if column.name == "generation" else "Give counts, not shares."
        if np.isnan(values[wrong[0]]):
            advice = "Leave out the rows of samples that were not taken."
        raise InputError(
            f"Row {column.index.tolist()[wrong[0]]!r} of samples has {column.tolist()[wrong[0]]!r} as "
            f"{column.name}, which must be a whole number from 0 up. {advice}"
        )
    return values.astype(np.int64)
