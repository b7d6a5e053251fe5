"""A fit's groups at one resolution: their names, edges and characteristic members."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..evidence.of_result import best_split_of, verdict_of
from ..model.encoding import MAX_CATEGORIES
from ..model.likelihoods import LIKELIHOODS
from ..model.network import pattern
from ..model.objective import Labelling, block_counts
from ..model.partition import Partition, block_matrix, largest_first
from ..posterior.tree import merge_tree_of
from ..record.relation import FittedRelation
from ..record.result import Result
from ..search.limits import make_limits
from ..writing.text import for_terminal

# One count for every type, a count or None per type, or counts by the types' names.
GroupCounts = int | Sequence[int | None] | Mapping[str, int | None]
Floats = NDArray[np.float64]
Nodes = NDArray[np.intp]

# The tree of merges takes seconds past this many blocks, and is then built only on request.
MAX_MERGED = 1200
MAX_AT_A_GLANCE = 20  # groups of all types; at two lines each they fill a summary
MAX_AS_ASKED = 60  # a count that the user set is listed whole up to this, a few screens


class Grouping:
    """The groups of a level of the fit, or unions of its blocks if `level` is None."""

    def __init__(self, result: Result, labels: Labelling, level: int | None) -> None:
        self.result = result
        self.labels, self.level = labels, level
        self.counts = block_counts(labels)
        self._edge_counts: dict[FittedRelation, sparse.csr_array] = {}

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
        """The group's one name, which no other group of the fit has at any resolution.

        A block is R3 or C3, or "plant 3" in a multipartite fit. At level 2 a group is L2R3 or
        "plant L2.3". Among the 9 groups that merging leaves of a type it is M9R3 or "plant M9.3".
        In a best split that is shown in place of the fit's blocks it is SR3 or "plant S.3".
        """
        prefix = self.result.name_prefix + self._prefixes[node_type]
        if self.result.is_multipartite:
            number = f"{prefix}.{label}" if prefix else label
            return f"{self.result.titles[node_type]} {number}"
        return f"{prefix}{'RC'[node_type]}{label}"

    def names(self, node_type: int) -> list[str]:
        return [self.name(node_type, label) for label in range(self.counts[node_type])]

    def phrase(self, node_type: int, label: int) -> str:
        """The name for a sentence, after what the data call the type: "plant C3"."""
        if self.result.is_multipartite or self.result.type_names is None:
            return self.name(node_type, label)
        return f"{self.result.titles[node_type]} {self.name(node_type, label)}"

    @cached_property
    def _prefixes(self) -> list[str]:
        if self.level is not None:
            return [f"L{self.level}" if self.level else ""] * len(self.counts)
        # Each type has one tree of merges, so the count alone tells its groups.
        pairs = zip(self.counts, block_counts(self.result.labelling), strict=True)
        return [f"M{count}" if count < n_blocks else "" for count, n_blocks in pairs]

    def groups_of(self, node_types: Sequence[int]) -> list[tuple[int, int]]:
        return [(one, label) for one in node_types for label in range(self.counts[one])]

    def degrees(self, node_type: int) -> NDArray[np.int64]:
        return np.bincount(self.labels[node_type], self.result.degrees[node_type]).astype(np.int64)

    def partition(self, relation: FittedRelation) -> Partition:
        return Partition(*(self.labels[node_type] for node_type in relation.types))

    def edge_counts(self, relation: FittedRelation) -> sparse.csr_array:
        if relation not in self._edge_counts:
            counts = block_matrix(relation.edges, self.partition(relation))
            self._edge_counts[relation] = counts.sorted_indices()
        return self._edge_counts[relation]

    def category_counts(self, relation: FittedRelation) -> Floats:
        """Row groups x column groups x `categories`: the number of cells with that value."""
        values, blocks = categories(relation), self.partition(relation)
        cells = relation.cells
        shape = (*blocks.n_blocks, len(values))
        places = blocks.rows[cells.row], blocks.cols[cells.col], np.searchsorted(values, cells.data)
        counts = np.bincount(np.ravel_multi_index(places, shape), minlength=np.prod(shape))
        counts = counts.reshape(shape)
        if 0 in values:  # the matrix stores no zeros
            observed = np.outer(*map(np.bincount, blocks))
            if relation.missing is not None:
                observed -= block_matrix(pattern(relation.missing), blocks).toarray()
            counts[..., np.searchsorted(values, 0)] = observed - counts.sum(axis=2)
        return counts.astype(float)

    def typical_weights(self, relation: FittedRelation) -> Floats:
        """For each pair of groups; NaN where there is no weight."""
        return relation.block_values(self.partition(relation))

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
        names = self.result.shown_names[node_type]
        return [for_terminal(names[node]) for node in self.members[node_type][label][:most]]

    def _evidence(self, relation: FittedRelation, side: int) -> Floats:
        """How much better each node's group explains its links than the whole network does.

        A hub that links everywhere scores below zero, however many edges it has.
        """
        cells = (relation.matrix if relation.is_table else relation.edges).tocoo()
        blocks = self.partition(relation)
        rows, cols = blocks.rows[cells.row], blocks.cols[cells.col]
        if relation.is_table and len(values := categories(relation)):
            counts = self.category_counts(relation) + 0.5  # so that an unseen answer is no -inf
            pooled = counts.sum(axis=side, keepdims=True)
            lift = np.log(counts / counts.sum(2, keepdims=True) / pooled * pooled.sum(2)[..., None])
            if 0 in values:  # count from a node that answers 0 everywhere, as the matrix does
                lift -= lift[..., [np.searchsorted(values, 0)]]
            scores = lift[rows, cols, np.searchsorted(values, cells.data)]
        elif relation.is_table:
            contrasts = np.nan_to_num(self.contrast(relation, side))
            scores = cells.data / largest_weight(relation) * contrasts[rows, cols]
        else:
            down, across = self.margins(relation)
            lift = np.ravel(self.edge_counts(relation)[rows, cols]) / (down[rows] * across[cols])
            scores = cells.data * np.log(lift)
        nodes = cells.col if side else cells.row
        return np.bincount(nodes, scores, cells.shape[side]).astype(float)


def group_names(result: Result, node_type: int, level: int = 0) -> list[str]:
    """The names of a type's groups at a level, by their numbers. See `Grouping.name`."""
    return grouping(result, level).names(node_type)


