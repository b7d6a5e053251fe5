"""Small fits with known labels, built without a search."""

import numpy as np

from bisbm_gt.model.flat import Model
from bisbm_gt.model.likelihoods import objective_for
from bisbm_gt.model.network import BipartiteNetwork
from bisbm_gt.model.partition import as_partition
from bisbm_gt.results.fit import Fit, NestedFit
from bisbm_gt.search.run import Step

MATRIX = np.array(
    [
        [0, 0, 0, 9, 8],
        [7, 6, 0, 0, 1],
        [9, 9, 1, 0, 0],
        [0, 1, 9, 0, 0],
        [5, 5, 0, 0, 0],
        [0, 0, 0, 7, 7],
    ]
)
ROWS = ("moth", "bee", "wasp", "fly", "ant", "gnat")
COLS = ("sage", "thyme", "ivy", "Jasmin étoilé", "007")
# Not yet largest first, which is rows 1 0 0 2 0 1 and columns 0 0 2 1 1.
BASE = as_partition([0, 2, 2, 1, 2, 0], [2, 2, 0, 1, 1], (6, 5))
RECORD = {
    "seed": 2**70 + 1,
    "options": {"n_blocks": None, "effort": "fast", "n_init": 2},
    "landscape": {(1, 1): 90.5, (3, 3): 70.25, (4, 3): 75.0},
    "path": [Step((4, 3), 75.0, True), Step((3, 3), 70.25, False)],
}
HOSTILE = (
    "=SUM(A1)",
    "<script>alert(1)</script>",
    r"$\nonsense{$",
    "\x1b[2Jgone",
    "two\nlines",
    "a;=1+1",
)


def terms(network, partition, model):
    return objective_for(network, model).terms(partition)


def nested_terms(network, hierarchy, model):
    return objective_for(network, model).nested_terms(hierarchy)


def flat_fit(rows=ROWS, cols=COLS, **record):
    network = BipartiteNetwork(MATRIX, rows, cols, source="a <made-up> table")
    return Fit(network, BASE, Model(), **RECORD | record)


def nested_fit(rows=ROWS):
    hierarchy = (
        BASE,
        as_partition([0, 1, 1], [1, 0, 1], (3, 3)),
        as_partition([0, 0], [0, 0], (2, 2)),
    )
    model = Model(q_table="legacy")
    return NestedFit(BipartiteNetwork(MATRIX, rows, COLS), hierarchy, model, **RECORD)


def table_fit():
    table = np.where(MATRIX == 1, np.nan, -MATRIX / 4)
    network = BipartiteNetwork(table, ROWS, COLS, name="t.csv", side_names=("insect", "plant"))
    compared = {"normal": 50.5, "categorical": 61.0}
    return Fit(network, BASE, Model(likelihood="normal"), compared=compared, **RECORD)


def fit_of(matrix, rows, cols, **record):
    network = BipartiteNetwork(matrix)
    return Fit(network, as_partition(rows, cols, network.shape), Model(), **RECORD | record)
