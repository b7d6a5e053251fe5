"""MatrixMarket, KONECT, Pajek, GraphML, GML and graph-tool files, and the published networks."""

import gzip
import io
import json
import re
import subprocess
import sys
import tracemalloc
import warnings
from contextlib import nullcontext

import click
import networkx as nx
import numpy as np
import pytest
import scipy.io
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from bisbm_gt.cli.reading import load_network, network_options
from bisbm_gt.io import source
from bisbm_gt.io.read import read_network

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

COUNTS = [[2, 0, 1], [0, 1, 1]]
MTX = "%%MatrixMarket matrix coordinate integer general\n"
PAJEK = '*Vertices 5 2\n1 "Ann Lee" 0.1 0.2\n2 Bo\n3 "x"\n4 "y"\n5 "z"\n'


def read(text, **options):
    return read_network(io.StringIO(text), **options)


def counts(network):
    return network.matrix.toarray().tolist()


@given(seed=st.integers(0, 999), is_dense=st.booleans(), is_symmetric=st.booleans())
def test_what_scipy_writes_is_read_back(seed, is_dense, is_symmetric):
    rng = np.random.default_rng(seed)
    n_rows, n_cols = rng.integers(1, 9, 2)
    matrix = rng.poisson(0.7, (n_rows, n_rows if is_symmetric else n_cols))
    matrix[0, 0] += 1
    if is_symmetric:
        matrix = matrix + matrix.T
    file = io.BytesIO()
    scipy.io.mmwrite(file, matrix * 1.0 if is_dense else sparse.coo_matrix(matrix))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(source, "BLOCK_SIZE", 30)
        assert counts(read_network(io.BytesIO(gzip.compress(file.getvalue())))) == matrix.tolist()


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (MTX + "% c\n\n2 3 4\n1 1 2.0\n1 3 1\n\n2 2 1\n2 3 1", {}),
        (MTX.replace("integer", "pattern") + "2 3 5\n1 1\n1 1\n1 3\n2 2\n2 3\n", {}),
        ("% bip unweighted\n% 5 2 3\n1 1 \n1 1 \n1 3 \n2 2 \n2 3 \n", {}),
        ("% bip positive\n1 1 2 99\n1 3 1 99\n2 2 1 99\n2 3 1 99\n", {}),
        ("% bip weighted\n1 1 0\n1 1 .5\n1 3 -1\n2 2 1\n2 3 1\n", {"weight": False}),
        ("% sym positive\n3 1 2\n1 5 1\n2 4 1\n5 2 1\n", {}),
        (PAJEK + "*Edges\n1 3 2\n5 1\n2 4 c Blue\n2 5 1.0 c Red\n", {}),
        (PAJEK + "*Arcs :1\n1 3 2\n*Edgeslist\n1 5\n2 4 5\n*Partition p\n*Vertices 5\n1\n", {}),
        ("% c\n*network n\n" + PAJEK.lower() + "*matrix\n2 0 1\n0 1\n1\n", {}),
        ("*Vertices 5 2\n*Arcslist\n1 3 3 5\n2 4 5\n", {}),
        ("*Vertices 5\n*Edges\n1 3 2\n5 1\n2 4\n2 5\n", {}),
        ("*Vertices 5\n*Matrix\n0 0 2 0 1\n0 0 0 1 1\n2 0 0 0 0\n0 1 0 0 0\n1 1 0 0 0\n", {}),
    ],
)
def test_text_formats(text, options):
    assert counts(read(text, **options)) == COUNTS


