"""BipartiteBlockState's interface, sweeps aside."""

import copy
import inspect
import pickle
from pathlib import Path

import naive
import numpy as np
import pytest
from gt_graphs import (
    CAN_DRAW,
    by_node,
    by_vertex,
    groups,
    gt,
    oracle,
    own_checks,
    planted_matrix,
    scrambled,
)
from hypothesis import given
from hypothesis import strategies as st

from bisbm_gt import BipartiteBlockState, description_length
from bisbm_gt.gt.compat import installed_q_table

pytestmark = pytest.mark.filterwarnings("ignore:No pclabel", "ignore:The graph is directed")
MATRIX = planted_matrix()
PLANTED = np.arange(36) // 6


@pytest.fixture
def state():
    gt.seed_rng(1)
    g = scrambled(MATRIX)
    return BipartiteBlockState(g, b=by_vertex(g, PLANTED), eweight=g.ep.count)


def expected(matrix, labels=PLANTED, **model):
    rows, cols = np.split(np.asarray(labels), [len(matrix)])
    return naive.description_length(matrix, rows, cols, q_table=installed_q_table(), **model)


def vertex(state, node):
    return int(np.flatnonzero(state.g.vp.node.a == node)[0])


# Inherited, with what they must give: they read counts or labels, which no prior touches.
AS_IN_A_PLAIN_STATE = {
    **dict.fromkeys(("get_B", "get_Be", "get_E", "get_N", "get_nonempty_B"), lambda x: x),
    **dict.fromkeys(("get_rec_params", "get_entropy_args"), lambda x: x),
    **dict.fromkeys(("get_blocks", "get_state", "get_nr", "get_er"), lambda x: x.a.tolist()),
    **dict.fromkeys(("get_bclabel", "get_bpclabel"), lambda x: x.a.tolist()),
    "get_ers": lambda x: sorted(x.fa),
    "get_bg": lambda x: (x.num_vertices(), x.num_edges()),
    "get_matrix": lambda x: x.toarray().tolist(),
    "get_block_state": lambda x: x.entropy(),
    "collect_vertex_marginals": lambda x: [list(counts) for counts in x],
    "collect_partition_histogram": lambda x: x.asdict(),
}
REFUSED = {
    "add_vertex": (0, 0),
    "remove_vertex": (0,),
    "modify_edge": (0, 1, 1),
    "exhaustive_sweep": (),
    "multicanonical_sweep": (None,),
}
TESTED_ON_THEIR_OWN = {
    *("copy", "draw", "entropy", "from_block_state", "to_block_state", "get_n_blocks"),
    *("get_edges_prob", "modify_edge_dS", "sample_graph", "set_state", "move_vertex"),
    *("virtual_vertex_move", "sample_vertex_move", "get_move_prob"),
    *("mcmc_sweep", "gibbs_sweep", "multiflip_mcmc_sweep", "multilevel_mcmc_sweep"),
    *("update_entropy_args", "reset_entropy_args", "collect_edge_marginals"),
}


def test_every_public_method_is_right_or_refuses(state):
    state.gibbs_sweep(beta=0.2)
    plain = state.to_block_state()
    for name, _ in inspect.getmembers(BipartiteBlockState, callable):
        if name in REFUSED:
            with pytest.raises(NotImplementedError, match=f"no {name}: .+ Use "):
                getattr(state, name)(*REFUSED[name])
        elif name in AS_IN_A_PLAIN_STATE:
            ours, theirs = (AS_IN_A_PLAIN_STATE[name](getattr(s, name)()) for s in (state, plain))
            assert ours == (pytest.approx(theirs) if isinstance(ours, float) else theirs), name
        elif name == "set_rec_params":
            state.set_rec_params([])
            assert state.get_rec_params() == []
        else:
            assert name.startswith("_") or name in TESTED_ON_THEIR_OWN


@given(naive.labelled_multigraphs(), st.booleans(), st.booleans(), st.booleans())
def test_entropy_however_the_graph_is_given(case, deg_corr, weighted, directed):
    matrix, rows, cols = case
    g, labels = scrambled(matrix, weighted=weighted, directed=directed), [*rows, *np.add(cols, 4)]
    b, eweight = by_vertex(g, labels), g.ep.get("count")
    state = BipartiteBlockState(g, b=b, eweight=eweight, deg_corr=deg_corr)
    assert state.entropy() == pytest.approx(expected(matrix, labels, deg_corr=deg_corr))
    assert state.get_n_blocks() == (len(set(rows)), len(set(cols)))
    assert g.is_directed() == directed


