"""Sweeps and sparsifying on real workers give the serial results, even if a worker dies."""

import logging
import multiprocessing
import os
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import dask
import numpy as np
import pytest
from distributed import Client, LocalCluster, WorkerPlugin
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import mamothnb as mm

GRID = {"N": [0, 4, 6, 8], "c": [0, 0.5], "s": [0.9, 0.99]}
MODEL = mm.stoeckel_masson(30, mu=1e-4, c=0.2)
OWN = mm.MarkovChain(np.random.default_rng(0).dirichlet(np.full(1300, 0.05), 1300))


def spawned_pool():
    return ProcessPoolExecutor(2, multiprocessing.get_context("spawn"))


@pytest.fixture(scope="module")
def processes():
    with spawned_pool() as pool:
        yield pool


@pytest.fixture(scope="module")
def threads():
    with ThreadPoolExecutor(2) as pool:
        yield pool


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with (
        dask.config.set(
            {
                "temporary-directory": str(tmp_path_factory.mktemp("dask")),
                "distributed.scheduler.allowed-failures": 1,
                # Or the cluster gives up a worker whose restart coincides with an earlier death's timeout.
                "distributed.deploy.lost-worker-timeout": "1h",
            }
        ),
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            silence_logs=logging.CRITICAL,
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as workers,
        Client(workers) as client,
    ):
        yield client
        client.wait_for_workers(2, timeout=90)  # none is closed halfway through its restart


@pytest.fixture
def failing_cluster(cluster, tmp_path):
    """The first worker to start its third task is killed there and then. The test fails if none was."""
    grave = tmp_path / "killed"

    class Crash(WorkerPlugin):
        started = 0

        def transition(self, key, start, finish, **_):
            self.started += finish == "executing"
            if self.started == 3:
                try:
                    grave.mkdir()
                except FileExistsError:
                    return
                os._exit(1)

    cluster.wait_for_workers(2, timeout=90)
    cluster.register_plugin(Crash(), name="crash")
    yield cluster
    cluster.wait_for_workers(2, timeout=90)
    cluster.unregister_worker_plugin("crash")
    assert grave.exists()


@pytest.fixture(params=["threads", "processes", "failing_cluster"])
def executor(request):
    return request.getfixturevalue(request.param)


def test_a_sweep_equals_the_serial_one(executor, tmp_path):
    # Like a function in a notebook, this one cannot be imported by a worker.
    def study(N, c, s):
        approximate = mm.sparsify(mm.stoeckel_masson(N, mu=1e-3, c=c), s)
        return {"density": approximate.density, "fixed": mm.stationary(approximate).iloc[0]}

    serial = mm.sweep(study, GRID)
    assert serial["error"].notna().tolist() == [True] * 4 + [False] * 12
    path = tmp_path / "rows.jsonl"
    assert_frame_equal(mm.sweep(study, GRID, executor=executor, checkpoint=path), serial, rtol=1e-13, atol=0)
    assert len(path.read_text().splitlines()) == 1 + 12


@pytest.mark.parametrize(
    ("chain", "method"),
    [(MODEL, "threshold"), (MODEL, "moments"), (OWN, "threshold")],
    ids=["model", "moments", "own"],
)
def test_sparsifying_equals_the_serial_result(executor, chain, method):
    serial = mm.sparsify(chain, 0.9, method=method).to_numpy()
    shared = mm.sparsify(chain, 0.9, method=method, executor=executor).to_numpy()
    assert_array_equal(shared > 0, serial > 0)
    assert_allclose(shared, serial, rtol=1e-12)


def test_a_call_that_always_kills_its_worker_costs_no_other_row(cluster):
    table = mm.sweep(lambda x: os._exit(1) if x == 3 else x * x, {"x": range(12)}, executor=cluster)
    assert table["result"].dropna().to_dict() == {x: x * x for x in range(12) if x != 3}
    assert table["error"][3].startswith("KilledWorker")


def test_a_call_that_breaks_a_pool_costs_no_other_row(tmp_path):
    path = tmp_path / "rows.jsonl"
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        table = mm.sweep(
            lambda x: os._exit(1) if x == 2 else x * x, {"x": range(5)}, executor=pool, checkpoint=path
        )
    assert table["result"].dropna().to_dict() == {0: 0, 1: 1, 3: 9, 4: 16}
    assert table["error"][2].startswith("BrokenProcessPool")
    assert len(path.read_text().splitlines()) == 1 + 4


def test_a_pool_that_is_shut_down_ends_the_sweep():
    pool, queued = ThreadPoolExecutor(1), threading.Event()
    submit, submitted = pool.submit, []

    def counting(*arguments):
        submitted.append(submit(*arguments))
        if len(submitted) == 3:
            queued.set()
        return submitted[-1]

    def cancel_the_others(x):
        queued.wait()
        pool.shutdown(wait=False, cancel_futures=True)
        return x

    pool.submit = counting
    table = mm.sweep(cancel_the_others, {"x": [7, 8, 9]}, executor=pool)
    assert table["result"][0] == 7
    assert all("shutdown" in error for error in table["error"][1:])


def test_a_life_cycle_from_a_notebook_reaches_the_workers_and_comes_back(processes):
    chain = mm.genotype_model(12, lambda f: (f[0] + f[1] / 4, f[1] / 2, f[2] + f[1] / 4))
    assert_array_equal(mm.sparsify(chain, executor=processes).to_numpy(), mm.sparsify(chain).to_numpy())
    table = mm.sweep(mm.genotype_model, {"N": [2], "life_cycle": [lambda f: f]}, executor=processes)
    assert mm.p_stay(table["result"][0])[1, 0, 1] == pytest.approx(0.5)


def test_the_limits_reach_the_workers(processes, monkeypatch):
    def allowed():
        return mm.sweep(lambda x: mm.limits.seconds, {"x": [0]}, executor=processes)["result"][0]

    monkeypatch.setattr(mm.limits, "seconds", 17)
    assert allowed() == 17
    monkeypatch.undo()
    assert allowed() == mm.limits.seconds


def test_a_function_that_cannot_travel_is_refused(processes):
    lock = threading.Lock()
    with pytest.raises(mm.InputError, match=r"cannot be sent.*lock"):
        mm.sweep(lambda x: lock.locked(), {"x": [1]}, executor=processes)
