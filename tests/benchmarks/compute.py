"""Time, peak memory and error of the solvers, beside their peers: ``python tests/benchmarks/compute.py``.

It needs the ``bench`` extra and an otherwise idle machine. Each case runs in a fresh process; the time is the
best of up to three runs, with a model's set-up included. Words on the command line choose cases by name.
"""

import sys
from functools import partial

import numpy as np
import scipy.sparse
import scipy.sparse.linalg
from harness import GB, MB, Case, in_a_fresh_process, measure, run, twins, within

import mamothnb as mm


def moment_error(N, mu, c, values):
    found = mm.fis(mm.stoeckel_masson(N)).copy()
    found[:] = np.real(values / values.sum())
    return np.abs(np.divide(twins.moments_of(found), twins.long_run_moments(N, mu, c)) - 1).max()


def stationary(N, c=0.1, mu=1e-6):
    return lambda: mm.stationary(mm.stoeckel_masson(N, mu, c)), partial(moment_error, N, mu, c)


def peer_solvers():
    def eigs():
        return lambda columns: scipy.sparse.linalg.eigs(columns, k=1)[1][:, 0]

    def deeptime():
        from deeptime.markov.tools.analysis import stationary_distribution

        # This is its fastest setting, and many times faster than its default.
        return lambda columns: stationary_distribution(columns.T, mode="backward", check_inputs=False)

    def quantecon():
        from quantecon import gth_solve

        return lambda columns: gth_solve(columns.T)

    def gth():
        return lambda columns: mm.stationary(mm.MarkovChain(columns, orientation="columns"), method="gth")

    return {"eigs": eigs, "deeptime": deeptime, "QuantEcon": quantecon, "GTH": gth}


def given_the_matrix(name):
    solve, columns = peer_solvers()[name](), mm.stoeckel_masson(100, 1e-6, 0.1).to_numpy()
    solve(mm.stoeckel_masson(3, 0.1).to_numpy())  # compiles QuantEcon
    return lambda: np.asarray(solve(columns)), partial(moment_error, 100, 1e-6, 0.1)


def random_chains(name):
    """Twenty seeded chains with entries over twelve powers of ten, against exact fractions."""
    solve, chains = peer_solvers()[name](), [twins.random_columns(12, seed, 1, 12) for seed in range(20)]
    solve(chains[0])

    def error(results):
        shares = [np.real(np.asarray(result) / result.sum()) for result in results]
        return np.abs(np.divide(shares, list(map(twins.stationary, chains))) - 1).max()

    return lambda: [solve(columns) for columns in chains], error


def random_hitting(name):
    chains = [twins.random_columns(12, seed, 0.5, 12) + 1e-13 for seed in range(20)]
    chains = [columns / columns.sum(axis=0) for columns in chains]
    if name == "deeptime":
        from deeptime.markov.tools.analysis import mfpt

    def solve(columns):
        return mfpt(columns.T, [0]) if name == "deeptime" else mm.hitting_time(twins.chain_of(columns), 0)

    def error(results):
        exact = np.array([twins.hitting(columns, [0])[1] for columns in chains])
        return np.abs(np.array(results)[:, 1:] / exact[:, 1:] - 1).max()

    return lambda: [solve(columns) for columns in chains], error


def on_model(function, *arguments, **options):
    return lambda: function(mm.stoeckel_masson(*arguments, **options)), None


def path(chain):
    return mm.most_probable_path(chain, (100, 0, 0), (0, 0, 100))


def networkx_betweenness():
    import networkx as nx

    graph = nx.from_numpy_array(-np.log(mm.stoeckel_masson(20).to_numpy("rows")), create_using=nx.DiGraph)
    return lambda: nx.betweenness_centrality(graph, normalized=False, weight="weight"), None


def sparse_stationary(method):
    fresh = [mm.sparsify(mm.stoeckel_masson(100, 1e-6, 0.1), method=method) for _ in range(3)]
    return lambda: mm.stationary(fresh.pop()), None


