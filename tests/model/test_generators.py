import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, stats

from bisbm_gt.model.generators import _edge_shares, bicliques, planted_partition


def edges_between_blocks(network, planted):
    entries = network.matrix.tocoo()
    counts = np.zeros(planted.n_blocks, int)
    np.add.at(counts, (planted.rows[entries.row], planted.cols[entries.col]), entries.data)
    return counts


@given(
    st.tuples(st.integers(2, 9), st.integers(2, 9)),
    st.tuples(st.integers(9, 40), st.integers(9, 40)),
    st.integers(1, 12),
    st.floats(0, 1),
    st.none() | st.floats(1.01, 50),
)
def test_sizes_are_as_asked(n_blocks, shape, mean_degree, epsilon, exponent):
    network, planted = planted_partition(
        shape, n_blocks, mean_degree=mean_degree, epsilon=epsilon, degree_exponent=exponent, seed=0
    )
    assert network.shape == shape
    assert abs(network.n_edges - mean_degree * sum(shape) / 2) <= 0.5
    assert planted.n_blocks == n_blocks
    for labels, nodes in zip(planted, shape, strict=True):
        assert labels.dtype == np.int32 and len(labels) == nodes
        assert np.ptp(np.bincount(labels)) <= 1


@pytest.mark.parametrize("blocks", [10, 100, 300])
def test_without_noise_equal_counts_are_matched_one_to_one(blocks):
    counts = edges_between_blocks(*planted_partition((900, 900), (blocks, blocks), seed=0))
    assert_array_equal(counts > 0, np.eye(blocks))


def test_epsilon_is_the_ratio_of_the_affinities():
    counts = edges_between_blocks(
        *planted_partition((500, 500), (5, 5), mean_degree=200, epsilon=0.2, seed=0)
    )
    assert counts[~np.eye(5, dtype=bool)].mean() / counts.diagonal().mean() == pytest.approx(
        0.2, rel=0.03
    )


@pytest.mark.parametrize("n_blocks", [(4, 15), (15, 4), (2, 40), (2, 4), (3, 11), (10, 19)])
@pytest.mark.parametrize("epsilon", [0, 0.3])
def test_no_two_lopsided_blocks_share_a_profile(n_blocks, epsilon):
    shares = _edge_shares((99, 99), n_blocks, None, epsilon)
    for side in (shares, shares.T):
        profiles = (side / side.sum(axis=1, keepdims=True)).round(6)
        assert len(np.unique(profiles, axis=0)) == len(side)
    assert_allclose(shares.sum(axis=int(np.argmin(n_blocks))), 1 / max(n_blocks))


def test_the_hard_test_uses_each_subset_of_four_blocks_once():
    counts = edges_between_blocks(*planted_partition((400, 1500), (4, 15), seed=0))
    assert sorted(np.array([1, 2, 4, 8]) @ (counts > 0)) == list(range(1, 16))


def test_any_affinity_matrix_sets_the_edge_counts():
    affinity = np.array([[5.0, 0, 1], [2, 3, 9]])
    network, planted = planted_partition((40, 60), affinity=affinity, mean_degree=400, seed=0)
    counts = edges_between_blocks(network, planted)
    assert counts[0, 1] == 0
    assert stats.chisquare(counts[affinity > 0], 1000 * affinity[affinity > 0]).pvalue > 0.01
    assert affinity[1, 2] == 9


def test_without_structure_rows_and_columns_are_independent():
    network, _ = planted_partition(
        (12, 15), (3, 3), mean_degree=4000, epsilon=1, degree_exponent=3, seed=0
    )
    assert stats.chi2_contingency(network.matrix.toarray())[1] > 0.01


@pytest.mark.parametrize("exponent", [2, 3])
def test_degrees_follow_the_power_law(exponent):
    network, _ = planted_partition(
        (4000, 4000), (1, 1), mean_degree=150, degree_exponent=exponent, seed=0
    )
    for axis in (0, 1):
        degrees = np.asarray(network.matrix.sum(axis=axis)).ravel()
        lower, upper = np.quantile(degrees, [0.5, 0.95])
        assert 1 + np.log(10) / np.log(upper / lower) == pytest.approx(exponent, abs=0.15)


def test_the_seed_decides_the_network_and_the_node_order_hides_the_blocks():
    (first, planted), (again, _), (other, _) = (
        planted_partition((400, 400), (4, 4), seed=seed) for seed in (1, 1, 2)
    )
    assert (first.matrix != again.matrix).nnz == 0 < (first.matrix != other.matrix).nnz
    assert np.mean(np.diff(planted.rows) == 0) == pytest.approx(1 / 4, abs=0.07)


@given(st.integers(1, 5), st.integers(1, 4), st.integers(1, 4))
def test_bicliques_are_block_diagonal(n_cliques, height, width):
    network, planted = bicliques(n_cliques, (height, width))
    expected = linalg.block_diag(*[np.ones((height, width))] * n_cliques)
    assert_array_equal(network.matrix.toarray(), expected)
    assert_array_equal(planted.rows[:, None] == planted.cols, expected)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"shape": 10}, "shape must be a pair"),
        ({"shape": (10, 0)}, "shape must be a pair"),
        ({"shape": (10**9, 10)}, "past the limit"),
        ({"n_blocks": (2.5, 2)}, "n_blocks must be a pair"),
        ({"n_blocks": (2, 11)}, "10 columns cannot fill 11"),
        ({"n_blocks": (1, 3)}, "look alike"),
        ({"n_blocks": None}, "either"),
        ({"affinity": [[1]]}, "not both"),
        ({"mean_degree": 0}, "mean_degree"),
        ({"mean_degree": np.nan}, "mean_degree"),
        ({"mean_degree": 1e12}, "smaller network"),
        ({"epsilon": 1.5}, "epsilon"),
        ({"epsilon": np.nan}, "epsilon"),
        ({"degree_exponent": 1}, "degree_exponent"),
        ({"seed": -1}, "seed"),
        ({"n_blocks": None, "affinity": [1, 2]}, "2 dimensions"),
        ({"n_blocks": None, "affinity": [[1, 2], [3]]}, "one length"),
        ({"n_blocks": None, "affinity": [[1, -1]]}, "from 0 up"),
        ({"n_blocks": None, "affinity": [[0, 0]]}, "above 0"),
        ({"n_blocks": None, "affinity": np.eye(11)}, "10 rows cannot fill 11"),
    ],
)
def test_bad_arguments_are_named(change, message):
    with pytest.raises(ValueError, match=message):
        planted_partition(**{"shape": (10, 10), "n_blocks": (2, 2), **change})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [((0,), "n_cliques"), ((2, (0, 1)), "size"), ((3, (10**5, 10**5)), "past the limit")],
)
def test_bad_bicliques_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        bicliques(*arguments)
