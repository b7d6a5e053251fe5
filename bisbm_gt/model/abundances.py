"""Each node's abundance, fitted to counts or to 0/1 cells as if there were no blocks."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse
from scipy.special import expit

from .._kernels.cell_sums import sum_chances, sum_log1p, sum_log_ways
from .effects import Reals
from .network import BipartiteNetwork
from .shapes import N_SHAPES, Shape, best_shape

MAX_ROUNDS = 60  # a safeguard: most fits settle in ten
TOLERANCE = 0.005  # nats that a round must gain
ROUNDS_PER_SHAPE = 4  # choosing the shape takes far longer than a round
LEAST_VARIANCE = 1e-3  # nodes that differ by 3 % are as good as equal
FARTHEST = 25.0  # nats from the mean; the kernel holds no wider range, and no real data need one
GRID_STEP = 1 / 64  # sums over all cells are interpolated between these, to a part in 25,000

Sides = tuple[Reals, Reals]  # a number for each row, and one for each column


class Cells(NamedTuple):
    """The non-zero cells of a table, and the unobserved ones."""

    matrix: sparse.csr_array
    counts: Reals  # the matrix's
    totals: Sides  # of the counts
    missing: sparse.csr_array

    @classmethod
    def of(cls, network: BipartiteNetwork) -> Cells:
        counts = network.matrix.data.astype(np.float64)
        matrix = sparse.csr_array(
            (counts, network.matrix.indices, network.matrix.indptr), network.shape
        )
        totals = matrix @ np.ones(network.shape[1]), matrix.T @ np.ones(network.shape[0])
        missing = sparse.csr_array(network.shape) if network.missing is None else network.missing
        return cls(matrix, counts, totals, missing)

    def log_ways(self, log_shapes: Sides) -> float:
        """The sum of ln C(a + k - 1, a) over the counts a, each with its cell's shape k."""
        return sum_log_ways(self.matrix, self.counts, _exp(log_shapes))

    def weighted_sum(self, sides: Sides) -> float:
        """The sum over the cells of count * (the row's number + the column's)."""
        return float((self.totals[0] * sides[0]).sum() + (self.totals[1] * sides[1]).sum())


def cell_sums(matrix: sparse.csr_array, sides: Sides) -> Reals:
    """For each entry, its row's number plus its column's."""
    return sides[0].repeat(np.diff(matrix.indptr)) + sides[1][matrix.indices]


class Abundances(NamedTuple):
    """A cell's log mean is mean + rows[i] + cols[j]. For 0/1 cells that is its log odds."""

    mean: float
    rows: Reals
    cols: Reals
    shape: Shape  # a 0/1 cell has the chance of a link that a count of shape 1 has
    typical: float  # the average log mean of the non-zero cells, to which the shape refers
    is_binary: bool
    row_variance: float = math.inf  # of the normal prior
    cost: float = 0.0  # of stating the abundances and the shape, in nats

    @property
    def log_means(self) -> Sides:
        return self.rows + self.mean, self.cols

    @property
    def log_shapes(self) -> Sides:
        size, power = self.shape
        return math.log(size) + power * (self.rows + self.mean - self.typical), power * self.cols

    @property
    def log_odds(self) -> Sides:
        """A cell's mean over its shape is the odds of one more unit."""
        means, shapes = self.log_means, self.log_shapes
        return means[0] - shapes[0], means[1] - shapes[1]

    def of_new_rows(self, network: BipartiteNetwork) -> Abundances:
        cells, fitted = Cells.of(network), self._replace(rows=np.zeros(network.shape[0]))
        for _ in range(MAX_ROUNDS):
            slopes, _, falls = _derivatives(cells, fitted, 0)
            steps = slopes - fitted.rows / self.row_variance
            steps /= falls + 1 / self.row_variance
            fitted = fitted._replace(rows=fitted.rows + steps.clip(-1, 1))
            if np.abs(steps).max() < 1e-4:
                break
        return fitted


_FITTED: WeakKeyDictionary[BipartiteNetwork, Abundances] = WeakKeyDictionary()


def abundances(network: BipartiteNetwork) -> Abundances:
    """The most probable under normal priors, whose variances are fitted too."""
    if network not in _FITTED:
        _FITTED[network] = _fit(network)
    return _FITTED[network]


def from_totals(cells: Cells) -> Abundances:
    """A first estimate. Each total gets half a count, so that an empty node has a logarithm."""
    rows, cols = (np.log(totals + 0.5) for totals in cells.totals)
    mean = float(rows.mean() + cols.mean()) - math.log(cells.counts.sum())
    sides = rows - rows.mean(), cols - cols.mean()
    typical = mean + float(cell_sums(cells.matrix, sides).mean())
    return Abundances(mean, *sides, Shape(1.0, 0.0), typical, bool(cells.counts.max() == 1))


