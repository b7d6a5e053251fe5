"""The sweeps of BipartiteBlockState, against enumeration and against entropy()."""

import _thread
import itertools
import threading
from collections import Counter

import naive
import numpy as np
import pytest
from gt_graphs import by_node, by_vertex, groups, gt, mixes, own_checks, planted_matrix, scrambled
from hypothesis import given, settings
from hypothesis import strategies as st

from bisbm_gt import BipartiteBlockState
from bisbm_gt._kernels.merge_split import MergeSplitChain
from bisbm_gt.gt.compat import installed_q_table
from bisbm_gt.model.flat import Model
from bisbm_gt.model.network import BipartiteNetwork
from bisbm_gt.model.objective import counts_objective
from bisbm_gt.model.partition import as_partition
from bisbm_gt.search.sparse import sparse_state

SWEEPS = ("mcmc_sweep", "gibbs_sweep", "multiflip_mcmc_sweep")
TINY = np.array([[3, 1, 0], [2, 0, 1], [0, 0, 3]])
WITH_ISOLATED = np.array([[2, 1, 0], [1, 2, 0], [0, 0, 3], [0, 0, 0]])


def posterior(matrix, beta=1.0, weights=(1, 1, 1, 1), keep=lambda labels: True, **model):
    found = {}
    for rows, cols in itertools.product(*map(naive.set_partitions, matrix.shape)):
        labels = groups([*rows, *np.add(cols, len(rows))])
        if keep(labels):
            length = np.dot(weights, naive.terms(matrix, rows, cols, **model))
            found[labels] = np.exp(-beta * length)
    return {labels: weight / sum(found.values()) for labels, weight in found.items()}


def distance(counts, expected):
    total = sum(counts.values())
    keys = counts.keys() | expected.keys()
    return sum(abs(counts.get(k, 0) / total - expected.get(k, 0)) for k in keys) / 2


def state_of(matrix, b=None, **options):
    g = scrambled(matrix)
    b = None if b is None else by_vertex(g, b)
    return BipartiteBlockState(g, b=b, eweight=g.ep.count, **options)


@pytest.mark.parametrize(
    ("sweep", "options"),
    [
        ("mcmc_sweep", {"niter": 20, "d": 0.2}),
        ("gibbs_sweep", {"niter": 3}),
        ("multiflip_mcmc_sweep", {"niter": 8, "gibbs_sweeps": 2}),
    ],
)
def test_each_chain_samples_the_bipartite_posterior(sweep, options):
    gt.seed_rng(1)
    state, counts = state_of(TINY), Counter()
    run, blocks = getattr(state, sweep), state.get_blocks()
    for _ in range(12_000):
        run(**options)
        counts[blocks.a.tobytes()] += 1
    seen = Counter()
    for labels, count in counts.items():
        seen[groups(np.frombuffer(labels, blocks.a.dtype)[np.argsort(state.g.vp.node.a)])] += count
    assert distance(seen, posterior(TINY, q_table=installed_q_table())) < 0.02
    assert distance(seen, posterior(TINY, q_table=installed_q_table(), prior="general")) > 0.1


NODES = np.arange(7)
CASES = {
    "metropolis": {"run": lambda chain: chain.metropolis(12, NODES, False, False, True)},
    "uniform proposals": {
        "run": lambda chain: chain.metropolis(12, NODES, True, True, True),
        "c": np.inf,
    },
    "metropolis at fixed counts": {
        "run": lambda chain: chain.metropolis(8, NODES, True, False, False),
        "fixed": True,
    },
    "gibbs at fixed counts": {
        "run": lambda chain: chain.gibbs(2, NODES, True, False, False),
        "fixed": True,
    },
    "weighted gibbs": {
        "run": lambda chain: chain.gibbs(2, NODES, True, False, True),
        "weights": (1, 0.3, 0, 1.5),
    },
    "merges and splits alone": {"run": lambda chain: chain.multiflip(5, (0, 1, 3, 0), 2)},
    "re-splits alone": {"run": lambda chain: chain.multiflip(5, (0, 0, 0, 1), 1), "fixed": True},
    "hot, uncorrected, with classes": {
        "run": lambda chain: chain.multiflip(4, (1, 2, 1, 1), 1),
        "beta": 0.5,
        "deg_corr": False,
        "classes": ([0, 0, 0, 1], [0, 0, 0]),
    },
}


