"""Edge covariates and more than two types, against graph-tool's own entropy."""

import copy
import itertools
import pickle
from collections import Counter
from math import lgamma

import naive
import numpy as np
import pytest
from gt_graphs import groups, gt, mixes, own_checks
from hypothesis import given, settings
from hypothesis import strategies as st

from bisbm_gt import BipartiteBlockState, minimize_blockmodel_dl, minimize_nested_blockmodel_dl

pytestmark = pytest.mark.filterwarnings("ignore:No pclabel", "ignore:The graph is directed")
SWEEPS = ("mcmc_sweep", "gibbs_sweep", "multiflip_mcmc_sweep")
DRAWS = {
    "real-exponential": lambda rng, level: rng.exponential(6.0**level),
    "real-normal": lambda rng, level: rng.normal(3.0 * level - 1),
    "discrete-geometric": lambda rng, level: rng.geometric(0.8 / 12.0**level) - 1,
    "discrete-poisson": lambda rng, level: rng.poisson(1 + 5.0 * level),
    "discrete-binomial": lambda rng, level: rng.binomial(6, 0.2 + 0.6 * level),
}
PRIORS = {
    **dict.fromkeys(DRAWS, ({}, {"alpha": 2.5, "beta": 0.7})),
    "real-normal": ({}, {"m0": 0.5, "k0": 0.3, "v0": 2, "nu0": 4.5}),
    "discrete-binomial": ({}, {"N": 8}, {"N": 7, "alpha": 2.5, "beta": 0.7}),
}
MODELS = [(kind, params) for kind in DRAWS for params in ("microcanonical", *PRIORS[kind])]


def typed_graph(shape, density=0.8, size=2, seed=0, parallel=False):
    """Every two types are linked alike. The edges' `level` is 1 between groups of one number."""
    rng = np.random.default_rng(seed)
    kinds = rng.permutation(np.arange(len(shape)).repeat(shape))
    planted = np.zeros_like(kinds)
    for kind, count in enumerate(shape):
        planted[kinds == kind] = np.arange(count) // size
    edges = np.argwhere((kinds[:, None] < kinds) & (rng.random((len(kinds),) * 2) < density))
    edges = rng.permuted(np.r_[edges, edges[: 3 * parallel]], axis=1)
    g = gt.Graph(directed=False)
    g.add_vertex(len(kinds))
    g.add_edge_list(edges)
    g.vp.kinds = g.new_vp("int", vals=kinds)
    g.vp.planted = g.new_vp("int", vals=planted * len(shape) + kinds)
    g.ep.level = g.new_ep("int")
    g.ep.level.a = planted[edges[:, 0]] == planted[edges[:, 1]]
    return g


def arguments_for(g, models=(), seed=0):
    rng, recs = np.random.default_rng(seed), [g.new_ep("double") for _ in models]
    for rec, (kind, _) in zip(recs, models, strict=True):
        rec.a = DRAWS[kind](rng, np.array(g.ep.level.a))
    return {
        "pclabel": g.vp.kinds,
        "recs": recs,
        "rec_types": [kind for kind, _ in models],
        "rec_params": [params for _, params in models],
    }


def log_multiset(bins, items):
    return lgamma(bins + items) - lgamma(bins) - lgamma(items + 1)


def oracle(g, b, arguments):
    """graph-tool's entropy, with an edge prior for each pair of types."""
    b, kinds, eweight = np.array(b), np.array(g.vp.kinds.a), arguments.get("eweight")
    edges = Counter()
    for edge in g.edges():
        edges[tuple(sorted(kinds[int(v)] for v in edge))] += eweight[edge] if eweight else 1
    blocks = [len(set(b[kinds == kind])) for kind in range(kinds.max() + 1)]
    prior = sum(log_multiset(blocks[i] * blocks[j], count) for (i, j), count in edges.items())
    prior += log_multiset(len(edges), edges.total())
    return gt.BlockState(g, b=b, **arguments).entropy(edges_dl=False) + prior


FLAGS = st.fixed_dictionaries(
    {},
    optional={
        **dict.fromkeys(("adjacency", "dl", "recs", "recs_dl", "edges_dl"), st.booleans()),
        "beta_dl": st.just(0.3),
    },
)


