"""What is written reads back the same, does no harm in a spreadsheet, and never costs the old file."""

import csv
import datetime
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import mamothnb as mm
from mamothnb.io import writing

every_format = pytest.mark.parametrize("suffix", [".csv", ".tsv", ".xlsx", ".mtx", ".npz"])
FOREST = mm.examples.forest_succession()
LABELS = st.one_of(
    st.text(max_size=6),
    st.sampled_from(
        ["Total", "from", "1", "1.0", "1e5", "NA", "#1", "=1+1", "(1, 2)", "'a'", "1/3", "-", "a,b"]
    ),
    st.integers(),
    st.floats(allow_nan=False, allow_infinity=False),
    st.tuples(st.integers(0, 3), st.text("ab ,'", max_size=2)),
)


def random_chain(labels, seed=0, store=np.array):
    values = np.random.default_rng(seed).random((len(labels), len(labels))) ** 30 + np.eye(len(labels))
    values[values < 1e-20] = 0
    return mm.MarkovChain(store(values / values.sum(axis=0)), labels, orientation="columns")


def with_types(chain):
    return list(map(repr, chain.states.tolist()))


@every_format
@given(
    st.lists(LABELS, min_size=1, max_size=5, unique=True),
    st.integers(0, 99),
    st.sampled_from(["rows", "columns"]),
)
def test_every_bit_and_label_reads_back(tmp_path_factory, suffix, labels, seed, orientation):
    path = tmp_path_factory.getbasetemp() / f"chain{suffix}"
    chain = random_chain(labels, seed, sparse.csc_array if seed % 2 else np.array)
    mm.write(chain, path, orientation=orientation)
    again = mm.read(path)
    assert with_types(again) == with_types(chain)
    assert_array_equal(again.to_numpy(), chain.to_numpy())


@every_format
def test_a_model_keeps_its_genotypes(tmp_path, suffix):
    chain = mm.stoeckel_masson(6, mu=1e-12, c=0.3)
    mm.write(chain, tmp_path / f"model{suffix}")
    again = mm.read(tmp_path / f"model{suffix}")
    assert again.states.tolist() == chain.states.tolist()
    assert_array_equal(again.to_numpy(), chain.to_numpy())


@every_format
def test_a_cycle_keeps_its_direction(tmp_path, suffix):
    chain = mm.MarkovChain(np.roll(np.eye(3), 1, axis=1), orientation="rows")
    mm.write(chain, tmp_path / f"cycle{suffix}")
    assert mm.p_from(mm.read(tmp_path / f"cycle{suffix}"), 0).tolist() == [0, 1, 0]


def test_other_programs_read_the_files(tmp_path):
    for suffix in (".csv", ".xlsx", ".mtx"):
        mm.write(FOREST, tmp_path / f"forest{suffix}", orientation="rows")
    for frame in (
        pd.read_csv(tmp_path / "forest.csv", index_col=0),
        pd.read_excel(tmp_path / "forest.xlsx", index_col=0, engine="openpyxl"),
    ):
        assert frame.loc["Grey birch", "Blackgum"] == 0.36
    assert scipy.io.mmread(tmp_path / "forest.mtx")[0, 1] == 0.36
    mm.write(mm.examples.gamblers_ruin(4, p=0.25), tmp_path / "ruin.npz")
    assert sparse.load_npz(tmp_path / "ruin.npz").toarray()[2, 1] == 0.25


def test_no_label_is_a_formula(tmp_path):
    labels = ["=1+1", "+A1", "-A1", "@SUM(A1)", "\t=1", "a;=1+1"]
    chain = random_chain(labels)
    mm.write(chain, tmp_path / "chain.xlsx")
    first_row = next(openpyxl.load_workbook(tmp_path / "chain.xlsx").active.iter_rows())
    assert {cell.data_type for cell in first_row} == {"s"}
    assert first_row[1].value == "=1+1"
    mm.write(chain, tmp_path / "chain.csv")
    with (tmp_path / "chain.csv").open(newline="") as file:
        assert not [cell for row in csv.reader(file) for cell in row if cell[0] in "=+-@\t"]


@pytest.mark.parametrize("heading", ["Total", "Remarks"])
def test_a_written_table_may_get_another_column(tmp_path, heading):
    mm.write(FOREST, tmp_path / "forest.csv", orientation="rows")
    frame = pd.read_csv(tmp_path / "forest.csv").assign(**{heading: 1 if heading == "Total" else "checked"})
    assert_array_equal(mm.read(frame.to_csv(index=False).encode()).to_numpy(), FOREST.to_numpy())


@every_format
def test_no_truncated_file_passes_silently_for_another_chain(tmp_path, suffix):
    path = tmp_path / f"forest{suffix}"
    mm.write(FOREST, path)
    data = path.read_bytes()
    refused = 0
    lengths = range(0, len(data), len(data) // 300 + 1 if suffix in (".npz", ".xlsx") else 1)
    for length in lengths:
        try:
            with warnings.catch_warnings(action="error"):
                chain = mm.read(data[:length], name=path.name)
        except (mm.InputError, mm.RepairWarning):
            refused += 1
        else:
            assert_allclose(chain.to_numpy(), FOREST.to_numpy(), rtol=1e-15)
    assert refused > 0.9 * len(lengths)
    with pytest.raises(mm.InputError, match="truncated"):
        mm.read(data[: len(data) * 2 // 3], name=path.name)


@pytest.mark.parametrize("failure", [OSError, KeyboardInterrupt])
def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch, failure):
    def fail_midway(chain, path, orientation):
        path.write_text("half")
        raise failure

    path = tmp_path / "forest.csv"
    path.write_text("old")
    monkeypatch.setitem(writing.WRITERS, ".csv", fail_midway)
    with pytest.raises(failure):
        mm.write(FOREST, path)
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_text() == "old"


def test_labels_that_only_the_native_file_keeps(tmp_path):
    chain = random_chain([datetime.date(2020, 1, 1), frozenset("ab"), True])
    with pytest.warns(UserWarning, match="read back as text"):
        mm.write(chain, tmp_path / "chain.csv")
    mm.write(chain, tmp_path / "chain.npz")
    assert mm.read(tmp_path / "chain.npz").states.tolist() == chain.states.tolist()
    with pytest.raises(mm.InputError, match="label cannot be saved"):
        mm.write(random_chain([len, abs]), tmp_path / "chain.npz")


@pytest.mark.parametrize(
    ("chain", "name", "error", "message"),
    [
        (FOREST, "forest.pdf", mm.InputError, "'.csv'"),
        (FOREST, "absent/forest.csv", FileNotFoundError, "no folder"),
        (np.eye(2), "forest.csv", mm.InputError, "Expected a MarkovChain"),
        (mm.stoeckel_masson(1000), "model.csv", mm.TooLargeError, "2 TB"),
        (mm.examples.gamblers_ruin(20_000), "ruin.xlsx", mm.TooLargeError, "16,383"),
    ],
)
def test_what_cannot_be_written_is_refused(tmp_path, chain, name, error, message):
    with pytest.raises(error, match=message):
        mm.write(chain, tmp_path / name)
    assert not list(tmp_path.iterdir())
