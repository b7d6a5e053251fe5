"""An edge property splits a graph into layers over the same nodes."""

import io

import networkx as nx
import pytest
from graph_readings import cells

from bisbm_gt.io.read import read_layers

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

NAMES = ["a", "x", "b", "y"]
EDGES = [(0, 1, 2021, 2), (0, 1, 2020, 3), (0, 1, 2020, 1), (2, 1, 2021, 1), (3, 2, 2021, 5)]
LAYERS = {2020: {("a", "x"): 4}, 2021: {("a", "x"): 2, ("b", "x"): 1, ("b", "y"): 5}}


def multigraph(edges=EDGES, kind=nx.MultiGraph):
    return kind((NAMES[u], NAMES[v], {"year": year, "weight": n}) for u, v, year, n in edges)


def check(layers):
    assert {year: cells(network) for year, network in layers.items()} == LAYERS
    assert list(map(repr, layers)) == ["2020", "2021"]
    for network in layers.values():
        assert (network.row_names, network.col_names) == (("a", "b"), ("x", "y"))


@pytest.mark.parametrize("write", [None, nx.generate_graphml, nx.generate_gml, nx.generate_gexf])
def test_networkx_and_its_files(write):
    g = multigraph()
    check(read_layers(io.StringIO("\n".join(write(g))) if write else g, "year"))


def test_igraph(tmp_path):
    igraph = pytest.importorskip("igraph")
    tails, heads, years, weights = zip(*EDGES, strict=True)
    g = igraph.Graph(list(zip(tails, heads, strict=True)))
    g.vs["name"], g.es["year"], g.es["weight"] = NAMES, years, weights
    check(read_layers(g, "year"))
    g.write_graphml(str(tmp_path / "g"))
    check(read_layers(tmp_path / "g", "year"))


def test_graph_tool(gt, tmp_path):
    g = gt.Graph(directed=False)
    g.ep["year"], g.ep["weight"] = g.new_ep("int"), g.new_ep("int")
    g.add_edge_list(EDGES, eprops=[g.ep["year"], g.ep["weight"]])
    g.vp["name"] = g.new_vp("string", vals=NAMES)
    g.save(str(tmp_path / "g.gt"))
    for data, by in (g, "year"), (g, g.ep["year"]), (tmp_path / "g.gt", "year"):
        check(read_layers(data, by))
    g.ep["site"] = g.new_ep("string", vals=["hill"] * 5)
    assert read_layers(g, "site", weight="weight")["hill"].n_edges == 12


def test_arcs_are_twins_only_within_a_layer():
    apart = multigraph([(0, 1, 2020, 2), (1, 0, 2021, 2)], nx.MultiDiGraph)
    assert [network.n_edges for network in read_layers(apart, "year").values()] == [2, 2]
    with pytest.warns(UserWarning, match="both directions"):
        check(read_layers(multigraph().to_directed(), "year"))


def test_options_apply_to_each_layer():
    assert [n.n_edges for n in read_layers(multigraph(), "year", binary=True).values()] == [1, 3]
    assert [n.n_edges for n in read_layers(multigraph(), "weight", weight=False).values()] == [
        2,
        1,
        1,
        1,
    ]


def test_faults():
    with pytest.raises(ValueError, match=r"no edge property 'site'\. It has: 'weight', 'year'"):
        read_layers(multigraph(), "site")
    for gap in None, float("nan"), [1, 2], "":
        with pytest.raises(ValueError, match="'a' and 'y' has no single value of 'year'"):
            read_layers(multigraph([*EDGES, (0, 3, gap, 1)]), "year")
    with pytest.raises(ValueError, match="both weights and layers"):
        read_layers(multigraph(), "year", weight="year")
    with pytest.raises(ValueError, match="no edge property to take layers from"):
        read_layers(io.StringIO("% bip unweighted\n1 1\n"), "year")
    with pytest.warns(UserWarning, match="all 0 were left out: 2019"):
        check(read_layers(multigraph([*EDGES, (0, 1, 2019, 0)]), "year"))