@pytest.mark.parametrize("model", [None, *MODELS], ids=str)
@settings(max_examples=6)
@given(st.sampled_from([(5, 6), (4, 3, 4)]), st.sampled_from(MODELS), FLAGS, st.integers(0, 99))
def test_entropy_is_graph_tools_and_ds_its_change(model, shape, second, flags, seed):
    gt.seed_rng(seed + 1)
    g = typed_graph(shape, seed=seed, parallel=seed % 2)
    arguments = arguments_for(g, [model, second][: 1 + (seed % 3 == 1)] if model else [], seed)
    if seed % 4 == 3:
        arguments["eweight"] = g.new_ep("int", vals=1 + np.arange(g.num_edges()) % 3)
    state = BipartiteBlockState(g, b=g.vp.planted, **arguments)
    for sweep in SWEEPS:
        before = state.entropy(**flags)
        change = getattr(state, sweep)(beta=0.3, niter=3, entropy_args=flags)[0]
        assert change == pytest.approx(state.entropy(**flags) - before, abs=1e-6)
        assert state.entropy() == pytest.approx(oracle(g, state.b.a, arguments))
    before, change = state.entropy(**flags), state.virtual_vertex_move(0, 20, **flags)
    state.move_vertex(0, 20)
    assert change == pytest.approx(state.entropy(**flags) - before, abs=1e-6)


@pytest.mark.parametrize(
    ("shape", "models", "sweep"),
    [
        ((3, 3), [(kind, "microcanonical") for kind in list(DRAWS)[:2]], "multiflip_mcmc_sweep"),
        ((3, 3), [(kind, {}) for kind in DRAWS], "gibbs_sweep"),
        ((2, 2, 3), [(kind, "microcanonical") for kind in list(DRAWS)[2:]], "mcmc_sweep"),
    ],
)
def test_sweeps_sample_the_enumerated_posterior(shape, models, sweep):
    gt.seed_rng(1)
    g, beta = typed_graph(shape, density=0.9), 0.4
    arguments, expected = arguments_for(g, models), {}
    for labelling in itertools.product(*map(naive.set_partitions, shape)):
        b = np.zeros(sum(shape), int)
        for kind, labels in enumerate(labelling):
            b[g.vp.kinds.a == kind] = np.add(labels, 3 * kind)
        expected[groups(b)] = np.exp(-beta * oracle(g, b, arguments))
    state, seen = BipartiteBlockState(g, **arguments), Counter()
    options = {"gibbs_sweep": {"niter": 2}, "mcmc_sweep": {"niter": 15, "d": 0.2}}
    for _ in range(6000):
        getattr(state, sweep)(beta=beta, **options.get(sweep, {"niter": 6, "gibbs_sweeps": 2}))
        seen[groups(state.b.a)] += 1 / 6000
    total = sum(expected.values())
    assert max(expected.values()) < 0.7 * total
    assert sum(abs(seen[key] - weight / total) for key, weight in expected.items()) / 2 < 0.04


@pytest.mark.parametrize(
    "model", [(kind, p) for kind in DRAWS for p in ("microcanonical", {})], ids=str
)
def test_fits_find_groups_that_only_the_covariate_shows(model):
    g = typed_graph((36, 36), size=12)
    arguments = arguments_for(g, [model])
    flat = minimize_blockmodel_dl(g, state_args=arguments, seed=1, effort="fast")
    assert flat.entropy() <= oracle(g, g.vp.planted.a, arguments) + 1e-6
    assert flat.get_n_blocks() == (3, 3)
    nested = minimize_nested_blockmodel_dl(g, state_args=arguments, seed=1, effort="fast")
    assert nested.levels[0].get_nonempty_B() == 6
    for twin in (nested.copy(), pickle.loads(pickle.dumps(nested))):
        assert twin.entropy() == pytest.approx(nested.entropy())
    if model[1] == "microcanonical":
        length = gt.NestedBlockState(g, bs=nested.get_bs(), state_args=arguments).entropy()
    else:  # graph-tool's own hierarchy fails on hyperparameters
        base = gt.BlockState(g, b=nested.levels[0].b, **arguments)
        length = gt.NestedBlockState(g, bs=nested.get_bs(), pclabel=g.vp.kinds).entropy()
        length += base.entropy() - base.entropy(recs=False)
    assert nested.entropy() == pytest.approx(length)


