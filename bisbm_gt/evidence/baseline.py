"""What each cell would hold if only the abundances of its two nodes mattered.

The `abundance` likelihood answers that for one kind of noise. A test must hold under any, so here
the weights are replaced by scores of their ranks, and the mean score may be any rising curve of
the sum of a row effect and a column effect.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import expit

from ..model.effects import Reals

Indices = NDArray[np.intp]

# Nodes of nearly equal abundance share an effect, so the fit's cost does not grow with the network.
N_CLASSES = 128
ROUNDS = 4  # more change the test's statistic by less than a tenth of its noise
GRID_STEP = 0.1  # at which the curve is tabulated
# The curve's steps. Wider ones cannot follow a chance of a link that stops short at 1.
STEP_WIDTH, POINTS_PER_STEP = 0.2, 3
LARGEST_EFFECT = 15.0  # a node that is linked to all others would have an infinite one
TINY = 1e-12


class Cells(NamedTuple):
    """A table by its cells that are not 0. A score of NaN marks an unobserved cell."""

    shape: tuple[int, int]
    rows: Indices
    cols: Indices
    scores: Reals


def scored(matrix: sparse.csr_array, missing: sparse.csr_array | None) -> list[Cells]:
    """The weights as scores from 0: one table, or two for a sparse matrix with both signs."""
    entries = matrix.tocoo()
    shape, rows, cols, weights = entries.shape, entries.row, entries.col, entries.data
    gaps = (rows[:0], cols[:0]) if missing is None else missing.nonzero()

    def table(rows: Indices, cols: Indices, weights: Reals) -> Cells:
        scores = np.append(_rank_scores(weights), np.full(len(gaps[0]), np.nan))
        return Cells(shape, np.append(rows, gaps[0]), np.append(cols, gaps[1]), scores)

    if weights.min() > 0:
        return [table(rows, cols, weights)]
    if 2 * (len(weights) + len(gaps[0])) < shape[0] * shape[1]:
        signs = (weights > 0, weights < 0)
        return [table(rows[at], cols[at], np.abs(weights[at])) for at in signs if at.any()]
    # Zero is a value among the others here, and the least value takes its part.
    dense = matrix.toarray().astype(np.float64)
    dense[gaps] = weights.min()
    rows, cols = np.nonzero(dense > weights.min())
    return [table(rows, cols, dense[rows, cols])] if len(rows) else []


def core(cells: Cells, most_cells: int) -> Cells:
    """The table among the nodes with the highest totals, as square as its shape allows."""
    n_short = min(*cells.shape, math.isqrt(most_cells))
    places = []
    for nodes, count in zip((cells.rows, cells.cols), cells.shape, strict=True):
        totals = np.bincount(nodes, np.nan_to_num(cells.scores), count)
        places.append(np.argsort(np.argsort(-totals, kind="stable"))[nodes])
    n_rows, n_cols = (min(count, most_cells // n_short) for count in cells.shape)
    at = (places[0] < n_rows) & (places[1] < n_cols)
    return Cells((n_rows, n_cols), places[0][at], places[1][at], cells.scores[at])


def _rank_scores(weights: Reals) -> Reals:
    """1 for the link, plus Savage's score, which spreads large weights as a logarithm does."""
    _, places, repeats = np.unique(weights, return_inverse=True, return_counts=True)
    by_rank = np.cumsum(1 / np.arange(len(weights), 0, -1))
    return 1 + (np.add.reduceat(by_rank, np.cumsum(repeats) - repeats) / repeats)[places]


