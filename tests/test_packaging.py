"""The package's declarations agree with its code. `.ci/installs` and `.ci/binder` try the installs."""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]


def imported_modules():
    for path in (ROOT / "mamothnb").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())) if path.name != "conftest.py" else ():
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield node.module


def test_every_imported_library_is_a_dependency_with_a_lower_bound():
    lines = [*PROJECT["dependencies"], *PROJECT["optional-dependencies"]["r"]]
    declared = {re.fullmatch(r"([\w-]+)>=[\d.]+", line)[1] for line in lines}
    modules = {name.split(".")[0] for name in imported_modules()} - sys.stdlib_module_names - {"mamothnb"}
    providers = packages_distributions()
    assert {providers[module][0].lower().replace("_", "-") for module in modules} <= declared


def test_pre_commit_and_ci_use_the_same_ruff():
    (ruff,) = (line for line in PROJECT["optional-dependencies"]["lint"] if line.startswith("ruff"))
    assert f'"{ruff}"' in (ROOT / ".pre-commit-config.yaml").read_text(encoding="utf-8")
