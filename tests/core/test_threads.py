"""Chains can be used from several threads at once, and leave the process as they found it."""

import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np

import mamothnb as mm
from mamothnb.core.runtime.lazy import lazy


def test_overlapping_work_gives_blas_its_threads_back():
    script = """
import threading
from threadpoolctl import ThreadpoolController
import mamothnb
from mamothnb.core.runtime.threads import single_threaded
blas = ThreadpoolController().select(user_api="blas")
blas.limit(limits=2)
inside, release = threading.Event(), threading.Event()
def second():
    with single_threaded():
        inside.set()
        release.wait()
thread = threading.Thread(target=second)
with single_threaded():
    thread.start()
    inside.wait()
    print({library["num_threads"] for library in blas.info()})
release.set()
thread.join()
print({library["num_threads"] for library in blas.info()})
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert run.stdout.split() in (["{1}", "{2}"], ["set()", "set()"])


def test_objects_do_not_wait_for_each_others_attributes():
    both_inside = threading.Barrier(2, timeout=30)

    class Slow:
        @lazy
        def value(self):
            return both_inside.wait()

    with ThreadPoolExecutor(2) as pool:
        assert sorted(pool.map(lambda each: each.value, [Slow(), Slow()])) == [0, 1]


def test_two_questions_about_a_virtual_approximation_do_not_deadlock():
    columns = np.random.default_rng(0).dirichlet(np.full(300, 0.1), 300).T
    chain = mm.sparsify(mm.MarkovChain(columns, orientation="columns"), store=False)
    answers = {}
    questions = {"from": lambda: mm.p_from(chain, 0), "stay": lambda: mm.p_stay(chain)}
    threads = [
        threading.Thread(target=lambda name=name: answers.update({name: questions[name]()}), daemon=True)
        for name in questions
    ]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join(60)
    assert answers["from"][0] == answers["stay"][0]
