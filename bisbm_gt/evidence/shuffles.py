"""Tables like the data, but without structure."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .baseline import TINY, Baseline, Cells

# The width of a stratum, in the sum of a row's and a column's effects. Those are logarithms.
STRATUM = 0.25


class Shuffler:
    """Deals out the scores of each stratum, the cells of like expected size, among those cells.

    A stratum gets as many links as the baseline expects, and not as many as it has. Otherwise
    groups that differ in abundance would fill strata of their own, and survive the shuffle.
    """

    def __init__(self, baseline: Baseline) -> None:
        cells, self._sizes = baseline.cells, baseline.sizes
        self._shape = cells.shape
        strata = np.unique(np.floor(baseline.index.ravel() / STRATUM), return_inverse=True)[1]
        # All cells are numbered: by stratum, then by pair of classes, then row by row.
        self._pairs = np.argsort(strata, kind="stable")
        n_cells = np.outer(*self._sizes).ravel()
        self._pair_starts = np.cumsum(n_cells[self._pairs]) - n_cells[self._pairs]
        self._members = [np.argsort(classes, kind="stable") for classes in baseline.classes]
        self._n_cells, self._n_observed = (
            np.bincount(strata, one.ravel()).astype(np.int64)
            for one in (n_cells, baseline.n_observed)
        )
        expected = np.bincount(strata, (baseline.table * baseline.n_observed).ravel())
        # A stratum without links draws on the least score.
        is_link = ~np.isnan(cells.scores)
        homes, scores = strata[baseline.pairs[is_link]], cells.scores[is_link]
        empty = np.flatnonzero(np.bincount(homes, minlength=len(expected)) == 0)
        homes, scores = np.append(homes, empty), np.append(scores, [scores.min()] * len(empty))
        self._n_scores = np.bincount(homes)
        if_full = np.bincount(homes, scores) / self._n_scores * self._n_observed
        shares = expected / np.maximum(if_full, TINY)
        self._chances = np.minimum(shares, 1)
        # Where a link in every cell is not enough, the scores make up the rest.
        self._scores = (scores * np.maximum(shares, 1)[homes])[np.argsort(homes, kind="stable")]

    def draw(self, rng: np.random.Generator) -> Cells:
        while not (n_links := rng.binomial(self._n_observed, self._chances)).any():
            pass
        n_listed = n_links + self._n_cells - self._n_observed
        strata = zip(_starts(self._n_cells), self._n_cells, n_listed, strict=True)
        places = np.concatenate(
            [start + rng.choice(room, n, replace=False) for start, room, n in strata if n]
        )
        homes = np.repeat(np.arange(len(n_listed)), n_listed)
        scores = self._scores[_starts(self._n_scores)[homes] + rng.integers(self._n_scores[homes])]
        scores[np.arange(len(homes)) >= (_starts(n_listed) + n_links)[homes]] = np.nan
        at = np.searchsorted(self._pair_starts, places, side="right") - 1
        classes = np.divmod(self._pairs[at], len(self._sizes[1]))
        within = np.divmod(places - self._pair_starts[at], self._sizes[1][classes[1]])
        rows, cols = (
            self._members[side][_starts(self._sizes[side])[classes[side]] + within[side]]
            for side in (0, 1)
        )
        return Cells(self._shape, rows, cols, scores)


def _starts(counts: NDArray[np.int64]) -> NDArray[np.int64]:
    return np.cumsum(counts) - counts
