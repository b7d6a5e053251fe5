"""Graph files as graph-tool, igraph, networkx and others write them, and the guesses about them."""

import csv
import warnings
import zipfile

import networkx as nx
import numpy as np
import pytest
from graph_readings import cells, guessed, read
from hypothesis import given
from hypothesis import strategies as st

from bisbm_gt import read_network

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

NAMES = ['Zoë "Z" & <co>', "chess", "Bo Lind", "007", "R&D", "it's"]
IS_COLUMN = [False, True, False, True, False, True]
EDGES = [(0, 1, 2e-5), (2, 1, -1.5), (3, 2, 3.0), (4, 5, 1e20), (4, 5, 1e20)]
WEB = {
    (NAMES[0], "chess"): 2e-5,
    ("Bo Lind", "chess"): -1.5,
    ("Bo Lind", "007"): 3.0,
    ("R&D", "it's"): 2e20,
}
PATH = {("a", "x"): 1, ("b", "x"): 1, ("b", "y"): 1}


def graphml(body, keys="", direction="undirected"):
    return f'<graphml>{keys}<graph edgedefault="{direction}">{body}</graph></graphml>'


def path_graph(**edge_properties):
    g = nx.Graph()
    for at, ends in enumerate(PATH):
        g.add_edge(*ends, **{key: values[at] for key, values in edge_properties.items()})
    return g


@pytest.mark.parametrize("suffix", ["gt", "gt.xz", "graphml", "xml.gz", "gml", None])
def test_graph_tool(gt, suffix, tmp_path):
    g = gt.Graph(directed=False)
    g.ep["weight"] = g.new_ep("double")
    g.add_edge_list(EDGES, eprops=[g.ep["weight"]])
    g.vp["name"] = g.new_vp("string", vals=NAMES)
    g.vp["kind"] = g.new_vp("bool", vals=IS_COLUMN)
    g.vp["_pos"] = g.new_vp("vector<double>", val=[0.1, 2])
    g.vp["path"] = g.new_vp("string", val="C:\\")
    g.vp["notes"] = g.new_vp("object", val={"a": 1})
    g.vp["small"] = g.new_vp("int16_t")
    g.gp["readme"] = g.new_gp("string", "two\nlines [ # <a>")
    if suffix:
        g.save(str(tmp_path / f"g.{suffix}"))
    assert cells(read_network(tmp_path / f"g.{suffix}" if suffix else g)) == WEB


@pytest.mark.parametrize("format", ["graphml", "gml", "pajek", None])
def test_igraph(format, tmp_path):
    ig = pytest.importorskip("igraph")
    g = ig.Graph.Bipartite(IS_COLUMN, [edge[:2] for edge in EDGES] + [(0, 5)])
    g.vs["name"] = NAMES
    g.es["weight"] = [edge[2] for edge in EDGES] + [float("nan")]
    if format:
        with warnings.catch_warnings(action="ignore"):
            g.write(str(tmp_path / "g"), format=format)
    network, as_zero = guessed(tmp_path / "g" if format else g, "unobserved")
    assert cells(network) == cells(as_zero) == WEB
    assert cells(network, network.missing) == {(NAMES[0], "it's"): True}
    assert as_zero.missing is None


@pytest.mark.parametrize("n_neighbours", [2, 300])
def test_igraph_lgl(n_neighbours, tmp_path):
    ig = pytest.importorskip("igraph")
    web = {("a", f"x{at}"): at + 1 for at in range(n_neighbours)} | {("b", "x0"): 5}
    g = ig.Graph.TupleList([(*ends, weight) for ends, weight in web.items()], weights=True)
    g.write_lgl(str(tmp_path / "g"))
    with pytest.warns(UserWarning, match="LGL"):
        assert cells(read_network(tmp_path / "g")) == web
    g.write_lgl(str(tmp_path / "g"), weights=None)
    assert cells(read_network(tmp_path / "g")) == dict.fromkeys(web, 1)


def test_comments_in_an_edge_list_make_no_lgl():
    network = read("# spring\n1 7\n2 7\n# autumn\n2 8\n3 9\n3 7\n")
    assert (network.shape, network.n_edges) == ((3, 3), 5)


