"""The likelihood with an abundance for each node, against plain formulas on dense tables."""

import pickle
from itertools import product

import naive_weights
import numpy as np
import pytest
from scipy import sparse

from benchmarks.significance import uneven
from bisbm_gt import BipartiteNetwork, description_length, fit, fit_multipartite, load_fit
from bisbm_gt.model.abundances import abundances
from bisbm_gt.model.shapes import POWERS, SIZES

QUICK = {"likelihood": "abundance", "effort": "fast", "seed": 1}
KINDS = ["negative binomial", "0/1", "counts with missing cells", "clumps"]
ROWS, COLS = np.arange(45) % 3, np.arange(60) % 3


def log_means(table):
    fitted = abundances(BipartiteNetwork(table))
    return fitted, fitted.mean + fitted.rows[:, None] + fitted.cols


def cell_shapes(fitted, logs, shape):
    return shape[0] * np.exp(shape[1] * (logs - fitted.typical))


def agreement(labels, truth):
    return sum(np.bincount(truth[labels == block]).max() for block in set(labels)) / len(truth)


@pytest.fixture(scope="module")
def planted():
    table = uneven("negative binomial", (45, 60), 0, contrast=12)
    return table, fit(table, **QUICK)


@pytest.mark.parametrize("kind", KINDS)
def test_lengths_equal_the_plain_formula_at_the_best_shape(kind):
    table, rows, cols = uneven(kind, (12, 15), 1, contrast=6), ROWS[:12], COLS[:15] % 2
    fitted, logs = log_means(table)
    found = description_length(table, rows, cols, likelihood="abundance") - fitted.cost
    sizes = [size for size in SIZES if 0.05 < size < 8]
    shapes = (
        [None]
        if fitted.is_binary
        else [cell_shapes(fitted, logs, one) for one in product(sizes, POWERS)]
    )
    plain = min(naive_weights.abundance_length(table, rows, cols, logs, k) for k in shapes)
    assert found == pytest.approx(plain, rel=3e-4)


def test_unobserved_cells_count_for_nothing():
    table = uneven("0/1", (12, 15), 1).astype(float)
    table[:6, :7] = np.nan
    rows, cols = np.arange(12) // 6, np.arange(15) // 7
    fitted, logs = log_means(table)
    found = description_length(table, rows, cols, likelihood="abundance") - fitted.cost
    assert found == pytest.approx(
        naive_weights.abundance_length(table, rows, cols, logs, None), abs=0.1
    )


@pytest.mark.parametrize("kind", KINDS)
def test_no_row_gains_by_another_abundance(kind):
    table = uneven(kind, (20, 25), 2)
    fitted, logs = log_means(table)
    shape = None if fitted.is_binary else cell_shapes(fitted, logs, fitted.shape)
    below, at, above = (
        np.nansum(naive_weights.cell_costs(table, logs + step, shape), axis=1)
        + (fitted.rows + step) ** 2 / (2 * fitted.row_variance)
        for step in (-0.05, 0, 0.05)
    )
    assert (at < np.minimum(below, above)).all()


@pytest.mark.parametrize("size, power", [(0.25, 0), (4, 0), (0.5, 1)])
def test_the_shape_is_recovered(size, power):
    rng = np.random.default_rng(0)
    means = np.outer(rng.lognormal(1, 1, 120), rng.lognormal(0, 1, 100))
    shapes = size * means**power
    fitted = log_means(rng.negative_binomial(shapes, shapes / (shapes + means)))[0]
    assert fitted.shape.power == power
    assert fitted.shape.size == pytest.approx(size * np.exp(power * fitted.typical), rel=0.2)


@pytest.mark.parametrize(
    "table",
    [[[1]], [[7]], np.ones((3, 4)), [[0, 0], [0, 1e9]], [[np.nan, np.nan], [2, 0]], [[1, 0, 1]]],
)
def test_degenerate_tables_get_one_block(table):
    found = fit(np.array(table), **QUICK)
    assert found.n_blocks == (1, 1)
    assert 0 < found.description_length < 200


def test_a_sparse_matrix_is_never_made_dense():
    rng, side = np.random.default_rng(0), 100_000
    cells = sparse.coo_array((rng.integers(1, 9, 10_000), rng.integers(side, size=(2, 10_000))))
    labels = (np.arange(count) % 2 for count in cells.shape)
    assert 2e5 < description_length(cells, *labels, likelihood="abundance") < 4e5


def test_planted_groups_are_found_and_scored_at_their_own_shape(planted):
    table, found = planted
    assert found.n_blocks == (3, 3)
    assert min(map(agreement, found.partition, (ROWS, COLS))) > 0.85
    assert found._result.objective.shapes[0].size > 2 * log_means(table)[0].shape.size
    for blocks in (found, found.coarsen(1, 1)):
        scored = description_length(table, *blocks.partition, likelihood="abundance")
        assert blocks.description_length == pytest.approx(scored)
    assert found._result.trivial_length == pytest.approx(scored)


def test_a_fit_is_saved_whole(planted, tmp_path):
    found = planted[1]
    found.save(tmp_path / "fit.bisbm")
    for copy in (load_fit(tmp_path / "fit.bisbm"), pickle.loads(pickle.dumps(found))):
        assert copy.description_length == pytest.approx(found.description_length)


def test_expectations_match_the_data_in_sum(planted):
    table, found = planted
    cells = np.ix_(range(45), range(60))
    assert found.link_scores(*cells).sum() == pytest.approx((table > 0).sum(), rel=0.05)
    assert found.expected_values(*cells).sum() == pytest.approx(table.sum(), rel=0.15)
    best = found.missing_links(3)["score"].to_numpy()
    assert best == pytest.approx(np.sort(found.link_scores(*cells)[table == 0])[:-4:-1])
    posterior = found.sample(20, seed=1)
    assert posterior.link_scores(*cells) == pytest.approx(found.link_scores(*cells), abs=0.45)


def test_a_new_row_is_placed_whatever_its_abundance(planted):
    table, found = planted
    row = table.sum(axis=1).argsort()[30]
    chances = found.classify([table[row], 5 * table[row]])
    assert (chances[:, found.row_labels[row]] > 0.95).all()


def test_pins_threads_and_several_types(planted):
    table, found = planted
    assert fit(table, n_jobs=2, **QUICK).description_length == found.description_length
    pinned = fit(table, pinned=({0: "a", 1: "a", 3: "b"}, None), **QUICK).row_labels
    assert pinned[0] == pinned[1] != pinned[3]
    data = {("plant", "ant"): table, ("plant", "bird"): uneven("0/1", (45, 60), 3, contrast=30)}
    assert fit_multipartite(data, **QUICK).n_blocks == {"plant": 3, "ant": 3, "bird": 3}
