"""The sums behind the fit of abundances, against plain formulas on dense tables."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.special import gammaln

from bisbm_gt._kernels.cell_sums import sum_chances, sum_log1p, sum_log_ways


@given(st.integers(0, 999), st.sampled_from([0.5, 3, 500]), st.sampled_from([0.1, 3]))
def test_they_equal_the_plain_formulas(seed, mean, spread):
    rng = np.random.default_rng(seed)
    counts = rng.poisson(mean * rng.exponential(size=(30, 40))).astype(float)
    factors = rng.lognormal(-2, spread, 30), rng.lognormal(0, spread, 40)
    matrix, products = sparse.csr_array(counts), np.outer(*factors)
    given_cells = matrix, matrix.data, factors
    assert sum_log1p(*given_cells) == pytest.approx((counts * np.log1p(products)).sum())
    ways = gammaln(counts + products) - gammaln(products) - gammaln(counts + 1)
    assert sum_log_ways(*given_cells) == pytest.approx(ways.sum(), abs=1e-5)
    chances = products / (1 + products)
    for side in (0, 1):
        first, second = sum_chances(*given_cells, side)
        assert first == pytest.approx((counts * chances).sum(axis=1 - side))
        assert second == pytest.approx((counts * chances / (1 + products)).sum(axis=1 - side))


def test_factors_of_the_wrong_length_are_refused():
    matrix = sparse.csr_array(np.ones((2, 3)))
    with pytest.raises(ValueError, match="each node a factor"):
        sum_log1p(matrix, matrix.data, (np.ones(2), np.ones(2)))
