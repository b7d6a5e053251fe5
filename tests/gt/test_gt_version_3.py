"""graph-tool 3's ways to call the minimisers, and its states, against a stand-in."""

import graph_tool_3 as three
import numpy as np
import pytest
from gt_graphs import by_node, groups, gt, planted_matrix, scrambled

from bisbm_gt import compare_models, minimize_blockmodel_dl, minimize_nested_blockmodel_dl

pytestmark = pytest.mark.filterwarnings("ignore:graph-tool 3.0 is untested")
PLANTED = groups(np.arange(36) // 6)


@pytest.fixture
def g():
    return scrambled(planted_matrix())


@pytest.fixture
def stand_in(monkeypatch):
    three.install(monkeypatch)


@pytest.mark.parametrize("is_installed", [True, False])
@pytest.mark.filterwarnings("error:.*no effect")
def test_its_defaults_are_taken_in_its_order(g, monkeypatch, is_installed):
    if is_installed:
        three.install(monkeypatch)
    home = three if is_installed else gt
    base = {"pclabel": g.vp.kind, "eweight": g.ep.count, "flat_map": False, "entropy_args": {}}
    sweep = {"bisection": True, "force_accept": True}
    flat = minimize_blockmodel_dl(g, home.BlockState, base, sweep, True, 0.001, seed=1)
    tuning = False, False, 10.0, 1000, 2.0, False, True, 0.001
    nested = minimize_nested_blockmodel_dl(
        g, home.NestedBlockState, home.BlockState, {}, base, sweep, *tuning, seed=1
    )
    assert type(nested) is home.NestedBlockState
    for state in (flat, nested.levels[0]):
        assert isinstance(state, home.BlockState)
        assert groups(by_node(g, state.get_blocks())) == PLANTED


def test_tuning_of_its_search_is_said_to_have_no_effect(g):
    with pytest.warns(UserWarning, match=r"\(simple_init, bisection\) has no effect"):
        minimize_nested_blockmodel_dl(
            g, types=g.vp.kind, simple_init=True, multilevel_mcmc_args={"bisection": False}
        )


@pytest.mark.parametrize("rec_type", ["discrete-binomial", "real-normal"])
@pytest.mark.parametrize("asked", [three.BlockState, three.WeightedBlockState])
def test_covariates_come_back_in_its_weighted_state(stand_in, rec_type, asked):
    g = scrambled(np.ones((18, 18), int))  # only the covariate shows the groups
    ends = g.vp.node.a[g.get_edges([g.edge_index])[:, :2]] % 18 // 6
    x = g.new_ep("double")
    chance = np.where(ends[:, 0] == ends[:, 1], 0.8, 0.2)
    x.a[g.get_edges([g.edge_index])[:, 2]] = np.random.default_rng(0).binomial(40, chance)
    base = {"pclabel": g.vp.kind, "eweight": g.ep.count, "rec": [x], "rec_types": [rec_type]}
    flat = minimize_blockmodel_dl(g, asked, base, seed=1)
    nested = minimize_nested_blockmodel_dl(
        g, three.NestedBlockState, asked, base_state_args=base, seed=1
    )
    for state in (flat, nested.levels[0]):
        assert type(state) is three.WeightedBlockState
        assert (state.arguments["rec"][0].a == x.a).all()
        assert groups(by_node(g, state.b)) == PLANTED
    assert np.isfinite([flat.entropy(), nested.entropy()]).all()


def test_its_baselines_are_compared(stand_in):
    comparison = compare_models(planted_matrix(), seed=1, effort="fast")
    assert [fit.n_blocks for fit in comparison.fits.values()] == [(3, 3)] * 4
    assert "graph-tool 3.0 is untested" in str(comparison)
