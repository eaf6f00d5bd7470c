"""The lessons that a `DriftLab` offers."""

from typing import Any, NamedTuple

#: What every preset starts from, and what the lab opens with.
PURE_DRIFT: dict[str, Any] = {
    "N": 50,
    "mu": 0.0,
    "c": 0.0,
    "selfing": 0.0,
    "fitness": (1.0, 1.0, 1.0),
    "frequency": 0.5,
    "fis": 0.0,
}


class Preset(NamedTuple):
    """A population, and what to look for in it."""

    settings: dict[str, Any]
    lesson: str


PRESETS = {
    "pure drift": Preset(
        PURE_DRIFT, "Chance alone fixes or loses A, yet its mean frequency never moves. Try another size."
    ),
    "a favoured allele": Preset(
        PURE_DRIFT | {"N": 100, "fitness": (1.0, 1.05, 1.1), "frequency": 0.05},
        "Even a favoured allele is often lost while it is rare.",
    ),
    "heterozygote advantage": Preset(
        PURE_DRIFT | {"fitness": (0.8, 1.0, 0.8), "frequency": 0.2},
        "Selection pulls A to the middle, and keeps both alleles for very long.",
    ),
    "rare sex": Preset(
        PURE_DRIFT | {"c": 0.99},
        "Among clones whole genotypes drift, so runs leave the Hardy–Weinberg curve and F_IS spreads.",
    ),
    "selfing": Preset(
        PURE_DRIFT | {"selfing": 0.9},
        "Selfing removes heterozygotes within a few generations, and drift is nearly twice as fast.",
    ),
}
