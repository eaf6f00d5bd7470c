"""How long the widgets take from control to paint, in a real JupyterLab, and how much they send.

    python tests/benchmarks/widgets.py [--repeats 10]

Times are medians, once the values are computed, and are set against a bare menu that changes a label.
The exit status is 1 if a target is missed.
"""

import argparse
import statistics
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "browser"))
from lab import find_chromium, running_lab

MOST_BYTES = 1_000_000
BARE = """
import ipywidgets
menu, label = ipywidgets.Dropdown(description="Bare", options=["a", "b"]), ipywidgets.Label()
menu.observe(lambda change: setattr(label, "value", change.new), "value")
ipywidgets.VBox([menu, label.add_class("mm-picture")]).add_class("mm-widget")
"""
#: Works a menu, or with a number the wheel. Gives the milliseconds to the paint after the last change.
TIMED = """(control, choice) => new Promise((resolve, reject) => {
    setTimeout(() => reject(new Error(`Nothing was drawn for ${choice}.`)), 30000);
    const picture = control.closest(".mm-widget").querySelector(".mm-picture");
    let painted, quiet;
    const watcher = new MutationObserver(() => {
        clearTimeout(quiet);
        quiet = setTimeout(() => { watcher.disconnect(); resolve(painted - began) }, 700);
        requestAnimationFrame(() => setTimeout(() => painted = performance.now()));
    });
    watcher.observe(picture, {subtree: true, childList: true, attributes: true, characterData: true});
    const began = performance.now(), box = control.getBoundingClientRect();
    if (typeof choice === "number") {
        const place = {clientX: box.x + 0.46 * box.width, clientY: box.y + 0.47 * box.height};
        const turn = {deltaY: choice, ctrlKey: true, bubbles: true};
        control.dispatchEvent(new WheelEvent("wheel", {...place, ...turn}));
    } else {
        const words = [...control.options].map(option => option.text.replaceAll(/\\s/g, " "));
        control.selectedIndex = words.indexOf(choice);
        control.dispatchEvent(new Event("change", {bubbles: true}));
    }
})"""
COLORS = "Colour", ["probability to arrive", "probability to stay"]
EDGES = "Show", ["most probable neighbours", "none"]
SCALES = "Scale", ["logarithmic", "linear"]
MEASURES = "Measure", ["error of mean F_IS", "total variation (TV)"]
ZOOM = None, [-120] * 5 + [110] * 5
#: The view, N, the action and the highest ratio that is allowed.
CASES = [
    ("TriangleNetwork", 20, COLORS, 3),
    ("TriangleNetwork", 20, EDGES, 3),
    ("HeatMap", 20, SCALES, 3),
    ("Tuner", 20, MEASURES, 3),
    ("TriangleNetwork", 100, COLORS, 6),
    ("TriangleNetwork", 100, EDGES, 6),
    ("HeatMap", 100, SCALES, 6),
    ("Tuner", 100, MEASURES, 6),
    ("TriangleNetwork", 1000, ZOOM, 6),
    ("HeatMap", 1000, ZOOM, 6),
]


def measure(lab, frames, code, action, repeats):
    """The median milliseconds of an update, and the bytes of the largest."""
    widget, (label, choices) = lab.show(code), action
    control = widget.figures.first if label is None else widget.control(label).locator("select")
    times, sizes = [], []
    # The first two compute the values.
    for turn in range(2 + repeats):
        frames.clear()
        times.append(control.evaluate(TIMED, choices[turn % len(choices)]))
        sizes.append(sum(frames))
    return statistics.median(times[2:]), max(sizes)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--repeats", type=int, default=10)
    repeats, chromium = parser.parse_args().repeats, find_chromium()
    if chromium is None:
        sys.exit("This benchmark needs Chromium on the PATH.")
    frames, missed = [], False
    with tempfile.TemporaryDirectory() as folder, running_lab(Path(folder), chromium) as lab:
        lab.page.on(
            "websocket", lambda socket: socket.on("framereceived", lambda data: frames.append(len(data)))
        )
        print("| view | N | change | ms | bare label, ms | ratio | target | most sent |\n" + "|---" * 8 + "|")
        for view, N, action, target in CASES:
            # Afresh for each, since a shared machine's speed drifts.
            bare, _ = measure(lab, frames, BARE, ("Bare", ["b", "a"]), repeats)
            time, size = measure(lab, frames, f"mm.{view}(mm.stoeckel_masson({N}))", action, repeats)
            met = time / bare < target and size <= MOST_BYTES
            missed |= not met
            cells = N, action[0] or "zoom", f"{time:.0f}", f"{bare:.0f}", f"{time / bare:.1f}"
            verdict = f"under {target}" + " **missed**" * (not met)
            print(f"| {view}", *cells, verdict, f"{size / 1000:.0f} kB |", sep=" | ", flush=True)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