@pytest.mark.parametrize(
    "flags",
    [
        *({name: False} for name in ("adjacency", "dl", "partition_dl", "degree_dl", "edges_dl")),
        *({name: False} for name in ("multigraph", "deg_entropy", "exact")),
        {"beta_dl": 0.4},
        {"degree_dl_kind": "uniform"},
    ],
    ids=str,
)
def test_entropy_honours_each_flag(state, flags):
    value = oracle(state.g, state.b.a, state.g.vp.kind, state.g.ep.count, **flags)
    assert state.entropy(**flags) == pytest.approx(value)
    assert value != pytest.approx(state.entropy())
    assert state.copy(entropy_args=flags).copy().entropy() == pytest.approx(value)


def test_entropy_defaults_can_be_changed(state):
    assert state.entropy(True, False) == state.entropy(dl=False)
    if not hasattr(state, "update_entropy_args"):
        pytest.skip("this graph-tool has no update_entropy_args")
    without = state.entropy(edges_dl=False)
    state.update_entropy_args(edges_dl=False)
    assert state.entropy() == without == pickle.loads(pickle.dumps(state)).entropy()
    assert state.gibbs_sweep(beta=0.1)[0] == pytest.approx(state.entropy() - without)
    state.reset_entropy_args()
    assert state.entropy() > state.entropy(edges_dl=False)


@given(
    naive.multigraphs(5), st.lists(st.tuples(st.integers(0, 9), st.integers(0, 11)), max_size=12)
)
def test_moves_by_hand(matrix, moves):
    g = scrambled(matrix)
    state = BipartiteBlockState(g, eweight=g.ep.count)
    for v, block in moves:
        v %= g.num_vertices()
        before, change = state.entropy(beta_dl=2), state.virtual_vertex_move(v, block, beta_dl=2)
        if (g.vp.kind.a[state.b.a == block] != g.vp.kind[v]).any():
            assert change == np.inf
            with pytest.raises(ValueError, match="mix types"):
                state.move_vertex(v, block)
        else:
            state.move_vertex(g.vertex(v), block)
            assert state.b[v] == block
            assert change == pytest.approx(state.entropy(beta_dl=2) - before, abs=1e-9)
        assert state.entropy() == pytest.approx(expected(matrix, by_node(g, state.b)))


def test_labels_may_change_sides_and_a_bad_partition_changes_nothing(state):
    state.set_state(by_vertex(state.g, 5 - PLANTED))
    assert state.entropy() == pytest.approx(expected(MATRIX))
    before, v, w = state.b.a.copy(), vertex(state, 0), vertex(state, 1)
    for change, fault in [
        (lambda: state.move_vertex([v, w], [4, 0]), "mix types"),
        (lambda: state.move_vertex([v, w], [4, 4, 4]), "3 blocks for 2"),
        (lambda: state.move_vertex(v, -1), "whole numbers"),
        (lambda: state.move_vertex(36, 0), "no vertex 36"),
        (lambda: state.set_state(np.zeros(36)), "mix types"),
        (lambda: state.set_state([0, 1]), "one label per vertex"),
        (lambda: state.set_state(before + 0.5), "whole numbers"),
        (lambda: state.get_move_prob(v, 60), "no block 60"),
    ]:
        with pytest.raises(ValueError, match=fault):
            change()
    assert (state.b.a == before).all()
    state.move_vertex([v, w], [9, 9])
    assert state.get_n_blocks() == (4, 3)


def test_graph_tools_proposals_have_the_probabilities_that_it_states():
    gt.seed_rng(1)
    state = BipartiteBlockState(scrambled(MATRIX, weighted=False), B=5)
    drawn = np.bincount([state.sample_vertex_move(0, d=0) for _ in range(3000)], minlength=5)
    stated = np.exp([state.get_move_prob(0, block, d=0) for block in range(5)])
    assert drawn / 3000 == pytest.approx(stated, abs=0.04)


