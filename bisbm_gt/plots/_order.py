"""The order in which blocks are drawn."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy.cluster.hierarchy import leaves_list, linkage
from scipy.spatial.distance import pdist

from ..partition import Labels
from ..results import Result, parents

# Optimal leaf ordering is cubic in the number of blocks.
MAX_CLUSTERED = 400

Order = NDArray[np.intp]


def block_order(fit: Result) -> tuple[Order, Order]:
    """Each side's base blocks, with alike ones together and strong ties near the diagonal.

    The blocks under one parent are adjacent at every level of a hierarchy.
    """
    counts = fit.block_matrix
    rows = _within_parents(fit, 0, _by_likeness(counts))
    # The cube lets a column block follow its main partner rather than the mean of all.
    pull = (counts[rows] / np.sqrt(counts[rows].sum(axis=1, keepdims=True) + 1)) ** 3
    total = pull.sum(axis=0)
    centres = np.where(total > 0, np.arange(len(rows)) @ pull / (total + 1e-300), len(rows))
    return rows, _within_parents(fit, 1, centres)


def ancestors(fit: Result, side: int) -> list[Labels]:
    """For each level, the block that holds each base block."""
    return [parents(fit, level)[side] for level in fit.levels]


def _by_likeness(counts: NDArray[np.int64]) -> Order:
    if not 2 < len(counts) <= MAX_CLUSTERED:
        return np.arange(len(counts))
    profiles = np.sqrt(counts / np.maximum(counts.sum(axis=1, keepdims=True), 1))
    places = np.argsort(leaves_list(linkage(pdist(profiles), "average", optimal_ordering=True)))
    return places if 2 * places[0] < len(places) else len(places) - 1 - places


def _within_parents(fit: Result, side: int, places: NDArray[np.number]) -> Order:
    keys: list[NDArray[np.number]] = []
    for holder in ancestors(fit, side):
        mean_place = np.bincount(holder, weights=places) / np.bincount(holder)
        keys += [holder, mean_place[holder]]
    return np.lexsort(keys)
