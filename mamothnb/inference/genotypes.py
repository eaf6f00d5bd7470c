"""From individuals to what is known of each locus: summary statistics, and counts for a two-allele chain.

Under neutrality, one allele against all others together is exactly a two-allele chain, since reproduction
and drift do not look at an allele's name. Only mutation differs: among K alleles, a copy returns to the
chosen one at the rate mu / (K - 1), not mu.

Reference for H_exp and F_IS: Nei (1977), Annals of Human Genetics 41, 225-233.
"""

from collections import Counter
from collections.abc import Hashable, Iterator, Mapping

import numpy as np
import pandas as pd

from mamothnb.core.arguments import is_number
from mamothnb.core.arrays import Integers
from mamothnb.core.errors import GuessWarning, InputError, warn
from mamothnb.core.progress import tracked
from mamothnb.genetics.sampling import GENOTYPES
from mamothnb.io.genotypes.calls import UNKNOWN, Call, allele_order, some
from mamothnb.io.genotypes.headings import POPULATION_WORDS, TIME_WORDS, words
from mamothnb.io.genotypes.reading import read_genotypes


def genotype_summary(individuals: pd.DataFrame) -> pd.DataFrame:
    """Each locus's diversity and F_IS, and the number of distinct multilocus genotypes.

    Parameters
    ----------
    individuals : pandas.DataFrame
        From `read_genotypes`, or any table that it can read. All rows count as one sample; for several, use
        ``individuals.groupby("population").apply(mm.genotype_summary)``.

    Returns
    -------
    pandas.DataFrame
        One row a locus. `individuals` counts those with a complete call, and `not_diploid` those of them with
        another number of copies than two. `H_obs` is the chance that two copies of one individual differ,
        `H_exp` is 1 minus the sum of squared allele frequencies, and `F_IS` is 1 - H_obs / H_exp.
        `distinct_genotypes` is over all loci, and so the same in each row and in `attrs`; a missing call
        differs from every genotype, and an individual without any call is left out.

    See Also
    --------
    read_genotypes, genotype_counts, fis_test

    References
    ----------
    .. [1] Nei (1977), Annals of Human Genetics 41, 225-233.

    Examples
    --------
    >>> plants = pd.DataFrame({"A": ["1/2", "1/2", "1/3", "1/1"], "B": ["5/5", "5/5", "5/7", None]})
    >>> mm.genotype_summary(plants).round(2).drop(columns="not_diploid")  # doctest: +NORMALIZE_WHITESPACE
           individuals  alleles  H_obs  H_exp  F_IS  distinct_genotypes
    locus
    A                4        3   0.75   0.53 -0.41                   3
    B                3        2   0.33   0.28 -0.20                   3
    """
    rows, codes, scored = {}, [], np.zeros(1, bool)
    for locus, which, genotypes in _loci(as_individuals(individuals)):
        codes.append(which.astype(np.int32))
        scored = scored | np.array(list(map(bool, genotypes)))[which]
        tally = np.bincount(which, minlength=len(genotypes)).tolist()
        called = [
            (alleles, count) for alleles, count in zip(genotypes, tally, strict=True) if alleles and count
        ]
        copies = _copies(genotypes, tally)
        differing = [(_differing(alleles), count) for alleles, count in called if len(alleles) > 1]
        observed = sum(share * count for share, count in differing) / (sum(k for _, k in differing) or np.nan)
        expected = 1 - sum(count**2 for count in copies.values()) / (copies.total() ** 2 or np.nan)
        other = sum(count for alleles, count in called if len(alleles) != 2)
        fis = 1 - observed / expected if expected else np.nan
        rows[locus] = sum(count for _, count in called), len(copies), observed, expected, fis, other
    columns = ["individuals", "alleles", "H_obs", "H_exp", "F_IS", "not_diploid"]
    summary = pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("locus")
    distinct = len({row.tobytes() for row in np.column_stack(codes)[scored]})
    summary["distinct_genotypes"] = summary.attrs["distinct_genotypes"] = distinct
    return summary


