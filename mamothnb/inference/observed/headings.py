"""What the headings of a table of observations suggest that its columns hold."""

import re
from collections.abc import Hashable, Iterable

import pandas as pd

_STATE = r"(state|stage|status|class|cover|type|category|behaviou?r|activity|condition|habitat|land ?use)"
_UNIT = (
    r"(unit|plot|site|quadrat|transect|patch|stand|cell|pixel|point|individual|ind|plant|tree|animal|bird"
    r"|subject|patient|pt|person|tag|ring|nest|colony|run|replicate|sequence|session)"
)
_EARLIER = r"(current|previous|prev|initial|start|old|before)"
_LATER = r"(next|final|end|new|after)"
#: Places within which plots and tags are often numbered anew.
_PLACE = (
    r"(site|location|locality|region|area|population|pop|colony|field|stand|block|transect|plot|quadrat"
    r"|replicate)( ?(id|no|nr|num|number|name|code))?"
)
#: For each argument of `fit`, the headings that suggest it, in lower case and with spaces between words.
ROLES = {
    "source": rf"(from|source|origin|von|{_EARLIER})( ?{_STATE})?|{_STATE} ?(from|t|now|{_EARLIER})",
    "target": rf"(to|target|destination|nach|fate|{_LATER})( ?{_STATE})?|{_STATE} ?(to|t 1|{_LATER})",
    "state": rf"(\w+ )?{_STATE}",
    "unit": rf"(\w+ )?id|{_UNIT} ?(id|no|nr|num|number|name|code)?",
    "time": r"(\w+ )?(time|year|date|day|week|month|visit|census|survey|step|generation|occasion)s?"
    r"|t|yr|period|wave|age|timestamp|datetime",
    "weight": r"n|counts?|freq|frequency|weight",
}


def role_of(heading: Hashable) -> str | None:
    """The argument of `fit` that a heading suggests, if any."""
    return next((role for role, pattern in ROLES.items() if re.fullmatch(pattern, _words(heading))), None)


def is_place(heading: Hashable) -> bool:
    """Whether a heading names something that holds units, such as a site."""
    return bool(re.fullmatch(_PLACE, _words(heading)))


def _words(heading: Hashable) -> str:
    return " ".join(re.findall(r"[^\W_]+", heading.casefold())) if isinstance(heading, str) else ""


def with_role(headings: Iterable[Hashable], role: str) -> list[Hashable]:
    """The headings that suggest this role."""
    return [heading for heading in headings if role_of(heading) == role]


def propose(frame: pd.DataFrame) -> dict[str, Hashable | list[Hashable]]:
    """The arguments of `fit` that the headings suggest. It is empty unless they name the states."""
    found = {role: with_role(frame.columns, role) for role in ROLES}
    proposal: dict[str, Hashable | list[Hashable]] = {
        role: headings[0] for role, headings in found.items() if len(headings) == 1
    }
    if len(found["unit"]) > 1:
        proposal["unit"] = found["unit"]
    if "target" in proposal and "source" not in proposal and "state" in proposal:
        proposal["source"] = proposal["state"]
    if "source" in proposal and "target" in proposal:
        return {role: heading for role, heading in proposal.items() if role != "state"}
    return proposal if "state" in proposal and not found["source"] + found["target"] else {}


def as_arguments(roles: dict[str, Hashable | list[Hashable]]) -> str:
    """The roles as a user would type them."""
    return ", ".join(f"{role}={heading!r}" for role, heading in roles.items())


def name_columns(headings: list[Hashable]) -> list[str]:
    """Columns that were left out, for the summary."""
    return [f"the column{'s' * (len(headings) > 1)} {listed(headings)}"] * bool(headings)


def listed(labels: Iterable[Hashable], most: int = 8) -> str:
    """A few headings or labels, for a message."""
    texts = list(map(repr, labels))
    return ", ".join(texts[:most]) + f" and {len(texts) - most:,} more" * (len(texts) > most)
