"""The errors and warnings that users meet."""

import inspect
import warnings

from mamothnb.core.runtime.notices import collected


class InputError(ValueError):
    """An argument, matrix or file cannot be used as it is.

    See Also
    --------
    UnknownStateError : For a label that is no state.

    Examples
    --------
    >>> mm.wright_fisher(0)
    Traceback (most recent call last):
    mamothnb.core.errors.InputError: N must be a whole number of at least 1, not 0.
    """


class UnknownStateError(KeyError):
    """A label is not among the chain's states.

    See Also
    --------
    InputError : For any other bad argument.

    Examples
    --------
    >>> mm.p_from(mm.examples.weather(), "snow")
    Traceback (most recent call last):
    mamothnb.core.errors.UnknownStateError: 'snow' is not a state of this chain...
    """

    def __str__(self) -> str:
        # KeyError would print the sentence in quotes.
        return str(self.args[0])


class TooLargeError(MemoryError):
    """The work would not fit in memory or would take too long. Nothing has been allocated.

    See Also
    --------
    limits : What one piece of work may take.

    Examples
    --------
    >>> mm.stoeckel_masson(5000).to_numpy()
    Traceback (most recent call last):
    mamothnb.core.errors.TooLargeError: The dense matrix of 12,507,501 states needs...
    """


class ConvergenceError(ArithmeticError):
    """A solve could not reach an answer that can be trusted.

    See Also
    --------
    PrecisionWarning : For a result of which only some values are lost.

    Examples
    --------
    >>> mm.sparsest_within(mm.wright_fisher(1), 0.01, measure="polymorphic_total_variation")
    Traceback (most recent call last):
    mamothnb.core.errors.ConvergenceError: No s up to...
    """


class RepairWarning(UserWarning):
    """A matrix was changed to make it stochastic.

    See Also
    --------
    GuessWarning : For what was assumed, as opposed to changed.

    Examples
    --------
    To stop at any such warning:

    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", mm.RepairWarning)
    ...     long_run = mm.stationary(mm.MarkovChain([[0.9, 0.1], [0.5, 0.5]]))
    """


class GuessWarning(UserWarning):
    """Something was assumed that the input does not prove. The message names the argument that settles it.

    See Also
    --------
    RepairWarning : For what was changed, as opposed to assumed.

    Examples
    --------
    To stop at any such warning:

    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", mm.GuessWarning)
    ...     long_run = mm.stationary(mm.MarkovChain([[0.9, 0.1], [0.5, 0.5]]))
    """


class PrecisionWarning(UserWarning):
    """Some values of a result are too small to resolve, and are marked instead of guessed.

    See Also
    --------
    ConvergenceError : For a result that is lost altogether.

    Examples
    --------
    To stop at any such warning:

    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", mm.PrecisionWarning)
    ...     long_run = mm.stationary(mm.MarkovChain([[0.9, 0.1], [0.5, 0.5]]))
    """


def warn(message: str, category: type[Warning]) -> None:
    """Warn, pointing at the user's line however deep inside the package we are."""
    if (messages := collected.get()) is not None:
        messages.append(message)
        return
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("mamothnb."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
