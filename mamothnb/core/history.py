"""What was done to a chain since it was made."""

import reprlib
from typing import Any, NoReturn


class Step(dict[str, Any]):
    """The name of a public "function" and its arguments, as a dict that cannot be changed."""

    def _refuse(self, *arguments: object, **keywords: object) -> NoReturn:
        raise TypeError("A chain's history cannot be changed. Make a new chain, or change dict(step).")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[type, tuple[dict[str, Any]]]:
        return Step, (dict(self),)

    def as_call(self) -> str:
        """The call without its first argument: ``power(steps=3)``."""
        arguments = ", ".join(f"{name}={_brief(value)}" for name, value in self.items() if name != "function")
        return f"{self['function']}({arguments})"


def _brief(value: Any) -> str:
    """A lumped chain's step lists the group of every state, and errors with more digits than they need."""
    if isinstance(value, float) and len(repr(value)) > 16:
        return f"{value:.3g}"
    return reprlib.repr(value) if isinstance(value, tuple) else repr(value)
