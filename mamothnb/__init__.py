"""See, shrink and exactly solve big, dense Markov chains in ecology and evolution.

Start with `stoeckel_masson` or `read`, and `explore` what they return.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mamothnb import examples
from mamothnb.analysis.betweenness import betweenness
from mamothnb.analysis.classify import classify
from mamothnb.analysis.edges import edges_above, most_probable_neighbors
from mamothnb.analysis.evolve import evolve, power
from mamothnb.analysis.hitting import fixation_time, hitting_probability, hitting_time, sojourn_time
from mamothnb.analysis.one_step import p_from, p_in, p_in_limit, p_out, p_stay
from mamothnb.analysis.paths import flow_threshold, most_probable_path
from mamothnb.analysis.quasi_stationary import quasi_stationary
from mamothnb.analysis.simulate import simulate
from mamothnb.analysis.stationary import stationary
from mamothnb.analysis.timescales import relaxation_time
from mamothnb.approximation.bias import bias
from mamothnb.approximation.density import density_profile, explain_column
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
from mamothnb.genetics.fis import fis, fis_distribution
from mamothnb.genetics.g_test import g_test
from mamothnb.genetics.genotypes import model_size
from mamothnb.genetics.stoeckel_masson import genotype_model, stoeckel_masson
from mamothnb.genetics.wright_fisher import wright_fisher
from mamothnb.io import read, write
from mamothnb.parallel.sweep import sweep

if TYPE_CHECKING:
    from mamothnb.widgets import DriftLab, HeatMap, Network, TriangleNetwork, Tuner, explore

__version__ = "0.1.0"
__all__ = [
    "ConvergenceError",
    "DriftLab",
    "GuessWarning",
    "HeatMap",
    "InputError",
    "MarkovChain",
    "Network",
    "PrecisionWarning",
    "RepairWarning",
    "TooLargeError",
    "TriangleNetwork",
    "Tuner",
    "UnknownStateError",
    "betweenness",
    "bias",
    "classify",
    "density_profile",
    "edges_above",
    "evolve",
    "examples",
    "explain_column",
    "explore",
    "fis",
    "fis_distribution",
    "fixation_time",
    "flow_threshold",
    "g_test",
    "genotype_model",
    "hitting_probability",
    "hitting_time",
    "limits",
    "model_size",
    "most_probable_neighbors",
    "most_probable_path",
    "p_from",
    "p_in",
    "p_in_limit",
    "p_out",
    "p_stay",
    "power",
    "quasi_stationary",
    "read",
    "relaxation_time",
    "simulate",
    "sojourn_time",
    "sparsest_within",
    "sparsify",
    "stationary",
    "stoeckel_masson",
    "sweep",
    "wright_fisher",
    "write",
]


#: Names that are not released yet, and their modules.
_UNRELEASED = {
    "fis_test": "inference.fis_test",
    "Forecast": "widgets.forecast.view",
    "SampleLab": "widgets.samplelab.view",
    "timescales": "analysis.timescales",
    "hitting_time_sd": "analysis.hitting",
    "passage_distribution": "analysis.passage",
    "sensitivity": "analysis.sensitivity",
    "compose": "analysis.compose",
    "fit": "inference.fit",
    "uncertainty": "inference.uncertainty",
    "check_assumptions": "inference.assumptions",
    "evolve_through": "genetics.epochs",
    "read_genotypes": "io.genotypes.reading",
    "genotype_summary": "inference.genotypes",
    "genotype_counts": "inference.genotypes",
    "sample_distribution": "genetics.sampling",
    "log_likelihood": "inference.likelihood",
    "estimate": "inference.estimate",
    "metastable_sets": "analysis.metastable_sets",
    "reactive_flux": "analysis.reactive_flux",
    "lump": "approximation.lumping",
}


def __getattr__(name: str) -> Any:
    if name in _UNRELEASED:
        return getattr(import_module(f"mamothnb.{_UNRELEASED[name]}"), name)
    # The widgets are the only public names not imported above: their libraries load when one is first used.
    if name in __all__:
        return getattr(import_module("mamothnb.widgets"), name)
    raise AttributeError(f"module 'mamothnb' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
