"""What becomes of a start."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import ipywidgets
import pandas as pd
import traitlets

from mamothnb.analysis.time_course import HORIZONS
from mamothnb.core.arguments import is_number, whole_number
from mamothnb.core.chain import MarkovChain
from mamothnb.core.errors import InputError
from mamothnb.core.types import Start, State, States
from mamothnb.widgets.base import controls
from mamothnb.widgets.base.kinds import PanelledView
from mamothnb.widgets.base.settings import Setting, Snapshot, optional, records_arguments
from mamothnb.widgets.base.states import a_start, is_one_state, some_states, states_box
from mamothnb.widgets.forecast.outlook import Outlook
from mamothnb.widgets.forecast.scene import PANELS, ForecastPicture, panels_for
from mamothnb.widgets.forecast.state_panels import Target
from mamothnb.widgets.parts.panels import panel_boxes, some_of
from mamothnb.widgets.parts.parameters import Resizing, parameters_of
from mamothnb.widgets.render.charts import percent, relief_panel
from mamothnb.widgets.render.mouse import Gesture
from mamothnb.widgets.render.scene import Scene
from mamothnb.widgets.render.ticks import number, state_text

STEPS = [None, 1, 2, 3, 5, *HORIZONS[:16]]
LEVELS = {None: "none", 0.5: "50%", 0.8: "80%", 0.9: "90%", 0.95: "95%", 0.99: "99%"}


def a_length(name: str, value: object) -> int:
    """Check for a number of steps."""
    if (steps := whole_number(name, value, 1)) > HORIZONS[-1]:
        raise InputError(
            f"{name} can be at most {HORIZONS[-1]:.0e}, not {value!r}. See the long run instead."
        )
    return steps


def a_level(name: str, value: float) -> float:
    """Check for the level of an interval."""
    if not is_number(value) or not 0 < value < 1:
        raise InputError(f"{name} must be a number between 0 and 1, such as 0.95, or None, not {value!r}.")
    return float(value)


def some_panels(name: str, value: object, chain: MarkovChain) -> tuple[str, ...] | None:
    """Check for None, or one or more of the panels that the chain can have."""
    return None if value is None else some_of(f"For this chain, {name}", value, panels_for(chain))


class Forecast(PanelledView):
    """From a start: the shares through time, the long run, and the time to reach a state.

    A genetic model shows its allele frequency, and a genotype model also the distribution of F_IS. A chain
    from `fit` gets bands for its uncertainty. Each argument is a trait, which can be set and observed.

    Parameters
    ----------
    chain : MarkovChain
        Any chain.
    start : state or distribution, optional
        As in `evolve`. By default the selected state; without one, a model's most varied state, or the
        first state that can be left.
    selected : state, optional
        The selected state. Selecting another one replaces `start`.
    target : state or list of states, optional
        The states to reach. By default loss or fixation, the absorbing states, or the last other state.
    steps : int, optional
        How far to look ahead. By default until the shares have settled; for a genetic model, at least 4N.
    level : float or None
        The level of a fitted chain's intervals, or None for none.
    panels : str or sequence of str, optional
        One or more of "shares", "long_run" and "arrival"; for genotypes also "fis" and "fis_long_run".
    panel : str, optional
        The one panel of a presentation.
    presentation : bool
        Whether to show one panel, with large text and thick lines.
    active : bool
        Whether it draws at once. If not, it works only when its results are asked for.

    See Also
    --------
    evolve, stationary, hitting_time, fis_distribution : The same answers as numbers.
    uncertainty : The intervals.

    Examples
    --------
    >>> weather = mm.MarkovChain([[0.9, 0.1], [0.5, 0.5]], ["dry", "wet"])
    >>> forecast = mm.Forecast(weather, "wet")
    >>> forecast.to_pandas("shares").loc[2].round(2).to_dict()
    {'dry': 0.7, 'wet': 0.3}
    >>> round(forecast.to_pandas("arrival").attrs["mean"], 6)
    2.0
    """

    start = Setting(
        None, a_start, on_chain=True, help="A state or a distribution; None for the selected one."
    )
    target = Setting(None, some_states, on_chain=True, help="The state or states to reach.")
    steps = Setting(None, optional(a_length), look=True, help="How far to look ahead; None to choose itself.")
    level = Setting(0.95, optional(a_level), look=True, help="The level of a fitted chain's intervals.")
    panels = Setting(
        None, some_panels, on_chain=True, look=True, help="The panels shown; None for the usual."
    )
    natural_size = 640, 480
    draws_ghosts = True
    hint = "Hover to read · click a line to start from its state · click a bar to make it the target"

    @records_arguments
    def __init__(
        self,
        chain: MarkovChain,
        start: Start = None,
        *,
        selected: State = None,
        target: States = None,
        steps: int | None = None,
        level: float | None = 0.95,
        panels: str | Sequence[str] | None = None,
        panel: str | None = None,
        presentation: bool = False,
        active: bool = True,
    ) -> None:
        self._resizing = {"start": Resizing(), "target": Resizing()}
        self._facts: dict[str, str] = {}
        super().__init__(**self._arguments)

    def _panel_names(self) -> dict[str, str]:
        return panels_for(self.chain)

    def _usual_panels(self) -> tuple[str, ...]:
        names = tuple(self._panel_names())
        return tuple(name for name in names if name != "long_run") if "fis" in names else names

    def _compose(self, settings: Snapshot) -> Iterator[Scene]:
        return ForecastPicture(settings).scenes()

    def _relief_scene(self) -> Scene:
        outlook = Outlook(self._snapshot())
        name = "fis" if "fis" in self._shown_panels() else "shares"
        classes = outlook.classes[name]
        columns = classes.index.rename("F_IS") if name == "fis" else classes.index
        table = pd.DataFrame(outlook.course(name).shares, pd.Index(outlook.times, name=outlook.unit), columns)
        words: Callable[..., str] = (
            (lambda state: state_text(state, 16)) if classes.values is None else number
        )
        return replace(self._scene_with(panels=(name,)), panels=[relief_panel(table, "probability", words)])

    def _keep_consistent(self, change: traitlets.Bunch) -> None:
        if change["name"] == "selected" and change["new"] is not None:
            self.start = None
        super()._keep_consistent(change)

    def _adapt(self, old: MarkovChain) -> None:
        """In a population of another size, the start and the target keep their allele frequency and F_IS."""
        before, now = (parameters_of(chain) for chain in (old, self.chain))
        if before and now and all(before.get(name) == now.get(name) for name in ("ploidy", "alleles")):
            for name, resizing in self._resizing.items():
                if is_one_state(state := getattr(self, name)):
                    setattr(self, name, resizing.carry(old, state, self.chain))
        super()._adapt(old)

    def _clicked(self, gesture: Gesture) -> None:
        hit = gesture.hit()
        if hit is not None and isinstance(hit.value, Target):
            self.target = hit.value.states
        elif hit is not None and hit.value is not None:
            self._start_from(hit.value)

    def _start_from(self, state: State) -> None:
        self.update(selected=state, start=None)

    def _show(self, scene: Scene) -> None:
        super()._show(scene)
        if scene.facts != self._facts:
            self._facts = scene.facts
            self.update_controls()

    def _controls(self) -> list[ipywidgets.Widget]:
        def levels() -> dict[float | None, str]:
            return LEVELS if self.level in LEVELS else LEVELS | {self.level: percent(self.level)}

        def steps_text(steps: int | None) -> str:
            return "auto" if steps is None else number(steps)

        def start() -> Start:
            return self.selected if self.start is None else self.start

        origin = states_box(self, "start", "From", lambda: self._facts.get("start"), start, self._start_from)
        target = states_box(self, "target", "Reach", lambda: self._facts.get("target"))
        bands = controls.dropdown(self, "level", "Bands", levels)
        return [
            origin,
            controls.shown_if(self, lambda: "arrival" in self._snapshot().panels, target),
            controls.slider(self, "steps", "Time", STEPS, text=steps_text),
            controls.shown_if(self, lambda: self.chain.observations is not None, bands),
            panel_boxes(self, PANELS, self._panel_names),
        ]
