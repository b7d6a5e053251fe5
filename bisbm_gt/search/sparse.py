"""Between an objective's labellings and the sparse state of the exact chains."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._kernels.formulas import Formulas
from .._kernels.likelihood import Likelihood
from .._kernels.sparse_state import SparseState
from ..model.flat import Model
from ..model.network import BipartiteNetwork
from ..model.objective import Labelling, Objective, Relation, counts_objective
from ..model.partition import Labels, Partition


class Nodes(NamedTuple):
    type_starts: NDArray[np.int64]  # each type's first node, and then the number of nodes
    types: Labels
    classes: Labels  # a block holds nodes of one class, and a class nodes of one type
    frozen: NDArray[np.uint8]


class Arcs(NamedTuple):
    """Each pair of nodes with edges appears twice, once from either end."""

    first: NDArray[np.int64]  # each node's first arc, and then the number of arcs
    heads: Labels
    weights: NDArray[np.int32]  # the multiplicities
    cumulative: NDArray[np.int32]  # the sum of a node's weights up to and including this one
    tiers: NDArray[np.uint8]  # weights of a tier lie within a factor of 2, for rejection sampling
    tier_limits: NDArray[np.int64]  # per tier: its largest weight
    type_edges: NDArray[np.int64]  # per pair of types
    degrees: NDArray[np.int32]
    degree_ranks: Labels  # per node: the rank of its degree among the distinct degrees


class Entries(NamedTuple):
    """The pairs of nodes that have values, each from either end."""

    first: NDArray[np.int64]
    heads: Labels
    row_numbers: NDArray[np.int32]
    rows: NDArray[np.float64]  # the edges, then the statistics of each term of the relation
    node_rows: NDArray[np.float64]  # the nodes' statistics, for the terms that have any
    # Each with its types, and its first column in `rows` and in `node_rows`.
    terms: list[tuple[Likelihood, tuple[int, int], int, int]]


class Layout(NamedTuple):
    """An objective as the kernels read it. Many states may share one."""

    formulas: Formulas
    nodes: Nodes
    arcs: Arcs
    entries: Entries


_LAYOUTS: WeakKeyDictionary[BipartiteNetwork, dict[Model, Layout]] = WeakKeyDictionary()


def sparse_state(
    objective: Objective,
    labelling: Labelling,
    classes: Labelling | None = None,
    frozen: Sequence[NDArray[np.bool_]] | None = None,
) -> SparseState:
    """A state whose nodes and blocks are both numbered type after type.

    No block may mix `classes`, and no chain moves a `frozen` node.
    """
    return SparseState(layout_of(objective, classes, frozen), joined(labelling))


def counts_state(network: BipartiteNetwork, model: Model, labelling: Labelling) -> SparseState:
    """A state under the paper's model. Its searches make hundreds, so the layout is cached."""
    layouts = _LAYOUTS.setdefault(network, {})
    if model not in layouts:
        layouts[model] = layout_of(counts_objective(network, model))
    return SparseState(layouts[model], joined(labelling))


def layout_of(
    objective: Objective,
    classes: Labelling | None = None,
    frozen: Sequence[NDArray[np.bool_]] | None = None,
) -> Layout:
    if objective.is_layered:
        raise ValueError(
            "sample, and the probabilities of memberships, do not work with layers. Leave out "
            "layers= (--layers) to get them for the pooled network."
        )
    if len({frozenset(one.types) for one in objective.relations}) < len(objective.relations):
        raise ValueError("Two relations link the same pair of types. Join them into one.")
    for per_type in (classes, frozen):
        if per_type is not None and tuple(map(len, per_type)) != tuple(objective.shape):
            raise ValueError("classes and frozen need one entry per node of each type.")
    starts, types = np.cumsum([0, *objective.shape]), joined(objective.trivial())
    nodes = Nodes(
        starts,
        types,
        types if classes is None else joined(classes),
        (np.zeros(len(types)) if frozen is None else np.concatenate(frozen)).astype(np.uint8),
    )
    return Layout(objective.formulas, nodes, _arcs(objective, starts), _entries(objective, starts))


def labelling_of(state: SparseState) -> Labelling:
    """One array per type, each from 0 without gaps."""
    return tuple(
        (np.bincount(labels).astype(bool).cumsum(dtype=np.int32) - 1)[labels]
        for labels in np.split(state.labels(), state.layout.nodes.type_starts[1:-1])
    )


