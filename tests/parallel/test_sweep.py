"""Sweeps in this process, and their checkpoints."""

import shutil
from collections import namedtuple
from dataclasses import make_dataclass
from fractions import Fraction
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import mamothnb as mm
from mamothnb.core.progress import reporting_to

GRID = {"N": [2, 3], "mu": [0.5, 1e-12]}
calls = []


@pytest.fixture(autouse=True)
def no_calls_yet():
    calls.clear()


def study(N, mu):
    calls.append((N, mu))
    return {"rate": N * mu, "state": (N, 0), "share": Fraction(1, N), "time": float("inf")}


def test_a_row_for_each_combination_with_the_last_parameter_fastest():
    table = mm.sweep(lambda N, d: N / d, {"N": range(1, 3), "d": np.array([1, 4])})
    assert table.to_dict("list") == {
        "N": [1, 1, 2, 2],
        "d": [1, 4, 1, 4],
        "result": [1, 0.25, 2, 0.5],
        "error": [None] * 4,
    }


@pytest.mark.parametrize(
    "kind",
    [dict, lambda **items: pd.Series(items), namedtuple("Pair", "a b"), make_dataclass("Pair", ["a", "b"])],
)
def test_named_results_become_columns(kind):
    assert mm.sweep(lambda x: kind(a=x + 1, b=x + 2), {"x": [1]}).iloc[0].to_dict() == {
        "x": 1,
        "a": 2,
        "b": 3,
        "error": None,
    }


def test_a_bias_report_becomes_columns():
    chain = mm.stoeckel_masson(8)
    table = mm.sweep(lambda s: mm.bias(chain, mm.sparsify(chain, s)), {"s": [0.9]})
    assert table["density"][0] == mm.sparsify(chain, 0.9).density


def test_a_result_never_overwrites_a_parameter_or_the_error():
    row = mm.sweep(lambda x: {"x": 2, "error": 3}, {"x": [1]}).iloc[0]
    assert row.to_dict() == {"x": 1, "result_x": 2, "result_error": 3, "error": None}


def test_chains_may_be_parameters_and_results():
    table = mm.sweep(mm.power, {"chain": [mm.wright_fisher(1), mm.wright_fisher(2)], "steps": [2]})
    assert list(map(len, table["result"])) == [3, 5]


def test_a_failure_stays_in_its_row():
    table = mm.sweep(lambda N: len(mm.stoeckel_masson(N)), {"N": [1, 0, 2]})
    assert table["result"].dropna().to_dict() == {0: 3, 2: 6}
    assert table["error"][1].startswith("InputError: N must be")


def test_progress_counts_the_combinations():
    shares = []
    with reporting_to(lambda _, share: shares.append(share)):
        mm.sweep(study, GRID)
    assert shares == [0.25, 0.5, 0.75, 1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"grid": [1, 2]}, "dict of lists"),
        ({"grid": {"N": 2, "mu": [0]}}, r"grid\['N'\] must be a list"),
        ({"grid": {"N": "20", "mu": [0]}}, r"grid\['N'\] must be a list"),
        ({"grid": {"N": [], "mu": [0]}}, "empty"),
        ({"grid": {"N": [2]}}, "'mu'"),
        ({"grid": {"error": [2]}}, "another name"),
        ({"function": 3}, "must be a function"),
        ({"executor": 4}, "Dask Client"),
        ({"checkpoint": True}, "path of a file"),
        ({"checkpoint": "absent/rows.jsonl"}, "folder that exists"),
    ],
)
def test_bad_arguments_are_refused_before_any_call(arguments, message):
    with pytest.raises(mm.InputError, match=message):
        mm.sweep(**{"function": study, "grid": GRID} | arguments)
    assert not calls


def test_a_grid_past_the_memory_is_refused():
    with pytest.raises(mm.TooLargeError, match="coarser"):
        mm.sweep(study, {"N": range(10**6), "mu": range(10**6)})


