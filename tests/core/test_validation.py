"""The rules that every matrix passes: orientation, counts, rounding and bad entries."""

from fractions import Fraction

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import mamothnb as mm

ROWS = np.array([[0.7, 0.2, 0.1], [0.3, 0.4, 0.3], [0.2, 0.3, 0.5]])
COUNTS = np.array([[14, 4, 2], [9, 12, 9], [8, 12, 20]])
NAMES = ["sun", "cloud", "rain"]
either_storage = pytest.mark.parametrize("store", [np.array, sparse.csr_array, sparse.coo_matrix])


def random_rows(size, seed):
    values = np.random.default_rng(seed).random((size, size)) ** 3
    return values / values.sum(axis=1, keepdims=True)


@either_storage
@pytest.mark.parametrize("total", [1, 100, 10_000])
def test_the_axis_with_a_common_total_is_taken(store, total):
    for matrix, axis in ((ROWS, "rows"), (ROWS.T, "columns")):
        chain = mm.MarkovChain(store(total * matrix))
        assert chain.orientation == axis
        assert f"{axis} of the input" in repr(chain)
        assert chain.matrix.storage == ("dense" if store is np.array else "sparse")
        assert_allclose(chain.to_numpy("rows"), ROWS, rtol=1e-15)


@either_storage
@pytest.mark.parametrize(
    "matrix", [np.roll(np.eye(3), 1, axis=1), [[1, 1e-30], [3e-30, 1]], [[0, 1], [0, 0]], COUNTS, [[2]]]
)
def test_an_open_orientation_is_asked_for(store, matrix):
    with pytest.raises(mm.InputError, match='orientation="rows"'):
        mm.MarkovChain(store(matrix))


@either_storage
def test_a_symmetric_matrix_needs_no_orientation(store):
    assert mm.MarkovChain(store([[0.9, 0.1], [0.1, 0.9]])).to_numpy()[0, 1] == 0.1


@pytest.mark.parametrize("rate", [1e-3, 1e-8, 1e-12])
def test_rare_moves_still_show_the_orientation(rate):
    assert mm.MarkovChain([[1 - rate, rate], [3 * rate, 1 - 3 * rate]]).orientation == "rows"


def test_ten_states_that_all_lead_to_one_are_not_a_column_of_total_ten():
    assert mm.MarkovChain(np.eye(10)[[0] * 10]).orientation == "rows"


@either_storage
def test_counts_need_only_the_orientation(store):
    assert_allclose(mm.MarkovChain(store(COUNTS), orientation="rows").to_numpy("rows"), ROWS)


def test_whole_percentages_with_a_slip_do_not_pass_silently_as_counts():
    with pytest.warns(mm.RepairWarning, match="state 2 sums to 90"):
        mm.MarkovChain([[70, 20, 10], [30, 40, 30], [20, 30, 40]], orientation="rows")


@either_storage
def test_tiny_entries_keep_every_bit(store):
    rows = np.array([[0, 0.5, 0.5], [0, 1, 1e-30], [3e-300, 1, 0]])
    assert_array_equal(mm.MarkovChain(store(rows)).to_numpy("rows"), rows)


@pytest.mark.parametrize("size", [3, 300])
def test_single_precision_round_off_passes_silently(size):
    rows = random_rows(size, 0).astype(np.float32)
    for matrix in (rows, pd.DataFrame(rows), sparse.csr_array(rows)):
        assert_allclose(mm.MarkovChain(matrix).to_numpy().sum(axis=0), 1, rtol=1e-13)


@either_storage
@pytest.mark.parametrize(
    "row", [[0.333, 0.333, 0.333], [0.33, 0.33, 0.33], [0.13, 0.88, 0], [0.912, 0.0877, 0]]
)
def test_rounding_is_rescaled_with_a_warning(store, row):
    with pytest.warns(mm.RepairWarning, match="row of state 'sun'"):
        chain = mm.MarkovChain(store([row, *ROWS[1:]]), NAMES)
    assert_allclose(chain.to_numpy("rows")[0], np.divide(row, sum(row)))


