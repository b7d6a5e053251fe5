"""Any fit laid out on two sides, which is how most pictures draw it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..model.hierarchy import parents
from ..model.partition import Labels
from ..record.relation import FittedRelation
from ..record.result import Result
from ..results.groups import (
    Floats,
    GroupCounts,
    Grouping,
    categories,
    grouping,
    largest_weight,
    with_coarser,
)
from ._colours import PALETTE
from ._lettering import Lettering
from ._order import Order, block_order

RelationName = tuple[str, str]

EXTREME = 1e100  # matplotlib overflows on weights far above this, or far below its inverse


class Side:
    """One or more node types, end to end. Nodes and groups are numbered across them."""

    def __init__(self, tiers: Sequence[Grouping], node_types: Sequence[int]) -> None:
        self.tiers, self.node_types, self.result = tiers, node_types, tiers[0].result
        self.degrees = np.concatenate([self.result.degrees[node_type] for node_type in node_types])
        self.n_nodes = len(self.degrees)
        self.groups = [tier.groups_of(node_types) for tier in tiers]
        self.labels = [self._joined(tier) for tier in tiers]
        self.ancestors = [parents(self.labels[0], labels) for labels in self.labels]
        self.type_of_group = np.searchsorted(node_types, [one for one, _ in self.groups[0]])
        self.sizes = np.bincount(self.labels[0])

    @cached_property
    def node_names(self) -> list[Any]:
        return [name for one in self.node_types for name in self.result.shown_names[one]]

    def group_name(self, group: int, tier: int = 0) -> str:
        return self.tiers[tier].name(*self.groups[tier][group])

    def caption(self, group: int, letters: Lettering, width: int, tier: int = 0) -> str:
        return caption(self.tiers[tier], *self.groups[tier][group], letters, width)

    def nodes_in(self, order: Order) -> Order:
        """The nodes, by groups in that order and then by falling degree."""
        return np.lexsort((-self.degrees, np.argsort(order)[self.labels[0]]))

    def _joined(self, tier: Grouping) -> Labels:
        firsts = np.cumsum([0, *(tier.counts[node_type] for node_type in self.node_types)])
        parts = [tier.labels[one] + firsts[at] for at, one in enumerate(self.node_types)]
        return np.concatenate(list(parts)).astype(np.int32)


class Layout:
    """The relations as one matrix, whose rows are the types with more relations."""

    def __init__(self, shown: Grouping, relation: RelationName | None = None) -> None:
        self.shown, self.result = shown, shown.result
        self.tiers = list(with_coarser(shown))  # the groups shown, then ever coarser
        self.relations = _chosen(self.result, relation)
        uses = Counter(node_type for one in self.relations for node_type in one.types)
        # Per relation, the type that runs down and the type that runs across.
        self.pairs = [list(one.types) for one in self.relations]
        if len(self.pairs) > 1:
            self.pairs = [sorted(pair, key=lambda at: (-uses[at], at)) for pair in self.pairs]
        self.sides = [Side(self.tiers, sorted({*some})) for some in zip(*self.pairs, strict=True)]
        self.shape = (self.sides[0].n_nodes, self.sides[1].n_nodes)
        self.is_table = all(one.is_table for one in self.relations)
        self.has_values = any(one.has_values for one in self.relations)
        self.unit = "links" if all(one.has_values for one in self.relations) else "edges"
        largest = max(map(largest_weight, self.relations))
        self.magnitude = 1.0 if 1 / EXTREME < largest < EXTREME else largest

    @cached_property
    def answers(self) -> Floats:
        """All values in rising order if every relation `has_answers`, and otherwise none."""
        if not all(map(has_answers, self.relations)):
            return np.empty(0)
        return np.unique(np.concatenate([categories(one) for one in self.relations]))

    def drawable(self, weights: Floats) -> Floats:
        """In multiples of `magnitude`. A weight too small for those stays apart from zero."""
        return np.sign(weights) * np.maximum(np.abs(weights) / self.magnitude, EXTREME**-2)

    def label(self, what: str) -> str:
        return what if self.magnitude == 1 else f"{what} / {self.magnitude:.3g}"

    def by_node(self, cells: Callable[[FittedRelation], Any]) -> sparse.csr_array:
        """A sparse matrix of each relation, or None for an empty one, joined into one."""
        sizes = [len(names) for names in self.result.node_names]
        parts = self._grid(cells, sizes, lambda shape: sparse.csr_array(shape, dtype=np.int8))
        return sparse.csr_array(parts[0][0] if len(self.relations) == 1 else sparse.bmat(parts))

    def by_group(self, cells: Callable[[FittedRelation], Floats | None]) -> Floats:
        """A table of each relation's pairs of groups, joined into one; NaN between the others."""
        parts = self._grid(cells, self.shown.counts, lambda shape: np.full(shape, np.nan))
        return np.block(parts).astype(np.float64)

    def drawn_weights(self) -> sparse.csr_array:
        cells = self.by_node(lambda relation: relation.shown_weights).astype(np.float64)
        cells.data = self.drawable(cells.data)
        return cells

    @cached_property
    def missing(self) -> sparse.csr_array:
        return self.by_node(lambda relation: relation.missing)

    @cached_property
    def edge_counts(self) -> Floats:
        return np.nan_to_num(self.by_group(lambda one: self.shown.edge_counts(one).toarray()))

    @cached_property
    def orders(self) -> tuple[Order, Order]:
        """Each side's groups in the order of drawing."""
        affinity = np.nan_to_num(self.by_group(self._affinity))
        return block_order(affinity, [[*side.ancestors, side.type_of_group] for side in self.sides])

    @cached_property
    def titles(self) -> list[str]:
        """Each side's types, in the order of drawing."""
        drawn = (
            dict.fromkeys(side.groups[0][group][0] for group in order)
            for side, order in zip(self.sides, self.orders, strict=True)
        )
        return [", ".join(self.result.titles[one] for one in types) for types in drawn]

    @cached_property
    def nodes(self) -> list[Order]:
        return [side.nodes_in(order) for side, order in zip(self.sides, self.orders, strict=True)]

    def colours(self, most: int) -> tuple[Floats, Floats]:
        """Per side and group, by the finest tier with at most so many row groups.

        A column group takes the colour of the row groups that it is most drawn to.
        """
        rows = self.sides[0]
        split = [ancestor for ancestor in rows.ancestors if ancestor.max() > 0] or rows.ancestors
        ancestor = next((one for one in split if one.max() < most), split[-1])
        ranks = np.empty(len(ancestor), np.intp)
        ranks[self.orders[0]] = np.cumsum(np.diff(ancestor[self.orders[0]], prepend=-1) != 0) - 1
        affinity = np.zeros((ranks.max() + 1, len(self.orders[1])))
        np.add.at(affinity, ranks, np.nan_to_num(self.by_group(self._affinity)))
        drawn_to = np.argmax(affinity / np.sqrt(affinity.sum(axis=1, keepdims=True) + 1), axis=0)
        return PALETTE[ranks % len(PALETTE)], PALETTE[drawn_to % len(PALETTE)]

    def _affinity(self, relation: FittedRelation) -> Floats:
        if not relation.is_table:
            return self.shown.edge_counts(relation).toarray()
        means = np.nan_to_num(self.shown.excess(relation, largest_weight(relation)))
        return (means - means.min()) / (np.ptp(means) or 1) * 100  # in the range of edge counts

    def _grid(self, cells: Callable[..., Any], sizes: Sequence[int], empty: Any) -> list[list[Any]]:
        rows, cols = (side.node_types for side in self.sides)
        parts = [[empty((sizes[row], sizes[col])) for col in cols] for row in rows]
        for relation, (row, col) in zip(self.relations, self.pairs, strict=True):
            if (part := cells(relation)) is not None:
                is_turned = row != relation.types[0]
                parts[rows.index(row)][cols.index(col)] = part.T if is_turned else part
        return parts


