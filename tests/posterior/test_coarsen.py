import itertools

import naive
import numpy as np
import pytest
from given_fits import given_fit, weighted_fit
from hypothesis import given
from scipy.cluster.hierarchy import cut_tree, is_monotonic, is_valid_linkage

import bisbm_gt
from bisbm_gt.model.likelihoods import LIKELIHOODS


def is_union(coarse, fine):
    return len(set(zip(coarse, fine, strict=True))) == len(set(fine))


def planted_fit(affinity, size=8):
    rows, cols = (np.arange(count).repeat(size) for count in np.shape(affinity))
    return given_fit(np.random.default_rng(0).poisson(affinity[rows][:, cols]), rows, cols)


def three_families():
    return planted_fit(0.05 + np.kron(np.eye(3), 1 + 2 * np.eye(4)))


@given(naive.labelled_multigraphs(), naive.model_options)
def test_lengths_are_the_shortest_over_the_cuts_of_the_other_side(case, model):
    fit = given_fit(*case, **model)
    for count, length in fit.merge_tree.lengths["row"].items():
        cuts = [fit.coarsen(count, other + 1) for other in range(fit.n_blocks[1])]
        lengths = [naive.description_length(case[0], *cut.partition, **model) for cut in cuts]
        assert length == pytest.approx(min(lengths))
        assert length == pytest.approx(fit.coarsen(count).description_length)


@pytest.mark.parametrize("likelihood", LIKELIHOODS)
def test_lengths_are_exact_under_every_likelihood(likelihood):
    _, fit = weighted_fit(likelihood)
    for count, length in fit.merge_tree.lengths["column"].items():
        cuts = [fit.coarsen(other, count).partition for other in range(1, 7)]
        lengths = [fit._result.objective.terms(cut).total for cut in cuts]  # at the fit's shape
        assert length == pytest.approx(min(lengths))


def test_each_cut_unites_the_groups_of_the_next_finer():
    _, fit = weighted_fit("counts", (60, 40), (30, 7))
    cuts = [fit.coarsen(count).row_labels for count in range(1, 31)]
    assert [len(set(labels)) for labels in cuts] == list(range(1, 31))
    assert all(itertools.starmap(is_union, itertools.pairwise(cuts)))
    assert (cuts[-1] == fit.row_labels).all()
    linkage = fit.merge_tree.linkage["row"]
    assert is_valid_linkage(linkage) and is_monotonic(linkage)


def test_the_planted_families_are_suggested_and_found():
    fit = three_families()
    assert fit.merge_tree.suggested == {"row": (3,), "column": (3,)}
    coarse = fit.coarsen()
    assert coarse.n_blocks == (3, 3)
    assert is_union(coarse.row_labels, np.arange(3).repeat(32))
    by_scipy = cut_tree(fit.merge_tree.linkage["row"], 3).ravel()
    assert (by_scipy == fit.merge_tree.groups("row", 3)).all()


def test_many_blocks_find_their_families_also_if_a_whole_family_is_light():
    """Only the heaviest blocks are merged greedily at first."""
    affinity = np.kron(np.diag([2, 2, 2, 2, 0.7]), 0.2 + np.eye(70))
    coarse = planted_fit(0.01 + affinity, size=2).coarsen(5, 5)
    for labels in coarse.partition:
        assert is_union(labels, np.arange(5).repeat(140))


@pytest.mark.parametrize("count", [1, 2, 4, 8, 12, 16])
def test_blocks_that_are_all_alike_get_no_suggestion(count):
    fit = planted_fit(0.1 + 3 * np.eye(count))
    assert fit.merge_tree.suggested == {"row": (), "column": ()}
    assert fit.coarsen().n_blocks == fit.n_blocks


@pytest.mark.parametrize("count", range(2, 8))
def test_modules_that_are_all_alike_pair_off_alike_on_both_sides(count):
    coarse = planted_fit(0.1 + 3 * np.eye(8)).coarsen(count, count)
    assert is_union(coarse.row_labels, coarse.col_labels)


def test_a_nested_fit_gives_a_flat_one():
    nested = bisbm_gt.fit_nested(three_families().network, seed=1, effort="fast")
    coarse = nested.coarsen(3)
    assert type(coarse) is bisbm_gt.Fit
    assert is_union(coarse.row_labels, np.arange(3).repeat(32))


