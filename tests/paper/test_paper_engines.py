"""The Metropolis and Kernighan-Lin engines, and the agglomerative start."""

import math
from collections import Counter
from itertools import product

import naive
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bisbm_gt import description_length
from bisbm_gt._kernels.kernighan_lin import KernighanLinPass
from bisbm_gt._kernels.metropolis import MetropolisChain
from bisbm_gt._kernels.mover import Mover
from bisbm_gt.model.flat import Model
from bisbm_gt.model.generators import bicliques, planted_partition
from bisbm_gt.model.network import BipartiteNetwork
from bisbm_gt.model.objective import counts_objective
from bisbm_gt.model.partition import as_partition, largest_first
from bisbm_gt.paper.engines.agglomerative import agglomerate, rand_merge
from bisbm_gt.paper.engines.kernighan_lin import KernighanLin
from bisbm_gt.paper.engines.metropolis import Metropolis
from bisbm_gt.search.check_in import check_in, listening
from bisbm_gt.search.engine import kernel_seed
from bisbm_gt.search.sparse import partition_of, sparse_state

ENGINES = [Metropolis(sweeps=20), KernighanLin()]


def state_of(network, model, partition, rng):
    return sparse_state(counts_objective(network, model), partition)


def problem(matrix, rows, cols, **options):
    network = BipartiteNetwork(matrix)
    partition = as_partition(rows, cols, network.shape)
    return network, Model(**options), partition, np.random.default_rng(0)


def single_moves(partition):
    """Each move that empties no block: the side, the node and the new partition."""
    for side, labels in enumerate(partition):
        for node, block in product(range(len(labels)), set(labels)):
            if block != labels[node] and (labels == labels[node]).sum() > 1:
                moved = [labels.copy() for labels in partition]
                moved[side][node] = block
                yield side, node, moved


def unlabelled(labels):
    names = {}
    return tuple(names.setdefault(label, len(names)) for label in labels)


@pytest.mark.parametrize(
    ("matrix", "epsilon", "beta", "options"),
    [
        ([[1, 1, 0, 0], [1, 1, 1, 0], [0, 0, 1, 1], [0, 0, 0, 1]], 1.0, 1.0, {}),
        ([[5, 1, 0, 0], [3, 0, 1, 0], [0, 0, 2, 1], [0, 0, 0, 0]], 0.3, 1.0, {}),
        ([[2, 1, 0, 0], [1, 1, 0, 0], [0, 1, 3, 1], [0, 0, 0, 1]], 1.0, 0.5, {"deg_corr": False}),
    ],
)
def test_the_chain_samples_the_enumerated_posterior(matrix, epsilon, beta, options):
    halves = [labels for labels in naive.set_partitions(4) if max(labels) == 1]
    weights = {
        pair: math.exp(-beta * naive.description_length(matrix, *pair, **options))
        for pair in product(halves, halves)
    }
    state = state_of(*problem(matrix, [0, 0, 1, 1], [0, 0, 1, 1], **options))
    chain, seen, n_samples = MetropolisChain(state, 1, epsilon), Counter(), 40000
    for _ in range(n_samples):
        chain.sweep(beta, 15)
        labels = state.labels().tolist()
        seen[unlabelled(labels[:4]), unlabelled(labels[4:])] += 1
    assert set(seen) <= set(weights)
    total = sum(weights.values())
    assert sum(abs(seen[pair] / n_samples - w / total) for pair, w in weights.items()) / 2 < 0.02


@given(naive.labelled_multigraphs(), naive.model_options)
def test_the_chain_knows_its_change_in_length(labelled, options):
    state = state_of(*problem(*labelled, **options))
    chain = MetropolisChain(state, 1, 1.0)
    chain.sweep(0.5, 10)
    before = naive.description_length(*labelled, **options)
    after = naive.description_length(labelled[0], *partition_of(state), **options)
    assert chain.change == pytest.approx(after - before, abs=1e-9)


@pytest.mark.parametrize("multiplicity", [1, 300])  # the second outgrows the table of factorials
def test_a_run_of_sweeps_makes_the_moves_of_single_sweeps(multiplicity):
    network, planted = planted_partition(
        (80, 120), (6, 6), mean_degree=6, epsilon=0.2, degree_exponent=2, seed=1
    )
    matrix = network.matrix * multiplicity
    whole, stepped = (state_of(*problem(matrix, *planted)) for _ in range(2))
    chain, other = MetropolisChain(whole, 1, 1.0), MetropolisChain(stepped, 1, 1.0)
    chain.sweep(1 / multiplicity, 30)
    for _ in range(30):
        other.sweep(1 / multiplicity)
    assert (whole.labels() == stepped.labels()).all()
    before, after = (description_length(matrix, *each) for each in (planted, partition_of(whole)))
    assert 0 != chain.change == pytest.approx(after - before, abs=1e-6)


@pytest.mark.parametrize("engine", ENGINES, ids=repr)
@given(naive.labelled_multigraphs(max_side=6), naive.model_options)
def test_an_engine_ends_no_higher_and_where_no_move_improves(engine, labelled, options):
    network, model, start, rng = problem(*labelled, **options)
    found = engine.improve(network, model, start, rng)
    assert found.n_blocks == start.n_blocks
    length = naive.description_length(labelled[0], *found, **options)
    assert length <= naive.description_length(*labelled, **options) + 1e-8
    for _, _, moved in single_moves(found):
        assert naive.description_length(labelled[0], *moved, **options) > length - 1e-8


