"""DataFrames, Series, lists and arrays that are not plainly a matrix or a list of edges."""

import io
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from cluttered_tables import EDGES, LONG, MATRICES, PIVOT, WEB
from small_tables import pairs

from bisbm_gt.io.convert import as_network
from bisbm_gt.io.read import read_network, read_relations

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

RNG = np.random.default_rng(0)
IDS = np.column_stack([RNG.integers(0, 50, 500), RNG.integers(0, 30, 500)])
COUNTED = Counter(map(tuple, IDS.tolist()))


def with_numbers(*headings):
    numbers = pd.DataFrame(np.random.default_rng(1).random((500, 6)), columns=[*"abcdef"])
    return pd.DataFrame(IDS, columns=headings).join(numbers)


def test_a_long_frame_with_many_numbers_is_a_list():
    frame = with_numbers("user", "item")
    for data in (frame, io.StringIO(frame.to_csv()), frame[["a", "user", "item", "b"]]):
        with pytest.warns(UserWarning, match="one edge|list of edges"):
            network = as_network(data)
        assert {(int(a), int(b)): n for (a, b), n in pairs(network).items()} == COUNTED
        assert network.side_names == ("user", "item")
    assert read_network(frame, format="matrix").shape == (500, 8)
    with pytest.warns(UserWarning, match="--columns kunde,ware"):
        assert as_network(with_numbers("kunde", "ware")).shape == (500, 8)


@pytest.mark.parametrize("row", [tuple, list])
def test_a_list_of_numbered_pairs(row):
    with pytest.warns(UserWarning, match="read as edges"):
        assert pairs(as_network([row(pair) for pair in IDS.tolist()])) == COUNTED


def test_an_array_stays_a_matrix_aloud():
    with pytest.warns(UserWarning, match="format='edgelist'"):
        assert as_network(IDS).shape == (500, 2)
    assert pairs(read_network(IDS, format="edgelist")) == COUNTED
    assert as_network((IDS % 4).tolist()).shape == (500, 2)
    assert as_network([(1, 0), (2, 5)]).shape == (2, 2)


def test_lists_of_names():
    assert pairs(as_network([("bee", 7), ("fly", 7), ("bee", 7)])) == {("bee", 7): 2, ("fly", 7): 1}
    assert pairs(as_network([list(LONG), *LONG.to_numpy().tolist()])) == EDGES
    assert pairs(read_network(LONG.to_numpy(), weight=3)) == EDGES
    with pytest.raises(ValueError, match="position 1 has 3 items"):
        as_network([("a", "x"), ("a", "y", "z")])


def test_a_series_with_two_levels():
    network = as_network(LONG.groupby(["insect", "plant"]).n.sum())
    assert (pairs(network), network.side_names) == (EDGES, ("insect", "plant"))


@pytest.mark.parametrize("index_col", [None, 0])
@pytest.mark.parametrize("kind", ["effort", "totals", "remarks", "row numbers"])
def test_a_frame_loses_the_extras_that_its_file_does(kind, index_col):
    frame = pd.read_csv(io.StringIO(MATRICES[kind]), index_col=index_col)
    before = frame.copy()
    if (kind, index_col) == ("row numbers", 0):
        assert pairs(as_network(frame)) == EDGES
        return
    with pytest.warns(UserWarning, match="left out|describe the rows"):
        assert pairs(as_network(frame)) == EDGES
    pd.testing.assert_frame_equal(frame, before)


def test_the_margins_of_a_pivot_go():
    for frame in (PIVOT["n"], pd.pivot_table(LONG, "n", "insect", "plant", "mean", margins=True)):
        with pytest.warns(UserWarning, match="'All' was left out"):
            network = as_network(frame, "zero")
        assert (pairs(network), network.side_names) == (EDGES, ("insect", "plant"))


def test_rows_and_columns_of_a_frame_are_dropped():
    for rows, columns in [("fly", "Iris"), (2, 2)]:
        network = read_network(WEB, drop_rows=rows, drop_columns=columns)
        assert (network.matrix.toarray() == WEB.drop(index="fly", columns="Iris")).all(axis=None)
    assert read_network(LONG, drop_rows=1).n_edges == LONG.n[1:].sum()


def test_an_index_that_numbers_the_rows_has_no_position():
    frame = LONG.assign(note="wet").rename_axis("id")
    assert pairs(read_network(frame, drop_columns=4)) == EDGES


def test_two_levels_of_rows_beside_several_columns_are_a_matrix():
    index = pd.MultiIndex.from_product([[*"abcde"], [*"vwxyz"]], names=["Ort", "Saison"])
    frame = pd.DataFrame(np.random.default_rng(2).poisson(30, (25, 4)), index, WEB.columns)
    assert read_network(frame).row_names == tuple(index)


def test_nan_in_a_frame_is_no_edge():
    with pytest.warns(UserWarning, match="Read as no edge"):
        assert as_network(WEB.replace(0, np.nan)).missing is None
    mixed = (WEB / 2).replace(0.5, np.nan)
    with pytest.warns(UserWarning, match="3 missing values.*missing='unobserved'"):
        assert (as_network(mixed).matrix.toarray() == mixed.fillna(0)).all(axis=None)
    assert (as_network(mixed, "unobserved").missing.toarray() == mixed.isna()).all(axis=None)
    assert as_network(mixed.to_numpy()).missing.nnz == 3
    assert as_network(mixed.to_numpy(), "zero").missing is None


def test_a_long_table_with_types():
    text = "plant,partner,guild,n\nrose,bee,insect,2\nrose,tit,bird,1\niris,fly,insect,3\n"
    for data in (io.StringIO(text), pd.read_csv(io.StringIO(text))):
        networks = read_relations(data, "guild")
        assert {kind: pairs(network) for kind, network in networks.items()} == {
            "insect": {("rose", "bee"): 2, ("iris", "fly"): 3},
            "bird": {("rose", "tit"): 1},
        }
    assert list(read_relations(io.StringIO("a,b,s,t\np,q,x,y\np,r,x,z\n"), "s,t")) == [
        ("x", "y"),
        ("x", "z"),
    ]


def test_beside_negative_numbers_a_gap_is_not_silently_zero(tmp_path):
    frame = pd.DataFrame([[1.5, -2.5], [np.nan, 0.5]], index=[*"ab"], columns=[*"xy"])
    with pytest.warns(UserWarning, match="Read as no edge"):
        assert as_network(frame).missing is None
    frame.to_csv(tmp_path / "wide.csv", na_rep="NA")
    (tmp_path / "long.csv").write_text("from,to,weight\na,x,1.5\na,y,-2.5\nb,x,NA\nb,y,0.5\n")
    for name in ("wide.csv", "long.csv"):
        assert read_network(tmp_path / name).missing.toarray().tolist() == [[0, 0], [1, 0]]
