"""The description length at all cuts of the merge trees, without scoring each partition."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from .._kernels import block_unions as kernels
from ..model.effects import Reals
from ..model.objective import Counts, Labelling, Objective, Relation, block_counts
from .merges import Merges, along_cuts, branches, with_unions
from .sums import BlockSums, pair_sums


class CutLengths:
    """The length as a sum: a term for each type at its count, and for each relation at its two."""

    def __init__(
        self,
        objective: Objective,
        labelling: Labelling,
        sums: Sequence[BlockSums],
        merges: Sequence[Merges],
    ) -> None:
        self._finest = block_counts(labelling)
        self._of_types = list(map(_type_term, objective.shape, sums, merges))
        self._of_relations = [
            (relation.types, _relation_term(objective, relation, labelling, merges))
            for relation in objective.relations
        ]
        self._constant = 0.0  # for the call on the next line
        self._constant = objective.terms(labelling).total - self.at(self._finest)

    def at(self, counts: Counts) -> float:
        total = sum(term[count - 1] for term, count in zip(self._of_types, counts, strict=True))
        total += sum(term[counts[a] - 1, counts[b] - 1] for (a, b), term in self._of_relations)
        return float(self._constant + total)

    def suited(self, fixed: dict[int, int], fewest: Counts) -> Counts:
        """Complete the counts, by giving each other type its shortest from `fewest` up, in turn."""
        counts = [fixed.get(node_type, finest) for node_type, finest in enumerate(self._finest)]
        for _ in range(sum(self._finest)):
            before = counts.copy()
            for node_type in sorted(set(range(len(counts))) - fixed.keys()):
                lengths = self._of_types[node_type].copy()
                for (a, b), term in self._of_relations:
                    if node_type == a:
                        lengths += term[:, counts[b] - 1]
                    elif node_type == b:
                        lengths += term[counts[a] - 1]
                lengths[: fewest[node_type] - 1] = np.inf
                counts[node_type] = int(lengths.argmin()) + 1
            if counts == before:
                break
        return tuple(counts)


def _type_term(n_nodes: int, sums: BlockSums, merges: Merges) -> Reals:
    costs = sums.own_costs(with_unions(sums.rows[:, : sums.n_own], merges))
    priors = kernels.side_priors(sums.formulas, n_nodes, len(sums.rows))
    return along_cuts(costs, branches(merges)) + priors


def _relation_term(
    objective: Objective, relation: Relation, labelling: Labelling, merges: Sequence[Merges]
) -> Reals:
    row_merges, col_merges = (merges[node_type] for node_type in relation.types)
    row_sizes, col_sizes = (np.bincount(labelling[node_type]) for node_type in relation.types)
    partner_sizes = with_unions(col_sizes, col_merges).astype(np.int64)
    col_branches = branches(col_merges)

    def summed(pairs: Reals, cost: Callable[[Reals, NDArray[np.int64]], Reals]) -> Reals:
        """The total cost of the pairs of groups, at all counts of row and of column groups."""
        by_row = with_unions(pairs.swapaxes(0, 1), col_merges).swapaxes(0, 1).copy()
        sizes = row_sizes.copy()

        def profile(row: int) -> Reals:
            """The cost of one row group, at each count of column groups."""
            return along_cuts(cost(by_row[row], sizes[row] * partner_sizes), col_branches)

        profiles = np.array([profile(row) for row in range(len(sizes))])
        totals = [profiles.sum(axis=0)]
        for kept, gone in row_merges.tolist():
            by_row[kept] += by_row[gone]
            sizes[kept] += sizes[gone]
            union = profile(kept)
            totals.append(totals[-1] + union - profiles[kept] - profiles[gone])
            profiles[kept] = union
        return np.array(totals[::-1])

    formulas, term = objective.formulas, np.zeros((len(row_sizes), len(col_sizes)))
    edges = pair_sums(relation, labelling)
    if not relation.is_table:
        term += kernels.edge_priors(formulas, len(row_sizes), len(col_sizes), relation.n_edges)
        term += summed(edges, lambda pairs, _: kernels.cell_costs(formulas, pairs[:, 0]))
    for values in relation.values:
        likelihood = values.likelihood()
        stats = pair_sums(relation, labelling, values)
        term += summed(stats, partial(kernels.pair_costs, likelihood))
        n_linked = summed(edges, lambda pairs, _: (pairs[:, 0] > 0).astype(np.float64))
        linked = kernels.linked_costs(likelihood, n_linked.astype(np.int64).ravel())
        term += linked.reshape(term.shape)
    return term
