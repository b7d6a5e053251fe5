"""The unlinked pairs with the highest scores, found without scoring all pairs."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..model.effects import Reals, entry_rows
from ..model.partition import Partition, block_matrix
from .expectations import Expectation, Positions

Keys = NDArray[np.int64]  # row * columns + column

MAX_NOMINATORS = 20  # samples that put forward candidates; each costs as much as one fit's list
BATCH = 2**14  # candidates scored at a time: enough to hide NumPy's overhead


def likeliest_unlinked(
    scores: Expectation, linked: sparse.csr_array, n: int
) -> tuple[Positions, Positions, Reals]:
    """Rows, columns and scores, best first. `linked` has a 1 for each pair to leave out."""
    # The best pairs on average need not be the best in any one sample, so each nominates more.
    n_each = n if scores.n_samples == 1 else 3 * n + 100
    step = math.ceil(scores.n_samples / MAX_NOMINATORS)
    nominated = [_best(scores.factors, *one, linked, n_each) for one in scores.partitions(step)]
    rows, cols = np.divmod(np.unique(np.concatenate(nominated)), linked.shape[1])
    found = scores.at(rows, cols)
    order = np.argsort(-found, kind="stable")[:n]
    return rows[order], cols[order], found[order]


def _best(
    factors: Sequence[Reals], partition: Partition, table: Reals, linked: sparse.csr_array, n: int
) -> Keys:
    """Go through the pairs of blocks by their highest score, until none can enter the list.

    Sort each block's nodes by their factors. Within a pair of blocks, a b - 1 pairs then score at
    least as high as the a-th row with the b-th column. So with m links there, only the pairs with
    a b <= m + n can be among the best n unlinked ones.
    """
    n_cols = linked.shape[1]
    taken = entry_rows(linked).astype(np.int64) * n_cols + linked.indices
    orders = [
        np.lexsort((-factor, labels)) for factor, labels in zip(factors, partition, strict=True)
    ]
    sizes = [np.bincount(labels) for labels in partition]
    starts = [np.cumsum(size) - size for size in sizes]
    n_links, cells = block_matrix(linked, partition).toarray().astype(np.int64), np.outer(*sizes)
    r, s = np.nonzero(n_links < cells)
    bounds = table[r, s] * factors[0][orders[0][starts[0][r]]] * factors[1][orders[1][starts[1][s]]]
    by_bound = np.argsort(-bounds, kind="stable")
    budgets = np.minimum(n_links + min(n, cells.max()), cells)[r, s]
    batches = np.flatnonzero(np.diff(np.cumsum(budgets[by_bound]) // BATCH)) + 1
    keys, found = np.empty(0, np.int64), np.empty(0)
    for batch in np.split(by_bound, batches):
        if len(keys) == n and found[-1] >= bounds[batch[0]]:
            break
        pair, a = _counted_out(batch, np.minimum(budgets[batch], sizes[0][r[batch]]))
        line, b = _counted_out(
            np.arange(len(a)), np.minimum(budgets[pair] // (a + 1), sizes[1][s[pair]])
        )
        pair, a = pair[line], a[line]
        rows, cols = orders[0][starts[0][r[pair]] + a], orders[1][starts[1][s[pair]] + b]
        tried = rows * n_cols + cols
        is_free = taken.take(taken.searchsorted(tried), mode="clip") != tried
        scores = table[r[pair], s[pair]] * factors[0][rows] * factors[1][cols]
        keys, found = np.r_[keys, tried[is_free]], np.r_[found, scores[is_free]]
        best = np.argsort(-found, kind="stable")[:n]
        keys, found = keys[best], found[best]
    return keys


def _counted_out(items: Positions, counts: NDArray[np.int64]) -> tuple[Positions, Positions]:
    """Each item as often as its count, beside 0, 1, ... up to that count."""
    firsts = np.cumsum(counts) - counts
    return items.repeat(counts), np.arange(counts.sum()) - firsts.repeat(counts)
