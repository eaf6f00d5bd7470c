"""What the words around a table say: which axis is "from", and what is a total, a weight or a record."""

import re
from collections.abc import Iterable


def _vocabulary(text: str) -> set[str]:
    return set(text.split())


FROM = _vocabulary("from source origin von origen origem desde 从")
TO = _vocabulary("to target destination nach destino hacia naar 到")
#: These name a direction when they come in a pair. Alone they only hint at one.
EARLIER = _vocabulary("current present initial start before previous prev lag src old stage parent de van")
LATER = _vocabulary("next future final end after fate dst dest new child offspring para vers")
#: These are everyday nouns too, as in "Water source". Beside any word but one for a state they only hint.
NOUNS = _vocabulary("source origin target destination")
STATES = _vocabulary("state states class classes stage category type cover habitat patch site node id t")
TOTAL = re.compile(
    r"((row|col|column|grand|sub)[ _.-]?)?(totals?|sums?)(\b|_).*|.* total|all|[σ∑]|totale|totaal|totaux"
    r"|summe|gesamt|somme|suma|soma|summa|yhteensä|итого|всего|合计|总计|合計",
    re.IGNORECASE,
)
#: Other summaries that are written below a list.
STATISTIC = re.compile(r"mean|average|median|min(imum)?|max(imum)?|count", re.IGNORECASE)
#: Lines that are computed from a table and printed beside it.
DERIVED = re.compile(
    r"(((gross|net|total) )?(loss(es)?|gains?|changes?)|net|swap|persistence|%)( ?\(.*\))?", re.IGNORECASE
)
#: Lines beside a table that describe its states, and that its entries cannot confirm.
ANNOTATION = re.compile(
    r"(n|count|sample[ _.]size|(object|f|class[ _.]?)?id|code|no\.|nr\.?|year|area|mean|average"
    r"|persistence|net[ _.]change|%"
    r"|(steady[ _.-]state|stationary|equilibrium)([ _.]distribution)?)( ?\(.*\))?",
    re.IGNORECASE,
)
#: In order of preference.
WEIGHTS = (
    _vocabulary(
        "p prob probability proportion percent percentage wahrscheinlichkeit probabilidad probabilité"
    ),
    _vocabulary("weight value rate"),
    _vocabulary("n count counts freq frequency number pixels area ha km anzahl frecuencia effectif"),
)
#: Headings that borrow a word for a weight or stand beside one, but mean something else.
NO_WEIGHT = re.compile(r"\b(p val(ue)?|se|sd|std|error|ci|lower|upper|dist(ance)?|length|id|log|cum\w*)\b")
UNITS = _vocabulary("id objectid fid plot site quadrat patch unit individual subject plant tree animal nest")
TIMES = _vocabulary(
    "year years yr time date day week month visit census occasion round period step y t jahr año ano année"
)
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
    strength = 1 if ends & NOUNS and set(found) - NOUNS - STATES else 2
    signs = ((TO, strength), (FROM, -strength), (LATER, 1), (EARLIER, -1))
    return next((sign for known, sign in signs if ends & known), 0)


def source_axis(
    down: Iterable[object], across: Iterable[object], corner: str = ""
) -> tuple[str | None, bool]:
    """The axis that the words beside, above and in the corner call "from", and whether they prove it."""
    beside, above = (max(map(direction, cells), key=abs, default=0) for cells in (down, across))
    parts = [part for part in re.split(r"[\\/|\n,;]|→|->|↓|\s{2,}", corner) if direction(part)]
    named = [word for word in words(corner) if word in FROM | TO]
    if len(parts) != 2 and named and (len(named) > 1 or abs(direction(corner)) != 1):
        parts = named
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
