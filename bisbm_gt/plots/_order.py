"""The order in which blocks are drawn."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.cluster.hierarchy import leaves_list, linkage
from scipy.spatial.distance import pdist

from ..model.partition import Labels

# Clustering is cubic in the number of blocks, and ordering its leaves optimally is slower yet.
MAX_CLUSTERED = 1500
MAX_OPTIMAL = 400
ALIGNING_ROUNDS = 4  # a few suffice, and the rounds need not converge

Order = NDArray[np.intp]
Floats = NDArray[np.float64]


def block_order(affinity: Floats, ancestors: Sequence[Sequence[Labels]]) -> tuple[Order, Order]:
    """Each side's blocks, with alike ones together and dense pairs near the diagonal.

    `affinity` is large for pairs that belong together. `ancestors` has, per side and from the
    blocks upward, the group that holds each block. The blocks of one group come out adjacent.
    """
    rows = _within_parents(ancestors[0], _by_likeness(affinity))
    cols = _within_parents(ancestors[1], _centres(affinity[rows]))
    # Parents move blocks away from where they were put, so the sides realign in turns.
    has_parents = any(ancestor.max() > 0 for side in ancestors for ancestor in side[1:])
    for _ in range(ALIGNING_ROUNDS if has_parents else 0):
        rows = _within_parents(ancestors[0], _centres(affinity.T[cols]))
        cols = _within_parents(ancestors[1], _centres(affinity[rows]))
    return rows, cols


def _by_likeness(counts: Floats) -> Order:
    if not 2 < len(counts) <= MAX_CLUSTERED:
        return np.arange(len(counts))
    profiles = np.sqrt(counts / np.maximum(counts.sum(axis=1, keepdims=True), 1))
    tree = linkage(pdist(profiles), "average", optimal_ordering=len(counts) <= MAX_OPTIMAL)
    places = np.argsort(leaves_list(tree))
    return places if 2 * places[0] < len(places) else len(places) - 1 - places


def _centres(counts: Floats) -> Floats:
    """How far down each column has its weight. Empty columns go last."""
    # The cube lets a block follow its main partner rather than the mean of all.
    affinity = (counts / np.sqrt(counts.sum(axis=1, keepdims=True) + 1)) ** 3
    total = affinity.sum(axis=0)
    last = np.full(len(total), float(len(counts)))
    return np.divide(np.arange(len(counts)) @ affinity, total, out=last, where=total > 0)


def _within_parents(ancestors: Sequence[Labels], places: NDArray[np.number]) -> Order:
    keys: list[NDArray[np.number]] = []
    for ancestor in ancestors:
        mean_place = np.bincount(ancestor, weights=places) / np.bincount(ancestor)
        keys += [ancestor, mean_place[ancestor]]
    return np.lexsort(keys)
