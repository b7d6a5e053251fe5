"""Markers: for each group, the nodes of another type that tell it apart."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import kl_div

from ..model.effects import Reals
from ..model.network import pattern
from ..model.partition import Labels
from ..results.groups import Grouping

if TYPE_CHECKING:
    import pandas as pd

ROUNDING = 1e-7  # a smaller effect, or spread beside the largest weight, is none


class _Candidates(NamedTuple):
    """Pairs of a group and a far node."""

    groups: Labels
    nodes: Labels
    expected: Reals
    effect_sizes: Reals
    evidence: Reals


def markers_of(shown: Grouping, node_type: int, n: int) -> pd.DataFrame:
    """The first `n` for each group of one type, from each relation that the type is in."""
    import pandas as pd

    result, labels = shown.result, shown.labels[node_type]
    members = sparse.csr_array((np.ones(len(labels)), (labels, np.arange(len(labels)))))
    names = np.array([shown.name(node_type, label) for label in range(members.shape[0])], object)
    frames = []
    for relation, side in result.relations_of(node_type):
        matrix = sparse.csr_array(relation.matrix.T if side else relation.matrix)
        unit = float(np.abs(matrix.data).max())  # keeps the squares of any weights finite
        cells = members.sum(axis=1).reshape(-1, 1)
        if relation.is_table or matrix.data.min() < 0:
            cells = np.repeat(cells, matrix.shape[1], axis=1)
            if relation.missing is not None:
                gaps = relation.missing.T if side else relation.missing
                cells -= (members @ gaps).toarray()
            found = _above_the_mean(matrix / unit, members, cells)
        else:
            found = _above_the_share(matrix / unit, members)
        found = _first(found, n)
        at, far = (found.groups, found.nodes), relation.types[1 - side]
        linked = np.ravel((members @ pattern(matrix))[at]) if len(found.nodes) else 0
        frame = {
            "group": names[found.groups],
            "block": found.groups,
            "name": pd.Series([result.node_names[far][node] for node in found.nodes], dtype=object),
            "side": result.types[far],
            "observed": np.ravel((members @ matrix)[at]) if len(found.nodes) else 0.0,
            "expected": found.expected * unit,
            "effect_size": found.effect_sizes,
            "prevalence": linked / np.broadcast_to(cells, (len(names), matrix.shape[1]))[at],
        }
        if result.shown_names[far] is not result.node_names[far]:
            frame["label"] = [result.shown_names[far][node] for node in found.nodes]
        frames.append(pd.DataFrame(frame))
    filled = [frame for frame in frames if len(frame)] or frames[:1]
    return pd.concat(filled).sort_values("block", kind="stable", ignore_index=True)


def _above_the_share(matrix: sparse.csr_array, members: sparse.csr_array) -> _Candidates:
    """A group expects of each far node the share that it has of all weight.

    The Poisson deviance ranks them. A ratio alone would put first the rare nodes, whose few links
    fall in one group by chance.
    """
    sums = (members @ matrix).tocoo()
    by_group, by_node = (np.ravel(sums.sum(axis=axis)) for axis in (1, 0))
    expected = np.maximum(by_group[sums.row] * by_node[sums.col] / by_node.sum(), 1e-300)
    effects, evidence = np.log2(sums.data / expected), kl_div(sums.data, expected)
    return _Candidates(sums.row, sums.col, expected, effects, evidence)


def _above_the_mean(
    matrix: sparse.csr_array, members: sparse.csr_array, cells: Reals
) -> _Candidates:
    """In a table, each observed cell expects the far node's mean. The z score ranks them."""
    sums, in_all = (members @ matrix).toarray(), np.maximum(cells.sum(axis=0), 1)
    means = sums.sum(axis=0) / in_all
    spreads = np.sqrt(np.maximum(np.ravel(matrix.power(2).sum(axis=0)) / in_all - means**2, 0))
    groups, nodes = at = np.nonzero((cells > 0) & (cells < in_all) & (spreads > ROUNDING))
    effects = (sums[at] / cells[at] - means[nodes]) / spreads[nodes]
    evidence = effects * np.sqrt(cells[at] / (1 - cells[at] / in_all[nodes]))
    return _Candidates(groups, nodes, cells[at] * means[nodes], effects, evidence)


def _first(found: _Candidates, n: int) -> _Candidates:
    """Of those above what is expected, the `n` best in each group."""
    kept = np.flatnonzero(found.effect_sizes > ROUNDING)
    kept = kept[np.lexsort((found.nodes[kept], -found.evidence[kept], found.groups[kept]))]
    ranks = np.arange(len(kept)) - np.searchsorted(found.groups[kept], found.groups[kept])
    return _Candidates(*(column[kept[ranks < n]] for column in found))