@either_storage
@pytest.mark.parametrize(
    "row", [[0.5, 0.4, 0], [0.3, 0.3, 0.3], [0.501, 0.301, 0.19], [0.9, 0.08, 0], [0.6, 0.5, 0]]
)
def test_larger_gaps_are_refused_unless_normalised(store, row):
    matrix = store([row, *ROWS[1:]])
    with pytest.raises(mm.InputError, match=rf"row of state 'sun' sums to {sum(row):.3g}.*normalize=True"):
        mm.MarkovChain(matrix, NAMES)
    chain = mm.MarkovChain(matrix, orientation="rows", normalize=True)
    assert_allclose(chain.to_numpy("rows")[0], np.divide(row, sum(row)))


@given(st.integers(2, 12), st.integers(3, 8), st.integers(0, 10_000), st.sampled_from("fg"))
@pytest.mark.filterwarnings("ignore::mamothnb.RepairWarning")
def test_any_rounded_matrix_is_accepted_and_comes_out_stochastic(size, digits, seed, style):
    exact = random_rows(size, seed)
    printed = [[float(f"{value:.{digits}{style}}") for value in row] for row in exact]
    rows = mm.MarkovChain(printed, orientation="rows").to_numpy("rows")
    assert_allclose(rows.sum(axis=1), 1, rtol=1e-13)
    assert_allclose(rows, exact, atol=size * 10.0**-digits)


def test_the_wrong_orientation_points_to_the_right_one():
    with pytest.raises(mm.InputError, match='orientation="rows" meant'):
        mm.MarkovChain(ROWS, orientation="columns")


def test_a_projection_matrix_is_called_one():
    with pytest.raises(mm.InputError, match=r"column of state 2 sums to 1\.15.*projection"):
        mm.MarkovChain([[0, 0.01, 0.2], [0.97, 0.9, 0], [0, 0.08, 0.95]])


def test_normalising_says_which_axis_it_took_or_asks():
    with pytest.warns(mm.GuessWarning, match="rows were taken"):
        assert_allclose(mm.MarkovChain(0.9 * ROWS, normalize=True).to_numpy("rows"), ROWS)
    with pytest.raises(mm.InputError, match="orientation is open"):
        mm.MarkovChain(COUNTS + 0.5, normalize=True)


@either_storage
def test_a_state_with_no_exits_becomes_absorbing(store):
    with pytest.warns(mm.RepairWarning, match="absorbing.*'rain'"):
        chain = mm.MarkovChain(store([*ROWS[:2], [0, 0, 0]]), NAMES)
    assert_array_equal(chain.to_numpy("rows"), [*ROWS[:2], [0, 0, 1]])


