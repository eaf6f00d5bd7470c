"""A private JupyterLab in Chromium, and the means to use a notebook in it as a person would."""

from __future__ import annotations

import json
import os
import secrets
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

import nbformat
from playwright.sync_api import Browser, Download, Locator, Page, expect, sync_playwright

#: Generous, since it is only ever reached by a failure.
PATIENCE_SECONDS = 90
SCREEN = {"width": 1280, "height": 720}
PANEL = "jupyterapp.shell.currentWidget"
SETTINGS = {
    "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
    "docmanager-extension/plugin": {"autosave": False},
    # Otherwise cells out of sight are not on the page, and their faults go unseen.
    "notebook-extension/tracker": {"windowingMode": "none"},
    "codemirror-extension/plugin": {"defaultConfig": {"cursorBlinkRate": 0}},
}
#: These take time to start, and the debugger also slows each kernel down.
UNUSED_EXTENSIONS = [f"@jupyterlab/{name}-extension" for name in ("debugger", "lsp", "extensionmanager")]
#: bqplot lays a figure out 300 ms after it was resized or came into sight. Timers keep their order.
LAID_OUT = """async () => {
    const frames = () => new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)));
    await frames();
    await new Promise(done => setTimeout(done, 320));
    await frames();
}"""
expect.set_options(timeout=1000 * PATIENCE_SECONDS / 2)


def find_chromium() -> str | None:
    return next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


@contextmanager
def serve(folder: Path) -> Iterator[tuple[str, str]]:
    """Run JupyterLab on `folder / "files"` with none of the user's settings; give its address and token.

    The same server has Notebook 7 and Voilà.
    """
    (folder / "files").mkdir()
    for plugin, values in SETTINGS.items():
        path = folder / "settings" / "@jupyterlab" / f"{plugin}.jupyterlab-settings"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(values))
    token = secrets.token_hex()
    places = {
        "JUPYTERLAB_SETTINGS_DIR": "settings",
        "JUPYTERLAB_WORKSPACES_DIR": "workspaces",
        "JUPYTER_CONFIG_DIR": "config",
        "JUPYTER_DATA_DIR": "data",
        "JUPYTER_RUNTIME_DIR": "runtime",
        "IPYTHONDIR": "ipython",
    }
    environment = os.environ | {name: str(folder / place) for name, place in places.items()}
    (folder / "config" / "labconfig").mkdir(parents=True)
    unused = dict.fromkeys(UNUSED_EXTENSIONS, True)
    (folder / "config" / "labconfig" / "page_config.json").write_text(
        json.dumps({"disabledExtensions": unused})
    )
    options = ["--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0", "--expose-app-in-browser"]
    with (folder / "server.log").open("w") as log:
        server = subprocess.Popen(
            [sys.executable, "-m", "jupyterlab", *options, "--LabApp.extension_manager=readonly"],
            cwd=folder / "files",
            env=environment | {"JUPYTER_TOKEN": token},
            stdout=log,
            stderr=log,
        )
    try:
        yield _address(server, folder), token
    finally:
        server.terminate()
        try:
            server.wait(30)
        except subprocess.TimeoutExpired:
            server.kill()
            server.wait()


