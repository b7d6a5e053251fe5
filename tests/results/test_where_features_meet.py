"""Layers, annotations and coarser groups, crossed with the ways in which a fit is shown."""

import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from bisbm_gt import fit, fit_multipartite, write_report
from bisbm_gt.cli import cli, show

QUICK = {"seed": 1, "effort": "fast"}
DIAGONAL = np.kron(np.eye(3, dtype=int), np.ones((8, 7), int))


@pytest.fixture(scope="module")
def seasons():
    return fit({"spring": DIAGONAL, "autumn": np.roll(DIAGONAL, 7, axis=1)}, layers=True, **QUICK)


def test_ratings_in_several_layers_are_not_added_up():
    rated = fit([5 * DIAGONAL, 5 * DIAGONAL, DIAGONAL], layers=True, likelihood="ratings", **QUICK)
    assert rated.block_values[rated.block_matrix > 0] == pytest.approx([11 / 3] * 3)
    assert "with weight 5 (67%) or 1 (33%)" in rated.summary()
    (relation,) = rated._result.relations
    assert relation.shown_weights.toarray() == pytest.approx(11 / 3 * DIAGONAL)


def test_signs_that_cancel_over_the_layers_are_still_links(tmp_path):
    flipped = DIAGONAL * np.repeat([-1, 1, 1], 8)[:, None]
    signed = fit([DIAGONAL, flipped], layers=True, likelihood="ratings", **QUICK)
    assert "with weight -1 (50%) or 1 (50%)" in signed.summary()
    assert "not their weights" in signed.compare_layers().summary()
    edge = signed.to_networkx().edges[("row", 0), ("column", 0)]
    assert edge == {"weight": 0, "weight_0": 1, "weight_1": -1}
    write_report(signed, tmp_path / "signed.html")


def test_a_notebook_says_whether_the_layers_differ(seasons):
    assert "The 2 layers differ" in seasons._repr_html_()


def test_no_difference_is_claimed_where_there_is_nothing_to_compare(seasons):
    assert "takes two groups on each side" in seasons.coarsen(1, 3).compare_layers().summary()
    assert "only one layer" in fit([DIAGONAL], layers=True, **QUICK).compare_layers().summary()


def test_the_best_split_does_not_silently_replace_given_counts():
    refused = CliRunner().invoke(cli, "fit web.csv --n-blocks 2,2 --best-split")
    assert "--n-blocks does not apply with --best-split" in refused.stderr


def test_layers_within_a_layer_are_refused(seasons):
    with pytest.raises(ValueError, match="layers of its own"):
        fit([seasons.network, DIAGONAL], layers=True)


def test_show_names_merged_groups_alike_in_all_that_it_writes(seasons, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    seasons.save("saved")
    shown = CliRunner().invoke(show.command, "saved --groups 2 --json --graph g.graphml")
    found = json.loads(shown.stdout)
    assert {one["row_group"] for one in found["layers"]["changes"]} == {"M2R0", "M2R1"}
    graph = nx.read_graphml("g.graphml")
    assert {group for _, group in graph.nodes(data="group")} == {"M2R0", "M2R1", "M2C0", "M2C1"}
    assert {block for _, block in graph.nodes(data="block")} == {0, 1, 2}
    assert graph.size("weight_spring") > 0 and graph.size("weight") == 2 * DIAGONAL.sum()


def test_one_relation_of_an_annotated_fit_keeps_the_data():
    typed = fit_multipartite({("ant", "plant"): DIAGONAL, ("bird", "plant"): DIAGONAL}, **QUICK)
    typed = typed.annotate({"plant": pd.DataFrame({"height": np.arange(21.0)})})
    found = typed.relations["bird", "plant"].associations()
    assert found[["variable", "side"]].to_numpy().tolist() == [["height", "plant"]]


def test_merging_true_blocks_does_not_make_the_counts_lumpy():
    found = fit(np.random.default_rng(0).poisson(0.05 + 4 * DIAGONAL), **QUICK)
    assert found.n_blocks == (3, 3) and found.coarsen(2, 2).warnings == found.warnings == ()
