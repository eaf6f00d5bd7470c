"""What `estimate` returns."""

import html
import math
import textwrap
from dataclasses import dataclass

import pandas as pd

MEANINGS = {
    "c": "the rate of clonality",
    "selfing": "the rate of selfing",
    "s": "the selection coefficient",
    "N": "the population size",
}


@dataclass(frozen=True, eq=False, repr=False)
class ParameterEstimate:
    """A parameter's most likely value, how well the data tell it, and what was assumed.

    Attributes
    ----------
    parameter : str
    value : float
        NaN if the likelihood is flat, and infinite if it still rises at the largest N.
    interval : tuple of float
        The lowest and the highest value that fit the data at this `level`.
    level : float
    curve : pandas.Series
        The exact log-likelihood by value.
    informative : bool
        False where the data cannot tell, or do not fit the model.
    by_N : pandas.DataFrame
        The value and its log-likelihood under other population sizes.
    data : str
        The samples that were used.
    assumptions, notes : tuple of str
    """

    parameter: str
    value: float
    interval: tuple[float, float]
    level: float
    curve: pd.Series
    informative: bool
    by_N: pd.DataFrame
    data: str
    assumptions: tuple[str, ...]
    notes: tuple[str, ...]

    @property
    def headline(self) -> str:
        """The answer in one sentence."""
        name, (low, high) = self.parameter, map(self.text, self.interval)
        interval, meaning = f"{100 * self.level:g}% interval", MEANINGS[name]
        if math.isnan(self.value):
            return f"The data cannot tell {name}, {meaning}: all values fit equally well."
        if not self.informative:
            span = f"from {low} up" if math.isinf(self.interval[1]) else f"from {low} to {high}"
            return f"The data cannot tell {name}, {meaning}: the {interval} runs {span}."
        return f"{name} = {self.text(self.value)} ({interval} {low} to {high}), {meaning}."

    @property
    def summary(self) -> str:
        """The answer, the data, the assumptions and any warnings, in plain words."""
        rows = (
            textwrap.fill(text, 100, initial_indent=f"  {name:<10}", subsequent_indent=" " * 12)
            for name, text in self._rows()
        )
        return "\n".join([self.headline, *rows])

    @property
    def dependence_on_N(self) -> str:
        """`by_N` as a sentence, if other sizes were tried."""
        others = [
            f"{self.text(value)} if N = {N:,}" for N, value in self.by_N[self.parameter].dropna().items()
        ]
        return f"The most likely {self.parameter} is {', '.join(others)}." if others[1:] else ""

    def _rows(self) -> list[tuple[str, str]]:
        rows = [("data", self.data), ("assumed", "; ".join(self.assumptions) + ".")]
        if self.dependence_on_N:
            rows.append(("by N", f"{self.dependence_on_N} other_N= tries more."))
        return rows + [("note", note) for note in self.notes]

    def text(self, value: float) -> str:
        """A value of the parameter, with the digits that matter."""
        if self.parameter == "N":
            return f"{value:,.0f}"
        if self.parameter == "s":
            return f"{value:.3g}"
        # Near 1, what matters is how far from 1.
        digits = max(2, 1 - math.floor(math.log10(1 - value))) if 0.9 < value < 1 else 2
        return f"{round(value, min(digits, 6)):g}"

    def __repr__(self) -> str:
        return self.summary

    def _repr_html_(self) -> str:
        left = 'style="text-align:left;vertical-align:top"'
        rows = "".join(
            f"<tr><th {left}>{name}</th><td {left}>{html.escape(text)}</td></tr>"
            for name, text in self._rows()
        )
        return f'<table><tr><th colspan="2" {left}>{html.escape(self.headline)}</th></tr>{rows}</table>'
