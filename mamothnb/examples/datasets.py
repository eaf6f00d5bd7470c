"""Real counts of genotypes and alleles, in the form that `log_likelihood` and `estimate` take."""

import numpy as np
import pandas as pd

from mamothnb.core.arguments import one_of
from mamothnb.core.errors import InputError

#: By generation, how many of Buri's 107 populations had 0, 1, ..., 32 copies of the allele.
BURI = {
    1: "0 0 0 0 0 0 0 1 0 0 0 2 5 8 10 13 22 9 14 14 7 1 1 0 0 0 0 0 0 0 0 0 0",
    19: "30 2 0 3 1 2 0 5 2 3 1 1 1 5 2 0 0 2 0 2 2 3 2 1 2 2 1 0 0 0 0 4 28",
}
ZOSTERA_LOCI = ("GA35", "GA2", "GA17H", "GA23", "GA12", "GA19", "GA20", "GA16", "GA17D")
#: By meadow, the counts of aa, aA and AA at each locus.
ZOSTERA = {
    "Saint-Malo": "0 5 24, 1 27 1, 10 19 0, 13 9 7, 24 5 0, 20 8 1, 0 0 29, 0 0 29, 0 8 21",
    "Arcouest": "1 7 22, 5 22 3, 9 18 3, 1 23 6, 0 0 30, 0 5 25, 1 7 22, 0 5 25, 0 0 30",
}


def buri_flies(generation: int = 19) -> pd.DataFrame:
    """Real data on drift: an eye-colour allele in 107 bottles of 16 flies, each begun at 16 of 32 copies.

    Parameters
    ----------
    generation : {1, 19}
        The first generation of Buri's series I, or its last. The bottles' numbers differ between the two.

    Returns
    -------
    pandas.DataFrame
        One row a bottle, with the columns locus (the bottle's number), generation, a and A.

    See Also
    --------
    mamothnb.estimate, mamothnb.wright_fisher

    References
    ----------
    .. [1] P. Buri (1956), Gene frequency in small populations of mutant Drosophila, Evolution 10, 367-402.
       The counts are those of the R package popgenr.

    Examples
    --------
    The flies drift like a population of far fewer than 16. Whole bottles were counted, so ``replace=True``
    adds one round of sampling too many, which matters little after 19 generations but much after one.

    >>> mm.estimate(mm.examples.buri_flies(), "N", start=0.5, replace=True).value
    9
    """
    if not isinstance(generation, int | np.integer) or generation not in BURI:
        raise InputError(f"generation must be 1 or 19, not {generation!r}.")
    copies = np.repeat(np.arange(33), np.array(BURI[generation].split(), int))
    return pd.DataFrame({"locus": range(1, 108), "generation": generation, "a": 32 - copies, "A": copies})


def panaxia_moths() -> pd.DataFrame:
    """Real data on selection: the medionigra allele of the scarlet tiger moth near Oxford, 1939 to 1946.

    Returns
    -------
    pandas.DataFrame
        One row a year, which is a generation. aa is the form dominula, aA medionigra and AA bimacula.

    See Also
    --------
    mamothnb.estimate, mamothnb.log_likelihood

    References
    ----------
    .. [1] R. A. Fisher and E. B. Ford (1947), The spread of a gene in natural conditions in a colony of the
       moth Panaxia dominula L., Heredity 1, 143-174, table 1.

    Examples
    --------
    >>> mm.examples.panaxia_moths().head(2)
            locus  year  generation   aa  aA  AA
    0  medionigra  1939           0  184  37   2
    1  medionigra  1940           1   92  24   1
    """
    counts = {
        "aa": [184, 92, 400, 183, 239, 452, 326, 905],
        "aA": [37, 24, 59, 22, 30, 43, 44, 78],
        "AA": [2, 1, 2, 0, 0, 1, 2, 3],
    }
    return pd.DataFrame({"locus": "medionigra", "year": range(1939, 1947), "generation": range(8), **counts})


def seagrass(meadow: str = "Saint-Malo") -> pd.DataFrame:
    """Real data on clonality: nine microsatellites in shoots of the eelgrass Zostera marina in Brittany.

    The counts were made by `genotype_counts` from the subsample that comes with the R package RClone, with
    clonemates included. The true rate of clonality is not known.

    Parameters
    ----------
    meadow : {"Saint-Malo", "Arcouest"}
        29 shoots with 17 distinct genotypes, or 30 with 16.

    Returns
    -------
    pandas.DataFrame
        One row a locus, with the columns locus, generation, aa, aA and AA.

    See Also
    --------
    mamothnb.estimate, mamothnb.fis_test, mamothnb.SampleLab

    References
    ----------
    .. [1] R. Becheler, E. Benkara, Y. Moalic, C. Hily and S. Arnaud-Haond (2013), Scaling of processes
       shaping the clonal dynamics and genetic mosaic of seagrasses through temporal genetic monitoring,
       Heredity 112, 114-121. Data: doi:10.5061/dryad.1vp70.

    Examples
    --------
    >>> mm.examples.seagrass().head(2)
      locus  generation  aa  aA  AA
    0  GA35           0   0   5  24
    1   GA2           0   1  27   1
    """
    rows = ZOSTERA[one_of("meadow", meadow, list(ZOSTERA))].split(",")
    aa, aA, AA = np.array([row.split() for row in rows], int).T
    return pd.DataFrame({"locus": ZOSTERA_LOCI, "generation": 0, "aa": aa, "aA": aA, "AA": AA})
