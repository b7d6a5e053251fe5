"""Matrices as NumPy, SciPy, MATLAB, pandas, 10x Genomics and text miners store them."""

import gzip
import io
import pickle
import sqlite3
import sys
import tarfile
import zipfile

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
from graph_readings import cells, guessed, read
from scipy import sparse
from sklearn.datasets import dump_svmlight_file

from bisbm_gt import read_network

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

COUNTS = np.array([[2, 0, 1], [0, 1, 4]])
REALS = np.array([[0.5, 0, -1], [np.nan, 1, 4]])


def saved(save, *arguments, **keywords):
    file = io.BytesIO()
    save(file, *arguments, **keywords)
    file.seek(0)
    return file


def dense(network):
    matrix = network.matrix.toarray().astype(float)
    if network.missing is not None:
        matrix[network.missing.toarray()] = np.nan
    return matrix


SAVERS = {
    "csr": lambda matrix: saved(sparse.save_npz, sparse.csr_matrix(matrix)),
    "csc": lambda matrix: saved(sparse.save_npz, sparse.csc_matrix(matrix), compressed=False),
    "coo": lambda matrix: saved(sparse.save_npz, sparse.coo_matrix(matrix)),
    "bsr": lambda matrix: saved(sparse.save_npz, sparse.bsr_matrix(matrix)),
    "npy": lambda matrix: saved(np.save, matrix.astype(">f8")),
    "npz": lambda matrix: saved(np.savez, matrix, y=[1, 2], meta={"a": 1}),
    "mtx": lambda matrix: saved(scipy.io.mmwrite, sparse.coo_matrix(matrix)),
    "dense mtx": lambda matrix: saved(scipy.io.mmwrite, matrix),
}


@pytest.mark.parametrize("kind", SAVERS)
def test_arrays_come_back(kind):
    network = read(SAVERS[kind](COUNTS))
    assert (network.matrix.toarray().tolist(), network.n_edges) == (COUNTS.tolist(), 8)
    np.testing.assert_array_equal(dense(read(SAVERS[kind](REALS))), REALS)
    as_zero = read(SAVERS[kind](REALS), missing="zero")
    np.testing.assert_array_equal(dense(as_zero), np.nan_to_num(REALS))
    assert read(SAVERS[kind](REALS), binary=True).n_edges == 4


@pytest.mark.parametrize("storage", [np.array, sparse.coo_matrix])
def test_a_skew_symmetric_matrix(storage):
    matrix = np.triu(np.arange(16.0).reshape(4, 4), 1)
    file = saved(scipy.io.mmwrite, storage(matrix - matrix.T))
    assert b"skew" in file.getvalue()
    np.testing.assert_array_equal(dense(read(file)), matrix - matrix.T)


def test_matlab():
    variables = {"Problem": {"A": REALS, "title": "t"}, "gnd": [1, 2], "k": 2}
    np.testing.assert_array_equal(dense(read(saved(scipy.io.savemat, variables))), REALS)
    content = saved(scipy.io.savemat, {"A": REALS}).read()
    unknown_type = content.replace(b"\x09\0\0\0\x30", b"\x0e\0\0\0\x30")  # crashes SciPy 1.10
    with pytest.raises(ValueError, match="fails as a MATLAB file"):
        read(io.BytesIO(unknown_type))


@pytest.mark.parametrize("storage", [np.array, sparse.csc_matrix])
def test_matlab_4(storage):
    file = saved(scipy.io.savemat, {"web": storage(COUNTS * 1.0)}, format="4")
    assert dense(read(file)).tolist() == COUNTS.tolist()


def test_big_endian_matlab_4():
    header = np.array([1000, 2, 3, 0, 2], ">i4").tobytes() + b"A\0"
    file = io.BytesIO(header + COUNTS.astype(">f8").tobytes("F"))
    assert dense(read(file)).tolist() == COUNTS.tolist()


def test_several_arrays_and_their_names(tmp_path):
    words = np.array(["x", "yy", "zzz"], dtype=object)
    variables = {"A": sparse.csc_matrix(COUNTS * 1.0), "B": COUNTS * 2, "words": words}
    scipy.io.savemat(tmp_path / "a.mat", variables | {"docs": ["d1", "doc2"]}, do_compression=True)
    first, second = guessed(tmp_path / "a.mat", "alone is sparse")
    assert (first.n_edges, second.n_edges) == (8, 16)
    assert (first.row_names, first.col_names) == (("d1", "doc2"), ("x", "yy", "zzz"))
    np.savez(tmp_path / "a.npz", train=COUNTS, test=COUNTS * 2, classes=["a", "a"])
    with pytest.raises(ValueError, match="--network test"):
        read_network(tmp_path / "a.npz")
    network = read_network(tmp_path / "a.npz", network="test")
    assert (network.n_edges, network.row_names) == (16, range(2))


