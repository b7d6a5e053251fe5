"""Arrays as NumPy, SciPy and MATLAB save them. No Python object in a file is unpickled."""

from __future__ import annotations

import copy
import io
import re
import struct
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from ...model.network import BipartiteNetwork
from ..bundles import Bundle, damaged
from ..choosing import choose
from ..isolation import isolated
from ..limits import Limit
from ..messages import guess, listing, note, shown
from ..options import Options
from ..source import Source
from ..tables.incidence import matrix_network
from .matrix_market import SELECTIONS

NPY_MAGIC = b"\x93NUMPY"
# Version 4 has no banner: a type, two sizes, a flag and the length of the name that follows.
_MAT_4 = (
    rb"([\0-\x35]\0\0\0.{8}[\0\1]\0\0\0[\2-\x40]\0\0\0"
    rb"|\0\0[\3\4].{9}\0\0\0[\0\1]\0\0\0[\2-\x40])[A-Za-z]\w*\0"
)
MAT_MAGIC = rb"(?s)MATLAB 5\.0|.{124}(\0\x01IM|\x01\0MI)|" + _MAT_4
_MAT_HEADER, _MAT_COMPRESSED = 128, 15


def read_npz(source: Source, options: Options) -> BipartiteNetwork:
    options.allow_only("a NumPy file", "format", "names", "network", *SELECTIONS)
    if source.start.startswith(NPY_MAGIC):
        return _network({"array": _load_array(source)}, options, "NumPy array", source.limit)
    bundle = Bundle(source)
    if {"format.npy", "shape.npy", "data.npy"} <= set(bundle.names):
        with source.open() as stream, damaged("a sparse matrix of SciPy's"):
            matrix = sparse.load_npz(stream)
        return _network({"matrix": matrix}, options, "SciPy sparse matrix", source.limit)
    files = {name[:-4]: bundle.open(name) for name in bundle.names if name.endswith(".npy")}
    arrays = {name: _load_array(file) for name, file in files.items() if not _is_pickle(file)}
    if pickled := [name for name in files if name not in arrays]:
        note(f"Arrays that NumPy saved by pickling were passed over: {listing(pickled, 5)}.")
    return _network(arrays, options, "NumPy archive", source.limit)


def _is_pickle(file: Source) -> bool:
    return b"'|O'" in file.start[:128]


def _load_array(file: Source) -> Any:
    if _is_pickle(file):
        raise ValueError(
            "The file holds pickled Python objects, which are not loaded. Save numbers with "
            "numpy.save, or a sparse matrix with scipy.sparse.save_npz."
        )
    with damaged("a NumPy array"):
        return np.load(io.BytesIO(file.read()), allow_pickle=False)


def read_mat(source: Source, options: Options) -> BipartiteNetwork:
    options.allow_only("a MATLAB file", "format", "names", "network", *SELECTIONS)
    variables = isolated("a MATLAB file", source.limit, _load_mat, source.read(), source.limit)
    arrays: dict[str, Any] = {}
    for name, value in variables.items():
        if isinstance(value, np.ndarray) and value.dtype.names and value.size == 1:  # a struct
            arrays |= {
                f"{name}.{field}": value.item()[at] for at, field in enumerate(value.dtype.names)
            }
        elif not name.startswith("__"):
            arrays[name] = value
    return _network(arrays, options, "MATLAB file", source.limit)


def _load_mat(content: bytes, limit: Limit) -> dict[str, Any]:
    from scipy.io import loadmat

    with damaged("a MATLAB file"):
        if all(content[:4]):  # version 4 has a zero there, and no compression
            _check_mat_size(memoryview(content), limit)
        return loadmat(io.BytesIO(content))


def _check_mat_size(content: memoryview, limit: Limit) -> None:
    """Each variable is compressed by itself, and only unpacking it tells its size."""
    tag = struct.Struct("<II" if content[_MAT_HEADER - 2] == ord("I") else ">II")
    at, total, step = _MAT_HEADER, 0, 1 << 14
    while at + tag.size <= len(content):
        kind, size = tag.unpack_from(content, at)
        packed, at = content[at + tag.size :][:size], at + tag.size + size
        unpacker = zlib.decompressobj()
        for start in range(0, len(packed) if kind == _MAT_COMPRESSED else 0, step):
            total += len(unpacker.decompress(packed[start : start + step]))
            limit.check(total, "The file's variables unpack to")


def _network(
    arrays: Mapping[str, Any], options: Options, kind: str, limit: Limit
) -> BipartiteNetwork:
    matrices = [name for name, array in arrays.items() if _is_matrix(array)]
    if not matrices:
        raise ValueError("The file holds no matrix: no array of real numbers with two dimensions.")
    if options.network is None:  # MATLAB gives numbers and lists two dimensions too
        matrices = [name for name in matrices if min(arrays[name].shape) > 1] or matrices
    sparse_ones = [at for at, name in enumerate(matrices) if sparse.issparse(arrays[name])]
    name = matrices[choose("matrix", matrices, options, sparse_ones, "is sparse")]
    matrix = arrays[name]
    limit.check_shape(*matrix.shape)
    check_indices(matrix)
    if not matrix.dtype.isnative:
        matrix = matrix.astype(matrix.dtype.newbyteorder())
    if len(arrays) > 1:
        kind += f", {shown(name)}"
    network = BipartiteNetwork(matrix, *_names(arrays, matrix.shape), source=kind)
    if network.shape[1] in (2, 3) and _may_list_edges(network):
        guess(
            f"The array was read as a {network.shape[0]:,} x {network.shape[1]} matrix. If its "
            "rows are edges, save it as CSV."
        )
    return matrix_network(network, options)


def _is_matrix(array: Any) -> bool:
    is_array = sparse.issparse(array) or isinstance(array, np.ndarray)
    return is_array and array.ndim == 2 and array.dtype.kind in "biuf"


def _may_list_edges(network: BipartiteNetwork) -> bool:
    ends = network.matrix[:, :2].data
    return network.shape[0] > 9 and len(np.unique(ends)) > 5 and not (ends % 1).any()


def check_indices(matrix: Any) -> None:
    """SciPy's compiled code trusts them."""
    if hasattr(matrix, "indptr"):
        with damaged("a sparse matrix"):
            if (np.diff(matrix.indptr) < 0).any():
                raise ValueError("its rows are out of order")
            copy.copy(matrix).check_format(full_check=True)  # which may replace its arrays


def _names(arrays: Mapping[str, Any], shape: tuple[int, int]) -> list[list[str] | None]:
    """For each side, the one list of distinct strings that is as long."""
    lists = {key: names for key, array in arrays.items() if (names := _strings(array))}
    found: list[list[str] | None] = []
    for size, side in zip(shape, ("row", "col"), strict=True):
        keys = [key for key, names in lists.items() if len(set(names)) == len(names) == size]
        if len(keys) > 1 or shape[0] == shape[1]:
            keys = [key for key in keys if re.search(side, key, re.IGNORECASE)]
        if len(keys) == 1:
            note(f"The {'rows' if side == 'row' else 'columns'} are named by {shown(keys[0])}.")
        found.append(lists[keys[0]] if len(keys) == 1 else None)
    return found


def _strings(array: Any) -> list[str]:
    if not isinstance(array, np.ndarray) or array.dtype.kind not in "UO" or not array.itemsize:
        return []
    # Each item of a MATLAB cell array is an array.
    items = [item.item() if getattr(item, "size", 0) == 1 else item for item in array.flat]
    return [item.rstrip() for item in items] if all(isinstance(i, str) for i in items) else []
