"""How soon the tuner and the drift lab follow a slider, in a real JupyterLab.

    python tests/benchmarks/tuner_and_lab.py

Times run from the key press to the paint. They are set against a bare label's round trip, or against
scipy.linalg.solve on 5,151 states (LU). The exit status is 1 if a target is missed.
"""

import statistics
import sys
import tempfile
import timeit
from pathlib import Path

from harness import lu
from widgets import BARE, MOST_BYTES, find_chromium, measure, running_lab

#: Moves a slider by one stop. Gives the milliseconds until the first title has changed, and until all has.
STEP = """(handle, key) => new Promise(resolve => {
    const widget = handle.closest(".mm-widget"), picture = widget.querySelector(".mm-picture");
    const isBold = text => text.style.fontWeight === "bold";
    const title = () => [...picture.querySelectorAll(".label")].find(isBold);
    const before = title().textContent, began = performance.now(), times = {};
    let quiet;
    const finish = () => {
        if (widget.querySelector(".mm-busy")) return quiet = setTimeout(finish, 700);
        watcher.disconnect();
        resolve(times);
    };
    const watcher = new MutationObserver(() => {
        const retitled = title().textContent !== before;
        requestAnimationFrame(() => setTimeout(() => {
            times.all = performance.now() - began;
            if (retitled) times.title ??= times.all;
        }));
        clearTimeout(quiet);
        quiet = setTimeout(finish, 700);
    });
    watcher.observe(picture, {subtree: true, childList: true, attributes: true, characterData: true});
    handle.dispatchEvent(new KeyboardEvent("keydown", {key, bubbles: true}));
})"""
PANELS = "frequency", "tally", "triangle", "fis"
LAB = f"mm.DriftLab({{}}N=100, generations=500, controls='all', panels={PANELS})"
LAB_SLIDERS = ("Allele A", "F_IS", "AA", "aA", "aa", "Mutation", "Clonality", "Selfing")


def step(widget, frames, label, key="ArrowRight"):
    frames.clear()
    return widget.control(label).locator(".noUi-handle").evaluate(STEP, key) | {"bytes": sum(frames)}


def cases(lab, frames, bare, one_lu):
    """What is timed, its milliseconds, the unit's name and milliseconds, the target, and the bytes sent."""
    for method in ("threshold", "moments"):
        tuner = lab.show(f"mm.Tuner(mm.stoeckel_masson(100, c=0.1), 0.8, {method!r})")
        steps = [step(tuner, frames, "Keep s") for _ in range(12)]
        name, size = f"Tuner, N = 100, {method}, s up to 0.9998", max(each["bytes"] for each in steps)
        yield f"{name}: density", statistics.median(each["title"] for each in steps), "labels", bare, 6, size
        yield f"{name}: slowest bias", max(each["all"] for each in steps), "LU", one_lu, 1, size
    for preset in ("pure drift", "a favoured allele", "heterozygote advantage", "rare sex", "selfing"):
        drift, steps = lab.show(LAB.format(f"{preset!r}, ")), {}
        for label in LAB_SLIDERS:
            steps[label] = step(drift, frames, label)
            step(drift, frames, label, "ArrowLeft")
        slowest, size = (
            max(steps, key=lambda at: steps[at]["all"]),
            max(each["bytes"] for each in steps.values()),
        )
        name = f"DriftLab, N = 100, 500 generations, {preset}: slowest slider ({slowest})"
        yield name, steps[slowest]["all"], "LU", one_lu, 1, size


def main():
    chromium = find_chromium()
    if chromium is None:
        sys.exit("This benchmark needs Chromium on the PATH.")
    one_lu, frames = 1000 * min(timeit.repeat(lu()[0], number=1, repeat=3)), []
    with tempfile.TemporaryDirectory() as folder, running_lab(Path(folder), chromium) as lab:
        lab.page.on(
            "websocket", lambda socket: socket.on("framereceived", lambda data: frames.append(len(data)))
        )
        bare, _ = measure(lab, frames, BARE, ("Bare", ["b", "a"]), 10)
        rows = list(cases(lab, frames, bare, one_lu))
    print(f"A bare label: {bare:.0f} ms. One LU: {one_lu:.0f} ms.\n")
    print("| case | ms | ratio | target | most sent |\n" + "|---" * 5 + "|")
    met = [time < target * unit and size <= MOST_BYTES for _, time, _, unit, target, size in rows]
    for (name, time, units, unit, target, size), ok in zip(rows, met, strict=True):
        verdict = f"under {target}" + " **missed**" * (not ok)
        print(f"| {name} | {time:.0f} | {time / unit:.2f} {units} | {verdict} | {size / 1000:.0f} kB |")
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
