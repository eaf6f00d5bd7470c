"""What users may rely on, as plain data. `test_released.py` holds the package to the recorded copy.

Running this file records what is new, and changes nothing that is already recorded.
"""

import inspect
import json
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd

import mamothnb as mm

RECORD = Path(__file__).parent / "data" / "released.json"
MODULES = ("mamothnb", "mamothnb.examples", "mamothnb.io", "mamothnb.widgets")


def public_objects():
    """Every public function and class, and the classes' own methods and properties, by dotted name."""
    for module in map(import_module, MODULES):
        members = inspect.getmembers(module, inspect.isfunction)
        own = [name for name, member in members if member.__module__ == module.__name__ and name[0] != "_"]
        for name in getattr(module, "__all__", own):
            public = getattr(module, name)
            yield f"{module.__name__}.{name}", public
            if inspect.isclass(public) and module is mm:
                for member in DOCUMENTED_MEMBERS:
                    if any(member in vars(base) for base in public.__mro__ if is_ours(base)):
                        yield f"mamothnb.{name}.{member}", getattr(public, member)


#: The widgets' other attributes without an underscore serve their controls.
DOCUMENTED_MEMBERS = """from_columns from_rates states density nbytes operator to_numpy to_scipy to_pandas
    to_networkx update wait status code savefig plot close play pause result sparsest_within scene
    pin unpin is_pinned color_limits edit undo counts log_likelihood""".split()  # noqa: SIM905


def is_ours(thing):
    return thing.__module__.startswith("mamothnb")


def parameters(public):
    """The name, kind and default of each parameter; None for what is not called."""
    if not callable(public) or (inspect.isclass(public) and issubclass(public, BaseException)):
        return None
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(public).parameters.values()
    ]


def widget_settings():
    """The value that each setting of each widget starts with."""
    chain = mm.stoeckel_masson(3)
    views = [
        kind(chain)
        for kind in (mm.HeatMap, mm.TriangleNetwork, mm.Network, mm.Tuner, mm.Forecast, mm.explore)
    ]
    found = {}
    for view in [*views, mm.DriftLab(), mm.SampleLab()]:
        names = [name for name in view.settings() if name not in ("chain", "samples")]
        found |= {f"{type(view).__name__}.{name}": repr(getattr(view, name)) for name in names}
        view.close()
    return found


def small_program():
    """The results of a program that uses every released function."""
    forest, ruin = mm.examples.forest_succession(), mm.examples.gamblers_ruin(6, 0.4)
    clonal = mm.stoeckel_masson(6, 1e-3, 0.4, selfing=0.2, fitness=(1, 1.1, 0.9))
    alleles = mm.wright_fisher(5, (1e-3, 2e-3), fitness=(1, 1.05, 1.1))
    own = mm.genotype_model(4, lambda f: (f[0] + f[1] / 4, f[1] / 2, f[2] + f[1] / 4))
    ring = mm.MarkovChain.from_columns(range(4), lambda state: np.roll([0.5, 0.3, 0.2, 0], state))
    large = mm.stoeckel_masson(60, c=0.1)
    results = {
        "counts": mm.MarkovChain([[8, 2], [3, 9]], ["a", "b"], orientation="rows").to_pandas(),
        "examples": [mm.examples.weather().to_numpy(), mm.examples.plant_life_cycle().to_numpy()],
        "tetraploid": mm.stationary(mm.stoeckel_masson(2, 0.01, 0.3, ploidy=4)),
        "two loci": mm.fixation_time(mm.stoeckel_masson(2, 0, alleles=(2, 2))),
        "own life cycle": mm.hitting_probability(own, (0, 0, 4)),
        "krylov": mm.stationary(large).iloc[::97],
        "absorbed": mm.stationary(ruin, start=3),
        "committor": mm.hitting_probability(clonal, (0, 0, 6), avoid=(6, 0, 0)),
        "conditional time": mm.hitting_time(ruin, 6, conditional=True),
        "sojourn_time": mm.sojourn_time(ruin, 3, [0, 6]),
        "quasi_stationary": mm.quasi_stationary(clonal),
        "fis": mm.fis(clonal),
        "fis_distribution": mm.fis_distribution(clonal).reset_index(),
        "g_test": mm.g_test([0.6, 0.4], [0.5, 0.5], 100),
        "model_size": mm.model_size(20, alleles=3).states,
        "classify": [*mm.classify(ruin).transient, mm.classify(ruin).period],
        "density_profile": mm.density_profile(clonal, [0.9, 0.99]),
        "explain_column": mm.explain_column(clonal, (2, 2, 2))["running_sum"],
        "sparsest_within": mm.sparsest_within(mm.stoeckel_masson(8), 0.05).s,
        "sweep": mm.sweep(lambda N: mm.relaxation_time(mm.wright_fisher(N, 0.01)), {"N": [2, 3]})["result"],
    }
    for method in ("threshold", "moments"):
        chain = mm.stoeckel_masson(12, 1e-3)
        sparse = mm.sparsify(chain, 0.9, method=method)
        report = mm.bias(chain, sparse)
        results[f"{method} column"] = mm.p_from(sparse, (3, 6, 3))
        results[f"{method} bias"] = [report.density, report.mass_kept, report.polymorphic_error]
    for name, chain in {"forest": forest, "clonal": clonal, "alleles": alleles, "ring": ring}.items():
        first, last = chain.states[0], chain.states[-1]
        simple = (mm.p_stay, mm.p_out, mm.p_in, mm.p_in_limit, mm.stationary, mm.betweenness)
        answers = {question.__name__: question(chain) for question in (*simple, mm.relaxation_time)} | {
            "power": mm.p_from(mm.power(chain, 3), first),
            "evolve": mm.evolve(chain, first, 7),
            "hitting_time": mm.hitting_time(chain, last),
            "path": mm.most_probable_path(chain, first, last).probabilities,
            "flow_threshold": mm.flow_threshold(chain, first, last),
            "neighbors": [degree for _, degree in mm.most_probable_neighbors(chain).in_degree],
            "edges_above": mm.edges_above(chain, 0.1).number_of_edges(),
            "simulate": mm.simulate(chain, chain.states[1], 12, runs=3, seed=7).map(list(chain.states).index),
        }
        results |= {f"{name} {question}": answer for question, answer in answers.items()}
    return {name: numbers(result) for name, result in results.items()}


def numbers(result):
    parts = result if isinstance(result, list) else [result]
    flat = np.concatenate([np.asarray(part, dtype=float).ravel() for part in parts])
    return [repr(value) for value in pd.Series(flat).tolist()]


if __name__ == "__main__":
    record = json.loads(RECORD.read_text()) if RECORD.exists() else {}
    now = {
        "signatures": {name: parameters(public) for name, public in public_objects()},
        "settings": widget_settings(),
        "results": small_program(),
    }
    sections = []
    for section, items in now.items():
        lines = (f"{json.dumps(k)}: {json.dumps(v)}" for k, v in (items | record.get(section, {})).items())
        sections.append(f'"{section}": {{\n' + ",\n".join(lines) + "\n}")
    RECORD.write_text("{" + ",\n".join(sections) + "}\n")
