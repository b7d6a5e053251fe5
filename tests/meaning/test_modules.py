"""Modules: Barber's Q against its formula, enumeration and scikit-network, and the nodes' roles."""

import itertools

import numpy as np
import pytest
from given_fits import given_fit
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy import sparse

from benchmarks.modules import barber
from bisbm_gt import fit, fit_multipartite, fit_nested


def naive_modularity(matrix, rows, cols):
    expected = np.outer(matrix.sum(axis=1), matrix.sum(axis=0)) / matrix.sum()
    return ((matrix - expected) * np.equal.outer(rows, cols)).sum() / matrix.sum()


def one_block(matrix, **model):
    return given_fit(matrix, *(np.zeros(count, int) for count in np.shape(matrix)), **model)


@settings(max_examples=12)
@given(
    arrays(
        int, array_shapes(min_dims=2, max_dims=2, max_side=3), elements=st.integers(0, 4)
    ).filter(np.any)
)
def test_tiny_networks_get_the_highest_modularity_of_all(matrix):
    found, (n_rows, n_cols) = one_block(matrix).modules(), matrix.shape
    assert found.modularity == pytest.approx(naive_modularity(matrix, *found.labels.values()))
    divisions = itertools.product(range(3), repeat=n_rows + n_cols)
    best = max(naive_modularity(matrix, one[:n_rows], one[n_rows:]) for one in divisions)
    assert found.modularity == pytest.approx(best)
    assert np.array_equal(found.labels["row"] < 0, matrix.sum(axis=1) == 0)


def test_scikit_network_agrees_and_does_no_better(published):
    clustering = pytest.importorskip("sknetwork.clustering", reason="needs scikit-network")
    network = published("malaria")
    found, matrix = one_block(network.matrix).modules(), sparse.csr_matrix(network.matrix)
    assert found.modularity == pytest.approx(barber(matrix, *found.labels.values()))
    peer = clustering.Louvain().fit(matrix)
    assert found.modularity >= barber(matrix, peer.labels_row_, peer.labels_col_)


def test_the_roles_follow_their_definitions():
    rng = np.random.default_rng(0)
    matrix = rng.poisson(0.3 + 3 * np.kron(np.eye(3), np.ones((5, 4))))
    found = fit_nested(matrix, seed=1, effort="fast").modules()
    rows, cols = found.labels.values()
    assert found.n_modules == 3
    to_modules = matrix @ np.eye(3)[cols]
    c = 1 - ((to_modules / matrix.sum(axis=1, keepdims=True)) ** 2).sum(axis=1)
    within = to_modules[np.arange(15), rows]
    peers = [within[rows == module] for module in rows]
    z = [(own - some.mean()) / some.std(ddof=1) for own, some in zip(within, peers, strict=True)]
    assert found.nodes[:15][["c", "z"]].to_numpy() == pytest.approx(np.column_stack([c, z]))


def test_weights_can_be_left_out_and_negative_ones_must_be():
    matrix = np.array([[-3, 1, 0, 0], [2, 9, 0, 1], [0, 0, 5, np.nan], [0, 0, 1, 1]])
    table = one_block(matrix, likelihood="normal")
    with pytest.raises(ValueError, match="weighted=False"):
        table.modules()
    found = table.modules(weighted=False)
    links = np.nan_to_num(matrix) != 0
    assert found.modularity == pytest.approx(naive_modularity(links, *found.labels.values()))


def test_the_unit_of_the_weights_does_not_matter():
    matrix = np.random.default_rng(0).lognormal(size=(8, 9))
    found = [fit(matrix * unit, likelihood="lognormal", seed=1).modules() for unit in (1, 1e300)]
    assert found[0].modularity == pytest.approx(found[1].modularity)


def test_modules_span_several_types():
    ants, birds = (np.kron(np.eye(2), np.ones((4, n))) for n in (3, 5))
    found = fit_multipartite({("plant", "ant"): ants, ("plant", "bird"): birds}, seed=1).modules()
    assert found.modularity == pytest.approx(0.5)
    assert len({labels[0] for labels in found.labels.values()}) == 1
