"""The two drop-in functions, and the hierarchies that they return."""

import pickle
import warnings

import numpy as np
import pytest
from gt_graphs import (
    CAN_DRAW,
    by_node,
    by_vertex,
    groups,
    gt,
    mixes,
    oracle,
    own_checks,
    planted_matrix,
    scrambled,
)

from bisbm_gt import (
    BipartiteBlockState,
    ReadingWarning,
    fit,
    fit_nested,
    minimize_blockmodel_dl,
    minimize_nested_blockmodel_dl,
    planted_partition,
)
from bisbm_gt.gt.compat import installed_q_table
from bisbm_gt.gt.convert import to_graph

pytestmark = pytest.mark.filterwarnings("ignore:No pclabel", "ignore:The graph is directed")
MATRIX = planted_matrix()
PLANTED = np.arange(36) // 6
BOTH = pytest.mark.parametrize("minimize", [minimize_blockmodel_dl, minimize_nested_blockmodel_dl])


@pytest.fixture
def g():
    gt.seed_rng(1)
    np.random.seed(1)
    return scrambled(MATRIX)


def base(state):
    return state.levels[0] if isinstance(state, gt.NestedBlockState) else state


def mixed_levels(state, kinds):
    projections = (state.project_partition(level, 0).fa for level in range(len(state.levels)))
    return [level for level, labels in enumerate(projections) if mixes(labels, kinds.fa)]


@pytest.mark.parametrize("deg_corr", [True, False])
def test_the_flat_fit_finds_planted_groups(g, deg_corr):
    arguments = {"pclabel": g.vp.kind, "eweight": g.ep.count, "deg_corr": deg_corr}
    with own_checks():
        ours = minimize_blockmodel_dl(g, state_args=arguments)
        theirs = gt.minimize_blockmodel_dl(g, state=BipartiteBlockState, state_args=arguments)
    for state in (ours, theirs):
        assert type(state) is BipartiteBlockState
        assert groups(by_node(g, state.get_blocks())) == groups(PLANTED)
        assert state.get_B() == 6
        assert state.entropy() == pytest.approx(
            oracle(g, state.b.a, g.vp.kind, g.ep.count, deg_corr)
        )


def test_known_values(published):
    g, types, _ = to_graph(published("southern-women"))
    flat, nested = {"legacy": (191.7253616, 201.4291780), "exact": (192.1897365, 201.8935528)}[
        installed_q_table()
    ]
    assert minimize_blockmodel_dl(g, types=types).entropy() == pytest.approx(flat, abs=1e-6)
    assert minimize_nested_blockmodel_dl(g, types=types).entropy() == pytest.approx(
        nested, abs=1e-6
    )


@pytest.mark.parametrize(
    ("minimize", "function"),
    [(minimize_blockmodel_dl, fit), (minimize_nested_blockmodel_dl, fit_nested)],
)
def test_seeds_and_the_same_result_as_without_graph_tool(minimize, function):
    network = planted_partition((60, 60), (5, 5), mean_degree=10, epsilon=0.02, seed=1)[0]
    g, types, eweight = to_graph(network)
    noise = scrambled(np.random.default_rng(0).poisson(0.3, (50, 50)))
    found = []
    for seed in (1, 1, 2):  # blocks forced on noise, so that the searches end apart
        gt.seed_rng(seed)
        found.append(groups(base(minimize(noise, effort="fast", n_blocks=(9, 9))).b.a))
    assert found[0] == found[1] != found[2]
    alone = function(network, seed=5, effort="fast", q_table=installed_q_table())
    state = minimize(g, state_args={"eweight": eweight}, types=types, seed=5, effort="fast")
    assert state.entropy() == pytest.approx(alone.description_length, rel=1e-9)


