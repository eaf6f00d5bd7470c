"""What the settings of a `DriftLab` can be."""

from typing import Any

from mamothnb.core.arguments import whole_number
from mamothnb.core.chain import MarkovChain
from mamothnb.core.errors import InputError
from mamothnb.genetics.life_cycle import checked_fitness
from mamothnb.widgets.base.settings import Check, Setting, a_chain
from mamothnb.widgets.driftlab.controls import CONTROLS
from mamothnb.widgets.parts.panels import some_of
from mamothnb.widgets.parts.parameters import GENOTYPES, parameters_of

MOST_INDIVIDUALS = 1000


def at_least(least: int) -> Check:
    """A check for a whole number from `least` up."""
    return lambda name, value: whole_number(name, value, least)


def up_to(most: int, advice: str) -> Check:
    """A check for a whole number from 1 to `most`."""

    def check(name: str, value: Any) -> int:
        if whole_number(name, value, 1) > most:
            raise InputError(f"{name} can be at most {most:,} in the lab, not {value!r}. {advice}")
        return int(value)

    return check


a_size = up_to(MOST_INDIVIDUALS, "mm.simulate works at any size.")
a_time = up_to(10_000, "mm.evolve_through goes further.")


def three_fitnesses(name: str, value: Any) -> tuple[float, ...]:
    """Check for the fitnesses of aa, aA and AA; None makes them equal."""
    return checked_fitness(value, GENOTYPES) or (1.0, 1.0, 1.0)


def a_bottleneck(name: str, value: object) -> tuple[int, int, int]:
    """Check for a size, the first generation that has it, and the number that do."""
    if not isinstance(value, tuple | list) or len(value) != 3:
        raise InputError(
            f"{name} must be None or (size, first generation, generations), as (4, 20, 5), not {value!r}."
        )
    size, begin, length = value
    return (
        a_size(f"The {name}'s size", size),
        a_time("Its first generation", begin),
        a_time("Its length", length),
    )


def some_controls(name: str, value: object) -> str | tuple[str, ...]:
    """Check for "all", or for the names of any number of controls."""
    if isinstance(value, str) and value == "all":
        return value
    return () if isinstance(value, list | tuple) and not value else some_of(name, value, CONTROLS)


class Generation(Setting):
    """None, or a generation that the runs reach."""

    def validate(self, obj: Any, value: object) -> int | None:
        generation = super().validate(obj, value)
        if generation is not None and generation > obj.generations:
            raise InputError(
                f"generation must be at most {obj.generations:,}, the length of the runs, not {value!r}. "
                "Make them longer first."
            )
        return generation


def a_lab_chain(name: str, value: Any) -> MarkovChain:
    """Check for a chain that the sliders can describe."""
    parameters = parameters_of(a_chain(name, value))
    if (parameters.get("ploidy"), parameters.get("alleles")) != (2, 2):
        raise InputError(
            "DriftLab needs a diploid chain with two alleles, straight from mm.stoeckel_masson. "
            "mm.explore shows any chain."
        )
    a_size("N", parameters["N"])
    return value
