"""A fit's groups at one resolution: their names, edges and characteristic members."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..model.likelihoods import block_values
from ..model.objective import Labelling, block_counts
from ..model.partition import Partition, block_matrix, largest_first
from ..posterior.tree import merge_tree_of
from ..record.relation import FittedRelation
from ..record.result import Result
from ..writing.text import for_terminal

# One count for every type, a count or None per type, or counts by the types' names.
GroupCounts = int | Sequence[int | None] | Mapping[str, int | None]
Floats = NDArray[np.float64]
Nodes = NDArray[np.intp]

# The tree of merges takes seconds past this many blocks, and is then built only on request.
MAX_MERGED = 1200


class Grouping:
    """The groups of a level of the fit, or unions of its blocks if `level` is None."""

    def __init__(self, result: Result, labels: Labelling, level: int | None) -> None:
        self.result = result
        self.labels, self.level = labels, level
        self.counts = block_counts(labels)

    @property
    def title(self) -> str:
        if self.level is None:
            return f"merged to {max(self.counts)}"
        return f"level {self.level}" if len(self.result.levels) > 1 else "blocks"

    @property
    def note(self) -> str:
        """For the end of a label. A flat fit's own blocks need none."""
        return f", {self.title}" if self.level is None or len(self.result.levels) > 1 else ""

    def name(self, node_type: int, label: int) -> str:
        if self.result.type_names is None:
            return f"{'RC'[node_type]}{label}"
        return f"{self.result.titles[node_type]} {label}"

    def groups_of(self, node_types: Sequence[int]) -> list[tuple[int, int]]:
        return [(one, label) for one in node_types for label in range(self.counts[one])]

    def degrees(self, node_type: int) -> NDArray[np.int64]:
        return np.bincount(self.labels[node_type], self.result.degrees[node_type]).astype(np.int64)

    def partition(self, relation: FittedRelation) -> Partition:
        return Partition(*(self.labels[node_type] for node_type in relation.types))

    def edge_counts(self, relation: FittedRelation) -> sparse.csr_array:
        return block_matrix(relation.edges, self.partition(relation)).sorted_indices()

    def typical_weights(self, relation: FittedRelation) -> Floats:
        """For each pair of groups; NaN where there is no weight."""
        return block_values(
            relation.matrix, relation.missing, self.partition(relation), relation.likelihood
        )

    def excess(self, relation: FittedRelation, unit: float) -> Floats:
        """A table's mean in each pair of groups less its overall mean, in multiples of `unit`."""
        overall = np.sum(relation.matrix.data / unit) / relation.size
        return self.typical_weights(relation) / unit - overall

    def contrast(self, relation: FittedRelation, side: int) -> Floats:
        """A table's mean in each pair of groups less that over one side, in its largest value."""
        means = self.typical_weights(relation) / largest_weight(relation)
        sizes = np.expand_dims(np.bincount(self.labels[relation.types[side]]), 1 - side)
        sizes = np.where(np.isnan(means), 0, sizes)
        totals = np.nansum(means * sizes, axis=side, keepdims=True)
        return means - totals / np.maximum(sizes.sum(axis=side, keepdims=True), 1)

    def margins(self, relation: FittedRelation) -> tuple[Floats, Floats]:
        """Their outer product is the edges that each pair of groups would have by degrees alone.

        As in the model, a degree is over all of a type's relations.
        """
        rows, cols = (self._edge_shares[node_type] for node_type in relation.types)
        return rows * relation.edges.data.sum(dtype=np.int64), cols

    @cached_property
    def _edge_shares(self) -> list[Floats]:
        totals = [np.zeros(count) for count in self.counts]
        for relation in self.result.relations:
            edges = self.edge_counts(relation)
            for node_type, axis in zip(relation.types, (1, 0), strict=True):
                totals[node_type] += np.ravel(edges.sum(axis=axis))
        return [one / one.sum() if one.any() else np.full(len(one), 1 / len(one)) for one in totals]

    @cached_property
    def members(self) -> list[list[Nodes]]:
        """Per type and group, the nodes: most characteristic first, then by falling degree."""
        members = []
        for node_type, labels in enumerate(self.labels):
            evidence = sum(self._evidence(*place) for place in self.result.relations_of(node_type))
            ranked = np.lexsort((-self.result.degrees[node_type], -np.round(evidence, 9), labels))
            members.append(np.split(ranked, np.cumsum(np.bincount(labels))[:-1]))
        return members

    def member_names(self, node_type: int, label: int, most: int) -> list[str]:
        names = self.result.node_names[node_type]
        return [for_terminal(names[node]) for node in self.members[node_type][label][:most]]

    def _evidence(self, relation: FittedRelation, side: int) -> Floats:
        """How much better each node's group explains its links than the whole network does.

        A hub that links everywhere scores below zero, however many edges it has.
        """
        cells = (relation.matrix if relation.is_table else relation.edges).tocoo()
        blocks = self.partition(relation)
        rows, cols = blocks.rows[cells.row], blocks.cols[cells.col]
        if relation.is_table:
            contrasts = np.nan_to_num(self.contrast(relation, side))
            scores = cells.data / largest_weight(relation) * contrasts[rows, cols]
        else:
            down, across = self.margins(relation)
            lift = np.ravel(self.edge_counts(relation)[rows, cols]) / (down[rows] * across[cols])
            scores = cells.data * np.log(lift)
        nodes = cells.col if side else cells.row
        return np.bincount(nodes, scores, cells.shape[side]).astype(float)


