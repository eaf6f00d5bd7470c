"""The errors and warnings that users meet."""

import inspect
import warnings

from mamothnb.core.notices import collected


class InputError(ValueError):
    """An argument, matrix or file cannot be used as it is."""


class UnknownStateError(KeyError):
    """A label is not among the chain's states."""

    def __str__(self) -> str:
        # KeyError would print the sentence in quotes.
        return str(self.args[0])


class TooLargeError(MemoryError):
    """The work would not fit in memory or would take too long. Nothing has been allocated."""


class ConvergenceError(ArithmeticError):
    """A solve could not reach an answer that can be trusted."""


class RepairWarning(UserWarning):
    """A matrix was changed to make it stochastic."""


class GuessWarning(UserWarning):
    """Something was assumed that the input does not prove. The message names the argument that settles it."""


class PrecisionWarning(UserWarning):
    """Some values of a result are too small to resolve, and are marked instead of guessed."""


def warn(message: str, category: type[Warning]) -> None:
    """Warn, pointing at the user's line however deep inside the package we are."""
    if (messages := collected.get()) is not None:
        messages.append(message)
        return
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("mamothnb."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
