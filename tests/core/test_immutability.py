"""A chain is what it was when it was made, whatever is done to its parts or to the user's variables."""

import pickle
import sys
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mamothnb as mm

strength = 0.0


def selected(frequencies, s):
    weighted = frequencies[0], frequencies[1] * (1 + s), frequencies[2] * (1 + s)
    return [part / sum(weighted) for part in weighted]


def by_global(frequencies):
    return selected(frequencies, strength)


def expected(s):
    return mm.stoeckel_masson(4, 0, 1, fitness=(1, 1 + s, 1 + s)).to_numpy()


def test_models_made_in_a_loop_keep_their_own_values(monkeypatch):
    made, table, holder = [], {"s": np.zeros(1)}, SimpleNamespace()
    for s in (0.1, 0.5):
        table["s"][0] = holder.s = s
        monkeypatch.setattr(sys.modules[__name__], "strength", s)
        life_cycles = [
            lambda f: selected(f, s),  # noqa: B023
            lambda f: selected(f, table["s"][0]),
            lambda f: selected(f, holder.s),
            partial(lambda f, held: selected(f, held.s), held=holder),
            by_global,
            lambda f: by_global(f),
        ]
        made += [(s, mm.genotype_model(4, life_cycle)) for life_cycle in life_cycles]
    for s, chain in made:
        assert_allclose(chain.to_numpy(), expected(s), rtol=1e-12)


def test_column_functions_made_in_a_loop_keep_their_own_values():
    chains = []
    for p in (0.25, 0.5):
        chains.append(mm.MarkovChain.from_columns("a b".split(), lambda state: [p, 1 - p]))  # noqa: B023, SIM905
    assert [mm.stationary(chain)["a"] for chain in chains] == pytest.approx([0.25, 0.5])


def test_a_change_that_cannot_be_held_off_is_refused():
    class Settings:
        s = 0.1

    chain = mm.genotype_model(4, lambda f: selected(f, Settings.s))
    Settings.s = 0.5
    for question in (mm.p_stay, lambda chain: mm.simulate(chain, (2, 1, 1), 1)):
        with pytest.raises(mm.InputError, match="no longer gives"):
            question(chain)


def test_no_array_of_a_matrix_can_be_written_to():
    dense, sparse, model = mm.examples.weather(), mm.examples.gamblers_ruin(), mm.stoeckel_masson(3)
    stored = sparse.matrix.csc
    arrays = [dense.matrix.array, dense.matrix.diagonal(), stored.data, stored.indices, model.matrix.pi]
    for array in arrays:
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0
    assert dense.to_numpy().flags.writeable and sparse.to_scipy().data.flags.writeable


def test_the_history_cannot_be_written_to():
    chain = pickle.loads(pickle.dumps(mm.power(mm.examples.weather(), 3)))
    assert chain.history == ({"function": "power", "steps": 3},)
    with pytest.raises(TypeError, match="cannot be changed"):
        chain.history[0]["steps"] = 4
    with pytest.raises(TypeError, match="cannot be changed"):
        chain.history[0].update(steps=4)
