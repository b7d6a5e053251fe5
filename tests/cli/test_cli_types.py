"""`bisbm fit` with several node types, pins, likelihoods and uncertainty."""

import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import bisbm_gt
from bisbm_gt.cli import cli

BLOCKS = {"plant": 4, "ant": 2, "bird": 2}
FILES = "plant-ant.csv plant-bird.csv"


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs `bisbm fit` beside two matrices and a long table of the same edges."""
    monkeypatch.chdir(tmp_path)
    edges = []
    for kind, partners in {"ant": [0, 0, 1, 1], "bird": [0, 1, 0, 1]}.items():
        matrix = np.kron(np.eye(2, dtype=int)[partners], np.ones((8, 6), int))
        names = [f"p{at}" for at in range(32)], [f"{kind}{at}" for at in range(12)]
        frame = pd.DataFrame(matrix, *names)
        frame.sample(frac=1, random_state=len(kind)).to_csv(f"plant-{kind}.csv")
        edges += [(*pair, kind) for pair, count in frame.stack().items() if count]
    pd.DataFrame(edges, columns=["plant", "animal", "guild"]).to_csv("long.csv", index=False)

    def invoke(flags, **extra):
        arguments = ["fit", *flags.split(), "--seed", "1", "--jobs", "1"]
        return CliRunner().invoke(cli, arguments, catch_exceptions=False, **extra)

    return invoke


def test_files_and_a_long_table_give_one_fit(run):
    edges = pd.read_csv("long.csv").assign(kind="plant")
    flipped = edges[::2].set_axis(["animal", "plant", "kind", "guild"], axis=1)
    pd.concat([edges[1::2], flipped]).set_axis(
        ["source", "target", "target_type", "source_type"], axis=1
    ).to_csv("mixed.csv", index=False)
    inputs = [FILES, "long.csv --types guild", "mixed.csv --types source_type,target_type"]
    fits = [json.loads(run(f"{flags} --json").stdout) for flags in inputs]
    assert all(fit["n_blocks"] == BLOCKS for fit in fits)
    assert np.ptp([fit["description_length"] for fit in fits]) < 1e-9


def test_every_output_calls_the_types_by_name(run):
    flags = "--save f --memberships m.csv --block-matrix b.csv --plot p.svg --report r.html"
    result = run(f"{FILES} --sides tree,ant --sides tree,jay --nested {flags}")
    assert result.exit_code == 0
    assert bisbm_gt.load_fit("f").n_blocks == {"tree": 4, "ant": 2, "jay": 2}
    for text in [result.stdout, *(Path(name).read_text("utf-8") for name in flags.split()[3::2])]:
        assert "tree" in text
        assert "jay" in text


def test_sides_names_one_file_too(run):
    run("plant-ant.csv --sides plant,ant --n-blocks ant=3 --memberships m.csv")
    assert pd.read_csv("m.csv").groupby("side").block.nunique()["ant"] == 3


def test_each_file_takes_its_likelihood_and_counts(run):
    flags = "--likelihood counts --likelihood categorical --n-blocks plant=3,bird=auto --json"
    printed = json.loads(run(f"{FILES} {flags}").stdout)
    assert [one["likelihood"] for one in printed["relations"]] == ["counts", "categorical"]
    assert printed["n_blocks"]["plant"] == 3


def test_likelihood_auto_finds_nothing_in_lumpy_noise(run):
    np.savetxt("noise.txt", np.random.default_rng(0).negative_binomial(0.2, 0.05, (30, 30)), "%d")
    bare = "noise.txt --format matrix --no-header --no-row-names"
    assert "--likelihood auto" in run(f"{bare} --effort fast").stderr
    printed = json.loads(run(f"{bare} --likelihood auto --json").stdout)
    assert printed["n_blocks"] == [1, 1]
    assert printed["options"]["likelihood"] == next(iter(printed["compared"]))


@pytest.mark.parametrize("files", ["plant-ant.csv", FILES])
def test_pins_come_from_a_file(run, files):
    Path("pins.csv").write_text("name,group\np0,herb\np31,herb\np1,tree\n")
    run(f"{files} --pinned pins.csv --memberships m.csv")
    block = pd.read_csv("m.csv", index_col="name").block
    assert block["p31"] == block["p0"] != block["p1"]


@pytest.mark.parametrize("files", ["plant-ant.csv", FILES])
def test_uncertainty_reaches_the_memberships_and_the_json(run, files):
    printed = json.loads(run(f"{files} --uncertainty --json --memberships m.csv").stdout)
    chances = np.concatenate(list(printed["uncertainty"]["probability"].values()))
    assert pd.read_csv("m.csv").probability.tolist() == pytest.approx(chances, abs=1e-4)
    assert chances.min() > 0.9


def test_an_interrupted_sampling_keeps_the_fit(run, monkeypatch):
    def interrupted(*args, **kwargs):
        raise KeyboardInterrupt

    monkeypatch.setattr(bisbm_gt.Fit, "sample", interrupted)
    result = run("plant-ant.csv --uncertainty --save f")
    assert (result.exit_code, bisbm_gt.load_fit("f").n_blocks) == (130, (2, 2))
    assert "--uncertainty is left out" in result.stderr


def test_an_edge_within_a_type_is_named(run):
    table = Path("long.csv").read_text() + "p3,p4,plant\n"
    said = run("- --types guild", input=table).stderr
    assert "edges within a type, such as the one between 'p3' and 'p4'" in said


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (f"{FILES} --sides a,b", "1 time for 2 files"),
        (f"{FILES} --sides a,b --sides a,b", "two files the types a,b"),
        (f"{FILES} --sides a,a --sides a,b", "two different types"),
        (f"{FILES} --sides a,b --sides c,a", "no name in common"),
        (f"{FILES} --search paper", "--search does not apply"),
        (f"{FILES} --n-blocks bee=2", "no node type"),
        (f"{FILES} --n-blocks ant=2,3", "name types"),
        (f"{FILES} --save plant-bird.csv", "overwrite the input"),
        ("plant-ant.csv --pinned long.csv --save long.csv", "overwrite the input"),
        ("plant-ant.csv --pinned long.csv", "in two groups"),
        ("plant-ant.csv --likelihood auto --likelihood counts", "2 times for 1 relation"),
        ("long.csv --types guild --sides a,b", "Leave --sides out"),
        ("- --pinned -", "only once"),
    ],
)
def test_bad_flags_are_refused(run, flags, cause):
    result = run(flags)
    assert result.exit_code != 0
    assert cause in result.stderr
    assert (result.stdout, len(os.listdir())) == ("", 3)
