import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import bisbm_gt

pytest.importorskip("sklearn", minversion="1.6")

from sklearn.base import clone
from sklearn.feature_extraction.text import CountVectorizer
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator

from bisbm_gt import BipartiteSBM

COUNTS = np.random.default_rng(0).poisson(0.6, (20, 30))
SPARSE_FORMATS = "csr", "csc", "coo", "lil", "dok", "dia", "bsr"


def test_it_ends_a_text_pipeline_that_clones_and_pickles():
    rng = np.random.default_rng(0)
    topics = ["bee hive honey wax comb", "ship sail mast deck"]
    documents = [" ".join(rng.choice(topics[at >= 9].split(), 20)) for at in range(15)]
    pipeline = clone(make_pipeline(CountVectorizer(), BipartiteSBM(random_state=1)))
    assert pipeline.fit_predict(documents).tolist() == [0] * 9 + [1] * 6
    vectorizer, model = pickle.loads(pickle.dumps(pipeline))
    assert model.row_labels_.tolist() == [0] * 9 + [1] * 6
    assert set(vectorizer.get_feature_names_out()[model.column_labels_ == 1]) == {
        *topics[1].split()
    }
    assert model.n_blocks_ == model.result_.n_blocks == (2, 2)


def test_it_gives_what_fit_gives():
    options = {"n_blocks": (3, None), "effort": "fast", "deg_corr": False, "prior": "general"}
    model = BipartiteSBM(random_state=5).set_params(**options).fit(COUNTS)
    fit = bisbm_gt.fit(COUNTS, seed=5, **options)
    assert model.description_length_ == fit.description_length
    assert (model.row_labels_ == fit.row_labels).all()
    assert model.n_features_in_ == 30


def test_a_random_state_object_fixes_the_seed():
    seeds = [
        BipartiteSBM(effort="fast", random_state=np.random.RandomState(state)).fit(COUNTS)
        for state in (1, 1, 2)
    ]
    assert seeds[0].result_.seed == seeds[1].result_.seed != seeds[2].result_.seed


def test_a_data_frame_is_a_matrix_with_names():
    frame = pd.DataFrame({"x": [1, 0], "y": [2, 3]}, index=["a", "b"])
    assert BipartiteSBM().fit(frame).result_.memberships()["name"].tolist() == [*"abxy"]


@pytest.mark.filterwarnings("ignore")
def test_it_passes_scikit_learns_checks():
    reason = "It takes predict_proba for a classifier's, with a column for each class of y."
    cannot_apply = {f"check_estimator_sparse_{kind}": reason for kind in ("array", "matrix")}
    check_estimator(BipartiteSBM(effort="fast"), expected_failed_checks=cannot_apply)


def test_it_takes_every_sparse_format():
    model = BipartiteSBM((2, 2), effort="fast", random_state=1).fit(COUNTS)
    assert (clone(model).fit(sparse.dok_array(COUNTS)).labels_ == model.labels_).all()
    for kind, layout in itertools.product((sparse.csr_array, sparse.csr_matrix), SPARSE_FORMATS):
        rows = kind(COUNTS).asformat(layout)
        assert model.predict_proba(rows) == pytest.approx(model.predict_proba(COUNTS))


def test_the_likelihood_is_passed_on():
    assert (
        BipartiteSBM(likelihood="exponential").fit(COUNTS / 3).result_.model.likelihood
        == "exponential"
    )
    with pytest.raises(ValueError, match="fractional"):
        BipartiteSBM(likelihood="counts").fit(COUNTS / 3)


def test_a_pipeline_places_new_documents_and_names_its_topics():
    documents = ["bee bee bee hive hive wax"] * 9 + ["ship ship sail"] * 8
    vectorizer, model = CountVectorizer(), BipartiteSBM(nested=True, random_state=1)
    pipeline = make_pipeline(vectorizer, model).fit(documents)
    assert isinstance(model.result_, bisbm_gt.NestedFit)
    assert pipeline.predict(["sail ship storm", "wax hive"]).tolist() == [1, 0]
    assert pipeline.predict_proba(["sail ship"])[0, 1] > 0.99
    assert pipeline.transform(["bee ship sail sail"]).tolist() == [[0.25, 0.75]]
    names = ["C0: bee, hive, wax", "C1: ship, sail"]
    assert pipeline.get_feature_names_out().tolist() == names
    assert model.get_feature_names_out().tolist() == ["C0", "C1"]
    pipeline.fit(documents, bipartitesbm__col_names=vectorizer)
    assert model.get_feature_names_out().tolist() == names


def test_biclusters_tile_the_matrix():
    model = BipartiteSBM((2, 3), effort="fast", random_state=1).fit(COUNTS)
    rows, cols = model.biclusters_
    assert (rows.T.astype(int) @ cols == 1).all()
    assert [model.get_submatrix(i, COUNTS).sum() for i in range(6)] == [
        *model.result_.block_matrix.flat
    ]
    assert model.get_shape(4) == (rows[4].sum(), cols[4].sum())


def test_a_bicluster_keeps_its_unobserved_cells():
    table = np.where(COUNTS == 2, np.nan, COUNTS)
    model = BipartiteSBM((1, 1), effort="fast").fit(table)
    np.testing.assert_array_equal(model.get_submatrix(0, table), table)


def test_a_total_is_dropped_as_fit_drops_it():
    frame = pd.DataFrame(COUNTS, [f"r{i}" for i in range(20)], [f"c{i}" for i in range(30)])
    frame["Total"] = frame.sum(axis=1)
    with pytest.warns(UserWarning, match="Total"):
        model, fit = (
            BipartiteSBM((2, 2), random_state=1).fit(frame),
            bisbm_gt.fit(frame, n_blocks=(2, 2), seed=1),
        )
    assert model.column_labels_.tolist() == [*fit.col_labels, -1]
    assert model.predict_proba(frame) == pytest.approx(fit.classify(COUNTS))


def test_a_nested_fit_refuses_the_options_of_a_flat_one():
    with pytest.raises(ValueError, match="no choice of prior"):
        BipartiteSBM(nested=True, prior="general").fit(COUNTS)


def test_components_are_each_topics_distribution_over_the_columns():
    X = np.kron(np.eye(2), np.tile([2, 4, 4], (8, 1)))
    model = BipartiteSBM((2, 2), random_state=1).fit(X)
    assert not hasattr(BipartiteSBM(), "components_")
    assert model.transform(X) @ model.components_ == pytest.approx(X / 10)
    model.fit(np.pad(X, ((0, 0), (0, 9))))
    assert model.components_.sum(axis=1) == pytest.approx(1)


@pytest.mark.parametrize("nested", [False, True])
@pytest.mark.parametrize("refit", [False, True])
def test_a_coarser_copy_predicts_the_families(nested, refit):
    means = np.kron(0.05 + np.kron(np.eye(2), 1 + 4 * np.eye(2)), np.ones((8, 8)))
    X, new = np.random.default_rng(0).poisson(means, (2, 32, 32))
    model = BipartiteSBM(nested=nested, effort="fast", random_state=1).fit(X)
    coarse = model.coarsen(2, 2, refit=refit)
    assert (model.n_blocks_, model.nested, coarse.n_blocks_) == ((4, 4), nested, (2, 2))
    assert coarse.predict(new).tolist() == coarse.labels_.tolist()
    assert len(set(coarse.labels_[:16])) == len(set(coarse.labels_[16:])) == 1
    assert coarse.transform(new).shape == coarse.components_.T.shape == (32, 2)
    assert clone(coarse).fit(X).n_blocks_ == (2, 2)
