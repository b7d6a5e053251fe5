"""Node types, and graphs of networkx and graph-tool."""

import ast
import re
import warnings

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bisbm_gt.io.convert import as_network
from bisbm_gt.io.graphs import colouring
from bisbm_gt.io.graphs.objects import split_graph, vertices_of
from bisbm_gt.io.read import read_network

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

# Even vertices are one side, odd ones the other; the edges run both ways.
EDGES = [(0, 1), (1, 2), (2, 3), (4, 3), (0, 5)]
EVEN_BY_ODD = [[1, 0, 1], [1, 1, 0], [0, 1, 0]]


def counts(network):
    return network.matrix.toarray().tolist()


@pytest.fixture
def g(gt):
    graph = gt.Graph(directed=True)
    graph.add_edge_list(EDGES)
    return graph


@given(st.lists(st.tuples(st.integers(0, 11), st.integers(0, 11)), min_size=1, max_size=12))
def test_two_colouring_agrees_with_networkx(edges):
    graph = nx.MultiGraph(edges)
    with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings(action="ignore"):
        patch.setattr(colouring, "_EDGES_PER_STEP", 3)
        if nx.is_bipartite(graph) and not nx.number_of_selfloops(graph):
            network = as_network(graph)
            expected = nx.bipartite.biadjacency_matrix(graph, network.row_names, network.col_names)
            assert counts(network) == expected.toarray().tolist()
            assert network.n_edges == len(edges)
            return
        with pytest.raises(ValueError, match="odd cycle") as error:
            as_network(graph)
    cycle = ast.literal_eval(re.search(r"nodes? ([\d, ]+) ", str(error.value))[1] + ",")
    assert len(cycle) % 2 == 1
    assert all(graph.has_edge(cycle[at - 1], cycle[at]) for at in range(len(cycle)))


def test_networkx_types_names_and_weights():
    graph = nx.Graph()
    graph.add_nodes_from(["rose", ("iris", 1)], bipartite=1)
    graph.add_nodes_from(["bee", "ant"], bipartite=0)
    graph.add_edge("rose", "bee", weight=3.0, days=2)
    graph.add_edge("bee", ("iris", 1))
    network = as_network(graph)
    assert (network.row_names, network.col_names) == (("bee", "ant"), ("rose", ("iris", 1)))
    assert counts(network) == [[3, 1], [0, 0]]
    assert counts(read_network(graph, weight="days")) == [[2, 1], [0, 0]]
    assert counts(read_network(graph, weight=False)) == [[1, 1], [0, 0]]
    types = {"rose": "a", ("iris", 1): "a", "ant": "a", "bee": "b"}
    assert counts(read_network(graph, types=types)) == [[3], [1], [0]]


@pytest.mark.parametrize(
    ("weight", "options", "message"),
    [
        (float("inf"), {}, "between 'a' and 'b' .* not a finite"),
        ("heavy", {}, "not a number"),
        (0, {}, "no edges"),
        (1, {"weight": "n"}, "no edge property 'n'"),
        (1, {"types": "side"}, "no node property 'side'"),
        (1, {"types": [0, 1]}, "2 values for 3 nodes"),
        (1, {"types": [0, 1, 2]}, "exactly two"),
        (1, {"types": {"a": 0, "b": 1}}, "no value for node 'c'"),
        (1, {"types": [0, 1, 1]}, "between 'b' and 'c' joins two nodes of the same type"),
        (1, {"types": [0, 0, 0]}, "between 'a' and 'b' joins two nodes of the same type"),
        (1, {"sheet": 1}, "does not apply"),
    ],
)
def test_bad_graphs(weight, options, message):
    graph = nx.Graph()
    graph.add_edges_from(["ab", "bc"], weight=weight)
    with pytest.raises(ValueError, match=message):
        read_network(graph, **options)


def test_a_guess_warns():
    with pytest.warns(UserWarning, match=r"2 components.*types="):
        assert as_network(nx.Graph([(0, 1), (2, 3)])).row_names == (0, 2)
    directed = nx.DiGraph([(1, 0), (2, 3)])
    assert as_network(directed).row_names == (1, 2)
    directed.add_node(4)
    with pytest.warns(UserWarning, match="Isolated"):
        assert as_network(directed).row_names == (1, 2, 4)


def test_other_data():
    with pytest.raises(ValueError, match="no edges"):
        as_network(nx.empty_graph(3))
    with pytest.raises(TypeError, match="Cannot take set"):
        as_network({"a", "b"})
    network = as_network([[1, 2]])
    assert counts(network) == [[1, 2]]
    assert as_network(network) is network


def test_the_order_in_which_types_are_sought(g):
    def rows(*args, **options):
        return split_graph(g, *args, **options).vertices[0].tolist()

    odd_first, even_first = g.new_vp("int", vals=[2, 1] * 3), g.new_vp("string", vals="ab" * 3)
    finer = g.new_vp("int", vals=range(6))
    assert rows() == rows(labels=[None, finer]) == [0, 2, 4]
    g.vp["bipartite"] = g.new_vp("bool", vals=[0, 0, 0, 1, 1, 1])  # disagrees with the edges
    g.vp["kind"] = odd_first
    assert rows() == rows("kind") == [1, 3, 5]
    assert rows(labels=[finer, even_first]) == [0, 2, 4]
    assert rows(odd_first, labels=[even_first]) == [1, 3, 5]
    with pytest.raises(ValueError, match=r"between 0 and 1 .* pclabel"):
        rows(labels=[g.vp["bipartite"]])


def test_weights_are_parallel_edges(gt, g):
    tripled = gt.Graph(directed=False)
    tripled.add_edge_list(EDGES * 3)
    weighted = split_graph(g, eweight=g.new_ep("double", val=3)).network
    assert counts(weighted) == counts(as_network(tripled)) == (3 * np.array(EVEN_BY_ODD)).tolist()
    assert g.is_directed() and not g.properties


def test_a_filtered_view_equals_its_pruned_copy(gt, g):
    g.ep["weight"] = g.new_ep("int")
    g.ep["weight"].a = [1, 2, 3, 4, 5]
    g.vp["name"] = g.new_vp("string", vals="abcdef")
    g.vp["type"] = g.new_vp("int", vals=[0, 1] * 3)
    view = gt.GraphView(g, vfilt=np.arange(6) != 1, efilt=g.ep["weight"].a != 5)
    for graph in (view, gt.Graph(view, prune=True)):
        network = as_network(graph)
        assert (network.row_names, network.col_names) == (tuple("ace"), tuple("df"))
        assert counts(network) == [[0, 0], [3, 0], [4, 0]]
    for types in (g.vp["type"], [0, 1] * 3, [0, 0, 1, 0, 1]):
        assert [side.tolist() for side in split_graph(view, types).vertices] == [[0, 2, 4], [3, 5]]
    assert [side.tolist() for side in vertices_of(view, network)] == [[0, 2, 4], [3, 5]]
    with pytest.raises(ValueError, match="fitted graph"):
        vertices_of(g, network)