def partition_of(state: SparseState) -> Partition:
    return Partition(*labelling_of(state))


def joined(labelling: Labelling) -> Labels:
    """One label per node, with each type's blocks numbered after those of the types before."""
    starts = accumulate((int(np.max(labels)) + 1 for labels in labelling), initial=0)
    shifted = [np.asarray(labels) + start for labels, start in zip(labelling, starts, strict=False)]
    return np.concatenate(shifted, dtype=np.int32)


def _arcs(objective: Objective, starts: NDArray[np.int64]) -> Arcs:
    counted = [relation for relation in objective.relations if not relation.is_table]
    first, heads, weights = _from_both_ends(counted, [one.matrix.data for one in counted], starts)
    type_edges = np.zeros((len(objective.shape),) * 2, np.int64)
    for relation in counted:
        type_edges[relation.types] = type_edges[relation.types[::-1]] = relation.n_edges
    degrees = np.concatenate(objective.degrees, dtype=np.int32)
    ranks = np.unique(degrees, return_inverse=True)[1].astype(np.int32)
    if len(weights) == 2 * objective.n_edges:  # without parallel edges, `cumulative` is not read
        cumulative, tiers = weights[:0], np.zeros(len(weights), np.uint8)
        limits = np.ones(1, np.int64)
    else:
        bits = np.frexp(weights - 1)[1]
        is_used = np.bincount(bits) > 0
        tiers = (is_used.cumsum() - 1).astype(np.uint8)[bits]
        limits = 1 << np.flatnonzero(is_used).astype(np.int64)
        before = (degrees.cumsum(dtype=np.int64) - degrees).repeat(np.diff(first))
        cumulative = (weights.cumsum(dtype=np.int64) - before).astype(np.int32)
    return Arcs(first, heads, weights, cumulative, tiers, limits, type_edges, degrees, ranks)


def _entries(objective: Objective, starts: NDArray[np.int64]) -> Entries:
    valued = [relation for relation in objective.relations if relation.values]
    ends = np.cumsum([0, *(relation.matrix.nnz for relation in valued)])
    numbers = list(map(np.arange, ends, ends[1:]))
    parts: list[tuple[Any, Any, Any]] = []  # rows, columns and their content
    terms, width, node_rows = [], 1, np.zeros((starts[-1], 0))
    for relation, places in zip(valued, numbers, strict=True):
        parts.append((places, 0, relation.matrix.data))
        column = 1
        for values in relation.values:
            likelihood = values.likelihood()
            terms.append((likelihood, relation.types, column, node_rows.shape[1]))
            stats = likelihood.sums(relation.matrix, values, places - places[:1], len(places))
            parts.append((places, slice(column, column + likelihood.n_stats), stats))
            more = np.zeros((starts[-1], likelihood.n_node_stats))
            for node_type, some in zip(relation.types, values.node_rows, strict=False):
                more[starts[node_type] : starts[node_type + 1]] = some
            node_rows = np.hstack([node_rows, more])
            column += likelihood.n_stats
        width = max(width, column)
    rows = np.zeros((ends[-1], width))
    for places, columns, content in parts:
        rows[places, columns] = content
    return Entries(*_from_both_ends(valued, numbers, starts), rows, node_rows, terms)


def _from_both_ends(
    relations: Sequence[Relation], data: Sequence[NDArray[Any]], starts: NDArray[np.int64]
) -> tuple[NDArray[np.int64], Labels, NDArray[np.int32]]:
    """The CSR arrays of all nodes against all nodes, with `data` for each relation's entries."""
    columns = [np.zeros((3, 0), np.int32)]
    for relation, content in zip(relations, data, strict=True):
        entries, (row_type, col_type) = relation.matrix.tocoo(), relation.types
        rows, cols = entries.row + starts[row_type], entries.col + starts[col_type]
        columns += [np.array([*ends, content], np.int32) for ends in ((rows, cols), (cols, rows))]
    tails, heads, contents = np.concatenate(columns, axis=1)
    whole = sparse.csr_array((contents, (tails, heads)), shape=(starts[-1],) * 2)
    return whole.indptr.astype(np.int64), whole.indices.astype(np.int32), whole.data
