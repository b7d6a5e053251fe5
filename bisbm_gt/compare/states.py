"""A comparison's fits as graph-tool states. Importing this imports graph-tool."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..gt.compat import require_graph_tool
from ..gt.convert import to_graph
from ..gt.levels import TypedBlockState
from ..gt.state import BipartiteBlockState
from ..model.likelihoods import LIKELIHOODS
from ..results.fit import Fit, NestedFit
from ..search.sparse import joined


def as_states(fits: Mapping[str, Fit | NestedFit]) -> dict[str, Any]:
    """A state for each fit of one network, all on one graph."""
    first = next(iter(fits.values()))
    if not LIKELIHOODS[first.model.likelihood].is_multigraph:
        raise ValueError(
            f"States are built for the likelihood 'counts' only, not {first.model.likelihood!r}. "
            "Use the fits' labels, or their vertex_blocks(g)."
        )
    graph = to_graph(first.network)
    return {name: _as_state(fit, *graph) for name, fit in fits.items()}


def _as_state(fit: Fit | NestedFit, g: Any, types: Any, eweight: Any) -> Any:
    b = g.new_vp("int", vals=joined(fit.partition))
    shared = {"eweight": eweight, "deg_corr": fit.model.deg_corr}
    if isinstance(fit, Fit) and fit.model.prior == "bipartite":
        return BipartiteBlockState(g, b=b, types=types, **shared)
    inference = require_graph_tool().inference
    shared |= {"clabel": types.copy(), "pclabel": types.copy()}
    if isinstance(fit, Fit):
        return inference.BlockState(g, b=b, **shared)
    bs = [b, *map(joined, fit.hierarchy[1:]), np.array([0, 1])]
    return inference.NestedBlockState(g, bs=bs, base_type=TypedBlockState, state_args=shared)
