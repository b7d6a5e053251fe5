"""The exact chain that suits a result's model and constraints."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._kernels.chain import Chain
from .._kernels.merge_split import MergeSplitChain
from .._kernels.nested_chain import NestedChain
from .._kernels.sparse_state import SparseState
from ..model.objective import Labelling, Objective, block_counts
from ..record.result import Result
from ..search.sparse import Layout, joined, layout_of
from .sums import pair_sums


def layout_for(result: Result) -> Layout:
    pins = result.constraints.pin_labels
    frozen = None if pins is None else [groups >= 0 for groups in pins]
    return layout_of(result.objective, frozen=frozen)


def new_chain(start: Result, layout: Layout, seed: int) -> Chain:
    """It merges and splits blocks only if all block counts are free."""
    state = SparseState(layout, joined(start.labelling))
    if start.nested:
        return nested_chain(start.objective, start.hierarchy, state, seed)
    return Chain(state, seed) if start.held_types else MergeSplitChain(state, seed)


def nested_chain(
    objective: Objective, levels: Sequence[Labelling], state: SparseState, seed: int
) -> NestedChain:
    base, *upper = levels
    counts = block_counts(base)
    starts = np.cumsum([0, *counts])
    ancestors = np.empty((len(upper), starts[-1]), np.int32)
    n_children: list[int] = []
    blocks = np.arange(starts[-1])
    for level, parents in enumerate(upper):
        blocks = joined(parents)[blocks]
        ancestors[level] = blocks + len(n_children)
        n_children += np.bincount(joined(parents)).tolist()
    edges = np.zeros((len(n_children),) * 2, np.int64)
    for relation in objective.relations:
        if not relation.is_table:
            between = pair_sums(relation, base)[:, :, 0].astype(np.int64)
            for row in ancestors:
                ends = (
                    row[starts[node_type] : starts[node_type + 1]] for node_type in relation.types
                )
                np.add.at(edges, np.ix_(*ends), between)
    return NestedChain(state, seed, ancestors, n_children, edges + edges.T)


def narrowed(labels: NDArray[Any]) -> NDArray[Any]:
    """In a type that takes less memory, and is still safe to count with."""
    return labels.astype(np.int16 if labels.max() < 2**15 - 1 else np.int32)
