"""Fits that are large, weighted or of three types, built without a search."""

from functools import cache

import numpy as np
from sample_fits import BASE, COLS, MATRIX, ROWS

from bisbm_gt.io.relations import Matching, as_relations
from bisbm_gt.model.flat import Model
from bisbm_gt.model.layers import layered
from bisbm_gt.model.network import BipartiteNetwork
from bisbm_gt.model.partition import as_partition
from bisbm_gt.results.fit import Fit, NestedFit
from bisbm_gt.results.multipartite import MultipartiteFit

NAN = np.nan
VOTES = np.array([[1, 1, 0, NAN], [1, 1, 1, 0], [0, 0, NAN, NAN], [1, 0, NAN, NAN]])
RECORD = {"seed": 1, "options": {}}


@cache
def many_blocks(name="n{}", nested=False):
    """48 blocks a side, of 5 nodes each, in 12 families, and those in 3."""
    blocks = np.arange(240) // 5
    rates = 0.002 + sum(
        rate * (blocks[:, None] // size == blocks // size)
        for size, rate in ((1, 3), (4, 0.5), (16, 0.05))
    )
    names = [name.format(node) for node in range(480)]
    network = BipartiteNetwork(np.random.default_rng(0).poisson(rates), names[:240], names[240:])
    labels = (blocks, np.arange(48) // 4, np.arange(12) // 4, np.zeros(3))
    hierarchy = [as_partition(one, one, (len(one), len(one))) for one in labels]
    if nested:
        return NestedFit(network, hierarchy, Model(), **RECORD)
    return Fit(network, hierarchy[0], Model(), **RECORD)


def ratings_fit():
    compared = {"ratings": 100.0, "counts": 1300.0, "geometric": 102.5}
    network = BipartiteNetwork(MATRIX, ROWS, COLS)
    return Fit(network, BASE, Model(likelihood="ratings"), compared=compared, **RECORD)


def votes_fit():
    network = BipartiteNetwork(VOTES, ["ann", "bo", "cy", "di"], ["tax", "war", "aid", "oil"])
    partition = as_partition([0, 0, 1, 1], [0, 0, 1, 1], VOTES.shape)
    return Fit(network, partition, Model(likelihood="categorical"), **RECORD)


def three_types(triangle=False):
    """Plants with ants and birds. The birds' table has the plants across."""
    plants, ants, birds = ROWS, COLS, ("tit", "jay", "owl")
    relations = {
        ("plant", "ant"): BipartiteNetwork(MATRIX, plants, ants),
        ("bird", "plant"): BipartiteNetwork(MATRIX.T[:3] % 4, birds, plants),
    }
    if triangle:
        relations["ant", "bird"] = BipartiteNetwork(MATRIX[1:, 2:], ants, birds)
    return multipartite_fit(relations, ([1, 0, 0, 0, 0, 1], [0, 0, 0, 1, 1], [0, 0, 1]))


def multipartite_fit(data, labels):
    relations, labels = as_relations(data), [np.array(one, np.int32) for one in labels]
    network, likelihoods = Matching(relations).joined(relations), dict.fromkeys(relations, "counts")
    return MultipartiteFit(network, [labels], Model(), likelihoods, nested=False, **RECORD)


def extreme_fits():
    """Weights near the largest and the smallest that a float holds, and both at once."""
    signed = np.where(MATRIX > 6, MATRIX, -MATRIX)
    for likelihood, weights in (
        ("normal", signed * 1.9e307),
        ("normal", signed * 1e-300),
        ("lognormal", MATRIX * np.where(MATRIX > 6, 1.9e307, 1e-300)),
        ("lognormal", MATRIX * 1e-300),
    ):
        network = BipartiteNetwork(weights, ROWS, COLS)
        yield Fit(network, BASE, Model(likelihood=likelihood), **RECORD)


@cache
def layered_fit():
    """Two groups a side, which swap partners between the layers."""
    spring = np.kron([[5, 1], [1, 5]], np.ones((4, 4), int))
    layers = {"spring": spring, "autumn": 2 * spring[::-1]}
    network = layered({name: BipartiteNetwork(matrix) for name, matrix in layers.items()})
    halves = np.arange(8) // 4
    return Fit(network, as_partition(halves, halves, (8, 8)), Model(), **RECORD)
