import itertools
import pickle
from collections import Counter

import naive
import numpy as np
import pytest
from given_fits import given_fit
from scipy.special import softmax

import bisbm_gt
from bisbm_gt.model.partition import Partition, as_partition, trivial_partition
from bisbm_gt.posterior.alignment import aligned
from bisbm_gt.posterior.chains import nested_chain
from bisbm_gt.posterior.convergence import complaints, disagreement, split_r_hat
from bisbm_gt.posterior.placing import conditionals
from bisbm_gt.search.sparse import labelling_of, sparse_state

TINY = np.array([[4, 3, 0], [3, 2, 1], [0, 1, 4], [0, 0, 5]])


def planted(shape=(150, 150), **options):
    options = {"mean_degree": 8, "epsilon": 0.15} | options
    return bisbm_gt.planted_partition(shape, (3, 3), seed=1, **options)


@pytest.mark.parametrize(
    ("likelihood", "n_rows"),
    [("counts", None), ("counts", 2), ("geometric", None), ("normal", None)],
)
def test_it_agrees_with_enumeration(likelihood, n_rows):
    states = [
        (rows, cols)
        for rows, cols in itertools.product(*map(naive.set_partitions, TINY.shape))
        if n_rows in (None, max(rows) + 1)
    ]
    lengths = [bisbm_gt.description_length(TINY, *one, likelihood=likelihood) for one in states]
    weights = softmax(-np.array(lengths))
    fit = bisbm_gt.fit(TINY, n_blocks=(n_rows, None), likelihood=likelihood, seed=1, effort="fast")
    posterior = fit.sample(2000, seed=1, n_sweeps=8)
    assert posterior.converged
    for side, name in enumerate(("row", "column")):
        labels = np.array([state[side] for state in states])
        together = np.tensordot(weights, labels[:, :, None] == labels[:, None, :], 1)
        nodes = np.arange(labels.shape[1])
        assert posterior.same_block(name, *np.ix_(nodes, nodes)) == pytest.approx(
            together, abs=0.05
        )
        for count, share in enumerate(np.bincount(labels.max(axis=1), weights), 1):
            assert posterior.n_blocks[name].get(count, 0) == pytest.approx(share, abs=0.05)
    last = (labels[-1] for labels in posterior.samples.values())
    length = bisbm_gt.description_length(TINY, *last, likelihood=likelihood)
    assert posterior.description_lengths[-1] == pytest.approx(length)


def test_the_nested_chain_agrees_with_enumeration():
    matrix = np.array([[2, 1, 0], [1, 1, 0], [0, 1, 1], [0, 0, 2]])
    objective = given_fit(matrix, [0] * 4, [0] * 3)._result.objective

    def level(rows, cols):
        return Partition(np.array(rows, np.int32), np.array(cols, np.int32))

    upper = level([0, 0, 1], [0, 1]), level([0, 1], [0, 0]), level([0, 0], [0])
    states = [
        (rows, cols)
        for rows in itertools.product(range(3), repeat=4)
        for cols in itertools.product(range(2), repeat=3)
        if len(set(rows)) == 3 and len(set(cols)) == 2
    ]
    lengths = {one: objective.nested_terms((level(*one), *upper)).total for one in states}
    state = sparse_state(objective, level(*states[0]))
    chain, seen = nested_chain(objective, (level(*states[0]), *upper), state, 1), Counter()
    for _ in range(8000):
        chain.metropolis(8, range(7), True, True, False)
        last = tuple(tuple(labels.tolist()) for labels in labelling_of(state))
        seen[last] += 1
    assert chain.change == pytest.approx(lengths[last] - lengths[states[0]])
    expected = softmax(-np.array(list(lengths.values())))
    assert abs(np.array([seen[one] for one in states]) / 8000 - expected).sum() / 2 < 0.08


@pytest.mark.filterwarnings("ignore:The chains disagree")
def test_probabilities_are_calibrated_on_a_planted_network():
    network, truth = planted((1500, 1500))
    fit = bisbm_gt.fit(network, seed=1, effort="fast")
    found = np.vstack(
        [one[:, :3] for one in fit.sample(100, seed=1, n_sweeps=5).probabilities.values()]
    )
    true = np.hstack(
        [aligned([one], labels)[0] for one, labels in zip(truth, fit.partition, strict=True)]
    )
    near = abs(found - 0.8) < 0.15
    assert near.sum() > 250
    assert (true[:, None] == np.arange(3))[near].mean() == pytest.approx(
        found[near].mean(), abs=0.06
    )