@pytest.fixture
def path(tmp_path):
    return tmp_path / "rows.jsonl"


def test_an_interrupted_sweep_resumes_and_tries_its_failures_again(path):
    trouble = {(2, 1e-12): OSError, (3, 1e-12): KeyboardInterrupt}

    def troubled(N, mu):
        if (N, mu) in trouble:
            raise trouble.pop((N, mu))
        return study(N, mu)

    with pytest.raises(KeyboardInterrupt):
        mm.sweep(troubled, GRID, checkpoint=path)
    resumed = mm.sweep(troubled, GRID, checkpoint=path)
    assert calls == [(2, 0.5), (3, 0.5), (2, 1e-12), (3, 1e-12)]
    assert_frame_equal(resumed, mm.sweep(study, GRID), check_exact=True)


def test_a_checkpoint_cut_off_anywhere_resumes(path):
    whole = mm.sweep(study, GRID, checkpoint=path)
    data = path.read_bytes()
    for length in range(0, len(data), 17):
        path.write_bytes(data[:length])
        assert_frame_equal(mm.sweep(study, GRID, checkpoint=path), whole, check_exact=True)
        assert path.read_bytes() == data


def test_a_damaged_line_is_computed_again(path):
    whole = mm.sweep(study, GRID, checkpoint=path)
    path.write_text(path.read_text().replace('{"row": 1', "#"))
    with pytest.warns(UserWarning, match="Line 3"):
        assert_frame_equal(mm.sweep(study, GRID, checkpoint=path), whole)
    assert calls[4:] == [(2, 1e-12)]


def test_the_rows_of_another_sweep_are_neither_used_nor_lost(path):
    def scaled(N, mu, factor=1):
        return factor * offset * N

    offset = 1
    first = mm.sweep(scaled, GRID, checkpoint=path)
    before = path.read_bytes()
    with pytest.raises(mm.InputError, match="values of N differ"):
        mm.sweep(scaled, GRID | {"N": [2, 4]}, checkpoint=path)
    for other in (study, partial(scaled, factor=2)):
        with pytest.raises(mm.InputError, match="different function"):
            mm.sweep(other, GRID, checkpoint=path)
    offset = 2
    with pytest.raises(mm.InputError, match="trust_checkpoint=True"):
        mm.sweep(scaled, GRID, checkpoint=path)
    assert_frame_equal(mm.sweep(scaled, GRID, checkpoint=path, trust_checkpoint=True), first)
    assert path.read_bytes() == before


def test_chains_that_differ_in_one_entry_are_told_apart(path):
    rows = np.eye(500)
    mm.sweep(lambda chain: 1, {"chain": [mm.MarkovChain(rows)]}, checkpoint=path)
    rows[1, :2] = 0.5
    with pytest.raises(mm.InputError, match="values of chain differ"):
        mm.sweep(lambda chain: 1, {"chain": [mm.MarkovChain(rows)]}, checkpoint=path)


@pytest.mark.parametrize(
    ("text", "message"),
    [("my notes", "not a sweep's"), ('{"format": "mamothnb sweep", "version": 3}\n', "Upgrade")],
)
def test_other_files_are_left_alone(path, text, message):
    path.write_text(text)
    with pytest.raises(mm.InputError, match=message):
        mm.sweep(study, GRID, checkpoint=path)
    assert path.read_text() == text


def test_a_result_that_cannot_be_kept_is_still_returned(path):
    with pytest.warns(UserWarning, match="cannot be kept"):
        assert len(mm.sweep(mm.wright_fisher, {"N": [2]}, checkpoint=path)["result"][0]) == 5


def test_a_checkpoint_of_version_1_opens_whole(path):
    shutil.copy(Path(__file__).parents[1] / "data" / "sweep-v1.jsonl", path)
    table = mm.sweep(study, GRID, checkpoint=path)
    assert not calls
    assert_frame_equal(table, mm.sweep(study, GRID), check_exact=True)