@pytest.mark.parametrize("rec_type", DRAWS)
def test_a_covariate_without_structure_gives_no_groups(rec_type):
    g = typed_graph((40, 40), density=0.3, size=40)
    arguments = arguments_for(g, [(rec_type, "microcanonical")])
    assert minimize_blockmodel_dl(
        g, state_args=arguments, seed=1, effort="fast"
    ).get_n_blocks() == (1, 1)


def test_copies_views_and_new_hyperparameters():
    whole = typed_graph((7, 6))
    arguments = arguments_for(whole, [("real-normal", {}), ("discrete-poisson", "microcanonical")])
    before = [rec.a.copy() for rec in arguments["recs"]]
    g = gt.GraphView(whole, vfilt=np.arange(13) != 4, directed=True)
    state = BipartiteBlockState(g, B=5, **arguments)
    state.mcmc_sweep()
    length = state.entropy()
    state.set_rec_params([{"k0": 0.01}])
    assert state.get_rec_params()[0]["k0"] == 0.01 and state.entropy() != pytest.approx(length)
    with own_checks():
        assert state.gibbs_sweep(beta=0.1)[2] > 0
    with pytest.raises(ValueError, match="k0 in rec_params"):
        state.set_rec_params([{"k0": -1}])
    back = BipartiteBlockState.from_block_state(state.to_block_state())
    for twin in (state.copy(), copy.deepcopy(state), back):
        assert twin.entropy() == pytest.approx(state.entropy())
    assert state.copy(recs=[]).entropy() == pytest.approx(state.entropy(recs=False))
    with pytest.raises(ValueError, match="recs=False"):
        state.get_edges_prob([])
    assert all((rec.a == old).all() for rec, old in zip(arguments["recs"], before, strict=True))


@pytest.mark.parametrize("base_type", [gt.BlockState, BipartiteBlockState])
@pytest.mark.parametrize("params", [({}, "microcanonical"), ("microcanonical", {})], ids=str)
def test_a_hierarchy_with_covariates_stays_sound_under_sweeps(base_type, params):
    gt.seed_rng(1)
    g = typed_graph((12, 12), size=4)
    arguments = arguments_for(
        g, list(zip(("real-normal", "discrete-poisson"), params, strict=True))
    )
    state = minimize_nested_blockmodel_dl(g, state_args=arguments | {"base_type": base_type})
    state = state.copy(bs=state.get_bs() + [np.zeros(1)] * 2)
    length = state.entropy()
    for beta in (0.3, 1):
        length += state.mcmc_sweep(beta=beta, niter=3)[0]
        assert state.entropy() == pytest.approx(length) == state.copy().entropy()


@pytest.mark.parametrize(
    ("value", "changes", "message"),
    [
        (np.nan, {}, "between vertices .* nan"),
        (1.5, {}, r"1\.5 in recs, and discrete-poisson takes whole.*'real-exponential'"),
        (-1, {"rec_types": ["real-exponential"]}, "would do: 'real-normal'"),
        (9, {"rec_types": ["discrete-binomial"], "rec_params": [{"N": 8}]}, "above N = 8"),
        (1, {"rec_types": ["normal"]}, "Choose among"),
        (1, {"rec_types": "real-normal"}, "in brackets"),
        (1, {"rec_types": []}, "a type for each"),
        (1, {"rec_params": [{"m0": 1}]}, "alpha, beta"),
        (1, {"rec_params": [{"alpha": 0}]}, "alpha in rec_params"),
        (1, {"rec_params": ["canonical"]}, "'microcanonical', or a dict"),
        (1, {"recs": [np.ones(3)]}, "edge property map"),
    ],
)
def test_bad_covariates_are_named(value, changes, message):
    g = typed_graph((3, 3))
    arguments = arguments_for(g, [("discrete-poisson", "microcanonical")])
    arguments["recs"][0].a[2] = value
    for minimize in (minimize_blockmodel_dl, minimize_nested_blockmodel_dl):
        with pytest.raises((ValueError, TypeError), match=message):
            minimize(g, state_args=arguments | changes)


