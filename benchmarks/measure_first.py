"""What the fresh processes of the first-call benchmark run."""

from __future__ import annotations

import time
from functools import partial
from typing import Any

import numpy as np

import bisbm_gt
from bisbm_gt import BipartiteNetwork

from .measure import Row, measured

STEP = 1.5  # between the time limits that are tried, so a time is at most this much too long


def first_minimise(network: BipartiteNetwork, *, ours: bool, nested: bool, seed: int) -> Row:
    import graph_tool.all as gt
    from graph_tool.inference.blockmodel import init_q_cache

    from bisbm_gt.gt.convert import to_graph

    g, types, eweight = to_graph(network)
    arguments = {"pclabel": types, "clabel": types, "eweight": eweight}
    home: Any = bisbm_gt if ours else gt
    minimize = home.minimize_nested_blockmodel_dl if nested else home.minimize_blockmodel_dl
    gt.seed_rng(seed)
    np.random.seed(seed)
    with measured() as row:
        if not ours:  # its first state would do just this; apart, it gives the warm time too
            init_q_cache(2 * max(network.n_edges, g.num_vertices()))
        filled = time.perf_counter()
        state = minimize(g, state_args=arguments)
        length = state.entropy()
        blocks = (state.get_levels()[0] if nested else state).get_blocks()
        if nested:
            state.get_bs()
        row["warm_seconds"] = time.perf_counter() - filled
    if not nested:
        length = bisbm_gt.BipartiteBlockState(g, b=blocks, **arguments).entropy()
    return row | {"per_edge": length / network.n_edges}


def _fitter(network: BipartiteNetwork, nested: bool, **options: Any) -> Any:
    fit = bisbm_gt.fit_nested if nested else bisbm_gt.fit
    return partial(fit, network, likelihood="counts", **options)


def first_fit(network: BipartiteNetwork, *, nested: bool, **options: Any) -> Row:
    fit = _fitter(network, nested, **options)
    with measured() as row:
        length = fit().description_length
    return row | {"per_edge": length / network.n_edges}


def time_to_reach(
    network: BipartiteNetwork, *, nested: bool, per_edge: float, **options: Any
) -> Row:
    """Shorten `max_time` for as long as the fit still gets down to `per_edge`."""
    fit = _fitter(network, nested, **options)
    fit(max_time=0.01)  # fills our tables
    quickest, limit = None, None
    while True:
        with measured() as row:
            length = fit(max_time=limit).description_length
        row["is_reached"] = length / network.n_edges <= per_edge + 1e-9
        if not row["is_reached"] or (limit is not None and limit < 1e-3):
            return quickest or row
        quickest = min(row, quickest or row, key=lambda one: one["seconds"])
        limit = min(limit or row["seconds"], row["seconds"]) / STEP
