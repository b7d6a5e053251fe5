"""Layered networks for tests."""

import numpy as np

from bisbm_gt import BipartiteNetwork
from bisbm_gt.model.layers import layered


def in_layers(matrices):
    """The layers are named 2000, 2001, ..."""
    return layered({2000 + at: BipartiteNetwork(one) for at, one in enumerate(matrices)})


def random_layers(rng, shape=(9, 8), n_layers=3):
    """Small counts, with nodes that are absent from some layers or from all."""
    present = rng.random((n_layers, shape[0], 1)) < 0.7
    matrices = rng.poisson(0.8, (n_layers, *shape)) * present
    matrices[:, 0, 0] += 1
    return matrices


def planted_layers(rng, n_layers, degree, flips, size=120, contrast=0.8, absent=0.0):
    """Two groups a side: the even and the odd nodes. With `flips`, odd layers pair them crosswise.

    A node has about `degree` edges in a layer. Abundances are uneven, and change between layers.
    """
    is_alike = np.add.outer(np.arange(size), np.arange(size)) % 2 == 0
    matrices = []
    for layer in range(n_layers):
        sign = -1 if flips and layer % 2 else 1
        rates = 1 + sign * contrast * np.where(is_alike, 1, -1)
        rows, cols = rng.lognormal(0, 0.5, (2, size)) * (rng.random((2, size)) >= absent)
        rates = rates * np.outer(rows, cols)
        matrices.append(rng.poisson(rates * degree * size / rates.sum()))
    return np.array(matrices)