def _address(server: subprocess.Popen, folder: Path) -> str:
    """The server writes down its port once it listens."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while server.poll() is None and time.monotonic() < deadline:
        for note in (folder / "runtime").glob("jpserver-*.json"):
            if (text := note.read_text().strip()).endswith("}"):
                return f"http://127.0.0.1:{json.loads(text)['port']}"
        time.sleep(0.1)
    raise RuntimeError("JupyterLab did not start:\n" + (folder / "server.log").read_text())


class Lab:
    """One browser tab on a JupyterLab, with the file browser open."""

    def __init__(self, browser: Browser, address: str, token: str, files: Path) -> None:
        self.files, self._address, self._token = files, address, token
        self.page = browser.new_page(viewport=SCREEN, reduced_motion="reduce")
        self.page.set_default_timeout(1000 * PATIENCE_SECONDS)
        self._page_errors: list[str] = []
        self._numbers = count(1)
        self._scratch = False
        self.page.on("pageerror", lambda error: self._page_errors.append(f"{error}\n{error.stack}"))
        self.page.goto(f"{address}/lab?token={token}")
        self.page.wait_for_function("window.jupyterapp !== undefined", polling=100)
        self.page.evaluate("jupyterapp.restored.then(() => {})")
        self.page.locator("#jupyterlab-splash").wait_for(state="detached")

    def open(self, notebook: Path) -> None:
        """Open a copy of a notebook with a kernel of its own, in place of the one that is open."""
        name = f"{next(self._numbers)}-{notebook.name}"
        shutil.copy(notebook, self.files / name)
        self._open(name)

    def _open(self, name: str) -> None:
        self._scratch = False
        self.page.set_viewport_size(SCREEN)
        self.page.evaluate(
            """async path => {
                for (const panel of [...jupyterapp.shell.widgets("main")].filter(each => each.context)) {
                    await panel.sessionContext.shutdown();
                    panel.dispose();
                }
                const panel = await jupyterapp.commands.execute("docmanager:open", {path});
                await panel.context.ready;
                await panel.sessionContext.ready;
                await panel.sessionContext.session.kernel.info;
            }""",
            name,
        )
        self.page.wait_for_function(
            f"{PANEL}?.sessionContext?.session?.kernel?.status === 'idle'", polling=100
        )
        self._page_errors.clear()

    def run_all(self) -> None:
        """Run every cell, and wait until each widget has drawn and is at rest."""
        self.page.evaluate("window.ran = false")
        self.page.evaluate(
            "() => { jupyterapp.commands.execute('notebook:run-all-cells').finally(() => window.ran = true) }"
        )
        self.page.wait_for_function("window.ran", polling=100, timeout=3000 * PATIENCE_SECONDS)
        self.page.wait_for_function(
            f"""() => {{
                const all = selector => [...{PANEL}.node.querySelectorAll(selector)];
                const drawn = body => !body.offsetParent
                    || body.querySelector(".mm-fitted .bqplot .label, .mm-error");
                const loading = output => output.innerText.startsWith("Loading widget");
                return !all(".jp-OutputArea-output").some(loading)
                    && all(".mm-body").every(drawn) && !all(".mm-busy").length;
            }}""",
            polling=100,
        )
        self.page.evaluate(LAID_OUT)

    def show(self, code: str) -> Widget:
        """Run code that ends with a widget, in a notebook where `mm`, `np` and `pd` are imported."""
        if not self._scratch:
            notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell()])
            notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
            name = f"scratch-{next(self._numbers)}.ipynb"
            nbformat.write(notebook, self.files / name)
            self._open(name)
            self.python("import numpy as np, pandas as pd, mamothnb as mm")
            self.python("from mamothnb.widgets.base.shell import close_all")
            self._scratch = True
        self.page.mouse.move(0, 0)
        self.page.set_viewport_size(SCREEN)
        # An earlier test's animation or slow work must not go on behind this one.
        self.python("close_all(Out.values())")
        self.page.evaluate(f"code => {PANEL}.model.cells.get(0).sharedModel.setSource(code)", code)
        self.run_all()
        problems = self.problems()
        assert not problems, problems
        return self.widgets()[0]

    def widgets(self) -> list[Widget]:
        """The package's widgets in the open notebook, without those inside others."""
        outermost = self.page.locator(".jp-NotebookPanel .mm-widget:not(.mm-widget .mm-widget)")
        return [Widget(root) for root in outermost.all()]

    def python(self, code: str) -> str:
        """Run code in the notebook's kernel, and give what it prints."""
        reply, printed = self.page.evaluate(
            f"""async code => {{
                const request = {PANEL}.sessionContext.session.kernel.requestExecute({{code}}), printed = [];
                request.onIOPub = message => {{ printed.push(message.content.text || "") }};
                return [(await request.done).content, printed.join("")];
            }}""",
            code,
        )
        assert reply["status"] == "ok", f"{reply.get('ename')}: {reply.get('evalue')}"
        return printed.strip()

    def notebook(self) -> nbformat.NotebookNode:
        """The open notebook with its outputs, as it would be saved."""
        return nbformat.reads(self.page.evaluate(f"JSON.stringify({PANEL}.model.toJSON())"), 4)

    def problems(self) -> list[str]:
        """Errors and warnings of cells and widgets, and errors of the page's scripts since the last call."""
        # On a busy machine anywidget may give up on a view's script, which the view then starts anew.
        errors = [error for error in self._page_errors if "Failed to initialize model" not in error]
        self._page_errors.clear()
        panel = self.page.locator(".jp-NotebookPanel")
        marked = '[data-mime-type$="jupyter.stderr"], [data-mime-type$="jupyter.error"], .mm-error'
        broken = ("Error displaying widget", "model not found", "Click to show javascript error")
        outputs = panel.locator(".jp-OutputArea-output").filter(visible=True).all_inner_texts()
        shown = [text for text in outputs if any(words in text for words in broken)]
        return [*errors, *panel.locator(marked).all_text_contents(), *shown]

    @contextmanager
    def other_page(self, path: str) -> Iterator[Page]:
        """A second tab, on another of the server's front ends."""
        page = self.page.context.browser.new_page(viewport=SCREEN)
        page.set_default_timeout(1000 * PATIENCE_SECONDS)
        try:
            page.goto(f"{self._address}/{path}?token={self._token}")
            yield page
        finally:
            page.close()

    def theme(self, name: str) -> None:
        """Switch to "light" or "dark"."""
        change = "theme => jupyterapp.commands.execute('apputils:change-theme', {theme}).then(() => {})"
        self.page.evaluate(change, f"JupyterLab {name.title()}")
        expect(self.page.locator("body")).to_have_attribute(
            "data-jp-theme-light", str(name == "light").lower()
        )
        self.page.locator("#jupyterlab-splash").wait_for(state="detached")


