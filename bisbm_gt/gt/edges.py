"""A caller's edges, with multiplicities and covariates, as the relations of an objective."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..io.graphs.properties import check_known
from ..model.network import check_edge_count
from ..model.objective import Counts, Relation

Numbers = NDArray[np.signedinteger[Any]]


class Edges:
    """The edges in the graph's order, between nodes that are numbered type after type."""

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

    def by_types(self) -> Iterator[tuple[tuple[int, int], Numbers, sparse.csr_array, Numbers]]:
        return _by_types(self.endpoints, self.counts, self.shape)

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
        return tuple(Relation(types, matrix) for types, _, matrix, _ in parts)


def _by_types(
    endpoints: Numbers, counts: Numbers, shape: Counts
) -> Iterator[tuple[tuple[int, int], Numbers, sparse.csr_array, Numbers]]:
    """Per linked pair of types: its edges, its matrix, and each of those edges' entry in it."""
    starts = np.cumsum([0, *shape])
    types = np.searchsorted(starts, endpoints, side="right") - 1
    pairs = np.where(counts > 0, types[:, 0] * len(shape) + types[:, 1], -1)
    for pair in np.unique(pairs[pairs >= 0]).tolist():
        (one, other), edges = divmod(pair, len(shape)), np.flatnonzero(pairs == pair)
        rows, cols = (endpoints[edges] - starts[[one, other]]).T
        cells, entries = np.unique(rows * shape[other] + cols, return_inverse=True)
        data = np.bincount(entries, counts[edges]).astype(np.int32)
        places = tuple(np.array(np.divmod(cells, shape[other]), np.int32))
        matrix = sparse.csr_array((data, places), shape=(shape[one], shape[other]))
        yield (one, other), edges, matrix, entries
