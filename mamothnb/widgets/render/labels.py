"""States' labels in little room: shortened so that they still differ, and placed where they cover nothing."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Sequence

import numpy as np

from mamothnb.core.arrays import Floats
from mamothnb.widgets.render.ticks import state_text

#: A word starts after a space or a sign, and at a capital or a digit that follows a small letter.
WORD_START = re.compile(r"(?<=[\W_])(?=[^\W_])|(?<=[a-z])(?=[A-Z0-9])")
#: The directions in which a label may stand from its node, by how far they turn from the preferred one.
TURNS = np.exp(1j * np.pi / 8 * np.array([0, 1, -1, 2, -2, 3, -3, 4, -4, 5, -5, 6, -6, 7, -7, 8]))
#: The gaps between a node and its label, in pixels, from the best to the worst.
GAPS = np.array([2, 12, 24, 38, 56, 80])


def short_labels(states: Sequence[Hashable], most: int) -> list[str]:
    """The labels in at most so many characters each. They lose what they share, and keep what differs.

    Examples
    --------
    >>> short_labels(["old mixed forest on a north slope", "old mixed forest on a south slope"], 12)
    ['…north slope', '…south slope']
    """
    texts = [state_text(state, 10_000) for state in states]
    if all(len(text) <= most for text in texts):
        return texts
    short = _shortened(texts, most, WORD_START.split)
    if len(set(short)) < len(set(texts)):
        short = max(short, _shortened(texts, most, list), key=lambda labels: len(set(labels)))
    # Labels that differ in more places than there is room for are told apart by their place in the list.
    uses = Counter(short)
    for number, text in enumerate(short):
        if uses[text] > 1 and text != texts[number]:
            short[number] = state_text(text, max(most - len(f"#{number}"), 1)) + f"#{number}"
    return short


def _shortened(texts: list[str], most: int, split: Callable[[str], list[str]]) -> list[str]:
    """Each text's parts at which it branches off from others, with as many of their neighbours as fit."""
    split_texts = [split(text) for text in texts]
    # A tree of beginnings: each maps the parts that follow it to the numbers of the longer beginnings.
    following: defaultdict[int, dict[str, int]] = defaultdict(dict)
    paths, count = [], 0
    for parts in split_texts:
        path = [0]
        for part in [*parts, ""]:
            count += 1
            path.append(following[path[-1]].setdefault(part, count))
        paths.append(path)
    short = []
    for text, parts, path in zip(texts, split_texts, paths, strict=True):
        kept = {min(at, len(parts) - 1) for at, node in enumerate(path) if len(following[node]) > 1}
        short.append(text if len(text) <= most else _filled(parts, kept or {0}, most))
    return short


def _filled(parts: list[str], kept: set[int], most: int) -> str:
    """The kept parts, with those after and then before them while they fit; or else the start of each."""

    def joined(places: set[int]) -> str:
        words = "".join(part if at in places else "…" for at, part in enumerate(parts))
        return re.sub(r"[\s,;_-]*…[\s…]*", "…", words)

    if len(joined(kept)) > most:
        words = [re.sub(r"(?<=.)[\W_]+$", "", parts[at]) for at in sorted(kept)]
        return _abbreviated(words, most, "…" * (0 not in kept))
    grown = True
    while grown:
        beside = sorted({at + step for at in kept for step in (1, -1)} - kept - {-1, len(parts)})
        fitting = (at for at in reversed(beside) if len(joined(kept | {at})) <= most)
        if grown := (place := next(fitting, None)) is not None:
            kept = kept | {place}
    return joined(kept)


def _abbreviated(words: list[str], most: int, start: str) -> str:
    """The words after `start`, with the longest cut until all fit. Numbers are cut last."""
    for length in range(most - 1, 0, -1):
        cut = [word if len(word) <= length + 1 or word.isdigit() else word[:length] + "." for word in words]
        if len(text := start + " ".join(cut).replace(". ", ".")) <= most:
            return text
    return state_text(start + "".join(word if word.isdigit() else word[0] for word in words), most)


def beside_nodes(
    nodes: Floats, directions: Floats, radius: float, halves: Floats, obstacles: Floats, corner: complex
) -> Floats:
    """The centre of each node's label, as close to it as is free; NaN where nothing is.

    All are pixels, as complex numbers. `halves` is half of each label's width and height. No label touches
    another, leaves the plot that reaches to `corner`, or comes within `radius` of a node or an obstacle.
    """
    discs = np.r_[nodes, obstacles]
    centres = np.full(len(nodes), complex(np.nan, np.nan))
    # The nodes in the middle of a crowd have the fewest places to choose from, and so choose first.
    crowding = (np.abs(nodes[:, None] - discs) < GAPS[-1]).sum(axis=1)
    for number in np.argsort(-crowding, kind="stable"):
        half, ways = halves[number], directions[number] * TURNS
        # A label is centred on a node above or below it, and otherwise starts or ends there.
        across, up = np.clip(2.5 * ways.real, -1, 1), np.clip(2.5 * ways.imag, -1, 1)
        anchors = nodes[number] + np.outer(radius + GAPS, ways)
        places = (anchors + across * half.real + 1j * up * half.imag).ravel()
        places = np.clip(places.real, half.real, corner.real - half.real) + 1j * places.imag
        free = (places.imag >= half.imag) & (places.imag <= corner.imag - half.imag)
        # A label that all but touches another node would seem to be that one's.
        clear = radius + np.where(np.arange(len(discs)) == number, 1, 5)
        near = np.abs(discs - nodes[number]) <= np.abs(places - nodes[number]).max() + abs(half) + clear
        free &= (np.abs(beyond(discs[near] - places[:, None], half)) > clear[near]).all(axis=1)
        free &= (beyond(centres - places[:, None], halves + half) != 0).all(axis=1)
        if free.any():
            centres[number] = places[free.argmax()]
    return centres


def beyond(offsets: Floats, half: Floats | complex) -> Floats:
    """The way to points from the nearest point of a box, given that from its centre; 0 inside it."""
    across, up = np.asarray(half).real, np.asarray(half).imag
    return offsets - np.clip(offsets.real, -across, across) - 1j * np.clip(offsets.imag, -up, up)