def test_the_quench_stops_early_only_where_further_sweeps_change_nothing():
    network, planted = planted_partition((60, 60), (8, 8), mean_degree=6, epsilon=0.2, seed=1)
    chain = MetropolisChain(state_of(*problem(network.matrix, *planted)), 1, 1.0)
    assert chain.quench(2000, 10000) < 2000
    change = chain.change
    chain.sweep(math.inf, 3000)
    assert chain.change == change < 0


def test_the_quench_keeps_to_its_patience_and_its_cap():
    network, _ = planted_partition((60, 60), (4, 4), seed=1)
    shuffled = np.arange(60) % 10
    chain = MetropolisChain(state_of(*problem(network.matrix, shuffled, shuffled)), 1, 1.0)
    assert chain.quench(2000, 2) == 2
    chain.quench(2000, 10000)
    assert chain.quench(2, 10000) == 2


@pytest.mark.parametrize("seed", range(6))
def test_a_kernighan_lin_pass_equals_a_plain_one(seed):
    rng = np.random.default_rng(seed)
    # Weights this varied leave no ties, which the two versions might break differently.
    matrix = rng.integers(1, 40, (8, 7)) * (rng.random((8, 7)) < 0.5) + 50 * np.eye(8, 7, dtype=int)
    options = {"deg_corr": False}
    network, model, current, rng = problem(matrix, np.arange(8) % 4, np.arange(7) % 3, **options)
    state = state_of(network, model, current, rng)
    lengths, done = [naive.description_length(matrix, *current, **options)], set()
    while moves := [
        (naive.description_length(matrix, *moved, **options), (side, node), moved)
        for side, node, moved in single_moves(current)
        if (side, node) not in done
    ]:
        length, mover, current = min(moves, key=lambda move: move[0])
        lengths.append(length)
        done.add(mover)
    assert KernighanLinPass(state).run() == pytest.approx(min(lengths) - lengths[0])
    assert model.description_length(network, partition_of(state)) == pytest.approx(min(lengths))


def test_betas_make_one_sweep_each():
    network, planted = planted_partition((40, 40), (3, 3), epsilon=0.5, seed=1)
    state = state_of(*problem(network.matrix, *planted))
    chain = MetropolisChain(state, kernel_seed(problem(network.matrix, *planted)[3]), 1.0)
    for beta in (0.5, 2.0):
        chain.sweep(beta)
    relaxed = Metropolis().improve(*problem(network.matrix, *planted), betas=[0.5, 2.0])
    assert np.array_equal(relaxed, partition_of(state))
    assert not np.array_equal(relaxed, planted)


@pytest.mark.parametrize("engine", [Metropolis(sweeps=10**15), KernighanLin()], ids=repr)
def test_a_listener_can_end_a_long_call(engine):
    def stop():
        raise TimeoutError

    network, planted = planted_partition((1000, 1000), (5, 5), seed=1)
    with listening(stop), pytest.raises(TimeoutError):
        engine.improve(*problem(network.matrix, *planted))
    check_in()  # the listener is gone


@given(naive.multigraphs(), st.data(), st.sampled_from([1.01, 2.0, 1e9]))
def test_agglomeration_ends_at_the_wanted_counts(matrix, data, sigma):
    wanted = tuple(data.draw(st.integers(1, size)) for size in matrix.shape)
    network, rng = BipartiteNetwork(matrix), np.random.default_rng(0)
    found = agglomerate(network, Model(), lambda at, side: at[side] > wanted[side], rng, 1, sigma)
    assert found.n_blocks == wanted == tuple(len(set(labels)) for labels in found)


def test_agglomeration_finds_bicliques():
    network, planted = bicliques(6)
    found = agglomerate(network, Model(), lambda at, side: at[side] > 6, np.random.default_rng(0))
    assert np.array_equal(list(map(largest_first, found)), list(map(largest_first, planted)))


def test_rand_merge_finds_the_best_merge_given_enough_tries():
    matrix = np.random.default_rng(0).integers(6, size=(5, 4))
    state = state_of(*problem(matrix, range(5), range(4)))
    before = naive.description_length(matrix, range(5), range(4))
    merged = [
        naive.description_length(matrix, labels[:5], labels[5:])
        for r, s in product(range(9), repeat=2)
        if r < s and (r < 5) == (s < 5)
        for labels in [[r if block == s else block for block in range(9)]]
    ]
    mover = Mover(state)
    step, r, s = rand_merge(mover, [0, 1], 100)
    assert step == mover.merge(r, s) == pytest.approx(min(merged) - before)


@pytest.mark.parametrize(
    ("given_options", "error"),
    [
        ({"epsilon": 0}, ValueError),
        ({"epsilon": math.nan}, ValueError),
        ({"epsilon": "1"}, TypeError),
        ({"sweeps": -1}, ValueError),
        ({"patience": 2.5}, TypeError),
        ({"max_sweeps": 2**63}, ValueError),
    ],
)
def test_bad_parameters_are_named(given_options, error):
    with pytest.raises(error, match=next(iter(given_options))):
        Metropolis(**given_options)