@BOTH
def test_bounds_classes_and_older_keywords(g, minimize, capsys):
    weights = {"eweight": g.ep.count}
    assert base(minimize(g, state_args=weights, B_min=9)).get_nonempty_B() >= 9
    assert base(minimize(g, state_args=weights, multilevel_mcmc_args={"B_max": 4})).get_B() <= 4
    assert base(minimize(g, n_blocks=(2, 5), B_max=np.inf)).get_nonempty_B() == 7
    assert not base(minimize(g, deg_corr=False, overlap=False, layers=False)).deg_corr
    classes = g.new_vp("string", vals=by_vertex(g, ["a", "b", "c"] * 12))
    state = base(minimize(g, state_args={"clabel": classes, **weights}))
    for parallel in (False, True):
        found = minimize(g, state_args=weights, multilevel_mcmc_args={"parallel": parallel})
        assert groups(by_node(g, base(found).b)) == groups(PLANTED)
    assert not mixes(state.b.a, g.vp.node.a % 3)
    assert capsys.readouterr() == ("", "")
    minimize(g, multilevel_mcmc_args={"verbose": True})
    assert capsys.readouterr().err


@BOTH
@pytest.mark.parametrize("matrix", [[[1]], [[1, 1, 1]], np.ones((2, 2), int)], ids=str)
def test_the_smallest_graphs_fit(minimize, matrix):
    g = scrambled(matrix, directed=True)
    state = minimize(g)
    assert groups(base(state).b.a) == groups(g.vp.kind.a)
    assert np.isfinite(state.entropy())


def test_a_given_partition_is_kept_only_if_it_is_better(g):
    state = BipartiteBlockState(g, b=by_vertex(g, PLANTED), eweight=g.ep.count)
    best = state.entropy()
    assert state.multilevel_mcmc_sweep(n_blocks=(2, 2))[0] == pytest.approx(state.entropy() - best)
    assert state.get_n_blocks() == (2, 2)
    arguments = {"b": by_vertex(g, np.arange(36) * 2), "eweight": g.ep.count}
    assert minimize_blockmodel_dl(g, state_args=arguments).get_B() == 6

    def trivial_search(run):
        partition = fit(MATRIX, n_blocks=(1, 1)).partition
        run.visit((1, 1), run.model.description_length(run.network, partition), lambda: partition)

    state.set_state(by_vertex(g, PLANTED))
    assert state.multilevel_mcmc_sweep(search=trivial_search) == (0, 36, 0)
    assert state.multilevel_mcmc_sweep(search=trivial_search, force_accept=True)[0] > 0


@BOTH
@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"state": gt.PPBlockState}, "PPBlockState"),
        ({"state_args": {"base_type": gt.OverlapBlockState}}, "base_type"),
        ({"state_args": {"recs": [None]}}, "recs"),
        ({"state_args": {"deg_cor": False}}, "deg_cor"),
        ({"state_args": {"deg_corr": False}, "deg_corr": True}, "deg_corr is given twice"),
        ({"overlap": True}, "overlap"),
        ({"multilevel_mcmc_args": {"beta": 1}}, "beta"),
        ({"multilevel_mcmc_args": {"merge_sweeps": 3}}, "merge_sweeps"),
        ({"multilevel_mcmc_args": {"entropy_args": {"beta_dl": 0.5}}}, "beta_dl"),
        ({"prior": "general"}, "prior"),
        ({"B_min": 37}, "B_min"),
        ({"B_max": 1}, "B_max"),
        ({"B_max": 4.5}, "B_max"),
        ({"efort": "fast"}, "efort"),
        ({"init_bs": [np.zeros(36)]}, "init_bs"),
    ],
)
def test_nothing_is_ignored(g, minimize, options, named):
    with pytest.raises((ValueError, TypeError), match=named):
        minimize(g, **options)


def test_a_fixed_base_must_keep_the_clabel_classes_apart():
    g = gt.Graph(directed=False)
    g.add_edge_list([(i, 4 + j) for i in range(4) for j in range(4)])
    arguments = {"clabel": g.new_vp("int", vals=[0, 0, 1, 1, 2, 2, 2, 2])}
    with pytest.raises(ValueError, match="mixes clabel classes"):
        minimize_nested_blockmodel_dl(g, state_args=arguments, base=([0, 1, 0, 1], [0] * 4))
    state = minimize_nested_blockmodel_dl(g, state_args=arguments, base=([0, 1, 2, 2], [0] * 4))
    assert groups(state.levels[0].b.a) == groups([0, 1, 2, 2, 3, 3, 3, 3])


