"""The checks of a `SampleLab`'s settings."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from mamothnb.core.arguments import one_of
from mamothnb.core.chain import MarkovChain, require_chain
from mamothnb.core.errors import InputError
from mamothnb.genetics.sampling import GENOTYPES, count_space
from mamothnb.io.genotypes.calls import some
from mamothnb.io.genotypes.reading import GenotypeFile
from mamothnb.io.records import is_file
from mamothnb.widgets.base.settings import Setting, between
from mamothnb.widgets.parts.parameters import parameters_of
from mamothnb.widgets.samplelab.source import read_samples
from mamothnb.widgets.samplelab.study import Choice, Survey


def a_neutral_model(name: str, value: MarkovChain) -> MarkovChain:
    """Check for a chain that N, mu, c and selfing make again."""
    require_chain(value)
    parameters = parameters_of(value)
    if "c" not in parameters or parameters["fitness"] or count_space(value).names != GENOTYPES:
        raise InputError(f"{name} must be a neutral mm.stoeckel_masson model of aa, aA and AA.")
    between(1e-12, 0.4)("mu", parameters["mu"])
    return value


def some_samples(name: str, value: GenotypeFile | None) -> pd.DataFrame | None:
    """Check for None, a file, or a table of individuals or counts."""
    if value is None:
        return None
    if not isinstance(value, pd.DataFrame) and not is_file(value):
        raise InputError(f"{name} must be a file of genotypes or a DataFrame, not a {type(value).__name__}.")
    survey = Survey(value.copy() if isinstance(value, pd.DataFrame) else read_samples(value))
    return survey.table


def a_label(name: str, value: object) -> Hashable:
    """Check for a name or a number."""
    value = value.item() if isinstance(value, np.generic) else value
    if not isinstance(value, Hashable) or type(value) is object or pd.isna(value):
        raise InputError(f"{name} must be a name or a number, not {value!r}.")
    return value


class OfSurvey(Setting):
    """A setting whose check also takes the survey and the present choice. None stands for the usual."""

    def validate(self, obj: Any, value: object) -> object:
        return (
            None if value is None else self.check(self.name, value, obj._survey, Choice.of(obj._survey, obj))
        )


def a_column(name: str, value: object, survey: Survey, choice: Choice) -> str:
    """Check for a column by which rows can be grouped, or "" for none."""
    return one_of(name, value, ["", *survey.details])


def a_population(name: str, value: object, survey: Survey, choice: Choice) -> Hashable:
    """Check for one of the populations."""
    return _among(name, value, choice.populations(survey))


def some_dates(name: str, value: object, survey: Survey, choice: Choice) -> tuple[Hashable, ...]:
    """Check for one or more of the population's dates."""
    several = value if isinstance(value, list | tuple) and len(value) else [value]
    return tuple(dict.fromkeys(_among(name, date, choice.possible_dates(survey)) for date in several))


def _among(name: str, value: object, present: dict[Hashable, int]) -> Hashable:
    if (label := a_label(name, value)) not in present:
        raise InputError(f"{name} must be among {some(list(present)) or 'those of a column'}, not {value!r}.")
    return label
