"""A pinned result beside the present one."""

from collections import deque
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace

from mamothnb.widgets.base import recipe
from mamothnb.widgets.base.settings import Setting, Snapshot, same
from mamothnb.widgets.base.status import REFUSALS
from mamothnb.widgets.render.layout import CHARACTER, COLORBAR_WIDTH, ROW, margins_of, plot_size
from mamothnb.widgets.render.scene import Panel, Scene
from mamothnb.widgets.render.ticks import state_text

Compose = Callable[[Snapshot], Scene | Iterable[Scene]]
#: The pixels that a panel gives up with its colour bar, and those that it needs for its heading.
SPARED, HEADING = COLORBAR_WIDTH - 12, ROW + 4
#: These settings are no part of a result.
NOT_COMPARED = ("chain", "active", "presentation", "panel")


def finished(scenes: Scene | Iterable[Scene]) -> Scene:
    """The last of ever fuller scenes."""
    return scenes if isinstance(scenes, Scene) else deque(scenes, maxlen=1)[0]


def in_present_look(pinned: Snapshot, present: Snapshot, settings: Mapping[str, Setting]) -> Snapshot:
    """The pinned result, shown in the way of the present one as far as its chain allows."""
    look = {}
    for name, setting in settings.items():
        if setting.look:
            value = getattr(present, name)
            with suppress(*REFUSALS):
                look[name] = setting.validate(pinned, value)
    return pinned.but(**look, room=present.room, pinned=None)


def differences(present: Snapshot, settings: Mapping[str, Setting]) -> tuple[str, str]:
    """Words for the pinned result and for the present one, which name what differs."""
    assert present.pinned is not None
    names = [name for name, setting in settings.items() if not setting.look and name not in NOT_COMPARED]
    old, new = (
        _parameters(each) | {name: getattr(each, name) for name in names}
        for each in (present.pinned, present)
    )
    changed = [name for name in new if name in old and not same(old[name], new[name])]
    # Selecting another state matters only where nothing else has changed.
    changed = [name for name in changed if name != "selected"] or changed
    if old.keys() != new.keys() or (present.pinned.chain is not present.chain and not _parameters(present)):
        return "pinned: the earlier chain", "now"
    before, after = (", ".join(f"{name} = {_words(side[name])}" for name in changed) for side in (old, new))
    return (f"pinned: {before}", f"now: {after}") if changed else ("pinned", "now")


def _parameters(settings: Snapshot) -> dict[str, object]:
    chain = settings.chain
    return dict(chain.model.parameters) if recipe.is_named_model(chain) and not chain.history else {}


def _words(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.10g}".replace("e-0", "e-")
    return "your values" if hasattr(value, "shape") or isinstance(value, dict) else state_text(str(value), 40)


def with_ghost(scene: Scene, words: tuple[str, str]) -> Scene:
    """A scene that holds both results, with a caption that says which is which."""
    before, after = (text.partition(": ")[2] for text in words)
    sentence = f"Dashed or hollow is the pinned result{f' ({before})' if before else ''}."
    return replace(scene, caption=f"{scene.caption} {sentence}{f' Now {after}.' if after else ''}".strip())


def side_by_side(compose: Compose, present: Snapshot, words: tuple[str, str]) -> Scene:
    """The pinned result on the left and the present one on the right, on one colour scale if they can be."""
    assert present.pinned is not None
    both, (width, height, _) = [present.pinned, present.but(pinned=None)], present.room

    def scenes(spared: int, **changes: object) -> list[Scene]:
        room = present.room._replace(width=(width + spared) // 2, height=height - HEADING)
        return [finished(compose(each.but(room=room, **changes))) for each in both]

    one_measure = "vmin" in vars(present) and same(*(getattr(each, "color", None) for each in both))
    old, new = scenes(SPARED if one_measure else 0)
    limits = [scene.facts.get("color_limits") for scene in (old, new)]
    shared = one_measure and None not in limits
    if shared:
        common = _common_scale(present, old, new)
        if limits[0] != limits[1] or "scale" in common:
            old, new = scenes(SPARED, **common)
    elif one_measure:
        old, new = scenes(0)
    caption = new.caption if old.caption == new.caption else f"Left: {old.caption} Right: {new.caption}"
    if CHARACTER * max(map(len, words)) > plot_size(old.panels[0])[0]:
        caption, words = f"Left, {words[0]}. Right, {words[1]}. {caption}", ("pinned", "now")
    left = [_headed(_without_colorbar(panel) if shared else panel, words[0]) for panel in old.panels]
    if len(present.pinned.chain) != len(present.chain):  # a window on the one may not fit the other
        left = [replace(panel, home=None) for panel in left]
    right = [_headed(panel, words[1]) for panel in new.panels]
    panels = [panel for pair in zip(left, right, strict=False) for panel in pair]
    return replace(new, panels=panels, columns=2, caption=caption, facts=new.facts | {"pinned": left})


def _common_scale(present: Snapshot, *scenes: Scene) -> dict[str, object]:
    """The settings that give the scenes one colour bar, which covers both."""
    lows, highs = zip(*(scene.facts["color_limits"] for scene in scenes), strict=True)
    common: dict[str, object] = {"vmin": min(lows), "vmax": max(highs)} if min(lows) < max(highs) else {}
    if getattr(present, "scale", None) == "auto":
        logs = [scene.panels[0].colorbar is not None and scene.panels[0].colorbar.log for scene in scenes]
        common["scale"] = "log" if any(logs) and min(lows) > 0 else "linear"
    return common


def _without_colorbar(panel: Panel) -> Panel:
    margins, (width, height) = margins_of(panel), panel.size
    narrower = margins._replace(right=margins.right - SPARED)
    return replace(panel, colorbar=None, margins=narrower, size=(width - SPARED, height))


def _headed(panel: Panel, words: str) -> Panel:
    if panel.title:
        return replace(panel, title=f"{panel.title} ({words})")
    margins, (width, height) = margins_of(panel), panel.size
    higher = margins._replace(top=margins.top + HEADING)
    return replace(panel, title=words, margins=higher, size=(width, height + HEADING))
