"""The search for a hierarchy."""

import gc
import json
from itertools import product

import naive
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bisbm_gt.fitting import fit_nested
from bisbm_gt.model.flat import Model
from bisbm_gt.model.generators import bicliques, planted_partition
from bisbm_gt.model.hierarchy import project
from bisbm_gt.model.network import BipartiteNetwork
from bisbm_gt.model.objective import counts_objective
from bisbm_gt.model.partition import Partition, as_partition, largest_first, trivial_partition
from bisbm_gt.search.limits import make_limits
from bisbm_gt.search.nested import nested_search
from bisbm_gt.search.run import EFFORTS, Run, StopSearch
from bisbm_gt.search.upper import UpperLevels

EXACT = Model()
LEGACY = Model(q_table="legacy")


def run_on(network, model=EXACT, limits=None, seed=0, **options):
    limits = limits or make_limits(network.shape)
    return Run(counts_objective(network, model), limits, np.random.default_rng(seed), **options)


def length(network, hierarchy, model=EXACT):
    return counts_objective(network, model).nested_terms(hierarchy).total


def same_blocks(found, planted):
    return all(
        np.array_equal(largest_first(a), largest_first(b))
        for a, b in zip(found, planted, strict=True)
    )


def all_hierarchies(shape, is_base=True):
    for rows, cols in product(*map(naive.set_partitions, shape)):
        level = as_partition(rows, cols, shape)
        if level.n_blocks == (1, 1):
            yield (level,)
        elif is_base or level.n_blocks != shape:
            yield from ((level, *above) for above in all_hierarchies(level.n_blocks, False))