def genotype_counts(
    individuals: pd.DataFrame,
    *,
    generation: Hashable | None = None,
    generation_time: float = 1,
    allele: Mapping[str, str | int] | None = None,
    only_diploid: bool = False,
    pool: bool = False,
) -> pd.DataFrame:
    """How many individuals are aa, aA and AA at each locus and date.

    Of two alleles, A is the later in order: the larger number, or a VCF file's alternative. Of more, A is the
    commonest at the first date, and all others together are a. Incomplete calls are not counted.

    Parameters
    ----------
    individuals : pandas.DataFrame
        From `read_genotypes`, or any table that it can read: the rows of one population, clonemates included.
    generation : str, optional
        The column that holds each individual's date as a number, such as a year. The earliest becomes
        generation 0. By default the column "generation", as it stands, if there is one.
    generation_time : float
        The length of a generation, in the units of that column.
    allele : dict, optional
        The allele to call A, by locus.
    only_diploid : bool
        Whether to leave out calls with more or fewer than two copies, which are otherwise refused.
    pool : bool
        Whether rows from several populations or dates are meant to count as one sample.

    Returns
    -------
    pandas.DataFrame
        With the columns locus, generation, aa, aA and AA. ``attrs["allele"]`` names A at each locus where it
        is not "1".

    Warns
    -----
    GuessWarning
        If the rows seem to come from several populations, or from dates that are not told apart.

    See Also
    --------
    read_genotypes, estimate, log_likelihood, fis_test

    Examples
    --------
    >>> plants = pd.DataFrame({"year": [2020, 2020, 2022, 2022], "A": ["1/2", "1/3", "1/1", "2/3"]})
    >>> mm.genotype_counts(plants, generation="year")
      locus  generation  aa  aA  AA
    0     A           0   0   2   0
    1     A           2   1   0   1
    """
    individuals = as_individuals(individuals)
    chosen: dict[Hashable, object] = dict((allele or {}).items())
    dates, date_of = np.unique(_generations(individuals, generation, generation_time), return_inverse=True)
    named, tables = {}, []
    for locus, which, genotypes in _loci(individuals):
        cells = np.bincount(date_of * len(genotypes) + which, minlength=len(dates) * len(genotypes))
        tally = cells.reshape(len(dates), -1)
        other = [alleles for alleles in genotypes if len(alleles) not in (0, 2)]
        if other and not only_diploid:
            raise InputError(
                f"The locus {locus!r} has the call {'/'.join(other[0])}, which is "
                f"{'haploid' if len(other[0]) == 1 else 'polyploid'}, and the model is diploid. Remove such "
                "individuals, or say only_diploid=True to count such calls as missing."
            )
        genotypes = [alleles if len(alleles) == 2 else () for alleles in genotypes]
        named[locus] = _allele_to_count(genotypes, tally, locus, chosen.pop(locus, None))
        copies = [alleles.count(named[locus]) if alleles else -1 for alleles in genotypes]
        tables.append(tally @ np.equal.outer(copies, range(3)))
    if chosen:
        raise InputError(f"allele names {some(list(chosen))}, and the loci are {some(list(named))}.")
    if not pool:
        _warn_of_pooling(
            individuals, set(named), date_of, generation is None and "generation" not in individuals
        )
    counts = pd.DataFrame(np.concatenate(tables), columns=list(GENOTYPES))
    counts.insert(0, "generation", np.tile(dates, len(named)))
    counts.insert(0, "locus", [locus for locus in named for _ in dates])
    counts.attrs["allele"] = {locus: name for locus, name in named.items() if name != "1"}
    return counts


def as_individuals(table: pd.DataFrame) -> pd.DataFrame:
    """The table as `read_genotypes` gives it."""
    if not isinstance(table, pd.DataFrame):
        raise InputError(
            f"Expected a DataFrame of individuals, not a {type(table).__name__}. Use mm.read_genotypes."
        )
    if table.empty:
        raise InputError("The table has no individuals. Check how its rows were chosen.")
    if not table.columns.is_unique or not any(
        isinstance(cell, Call) for cell in _objects(table).to_numpy().flat
    ):
        return read_genotypes(table)
    return table


def locus_names(individuals: pd.DataFrame) -> list[Hashable]:
    """The columns that hold calls, or nothing at all and stand among those that do."""
    objects = _objects(individuals)
    columns = objects.to_numpy().T
    called = [any(isinstance(cell, Call) for cell in column) for column in columns]
    first = called.index(True)
    while first and pd.isna(columns[first - 1]).all():
        first -= 1
    return [name for k, name in enumerate(objects) if called[k] or (k >= first and pd.isna(columns[k]).all())]


