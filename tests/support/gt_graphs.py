"""Small graph-tool graphs for the tests of the graph-tool layer. Importing it needs graph-tool."""

from contextlib import contextmanager
from math import lgamma

import numpy as np
import pytest

gt = pytest.importorskip("graph_tool.all", reason="graph-tool is not installed")
set_test = pytest.importorskip("graph_tool.inference.base_states").set_test
library = pytest.importorskip("graph_tool.inference").libgraph_tool_inference
CAN_DRAW = hasattr(gt, "graph_draw")


def planted_matrix(n_groups=3, size=6, seed=0):
    """A multigraph with so many groups per side."""
    rates = np.kron(np.eye(n_groups) * 1.5 + 0.05, np.ones((size, size)))
    return np.random.default_rng(seed).poisson(rates)


def scrambled(matrix, *, weighted=True, directed=False, seed=0):
    """A graph whose types interleave and whose edges come in random order and direction.

    Its properties: `node` (rows first), `kind`, and with `weighted` the edges' `count`.
    """
    rng, matrix = np.random.default_rng(seed), np.asarray(matrix)
    vertex = rng.permutation(sum(matrix.shape))
    rows, cols = matrix.nonzero()
    edges = np.column_stack([vertex[rows], vertex[cols + len(matrix)], matrix[rows, cols]])
    edges = rng.permutation(edges if weighted else edges.repeat(edges[:, 2], axis=0))
    edges[:, :2] = rng.permuted(edges[:, :2], axis=1)
    g = gt.Graph(directed=directed)
    g.add_vertex(len(vertex))
    g.add_edge_list(edges[:, :2])
    g.vp.node = g.new_vp("int", vals=np.argsort(vertex))
    g.vp.kind = g.new_vp("int", vals=g.vp.node.a >= len(matrix))
    if weighted:
        g.ep.count = g.new_ep("int", vals=edges[:, 2])
    return g


def by_vertex(g, node_values):
    return np.asarray(node_values)[g.vp.node.fa]


def by_node(g, vertex_map):
    return np.array(vertex_map.fa)[np.argsort(g.vp.node.fa)]


def groups(labels):
    """Labels renumbered by first appearance, so that equal partitions compare equal."""
    first = {}
    return tuple(first.setdefault(label, len(first)) for label in np.asarray(labels).tolist())


def mixes(labels, kinds):
    return len(set(zip(labels.tolist(), kinds.tolist(), strict=True))) > len(set(labels.tolist()))


def oracle(g, b, kinds, eweight=None, deg_corr=True, **flags):
    """The biSBM's description length from a plain BlockState."""
    b = np.array(b)
    state = gt.BlockState(g, b=b, pclabel=kinds.copy(), eweight=eweight, deg_corr=deg_corr)
    cells = len(set(b[kinds.fa == 0])) * len(set(b[kinds.fa == 1]))
    prior = lgamma(cells + state.get_E()) - lgamma(cells) - lgamma(state.get_E() + 1)
    weight = flags.get("dl", True) * flags.get("edges_dl", True) * flags.get("beta_dl", 1)
    return state.entropy(**{**flags, "edges_dl": False}) + weight * prior


@contextmanager
def own_checks():
    """graph-tool's own consistency checks, and a seed."""
    gt.seed_rng(1)
    np.random.seed(1)
    set_test(True)
    try:
        yield
    finally:
        set_test(False)
