"""See, shrink and exactly solve big, dense Markov chains in ecology and evolution.

Start with `stoeckel_masson` or `read`, and `explore` what they return.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mamothnb import examples
from mamothnb.analysis.classify import classify
from mamothnb.analysis.compose import compose
from mamothnb.analysis.evolve import evolve, power
from mamothnb.analysis.hitting import (
    fixation_time,
    hitting_probability,
    hitting_time,
    hitting_time_sd,
    sojourn_time,
)
from mamothnb.analysis.one_step import p_from, p_in, p_in_limit, p_out, p_stay
from mamothnb.analysis.passage import passage_distribution
from mamothnb.analysis.paths import flow_threshold, most_probable_path
from mamothnb.analysis.quasi_stationary import quasi_stationary
from mamothnb.analysis.routes.betweenness import betweenness
from mamothnb.analysis.routes.edges import edges_above, most_probable_neighbors
from mamothnb.analysis.routes.reactive_flux import reactive_flux
from mamothnb.analysis.sensitivity import sensitivity
from mamothnb.analysis.simulate import simulate
from mamothnb.analysis.spectral.metastable_sets import metastable_sets
from mamothnb.analysis.stationary import stationary
from mamothnb.analysis.timescales import relaxation_time, timescales
from mamothnb.approximation.bias import bias
from mamothnb.approximation.density import density_profile, explain_column
from mamothnb.approximation.lumping import lump
from mamothnb.approximation.sparsify import sparsify
from mamothnb.approximation.tuning import sparsest_within
from mamothnb.core.chain import MarkovChain
from mamothnb.core.errors import (
    ConvergenceError,
    GuessWarning,
    InputError,
    PrecisionWarning,
    RepairWarning,
    TooLargeError,
    UnknownStateError,
)
from mamothnb.core.limits import limits
from mamothnb.genetics.epochs import evolve_through
from mamothnb.genetics.fis import fis, fis_distribution
from mamothnb.genetics.g_test import g_test
from mamothnb.genetics.genotypes import model_size
from mamothnb.genetics.sampling import sample_distribution
from mamothnb.genetics.stoeckel_masson import genotype_model, stoeckel_masson
from mamothnb.genetics.wright_fisher import wright_fisher
from mamothnb.inference.assumptions import check_assumptions
from mamothnb.inference.estimate import estimate
from mamothnb.inference.fis_test import fis_test
from mamothnb.inference.fit import fit
from mamothnb.inference.genotypes import genotype_counts, genotype_summary
from mamothnb.inference.likelihood import log_likelihood
from mamothnb.inference.uncertainty import uncertainty
from mamothnb.io import read, write
from mamothnb.io.genotypes.reading import read_genotypes
from mamothnb.parallel.sweep import sweep

if TYPE_CHECKING:
    from mamothnb.widgets import (
        DriftLab,
        Forecast,
        HeatMap,
        Network,
        SampleLab,
        TriangleNetwork,
        Tuner,
        explore,
    )

__version__ = "0.2.0"
__all__ = [
    "ConvergenceError",
    "DriftLab",
    "Forecast",
    "GuessWarning",
    "HeatMap",
    "InputError",
    "MarkovChain",
    "Network",
    "PrecisionWarning",
    "RepairWarning",
    "SampleLab",
    "TooLargeError",
    "TriangleNetwork",
    "Tuner",
    "UnknownStateError",
    "betweenness",
    "bias",
    "check_assumptions",
    "classify",
    "compose",
    "density_profile",
    "edges_above",
    "estimate",
    "evolve",
    "evolve_through",
    "examples",
    "explain_column",
    "explore",
    "fis",
    "fis_distribution",
    "fis_test",
    "fit",
    "fixation_time",
    "flow_threshold",
    "g_test",
    "genotype_counts",
    "genotype_model",
    "genotype_summary",
    "hitting_probability",
    "hitting_time",
    "hitting_time_sd",
    "limits",
    "log_likelihood",
    "lump",
    "metastable_sets",
    "model_size",
    "most_probable_neighbors",
    "most_probable_path",
    "p_from",
    "p_in",
    "p_in_limit",
    "p_out",
    "p_stay",
    "passage_distribution",
    "power",
    "quasi_stationary",
    "reactive_flux",
    "read",
    "read_genotypes",
    "relaxation_time",
    "sample_distribution",
    "sensitivity",
    "simulate",
    "sojourn_time",
    "sparsest_within",
    "sparsify",
    "stationary",
    "stoeckel_masson",
    "sweep",
    "timescales",
    "uncertainty",
    "wright_fisher",
    "write",
]


def __getattr__(name: str) -> Any:
    # The widgets are the only public names not imported above: their libraries load when one is first used.
    if name in __all__:
        return getattr(import_module("mamothnb.widgets"), name)
    raise AttributeError(f"module 'mamothnb' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
