"""Each node's abundance, fitted to counts or to 0/1 cells as if there were no blocks."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, gammaln

from .effects import Reals, entry_rows
from .network import BipartiteNetwork

# Of the negative binomial, in half octaves: from counts in rare clumps to all but Poisson ones.
SHAPES = tuple(2 ** (step / 2) for step in range(-40, 22))
MAX_ROUNDS = 100  # a safeguard: most fits settle in ten
TOLERANCE = 0.005  # nats that a round must gain
LEAST_VARIANCE = 1e-3  # nodes that differ by 3 % are as good as equal
FARTHEST = 25.0  # nats from the mean; the kernel holds no wider range, and no real data need one
GRID_STEP = 1 / 64  # sums over all cells are interpolated between these, to a part in 25,000


class Cells(NamedTuple):
    """The non-zero and the unobserved cells of a table."""

    nodes: tuple[NDArray[np.int32], NDArray[np.int32]]  # each cell's row, and its column
    counts: Reals  # 0 where unobserved
    is_binary: bool

    @classmethod
    def of(cls, network: BipartiteNetwork, is_binary: bool) -> Cells:
        matrices = [one for one in (network.matrix, network.missing) if one is not None]
        rows = np.concatenate([entry_rows(one) for one in matrices])
        counts = np.zeros(len(rows))
        counts[: network.matrix.nnz] = network.matrix.data
        return cls((rows, np.concatenate([one.indices for one in matrices])), counts, is_binary)

    def weights(self, shape: float) -> Reals:
        """What each adds to the `shape` that multiplies ln(1 + mean / shape) in the cost of a 0."""
        return np.where(self.counts == 0, -shape, 0 if self.is_binary else self.counts)


class Coefficients(NamedTuple):
    """The part of the counts' log likelihood that depends on the shape, but not on the means."""

    distinct: Reals
    repeats: NDArray[np.intp]

    @classmethod
    def of(cls, counts: Reals) -> Coefficients:
        return cls(*np.unique(counts, return_counts=True))

    def total(self, shape: float) -> float:
        ways = gammaln(self.distinct + shape) - gammaln(shape) - gammaln(self.distinct + 1)
        return float((self.repeats * (ways - self.distinct * math.log(shape))).sum())


class Abundances(NamedTuple):
    """A cell's log mean is mean + rows[i] + cols[j]. For 0/1 cells that is its log odds."""

    mean: float
    rows: Reals
    cols: Reals
    shape: float  # a count's variance is mean + mean^2 / shape; 1 for 0/1 cells
    is_binary: bool
    row_variance: float  # of the normal prior
    cost: float  # of stating the abundances and the shape, in nats

    def of_new_rows(self, network: BipartiteNetwork) -> Reals:
        cells, rows = Cells.of(network, self.is_binary), np.zeros(network.shape[0])
        for _ in range(MAX_ROUNDS):
            slopes, curvatures = _derivatives(cells, 0, rows + self.mean, self.cols, self.shape)
            steps = (slopes - rows / self.row_variance) / (curvatures + 1 / self.row_variance)
            rows += steps.clip(-1, 1)
            if np.abs(steps).max() < 1e-4:
                break
        return rows


_FITTED: WeakKeyDictionary[BipartiteNetwork, Abundances] = WeakKeyDictionary()


def abundances(network: BipartiteNetwork) -> Abundances:
    """The posterior mode under normal priors, whose variances are fitted too."""
    if network not in _FITTED:
        _FITTED[network] = _fit(network)
    return _FITTED[network]


def best_shape(cost: Callable[[float], float], start: float) -> float:
    """Go down from `start` to the bottom of a cost over the `SHAPES`."""
    cost, at = cache(cost), SHAPES.index(start)
    for step in (1, -1):
        while 0 <= at + step < len(SHAPES) and cost(SHAPES[at + step]) < cost(SHAPES[at]):
            at += step
    return SHAPES[at]


