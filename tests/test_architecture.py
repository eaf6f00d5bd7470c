"""Imports point one way, and computing needs no drawing library."""

import ast
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import networkx as nx
import pytest

PACKAGE = Path(__file__).parents[1] / "mamothnb"
#: Each may import those after it.
LAYERS = [
    "cli",
    "widgets",
    "examples",
    "inference",
    "io",
    "genetics",
    "approximation",
    "analysis",
    "parallel",
    "solvers",
    "core",
]
MODULES = [
    path.relative_to(PACKAGE)
    for path in sorted(PACKAGE.rglob("*.py"))
    if path.parent != PACKAGE or path.stem not in ("__init__", "__main__", "conftest")
]


def imports(module, nodes=None):
    for node in ast.walk(ast.parse(SOURCES[module])) if nodes is None else nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_down(layer):
    own = [module for module in MODULES if module.parts[0].removesuffix(".py") == layer]
    used = {name.split(".")[1] for module in own for name in imports(module) if name.startswith("mamothnb.")}
    assert own
    assert used <= {*LAYERS[LAYERS.index(layer) :], "__version__"}


def test_every_module_is_in_a_layer():
    assert {module.parts[0].removesuffix(".py") for module in MODULES} == set(LAYERS)


def test_drawing_libraries_load_with_the_first_widget():
    script = """
import sys, mamothnb as mm
def loaded():
    return sorted({"bqplot", "ipywidgets", "ipyevents", "matplotlib", "dask"} & set(sys.modules))
mm.bias(chain := mm.stoeckel_masson(5), mm.sparsify(chain))
print(loaded())
mm.HeatMap
print("bqplot" in loaded())
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert run.stdout.split() == ["[]", "True"]


SOURCES = {module: (PACKAGE / module).read_text(encoding="utf-8") for module in MODULES}


def test_no_module_imports_itself_by_way_of_others():
    names = {".".join(("mamothnb", *module.with_suffix("").parts)): module for module in MODULES}
    graph = nx.DiGraph()
    for name, module in names.items():
        for imported in imports(module, ast.parse(SOURCES[module]).body):
            graph.add_edges_from(
                (name, other) for other in (imported, imported.rpartition(".")[0]) if other in names
            )
    assert graph.number_of_edges() > len(names)
    assert list(nx.simple_cycles(graph)) == []


def test_a_folder_is_small_enough_to_take_in():
    files = Counter(module.parent for module in MODULES if module.stem != "__init__")
    assert {folder: count for folder, count in files.items() if count > 17} == {}


def using(pattern):
    return [module.as_posix() for module, source in SOURCES.items() if re.search(pattern, source)]


def test_nothing_is_cached_behind_a_lock_for_the_whole_class_or_by_hand():
    assert using(r"in self\.__dict__|@(functools\.)?cached_property") == []


def test_only_a_change_of_population_size_asks_for_a_kind_of_matrix():
    assert using(r"isinstance\([^()]*, \w*Matrix\b") == ["genetics/epochs.py"]
