"""What the benchmarks of computing share: cases that run in fresh processes, and a table of their ratios.

A case prepares what is not timed, and returns the work and a function that gives its result's error, or None.
Its time is the best of up to three runs. Words on the command line choose cases by name.
"""

import multiprocessing
import os
import platform
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil
import scipy.linalg

import mamothnb as mm

sys.path.insert(0, str(Path(__file__).parents[1]))
import twins  # noqa: F401, the cases take it from here

os.environ["MAMOTHNB_PROGRESS"] = "0"
MB, GB = 1e6, 1e9


def lu():
    system = np.eye(5151) - 0.99 * mm.stoeckel_masson(100, 1e-6, 0.1).to_numpy()
    return lambda: scipy.linalg.solve(system, np.ones(5151)), None


class Case(NamedTuple):
    prepare: object
    #: Pairs of a factor and the cases whose shortest time it multiplies.
    limits: tuple = ()
    #: Bytes, or a function of the result and of the memory in use before the work.
    memory: object = None


def within(factor, *names):
    return ((factor, names or ("LU",)),)


def peak_memory():
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def measure(case):
    """Seconds, peak bytes of the whole process, the bytes allowed, and the error."""
    (work, error), times = case.prepare(), []
    before = psutil.Process().memory_info().rss
    while len(times) < 3 and sum(times) < 12:
        result = None
        began = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - began)
        if len(times) == 1:
            peak = peak_memory()
    allowed = case.memory(result, before) if callable(case.memory) else case.memory
    return min(times), peak, allowed, error and error(result)


def in_a_fresh_process(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        return executor.submit(function, *arguments).result()


def run(cases, words):
    """Print a row for each chosen case and its peers; tell whether a limit was missed."""
    cases = {"LU": Case(lu), **cases}
    chosen = {name for name in cases if not words or any(word in name for word in words)}
    chosen |= {"LU", *(peer for name in chosen for _, peers in cases[name].limits for peer in peers)}
    print(
        f"{platform.machine()}, {os.cpu_count()} cores, numpy {np.__version__}, scipy {scipy.__version__}\n"
    )
    print("| work | seconds | in LU | peak MB | error | target |\n|---|--:|--:|--:|--:|---|")
    seconds, missed = {}, False
    for name in filter(chosen.__contains__, cases):
        seconds[name], peak, allowed, error = in_a_fresh_process(measure, cases[name])
        targets = []
        for factor, peers in cases[name].limits:
            peer = min(peers, key=seconds.get)
            ratio, label = (
                seconds[name] / seconds[peer],
                peer.removesuffix(", N = 100").removesuffix(", N = 20"),
            )
            text = f"≤ {factor:g} LU" if peer == "LU" else f"{ratio:.2g} × {label} (≤ {factor:.2g})"
            targets.append((text, ratio <= factor))
        if allowed:
            targets.append((f"< {allowed / MB:,.0f} MB", peak < allowed))
        missed |= not all(met for _, met in targets)
        verdict = "; ".join(text + " **missed**" * (not met) for text, met in targets)
        figures = f"{seconds[name]:.3g} | {seconds[name] / seconds['LU']:.2f} | {peak / MB:,.0f}"
        print(f"| {name} | {figures} | {'' if error is None else f'{error:.0e}'} | {verdict} |", flush=True)
    return missed
