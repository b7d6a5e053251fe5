"""No repr lets a user's name send control characters to the terminal."""

import numpy as np

from bisbm_gt import BipartiteNetwork, fit, fit_multipartite

RED = "\x1b[31m"
MATRIX = np.kron(np.eye(2, dtype=int), np.ones((3, 3), int))
NAMES = [f"{RED}{at}" for at in range(6)]


def test_control_characters_are_spelled_out():
    sides = f"{RED}plant", f"{RED}ant"
    network = BipartiteNetwork(MATRIX, NAMES, NAMES, name=RED, source=RED, side_names=sides)
    flat = fit(network, seed=0)
    joint = fit_multipartite({sides: network, (sides[0], f"{RED}bird"): network}, seed=0)
    for result in flat, joint:
        shown = [result, result.network, *result.levels, result.merge_tree]
        assert [one for one in shown if "\x1b" in repr(one)] == []
    assert r"\x1b[31mbird" in repr(joint.network)
