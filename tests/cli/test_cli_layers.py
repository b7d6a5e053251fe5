"""`bisbm fit --layers`, with a column or with one file for each layer."""

import json

import pytest
from click.testing import CliRunner

from bisbm_gt import load_fit
from bisbm_gt.cli import cli

YEARS = (2019, 2020)


def edges(year):
    return [f"bee{i},herb{j}" for i in range(12) for j in range(12) if (i + j + year) % 2]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for year in YEARS:
        (tmp_path / f"{year}.csv").write_text("\n".join(["insect,plant", *edges(year)]))
    lines = [f"{edge},{year}" for year in YEARS for edge in edges(year)]
    (tmp_path / "long.csv").write_text("\n".join(["insect,plant,year", *lines]))


def run(line):
    return CliRunner().invoke(cli, line.split())


@pytest.mark.parametrize(
    "given",
    ["long.csv --layers year", "2019.csv 2020.csv --layers", "--layers 2019.csv 2020.csv"],
)
def test_a_column_and_separate_files_give_the_same_layers(given):
    done = run(f"fit {given} --seed 1 --json --save fit.bisbm")
    assert done.exit_code == 0, done.output
    printed = json.loads(done.stdout)
    assert printed["n_blocks"] == [2, 2] and printed["side_names"] == ["insect", "plant"]
    assert list(map(str, printed["layers"]["names"])) == ["2019", "2020"]
    assert printed["layers"]["differ"]
    assert load_fit("fit.bisbm").compare_layers().differ
    assert "2 layers differ" in run("show fit.bisbm").stdout


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit long.csv --layers", "needs a column"),
        ("fit 2019.csv 2020.csv --layers year", "give --layers alone"),
        ("fit long.csv --layers year --uncertainty", "--uncertainty does not apply with --layers"),
        ("fit long.csv --layers year --sides a,b", "--sides does not go with --layers"),
        ("compare long.csv --layers year", "does not work with layers"),
        ("table . --layers year", "does not work with layers"),
    ],
)
def test_what_does_not_go_with_layers_is_refused(line, message):
    done = run(line)
    assert done.exit_code != 0 and message in f"{done.output}{done.exception}"


def test_the_first_layer_cannot_be_overwritten():
    assert "overwrite" in run("fit --layers 2019.csv 2020.csv --memberships 2019.csv").output