def random_walk(N):
    def error(times):
        i = np.arange(1.0, N)
        return np.abs(times.to_numpy()[1:-1] / (2 * i * (N - i)) - 1).max()

    return lambda: mm.fixation_time(twins.walk(N + 1, absorbing=True)), error


def lattice(side, dimensions):
    """The links of a grid, with seeded random weights on a plane and equal ones in space."""
    states = np.arange(side**dimensions).reshape((side,) * dimensions)
    ends = [
        np.concatenate([np.delete(states, end, axis).ravel() for axis in range(dimensions)])
        for end in (0, -1)
    ]
    weights = np.random.default_rng(0).random(len(ends[0])) if dimensions == 2 else np.ones(len(ends[0]))
    return scipy.sparse.csc_array((weights, tuple(ends)), (states.size,) * 2)


def random_graph(size=250_000):
    """A ring, which connects it, and twice as many random links."""
    ends = np.random.default_rng(0).integers(size, size=(2, 2 * size))
    ends = np.hstack([ends, [np.arange(size), np.roll(np.arange(size), 1)]])
    return scipy.sparse.csc_array((np.ones(3 * size), tuple(ends)), (size, size))


def walk_on(links):
    """The weights, their sums, and the matrix of the reversible walk along them."""
    weights = links + links.T
    degrees = weights.sum(axis=0)
    return weights, degrees, scipy.sparse.csc_array(weights @ scipy.sparse.diags_array(1 / degrees))


def lattice_stationary(peer):
    _, degrees, columns = walk_on(lattice(500, 2))

    def by_spsolve():
        system = (scipy.sparse.identity(len(degrees), format="csc") - columns)[1:, 1:]
        return np.append(1, scipy.sparse.linalg.spsolve(system, columns[1:, [0]].toarray().ravel()))

    def error(values):
        return np.abs(np.asarray(values) / values.sum() / degrees * degrees.sum() - 1).max()

    return by_spsolve if peer else lambda: mm.stationary(
        mm.MarkovChain(columns, orientation="columns")
    ), error


def graph_hitting(make, peer):
    weights, degrees, columns = walk_on(make())
    laplacian = scipy.sparse.csr_array(scipy.sparse.diags_array(degrees) - weights)[1:, 1:]

    def by_cg():
        return np.append(0, scipy.sparse.linalg.cg(laplacian, degrees[1:], rtol=1e-10)[0])

    def error(times):
        """By Kac's lemma, the mean time to return is one over the long-run share."""
        return abs((1 + (columns.T @ np.asarray(times))[0]) * degrees[0] / degrees.sum() - 1)

    return by_cg if peer else lambda: mm.hitting_time(
        mm.MarkovChain(columns, orientation="columns"), 0
    ), error


def relaxation():
    return lambda: mm.relaxation_time(mm.stoeckel_masson(1000, 1e-6, 0.1)), lambda time: abs(time * 2e-6 - 1)


def generations(steps):
    return lambda: mm.evolve(mm.stoeckel_masson(200, 1e-6, 0.9), (200, 0, 0), steps), None


def small_chains():
    fresh = [[twins.chain_of(twins.random_columns(12, seed)) for seed in range(1000)] for _ in range(3)]
    return lambda: [mm.stationary(chain) for chain in fresh.pop()], None


def little_more_than_the_result(result, before):
    return before + 1.3 * result.nbytes


def twice_the_result(result, before):
    return 2 * result.nbytes + 300 * MB


