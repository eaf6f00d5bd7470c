"""What a `Tuner` has found out about one chain. It keeps every figure, but only one sparse chain."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import pandas as pd

from mamothnb.approximation.bias import bias, limiting_values
from mamothnb.approximation.columns import Sparsifier
from mamothnb.approximation.coordinates import checked_coordinates
from mamothnb.approximation.density import density_profile
from mamothnb.approximation.dynamics import Dynamics
from mamothnb.approximation.report import TIMES, BiasReport
from mamothnb.approximation.sparsify import sparsify
from mamothnb.approximation.threshold import METHODS
from mamothnb.approximation.tuning import sparsest_within
from mamothnb.core.chain import MarkovChain
from mamothnb.core.errors import ConvergenceError, InputError, TooLargeError
from mamothnb.core.limits import format_bytes, format_seconds, limits
from mamothnb.core.runtime import costs
from mamothnb.core.runtime.lazy import lazy
from mamothnb.core.runtime.notices import collecting_warnings
from mamothnb.core.types import Coordinates, Start, States
from mamothnb.genetics.fis import fis_distribution
from mamothnb.genetics.fis_bins import binned
from mamothnb.genetics.model import genotypes_of
from mamothnb.genetics.registry import rebuild
from mamothnb.widgets.parts.parameters import parameters_of

#: The slider's stops: 0.5, 0.7, 0.8, 0.9, 0.95, ...
STOPS = [round(1 - digit / 10**nines, nines) for nines in range(1, 7) for digit in (5, 3, 2, 1)]
#: The points of the curves, the most telling first.
CURVE = (0.99, 0.9, 0.999, 0.9999, 0.99999, 0.999999, 0.97, 0.997, 0.7, 0.9997, 0.99997, 0.999997)
#: The measures to open on, of which the first that the chain defines is taken. No method gets them for free.
TELLING = ("hitting_error", "relaxation_error", "entry_difference")


class Choice(NamedTuple):
    """One way to sparsify."""

    s: float
    method: str


class Storage(NamedTuple):
    """How large a sparse matrix is, and whether that is known only from a sample of columns."""

    density: float
    nbytes: float
    sampled: bool = False


class Question(NamedTuple):
    """The arguments of `sparsify` and `bias` that stay the same along a curve."""

    coordinates: Coordinates | None
    start: Start
    targets: States
    rare: States


class Measurement(NamedTuple):
    """What is left of a sparse chain. Without a report, the notes say why."""

    report: BiasReport | None
    fis: pd.Series | None = None
    notes: tuple[str, ...] = ()


class Study:
    """Each choice is measured once, when it is first wanted."""

    def __init__(self, chain: MarkovChain, question: Question) -> None:
        self.chain, self.question = chain, question
        self.sizes: dict[Choice, Storage] = {}
        self.measurements: dict[Choice, Measurement] = {}
        self.methods = usable_methods(chain, question.coordinates)
        self._kept: dict[Choice, MarkovChain] = {}
        self._other: dict[float, Study] = {}
        self._limits = limits.memory, limits.seconds

    def forget_if_limits_changed(self) -> None:
        """Whatever was refused for its size may be possible under other limits."""
        before, self._limits = self._limits, (limits.memory, limits.seconds)
        if before != self._limits:
            self._other = {}
            self.measurements = {
                choice: found
                for choice, found in self.measurements.items()
                if found.report and not np.isnan([found.report.get(name, 0) for name in TIMES]).any()
            }

    def telling_measure(self) -> str:
        """The measure to open on: the first that the reports so far have not shown to be undefined."""
        reports = [found.report for found in self.measurements.copy().values() if found.report]
        for name in TELLING:
            values = [report[name] for report in reports if name in report]
            if not values or not np.isnan(values).all():
                break
        return name

    def size(self, choice: Choice) -> Storage:
        """One ranking of the columns serves all the slider's stops."""
        if choice not in self.sizes:
            levels = [s for s in {choice.s, *STOPS} if Choice(s, choice.method) not in self.sizes]
            profile = density_profile(self.chain, levels, method=choice.method)
            for s, density, nbytes in zip(levels, profile["density"], profile["nbytes"], strict=True):
                self.sizes[Choice(s, choice.method)] = Storage(density, nbytes, profile.attrs["sampled"])
        return self.sizes[choice]

    @lazy
    def _ranking_seconds(self) -> float:
        return Sparsifier(self.chain.matrix, 0.99, "threshold").seconds()

    def _seconds(self, size: Storage, method: str) -> float:
        return self._ranking_seconds + costs.KEPT_ENTRY[method] * size.density * len(self.chain) ** 2

    def obstacle(self, choice: Choice) -> str:
        """Why this choice is not measured unasked, if it is not."""
        size = self.size(choice)
        seconds = self._seconds(size, choice.method)
        if seconds <= costs.POINT_WAIT:
            return ""
        return (
            f"Bias is not measured at this size: it would take about {format_seconds(round(seconds, -1))} "
            f"and {format_bytes(2 * size.nbytes)}. Lower s, or tune it on a smaller chain."
        )

    def curve(self, present: Choice) -> list[Choice]:
        """As many points as are affordable. Costs are estimated, so that every machine draws the same.

        Where not even one is, the other methods are still measured at the present s if each can be alone.
        """
        choices, seconds = [], 0.0
        for s in CURVE:
            seconds += sum(self._seconds(self.size(Choice(s, present.method)), each) for each in self.methods)
            if seconds > costs.CURVE_WAIT:
                break
            choices += [Choice(s, each) for each in self.methods]
        alone = (each for each in self.methods if self._seconds(self.size(present), each) <= costs.CURVE_WAIT)
        return choices or [Choice(present.s, each) for each in alone]

    def kept(self, choice: Choice) -> MarkovChain | None:
        """The sparse chain, if it is the one at hand."""
        return self._kept.get(choice)

    def sparse(self, choice: Choice) -> MarkovChain:
        """The sparse chain, which replaces the one at hand."""
        result = self.kept(choice)
        if result is None:
            self._kept = {}  # Two need not fit in memory at once.
            result = self._sparsify(choice)
            self._kept = {choice: result}
        return result

    def _sparsify(self, choice: Choice) -> MarkovChain:
        coordinates, start = (
            self.question.coordinates,
            self.question.start if choice.method == "balanced" else None,
        )
        return sparsify(self.chain, choice.s, method=choice.method, coordinates=coordinates, start=start)

    def lacks(self, choice: Choice, times: Collection[str]) -> bool:
        """Whether the choice has yet to be measured, or any of these `TIMES` has."""
        found = self.measurements.get(choice)
        return found is None or (found.report is not None and not set(times) <= set(found.report))

    def measure(self, choice: Choice, times: Collection[str], *, keep: bool = False) -> None:
        """Add to `measurements`: the long run, and these of the `TIMES`, which take far longer.

        With `keep`, the sparse chain stays at hand.
        """
        report, fis, earlier = self.measurements.get(choice, Measurement(None))
        with collecting_warnings() as notes:
            try:
                approximate = self.sparse(choice) if keep else self._sparsify(choice)
                if report is None:
                    report = bias(
                        self.chain,
                        approximate,
                        start=self.question.start,
                        rare=self.question.rare,
                        times=False,
                    )
                    fis = self._long_run_fis(approximate)
                dynamics = Dynamics(self.chain, approximate, np.arange(len(self.chain)), self.question.start)
                if "hitting_error" in times and "hitting_error" not in report:
                    report = BiasReport({**report, **dynamics.hitting(self.question.targets)})
                if "relaxation_error" in times and "relaxation_error" not in report:
                    report = BiasReport({**report, **dynamics.relaxation()})
                # The other notes only say which start and targets were taken, as the controls do.
                notes += [note for note in dynamics.notes if note.startswith("On the")]
            except (ConvergenceError, TooLargeError) as refusal:
                report = None
                notes.append(f"The bias at s = {choice.s} could not be measured. {refusal}")
        self.measurements[choice] = Measurement(report, fis, (*earlier, *notes))

    def search(self, tolerance: float, measure: str, method: str) -> float:
        """The lowest s within the tolerance."""
        found = sparsest_within(
            self.chain, tolerance, measure=measure, method=method, **self.question._asdict()
        )
        choice = Choice(found.s, method)
        self._kept = {choice: found.chain}
        self.sizes.setdefault(choice, Storage(found.chain.density, found.chain.nbytes))
        self.measurements[choice] = Measurement(found.bias, self._long_run_fis(found.chain))
        return found.s

    @lazy
    def exact_fis(self) -> pd.Series | None:
        return self._long_run_fis(self.chain)

    def _long_run_fis(self, chain: MarkovChain) -> pd.Series | None:
        """None where there is no such thing, as when an allele is sure to be fixed in the end."""
        if genotypes_of(chain) is None:
            return None
        unique = len(chain.matrix.support.closed_classes) == 1
        try:
            return binned(
                fis_distribution(chain, None if unique else limiting_values(chain, self.question.start))
            )
        except (InputError, ConvergenceError):
            return None

    def at_clonality(self, c: float) -> "Study":
        """The study of the same model with another c."""
        assert self.chain.model is not None
        if c not in self._other:
            chain = rebuild(self.chain.model.name, self.chain.model.parameters | {"c": c})
            self._other = {c: Study(chain, self.question)}
        return self._other[c]


def usable_methods(chain: MarkovChain, coordinates: Coordinates | None) -> list[str]:
    """The moments method must know where the states lie."""
    try:
        if coordinates is None:
            checked_coordinates(chain, None, "moments")
    except InputError:
        return [method for method in METHODS if method != "moments"]
    return list(METHODS)


def clonality(chain: MarkovChain) -> float | None:
    """The chain's c, if it can be made again with another."""
    return parameters_of(chain).get("c")
