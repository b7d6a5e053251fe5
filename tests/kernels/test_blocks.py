"""The dense kernels, against recomputation."""

import math

import naive
import numpy as np
import pytest
from dense_moves import (
    random_objective,
    scattered,
    settle,
    single_merges,
    single_moves,
    some_steps,
    take_steps,
)
from hypothesis import given
from hypothesis import strategies as st

from bisbm_gt import BipartiteNetwork, planted_partition
from bisbm_gt._kernels.workspace import INSTRUCTION_SETS, Workspace
from bisbm_gt.model.flat import Model
from bisbm_gt.model.likelihoods import LIKELIHOODS, objective_for
from bisbm_gt.model.objective import block_counts, counts_objective, trivial_labelling
from bisbm_gt.model.partition import as_partition
from bisbm_gt.search.blocks import Blocks
from bisbm_gt.search.limits import make_limits
from bisbm_gt.search.upper import UpperLevels


def blocks_of(matrix, rows, cols, **options):
    blocks = Blocks(counts_objective(BipartiteNetwork(matrix), Model(**options)), seed=1)
    blocks.assign(as_partition(rows, cols, matrix.shape))
    return blocks


some_likelihoods = st.lists(st.sampled_from(sorted(LIKELIHOODS)), min_size=1, max_size=3)


@given(naive.labelled_multigraphs(), naive.model_options, some_steps)
def test_every_change_equals_a_recomputation(labelled, options, steps):
    blocks = blocks_of(*labelled, **options)
    for labelling in take_steps(blocks, steps):
        expected = naive.description_length(labelled[0], *labelling, **options)
        assert blocks.length() == pytest.approx(expected, abs=1e-9)


@given(st.integers(0, 999), some_likelihoods, some_steps)
def test_so_it_does_under_any_likelihoods_and_types(seed, likelihoods, steps):
    objective = random_objective(seed, likelihoods)
    blocks = scattered(objective)
    for labelling in take_steps(blocks, steps):
        assert blocks.length() == pytest.approx(objective.terms(labelling).total, abs=1e-7)


@given(naive.multigraphs(), naive.model_options, some_steps)
def test_isolated_nodes_move_as_one_and_count_as_many(matrix, options, steps):
    matrix = np.pad(matrix, ((40, 0), (0, 50)))
    objective = counts_objective(BipartiteNetwork(matrix), Model(**options))
    blocks = scattered(objective, 2, pools_isolated=True)
    for labelling in take_steps(blocks, steps):
        assert len(set(labelling.rows[:40])) == len(set(labelling.cols[-50:])) == 1
        assert blocks.length() == pytest.approx(objective.terms(labelling).total, abs=1e-9)


@given(st.integers(0, 999), some_steps)
def test_pinned_groups_stay_whole_and_apart(seed, steps):
    objective = random_objective(seed, ["counts"])
    pins = np.int32([0, -1, 1, 1, -1, 0, -1, 2, -1]), np.full(8, -1, np.int32)
    blocks = scattered(objective, limits=make_limits(objective.shape, pins=pins))
    for rows, _ in take_steps(blocks, steps):
        assert (rows[0], rows[2]) == (rows[5], rows[3])
        assert len({rows[0], rows[2], rows[7]}) == 3


@pytest.mark.parametrize("scale", [1, 40, 3000])
@given(naive.labelled_multigraphs(), naive.model_options)
def test_cold_sweeps_end_where_no_single_move_helps(scale, labelled, options):
    matrix, rows, cols = labelled
    blocks = blocks_of(matrix * scale, rows, cols, **options)
    settle(blocks)
    objective = counts_objective(BipartiteNetwork(matrix * scale), Model(**options))
    rounding = 0.02 + 1e-5 * objective.n_edges
    for moved in single_moves(blocks.labelling()):
        assert objective.terms(moved).total > blocks.length() - rounding


