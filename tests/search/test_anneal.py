"""The default search, against enumeration and the published values."""

import itertools
import json

import naive
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.linalg import block_diag

from bisbm_gt import BipartiteNetwork, bicliques, description_length, fit, planted_partition
from bisbm_gt.fitting import fit_within
from bisbm_gt.model.flat import Model
from bisbm_gt.model.partition import as_partition
from bisbm_gt.options import Options
from bisbm_gt.search.limits import make_limits


@settings(max_examples=25)
@given(naive.multigraphs(max_side=4), naive.model_options)
def test_tiny_graphs_reach_the_enumerated_optimum(matrix, options):
    everything = itertools.product(*map(naive.set_partitions, matrix.shape))
    optimum = min(naive.description_length(matrix, *labels, **options) for labels in everything)
    assert fit(matrix, seed=1, **options).description_length == pytest.approx(optimum, abs=1e-2)


def test_two_small_bicliques_give_the_known_value():
    matrix = block_diag(np.ones((2, 3)), np.ones((1, 3)))
    assert fit(matrix, q_table="legacy", seed=1).description_length == pytest.approx(15.6152382)


@settings(max_examples=200)
@given(naive.labelled_multigraphs(max_side=12), st.booleans(), st.data())
def test_any_limits_that_can_be_met_are_met(labelled, with_classes, data):
    matrix, rows, cols = labelled
    classes = as_partition(rows, cols, matrix.shape) if with_classes else None
    counts = tuple(data.draw(st.none() | st.integers(1, n)) for n in matrix.shape)
    low, high = (data.draw(st.none() | st.integers(2, sum(matrix.shape))) for _ in range(2))
    try:
        limits = make_limits(matrix.shape, counts, total_low=low, total_high=high, classes=classes)
    except ValueError:
        assume(False)
    found = fit_within(
        BipartiteNetwork(matrix), Model(), limits, Options(effort="fast", seed=1), "counts", {}
    )
    assert all(asked in (None, got) for asked, got in zip(counts, found.n_blocks, strict=True))
    assert (low or 0) <= sum(found.n_blocks) <= (high or 99)
    for labels, kinds, count in zip(found.partition, classes or (), found.n_blocks, strict=False):
        assert len(set(zip(labels, kinds, strict=True))) == count


@pytest.mark.parametrize("n_blocks", [(1, 60), (60, None), (None, 2), (100, 100)])
def test_counts_far_from_the_optimum_are_met(n_blocks):
    network = planted_partition((100, 100), (4, 4), mean_degree=4, seed=1)[0]
    found = fit(network, n_blocks=n_blocks, effort="fast", seed=1).n_blocks
    assert all(asked in (None, got) for asked, got in zip(n_blocks, found, strict=True))


def test_thorough_goes_on_from_the_default():
    network = planted_partition((60, 60), (3, 3), mean_degree=6, epsilon=0.1, seed=1)[0]
    default, thorough = (fit(network, effort=effort, seed=2) for effort in ("default", "thorough"))
    assert thorough.path[: len(default.path)] == default.path
    assert thorough.description_length <= default.description_length


@pytest.mark.parametrize("count", [29, 34])
def test_cliques_near_the_resolution_limit_stay_apart(count):
    assert fit(bicliques(count)[0], seed=1).n_blocks == (count, count)


@pytest.mark.parametrize("seed", [11, 12])
def test_faint_structure_is_not_lost_to_the_trivial_partition(seed):
    network = planted_partition(
        (126, 474), (4, 15), mean_degree=15, epsilon=0.24, degree_exponent=2, seed=seed
    )[0]
    trivial = fit(network, n_blocks=(1, 1)).description_length
    assert fit(network, seed=1).description_length < trivial - 1


@pytest.mark.parametrize("seed", [2, 3, 5])
def test_noisy_planted_blocks_are_all_found(seed):
    network, planted = planted_partition((2000, 2000), (10, 10), epsilon=0.1, seed=1)
    found = fit(network, seed=seed)
    assert found.n_blocks == (10, 10)
    assert found.description_length < description_length(network, *planted)


def test_multiplicities_at_the_limit_fit():
    matrix = block_diag(np.full((2, 2), 2**28), np.full((2, 2), 2**28 - 1), [[1, 1, 1]])
    found = fit(matrix, seed=1)
    assert found.row_labels[0] == found.row_labels[1] != found.row_labels[2]


def test_the_smaller_published_networks_reach_the_papers_best(shared_data, published):
    rows = json.loads((shared_data / "table1.json").read_text())
    for row in (row for row in rows if row.get("file") and row["edges"] < 20_000):
        found = fit(published(row["name"]), q_table="legacy", seed=1)
        target = row["paper"]["bisbm_dl_per_edge"]
        assert found.description_length / row["edges"] < 1.005 * target, row["name"]