@either_storage
@pytest.mark.parametrize(
    ("entry", "cause"), [(-0.1, "negative"), (np.nan, "missing"), (np.inf, "not finite")]
)
def test_a_bad_entry_is_placed(store, entry, cause):
    matrix = ROWS.copy()
    matrix[1, 2] = entry
    with pytest.raises(mm.InputError, match=f"row 2, column 3 .*{cause}"):
        mm.MarkovChain(store(matrix))
    with pytest.raises(mm.InputError, match=f"row 'cloud', column 'rain' is {cause}"):
        mm.MarkovChain(pd.DataFrame(matrix, NAMES, NAMES))


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ([], "empty"),
        (pd.DataFrame(), "empty"),
        (nx.DiGraph(), "empty"),
        ([0.5, 0.5], "square"),
        (ROWS[:2], r"square.*\(2, 3\)"),
        ([[0.5, 0.5], [1]], "row 2 has 1"),
        ([[0.5, "half"], [1, 0]], "'half' at row 1, column 2"),
        ([[0.5, 0.5j], [1, 0]], "row 1, column 2 .*not a real number"),
        ([[0.5, None], [1, 0]], "missing"),
        (np.ma.masked_equal(ROWS, 0.4), "missing"),
        (np.zeros((2, 2)), "Every entry"),
        (np.full((2, 2), 1e308), "too large"),
        ("forest.csv", r"mm\.read"),
        (None, "not a NoneType"),
        (pd.DataFrame(ROWS, ["a", "b", "a"], NAMES), "'a' is used twice, for row 1 and row 3"),
        (pd.DataFrame(ROWS, ["a", "b", "c"], ["c", "d", "e"]), "'a' labels only a row"),
        (nx.DiGraph([(0, 1, {"rate": 1})]), "'rate'"),
        (nx.DiGraph([(0, 1, {"weight": 1}), (1, 0, {})]), "from 1 to 0 is missing"),
    ],
)
def test_bad_matrices_are_refused_with_the_cause(matrix, message):
    with pytest.raises(mm.InputError, match=message):
        mm.MarkovChain(matrix)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"states": "abc"}, "list"),
        ({"states": [1]}, "3 states"),
        ({"orientation": "row"}, "'rows'"),
        ({"normalize": "no"}, "True"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(mm.InputError, match=message):
        mm.MarkovChain(ROWS, **arguments)


@pytest.mark.parametrize(
    "store", [np.array, np.asfortranarray, pd.DataFrame, sparse.csc_array, sparse.csr_array]
)
def test_the_input_is_neither_changed_nor_shared(store):
    for total in (1, 100):
        matrix = store(total * ROWS)
        chain = mm.MarkovChain(matrix)
        assert_array_equal(matrix.toarray() if sparse.issparse(matrix) else matrix, total * ROWS)
        matrix *= 0
        assert_allclose(chain.to_numpy("rows"), ROWS)


def test_fractions_are_numbers():
    assert mm.MarkovChain([[Fraction(1, 4), Fraction(3, 4)], [1, 0]]).to_numpy()[1, 0] == 0.75


@pytest.mark.parametrize(
    "labels", [NAMES, [(2, 0), (1, 1), (0, 2)], [2, 0, 1], [1, "1", (1,)], ["All", "x", "Sum"]]
)
def test_pandas_and_networkx_round_trip_even_where_both_axes_fit(labels):
    chain = mm.MarkovChain(
        0.25 * np.eye(3) + 0.75 * np.roll(np.eye(3), 1, axis=1), labels, orientation="rows"
    )
    for form in (chain.to_pandas(), chain.to_pandas("rows"), chain.to_networkx()):
        again = mm.MarkovChain(form)
        assert again.states.tolist() == labels
        assert_array_equal(again.to_numpy(), chain.to_numpy())


def test_frames_are_matched_by_label():
    frame = pd.DataFrame(ROWS, NAMES, NAMES)
    for form in (
        frame[NAMES[::-1]],
        frame.reset_index(),
        frame.reset_index(drop=True),
        frame.assign(Total=1.0),
    ):
        chain = mm.MarkovChain(form)
        assert chain.states.tolist() == NAMES
        assert_array_equal(chain.to_numpy("rows"), ROWS)
    assert_array_equal(mm.MarkovChain(frame, NAMES[::-1]).to_numpy("rows"), ROWS[::-1, ::-1])


def test_a_crosstab_with_margins():
    days = pd.Series(list("aabbbacca"))
    table = pd.crosstab(
        days[:-1].to_numpy(), days[1:].to_numpy(), rownames=["from"], colnames=["to"], margins=True
    )
    assert_allclose(mm.MarkovChain(table).to_numpy("rows"), [[1 / 3] * 3, [1 / 3, 2 / 3, 0], [0.5, 0, 0.5]])


def test_edges_in_a_frame_and_in_graphs():
    edges = pd.DataFrame({"to": list("bab"), "from": list("aab"), "count": [3, 1, 5]})
    assert mm.MarkovChain(edges).to_numpy("rows").tolist() == [[0.25, 0.75], [0, 1]]
    assert mm.MarkovChain(nx.path_graph(3)).to_numpy("rows")[1].tolist() == [0.5, 0, 0.5]
    parallel = nx.MultiDiGraph([(0, 1), (0, 1), (0, 1), (0, 0), (1, 0)])
    assert mm.MarkovChain(parallel).to_numpy("rows")[0].tolist() == [0.25, 0.75]


def test_a_long_sparse_chain_stays_sparse():
    chain = mm.examples.gamblers_ruin(700_000)
    assert chain.nbytes < 40 * len(chain)
