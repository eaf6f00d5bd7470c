"""The table that `bias` gives."""

import html
import math
import textwrap
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import pandas as pd

from mamothnb.core.limits import format_bytes


def _percent(value: float) -> str:
    return f"{100 * value:,.0f}%" if 9.99 <= value < 1e6 else f"{100 * value:.3g}%"


class Measure(NamedTuple):
    """How one figure is shown."""

    meaning: str
    show: Callable[[float], str] = "{:.4g}".format


MEASURES = {
    "density": Measure("share of the entries that are kept", _percent),
    "bytes_saved": Measure(
        "against the dense matrix", lambda size: "-" * (size < 0) + format_bytes(abs(size))
    ),
    "mass_kept": Measure("mean probability of a state's kept transitions", "{:.6g}".format),
    "entry_difference": Measure("summed absolute difference of all entries"),
    "entry_difference_bound": Measure("the most that cutting and rescaling can give: 2 (1 - s) x states"),
    "total_variation": Measure("total variation of the stationary distributions", "{:.3g}".format),
    "polymorphic_exact": Measure("long-run P(polymorphic), exact"),
    "polymorphic_approximate": Measure("long-run P(polymorphic), approximate"),
    "polymorphic_error": Measure("relative error of P(polymorphic)", _percent),
    "polymorphic_total_variation": Measure("total variation given polymorphism", "{:.3g}".format),
    "mean_fis_exact": Measure("mean F_IS given polymorphism, exact"),
    "mean_fis_approximate": Measure("mean F_IS given polymorphism, approximate"),
    "mean_fis_error": Measure("relative error of mean F_IS", _percent),
    "g_statistic": Measure("G-test of the F_IS distributions", "{:.3g}".format),
    "g_pvalue": Measure("its p-value", "{:.3g}".format),
    "lumpability_error": Measure("how far a state's next step can be from its group's", "{:.3g}".format),
    "rare_exact": Measure("long-run probability of the rare set, exact"),
    "rare_approximate": Measure("long-run probability of the rare set, approximate"),
    "rare_error": Measure("relative error of the rare set's probability", _percent),
    "relaxation_exact": Measure("relaxation time, exact"),
    "relaxation_approximate": Measure("relaxation time, approximate"),
    "relaxation_error": Measure("relative error of the relaxation time", _percent),
    "hitting_exact": Measure("mean time to reach the targets, exact"),
    "hitting_approximate": Measure("mean time to reach the targets, approximate"),
    "hitting_error": Measure("relative error of the time to reach the targets", _percent),
}
#: The measures that are 0 for a perfect approximation.
ERRORS = (
    "polymorphic_error",
    "mean_fis_error",
    "polymorphic_total_variation",
    "total_variation",
    "entry_difference",
    "g_statistic",
    "rare_error",
    "relaxation_error",
    "hitting_error",
)
#: Those that need more than the long run, and those that are shares of the right value.
TIMES = ("relaxation_error", "hitting_error")
RELATIVE_ERRORS = tuple(name for name in ERRORS if name not in ("entry_difference", "g_statistic"))


class BiasReport(Mapping[str, float]):
    """Figures by name, as ``report.density`` or ``report["density"]``. NaN means undefined."""

    def __init__(self, figures: Mapping[str, float], note: str = "") -> None:
        self._figures, self.note = dict(figures), note

    def __getitem__(self, name: str) -> float:
        return self._figures[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._figures)

    def __len__(self) -> int:
        return len(self._figures)

    def __getattr__(self, name: str) -> float:
        if name.startswith("_") or name not in self._figures:
            raise AttributeError(f"The report has no {name!r}; list(report) gives the names of its figures.")
        return self._figures[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self]

    @property
    def worst(self) -> str:
        """The name of the largest relative error."""
        known = (name for name in RELATIVE_ERRORS if not math.isnan(self.get(name, math.nan)))
        return max(known, key=self.__getitem__)

    def _verdict(self) -> str:
        return f"The largest error is {self.worst}, {_percent(self[self.worst])}. {self.note}".strip()

    def to_pandas(self) -> pd.Series:
        """The figures as a Series."""
        return pd.Series(self._figures, name="bias", dtype=float)

    def _rows(self) -> list[tuple[str, str, str]]:
        return [
            (name, "undefined" if math.isnan(value) else MEASURES[name].show(value), MEASURES[name].meaning)
            for name, value in self.items()
        ]

    def __repr__(self) -> str:
        lines = [f"{name:<28}{value:>11}  {meaning}" for name, value, meaning in self._rows()]
        return "\n".join([*lines, *textwrap.wrap(self._verdict(), 100)])

    def _repr_html_(self) -> str:
        left = ' style="text-align:left"'
        rows = "".join(
            f"<tr><th{left}>{name}</th><td>{value}</td><td{left}>{meaning}</td></tr>"
            for name, value, meaning in self._rows()
        )
        return f"<table>{rows}</table><p>{html.escape(self._verdict())}</p>"
