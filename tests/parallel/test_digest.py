"""A checkpoint is resumed only by the sweep that made it, and old ones still are."""

import json
import shutil
from dataclasses import dataclass
from pathlib import Path

import checkpointed
import numpy as np
import pandas as pd
import pytest

import mamothnb as mm

DATA = Path(__file__).parents[1] / "data"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "rows.jsonl"


def favouring(s):
    return lambda f: (f[0] / (1 + s * f[2]), f[1] / (1 + s * f[2]), f[2] * (1 + s) / (1 + s * f[2]))


def leaking(rate):
    return mm.MarkovChain.from_columns(
        range(1000),
        lambda state: (
            {state: 1 - rate * (state == 2), 1 + (state == 1): rate * (state == 2)}
            if state == 2
            else {state: 1}
        ),
    )


@pytest.mark.parametrize(
    "make",
    [
        lambda s: mm.genotype_model(4, favouring(s)),
        lambda s: mm.power(mm.genotype_model(4, favouring(s)), 2),
        lambda s: mm.sparsify(mm.genotype_model(4, favouring(s)), store=False),
        leaking,
    ],
    ids=["model", "power", "sparsified", "columns"],
)
def test_chains_that_differ_in_a_users_function_are_told_apart(make, path):
    def resumed(s):
        return mm.sweep(checkpointed.stamp, {"chain": [make(s)]}, checkpoint=path)["result"][0]

    assert resumed(0.1) == resumed(0.1)
    with pytest.raises(mm.InputError, match="values of chain differ"):
        resumed(0.2)


@dataclass
class Settings:
    s: float


@pytest.mark.parametrize(
    "hold",
    [
        lambda s: [s],
        lambda s: {"s": s},
        lambda s: pd.Series([s]),
        Settings,
        lambda s: [mm.genotype_model(2, favouring(s))],
    ],
)
def test_a_collection_that_the_function_only_reads_counts(hold, path):
    def resumed(held):
        return mm.sweep(lambda x: (held, np.random.default_rng().random())[1], {"x": [0]}, checkpoint=path)

    assert resumed(hold(0.1)).equals(resumed(hold(0.1)))
    with pytest.raises(mm.InputError, match="different function"):
        resumed(hold(0.2))


def test_what_the_function_writes_to_does_not_count(path):
    log, counts = [], {"calls": 0}

    def noting(x):
        log.append(x)
        counts["calls"] += 1
        return x

    for _ in range(2):
        mm.sweep(noting, {"x": [1, 2]}, checkpoint=path)
    assert (log, counts) == ([1, 2], {"calls": 2})


def saved_results(path):
    return [json.loads(line)["values"][0][1] for line in path.read_text().splitlines()[1:]]


def test_version_2_resumes(path):
    shutil.copy(DATA / "sweep-models-v2.jsonl", path)
    saved = saved_results(path)
    assert mm.sweep(checkpointed.stamp, checkpointed.grid(), checkpoint=path)["result"].tolist() == saved


def test_version_1_resumes_and_says_what_it_cannot_check(path):
    shutil.copy(DATA / "sweep-models-v1.jsonl", path)
    saved = saved_results(path)
    with pytest.warns(mm.GuessWarning, match="life cycles.*trust_checkpoint=True"):
        table = mm.sweep(checkpointed.stamp, checkpointed.grid(), checkpoint=path)
    assert table["result"].tolist() == saved
    trusted = mm.sweep(checkpointed.stamp, checkpointed.grid(), checkpoint=path, trust_checkpoint=True)
    assert trusted["result"].tolist() == saved
