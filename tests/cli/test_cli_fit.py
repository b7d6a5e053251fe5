import base64
import gzip
import json
import os
import re
import runpy
import signal
import subprocess
import sys
import warnings
from pathlib import Path

import pandas as pd
import pytest
import scipy.io
from click.testing import CliRunner
from sample_fits import flat_fit

import bisbm_gt
from bisbm_gt.cli import COMMANDS, cli
from bisbm_gt.cli import fit as fit_command

ROOT = Path(__file__).resolve().parents[2]
EXAMPLE = str(ROOT / "examples" / "pollinators.csv")


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *args, **extra: CliRunner().invoke(cli, args, catch_exceptions=False, **extra)


def test_help_lists_every_command(run):
    listed = run("--help").stdout.split("Commands:")[1]
    assert all(f"\n  {name} " in listed for name in COMMANDS)


def test_version_works_in_a_checkout_too(run):
    assert run("--version").stdout.startswith("bisbm-gt ")


def test_the_example_gives_its_planted_groups(run):
    result = run("fit", EXAMPLE, "--seed", "1", "--memberships", "m.csv", "--members", "10")
    planted = runpy.run_path(ROOT / "examples" / "make_data.py")
    groups = {frozenset(names.split(", ")) for names in planted["POLLINATORS"] + planted["PLANTS"]}
    assert set(pd.read_csv("m.csv").groupby(["side", "block"])["name"].agg(frozenset)) == groups
    assert all(name in result.stdout for group in groups for name in group)
    assert "891 edges" in result.stderr


def test_json_holds_what_fit_gives(run):
    flags = "--seed 3 --json --n-blocks auto,3 --no-deg-corr --prior general --q-table legacy"
    printed = json.loads(run("fit", EXAMPLE, *flags.split()).stdout)
    model = {"deg_corr": False, "prior": "general", "q_table": "legacy"}
    fit = bisbm_gt.fit(EXAMPLE, seed=3, n_blocks=(None, 3), **model)
    assert (printed["shape"], printed["edges"], printed["n_blocks"][1]) == ([30, 31], 891, 3)
    assert printed["description_length"] == fit.description_length
    assert printed["row_labels"] == fit.row_labels.tolist()
    assert printed["col_names"] == list(fit.network.col_names)
    assert model.items() <= printed["options"].items()


def test_a_nested_fit_writes_every_output(run):
    flags = "--save f.bisbm --memberships m.csv --block-matrix b.csv --plot p.pdf --report r.html"
    result = run("fit", EXAMPLE, "--nested", "--seed", "1", "--json", *flags.split())
    levels, fit = json.loads(result.stdout)["levels"], bisbm_gt.load_fit("f.bisbm")
    assert isinstance(fit, bisbm_gt.NestedFit)
    assert [tuple(level["n_blocks"]) for level in levels] == [one.n_blocks for one in fit.levels]
    assert pd.read_csv("m.csv").shape == (61, 3 + len(levels))
    assert pd.read_csv("b.csv", index_col=0).to_numpy().sum() == 891
    assert Path("p.pdf").read_bytes().startswith(b"%PDF")
    packed = re.search('<script id="data".*?>(.*?)<', Path("r.html").read_text("utf-8"))[1]
    assert b"honey bee" in gzip.decompress(base64.b64decode(packed))


def test_no_groups_on_standard_input(run):
    result = run("fit", "-", input="ann,tea\nann,jam\nbob,tea\nbob,jam\n")
    assert "The data support no groups" in result.stdout


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--save missing/f", "no folder"),
        ("--report .", "is a folder"),
        ("--plot p.xyz", "picture format"),
        ("--memberships -", "needs a file name"),
        ("--memberships ./net.csv", "overwrite the input"),
        ("--memberships a --block-matrix ./a", "overwrite --memberships"),
        ("--nested --prior general", "--prior does not apply"),
        ("--json --members 3", "--members does not apply"),
        ("--n-blocks 4", "two counts"),
        ("--max-time 0", "--max-time"),
    ],
)
def test_bad_flags_are_refused_before_the_file_is_read(run, flags, cause):
    Path("net.csv").write_text("not a network")
    result = run("fit", "net.csv", *flags.split())
    assert result.exit_code != 0
    assert cause in result.stderr
    assert (result.stdout, os.listdir()) == ("", ["net.csv"])


def test_errors_and_warnings_are_plain_lines(run, monkeypatch):
    def fails(*args):
        warnings.warn("odd\nname \x1b[2J", stacklevel=1)
        raise FileNotFoundError(2, "No such file", "net.csv")

    monkeypatch.setattr(fit_command, "load_input", fails)
    result = run("fit", "net.csv")
    assert result.exit_code == 1
    assert result.stderr == "Warning: odd name \\x1b[2J\nError: net.csv: No such file.\n"


def test_one_failed_output_does_not_cost_the_others(run, monkeypatch):
    def loses_the_folder(*args, **kwargs):
        os.rmdir("gone")
        return flat_fit()

    os.mkdir("gone")
    monkeypatch.setattr(fit_command, "fit", loses_the_folder)
    result = run("fit", EXAMPLE, "--save", "gone/f", "--memberships", "m.csv")
    assert (result.exit_code, os.listdir()) == (1, ["m.csv"])
    assert "--save was not written" in result.stderr
    assert "wasp" in result.stdout


def test_a_closed_pipe_does_not_cost_the_files(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "bisbm_gt", "fit", EXAMPLE, "--save", tmp_path / "fit"]
    said = subprocess.run(command, cwd=ROOT, stdout=writer, stderr=subprocess.PIPE).stderr
    os.close(writer)
    assert bisbm_gt.load_fit(tmp_path / "fit").network.n_edges == 891
    assert b"Error" not in said


def test_max_time_marks_the_fit(run):
    result = run("fit", EXAMPLE, "--runs", "1000", "--max-time", "0.05", "--json")
    assert (result.exit_code, json.loads(result.stdout)["interrupted"]) == (0, True)


def test_ctrl_c_still_writes_the_best_fit(tmp_path):
    network, _ = bisbm_gt.planted_partition((300, 300), (3, 3), seed=1)
    scipy.io.mmwrite(tmp_path / "net.mtx", network.matrix)
    flags = [tmp_path / "net.mtx", "--runs", "100000", "--progress", "--save", tmp_path / "fit"]
    with subprocess.Popen(
        [sys.executable, "-m", "bisbm_gt", "fit", *flags],
        cwd=ROOT,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        next(line for line in process.stderr if "nats" in line)
        process.send_signal(signal.SIGINT)
        printed = process.communicate()[0]
    fit = bisbm_gt.load_fit(tmp_path / "fit")
    assert (process.returncode, fit.interrupted) == (130, True)
    assert printed == fit.summary() + "\n"
    assert "interrupted" in printed
