"""The blocks that nodes would join, and rows as mixtures of column blocks."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import softmax

from .._kernels.block_unions import upper_level_costs
from ..model.effects import Reals, entry_rows
from ..model.flat import formulas_for
from ..model.likelihoods import refusal, relation_for
from ..model.network import BipartiteNetwork, n_zeros, name_cell
from ..model.objective import Labelling, Objective, block_counts
from ..model.partition import Labels, Partition, block_matrix
from ..record.result import Result
from .chains import layout_for, new_chain
from .sums import DEGREE, BlockSums

CELLS_AT_A_TIME = 2**21  # 16 MB for each temporary array
CELLS_IN_CACHE = 2**17
MIN_SHOWN = 0.005  # a smaller probability would be shown as 0 %


def block_probabilities(result: Result, matrix: sparse.csr_array) -> Reals:
    """Each row alone joins the fit, in each row block: its weight there is exp(-length)."""
    sums = BlockSums(result.objective, result.labelling, 0)
    model, step = result.objective.model, 1 + CELLS_AT_A_TIME // sums.rows.shape[1]
    probabilities = np.empty((matrix.shape[0], len(sums.rows)))
    for start in range(0, matrix.shape[0], step):
        objective = _objective_of(matrix[start : start + step], start, result)
        alone = Partition(np.arange(objective.shape[0], dtype=np.int32), result.labelling[1])
        joining = BlockSums(objective, alone, 0, sums.degrees).rows[:-1]
        sums.formulas = formulas_for(
            model, result.objective.n_edges + int(joining[:, DEGREE].max())
        )
        costs = sums.joining_costs(joining, sums.rows)
        if result.nested:
            edges = block_matrix(objective.relations[0].matrix, alone)[:-1]
            costs += _upper_costs(result, result.hierarchy[1:], edges)
        probabilities[start : start + step] = softmax(-costs, axis=1)
    return probabilities


class MoveCosts(NamedTuple):
    """The change in length if one node of a type moved alone, for each block.

    It is infinite where the fit's constraints forbid the move. Nodes that are alike share a row.
    """

    nodes: NDArray[np.intp]  # one for each row
    rows: NDArray[np.intp]  # each node's
    batches: Iterator[tuple[slice, Reals]]  # some rows, and their costs


def move_costs(result: Result) -> Iterator[MoveCosts]:
    """Per type."""
    objective, labelling = result.objective, result.labelling
    mover, counts = new_chain(result, layout_for(result), 0), block_counts(labelling)

    def batches(
        node_type: int, nodes: NDArray[np.intp], stays: NDArray[np.bool_]
    ) -> Iterator[tuple[slice, Reals]]:
        labels, blocks = labelling[node_type], np.arange(counts[node_type])
        first_node, first_block = sum(objective.shape[:node_type]), sum(counts[:node_type])
        step = 1 + CELLS_IN_CACHE // len(blocks)
        for start in range(0, len(nodes), step):
            some = nodes[start : start + step]
            costs, held = mover.move_deltas(first_node + some, first_block + blocks), stays[some]
            costs[held] = np.where(labels[some[held], None] == blocks, 0, np.inf)
            yield slice(start, start + step), costs

    frozen = np.split(mover.state.layout.nodes.frozen > 0, np.cumsum(objective.shape))
    for node_type, (labels, stays) in enumerate(zip(labelling, frozen, strict=False)):
        if result.nested or node_type in result.held_types:
            stays = stays | (np.bincount(labels)[labels] == 1)
        nodes, rows = _distinct_nodes(objective, labelling, node_type, stays)
        yield MoveCosts(nodes, rows, batches(node_type, nodes, stays))


def _distinct_nodes(
    objective: Objective, labelling: Labelling, node_type: int, stays: NDArray[np.bool_]
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """One node for each block and profile of edges, by degree, and each node's place among those.

    In a sparse network most nodes have a few edges, and so the same profile as many others.
    """
    keys = [stays, labelling[node_type]]
    rng = np.random.default_rng(0)
    for relation in objective.relations:
        if node_type not in relation.types:
            continue
        side = relation.types.index(node_type)
        far_labels = labelling[relation.types[1 - side]]
        # Two sums of random 31-bit numbers tell profiles apart.
        codes = rng.integers(2**31, size=(far_labels.max() + 1, 2))[far_labels]
        keys += list(((relation.matrix.T if side else relation.matrix) @ codes).T)
        if relation.values:
            keys.append(np.arange(len(stays)))
    table = np.array([*keys, objective.degrees[node_type]])
    order = np.lexsort(table)
    is_new = np.append(True, np.diff(table[:, order]).any(axis=0))
    return order[is_new], (is_new.cumsum() - 1)[order.argsort()]


def conditionals(result: Result, holders: Labelling | None = None) -> list[sparse.csr_array]:
    """Per type, nodes x blocks: each node's probabilities while all others keep their blocks.

    With `holders`, the group of each block, they are added up by group. Small ones are left out.
    """
    found = []
    for node_type, moves in enumerate(move_costs(result)):
        labels = result.labelling[node_type]
        groups = np.asarray(holders[node_type] if holders else range(labels.max() + 1))
        members = sparse.identity(groups.max() + 1, format="csr")[groups]
        parts = []
        for _, costs in moves.batches:
            probabilities = softmax(-costs, axis=1) @ members
            parts.append(sparse.csr_array(np.where(probabilities < MIN_SHOWN, 0, probabilities)))
        found.append(sparse.csr_array(sparse.vstack(parts))[moves.rows])
    return found


def shares(matrix: sparse.csr_array, like: BipartiteNetwork, col_labels: Labels) -> Reals:
    """Each row's share of its absolute weight in each column block; the overall if it has none."""
    weights, known = abs(matrix).astype(np.float64), abs(like.matrix)
    np.nan_to_num(weights.data, copy=False)
    weights.eliminate_zeros()
    # In units of each row's largest weight, no sum overflows.
    weights.data /= weights.max(axis=1).toarray().ravel()[entry_rows(weights)]
    totals = (weights @ sparse.identity(col_labels.max() + 1, format="csr")[col_labels]).toarray()
    overall = np.bincount(col_labels[known.indices], known.data / known.max(), totals.shape[1])
    totals[~totals.any(axis=1)] = overall
    return totals / totals.sum(axis=1, keepdims=True)


