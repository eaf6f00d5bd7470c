"""The Python that makes a chain or a view again."""

import ast
import math
from collections.abc import Mapping
from typing import Any

from mamothnb.core.chain import MarkovChain

LINE_LENGTH = 88


def literal(name: str, value: Any) -> str:
    """The value as code; or, for data such as a Series, a name that stands for it."""
    if isinstance(value, float) and math.isinf(value):
        return 'float("inf")'
    text = repr(value)
    try:
        ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return f"my_{name}"
    return text if len(text) < 2000 else f"my_{name}"


def call(function: str, *positional: str, **keywords: Any) -> str:
    """A call of one of the package's functions, on several lines if it is long."""
    arguments = [*positional, *(f"{name}={literal(name, value)}" for name, value in keywords.items())]
    line = f"mm.{function}({', '.join(arguments)})"
    if len(line) <= LINE_LENGTH:
        return line
    return "\n".join([f"mm.{function}(", *(f"    {argument}," for argument in arguments), ")"])


def chain_lines(chain: MarkovChain, origin: str | None = None) -> list[str]:
    """Statements that make `chain`. `origin` is the call that gave it, if that is known."""
    if origin is not None:
        return [f"chain = {origin}"]
    if chain.model is None or chain.model.name == "genotype_model":
        return [f"# chain is your own, of {len(chain):,} states"]
    lines = [f"chain = mm.{chain.model!r}"]
    for step in chain.history:
        arguments = {name: value for name, value in step.items() if name != "function"}
        lines.append(f"chain = {call(step['function'], 'chain', **arguments)}")
    return lines


def script(view: str, chain: list[str], settings: Mapping[str, Any]) -> str:
    """A whole cell. A view that takes no chain has no lines for one."""
    data = [name for name, value in settings.items() if literal(name, value) == f"my_{name}"]
    chain_and_data = [*chain, *(f"# my_{name} is your own" for name in data)]
    return "\n".join(
        ["import mamothnb as mm", "", *chain_and_data, call(view, *["chain"] * bool(chain), **settings)]
    )
