"""A fit at every smaller number of groups."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
from scipy.special import xlogy

from ..model.effects import Reals
from ..model.objective import Labelling, Objective, as_labelling
from ..model.partition import Labels
from ..record.result import SIDES, Result, key_index
from ..search.parallel import as_count
from .agglomeration import crown_size, merge_order
from .lengths import CutLengths
from .merges import Merges, branches, groups_at, with_unions
from .sums import ENDS, SIZE, BlockSums

MAX_SUGGESTIONS = 3
LEAST_JUMP = 1.1  # by which the merges after a count must be dearer than those before it


class MergeTree:
    """The order in which a fit's blocks merge, as its `merge_tree` gives it.

    Each node type has one tree, so the groups of a coarse cut are unions of those of any finer
    cut. The dictionaries are keyed by "row" and "column", or by a multipartite fit's types.

    Attributes
    ----------
    suggested
        Up to three numbers of groups below which merging gets much dearer, the clearest first.
    lengths
        The flat description length at each number of groups, with the other types cut to suit.
    linkage
        The merges of the fit's blocks in the format of `scipy.cluster.hierarchy`. A height is
        the cost in nats of the merges so far.
    """

    def __init__(
        self, objective: Objective, labelling: Labelling, types: Sequence[str] = SIDES
    ) -> None:
        self._types, self._labelling = tuple(types), labelling
        sums = [BlockSums(objective, labelling, kind) for kind in range(len(labelling))]
        self._merges = [merge_order(sums[0], sums[0])]
        # Each tree heeds those before it, or blocks that are all alike would pair off differently.
        for kind in range(1, len(labelling)):
            heeding = BlockSums(objective, labelling, kind, trees=self._merges)
            rough = _rough_sums(objective, labelling, self._merges)
            self._merges.append(merge_order(heeding, rough))
        self._cuts = CutLengths(objective, labelling, sums, self._merges)
        self.suggested: dict[str, tuple[int, ...]] = {}
        self.linkage: dict[str, Reals] = {}
        for name, one, merges in zip(types, sums, self._merges, strict=True):
            nodes, joined = with_unions(one.rows, merges), branches(merges)
            costs = one.costs(nodes)
            rises = np.maximum(costs[len(one.rows) :] - costs[joined].sum(axis=1), 0)
            n_leaves = with_unions(np.ones(len(one.rows)), merges)[len(one.rows) :]
            self.linkage[name] = np.column_stack([joined, np.cumsum(rises), n_leaves])
            self.suggested[name] = _outstanding(rises, nodes, joined)

    @cached_property
    def lengths(self) -> dict[str, dict[int, float]]:
        return {
            name: {
                count: self._cuts.at(self._cuts.suited({kind: count}))
                for count in range(1, len(self._merges[kind]) + 2)
            }
            for kind, name in enumerate(self._types)
        }

    def groups(self, side: str, n_groups: int) -> Labels:
        """For each of the fit's blocks of one type, its group among `n_groups`."""
        kind = key_index(self._types, side)
        return groups_at(self._merges[kind], self._checked(kind, n_groups))

    def cut(self, n_groups: Mapping[str, int | None] | None = None) -> Labelling:
        """Each node's group, as an array per type, for counts such as ``{"row": 3}``.

        A type without a count gets the one with the shortest description. With no counts at all,
        the first type that has suggestions gets its clearest.
        """
        if not isinstance(n_groups, Mapping | None):
            raise TypeError(
                f"Give the numbers of groups by type, as in {{{self._types[0]!r}: 3}}, "
                f"not {n_groups!r}."
            )
        asked = {key_index(self._types, name): count for name, count in (n_groups or {}).items()}
        fixed = {kind: self._checked(kind, n) for kind, n in asked.items() if n is not None}
        for kind, counts in enumerate(self.suggested.values()):
            if counts and not fixed:
                fixed = {kind: counts[0]}
        cuts = zip(self._merges, self._cuts.suited(fixed), self._labelling, strict=True)
        return as_labelling(groups_at(merges, count)[labels] for merges, count, labels in cuts)

    def _checked(self, kind: int, n_groups: object) -> int:
        name, finest = self._types[kind], len(self._merges[kind]) + 1
        count = as_count(f"The number of {name} groups", n_groups)
        if count > finest:
            raise ValueError(
                f"The fit has {finest} {name} block{'s' * (finest > 1)}, and merging cannot make "
                f"{count} groups of that. Ask for at most {finest}, or fit again with n_blocks."
            )
        return count

    def __repr__(self) -> str:
        described = (
            f"{len(merges) + 1} {name} blocks, suggested: {', '.join(map(str, counts)) or 'none'}"
            for merges, (name, counts) in zip(self._merges, self.suggested.items(), strict=True)
        )
        return f"<MergeTree: {'; '.join(described)}>"


def merge_tree_of(result: Result) -> MergeTree:
    return result.derived(_grown)


def _grown(result: Result) -> MergeTree:
    return MergeTree(result.objective, result.labelling, result.keys)


def _rough_sums(objective: Objective, labelling: Labelling, trees: Sequence[Merges]) -> BlockSums:
    """The sums of the next type, against only the tops of these trees: twice their crowns."""
    labels, tops = list(labelling), []
    for kind, merges in enumerate(trees):
        n_below = max(len(merges) + 1 - 2 * crown_size(len(merges) + 1), 0)
        groups = groups_at(merges, len(merges) + 1 - n_below)
        labels[kind] = groups[labels[kind]]
        tops.append(groups[merges[n_below:]].astype(np.intp))
    return BlockSums(objective, as_labelling(labels), len(trees), trees=tops)


def _outstanding(rises: Reals, nodes: Reals, joined: Merges) -> tuple[int, ...]:
    """The counts k at which the next merge costs much more than the last.

    Merges get dearer just because groups grow, about as 1 / k, and in jumps where the groups are
    equal. So a count must stand out both by cost times k, and by the cost per nat that it would
    take to tell which of the two groups each edge came from.
    """
    masses = nodes[:, ENDS if nodes[:, ENDS].any() else SIZE][joined[::-1]]
    total = masses.sum(axis=1)
    entropies = np.maximum(xlogy(total, total) - xlogy(masses, masses).sum(axis=1), 1)
    rises = np.maximum(rises[::-1], 1)  # rises[k - 2] takes k groups to k - 1
    scaled = rises * np.arange(2, len(rises) + 2)
    jumps = {}
    for count in range(2, (len(rises) + 2) // 2 + 1):  # up to half of the blocks
        last = slice(count - 1, 2 * count - 1)
        jump = scaled[count - 2] / scaled[last].max()
        contrast = rises[count - 2] / entropies[count - 2]
        if jump > LEAST_JUMP and contrast > LEAST_JUMP * rises[last].sum() / entropies[last].sum():
            jumps[count] = jump
    return tuple(sorted(jumps, key=jumps.__getitem__, reverse=True)[:MAX_SUGGESTIONS])
