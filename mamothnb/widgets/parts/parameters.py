"""Controls for the parameters of a model."""

from collections.abc import Callable
from itertools import islice
from typing import Any

import ipywidgets

from mamothnb.core.chain import MarkovChain
from mamothnb.core.types import State
from mamothnb.genetics.fixation import corresponding_state
from mamothnb.genetics.model import genotypes_of
from mamothnb.genetics.registry import MODELS, rebuild
from mamothnb.widgets.base import controls
from mamothnb.widgets.base.shell import Shell

SHARES = [step / 20 for step in range(19)] + [0.95, 0.99, 0.999, 1.0]
#: The label, the explanation and the stops of each parameter's slider.
SLIDERS: dict[str, tuple[str, str, list[float]]] = {
    "N": ("Size N", "Individuals", [1, 2, 3, 4, 5, 7, 10, 15, 20, 30, 40, 50, 70, 100, 200, 300, 500, 1000]),
    "mu": (
        "Mutation",
        "mu, the chance that an allele mutates in a generation",
        [0.0, 1e-12, 1e-9, 1e-8, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 0.003, 0.01, 0.03, 0.1, 0.5],
    ),
    "c": ("Clonality", "c, the share of offspring that are clones", SHARES),
    "selfing": ("Selfing", "The share of sexual offspring that have one parent", SHARES),
}
#: The further stops for a chain of allele counts, which has far fewer states than one of genotypes.
LARGE_SIZES = [2000, 5000, 10_000, 100_000, 1_000_000]
GENOTYPES = ("aa", "aA", "AA")
#: Models with more genotypes than this take their fitnesses in code only.
MOST_FITNESSES = 6


def parameters_of(chain: MarkovChain) -> dict[str, Any]:
    """The parameters that make the chain again; none if it is more than a model."""
    model = chain.model
    return model.parameters if model is not None and model.name in MODELS and not chain.history else {}


class Resizing:
    """Carries the selected state from one population size to the next."""

    def __init__(self) -> None:
        #: The chain and the state that the user chose, and the number of states and the state last given.
        self._chosen: tuple[MarkovChain, State] | None = None
        self._carried: tuple[int, State] | None = None

    def carry(self, old: MarkovChain, state: State, new: MarkovChain) -> State:
        """Always from the state that was chosen, so that a drag through small sizes does not wear it away."""
        if state is None or len(old) == len(new):
            return state
        if self._chosen is None or self._carried != (len(old), state):
            self._chosen = old, state
        carried = corresponding_state(*self._chosen, new)
        self._carried = len(new), carried
        return carried


def parameter_controls(shell: Shell) -> ipywidgets.Box:
    """Sliders and boxes that replace the shell's chain. Each shows only where it applies."""
    resizing = Resizing()

    def change(name: str, value: object) -> None:
        chain = rebuild(shell.chain.model.name, parameters_of(shell.chain) | {name: value})
        shell.update(chain=chain, selected=resizing.carry(shell.chain, shell.selected, chain))

    def slider(name: str) -> ipywidgets.Widget:
        label, explanation, stops = SLIDERS[name]

        def applies() -> bool:
            # Two mutation rates fit no slider.
            return isinstance(parameters_of(shell.chain).get(name), int | float)

        control = controls.slider(
            shell,
            name,
            label,
            lambda: stops + LARGE_SIZES * (name == "N" and applies() and not genotypes_of(shell.chain)),
            read=lambda: parameters_of(shell.chain)[name] if applies() else stops[0],
            write=lambda value: change(name, value),
        )
        control.tooltip = explanation
        return controls.shown_if(shell, applies, control)

    parts = [*map(slider, SLIDERS), _fitness_boxes(shell, lambda values: change("fitness", values))]
    return ipywidgets.Box(parts, _dom_classes=["mm-row", "mm-parameters"])


def _fitness_boxes(shell: Shell, change: Callable[[tuple[float, ...] | None], None]) -> ipywidgets.Widget:
    def fitnesses() -> dict[str, float]:
        parameters, model = parameters_of(shell.chain), genotypes_of(shell.chain)
        names = GENOTYPES if model is None else model.genotypes.names
        if not parameters or len(names) > MOST_FITNESSES:
            return {}
        return dict(zip(names, parameters["fitness"] or [1.0] * len(names), strict=True))

    def box(place: int) -> ipywidgets.Widget:
        def entry() -> tuple[str, float]:
            return next(islice(fitnesses().items(), place, None), ("", 1.0))

        def write(value: float) -> None:
            values = list(fitnesses().values())
            values[place] = value
            change(None if set(values) == {1} else tuple(values))

        control = controls.number_box(shell, "fitness", entry()[0], read=lambda: entry()[1], write=write)
        shell.updaters.append(lambda: setattr(control, "description", entry()[0]))
        return controls.shown_if(shell, lambda: place < len(fitnesses()), control)

    boxes = controls.row(ipywidgets.Label("Fitness"), *map(box, range(MOST_FITNESSES)))
    return controls.shown_if(shell, lambda: bool(fitnesses()), boxes.add_class("mm-fitness"))
