"""Run tutorials and store their outputs: ``python tests/refresh_notebooks.py [NOTEBOOK ...]``.

Saving from JupyterLab would store references to live widgets, which show as errors once the kernel is gone.
This keeps only each widget's picture. It also prints each tutorial's time and its kernel's peak memory.
"""

import base64
import contextlib
import io
import os
import sys
import threading
import time
from pathlib import Path

import nbformat
import PIL.Image
import psutil
from nbclient import NotebookClient

FOLDER = Path(__file__).parents[1] / "notebooks"
LIVE_WIDGET = "application/vnd.jupyter.widget-view+json"


def drop_live_widgets(outputs):
    """Each widget's output takes over the picture from the output that follows it."""
    for place in reversed(range(len(outputs))):
        data = outputs[place].get("data", {})
        following = outputs[place + 1].get("data", {}) if place + 1 < len(outputs) else {}
        if data.pop(LIVE_WIDGET, None) and list(following) == ["image/png"]:
            data.update(outputs.pop(place + 1).data)


def with_256_colors(png):
    """The same picture, in base 64, at about a third of the size."""
    smaller = io.BytesIO()
    with PIL.Image.open(io.BytesIO(base64.b64decode(png))) as picture:
        if picture.mode == "P":
            return png
        picture.convert("RGB").quantize(method=PIL.Image.Quantize.MAXCOVERAGE).save(smaller, "PNG")
    return base64.b64encode(smaller.getvalue()).decode()


def refresh(path):
    """Whether every cell ran without an error."""
    notebook, peak, finished = nbformat.read(path, 4), 0, threading.Event()

    def watch_memory():
        nonlocal peak
        while not finished.wait(0.02):
            for kernel in psutil.Process().children():
                with contextlib.suppress(psutil.Error):
                    peak = max(peak, kernel.memory_info().rss)

    threading.Thread(target=watch_memory, daemon=True).start()
    began = time.perf_counter()
    options = {"allow_errors": True, "record_timing": False, "store_widget_state": False}
    NotebookClient(notebook, coalesce_streams=True, **options).execute(cwd=path.parent)
    finished.set()
    for cell in notebook.cells:
        drop_live_widgets(cell.get("outputs", []))
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    for data in (output.data for output in outputs if "image/png" in output.get("data", {})):
        data["image/png"] = with_256_colors(data["image/png"])
    notebook.metadata.language_info = {"name": "python"}
    nbformat.write(notebook, path)
    errors = [output.ename for output in outputs if output.output_type == "error"]
    print(f"{path.name}: {time.perf_counter() - began:.0f} s, {peak / 1e6:.0f} MB", *errors)
    return not errors


if __name__ == "__main__":
    os.environ["MAMOTHNB_PROGRESS"] = "0"
    paths = [Path(name) for name in sys.argv[1:]] or sorted(FOLDER.glob("*.ipynb"))
    sys.exit(False in [refresh(path) for path in paths])
