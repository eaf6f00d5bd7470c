"""Making a model again from its name and parameters, as saved files and sliders do."""

from collections.abc import Callable
from typing import Any

from mamothnb.core.arguments import one_of, whole_number
from mamothnb.core.chain import MarkovChain
from mamothnb.core.errors import InputError
from mamothnb.core.model import Model
from mamothnb.core.states import StateSpace
from mamothnb.genetics.model import GenotypeModel
from mamothnb.genetics.stoeckel_masson import checked_genotypes, stoeckel_masson
from mamothnb.genetics.wright_fisher import wright_fisher

#: The models that their parameters define in full.
MODELS: dict[str, Callable[..., MarkovChain]] = {
    "stoeckel_masson": stoeckel_masson,
    "wright_fisher": wright_fisher,
}


def rebuild(name: str, parameters: dict[str, Any]) -> MarkovChain:
    """The model's chain."""
    make = MODELS[one_of("The model", name, list(MODELS))]
    try:
        return make(**parameters)
    except TypeError as error:
        raise InputError(f"These are not the parameters of {name}: {error}.") from None


def describe(name: str, parameters: dict[str, Any]) -> tuple[StateSpace, Model]:
    """The model's states and their meaning, for a matrix that is stored; also for a user's life cycle."""
    if name == "genotype_model":
        N = whole_number("N", parameters.get("N"), 1)
        genotypes = checked_genotypes(N, parameters.get("ploidy"), parameters.get("alleles"))
        model = GenotypeModel(name, {"N": N, **genotypes.arguments})
        return model.space, model
    chain = rebuild(name, parameters)
    assert chain.model is not None
    return chain.space, chain.model
