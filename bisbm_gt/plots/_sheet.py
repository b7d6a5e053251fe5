"""Any fit laid out on two sides, which is how most pictures draw it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..model.hierarchy import parents
from ..model.objective import block_counts
from ..model.partition import Labels
from ..record.relation import FittedRelation
from ..record.result import Result
from ..results.groups import Floats, GroupCounts, Grouping, grouping, ladder, overview
from ._colours import PALETTE
from ._lettering import Lettering
from ._order import Order, block_order

RelationName = tuple[str, str]

MERGED = 12  # groups, the same in all pictures, so that a name means one group


class Side:
    """One or more node types, end to end. Nodes and groups are numbered across them."""

    def __init__(self, steps: Sequence[Grouping], kinds: Sequence[int]) -> None:
        self.steps, self.kinds, self.result = steps, kinds, steps[0].result
        self.starts = np.cumsum([0, *(len(self.result.node_names[kind]) for kind in kinds)])
        self.n_nodes = int(self.starts[-1])
        self.degrees = np.concatenate([self.result.degrees[kind] for kind in kinds])
        # Per step, each group's type and its label within the type.
        self.groups = [
            [(kind, label) for kind in kinds for label in range(step.counts[kind])]
            for step in steps
        ]
        self.labels = [self._joined(step) for step in steps]
        self.ancestors = [parents(self.labels[0], labels) for labels in self.labels]
        self.type_of_group = np.array([kinds.index(kind) for kind, _ in self.groups[0]], np.int32)
        self.sizes = np.bincount(self.labels[0])

    def node_name(self, node: int) -> Any:
        at = int(np.searchsorted(self.starts, node, side="right")) - 1
        return self.result.node_names[self.kinds[at]][node - self.starts[at]]

    def group_name(self, group: int, step: int = 0) -> str:
        return self.steps[step].name(*self.groups[step][group])

    def caption(self, group: int, letters: Lettering, width: int, step: int = 0) -> str:
        return caption(self.steps[step], *self.groups[step][group], letters, width)

    def nodes_in(self, order: Order) -> Order:
        """The nodes, by groups in that order and then by falling degree."""
        return np.lexsort((-self.degrees, np.argsort(order)[self.labels[0]]))

    def _joined(self, step: Grouping) -> Labels:
        firsts = np.cumsum([0, *(step.counts[kind] for kind in self.kinds)])
        parts = (step.labels[kind] + firsts[at] for at, kind in enumerate(self.kinds))
        return np.concatenate(list(parts)).astype(np.int32)


class Sheet:
    """The relations as one matrix. The type that has more relations gives its rows."""

    def __init__(self, shown: Grouping, relation: RelationName | None = None) -> None:
        self.shown, self.result = shown, shown.result
        self.steps = ladder(shown, len(PALETTE))
        self.relations = _chosen(self.result, relation)
        ranks = [
            sum(kind in one.types for one in self.relations) for kind in self.result.node_types
        ]
        self._turned = [
            (ranks[one.types[0]], -one.types[0]) < (ranks[one.types[1]], -one.types[1])
            and len(self.relations) > 1
            for one in self.relations
        ]
        self._pairs = [
            one.types[::-1] if turned else one.types
            for one, turned in zip(self.relations, self._turned, strict=True)
        ]
        self.sides = [
            Side(self.steps, sorted(set(kinds))) for kinds in zip(*self._pairs, strict=True)
        ]
        self.shape = (self.sides[0].n_nodes, self.sides[1].n_nodes)
        self.is_table = all(one.is_table for one in self.relations)
        self.has_values = any(one.has_values for one in self.relations)
        self.unit = "links" if all(one.has_values for one in self.relations) else "edges"

    def by_node(self, cells: Callable[[FittedRelation], Any]) -> sparse.csr_array:
        """A sparse matrix of each relation, or None for an empty one, joined into one."""
        parts = self._grid(lambda rows, cols: sparse.csr_array((rows, cols), dtype=np.int8), False)
        self._fill(parts, cells)
        if len(parts) == len(parts[0]) == 1:
            return sparse.csr_array(parts[0][0])
        return sparse.csr_array(sparse.bmat(parts))

    def by_group(self, cells: Callable[[FittedRelation], Floats]) -> Floats:
        """A table of each relation's pairs of groups, joined into one; NaN between the others."""
        parts = self._grid(lambda rows, cols: np.full((rows, cols), np.nan), True)
        self._fill(parts, cells)
        return np.block(parts).astype(np.float64)

    @cached_property
    def weights(self) -> sparse.csr_array:
        return self.by_node(lambda links: links.matrix)

    @cached_property
    def missing(self) -> sparse.csr_array:
        return self.by_node(lambda links: links.missing)

    @cached_property
    def ties(self) -> Floats:
        return np.nan_to_num(self.by_group(lambda links: self.shown.ties(links).toarray()))

    @cached_property
    def orders(self) -> tuple[Order, Order]:
        """Each side's groups in the order of drawing."""
        pull = np.nan_to_num(self.by_group(self._pull))
        return block_order(pull, [[*side.ancestors, side.type_of_group] for side in self.sides])

    @cached_property
    def titles(self) -> list[str]:
        """Each side's types, in the order of drawing."""
        drawn = (
            dict.fromkeys(side.groups[0][group][0] for group in order)
            for side, order in zip(self.sides, self.orders, strict=True)
        )
        return [", ".join(self.result.titles[kind] for kind in kinds) for kinds in drawn]

    @cached_property
    def nodes(self) -> list[Order]:
        return [side.nodes_in(order) for side, order in zip(self.sides, self.orders, strict=True)]

    def colours(self, most: int) -> tuple[Floats, Floats]:
        """Per side and group, by the finest step with at most so many row groups.

        A column group takes the colour of the row groups that it is most drawn to.
        """
        rows = self.sides[0]
        split = [holder for holder in rows.ancestors if holder.max() > 0] or rows.ancestors
        holder = next((one for one in split if one.max() < most), split[-1])
        ranks = np.empty(len(holder), np.intp)
        ranks[self.orders[0]] = np.cumsum(np.diff(holder[self.orders[0]], prepend=-1) != 0) - 1
        pull = np.zeros((ranks.max() + 1, len(self.orders[1])))
        np.add.at(pull, ranks, np.nan_to_num(self.by_group(self._pull)))
        drawn_to = np.argmax(pull / np.sqrt(pull.sum(axis=1, keepdims=True) + 1), axis=0)
        return PALETTE[ranks % len(PALETTE)], PALETTE[drawn_to % len(PALETTE)]

    def _pull(self, links: FittedRelation) -> Floats:
        if not links.is_table:
            return self.shown.ties(links).toarray()
        means = np.nan_to_num(self.shown.excess(links))
        return 100 * (means - means.min()) / (np.ptp(means) or 1)

    def _grid(self, empty: Callable[[int, int], Any], by_group: bool) -> list[list[Any]]:
        counts = self.shown.counts if by_group else [len(names) for names in self.result.node_names]
        rows, cols = (side.kinds for side in self.sides)
        return [[empty(counts[row], counts[col]) for col in cols] for row in rows]

    def _fill(self, parts: list[list[Any]], cells: Callable[[FittedRelation], Any]) -> None:
        rows, cols = (side.kinds for side in self.sides)
        for links, (row, col), turned in zip(
            self.relations, self._pairs, self._turned, strict=True
        ):
            if (part := cells(links)) is not None:
                parts[rows.index(row)][cols.index(col)] = part.T if turned else part


