"""How often intervals hold the truth, and how often true chains are rejected.

``python tests/benchmarks/fitting_errors.py [coverage] [rejections]`` prints the tables of fitting.md.
"""

import sys
import warnings

import numpy as np
import pandas as pd

import mamothnb as mm

#: By rows. The second has one rare transition, and the third many cells for its data.
ORDINARY = np.array([[0.7, 0.2, 0.1], [0.15, 0.7, 0.15], [0.1, 0.3, 0.6]])
RARE = np.array([[0.795, 0.2, 0.005], [0.15, 0.7, 0.15], [0.1, 0.3, 0.6]])
LARGE = 0.5 * np.eye(8) + 0.5 * np.random.default_rng(0).dirichlet(np.ones(8), 8)


def runs(matrix, units, visits, random, spread=0.0):
    """One row a unit. With `spread`, each unit moves at a pace of its own, which is 1 on average."""
    pace = 1 + spread * random.choice([-1, 1], (units, 1))
    states = np.empty((units, visits), int)
    states[:, 0] = random.choice(len(matrix), units, p=np.linalg.matrix_power(matrix, 999)[0])
    for visit in range(1, visits):
        now = states[:, visit - 1]
        chances = pace * matrix[now] + (1 - pace) * np.eye(len(matrix))[now]
        states[:, visit] = (chances.cumsum(axis=1)[:, :-1] < random.random((units, 1))).sum(axis=1)
    return states


def fits(count, matrix, units, visits, spread=0.0, missed=0.0, prior=0.0):
    random = np.random.default_rng(1)
    for states in runs(matrix, count * units, visits, random, spread).reshape(count, units, visits):
        data = np.where(random.random(states.shape) < missed, np.nan, states)
        yield mm.fit(data, step=1, prior=prior, states=range(len(matrix)))


def answers(matrix):
    """From a matrix by rows: its entry from first to last, a share, a hitting time, the relaxation time."""
    size = len(matrix)
    try:
        share = np.linalg.solve(np.eye(size) - matrix.T + 1, np.ones(size))[0]
        time = np.linalg.solve(np.eye(size - 1) - matrix[:-1, :-1], np.ones(size - 1))[0]
    except np.linalg.LinAlgError:
        share = time = np.nan
    second = np.sort(np.abs(np.linalg.eigvals(matrix)))[-2]
    return np.array([matrix[0, 0], matrix[0, -1], share, time, 1 / (1 - second)])


COVERAGE = {
    "one sequence of 300": (ORDINARY, 1, 300),
    "50 units, 6 visits": (ORDINARY, 50, 6),
    "10 units, 30 visits": (ORDINARY, 10, 30),
    "40 units that differ, 20 visits": (ORDINARY, 40, 20, 0.9),
    "60 units, 6 visits, 30% missed": (ORDINARY, 60, 6, 0, 0.3),
    "8 states, 200 units, 6 visits": (LARGE, 200, 6),
    "15 units that differ, 20 visits": (ORDINARY, 15, 20, 0.9),
    "5 units that differ, 50 visits": (ORDINARY, 5, 50, 0.9),
    "one sequence of 40": (ORDINARY, 1, 40),
    "a transition expected 0.5 times": (RARE, 50, 6),
    "the same, with `prior=0.5`": (RARE, 50, 6, 0, 0, 0.5),
}
REJECTIONS = {
    "one sequence of 100": (ORDINARY, 1, 100),
    "one sequence of 1,000": (ORDINARY, 1, 1000),
    "50 units, 6 visits": (ORDINARY, 50, 6),
    "a transition expected 0.5 times": (RARE, 50, 6),
    "8 states, 50 units, 6 visits": (LARGE, 50, 6),
    "60 units, 6 visits, 30% missed": (ORDINARY, 60, 6, 0, 0.3),
}


def coverage():
    print("| data | staying | one move | long-run share | hitting time | relaxation time |")
    print("|---|--:|--:|--:|--:|--:|")
    for name, design in COVERAGE.items():
        truth, held = answers(design[0]), []
        for seed, fitted in enumerate(fits(200 if "missed" in name else 500, *design)):
            table = mm.uncertainty(fitted, lambda chain: answers(chain.matrix.array.T), draws=199, seed=seed)
            held.append((table.low <= truth) & (truth <= table.high))
        print(f"| {name} | {' | '.join(f'{share:.1%}' for share in np.mean(held, axis=0))} |", flush=True)


def rejections():
    print("| data | order | homogeneity |\n|---|--:|--:|")
    for name, design in REJECTIONS.items():
        p_values = pd.DataFrame(mm.check_assumptions(fitted).p_value for fitted in fits(2000, *design))
        print(f"| {name} | {' | '.join(f'{share:.1%}' for share in (p_values < 0.05).mean())} |", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for table in (coverage, rejections):
        if table.__name__ in sys.argv[1:] or not sys.argv[1:]:
            table()
