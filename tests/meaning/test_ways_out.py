"""Graphs and tables for other tools, from Python and from the command line."""

import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from given_fits import given_fit

from bisbm_gt import fit
from bisbm_gt.cli import cli

MATRIX = np.kron(np.eye(2, dtype=int), np.full((6, 3), 2))
ROWS = ["=1+1", "<b>&\x01", *"cdefghijkl"]
COLS = ["@sum", *"vwxyz"]


def fit_of(rows=ROWS, cols=COLS):
    return given_fit(MATRIX, np.arange(12) // 6, np.arange(6) // 3, (rows, cols))


@pytest.fixture
def show(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fit_of().save("fit.bisbm")
    traits = {"id": ROWS, "-kind": ["+a"] * 6 + ["b"] * 6, "type": [*range(11), None]}
    pd.DataFrame(traits).to_csv("traits.csv", index=False)
    return lambda line: CliRunner().invoke(cli, f"show fit.bisbm {line}", catch_exceptions=False)


def test_the_graph_has_the_weights_and_the_groups():
    graph = fit_of().to_networkx()
    assert np.array_equal(nx.bipartite.biadjacency_matrix(graph, ROWS, COLS).toarray(), MATRIX)
    assert graph.nodes["z"] == {
        "label": "z",
        "side": "column",
        "bipartite": 1,
        "block": 1,
        "group": "C1",
    }


@pytest.mark.parametrize("rows", [None, ["twin"] * 12])
def test_nodes_of_one_name_stay_apart(rows):
    graph = fit_of(rows, None).to_networkx()
    assert (len(graph), graph.number_of_edges()) == (18, 36) and graph.has_edge(
        ("row", 0), ("column", 0)
    )


@pytest.mark.parametrize("suffix", ["graphml", "gexf"])
def test_graph_files_open_again(show, suffix):
    assert show(f"--row-data traits.csv --graph out.{suffix}").exit_code == 0
    graph = getattr(nx, f"read_{suffix}")(f"out.{suffix}")
    nodes = {attributes["label"]: attributes for _, attributes in graph.nodes(data=True)}
    assert nodes["<b>&\\x01"]["group"] == "R0" and nodes["l"]["-kind"] == "b"
    assert graph.size("weight") == MATRIX.sum()


def test_tables_keep_text_as_text(show):
    files = "--markers m.csv --associations a.csv --modules q.tsv --memberships b.csv"
    printed = show(f"--row-data traits.csv {files}")
    assert printed.exit_code == 0 and "Barber's Q = 0.500" in printed.output
    assert pd.read_csv("m.csv")["name"][0] == "'@sum"
    assert set(pd.read_csv("m.csv")["group"]) == {"R0", "R1", "C0", "C1"}
    first = pd.read_csv("a.csv").iloc[0]
    assert first[["variable", "group", "category", "count"]].tolist() == ["'-kind", "R0", "'+a", 6]
    assert pd.read_csv("q.tsv", sep="\t")["name"][0] == "'=1+1"
    kinds = pd.read_csv("b.csv", keep_default_na=False)["'-kind"]
    assert (kinds[0], kinds[17]) == ("'+a", "")


def test_the_json_has_the_associations_and_the_modularity(show):
    printed = json.loads(show("--row-data traits.csv --modules q.csv --json").stdout)
    assert printed["associations"][0]["by_group"]["R1"] == {"b": 6}
    assert printed["modularity"] == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--memberships m.graphml", "--graph"),
        ("--block-matrix m.xlsx", "promises a workbook"),
        ("--markers m.csv.gz", "promises a compressed file"),
        ("--report m.pdf", "promises a picture"),
        ("--save m.csv", "promises CSV"),
        ("--graph m.csv", ".graphml"),
        ("--associations m.csv", "--row-data"),
        ("--row-label kind", "--row-data"),
        ("--row-data traits.csv --markers traits.csv", "overwrite"),
    ],
)
def test_wrong_flags_are_refused_before_anything_is_written(show, flags, message, tmp_path):
    printed = show(flags)
    assert printed.exit_code != 0 and message in printed.output
    assert sorted(path.name for path in tmp_path.iterdir()) == ["fit.bisbm", "traits.csv"]


def test_the_labels_go_back_into_an_anndata_by_position():
    anndata = pytest.importorskip("anndata", reason="anndata is not installed")
    counts = np.insert(3 * MATRIX, [2, 2], 0, axis=0)[::-1]  # empty cells keep their places
    adata = anndata.AnnData(counts, obs=pd.DataFrame(index=[f"cell {at}" for at in range(14)]))
    found = fit(adata, likelihood="counts", seed=1, effort="fast")
    adata.obs["group"] = pd.Categorical([f"R{block}" for block in found.row_labels])
    assert list(found.network.row_names) == list(adata.obs_names)
    assert found.associations(row_data=adata.obs).effect_size[0] == pytest.approx(1)


def test_python_refuses_such_a_suffix_too(tmp_path):
    with pytest.raises(ValueError, match="promises a graph"):
        fit_of().write_memberships(tmp_path / "m.graphml")


def test_data_that_match_no_node_are_refused_before_the_fit(show, monkeypatch):
    pd.DataFrame(MATRIX, columns=list("uvwxyz")).add_prefix("p").rename("site {}".format).to_csv(
        "web.csv"
    )
    monkeypatch.delattr("bisbm_gt.cli.fit._fit")
    printed = CliRunner().invoke(cli, "fit web.csv --row-data traits.csv", catch_exceptions=False)
    assert printed.exit_code == 1 and "name none" in printed.output
