"""How unusual each locus's F_IS is under a model."""

import numpy as np
import pandas as pd

from mamothnb.analysis.stationary import long_run
from mamothnb.core.arguments import one_of
from mamothnb.core.arrays import Floats, Integers
from mamothnb.core.chain import MarkovChain, cached
from mamothnb.core.errors import InputError
from mamothnb.genetics.counts import CountSpace
from mamothnb.genetics.sampling import GENOTYPES, allele_counts, count_space, require_room, sample_masses
from mamothnb.inference.clonality.calibration import sample_fis
from mamothnb.inference.clonality.samples import checked_table, count_columns


def fis_test(
    chain: MarkovChain, samples: pd.DataFrame, *, given: str = "alleles", replace: bool = False
) -> pd.DataFrame:
    """Each sample's F_IS, and the exact probability of one as low, or as high, in the long run.

    Parameters
    ----------
    chain : MarkovChain
        A model of the genotypes aa, aA and AA, such as `stoeckel_masson` makes.
    samples : pandas.DataFrame
        With the columns aa, aA and AA, as `genotype_counts` makes it.
    given : {"alleles", "polymorphism"}
        Whether a sample is compared with those that have the same allele counts, or with all that have both
        alleles, as in `fis_distribution`. With the first it does not matter how the markers were chosen.
    replace : bool
        Whether samples are drawn with replacement.

    Returns
    -------
    pandas.DataFrame
        The samples, with `F_IS`, `p_lower` and `p_higher`. Both tails include the observed value. All three
        are NaN for a sample with one allele.

    See Also
    --------
    sample_distribution, fis_distribution, estimate

    Notes
    -----
    Each probability is exact for its locus. But loci share a pedigree, so those of a partly clonal
    population must not be combined as if they were independent.

    Examples
    --------
    >>> samples = pd.DataFrame({"aa": [2], "aA": [16], "AA": [2]})
    >>> [round(float(mm.fis_test(mm.stoeckel_masson(40, c=c), samples).p_lower[0]), 2) for c in (0, 0.95)]
    [0.01, 0.58]
    """
    space = count_space(chain)
    one_of("given", given, ("alleles", "polymorphism"))
    if space.names != GENOTYPES or count_columns(samples, GENOTYPES) != GENOTYPES:
        raise InputError(
            "fis_test needs a model of the genotypes aa, aA and AA, and samples with those columns."
        )
    table = checked_table(samples, GENOTYPES)
    counts = table[list(GENOTYPES)].to_numpy()
    sizes, varied = counts.sum(axis=1), allele_counts(counts).all(axis=1)
    require_room(space, int(sizes.max()), replace)
    results = np.full((len(counts), 3), np.nan)
    for n in np.unique(sizes[varied]).tolist():
        sample, rows = CountSpace(n, GENOTYPES), np.flatnonzero(varied & (sizes == n))
        masses = _masses(chain, n, replace)
        results[rows] = _tails(sample.counts, masses, given == "alleles")[sample.rank(counts[rows])]
    return samples.assign(**dict(zip(("F_IS", "p_lower", "p_higher"), results.T, strict=True)))


def given_alleles(chain: MarkovChain, n: int, replace: bool) -> Floats:
    """The long-run probability of each sample of n, among those with the same allele counts."""
    masses, copies = _masses(chain, n, replace), allele_counts(CountSpace(n, GENOTYPES).counts)[:, 1]
    return masses / np.maximum(np.bincount(copies, masses), 1e-300)[copies]


def expected_heterozygosity(chain: MarkovChain, n: int, replace: bool) -> Floats:
    """The mean share of aA in a sample of n, by its number of copies of A."""
    counts = CountSpace(n, GENOTYPES).counts
    return np.bincount(allele_counts(counts)[:, 1], given_alleles(chain, n, replace) * counts[:, 1] / n)


def expected_fis(chain: MarkovChain, counts: Integers, replace: bool) -> tuple[Floats, Floats]:
    """Values of F_IS, and how many of these polymorphic samples should have each, given their alleles."""
    sizes, parts = counts.sum(axis=1), []
    for n in np.unique(sizes).tolist():
        possible = CountSpace(n, GENOTYPES).counts
        tally = np.bincount(allele_counts(counts[sizes == n])[:, 1], minlength=2 * n + 1)
        alike = tally[allele_counts(possible)[:, 1]]
        parts.append((sample_fis(possible[alike > 0]), (alike * given_alleles(chain, n, replace))[alike > 0]))
    values, numbers = map(np.concatenate, zip(*parts, strict=True))
    return values, numbers


def _masses(chain: MarkovChain, n: int, replace: bool) -> Floats:
    def compute() -> Floats:
        return sample_masses(count_space(chain), long_run(chain).values, n, replace)

    return cached(chain, ("sample", n, replace), compute)


def _tails(counts: Integers, masses: Floats, by_alleles: bool) -> Floats:
    """A row for each possible sample: its F_IS and its two tails."""
    alleles = allele_counts(counts)
    varied = alleles.all(axis=1)
    classes = pd.DataFrame({"group": alleles[varied, 1] * by_alleles, "fis": sample_fis(counts[varied])})
    by_class = pd.Series(masses[varied]).groupby([classes["group"], classes["fis"]]).sum()
    by_class /= by_class.groupby(level=0).transform("sum")
    # Each tail is summed from its own end, which keeps the precision of small ones.
    tails = pd.concat([part.groupby(level=0).cumsum() for part in (by_class, by_class[::-1])], axis=1)
    result = np.full((len(counts), 3), np.nan)
    result[varied] = np.column_stack(
        [classes["fis"], tails.loc[pd.MultiIndex.from_frame(classes)].clip(upper=1)]
    )
    return result