@pytest.mark.parametrize("kind", [nx.MultiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize("writer", ["graphml", "graphml_xml", "gml", "gexf", "pajek", None])
def test_networkx(writer, kind, tmp_path):
    g = kind()
    for name, is_column in zip(NAMES, IS_COLUMN, strict=True):
        g.add_node(name, type="club" if is_column else "adult person")
    g.add_weighted_edges_from((NAMES[u], NAMES[v], weight) for u, v, weight in EDGES)
    if writer:
        getattr(nx, f"write_{writer}")(g, tmp_path / "g")
    network = read_network(tmp_path / "g" if writer else g)
    assert (cells(network), network.side_names) == (WEB, ("adult person", "club"))


@given(
    names=st.lists(
        st.text(st.characters(exclude_categories=["C", "Zl", "Zp"]), min_size=1, max_size=6),
        min_size=2,
        max_size=2,
        unique=True,
    ),
    weight=st.floats(allow_nan=False, allow_infinity=False).filter(bool),
    generate=st.sampled_from([nx.generate_gml, nx.generate_graphml, nx.generate_gexf]),
)
def test_any_name_and_weight_come_back(names, weight, generate):
    g = nx.Graph([(*names, {"weight": weight})])
    assert cells(read("\n".join(generate(g)))) == {tuple(names): weight}


def test_networkx_adjacency_lists(tmp_path):
    nx.write_adjlist(path_graph(), tmp_path / "g")
    assert cells(read_network(tmp_path / "g")) == PATH
    nx.write_multiline_adjlist(path_graph(), tmp_path / "g")
    with pytest.raises(ValueError, match="multiline adjacency list"):
        read_network(tmp_path / "g")


def test_netzschleuder(tmp_path):
    gml = (
        'graph [\n about "a&NewLine;b"\n'
        + "".join(f' node [ id {at} _pos "1, 2" name "{n}" ]\n' for at, n in enumerate("abxyz"))
        + " edge [ id 0 source 0 target 2 ] edge [ id 1 source 1 target 4 ] ]"
    )
    with pytest.warns(UserWarning, match="before 'x', and else of type II"):
        assert read(gml).col_names == ("x", "y", "z")
    files = {
        "nodes.csv": '# index, name, _pos\n0,"Lee, Al","array([1, 2])"\n1,007,\n2,x,\n',
        "edges.csv": "# source, target, weight, time\n0,2,3,1999\n1,2,0.5,2000\n",
    }
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for name, text in files.items():
            archive.writestr(name, text)
            (tmp_path / name).write_text(text)
    for path in tmp_path, tmp_path / "a.zip":
        assert cells(read_network(path)) == {("Lee, Al", "x"): 3, ("007", "x"): 0.5}


def test_what_the_graphml_schema_allows():
    keys = """<key id="note" for="node"/>
        <key id="w" attr.name="weight" attr.type="double"><desc/><default>0x1.8p+1</default></key>
        <key id="k" for="edge" attr.name="key" attr.type="int"/>"""
    body = """<edge source="a" target="x" directed="false" sourceport="p"/>
        <edge id="e" source="b" target="x"><data key="k">7</data><data key="w"> 1 </data></edge>
        <edge id="e" source="b" target="x"><data key="k">7</data></edge>
        <node id="a"><port name="p"/><data key="note"><node xmlns="other"/></data></node>
        <!-- <graph> --><node id="b"/><node id="x"/>"""
    assert cells(read(graphml(body, keys, "directed"))) == {("a", "x"): 3, ("b", "x"): 4}


def test_a_drawing_by_yed():
    def node(id, label):
        shape = f'<y:ShapeNode xmlns:y="yed"><y:NodeLabel>{label}</y:NodeLabel></y:ShapeNode>'
        return f'<node id="{id}"><data key="d">{shape}</data></node>'

    body = f"""<node id="box"><graph>{node("n0", "bee")}</graph></node>{node("n1", "rose")}
        <edge source="n0" target="n1"/>"""
    with pytest.warns(UserWarning, match="only hold other nodes.*'box'"):
        network = read(graphml(body, '<key id="d" for="node" yfiles.type="nodegraphics"/>'))
    assert (cells(network), network.shape) == ({("bee", "rose"): 1}, (1, 1))


def test_gexf_defaults_and_parallel_edges():
    network = read("""<gexf xmlns="http://gexf.net/1.3"><graph defaultedgetype="directed">
        <attributes class="node"><attribute id="0" title="kind" type="string">
          <default>insect</default></attribute></attributes>
        <nodes><node id="1" label="rose"><attvalues><attvalue for="0" value="plant"/></attvalues>
          </node><node id="2" label="bee"/></nodes>
        <edges><edge source="1" target="2" weight="2.5"/><edge source="2" target="1" type="mutual"/>
        </edges></graph></gexf>""")
    assert (cells(network), network.side_names) == ({("bee", "rose"): 3.5}, ("insect", "plant"))


def test_what_the_gml_grammar_allows():
    text = """# made by hand
        Creator "a [ b" graph [ edge [ source -1 target 7 weight 2.E+1 graphics [ weight 9 ] ]
        node [ id -1 label "caf&eacute; #1" ] # a comment
        node[id 7 label "a&copy"]]"""
    assert cells(read(text)) == {("café #1", "a&copy"): 20}


PAJEK = '*Vertices 4 2\n1 "a"\n2 "b"\n3 "x"\n4 "y"\n'


@pytest.mark.parametrize(
    "text",
    [
        "*Net title\n" + PAJEK + "*Arcs\n*Edges\n1 3\n2 3\n2 4\n",
        PAJEK + '*Arcs :1 "likes"\n1 3\n*Edges\n2: 2 3 1\n3: 2 4\n',
        PAJEK + "*Edges\n1 3 [1-4,7]\n2 3 1 [2-*]\n2 4 w 3 c Red\n",
        "*Vertices 4\n1 x .1 .2 .5 box\n2 a .1 .2 .5 ellipse ic Red\n3 b\n4 y\n"
        "*Arcs\n2 1\n3 1\n3 4\n*Edges\n",
        "*Partition type\n*Vertices 4\n2\n1\n1\n2\n*Vector v\n*Vertices 4\n.1\n.1\n.1\n.1\n"
        "*Network n\n*Vertices 4\n1 x\n2 a\n3 b\n4 y\n*Edges\n1 2\n1 3\n3 4\n",
    ],
)
def test_pajek(text):
    assert cells(read(text)) == PATH


@pytest.mark.parametrize(
    ("typed", "name"),
    [(r'"12\" disc"', '12" disc'), ('"a "b" c"', 'a "b" c'), ('"C:\\"', "C:\\"), ('"&#34;"', '"')],
)
def test_quotes_in_pajek_labels(typed, name):
    assert read(f'*Vertices 2 1\n1 {typed} ic "Red"\n*Edges\n1 2\n').row_names == (name,)


def test_several_networks_in_a_file():
    project = f"*Network both\n{PAJEK}*Edges\n1 3 4\n*Network one\n*Vertices 2\n*Edges\n1 2\n"
    assert [cells(n) for n in guessed(project, "two modes")] == [{("a", "x"): 4}, {(1, 2): 1}]
    assert read(project, network="1").shape == (2, 2)
    two = graphml('<edge source="a" target="x"/></graph><graph><edge source="b" target="y"/>')
    with pytest.raises(ValueError, match="--network 1"):
        read(two)
    assert cells(read(two, network=2)) == {("b", "y"): 1}
    with pytest.raises(ValueError, match="no graph 3"):
        read(two, network=3)


@pytest.mark.parametrize(
    ("properties", "words", "as_read", "as_advised"),
    [
        ({"visits": [2, 1, 3]}, "'visits' was taken", 6, 3),
        ({"year": [2001, 2001, 2002], "id": [4, 5, 6]}, "'year' were passed over", 3, 6004),
        ({"weight": [1, 1, 1], "days": [2, 2, 3]}, "not 'days'", 3, 7),
        ({"weight": [1, 2, 1], "count": [2, 2, 3]}, "not 'count'", 4, 7),
    ],
)
def test_guesses_about_weights(properties, words, as_read, as_advised):
    g = path_graph(**properties)
    for data in g, "".join(nx.generate_graphml(g)), "\n".join(nx.generate_gml(g)):
        assert [network.n_edges for network in guessed(data, words)] == [as_read, as_advised]


def test_an_edge_without_the_weight_that_others_have():
    g = path_graph()
    g.edges["a", "x"]["weight"] = 5
    assert [n.n_edges for n in guessed("\n".join(nx.generate_gml(g)), "was given 1")] == [7, 3]


@pytest.mark.parametrize("generate", [nx.generate_gml, nx.generate_gexf, nx.generate_pajek])
def test_edges_in_both_directions(generate):
    g = path_graph(weight=[2, 1, 4]).to_directed()
    text = "\n".join(generate(g))
    assert [network.n_edges for network in guessed(text, "counted once")] == [7, 6]
    assert [network.n_edges for network in guessed(text, "add up", weight=False)] == [6, 3]
    g.edges["x", "a"]["weight"] = 3
    assert read("\n".join(generate(g))).n_edges == 15


def test_type_properties():
    g = nx.Graph([("rose", "bee"), ("fly", "iris")])
    roles = {"rose": "plant", "iris": "plant", "bee": "insect", "fly": "insect"}
    nx.set_node_attributes(g, roles, "guild")
    network = read(g)
    assert (network.row_names, network.side_names) == (("rose", "iris"), ("plant", "insect"))
    assert read(g, types="guild").side_names == ("insect", "plant")
    g = nx.Graph(g.edges)
    nx.set_node_attributes(g, roles, "colour")
    with pytest.warns(UserWarning, match="'colour' was taken for the types.*--types"):
        network = read(g)
    assert (network.row_names, network.side_names) == (("rose", "iris"), None)


def test_a_type_property_that_the_edges_contradict():
    def with_property(name, values):
        g = path_graph()
        nx.set_node_attributes(g, dict(zip("abxy", values, strict=True)), name)
        return g

    with pytest.raises(ValueError, match=r"'b' and 'y' .* property 'bipartite'"):
        read(with_property("bipartite", [0, 0, 1, 0]))
    with pytest.warns(UserWarning, match="'type' was passed over.*'b' and 'y'"):
        assert cells(read(with_property("type", "ppqp"))) == PATH
    with pytest.warns(UserWarning, match="'kind' has 3 values"):
        assert cells(read(with_property("kind", "ppqr"))) == PATH


def test_a_type_property_that_some_nodes_lack():
    g = nx.Graph([("a", "x"), ("y", "b")])
    nx.set_node_attributes(g, {"a": 0, "b": 0}, "bipartite")
    assert read(g).row_names == ("a", "b")
    g.add_edge("b", "x")
    g.nodes["x"]["bipartite"] = 1
    with pytest.warns(UserWarning, match="'bipartite' has no value for 'y'"):
        assert read(g).row_names == ("a", "b")


def test_the_order_of_the_ends_settles_components():
    nodes = "".join(f'<node id="{id}"/>' for id in "axyb")
    with pytest.warns(UserWarning, match="first ends"):
        network = read(
            graphml(nodes + '<edge source="a" target="x"/><edge source="b" target="y"/>')
        )
    assert network.row_names == ("a", "b")


def test_konect():
    network = read("% bip unweighted\n% 2 3 4\n1,1\n3,2\n")
    assert (network.shape, cells(network)) == ((3, 4), {(1, 1): 1, (3, 2): 1})
    with pytest.warns(UserWarning, match=r"isolated nodes \(1\), which do not fit"):
        assert read("% bip unweighted\n% 2 3 2\n1 1\n9 2\n").row_names == ("1", "9")
    assert read("% bip unweighted\n0 3\n1 4\n", shape=(3, 2)).col_names == range(3, 5)
    ratings, links = guessed("% bip weighted\n1 1 4.5 99\n1 2 0 99\n2 1 -1\n", "ratings")
    assert (cells(ratings), links.n_edges) == ({("1", "1"): 4.5, ("2", "1"): -1}, 3)
    assert [n.n_edges for n in guessed("% bip posweighted\n1 1 5\n1 2 0\n", "weight 0")] == [5, 2]
    last, _ = guessed("% bip dynamic\n1 1 +1 7\n1 2 +1 8\n1 1 -1 9\n", "last state")
    assert (cells(last), last.matrix.dtype) == ({("1", "2"): 1}, np.int32)


LAUGHS = "".join(f'<!ENTITY e{at + 1} "{f"&e{at};" * 10}">' for at in range(9))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (graphml("<a>" * 200), "nested past the limit of 100"),
        ("graph [ " + "a [ " * 200, "past the limit of 100"),
        (f'<!DOCTYPE g [<!ENTITY e0 "ha">{LAUGHS}]>' + graphml("&e9;"), "not valid GraphML"),
        ('<!DOCTYPE g [<!ENTITY e SYSTEM "other.xml">]>' + graphml("&e;"), "undefined entity"),
        (graphml("<hyperedge/>"), "hyperedge"),
        (graphml('<edge source="a"/>'), "Edge 1 .* a source and a target"),
        ("graph [ node [ id 0 ] edge [ source 0 target 1 ] ]", "does not list: 1"),
        ('graph [ node [ id 0 label "a" ] node [ id 0 label "b" ] ]', "Two nodes have the id 0"),
        ("graph [\n node [ id 0 ]\n", "line 2 ends the file"),
        (
            "graph [ node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 weight 1 weight 2 ] ]",
            "several values",
        ),
    ],
    ids=lambda value: value[:30],
)
def test_faults_are_named(text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


def test_konect_with_a_weight_on_some_lines(monkeypatch):
    for block_size in (1 << 19, 4):
        monkeypatch.setattr("bisbm_gt.io.source.BLOCK_SIZE", block_size)
        for lines in (["1 1", "1 2", "2 2 5 99"], ["2 2 5", "1 1 ", "1\t2"]):
            text = "% bip positive\n" + "\n".join(lines)
            network, plain = guessed(text, "Only some lines")
            assert cells(network) == {("1", "1"): 1, ("1", "2"): 1, ("2", "2"): 5}
            assert plain.n_edges == 3
    with pytest.raises(ValueError, match="Line 3 should hold 3"):
        read("% bip positive\n1 1\n1 2 many\n")


@pytest.mark.parametrize(
    "dialect", [{}, {"escapechar": "\\", "doublequote": False}], ids=["doubled", "backslash"]
)
@pytest.mark.parametrize("name", ['"Bo" Lind', 'Lind, "Bo"', '12"', 'Schr\\"odinger, E', "C:\\, D"])
def test_netzschleuder_quotes(dialect, name, tmp_path):
    with open(tmp_path / "nodes.csv", "w", newline="") as file:
        rows = [["# index", " name", " _pos"], [0, name, "array([1, 2])"], [1, '"x"', "0"]]
        csv.writer(file, **dialect).writerows(rows)
    (tmp_path / "edges.csv").write_text("# source, target\n0,1\n")
    assert cells(read(tmp_path)) == {(name, '"x"'): 1}


def gexf(nodes, edges, attributes=""):
    return f"<gexf><graph>{attributes}<nodes>{nodes}</nodes><edges>{edges}</edges></graph></gexf>"


@pytest.mark.parametrize(
    "child",
    ['<node id="a" pid="box"/>', '<node id="a"><parents><parent for="box"/></parents></node>'],
)
def test_gexf_parents_are_left_out_unless_linked(child):
    nodes, edge = f'{child}<node id="x" pid="0"/><node id="box"/>', '<edge source="a" target="x"/>'
    with pytest.warns(UserWarning, match="only hold other nodes were left out: 'box'\\."):
        assert read(gexf(nodes, edge)).shape == (1, 1)
    assert read(gexf(nodes, edge + '<edge source="box" target="x"/>')).shape == (2, 1)


@pytest.mark.parametrize(("id", "title"), [("weight", "Weight"), ("weight", "w"), ("0", "weight")])
@pytest.mark.parametrize("time", ["start", "timestamp"])
def test_gexf_dynamic_weights(id, title, time):
    declared = f'<attribute id="{id}" title="{title}" type="float"/>'
    periods = "".join(f'<attvalue for="{id}" value="{n}" {time}="{n}"/>' for n in (2, 3))
    text = gexf(
        '<node id="a"/><node id="x"/><node id="b"/>',
        f'<edge source="a" target="x" weight="9"><attvalues>{periods}</attvalues></edge>'
        '<edge source="b" target="x" weight="4"/>',
        f'<attributes class="edge" mode="dynamic">{declared}</attributes>',
    )
    network, plain = guessed(text, "changes over time")
    assert (cells(network), plain.n_edges) == ({("a", "x"): 5, ("b", "x"): 4}, 2)


def test_infomap():
    named = '# shop\n*Vertices 4\n0 "Bo Lind" 0.5\n1 Cy\n2 Di\n7 "tea"\n'
    network = read(named + "*Bipartite 5\n# from to weight\n0 7 2\n7 1\n")
    assert (cells(network), network.shape) == ({("Bo Lind", "tea"): 2, ("Cy", "tea"): 1}, (3, 1))
    assert cells(read("*bipartite 3\n1 3 2\n2 3 4\n", weight=False)) == {
        ("1", "3"): 1,
        ("2", "3"): 1,
    }
    with pytest.raises(ValueError, match="same type"):
        read("*Bipartite 3\n1 3\n1 2\n")
    with pytest.raises(ValueError, match=r"Line 1 .*\*Bipartite 5"):
        read("*Bipartite\n1 3\n")
