"""Errors and guesses that a user can settle. Python shows the answers as arguments, a widget as controls."""

import json
from collections.abc import Mapping
from typing import NamedTuple

from mamothnb.core.errors import InputError


class Choice(NamedTuple):
    """Arguments of `read` that settle a question, and when to pass them."""

    when: str
    arguments: Mapping[str, object]

    def __str__(self) -> str:
        values = (
            json.dumps(v, ensure_ascii=False) if isinstance(v, str) else v for v in self.arguments.values()
        )
        return ", ".join(f"{name}={value}" for name, value in zip(self.arguments, values, strict=True))


class Question(str):
    """The message of an error or a warning, which keeps its fact and its choices apart."""

    fact: str
    choices: tuple[Choice, ...]
    #: Whether the table may hold observations, which `fit` takes.
    records: bool


def ask(fact: str, *choices: Choice, records: bool = False) -> Question:
    """The message that states a fact and offers the choices."""
    advice = "; or ".join(f"{choice} {choice.when}" for choice in choices)
    fit = " To estimate a chain from observations, use mm.fit." * records
    question = Question(fact + f" Pass {advice}." * bool(choices) + fit)
    question.fact, question.choices, question.records = fact, choices, records
    return question


def prefixed(start: str, message: str) -> str:
    """A message that begins with these words, and keeps its choices if it has any."""
    if isinstance(message, Question):
        return ask(start + message.fact, *message.choices, records=message.records)
    return start + message


def refuse_records(fact: str, *choices: Choice) -> InputError:
    """The error for a table that seems to hold observations."""
    return InputError(ask(fact, *choices, records=True))