def test_edge_probabilities(state):
    (i, j), changed = np.argwhere(MATRIX == 1)[0], MATRIX.copy()
    changed[0, 17] += 2
    changed[i, j] -= 1
    new, old = (vertex(state, 35), vertex(state, 0)), (vertex(state, i), vertex(state, 18 + j))
    fall = expected(MATRIX) - expected(changed)
    assert state.get_edges_prob([new, new], [state.g.edge(*old)]) == pytest.approx(fall)
    assert state.modify_edge_dS(*new, 2) == pytest.approx(-state.get_edges_prob([new, new]))
    assert state.get_edges_prob([]) == 0
    assert state.get_edges_prob([(vertex(state, 0), vertex(state, 1))]) == -np.inf
    with pytest.raises(ValueError, match="not in the graph"):
        state.get_edges_prob([], [old, old])
    assert state.entropy() == pytest.approx(expected(MATRIX))


@pytest.mark.parametrize("deg_corr", [True, False])
@pytest.mark.parametrize("canonical", [False, True])
@pytest.mark.parametrize("max_ent", [False, True])
def test_sampled_graphs_are_bipartite(state, deg_corr, canonical, max_ent):
    state = state.copy(deg_corr=deg_corr, B=8)
    if canonical and max_ent and not deg_corr:
        with pytest.raises(ValueError, match="max_ent and canonical"):
            state.sample_graph(canonical=True, max_ent=True)
        return
    sample = state.sample_graph(canonical=canonical, max_ent=max_ent, n_iter=5)
    resampled = BipartiteBlockState(sample, b=state.b.a, B=8, types=state.g.vp.kind.a)
    assert (sample.vp.bipartite.a == state.g.vp.kind.a).all()
    if canonical:
        assert resampled.get_E() == pytest.approx(MATRIX.sum(), rel=0.4)
    else:
        assert (resampled.get_matrix() != state.get_matrix()).nnz == 0


def test_edge_marginals(state):
    counts = state.collect_edge_marginals(state.collect_edge_marginals(), update=2)
    for edge in state.g.edges():
        assert counts[edge].asdict() == {tuple(state.b[v] for v in sorted(edge, key=int)): 3}


def test_block_matrix_and_repr(state):
    between = MATRIX.reshape(3, 6, 3, 6).sum(axis=(1, 3))
    assert (state.get_matrix().toarray()[:3, 3:] == between).all()
    assert repr(state).startswith("<BipartiteBlockState object with (3, 3) blocks, degree-corr")


@pytest.mark.skipif(not CAN_DRAW, reason="this graph-tool cannot draw")
def test_draw_puts_each_type_in_a_column_of_blocks(state, tmp_path):
    pos = state.draw(output=str(tmp_path / "fit.png"))
    x, y = pos.get_2d_array([0, 1])
    assert groups(x) == groups(state.g.vp.kind.a)
    assert np.count_nonzero(np.diff(state.b.a[np.lexsort((y, x))])) == 5
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")
    given = gt.random_layout(state.g)
    assert list(state.draw(pos=given, output=str(tmp_path / "own.png"))[0]) == list(given[0])


def filtered(directed):
    """A view without two nodes and one edge, and what is left of the matrix."""
    g = scrambled(MATRIX, directed=directed)
    g.vp.kind.a[g.vp.node.a == 0] = 7  # what the filter hides does not count
    i, j = np.argwhere(MATRIX[2:, 1:])[0]
    shown = g.new_ep("bool", val=True)
    for edge in g.edges():
        shown[edge] = sorted(g.vp.node[v] for v in edge) != [i + 2, j + 19]
    left = MATRIX[2:, 1:].copy()
    left[i, j] = 0
    return gt.GraphView(g, vfilt=~np.isin(g.vp.node.a, [0, 1, 18]), efilt=shown), left


DUPLICATES = [lambda s: s.copy(), copy.copy, copy.deepcopy, lambda s: pickle.loads(pickle.dumps(s))]


@pytest.mark.parametrize("directed", [False, True])
def test_a_filtered_view_gives_what_its_pruned_copy_gives(directed, tmp_path):
    view, left = filtered(directed)
    results = []
    for g in (view, gt.Graph(view, prune=True)):
        with own_checks():
            state = BipartiteBlockState(
                g, B=7, eweight=g.ep.count, clabel=g.vp.node.fa % 2 + 2 * g.vp.kind.fa
            )
            state.multiflip_mcmc_sweep(niter=3)
        assert state.entropy() == pytest.approx(expected(left, by_node(g, state.b)))
        for duplicate in DUPLICATES:
            twin = duplicate(state)
            assert type(twin) is BipartiteBlockState
            assert twin.entropy() == pytest.approx(state.entropy())
            assert twin.pclabel.fa.tolist() == g.vp.kind.fa.tolist()
            assert twin.clabel.fa.tolist() == state.clabel.fa.tolist()
            twin.mcmc_sweep(beta=0)
        assert state.sample_graph().num_edges() == left.sum()
        if CAN_DRAW:
            assert len(set(state.draw(output=str(tmp_path / "view.png")).get_2d_array([0])[0])) == 2
        results.append(state.b.fa.tolist())
    assert results[0] == results[1]


