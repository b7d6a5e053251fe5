"""The model against graph-tool's entropy."""

import naive
import numpy as np
import pytest
from gt_graphs import by_vertex, gt, oracle, scrambled
from hypothesis import given, settings
from hypothesis import strategies as st
from sample_fits import terms

from bisbm_gt.gt.compat import installed_q_table
from bisbm_gt.gt.convert import to_graph
from bisbm_gt.model.flat import Model
from bisbm_gt.model.network import BipartiteNetwork, degrees
from bisbm_gt.model.partition import as_partition


@settings(max_examples=25)
@given(naive.labelled_multigraphs(), st.booleans(), st.booleans())
def test_each_term_on_random_multigraphs(case, deg_corr, weighted):
    matrix, rows, cols = case
    g = scrambled(matrix, weighted=weighted)
    b, eweight = by_vertex(g, [*rows, *np.add(cols, 4)]), g.ep.get("count")
    network, partition = BipartiteNetwork(matrix), as_partition(rows, cols, matrix.shape)
    ours = terms(network, partition, Model("bipartite", deg_corr, installed_q_table()))
    flags = ("adjacency", "degree_dl", "edges_dl", "partition_dl")
    theirs = [
        oracle(g, b, g.vp.kind, eweight, deg_corr, **{flag: flag == only for flag in flags})
        for only in flags
    ]
    assert list(ours) == pytest.approx(theirs, rel=1e-9, abs=1e-9)
    general = Model("general", deg_corr, installed_q_table())
    plain = gt.BlockState(g, b=b, pclabel=g.vp.kind, eweight=eweight, deg_corr=deg_corr)
    assert general.description_length(network, partition) == pytest.approx(plain.entropy(), 1e-9)


def test_random_partitions_of_the_published_networks(shared_data, published):
    rng, largest_block = np.random.default_rng(0), 0
    paths = sorted((shared_data / "table1").glob("*.mtx.gz"))
    assert len(paths) == 20
    for path in paths:
        network = published(path.name.removesuffix(".mtx.gz"))
        g, types, eweight = to_graph(network)
        cases = [(True, 3), (True, 60), (False, 10)]
        for deg_corr, most in cases if g.num_edges() < 20_000 else cases[:1]:
            rows, cols = (rng.integers(most, size=n) for n in network.shape)
            model = Model("bipartite", deg_corr, installed_q_table())
            ours = model.description_length(network, as_partition(rows, cols, network.shape))
            theirs = oracle(g, np.r_[rows, cols + most], types, eweight, deg_corr)
            assert ours == pytest.approx(theirs, rel=1e-9), path.name
            largest_block = max(largest_block, np.bincount(rows, degrees(network, 0)).max())
    assert largest_block > 10_000


@pytest.mark.parametrize("n_rows", [2, 9, 13, 40, 700])
@pytest.mark.parametrize("n_edges", [9_999, 10_000, 10_001, 25_000])
def test_blocks_around_the_end_of_the_table_of_q(n_rows, n_edges):
    shares = np.full(n_rows * 3, 1 / (n_rows * 3))
    network = BipartiteNetwork(np.random.default_rng(0).multinomial(n_edges, shares).reshape(-1, 3))
    g, types, eweight = to_graph(network)
    partition = as_partition([0] * n_rows, [0] * 3, network.shape)
    ours = Model(q_table=installed_q_table()).description_length(network, partition)
    assert ours == pytest.approx(oracle(g, types.a, types, eweight), rel=1e-9)
