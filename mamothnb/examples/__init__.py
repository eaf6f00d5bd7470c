"""Chains and data to try things on. Each says whether it is real or invented."""

from mamothnb.examples.textbook import forest_succession, gamblers_ruin, plant_life_cycle, weather

__all__ = ["forest_succession", "gamblers_ruin", "plant_life_cycle", "weather"]