def test_an_array_of_pairs_is_not_read_in_silence():
    pairs = np.random.default_rng(0).integers(30, size=(200, 2))
    with pytest.warns(UserWarning, match="If its rows are edges"):
        read(saved(np.save, pairs))


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"indices": [7], "indptr": [0, 1, 1]}, "fails as a sparse matrix"),
        ({"indices": [0], "indptr": [0, 9, 0]}, "fails as a sparse matrix"),
        ({"indices": [0], "indptr": [0, 1, 1], "shape": [2, 10**12]}, "past the limit"),
    ],
)
def test_a_sparse_matrix_is_not_trusted(parts, message):
    parts = {"format": "csr", "shape": [2, 2], "data": [1]} | parts
    with pytest.raises(ValueError, match=message):
        read(saved(np.savez, **parts))


def test_parquet(tmp_path, monkeypatch):
    long = pd.DataFrame({"user": list("aab"), "item": list("xyx"), "weight": [2, 0.5, 1]})
    long.to_parquet(tmp_path / "long")
    long.pivot(index="user", columns="item", values="weight").fillna(0).to_parquet(
        tmp_path / "wide"
    )
    web = {("a", "x"): 2, ("a", "y"): 0.5, ("b", "x"): 1}
    assert cells(read(tmp_path / "long")) == cells(read(tmp_path / "wide", format="matrix")) == web
    assert read(tmp_path / "long", columns=("item", "user"), weight=False).row_names == ("x", "y")
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(ValueError, match="pip install pyarrow"):
        read(tmp_path / "long")


def write_10x(folder, prefix="", stem="features", suffix=".gz", factor=1):
    kind = "\tGene Expression" * (stem == "features")
    files = {
        "matrix.mtx": SAVERS["mtx"](COUNTS.T * factor).read(),
        f"{stem}.tsv": f"G1\tTP53{kind}\nG2\tALL{kind}\nG3\tTP53{kind}\n".encode(),
        "barcodes.tsv": b"AAC-1\nAAG-1\n",
    }
    for name, content in files.items():
        (folder / f"{prefix}{name}{suffix}").write_bytes(
            gzip.compress(content) if suffix else content
        )


@pytest.mark.parametrize("layout", [{}, {"stem": "genes", "suffix": ""}, {"prefix": "GSM1_"}])
def test_10x(layout, tmp_path):
    write_10x(tmp_path, **layout)
    network = read_network(tmp_path)
    assert network.matrix.toarray().tolist() == COUNTS.T.tolist()
    assert network.row_names == ("TP53 (G1)", "ALL", "TP53 (G3)")
    assert (network.col_names, network.side_names) == (("AAC-1", "AAG-1"), ("gene", "cell"))


def test_10x_samples_and_faults(tmp_path):
    with pytest.raises(ValueError, match="directory"):
        read_network(tmp_path)
    write_10x(tmp_path, "a_", suffix="")
    write_10x(tmp_path, "b_", factor=2)
    with pytest.raises(ValueError, match="--network a"):
        read_network(tmp_path)
    assert read_network(tmp_path, network="b").n_edges == 16
    (tmp_path / "a_barcodes.tsv").write_text("A\nC\nG\n")
    with pytest.raises(ValueError, match="3 lines, but the matrix has 2 columns"):
        read_network(tmp_path, network="a")


def test_uci(tmp_path):
    path = tmp_path / "docword.news.txt.gz"
    path.write_bytes(gzip.compress(b"3\n2\n2\n1 2 5\n3 1 1\n"))
    assert cells(read_network(path)) == {(1, 2): 5, (3, 1): 1}
    (tmp_path / "vocab.news.txt").write_text("bank\nriver\n")
    network = read_network(path)
    assert (network.shape, cells(network)) == ((3, 2), {(1, "river"): 5, (3, "bank"): 1})
    with pytest.raises(ValueError, match="announces 3 entries"):
        read("3\n2\n3\n1 2 5\n")