def cells_cost(cells: Cells, fitted: Abundances) -> float:
    """Minus the log likelihood of counts, and not of 0/1 cells."""
    odds, shapes = fitted.log_odds, fitted.log_shapes
    cost = sum_log1p(cells.matrix, cells.counts, _exp(odds)) - cells.weighted_sum(odds)
    cost -= sum_log1p(cells.missing, _missing_shapes(cells, fitted), _exp(odds))
    cost += (np.exp(shapes[0]) * _sums_over(odds[1], np.exp(shapes[1]), _softplus, odds[0])).sum()
    return float(cost) - cells.log_ways(shapes)


def _fit(network: BipartiteNetwork) -> Abundances:
    """Newton steps for the rows and for the columns in turn, and now and then another shape."""
    cells = Cells.of(network)
    fitted = from_totals(cells)
    variances = [max(float(side.var()), 0.1) for side in (fitted.rows, fitted.cols)]
    gain = math.inf
    for turn in range(MAX_ROUNDS):
        before = fitted.shape
        if not fitted.is_binary and (turn % ROUNDS_PER_SHAPE == 0 or gain < TOLERANCE):
            fitted = _with_best_shape(cells, fitted)
        if gain < TOLERANCE and fitted.shape == before:
            break
        gain, cost = 0.0, 0.0 if fitted.is_binary else math.log(N_SHAPES)
        for side in (0, 1):
            sides, precision = [fitted.rows, fitted.cols], 1 / variances[side]
            slopes, curvatures, falls = _derivatives(cells, fitted, side)
            widths = 1 / (falls + precision)
            steps = (slopes - precision * sides[side]) * widths
            # The prior's mean moves too.
            steps += precision * widths * steps.sum() / max(float((falls * widths).sum()), 1e-9)
            gain += float((steps**2 * curvatures).sum()) / 2
            moved = sides[side] + steps.clip(-1, 1)  # far from the mode a full step overshoots
            sides[side] = (moved - moved.mean()).clip(-FARTHEST, FARTHEST)
            fitted = fitted._replace(mean=fitted.mean + moved.mean(), rows=sides[0], cols=sides[1])
            squares = float((sides[side] ** 2).sum())
            n_determined = float((curvatures / (curvatures + precision)).sum())  # by the data
            variances[side] = max(squares / max(n_determined, 1), LEAST_VARIANCE)  # MacKay's rule
            # By Laplace's rule, and ln N for the prior's mean and variance.
            cost += (precision * squares + float(np.log1p(curvatures / precision).sum())) / 2
            cost += math.log(len(moved))
    return fitted._replace(row_variance=variances[0], cost=cost)


def _with_best_shape(cells: Cells, fitted: Abundances) -> Abundances:
    shape = best_shape(lambda one: cells_cost(cells, fitted._replace(shape=one)), fitted.shape)
    return fitted._replace(shape=shape)


def _missing_shapes(cells: Cells, fitted: Abundances) -> Reals:
    return np.exp(cell_sums(cells.missing, fitted.log_shapes))


def _derivatives(cells: Cells, fitted: Abundances, side: int) -> tuple[Reals, Reals, Reals]:
    """Per node of one side: the log likelihood's slope, minus its curvature, and the slope's fall.

    The first two hold the cells' shapes still. The slope then has mean 0 under any noise, so that
    no class of common or of rare nodes gains by a rate of its own. The third lets them follow.
    """
    odds, shapes = fitted.log_odds, np.exp(fitted.log_shapes[side])
    others = odds[1 - side], np.exp(fitted.log_shapes[1 - side])
    # A cell costs ln(1 + odds) times its shape, and a count as many times more as it has units.
    missing = sum_chances(cells.missing, _missing_shapes(cells, fitted), _exp(odds), side)
    expected = shapes * _sums_over(*others, expit, odds[side]) - missing[0]
    curvatures = shapes * _sums_over(*others, lambda x: expit(x) * expit(-x), odds[side])
    slopes, curvatures = cells.totals[side], curvatures - missing[1]
    if not fitted.is_binary:
        units = sum_chances(cells.matrix, cells.counts, _exp(odds), side)
        slopes, curvatures = slopes - units[0], curvatures + units[1]
    falls = curvatures + fitted.shape.power * (expected - curvatures)
    return slopes - expected, curvatures.clip(0), falls.clip(0)


def _sums_over(
    others: Reals, weights: Reals, function: Callable[[Reals], Reals], own: Reals
) -> Reals:
    """For each x of `own`, the weighted sum of function(x + y) over `others`, in linear time."""
    places = (others - others.min()) / GRID_STEP
    below = places.astype(np.intp)
    histogram = np.bincount(below + 1, weights * (places - below))
    histogram[:-1] += np.bincount(below, weights * (1 + below - places))
    grid = own.min() + GRID_STEP * np.arange(int(np.ptp(own) / GRID_STEP) + 1 + len(histogram))
    sums = np.correlate(function(grid + others.min()), histogram)
    return np.asarray(np.interp(own, grid[: len(sums)], sums))


def _exp(sides: Sides) -> Sides:
    return np.exp(sides[0]), np.exp(sides[1])


def _softplus(x: Reals) -> Reals:
    return np.log1p(np.exp(x))
