"""Huge and tiny weights give the groups that ordinary ones give."""

import math

import numpy as np
import pytest

from bisbm_gt import description_length, fit
from bisbm_gt.model.flat import Model, formulas_for

QUICK = {"effort": "fast", "seed": 1}
ROWS, COLS = np.arange(24) % 2, np.arange(20) % 2


def planted_reals(likelihood):
    rng, is_within = np.random.default_rng(0), ROWS[:, None] == COLS
    if likelihood in ("normal", "categorical"):
        return rng.normal(np.where(is_within, 1.5, -1.5))
    return rng.exponential(np.where(is_within, 20, 1))


@pytest.mark.parametrize("bins", [2, 1600, 10**6])
@pytest.mark.parametrize("items", [2**32 - 2000, 2**32, 5 * 10**15])
def test_multisets_of_huge_sums_keep_their_digits(bins, items):
    exact = np.log1p(items / np.arange(1, bins)).sum()
    assert formulas_for(Model(), 1).log_multiset(bins, items) == pytest.approx(exact, abs=1e-4)


@pytest.mark.parametrize("likelihood", ["geometric", "auto"])
def test_huge_counts_without_groups_get_none(likelihood):
    counts = np.ceil(np.random.default_rng(0).exponential(3e12, (40, 40)))
    assert fit(counts, likelihood=likelihood, **QUICK).n_blocks == (1, 1)


def test_poisson_refuses_sums_that_it_would_round():
    with pytest.raises(ValueError, match=r"past the limit.*'geometric'"):
        fit(np.full((4, 4), 3e12), likelihood="poisson")


@pytest.mark.parametrize(
    "likelihood", [None, "exponential", "lognormal", "relative", "normal", "categorical"]
)
@pytest.mark.parametrize("largest", [1e-300, 1e-40, 1e40, 1.79e308])
def test_rescaling_changes_no_group(likelihood, largest):
    weights = planted_reals(likelihood)
    weights /= np.abs(weights).max()
    plain = fit(weights, likelihood=likelihood, **QUICK)
    scaled = fit(weights * largest, likelihood=likelihood, **QUICK)
    assert plain.n_blocks == (2, 2)
    assert scaled.model == plain.model
    assert all(map(np.array_equal, scaled.partition, plain.partition))
    assert scaled.block_values / largest == pytest.approx(plain.block_values)


def test_exponential_takes_weights_of_very_different_sizes():
    weights = planted_reals("exponential") * np.where(ROWS[:, None] == COLS, 1e60, 1e-60)
    found = fit(weights, likelihood="exponential", **QUICK)
    assert found.n_blocks == (2, 2)
    halved = description_length(weights / 2, ROWS, COLS, likelihood="exponential")
    assert found.description_length - halved == pytest.approx((weights.size - 1) * math.log(2))
