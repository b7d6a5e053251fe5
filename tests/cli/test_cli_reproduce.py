import sys
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner
from matplotlib.image import imread

from bisbm_gt.cli import cli
from bisbm_gt.fitting import description_length
from bisbm_gt.model.generators import bicliques
from bisbm_gt.model.partition import trivial_partition
from bisbm_gt.paper.experiments import priors, resolution

NETWORK, PLANTED = bicliques(2, (6, 7))


@pytest.fixture(autouse=True)
def beside_a_network(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    CliRunner().invoke(cli, "generate bicliques net.mtx --cliques 2 --size 6,7")


@pytest.fixture
def without_graph_tool(monkeypatch):
    monkeypatch.setitem(sys.modules, "graph_tool", None)


def run(arguments):
    name, *flags = arguments.split()
    in_this_process = [] if name == "priors" else ["--jobs", "1"]
    return CliRunner().invoke(cli, ["reproduce", name, *in_this_process, *flags])


def reproduce(name, arguments):
    result = run(f"{name} {arguments} --out new/folder")
    assert result.exit_code == 0, result.output
    assert imread(f"new/folder/{name}.png").std() > 0.05
    return pd.read_csv(f"new/folder/{name}.csv"), result


def test_landscape():
    table, result = reproduce("landscape", "net.mtx --points 3 --seed 1")
    scan, fitted = (
        table[table.kind == kind].set_index(["B1", "B2"]) for kind in ("scan", "fitted")
    )
    assert list(scan.index) == [(row, col) for row in (2, 4, 6) for col in (2, 4, 6)]
    for lengths in (scan.description_length, fitted.description_length):
        assert lengths.idxmin() == (2, 2)
        assert lengths.min() == pytest.approx(description_length(NETWORK, *PLANTED))
    trivial = description_length(NETWORK, *trivial_partition(NETWORK.shape))
    assert fitted.description_length.to_dict()[1, 1] == pytest.approx(trivial)
    assert scan.description_length.to_dict()[6, 6] > trivial + 1
    assert "at (2, 2), 9 fits" in result.stdout


def test_recovery_without_graph_tool(without_graph_tool):
    table, result = reproduce("recovery", "--nodes 57 --points 2 --runs 1 --seed 1")
    assert "Left out: graph-tool SBM, graph-tool hSBM" in result.stderr
    assert table.method.tolist() == ["biSBM 2D", "SBM 2D", "biSBM"] * 4
    hard = table[table.test == "hard"].groupby("epsilon").nmi
    assert hard.min().iloc[0] > 0.3 > hard.max().iloc[-1]


def test_resolution():
    table, result = reproduce("resolution", "--cliques 30 --points 2 --seed 1")
    found = table[(table.kind == "fit") & (table.cliques == 30)].set_index("method").B1
    assert found["SBM"] < found["biSBM"] == found["hSBM"] == 30
    assert table[table.kind == "transition"].cliques.tolist()[:2] == [19, 75]
    assert [line.split()[-1] for line in result.stdout.splitlines()[-3:]] == ["1", "30", "30"]


def test_priors_and_an_explicit_size_beside_full():
    table, _ = reproduce("priors", "--points 4 --full")
    pd.testing.assert_frame_equal(table, pd.DataFrame(priors.costs(4)))


def test_posterior_puts_graph_tool_on_the_same_scale(gt):
    table, _ = reproduce("posterior", "net.mtx --runs 2 --seed 1")
    assert len(table) == 10 and table.seed.nunique() == 2 and table.q_table.nunique() == 1
    best, q_table = table.groupby("method").description_length.min(), table.q_table[0]
    for method, prior in (
        ("biSBM", "bipartite"),
        ("SBM", "general"),
        ("graph-tool SBM", "general"),
    ):
        expected = description_length(NETWORK, *PLANTED, prior=prior, q_table=q_table)
        assert best[method] == pytest.approx(expected)
    assert best["graph-tool hSBM"] == pytest.approx(best["hSBM"])


def test_hybrid_keeps_the_flat_fit_of_the_generated_network(without_graph_tool):
    table, result = reproduce("hybrid", "--runs 2 --seed 1 --effort fast")
    assert "Left out: graph-tool hSBM" in result.stderr
    flat, hybrid = (table[table.method == name].set_index("run") for name in ("biSBM", "h-biSBM"))
    pd.testing.assert_frame_equal(flat[["B1", "B2"]], hybrid[["B1", "B2"]])
    assert (hybrid.levels > 1).all() and len(hybrid) == 2


def test_a_file_name_stays_text_in_the_title(without_graph_tool):
    Path("net.mtx").rename(r"$\nothing$.mtx")
    assert run(r"hybrid $\nothing$.mtx --runs 1 --search paper --picture svg").exit_code == 0
    assert r"$\nothing$.mtx" in Path("hybrid.svg").read_text("utf-8")


def test_an_interrupted_run_keeps_its_rows_and_the_earlier_results(monkeypatch):
    def until_ten(cliques, size):
        if cliques == 10:
            raise KeyboardInterrupt
        return bicliques(cliques, size)

    monkeypatch.setattr(resolution, "bicliques", until_ten)
    Path("resolution.csv").write_text("earlier")
    assert run("resolution --cliques 10 --points 2").exit_code == 130
    assert pd.read_csv("resolution.partial.csv").cliques.tolist() == [1, 1, 1]
    assert Path("resolution.csv").read_text() == "earlier"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("posterior posterior.csv", "would overwrite posterior.csv"),
        ("hybrid absent.csv", "absent.csv"),
        ("hybrid --binary", "need a FILE"),
        ("priors --out net.mtx", "is a file"),
        ("priors net.mtx", "extra argument"),
        ("recovery --nodes 5", "--nodes"),
        ("resolution --runs 0", "--runs"),
        ("landscape net.mtx --effort fast", "effort"),
    ],
)
def test_bad_input_is_named_and_writes_nothing(arguments, message, tmp_path):
    (tmp_path / "posterior.csv").write_text("a,x\nb,y\n")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    result = run(arguments)
    assert result.exit_code in (1, 2) and message in result.stderr
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
