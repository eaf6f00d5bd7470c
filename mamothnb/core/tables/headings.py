"""What the words around a table say: which axis is "from", and what is a total, a weight or a record."""

import re
from collections.abc import Iterable

FROM, TO = {"from", "source", "origin", "von"}, {"to", "target", "destination", "nach"}
#: These name a direction when they come in a pair. Alone they only hint at one.
EARLIER = {"current", "present", "initial", "start", "before", "previous", "prev", "src", "old", "stage"}
LATER = {"next", "future", "final", "end", "after", "fate", "dst", "dest", "new"}
TOTAL = re.compile(
    r"((row|col|column|grand|sub)[ _.-]?)?(totals?|sums?)(\b|_).*|.* total|all|[σ∑]|totale|totaal|totaux"
    r"|summe|gesamt|somme|suma|soma|summa|yhteensä|итого|всего|合计|总计|合計",
    re.IGNORECASE,
)
#: Lines that are computed from a table and printed beside it.
DERIVED = re.compile(
    r"((gross|net|total) )?(loss(es)?|gains?|changes?)|net|swap|persistence|%", re.IGNORECASE
)
SAMPLE_SIZE = re.compile(r"n|count|sample[ _.]size", re.IGNORECASE)
#: In order of preference.
WEIGHTS = (
    {"p", "prob", "probability", "proportion", "percent", "percentage"},
    {"weight", "value", "rate"},
    {"n", "count", "counts", "freq", "frequency", "number", "pixels", "area", "ha", "km"},
)
UNITS = set("id objectid fid plot site quadrat patch unit individual subject plant tree animal nest".split())  # noqa: SIM905
TIMES = set("year years yr time date day week month visit census occasion round period step y t".split())  # noqa: SIM905
#: A column with one of these words in its heading never holds weights.
RECORD_WORDS = UNITS | TIMES | {"index", "row", "code", "tag", "state", "stage", "status", "generation"}
CAPTION = re.compile(
    r"(table|tab\.|fig\.|figure)\s*S?\d|(table|notes?|sources?|date|year|n)$|.*[:=](\s|$)|[#*%>]|//",
    re.IGNORECASE,
)
AXIS_SIGN = re.compile(r"(↓|⬇|\brows?\b)|→|➡|->|\bcol(?:umn)?s?\b", re.IGNORECASE)


def words(cell: object) -> list[str]:
    """The words of a heading, such as "year" and "from" in "yearFrom"."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(cell)).casefold())


def direction(cell: object) -> int:
    """Negative for a heading that means "from" and positive for "to": 2 if it says so, 1 if it hints."""
    found = words(AXIS_SIGN.sub(" ", str(cell)))
    # "Changes from 1990 in the north" is a title, not the name of an axis.
    ends = {*found[:1], *found[-1:]} if len(found) < 4 else set(found[:1])
    if FROM.intersection(found) and TO.intersection(found):
        return 0
    signs = ((TO, 2), (FROM, -2), (LATER, 1), (EARLIER, -1))
    return next((sign for known, sign in signs if ends & known), 0)


def source_axis(
    down: Iterable[object], across: Iterable[object], corner: str = ""
) -> tuple[str | None, bool]:
    """The axis that the words beside, above and in the corner call "from", and whether they prove it."""
    beside, above = (max(map(direction, cells), key=abs, default=0) for cells in (down, across))
    parts = [part for part in re.split(r"[\\/|\n,;]|→|->|↓|\s{2,}", corner) if direction(part)]
    parts = parts if len(parts) == 2 else [word for word in words(corner) if word in FROM | TO] or parts
    if not 0 < len(parts) <= 2 or (len(words(corner)) > 3 and len(parts) == 1 and not direction(corner)):
        signs, clear = [beside, above], True
    else:
        first, second = direction(parts[0]), direction(parts[1]) if len(parts) == 2 else 0
        first_is_down, clear = _corner_layout(corner, first, second)
        first_is_down = first_is_down and (clear or not beside or bool(second))
        signs = [first or beside, second or above] if first_is_down else [second or beside, first]
        clear = clear or (not second and bool(beside or above))
    if signs[0] * signs[1] > 0 or signs == [0, 0]:
        return None, False
    return "rows" if signs[0] < signs[1] else "columns", clear and abs(signs[0] - signs[1]) > 1


def _corner_layout(corner: str, first: int, second: int) -> tuple[bool, bool]:
    """Whether the first word of a corner cell names the rows, and whether the cell makes that clear."""
    downward = [bool(sign[1]) for sign in AXIS_SIGN.finditer(corner)]
    if downward and (len(downward) > 1 or not second):
        return downward[0], True
    if not second:
        return True, first < 0  # by custom "From" heads the row labels, but "To" may point either way
    if "\n" in corner.strip():
        upper, lower = (len(line) - len(line.lstrip()) for line in corner.strip("\n").splitlines()[:2])
        return (False, True) if upper > lower else (first < 0, False)
    if "\\" in corner or (first < 0 and not re.search(r"\s{3}|[↓→]\s*$", corner)):
        return True, True
    return first < 0 or "/" in corner, False