class Baseline:
    """The scores that abundance alone would give.

    Cell (i, j) expects `table` at the `classes` of i and j, times the `scales` of both. `means`
    has each node's mean score, and `index` the sum of the effects of each pair of classes.
    """

    def __init__(self, cells: Cells) -> None:
        self.cells = cells
        is_missing, scores = np.isnan(cells.scores), np.nan_to_num(cells.scores)
        self.classes: list[Indices] = []
        self.scales: list[Reals] = []
        self.means: list[Reals] = []
        for side, nodes in enumerate((cells.rows, cells.cols)):
            count = cells.shape[side]
            observed = cells.shape[1 - side] - np.bincount(nodes, is_missing, count)
            means = np.bincount(nodes, scores, count) / np.maximum(observed, 1)
            classes = _classes(means)
            class_means = np.bincount(classes, means) / np.bincount(classes)
            self.classes.append(classes)
            self.scales.append(means / np.maximum(class_means, TINY)[classes])
            self.means.append(means)
        self.sizes = [np.bincount(classes) for classes in self.classes]
        n_cells = np.outer(*self.sizes)
        self.pairs = self.classes[0][cells.rows] * n_cells.shape[1] + self.classes[1][cells.cols]
        sums, gaps = (
            np.bincount(self.pairs, one, n_cells.size).reshape(n_cells.shape)
            for one in (scores, is_missing)
        )
        self.n_observed = n_cells - gaps
        self.index, self.table = _rising_fit(sums.astype(float), self.n_observed)


def _classes(means: Reals) -> Indices:
    """Equal ranges of the square root, in which all means are about equally sure. 0 has its own."""
    steps = np.ceil(N_CLASSES * np.sqrt(means / means.max())).astype(np.intp)
    return (np.cumsum(np.bincount(steps) > 0) - 1)[steps]


def _rising_fit(sums: Reals, counts: Reals) -> tuple[Reals, Reals]:
    """u[a] + v[b] and the means f(u[a] + v[b]), for the effects and the rising curve that fit."""
    totals = [sums.sum(axis=1), sums.sum(axis=0)]
    counts = counts * np.outer(totals[0] > 0, totals[1] > 0)
    overall = sums.sum() / counts.sum()
    effects = [
        np.log(np.maximum(totals[side] / (counts.sum(axis=1 - side) + TINY) / overall, 1e-6))
        for side in (0, 1)
    ]
    is_used = counts > 0
    for _ in range(ROUNDS):
        index = np.add.outer(*effects)
        grid, heights, slopes = _rising_curve(index[is_used], sums[is_used], counts[is_used])
        for side in (0, 1):
            index = np.add.outer(*effects)
            fitted, slope = (
                (counts * np.interp(index, grid, one)).sum(axis=1 - side)
                for one in (heights, slopes)
            )
            step = np.clip((totals[side] - fitted) / (slope + TINY), -1, 1)
            effects[side] = np.clip(effects[side] + step, -LARGEST_EFFECT, LARGEST_EFFECT)
    index = np.add.outer(*effects)
    means = np.interp(index, grid, heights)
    for side in (0, 1):  # what the steps have left of the margins
        fitted = (counts * means).sum(axis=1 - side)
        means *= np.expand_dims(totals[side] / (fitted + TINY), 1 - side)
    return index, means


def _rising_curve(index: Reals, sums: Reals, counts: Reals) -> tuple[Reals, Reals, Reals]:
    """A grid, and on it the heights and slopes of a sum of logistic steps, fitted to the means.

    Such sums take the shapes that noise gives to the mean score: exponential among rare nodes, and
    then straight or levelling off. They cannot fall, so they leave real groups unexplained.
    """
    from scipy.optimize import nnls

    start = index.min() - 2
    places = np.rint((index - start) / GRID_STEP).astype(np.intp)
    grid = start + GRID_STEP * np.arange(places.max() + 2 / GRID_STEP)
    sums, counts = (np.bincount(places, one, len(grid)).astype(float) for one in (sums, counts))
    steps = expit((grid[:, None] - grid[::POINTS_PER_STEP]) / STEP_WIDTH)
    at = np.flatnonzero(counts)
    # The variance of a score grows with its mean, and levels off with it.
    weights = np.sqrt(counts[at] / expit(grid[at] + np.log(sums.sum() / counts.sum())))
    means = sums[at] / counts[at]
    rises = nnls(steps[at] * weights[:, None], means * weights, maxiter=100 * len(grid))[0]
    return grid, steps @ rises, (steps * (1 - steps)) @ rises / STEP_WIDTH
