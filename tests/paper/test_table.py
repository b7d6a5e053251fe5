import csv
import io
import json
import shutil

import pytest
import scipy.io
import scipy.sparse
from click.testing import CliRunner

from bisbm_gt.cli import cli
from bisbm_gt.compare import compare_models
from bisbm_gt.compare.trials import Trial, make_plan, own_version
from bisbm_gt.model.generators import bicliques
from bisbm_gt.model.network import BipartiteNetwork
from bisbm_gt.paper.datasets.download import sources
from bisbm_gt.paper.datasets.published import published_figures
from bisbm_gt.paper.table.formats import formatted
from bisbm_gt.paper.table.rows import Row, Score

OURS = ["--models", "biSBM,nested", "--effort", "fast"]


def write_cliques(path, count):
    with open(path, "wb") as file:
        scipy.io.mmwrite(file, bicliques(count, size=(5, 6))[0].matrix)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "networks").mkdir()
    write_cliques(tmp_path / "networks/two.mtx", 2)
    write_cliques(tmp_path / "networks/three.mtx", 3)
    (tmp_path / "networks/README.md").write_text("Two small networks.")
    return tmp_path / "networks"


@pytest.fixture
def table(folder, tmp_path):
    def run(*flags, models=OURS):
        store = ["--store", str(tmp_path / "store"), "--jobs", "1"]
        return CliRunner().invoke(cli, ["table", str(folder), *store, *models, *map(str, flags)])

    return run


@pytest.fixture
def trials(monkeypatch):
    """The runs that were computed. Set `fault` to have one raise."""

    class Log(list):
        fault = staticmethod(lambda trial: None)

    log, run = Log(), Trial.__call__

    def logged(trial):
        log.fault(trial)
        log.append(trial)
        return run(trial)

    monkeypatch.setattr(Trial, "__call__", logged)
    return log


def records(result):
    return {row["dataset"]: row for row in csv.DictReader(io.StringIO(result.stdout))}


def test_rows_hold_the_comparisons_figures_smallest_network_first(table, folder):
    rows = records(table("--format", "csv", "--runs", 2))
    assert list(rows) == ["two", "three"]
    comparison = compare_models(
        folder / "three.mtx", models=["biSBM", "nested"], effort="fast", seed=0, n_init=2
    )
    row = rows["three"]
    for name, fit in comparison.fits.items():
        assert float(row[f"{name}_per_edge"]) == pytest.approx(fit.description_length / 90)
        assert (row[f"{name}_row_blocks"], row[f"{name}_col_blocks"]) == ("3", "3")
    assert float(row["mean_degree"]) == pytest.approx(180 / 33)
    assert (row["winner"], row["stars"], row["nested_depth"]) == ("biSBM", "*", "3.0")
    assert row["published_winner"] == ""


def test_a_published_network_gets_the_papers_row(gt, table, folder, shared_data):
    shutil.copy(shared_data / "table1/southern-women.mtx.gz", folder / "Southern_Women.mtx.gz")
    result = table("--only", "southern-women", models=[])
    ours, theirs = (
        [cell.strip() for cell in line.split("|")[1:-1]] for line in result.stdout.splitlines()[2:4]
    )
    assert ours[:10] == [r"Southern\_Women", "18", "14", "5.56", *["(1, 1)"] * 4, "2.00", "2.00"]
    assert ours[10] in (r"**2.154** \*", r"**2.159** \*")  # by the table of q
    assert theirs == [
        *("*published*", "", "", "", "(1, 1)", "(1, 1)", "(1, 1)", ""),
        *("2.00", "", r"**2.15** \*", "2.26", ""),
    ]
    assert f"graph-tool {gt.__version__.split()[0]}" in result.stdout


@pytest.mark.parametrize("form", ["markdown", "csv", "latex"])
def test_every_format_records_how_it_was_made(table, folder, shared_data, form):
    shutil.copy(shared_data / "table1/southern-women.mtx.gz", folder)
    flags = "--only", "southern-women", "--no-deg-corr", "--q-table=legacy", "--input-format=mtx"
    result = table(f"--format={form}", *flags)
    assert all(word in result.stdout for word in (own_version(), "legacy", "fast", "format='mtx'"))
    if form == "csv":
        row = records(result)["southern-women"]
        assert (row["deg_corr"], row["published_biSBM_per_edge"]) == ("False", "")
    else:
        assert "no degree correction" in result.stdout
        assert "published" not in result.stdout
        assert "%" not in result.stdout  # LaTeX would not print a comment


