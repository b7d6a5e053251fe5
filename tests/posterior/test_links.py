import pickle

import naive
import numpy as np
import pandas as pd
import pytest
from given_fits import given_fit, weighted_fit
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.special import softmax

import bisbm_gt
from bisbm_gt.model.flat import Model
from bisbm_gt.model.likelihoods import LIKELIHOODS
from bisbm_gt.model.partition import as_partition
from bisbm_gt.posterior import placing, ranking

WORDS = [*"abcdef"]


def everywhere(method, shape):
    return method(*np.ix_(*map(range, shape)))


def two_topics():
    matrix = np.kron(np.eye(2), np.full((4, 3), 3))
    return given_fit(matrix, [0] * 4 + [1] * 4, [0] * 3 + [1] * 3, (None, WORDS))


def test_scores_approach_the_planted_rates():
    rng = np.random.default_rng(0)
    rows, cols = np.arange(200) % 2, np.arange(300) % 3
    rates = np.array([[4, 1, 2], [1, 3, 6]])[rows][:, cols] * np.outer(
        *(rng.uniform(1, 3, n) for n in (200, 300))
    )
    fit = given_fit(rng.poisson(rates), rows, cols)
    assert everywhere(fit.link_scores, rates.shape) == pytest.approx(rates, rel=0.15)
    assert fit.expected_values(3, 4) == fit.link_scores(3, 4)


@pytest.mark.parametrize(
    "likelihood", ["lognormal", "ratings", "relative", "categorical", "normal"]
)
def test_expected_values_recover_hidden_weights(likelihood):
    rng = np.random.default_rng(0)
    rows, cols = np.arange(60) % 2, np.arange(80) % 2
    truth = np.array([[1.0, 4], [5, 2]])[rows][:, cols]
    if likelihood == "relative":
        truth *= np.outer(np.geomspace(1, 30, 60), np.geomspace(1, 30, 80))
    hidden = (np.arange(60)[:, None] // 2 + np.arange(80) // 2) % 5 == 0
    shown = np.where(hidden, np.nan if LIKELIHOODS[likelihood].is_table else 0, truth)
    shown *= rng.choice([0.999, 1.001], truth.shape)
    fit = given_fit(shown, rows, cols, likelihood=likelihood)
    assert fit.expected_values(*np.nonzero(hidden)) == pytest.approx(truth[hidden], rel=0.05)
    top = fit.missing_links(5)
    assert top["expected_value"].tolist() == pytest.approx(
        truth[top["row"].tolist(), top["column"].tolist()], rel=0.05
    )


def test_a_tables_score_is_the_share_of_its_observed_cells_that_are_not_zero():
    fit = given_fit([[1, np.nan, 0], [1, 1, 0]], [0, 0], [0, 0, 1], likelihood="categorical")
    assert fit.link_scores(0, [1, 2]) == pytest.approx([(3 + 3 / 5) / 4, (0 + 3 / 5) / 3])


@given(naive.labelled_multigraphs(), st.booleans(), st.integers(1, 60), st.sampled_from([1, 99]))
def test_missing_links_are_the_best_of_all_unlinked_pairs(case, deg_corr, n, batch):
    fit = given_fit(*case, deg_corr=deg_corr)
    scores = everywhere(fit.link_scores, case[0].shape)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ranking, "BATCH", batch)
        top = fit.missing_links(n)
    assert top["score"].tolist() == pytest.approx(sorted(scores[case[0] == 0], reverse=True)[:n])
    assert not top.duplicated(["row", "column"]).any()
    assert not case[0][top["row"].tolist(), top["column"].tolist()].any()


def test_missing_links_of_a_network_too_large_for_all_pairs():
    count = 100_000
    hubs = sparse.coo_array(([5, 9], ([77, 99_999], [77, 99_999])), shape=(count, count))
    fit = given_fit(sparse.eye(count) + hubs, np.zeros(count), np.zeros(count))
    assert fit.missing_links(2)[["row", "column"]].values.tolist() == [[77, 99_999], [99_999, 77]]


@pytest.mark.filterwarnings("ignore:The chains disagree")
def test_a_posterior_averages_its_samples():
    network, _ = bisbm_gt.planted_partition((30, 40), (2, 2), mean_degree=6, epsilon=0.1, seed=1)
    matrix = network.matrix.toarray()
    posterior = bisbm_gt.fit(network, seed=1, effort="fast").sample(40, seed=1)
    fits = [given_fit(matrix, *labels) for labels in zip(*posterior.samples.values(), strict=True)]
    mean = np.mean([everywhere(fit.link_scores, matrix.shape) for fit in fits], axis=0)
    assert everywhere(posterior.link_scores, matrix.shape) == pytest.approx(mean)
    assert pickle.loads(pickle.dumps(posterior)).link_scores(1, 2) == pytest.approx(mean[1, 2])
    best = sorted(mean[matrix == 0], reverse=True)[:20]
    assert posterior.missing_links()["score"].tolist() == pytest.approx(best)


@pytest.mark.parametrize(
    ("rows", "cols", "message"),
    [
        ([8], [0], "0 to 7"),
        ([0], [-1], "holds -1"),
        ([0], ["a"], "position"),
        ([0, 1], [0] * 3, "ix_"),
    ],
)
def test_bad_positions_are_refused(rows, cols, message):
    with pytest.raises((ValueError, TypeError), match=message):
        two_topics().link_scores(rows, cols)


