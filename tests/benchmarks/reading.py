"""Reading large tables, against pandas and openpyxl: python tests/benchmarks/reading.py [WORD ...]"""

import os
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import psutil
from harness import MB, Case, in_a_fresh_process, measure, run, within

import mamothnb as mm

FOLDER = "MAMOTHNB_BENCHMARK_FILES"
PANDAS, OPENPYXL = "pandas, CSV of 3,000 states", "openpyxl, sheet of 1,000 states"


def path(name):
    return Path(os.environ[FOLDER], name)


def write_files():
    for name, size in (("chain.csv", 3000), ("chain.xlsx", 1000)):
        rows = np.random.default_rng(0).dirichlet(np.ones(size), size)
        mm.write(mm.MarkovChain(rows, [f"s{state}" for state in range(size)]), path(name))
    # With another corner the file is read like anyone's, and not as one that `write` made.
    path("chain.csv").write_bytes(b"state," + path("chain.csv").read_bytes().partition(b",")[2])


def pandas():
    return partial(pd.read_csv, path("chain.csv"), index_col=0, float_precision="round_trip"), None


def cells_by_openpyxl():
    def work():
        book = openpyxl.load_workbook(path("chain.xlsx"), read_only=True)
        return list(book.active.iter_rows(values_only=True))

    return work, None


def read(name):
    return partial(mm.read, path(name)), None


def memory_of_pandas():
    before = psutil.Process().memory_info().rss
    return measure(Case(pandas))[1] - before


def allowed(extra, result, before):
    return before + extra


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as os.environ[FOLDER]:
        in_a_fresh_process(write_files)
        extra = in_a_fresh_process(memory_of_pandas)
        print(f"pandas takes {extra / MB:,.0f} MB; mm.read may take three times that, beside Python's own.\n")
        cases = {
            PANDAS: Case(pandas),
            "mm.read, CSV of 3,000 states": Case(
                partial(read, "chain.csv"), within(1.5, PANDAS), partial(allowed, 3 * extra)
            ),
            OPENPYXL: Case(cells_by_openpyxl),
            "mm.read, sheet of 1,000 states": Case(partial(read, "chain.xlsx"), within(0.25, OPENPYXL)),
        }
        sys.exit(run(cases, sys.argv[1:]))