@pytest.mark.parametrize("name", CASES)
def test_each_kind_of_move_keeps_its_distribution(name):
    case = {"beta": 1.0, "weights": (1, 1, 1, 1), "deg_corr": True, "c": 0.5} | CASES[name]
    network = BipartiteNetwork(WITH_ISOLATED)
    classes = as_partition(*case.get("classes", ([0] * 4, [0] * 3)), network.shape)
    start = as_partition([0, 0, 0, 1], [0, 0, 1], network.shape)
    model = Model(deg_corr=case["deg_corr"])
    state = sparse_state(counts_objective(network, model), start, classes)
    chain = MergeSplitChain(state, 1, case["beta"], case["weights"], case["c"], 0.3)
    counts = Counter()
    for _ in range(25_000):
        case["run"](chain)
        counts[state.labels().tobytes()] += 1
    seen = Counter()
    for labels, count in counts.items():
        seen[groups(np.frombuffer(labels, np.int32))] += count

    def keep(labels):
        if case.get("fixed"):
            return (len(set(labels[:4])), len(set(labels[4:]))) == (2, 2)
        return not mixes(np.array(labels[:4]), classes.rows)

    expected = posterior(
        WITH_ISOLATED, case["beta"], case["weights"], keep, deg_corr=model.deg_corr
    )
    assert distance(seen, expected) < 0.02


FLAGS = st.fixed_dictionaries(
    {},
    optional={
        **dict.fromkeys(("adjacency", "dl", "partition_dl", "degree_dl"), st.booleans()),
        **dict.fromkeys(("edges_dl", "multigraph", "deg_entropy"), st.booleans()),
        "beta_dl": st.sampled_from([0.3, 2]),
    },
)


@settings(max_examples=20)
@given(naive.multigraphs(), st.booleans(), FLAGS, st.sampled_from([0, 0.5, 1, np.inf]))
def test_ds_is_the_change_in_entropy(matrix, deg_corr, flags, beta):
    with own_checks():
        state = state_of(matrix, np.arange(sum(matrix.shape)), deg_corr=deg_corr)
        for sweep in SWEEPS:
            before = state.entropy(**flags, test=False)
            change, n_attempts, n_moves = getattr(state, sweep)(beta, niter=3, entropy_args=flags)
            assert change == pytest.approx(state.entropy(**flags, test=False) - before, abs=1e-9)
            assert 0 <= n_moves <= n_attempts >= 3 * state.get_N()
            assert change <= 0 or beta < np.inf
            assert not mixes(state.b.a, state.g.vp.kind.a)


