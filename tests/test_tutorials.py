"""The stored tutorials and reference pages. nbval and tests/browser run the cells."""

import inspect
import re
import subprocess
import sys

import nbformat
import pytest
from refresh_notebooks import FOLDER, LIVE_WIDGET

import mamothnb as mm

README = FOLDER.parent / "README.md"
NOTEBOOKS = {path: nbformat.read(path, 4) for path in sorted(FOLDER.glob("*.ipynb"))}
PAGES = {
    path: path.read_text(encoding="utf-8") for path in [README, *sorted(FOLDER.glob("reference/*.md"))]
} | {
    path: "\n\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    for path, notebook in NOTEBOOKS.items()
}
#: Each solution's code, and the words that follow it.
SOLUTIONS = {
    f"{path.stem}-{number}": solution
    for path in NOTEBOOKS
    for number, solution in enumerate(re.findall(r"```python\n(.*?)```(.*?)</details>", PAGES[path], re.S), 1)
}


def name_of(path):
    return path.name


@pytest.mark.parametrize("path", NOTEBOOKS, ids=name_of)
def test_a_tutorial_reads_well_before_it_is_run(path):
    notebook = NOTEBOOKS[path]
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    shown = [output.get("data", {}) for output in outputs]
    figures = [data for data in shown if re.fullmatch(r"\w+\(.+\)|<Figure .+>", data.get("text/plain", ""))]
    assert path.stat().st_size < 1_000_000
    assert re.match(r"# .+\n\n\*\*.+\?\*\*", notebook.cells[0].source), "It must open with its question."
    assert figures and all("image/png" in data for data in figures)
    assert not any(LIVE_WIDGET in data for data in shown), "Store outputs with tests/refresh_notebooks.py."
    assert not any(output.output_type == "error" or output.get("name") == "stderr" for output in outputs)
    assert "nbval" not in nbformat.writes(notebook).lower(), "No output may be left out of the comparison."


@pytest.mark.parametrize("exercise", SOLUTIONS)
def test_a_solution_prints_what_its_words_say(exercise, capsys):
    code, words = SOLUTIONS[exercise]
    exec(code, {"mm": mm})
    printed = capsys.readouterr().out.splitlines()
    assert printed
    for line in printed:
        assert re.search(rf"(?<![\d.]){re.escape(line)}(?!\d)", " ".join(words.split()))


def test_every_solution_is_found():
    assert len(SOLUTIONS) == sum(PAGES[path].count("<summary>Solution") for path in NOTEBOOKS) > 10


def test_each_part_of_the_practical_has_a_guess_a_lab_and_a_folded_answer_in_that_order():
    cells = NOTEBOOKS[FOLDER / "08-drift-practical.ipynb"].cells
    text = "\n".join(cell.source for cell in cells)
    steps = re.findall(r"My guess|Try this|mm\.DriftLab|What I saw|<summary>Answer", text)
    assert steps == 6 * ["My guess", "Try this", "mm.DriftLab", "What I saw", "<summary>Answer"]
    assert sum(map(int, re.findall(r"^## .+ \((\d+) minutes\)", text, re.M))) == 90
    assert "```" not in text
    assert all(cell.metadata.jupyter.source_hidden for cell in cells if cell.cell_type == "code")


def test_a_changed_number_fails_the_run(tmp_path):
    stored = (FOLDER / "02-forest-succession.ipynb").read_text(encoding="utf-8")
    assert stored.count("83% of the trees") == 1
    changed = tmp_path / "changed.ipynb"
    changed.write_text(stored.replace("83% of the trees", "84% of the trees"), encoding="utf-8")
    command = [sys.executable, "-m", "pytest", "-c", FOLDER.parent / "pyproject.toml", changed]
    run = subprocess.run(
        [*command, "-n0", "-p", "no:cacheprovider"], capture_output=True, text=True, check=False
    )
    assert re.search(r"\b1 failed, \d+ passed", run.stdout), run.stdout


def anchors(text):
    headings = re.findall(r"^#+ (.+)", text, re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("path", PAGES, ids=name_of)
def test_links_lead_somewhere(path):
    for link in re.findall(r"\]\((?!https://)([^)\s]+)\)", PAGES[path]):
        file, _, anchor = link.partition("#")
        target = (path.parent / file).resolve() if file else path
        assert target.exists(), link
        assert not anchor or anchor in anchors(PAGES[target]), link


def test_the_readme_lists_every_page():
    listed = set(re.findall(r"\]\(([^)#]+)", PAGES[README]))
    assert {path.relative_to(README.parent).as_posix() for path in PAGES if path != README} <= listed


@pytest.mark.parametrize("path", [path for path in PAGES if path.suffix == ".md"], ids=name_of)
def test_a_pages_examples_run(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"mm": mm}
    for code in re.findall(r"```python\n(.*?)```", PAGES[path], re.S):
        exec(code, names)
    assert set(re.findall(r"\bmm\.(\w+)", PAGES[path])) <= {*mm.__all__, "__version__"}


@pytest.mark.parametrize("name", mm.__all__)
def test_the_api_page_has_every_name_and_argument(name):
    page, public = PAGES[FOLDER / "reference" / "api.md"], getattr(mm, name)
    assert re.search(rf"`mm\.{name}\b", page)
    if inspect.isfunction(public):
        (documented,) = re.findall(rf"^\| `mm\.{name}\((.*?)\)`", page, re.M)
        assert re.findall(r"(?:^|, )\**(\w+)", documented) == list(inspect.signature(public).parameters)
        assert ">>>" in public.__doc__


def test_the_api_page_has_every_example_chain():
    page = PAGES[FOLDER / "reference" / "api.md"]
    assert [name for name in mm.examples.__all__ if f"{name}(" not in page] == []
