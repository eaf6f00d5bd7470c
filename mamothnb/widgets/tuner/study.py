"""What a `Tuner` has found out about one chain. It keeps every figure, but only one sparse chain."""

from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from mamothnb.approximation.bias import bias, limiting_values
from mamothnb.approximation.columns import Sparsifier
from mamothnb.approximation.coordinates import checked_coordinates
from mamothnb.approximation.density import density_profile
from mamothnb.approximation.report import BiasReport
from mamothnb.approximation.sparsify import sparsify
from mamothnb.approximation.threshold import METHODS
from mamothnb.approximation.tuning import default_measure, sparsest_within
from mamothnb.core.chain import MarkovChain
from mamothnb.core.errors import ConvergenceError, InputError, TooLargeError
from mamothnb.core.limits import format_bytes, format_seconds
from mamothnb.core.notices import collecting_warnings
from mamothnb.genetics.fis import fis_distribution
from mamothnb.genetics.fis_bins import binned
from mamothnb.genetics.model import GenotypeModel
from mamothnb.genetics.registry import rebuild

#: The slider's stops: 0.5, 0.7, 0.8, 0.9, 0.95, ...
STOPS = [round(1 - digit / 10**nines, nines) for nines in range(1, 7) for digit in (5, 3, 2, 1)]
#: The points of the curves, the most telling first.
CURVE = (0.99, 0.9, 0.999, 0.9999, 0.99999, 0.999999, 0.97, 0.997, 0.7, 0.9997, 0.99997, 0.999997)
#: The estimated time that the curves may take in all, and that the present s may take.
CURVE_SECONDS, POINT_SECONDS = 11, 60
#: Rough cost of keeping one entry, solving with it and comparing it.
ENTRY_SECONDS = {"threshold": 1.5e-7, "moments": 3.5e-7}


class Choice(NamedTuple):
    """One way to sparsify."""

    s: float
    method: str


class Size(NamedTuple):
    """How large a sparse matrix is, and whether that is known only from a sample of columns."""

    density: float
    nbytes: float
    sampled: bool = False


class Measurement(NamedTuple):
    """What is left of a sparse chain. Without a report, the notes say why."""

    report: BiasReport | None
    fis: pd.Series | None = None
    notes: tuple[str, ...] = ()


