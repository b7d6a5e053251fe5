"""Fits of networks in layers, and whether those differ in how the groups connect."""

import itertools
import math
import pickle

import numpy as np
import pytest
from layered_networks import planted_layers

import bisbm_gt
from bisbm_gt import BipartiteNetwork, description_length, fit, fit_nested
from bisbm_gt.results.layers import _tables_cost, expected_if_alike

EVEN_AND_ODD = np.arange(120) % 2


def agreement(labels):
    return max(np.mean(labels == EVEN_AND_ODD), np.mean(labels != EVEN_AND_ODD))


@pytest.fixture(scope="module")
def crosswise():
    return planted_layers(np.random.default_rng(0), 10, 2, flips=True)


@pytest.fixture(scope="module")
def found(crosswise):
    return fit(crosswise, layers=True, seed=1)


def test_groups_that_neither_one_layer_nor_the_sum_shows_are_found(crosswise, found):
    assert fit(crosswise[0], seed=1).n_blocks == (1, 1)
    assert max(map(agreement, fit(crosswise.sum(axis=0), seed=1).partition)) < 0.7
    assert found.n_blocks == (2, 2) and min(map(agreement, found.partition)) > 0.95
    assert found.description_length == description_length(found.network, *found.partition)


def test_a_hierarchy_finds_them_too(crosswise):
    nested = fit_nested(list(crosswise), layers=True, seed=1)
    assert nested.n_blocks == (2, 2) and agreement(nested.row_labels) > 0.95
    assert nested.compare_layers().differ


def test_the_changes_are_those_of_the_block_matrices(crosswise, found):
    comparison = found.compare_layers()
    assert comparison.differ and comparison.layered_length == found.description_length
    assert comparison.summary().split()[:4] == ["The", "10", "layers", "differ"]
    assert "10 layers differ" in found.summary()
    rows, cols = (np.eye(2, dtype=int)[labels] for labels in found.partition)
    assert (np.stack(list(comparison.block_matrices.values())) == rows.T @ crosswise @ cols).all()
    changes = comparison.changes()
    assert len(changes) == 4 and changes.deviance.is_monotonic_decreasing
    first = changes.iloc[0]
    pair = int(first.row_group[1:]), int(first.col_group[1:])
    assert first.observed == comparison.block_matrices[first.layer][pair]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("lumpy", [False, True])
def test_cells_dealt_to_layers_at_random_do_not_differ(seed, lumpy):
    rng = np.random.default_rng(seed)
    (matrix,) = planted_layers(rng, 1, 12, flips=False, size=60)
    matrix *= rng.geometric(0.1, matrix.shape) if lumpy else 1
    dealt = rng.integers(3, size=matrix.shape)
    layers = [matrix * (dealt == layer) for layer in range(3)]
    found = fit(layers, layers=True, seed=seed, likelihood="counts", effort="fast")
    assert min(found.n_blocks) > 1 and not found.compare_layers().differ
    assert "show no difference" in found.compare_layers().summary()


def test_absence_makes_neither_groups_nor_a_difference():
    layers = planted_layers(np.random.default_rng(0), 6, 5, flips=False)
    layers[:2, :60], layers[4:, 60:] = 0, 0
    found = fit(layers, layers=True, seed=1)
    assert found.n_blocks == (2, 2) and agreement(found.row_labels) > 0.95
    assert not found.compare_layers().differ
    by_season = np.int32(EVEN_AND_ODD + 2 * (np.arange(120) >= 60))
    split = bisbm_gt.Fit(
        found.network, (by_season, found.col_labels), found.model, seed=0, options={}
    )
    assert agreement(split.coarsen(2, 2).row_labels) == 1
    assert split.merge_tree.lengths["row"][4] == pytest.approx(split.description_length)


