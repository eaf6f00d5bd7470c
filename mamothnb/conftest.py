"""The names that the docstrings' examples take for granted, and a folder for the files they write."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pytest

import mamothnb as mm


@pytest.fixture(autouse=True)
def _usual_imports(
    doctest_namespace: dict[str, Any], tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    doctest_namespace.update(mm=mm, np=np, pd=pd)
    monkeypatch.chdir(tmp_path)
