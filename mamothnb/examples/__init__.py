"""Chains and data to try things on. Each says whether it is real or invented."""

from importlib import import_module

from mamothnb.examples.ecology import metapopulation, population_size
from mamothnb.examples.textbook import forest_succession, gamblers_ruin, plant_life_cycle, weather

__all__ = [
    "forest_succession",
    "gamblers_ruin",
    "metapopulation",
    "plant_life_cycle",
    "population_size",
    "weather",
]


def __getattr__(name: str) -> object:
    # These are not released yet.
    if name in ("buri_flies", "panaxia_moths", "seagrass"):
        return getattr(import_module("mamothnb.examples.datasets"), name)
    raise AttributeError(f"module 'mamothnb.examples' has no attribute {name!r}")
