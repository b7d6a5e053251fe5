"""The order in which one type's blocks merge."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..model.effects import Reals
from ..model.partition import Labels
from .merges import Merges, cut_weights, groups_at, with_unions
from .sums import DEGREE, SIZE, BlockSums

# These four bound the work on the top of the tree, so that it costs less than the fit.
SEEDS_PER_GROUP = 8  # blocks that are merged greedily, in time quadratic in their number
MAX_ROUNDS = 3
MAX_SWEEPS = 5
REVISITS = 3  # blocks that the next sweep tries per block moved: those that were nearest to moving
MIN_GAIN = 1e-6  # nats; a smaller gain may be rounding, and blocks would move back and forth
PINNED_APART = 1e13  # nats: more than any other merge costs, so that these come last

Mask = NDArray[np.bool_]


def merge_order(sums: BlockSums, rough: BlockSums, pinned: Mask) -> Merges:
    """Divide the blocks into the groups at the top of the tree, and merge greedily within those.

    Greedy merges alone tie a block to a neighbour early, which spoils the coarse cuts. So blocks
    may move between the top groups. For speed that uses `rough`: the same blocks, fewer partners.

    Blocks with `pinned` nodes meet only in the last merges, when each group holds one of them.
    """
    count = len(sums.rows)
    n_top = max(n_top_groups(count), int(pinned.sum()))
    if n_top >= count:
        return _agglomerate(sums, sums.rows, pinned)
    groups, top = _revised(rough, _first_groups(rough, n_top, pinned), pinned)
    members = [np.flatnonzero(groups == group) for group in range(n_top)]
    below = _agglomerate(sums, sums.rows, pinned, groups)
    above = np.array([blocks[0] for blocks in members])[top]
    # A group is named by its first block, and the top groups are not numbered in that order.
    first = np.arange(count)
    for merge in above:
        kept, gone = merge
        merge[:] = sorted((first[kept], first[gone]))
        first[kept] = merge[0]
    return np.concatenate([below, above])


def n_top_groups(n_blocks: int) -> int:
    """The number of groups at the top of the tree, 2 sqrt(B): more than people ask to see."""
    return math.isqrt(4 * n_blocks)


def _first_groups(sums: BlockSums, count: int, pinned: Mask) -> Labels:
    """Merge the heaviest blocks greedily, and let each other block join its best group."""
    order = np.lexsort((-sums.rows[:, SIZE], -sums.rows[:, DEGREE], ~pinned))
    heaviest = np.sort(order[: SEEDS_PER_GROUP * count])
    groups = np.empty(len(order), np.int32)
    groups[heaviest] = groups_at(_agglomerate(sums, sums.rows[heaviest], pinned[heaviest]), count)
    totals = _totals(sums.rows[heaviest], groups[heaviest])
    for block in order[len(heaviest) :]:
        groups[block] = sums.joining_costs(sums.rows[block, None], totals).argmin()
        totals[groups[block]] += sums.rows[block]
    return groups


def _totals(rows: Reals, groups: Labels) -> Reals:
    return sparse.csr_array((np.ones(len(rows)), (groups, np.arange(len(rows))))) @ rows


def _agglomerate(
    sums: BlockSums, rows: Reals, pinned: Mask, groups: Labels | None = None
) -> Merges:
    """Merge the cheapest two rows again and again, within their groups if there are any."""
    rows, pinned, count = rows.copy(), pinned.copy(), len(rows)
    groups = np.zeros(count, np.int32) if groups is None else groups.copy()
    merges = np.empty((count - int(groups.max()) - 1, 2), np.intp)
    costs = np.full((count, count), np.inf)

    def score(row: int, others: NDArray[np.intp]) -> None:
        one = rows[row : row + 1]
        found = sums.joining_costs(one, rows, others)[0] - sums.costs(one)
        if pinned[row]:
            found[pinned[others]] += PINNED_APART
        costs[row, others] = costs[others, row] = found

    for row in range(1, count):
        score(row, np.flatnonzero(groups[:row] == groups[row]))
    nearest, everyone = costs.argmin(axis=1), np.arange(count)
    for merge in merges:
        row = costs[everyone, nearest].argmin()
        kept, gone = merge[:] = sorted((row, nearest[row]))
        rows[kept] += rows[gone]
        pinned[kept] |= pinned[gone]
        groups[gone] = -1
        costs[gone] = costs[:, gone] = np.inf
        score(kept, np.flatnonzero((groups == groups[kept]) & (everyone != kept)))
        # A row that is now nearest to the union is found from the union's side.
        stale = (nearest == kept) | (nearest == gone) | (everyone == kept)
        nearest[stale] = costs[stale].argmin(axis=1)
    return merges


def _revised(sums: BlockSums, groups: Labels, pinned: Mask) -> tuple[Labels, Merges]:
    """Move blocks between the top groups to shorten the coarser cuts, as `cut_weights` has them."""
    count, found = int(groups.max()) + 1, []
    for _ in range(MAX_ROUNDS):
        rows = _totals(sums.rows, groups)
        top = _agglomerate(sums, rows, np.isin(range(count), groups[pinned]))
        holds, weights = with_unions(np.eye(count), top) > 0, cut_weights(top)
        nodes, before, groups = with_unions(rows, top), groups, groups.copy()
        blocks = np.flatnonzero(~pinned)
        for _ in range(MAX_SWEEPS):
            margins = _sweep(sums, blocks, groups, nodes, holds * weights[:, None])
            n_moved = np.count_nonzero(margins < 0)
            blocks = np.sort(blocks[margins.argsort(kind="stable")[: REVISITS * n_moved]])
        found.append((float(weights @ sums.costs(nodes)), groups, top))
        if np.array_equal(groups, before):
            break
    return min(found, key=lambda one: one[0])[1:]


def _sweep(
    sums: BlockSums, blocks: NDArray[np.intp], groups: Labels, nodes: Reals, paths: Reals
) -> Reals:
    """Give these blocks their best groups, and update `groups` and the tree's `nodes` in place.

    `paths` is tree nodes x groups: the node's weight if the group lies under it, and otherwise 0.
    Returns the cost of each block's best move relative to its size, negative if it was made.
    """
    margins, members = np.full(len(blocks), np.inf), np.bincount(groups)
    above = [np.flatnonzero(path) for path in paths.T]
    for at, block in enumerate(blocks.tolist()):
        row, source = sums.rows[block], groups[block]
        if members[source] == 1:
            continue
        nodes[above[source]] -= row
        costs = sums.joining_costs(row[None], nodes)[0] @ paths
        costs -= costs[source] - MIN_GAIN
        costs[source] = np.inf
        margins[at] = costs.min() / (row[SIZE] + row[DEGREE])
        target = costs.argmin() if margins[at] < 0 else source
        groups[block] = target
        nodes[above[target]] += row
        members[source] -= 1
        members[target] += 1
    return margins
