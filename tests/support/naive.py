"""A second, plain version of the model, and tiny inputs to try it on."""

from collections import Counter
from functools import cache
from math import comb, lgamma, log

import numpy as np
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays


def log_factorial(n):
    return lgamma(n + 1)


@cache
def q(m, n, table="exact"):
    n = min(n, m)
    if n <= 1:
        return 1
    return 1 + sum(
        q(m - part, part, table) for part in range(2, n + 1) if table == "exact" or m >= 2 * part
    )


def terms(matrix, rows, cols, prior="bipartite", deg_corr=True, q_table="exact"):
    """(adjacency, degree, edges, partition) of a small dense matrix."""
    matrix = np.asarray(matrix)
    between = Counter()
    for (i, j), count in np.ndenumerate(matrix):
        between[rows[i], cols[j]] += int(count)
    adjacency = sum(map(log_factorial, matrix.flat)) - sum(map(log_factorial, between.values()))
    degree = partition = 0.0
    for labels, degrees in ((rows, matrix.sum(axis=1)), (cols, matrix.sum(axis=0))):
        n, blocks = len(labels), set(labels)
        partition += log_factorial(n) + log(comb(n - 1, len(blocks) - 1)) + log(n)
        for block in blocks:
            members = [int(k) for k, label in zip(degrees, labels, strict=True) if label == block]
            partition -= log_factorial(len(members))
            if not deg_corr:
                adjacency += sum(members) * log(len(members))
                continue
            adjacency += log_factorial(sum(members)) - sum(map(log_factorial, members))
            degree += log_factorial(len(members)) + log(q(sum(members), len(members), q_table))
            degree -= sum(map(log_factorial, Counter(members).values()))
    b1, b2, total = len(set(rows)), len(set(cols)), int(matrix.sum())
    cells = b1 * b2 if prior == "bipartite" else comb(b1 + b2 + 1, 2)
    return adjacency, degree, log(comb(cells + total - 1, total)), partition


def description_length(matrix, rows, cols, **model):
    return sum(terms(matrix, rows, cols, **model))


def set_partitions(n):
    """Every unlabelled partition of n nodes, with labels in order of first appearance."""
    found = [()]
    for _ in range(n):
        found = [(*p, label) for p in found for label in range(max(p, default=-1) + 2)]
    return found


@st.composite
def multigraphs(draw, max_side=7):
    """Dense matrices with parallel edges and isolated nodes, and at least one edge."""
    shape = draw(st.tuples(st.integers(1, max_side), st.integers(1, max_side)))
    counts = st.sampled_from([0, 0, 0, 1, 1, 2, 5])
    return draw(arrays(np.int64, shape, elements=counts, fill=st.nothing()).filter(np.any))


@st.composite
def labelled_multigraphs(draw, max_side=7):
    matrix = draw(multigraphs(max_side))
    rows, cols = (draw(st.lists(st.integers(0, 3), min_size=n, max_size=n)) for n in matrix.shape)
    return matrix, rows, cols


model_options = st.fixed_dictionaries(
    {
        "prior": st.sampled_from(["bipartite", "general"]),
        "deg_corr": st.booleans(),
        "q_table": st.sampled_from(["exact", "legacy"]),
    }
)
