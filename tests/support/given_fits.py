"""Fits with a partition of the test's choice, and small matrices for every likelihood."""

import numpy as np

from bisbm_gt import BipartiteNetwork, Fit
from bisbm_gt.model.flat import Model
from bisbm_gt.model.likelihoods import LIKELIHOODS
from bisbm_gt.model.partition import as_partition


def given_fit(matrix, rows, cols, names=(None, None), **model):
    network = BipartiteNetwork(matrix, *names)
    partition = as_partition(rows, cols, network.shape)
    return Fit(network, partition, Model(**model), seed=0, options={"n_blocks": None})


def weighted_fit(likelihood, shape=(14, 12), n_blocks=(6, 5)):
    """Weights from 1 to 6 on half of the cells. A table also has unobserved ones."""
    rng = np.random.default_rng(0)
    matrix = (rng.integers(1, 7, shape) * (rng.random(shape) < 0.5)).astype(float)
    if LIKELIHOODS[likelihood].is_table:
        matrix[rng.random(shape) < 0.1] = np.nan
    labels = (rng.permutation(n) % count for n, count in zip(shape, n_blocks, strict=True))
    return matrix, given_fit(matrix, *labels, likelihood=likelihood)
