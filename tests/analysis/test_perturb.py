import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mamothnb as mm
from mamothnb.analysis.perturb import with_transition


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(0, 3), st.integers(0, 3), st.floats(0, 1))
def test_the_other_transitions_keep_their_proportions(source, target, probability):
    before = np.random.default_rng(0).dirichlet(np.ones(4), 4)
    chain = mm.MarkovChain(before, orientation="rows")
    expected = before.copy()
    expected[source] *= (1 - probability) / (1 - before[source, target])
    expected[source, target] = probability
    edited = with_transition(chain, source, target, probability)
    np.testing.assert_allclose(edited.to_numpy("rows"), expected, rtol=1e-12)
    np.testing.assert_allclose(chain.to_numpy("rows"), before)
    assert edited.orientation == "rows"


def test_rare_exits_keep_their_proportions():
    chain = mm.MarkovChain([[1, 1e-20, 3e-20], [0, 1, 0], [0, 0, 1]], orientation="rows")
    assert mm.p_from(with_transition(chain, 0, 0, 0.6), 0).tolist() == pytest.approx([0.6, 0.1, 0.3])


def test_a_certain_step_gives_way_to_staying_and_an_absorbing_state_needs_a_way_out():
    chain = mm.MarkovChain([[0, 1], [0, 1]], ["alive", "dead"], orientation="rows")
    assert mm.p_from(with_transition(chain, "alive", "dead", 0.25), "alive").tolist() == [0.75, 0.25]
    assert mm.p_from(with_transition(chain, "dead", "alive", 0.25), "dead").tolist() == [0.25, 0.75]
    with pytest.raises(mm.InputError, match="'dead' is never left"):
        with_transition(chain, "dead", "dead", 0.5)