def _objects(table: pd.DataFrame) -> pd.DataFrame:
    return table.loc[:, (table.dtypes == np.dtype(object)).to_numpy()]


def _loci(individuals: pd.DataFrame) -> Iterator[tuple[Hashable, Integers, list[tuple[str, ...]]]]:
    """Each locus, which of its genotypes each individual has, and their alleles: none if any is unknown."""
    names = locus_names(individuals)
    columns = individuals[names].to_numpy().T
    for place in tracked(range(len(names)), "Counting genotypes"):
        which, calls = pd.factorize(columns[place], use_na_sentinel=False)
        parts = (tuple(str(call).split("/")) if pd.notna(call) else (UNKNOWN,) for call in calls)
        yield names[place], which, [() if UNKNOWN in alleles else alleles for alleles in parts]


def _copies(genotypes: list[tuple[str, ...]], tally: list[int]) -> Counter[str]:
    copies: Counter[str] = Counter()
    for alleles, count in zip(genotypes, tally, strict=True):
        for allele in alleles if count else ():
            copies[allele] += count
    return copies


def _differing(alleles: tuple[str, ...]) -> float:
    """The chance that two of these copies, drawn without replacement, differ."""
    return sum(one != other for one in alleles for other in alleles) / (len(alleles) * (len(alleles) - 1))


def _allele_to_count(
    genotypes: list[tuple[str, ...]], tally: Integers, locus: Hashable, wanted: object
) -> str:
    present = sorted({allele for alleles in genotypes for allele in alleles}, key=allele_order)
    if wanted is not None:
        if str(wanted) not in present:
            raise InputError(f"The locus {locus!r} has no allele {wanted!r}; it has {some(present)}.")
        return str(wanted)
    if set(present) <= {"0", "1"}:
        return "1"
    if len(present) <= 2:
        return present[-1]
    first = next(copies for row in tally.tolist() if (copies := _copies(genotypes, row)))
    return max(present, key=first.__getitem__)


def _generations(individuals: pd.DataFrame, column: Hashable | None, length: float) -> Integers:
    if not is_number(length) or not 0 < length < np.inf:
        raise InputError(f"generation_time must be a number above 0, not {length!r}.")
    if column is None and "generation" not in individuals:
        return np.zeros(len(individuals), np.int64)
    name = "generation" if column is None else column
    if not isinstance(name, Hashable) or name not in individuals:
        raise InputError(f"generation must name a column, such as {some(list(individuals))}, not {name!r}.")
    cells = individuals[name]
    times = pd.to_numeric(cells.astype(str), errors="coerce").to_numpy(float, na_value=np.nan)
    if not np.isfinite(times).all():
        raise InputError(
            f"The column {name!r} has {cells[~np.isfinite(times)].tolist()[0]!r} where a number is needed, "
            "such as a year. Leave out the individuals without a date, or add a column of generations."
        )
    steps = (times - (0 if column is None else times.min())) / length
    if (off := np.abs(steps - steps.round()) > 1e-6).any() or np.abs(steps).max() > 1e15:
        raise InputError(
            f"{name} {times[off.argmax()]:g} is not a whole number of generations of length {length:g} after "
            "the first date. Check generation_time, or add a column of rounded generations."
        )
    return steps.round().astype(np.int64)


def _warn_of_pooling(
    individuals: pd.DataFrame, loci: set[Hashable], date_of: Integers, undated: bool
) -> None:
    """A column that changes only with the date, as a Genepop file's population may, pools nothing."""
    telling = POPULATION_WORDS | TIME_WORDS if undated else POPULATION_WORDS
    for name in (name for name in individuals.columns if name not in loci and words(name) & telling):
        if individuals[name].groupby(date_of).nunique().max() > 1:
            warn(
                f"The individuals differ in {name!r} ({some(individuals[name].dropna().unique().tolist())}) "
                "and were counted as one sample, which raises F_IS. Keep the rows of one population, name "
                "the dates with generation=, or say pool=True.",
                GuessWarning,
            )
            return
