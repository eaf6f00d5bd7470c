"""What the heading of a column says about it."""

import re
from collections.abc import Sequence

POPULATION_WORDS = frozenset(
    {"pop", "popid", "population", "populations", "site", "source", "locality", "location", "colony", "deme"}
    | {"meadow", "region", "state", "country", "continent"}
)
TIME_WORDS = frozenset({"generation", "gen", "year", "yr", "date", "time", "season", "month", "day"})
OTHER_WORDS = frozenset(
    {"id", "ind", "indiv", "individual", "isolate", "sample", "name", "code", "no", "nr", "number", "tag"}
    | {"x", "y", "z", "lat", "latitude", "lon", "long", "longitude", "easting", "northing", "utm", "coord"}
    | {
        "altitude",
        "elevation",
        "depth",
        "plot",
        "transect",
        "quadrat",
        "plate",
        "well",
        "batch",
        "dept",
        "zip",
    }
    | {"sex", "age", "size", "height", "length", "weight", "mass", "host", "species", "group", "family"}
    | {"clone", "genet", "ramet", "mlg", "mll", "ploidy", "note", "notes", "comment", "comments"}
)
#: The endings by which the columns of one locus differ.
ENDINGS = (("1", "2", "3", "4", "5", "6"), ("a", "b", "c", "d", "e", "f"), ("0", "1", "2", "3", "4", "5"))


def words(heading: object) -> set[str]:
    """The words of a heading, such as "access" and "id" of AccessID. Letters that touch digits are none."""
    spaced = re.sub(r"(?<=[a-z]{3})(?=[A-Z])", " ", str(heading))
    return set(re.split(r"[\W_]+", spaced.lower())) - {""}


def is_detail(heading: str) -> bool:
    """Whether the heading names something other than a locus."""
    found = words(heading)
    if any(word[0].isdigit() for word in found):
        # X_1 may well be a locus.
        found -= {"x", "y", "z"}
    return not found.isdisjoint(POPULATION_WORDS | TIME_WORDS | OTHER_WORDS)


def columns_of_locus(headings: Sequence[str], first: int) -> int:
    """How many columns from this one on are headed like one locus: A_1 A_2, Aa Ab, A A.1, A A, A alone."""
    name, rest = headings[first].lower(), [heading.lower() for heading in headings[first + 1 : first + 6]]
    patterns = [
        [name] * 5,
        [""] * 5,
        [f"{name}.{k}" for k in range(1, 6)],
        [f"{name}_{k}" for k in range(2, 7)],
    ]
    patterns += [
        [name[:-1] + ending for ending in series[1:]] for series in ENDINGS if name.endswith(series[0])
    ]
    rest = ["" if heading.startswith("unnamed: ") else heading for heading in rest]
    matches = (
        next((k for k, pair in enumerate(zip(rest, pattern, strict=False)) if pair[0] != pair[1]), len(rest))
        for pattern in patterns
    )
    return 1 + max(matches) if name else 1


def is_numbered(first: str, second: str) -> bool:
    """Whether two headings differ only by a digit that touches their name, as those of two loci may."""
    return first != second and first[:-1] == second[:-1] and bool(re.fullmatch(r".*[^\W_][01]", first))


def locus_name(headings: Sequence[str]) -> str:
    """The name that the columns of one locus share."""
    first, second = headings[0], headings[1]
    if len(first) != len(second) or first == second or first[:-1] != second[:-1]:
        return first
    return re.sub(r"([\s._:-]*allele|[\s._:-]+a)?[\s._:-]*$", "", first[:-1], flags=re.IGNORECASE) or first
