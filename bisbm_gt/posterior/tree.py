"""A fit at every smaller number of groups."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import xlogy

from ..model.effects import Reals
from ..model.objective import Labelling, Objective, as_labelling
from ..model.partition import Labels, read_only
from ..record.result import SIDES, Result, key_index
from ..search.limits import make_limits
from ..search.parallel import as_count
from ..writing.text import for_terminal
from .agglomeration import merge_order, n_top_groups
from .lengths import CutLengths
from .merges import Merges, branches, groups_at, with_unions
from .sums import DEGREE, SIZE, BlockSums

MAX_SUGGESTIONS = 3
# The merge that ends a count must cost this many times those before it. Among blocks that are all
# alike, chance stays below that.
MIN_JUMP = 1.1


class MergeTree:
    """The order in which a fit's blocks merge, as its `merge_tree` gives it.

    Each node type has one tree, so the groups of a coarse cut are unions of those of any finer
    cut. The dictionaries are keyed by "row" and "column", or by a multipartite fit's types.

    Groups that were pinned apart stay apart, so no cut has fewer groups than were pinned.

    Parameters
    ----------
    objective : Objective
        The internal form of the network and its model. A fit's `merge_tree` supplies it, and the
        other parameters.
    labelling : tuple of numpy.ndarray
        For each type, the block of each node.
    types : sequence of str
        The names of the types.
    pins : tuple of numpy.ndarray, optional
        For each type, the pinned group of each node, or -1 for a free node.

    Attributes
    ----------
    suggested : dict of tuple of int
        Up to three numbers of groups below which merging costs much more, the clearest first.
    linkage : dict of numpy.ndarray
        The merges of the fit's blocks in the format of `scipy.cluster.hierarchy`. A height is the
        cost in nats of the merges so far. That format needs a single root, so the last merges join
        the pinned groups.
    """

    def __init__(
        self,
        objective: Objective,
        labelling: Labelling,
        types: Sequence[str] = SIDES,
        pins: Labelling | None = None,
    ) -> None:
        self._types, self._labelling = tuple(types), labelling
        self._fewest = make_limits(objective.shape, pins=pins).low
        self._merges: list[Merges] = []
        sums = [BlockSums(objective, labelling, node_type) for node_type in range(len(labelling))]
        for node_type, labels in enumerate(labelling):
            pinned = np.zeros(labels.max() + 1, bool)
            if pins is not None:
                pinned[labels[pins[node_type] >= 0]] = True
            full = rough = sums[node_type]
            # A tree follows those before it. Otherwise modules that are all alike would pair off
            # in one way among the rows, and in another among the columns.
            if self._merges:
                full = BlockSums(objective, labelling, node_type, trees=self._merges)
                rough = _rough_sums(objective, labelling, self._merges)
            self._merges.append(merge_order(full, rough, pinned))
        # The sums leave out the priors on a layer's degrees, so such cuts are scored in full.
        self._layered = objective if objective.has_layer_degrees else None
        self._cuts = CutLengths(objective, labelling, sums, self._merges)
        self.suggested: dict[str, tuple[int, ...]] = {}
        self.linkage: dict[str, Reals] = {}
        for name, one, merges, fewest in zip(types, sums, self._merges, self._fewest, strict=True):
            nodes, joined = with_unions(one.rows, merges), branches(merges)
            costs = one.costs(nodes)
            rises = np.maximum(costs[len(one.rows) :] - costs[joined].sum(axis=1), 0)
            n_leaves = with_unions(np.ones(len(one.rows)), merges)[len(one.rows) :]
            self.linkage[name] = read_only(np.column_stack([joined, np.cumsum(rises), n_leaves]))
            self.suggested[name] = _outstanding(rises, nodes, joined, fewest)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # The trees of release 138e8af know nothing of pins.
        vars(self).update({"_fewest": (1,) * len(state["_types"]), "_layered": None} | state)

    @cached_property
    def lengths(self) -> dict[str, dict[int, float]]:
        """For each type, the flat description length in nats at each number of groups.

        The other types get the numbers of groups that suit that number best.
        """
        return {
            name: {
                count: self._length(name, count)
                for count in range(self._fewest[node_type], len(self._merges[node_type]) + 2)
            }
            for node_type, name in enumerate(self._types)
        }

    def groups(self, side: str, n_groups: int) -> Labels:
        """For each of the fit's blocks of one type, its group among `n_groups`.

        Parameters
        ----------
        side : str
            "row", "column", or a type of a multipartite fit.
        n_groups : int
            The number of groups.

        Returns
        -------
        numpy.ndarray
            One label per block. Groups are numbered in the order of their first blocks.
        """
        node_type = key_index(self._types, side)
        return groups_at(self._merges[node_type], self._checked(node_type, n_groups))

    def cut(self, n_groups: Mapping[str, int | None] | None = None) -> Labelling:
        """Each node's group at the given numbers of groups.

        Parameters
        ----------
        n_groups : dict, optional
            Counts by type, such as ``{"row": 3}``. A type without a count gets the one with the
            shortest description. With no counts at all, the first type that has suggestions gets
            its clearest.

        Returns
        -------
        tuple of numpy.ndarray
            For each type, one label per node.
        """
        if not isinstance(n_groups, Mapping | None):
            raise TypeError(
                f"Give the numbers of groups by type, as in {{{self._types[0]!r}: 3}}, "
                f"not {n_groups!r}."
            )
        asked = {key_index(self._types, name): count for name, count in (n_groups or {}).items()}
        fixed = {
            node_type: self._checked(node_type, n)
            for node_type, n in asked.items()
            if n is not None
        }
        for node_type, counts in enumerate(self.suggested.values()):
            if counts and not fixed:
                fixed = {node_type: counts[0]}
        cuts = zip(
            self._merges, self._cuts.suited(fixed, self._fewest), self._labelling, strict=True
        )
        return as_labelling(groups_at(merges, count)[labels] for merges, count, labels in cuts)

    def _length(self, side: str, n_groups: int) -> float:
        if self._layered is not None:
            return self._layered.terms(self.cut({side: n_groups})).total
        fixed = {key_index(self._types, side): n_groups}
        return self._cuts.at(self._cuts.suited(fixed, self._fewest))

    def _checked(self, node_type: int, n_groups: object) -> int:
        name, finest = self._types[node_type], len(self._merges[node_type]) + 1
        count = as_count(f"The number of {name} groups", n_groups)
        if count > finest:
            blocks = "block" if finest == 1 else "blocks"
            raise ValueError(
                f"The fit has {finest} {name} {blocks}, and merging cannot make {count} groups "
                f"of that. Ask for at most {finest}, or fit again with n_blocks."
            )
        if count < (fewest := self._fewest[node_type]):
            raise ValueError(
                f"{fewest} {name} groups were pinned apart, and merging down to {count} would join "
                f"some of them. Ask for at least {fewest}, or fit again with fewer pinned groups."
            )
        return count

    def __repr__(self) -> str:
        described = (
            f"{len(merges) + 1} {name} blocks, suggested: {', '.join(map(str, counts)) or 'none'}"
            for merges, (name, counts) in zip(self._merges, self.suggested.items(), strict=True)
        )
        return for_terminal(f"<MergeTree: {'; '.join(described)}>")


def merge_tree_of(result: Result) -> MergeTree:
    return result.derived(_build_tree)


def _build_tree(result: Result) -> MergeTree:
    return MergeTree(result.objective, result.labelling, result.keys, result.constraints.pin_labels)


def _rough_sums(objective: Objective, labelling: Labelling, trees: Sequence[Merges]) -> BlockSums:
    """The sums of the next type against only the tops of these trees, which are quick to score."""
    labels, tops = list(labelling), []
    for node_type, merges in enumerate(trees):
        n_below = max(len(merges) + 1 - 2 * n_top_groups(len(merges) + 1), 0)
        groups = groups_at(merges, len(merges) + 1 - n_below)
        labels[node_type] = groups[labels[node_type]]
        tops.append(groups[merges[n_below:]].astype(np.intp))
    return BlockSums(objective, as_labelling(labels), len(trees), trees=tops)


def _outstanding(rises: Reals, nodes: Reals, joined: Merges, fewest: int) -> tuple[int, ...]:
    """The counts k at which the next merge costs much more than the last.

    Costs rise as groups grow, about as 1 / k, and they rise in jumps if all groups are equal. So a
    count must stand out in two ways: by the cost times k, and by the cost relative to the entropy
    of which of the two merged groups each edge came from.
    """
    masses = nodes[:, DEGREE if nodes[:, DEGREE].any() else SIZE][joined[::-1]]
    total = masses.sum(axis=1)
    entropies = np.maximum(xlogy(total, total) - xlogy(masses, masses).sum(axis=1), 1)
    rises = np.maximum(rises[::-1], 1)  # rises[k - 2] takes k groups to k - 1
    scaled = rises * np.arange(2, len(rises) + 2)
    jumps = {}
    for count in range(max(fewest, 2), (len(rises) + 2) // 2 + 1):  # up to half of the blocks
        last = slice(count - 1, 2 * count - 1)
        jump = scaled[count - 2] / scaled[last].max()
        contrast = rises[count - 2] / entropies[count - 2]
        if jump > MIN_JUMP and contrast > MIN_JUMP * rises[last].sum() / entropies[last].sum():
            jumps[count] = jump
    return tuple(sorted(jumps, key=jumps.__getitem__, reverse=True)[:MAX_SUGGESTIONS])
