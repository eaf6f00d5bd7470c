"""The Python that makes a chain or a view again."""

import ast
import math
import re
from collections.abc import Mapping
from typing import Any

from mamothnb.core.chain import MarkovChain

LINE_LENGTH = 88
#: The matrix of a chain with at most so many states is written out, so that an edited one can be made again.
SPELLED_STATES = 30
IMPORT = "import mamothnb as mm"
#: The argument of each method of `sparsify` that a chain's history leaves out.
UNRECORDED = {"moments": "coordinates", "balanced": "start"}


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


def is_named_model(chain: MarkovChain) -> bool:
    """Whether the chain comes from a model that its name, parameters and history make again."""
    can_repeat = all(step["function"] in ("power", "sparsify") for step in chain.history)
    return chain.model is not None and chain.model.name != "genotype_model" and can_repeat


def _spelled_out(chain: MarkovChain) -> list[str]:
    orientation = chain.orientation or "columns"
    rows = [f"        {row}," for row in chain.to_numpy(orientation).tolist()]
    ending = [f"    {chain.states.tolist()},", f"    orientation={orientation!r},", ")"]
    return ["chain = mm.MarkovChain(", "    [", *rows, "    ],", *ending]


def chain_lines(chain: MarkovChain, origin: str | None = None) -> list[str]:
    """Statements that make `chain`. `origin` is the call that gave it, if that is known."""
    if origin is not None:
        return [f"chain = {origin}"]
    is_small = chain.model is None and len(chain) <= SPELLED_STATES
    if is_small and literal("states", chain.states.tolist()) != "my_states":
        return _spelled_out(chain)
    if not is_named_model(chain):
        return [f"# chain is your own, of {len(chain):,} states"]
    lines = [f"chain = mm.{chain.model!r}"]
    for step in chain.history:
        arguments = {name: value for name, value in step.items() if name != "function"}
        if missing := UNRECORDED.get(step.get("method", "")):
            lines.append(f"# If you gave sparsify {missing}=, give it again.")
        lines.append(f"chain = {call(step['function'], 'chain', **arguments)}")
    return lines


def script(view: str, chain: list[str], settings: Mapping[str, Any]) -> str:
    """A whole cell. A view that takes no chain has no lines for one."""
    data = [name for name, value in settings.items() if literal(name, value) == f"my_{name}"]
    chain_and_data = [*chain, *(f"# my_{name} is your own" for name in data)]
    return "\n".join([IMPORT, "", *chain_and_data, call(view, *["chain"] * bool(chain), **settings)])


def with_pin(present: str, pinned: str, *, same_chain: bool) -> str:
    """One cell from the scripts of two views, in which the first has pinned the second."""
    if not same_chain:
        uses = r"^(# |    |(?:chain = )?mm\.\w+\()chain\b", r"^()chain\b"
        for use in uses:
            pinned = re.sub(use, r"\1pinned_chain", pinned, flags=re.MULTILINE)
    before, _, view = pinned.rpartition("\nmm.")
    return f"{before}\npinned = mm.{view}{present.removeprefix(IMPORT)}.pin(pinned)"
