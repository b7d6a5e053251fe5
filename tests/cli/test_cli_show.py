import json

import pandas as pd
import pytest
from click.testing import CliRunner
from sample_fits import flat_fit, nested_fit
from sample_views import three_types

from bisbm_gt import load_fit, plots
from bisbm_gt.cli import cli, show
from bisbm_gt.plots import _canvas


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, fit in {"flat": flat_fit(), "nested": nested_fit(), "three": three_types()}.items():
        fit.save(name)
    return lambda line: CliRunner().invoke(cli, f"show {line}", catch_exceptions=False)


def test_a_saved_fit_is_printed_at_any_resolution(run):
    assert run("flat").stdout == flat_fit().summary() + "\n"
    assert run("nested --level 1 --members 1").stdout == nested_fit().summary(1, level=1) + "\n"
    assert run("flat --groups 2,auto").stdout == flat_fit().summary(n_groups=(2, None)) + "\n"
    assert run("three --groups 1").stdout == three_types().summary(n_groups=1) + "\n"


def test_the_files_hold_the_groups_that_are_shown(run):
    level = nested_fit().levels[1]
    shown = run("nested --level 1 --json --memberships m.csv --block-matrix b.csv --save coarse")
    assert json.loads(shown.stdout)["row_labels"] == level.row_labels.tolist()
    assert pd.read_csv("m.csv")["block"].tolist() == [*level.row_labels, *level.col_labels]
    table = pd.read_csv("b.csv", index_col=0)
    assert table.pop("group").to_dict() == {"R0": "L1R0", "R1": "L1R1"}
    assert list(table) == ["C0", "C1"] and (table.to_numpy() == level.block_matrix).all()
    assert "C0 is the group L1C0" in shown.stderr
    run("nested --level 0 --block-matrix b.csv")
    assert "group" not in pd.read_csv("b.csv")
    assert load_fit("coarse").n_blocks == (2, 2)
    run("three --groups 2,1,1 --save coarse")
    assert load_fit("coarse").n_blocks == {"plant": 2, "ant": 1, "bird": 1}


def test_every_plot_can_be_asked_for():
    assert {f"plot_{name.replace('-', '_')}" for name in show.PICTURES} == set(plots.__all__)


@pytest.mark.parametrize(
    ("line", "drawn"),
    [
        ("nested --level 1 --picture web", "Jasmin étoilé"),
        ("nested --picture flow --against flat --side column --level 1", "2 groups, level 1"),
        ("three --relation plant,bird", "jay"),
    ],
)
def test_pictures_take_their_flags(run, tmp_path, monkeypatch, line, drawn):
    monkeypatch.setattr(_canvas, "DPI", 30)
    assert run(f"{line} --plot p.svg").exit_code == 0
    assert drawn in (tmp_path / "p.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("flat --level 1", "only level 0"),
        ("nested --level 1 --groups 2", "not both"),
        ("flat --groups 0", "give one count"),
        ("flat --groups 1,2,3", "one for each of row, column"),
        ("flat --picture web", "Add --plot"),
        ("flat --picture flow --plot p.png", "Add --against"),
        ("flat --side row --plot p.png", "goes with --picture probabilities or flow"),
        ("flat --picture probabilities --side ant --plot p.png", "no side 'ant'"),
        ("flat --groups 2 --uncertainty --memberships m.csv", "own blocks"),
        ("flat --report flat", "would overwrite the input"),
        ("absent", "No such file"),
    ],
)
def test_a_wrong_request_is_refused_before_anything_is_written(run, tmp_path, line, said):
    result = run(line)
    assert result.exit_code != 0
    assert said in result.stderr
    assert result.stdout == ""
    assert len(list(tmp_path.iterdir())) == 3
