"""The chain as users hold it, and what they are told when something cannot be done."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from twins import STORAGES, chain_of, random_columns

import mamothnb as mm
from mamothnb.core import limits
from mamothnb.core.runtime import costs

SMALL = mm.stoeckel_masson(3)
WEATHER = chain_of([[0.9, 0.5], [0.1, 0.5]], states=["dry", "wet"])


@pytest.mark.parametrize("storage", STORAGES)
def test_conversions(storage):
    columns = random_columns(5, 0, 0.6)
    chain, vector = chain_of(columns, storage, list("abcde")), np.arange(5) * (1 + 2j)
    assert_allclose(chain.to_numpy("rows"), columns.T)
    assert_allclose(chain.to_scipy().toarray(), columns)
    assert_allclose(chain.operator @ vector, columns @ vector)
    assert_allclose(chain.operator.T @ np.eye(5), columns.T)
    assert (chain.to_pandas().index.name, chain.to_pandas().columns.name) == ("to", "from")
    assert chain.to_networkx().number_of_edges() == np.count_nonzero(columns) == round(25 * chain.density)
    assert storage in repr(chain)
    assert (chain.nbytes == 0) == (storage == "virtual")


def test_nothing_that_a_user_does_changes_a_chain():
    given = np.array([[0.9, 0.5], [0.1, 0.5]])
    chain = mm.MarkovChain(given)
    given[:] = 0
    chain.to_numpy()[:] = 0
    first = mm.stationary(chain)
    first[:] = 0
    assert_allclose(mm.stationary(chain), [5 / 6, 1 / 6])
    assert_allclose(chain.to_numpy()[0], [0.9, 0.5])
    with pytest.raises(AttributeError, match="cannot be changed"):
        chain.model = None


def test_a_model_pickles_as_its_parameters():
    chain = mm.stoeckel_masson(60, c=0.5)
    expected, saved = mm.stationary(chain), pickle.dumps(chain)
    assert len(saved) < 2000
    assert mm.stationary(pickle.loads(saved)).equals(expected)


@pytest.mark.parametrize(
    "start", [{"wet": 0.75, "dry": 0.25}, pd.Series({"wet": 0.75, "dry": 0.25}), [0.25, 0.75]]
)
def test_a_start_may_be_a_distribution(start):
    assert mm.evolve(WEATHER, start, 1)["dry"] == pytest.approx(0.6)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        *((lambda N=N: mm.stoeckel_masson(N), "N must be a whole") for N in (0, 2.5, np.nan, "3", True)),
        *((lambda x=x: mm.stoeckel_masson(3, x), "mu must be") for x in (-0.1, 1.1, np.nan, None)),
        (lambda: mm.stoeckel_masson(3, c=2), "c must be"),
        (lambda: mm.stoeckel_masson(3, selfing=-1), "selfing must be"),
        (lambda: mm.stoeckel_masson(3, ploidy=3), "even"),
        (lambda: mm.stoeckel_masson(3, alleles=1), "alleles must be"),
        (lambda: mm.stoeckel_masson(3, fitness=(1, 1)), "aa, aA, AA"),
        (lambda: mm.stoeckel_masson(3, fitness=(0, 0, 0)), "not all 0"),
        (lambda: mm.stoeckel_masson(3, fitness={"Aa": 2}), "'Aa', which does not exist"),
        (lambda: mm.wright_fisher(3, (0, 0, 0)), "two rates"),
        *((lambda s=s: mm.sparsify(SMALL, s), "s must be") for s in (-1, 99, np.nan)),
        (lambda: mm.sparsify(SMALL, method="cut"), "'threshold', 'moments'"),
        (lambda: mm.sparsify(SMALL, executor=4), "executor must be"),
        (lambda: mm.stationary(SMALL, method="lu"), "'gth', 'krylov'"),
        (lambda: mm.stationary(np.eye(2)), "mm.MarkovChain"),
        (lambda: mm.stationary(mm.stoeckel_masson(3, 0)), "no single limiting distribution"),
        (lambda: mm.fis_distribution(SMALL, (3, 0, 0)), "undefined"),
        (lambda: mm.fis(WEATHER), "genotype counts"),
        (lambda: mm.fixation_time(WEATHER), "mm.hitting_time"),
        (lambda: mm.hitting_time(WEATHER, []), "empty"),
        (lambda: mm.hitting_probability(WEATHER, "dry", avoid="dry"), "both"),
        (lambda: mm.evolve(WEATHER, "dry", -1), "steps must be"),
        (lambda: mm.evolve(WEATHER, {"dry": 0.5}, 1), "sums to 0.5"),
        (lambda: mm.simulate(WEATHER, "dry", 1, seed="x"), "seed must be"),
        (lambda: mm.flow_threshold(WEATHER, "dry", "dry"), "no steps"),
        (lambda: mm.g_test([1, 2], [1, 2, 3], 10), "2 classes"),
        (lambda: WEATHER.to_numpy("auto"), "'columns', 'rows'"),
        (lambda: mm.MarkovChain.from_columns("ab", print), "list of labels"),
        (lambda: mm.MarkovChain.from_columns([0, 1], lambda state: [1, 1]), r"column\(0\) sums to 2"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(
    ("chain", "state", "message"),
    [
        (SMALL, (1, 1, 2), "sum to 4"),
        (SMALL, 0, "tuple of 3"),
        (WEATHER, "dr", "'dry'"),
        (WEATHER, 0, "not a state"),
    ],
)
def test_unknown_states(chain, state, message):
    with pytest.raises(KeyError, match=message):
        mm.p_from(chain, state)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mm.stoeckel_masson(1000).to_numpy(), "needs 2 TB"),
        (lambda: mm.stationary(mm.stoeckel_masson(1000, c=0.1), method="gth"), "GB|TB"),
        (lambda: mm.betweenness(mm.stoeckel_masson(1000)), "mm.limits.seconds"),
        (lambda: mm.most_probable_path(mm.stoeckel_masson(1000), (1000, 0, 0), (0, 0, 1000)), "smaller"),
        (lambda: mm.stationary(mm.stoeckel_masson(10**5)), "5,000,150,001 states"),
        (lambda: mm.stationary(mm.stoeckel_masson(30, c=0.1, alleles=4)), "211,915,132 states"),
        (lambda: mm.sparsify(mm.stoeckel_masson(20, alleles=(2, 2))), "3,108,105 states"),
        (lambda: mm.stoeckel_masson(20, alleles=(4, 4)), "24,551,856,075,980,529,765,105 states"),
    ],
)
def test_impossible_work_is_refused(call, message):
    with pytest.raises(mm.TooLargeError, match=message):
        call()


@pytest.mark.parametrize(
    ("folder", "names"),
    [
        ("job", ("memory.max", "memory.current", "inactive_file")),
        ("memory", ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file")),
    ],
)
def test_a_containers_limit_counts(tmp_path, monkeypatch, folder, names):
    (tmp_path / "own").write_text("0::/job/step\n")
    (tmp_path / folder).mkdir()
    (tmp_path / folder / names[0]).write_text("300000000\n")
    (tmp_path / folder / names[1]).write_text("250000000\n")
    (tmp_path / folder / "memory.stat").write_text(f"{names[2]} 50000000\n")
    monkeypatch.setattr(limits, "CGROUP_ROOT", tmp_path)
    monkeypatch.setattr(limits, "OWN_CGROUPS", tmp_path / "own")
    with pytest.raises(mm.TooLargeError, match="needs 212 MB of memory, and 90 MB"):
        mm.stoeckel_masson(100).to_numpy()


def test_long_work_shows_a_bar(monkeypatch, capsys):
    monkeypatch.delenv("MAMOTHNB_PROGRESS", raising=False)
    monkeypatch.setattr(costs, "PROGRESS_DELAY", 1e9)
    mm.stationary(mm.stoeckel_masson(80, c=0.1))
    assert not capsys.readouterr().err
    monkeypatch.setattr(costs, "PROGRESS_DELAY", 0)
    mm.stationary(mm.stoeckel_masson(80, c=0.1))
    assert "Solving" in capsys.readouterr().err