def test_graph_tools_checks_pass_on_blocks_of_over_10000_edges():
    matrix = np.random.default_rng(0).poisson(40, (40, 40))
    with own_checks():
        state = state_of(matrix, np.arange(80) // 10)
        for sweep in SWEEPS:
            assert getattr(state, sweep)(beta=0.01)[2] > 0


def test_merges_and_splits_alone_find_planted_groups_from_either_end():
    planted = groups(np.arange(36) // 6)
    for start in (np.arange(36) // 18, np.arange(36) // 3):
        gt.seed_rng(1)
        state, stats = state_of(planted_matrix(), start), {}
        for _ in range(2):
            state.multiflip_mcmc_sweep(np.inf, psingle=0, niter=10, accept_stats=stats)
        assert groups(by_node(state.g, state.b)) == planted
        assert stats["proposal"].sum() == 20 * 36
        assert stats["proposal"][0] == 0 < stats["acceptance"][1 if start.max() == 1 else 2]


@pytest.mark.parametrize(
    ("sweep", "fixing"),
    [
        ("mcmc_sweep", {"allow_vacate": False}),
        ("mcmc_sweep", {"d": 0}),
        ("gibbs_sweep", {"allow_new_group": False}),
        ("multiflip_mcmc_sweep", {"d": 0, "psplit": 0, "pmerge": 0}),
    ],
)
def test_block_counts_vary_unless_held(sweep, fixing):
    gt.seed_rng(1)
    for options in (fixing, {}):
        state, seen = state_of(TINY, [0, 0, 1, 2, 2, 3]), set()
        for _ in range(30):
            getattr(state, sweep)(beta=0.3, niter=5, **options)
            seen.add(state.get_n_blocks())
        assert (seen == {(2, 2)}) == bool(options)


@pytest.mark.parametrize("sweep", SWEEPS)
def test_sweeps_follow_seed_rng_and_keep_classes_apart(sweep):
    results = []
    for seed in (1, 1, 2):
        g = scrambled(planted_matrix())
        state = BipartiteBlockState(g, clabel=by_vertex(g, np.arange(36) % 3))
        gt.seed_rng(seed)
        getattr(state, sweep)(beta=0.1, niter=30)
        assert not mixes(state.b.a, g.vp.node.a % 3)
        results.append(state.b.a.tolist())
    assert results[0] == results[1] != results[2]


@pytest.mark.parametrize("sweep", SWEEPS[:2])
def test_only_the_listed_vertices_move(sweep, capsys):
    gt.seed_rng(1)
    state = state_of(planted_matrix(), np.arange(36) // 3)
    before, listed = state.b.a.copy(), [3, state.g.vertex(8), 30]
    assert getattr(state, sweep)(beta=0, niter=20, vertices=listed, verbose=True)[1] == 60
    assert set() < set(np.flatnonzero(state.b.a != before)) <= {3, 8, 30}
    assert "attempts: 60" in capsys.readouterr().out
    assert getattr(state, sweep)(vertices=[]) == (0, 0, 0)


def test_the_kernels_state_is_kept_and_changes_between_sweeps_are_seen():
    with own_checks():
        state = state_of(planted_matrix(), np.arange(36) // 6)
        state.mcmc_sweep(beta=0.2)
        kept = state._kernel_state.state
        state.gibbs_sweep()
        assert state._kernel_state.state is kept
        state.set_state(by_vertex(state.g, 500 - np.arange(36) // 6))
        best = state.entropy()
        assert state.gibbs_sweep(beta=np.inf)[2] == 0
        state.move_vertex(0, 7)
        worse = state.entropy()
        assert state.gibbs_sweep(beta=np.inf, vertices=[0])[0] == pytest.approx(best - worse)


@pytest.mark.parametrize("sweep", SWEEPS)
def test_ctrl_c_leaves_the_state_as_it_was(sweep):
    state = state_of(planted_matrix(), np.arange(36) // 3)
    before = state.b.a.copy()
    with pytest.raises(KeyboardInterrupt):
        threading.Timer(0.05, _thread.interrupt_main).start()
        getattr(state, sweep)(beta=0.1, niter=10**7)
    assert (state.b.a == before).all()
    with own_checks():
        assert getattr(state, sweep)()[2] > 0


def test_equilibrate_anneal_marginals_and_modes():
    with own_checks():
        state, samples = state_of(planted_matrix()), []
        best = state.copy(b=by_vertex(state.g, np.arange(36) // 6)).entropy()
        options = {"force_niter": 2, "mcmc_args": {"niter": 10}}
        length = gt.mcmc_anneal(state, (1, 10), 4, mcmc_equilibrate_args=options)[0]
    assert length == pytest.approx(best) == state.entropy()
    marginals = state.collect_vertex_marginals(update=3)
    assert all(marginals[v][state.b[v]] == 3 == sum(marginals[v]) for v in state.g.vertices())
    length = gt.mcmc_equilibrate(
        state, force_niter=21, callback=lambda s: samples.append(s.b.copy().a)
    )
    assert length[0] == pytest.approx(state.entropy())
    assert len(samples) == 20
    mode = gt.PartitionModeState(samples, converge=True)
    assert groups(by_node(state.g, mode.get_max(state.g))) == groups(np.arange(36) // 6)


@pytest.mark.parametrize("beta_dl", [False, True])
@pytest.mark.parametrize("sweep", SWEEPS)
def test_tempering_runs_our_sweeps(sweep, beta_dl):
    gt.seed_rng(1)
    states = [state_of(planted_matrix(), B=8) for _ in range(2)]
    flags = [{"beta_dl": beta if beta_dl else 1} for beta in (1, 0.5)]
    before = [state.entropy(**f) for state, f in zip(states, flags, strict=True)]
    results = getattr(gt.TemperingState(states, [1, 0.5], beta_dl=beta_dl), sweep)(r=0, niter=3)
    for state, f, start, (change, _, _) in zip(states, flags, before, results, strict=True):
        assert 0 != change == pytest.approx(state.entropy(**f) - start)


@pytest.mark.parametrize(
    ("sweep", "options", "named"),
    [
        ("mcmc_sweep", {"entropy_args": {"dense": True}}, "dense"),
        ("gibbs_sweep", {"entropy_args": {"degree_dl_kind": "uniform"}}, "degree_dl_kind"),
        ("mcmc_sweep", {"entropy_args": {"edge_dl": False}}, "edge_dl"),
        ("mcmc_sweep", {"beta": np.nan}, "beta"),
        ("mcmc_sweep", {"d": 2}, "d must"),
        ("mcmc_sweep", {"c": -1}, "c must"),
        ("mcmc_sweep", {"niter": 1.5}, "niter"),
        ("gibbs_sweep", {"vertices": [6]}, "no vertex 6"),
        ("gibbs_sweep", {"parallel": True}, "parallel"),
        ("multiflip_mcmc_sweep", {"pmovelabel": 1}, "pmovelabel"),
        ("multiflip_mcmc_sweep", {"psplit": np.inf}, "psplit"),
    ],
)
def test_arguments_that_cannot_be_honoured_are_named(sweep, options, named):
    with pytest.raises((ValueError, TypeError), match=named):
        getattr(state_of(TINY), sweep)(**options)
