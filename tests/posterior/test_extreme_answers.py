"""Rescaling the weights, up to the ends of the floating-point range, rescales the answers."""

import numpy as np
import pytest
from given_fits import given_fit, weighted_fit

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.mark.parametrize("scale", [1e-300, 1e-40, 1e40, 2.9e307])
@pytest.mark.parametrize("likelihood", ["lognormal", "relative", "ratings", "normal"])
def test_answers_do_not_depend_on_the_unit(likelihood, scale):
    matrix, fit = weighted_fit(likelihood)
    scaled = given_fit(matrix * scale, *fit.partition, likelihood=likelihood)
    pairs = np.ix_(*map(range, matrix.shape))
    assert scaled.mixtures() == pytest.approx(fit.mixtures())
    assert scaled.mixtures(matrix * scale) == pytest.approx(fit.mixtures())
    assert scaled.classify(matrix * scale) == pytest.approx(fit.classify(matrix))
    assert scaled.link_scores(*pairs) == pytest.approx(fit.link_scores(*pairs))
    assert scaled.expected_values(*pairs) / scale == pytest.approx(fit.expected_values(*pairs))
    assert scaled.merge_tree.linkage["row"] == pytest.approx(fit.merge_tree.linkage["row"])


def test_each_row_of_a_mixture_may_have_its_own_scale():
    matrix, fit = weighted_fit("lognormal")
    scales = np.resize([5e-324, 1e-300, 1, 2.9e307], len(matrix))[:, None]
    assert fit.mixtures(matrix * scales) == pytest.approx(fit.mixtures())
    assert fit.mixtures(matrix[:0]).shape == (0, fit.n_blocks[1])