def test_three_types_have_exact_lengths():
    matrix = three_families().network.matrix
    relations = {("plant", "ant"): matrix[:, ::2], ("bird", "plant"): matrix[:, 1::2].T}
    fit = bisbm_gt.fit_multipartite(relations, seed=1, effort="fast")
    assert fit.merge_tree.suggested["plant"][0] == 3
    for count, length in fit.merge_tree.lengths["ant"].items():
        assert length == pytest.approx(fit.coarsen({"ant": count}).description_length)


@pytest.mark.parametrize(
    ("count", "error", "message"),
    [(13, ValueError, "at most 12"), (0, ValueError, "at least 1"), (2.5, TypeError, "whole")],
)
def test_counts_that_no_cut_has_are_refused(count, error, message):
    with pytest.raises(error, match=message):
        three_families().coarsen(count)


def pinned_fit(n_pinned):
    """The pinned rows lie in blocks of one family, which would be the first to merge."""
    network = planted_fit(0.05 + np.kron(np.eye(3), 1 + 4 * np.eye(6))).network
    pins = {8 * group: group for group in range(n_pinned)}
    return list(pins), bisbm_gt.fit(network, pinned=(pins, None), seed=1, effort="fast")


@pytest.mark.parametrize("n_pinned", [2, 5, 12, 18])
def test_groups_that_were_pinned_apart_stay_apart(n_pinned):
    rows, fit = pinned_fit(n_pinned)
    tree = fit.merge_tree
    cuts = [fit.coarsen(count) for count in range(n_pinned, fit.n_blocks[0] + 1)]
    for coarse in [*cuts, fit.coarsen(), fit.coarsen(n_cols=1), cuts[-1].coarsen(n_pinned)]:
        assert len(set(coarse.row_labels[rows])) == n_pinned
    lengths = {cut.n_blocks[0]: cut.description_length for cut in cuts}
    assert tree.lengths["row"] == pytest.approx(lengths)
    assert all(count >= n_pinned for count in tree.suggested["row"])
    assert is_valid_linkage(tree.linkage["row"])
    with pytest.raises(ValueError, match=f"pinned apart.*at least {n_pinned}"):
        fit.coarsen(n_pinned - 1)
    refitted = fit.coarsen(n_pinned, 1, refit=True)
    assert len(set(refitted.row_labels[rows])) == n_pinned


def test_the_summary_and_the_report_show_no_fewer_groups_than_were_pinned(tmp_path):
    _, fit = pinned_fit(12)
    assert fit.memberships(n_groups=2).query("side == 'row'")["group"].nunique() == 12
    assert fit.summary(n_groups=2)
    pytest.importorskip("matplotlib")
    bisbm_gt.write_report(fit, tmp_path / "pinned.html")


def test_a_refit_frees_the_nodes_that_were_in_the_wrong_block():
    right = three_families()
    rows = right.row_labels.copy()
    rows[[0, 40, 80]] = rows[[40, 80, 0]]
    wrong, families = given_fit(right.network.matrix, rows, right.col_labels), np.arange(96) // 32
    assert not is_union(wrong.coarsen(3).row_labels, families)
    for refitted in wrong.coarsen(3, refit=True), wrong.coarsen(refit=True):
        assert refitted.n_blocks[0] == 3
        assert is_union(refitted.row_labels, families)


@pytest.mark.parametrize("likelihood", LIKELIHOODS)
def test_a_refit_keeps_the_counts_and_shortens_the_cut(likelihood):
    matrix, fit = weighted_fit(likelihood)
    refitted = fit.coarsen(3, 2, refit=True)
    assert refitted.n_blocks == (3, 2)
    assert refitted.description_length < fit.coarsen(3, 2).description_length
    length = bisbm_gt.description_length(matrix, *refitted.partition, likelihood=likelihood)
    assert refitted.description_length == pytest.approx(length)
    assert np.array_equal(refitted.row_labels, fit.coarsen(3, 2, refit=True).row_labels)


@pytest.mark.parametrize("nested", [False, True])
def test_three_types_can_be_refitted(nested):
    matrix = three_families().network.matrix
    relations = {("plant", "ant"): matrix[:, ::2], ("bird", "plant"): matrix[:, 1::2].T}
    fit = bisbm_gt.fit_multipartite(relations, nested=nested, seed=1, effort="fast")
    refitted = fit.coarsen({"plant": 3}, refit=True)
    assert is_union(refitted.labels["plant"], np.arange(96) // 32)
    assert refitted.n_blocks["plant"] == 3
    assert refitted.description_length <= fit.coarsen({"plant": 3}).description_length + 1e-6
