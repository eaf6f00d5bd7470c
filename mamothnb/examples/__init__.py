"""Chains and data to try things on. Each says whether it is real or invented."""

from mamothnb.examples.datasets import buri_flies, panaxia_moths, seagrass
from mamothnb.examples.ecology import metapopulation, population_size
from mamothnb.examples.textbook import forest_succession, gamblers_ruin, plant_life_cycle, weather

__all__ = [
    "buri_flies",
    "forest_succession",
    "gamblers_ruin",
    "metapopulation",
    "panaxia_moths",
    "plant_life_cycle",
    "population_size",
    "seagrass",
    "weather",
]