@given(naive.labelled_multigraphs(), naive.model_options, st.data())
def test_classify_weighs_each_block_by_the_length_with_the_row_in_it(case, model, data):
    fit, width = given_fit(*case, **model), case[0].shape[1]
    row = data.draw(st.lists(st.sampled_from([0, 0, 1, 3, 40]), min_size=width, max_size=width))
    lengths = [
        naive.description_length([*case[0], row], [*fit.row_labels, block], fit.col_labels, **model)
        for block in range(fit.n_blocks[0])
    ]
    assert fit.classify([row])[0] == pytest.approx(softmax(-np.array(lengths)), abs=1e-9)


@pytest.mark.parametrize("likelihood", LIKELIHOODS)
def test_classify_under_every_likelihood(likelihood, monkeypatch):
    matrix, fit = weighted_fit(likelihood, (60, 12), (3, 4))
    rows = np.vstack([matrix[:3], np.zeros(12)])
    found = fit.classify(rows)
    lengths = [
        given_fit(
            [*matrix, rows[0]], [*fit.row_labels, block], fit.col_labels, likelihood=likelihood
        ).description_length
        for block in range(3)
    ]
    # With the row among them, the data's mean and total would differ a little.
    assert found[0] == pytest.approx(softmax(-np.array(lengths)), abs=0.01)
    monkeypatch.setattr(placing, "CELLS_AT_A_TIME", 0)
    assert fit.classify(rows) == pytest.approx(found, abs=1e-4)


@pytest.mark.parametrize("row", [[1, 0, 2, 0, 0, 1], [0] * 6])
def test_a_nested_fit_classifies_under_its_hierarchy(row):
    matrix = np.random.default_rng(0).poisson(0.5, (8, 6))
    upper = [([0, 0, 1, 2], [0, 1, 1]), ([0, 1, 1], [0, 1]), ([0, 0], [0, 0])]

    def nested(matrix, *more):
        base = [0, 0, 1, 1, 2, 2, 3, 3, *more], [0, 0, 1, 1, 2, 2]
        levels = [as_partition(*one, tuple(map(len, one))) for one in (base, *upper)]
        network = bisbm_gt.BipartiteNetwork(matrix)
        return bisbm_gt.NestedFit(network, levels, Model(), seed=0, options={})

    lengths = np.array([nested([*matrix, row], block).description_length for block in range(4)])
    assert nested(matrix).classify(row)[0] == pytest.approx(softmax(-lengths))


def test_columns_match_by_name():
    fit = two_topics()
    expected = fit.classify([[0, 0, 0, 2, 0, 1], [1, 0, 0, 0, 0, 0]])
    assert expected.argmax(axis=1).tolist() == [1, 0]
    frame = pd.DataFrame({"f": [1, None], "a": [0, 1], "d": [2, 0]})
    network = bisbm_gt.BipartiteNetwork(frame.fillna(0).to_numpy(), None, frame.columns)
    for rows in (frame, network, [{"d": 2, "f": 1}, {"a": 1}]):
        assert fit.classify(rows) == pytest.approx(expected)
    for row in (frame.iloc[0], {"d": 2, "f": 1}, [0, 0, 0, 2, 0, 1]):
        assert fit.classify(row) == pytest.approx(expected[:1])
    with pytest.warns(UserWarning, match="Left out 1 of .* 'title'"):
        assert fit.classify(frame.assign(title="text")) == pytest.approx(expected)


def test_a_table_has_not_observed_absent_columns():
    votes = np.kron(np.eye(2), np.ones((4, 3)))
    fit = given_fit(
        votes, [0] * 4 + [1] * 4, [0] * 3 + [1] * 3, (None, WORDS), likelihood="categorical"
    )
    assert fit.classify({"a": 0}) == pytest.approx(fit.classify([0] + [np.nan] * 5))
    assert fit.classify({"a": 0})[0, 1] > 0.9
    assert fit.classify({}).tolist() == [[0.5, 0.5]]


def test_a_table_without_zeros_takes_a_new_zero_for_a_low_value():
    matrix = np.random.default_rng(0).normal([[1]] * 5 + [[10]] * 20, 0.3, (25, 4))
    fit = given_fit(matrix, [1] * 5 + [0] * 20, [0] * 4, likelihood="normal")
    assert fit.classify(np.zeros(4))[0, 1] > 0.99


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([[1, 2]], "2 columns, and the fit has 6"),
        ({"z": 1}, "none of the new rows' columns"),
        ({"a": 0.5}, "between 0 and 'a' is fractional"),
        ({"a": np.inf}, "infinite"),
        ({"a": np.nan}, "Write 0"),
        ([{"a": 1}, [1]], "must hold numbers"),
        (["some text"], "must hold numbers"),
    ],
)
def test_bad_new_rows_are_refused(rows, message):
    with pytest.raises((ValueError, TypeError), match=message):
        two_topics().classify(rows)


def test_mixtures_are_shares_of_weight():
    fit = two_topics()
    assert fit.mixtures().tolist() == [[1, 0]] * 4 + [[0, 1]] * 4
    assert fit.mixtures([{"a": 1, "e": 3}, {}]).tolist() == [[0.25, 0.75], [0.5, 0.5]]
    assert fit.mixtures(np.empty((0, 6))).shape == fit.classify([]).shape == (0, 2)
