"""Every incremental change of the sparse state against a recomputation."""

import tracemalloc

import naive
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from bisbm_gt._kernels.mover import Mover
from bisbm_gt.model.flat import Model
from bisbm_gt.model.network import BipartiteNetwork
from bisbm_gt.model.objective import counts_objective
from bisbm_gt.model.partition import Partition, as_partition
from bisbm_gt.search.sparse import partition_of, sparse_state


def state_of(matrix, rows, cols, classes=None, **options):
    network = BipartiteNetwork(matrix)
    partition = as_partition(rows, cols, network.shape)
    return sparse_state(counts_objective(network, Model(**options)), partition, classes)


def empty_block(labels):
    return np.setdiff1d(np.arange(len(labels) + 1), labels)[0]


def random_change(state, n_rows, rng):
    """Move a node or its whole block, at times to an empty block."""
    labels = state.labels()
    node = rng.integers(len(labels))
    target = rng.choice(labels[:n_rows] if node < n_rows else labels[n_rows:])
    if rng.random() < 0.3 and empty_block(labels) < len(labels):
        target = empty_block(labels)
    mover = Mover(state)
    return mover.merge(labels[node], target) if rng.random() < 0.2 else mover.move(node, target)


@given(naive.labelled_multigraphs(), naive.model_options, st.integers(0, 99))
def test_moves_and_merges_change_the_length_as_they_say(labelled, options, seed):
    matrix, rows, cols = labelled
    state, rng = state_of(matrix, rows, cols, **options), np.random.default_rng(seed)
    length = naive.description_length(matrix, rows, cols, **options)
    for _ in range(15):
        length += random_change(state, len(rows), rng)
        now = partition_of(state)
        assert state.n_blocks == now.n_blocks
        assert length == pytest.approx(naive.description_length(matrix, *now, **options), abs=1e-9)


@pytest.mark.parametrize("heaviest", [1, 10**5])
def test_more_blocks_than_the_dense_corner_holds(heaviest):
    rng, shape = np.random.default_rng(1), (400, 500)
    pairs = tuple(rng.integers(n, size=2000) for n in shape)
    matrix = sparse.coo_array((rng.integers(heaviest, size=2000) + 1, pairs), shape=shape)
    network, state = BipartiteNetwork(matrix), state_of(matrix, *map(range, shape))
    length = Model().description_length(network, partition_of(state))
    for _ in range(5):
        length += sum(random_change(state, shape[0], rng) for _ in range(600))
        expected = Model().description_length(network, partition_of(state))
        assert length == pytest.approx(expected, rel=1e-11)


def naive_chances(matrix, labels, node, epsilon):
    n_rows, n_cols = matrix.shape
    whole = np.block([[np.zeros((n_rows,) * 2), matrix], [matrix.T, np.zeros((n_cols,) * 2)]])
    blocks = np.unique(labels)
    membership = (labels[:, None] == blocks).astype(float)
    between, links = membership.T @ whole @ membership + epsilon, whole[node] @ membership
    if not links.any():
        return dict.fromkeys(blocks, 1 / len(blocks))
    chances = links / links.sum() @ (between / between.sum(axis=1, keepdims=True))
    return dict(zip(blocks, chances, strict=True))


@given(naive.labelled_multigraphs(), st.sampled_from([0.1, 1.0, 7.0]))
def test_forward_and_reverse_chances(labelled, epsilon):
    matrix, rows, cols = labelled
    state = state_of(matrix, rows, cols)
    for node in range(len(rows) + len(cols)):
        labels = state.labels()
        side = labels[: len(rows)] if node < len(rows) else labels[len(rows) :]
        source, target = labels[node], side[-1] if node % 2 else empty_block(labels)
        if source == target or (labels == source).sum() == 1:
            continue
        _, forward, reverse = Mover(state).propose(node, target, epsilon)
        if target in labels:
            assert forward == pytest.approx(naive_chances(matrix, labels, node, epsilon)[target])
        Mover(state).move(node, target)
        after = naive_chances(matrix, state.labels(), node, epsilon)
        assert reverse == pytest.approx(after[source])


@pytest.mark.parametrize("weighted", [False, True])
def test_proposals_come_as_often_as_their_chances(weighted):
    matrix = np.array([[1, 7, 0, 3], [5, 0, 40, 4], [0, 8, 33, 1], [2, 0, 1, 0], [0, 0, 0, 0]])
    matrix = matrix if weighted else matrix.clip(max=1)
    state = state_of(matrix, [0, 1, 2, 0, 1], [0, 0, 1, 1])
    mover = Mover(state)
    mover.move(1, 0)
    mover.move(6, 4)
    for node in (0, 4, 7):
        block = state.labels()[node]
        counts = np.bincount(
            [mover.propose(node, block, 0.5)[0] for _ in range(30000)], minlength=5
        )
        for block, chance in naive_chances(matrix, state.labels(), node, 0.5).items():
            assert counts[block] / 30000 == pytest.approx(chance, abs=0.01)


def test_sides_and_classes_are_kept_apart():
    classes = Partition(np.array([0, 0, 1]), np.array([0, 0]))
    state = state_of(np.ones((3, 2)), [0, 1, 2], [0, 0], classes)
    for change in (Mover(state).move, Mover(state).merge):
        for target in (2, 3):
            with pytest.raises(ValueError, match="type and class"):
                change(0, target)
        with pytest.raises(ValueError, match="run from 0 to 4"):
            change(0, 5)
    with pytest.raises(ValueError, match="type and class"):
        state_of(np.ones((3, 2)), [0, 0, 0], [0, 0], classes)


def test_memory_goes_by_pairs_not_by_multiplicities():
    matrix = np.array([[10**9, 1], [3, 10**9]])
    state_of(matrix, [0, 1], [0, 1])  # fills the shared tables
    tracemalloc.start()
    state_of(matrix, [0, 1], [0, 1])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10**6