def test_pajek_keeps_names_and_isolated_nodes():
    network = read(PAJEK + "*Edges\n1 3\n")
    assert (network.row_names, network.col_names) == (("Ann Lee", "Bo"), ("x", "y", "z"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MTX + "2 3\n", "Line 2 should give"),
        (MTX + "2 3 2\n1 1 1\n", "announces 2 entries, but the file ends after 1"),
        (MTX + "2 3 1\n1 1 1\n2 2 1\n", "Line 4 is past"),
        (MTX + "2 3 2\n1 1 1\n\n0 1 1\n", "Line 5 is no entry"),
        (MTX + "2 3 2\n1 1 1\n1 1.5 1\n", "Line 4 is no entry"),
        (MTX + "2 3 2\n1 1 1\n1 2\n", "Line 4 should hold 3 numbers"),
        (MTX + "2 3 2\n1 1 1\n1 2 inf\n", "Line 4 .* not a finite"),
        (MTX + "2 3 0\n", "no edges"),
        (MTX.replace("integer", "complex") + "1 1 1\n1 1 1 1\n", "Line 1 should be like"),
        (MTX.replace("general", "symmetric") + "2 2 2\n1 2 1\n2 1 1\n", "both sides"),
        ("% bip unweighted\n1 1\n1\n", "Line 3 should hold 2"),
        (PAJEK + "*Edges\n1 3\n1 2\n", "Line 9 joins 'Ann Lee' and 'Bo'"),
        (PAJEK + "*Edges\n1 6\n", "Line 8 has '6'"),
        (PAJEK + "*Edges\n1 3 lots\n", "Line 8 has 'lots'"),
        (PAJEK + "*Matrix\n1 0 1\n", "matrix after 3 entries"),
        (PAJEK + "*Matrix\n1 0\n1 0 1 1\n", "Line 9 does not fit"),
        (PAJEK + "1 3\n", "Line 7 names node 1 again"),
        (PAJEK + "*Edges\n1 3\n" + PAJEK, "more than one network: 1, 2. Pick"),
        (PAJEK, "no edges"),
        ("<graphml><graph>\n<node", "not valid GraphML.*line 2"),
        ("graph [\n node [ id 0 ]\n edge [ source ; ] ]", "not valid GML.*line 3"),
    ],
)
def test_malformed_files(text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        MTX + f"{10**12} 3 1\n1 1 1\n",
        MTX + f"3 3 {10**12}\n1 1 1\n",
        MTX.replace("coordinate", "array") + f"{10**7} {10**7}\n1\n",
        f"*Vertices {10**12} 5\n*Edges\n1 6\n",
        f"*Vertices {10**7} {10**6}\n*Matrix\n1\n",
        f"*Vertices {10**8}\n*Edges\n1 6\n",
        f'*Vertices {10**8} 5\n1 "a"\n*Edges\n1 6\n',
        f"% bip unweighted\n% 1 {10**12} 5\n1 1\n",
        f"{10**12}\n5\n1\n1 1 1\n",
    ],
)
def test_a_huge_claim_allocates_nothing_large(text):
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=r"past the limit|ends"):
            read(text)
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("write", [nx.write_graphml, nx.write_gml])
def test_what_networkx_writes_is_read_back(write, tmp_path):
    g = nx.MultiGraph()
    g.add_nodes_from(["x", "y", "z"], side="event")
    g.add_nodes_from(["Zoë", "007"], side="actor")
    g.add_edges_from([("Zoë", "x"), ("x", "Zoë"), ("z", "Zoë"), ("007", "y"), ("007", "z")])
    write(g, tmp_path / "g.gz")
    network = read_network(tmp_path / "g.gz", types="side")
    assert (counts(network), network.row_names) == (COUNTS, ("Zoë", "007"))


def test_undeclared_parallel_edges_and_default_weights():
    edge = "edge [ source 0 target 1 ] "
    assert counts(read(f'Creator "x"\ngraph [ node [ id 0 ] node [ id 1 ] {edge * 3}]')) == [[3]]
    key = '<key id="w" for="edge" attr.name="weight" attr.type="int"><default>2</default></key>'
    edge = '<edge id="e" source="a" target="b"/>'
    assert counts(read(f"<graphml>{key}<graph>{edge * 2}</graph></graphml>")) == [[4]]


@pytest.mark.parametrize("n_nodes", [5, 255, 256])
@pytest.mark.parametrize("suffix", ["gt", "gt.gz", "graphml", "gml"])
def test_what_graph_tool_writes_is_read_back(gt, suffix, n_nodes, tmp_path):
    g = gt.Graph(directed=False)
    g.add_vertex(n_nodes)
    g.ep["weight"] = g.new_ep("long double" if suffix == "gt" else "int")
    g.add_edge_list([(4, 1, 1), (0, 2, 2), (1, 3, 1), (0, 4, 1)], eprops=[g.ep["weight"]])
    if suffix.startswith("gt"):
        g.vp["pos"] = g.new_vp("vector<double>", val=[1, 2])
        g.vp["tags"] = g.new_vp("vector<string>", val=["a"])
        g.gp["note"] = g.new_gp("object", val={"a": 1})
    g.vp["name"] = g.new_vp("string", vals=[f"v{vertex}" for vertex in range(n_nodes)])
    g.vp["kind"] = g.new_vp("int" if suffix == "gml" else "bool", vals=np.arange(n_nodes) >= 2)
    path = tmp_path / f"g.{suffix}"
    g.save(str(path))
    network = read_network(path)
    assert (network.shape, network.row_names) == ((2, n_nodes - 2), ("v0", "v1"))
    assert [row[:3] for row in counts(network)] == COUNTS
    with pytest.raises(ValueError, match=r"cut short|not valid"):
        read_network(io.BytesIO(path.read_bytes()[:-20]))


