"""The inbreeding coefficient F_IS = 1 - H_obs / H_exp: the share of heterozygotes that is missing."""

from typing import Any

import pandas as pd

from mamothnb.analysis.stationary import long_run
from mamothnb.core.chain import MarkovChain, per_state, require_chain
from mamothnb.core.distributions import start_distribution
from mamothnb.core.errors import ConvergenceError, InputError
from mamothnb.genetics.model import GenotypeModel


def fis(chain: MarkovChain) -> pd.Series:
    """The F_IS of each state; NaN where an allele is fixed.

    Examples
    --------
    >>> mm.fis(mm.stoeckel_masson(2)).round(2).tolist()
    [nan, -0.33, 1.0, -1.0, -0.33, nan]
    """
    return per_state(chain, _genotype_model(chain).fis(), "fis")


def fis_distribution(chain: MarkovChain, distribution: Any = None) -> pd.Series:
    """The probability of each value of F_IS, given that the population is polymorphic.

    `distribution` is over the states, as `evolve` gives it; by default the long run. The result's `attrs`
    hold the probability of being `polymorphic`, and the `noise_level` of a single state on this scale.

    Examples
    --------
    >>> values = mm.fis_distribution(mm.stoeckel_masson(20))
    >>> round(float(values.index.to_numpy() @ values), 5)  # -1 / (2N - 1)
    -0.02564
    """
    model = _genotype_model(chain)
    if distribution is None:
        limit = long_run(chain)
        weights, noise = limit.values, limit.noise_level
    else:
        weights = start_distribution(chain, distribution, "distribution")
        noise = getattr(distribution, "attrs", {}).get("noise_level", 0.0)
    values, masses = model.fis_masses(weights)
    polymorphic = float(masses.sum())
    if polymorphic == 0:
        raise InputError(
            "F_IS is undefined here: with this distribution an allele is always fixed. Use mu above 0, or "
            "pass a distribution such as mm.evolve or mm.quasi_stationary gives."
        )
    if polymorphic < 1e3 * noise:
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
    if not isinstance(chain.model, GenotypeModel):
        raise InputError(
            "F_IS needs states that are genotype counts. Use a chain from mm.stoeckel_masson or "
            "mm.genotype_model."
        )
    return chain.model
