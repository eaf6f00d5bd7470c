"""Controls for the parameters of a model."""

from collections.abc import Callable
from typing import Any

import ipywidgets

from mamothnb.core.chain import MarkovChain
from mamothnb.genetics.registry import MODELS, rebuild
from mamothnb.widgets.base import controls
from mamothnb.widgets.base.shell import Shell

SHARES = [step / 20 for step in range(19)] + [0.95, 0.99, 0.999, 1.0]
#: The label, the explanation and the stops of each parameter's slider.
SLIDERS: dict[str, tuple[str, str, list[Any]]] = {
    "N": ("Size N", "Individuals", [1, 2, 3, 4, 5, 7, 10, 15, 20, 30, 40, 50, 70, 100, 200, 300, 500, 1000]),
    "mu": (
        "Mutation",
        "mu",
        [0.0, 1e-12, 1e-9, 1e-8, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 0.003, 0.01, 0.03, 0.1, 0.5],
    ),
    "c": ("Clonality", "c, the share of offspring that are clones", SHARES),
    "selfing": ("Selfing", "The share of sexual offspring that have one parent", SHARES),
}
#: Models with more genotypes than this take their fitnesses in code only.
MOST_FITNESSES = 6


def parameters_of(chain: MarkovChain) -> dict[str, Any]:
    """The parameters that make the chain again; none if it is more than a model."""
    model = chain.model
    return model.parameters if model is not None and model.name in MODELS and not chain.history else {}


def parameter_controls(shell: Shell) -> ipywidgets.Box:
    """Sliders and boxes that replace the shell's chain. Each shows only where it applies."""

    def change(name: str, value: Any) -> None:
        shell.chain = rebuild(shell.chain.model.name, parameters_of(shell.chain) | {name: value})

    def slider(name: str) -> ipywidgets.Widget:
        label, explanation, stops = SLIDERS[name]

        def applies() -> bool:
            # Two mutation rates fit no slider.
            return isinstance(parameters_of(shell.chain).get(name), int | float)

        control = controls.slider(
            shell,
            name,
            label,
            stops,
            read=lambda: parameters_of(shell.chain)[name] if applies() else stops[0],
            write=lambda value: change(name, value),
        )
        control.tooltip = explanation
        return controls.shown_if(shell, applies, control)

    parts = [*map(slider, SLIDERS), _fitness_boxes(shell, lambda values: change("fitness", values))]
    return ipywidgets.Box(parts, _dom_classes=["mm-row", "mm-parameters"])


def _fitness_boxes(shell: Shell, change: Callable[[Any], None]) -> ipywidgets.Widget:
    def fitnesses() -> dict[str, float]:
        parameters = parameters_of(shell.chain)
        names = getattr(shell.chain.space, "names", ("aa", "aA", "AA"))
        if not parameters or len(names) > MOST_FITNESSES:
            return {}
        return dict(zip(names, parameters["fitness"] or [1.0] * len(names), strict=True))

    def box(place: int) -> ipywidgets.Widget:
        control = ipywidgets.FloatText(1, step=0.05)

        def show() -> None:
            for name, value in list(fitnesses().items())[place : place + 1]:
                control.description, control.value = name, value

        def apply(value: float) -> None:
            values = list(fitnesses().values())
            values[place] = value
            change(None if set(values) == {1} else tuple(values))

        return controls.shown_if(
            shell, lambda: place < len(fitnesses()), controls.connect(shell, control, show, apply)
        )

    boxes = controls.row(ipywidgets.Label("Fitness"), *map(box, range(MOST_FITNESSES)))
    return controls.shown_if(shell, lambda: bool(fitnesses()), boxes.add_class("mm-fitness"))
