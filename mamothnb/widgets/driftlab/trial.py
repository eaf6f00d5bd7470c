"""The numbers of a `DriftLab`: the exact answer and the random runs, up to the generation that is shown."""

import math

import numpy as np
import pandas as pd

from mamothnb.core.arrays import Floats, Integers
from mamothnb.core.chain import MarkovChain
from mamothnb.core.errors import ConvergenceError, TooLargeError
from mamothnb.genetics.definetti import to_plane
from mamothnb.genetics.fixation import Fate, Runs, exact_fate, final_tally, random_runs
from mamothnb.genetics.forecast import QUANTILES, AlleleHistory, Changes, forecast
from mamothnb.genetics.stoeckel_masson import stoeckel_masson
from mamothnb.solvers.method import Method
from mamothnb.widgets.base.settings import Snapshot
from mamothnb.widgets.budget.memory import recent
from mamothnb.widgets.driftlab.presets import PRESETS
from mamothnb.widgets.parts.parameters import parameters_of

#: More generations than this, or more points on the runs' lines, would be a blur and slow to send.
MOST_GENERATIONS, MOST_POINTS = 500, 20_000
#: However short they are, no more runs than this are drawn.
MOST_RUNS = 120
UNKNOWN = Fate(math.nan, math.nan, math.nan)


def generations_drawn(last: int) -> Integers:
    """All generations, or evenly spread ones."""
    return np.linspace(0, last, min(last, MOST_GENERATIONS) + 1).round().astype(int)


def _changes(chain: MarkovChain, bottleneck: tuple[int, int, int] | None) -> Changes:
    if bottleneck is None:
        return ()
    size, begin, length = bottleneck
    parameters = parameters_of(chain) | {"N": size}
    small = recent(chain, "bottleneck", size, lambda: stoeckel_masson(**parameters))
    return (begin, small), (begin + length, chain)


class Trial:
    """For one snapshot of the settings. The chain remembers the work, so that a frame of Play is quick."""

    def __init__(self, settings: Snapshot) -> None:
        self.settings, self.experiment = settings, PRESETS[settings.lesson].experiment
        self.chain, self.start, self.N = chain, start, _ = settings.chain, settings.selected, settings.N
        self.last = settings.generations
        self.now = self.last if settings.generation is None else settings.generation
        times = np.union1d(generations_drawn(self.last), [self.now])
        key, dice = (start, settings.bottleneck, times.tobytes()), (settings.runs, settings.seed)
        self.changes = changes = _changes(chain, settings.bottleneck)
        exact = recent(chain, "forecast", key, lambda: forecast(chain, start, times, changes))
        runs = recent(chain, "runs", (key, dice), lambda: random_runs(chain, start, times, *dice, changes))
        so_far = times <= self.now
        self.times = times[so_far]
        self.exact = AlleleHistory(*(values[so_far] for values in exact))
        self.runs = Runs(*(values[so_far] for values in runs))
        #: Each run's frequency of A, and its height in the triangle.
        self.frequencies, self.heights = to_plane(self.runs.counts / self.runs.counts.sum(-1, keepdims=True))
        self.drawn = min(settings.runs, MOST_RUNS, math.ceil(MOST_POINTS / len(times)))
        self.followed = (
            [settings.run - 1] if settings.run is not None and settings.run <= settings.runs else []
        )
        #: What happens in the end, once `find_fate` has found it.
        self.fate = UNKNOWN

    def find_fate(self, method: Method) -> bool:
        """Whether this method finds the fate. A refusal for size is not remembered, since limits can rise."""

        def solve() -> Fate:
            try:
                return exact_fate(self.chain, self.start, method, self.changes)
            except ConvergenceError:
                return UNKNOWN

        try:
            self.fate = recent(
                self.chain, "fate", (self.start, self.settings.bottleneck, method), solve, kept=4
            )
        except TooLargeError:
            self.fate = UNKNOWN
        return self.fate is not UNKNOWN

    def exact_ends(self) -> Floats:
        """The chances that A is lost and that it is fixed, as two rows."""
        copies = self.exact.copies
        return np.array([copies[:, 0], copies[np.arange(len(copies)), 2 * self.exact.sizes]])

    def present_copies(self) -> Floats:
        """The chance of each number of copies of A in the generation that is shown."""
        return self.exact.copies[-1, : 2 * self.exact.sizes[-1] + 1]

    def run_ends(self) -> Integers:
        """The numbers of runs in which A is lost and in which it is fixed, as two rows."""
        return np.array([(self.runs.counts[..., others] == 0).all(-1).sum(-1) for others in ([1, 2], [0, 1])])

    def run_heterozygosity(self) -> Floats:
        """Each run's 2 p (1 - p)."""
        return 2 * self.frequencies * (1 - self.frequencies)

    def table(self, name: str) -> pd.DataFrame:
        """The numbers of a panel, or of the whole exact "distribution"."""
        index, exact = pd.Index(self.times, name="generation"), self.exact
        runs = pd.RangeIndex(1, self.settings.runs + 1, name="run")
        copies = pd.RangeIndex(exact.copies.shape[1], name="copies of A")

        def beside_runs(columns: dict[str, Floats], values: Floats) -> pd.DataFrame:
            return pd.DataFrame(columns | {f"run {run}": values[:, run - 1] for run in runs}, index)

        if name == "frequency":
            lost, fixed = self.exact_ends()
            return beside_runs({"mean": exact.mean_frequency, "lost": lost, "fixed": fixed}, self.frequencies)
        if name == "fis":
            levels = (f"{level:.0%}" for level in QUANTILES)
            return beside_runs(dict(zip(levels, exact.fis.T, strict=True)), self.runs.fis)
        if name == "heterozygosity":
            columns = {"exact": exact.heterozygosity, "heterozygotes": exact.heterozygotes}
            table = pd.DataFrame(columns | {"runs": self.run_heterozygosity().mean(axis=1)}, index)
            if self.experiment:
                table[self.experiment.name] = pd.Series(self.experiment.heterozygosity)
            return table
        if name == "histogram":
            chances = self.present_copies()
            tally = np.bincount(self.runs.counts[-1] @ np.arange(3), minlength=len(chances))
            return pd.DataFrame({"exact": chances, "runs": tally / len(runs)}, copies[: len(chances)])
        if name == "triangle":
            rows = pd.MultiIndex.from_product([index, runs])
            return pd.DataFrame(self.runs.counts.reshape(-1, 3), rows, ["aa", "aA", "AA"], copy=True)
        return self._tally() if name == "tally" else pd.DataFrame(exact.copies, index, copies, copy=True)

    def _tally(self) -> pd.DataFrame:
        """In the end, for which the runs go on past the picture; and at the generation that is shown."""
        count, now = self.settings.runs, f"at generation {self.now}"
        final = final_tally(self.chain, self.start, self.last, count, self.settings.seed, self.changes)
        columns = {
            "exact": self.fate,
            "runs": final.fate,
            f"exact {now}": [*self.exact_ends()[:, -1], math.nan],
            f"runs {now}": [*self.run_ends()[:, -1] / count, math.nan],
        }
        table = pd.DataFrame(columns, pd.Index(Fate._fields))
        table.attrs.update(unfinished=final.unfinished, followed=final.followed)
        return table