def _upper_costs(result: Result, upper: Sequence[Labelling], edges: sparse.csr_array) -> Reals:
    """What new rows, with these edges to the column blocks, add to the levels above each block."""
    counts = block_matrix(result.objective.relations[0].matrix, Partition(*result.labelling))
    ancestors, each = np.arange(counts.shape[0]), np.arange(edges.shape[0], dtype=np.int32)
    costs, formulas = np.zeros((len(each), len(ancestors))), result.objective.formulas
    for rows, cols in upper:
        counts, ancestors = block_matrix(counts, Partition(rows, cols)), rows[ancestors]
        edges = block_matrix(edges, Partition(each, cols))
        known, cells = counts.toarray().astype(np.int64), np.outer(*map(np.bincount, (rows, cols)))
        costs += upper_level_costs(formulas, edges, known, cells)[:, ancestors]
    return costs


def _objective_of(rows: sparse.csr_array, start: int, result: Result) -> Objective:
    """New rows, coded as the fit's were, and one more row, since a network must have an edge."""
    like, likelihood = result.relations[0].network, result.relations[0].likelihood
    is_table = result.objective.relations[0].is_table
    if result.relations[0].is_table and not n_zeros(like):
        # Such a table has no code for 0, but it has one for the number next to it.
        cells = rows.toarray()
        rows = sparse.csr_array(np.where(cells == 0, np.finfo(float).tiny, cells))
    last = sparse.csr_array(([like.matrix.data[0]], ([0], [0])), shape=(1, like.shape[1]))
    names = range(start, start + rows.shape[0] + 1)
    network = BipartiteNetwork(sparse.vstack([rows, last]), names, like.col_names)
    if network.missing is not None and not is_table:
        raise ValueError(
            f"The cell {name_cell(network, network.missing, 0)} is NaN, but the fit's likelihood, "
            f"{likelihood!r}, knows no unobserved cells. Write 0 where there is no edge."
        )
    if fault := refusal(network, likelihood):
        raise ValueError(f"{fault}, which the fit's likelihood, {likelihood!r}, does not take.")
    relation = relation_for(network, likelihood, like=like)
    for values, shape in zip(relation.values, result.objective.shapes, strict=False):
        assert values.with_shape is not None
        relation = replace(relation, values=(values.with_shape(shape),))
    return Objective(network.shape, (relation,), result.objective.model)
