"""AnnData and BIOM, as their own libraries write them."""

import gzip
import io
import json

import numpy as np
import pandas as pd
import pytest
from graph_readings import cells, guessed, read
from scipy import sparse

from bisbm_gt.io.convert import as_network

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

COUNTS = np.array([[2.0, 0, 1], [0, 1, 4]])
ROWS, COLS = ["Zoë", "total"], ["x", "year", "z"]
WEB = {("Zoë", "x"): 2, ("Zoë", "z"): 1, ("total", "year"): 1, ("total", "z"): 4}


@pytest.fixture
def annotated():
    anndata = pytest.importorskip("anndata")

    def make(matrix, **parts):
        obs, var = (pd.DataFrame(index=pd.Index(names, dtype=object)) for names in (ROWS, COLS))
        return anndata.AnnData(matrix, obs=obs, var=var, **parts)

    return make


@pytest.mark.parametrize("storage", [np.array, sparse.csr_matrix, sparse.csc_matrix])
def test_anndata(annotated, storage):
    data = annotated(storage(COUNTS))
    assert cells(as_network(data)) == WEB
    assert cells(as_network(data[1:, 1:])) == {("total", "year"): 1, ("total", "z"): 4}


def test_scaled_values_point_to_the_counts(annotated):
    data = annotated(np.log1p(COUNTS), layers={"a": COUNTS * 3, "counts": COUNTS})
    scaled, counts = guessed(data, "no counts")
    assert (cells(scaled)["Zoë", "x"], cells(counts)) == (np.log1p(2), WEB)
    data.raw = annotated(COUNTS)
    assert cells(read(data[:, :1], network="raw")) == WEB
    with pytest.raises(ValueError, match="It has: 'X', 'a', 'counts', 'raw'"):
        read(data, network="spliced")
    assert cells(read(annotated(None, layers={"counts": COUNTS}))) == WEB


def test_h5ad(annotated, tmp_path):
    import anndata

    path = tmp_path / "cells.h5ad"
    annotated(sparse.csr_matrix(COUNTS), layers={"twice": COUNTS * 2}).write_h5ad(path)
    assert cells(read(path)) == WEB
    assert read(io.BytesIO(gzip.compress(path.read_bytes())), network="twice").n_edges == 16
    backed = anndata.read_h5ad(path, backed="r")
    assert cells(read(backed)) == WEB
    backed.file.close()


@pytest.mark.parametrize("is_old", [False, True])
def test_h5ad_of_other_releases(annotated, is_old, tmp_path):
    import h5py

    data = annotated(np.log1p(COUNTS))
    data.raw = annotated(COUNTS)
    data[:, :1].copy().write_h5ad(tmp_path / "a.h5ad")
    with h5py.File(tmp_path / "a.h5ad", "r+") as file:
        if is_old:
            file.attrs.clear()
        else:
            file["uns"].create_group("new").attrs["encoding-type"] = "yet unknown"
    assert cells(read(tmp_path / "a.h5ad", network="raw")) == WEB


def test_biom_2(tmp_path):
    biom, h5py = pytest.importorskip("biom"), pytest.importorskip("h5py")
    table = biom.Table(COUNTS, ROWS, COLS, [{"taxonomy": ["k__A", "p__B"]}] * 2)
    with h5py.File(tmp_path / "table.biom", "w") as file:
        table.to_hdf5(file, "a test")
    for data in table, tmp_path / "table.biom", table.to_json("a test"):
        assert cells(read(data)) == WEB


def test_other_hdf5_is_refused(tmp_path):
    h5py = pytest.importorskip("h5py")
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["matrix"] = COUNTS
    with pytest.raises(ValueError, match="HDF5, but not h5ad or BIOM"):
        read(tmp_path / "a.h5")
    with h5py.File(tmp_path / "b.h5", "w") as file:
        file["X"] = h5py.ExternalLink("a.h5", "matrix")
    with pytest.raises(ValueError, match="another file"):
        read(tmp_path / "b.h5")


def test_a_missing_library_is_named(monkeypatch):
    monkeypatch.setattr("importlib.util.find_spec", lambda name: None)
    with pytest.raises(ValueError, match=r"pip install 'bisbm-gt\[anndata,biom\]'"):
        read(io.BytesIO(b"\x89HDF\r\n\x1a\n\0\0"))


def biom_1(**parts):
    rows, columns = ([{"id": name, "metadata": None} for name in side] for side in (ROWS, COLS))
    table = {"rows": rows, "columns": columns, "shape": [2, 3], "matrix_type": "dense"}
    return json.dumps(table | {"data": COUNTS.tolist()} | parts)


def test_biom_1():
    assert cells(read(biom_1())) == WEB
    for parts, words in [
        ({"shape": [9, 3]}, "unlike its 'shape'"),
        ({"data": [[1, 2, 3]]}, "have the shape"),
        ({"matrix_type": "sparse", "data": [[2, 0, 1]]}, "outside its rows"),
        ({"matrix_type": "sparse", "data": []}, "no edges"),
    ]:
        with pytest.raises(ValueError, match=words):
            read(biom_1(**parts))
