"""The description length of layers, against graph-tool's, and the dense kernels against it."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from layered_networks import in_layers, random_layers

from bisbm_gt.model.flat import Model
from bisbm_gt.model.layers import layered_cells, side_by_side, with_weights_of
from bisbm_gt.model.likelihoods import objective_for
from bisbm_gt.model.objective import block_counts, trivial_labelling
from bisbm_gt.model.partition import as_partition
from bisbm_gt.search.blocks import Blocks

SEEDS = st.integers(0, 10**6)


def log_multiset(bins, items):
    return math.log(math.comb(bins + items - 1, items))


def random_partition(rng, shape):
    return as_partition(*(rng.integers(3, size=count) for count in shape), shape)


@pytest.mark.parametrize("has_layer_degrees", [True, False])
@pytest.mark.parametrize("deg_corr", [True, False])
@pytest.mark.parametrize("seed", range(3))
def test_all_but_the_edge_prior_is_graph_tools(gt, seed, deg_corr, has_layer_degrees):
    from bisbm_gt.gt.compat import installed_q_table

    rng = np.random.default_rng(seed)
    matrices = random_layers(rng)
    matrices[0, :, 0] += 1  # graph-tool has no code for a node that is in no layer
    matrices[0, 0, :] += 1
    network, (n_rows, n_cols) = in_layers(matrices), matrices.shape[1:]
    blocks = random_partition(rng, network.shape)
    g = gt.Graph(directed=False)
    g.add_vertex(n_rows + n_cols)
    weight, layer = g.new_ep("int"), g.new_ep("int")
    edges = [(i, n_rows + j, matrices[at, i, j], at) for at, i, j in np.argwhere(matrices)]
    g.add_edge_list(edges, eprops=[weight, layer])
    state = gt.LayeredBlockState(
        g,
        ec=layer,
        eweight=weight,
        layers=has_layer_degrees,
        deg_corr=deg_corr,
        b=g.new_vp("int", vals=[*blocks.rows, *blocks.cols + blocks.n_blocks[0]]),
        pclabel=g.new_vp("int", vals=[0] * n_rows + [1] * n_cols),
    )
    objective = objective_for(network, Model(deg_corr=deg_corr, q_table=installed_q_table()))
    terms = replace(objective, has_layer_degrees=has_layer_degrees).terms(blocks)
    assert terms.total - terms.edges == pytest.approx(state.entropy(edges_dl=False))
    sizes = matrices.sum(axis=(1, 2)).tolist()
    prior = sum(log_multiset(math.prod(blocks.n_blocks), size) for size in sizes)
    assert terms.edges == pytest.approx(prior + log_multiset(len(sizes), sum(sizes)))


@given(SEEDS, st.booleans(), st.booleans(), st.sampled_from(["counts", "geometric", "ratings"]))
def test_the_kernel_keeps_the_length_through_every_move(
    seed, deg_corr, has_layer_degrees, likelihood
):
    rng = np.random.default_rng(seed)
    network = in_layers(random_layers(rng, n_layers=1 + seed % 4))
    objective = objective_for(network, Model(deg_corr=deg_corr, likelihood=likelihood))
    objective = replace(objective, has_layer_degrees=has_layer_degrees)
    blocks = Blocks(objective, seed)
    blocks.assign(random_partition(rng, network.shape))
    for move in (
        lambda: blocks.sweep([0.3, 1.0]),
        lambda: blocks.split(4),
        lambda: blocks.sweep([1.0]),
        lambda: blocks.merge(2),
    ):
        move()
        assert blocks.length() == pytest.approx(objective.terms(blocks.labelling()).total)


@given(SEEDS, st.booleans())
def test_exact_sweeps_end_where_no_single_move_pays(seed, nested):
    rng = np.random.default_rng(seed)
    objective = objective_for(in_layers(random_layers(rng)), Model())
    blocks = Blocks(objective, seed)
    blocks.assign(random_partition(rng, objective.shape))
    counts = blocks.n_blocks
    level = tuple(np.arange(count, dtype=np.int32) % 2 for count in counts)
    upper = [level, trivial_labelling(block_counts(level))] if nested else []
    state = blocks.state
    for labels in upper:
        state.stack(state.new_level(), labels)
        state = state.above
    while blocks.sweep([math.inf], exact=True):
        pass

    def length(base):
        return (objective.nested_terms([base, *upper]) if nested else objective.terms(base)).total

    found = blocks.labelling()
    for side, labels in enumerate(found):
        for node in np.flatnonzero(np.bincount(labels)[labels] > 1):
            for block in range(counts[side]):
                moved = [one.copy() for one in found]
                moved[side][node] = block
                assert length(tuple(moved)) > length(found) - 0.01


@given(SEEDS)
def test_layers_hold_their_cells_and_the_network_their_sum(seed):
    matrices = random_layers(np.random.default_rng(seed))
    network = in_layers(matrices)
    assert (network.matrix.toarray() == matrices.sum(axis=0)).all()
    plain = side_by_side(network)
    rows, cols, weights, layers = layered_cells(with_weights_of(network, plain))
    assert (matrices[layers, rows, cols] == weights).all()
    assert len(weights) == np.count_nonzero(matrices)
    for matrix, layer in zip(matrices, network.layers.values(), strict=True):
        assert layer.network.row_names == tuple(np.flatnonzero(matrix.any(axis=1)))