def test_degree_correction_is_compared_from_the_same_stored_runs(table, trials):
    alone = [
        records(table("--format=csv", flag))["two"] for flag in ("--deg-corr", "--no-deg-corr")
    ]
    trials.clear()
    both = records(table("--format=csv", "--compare-deg-corr"))["two"]
    assert [both["nested_nats"], both["nested-ndc_nats"]] == [row["nested_nats"] for row in alone]
    assert not trials


@pytest.mark.parametrize("form", ["markdown", "csv", "latex"])
def test_a_lead_within_the_range_is_undecided_and_names_hold_no_escape_codes(form):
    row = Row("red\x1b[31m", bicliques(2)[0], None)
    for model, lengths in {"biSBM": (100, 101, 130), "nested": (120, 122, 123)}.items():
        row.scores[model] = [Score(nats, run, (2, 2), 1) for run, nats in enumerate(lengths)]
    text = formatted([row], make_plan(["biSBM", "nested"], n_init=3), form, {"sheet": "\x1b"})
    assert "\x1b" not in text
    if form == "csv":
        (record,) = csv.DictReader(io.StringIO(text))
        figures = [record[key] for key in ("biSBM_median", "biSBM_range", "lead", "verdict")]
        assert figures == ["101", "30", "20", "undecided"]
    else:
        line = next(line for line in text.splitlines() if "101.0 (30.0)" in line)
        assert "20.0" in line and "undecided" in line
        assert "**" not in text and "textbf" not in text


def test_a_namesake_gets_no_published_figures(table, folder):
    write_cliques(folder / "malaria.mtx", 2)
    result = table("--only", "malaria")
    assert "published" not in result.stdout
    assert "its figures are left out" in result.stderr


def test_the_published_figures_and_sources_are_the_papers(shared_data):
    reference = json.loads((shared_data / "table1.json").read_text())
    assert list(published_figures()) == [entry["name"] for entry in reference]
    for entry, ours in zip(reference, published_figures().values(), strict=True):
        paper = entry["paper"]
        assert (*ours.shape, ours.depth) == (paper["n1"], paper["n2"], paper["levels"])
        assert (ours.edges, ours.mean_degree) == (entry.get("edges"), paper["mean_degree"])
        assert all(list(pair) == paper[model.lower()] for model, pair in ours.blocks.items())
        assert list(ours.per_edge.values()) == [paper[f"{m}sbm_dl_per_edge"] for m in ("bi", "h")]
        assert ours.winner.lower() == paper["favoured"]
        assert len(ours.stars) == paper["confidence_stars"]
    pins = {entry["name"]: entry["original"] for entry in reference if "original" in entry}
    assert {name: (source.url, source.sha256) for name, source in sources().items()} == {
        name: (pin["url"], pin["sha256"]) for name, pin in pins.items()
    }


@pytest.mark.parametrize(
    "name, edges, matches",
    [
        ("southern-women", 89, True),
        ("southern-women", 90, False),
        ("musculoskeletal", 952, True),
        ("musculoskeletal", 960, False),
    ],
)
def test_the_edge_count_must_match_too(name, edges, matches):
    figures = published_figures()[name]
    matrix = scipy.sparse.coo_array(([edges], ([0], [0])), shape=figures.shape)
    assert figures.describes(BipartiteNetwork(matrix)) == matches


def test_an_interrupted_table_resumes(table, trials, tmp_path):
    def interrupt_the_fourth(trial):
        if len(trials) == 3:
            raise KeyboardInterrupt

    trials.fault = interrupt_the_fourth
    stopped = table("--runs", 2)
    assert (stopped.exit_code, stopped.stdout) == (130, "")
    assert "the same command resumes" in stopped.stderr
    trials.fault = lambda trial: None
    resumed = table("--runs", 2, "--progress")
    assert len(trials) == 8
    assert "8/8 runs" in resumed.stderr
    assert resumed.stdout == table("--runs", 2, "--store", tmp_path / "fresh").stdout


