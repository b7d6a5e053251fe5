import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bisbm_gt import fit, fit_nested
from bisbm_gt.io.pins import as_pins, pinned_blocks

SIDES = {"row": ("ann", "bob", "cy"), "column": ("tea", "jam", "ann", "rye")}
ROWS = ["x", None, "y"]


@pytest.mark.parametrize(
    "pinned",
    [
        {"ann": "x", "cy": "y"},
        {"row": {0: "x", 2: "y"}},
        {"rows": ROWS, "column": None},
        {"person": {"ann": "x", "bob": None, "cy": "y"}},
        ({"ann": "x", np.int64(2): "y"}, None),
        (ROWS, [-1, np.nan, None, ""]),
        ROWS,
        pd.Series(ROWS),
        {0: "x", 2: "y"},
        np.array(["x", "", "y"]),
        pd.Series({"cy": "y", "bob": pd.NA, "ann": "x"}),
    ],
)
def test_every_spelling_gives_the_same_pins(pinned):
    pins = as_pins(pinned, SIDES, ("person", "food"))
    assert [one.tolist() for one in pins.labels] == [[0, -1, 1], [-1] * 4]
    assert pins.groups == [ROWS, None] == as_pins(pins.groups, SIDES).groups


def test_names_find_their_side():
    assert as_pins({"bob": 1.0, "jam": 1}, SIDES).groups == [[None, 1, None], [None, 1, None, None]]


def test_a_number_is_a_name_where_the_names_are_numbers():
    sides = {"row": ("3", "1", "2"), "column": range(2)}
    assert as_pins({1: "x", 3: "y"}, sides).groups[0] == ["y", "x", None]
    with pytest.raises(ValueError, match="no row nodes"):
        as_pins({"row": {0: "x"}}, sides)


@pytest.mark.parametrize("pinned", [None, {}, (None, None), [-1, -1, -1]])
def test_nothing_pinned_is_a_plain_fit(pinned):
    assert as_pins(pinned, SIDES) is None


@pytest.mark.parametrize(
    ("pinned", "cause"),
    [
        ({"dee": 1}, "'dee', but no node"),
        ({"ann": 1, "tea": 1}, "'ann', but nodes of several types"),
        ({"row": {3: 1}}, "3, but no row nodes"),
        ({"row": {"ann": 1, 0: 2}}, "in two groups"),
        (pd.Series([1, 2], ["tea", "tea"]), "'tea' in two groups"),
        ({"staff": ["ann", "bob"]}, "'staff', which is no node type"),
        ({"row": ROWS, "rows": ROWS}, "twice"),
        ([1, 2], "2 groups for 3 row nodes"),
        ([1, 2, object()], "string or a number"),
        ("ann", "must be a dict"),
        ({"ann", "bob", "cy"}, "must be a dict"),
    ],
)
def test_bad_pins_are_named(pinned, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        as_pins(pinned, SIDES)


def test_a_block_is_named_after_its_one_group():
    pins = as_pins([["x", None, "y", "z"], None], {"row": range(4), "column": range(1)})
    assert pinned_blocks(pins, 0, np.array([1, 2, 0, 0])) == {1: "x"}
    assert pinned_blocks(pins, 1, np.array([0])) == pinned_blocks(None, 0, np.array([0])) == {}


GROUPS = st.lists(st.integers(-1, 2), min_size=1, max_size=5)


@pytest.mark.filterwarnings("ignore::UserWarning")
@settings(max_examples=40)
@given(GROUPS, GROUPS, st.sampled_from([fit, fit_nested]), st.integers(0, 99))
def test_any_pins_hold(rows, cols, function, seed):
    matrix = np.random.default_rng(seed).poisson(1, (len(rows), len(cols)))
    matrix[0, 0] += 1
    pins = np.array(rows), np.array(cols)
    found = function(matrix, pinned=pins, seed=seed, effort="fast")
    for groups, labels in zip(pins, found.partition, strict=True):
        given_groups, blocks = groups[groups >= 0], labels[groups >= 0]
        assert (np.equal.outer(given_groups, given_groups) == np.equal.outer(blocks, blocks)).all()
