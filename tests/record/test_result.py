"""Every kind of fit is a view of one record, which nothing that a user holds can change."""

import dataclasses
import pickle
import warnings

import numpy as np
import pytest
from given_fits import given_fit
from sample_fits import flat_fit, nested_fit
from sample_views import three_types

import bisbm_gt
from bisbm_gt import MisfitWarning, description_length, fit, fit_multipartite, fit_nested

LUMPY = np.random.default_rng(0).geometric(0.05, (14, 12)) * np.kron(np.eye(2), np.ones((7, 6)))
NOISE = np.random.default_rng(0).negative_binomial(1, 0.25, (25, 25))


@pytest.mark.parametrize("fitter", [fit, fit_nested])
@pytest.mark.parametrize("n_blocks", [None, (None, None), [None, None]])
def test_counts_that_hold_nothing_change_nothing(fitter, n_blocks):
    with pytest.warns(MisfitWarning, match="lumpy"):
        found = fitter(NOISE, n_blocks=n_blocks, seed=1, effort="fast")
    assert found._result.held_types == []


@pytest.mark.parametrize("n_blocks", [{}, {"a": None}, [None, None]])
def test_counts_that_hold_nothing_change_nothing_for_named_types(n_blocks):
    with pytest.warns(MisfitWarning, match="Between a and b: .* lumpy"):
        fit_multipartite({("a", "b"): NOISE}, n_blocks=n_blocks, seed=1, effort="fast")


def test_a_comparison_holds_true_lengths_and_charges_apart(tmp_path):
    found = fit(LUMPY, likelihood="auto", n_blocks=(1, 1), seed=1)
    true = {
        name: description_length(LUMPY, *found.partition, likelihood=name)
        for name in found.compared
    }
    assert found.compared == pytest.approx(true)
    totals = [found.compared[name] + found.charges[name] for name in found.compared]
    assert totals == sorted(totals) and any(found.charges.values())
    assert next(iter(found.compared)) == found.model.likelihood
    assert "(charge " in found.summary()

    typed = fit_multipartite({("a", "b"): LUMPY}, likelihood="auto", n_blocks=(1, 1), seed=1)
    typed.save(tmp_path / "fit")
    for one in (typed, bisbm_gt.load_fit(tmp_path / "fit")):
        assert one.compared == {("a", "b"): found.compared}
        assert one.charges == {("a", "b"): found.charges}


@pytest.mark.parametrize(
    ("weight", "likelihood", "edges"),
    [(3, "counts", 3), (3, "geometric", 1), (3, "exponential", 1), (3.5, "exponential", 1)],
)
def test_the_block_matrix_follows_the_likelihood(weight, likelihood, edges):
    found = given_fit(weight * np.eye(2), [0, 1], [0, 1], likelihood=likelihood)
    for shown in (found, found.levels[0]):
        assert shown.block_matrix.tolist() == [[edges, 0], [0, edges]]
        assert (shown.block_frame().to_numpy() == shown.block_matrix).all()


def test_no_array_of_a_fit_can_be_written():
    flat, nested, typed = flat_fit(), pickle.loads(pickle.dumps(nested_fit())), three_types()
    arrays = [flat.block_matrix, flat.block_values, flat.row_labels, *typed.labels.values()]
    arrays += [nested.levels[1].block_matrix, *nested.hierarchy[1], *nested.levels[1].partition]
    arrays += [one.block_matrix for one in typed.relations.values()]
    assert not any(array.flags.writeable for array in arrays)


def test_changing_what_a_fit_hands_out_leaves_it_whole():
    found = fit(LUMPY > 0, n_blocks=(2, None), pinned={0: "a"}, likelihood="auto", seed=1)
    before = pickle.dumps(found)
    found.options["n_blocks"][0] = found.options["pinned"][0][0] = 5
    for container in (found.options, found.landscape, found.path, found.compared, found.charges):
        container.clear()
    assert pickle.dumps(found) == before
    with pytest.raises(dataclasses.FrozenInstanceError):
        found._result.nested = True


def test_each_kind_of_warning_can_be_filtered_alone(tmp_path):
    kinds = bisbm_gt.ReadingWarning, MisfitWarning, bisbm_gt.ConvergenceWarning
    assert all(issubclass(one, UserWarning) for one in kinds)
    (tmp_path / "total.csv").write_text(",a,b,c,Total\nx,1,2,4,7\ny,3,0,1,4\nz,0,5,3,8\n")
    with pytest.warns(bisbm_gt.ReadingWarning):
        bisbm_gt.read_network(tmp_path / "total.csv")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", MisfitWarning)
        assert fit(NOISE, seed=1, effort="fast").warnings


@pytest.mark.parametrize("name", ["", "nested_", "table_", "weighted_", "multipartite_"])
def test_a_released_posterior_still_answers(name, request):
    if not pytest.importorskip("scipy").__version__.startswith("1.10"):
        pytest.skip("these pickles hold matrices of SciPy 1.10")
    path = request.config.rootpath / f"tests/released/138e8af/{name}posterior.pickle"
    posterior = pickle.loads(path.read_bytes())
    relation = ("plant", "ant") if name == "multipartite_" else None
    linked, unlinked = posterior.link_scores([0, 0], [0, 17], relation)
    assert linked >= unlinked >= 0 and linked > 0
    assert len(posterior.missing_links(3, relation)) == 3


@pytest.mark.parametrize("matrix", [LUMPY, np.ones((3, 3))], ids=["groups", "constant"])
def test_a_saved_fit_keeps_its_test(matrix, tmp_path):
    found = fit(matrix, likelihood="counts", seed=1, effort="fast")
    tested = found.significance(29, seed=5)
    found.save(tmp_path / "fit")
    for twin in (bisbm_gt.load_fit(tmp_path / "fit"), pickle.loads(pickle.dumps(found))):
        assert twin.verdict.significance == tested
