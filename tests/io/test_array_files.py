"""NumPy, SciPy, MatrixMarket and MATLAB files."""

import io
import pickle
import tracemalloc
import zipfile

import numpy as np
import pytest
import scipy.io
from numpy.lib import format as npy
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import mamothnb as mm
from mamothnb.io import binary

ROWS = np.array([[0.5, 0.5, 0], [0.125, 0.625, 0.25], [0.25, 0, 0.75]])
BANNER = "%%MatrixMarket matrix coordinate real general\n"


def saved(save, *arguments, **options):
    file = io.BytesIO()
    save(file, *arguments, **options)
    return file.getvalue()


DENSE = {
    "npy": saved(np.save, ROWS),
    "npy by columns": saved(np.save, ROWS.T),
    "npy in big-endian single precision": saved(np.save, ROWS.astype(">f4")),
    "npz": saved(np.savez_compressed, P=ROWS, years=np.arange(5)),
    "mtx": saved(scipy.io.mmwrite, ROWS),
    "mat": saved(scipy.io.savemat, {"P": ROWS, "n": 3, "title": "heath"}),
}
SPARSE = {
    **{
        layout: saved(sparse.save_npz, sparse.coo_array(ROWS).asformat(layout))
        for layout in ("csr", "csc", "coo", "dia", "bsr")
    },
    "mtx": saved(scipy.io.mmwrite, sparse.coo_array(ROWS)),
    "mat": saved(scipy.io.savemat, {"P": sparse.csc_array(ROWS)}),
}


@pytest.mark.parametrize(
    ("storage", "form"), [*(("dense", form) for form in DENSE), *(("sparse", form) for form in SPARSE)]
)
def test_each_format_gives_the_matrix_and_keeps_its_storage(storage, form):
    data = (DENSE if storage == "dense" else SPARSE)[form]
    chain = mm.read(io.BytesIO(data), name="upload")
    assert chain.matrix.storage == storage
    assert_array_equal(chain.to_numpy("rows"), ROWS)
    with pytest.raises(mm.InputError, match="truncated"):
        mm.read(data[: 140 if form == "mat" else len(data) - 20])


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("orientation", ["rows", "columns"])
def test_a_large_npy_file_is_mapped_and_left_as_it_is(tmp_path, monkeypatch, order, orientation):
    rows = np.random.default_rng(0).dirichlet(np.ones(1000), 1000)
    path = tmp_path / "large.npy"
    np.save(path, np.asarray(rows if orientation == "rows" else rows.T, order=order))
    before = path.read_bytes()
    monkeypatch.setattr(binary, "MAP_BYTES", 1_000_000)
    tracemalloc.start()
    try:
        chain = mm.read(path)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < rows.nbytes / 4
    assert_allclose(mm.evolve(chain, 0, 2), rows[0] @ rows)
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    "data",
    [saved(np.savez, P=ROWS, Q=np.eye(2)), saved(scipy.io.savemat, {"P": ROWS, "Q": np.eye(2)})],
    ids=["npz", "mat"],
)
def test_one_of_several_matrices_must_be_named(data):
    with pytest.raises(mm.InputError, match=r"variable=.*'P' \(3, 3\), 'Q' \(2, 2\)"):
        mm.read(data)
    assert len(mm.read(data, variable="Q")) == 2
    with pytest.raises(mm.InputError, match="no variable 'R'"):
        mm.read(data, variable="R")


def test_nothing_is_unpickled(tmp_path):
    class MakesAFolder:
        def __reduce__(self):
            return (tmp_path / "unpickled").mkdir, ()

    objects = np.full((1, 1), MakesAFolder())
    files = {
        "a.npy": saved(np.save, objects),
        "a.npz": saved(np.savez, objects),
        "a.pkl": pickle.dumps(objects),
        "b.npy": pickle.dumps(objects),
    }
    for name, data in files.items():
        with pytest.raises(mm.InputError, match=r"[Pp]ickle"):
            mm.read(data, name=name)
    assert not (tmp_path / "unpickled").exists()


def test_headers_that_claim_terabytes_are_refused():
    header = saved(
        npy.write_array_header_1_0, {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
    )
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as file:
        file.writestr("P.npy", header)
    for data in (
        header,
        archive.getvalue(),
        saved(np.savez, format="coo", shape=[10**11] * 2, data=[1.0], row=[0], col=[0]),
        f"{BANNER}{10**11} {10**11} 1\n1 1 1\n".encode(),
        f"{BANNER}9 9 {10**12}\n1 1 1\n".encode(),
        f"{BANNER.replace('coordinate', 'array')}{10**6} {10**6}\n1\n".encode(),
    ):
        with pytest.raises(mm.TooLargeError, match="TB"):
            mm.read(data)


@pytest.mark.parametrize(
    ("data", "name", "message"),
    [
        (
            saved(np.savez, format="csr", shape=[1, 1], data=[1.0], indices=[7], indptr=[0, 1]),
            "a.npz",
            "damaged",
        ),
        (f"{BANNER}1 1 1\n1 1 1,5\n".encode(), "a.mtx", "'1 1 1,5' is not plain"),
        (f"{BANNER}1 1 1\n2 1 1\n".encode(), "a.mtx", "damaged"),
        (f"{BANNER}1 2 1\n1 1 1\n".encode(), "a.mtx", "square"),
        (b"1 1 1\n1 1 1\n", "a.mtx", "%%MatrixMarket"),
        (saved(np.save, np.ones(3)), "a.npy", "square"),
        (b"MATLAB 7.3 MAT-file" + bytes(200), "a.mat", "-v7"),
        (b"\xd0\xcf\x11\xe0" + bytes(200), "a.xls", "damaged"),
        (b"X\n\0\0\0\3" + bytes(9), "a.rds", "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_files_are_refused_with_the_way_out(data, name, message):
    with pytest.raises(mm.InputError, match=f"^{name}: .*{message}"):
        mm.read(data, name=name)


def test_matrix_market_as_an_editor_saves_it(tmp_path):
    mm.write(mm.MarkovChain(ROWS), tmp_path / "heath.mtx")
    text = (tmp_path / "heath.mtx").read_text()
    for data in (
        text.rstrip().encode(),
        text.replace("\n", "\r\n").encode("utf-16"),
        text.replace(" ", "\xa0").encode(),
    ):
        assert_array_equal(mm.read(data).to_numpy("rows"), ROWS)