@BOTH
def test_arguments_without_effect_are_refused_with_the_mend(g, minimize):
    for options, mend in [
        ({"state_args": {"B": 10}}, "set B_min and B_max"),
        ({"B": 10}, "set B_min and B_max"),
        ({"limits": (2, 4)}, "no option .limits.. It takes n_blocks"),
        ({"multilevel_mcmc_args": {"dispatch": False}}, "without a fit"),
        ({"eweight": g.ep.count}, r"state_args=dict\(eweight="),
        ({"pclabel": g.vp.kind}, r"state_args=dict\(pclabel="),
    ]:
        with pytest.raises((ValueError, TypeError), match=mend):
            minimize(g, **options)


@pytest.mark.parametrize("base_type", [gt.BlockState, BipartiteBlockState])
@pytest.mark.parametrize("directed", [False, True])
def test_the_topic_model_pattern(base_type, directed, tmp_path, capsys):
    g = scrambled(MATRIX, directed=directed)
    kind = g.vp.kind
    arguments = {"base_type": base_type, "clabel": kind, "pclabel": kind, "eweight": g.ep.count}
    before = pickle.dumps(g)
    with own_checks():
        state = minimize_nested_blockmodel_dl(g, state_args=arguments)
        length = state.entropy()
    assert type(state) is gt.NestedBlockState
    assert isinstance(state.levels[0], base_type)
    assert groups(by_node(g, state.levels[0].b)) == groups(PLANTED)
    assert mixed_levels(state, kind) == []
    plain = gt.NestedBlockState(state.g, bs=state.get_bs(), pclabel=kind, eweight=g.ep.count)
    for twin in (plain, state.copy(bs=state.get_bs()), pickle.loads(pickle.dumps(state))):
        assert twin.entropy() == pytest.approx(length)
    for level in range(len(state.levels)):
        labels = state.project_partition(level, 0)
        blocks = state.project_level(level).copy(overlap=True).get_edge_blocks()
        assert all(sorted(blocks[e]) == sorted(labels[v] for v in e) for e in state.g.edges())
    state.print_summary()
    assert capsys.readouterr().out.startswith("l: 0, N: 36, B: 6\n")
    if CAN_DRAW:
        state.draw(layout="bipartite", output=str(tmp_path / "tree.png"))
        assert (tmp_path / "tree.png").stat().st_size > 5000
    assert pickle.dumps(g) == before


@pytest.mark.parametrize("base_type", [gt.BlockState, BipartiteBlockState])
@pytest.mark.parametrize("padding", [0, 1, 4])
def test_a_fitted_hierarchy_stays_sound_under_sweeps(g, base_type, padding):
    state = minimize_nested_blockmodel_dl(g, state_args={"base_type": base_type})
    state = state.copy(bs=state.get_bs() + [np.zeros(1)] * padding)
    length, top = state.entropy(), len(state.levels) - 1
    for beta in (1, 0.3, 0.1, 1, np.inf):
        for sweep in 2 * (state.multiflip_mcmc_sweep, state.mcmc_sweep):
            length += sweep(beta=beta)[0]
            assert state.entropy() == pytest.approx(length)
        assert mixed_levels(state, g.vp.kind) in ([], [top] * bool(padding))
        assert pickle.loads(pickle.dumps(state)).entropy() == pytest.approx(length)
    assert state.project_level(top).get_nonempty_B() == state.levels[top].get_nonempty_B()


@pytest.mark.parametrize(
    "upper",
    [None, [[0, 0, 1, 2, 2, 3]], [[0, 0, 1, 2, 2, 3], [0, 0, 1, 1]], [[0, 0, 0, 1, 1, 1], [0, 0]]],
    ids=str,
)
def test_as_the_base_of_a_hierarchy(g, upper):
    bs = upper and [by_vertex(g, PLANTED), *map(np.array, upper)]
    arguments = {"pclabel": g.vp.kind, "eweight": g.ep.count}
    plain = gt.NestedBlockState(g, bs=bs, state_args=arguments)
    state = gt.NestedBlockState(g, bs=bs, base_type=BipartiteBlockState, state_args=arguments)
    for flags in ({}, {"beta_dl": 0.5}):
        assert state.entropy(**flags) == pytest.approx(plain.entropy(**flags))
    for sweep in ("multiflip_mcmc_sweep", "mcmc_sweep", "gibbs_sweep", "multilevel_mcmc_sweep"):
        before, beta = state.entropy(**flags), np.inf if "multilevel" in sweep else 0.3
        change = getattr(state, sweep)(beta=beta, niter=2, entropy_args=flags)[0]
        assert change == pytest.approx(state.entropy(**flags) - before, abs=1e-8)
    with own_checks():
        state.mcmc_sweep()
    assert type(state.levels[0]) is BipartiteBlockState
    with pytest.raises(ValueError, match="base of a NestedBlockState"):
        state.levels[0].mcmc_sweep()


