"""The two formats in JSON: HIF hypergraphs, and version 1 of BIOM."""

from __future__ import annotations

import json
import re
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from ...model.network import BipartiteNetwork
from ..bundles import damaged
from ..counts import cells_network
from ..graphs.arrays import Graph
from ..graphs.builder import properties
from ..graphs.properties import PropertyGraph
from ..graphs.sides import Typing
from ..messages import shown, warn
from ..options import Options
from ..source import Source
from .annotated import HDF5_MAGIC, read_hdf5

_OBJECT = re.compile(r'\s*+\{\s*+"[^"\n]*+"\s*+:')
_TELLING_KEY = re.compile(r'"(?P<hif>incidences)"\s*+:|"(matrix_type"\s*+:|Biological Observation)')


def json_format(source: Source) -> str | None:
    """The keys of an object have no order, so the telling one may stand anywhere."""
    if _OBJECT.match(source.opening):
        for _, block in source.blocks():
            if key := _TELLING_KEY.search(block):
                return "hif" if key["hif"] else "biom"
    return None


def _load(source: Source, kind: str) -> Any:
    text = source.text()
    source.limit.check_json(text.encode())
    with damaged(kind):
        return json.loads(text)


def read_biom(source: Source, options: Options) -> BipartiteNetwork:
    if source.start.startswith(HDF5_MAGIC):
        return read_hdf5(source, options)
    options.allow_only("a BIOM file", "format", "encoding")
    table = _load(source, "BIOM")
    with damaged("BIOM"):
        if absent := [key for key in ("rows", "columns", "data") if key not in table]:
            raise ValueError(f"it has no {absent[0]!r}")
        names = [[_id(record, "id") for record in table[key]] for key in ("rows", "columns")]
        shape = len(names[0]), len(names[1])
        if tuple(table.get("shape", shape)) != shape:
            raise ValueError(f"it names {shape[0]:,} x {shape[1]:,} nodes, unlike its 'shape'")
        data = np.array(table["data"], dtype=float)
        is_dense = table.get("matrix_type") == "dense"
        if data.size and data.shape != (shape if is_dense else (len(data), 3)):
            raise ValueError(f"its 'data' have the shape {data.shape}")
        if is_dense and data.size:
            data = np.column_stack([*data.nonzero(), data[data.nonzero()]])
        ends, weights = np.hsplit(data.reshape(-1, 3), [2])
        if not ((ends >= 0) & (ends < shape) & (ends == np.floor(ends))).all():
            raise ValueError("an entry of its 'data' lies outside its rows and columns")
    rows, cols = ends.T.astype(np.int32)
    sides = "observation", "sample"
    return cells_network(
        rows, cols, weights.ravel(), shape, options, *names, source="BIOM", side_names=sides
    )


def read_hif(source: Source, options: Options) -> PropertyGraph:
    options.allow_only("a HIF file", "format", "weight", "encoding")
    return _hypergraph(_load(source, "HIF"))


def read_parsed_hif(content: Mapping[str, Any], options: Options) -> BipartiteNetwork:
    options.allow_only("a HIF hypergraph", "weight")
    return _hypergraph(content).network(options)


def _hypergraph(content: Mapping[str, Any]) -> PropertyGraph:
    """Nodes are rows and hyperedges columns. An incidence's attributes are edge properties."""
    with damaged("HIF"):
        incidences = content["incidences"]
        rows, cols = (
            dict.fromkeys(_id(record, key) for record in [*content.get(f"{key}s", []), *incidences])
            for key in ("node", "edge")
        )
        values: dict[str, dict[int, Any]] = {}
        for at, record in enumerate(incidences):
            for key, value in ((record.get("attrs") or {}) | record).items():
                if key not in ("node", "edge", "attrs"):
                    values.setdefault(key, {})[at] = value
        is_weighted = any(record.get("weight", 1) != 1 for record in content.get("edges", []))
    if is_weighted:
        warn("The weights of whole hyperedges were passed over. Only an incidence's weight counts.")
    ends = []
    for key, ids, first in ("node", rows, 0), ("edge", cols, len(rows)):
        position = {id: at for at, id in enumerate(ids, first)}
        ends.append(np.array([position[record[key]] for record in incidences], dtype=np.int32))
    sides = np.arange(len(rows) + len(cols)) >= len(rows)
    typing = Typing(sides, "the incidences", ("node", "hyperedge"))
    graph = Graph([*rows, *cols], ends[0], ends[1], directed=True)
    of_edges = properties(values, {}, len(incidences))
    return PropertyGraph(graph, "HIF", {}, of_edges, 1, typing)


def _id(record: Any, key: str) -> Hashable:
    if not isinstance(record, Mapping) or type(record.get(key)) not in (str, int):
        raise ValueError(f"{shown(record)} needs a string or a whole number as its {key!r}")
    return record[key]
