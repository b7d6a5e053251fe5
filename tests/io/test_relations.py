"""Matching nodes across relations, and telling the types of files."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bisbm_gt import BipartiteNetwork
from bisbm_gt.io.node_types import relations_of_parts, types_of_files
from bisbm_gt.io.relations import Matching, as_relations

ANTS, BIRDS, BEES = ("plant", "ant"), ("plant", "bird"), ("plant", "bee")


def full(rows, cols, sides=None):
    """Every pair linked. A count stands for nodes without names."""
    rows, cols = (range(names) if isinstance(names, int) else names for names in (rows, cols))
    return BipartiteNetwork(np.ones((len(rows), len(cols))), rows, cols, side_names=sides)


def match(data, tables=()):
    relations = as_relations(data)
    return Matching(relations).joined(relations, tables)


def edges(network):
    cells = network.matrix.tocoo()
    return {
        (network.row_names[row], network.col_names[col]): weight
        for row, col, weight in zip(cells.row, cells.col, cells.data, strict=True)
    }


@given(st.integers(0, 10**6))
def test_matching_keeps_every_edge_between_its_two_names(seed):
    rng = np.random.default_rng(seed)
    data = {}
    for pair in [ANTS, ("bird", "plant"), ("ant", "bird")]:
        rows, cols = ([f"{kind}{at}" for at in rng.permutation(7)[:4]] for kind in pair)
        data[pair] = BipartiteNetwork(rng.poisson(1, (4, 4)) + np.eye(4), rows, cols)
    network = match(data)
    for pair, one in network.relations.items():
        assert edges(one) == edges(data[pair])
        assert (one.row_names, one.col_names) == tuple(network.names[kind] for kind in pair)
    assert all(len(set(names)) == len(names) for names in network.names.values())


def test_positions_take_the_names_of_another_relation():
    network = match({ANTS: [[1], [0]], BIRDS: full(["fig", "oak"], 1)})
    assert edges(network.relations[ANTS]) == {("fig", 0): 1}


def test_numbers_in_a_file_name_the_rows_of_a_matrix():
    network = match({ANTS: full(["2", "0"], 1), BIRDS: np.eye(4)})
    assert edges(network.relations[ANTS]) == {(0, 0): 1, (2, 0): 1}


def test_a_number_and_its_text_are_one_node():
    network = match({ANTS: full([7, 9], 1), BIRDS: full(["9", "8"], 1)})
    assert network.names["plant"] == (7, 9, "8")


def test_headings_turn_a_relation_round():
    birds = BipartiteNetwork(
        [[1, 1], [1, 0]], ["jay", "tit"], ["oak", "fig"], side_names=("animal", "Plant")
    )
    network = match({ANTS: full(["fig", "oak"], 1), BIRDS: birds})
    assert set(edges(network.relations[BIRDS])) == {("oak", "jay"), ("fig", "jay"), ("oak", "tit")}


def test_a_node_that_a_table_leaves_out_is_unobserved_there():
    data = {ANTS: full(["fig", "oak"], 2), BIRDS: full(["oak", "yew"], 2)}
    ants, birds = match(data, tables=[BIRDS]).relations.values()
    assert ants.missing is None
    assert birds.missing.toarray().tolist() == [[True, True], [False, False], [False, False]]


def test_near_misses_are_said():
    with pytest.warns(UserWarning, match="'Ficus_alba', 'ficus alba'"):
        match({ANTS: full(["oak", "Ficus_alba"], 1), BIRDS: full(["oak", "ficus alba"], 1)})


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ({("plant", "plant"): full(["fig"], ["oak"])}, "within a type.*'fig' and 'oak'"),
        ({ANTS: full(2, 2), ("ant", "plant"): full(2, 2)}, "same two types"),
        ({ANTS: full(3, 2), BIRDS: full(2, 3)}, r"plant nodes: .*'ant'\) has 3 .*'bird'\) has 2"),
        ({ANTS: full(["a", "b"], 2), BIRDS: full(3, 2)}, "has 2 and .* has 3"),
        ({ANTS: pd.DataFrame(np.eye(5)), BIRDS: pd.DataFrame(np.eye(4))}, "has 5 and .* has 4"),
        ({ANTS: full(["fig"], 2), BIRDS: full(["jay"], 2)}, "'fig' .* 'jay', with no name in"),
        ({ANTS: full(["a", "a"], 2), BIRDS: full(["a"], 2)}, "several plant nodes named 'a'"),
        ({ANTS: full("ab", 1), BIRDS: full("ba", 1), BEES: full(2, 1)}, r"'bee'\) has no names"),
        ({ANTS: full(2, 2), BIRDS: np.zeros((2, 2))}, r"'bird'\): The network has no edges"),
        ({"ant": full(2, 2)}, "pair of type names"),
        ({}, "an empty one"),
        ([full(2, 2)], "not list"),
    ],
)
def test_bad_relations_are_named(data, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        match(data)


PLANTS = ["fig", "oak", "yew"]


@pytest.mark.parametrize(
    ("files", "pairs"),
    [
        (
            {"d/plant-ant.csv": full(PLANTS, "ab"), "plant-bird.csv.gz": full(PLANTS, "cd")},
            [ANTS, BIRDS],
        ),
        (
            {"plant_ant.csv": full("ab", PLANTS), "plant_bird.csv": full(PLANTS[1:], "cd")},
            [ANTS[::-1], BIRDS],
        ),
        ({"plant-ant.mtx": full(3, 3), "bird-plant.mtx": full(3, 3)}, [ANTS, BIRDS[::-1]]),
        ({"ant_0.mtx": full(3, 2), "bird_0.mtx": full(3, 4)}, [("row", "ant"), ("row", "bird")]),
        ({"ant.mtx": full(3, 3), "bird.mtx": full(3, 3)}, [("row", "ant"), ("row", "bird")]),
        ({"1.csv": full(3, 2, ANTS), "2.csv": full(4, 2, BIRDS)}, [ANTS, BIRDS]),
        (
            {
                "ant.csv": full(PLANTS, "ab", ("plant", "animal")),
                "bird.csv": full(PLANTS, "cd", ("plant", "animal")),
            },
            [ANTS, BIRDS],
        ),
        (
            {"ant.csv": full(PLANTS, "abc"), "bird.csv": full(PLANTS, "cde")},
            [("row", "ant"), ("row", "bird")],
        ),
        (
            {
                "plant-ant": full(PLANTS, "ab"),
                "plant-bird": full(PLANTS, "cd"),
                "ant-bird": full("ab", "cd"),
            },
            [ANTS, BIRDS, ("ant", "bird")],
        ),
    ],
)
def test_files_tell_their_types(files, pairs):
    assert types_of_files(list(files), list(files.values())) == pairs


@pytest.mark.parametrize(
    ("networks", "cause"),
    [
        ([full(3, 2), full(5, 4)], "which side b.csv shares with a.csv"),
        ([full(PLANTS, "ab"), full(PLANTS, "ab")], "same two types"),
        ([full(PLANTS, "ab"), full(PLANTS, PLANTS)], "Both sides of b.csv"),
    ],
)
def test_unclear_files_ask_for_sides(networks, cause):
    with pytest.raises(ValueError, match=f"{cause}.*--sides"):
        types_of_files(["a.csv", "b.csv"], networks)


def test_a_column_of_types_describes_the_end_that_varies():
    sides = "animal", "plant"
    parts = {"ant": full("ab", PLANTS, sides), "bird": full("cd", PLANTS[1:], sides)}
    assert list(relations_of_parts(parts)) == [ANTS[::-1], BIRDS[::-1]]
    numbered = {"ant": full(2, 3, sides), "bird": full(2, 3, sides)}
    assert list(relations_of_parts(numbered, "Animal_group")) == [ANTS[::-1], BIRDS[::-1]]


def test_edges_in_either_order_are_one_relation():
    parts = {ANTS: full(["fig"], "ab"), ANTS[::-1]: full("b", ["fig", "oak"])}
    (network,) = relations_of_parts(parts).values()
    assert edges(network) == {("fig", "a"): 1, ("fig", "b"): 2, ("oak", "b"): 1}