def test_no_structure_stays_one_block():
    noise = np.random.default_rng(0).poisson(0.3, (60, 70))
    posterior = bisbm_gt.fit(noise, seed=1, effort="fast").sample(seed=1)
    assert posterior.converged
    assert posterior.n_blocks["row"][1] > 0.9
    assert posterior.confidence["row"].min() > 0.9


def test_chains_that_disagree_warn():
    network, truth = planted(mean_degree=30, epsilon=0.0)
    stuck = given_fit(network.matrix, truth.rows == 0, truth.cols == 0).coarsen(2, 2)
    with pytest.warns(UserWarning, match="chains disagree on the blocks of"):
        posterior = stuck.sample(40, seed=1, across_modes=True)
    assert not posterior.converged
    assert posterior.warnings[0] in posterior.summary()
    assert posterior.n_blocks == {"row": {2: 1}, "column": {2: 1}}


def test_the_diagnostics_on_known_chains():
    rng = np.random.default_rng(0)
    noise = rng.normal(size=(4, 2000))
    assert split_r_hat(noise) == pytest.approx(1, abs=0.01)
    assert split_r_hat(noise + np.c_[[-1, -1, 1, 1]]) == pytest.approx((1 + 8 / 7) ** 0.5, abs=0.03)
    labels = rng.integers(2, size=(2, 200, 100))
    assert disagreement(labels) == pytest.approx(0, abs=0.02)
    labels[:, :, :30] = np.arange(2)[:, None, None]
    assert disagreement(labels) == pytest.approx(0.3, abs=0.02)
    assert "R-hat 1.50" in complaints(1.5, 0.0)[0]


def test_alignment_keeps_the_fits_numbers_and_follows_further_blocks():
    reference = np.array([0, 0, 0, 1, 1, 1, 2], np.int32)
    samples = np.array(
        [[2, 2, 2, 0, 0, 0, 1], [0, 0, 1, 2, 2, 3, 4], [4, 4, 3, 2, 2, 1, 0], [0, 0, 0, 1, 1, 1, 1]]
    )
    split = [0, 0, 3, 1, 1, 4, 2]
    assert aligned(samples, reference).tolist() == [
        [*reference],
        split,
        split,
        [0, 0, 0, 1, 1, 1, 1],
    ]


@pytest.mark.filterwarnings("ignore:The chains disagree")
@pytest.mark.parametrize("fit", [bisbm_gt.fit, bisbm_gt.fit_nested])
def test_the_seed_fixes_the_samples_on_any_number_of_cores(fit):
    result = fit(np.random.default_rng(0).poisson(TINY.repeat(5, axis=0)), seed=1, effort="fast")
    one, two, other = (result.sample(18, seed=s, n_jobs=n) for s, n in ((1, 1), (1, 2), (2, 1)))
    assert one.samples["row"].shape == (18, 20)
    assert np.array_equal(one.col_probabilities, pickle.loads(pickle.dumps(two)).col_probabilities)
    assert np.array_equal(one.description_lengths, two.description_lengths)
    assert not np.array_equal(one.description_lengths, other.description_lengths)
    assert (one.confidence["row"] == one.row_probabilities[range(20), result.row_labels]).all()


@pytest.mark.filterwarnings("ignore:The chains disagree")
def test_pinned_nodes_stay_together_and_apart():
    pinned = ({0: "a", 1: "a", 2: "b"}, None)
    posterior = bisbm_gt.fit(TINY, pinned=pinned, seed=1, effort="fast").sample(seed=1)
    assert posterior.same_block("row", 0, [1, 2]).tolist() == [1, 0]
    assert 0 < posterior.same_block("row", 2, 3) < 1


