"""The statistics of one type's blocks, as rows that add up when blocks unite."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._kernels.block_unions import count_costs, value_costs
from .._kernels.formulas import Formulas
from .._kernels.likelihood import Likelihood
from ..model.effects import Reals
from ..model.objective import (
    Labelling,
    Objective,
    Relation,
    Values,
    block_counts,
    entry_pairs,
    pair_stats,
)
from .merges import Merges, cut_weights, with_unions

SIZE, DEGREE = 0, 1  # the first two columns


class _Partners:
    """The blocks of the type at the other end of a relation.

    If that type has a merge tree, every node of the tree is a partner. A cost is then a mean over
    the tree's cuts, in which the cut into k > 1 groups has weight 1 / k.
    """

    def __init__(
        self, relation: Relation, labelling: Labelling, node_type: int, trees: Sequence[Merges]
    ) -> None:
        (other,) = set(relation.types) - {node_type}
        self.relation, self._labelling = relation, labelling
        self._axis = relation.types.index(other)
        self.sizes = np.bincount(labelling[other]).astype(np.int64)
        self.weights, self._merges = np.ones(len(self.sizes)), None
        if other < len(trees) and len(self.sizes) > 2:
            self._merges = merges = trees[other]
            self.sizes, weights = with_unions(self.sizes, merges), cut_weights(merges)
            weights[-1] = 0
            self.weights = weights * self.sizes[-1] / (weights @ self.sizes)

    def pairs(self, values: Values | None = None) -> Reals:
        """`pair_sums`, as own blocks x partners."""
        pairs = pair_sums(self.relation, self._labelling, values).swapaxes(0, self._axis)
        return (pairs if self._merges is None else with_unions(pairs, self._merges)).swapaxes(0, 1)


class _ValueColumns(NamedTuple):
    """Where the rows keep one likelihood's statistics."""

    likelihood: Likelihood
    columns: slice
    partners: _Partners
    n_linked: int

    def pairs(self, rows: Reals) -> Reals:
        shape = len(rows), len(self.partners.sizes), 1 + self.likelihood.n_stats
        return rows[:, self.columns].reshape(shape)


class BlockSums:
    """A row per block: size, degree, nodes of each degree, edges to each partner, and values.

    `degrees` lists the node degrees that get a column, sorted; one more column counts all others.
    `trees` are the merge trees that are already known, which are those of the first types.
    """

    def __init__(
        self,
        objective: Objective,
        labelling: Labelling,
        node_type: int,
        degrees: NDArray[np.int64] | None = None,
        trees: Sequence[Merges] = (),
    ) -> None:
        labels, own, counts = (
            labelling[node_type],
            objective.degrees[node_type],
            block_counts(labelling),
        )
        by_layer = objective.has_layer_degrees and objective.model.deg_corr
        if by_layer:  # pooled degrees would unite the blocks that are absent from the same layers
            own = np.zeros_like(own)
        self.degrees = np.unique(own) if degrees is None else degrees
        parts: list[NDArray[Any]] = [
            np.column_stack([np.bincount(labels), np.bincount(labels, own)])
        ]
        if objective.model.deg_corr:
            width = len(self.degrees) + 1
            columns = np.where(
                np.isin(own, self.degrees), self.degrees.searchsorted(own), width - 1
            )
            places = labels.astype(np.int64) * width + columns
            parts.append(
                np.bincount(places, minlength=counts[node_type] * width).reshape(-1, width)
            )
        n_plain = sum(part.shape[1] for part in parts)
        for layer in objective.relations if by_layer else ():
            present = labels[layer.nodes(node_type)]
            parts.append(np.bincount(present, layer.degrees(node_type), counts[node_type])[:, None])
        self.n_own = sum(part.shape[1] for part in parts)  # the columns that involve no other type
        touching = [
            _Partners(relation, labelling, node_type, trees)
            for relation in objective.relations
            if node_type in relation.types
        ]
        counted = [partners for partners in touching if not partners.relation.is_table]
        parts += [partners.pairs()[:, :, 0] for partners in counted]
        self.weights = np.concatenate([np.ones(self.n_own), *(one.weights for one in counted)])
        self.weights[n_plain : self.n_own] = -1  # a block's degree costs the opposite of a cell
        start, self.valued = len(self.weights), []
        for partners in touching:
            for values in partners.relation.values:
                pairs = partners.pairs(values)
                parts.append(pairs.reshape(counts[node_type], -1))
                place = slice(start, start + pairs[0].size)
                start = place.stop
                n_linked = round(np.count_nonzero(pairs[:, :, 0], axis=0) @ partners.weights)
                self.valued.append(_ValueColumns(values.likelihood(), place, partners, n_linked))
        self.rows: Reals = np.hstack(parts).astype(np.float64, order="C", copy=False)
        self.formulas: Formulas = objective.formulas

    def joining_costs(
        self, joining: Reals, rows: Reals, among: NDArray[np.intp] | None = None
    ) -> Reals:
        """What each of `joining` adds to the description length in each of `rows`.

        `among` picks some of the rows. Terms that depend on the block counts alone are left out.
        """
        width, among = len(self.weights), np.arange(len(rows)) if among is None else among
        costs = count_costs(self.formulas, joining[:, :width], rows[:, :width], among, self.weights)
        for one in self.valued:
            sides = one.pairs(joining), joining[:, SIZE], one.pairs(rows), rows[:, SIZE], among
            costs += value_costs(
                one.likelihood, *sides, one.partners.sizes, one.partners.weights, one.n_linked
            )
        return costs

    def costs(self, rows: Reals) -> Reals:
        return self.joining_costs(rows, np.zeros((1, rows.shape[1])))[:, 0]

    def own_costs(self, rows: Reals) -> Reals:
        """The cost of the first `n_own` columns alone."""
        empty = np.zeros((1, self.n_own))
        return count_costs(self.formulas, rows, empty, np.arange(1), self.weights[: self.n_own])[
            :, 0
        ]


def pair_sums(relation: Relation, labelling: Labelling, values: Values | None = None) -> Reals:
    """Per pair of blocks: the edges, and then the statistics of `values`."""
    blocks, shape = relation.matrix_labels(labelling), relation.partition(labelling).n_blocks
    pairs = entry_pairs(relation.matrix, blocks, shape[1])
    sums: list[Any] = [np.bincount(pairs, relation.matrix.data, math.prod(shape))]
    if values is not None:
        sums.append(pair_stats(relation, values, pairs, blocks, math.prod(shape)))
    return np.column_stack(sums).astype(np.float64, copy=False).reshape(*shape, -1)
