"""The test for structure beyond abundance: its arithmetic, its errors of both kinds, its input."""

import itertools
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy.linalg import block_diag

from benchmarks.significance import NOISES, uneven
from bisbm_gt import BipartiteNetwork, planted_partition
from bisbm_gt.evidence import residuals
from bisbm_gt.evidence.baseline import Baseline, scored
from bisbm_gt.evidence.residuals import DAMPING, Residuals
from bisbm_gt.evidence.shuffles import Shuffler
from bisbm_gt.evidence.significance import RectangleTest, sequential


def rectangle_test(*tables):
    return RectangleTest((one.matrix, one.missing) for one in map(BipartiteNetwork, tables))


def baseline_of(table):
    network = BipartiteNetwork(table)
    return Baseline(scored(network.matrix, network.missing)[0])


def as_array(cells):
    full = np.zeros(cells.shape)
    full[cells.rows, cells.cols] = cells.scores
    return full


def naive_residuals(baseline):
    expected = baseline.table[np.ix_(*baseline.classes)] * np.outer(*baseline.scales)
    damping = np.maximum(np.outer(*baseline.means), 1e-12) ** DAMPING
    return np.nan_to_num(as_array(baseline.cells) - expected) / damping


@pytest.mark.parametrize("stored", ["dense", "sparse"])
@pytest.mark.parametrize("shape", [(7, 9), (11, 5)])
def test_the_sum_is_that_over_all_rectangles(stored, shape, monkeypatch):
    monkeypatch.setattr(residuals, "is_dense", lambda cells: stored == "dense")
    monkeypatch.setattr(residuals, "ENTRIES_AT_ONCE", 60)
    baseline = baseline_of(uneven("counts with missing cells", shape, seed=1))
    r = naive_residuals(baseline)
    rows, cols = (list(itertools.permutations(range(count), 2)) for count in shape)
    expected = sum(r[i, j] * r[i, m] * r[k, j] * r[k, m] for i, k in rows for j, m in cols)
    assert Residuals.of(baseline).rectangles() == pytest.approx(expected)


def test_what_groups_explain_is_the_sum_over_pairs_of_cells_in_them():
    baseline = baseline_of(uneven("counts with missing cells", (9, 12), seed=2, contrast=4))
    labels, loadings = [np.arange(9) % 3, np.arange(12) % 2], baseline.means
    r, expected = naive_residuals(baseline), 0.0
    for rows, cols in itertools.product(range(3), range(2)):
        pattern = np.outer(loadings[0] * (labels[0] == rows), loadings[1] * (labels[1] == cols))
        terms = r * pattern / np.linalg.norm(pattern)
        expected += terms.sum() ** 2 - (terms**2).sum()
    assert Residuals.of(baseline).explained_by(labels, loadings) == pytest.approx(expected)


def test_a_shuffle_keeps_the_gaps_and_roughly_the_abundances():
    baseline = baseline_of(uneven("counts with missing cells", (60, 80), seed=3))
    before = as_array(baseline.cells)
    after = as_array(Shuffler(baseline).draw(np.random.default_rng(0)))
    assert np.isnan(before).sum() == np.isnan(after).sum()
    assert np.nanmean(after) == pytest.approx(np.nanmean(before), rel=0.05)
    before, after = np.nan_to_num(before), np.nan_to_num(after)
    assert (before != after).mean() > 0.3
    assert all(np.corrcoef(before.sum(axis), after.sum(axis))[0, 1] > 0.9 for axis in (0, 1))


def test_noise_is_rarely_significant():
    p_values = [
        sequential(rectangle_test(uneven(noise, (25, 40), seed)).tables, 19, seed, 1).p_value
        for seed, noise in enumerate(4 * list(NOISES))
    ]
    assert np.mean(np.array(p_values) <= 0.05) <= 0.1


@pytest.mark.parametrize("noise", NOISES)
def test_planted_groups_are_significant_under_any_noise(noise):
    found = rectangle_test(uneven(noise, (90, 120), seed=0, contrast=8)).run(4)
    assert found.p_value == 1 / 5 and found.z > 4


def test_an_exact_product_of_abundances_is_no_structure():
    rng = np.random.default_rng(0)
    table = np.outer(rng.lognormal(size=150), rng.lognormal(size=200))
    assert sequential(rectangle_test(table).tables, 19, 0, enough=1).p_value > 0.05


@pytest.mark.parametrize("background", [0, 5])
def test_groups_that_differ_in_abundance_still_count(background):
    table = block_diag(np.ones((12, 20)), np.ones((6, 5)))
    table += background + background / 50 * np.random.default_rng(0).normal(size=table.shape)
    assert rectangle_test(table).run(39).p_value == 1 / 40


def test_the_unit_of_the_weights_does_not_matter():
    table = uneven("negative binomial", (20, 30), seed=4)
    assert rectangle_test(table).run(9) == rectangle_test(table * 1e-200).run(9)


def test_structure_in_one_relation_of_several_is_found():
    noise, planted = (uneven("Poisson", (40, 50), 0, contrast) for contrast in (1, 8))
    assert rectangle_test(noise, planted).run(19).p_value == 0.05


def test_a_large_network_is_never_dense():
    network, _ = planted_partition((12_000, 12_000), (4, 4), mean_degree=6, epsilon=0.01, seed=0)
    tracemalloc.start()
    try:
        found = rectangle_test(network.matrix).run(1)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert found.z > 10
    assert peak < 12_000**2  # less than one byte per cell


def test_a_large_network_is_tested_quickly_among_its_hubs_or_not_at_all():
    noise, planted = (uneven("sparse counts", (900, 1200), 0, contrast) for contrast in (1, 8))
    assert rectangle_test(noise).run_if_cheap() is None
    found = rectangle_test(planted).run_if_cheap()
    assert (found.p_value, found.tested_shape) == (0.01, (150, 150))


def test_progress_is_shown_on_request_and_not_for_a_short_test(capsys):
    test = rectangle_test(np.eye(5))
    test.run(3)
    assert not capsys.readouterr().err
    test.run(3, progress=True)
    assert "3 of 3 shuffled tables" in capsys.readouterr().err


@pytest.mark.filterwarnings("error")
@settings(max_examples=60)
@given(
    arrays(
        float,
        array_shapes(min_dims=2, max_dims=2, max_side=6),
        elements=st.sampled_from([0, 0, 1, 1, 3, -2, 0.5, 1e300, np.nan]),
    ).filter(lambda table: np.nan_to_num(table).any())
)
def test_any_table_gets_a_p_value(table):
    found = rectangle_test(table).run(4)
    assert 0.2 <= found.p_value <= 1 and np.isfinite(found.z)
    if min(table.shape) == 1:  # it has no rectangle
        assert found.p_value == 1