@pytest.fixture(scope="module")
def two_tiers():
    """Four families of four blocks on either side: (network, blocks, families)."""
    family = np.repeat(np.arange(4), 4)
    rates = 0.002 + 0.5 * np.equal.outer(family, family) + 3 * np.eye(16)
    block = np.repeat(np.arange(16, dtype=np.int32), 8)
    network = BipartiteNetwork(np.random.default_rng(0).poisson(rates[block][:, block]))
    return network, Partition(block, block), Partition(block // 4, block // 4)


@pytest.mark.parametrize("effort", EFFORTS)
def test_planted_levels_are_recovered(two_tiers, effort):
    network, blocks, families = two_tiers
    hierarchy = nested_search(run_on(network, effort=effort))
    assert same_blocks(hierarchy[0], blocks)
    assert any(same_blocks(level, families) for level in project(hierarchy))


@pytest.mark.parametrize("n_cliques", [45, 61])
def test_cliques_past_the_flat_resolution_limit_are_found(n_cliques):
    network, planted = bicliques(n_cliques)
    assert same_blocks(nested_search(run_on(network))[0], planted)


@pytest.mark.parametrize("seed", range(3))
def test_the_optimum_of_a_tiny_network_is_found(seed):
    rng = np.random.default_rng(seed)
    network = BipartiteNetwork(rng.poisson(rng.gamma(0.4, 25, (3, 3))))
    lowest = min(length(network, each) for each in all_hierarchies(network.shape))
    assert length(network, nested_search(run_on(network))) == pytest.approx(lowest)


@given(naive.multigraphs(), naive.model_options)
def test_any_tiny_network_ends_no_worse_than_in_two_blocks(matrix, options):
    network, model, told = BipartiteNetwork(matrix), Model(**options), []
    run = run_on(network, model, effort="fast", watcher=lambda *state: told.append(state))
    hierarchy = nested_search(run)
    found = length(network, hierarchy, model)
    assert found <= length(network, (trivial_partition(network.shape),), model) + 1e-9
    assert told[-1] == (hierarchy[0].n_blocks, pytest.approx(found))
    totals = [sum(level.n_blocks) for level in hierarchy]
    assert totals == sorted(set(totals), reverse=True)


@given(naive.labelled_multigraphs(), st.data())
def test_limits_and_classes_bind_the_base(labelled, data):
    matrix, *labels = labelled
    classes = as_partition(*labels, matrix.shape)
    rows, cols = (
        data.draw(st.integers(low, high))
        for low, high in zip(classes.n_blocks, matrix.shape, strict=True)
    )
    wish = data.draw(
        st.sampled_from(
            [
                {"n_blocks": (rows, cols)},
                {"n_blocks": (None, cols)},
                {"total_low": rows + cols},
                {"total_high": rows + cols},
                {"total_low": rows + cols, "total_high": rows + cols},
            ]
        )
    )
    limits = make_limits(matrix.shape, classes=classes, **wish)
    base = nested_search(run_on(BipartiteNetwork(matrix), limits=limits, effort="fast"))[0]
    assert limits.allows(base.n_blocks)
    for blocks, kinds, count in zip(base, classes, base.n_blocks, strict=True):
        assert len(set(zip(blocks, kinds, strict=True))) == count


def test_a_given_base_is_held_fixed(two_tiers):
    network, blocks, families = two_tiers
    base = Partition(np.roll(blocks.rows, 1), blocks.cols)  # sweeps would mend this at once
    hierarchy = nested_search(run_on(network), base)
    assert all(map(np.array_equal, hierarchy[0], base))
    planted = Partition(families.rows[::8], families.cols[::8])
    over_planted = (base, planted, trivial_partition((4, 4)))
    assert length(network, hierarchy) <= length(network, over_planted) + 1e-9


def test_a_seed_gives_one_result():
    network = planted_partition((120, 90), (6, 6), epsilon=0.05, seed=1)[0]
    first, second = (nested_search(run_on(network, seed=5, effort="fast")) for _ in range(2))
    assert [[side.tolist() for side in level] for level in first] == [
        [side.tolist() for side in level] for level in second
    ]


@pytest.mark.parametrize("interruption", [StopSearch, KeyboardInterrupt])
@pytest.mark.parametrize("calls", [1, 7, 40, 150])
def test_an_interrupted_search_leaves_its_best(two_tiers, interruption, calls):
    network, kept, told = two_tiers[0], [], []

    def watcher(n_blocks, best_length):
        if kept:
            told.append(best_length)
        if len(told) == calls:
            raise interruption

    run = run_on(network, watcher=watcher)
    if interruption is StopSearch:
        assert length(network, nested_search(run, keep=kept.append)) == pytest.approx(told[-1])
    else:
        with pytest.raises(KeyboardInterrupt):
            nested_search(run, keep=kept.append)
    assert len(told) == calls
    lengths = [length(network, hierarchy) for hierarchy in kept]
    assert lengths == sorted(lengths, reverse=True)
    assert lengths[-1] == pytest.approx(told[-1])


def test_a_stop_during_the_flat_search_gives_its_best_under_one_level(two_tiers):
    def watcher(n_blocks, flat_length):
        raise StopSearch

    run = run_on(two_tiers[0], watcher=watcher)
    base, top = nested_search(run)
    assert base is run.record.best
    assert (len(top.rows), len(top.cols), top.n_blocks) == (*base.n_blocks, (1, 1))


@pytest.mark.parametrize("name", ["joern", "ndrangheta", "mexican-drug", "gene-disease"])
def test_the_published_length_is_reached(published, shared_data, name):
    table = json.loads((shared_data / "table1.json").read_text("utf-8"))
    paper = next(entry["paper"] for entry in table if entry["name"] == name)
    network = published(name)
    found = length(network, nested_search(run_on(network, LEGACY)), LEGACY)
    assert found / network.n_edges <= paper["hsbm_dl_per_edge"] + 0.005


def test_a_fit_frees_its_threads_and_counts_without_a_garbage_collection():
    gc.collect()
    gc.disable()
    try:
        fit_nested(np.kron(np.eye(3), np.ones((5, 5))), seed=1, effort="fast")
        assert not [one for one in gc.get_objects() if type(one) is UpperLevels]
    finally:
        gc.enable()