BASKETS = [["tea"], ["jam", "tea", "oat milk"], ["oat milk", "jam"], ["figs", "jam", "tea", "nuts"]]


@pytest.mark.parametrize("delimiter", [",", "\t", "; "])
@pytest.mark.parametrize("is_padded", [False, True])
def test_baskets(delimiter, is_padded):
    rows = [basket + [""] * (4 - len(basket)) * is_padded for basket in BASKETS]
    network, named = guessed("".join(delimiter.join(row) + "\n" for row in rows), "as a basket")
    assert cells(network) == {(at, item): 1 for at, row in enumerate(BASKETS, 1) for item in row}
    assert named.row_names == ("tea", "jam", "oat milk", "figs")


def test_baskets_on_request():
    text = 'who,what\nAnn,tea,"figs, dried",tea\nBob,tea\nCy\n'
    named, plain = guessed(text, "basket's name", format="baskets", header=True)
    assert cells(named) == {("Ann", "tea"): 2, ("Ann", "figs, dried"): 1, ("Bob", "tea"): 1}
    assert (named.shape, plain.shape) == ((3, 2), (3, 5))
    assert read("a x y\ny b\n", format="baskets", names="shared").row_names == ("a", "b")


def test_spellings_in_baskets():
    with pytest.warns(UserWarning, match="two ways"):
        network = read("sep=;\noat milk;jam\njam;oat  milk\n", format="baskets")
    assert (network.col_names, network.n_edges) == (("oat milk", "jam"), 4)
    with pytest.warns(UserWarning, match="Similar names"):
        assert read("tea,jam\njam,Tea\n", format="baskets").shape == (2, 3)


def test_lda_c():
    assert dense(read("2 0:2 2:1\n2 1:1 2:4\n0\n")).tolist() == [*COUNTS.tolist(), [0, 0, 0]]


def archive(*names):
    def write(file):
        with zipfile.ZipFile(file, "w") as members:
            for name in names:
                members.writestr(name, "")

    return saved(write)


def tar(file):
    with tarfile.open(fileobj=file, mode="w:gz") as members:
        members.addfile(tarfile.TarInfo("out.network"))


def database():
    connection = sqlite3.connect(":memory:")
    connection.execute("create table edges (a, b)")
    content = connection.serialize()
    connection.close()
    return io.BytesIO(content)


FRAME = pd.DataFrame(COUNTS, columns=list("xyz"))
FOREIGN = {
    "pickle": lambda: io.BytesIO(pickle.dumps(FRAME)),
    "pickled": lambda: saved(np.save, sparse.csr_matrix(COUNTS)),
    "Feather": lambda: saved(FRAME.to_feather),
    "Stata": lambda: saved(FRAME.to_stata),
    "JSON": FRAME.to_json,
    "SQLite": database,
    "tar archive": lambda: saved(tar),
    "zip archive": lambda: archive("a.csv", "b.csv"),
    "OpenDocument": lambda: archive("mimetype", "content.xml"),
    "saved fit": lambda: archive("fit.json", "labels.npy"),
    "SVMlight": lambda: saved(lambda file: dump_svmlight_file(COUNTS * 0.5, [1, 0], file)),
    "graph6": lambda: io.BytesIO(nx.to_sparse6_bytes(nx.path_graph(3))),
    "HDF5": lambda: io.BytesIO(b"\x89HDF\r\n\x1a\n\0\0"),
    "-v7": lambda: io.BytesIO(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM"),
    "R data": lambda: io.BytesIO(gzip.compress(b"X\n\0\0\0\3\0\4")),
    "DOT": lambda: "/* by hand */\nstrict graph G {\n a -- x\n}\n",
    "UCINET": lambda: "DL\nformat = edgelist2\nnr=1 nc=1\ndata:\n1 1\n",
    "XGMML": lambda: '<?xml version="1.0"?>\n<graph label="g"/>',
    "HTML": lambda: "<!DOCTYPE html>\n<html>404</html>",
    "ARFF": lambda: "% about\n@relation r\n@attribute a numeric\n@data\n1\n",
    "GDF": lambda: "nodedef>name VARCHAR\na\n",
}


@pytest.mark.parametrize("name", FOREIGN)
def test_other_formats_are_refused_by_name(name):
    with pytest.raises(ValueError, match=name):
        read(FOREIGN[name]())
