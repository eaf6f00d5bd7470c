"""The exact probability of observed counts under a genetic model. `clonality.hidden_chain` has the method."""

from contextlib import suppress

import numpy as np
import pandas as pd

from mamothnb.analysis.stationary import long_run
from mamothnb.core.chain import MarkovChain
from mamothnb.core.distributions import start_distribution
from mamothnb.core.errors import InputError, PrecisionWarning, TooLargeError, warn
from mamothnb.core.types import Start
from mamothnb.genetics.sampling import ALLELES, GENOTYPES, count_space
from mamothnb.inference.clonality.hidden_chain import HiddenChain
from mamothnb.inference.clonality.samples import Loci, as_loci, require_drawable


def log_likelihood(
    chain: MarkovChain,
    samples: pd.DataFrame,
    *,
    start: Start | None = None,
    replace: bool = False,
    conditional: bool = False,
) -> float:
    """The natural logarithm of the probability of the counts, summed over the loci.

    Parameters
    ----------
    chain : MarkovChain
        A genetic model, such as `stoeckel_masson` or `wright_fisher` makes.
    samples : pandas.DataFrame
        One row a sample, with the columns aa, aA, AA or a, A, and optionally locus and generation. Without
        either, each row is a locus. `wright_fisher` sees only the alleles of genotype counts. To a genotype
        model, allele counts are those of whole individuals. Other genotype models take the columns
        ``chain.states.names``.
    start : state or distribution, optional
        Where each locus is at generation 0. By default the long run.
    replace : bool
        Whether samples are drawn with replacement. Use this also where N is an effective size, and the
        samples come from a much larger census.
    conditional : bool
        Whether to condition on the allele counts of each locus's first sample, as `estimate` does. It then
        does not matter that markers were chosen for being polymorphic.

    Returns
    -------
    float
        Minus infinity if the model cannot give these samples.

    Warns
    -----
    PrecisionWarning
        If a locus is too improbable to resolve. The true value is then lower.

    See Also
    --------
    estimate, genotype_counts, sample_distribution

    References
    ----------
    .. [1] Williamson and Slatkin (1999), Genetics 152, 755-761.

    Examples
    --------
    >>> samples = pd.DataFrame({"generation": [0, 2], "aa": [1, 0], "aA": [9, 10], "AA": [0, 0]})
    >>> [round(mm.log_likelihood(mm.stoeckel_masson(20, 1e-3, c), samples), 1) for c in (0.5, 0.99)]
    [-13.4, -4.8]
    """
    space = count_space(chain)
    groups = as_loci(samples, space.names)
    require_drawable(groups, space, replace)
    if conditional and space.names not in (ALLELES, GENOTYPES):
        raise InputError("conditional=True needs a diploid model of one locus with two alleles.")
    chain.matrix.require_products()
    if start is None:
        hidden = in_the_long_run(chain, replace=replace)
    else:
        noise = getattr(start, "attrs", {}).get("noise_level", 0.0)
        hidden = HiddenChain(
            chain, start_distribution(chain, start), noise=noise, evolves=True, replace=replace
        )
    total, doubtful = summed(hidden, groups, conditional)
    if doubtful and start is None and hidden.start_noise and not chain.matrix.noise.in_products:
        with suppress(TooLargeError):
            hidden = in_the_long_run(chain, "gth", replace=replace)
            total, doubtful = summed(hidden, groups, conditional)
    if (
        total == -np.inf
        and chain.matrix.support.count == len(chain) ** 2
        and (start is None or _later(groups))
    ):
        warn("The samples are possible, but their probability is too small for a float.", PrecisionWarning)
    elif doubtful:
        warn(
            f"{len(doubtful):,} of the loci, such as {doubtful[0]!r}, are too improbable under this model to "
            "be resolved, so the true log-likelihood may be much lower. Check N and the generations.",
            PrecisionWarning,
        )
    return total


def in_the_long_run(chain: MarkovChain, method: str = "auto", *, replace: bool) -> HiddenChain:
    """The chain, with each locus at the limiting distribution."""
    if len(chain.matrix.support.closed_classes) > 1:
        raise InputError(
            "This model has no single long run for the loci to start from, as an allele that is lost never "
            "returns. Use mu above 0, or pass start=, the state or distribution at generation 0."
        )
    limit = long_run(chain, method=method)
    return HiddenChain(chain, limit.values, noise=limit.noise_level, replace=replace)


def summed(hidden: HiddenChain, groups: list[Loci], conditional: bool) -> tuple[float, list[object]]:
    """The log-likelihood of all loci, and the names of those that are not resolved."""
    total, doubtful = 0.0, []
    for loci in groups:
        logs, resolved = hidden.log_probabilities(loci)
        if conditional:
            np.subtract(logs, hidden.log_first_alleles(loci), out=logs, where=logs > -np.inf)
        total += float(logs.sum())
        doubtful += list[object](loci.where(~resolved).names)
    return total, doubtful


def _later(groups: list[Loci]) -> bool:
    """Whether every sample was taken after the start, which alone could rule one out."""
    return all(loci.generations[0] > 0 for loci in groups)
