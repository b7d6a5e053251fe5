import pickle

import numpy as np
import pandas as pd
import pytest

import bisbm_gt

pytest.importorskip("sklearn", minversion="1.6")

from sklearn.base import clone
from sklearn.feature_extraction.text import CountVectorizer
from sklearn.pipeline import make_pipeline

from bisbm_gt import BipartiteSBM

COUNTS = np.random.default_rng(0).poisson(0.6, (20, 30))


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


def test_weights_that_are_not_counts_are_refused():
    with pytest.raises(ValueError, match="fractional"):
        BipartiteSBM().fit(COUNTS / 3)
