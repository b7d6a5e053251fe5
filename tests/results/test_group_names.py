"""One name for each group, the same wherever the group is shown."""

import json
import re
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from sample_fits import fit_of
from sample_views import RECORD, many_blocks, three_types

from bisbm_gt.cli import cli
from bisbm_gt.model.flat import Model
from bisbm_gt.model.network import BipartiteNetwork
from bisbm_gt.model.partition import as_partition
from bisbm_gt.results.fit import Fit
from bisbm_gt.results.groups import group_names

RESOLUTIONS = [{}, {"level": 0}, {"n_groups": 2}, {"n_groups": 5}, {"n_groups": 500}]


def listed_sizes(text):
    return {name: int(n) for name, n in re.findall(r"^(.+?): (\d+) nodes?\b", text, re.MULTILINE)}


@pytest.mark.parametrize(
    ("fit", "more"),
    [
        (many_blocks(), [{"n_groups": (48, 5)}, {"n_groups": (5, None)}]),
        (many_blocks(nested=True), [{"level": 1}, {"level": 2}, {"level": 3}]),
        (three_types(), [{"n_groups": 1}]),
    ],
    ids=["flat", "nested", "three types"],
)
def test_a_name_means_one_set_of_nodes_at_every_resolution(fit, more):
    meanings = {}
    for asked in RESOLUTIONS + more:
        table, listed = fit.memberships(**asked), listed_sizes(fit.summary(**asked))
        assert listed and listed.items() <= Counter(table["group"]).items()
        for name, nodes in table.groupby("group").groups.items():
            assert meanings.setdefault(name, set(nodes)) == set(nodes)
    blocks = fit.memberships(level=0)["group"]
    assert {*fit.block_frame().index, *fit.block_frame().columns} == set(blocks)


def test_a_group_is_named_by_its_level_and_its_number():
    table = many_blocks(nested=True).memberships(level=1)[:240]
    assert table["group"].tolist() == [f"L1R{number}" for number in table["level_1"]]
    assert group_names(three_types()._result, 2) == ["bird 0", "bird 1"]


@pytest.mark.parametrize("counts", [(10, None), (25, 30)])
def test_a_count_that_was_asked_for_is_shown_as_asked(counts):
    coarse = many_blocks().coarsen(*counts)
    text = coarse.summary()
    assert "Found" not in text and "was set" in " ".join(text.split())
    assert listed_sizes(text) == Counter(coarse.memberships()["group"])
    assert {f"R{number}" for number in range(counts[0])} <= listed_sizes(text).keys()


def test_a_best_split_shown_in_place_of_one_block_has_names_of_its_own():
    fit = fit_of(np.kron(np.eye(2), np.ones((6, 6))), [0] * 12, [0] * 12)
    sizes = dict.fromkeys(["SR0", "SR1", "SC0", "SC1"], 6)
    assert listed_sizes(fit.summary()) == Counter(fit.memberships()["group"]) == sizes
    assert set(fit.memberships()["block"]) == {0}


def test_the_command_prints_and_writes_the_same_names(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    many_blocks().save("fit")
    for flags in ("", "--groups 3"):
        shown = CliRunner().invoke(cli, f"show fit {flags} --memberships m.csv")
        assert listed_sizes(shown.stdout).items() <= Counter(pd.read_csv("m.csv")["group"]).items()
    named = json.loads(CliRunner().invoke(cli, "show fit --groups 3 --json").stdout)["groups"]
    assert named["row"] + named["column"] == pd.read_csv("m.csv")["group"].tolist()
    assert "block R0 is the group M3R0" in shown.stderr


def test_groups_that_were_pinned_apart_stay_apart_in_a_coarse_view():
    pinned = [[f"p{node // 5}" if node < 60 else None for node in range(240)], None]
    fit = many_blocks()
    fit = Fit(fit.network, fit.partition, Model(), seed=1, options={"pinned": pinned})
    assert fit.memberships()["group"][:60].nunique() == 12


def test_a_block_that_always_answers_2_differs_from_one_that_answers_1_or_3():
    answers = np.vstack([np.full((4, 4), 2), np.tile([1, 3], (4, 2))])
    partition = as_partition([0] * 4 + [1] * 4, [0] * 4, answers.shape)
    for likelihood in ("categorical", "ratings"):
        fit = Fit(BipartiteNetwork(answers), partition, Model(likelihood=likelihood), **RECORD)
        lines = {line[:2]: line for line in fit.summary(level=0).splitlines()}
        assert "2 (100%)" in lines["R0"]
        assert "1 (50%) or 3 (50%)" in lines["R1"]
