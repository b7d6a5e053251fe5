"""Lists of members: dicts, ragged lists, GMT gene sets and HIF hypergraphs."""

import gzip
import json
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from graph_readings import cells, guessed, read
from hypothesis import given
from hypothesis import strategies as st

from bisbm_gt import fit
from bisbm_gt.io.convert import as_network

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

DOCUMENTS = [["total", "year", "total"], [], ["year", "id", "of", "it"]]
WORDS = {(0, "total"): 2, (0, "year"): 1, (2, "year"): 1, (2, "id"): 1, (2, "of"): 1, (2, "it"): 1}


@pytest.mark.parametrize(
    "data",
    [
        DOCUMENTS,
        tuple(map(tuple, DOCUMENTS)),
        [np.array(words, dtype=str) for words in DOCUMENTS],
        np.array(DOCUMENTS, dtype=object),
        pd.Series(DOCUMENTS),
        list(map(Counter, DOCUMENTS)),
        dict(enumerate(DOCUMENTS)),
        {at: dict(Counter(words)) for at, words in enumerate(DOCUMENTS)},
    ],
)
def test_every_form_gives_the_same_network(data):
    network = as_network(data)
    assert (cells(network), network.shape) == (WORDS, (3, 5))
    assert {type(name) for name in network.col_names} == {str}
    assert read(data, binary=True).n_edges == 6


@given(st.lists(st.lists(st.integers(0, 5) | st.text(max_size=1)), min_size=1).filter(any))
def test_members_are_counted(lists):
    expected = Counter((at, member) for at, members in enumerate(lists) for member in members)
    assert cells(read(lists, format="baskets")) == expected


def test_hyperedges():
    assert fit([[1, 2, 3], [2, 3], [3, 4]], seed=0).network.shape == (3, 4)
    assert as_network([{"b", "a"}, {"c", "a"}]).col_names == ("a", "b", "c")
    assert as_network({"e": ["a", "b"], "f": ["b", "c"]}).row_names == ("e", "f")


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ({"plant": ["a", "a", "b"], "insect": ["x", "y", "x"]}, "DataFrame"),
        ({"a": ["x"], "x": ["a", "b"], "b": ["x"]}, "networkx.Graph"),
        ([[1, 0, 1], [0, 1]], "rows of a matrix"),
        ([["a", "x"], ["a", "y"], ["b"]], "edges"),
    ],
)
def test_lookalikes_are_not_read_in_silence(data, words):
    with pytest.warns(UserWarning, match=words):
        network = as_network(data)
    assert cells(read(data, format="baskets")) == cells(network)


def test_a_corpus_of_pairs():
    with pytest.warns(UserWarning, match="member and its count"):
        assert cells(as_network([[(0, 2), (5, 1)], [(5, 3)]])) == {(0, 0): 2, (0, 5): 1, (1, 5): 3}


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ({"doc": "some text"}, "Split a text"),
        ({"a": [["x"]]}, "must be names"),
        ({"a": ["x", None]}, "names no node"),
        ({"a": [0.5]}, "names no node"),
        ({"a": {"x": "many"}}, "member 'x' of 'a' has the weight 'many'"),
        ([list("abcd"), list("bcde"), list("aefg")], "format='baskets'"),
        ({}, "no edges"),
        ({"a": []}, "no edges"),
        ([("a", "x"), ("b", "x", 2)], "has 3 items"),
    ],
)
def test_faulty_members(data, words):
    with pytest.raises((TypeError, ValueError), match=words):
        as_network(data)


SETS = {"s": ["1", "22"], "t": ["22"], "u": ["3", "1", "4"]}


def gmt(description, sets=SETS, end=""):
    return "".join(
        "\t".join([name, description, *genes]) + end + "\n" for name, genes in sets.items()
    )


@pytest.mark.parametrize("description", ["https://example.org/s", "", "na", "cell cycle"])
@pytest.mark.parametrize("end", ["", "\t"])
def test_gmt_is_known_by_its_content(description, end):
    network, _ = guessed(gmt(description, end=end), "read as GMT")
    assert cells(network) == {(name, gene): 1 for name, genes in SETS.items() for gene in genes}


def test_gmt_is_known_by_its_suffix(tmp_path):
    path = tmp_path / "sets.GMT.gz"
    path.write_bytes(gzip.compress(b"# v1\ns\tGO:1\ta\tb\ta\nt\tGO:2\nu\t\ta,0.5\tc,1.0\n"))
    assert cells(read(path)) == {("s", "a"): 1, ("s", "b"): 1, ("u", "a"): 0.5, ("u", "c"): 1}
    assert read(path).shape == (3, 3)
    with pytest.raises(ValueError, match="tabs between"):
        read("s,na,a,b\n", format="gmt")


HIF = {
    "metadata": {"about": "x" * 100_000},
    "network-type": "directed",
    "nodes": [{"node": "alone"}, {"node": 1, "attrs": {"age": 3}}],
    "edges": [{"edge": "empty"}],
    "incidences": [
        {"edge": 1, "node": 1, "weight": 2.5, "direction": "tail"},
        {"edge": 1, "node": "b", "direction": "head", "attrs": {"role": "host"}},
    ],
}


def test_hif():
    for data in HIF, json.dumps(HIF), json.dumps(HIF, indent=1):
        network = read(data)
        assert cells(network) == {(1, 1): 2.5, ("b", 1): 1}
        assert (network.row_names, network.col_names) == (("alone", 1, "b"), ("empty", 1))
        assert read(data, weight=False).n_edges == 2
    with pytest.warns(UserWarning, match="whole hyperedges"):
        read(HIF | {"edges": [{"edge": 1, "weight": 3}]})


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{"incidences": [{"edge": 1}]}', "as its 'node'"),
        ('{"incidences": [{"edge": 1, "node": 1, "weight": "x"}]}', "not a number"),
        ('{"incidences": [', "fails as HIF"),
        ('{"incidences": ' + "[" * 100_000, "fails as HIF"),
        ('{"incidences": []}', "no edges"),
    ],
    ids=range(5),
)
def test_faulty_hif(text, words):
    with pytest.raises(ValueError, match=words):
        read(text)