@pytest.mark.parametrize("base_type", [gt.BlockState, BipartiteBlockState])
def test_moving_a_vertex_of_a_hierarchy_there_and_back(g, base_type):
    arguments = {"base_type": base_type, "eweight": g.ep.count}
    state = minimize_nested_blockmodel_dl(g, state_args=arguments)
    length, blocks = state.entropy(), state.levels[0].b.a.copy()
    other = blocks[(g.vp.kind.a == g.vp.kind[0]) & (blocks != blocks[0])][0]
    state.move_vertex(0, other)
    assert length < state.entropy() == pytest.approx(state.copy().entropy())
    state.move_vertex(0, blocks[0])
    assert state.entropy() == pytest.approx(length)


def test_graph_tools_default_state_is_taken(g):
    state = minimize_blockmodel_dl(g, state=gt.BlockState, seed=1)
    assert type(state) is BipartiteBlockState
    assert state.entropy() == minimize_blockmodel_dl(g, seed=1).entropy()


@BOTH
def test_b_may_stand_beside_equal_bounds(g, minimize):
    bounds = {"B_min": 5, "B_max": 5}
    state = minimize(g, state_args={"B": 5}, multilevel_mcmc_args=bounds)
    assert base(state).get_nonempty_B() == 5
    with pytest.raises(ValueError, match="B does not bind"):
        minimize(g, state_args={"B": 4}, multilevel_mcmc_args=bounds)


def test_a_hierarchy_is_as_deep_as_graph_tools(g):
    state = minimize_nested_blockmodel_dl(g, state_args={"pclabel": g.vp.kind})
    assert len(state.levels) == len(gt.NestedBlockState(g).levels)
    assert groups(state.project_level(3).b.a) == groups(g.vp.kind.a)


def caught(minimize, g, **options):
    with warnings.catch_warnings(record=True) as found:
        warnings.simplefilter("always")
        minimize(g, **options).copy().entropy()
    return [one for one in found if issubclass(one.category, UserWarning)]


@BOTH
def test_dropping_a_direction_that_matters_is_a_warning(minimize):
    both_ways = scrambled(MATRIX, directed=True)
    (warning,) = caught(minimize, both_ways, types=both_ways.vp.kind)
    assert (warning.category, warning.filename) == (ReadingWarning, __file__)
    assert "ignores direction" in str(warning.message)
    one_way, types, _ = to_graph(fit(MATRIX, effort="fast", likelihood="counts").network)
    one_way.set_directed(True)
    assert caught(minimize, one_way, types=types) == []


def test_adding_the_types_to_a_hierarchy_is_said_once(g):
    (warning,) = caught(minimize_nested_blockmodel_dl, g, state_args={"clabel": g.vp.kind})
    assert "No pclabel" in str(warning.message)
    assert caught(minimize_nested_blockmodel_dl, g, state_args={"pclabel": g.vp.kind}) == []


@pytest.mark.parametrize("rec_type", ["real-exponential", "discrete-poisson"])
def test_a_hierarchy_with_covariates_is_no_longer_than_graph_tools(published, rec_type):
    g, types, _ = to_graph(published("ndrangheta"))
    sources = g.get_edges().min(axis=1)
    values = np.random.default_rng(0).exponential(1, len(sources)) + 3 * (sources < 70)
    x = g.new_ep("double", vals=values if rec_type.startswith("real") else np.floor(values))
    arguments = {"pclabel": types, "recs": [x], "rec_types": [rec_type]}
    gt.seed_rng(2)
    np.random.seed(2)
    theirs = gt.minimize_nested_blockmodel_dl(g, state_args=arguments).entropy()
    assert minimize_nested_blockmodel_dl(g, state_args=arguments, seed=1).entropy() < theirs + 1e-6