def test_a_real_covariate_of_zeros_is_refused():
    g = typed_graph((3, 3))
    with pytest.raises(ValueError, match="0 on every edge"):
        BipartiteBlockState(g, recs=[g.new_ep("double")], rec_types=["real-normal"])


@pytest.fixture
def tripartite():
    """Three types, whose groups of one number link; an isolated vertex has a fourth."""
    gt.seed_rng(1)
    np.random.seed(1)
    g = typed_graph((24, 16, 16), density=0.9, size=8)
    g = gt.Graph(gt.GraphView(g, efilt=g.ep.level.a == 1), prune=True)
    lone = g.add_vertex()
    g.vp.kinds[lone], g.vp.planted[lone] = 3, 99
    return g


def test_more_types_flat(tripartite):
    g, arguments = tripartite, {"pclabel": tripartite.vp.kinds, "clabel": tripartite.vp.kinds}
    state = minimize_blockmodel_dl(g, state_args=arguments)
    assert state.entropy() == pytest.approx(oracle(g, state.b.a, arguments))
    assert state.entropy() <= oracle(g, g.vp.planted.a, arguments) + 1e-6
    assert pickle.loads(pickle.dumps(state)).entropy() == pytest.approx(state.entropy())
    assert minimize_blockmodel_dl(g, types="kinds", n_blocks=(2, 1, 4, 1)).get_n_blocks()[2] == 4
    first = [int(np.argmax(g.vp.kinds.a == kind)) for kind in range(4)]
    for pair in (first[1:3], first[2:]):
        more = g.copy()
        more.add_edge(*pair)
        fall = state.entropy() - oracle(more, state.b.a, {"pclabel": more.vp.kinds})
        assert state.get_edges_prob([pair]) == pytest.approx(fall)
    g.add_edge(*np.flatnonzero(g.vp.kinds.a == 1)[:2])
    with pytest.raises(ValueError, match=r"between vertices .* same type"):
        minimize_blockmodel_dl(g, state_args=arguments)


def test_a_type_without_edges_is_one_block(tripartite):
    g, arguments = tripartite, {"pclabel": tripartite.vp.kinds}
    for vertex in g.add_vertex(3):
        g.vp.kinds[vertex] = 3
    assert minimize_blockmodel_dl(g, state_args=arguments).get_n_blocks()[3] == 1
    base = minimize_nested_blockmodel_dl(g, state_args=arguments).levels[0]
    assert len(set(base.b.a[-4:])) == 1


def test_three_types_in_clabel_alone_are_asked_for_as_pclabel(tripartite):
    with pytest.raises(ValueError, match=r"odd cycle.*as pclabel too"):
        minimize_blockmodel_dl(tripartite, state_args={"clabel": tripartite.vp.kinds})


@pytest.mark.parametrize("with_classes", [False, True])
def test_no_level_mixes_types_or_classes(tripartite, with_classes):
    g = tripartite
    classes = g.new_vp("int", vals=2 * g.vp.kinds.a + with_classes * (np.arange(57) % 2))
    arguments = {"pclabel": g.vp.kinds, "clabel": classes}
    state = minimize_nested_blockmodel_dl(g, state_args=arguments)
    plain = gt.NestedBlockState(g, bs=state.get_bs(), state_args=arguments)
    assert state.entropy() == pytest.approx(plain.entropy())

    def mixed(state):
        levels = range(len(state.levels))
        return [at for at in levels if mixes(state.project_partition(at, 0).a, classes.a)]

    assert mixed(state) == []
    for padding in (0, 3):
        state = state.copy(bs=state.get_bs() + [np.zeros(1)] * padding)
        length = state.entropy() + state.multiflip_mcmc_sweep(beta=0.3, niter=5)[0]
        assert state.entropy() == pytest.approx(length)
        assert mixed(state) == [len(state.levels) - 1] * bool(padding)