def asked_or_overview(
    result: Result, level: int | None, n_groups: GroupCounts | None, most: int
) -> Grouping:
    """For pictures that name each group, and so have room for only so many unless told."""
    if level is not None or n_groups is not None:
        return grouping(result, level, n_groups)
    # Merging renumbers the groups, so a level of the fit comes first.
    for depth, labelling in enumerate(result.levels):
        if (MERGED // 2 if depth else 1) <= max(block_counts(labelling)) <= most:
            return grouping(result, depth)
    return overview(result, MERGED)


def caption(shown: Grouping, kind: int, label: int, letters: Lettering, width: int) -> str:
    """A group's name, and as many telling members as the width holds if the nodes have names."""
    name = letters(shown.name(kind, label))
    if isinstance(shown.result.node_names[kind], range):
        return name
    telling, count = shown.member_names(kind, label, 3), len(shown.members[kind][label])
    return f"{name}: {letters.some_of(telling, count, width)}"


def run_starts(holder: NDArray[Any]) -> Order:
    return np.flatnonzero(np.diff(holder, prepend=-1))


def _chosen(result: Result, relation: RelationName | None) -> list[FittedRelation]:
    if relation is None:
        return list(result.relations)
    pairs = [tuple(result.types[kind] for kind in links.types) for links in result.relations]
    for links, pair in zip(result.relations, pairs, strict=True):
        if isinstance(relation, tuple | list) and tuple(relation) in (pair, pair[::-1]):
            return [links]
    raise ValueError(f"The fit has no relation {relation!r}. It has {', '.join(map(repr, pairs))}.")
