"""One additive effect per row and per column, under normal priors whose variances are fitted."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Reals = NDArray[np.float64]

MAX_ROUNDS = 100  # a safeguard: most fits settle in a few rounds
TOLERANCE = 1e-5  # nats per value, far less than any block saves
# Of the values' variance. Without a floor, values that the effects explain exactly cost -infinity.
LEAST_NOISE = 1e-6


class Effects(NamedTuple):
    """A value is mean + rows[i] + cols[j] + its residual."""

    mean: float
    rows: Reals
    cols: Reals
    residuals: Reals
    cost: float  # in nats: what the effects add to a normal code of the residuals
    row_ridge: float  # the noise's variance over that of the rows' effects

    def residuals_of_new_rows(self, matrix: sparse.csr_array, values: Reals) -> Reals:
        rows = entry_rows(matrix)
        centred = values - self.mean - self.cols[matrix.indices]
        return centred - (np.bincount(rows, centred) / (np.bincount(rows) + self.row_ridge))[rows]


def fit_effects(matrix: sparse.csr_array, values: Reals) -> Effects:
    """Ridge estimates for the values on a matrix's entries, by mean-field EM.

    Their cost comes from the variational bound on the values' marginal likelihood.
    """
    mean, variance = float(values.mean()), float(values.var())
    effects = [np.zeros(count) for count in matrix.shape]
    if values.min() == values.max():
        return Effects(mean, effects[0], effects[1], np.zeros(len(values)), 0.0, 1.0)
    residuals, nodes = values - mean, (entry_rows(matrix), matrix.indices)
    degrees = [np.bincount(nodes[side], minlength=matrix.shape[side]) for side in (0, 1)]
    priors, noise, bound = [variance / 3] * 2, variance / 3, math.inf
    for _ in range(MAX_ROUNDS):
        uncertainty = cost = 0.0
        for side, (node, degree) in enumerate(zip(nodes, degrees, strict=True)):
            sums = np.bincount(node, residuals, len(degree)) + degree * effects[side]
            variances = 1 / (degree / noise + 1 / priors[side])
            fitted = sums * variances / noise
            residuals -= (fitted - effects[side])[node]
            effects[side] = fitted
            priors[side] = float((fitted**2 + variances)[degree > 0].mean())
            cost += float(np.log(priors[side] / variances[degree > 0]).sum()) / 2
            uncertainty += float((degree * variances).sum())
        noise = max(
            float((residuals**2).mean()) + uncertainty / len(values), LEAST_NOISE * variance
        )
        before, bound = bound, cost / len(values) + math.log(noise) / 2
        if before - bound < TOLERANCE:
            break
    cost += len(values) * math.log(noise / (float(residuals.var()) or 1.0)) / 2
    return Effects(mean, effects[0], effects[1], residuals, cost, noise / priors[0])


def entry_rows(matrix: sparse.csr_array) -> NDArray[np.int32]:
    return np.arange(matrix.shape[0], dtype=np.int32).repeat(np.diff(matrix.indptr))