def _fit(network: BipartiteNetwork) -> Abundances:
    """Newton steps for the rows and for the columns in turn."""
    cells = Cells.of(network, bool(network.matrix.data.max() == 1))
    coefficients = Coefficients.of(cells.counts)
    # Start from the totals, with half a count added so that an empty node has a logarithm.
    totals = map(np.bincount, cells.nodes, [cells.counts] * 2, network.shape)
    sides = [np.log(total + 0.5) for total in totals]
    mean = float(sides[0].mean() + sides[1].mean()) - math.log(cells.counts.sum())
    sides = [side - side.mean() for side in sides]
    variances, shape = [max(float(side.var()), 0.1) for side in sides], 1.0
    for _ in range(MAX_ROUNDS):
        before, gain, cost = shape, 0.0, 0.0
        if not cells.is_binary:
            shape_cost = partial(_shape_cost, cells, coefficients, sides[0] + mean, sides[1])
            shape, cost = best_shape(shape_cost, shape), math.log(len(SHAPES))
        for side in (0, 1):
            own, precision = sides[side], 1 / variances[side]
            slopes, curvatures = _derivatives(cells, side, own + mean, sides[1 - side], shape)
            widths = 1 / (curvatures + precision)
            shares = curvatures * widths  # of each abundance, that the data determine
            steps = (slopes - precision * own) * widths
            # The prior's mean is free, so it moves along.
            steps += precision * widths * steps.sum() / max(shares.sum(), 1e-9)
            gain += float((steps**2 * curvatures).sum()) / 2
            own = own + steps.clip(-1, 1)  # far from the mode, a full step would overshoot
            mean += float(own.mean())
            sides[side] = own = (own - own.mean()).clip(-FARTHEST, FARTHEST)
            squares = float((own**2).sum())
            variances[side] = max(squares / max(shares.sum(), 1), LEAST_VARIANCE)  # MacKay's rule
            # By Laplace's rule, and ln N for the prior's mean and variance.
            cost += (precision * squares + np.log1p(curvatures / precision).sum()) / 2
            cost += math.log(len(own))
        if gain < TOLERANCE and shape == before:
            break
    return Abundances(mean, sides[0], sides[1], shape, cells.is_binary, variances[0], float(cost))


def _shape_cost(
    cells: Cells, coefficients: Coefficients, rows: Reals, cols: Reals, shape: float
) -> float:
    """Minus the log likelihood, short of what does not depend on the shape."""
    rows = rows - math.log(shape)
    listed = cells.weights(shape) * _softplus(rows[cells.nodes[0]] + cols[cells.nodes[1]])
    every = shape * _sums_over(cols, _softplus, rows)
    return float(listed.sum() + every.sum()) - coefficients.total(shape)


def _derivatives(
    cells: Cells, side: int, own: Reals, others: Reals, shape: float
) -> tuple[Reals, Reals]:
    """The slope of the log likelihood in each abundance of one side, and minus its curvature."""
    own, nodes = own - math.log(shape), cells.nodes[side]
    chances = expit(own[nodes] + others[cells.nodes[1 - side]])
    weighted = cells.weights(shape) * chances
    slopes = -shape * _sums_over(others, expit, own)
    slopes += np.bincount(nodes, cells.counts - weighted, len(own))
    curvatures = shape * _sums_over(others, lambda x: expit(x) * expit(-x), own)
    curvatures += np.bincount(nodes, weighted * (1 - chances), len(own))
    return slopes, curvatures.clip(0)


def _sums_over(others: Reals, function: Callable[[Reals], Reals], own: Reals) -> Reals:
    """For each x of `own`, the sum of function(x + y) over all y of `others`, in linear time."""
    places = (others - others.min()) / GRID_STEP
    below = places.astype(np.intp)
    histogram = np.bincount(below + 1, places - below)
    histogram[:-1] += np.bincount(below, 1 - (places - below))
    grid = own.min() + GRID_STEP * np.arange(int(np.ptp(own) / GRID_STEP) + 1 + len(histogram))
    sums = np.correlate(function(grid + others.min()), histogram)
    return np.asarray(np.interp(own, grid[: len(sums)], sums))


def _softplus(x: Reals) -> Reals:
    return np.log1p(np.exp(x))