def has_answers(relation: FittedRelation) -> bool:
    """Whether a mean would blur its values. That of 0 and 1 is a share, and does not."""
    return not {0, 1}.issuperset(categories(relation))


def asked_or_overview(
    result: Result, level: int | None, n_groups: GroupCounts | None, most: int
) -> Grouping:
    """For pictures that name each group, and so have room for only so many unless told."""
    shown = grouping(result, level, n_groups)
    if level is not None or n_groups is not None:
        return shown
    for tier in with_coarser(shown):
        if max(tier.counts) <= most:
            break
    return tier


def caption(shown: Grouping, node_type: int, label: int, letters: Lettering, width: int) -> str:
    """A group's name, and as many typical members as the width holds if the nodes have names."""
    name = letters(shown.name(node_type, label))
    if isinstance(shown.result.shown_names[node_type], range):
        return name
    members, count = shown.member_names(node_type, label, 3), len(shown.members[node_type][label])
    return f"{name}: {letters.some_of(members, count, width)}"


def run_starts(ancestor: NDArray[Any]) -> Order:
    return np.flatnonzero(np.diff(ancestor, prepend=-1))


def _chosen(result: Result, asked: RelationName | None) -> list[FittedRelation]:
    if asked is None:
        return list(result.relations)
    pairs = [tuple(result.types[one] for one in relation.types) for relation in result.relations]
    for relation, pair in zip(result.relations, pairs, strict=True):
        if isinstance(asked, tuple | list) and tuple(asked) in (pair, pair[::-1]):
            return [relation]
    raise ValueError(f"The fit has no relation {asked!r}. It has {', '.join(map(repr, pairs))}.")
