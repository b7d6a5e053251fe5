"""The two minimisers with graph-tool's LayeredBlockState."""

import pickle

import numpy as np
import pytest
from gt_graphs import groups, gt, library, mixes

from bisbm_gt import minimize_blockmodel_dl, minimize_nested_blockmodel_dl

pytestmark = pytest.mark.filterwarnings("ignore:unrecognized keyword arguments")  # 2.98's copies
NESTED = pytest.mark.parametrize("nested", [False, True])
LAYERS = pytest.mark.parametrize("layers", [False, True])


def in_layers(rates, directed=False):
    """A graph from Poisson rates, indexed by layer, row and column, and the state's arguments."""
    counts = np.random.default_rng(0).poisson(rates)
    row, col, layer = counts.transpose(1, 2, 0).nonzero()  # in the order of g.edges()
    g = gt.Graph(directed=directed)
    g.add_vertex(sum(counts.shape[1:]))
    g.add_edge_list(np.column_stack([row, col + counts.shape[1]]))
    types = g.new_vp("int", vals=np.arange(g.num_vertices()) >= counts.shape[1])
    g.ep.year = g.new_ep("string", vals=[f"{2000 + at}" for at in layer])
    eweight = g.new_ep("int", vals=counts[layer, row, col])
    return g, {"ec": g.ep.year, "eweight": eweight, "pclabel": types}


def crossed(**options):
    """Two groups a side, which the pooled network does not show."""
    pattern = np.kron(np.eye(2), np.ones((10, 10)))
    return in_layers(np.array([pattern, 1 - pattern]) + 0.05, **options)


def seasonal():
    """Four groups a side, each of which is absent from half of the layers."""
    is_present = np.eye(4) + np.roll(np.eye(4), 1, axis=1)
    blocks = [np.outer(one, one) * (0.3 + np.eye(4)) for one in is_present]
    return in_layers(np.array([np.kron(one, np.ones((6, 6))) for one in blocks]))


def fitted(g, arguments, nested, minimisers=None, **options):
    flat, hierarchy = minimisers or (minimize_blockmodel_dl, minimize_nested_blockmodel_dl)
    gt.seed_rng(1)
    np.random.seed(1)
    if nested:
        return hierarchy(g, state_args=arguments | {"base_type": gt.LayeredBlockState}, **options)
    return flat(g, state=gt.LayeredBlockState, state_args=arguments, **options)


def base(state):
    return getattr(state, "levels", [state])[0]


@NESTED
@LAYERS
@pytest.mark.parametrize("network", [crossed, seasonal])
def test_the_fit_is_graph_tools_state_and_no_longer_than_its_own(network, layers, nested):
    g, arguments = network()
    arguments |= {"layers": layers}
    library.clear_q_cache()
    state = fitted(g, arguments, nested)
    length = state.entropy()
    assert library.log_q(50, 7) == library.log_q_approx(50, 7)  # the table is still empty
    assert type(base(state)) is gt.LayeredBlockState and base(state).layers == layers
    for level in range(len(state.levels) if nested else 1):
        blocks = state.project_partition(level, 0) if nested else state.b
        assert not mixes(blocks.a, arguments["pclabel"].a)
    # On 2.98, copy() fails for any LayeredBlockState. A pickle builds graph-tool's plain state too.
    assert pickle.loads(pickle.dumps(state)).entropy() == pytest.approx(length, abs=1e-8)
    theirs = fitted(
        g, arguments, nested, (gt.minimize_blockmodel_dl, gt.minimize_nested_blockmodel_dl)
    )
    assert length < theirs.entropy() + 1e-6
    if network is crossed:
        assert groups(base(state).b.a) == groups(np.arange(40) // 10)


@NESTED
def test_later_sweeps_fill_the_table_and_keep_track_of_the_entropy(nested):
    library.clear_q_cache()
    state = fitted(*crossed(directed=True), nested)
    length = state.entropy()
    for _ in range(10):
        length += state.multiflip_mcmc_sweep(beta=0.3, **({"ls": [0]} if nested else {}))[0]
    assert library.log_q(50, 7) != library.log_q_approx(50, 7)
    assert state.entropy() == pytest.approx(length)
    if nested:
        assert len(set(state.project_partition(3, 0).a)) >= 2


def test_ec_may_stand_beside_base_type_or_further_in():
    g, arguments = crossed()
    expected = fitted(g, arguments, True, seed=1).entropy()
    for beside in ({}, {"ec": g.ep.year.copy()}):
        assert fitted(g, beside | {"state_args": arguments}, True, seed=1).entropy() == expected


@NESTED
def test_bounds_filters_and_covariates_are_honoured(nested):
    g, arguments = seasonal()
    assert base(fitted(g, arguments | {"layers": True}, nested, B_max=5)).get_nonempty_B() <= 5
    view = gt.GraphView(g, efilt=lambda edge: g.ep.year[edge] != "2000")
    assert base(fitted(view, arguments | {"deg_corr": False}, nested)).C == 3
    g, arguments = in_layers(np.ones((2, 16, 16)))
    x = g.new_ep("double", vals=np.where(g.get_edges().min(axis=1) < 8, 20, 1))
    recs = {"recs": [x], "rec_types": ["discrete-poisson"], "eweight": None}
    blocks = base(fitted(g, arguments | recs, nested)).b.a
    assert groups(blocks[:16]) == groups(np.arange(16) // 8)


@NESTED
def test_what_layers_cannot_do_is_refused(nested):
    g, arguments = crossed()
    three_types = g.new_vp("int", vals=np.digitize(np.arange(40), [20, 30]))
    for changes, words in [
        ({"ec": None}, "needs ec"),
        ({"ec": g.new_ep("double", val=np.nan)}, "has NaN in ec"),
        ({"overlap": True}, "overlap"),
        ({"pclabel": three_types}, "two node types"),
    ]:
        with pytest.raises((ValueError, TypeError), match=words):
            fitted(g, arguments | changes, nested)
    minimize = minimize_nested_blockmodel_dl if nested else minimize_blockmodel_dl
    with pytest.raises(ValueError, match="state=LayeredBlockState"):
        minimize(g, state_args=arguments)
    g.add_edge(0, 1)
    with pytest.raises(ValueError, match="same type"):
        fitted(g, {"ec": g.new_ep("int"), "pclabel": arguments["pclabel"]}, nested)
