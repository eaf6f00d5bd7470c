"""The inbreeding coefficient: the share of the expected heterozygotes that is missing.

    F_IS = 1 - H_obs / H_exp,    H_exp = 1 - sum(p**2),

where p are the allele frequencies, and H_obs is the chance that two copies from one individual differ.

Reference: Wright (1951), Annals of Eugenics 15, 323-354.
"""

import pandas as pd

from mamothnb.analysis.stationary import long_run
from mamothnb.core.chain import MarkovChain, per_state, require_chain
from mamothnb.core.distributions import start_distribution
from mamothnb.core.errors import ConvergenceError, InputError
from mamothnb.core.matrices.virtual import as_distribution
from mamothnb.core.runtime.workers import using_workers
from mamothnb.core.types import Start, Workers
from mamothnb.genetics.model import GenotypeModel, genotypes_of
from mamothnb.solvers.accuracy import is_resolved


def fis(chain: MarkovChain) -> pd.Series:
    """The inbreeding coefficient F_IS = 1 - H_obs / H_exp of each state.

    Parameters
    ----------
    chain : MarkovChain
        A chain whose states are genotype counts.

    Returns
    -------
    pandas.Series
        A value from -1 to 1 for each state, and NaN where no variation is left.

    Raises
    ------
    InputError
        If the states are not genotype counts.

    See Also
    --------
    fis_distribution : How probable each value is.

    References
    ----------
    Wright (1951), Annals of Eugenics 15, 323-354.

    Examples
    --------
    >>> mm.fis(mm.stoeckel_masson(2)).round(2).tolist()
    [nan, -0.33, 1.0, -1.0, -0.33, nan]
    """
    return per_state(chain, _genotype_model(chain).fis(), "fis")


def fis_distribution(
    chain: MarkovChain, distribution: Start | None = None, *, executor: Workers = None
) -> pd.Series:
    """The probability of each value of F_IS, given that the population is polymorphic.

    Parameters
    ----------
    chain : MarkovChain
        A chain whose states are genotype counts.
    distribution : state or distribution, optional
        Over the states, as `evolve` gives it; by default the long run. It may also be a sample's, from
        `sample_distribution`, and the result is then the F_IS that such a sample shows.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Spreads the products of a model with more than three genotypes over these workers.

    Returns
    -------
    pandas.Series
        Indexed by the rising values of F_IS. Its `attrs` hold the probability of being `polymorphic`, and the
        `noise_level` of a single state on this scale.

    Raises
    ------
    InputError
        If the states are not genotype counts, or an allele is always fixed.
    ConvergenceError
        If polymorphism is too rare to stand out from the distribution's noise.

    See Also
    --------
    fis : The value of each state.
    quasi_stationary : The distribution given polymorphism, where there is no mutation.

    References
    ----------
    Stoeckel and Masson (2014), PLoS ONE 9, e85228.

    Examples
    --------
    >>> values = mm.fis_distribution(mm.stoeckel_masson(20))
    >>> round(float(values.index.to_numpy() @ values), 5)  # -1 / (2N - 1)
    -0.02564
    """
    model, attrs = _genotype_model(chain), getattr(distribution, "attrs", {})
    noise = attrs.get("noise_level", 0.0)
    if distribution is None:
        with using_workers(executor):
            limit = long_run(chain)
        weights, noise = limit.values, limit.noise_level
    elif "sample_size" in attrs:
        # A sample's counts are the states of a population of its size.
        model = GenotypeModel(model.name, model.parameters | {"N": attrs["sample_size"]})
        weights = as_distribution(model.space, distribution, "distribution")
    else:
        weights = start_distribution(chain, distribution, "distribution")
    values, masses = model.fis_masses(weights)
    polymorphic = float(masses.sum())
    if polymorphic == 0:
        raise InputError(
            "F_IS is undefined here: with this distribution an allele is always fixed. Use mu above 0, or "
            "pass a distribution such as mm.evolve or mm.quasi_stationary gives."
        )
    if not is_resolved(polymorphic, noise):
        raise ConvergenceError(
            f"The probability of polymorphism, {polymorphic:.0e}, is lost in this distribution's noise. "
            "Use mm.quasi_stationary for the distribution given polymorphism."
        )
    result = pd.Series(
        masses / polymorphic, index=pd.Index(values, name="fis", copy=True), name="probability"
    )
    result.attrs.update(polymorphic=polymorphic, noise_level=noise / polymorphic)
    return result


def _genotype_model(chain: MarkovChain) -> GenotypeModel:
    require_chain(chain)
    if (model := genotypes_of(chain)) is None:
        raise InputError(
            "F_IS needs states that are genotype counts. Use a chain from mm.stoeckel_masson or "
            "mm.genotype_model."
        )
    return model
