"""The lessons that a `DriftLab` offers."""

from collections.abc import Mapping
from typing import NamedTuple

from mamothnb.widgets.driftlab.buri import BURI, Experiment

#: The population that every preset starts from, and that the lab opens with.
PURE_DRIFT: dict[str, object] = {
    "N": 50,
    "mu": 0.0,
    "c": 0.0,
    "selfing": 0.0,
    "fitness": (1.0, 1.0, 1.0),
    "bottleneck": None,
    "frequency": 0.5,
    "fis": 0.0,
}
#: Four individuals from generation 20, for five generations.
USUAL_BOTTLENECK = 4, 20, 5


class Preset(NamedTuple):
    """A population, what to look for in it, and the few controls and panels that it is about."""

    settings: Mapping[str, object]
    lesson: str
    controls: tuple[str, ...]
    panels: tuple[str, ...] = ("frequency", "tally")
    #: What to do next, which is said on screen only.
    task: str = ""
    #: Real populations to set beside the model.
    experiment: Experiment | None = None
    #: The length and the number of the runs, where the lesson needs its own.
    simulation: Mapping[str, int] = {}


PRESETS = {
    "pure drift": Preset(
        PURE_DRIFT,
        "Chance alone fixes or loses A, yet its mean frequency never moves.",
        ("N", "frequency", "generations"),
        task="Try another size.",
    ),
    "a favoured allele": Preset(
        PURE_DRIFT | {"N": 100, "fitness": (1.0, 1.05, 1.1), "frequency": 0.05},
        "Even a favoured allele is often lost while it is rare.",
        ("N", "fitness", "frequency"),
    ),
    "heterozygote advantage": Preset(
        PURE_DRIFT | {"fitness": (0.8, 1.0, 0.8), "frequency": 0.2},
        "Selection pulls A to the middle, and keeps both alleles for very long.",
        ("N", "fitness", "frequency"),
    ),
    "rare sex": Preset(
        PURE_DRIFT | {"c": 0.99},
        "Among clones whole genotypes drift, so runs leave the Hardy–Weinberg curve and F_IS spreads.",
        ("N", "c"),
        ("triangle", "fis"),
    ),
    "selfing": Preset(
        PURE_DRIFT | {"selfing": 0.9},
        "Selfing removes heterozygotes within a few generations, and drift is nearly twice as fast.",
        ("N", "selfing"),
        ("heterozygosity", "fis"),
    ),
    "a bottleneck": Preset(
        PURE_DRIFT | {"N": 100, "bottleneck": USUAL_BOTTLENECK},
        "Five generations at N = 4 cost more variation than a hundred at N = 100. Growth brings none back.",
        ("N", "bottleneck"),
        ("frequency", "heterozygosity"),
        simulation={"generations": 50},
    ),
    "Buri's flies": Preset(
        PURE_DRIFT | {"N": 16, "fis": -1.0},
        "The flies lost variation faster than 16 ideal parents would.",
        ("N",),
        ("histogram", "heterozygosity"),
        task="Which size fits them best?",
        experiment=BURI,
        simulation={"generations": 19, "runs": 107},
    ),
}