def largest_weight(relation: FittedRelation) -> float:
    """Sums and products are taken in multiples of this, so that they cannot overflow."""
    return float(np.abs(relation.matrix.data).max(initial=0)) or 1.0


def grouping(
    result: Result, level: int | None = None, n_groups: GroupCounts | None = None
) -> Grouping:
    """What the arguments `level` and `n_groups` ask for: the fit's own blocks if neither."""
    levels = result.levels
    if n_groups is not None:
        if level is not None:
            raise ValueError("Give a level or a number of groups, not both.")
        return merged(result, _limits(result, n_groups))
    level = 0 if level is None else level
    if not _is_whole(level) or not -len(levels) <= level < len(levels):
        has = f"levels 0 to {len(levels) - 1}" if levels[1:] else "only level 0, as it is flat"
        raise ValueError(
            f"There is no level {level!r}: the fit has {has}. "
            "A number of groups gives a coarser view of any fit."
        )
    return Grouping(result, levels[level], level % len(levels))


def merged(result: Result, limits: Sequence[int | None]) -> Grouping:
    """At most so many groups of each type, as `coarsen` makes them."""
    base = grouping(result)
    counts = [
        None if most is None else min(most, count)
        for most, count in zip(limits, base.counts, strict=True)
    ]
    if tuple(counts) == tuple(base.counts):
        return base
    tree = merge_tree_of(result)
    cut = tree.cut(dict(zip(tree.suggested, counts, strict=True)))
    return Grouping(result, tuple(map(largest_first, cut)), None)


def overview(result: Result, most: int) -> Grouping:
    """At most so many groups of each type: a level with two thirds of that, else unions.

    Where merging would be slow, it is the level that comes nearest, which may have more.
    """
    largest = np.array([max(block_counts(labels)) for labels in result.levels])
    if largest[0] <= most:
        return grouping(result)
    if (near := np.flatnonzero((largest <= most) & (3 * largest >= 2 * most))).size:
        return grouping(result, int(near[0]))
    # A hierarchy has levels to fall back on, so it waits less long for a tree.
    if largest[0] <= (MAX_MERGED // 2 if len(result.levels) > 2 else MAX_MERGED):
        return merged(result, [most] * len(result.node_types))
    return grouping(result, int(np.abs(np.log(largest[largest > 1] / most)).argmin()))


def with_coarser(bottom: Grouping, most: int) -> list[Grouping]:
    """A grouping and ever coarser ones, each of which holds the last one's groups whole.

    These are a hierarchy's levels but the top. Other groupings get unions, down to `most` groups.
    """
    result, depth = bottom.result, len(bottom.result.levels)
    if bottom.level is not None and depth > 2:
        return [bottom, *(grouping(result, level) for level in range(bottom.level + 1, depth - 1))]
    limits, most = [], max(most, 2)
    while 2 * most <= max(bottom.counts) <= MAX_MERGED:
        limits.append(most)
        most *= 6  # as in a hierarchy, a group then holds a handful of finer ones
    return [bottom] + [
        merged(result, [min(most, count) for count in bottom.counts]) for most in reversed(limits)
    ]


def _limits(result: Result, n_groups: Any) -> list[int | None]:
    if isinstance(n_groups, Mapping):
        by_type = {result.type_index(side): count for side, count in n_groups.items()}
        limits = [by_type.get(node_type) for node_type in result.node_types]
    elif isinstance(n_groups, tuple | list):
        limits = list(n_groups)
    else:
        limits = [n_groups] * len(result.node_types)
    if len(limits) != len(result.node_types) or not all(
        most is None or (_is_whole(most) and most > 0) for most in limits
    ):
        raise ValueError(
            "The number of groups must be a whole number from 1, or one for each of "
            f"{', '.join(result.titles)}, not {n_groups!r}."
        )
    return limits


def _is_whole(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)
