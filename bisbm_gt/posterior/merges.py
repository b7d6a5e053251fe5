"""A sequence of merges, read as a tree."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..model.effects import Reals
from ..model.partition import Labels

# A row (kept, gone) per merge. A group is named by its first block, so kept < gone.
Merges = NDArray[np.intp]


def groups_at(merges: Merges, n_groups: int) -> Labels:
    """Each block's group once `n_groups` are left, numbered by their first blocks."""
    names = np.arange(len(merges) + 1)
    for kept, gone in merges[: len(names) - n_groups][::-1].tolist():
        names[gone] = names[kept]
    return np.unique(names, return_inverse=True)[1].astype(np.int32)


def branches(merges: Merges) -> Merges:
    """The two tree nodes that each merge joins. The blocks are numbered first, then the merges."""
    count = len(merges) + 1
    nodes, joined = list(range(count)), np.empty_like(merges)
    for step, (kept, gone) in enumerate(merges.tolist()):
        joined[step] = nodes[kept], nodes[gone]
        nodes[kept] = count + step
    return joined


def with_unions(rows: NDArray[Any], merges: Merges) -> NDArray[Any]:
    """A row for each node of the tree: the sum of its blocks' rows."""
    nodes = np.concatenate([rows, rows[1:]])
    for node, (left, right) in enumerate(branches(merges).tolist(), len(rows)):
        nodes[node] = nodes[left] + nodes[right]
    return nodes


def along_cuts(costs: Reals, joined: Merges) -> Reals:
    """From a cost per node of the tree, the total over the groups at 1, 2, ... groups."""
    count = len(joined) + 1
    steps = costs[count:] - costs[joined].sum(axis=1)
    return np.cumsum(np.concatenate([[costs[:count].sum()], steps]))[::-1]


def cut_weights(merges: Merges) -> Reals:
    """Per node of the tree, the sum of 1 / k over the cuts into k groups that have it as a group.

    With these weights each doubling of the number of groups counts alike.
    """
    count = len(merges) + 1
    harmonic = np.cumsum(1 / np.arange(1, count + 1))[::-1]  # by the number of merges made
    weights = np.concatenate([np.full(count, harmonic[0]), harmonic[1:]])
    weights[branches(merges)] -= harmonic[1:, None]
    return weights
