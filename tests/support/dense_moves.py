"""Small random states for the tests of the dense kernels, and moves on them."""

import itertools
import math

import numpy as np
from hypothesis import strategies as st

from bisbm_gt import BipartiteNetwork
from bisbm_gt.model.flat import Model
from bisbm_gt.model.likelihoods import LIKELIHOODS, relation_for
from bisbm_gt.model.objective import Objective
from bisbm_gt.search.blocks import Blocks


def random_objective(seed, likelihoods, shape=(9, 8, 7)):
    """A path or a triangle of relations, one per likelihood."""
    rng, relations = np.random.default_rng(seed), []
    for types, name in zip([(0, 1), (2, 1), (0, 2)], likelihoods, strict=False):
        size = shape[types[0]], shape[types[1]]
        matrix = rng.integers(1, 7, size) * (rng.random(size) < 0.4).astype(float)
        if LIKELIHOODS[name].is_table:
            matrix[rng.random(size) < 0.1] = np.nan
        matrix[0, :2] = 1, 5
        relations.append(relation_for(BipartiteNetwork(matrix), name, types))
    model = Model(deg_corr=bool(seed % 2))
    return Objective(shape[: min(len(relations) + 1, 3)], tuple(relations), model)


def scattered(objective, count=3, limits=None, **options):
    blocks = Blocks(objective, 1, limits, **options)
    blocks.start((count,) * len(objective.shape))
    return blocks


def replaced(labelling, node_type, labels):
    labels = np.unique(labels, return_inverse=True)[1].astype(np.int32)
    return (*labelling[:node_type], labels, *labelling[node_type + 1 :])


def single_moves(labelling):
    for node_type, labels in enumerate(labelling):
        for node, block in itertools.product(range(len(labels)), range(labels.max() + 1)):
            if (labels == labels[node]).sum() > 1:
                is_node = np.arange(len(labels)) == node
                yield replaced(labelling, node_type, np.where(is_node, block, labels))


def single_merges(labelling):
    for node_type, labels in enumerate(labelling):
        for first, second in itertools.combinations(range(labels.max() + 1), 2):
            yield replaced(labelling, node_type, np.where(labels == first, second, labels))


def settle(blocks):
    assert any(not blocks.sweep([math.inf], exact=True) for _ in range(100))


def take_steps(blocks, steps):
    actions = {
        "f": lambda: blocks.sweep([0.5]),
        "s": lambda: blocks.sweep([0.5], exact=True),
        "m": lambda: blocks.merge(2),
        "p": blocks.move_pairs,
        "x": lambda: blocks.split(3),
    }
    for step in steps:
        actions[step]()
        labelling = blocks.labelling()
        assert tuple(len(set(labels)) for labels in labelling) == blocks.n_blocks
        yield labelling


some_steps = st.text("fsmpx", min_size=1, max_size=10)
