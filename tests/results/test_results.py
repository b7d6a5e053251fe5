import csv

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sample_fits import BASE, COLS, HOSTILE, MATRIX, ROWS, flat_fit, nested_fit, nested_terms

from bisbm_gt.fitting import description_length
from bisbm_gt.io.convert import as_network
from bisbm_gt.model.flat import Model
from bisbm_gt.model.hierarchy import project
from bisbm_gt.model.partition import as_partition
from bisbm_gt.results.fit import Fit, NestedFit


def test_labels_run_from_the_largest_block():
    fit = flat_fit()
    assert fit.row_labels.tolist() == [1, 0, 0, 2, 0, 1]
    assert fit.col_labels.tolist() == [0, 0, 2, 1, 1]
    assert fit.n_blocks == (3, 3)
    assert fit.block_matrix.tolist() == [[41, 1, 1], [0, 31, 0], [1, 0, 9]]
    assert fit.description_length == pytest.approx(description_length(MATRIX, *BASE))
    with pytest.raises(ValueError, match="read-only"):
        fit.row_labels[0] = 2


@given(st.integers(0, 2**32))
def test_renumbering_keeps_a_hierarchy(seed):
    rng = np.random.default_rng(seed)
    network, below, hierarchy = flat_fit().network, (6, 5), []
    for most in (5, 3, 1):
        hierarchy.append(as_partition(*(rng.integers(most, size=n) for n in below), below))
        below = hierarchy[-1].n_blocks
    fit = NestedFit(network, hierarchy, Model(), seed=1, options={})
    assert fit.terms == pytest.approx(nested_terms(network, tuple(hierarchy), Model()))
    for depth, level in enumerate(fit.levels):
        for side, labels in enumerate((level.row_labels, level.col_labels)):
            before = project(hierarchy)[depth][side]
            assert ((labels[:, None] == labels) == (before[:, None] == before)).all()
            assert (np.diff(np.bincount(labels)) <= 0).all()
            assert (project(fit.hierarchy)[depth][side] == labels).all()


def test_memberships_have_a_column_per_level(tmp_path):
    fit = nested_fit()
    frame = fit.memberships()
    assert frame.to_dict("list") == {
        "name": [*ROWS, *COLS],
        "side": ["row"] * 6 + ["column"] * 5,
        "block": [1, 0, 0, 2, 0, 1, 0, 0, 2, 1, 1],
        "level_1": [1, 0, 0, 0, 0, 1, 0, 0, 0, 1, 1],
        "level_2": [0] * 11,
        "group": ["R1", "R0", "R0", "R2", "R0", "R1", "C0", "C0", "C2", "C1", "C1"],
    }
    fit.write_memberships(tmp_path / "m.csv")
    assert pd.read_csv(tmp_path / "m.csv").to_dict("list") == frame.to_dict("list")
    assert list(flat_fit().memberships()) == ["name", "side", "block", "group"]


def test_memberships_keep_the_types_of_names():
    cols = (1, 2.5, ("a", 1), None, "1")
    names = flat_fit(cols=cols).memberships()["name"].tolist()[6:]
    assert list(map(repr, names)) == list(map(repr, cols))


def test_formulas_stay_text_in_the_csv(tmp_path):
    flat_fit(HOSTILE).write_memberships(tmp_path / "m.csv")
    with open(tmp_path / "m.csv", newline="", encoding="utf-8") as file:
        assert [line[0] for line in csv.reader(file)][1:7] == ["'=SUM(A1)", *HOSTILE[1:]]
    assert b'"a;=1+1"' in (tmp_path / "m.csv").read_bytes()


def test_block_matrix_as_frame_and_csv(tmp_path):
    fit = flat_fit()
    assert fit.block_frame().loc["R2"].to_dict() == {"C0": 1, "C1": 0, "C2": 9}
    fit.write_block_matrix(tmp_path / "b.csv")
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "b.csv", index_col=0), fit.block_frame())


def test_labels_go_back_to_a_filtered_graph_with_interleaved_types(gt):
    g = gt.Graph(directed=False)
    g.add_edge_list([(1, 2), (3, 2), (5, 4), (5, 6), (0, 1)])
    g.vp["type"] = g.new_vertex_property("int", vals=[1, 0, 1, 0, 1, 0, 1])
    view = gt.GraphView(g, vfilt=np.arange(7) > 0)
    partition = as_partition([0, 0, 1], [0, 1, 1], (3, 3))
    fit = Fit(as_network(view), partition, Model(), seed=1, options={})
    blocks = fit.vertex_blocks(view)
    assert [blocks[vertex] for vertex in view.vertices()] == [0, 3, 0, 2, 1, 2]
    assert list(g.vp.keys()) == ["type"]
    with pytest.raises(ValueError, match="fitted graph"):
        fit.vertex_blocks(g)
    with pytest.raises(TypeError, match="graph-tool graph"):
        fit.vertex_blocks(MATRIX)