@pytest.mark.parametrize(
    "path", sorted(Path(__file__).parent.glob("gt_pickles/*.pickle")), ids=lambda p: p.stem
)
def test_pickles_of_earlier_releases_open(path):
    matrix, flat, nested = pickle.loads(path.read_bytes())
    assert type(flat) is BipartiteBlockState
    assert groups(by_node(flat.g, flat.b)) == groups(PLANTED)
    length = description_length(matrix, *np.split(PLANTED, 2), q_table=installed_q_table())
    assert flat.entropy() == pytest.approx(length)
    assert nested.levels[0].entropy(edges_dl=False) == pytest.approx(flat.entropy(edges_dl=False))
    assert [level.get_nonempty_B() for level in nested.levels] == [6, 2, 2]


def test_a_pickle_of_a_later_format_is_refused(state):
    with pytest.raises(ValueError, match="Upgrade"):
        state.__setstate__(state.__getstate__() | {"pickle_format": 2})


def test_to_a_plain_state_and_back(state):
    plain = state.to_block_state()
    assert type(plain) is gt.BlockState
    assert plain.entropy() == pytest.approx(expected(MATRIX, prior="general"))
    assert BipartiteBlockState.from_block_state(plain).entropy() == pytest.approx(expected(MATRIX))
    untyped = gt.BlockState(state.g, b=state.b, eweight=state.g.ep.count, deg_corr=False)
    back = BipartiteBlockState.from_block_state(untyped)
    assert back.entropy() == pytest.approx(expected(MATRIX, deg_corr=False))
    overlapping = state.copy(overlap=True)
    assert type(overlapping) is gt.OverlapBlockState
    blocks = overlapping.get_edge_blocks()
    assert all(sorted(blocks[e]) == sorted(state.b[v] for v in e) for e in state.g.edges())
    with pytest.raises(TypeError, match="overlap"):
        BipartiteBlockState.from_block_state(overlapping)


def test_the_callers_graph_and_maps_are_never_changed(tmp_path):
    g = scrambled(MATRIX, directed=True)
    g.vp.b = g.new_vp("int", vals=by_vertex(g, PLANTED))
    before = pickle.dumps(g)
    state = BipartiteBlockState(g, g.vp.b, eweight=g.ep.count, clabel=g.vp.kind, pclabel=g.vp.kind)
    state.multiflip_mcmc_sweep(beta=0.1)
    state.get_edges_prob([(vertex(state, 0), vertex(state, 35))])
    state.sample_graph(max_ent=True, n_iter=1)
    if CAN_DRAW:
        state.draw(output=str(tmp_path / "fit.png"))
    for own in (state.b, state.eweight, state.clabel, state.pclabel):
        own.a = 0
    assert pickle.dumps(g) == before


@pytest.mark.parametrize("n_blocks", [2, 7, 36])
def test_b_alone_draws_so_many_blocks(n_blocks):
    assert sum(BipartiteBlockState(scrambled(MATRIX), B=n_blocks).get_n_blocks()) == n_blocks


def test_what_the_model_lacks_is_refused_by_name():
    g = scrambled(MATRIX)
    for name, value in {
        "drec": [g.new_ep("double", val=1.5)],
        "vweight": g.new_vp("int", val=2),
        "bfield": g.new_vp("vector<double>", val=[0.5]),
        "Bfield": [0.0, -1.0],
        "ec": g.ep.count,
        "layers": True,
        "overlap": True,
        "deg_cor": False,
        "deg_corr": "no",
        "B": 37,
    }.items():
        with pytest.raises((ValueError, TypeError), match=name):
            BipartiteBlockState(g, **{name: value})
    with pytest.raises(ValueError, match="pclabel divides"):
        BipartiteBlockState(g, types=g.vp.kind, pclabel=g.vp.node)
    with pytest.raises(ValueError, match="sample_params"):
        BipartiteBlockState(g).sample_graph(canonical=True, sample_params=True)