@pytest.mark.parametrize("name", sorted(LIKELIHOODS))
def test_so_they_do_under_every_likelihood(name):
    objective = random_objective(1, [name, "counts"])
    blocks = scattered(objective)
    settle(blocks)
    lowest = min(objective.terms(moved).total for moved in single_moves(blocks.labelling()))
    assert lowest > blocks.length() - 0.3  # the number of linked pairs is priced at the margin


@given(naive.labelled_multigraphs(), naive.model_options)
def test_the_first_merge_is_the_best_and_its_cost_is_exact(labelled, options):
    blocks = blocks_of(*labelled, **options)
    lengths = [
        naive.description_length(labelled[0], *merged, **options)
        for merged in single_merges(blocks.labelling())
    ]
    cost = min(lengths, default=math.inf) - blocks.length()
    assert blocks.merge(1, below=cost - 1e-6) == 0
    if lengths:
        assert blocks.merge(1, below=cost + 1e-3) == 1
        assert blocks.length() == pytest.approx(min(lengths), abs=1e-3)


@pytest.mark.parametrize("name", ["counts", "ratings", "lognormal", "categorical", "normal"])
@pytest.mark.parametrize("seed", [0, 1])
def test_the_best_merge_is_found_among_many_blocks(name, seed):
    objective = random_objective(seed, [name], shape=(40, 36))
    blocks = scattered(objective, 12)
    lowest = min(objective.terms(merged).total for merged in single_merges(blocks.labelling()))
    blocks.merge(1)
    assert blocks.length() == pytest.approx(lowest, abs=1e-3)


def test_warm_sweeps_follow_the_posterior():
    matrix = np.array([[2, 0], [1, 1], [0, 3], [1, 0]])
    options = [rows for rows in naive.set_partitions(4) if max(rows) == 1]
    weights = np.exp([-naive.description_length(matrix, rows, [0, 1]) for rows in options])
    blocks = blocks_of(matrix, options[0], [0, 1])
    counts = np.zeros(len(options))
    for _ in range(20_000):
        blocks.sweep([1.0], exact=True)
        rows = blocks.labelling().rows
        counts[options.index(tuple(rows ^ rows[0]))] += 1
    assert abs(counts / counts.sum() - weights / weights.sum()).sum() / 2 < 0.02


def test_leaves_do_not_pin_their_hub():
    """Hub 0 is tied to the second biclique, but starts in the first with its six leaves."""
    matrix = np.zeros((8, 8 + 8 * 6), int)
    matrix[1:4, :4] = matrix[4:, 4:8] = 2
    matrix[0, 4:8] = [1, 1, 0, 0]
    matrix[:, 8:] = np.kron(np.eye(8, dtype=int), np.ones(6, int))
    rows, cols = [0] * 4 + [1] * 4, [0] * 4 + [1] * 4 + [0] * 24 + [1] * 24
    pinned, free = blocks_of(matrix, rows, cols), blocks_of(matrix, rows, cols)
    pinned.sweep([math.inf] * 3, exact=True)
    free.sweep([math.inf] * 3)
    assert (pinned.labelling().rows[0], free.labelling().rows[0]) == (0, 1)
    assert free.length() < pinned.length()


@pytest.mark.parametrize("likelihood", ["counts", "geometric", "categorical", "abundance"])
def test_neither_instruction_set_nor_threads_change_the_partition(likelihood):
    network = planted_partition((3000, 3000), (4, 4), mean_degree=30, degree_exponent=2, seed=1)[0]
    objective, results = objective_for(network, Model(likelihood=likelihood)), []
    for name, n_threads in [*((name, 1) for name in INSTRUCTION_SETS), ("portable", 3)]:
        blocks = Blocks(objective, seed=1)
        blocks.workspace = Workspace(1, n_threads, name)
        blocks.start((20, 70))
        before = blocks.length()
        blocks.sweep([1.0, 2.0])
        blocks.merge(9)
        blocks.split(5)
        blocks.sweep([2.0, math.inf])
        assert blocks.length() == pytest.approx(objective.terms(blocks.labelling()).total)
        assert blocks.length() < before
        assert block_counts(blocks.labelling()) == blocks.n_blocks
        results.append(np.concatenate(blocks.labelling()).tolist())
    assert all(labels == results[0] for labels in results)


