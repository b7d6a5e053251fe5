"""How a test reads a graph or matrix file, and follows the advice of a guess."""

import io

from bisbm_gt.io.messages import account
from bisbm_gt.io.read import read_network


def cells(network, matrix=None):
    entries = (network.matrix if matrix is None else matrix).tocoo()
    triples = zip(entries.row, entries.col, entries.data.tolist(), strict=True)
    return {(network.row_names[i], network.col_names[j]): value for i, j, value in triples}


def read(data, **options):
    return read_network(io.StringIO(data) if isinstance(data, str) else data, **options)


def guessed(data, words, **options):
    """The reading, which makes one guess aloud; and the reading by that guess's advice."""
    with account() as kept:
        network = read(data, **options)
    (remark,) = (remark for remark in kept.remarks if remark.is_aloud)
    assert words in remark.text
    with account() as kept:
        advised = read(data, **options | remark.override)
    assert remark not in kept.remarks
    return network, advised
