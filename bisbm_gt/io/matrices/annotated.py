"""Matrices that come with their names: AnnData and BIOM, as objects and as HDF5 files."""

from __future__ import annotations

import importlib.util
import io
import math
from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ...model.network import BipartiteNetwork, holds_counts
from ..bundles import damaged
from ..choosing import choose
from ..isolation import isolated
from ..limits import Limit
from ..messages import guess, listing, note, shown
from ..options import Options
from ..source import Source
from .arrays import check_indices

HDF5_MAGIC = b"\x89HDF\r\n"

_ANNDATA_SIDES = "observation", "variable"
_BYTES_PER_STRING = 64  # of a short name in Python, which HDF5 counts as one pointer


class Annotated(NamedTuple):
    matrix: Any
    row_names: Sequence[Hashable]
    col_names: Sequence[Hashable]
    kind: str
    side_names: tuple[str, str]
    others: Sequence[str] = ()  # the matrices that were passed over

    def network(self) -> BipartiteNetwork:
        check_indices(self.matrix)
        network = BipartiteNetwork(*self[:3], source=self.kind, side_names=self.side_names)
        if self.others:
            beside = f"X was read, and not {listing(self.others, 5)}."
            rival = min(self.others, key=lambda name: "count" not in name.lower())
            if holds_counts(network):
                note(beside, network=rival)
            else:
                guess(f"{beside} Its values are no counts, so they may be scaled.", network=rival)
        return network


def read_anndata(data: Any, options: Options) -> BipartiteNetwork:
    options.allow_only("an AnnData object", "network")
    return _of_anndata(data, options).network()


def read_biom_table(table: Any, options: Options) -> BipartiteNetwork:
    options.allow_only("a BIOM table")
    return _of_biom(table).network()


def read_hdf5(source: Source, options: Options) -> BipartiteNetwork:
    """An h5ad file or a BIOM 2 file, whichever it is."""
    options.allow_only("an HDF5 file", "format", "network")
    _require("h5py", "HDF5 (h5ad or BIOM)", "anndata,biom")
    file = source.path if source.is_plain_file else source.read()
    return isolated("HDF5", source.limit, _load_hdf5, file, source.limit, options).network()


def _of_anndata(data: Any, options: Options) -> Annotated:
    layers = [name for name in data.layers if name]
    name, others = _pick(data.X is not None, layers, data.raw is not None, options)
    holder = data.raw if name == "raw" and name not in layers else data
    matrix = data.layers[name] if name in layers else holder.X
    for load in ("to_memory", "compute"):  # it may still be on disk, or lazy
        if hasattr(matrix, load):
            matrix = getattr(matrix, load)()
    names = data.obs_names.tolist(), holder.var_names.tolist()
    return Annotated(matrix, *names, f"AnnData, {shown(name)}", _ANNDATA_SIDES, others)


def _of_h5ad(root: Any, options: Options) -> Annotated:
    """Only one matrix and its names are read. The rest may need a newer anndata, and is large."""
    from anndata.io import read_elem

    with damaged("h5ad"):
        layers = list(root.get("layers", ()))
        has_x, has_raw = "X" in root, "raw/X" in root
    name, others = _pick(has_x, layers, has_raw, options)
    with damaged("h5ad"):
        holder = root["raw"] if name == "raw" and name not in layers else root
        matrix = read_elem(root["layers"][name] if name in layers else holder["X"])
        rows, cols = (
            read_elem(frame[frame.attrs["_index"]]).tolist()
            for frame in (root["obs"], holder["var"])
        )
    return Annotated(matrix, rows, cols, f"AnnData, {shown(name)}", _ANNDATA_SIDES, others)


def _pick(has_x: bool, layers: list[str], has_raw: bool, options: Options) -> tuple[str, list[str]]:
    """The name of the matrix to read, and those that it was preferred to without being asked."""
    names = ["X"] * has_x + layers + ["raw"] * (has_raw and "raw" not in layers)
    if has_x and options.network is None:
        return "X", names[1:]
    return names[choose("matrix", names, options)], []


def _of_biom(table: Any) -> Annotated:
    rows, cols = (table.ids(axis).tolist() for axis in ("observation", "sample"))
    return Annotated(table.matrix_data, rows, cols, "BIOM", ("observation", "sample"))


def _load_hdf5(file: Path | bytes, limit: Limit, options: Options) -> Annotated:
    import h5py

    def opened() -> Any:
        return io.BytesIO(file) if isinstance(file, bytes) else file

    with damaged("HDF5"):
        root = h5py.File(opened(), "r")
        groups = set(root)
        limit.check(_unpacked_size(root), "The file's arrays unpack to")
    if {"observation", "sample"} <= groups and options.format != "h5ad":
        options.refuse("a BIOM file", "network")
        _require("biom", "BIOM 2", "biom")
        import biom

        with damaged("BIOM"):
            return _of_biom(biom.Table.from_hdf5(root))
    if {"obs", "var"} <= groups and options.format != "biom":
        _require("anndata", "h5ad", "anndata")
        import anndata

        if "encoding-type" in root.attrs:
            return _of_h5ad(root, options)
        with damaged("h5ad"):  # of a layout from before anndata 0.8
            data = anndata.read_h5ad(opened())
        return _of_anndata(data, options)
    raise ValueError(
        f"The file is HDF5, but not {options.format or 'h5ad or BIOM'}. If it is loom or 10x "
        "Genomics' h5, load it with scanpy, and pass the AnnData object."
    )


def _unpacked_size(group: Any) -> int:
    """An array that is linked twice is read twice, so it is counted twice."""
    import h5py

    total = 0
    for name in group:
        is_external = isinstance(group.get(name, getlink=True), h5py.ExternalLink)
        if not is_external and isinstance(item := group[name], h5py.Group):
            total += _unpacked_size(item)
        elif is_external or item.external or item.is_virtual:
            raise ValueError(f"{shown(name)} lies in another file, which is not opened")
        elif item.shape is not None:
            width = _BYTES_PER_STRING if item.dtype.hasobject else item.dtype.itemsize
            total += width * max(math.prod(item.shape), math.prod(item.chunks or ()))
    return total


def _require(module: str, kind: str, extra: str) -> None:
    if importlib.util.find_spec(module) is None:
        raise ValueError(f"Reading {kind} needs {module}: pip install 'bisbm-gt[{extra}]'")
