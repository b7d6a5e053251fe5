"""A caller's edges, with multiplicities and covariates, as the relations of an objective."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..io.graphs.properties import check_known
from ..model.network import check_edge_count
from ..model.objective import Counts, Relation

Numbers = NDArray[np.signedinteger[Any]]


class EdgeGroup(NamedTuple):
    """The edges that make up one relation."""

    relation: Relation  # without covariates
    edges: Numbers
    entries: Numbers  # each edge's place in the data of the relation's matrix


class Edges:
    """The edges in the graph's order, between nodes that are numbered type after type."""

    layers: Numbers | None = None  # each edge's layer, if there are layers

    def __init__(self, g: Any, nodes: Numbers, shape: Counts, eweight: Any) -> None:
        listed = g.get_edges([g.edge_index]).astype(np.int64).reshape(-1, 3)
        self._g, self._vertices, self._indices = g, listed[:, :2], listed[:, 2]
        self.shape, self.endpoints = shape, np.sort(nodes[self._vertices], axis=1)
        counts = np.ones(len(listed)) if eweight is None else self.values_of("eweight", eweight)
        if (is_bad := ~((counts >= 0) & (counts == np.floor(counts)) & (counts < 2**31))).any():
            raise ValueError(
                f"{self.name_of(is_bad.argmax())} has the eweight {counts[is_bad.argmax()]:.15g}. "
                "eweight counts parallel edges: pass other weights as recs."
            )
        self.counts = counts.astype(np.int64)
        check_edge_count(int(self.counts.sum()))

    def name_of(self, edge: Any) -> str:
        return "The edge between vertices {} and {}".format(*self._vertices[edge])

    def values_of(self, name: str, values: Any) -> NDArray[np.float64]:
        """One value per edge, from an edge property map or the name of one."""
        if isinstance(values, str):
            check_known(values, self._g.ep.keys(), "edge")
            values = self._g.ep[values]
        if not hasattr(values, "key_type") or values.key_type() != "e" or values.a is None:
            raise TypeError(f"{name} needs an edge property map of numbers: see g.new_ep.")
        if self._indices.max(initial=-1) >= len(values.a):
            raise ValueError(f"The map in {name} is of a smaller graph. Pass one of this graph.")
        return np.asarray(values.a)[self._indices].astype(np.float64)

    def edge_map(self, values: NDArray[np.float64]) -> Any:
        result = self._g.new_ep("double")
        result.a[self._indices] = values
        return result

    def groups(self) -> Iterator[EdgeGroup]:
        """The edges of each linked pair of types, or of each layer."""
        if self.layers is None:
            return _by_types(self.endpoints, self.counts, self.shape)
        return _by_layers(self.endpoints - [0, self.shape[0]], self.counts, self.layers)

    def relations_with(self, endpoints: Numbers, changes: Numbers) -> tuple[Relation, ...]:
        """The relations, without covariates, after `changes` to some multiplicities."""
        n_nodes = sum(self.shape)
        places = tuple(np.concatenate([self.endpoints, endpoints]).T)
        whole = sparse.coo_array((np.r_[self.counts, changes], places), shape=(n_nodes, n_nodes))
        whole.sum_duplicates()
        if (whole.data < 0).any():
            raise ValueError("An edge to remove is not in the graph, or not as many times.")
        check_edge_count(int(whole.data.sum()))
        parts = _by_types(np.column_stack([whole.row, whole.col]), whole.data, self.shape)
        return tuple(part.relation for part in parts)


def _by_types(endpoints: Numbers, counts: Numbers, shape: Counts) -> Iterator[EdgeGroup]:
    starts = np.cumsum([0, *shape])
    types = np.searchsorted(starts, endpoints, side="right") - 1
    for edges in _grouped(types[:, 0] * len(shape) + types[:, 1], counts):
        one, other = types[edges[0]].tolist()
        rows, cols = (endpoints[edges] - starts[[one, other]]).T
        matrix, entries = _matrix(rows, cols, counts[edges], (shape[one], shape[other]))
        yield EdgeGroup(Relation((one, other), matrix), edges, entries)


def _by_layers(cells: Numbers, counts: Numbers, layers: Numbers) -> Iterator[EdgeGroup]:
    for edges in _grouped(layers, counts):
        present_rows, rows = np.unique(cells[edges, 0], return_inverse=True)
        present_cols, cols = np.unique(cells[edges, 1], return_inverse=True)
        matrix, entries = _matrix(rows, cols, counts[edges], (len(present_rows), len(present_cols)))
        relation = Relation((0, 1), matrix, present=(present_rows, present_cols))
        yield EdgeGroup(relation, edges, entries)


def _grouped(keys: Numbers, counts: Numbers) -> list[Numbers]:
    """The edges with each key, without those of multiplicity 0."""
    edges = np.flatnonzero(counts > 0)
    edges = edges[np.argsort(keys[edges], kind="stable")]
    return np.split(edges, np.flatnonzero(np.diff(keys[edges])) + 1) if len(edges) else []


def _matrix(
    rows: Numbers, cols: Numbers, counts: Numbers, shape: tuple[int, int]
) -> tuple[sparse.csr_array, Numbers]:
    cells, entries = np.unique(rows * shape[1] + cols, return_inverse=True)
    data = np.bincount(entries, counts).astype(np.int32)
    places = tuple(np.array(np.divmod(cells, shape[1]), np.int32))
    return sparse.csr_array((data, places), shape=shape), entries
