import math
import pickle
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import gammaln
from sklearn.metrics import adjusted_rand_score

import bisbm_gt
from bisbm_gt import FitInterrupted, MultipartiteFit, fit_multipartite, load_fit
from bisbm_gt.io.relations import Matching, as_relations
from bisbm_gt.model.flat import Model
from bisbm_gt.record.archive import write_archive
from bisbm_gt.record.packing import pack

ANTS, BIRDS, PREY = ("plant", "ant"), ("plant", "bird"), ("bird", "ant")
# Ants tell the plants' halves apart, and birds the even from the odd quarters.
TRUTH = {"plant": np.arange(48) // 12, "ant": np.arange(20) // 10, "bird": np.arange(16) // 8}
PARTNERS = {ANTS: [0, 0, 1, 1], BIRDS: [0, 1, 0, 1], PREY: [1, 0]}


def affinity(pair):
    return np.array(PARTNERS[pair])[TRUTH[pair[0]], None] == TRUTH[pair[1]]


def web(*pairs, seed=0):
    rng = np.random.default_rng(seed)
    return {pair: rng.poisson(0.05 + 1.5 * affinity(pair)) for pair in pairs}


def is_planted(fit):
    return all(adjusted_rand_score(TRUTH[kind], one) == 1 for kind, one in fit.labels.items())


def scored(data, hierarchy, nested=False, q_table="exact"):
    relations = as_relations(data)
    network, model = Matching(relations).joined(relations), Model(q_table=q_table)
    names = dict.fromkeys(data, "counts")
    return MultipartiteFit(network, hierarchy, model, names, nested=nested, seed=None, options={})


def log_multiset(n, m):
    return gammaln(n + m) - gammaln(m + 1) - gammaln(n)


def as_graph(gt, fit):
    """The graph, its state's arguments, and each level's blocks numbered across the types."""
    network = fit.network
    starts = dict(zip(network.types, np.cumsum([0, *network.shape]), strict=False))
    g = gt.Graph(directed=False)
    g.add_vertex(sum(network.shape))
    for (a, b), one in network.relations.items():
        cells = one.matrix.tocoo()
        ends = np.column_stack([cells.row + starts[a], cells.col + starts[b]])
        g.add_edge_list(ends.repeat(cells.data, axis=0))
    types = g.new_vp("int", vals=np.repeat(np.arange(len(starts)), network.shape))
    bs = []
    for level in fit._result.hierarchy:
        offsets = np.cumsum([0, *(labels.max() + 1 for labels in level)])
        bs.append(np.concatenate([one + at for one, at in zip(level, offsets, strict=False)]))
    return g, {"pclabel": types, "clabel": types}, bs


@pytest.fixture(scope="module", params=[False, True], ids=["flat", "nested"])
def triangle(request):
    return fit_multipartite(web(ANTS, BIRDS, PREY), nested=request.param, seed=1)


def test_a_triangle_gives_its_planted_groups(triangle):
    assert is_planted(triangle)
    assert triangle.description_length < triangle.trivial_description_length
    assert set(triangle.levels[-1].n_blocks.values()) == ({1} if triangle.nested else {2, 4})


def test_the_length_is_graph_tools(triangle, gt):
    from bisbm_gt.gt.compat import installed_q_table

    relations = triangle.network.relations
    fit = scored(relations, triangle._result.hierarchy, triangle.nested, installed_q_table())
    g, arguments, bs = as_graph(gt, fit)
    if fit.nested:
        expected = gt.NestedBlockState(g, bs=[*bs, np.arange(3)], state_args=arguments).entropy()
    else:
        state = gt.BlockState(g, b=g.new_vp("int", vals=bs[0]), **arguments)
        expected = state.entropy(edges_dl=False) + log_multiset(3, g.num_edges())
        for (a, b), one in relations.items():
            expected += log_multiset(fit.n_blocks[a] * fit.n_blocks[b], one.n_edges)
    assert fit.description_length == pytest.approx(expected, abs=1e-6)


@settings(max_examples=5)
@given(st.integers(0, 10**6))
def test_a_tiny_network_gives_the_best_of_all_partitions(seed):
    rng = np.random.default_rng(seed)
    shapes = {ANTS: (3, 2), BIRDS: (3, 2), PREY: (2, 2)}
    data = {pair: rng.choice([0, 9], shape) + np.eye(*shape) for pair, shape in shapes.items()}
    fit = fit_multipartite(data, likelihood="counts", seed=seed)
    of_three, of_two = [[0, 0, 0], [0, 0, 1], [0, 1, 0], [0, 1, 1], [0, 1, 2]], [[0, 0], [0, 1]]
    lengths = [
        fit._result.objective.terms(tuple(np.array(labels, np.int32) for labels in labelling)).total
        for labelling in product(of_three, of_two, of_two)
    ]
    assert fit.description_length == pytest.approx(min(lengths))


@pytest.mark.parametrize("nested", [False, True])
@pytest.mark.parametrize("likelihood", [None, "auto", "geometric"])
def test_one_relation_is_a_plain_fit(nested, likelihood):
    data, options = web(ANTS), {"likelihood": likelihood, "seed": 3, "effort": "fast"}
    plain = (bisbm_gt.fit_nested if nested else bisbm_gt.fit)(data[ANTS], **options)
    fit = fit_multipartite(data, nested=nested, **options)
    assert fit.description_length == plain.description_length
    assert fit.labels["plant"].tolist() == plain.row_labels.tolist()
    assert fit.likelihoods == {ANTS: plain.model.likelihood}


def test_a_second_relation_splits_what_the_first_cannot():
    assert fit_multipartite(web(ANTS), seed=1).n_blocks == {"plant": 2, "ant": 2}
    assert is_planted(fit_multipartite(web(ANTS, BIRDS), seed=1))


@pytest.mark.parametrize("nested", [False, True])
def test_noise_has_no_groups(nested):
    rng = np.random.default_rng(0)
    data = {pair: rng.poisson(0.4, affinity(pair).shape) for pair in PARTNERS}
    assert set(fit_multipartite(data, nested=nested, seed=1).n_blocks.values()) == {1}


def test_lumpy_counts_warn_and_auto_finds_nothing_in_them():
    rng = np.random.default_rng(0)
    data = {ANTS: rng.poisson(0.4, (48, 20)), BIRDS: rng.negative_binomial(0.2, 0.05, (48, 30))}
    with pytest.warns(UserWarning, match="plant and bird.*lumpy"):
        fit_multipartite(data, seed=1, effort="fast")
    fit = fit_multipartite(data, likelihood="auto", seed=1)
    assert set(fit.n_blocks.values()) == {1}
    assert next(iter(fit.compared[BIRDS])) == fit.likelihoods[BIRDS] != "counts"


@pytest.mark.parametrize("nested", [False, True])
def test_each_relation_has_its_own_likelihood(nested):
    traits = np.random.default_rng(0).normal(3.0 * affinity(BIRDS) - 1)
    traits[0, 0] = np.nan
    fit = fit_multipartite(web(ANTS) | {BIRDS: traits}, nested=nested, seed=1)
    assert fit.likelihoods == {ANTS: "counts", BIRDS: "normal"}
    assert is_planted(fit)
    assert sorted(set(fit.relations[BIRDS].block_values.round().ravel())) == [-1, 2]
    assert pickle.loads(pickle.dumps(fit)).description_length == fit.description_length


def test_a_nested_fit_of_tables_with_gaps_names_the_mend():
    table = np.append(np.linspace(1, 2, 99), np.nan).reshape(10, 10)
    with pytest.raises(ValueError, match="missing='zero'"):
        fit_multipartite({ANTS: table, BIRDS: table}, nested=True, seed=1)


def test_block_counts_are_held_by_type():
    fit = fit_multipartite(web(ANTS, BIRDS), n_blocks={"bird": 3, "ant": 1}, seed=1)
    assert (fit.n_blocks["ant"], fit.n_blocks["bird"]) == (1, 3)
    assert fit.options["n_blocks"] == [None, 1, 3]


@pytest.mark.parametrize("nested", [False, True])
def test_pins_hold_against_the_data(nested):
    pinned = {"plant": {0: "x", 47: "x", 1: "y"}, "bird": {0: 1, 1: 2}}
    labels = fit_multipartite(web(ANTS, BIRDS), nested=nested, pinned=pinned, seed=1).labels
    assert labels["plant"][47] == labels["plant"][0] != labels["plant"][1]
    assert labels["bird"][0] != labels["bird"][1]


def test_pins_place_the_other_rows_of_a_faint_network():
    rng, rows, cols = np.random.default_rng(1), np.arange(400) % 2, np.arange(60) % 2
    matrix = rng.poisson(np.where(rows[:, None] == cols, 0.085, 0.025))
    assert bisbm_gt.fit(matrix, seed=1).n_blocks == (1, 1)
    fit = bisbm_gt.fit(matrix, pinned=np.where(np.arange(400) < 200, rows, -1), seed=1)
    assert np.mean(fit.row_labels[200:] == fit.row_labels[rows[200:]]) > 0.75


@pytest.mark.parametrize("function", [bisbm_gt.fit, bisbm_gt.fit_nested])
@pytest.mark.parametrize("cols", [None, [0] * 8, [0, 1] * 4])
def test_every_node_of_a_side_may_be_pinned(function, cols):
    rows = [0] * 4 + [1] * 4
    fit = function(np.kron(np.eye(2), np.ones((4, 4))), pinned=(rows, cols), seed=1)
    assert (fit.row_labels.tolist(), fit.col_labels.tolist()) == (rows, cols or rows)


def test_the_result_does_not_depend_on_the_cores():
    fits = [fit_multipartite(web(ANTS, BIRDS, PREY), seed=2, n_jobs=n) for n in (1, 2)]
    assert fits[0].path == fits[1].path
    assert fits[0].memberships().equals(fits[1].memberships())


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"n_blocks": {"bee": 2}}, "'bee', which is no node type"),
        ({"n_blocks": {"ant": 21}}, "21 blocks of ant"),
        ({"n_blocks": (2, 2)}, "each of the 3 node types"),
        ({"likelihood": {PREY: "auto"}}, "which is no relation"),
        ({"likelihood": {BIRDS[::-1]: "gauss"}}, r"'bird'\): likelihood must be"),
        ({"likelihood": "normal", "nested": True}, "needs no hierarchy"),
        ({"pinned": {0: "x"}}, "several types"),
    ],
)
def test_bad_options_are_named(options, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        fit_multipartite(web(ANTS, BIRDS), **options)


def test_a_refused_weight_names_its_relation():
    with pytest.raises(ValueError, match=r"'bird'\): The weight 0.5"):
        fit_multipartite(web(ANTS) | {BIRDS: affinity(BIRDS) / 2}, likelihood="counts")


def test_ctrl_c_while_choosing_a_likelihood_still_gives_a_fit(monkeypatch):
    choose = bisbm_gt.inference.choose

    def interrupted(*arguments):
        choice = choose(*arguments)
        choice.best.by_keyboard = True
        return choice

    monkeypatch.setattr(bisbm_gt.inference, "choose", interrupted)
    with pytest.raises(FitInterrupted) as caught:
        fit_multipartite(web(ANTS, BIRDS), likelihood="auto", seed=1)
    assert caught.value.fit.interrupted
    assert list(caught.value.fit.labels) == list(TRUTH)


def test_tables_name_the_types(triangle, tmp_path):
    triangle.write_memberships(tmp_path / "m.csv")
    triangle.write_block_matrix(tmp_path / "b.csv")
    nodes, blocks = pd.read_csv(tmp_path / "m.csv"), pd.read_csv(tmp_path / "b.csv", index_col=0)
    assert nodes.values.tolist() == triangle.memberships().values.tolist()
    assert nodes[nodes.side == "bird"].block.tolist() == triangle.labels["bird"].tolist()
    assert blocks.equals(triangle.block_frame())
    assert blocks.values.sum() == triangle.network.n_edges
    prey = web(ANTS, BIRDS, PREY)[PREY][triangle.labels["bird"] == 1]
    assert blocks.loc["bird 1", "ant 0"] == prey[:, triangle.labels["ant"] == 0].sum()


def test_a_saved_fit_and_a_pickle_open_whole(triangle, tmp_path):
    triangle.save(tmp_path / "fit")
    for copy in (load_fit(tmp_path / "fit"), pickle.loads(pickle.dumps(triangle))):
        assert copy.summary() == triangle.summary()
        assert copy.memberships().equals(triangle.memberships())
        for name in ("terms", "options", "seed", "landscape", "path", "model", "likelihoods"):
            assert getattr(copy, name) == getattr(triangle, name)


@pytest.mark.parametrize(
    "damage",
    [
        lambda header, arrays: header["relations"].clear(),
        lambda header, arrays: header["relations"][0].update(shape=[10**8, 20]),
        lambda header, arrays: header["relations"][1].update(side_names=None),
        lambda header, arrays: header["relations"][2].update(likelihood="auto"),
        lambda header, arrays: header.update(n_levels=0),
        lambda header, arrays: arrays.update(type_2_labels_0=np.full(16, 10**9)),
        lambda header, arrays: arrays.pop("relation_1/edge_rows"),
    ],
)
def test_a_damaged_file_is_refused(triangle, tmp_path, damage):
    contents = pack(triangle._result)
    damage(*contents)
    write_archive(*contents, tmp_path / "fit")
    with pytest.raises(ValueError, match="damaged"):
        load_fit(tmp_path / "fit")


def test_coarse_groups_are_unions_of_blocks(triangle):
    coarse = triangle.coarsen({"plant": 2})
    assert coarse.n_blocks["plant"] == 2
    assert len(set(zip(triangle.labels["plant"], coarse.labels["plant"], strict=True))) == 4


def test_links_and_samples_follow_the_planted_groups(triangle):
    scores = triangle.link_scores(*np.indices(affinity(PREY).shape), relation=PREY)
    assert scores[affinity(PREY)].min() > scores[~affinity(PREY)].max()
    confidence = triangle.sample(20, seed=1).confidence
    assert list(confidence) == list(TRUTH)
    assert min(chances.mean() for chances in confidence.values()) > 0.9


def test_the_published_web_reaches_graph_tools_best(shared_data):
    folder = shared_data / "multipartite"
    data = {("plant", kind): folder / f"plant-{kind}.csv" for kind in ("ant", "bird", "flovis")}
    options = {"q_table": "legacy", "likelihood": "counts", "seed": 1}
    flat, nested = (fit_multipartite(data, nested=one, **options) for one in (False, True))
    assert math.isclose(flat.trivial_description_length, 3271.762839, abs_tol=1e-6)
    assert flat.description_length <= 2893.39
    assert nested.description_length <= 2928.3