PEERS = [f"{name}, N = 100" for name in ("eigs", "deeptime", "QuantEcon")]
HEADLINE = "stationary, N = 1000"
SPSOLVE, PLANE = "spsolve, 500 x 500 lattice", "stationary, 500 x 500 lattice"
GRAPHS = {"62 x 62 x 62 lattice": partial(lattice, 62, 3), "random graph of 250,000": random_graph}
CASES = {
    **{label: Case(partial(given_the_matrix, label.split(",")[0])) for label in PEERS},
    "GTH, N = 100": Case(partial(given_the_matrix, "GTH"), within(2) + within(1 / 15, PEERS[2])),
    "stationary, N = 100": Case(partial(stationary, 100), within(0.1, *PEERS)),
    "stationary, N = 300": Case(partial(stationary, 300)),
    HEADLINE: Case(partial(stationary, 1000), within(4), GB),
    "stationary, N = 2000": Case(partial(stationary, 2000), within(8, HEADLINE), 4 * GB),
    **{f"{HEADLINE}, c = {c}": Case(partial(stationary, 1000, c), within(12), 1.5 * GB) for c in (0.99, 1)},
    "fixation time, N = 1000": Case(
        partial(on_model, mm.fixation_time, 1000, 1e-6, 0.1), within(12), 1.5 * GB
    ),
    "tetraploid, N = 20": Case(partial(on_model, mm.stationary, 20, ploidy=4), within(20), 2.5 * GB),
    "networkx betweenness, N = 20": Case(networkx_betweenness),
    "betweenness, N = 20": Case(
        partial(on_model, mm.betweenness, 20), within(0.05, "networkx betweenness, N = 20")
    ),
    "betweenness, N = 50": Case(partial(on_model, mm.betweenness, 50), within(10)),
    "most probable path, N = 100": Case(partial(on_model, path, 100), within(1)),
    "dense matrix, N = 100": Case(
        partial(on_model, mm.MarkovChain.to_numpy, 100),
        within(0.25),
        little_more_than_the_result,
    ),
    **{
        f"sparsify by {method}, N = 300": Case(
            partial(on_model, partial(mm.sparsify, method=method), 300, 1e-6, 0.1),
            within(15),
            twice_the_result,
        )
        for method in ("threshold", "moments")
    },
    **{
        f"sparse by {method}, solved, N = 100": Case(partial(sparse_stationary, method), within(0.25))
        for method in ("threshold", "moments")
    },
    "relaxation time, N = 1000": Case(relaxation, within(5)),
    "quasi-stationary, N = 1000": Case(partial(on_model, mm.quasi_stationary, 1000, 1e-6, 0.1), within(5)),
    **{f"10^{k} generations, N = 200": Case(partial(generations, 10**k), within(10)) for k in (3, 6, 18)},
    SPSOLVE: Case(partial(lattice_stationary, True)),
    PLANE: Case(partial(lattice_stationary, False), within(3, SPSOLVE)),
    **{f"cg, {name}": Case(partial(graph_hitting, make, True)) for name, make in GRAPHS.items()},
    **{
        f"hitting time, {name}": Case(partial(graph_hitting, make, False), within(6, f"cg, {name}"), GB)
        for name, make in GRAPHS.items()
    },
    # On the machine of the manual, a tenth of an LU is 0.2 ms a chain.
    "stationary of 1,000 chains of 12 states": Case(small_chains, within(0.1)),
    "walk of 70,001 states": Case(partial(random_walk, 70_000), within(1), 500 * MB),
    "walk of 700,001 states": Case(partial(random_walk, 700_000)),
    **{f"random chains, {name}": Case(partial(random_chains, name)) for name in peer_solvers()},
    **{f"random hitting times, {name}": Case(partial(random_hitting, name)) for name in ("deeptime", "GTH")},
}


def worst_error(mu, c):
    work, error = stationary(1000, c, mu)
    return error(work())


def main(words):
    missed = run(CASES, words)
    if not words or any(word in PLANE for word in words):
        ours, theirs = (in_a_fresh_process(measure, CASES[name])[1] for name in (PLANE, SPSOLVE))
        missed |= ours > 2 * theirs
        print(f"\nOn the plane lattice, the peak memory is {ours / theirs:.2f} times that of spsolve.")
    if not words or "accuracy" in words:
        rates = (0, 0.1, 0.9, 0.99, 1)
        print(f"\n| N = 1000 | {' | '.join(f'c = {c}' for c in rates)} |\n|---|{'--:|' * len(rates)}")
        for mu in (1e-9, 1e-6, 1e-3, 0.5):
            errors = [in_a_fresh_process(worst_error, mu, c) for c in rates]
            missed |= max(errors) > 1e-6
            print(f"| mu = {mu:g} | {' | '.join(f'{error:.0e}' for error in errors)} |", flush=True)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