@pytest.fixture(scope="module")
def many_blocks():
    """Enough blocks and edges for byte tables, with counts up to and beyond their largest."""
    network, planted = planted_partition(
        (1400, 1400), (140, 140), mean_degree=150, epsilon=0.002, degree_exponent=2.5, seed=1
    )
    return counts_objective(network, Model()), planted


def strayed(planted):
    """The partition with one node of each block in a random other one."""
    rng, astray = np.random.default_rng(0), [labels.copy() for labels in planted]
    for labels in astray:
        nodes = np.unique(labels, return_index=True)[1]
        labels[nodes] = rng.permutation(labels[nodes])
    return tuple(astray)


@pytest.mark.parametrize("nested", [False, True])
def test_sweeps_by_byte_tables_do_as_well_as_exact_ones_on_any_processor(many_blocks, nested):
    objective, planted = many_blocks
    parents = np.arange(140, dtype=np.int32) // 10

    def swept(name, n_threads=1, exact=False):
        blocks = Blocks(objective, seed=1)
        blocks.workspace = Workspace(1, n_threads, name)
        blocks.assign(strayed(planted))
        levels = UpperLevels(blocks, np.random.default_rng(0), lambda: None)
        if nested:
            levels.assign([(parents, parents), trivial_labelling((14, 14))])
        before = blocks.length() + levels.cost()
        blocks.sweep([math.inf], exact=exact)
        return before - blocks.length() - levels.cost(), np.concatenate(blocks.labelling()).tolist()

    results = [*map(swept, INSTRUCTION_SETS), swept("portable", 3)]
    assert all(result == results[0] for result in results)
    assert results[0][0] > 0.99 * swept("portable", exact=True)[0] > 0


def test_an_upper_level_sweeps_by_byte_tables_as_well_as_exactly():
    """Each node is a block of its own, and the planted blocks are the level above."""
    network, planted = planted_partition(
        (1200, 1200), (60, 60), mean_degree=30, epsilon=0.005, seed=1
    )
    objective, nodes = counts_objective(network, Model()), np.arange(1200, dtype=np.int32)

    def gain(name, exact=False):
        blocks = Blocks(objective, seed=1)
        blocks.workspace = Workspace(1, 1, name)
        blocks.assign((nodes, nodes))
        levels = UpperLevels(blocks, np.random.default_rng(0), lambda: None)
        levels.assign([strayed(planted), trivial_labelling((60, 60))])
        before = levels.cost()
        levels.at(1).sweep([math.inf], exact=exact)
        return before - levels.cost()

    (found,) = set(map(gain, INSTRUCTION_SETS))
    assert found > 0.99 * gain("portable", exact=True) > 0


def test_the_halves_of_split_blocks_find_each_other_among_many(many_blocks):
    objective, planted = many_blocks
    blocks = Blocks(objective, seed=1)
    blocks.assign(planted)
    length = blocks.length()
    blocks.split(100)
    blocks.sweep([1.0] * 2)
    while blocks.merge(blocks.total, below=0.0):
        blocks.sweep([math.inf])
    assert blocks.n_blocks == planted.n_blocks
    assert blocks.length() <= length + 1e-6


@pytest.mark.parametrize("rows", [[0, 2], [0, -1], [0, 10**6]])
def test_labels_that_would_overrun_a_kernel_are_refused(rows):
    blocks = Blocks(counts_objective(BipartiteNetwork(np.ones((2, 1))), Model()), seed=1)
    with pytest.raises(ValueError, match=r"gaps|at most"):
        blocks.assign((np.array(rows, np.int32), np.zeros(1, np.int32)))
    with pytest.raises(ValueError, match="one per type"):
        blocks.restore(())
    with pytest.raises(ValueError, match="assign the state"):
        blocks.sweep([1.0])
