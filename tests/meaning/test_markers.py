"""Markers, against sums taken by hand."""

import numpy as np
import pytest
from given_fits import given_fit, weighted_fit

from bisbm_gt import fit_multipartite, fit_nested
from bisbm_gt.model.likelihoods import LIKELIHOODS

WORDS = ["the", "goal", "oven", "once"]
COUNTS = np.array([[20, 9, 0, 1], [22, 7, 1, 0], [18, 0, 0, 0], [21, 0, 8, 0], [19, 1, 9, 0]])


def test_a_telling_word_comes_before_a_rare_one_and_a_common_one():
    found = given_fit(COUNTS, [0, 0, 0, 1, 1], [0] * 4, (None, WORDS)).markers(n=2)
    assert found[["group", "name"]].values.tolist() == [
        ["R0", "goal"],
        ["R0", "once"],
        ["R1", "oven"],
    ]
    expected = COUNTS[:3].sum() * COUNTS[:, 1].sum() / COUNTS.sum()
    figures = found.loc[0, ["observed", "expected", "effect_size", "prevalence"]].tolist()
    assert figures == pytest.approx([16, expected, np.log2(16 / expected), 2 / 3])


def test_the_columns_have_markers_among_the_rows():
    by_row = given_fit(COUNTS, [0, 0, 0, 1, 1], [0] * 4).markers("row")
    by_column = given_fit(COUNTS.T, [0] * 4, [0, 0, 0, 1, 1]).markers("column")
    assert by_row.drop(columns=["group", "side"]).equals(by_column.drop(columns=["group", "side"]))


def test_a_table_is_measured_against_the_mean_of_its_observed_cells():
    table = np.array([[2.0, -1], [np.nan, -2], [3, -1.5], [-1, 4], [0, 5]])
    first = given_fit(table, [0, 0, 0, 1, 1], [0, 0], likelihood="normal").markers().iloc[0]
    assert (first["name"], first.observed, first.expected) == (0, 5, pytest.approx(2))
    assert first.effect_size == pytest.approx(1.5 / np.nanstd(table[:, 0]))


@pytest.mark.parametrize("likelihood", LIKELIHOODS)
def test_every_likelihood_gives_the_weights_as_they_are(likelihood):
    matrix, fit = weighted_fit(likelihood)
    found = fit.markers("column", n=3)
    assert 0 < found.groupby("group").size().max() <= 3 and (found.observed > found.expected).all()
    for line in found.itertuples():
        assert line.observed == np.nansum(matrix[line.name, fit.col_labels == line.block])


def test_one_group_has_no_markers():
    found = given_fit(COUNTS, [0] * 5, [0] * 4).markers()
    assert found.empty and "effect_size" in found


def test_levels_and_several_types():
    cliques = np.kron(np.eye(3), np.ones((6, 8)))
    nested = fit_nested(cliques, seed=1, effort="fast")
    assert len(nested.markers(n=4)) == 12 and nested.markers(level=-1).empty
    several = fit_multipartite({("a", "b"): cliques, ("c", "a"): cliques.T}, seed=1, effort="fast")
    assert several.markers("a", 2).groupby(["group", "side"]).size().tolist() == [2] * 6


@pytest.mark.parametrize("wrong", [{"n": 0}, {"n": 1.5}, {"side": "gene"}, {"level": 3}])
def test_wrong_arguments_are_named(wrong):
    with pytest.raises((ValueError, TypeError), match=next(iter(wrong))):
        given_fit(COUNTS, [0] * 5, [0] * 4).markers(**wrong)