@pytest.mark.filterwarnings("ignore:The chains disagree")
@pytest.mark.parametrize("nested", [False, True])
def test_three_types(nested):
    matrix = planted(mean_degree=20)[0].matrix
    relations = {("plant", "ant"): matrix[:, ::2], ("bird", "plant"): matrix[:, 1::2].T}
    fit = bisbm_gt.fit_multipartite(relations, nested=nested, seed=1, effort="fast")
    posterior = fit.sample(16, seed=1)
    assert [one.mean() > 0.9 for one in posterior.confidence.values()] == [True] * 3
    scores = posterior.link_scores(np.arange(75), 0, ("bird", "plant"))
    assert scores == pytest.approx(fit.link_scores(np.arange(75), 0, ("bird", "plant")), abs=0.15)
    with pytest.raises(ValueError, match="relation must be one of"):
        posterior.missing_links()


def test_conditionals_follow_the_lengths_of_single_moves():
    fit = given_fit(TINY, [0, 0, 1, 1], [0, 0, 1])
    lengths = [naive.description_length(TINY, [0, block, 1, 1], [0, 0, 1]) for block in (0, 1)]
    assert conditionals(fit._result)[0].toarray()[1] == pytest.approx(softmax(-np.array(lengths)))
    assert conditionals(fit._result, ([0, 0], [0, 0]))[0].toarray().ravel() == pytest.approx(1)


def test_nodes_that_share_their_costs_each_get_their_own_conditionals():
    """Several rows have the same edges, or the same edges into blocks, in one block or in two."""
    matrix = np.array([[1, 0, 0], [0, 1, 0], [1, 0, 0], [0, 0, 1], [2, 0, 0], [1, 1, 0], [1, 0, 1]])
    matrix = np.vstack([matrix, matrix[::-1]])
    rows, cols = np.arange(14) % 3, [0, 0, 1]
    found = conditionals(given_fit(matrix, rows, cols)._result)[0].toarray()
    for node in range(14):
        moved = (np.where(np.arange(14) == node, block, rows) for block in range(3))
        lengths = np.array([naive.description_length(matrix, one, cols) for one in moved])
        assert found[node] == pytest.approx(softmax(-lengths), abs=0.005)


def test_conditionals_of_a_nested_fit_follow_its_hierarchy():
    flat = given_fit(TINY // 2, [0, 0, 1, 2], [0, 0, 1])
    upper = as_partition([0, 1, 1], [0, 1], (3, 2)), trivial_partition((2, 2))

    def nested(block):
        base = as_partition([0, block, 1, 2], [0, 0, 1], TINY.shape)
        return bisbm_gt.NestedFit(flat.network, (base, *upper), flat.model, seed=0, options={})

    lengths = np.array([nested(block).description_length for block in range(3)])
    found = conditionals(nested(0)._result)[0].toarray()
    assert found[1] == pytest.approx(softmax(-lengths))
    assert found[3].tolist() == [0, 0, 1]


def test_too_few_samples_cannot_be_called_converged():
    with pytest.warns(UserWarning, match="Too few samples"):
        assert not given_fit(TINY, [0] * 4, [0] * 3).sample(1).converged


@pytest.mark.filterwarnings("ignore:The chains disagree")
def test_memberships_refuse_the_posterior_of_other_blocks():
    posterior = given_fit(TINY, [0, 0, 1, 1], [0, 0, 1]).sample(40, seed=1)
    with pytest.raises(ValueError, match="another fit"):
        given_fit(TINY, [0, 1, 1, 1], [0, 0, 1]).memberships(posterior)


@pytest.mark.filterwarnings("ignore:The chains disagree")
def test_a_given_base_keeps_its_block_counts():
    matrix, base = np.kron(np.eye(3), np.ones((10, 8))), (np.arange(30) % 2, np.arange(24) % 2)
    posterior = bisbm_gt.fit_nested(matrix, base=base, seed=1).sample(16, seed=1)
    assert posterior.n_blocks == {"row": {2: 1}, "column": {2: 1}}


@pytest.mark.filterwarnings("ignore:The chains disagree")
def test_the_summary_calls_the_sides_by_their_names():
    network = bisbm_gt.BipartiteNetwork(TINY, side_names=("plant", "ant"))
    lines = bisbm_gt.fit(network, seed=1).sample(16, seed=1).summary().splitlines()
    assert [line.split()[0] for line in lines[1:3]] == ["plant", "ant"]