class Study:
    """Each question is answered once, when it is first asked."""

    def __init__(self, chain: MarkovChain, coordinates: Any = None) -> None:
        self.chain, self.coordinates = chain, coordinates
        self.sizes: dict[Choice, Size] = {}
        self.measurements: dict[Choice, Measurement] = {}
        self._kept: dict[Choice, MarkovChain] = {}
        self._other: dict[float, Study] = {}

    @cached_property
    def default_measure(self) -> str:
        """Where every run ends in an absorbing state, the long run can hide any change on the way there."""
        measure, support = default_measure(self.chain), self.chain.matrix.support
        return "entry_difference" if len(support.absorbing) == support.recurrent.sum() else measure

    def size(self, choice: Choice) -> Size:
        """One ranking of the columns serves all the slider's stops."""
        if choice not in self.sizes:
            levels = [s for s in {choice.s, *STOPS} if Choice(s, choice.method) not in self.sizes]
            profile = density_profile(self.chain, levels, method=choice.method)
            for s, density, nbytes in zip(levels, profile["density"], profile["nbytes"], strict=True):
                self.sizes[Choice(s, choice.method)] = Size(density, nbytes, profile.attrs["sampled"])
        return self.sizes[choice]

    @cached_property
    def _ranking_seconds(self) -> float:
        return Sparsifier(self.chain.matrix, 0.99, "threshold").seconds()

    def _seconds(self, size: Size, method: str) -> float:
        return self._ranking_seconds + ENTRY_SECONDS[method] * size.density * len(self.chain) ** 2

    def obstacle(self, choice: Choice) -> str:
        """Why this choice is not measured unasked, if it is not."""
        size = self.size(choice)
        seconds = self._seconds(size, choice.method)
        if seconds <= POINT_SECONDS:
            return ""
        return (
            f"Bias is not measured at this size: it would take about {format_seconds(round(seconds, -1))} "
            f"and {format_bytes(2 * size.nbytes)}. Lower s, or tune it on a smaller chain."
        )

    def curve(self, method: str) -> list[Choice]:
        """As many points as are affordable. Costs are estimated, so that every machine draws the same."""
        methods = usable_methods(self.chain, self.coordinates)
        choices, seconds = [], 0.0
        for s in CURVE:
            seconds += sum(self._seconds(self.size(Choice(s, method)), each) for each in methods)
            if seconds > CURVE_SECONDS:
                break
            choices += [Choice(s, each) for each in methods]
        return choices

    def kept(self, choice: Choice) -> MarkovChain | None:
        """The sparse chain, if it is the one at hand."""
        return self._kept.get(choice)

    def sparse(self, choice: Choice) -> MarkovChain:
        """The sparse chain, which replaces the one at hand."""
        result = self.kept(choice)
        if result is None:
            self._kept = {}  # so that two need not fit at once
            result = self._sparsify(choice)
            self._kept = {choice: result}
        return result

    def _sparsify(self, choice: Choice) -> MarkovChain:
        return sparsify(self.chain, choice.s, method=choice.method, coordinates=self.coordinates)

    def measure(self, choice: Choice, *, keep: bool = False) -> None:
        """Add to `measurements`. With `keep`, the sparse chain stays at hand."""
        report, fis = None, None
        with collecting_warnings() as notes:
            try:
                approximate = self.sparse(choice) if keep else self._sparsify(choice)
                report, fis = bias(self.chain, approximate), _long_run_fis(approximate)
            except (ConvergenceError, TooLargeError) as refusal:
                notes.append(f"The bias at s = {choice.s} could not be measured. {refusal}")
        self.measurements[choice] = Measurement(report, fis, tuple(notes))

    def search(self, tolerance: float, measure: str | None, method: str) -> float:
        """The lowest s within the tolerance."""
        measure = measure or self.default_measure
        found = sparsest_within(
            self.chain, tolerance, measure=measure, method=method, coordinates=self.coordinates
        )
        choice = Choice(found.s, method)
        self._kept = {choice: found.chain}
        self.sizes.setdefault(choice, Size(found.chain.density, found.chain.nbytes))
        self.measurements[choice] = Measurement(found.bias, _long_run_fis(found.chain))
        return found.s

    @cached_property
    def exact_fis(self) -> pd.Series | None:
        return _long_run_fis(self.chain)

    def at_clonality(self, c: float) -> "Study":
        """The study of the same model with another c."""
        assert self.chain.model is not None
        if c not in self._other:
            chain = rebuild(self.chain.model.name, self.chain.model.parameters | {"c": c})
            self._other = {c: Study(chain, self.coordinates)}
        return self._other[c]


def usable_methods(chain: MarkovChain, coordinates: Any) -> list[str]:
    """The moments method must know where the states lie."""
    try:
        if coordinates is None:
            checked_coordinates(chain, None, "moments")
    except InputError:
        return ["threshold"]
    return list(METHODS)


def clonality(chain: MarkovChain) -> float | None:
    """The chain's c, if it can be made again with another."""
    return None if chain.model is None or chain.history else chain.model.parameters.get("c")


def _long_run_fis(chain: MarkovChain) -> pd.Series | None:
    """None where there is no such thing, as when an allele is sure to be fixed in the end."""
    if not isinstance(chain.model, GenotypeModel):
        return None
    unique = len(chain.matrix.support.closed_classes) == 1
    try:
        return binned(fis_distribution(chain, None if unique else limiting_values(chain)))
    except (InputError, ConvergenceError):
        return None