class Widget:
    """One of the package's widgets on the page. Only its visible parts are found."""

    def __init__(self, root: Locator) -> None:
        self.root, self.page = root, root.page
        self.caption, self.readout = self.find(".mm-caption"), self.find(".mm-readout")
        self.status, self.code = self.find(".mm-status span"), self.find(".mm-code span")
        self.figures = self.find(".bqplot.figure")
        self._settled: object = None

    def find(self, selector: str) -> Locator:
        return self.root.locator(selector).filter(visible=True)

    def control(self, label: str) -> Locator:
        return self.find(".mm-slider, .widget-inline-hbox:not(.mm-slider *)").filter(
            has=self.page.get_by_text(label, exact=True)
        )

    def box(self, label: str) -> Locator:
        """The text box of a control, as beside a slider."""
        return self.control(label).locator("input")

    def choose(self, label: str, option: str) -> None:
        # By value, since the labels hold no-break spaces that not every Playwright matches.
        self.control(label).locator("select").select_option(value=option)

    def type(self, label: str, text: str) -> None:
        box = self.control(label).locator("input")
        box.fill(text)
        box.press("Enter")

    def press(self, label: str) -> None:
        self.find("button").filter(has_text=label).click()

    def open_tab(self, name: str) -> None:
        """Open a view of the explorer, and wait until it is drawn."""
        tab = self.find(".mm-tabs button").filter(has_text=name)
        if "mod-active" not in tab.get_attribute("class"):
            last = self.find(".mm-picture").element_handle()
            tab.click()
            last.wait_for_element_state("hidden")
        self.figures.first.locator(".label").first.wait_for(state="attached")
        self._settled = None
        self.settle()

    def boxes(self) -> list[dict[str, float]]:
        """Where each figure is."""
        return [figure.bounding_box() for figure in self.figures.all()]

    def download(self, entry: str) -> Download:
        """Choose an entry of the Download menu."""
        self.press("Download")
        with self.page.expect_download() as download:
            self.find(".mm-menu").get_by_text(entry, exact=True).click()
        return download.value

    def settle(self) -> None:
        """Wait until the figures have been drawn for the room that they have, if it has changed."""
        if self._geometry() != self._settled:
            self.page.evaluate(
                "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"
            )
            self.find(".mm-fitted").wait_for()
            self.page.evaluate(LAID_OUT)
            self._settled = self._geometry()

    def _geometry(self) -> object:
        parts = self.root.locator(".mm-picture, .bqplot.figure, .plotarea_events")
        return parts.evaluate_all("parts => parts.map(part => JSON.stringify(part.getBoundingClientRect()))")

    def slide(self, label: str, share: float) -> None:
        """Drag a slider's handle to this share of its length."""
        self.control(label).locator(".noUi-handle").hover()
        track = self.control(label).locator(".noUi-base").bounding_box()
        self.page.mouse.down()
        self.page.mouse.move(track["x"] + share * track["width"], track["y"] + track["height"] / 2, steps=3)
        self.page.mouse.up()

    def text(self, words: str) -> Locator:
        """Words in a figure."""
        return self.figures.get_by_text(words.replace("F_IS", "Fᵢₛ"), exact=True)

    def discs(self) -> Locator:
        """The nodes and other points in the figures."""
        return self.figures.locator(".dot")

    def pixels(self) -> bytes:
        """A picture of the middle of the first plot."""
        self.settle()
        plot = self.figures.first.locator(".plotarea_events").bounding_box()
        middle = {"x": plot["x"] + plot["width"] / 2, "y": plot["y"] + plot["height"] / 3}
        return self.page.screenshot(clip=middle | {"width": 40, "height": 40})

    def expect_repainted(self, before: bytes) -> None:
        """Wait until `pixels` gives another picture."""
        deadline = time.monotonic() + PATIENCE_SECONDS / 3
        while self.pixels() == before:
            assert time.monotonic() < deadline, "The plot has not changed."

    def hover(self, across: float, up: float, panel: int = 0) -> None:
        """Move the mouse to these shares of a plot's width and height."""
        figure = self.figures.nth(panel)
        figure.scroll_into_view_if_needed()
        self.settle()
        plot = figure.locator(".plotarea_events").bounding_box()
        self.page.mouse.move(plot["x"] + across * plot["width"], plot["y"] + (1 - up) * plot["height"])

    def click(self, across: float, up: float, panel: int = 0) -> None:
        self.hover(across, up, panel)
        self.page.mouse.down()
        self.page.mouse.up()

    def drag(self, start: tuple[float, float], end: tuple[float, float]) -> None:
        self.hover(*start)
        self.page.mouse.down()
        self.hover(*end)
        self.page.mouse.up()

    def scroll(self, across: float, up: float, pixels: int) -> None:
        """Turn the wheel with Ctrl held; -250 zooms in twofold."""
        self.hover(across, up)
        self.page.keyboard.down("Control")
        self.page.mouse.wheel(0, pixels)
        self.page.keyboard.up("Control")


@contextmanager
def running_lab(folder: Path, chromium: str) -> Iterator[Lab]:
    """A server, a browser and a tab, all ended afterwards."""
    with serve(folder) as (address, token), sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=chromium, args=["--disable-background-networking", "--disable-gpu"]
        )
        try:
            yield Lab(browser, address, token, folder / "files")
        finally:
            browser.close()
