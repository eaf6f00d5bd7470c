"""Imports point one way, and computing needs no drawing library."""

import ast
import subprocess
import sys
from pathlib import Path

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


def imports(module):
    for node in ast.walk(ast.parse((PACKAGE / module).read_bytes())):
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
