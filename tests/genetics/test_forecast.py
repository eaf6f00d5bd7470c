"""The distributions through time, against plain products and closed forms."""

import numpy as np
import pytest

import mamothnb as mm
from mamothnb.analysis.time_course import RAREST_CONDITION
from mamothnb.genetics.forecast import QUANTILES, forecast

MODELS = [
    {"mu": 0},
    {"mu": 1e-3, "c": 0.97},
    {"mu": 0, "c": 1},
    {"mu": 1},
    {"mu": 1e-6, "selfing": 0.9, "fitness": (1, 1.2, 1.5)},
    {"mu": 0, "c": 0.3, "fitness": (0.5, 1, 0)},
]


def plain_distributions(chain, start, last):
    matrix, values = chain.to_numpy(), [mm.evolve(chain, start, 0).to_numpy()]
    for _ in range(last):
        values.append(matrix @ values[-1])
    return np.array(values)


@pytest.mark.parametrize("parameters", MODELS)
def test_it_matches_one_product_a_generation(parameters):
    chain, start, generations = mm.stoeckel_masson(24, **parameters), (15, 6, 3), np.arange(0, 301, 3)
    found, fis = forecast(chain, start, generations), mm.fis(chain).to_numpy()
    copies = np.array([aA + 2 * AA for _, aA, AA in chain.states])
    by_fis = np.argsort(fis)[:-2]
    for row, values in enumerate(plain_distributions(chain, start, 300)[generations]):
        assert np.abs(found.copies[row] - values @ (copies[:, None] == np.arange(49))).sum() < 1e-9
        below = np.cumsum(values[by_fis])
        expected = [fis[by_fis][np.argmax(below >= level * below[-1])] for level in QUANTILES]
        np.testing.assert_array_equal(found.fis[row], expected if below[-1] >= RAREST_CONDITION else np.nan)


@pytest.mark.parametrize("N", [1, 100, 140])
def test_neutral_drift_keeps_the_mean_and_loses_heterozygosity(N):
    generations, start = np.arange(501), (N // 2, N - N // 2, 0)
    found = forecast(mm.stoeckel_masson(N, mu=0), start, generations)
    p, first = np.linspace(0, 1, 2 * N + 1), start[1] / (2 * N)
    np.testing.assert_allclose(found.mean_frequency, first, atol=1e-9)
    expected = first * (1 - first) * (1 - 1 / (2 * N)) ** generations
    np.testing.assert_allclose(found.copies @ (p * (1 - p)), expected, atol=1e-9)
    np.testing.assert_allclose(found.heterozygosity, 2 * expected, atol=1e-9)
    # Random mating makes this generation's heterozygotes from the last one's gametes.
    np.testing.assert_allclose(found.heterozygotes[1:], 2 * expected[:-1], atol=1e-9)


def test_a_fixed_allele_stays_and_has_no_fis():
    found = forecast(mm.stoeckel_masson(6, mu=0), (0, 0, 6), np.arange(40))
    assert (found.copies[:, -1] == 1).all()
    assert np.isnan(found.fis).all()


def test_500_generations_take_few_products(monkeypatch):
    chain, calls = mm.stoeckel_masson(100, c=0.5), []
    product = chain.matrix.quick_product
    monkeypatch.setattr(chain.matrix, "quick_product", lambda *a, **k: calls.append(1) or product(*a, **k))
    forecast(chain, (25, 50, 25), np.arange(501))
    assert 0 < len(calls) < 80


def test_it_refuses_what_would_not_fit(monkeypatch):
    monkeypatch.setattr(mm.limits, "memory", 6e6)
    with pytest.raises(mm.TooLargeError, match=r"Following 5,151 states.*smaller N"):
        forecast(mm.stoeckel_masson(100), (25, 50, 25), np.arange(5))
