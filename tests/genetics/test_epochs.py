"""Epochs of different sizes, against sums of single multinomials and the exact recursion of the moments."""

import numpy as np
import pytest
import twins
from numpy.testing import assert_allclose
from scipy.stats import binom

import mamothnb as mm


def test_allele_counts_against_plain_binomials():
    plan = [(200, 1.01, 5), (50, 0.9, 3), (700, 1.0, 2), (600, 1.1, 1)]
    expected, size = np.eye(401)[40], 200
    for N, w, steps in plan:
        for _ in range(steps):
            q = np.linspace(0, 1, 2 * size + 1)
            q = q * w / (q * w + 1 - q)
            q = q * (1 - 1e-4) + (1 - q) * 2e-4
            expected, size = binom.pmf(np.arange(2 * N + 1)[:, None], 2 * N, q) @ expected, N
    epochs = [
        (mm.wright_fisher(N, (2e-4, 1e-4), fitness=(1, w, w * w), selection_first=True), steps)
        for N, w, steps in plan
    ]
    assert_allclose(mm.evolve_through(epochs, 40), expected, rtol=1e-9, atol=1e-250)


def test_genotypes_follow_the_recursion_of_the_moments():
    plan = [
        (60, 1e-3, 0.1, 3),
        (4, 1e-2, 0.9, 2),
        (150, 0, 0.5, 2),
        (140, 1e-3, 0, 2),
        (50, 1e-3, 0, 1),
        (50, 0, 1, 4),
    ]
    G, H = 0.25, 0.5
    for N, mu, c, steps in plan:
        for _ in range(steps):
            k, b = (1 - 2 * mu) ** 2, mu * (1 - mu)
            mutated = k * G + b
            H = c * (k * H + 2 * b) + 2 * (1 - c) * mutated
            G = mutated - (mutated - H / 4) / N
    found = mm.evolve_through([(mm.stoeckel_masson(*epoch[:3]), epoch[3]) for epoch in plan], (15, 30, 15))
    assert_allclose(twins.moments_of(found), (G, H), rtol=1e-10)
    assert 0 < found.attrs["noise_level"] < 1e-10


def test_more_genotypes_keep_their_allele_frequency():
    chains = [mm.stoeckel_masson(N, 0, 0.3, ploidy=4) for N in (6, 2, 12)]
    found = mm.evolve_through([(chain, 2) for chain in chains], (3, 2, 1, 0, 0))
    assert found.to_numpy() @ chains[-1].model.allele_frequency() == pytest.approx(4 / 24)


def test_any_chains_with_the_same_states_in_any_order():
    summer = mm.MarkovChain([[0.9, 0.1], [0.5, 0.5]], ["dry", "wet"])
    winter = mm.MarkovChain([[0.8, 0.2], [0.6, 0.4]], ["wet", "dry"])
    found = mm.evolve_through([(summer, 1), (mm.wright_fisher(9), 0), (winter, 1)], "dry")
    assert found.to_dict() == pytest.approx({"wet": 0.62, "dry": 0.38})


@pytest.mark.parametrize(
    ("epochs", "message"),
    [
        ([], "at least one"),
        (mm.wright_fisher(2), "list of pairs"),
        ((mm.wright_fisher(2), 3), "Epoch 1 is not a pair"),
        ([(mm.wright_fisher(2), 1), (mm.wright_fisher(3), -1)], "steps of epoch 2"),
        ([(mm.wright_fisher(1), 1), (mm.stoeckel_masson(1), 1)], r"Epoch 2 .*\(a, A\).*\(aa, aA, AA\)"),
        ([(mm.wright_fisher(1), 1), (mm.power(mm.wright_fisher(2), 2), 1)], "one step of the model itself"),
        ([(mm.wright_fisher(1), 1), (mm.MarkovChain(np.eye(2)), 1)], "the same states"),
    ],
)
def test_bad_epochs(epochs, message):
    with pytest.raises(mm.InputError, match=message):
        mm.evolve_through(epochs, 1)