@pytest.mark.parametrize("edges", [[[[9, 4], [5, 11]], [[6, 7], [8, 3]]], [[[30, 2], [4, 25]]] * 2])
def test_the_chance_of_the_tables_is_near_that_by_enumeration(edges):
    edges = np.array(edges)
    step = np.array([(-1) ** sum(at) for at in itertools.product(range(2), repeat=3)])
    alike = [edges.ravel() + count * step for count in range(-40, 41)]
    weights = [1 / math.prod(map(math.factorial, one)) for one in alike if one.min() >= 0]
    exact = math.log(sum(weights) * math.prod(map(math.factorial, edges.ravel())))
    assert _tables_cost(edges, expected_if_alike(edges)) == pytest.approx(exact, abs=0.7)


@pytest.mark.parametrize("is_whole", [True, False])
def test_auto_chooses_one_likelihood_for_all_layers(crosswise, is_whole):
    rng = np.random.default_rng(0)
    weights = (
        rng.geometric(0.05, crosswise.shape) if is_whole else rng.lognormal(size=crosswise.shape)
    )
    found = fit((crosswise > 0) * weights, layers=True, likelihood="auto", seed=1, effort="fast")
    assert found.model.likelihood == ("geometric" if is_whole else "lognormal")
    assert found.n_blocks == (2, 2) and found.compare_layers().differ
    assert found.block_matrix.sum() == np.count_nonzero(crosswise)


def test_layers_survive_saving_and_pickling(found, tmp_path):
    found.save(tmp_path / "fit")
    for twin in (bisbm_gt.load_fit(tmp_path / "fit"), pickle.loads(pickle.dumps(found))):
        assert list(twin.network.layers) == list(range(10))
        assert twin.summary() == found.summary()


def test_pins_and_threads_hold(crosswise):
    one, two = (
        fit(crosswise, layers=True, pinned={0: "a", 2: "b"}, seed=1, n_jobs=n) for n in (1, 2)
    )
    assert one.row_labels[0] != one.row_labels[2]
    assert (one.row_labels == two.row_labels).all()


def test_nodes_match_by_name_in_either_orientation():
    first = BipartiteNetwork([[1, 2], [0, 3]], ["bee", "fly"], ["ivy", "sage"])
    second = BipartiteNetwork([[4, 0], [5, 6]], ["rose", "ivy"], ["fly", "ant"])
    with pytest.warns(bisbm_gt.ReadingWarning, match="'b' has its sides the other way round"):
        network = fit({"a": first, "b": second}, layers=True, seed=1).network
    assert (network.row_names, network.col_names) == (
        ("bee", "fly", "ant"),
        ("ivy", "sage", "rose"),
    )
    assert network.matrix.toarray().tolist() == [[1, 2, 0], [5, 3, 4], [6, 0, 0]]


ONES = np.ones((3, 3))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda found: found.sample(), "sample.* do not work with layers"),
        (lambda found: found.classify(np.ones((1, 120))), "classify does not work with layers"),
        (lambda found: found.link_scores(0, 0), "Scoring links does not work with layers"),
        (lambda found: found.missing_links(), "Scoring links does not work with layers"),
        (lambda found: bisbm_gt.compare_models(found.network), "Comparing models does not work"),
        (lambda found: bisbm_gt.fit_multipartite({("a", "b"): found.network}), "several node"),
        (lambda found: fit(found.network, search="paper"), "A search or an engine other than"),
        (lambda found: fit(found.network, likelihood="normal"), "'normal' .* does not work with"),
        (lambda _: fit([ONES, ONES[:2]], layers=True), "rows of the layers 0 and 1 cannot be"),
        (lambda _: fit([ONES, ONES * 0], layers=True), "The layer 1: The network has no edges"),
        (lambda _: fit([ONES, np.diag([1, np.nan, 1])], layers=True), "layer 1 has unobserved"),
        (lambda _: fit({}, layers=True), "There are no layers"),
        (lambda _: fit(ONES).compare_layers(), "no layers to compare"),
    ],
)
def test_what_does_not_work_with_layers_is_refused_by_name(found, call, message):
    with pytest.raises(ValueError, match=message):
        call(found)