def test_an_mtx_file_needs_no_heavy_import(tmp_path):
    (tmp_path / "a.mtx").write_text(MTX + "1 1 1\n1 1 1\n")
    code = "from bisbm_gt.io.read import *; import sys; read_network('-'); print(*sys.modules)"
    with open(tmp_path / "a.mtx") as file:
        modules = subprocess.check_output([sys.executable, "-c", code], stdin=file, text=True)
    assert {"pandas", "networkx", "graph_tool", "openpyxl"}.isdisjoint(modules.split())


@click.command()
@network_options
def command(reading):
    click.echo(counts(load_network("-", reading)))


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--columns b,a --weight c", [[2, 3]]),
        ("--columns 1,2 --no-weight --header", [[1], [2]]),
        ("--binary --weight c --delimiter tab --format edgelist", [[1], [1]]),
    ],
)
def test_flags(flags, expected):
    result = CliRunner().invoke(command, flags, input="a\tb\tc\np\tx\t2\nq\tx\t1\nq\tx\t2\n")
    assert result.output.endswith(f"{expected}\n")
    assert f"{np.sum(expected)} edges (edge list" in result.output


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *((name, {}) for name in ["southern-women", "malaria", "robertson", "virus-host"]),
        *((name, {}) for name in ["wikipedia-doc-word", "flavor", "foursquare", "dbpedia-writer"]),
        *((name, {}) for name in ["youtube", "marvel", "clements-long", "mcmullen"]),
        ("abu-sayyaf", {"shape": (246, 105)}),
        ("country-language", {"binary": True}),
    ],
)
def test_originals_give_the_published_networks(shared_data, published, name, options):
    (path,) = (shared_data / "originals" / name).iterdir()
    with pytest.warns(UserWarning, match="size") if name == "youtube" else nullcontext():
        matrix = read_network(path, **options).matrix
    assert ((matrix.T if name == "mcmullen" else matrix) != published(name).matrix).nnz == 0


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("PaulRevereAppD.csv", {}, (254, 7, 319, 319)),
        ("Safariland.csv", {}, (9, 27, 39, 1130)),
        ("sdw01_adj_fru.csv", {}, (26, 36, 234, 8424)),
        ("divorce.net", {}, (50, 9, 225, 225)),
        ("ro_network2.csv", {"columns": ("plant_sp", "insect_sp")}, (33, 101, 326, 1343)),
        ("Gilarranz2014_Datos_Sierras.xlsx", {"sheet": "Metaweb"}, (96, 172, 1170, 1170)),
    ],
)
def test_files_from_the_wild(shared_data, name, options, expected):
    with (
        pytest.warns(UserWarning, match="Similar names") if "columns" in options else nullcontext()
    ):
        network = read_network(shared_data / "wild" / name, **options)
    assert (*network.shape, network.matrix.nnz, network.n_edges) == expected
    for option in options:
        with pytest.raises(ValueError, match=f"--{option}"):
            read_network(shared_data / "wild" / name)


def test_the_invented_cases_that_are_no_tables(shared_data):
    cases = json.loads((shared_data / "cases/expected.json").read_text())
    kinds = r"\.(net|paj|gml|graphml|gexf|lgl|dl)$|^(konect|docword|baskets)"
    cases = [case for case in cases if re.search(kinds, case["file"])]
    assert len(cases) > 15
    for case in cases:
        path = shared_data / "cases" / case["file"]
        if "reading" not in case:
            with pytest.raises(ValueError, match=case["message"]):
                read_network(path)
            continue
        with nullcontext() if "message" not in case else warnings.catch_warnings(action="ignore"):
            network = read_network(path)
        assert [*network.shape, network.matrix.sum()] == pytest.approx(case["reading"]), path
