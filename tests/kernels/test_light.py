"""The rough sweeps of nodes with few edges, against exact sweeps and exact probabilities."""

import math

import numpy as np
import pytest
from scipy import sparse
from scipy.special import softmax

from bisbm_gt import BipartiteNetwork, planted_partition
from bisbm_gt._kernels.workspace import INSTRUCTION_SETS, Workspace
from bisbm_gt.model.flat import Model
from bisbm_gt.model.objective import Objective, Relation, counts_objective, trivial_labelling
from bisbm_gt.model.partition import Partition
from bisbm_gt.search.blocks import Blocks
from bisbm_gt.search.limits import make_limits
from bisbm_gt.search.upper import UpperLevels

N_BLOCKS = 36  # more than one vector of scores holds


@pytest.fixture(scope="module")
def sparse_blocks():
    network, planted = planted_partition(
        (3600, 3600), (N_BLOCKS,) * 2, mean_degree=5, epsilon=0.005, degree_exponent=3, seed=1
    )
    return counts_objective(network, Model()), planted


def strayed(labelling):
    """Every tenth node is in a random block."""
    rng, astray = np.random.default_rng(0), [labels.copy() for labels in labelling]
    for labels in astray:
        labels[::10] = rng.permutation(labels[::10])
    return tuple(astray)


@pytest.mark.parametrize("nested", [False, True])
def test_they_gain_as_much_as_exact_ones_on_any_processor(sparse_blocks, nested):
    objective, planted = sparse_blocks
    parents = np.arange(N_BLOCKS, dtype=np.int32) // 6

    def swept(name, n_threads=1, exact=False):
        blocks = Blocks(objective, seed=1)
        blocks.workspace = Workspace(1, n_threads, name)
        blocks.assign(strayed(planted))
        levels = UpperLevels(blocks, np.random.default_rng(0), lambda: None)
        hierarchy = [(parents, parents), trivial_labelling((6, 6))] if nested else []
        levels.assign(hierarchy)

        def length():
            labelling = blocks.labelling()
            if nested:
                return objective.nested_terms([labelling, *hierarchy]).total
            return objective.terms(labelling).total

        before, kept = length(), blocks.length() + levels.cost()
        blocks.sweep([2.0, math.inf, math.inf], exact=exact)
        assert blocks.length() + levels.cost() - kept == pytest.approx(length() - before)
        return before - length(), np.concatenate(blocks.labelling()).tolist()

    results = [*map(swept, INSTRUCTION_SETS), swept("portable", 3)]
    assert all(result == results[0] for result in results)
    assert results[0][0] > 0.99 * swept("portable", exact=True)[0] > 0


@pytest.mark.parametrize("beta", [1.0, 2.0])
def test_a_node_in_doubt_is_drawn_by_its_exact_probabilities(beta):
    rng = np.random.default_rng(0)
    rows, cols = np.arange(3000, dtype=np.int32) % 3, np.arange(30, dtype=np.int32) % 3
    chances = np.where(rows[:, None] == cols, 4.0, 1.0)
    picks = (rng.gumbel(size=chances.shape) + np.log(chances)).argsort(axis=1)[:, -3:]
    matrix = np.zeros(chances.shape, int)
    np.put_along_axis(matrix, picks, 1, axis=1)
    objective = counts_objective(BipartiteNetwork(matrix), Model())
    pins = np.full(3000, -1, np.int32), cols
    blocks = Blocks(objective, 1, make_limits(objective.shape, pins=pins))
    # The nodes are swept in order, so the first ones choose before any has moved.
    nodes, drawn = np.arange(6), []
    for _ in range(2000):
        blocks.assign(Partition(rows, cols))
        blocks.sweep([beta])
        drawn.append(blocks.labelling().rows[nodes])
    for node, labels in zip(nodes, np.transpose(drawn), strict=True):
        moved = (np.where(np.arange(3000) == node, block, rows) for block in range(3))
        lengths = np.array([objective.terms(Partition(one, cols)).total for one in moved])
        shares = np.bincount(labels, minlength=3) / len(labels)
        assert shares == pytest.approx(softmax(-beta * lengths), abs=0.05)


def test_the_edges_of_several_relations_all_count(sparse_blocks):
    """Each half of the columns is a type of its own."""
    objective, (rows, cols) = sparse_blocks
    matrix = objective.relations[0].matrix
    halves = [sparse.csr_array(matrix[:, start::2]) for start in (0, 1)]
    relations = tuple(Relation((0, 1 + at), half) for at, half in enumerate(halves))
    objective, gains = Objective((3600, 1800, 1800), relations, Model()), []
    for exact in (False, True):
        blocks = Blocks(objective, seed=1)
        blocks.assign(strayed((rows, cols[::2], cols[1::2])))
        before = blocks.length()
        blocks.sweep([2.0, math.inf, math.inf], exact=exact)
        assert blocks.length() == pytest.approx(objective.terms(blocks.labelling()).total)
        gains.append(before - blocks.length())
    assert gains[0] > 0.99 * gains[1] > 0


def test_no_block_is_emptied_and_no_class_is_left(sparse_blocks):
    objective, planted = sparse_blocks
    rows = planted.rows.copy()
    rows[:2] = N_BLOCKS, N_BLOCKS + 1
    for classes in (None, (rows % 2, planted.cols % 2)):
        blocks = Blocks(objective, 1, make_limits(objective.shape, classes=classes))
        blocks.assign((rows, planted.cols))
        blocks.sweep([0.01, 1.0])
        found = blocks.labelling()
        assert len(set(found.rows)) == N_BLOCKS + 2
        assert classes is None or (found.rows % 2 == classes[0]).all()
