"""The nested description length, and the kernel for the upper levels."""

import math
from collections import Counter
from itertools import combinations

import naive
import numpy as np
import pytest
from dense_moves import random_objective, scattered, settle, single_moves, some_steps, take_steps
from hypothesis import given
from hypothesis import strategies as st

from bisbm_gt.model.flat import Model
from bisbm_gt.model.hierarchy import check_hierarchy, project
from bisbm_gt.model.network import BipartiteNetwork
from bisbm_gt.model.objective import counts_objective, trivial_labelling
from bisbm_gt.model.partition import Partition, as_partition, block_matrix, trivial_partition
from bisbm_gt.search.blocks import Blocks
from bisbm_gt.search.upper import UpperLevels


def nested_terms(network, hierarchy, model):
    return counts_objective(network, model).nested_terms(hierarchy)


def random_hierarchy(shape, rng):
    hierarchy = []
    while not hierarchy or shape != (1, 1):
        rows, cols = (rng.integers(rng.integers(n // 3, n) + 1, size=n) for n in shape)
        hierarchy.append(as_partition(rows, cols, shape))
        shape = hierarchy[-1].n_blocks
    return tuple(hierarchy)


def random_counts(shape, rng):
    counts = rng.poisson(rng.gamma(0.3, 4.0, shape)).astype(np.int32)
    counts[0, 0] += 1
    return counts


def naive_upper_cost(counts, levels):
    cost = 0.0
    for rows, cols in levels:
        sizes = [np.bincount(rows), np.bincount(cols)]
        above = np.zeros([len(side) for side in sizes], int)
        np.add.at(above, (rows[:, None], cols), counts)
        for (r, s), edges in np.ndenumerate(above):
            cost += math.log(math.comb(sizes[0][r] * sizes[1][s] + edges - 1, edges))
        for side in sizes:
            n = side.sum()
            cost += math.log(n * math.comb(n - 1, len(side) - 1) * math.factorial(n))
            cost -= sum(map(naive.log_factorial, side))
        counts = above
    return cost


def levels_over(counts, stack, seed=0):
    """Levels over a base that has these counts: a block per node."""
    base = Blocks(counts_objective(BipartiteNetwork(counts), Model()), seed)
    base.assign(tuple(np.arange(count, dtype=np.int32) for count in counts.shape))
    levels = UpperLevels(base, np.random.default_rng(0), lambda: None)
    levels.assign(stack)
    return levels


def random_levels(seed, shape=(14, 11)):
    rng = np.random.default_rng(seed)
    counts = random_counts(shape, rng)
    return counts, levels_over(counts, random_hierarchy(shape, rng), seed)


def labels(*values):
    return np.array(values, np.int32)


@pytest.mark.parametrize("deg_corr", [True, False])
@pytest.mark.parametrize("seed", range(12))
def test_length_equals_graph_tool(gt, seed, deg_corr):
    from bisbm_gt.gt.compat import installed_q_table
    from bisbm_gt.gt.convert import to_graph

    rng = np.random.default_rng(seed)
    shape = tuple(rng.integers(1, 35, size=2).tolist())
    network, hierarchy = BipartiteNetwork(random_counts(shape, rng)), random_hierarchy(shape, rng)
    graph, types, eweight = to_graph(network)
    bs = [np.r_[level.rows, level.cols + level.n_blocks[0]] for level in hierarchy]
    bs += [np.array([0, 1])] * (1 + seed % 2)
    state = gt.NestedBlockState(
        graph, bs, state_args={"pclabel": types, "eweight": eweight, "deg_corr": deg_corr}
    )
    model = Model(deg_corr=deg_corr, q_table=installed_q_table())
    assert nested_terms(network, hierarchy, model).total == pytest.approx(state.entropy(), rel=1e-9)


@given(naive.multigraphs(), naive.model_options, st.integers(0, 99))
def test_length_equals_the_naive_one(matrix, options, seed):
    hierarchy = random_hierarchy(matrix.shape, np.random.default_rng(seed))
    network = BipartiteNetwork(matrix)
    adjacency, degree, _, partition = naive.terms(matrix, *hierarchy[0], **options)
    upper = naive_upper_cost(block_matrix(network.matrix, hierarchy[0]).toarray(), hierarchy[1:])
    top = math.log(4 * math.comb(network.n_edges + 2, 2))
    found = nested_terms(network, hierarchy, Model(**options))
    assert found.total == pytest.approx(adjacency + degree + partition + upper + top)
    assert found[:2] == pytest.approx((adjacency, degree))


@pytest.mark.parametrize(("table", "length"), [("legacy", 201.4291780), ("exact", 201.8935528)])
def test_southern_women_in_two_blocks(published, table, length):
    network = published("southern-women")
    hierarchy = (trivial_partition(network.shape),)
    assert nested_terms(network, hierarchy, Model(q_table=table)).total == pytest.approx(length)


def test_projection_follows_the_parents():
    hierarchy = (
        Partition(labels(2, 0, 1, 2), labels(1, 0)),
        Partition(labels(1, 0, 0), labels(0, 1)),
        trivial_partition((2, 2)),
    )
    assert project(hierarchy)[0].rows.tolist() == [2, 0, 1, 2]
    assert [side.tolist() for side in project(hierarchy)[1]] == [[0, 1, 0, 0], [1, 0]]
    assert project(hierarchy)[-1].n_blocks == (1, 1)


@pytest.mark.parametrize(
    ("hierarchy", "message"),
    [
        ((), "ends in a level"),
        ((Partition(labels(0, 1), labels(0, 0)),), "ends in a level"),
        ((trivial_partition((3, 2)),), "Level 0 has"),
        ((Partition(labels(0, 1), labels(0, 1)), trivial_partition((2, 1))), "Level 1 has"),
        ((Partition(labels(0, 2), labels(0, 0)), trivial_partition((3, 1))), "skips a label"),
    ],
)
def test_a_broken_hierarchy_is_refused(hierarchy, message):
    with pytest.raises(ValueError, match=message):
        check_hierarchy(hierarchy, (2, 2))


@given(st.integers(0, 10**6))
def test_the_kernel_keeps_its_counts_through_every_move(seed):
    counts, levels = random_levels(seed)
    for depth in range(1, levels.top):
        for move, argument in (("split", 4), ("sweep", [0.3]), ("merge", 3), ("sweep", [1.0])):
            getattr(levels.at(depth), move)(argument)
            assert levels.cost() == pytest.approx(naive_upper_cost(counts, levels.stack()))


@given(st.integers(0, 999), st.sampled_from(["counts", "geometric", "categorical"]), some_steps)
def test_moves_at_the_base_keep_the_levels_in_step(seed, likelihood, steps):
    objective = random_objective(seed, ["counts", likelihood, "counts"])
    blocks = scattered(objective, 5)
    levels = UpperLevels(blocks, np.random.default_rng(0), lambda: None)
    levels.assign(
        [(labels(0, 1, 2, 0, 1),) * 3, (labels(0, 1, 0),) * 3, trivial_labelling((2,) * 3)]
    )

    def left_out():
        whole = objective.nested_terms([blocks.labelling(), *levels.stack()]).total
        return whole - blocks.length() - levels.cost()

    top = left_out()
    for _ in take_steps(blocks, steps):
        assert left_out() == pytest.approx(top)
        levels.settle()


@pytest.mark.parametrize("seed", range(4))
def test_cold_sweeps_under_a_hierarchy_end_where_no_single_move_helps(seed):
    objective = random_objective(seed, ["counts"], shape=(20, 20))
    blocks = scattered(objective, 5)
    stack = [(labels(0, 1, 2, 0, 1),) * 2, (labels(0, 1, 0),) * 2, trivial_labelling((2, 2))]
    UpperLevels(blocks, np.random.default_rng(0), lambda: None).assign(stack)
    settle(blocks)
    found, *others = (
        objective.nested_terms([base, *stack]).total
        for base in (blocks.labelling(), *single_moves(blocks.labelling()))
    )
    assert min(others) > found - 0.02


@pytest.mark.parametrize("seed", range(8))
def test_greedy_sweeps_end_where_no_single_move_pays(seed):
    counts, levels = random_levels(seed)
    for depth in range(1, levels.top):
        settle(levels.at(depth))
        stack = levels.stack()
        for side in stack[depth - 1]:
            for node in np.flatnonzero(np.bincount(side)[side] > 1):
                home = side[node]
                for block in range(side.max() + 1):
                    side[node] = block
                    assert levels_over(counts, stack).cost() >= levels.cost() - 2e-3
                side[node] = home


@given(st.integers(0, 10**6))
def test_pair_moves_never_add_to_the_cost(seed):
    rng = np.random.default_rng(seed)
    counts = random_counts((12, 12), rng) // 3 + 9 * np.eye(12, dtype=np.int32)
    levels = levels_over(counts, random_hierarchy(counts.shape, rng), seed)
    for depth in range(1, levels.top):
        before = levels.cost()
        levels.at(depth).move_pairs()
        assert naive_upper_cost(counts, levels.stack()) == pytest.approx(levels.cost())
        assert levels.cost() <= before + 1e-9


def test_pair_moves_free_what_single_moves_cannot():
    counts = (np.kron(np.eye(2), np.ones((4, 4))) + 50 * np.eye(8)).astype(np.int32)
    astray = labels(0, 0, 0, 1, 1, 1, 1, 1)
    levels = levels_over(counts, [(astray, astray), trivial_partition((2, 2))])
    levels.at(1).sweep([math.inf])
    assert levels.stack()[0][0].tolist() == astray.tolist()
    levels.at(1).move_pairs()
    assert [side.tolist() for side in levels.stack()[0]] == [[0, 0, 0, 0, 1, 1, 1, 1]] * 2


def test_sweeps_sample_the_posterior():
    counts = np.array([[2, 0, 0], [1, 1, 0], [0, 1, 2], [0, 0, 1]], np.int32)
    above = [(labels(0, 0, 1), labels(0, 1)), trivial_partition((2, 2))]
    levels = levels_over(counts, [(labels(0, 1, 2, 2), labels(0, 0, 1)), *above])
    seen = Counter()
    for _ in range(40_000):
        levels.at(1).sweep([1.0], exact=True)
        seen[tuple(tuple(side.tolist()) for side in levels.stack()[0])] += 1
    assert len(seen) == 36 * 6  # every way to fill 3 row blocks and 2 column blocks
    weights = np.exp(
        [-naive_upper_cost(counts, [(labels(*rows), labels(*cols)), *above]) for rows, cols in seen]
    )
    shares = np.array(list(seen.values())) / 40_000
    assert abs(shares - weights / weights.sum()).sum() / 2 < 0.05


@pytest.mark.parametrize("seed", range(12))
def test_the_first_merge_is_the_best_of_all_siblings(seed):
    counts, levels = random_levels(seed)
    stack, before = levels.stack(), levels.cost()
    costs = []
    for side, parents in enumerate(stack[1]):
        for kept, gone in combinations(range(len(parents)), 2):
            if parents[kept] == parents[gone]:
                merged = [list(level) for level in stack]
                joined = np.where(stack[0][side] == gone, kept, stack[0][side])
                merged[0][side] = joined - (joined > gone)
                merged[1][side] = np.delete(parents, gone)
                costs.append(naive_upper_cost(counts, merged))
    if not costs:
        assert levels.at(1).merge(1) == 0
        return
    assert levels.at(1).merge(1, below=min(costs) - before - 1e-6) == 0
    assert levels.at(1).merge(1, below=min(costs) - before + 1e-3) == 1
    assert levels.cost() == pytest.approx(min(costs), abs=1e-3)


@pytest.mark.parametrize("rows", [labels(0), labels(1, 1), labels(0, -1)])
def test_the_kernel_refuses_broken_labels_and_stays_whole(rows):
    levels = levels_over(np.eye(2, dtype=np.int32), [trivial_partition((2, 2))])
    with pytest.raises(ValueError, match=r"must|at most"):
        levels.assign([(rows, labels(0, 0))])
    assert levels.cost() == pytest.approx(math.log(10 * 2 * 2))