def test_only_the_runs_that_changed_are_made_again(table, trials, folder):
    def computed(*flags):
        trials.clear()
        assert table(*flags).exit_code == 0
        return len(trials)

    assert [computed(), computed(), computed("--runs", 2)] == [4, 0, 4]
    for flags in (["--seed", 1], ["--no-deg-corr"], ["--q-table", "legacy"], ["--effort=default"]):
        assert computed("--only", "two", *flags) == 2
    (folder / "two.mtx").rename(folder / "renamed.mtx")
    assert computed() == 0
    write_cliques(folder / "three.mtx", 4)
    assert computed() == 2


def test_each_likelihood_has_its_own_stored_fits(table, tmp_path):
    assert "geometric likelihood" in table("--likelihood", "geometric").stdout
    stored = len(list(tmp_path.glob("store/*/*-geometric-*.bisbm")))
    assert table().exit_code == 0
    assert len(list(tmp_path.glob("store/*/*.bisbm"))) == 2 * stored > 0


def test_a_damaged_stored_fit_is_made_again(table, trials, tmp_path):
    first = table()
    next((tmp_path / "store").glob("*/*")).write_bytes(b"PK")
    second = table()
    assert (second.stdout, len(trials)) == (first.stdout, 5)
    assert "made again" in second.stderr


def test_failed_networks_are_reported_and_the_others_kept(table, trials, folder):
    def fail_on_three(trial):
        if trial.network.n_edges == 90:
            raise MemoryError

    trials.fault = fail_on_three
    (folder / "empty.csv").write_text("")
    result = table("--format", "csv")
    assert (result.exit_code, list(records(result))) == (1, ["two"])
    assert "Failed: three: MemoryError" in result.stderr
    assert "2 of 3 failed: empty, three." in result.stderr


def test_only_and_max_edges_select(table):
    assert list(records(table("--format=csv", "--only", "three"))) == ["three"]
    assert list(records(table("--format=csv", "--max-edges", 60))) == ["two"]
    assert "Raise --max-edges" in table("--max-edges", 59).stderr
    assert "not among three, two" in table("--only", "two,four").stderr


def test_files_of_one_stem_both_get_a_row(table, folder):
    (folder / "two.csv").write_text("bee,flower\na,x\nb,y\nb,x\n")
    assert set(records(table("--format=csv"))) == {"two.csv", "two.mtx", "three"}


def test_the_table_does_not_depend_on_jobs(table, tmp_path):
    parallel = table("--runs", 2, "--jobs", 2, "--store", tmp_path / "other", "--format=csv")
    assert parallel.stdout == table("--runs", 2, "--format=csv").stdout != ""


@pytest.mark.parametrize(
    "suffix, cell", [("md", r"| =a\_b\&c%"), ("csv", "'=a_b&c%,"), ("tex", r"=a\_b\&c\%")]
)
def test_the_suffix_picks_the_format_and_names_stay_text(table, folder, tmp_path, suffix, cell):
    (folder / "two.mtx").rename(folder / "=a_b&c%.mtx")
    result = table("--output", tmp_path / f"table.{suffix}")
    assert (result.exit_code, result.stdout) == (0, "")
    assert cell in (tmp_path / f"table.{suffix}").read_text()


def test_the_output_is_checked_before_any_fit(table, trials, folder, tmp_path):
    assert "among the networks" in table("--output", folder / "two.mtx").stderr
    assert "no folder" in table("--output", tmp_path / "missing/table.md").stderr
    assert not trials


@pytest.mark.parametrize(
    "arguments, words",
    [
        ([], "either a folder"),
        ([".", "--download"], "either a folder"),
        ([".", "--mirror", "http://127.0.0.1:1"], "only with --download"),
    ],
)
def test_the_source_of_the_networks_must_be_clear(arguments, words):
    result = CliRunner().invoke(cli, ["table", *arguments])
    assert result.exit_code == 2
    assert words in result.stderr
