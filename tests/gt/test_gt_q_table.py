"""Our states leave graph-tool's table of q empty until its code needs it, and stay exact."""

import copy
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from gt_graphs import gt, library, planted_matrix, scrambled

from bisbm_gt import minimize_blockmodel_dl, minimize_nested_blockmodel_dl
from bisbm_gt.gt.compat import installed_q_table, skipping_q_table
from bisbm_gt.model.flat import Model, formulas_for

BOTH = pytest.mark.parametrize("minimize", [minimize_blockmodel_dl, minimize_nested_blockmodel_dl])
FLAGS = [{}, {"beta_dl": 0.3}, {"dl": False}, {"degree_dl": False}, {"degree_dl_kind": "uniform"}]


@pytest.fixture
def g():
    installed_q_table()
    library.clear_q_cache()
    return scrambled(planted_matrix())


@pytest.fixture(autouse=True, scope="module")
def table_for_later_tests():
    yield
    library.init_q_cache(2000)  # states that other tests share were built with a table


def fitted(minimize, g):
    return minimize(g, state_args={"pclabel": g.vp.kind, "eweight": g.ep.count}, seed=1)


def is_filled():
    return library.log_q(90, 7) != library.log_q_approx(90, 7)


def base(state):
    return getattr(state, "levels", [state])[0]


@BOTH
def test_reading_a_result_needs_no_table_and_is_exact(g, minimize):
    state = fitted(minimize, g)
    twins = [state, state.copy(), copy.deepcopy(state), pickle.loads(pickle.dumps(state))]
    if minimize is minimize_nested_blockmodel_dl:
        twins += [state.project_level(0), state.project_level(3), state.get_levels()[0]]
    before = [twin.entropy(**flags) for twin in twins for flags in FLAGS]
    assert not is_filled()
    gt.BlockState(g, eweight=g.ep.count)
    assert is_filled()
    assert before == pytest.approx([t.entropy(**f) for t in twins for f in FLAGS], abs=1e-9)
    for twin in twins:
        base(twin).virtual_vertex_move(0, base(twin).b[0])  # now graph-tool's own figure
    assert before == pytest.approx([t.entropy(**f) for t in twins for f in FLAGS], abs=1e-9)


@pytest.mark.parametrize(
    "sweep", ["mcmc_sweep", "multiflip_mcmc_sweep", "gibbs_sweep", "multilevel_mcmc_sweep"]
)
@pytest.mark.parametrize("part", [lambda state: state, lambda state: state.levels[0].copy()])
def test_graph_tools_sweeps_fill_the_table_first(g, sweep, part):
    getattr(part(fitted(minimize_nested_blockmodel_dl, g)), sweep)(beta=np.inf)
    assert is_filled()


@BOTH
def test_a_virtual_move_is_exact(g, minimize):
    state = base(fitted(minimize, g))
    target = next(r for r in state.b.a[g.vp.kind.a == g.vp.kind[0]] if r != state.b[0])
    flags = {"edges_dl": False, "partition_dl": False}
    change = state.virtual_vertex_move(0, target, **flags)
    assert is_filled()
    assert change == state.virtual_vertex_move(0, target, **flags)


def test_our_own_sweeps_need_no_table(g):
    state = fitted(minimize_blockmodel_dl, g)
    expected = state.entropy() + state.multiflip_mcmc_sweep(beta=0.3, niter=5)[0]
    assert state.entropy() == pytest.approx(expected, abs=1e-8)
    assert not is_filled()


def test_other_threads_still_fill_the_table(g):
    with skipping_q_table(), ThreadPoolExecutor(1) as pool:
        pool.submit(gt.BlockState, g).result()
    assert is_filled()


def test_our_q_equals_graph_tools():
    library.init_q_cache(1500)
    formulas, rng = formulas_for(Model(q_table=installed_q_table()), 1500), np.random.default_rng(0)
    for m, n in rng.integers(1, 1501, (2000, 2)).tolist():
        assert formulas.log_q(m, n) == pytest.approx(library.log_q(m, n), abs=1e-9)
