"""One limit holds for every container, and can be raised."""

import bz2
import gzip
import io
import lzma
import struct
import sys
import tracemalloc
import zipfile

import numpy as np
import pandas as pd
import pytest
import scipy.io
from scipy import sparse

from bisbm_gt import fit, load_fit, read_network
from bisbm_gt.io import limits

SIDE = 600
ONES = np.ones((SIDE, SIDE))  # 2.9 MB
BANNER = "%%MatrixMarket matrix coordinate integer general\n"
LIST = b"plant,insect\n" + b"rose,bee\n" * 150_000


def saved(save, *arguments, **keywords):
    save(file := io.BytesIO(), *arguments, **keywords)
    return file.getvalue()


def zipped(files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(file := io.BytesIO(), "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return file.getvalue()


def tenx(method=zipfile.ZIP_DEFLATED, pack=bytes):
    matrix = (BANNER + "1 1 200000\n" + "1 1 1\n" * 200_000).encode()
    return zipped({"matrix.mtx": pack(matrix), "genes.tsv": "g", "barcodes.tsv": "c"}, method)


def zstd():
    return pytest.importorskip(
        "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"
    )


def workbook():
    frame = pd.DataFrame({"plant": ["x" * 3000] * 400, "insect": "bee"})
    frame["plant"] += frame.index.astype(str)
    return saved(frame.to_excel, index=False)


def hdf5():
    biom, h5py = pytest.importorskip("biom"), pytest.importorskip("h5py")
    names = list(map(str, range(SIDE)))
    with h5py.File(file := io.BytesIO(), "w") as root:
        biom.Table(ONES, names, names).to_hdf5(root, "a test")
    return file.getvalue()


def parquet(name, n_rows):
    return saved(pd.DataFrame({"plant": [name] * n_rows, "insect": "bee"}).to_parquet)


CONTAINERS = {
    "gzip": lambda: gzip.compress(LIST),
    "bz2": lambda: bz2.compress(LIST[:13] + (b"rose" * 99 + b",bee\n") * 3000, 1),
    "xz": lambda: lzma.compress(LIST, preset=0),
    "zstd": lambda: zstd().compress(LIST),
    "npy in gzip": lambda: gzip.compress(saved(np.save, ONES)),
    "npz": lambda: saved(np.savez_compressed, ONES),
    "sparse npz": lambda: saved(sparse.save_npz, sparse.csr_matrix(ONES)),
    "10x": tenx,
    "10x by bzip2": lambda: tenx(zipfile.ZIP_BZIP2),
    "10x by lzma": lambda: tenx(zipfile.ZIP_LZMA),
    "gzip in 10x": lambda: tenx(pack=gzip.compress),
    "xlsx": workbook,
    "Parquet": lambda: parquet("a", 100_000),
    "Parquet's strings": lambda: parquet("a" * 2000, 1000),
    "MATLAB": lambda: saved(scipy.io.savemat, {"A": ONES}, do_compression=True),
    "HDF5": hdf5,
    "declared nodes": lambda: (BANNER + "100000 1 1\n1 1 1\n").encode(),
}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("kind", CONTAINERS)
def test_each_container_is_read_only_within_the_limit(kind, monkeypatch):
    content = CONTAINERS[kind]()
    assert read_network(io.BytesIO(content)).n_edges
    monkeypatch.setenv("BISBM_UNPACK_LIMIT", "1MB")
    with pytest.raises(
        ValueError, match=r"^The [^(]* past the limit of 1 MB .*BISBM_UNPACK_LIMIT="
    ):
        read_network(io.BytesIO(content))


def test_the_limit_grows_with_the_file_and_can_be_raised(monkeypatch):
    monkeypatch.setattr(limits, "ALLOWANCE", 10**5)
    varied = b"plant,insect\n" + b"".join(b"p%d,bee\n" % at for at in range(30_000))
    assert read_network(io.BytesIO(gzip.compress(varied))).n_edges == 30_000
    with pytest.raises(ValueError, match="200 times its size"):
        read_network(io.BytesIO(gzip.compress(LIST)))
    monkeypatch.setenv("BISBM_UNPACK_LIMIT", "0.5 gb")
    assert read_network(io.BytesIO(gzip.compress(LIST))).n_edges == 150_000
    monkeypatch.setenv("BISBM_UNPACK_LIMIT", "lots")
    with pytest.raises(ValueError, match="must be a size such as 8GB"):
        read_network(io.BytesIO(gzip.compress(LIST)))


def peak_of_refusal(read, file, words="past the limit"):
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=words):
            read(file)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_a_refusal_keeps_nothing_in_memory():
    commas = gzip.compress(b"," * 10**6) * 250
    assert peak_of_refusal(read_network, io.BytesIO(commas)) < 20e6
    declared = io.StringIO(BANNER + "100000000 100000000 1\n1 1 1\n")
    assert peak_of_refusal(read_network, declared, "declares 200,000,000 nodes") < 20e6
    assert peak_of_refusal(read_network, io.StringIO("1 99999999:1\n"), "declares") < 20e6


def test_a_line_of_too_many_cells():
    with pytest.raises(ValueError, match="cells of one line unpack to 320 MB"):
        read_network(io.BytesIO(gzip.compress(b"," * 5 * 10**6)))


@pytest.mark.parametrize("method", [zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2])
def test_a_zip_is_not_taken_at_its_word(method, monkeypatch):
    monkeypatch.setenv("BISBM_UNPACK_LIMIT", "1MB")
    size = 2 * 10**7
    content = zipped({"a.npy": bytes(size)}, method)
    understated = content.replace(struct.pack("<I", size), struct.pack("<I", 9))
    assert peak_of_refusal(read_network, io.BytesIO(understated)) < size / 2


def test_no_limit_lets_in_more_nodes_than_the_memory_holds(monkeypatch):
    monkeypatch.setenv("BISBM_UNPACK_LIMIT", "1TB")
    monkeypatch.setattr(limits, "_memory", lambda: 10**9)
    with pytest.raises(ValueError, match="memory, 1 GB"):
        read_network(io.StringIO(BANNER + "100000000 1 1\n1 1 1\n"))


def many_nodes(files):
    header = files["fit.json"].replace(b"[2, 2]", b"[2, 100000]")
    return {"fit.json": header, "col_labels_0.npy": saved(np.save, np.zeros(100_000, np.int8))}


@pytest.mark.parametrize(
    "change",
    [
        lambda files: {"edge_rows.npy": bytes(2 * 10**7)},
        lambda files: {"edge_rows.npy": saved(np.save, np.zeros(500_000, np.int8))},
        lambda files: {"fit.json": b"[" + b"[]," * 10**5 + b"[]]"},
        many_nodes,
    ],
)
def test_saved_fits(change, tmp_path, monkeypatch):
    fit([[1, 0], [1, 2]], seed=0).save(path := tmp_path / "fit")
    monkeypatch.setenv("BISBM_UNPACK_LIMIT", "1MB")
    assert load_fit(path).network.n_edges == 4
    with zipfile.ZipFile(path) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    path.write_bytes(zipped(files | change(files)))
    assert peak_of_refusal(load_fit, path, r"^[^(]*past the limit") < 5e6
