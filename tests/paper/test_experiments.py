import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sample_fits import nested_terms, terms
from scipy.special import gammaln

from bisbm_gt.fitting import description_length, fit, fit_nested
from bisbm_gt.model.flat import Model
from bisbm_gt.model.generators import bicliques
from bisbm_gt.model.network import BipartiteNetwork
from bisbm_gt.model.partition import Partition, as_partition, trivial_partition
from bisbm_gt.paper.experiments import odds, priors, recovery, resolution
from bisbm_gt.paper.experiments.methods import make_bench

models = st.builds(
    Model, st.sampled_from(["bipartite", "general"]), q_table=st.sampled_from(["exact", "legacy"])
)


def grouped(planted, group):
    return Partition(planted.rows // group, planted.cols // group)


@given(st.integers(1, 12), st.sampled_from([1, 2, 4, 8]), models)
def test_the_closed_form_is_the_model_at_whole_counts(blocks, group, model):
    network, planted = bicliques(blocks * group)
    assert odds.grouped_length(blocks * group, group, model) == pytest.approx(
        model.description_length(network, grouped(planted, group)), rel=1e-10
    )


@pytest.mark.parametrize("q_table", ["exact", "legacy"])
def test_the_transitions_follow_from_the_model(q_table):
    found = {
        (row["method"], row["group"]): row["cliques"] for row in resolution.transitions(q_table)
    }
    assert [found[key] for key in [("SBM", 2), ("biSBM", 2), ("SBM", 4), ("biSBM", 4)]] == [
        19,
        38,
        75,
        150,
    ]


@pytest.mark.parametrize(
    ("prior", "group", "before", "after"),
    [("general", 1, 18, 20), ("bipartite", 1, 36, 38), ("general", 2, 72, 76)],
)
def test_real_partitions_change_places_around_each_transition(prior, group, before, after):
    for cliques, larger_groups_win in ((before, False), (after, True)):
        network, planted = bicliques(cliques)
        small, large = (
            description_length(network, *grouped(planted, size), prior=prior)
            for size in (group, 2 * group)
        )
        assert (large < small) == larger_groups_win


def test_the_bisbm_keeps_30_bicliques_apart_where_the_general_prior_merges():
    network, planted = bicliques(30)
    assert recovery.agreement(network, planted, fit(network, seed=0).partition) == pytest.approx(1)
    assert max(fit(network, prior="general", seed=0).n_blocks) < 30


def test_the_hierarchy_keeps_apart_what_the_bisbm_merges():
    network, _ = bicliques(60)
    assert max(fit(network, seed=0).n_blocks) < 60
    assert fit_nested(network, seed=0).n_blocks == (60, 60)


@given(st.integers(1, 40), st.integers(2, 10), st.integers(1, 4))
def test_the_edge_priors_are_those_of_the_models(cliques, branching, width):
    network, planted = bicliques(cliques, (2, width))
    hierarchy = [planted]
    while (blocks := hierarchy[-1].n_blocks[0]) > 1:
        parents = np.arange(blocks, dtype=np.int32) // branching
        hierarchy.append(Partition(parents, parents))
    for prior in ("general", "bipartite"):
        flat = terms(network, planted, Model(prior))
        assert odds.flat_edge_prior(cliques, network.n_edges, prior) == pytest.approx(flat.edges)
    upper_levels = nested_terms(network, tuple(hierarchy), Model()).total - flat.total + flat.edges
    assert odds.nested_edge_prior(cliques, network.n_edges, branching) == pytest.approx(
        upper_levels
    )


@pytest.mark.parametrize(("branching", "depth"), [(2, 5), (3, 3), (10, 2)])
def test_the_hierarchical_prior_is_the_printed_one_plus_the_block_counts(branching, depth):
    def log_choose(n, k):
        return gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)

    cliques = branching**depth
    n_edges = 7 * cliques
    printed, block_counts = log_choose(n_edges + 2, 2), 2 * math.log(2)
    for level in range(1, depth + 1):
        above, below = cliques // branching**level, cliques // branching ** (level - 1)
        printed += above * log_choose(branching**2 + n_edges / above - 1, n_edges / above)
        printed += 2 * (gammaln(below + 1) - above * gammaln(branching + 1))
        printed += 2 * log_choose(below - 1, above - 1)
        block_counts += 2 * math.log(below)
    assert odds.nested_edge_prior(cliques, n_edges, branching) == pytest.approx(
        printed + block_counts
    )


def test_flat_priors_win_on_few_edges_and_the_bipartite_one_for_longer():
    rows = priors.costs(8)
    assert all(row["biSBM"] < row["SBM"] for row in rows)
    assert all(row["SBM"] < row["hSBM"] for row in rows if row["edges_per_block"] == 1)
    dense = [row for row in rows if row["edges_per_block"] == 100 and row["blocks"] > 20]
    assert dense and all(row["hSBM"] < row["biSBM"] for row in dense)


labels = st.lists(st.integers(0, 3), min_size=8, max_size=8)


@given(labels, labels, labels, labels)
def test_agreement_is_the_mean_nmi_over_nodes_with_edges(rows, cols, found_rows, found_cols):
    nmi = pytest.importorskip("sklearn.metrics").normalized_mutual_info_score
    network = BipartiteNetwork(np.pad(np.ones((6, 7)), ((0, 2), (0, 1))))
    one, other = as_partition(rows, cols, (8, 8)), as_partition(found_rows, found_cols, (8, 8))
    expected = (nmi(rows[:6], found_rows[:6]) + nmi(cols[:7], found_cols[:7])) / 2
    assert recovery.agreement(network, one, other) == pytest.approx(expected, abs=1e-9)


def test_the_trivial_partition_recovers_nothing():
    network, planted = bicliques(3)
    assert recovery.agreement(network, planted, trivial_partition(network.shape)) == 0


@pytest.mark.parametrize(
    ("method", "search", "prior"),
    [
        ("biSBM", "anneal", "bipartite"),
        ("SBM", "anneal", "general"),
        ("biSBM 2D", "paper", "bipartite"),
        ("SBM 2D", "paper", "general"),
    ],
)
def test_each_method_fits_the_model_that_it_is_named_for(method, search, prior):
    found = make_bench([method], runs=1, seed=0).fit(method, bicliques(2, (6, 7))[0], 0)
    assert (found.options["search"], found.model.prior, found.n_blocks) == (search, prior, (2, 2))
