"""Modules: sets of nodes of all types that link mostly among themselves."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from .._kernels.modularity import settle
from ..model.effects import Reals
from ..model.objective import block_counts
from ..model.partition import Labels, largest_first, read_only
from ..record.result import Result
from ..results import export

if TYPE_CHECKING:
    import pandas as pd

# Tries from the blocks and from single nodes: this many links are searched in all, within bounds.
LINKS_IN_ALL, FEWEST_TRIES, MOST_TRIES = 500_000, 2, 20
LEAST_GAIN = 1e-9


@dataclass(frozen=True, eq=False)
class Modules:
    """A division of all nodes into modules, and each node's role.

    Attributes
    ----------
    modularity : float
        Barber's Q: the share of the weight that lies within modules, less the share that the
        nodes' totals alone would put there.
    labels : dict of numpy.ndarray
        Each node's module, under "row" and "column" or by node type. Modules count from 0, largest
        first, and a node without links has -1.
    nodes : pandas.DataFrame
        One line per node: name, side, module, c and z. c is 0 for a node whose weight lies in one
        module, and nears 1 as it spreads over many. z says by how many standard deviations the
        node's weight within its module exceeds that of the module's nodes of the same side.
    """

    modularity: float
    labels: dict[str, Labels]
    nodes: pd.DataFrame

    @property
    def n_modules(self) -> int:
        """The number of modules."""
        return max(int(labels.max()) for labels in self.labels.values()) + 1

    def __repr__(self) -> str:
        return f"<Modules: {self.n_modules:,} modules, Barber's Q = {self.modularity:z.3f}>"


@dataclass(frozen=True)
class _Graph:
    """Nodes or sets of them, as `settle` takes them. Each link is there in both directions."""

    links: sparse.csr_array
    strengths: Reals

    def joined(self, labels: Labels) -> _Graph:
        members = _members(labels)
        return _Graph(
            sparse.csr_array(members.T @ self.links @ members), members.T @ self.strengths
        )

    def modularity(self, labels: Labels) -> float:
        modules = self.joined(labels)
        expected = np.vdot(modules.strengths[:, ::2], modules.strengths[:, 1::2])
        return float(modules.links.diagonal().sum() / 2 - expected)

    def settled(self, labels: Labels, rng: np.random.Generator) -> Labels:
        order = rng.permutation(len(labels)).astype(np.int32)
        return _compact(settle(self.links, self.strengths, labels, order))


def modules_of(result: Result, weighted: bool) -> Modules:
    graph, rng = _graph(result, weighted), np.random.default_rng(0)
    firsts = np.cumsum([0, *block_counts(result.labelling)])
    blocks = np.concatenate([one + at for one, at in zip(result.labelling, firsts, strict=False)])
    # Blocks may be too few or too coarse to hold the modules, so single nodes get their turn too.
    starts = [blocks, np.arange(len(blocks), dtype=np.int32)]
    n_tries = int(np.clip(LINKS_IN_ALL // graph.links.nnz, FEWEST_TRIES, MOST_TRIES))
    tries = [_climb(graph, starts[turn > 0], rng) for turn in range(n_tries)]
    modularity, labels = max(tries, key=lambda one: one[0])
    is_linked = np.diff(graph.links.indptr) > 0
    modules = np.full(len(labels), -1, np.int32)
    modules[is_linked] = largest_first(_compact(labels[is_linked]))
    sizes = result.objective.shape
    c, z = _roles(graph, labels, np.repeat(result.node_types, sizes))
    columns: export.Columns = {"module": modules, "c": c, "z": z}
    by_type = map(read_only, np.split(modules.copy(), np.cumsum(sizes)[:-1]))
    nodes = export.memberships(export.nodes_by_side(result), columns)
    return Modules(modularity, dict(zip(result.keys, by_type, strict=True)), nodes)


def _graph(result: Result, weighted: bool) -> _Graph:
    firsts = np.cumsum([0, *result.objective.shape])
    matrices = [one.matrix.tocoo().astype(np.float64) for one in result.relations]
    if weighted and min(matrix.data.min() for matrix in matrices) < 0:
        raise ValueError(
            "Modularity is not defined for negative weights. With weighted=False every cell that "
            "is not 0 counts as one link."
        )
    largest = max(np.abs(matrix.data).max() for matrix in matrices)
    weights = [one.data / largest if weighted else np.ones(one.nnz) for one in matrices]
    total, strengths = sum(map(np.sum, weights)), []
    links = sparse.csr_array((firsts[-1], firsts[-1]))
    for relation, matrix, some in zip(result.relations, matrices, weights, strict=True):
        ends = matrix.row + firsts[relation.types[0]], matrix.col + firsts[relation.types[1]]
        links += sparse.csr_array((some / total, ends), shape=links.shape)
        scale = np.sqrt(some.sum() * total) or 1.0
        strengths += [np.bincount(nodes, some, firsts[-1]) / scale for nodes in ends]
    return _Graph(sparse.csr_array(links + links.T), np.column_stack(strengths))


def _climb(graph: _Graph, labels: Labels, rng: np.random.Generator) -> tuple[float, Labels]:
    """Join whole groups as the Louvain method does, let single nodes settle, and repeat."""
    reached = -np.inf
    while True:
        groups = graph.joined(labels)
        joined = groups.settled(np.arange(labels.max() + 1, dtype=np.int32), rng)
        labels = joined[labels]
        if joined.max() + 1 == len(joined):
            labels = graph.settled(labels, rng)
            before, reached = reached, graph.modularity(labels)
            if reached < before + LEAST_GAIN:
                return reached, labels


def _roles(graph: _Graph, labels: Labels, types: Labels) -> tuple[Reals, Reals]:
    """The c and z of Guimerà and Amaral (2005). A node without links has neither."""
    to_modules = graph.links @ _members(labels)
    strengths = np.ravel(to_modules.sum(axis=1))
    strengths[strengths == 0] = np.nan
    c = 1 - np.ravel(to_modules.multiply(1 / strengths[:, None]).power(2).sum(axis=1))
    within = np.ravel(to_modules.multiply(_members(labels)).sum(axis=1))
    peers = _compact(labels.astype(np.int64) * (types.max() + 1) + types)
    sizes = np.bincount(peers)
    means = (np.bincount(peers, within) / sizes)[peers]
    spreads = np.sqrt(np.bincount(peers, (within - means) ** 2) / np.maximum(sizes - 1, 1))[peers]
    z = np.divide(within - means, spreads, out=np.zeros(len(c)), where=spreads > LEAST_GAIN * means)
    unknown = 0 * strengths
    return np.maximum(c, 0) + unknown, z + unknown


def _members(labels: Labels) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(labels)), (np.arange(len(labels)), labels)))


def _compact(labels: Labels) -> Labels:
    return np.unique(labels, return_inverse=True)[1].astype(np.int32)
