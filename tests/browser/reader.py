"""A tutorial's experiments, and a reader who does them in JupyterLab."""

import ast
import re
from itertools import pairwise

import nbformat
from playwright.sync_api import expect
from refresh_notebooks import FOLDER

import mamothnb as mm

NOTEBOOKS = {path: nbformat.read(path, 4) for path in sorted(FOLDER.glob("*.ipynb"))}
#: The id of each cell that follows a "Try this", and the tutorial that it is in.
EXPERIMENTS = {
    cell.id: path
    for path, notebook in NOTEBOOKS.items()
    for text, cell in pairwise(notebook.cells)
    if "Try this" in text.source
}
TWENTY = mm.stoeckel_masson(20).states.to_flat_index()


def code_of(path, ids):
    """The source of these cells, as one."""
    cells = {cell.id: cell.source for cell in NOTEBOOKS[path].cells}
    return "\n".join(cells[each] for each in ids)


class Reader:
    """Someone who has a tutorial's text, and one of its widgets on the page."""

    def __init__(self, lab, widget, experiment, execution_count):
        self.lab, self.widget = lab, widget
        cells = NOTEBOOKS[EXPERIMENTS[experiment]].cells
        self._text = " ".join(
            word for cell in cells if cell.cell_type == "markdown" for word in cell.source.split()
        )
        lab.python(f"view = Out[{execution_count}]")

    def reads(self, *promises):
        """Tie a check to the words that it is about, so that neither changes without the other."""
        for promise in promises:
            assert promise in self._text

    def value(self, expression):
        """Something about the widget, called `view`, once it is drawn."""
        return ast.literal_eval(self.lab.python(f"view.wait(); print({expression})"))

    def brightest(self):
        """The state with the highest colour, as text, and its value."""
        column = "view.to_pandas()['p_from']"
        return self.value(f"[str({column}.idxmax()), float({column}.max())]")

    def sees(self, words):
        expect(self.widget.text(words).first).to_be_visible()

    def drag(self, label, value, at):
        """Drag a slider to a value, which lies at this share of its length."""
        self.widget.slide(label, at)
        expect(self.widget.box(label)).to_have_value(f"{value:g}")

    def pause(self):
        self.widget.press("Pause")
        expect(self.widget.find("button").filter(has_text="Play")).to_be_visible()

    def point_at(self, disc):
        """Move the mouse to a node, given by its number or, in the triangle of N = 20, by its state."""
        self.widget.figures.first.evaluate("figure => figure.scrollIntoView({block: 'center'})")
        self.widget.settle()
        node = self.widget.discs().nth(TWENTY.get_loc(disc) if isinstance(disc, tuple) else disc)
        box = node.bounding_box()
        self.lab.page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)

    def click_on(self, disc):
        self.point_at(disc)
        self.lab.page.mouse.down()
        self.lab.page.mouse.up()

    def keep_picture(self, showing):
        """Press the button, and find a picture whose code has these words."""
        self.widget.press("Keep picture")
        expect(self.lab.page.locator(".mm-album pre").last).to_contain_text(showing)
        expect(self.lab.page.locator(".mm-album img").last).to_be_visible()

    def sees_the_end(self, fixed=r"[\d.]+%", generations=r"[\d.]+"):
        """The last three figures of a drift lab's tally."""
        figures = re.compile(rf"mean generations{fixed}[^%]+%{generations}$")
        expect(self.widget.figures.last).to_have_text(figures)
