"""An objective's nodes and entries in the order that the dense kernels want them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._kernels.likelihood import Likelihood
from ..model.objective import Objective, Relation
from .limits import Limits

Indices = NDArray[np.intp]
FEWEST_POOLED = 32  # isolated nodes; fewer cost too little to be worth it


class Spans(NamedTuple):
    """See `Span` in dense_state.pxd."""

    table: NDArray[np.int32]  # a row per span, node after node
    firsts: NDArray[np.int32]
    have_degrees: bool


class SortedType(NamedTuple):
    """See `NodeType` in dense_state.pxd."""

    order: Indices  # each sorted node's number in the objective; pooled nodes are left out
    degrees: NDArray[np.int64]
    degree_ranks: Indices
    n_degrees: int
    classes: NDArray[np.int32]
    is_pinned: NDArray[np.bool_]
    n_leaves: int
    n_pooled: int
    spans: Spans | None = None


class NeighbourLists(NamedTuple):
    """See `Links` in dense_state.pxd."""

    indptr: NDArray[np.int32]
    neighbours: NDArray[np.int32]
    weights: NDArray[np.int32]
    values: NDArray[np.float64]


class SortedRelation(NamedTuple):
    types: tuple[int, int]
    n_edges: int
    is_table: bool
    likelihoods: list[Likelihood]
    sides: list[NeighbourLists]
    node_rows: tuple[NDArray[np.float64], ...] = ()
    node_values: tuple[NDArray[np.float64], ...] = ()


def sort_objective(
    objective: Objective, limits: Limits, pools_isolated: bool
) -> tuple[list[SortedType], list[SortedRelation]]:
    """Leaves come first, the other nodes by degree, and one node for all the isolated last."""
    is_free = limits.classes is None and limits.pins is None
    has_values = any(relation.values for relation in objective.relations)
    has_leaves = is_free and not has_values and not objective.is_layered
    is_leaf = [(degrees == 1) & has_leaves for degrees in objective.degrees]
    # Of two leaves that share an edge, the row leads.
    for relation in objective.relations if has_leaves else ():
        rows, cols = relation.types
        leaves = np.flatnonzero(is_leaf[rows] & (np.diff(relation.matrix.indptr) > 0))
        their_cols = relation.matrix.indices[relation.matrix.indptr[leaves]]
        is_leaf[rows][leaves] = ~is_leaf[cols][their_cols]
    pools_isolated &= is_free and not any(relation.is_table for relation in objective.relations)
    linked = [np.count_nonzero(degrees) for degrees in objective.degrees]
    pools_isolated &= sum(linked) >= limits.total_low and all(np.less_equal(limits.low, linked))
    types = [
        _sort_type(objective, limits, node_type, is_leaf[node_type], pools_isolated)
        for node_type in range(len(objective.shape))
    ]
    if objective.is_layered:
        return _sort_layers(objective, types)
    return types, [_sort_relation(relation, types) for relation in objective.relations]


def _sort_type(
    objective: Objective, limits: Limits, node_type: int, is_leaf: NDArray[np.bool_], may_pool: bool
) -> SortedType:
    degrees = objective.degrees[node_type]
    classes = limits.classes[node_type] if limits.classes else np.zeros(len(degrees), np.int32)
    isolated = np.flatnonzero(degrees == 0)
    if not may_pool or len(isolated) < FEWEST_POOLED:
        isolated = isolated[:0]
    order = np.flatnonzero(degrees) if len(isolated) else np.arange(len(degrees))
    ranks = np.where(is_leaf, -1, degrees * (int(classes.max()) + 1) + classes)[order]
    order = np.append(order[np.argsort(ranks, kind="stable")], isolated[:1])
    distinct, degree_ranks = np.unique(degrees[order], return_inverse=True)
    return SortedType(
        order,
        degrees[order],
        degree_ranks,
        len(distinct) if objective.model.deg_corr else 0,
        classes[order],
        limits.pins[node_type][order] >= 0 if limits.pins else np.zeros(len(order), bool),
        int(is_leaf.sum()),
        len(isolated[1:]),
    )


def _sort_relation(relation: Relation, types: list[SortedType]) -> SortedRelation:
    rows, cols = (types[node_type].order for node_type in relation.types)
    matrix = relation.matrix
    if relation.values:  # sort the entries' places, and look everything up by them
        places = np.arange(matrix.nnz, dtype=np.int32)
        matrix = sparse.csr_array((places, matrix.indices, matrix.indptr), shape=matrix.shape)
    # Each transposition lists the neighbours in ascending order.
    by_col = matrix[rows].T.tocsr()[cols]
    sides = [_neighbour_lists(relation, lists) for lists in (by_col.T.tocsr(), by_col)]
    likelihoods = [values.likelihood() for values in relation.values]
    found = SortedRelation(relation.types, relation.n_edges, relation.is_table, likelihoods, sides)
    for values in relation.values:
        if values.node_rows:
            found = found._replace(
                node_rows=(values.node_rows[0][rows], values.node_rows[1][cols]),
                node_values=(values.node_values[0][rows], values.node_values[1][cols]),
            )
    return found


def _neighbour_lists(relation: Relation, lists: sparse.csr_array) -> NeighbourLists:
    """`lists` holds the weights or, if the relation has values, the places of its entries."""
    if not relation.values:
        return NeighbourLists(lists.indptr, lists.indices, lists.data, np.empty(0))
    columns = [one.rows[lists.data] for one in relation.values]
    values = columns[0] if len(columns) == 1 else np.hstack(columns)
    return NeighbourLists(lists.indptr, lists.indices, relation.matrix.data[lists.data], values)


def _sort_layers(
    objective: Objective, types: list[SortedType]
) -> tuple[list[SortedType], list[SortedRelation]]:
    """All layers share one set of neighbour lists, in which a node's entries lie layer by layer."""
    layers = objective.relations
    cells = [layer.matrix.tocoo() for layer in layers]
    entry_layers = np.repeat(np.arange(len(layers)), [one.nnz for one in cells])
    weights = np.concatenate([one.data for one in cells])
    values = np.empty((len(weights), 0))
    if layers[0].values:
        values = np.vstack([np.hstack([one.rows for one in layer.values]) for layer in layers])
    entry_nodes = []
    for side, nodes in enumerate(types):
        places = np.zeros(objective.shape[side], np.int32)
        places[nodes.order] = np.arange(len(nodes.order))
        parts = (
            places[layer.nodes(side)][one.col if side else one.row]
            for layer, one in zip(layers, cells, strict=True)
        )
        entry_nodes.append(np.concatenate(list(parts)))

    spanned, sides = [], []
    for side, nodes in enumerate(types):
        order = np.argsort(entry_nodes[side], kind="stable")
        owners = entry_nodes[side][order]
        indptr = np.searchsorted(owners, np.arange(len(nodes.order) + 1)).astype(np.int32)
        lists = NeighbourLists(indptr, entry_nodes[1 - side][order], weights[order], values[order])
        spanned.append(_with_spans(nodes, lists, owners, entry_layers[order], objective))
        sides.append(lists)
    return spanned, [
        SortedRelation(
            layer.types, layer.n_edges, False, [one.likelihood() for one in layer.values], sides
        )
        for layer in layers
    ]


def _with_spans(
    nodes: SortedType,
    lists: NeighbourLists,
    owners: NDArray[np.int32],
    entry_layers: Indices,
    objective: Objective,
) -> SortedType:
    starts = np.flatnonzero(np.diff(owners, prepend=-1) | np.diff(entry_layers, prepend=-1))
    layers, degrees = entry_layers[starts], np.add.reduceat(lists.weights, starts, dtype=np.int64)
    distinct, ranks = np.unique(degrees * len(objective.relations) + layers, return_inverse=True)
    table = np.column_stack([layers, starts, np.append(starts[1:], len(owners)), degrees, ranks])
    firsts = np.searchsorted(starts, lists.indptr)
    if objective.has_layer_degrees and objective.model.deg_corr:
        nodes = nodes._replace(n_degrees=len(distinct))
    spans = Spans(table.astype(np.int32), firsts.astype(np.int32), objective.has_layer_degrees)
    return nodes._replace(spans=spans)