def categories(relation: FittedRelation) -> Floats:
    """The distinct values in rising order, if they are few and the model takes them as labels."""
    if not LIKELIHOODS[relation.likelihood].is_categorical:
        return np.empty(0)
    values = np.unique(relation.cells.data).astype(float)
    if len(values) > MAX_CATEGORIES:  # the model has then cut a scale into bins
        return np.empty(0)
    has_zeros = relation.is_table and relation.size > relation.matrix.nnz
    return np.union1d(values, [0]) if has_zeros else values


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
        has = f"levels 0 to {len(levels) - 1}" if len(levels) > 1 else "only level 0, as it is flat"
        raise ValueError(
            f"There is no level {level!r}: the fit has {has}. "
            "A number of groups gives a coarser view of any fit."
        )
    return result.derived(_at_level, level % len(levels))


def merged(result: Result, limits: Sequence[int | None]) -> Grouping:
    """At most so many groups of each type, as `coarsen` makes them, or as few as pins allow."""
    base = grouping(result)
    fewest = make_limits(result.objective.shape, pins=result.constraints.pin_labels).low
    counts = tuple(
        None if most is None else min(max(most, low), count)
        for most, low, count in zip(limits, fewest, base.counts, strict=True)
    )
    return base if counts == base.counts else result.derived(_cut, counts)


def asked_counts(result: Result) -> dict[int, int]:
    """By type, the numbers of blocks that the user set."""
    counts = result.constraints.n_blocks or ()
    return {node_type: count for node_type, count in enumerate(counts) if count is not None}


def overview(result: Result, level: int | None = None, n_groups: Any = None) -> Grouping:
    """The groups that the summary lists and the exports name: those asked for, or else a few.

    They are one of the groupings in `with_coarser`, so the plots and the report have them too.
    """
    if level is not None or n_groups is not None:
        return grouping(result, level, n_groups)
    result = split_to_show(result) or result
    shown, asked = grouping(result), asked_counts(result)
    if sum(shown.counts) <= MAX_AT_A_GLANCE:
        return shown
    has_levels = len(result.levels) > 2
    if asked and (has_levels or max(asked.values()) > MAX_AS_ASKED):
        return shown
    tiers = list(with_coarser(shown))
    if not has_levels:
        return tiers[-1]
    return min(tiers, key=lambda tier: abs(np.log(max(tier.counts) / _few(result))))


def split_to_show(result: Result) -> Result | None:
    """Slight structure is shown by its best split, unless the user has chosen the blocks."""
    # The counts are checked first, since the verdict takes time.
    if result.held_types or min(block_counts(result.labelling)) > 1:
        return None
    return result.derived(_named_split) if verdict_of(result).case == "slight" else None


def with_coarser(bottom: Grouping) -> Iterator[Grouping]:
    """A grouping and ever coarser ones, each of which holds the last one's groups whole.

    These are a hierarchy's levels but the top. Other groupings get unions, down to a few groups.
    """
    yield bottom
    result, depth, counts = bottom.result, len(bottom.result.levels), bottom.counts
    if bottom.level is not None and depth > 2:
        yield from (grouping(result, level) for level in range(bottom.level + 1, depth - 1))
        return
    if sum(counts) <= MAX_AT_A_GLANCE or max(counts) > MAX_MERGED:
        return
    asked = result.node_types if bottom.level is None else asked_counts(result)
    kept = {one for one in asked if counts[one] <= MAX_AS_ASKED}
    limits = [_few(result)]
    # As in a hierarchy, a group holds about six finer ones, and no fewer than two.
    while 2 * (6 * limits[0]) <= max(counts):
        limits.insert(0, 6 * limits[0])
    for most in limits:
        tier = merged(result, [n if at in kept else min(n, most) for at, n in enumerate(counts)])
        if tier.counts != counts:
            yield tier
        counts = tier.counts


def _named_split(result: Result) -> Result | None:
    split = best_split_of(result)
    return split and replace(split, name_prefix="S")


def _few(result: Result) -> int:
    """Groups of each type for an overview: for two types, as many as plots have colours."""
    return max(18 // len(result.node_types), 2)


def _at_level(result: Result, level: int) -> Grouping:
    return Grouping(result, result.levels[level], level)


def _cut(result: Result, counts: tuple[int | None, ...]) -> Grouping:
    cut = merge_tree_of(result).cut(dict(zip(result.keys, counts, strict=True)))
    return Grouping(result, tuple(map(largest_first, cut)), None)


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
