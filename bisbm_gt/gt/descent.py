"""Improve a fit under the exact cost of its covariates, which the search only estimated."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._kernels.merge_split import MergeSplitChain
from .._kernels.sparse_state import SparseState
from ..model.flat import Model
from .compat import refit_level, require_graph_tool, seeded_on_one_thread
from .edges import Numbers
from .graph import TypedGraph

_MAX_ROUNDS = 20  # bounds the time; the tests below end most descents first
_MIN_GAIN = 0.1  # nats in a round: less changes the odds by a tenth, which decides nothing
_MIN_SHARE_OF_GAIN = 0.03  # gains shrink from round to round, so little is left after such a round
_PATIENCE = 6  # rounds without a gain; graph-tool's search is random, so one failure says little
_REHEATING = 1, 2, 4  # inverse temperatures, to leave a local optimum of the upper levels
_SPARE_LEVELS = 3  # graph-tool's sweeps never add a level, so they get some to grow into


def descend(
    graph: TypedGraph, model: Model, labels: Numbers, seed: int, counts_are_free: bool
) -> Numbers:
    """Make greedy moves in the exact chain. Unless `counts_are_free`, the block counts stay."""
    state = SparseState(graph.layout(model), labels)
    chain, nodes = MergeSplitChain(state, seed % 2**64, math.inf), np.arange(len(labels))
    for _ in range(_MAX_ROUNDS):
        before = chain.change
        if counts_are_free:
            n_blocks = sum(state.n_blocks)
            chain.multiflip(1, (len(labels), n_blocks / 2, n_blocks, 0), 2)
        chain.metropolis(3, nodes, True, False, counts_are_free)
        if before - chain.change < max(_MIN_GAIN, _MIN_SHARE_OF_GAIN * -chain.change):
            break
    return np.unique(state.labels(), return_inverse=True)[1]


def descend_hierarchy(
    graph: TypedGraph,
    model: Model,
    levels: list[Numbers],
    seed: int,
    base_moves: bool,
    counts_are_free: bool,
) -> list[Numbers]:
    """Use graph-tool's sweeps: its upper levels describe the covariates' sums, and ours do not.

    The last level has one block per class, both in `levels` and in the result.
    """
    from .levels import TypedBlockState  # which loads only with a known version of graph-tool

    nested = require_graph_tool().inference.NestedBlockState
    arguments = graph.state_arguments() | {"deg_corr": model.deg_corr}

    def improved(start: list[Numbers], patience: int) -> tuple[float, list[Numbers]]:
        bs = [graph.vertex_map(start[0]), *start[1:]]
        state = nested(graph.g, bs=bs, base_type=TypedBlockState, state_args=arguments)
        upper = range(1, len(bs) - 2)
        best, shortest, failures = start, state.entropy(), 0
        for _ in range(_MAX_ROUNDS):
            for level in upper:
                refit_level(state, level)
            if base_moves and not failures:
                state.mcmc_sweep(beta=math.inf, ls=[0], niter=2, d=0, allow_vacate=counts_are_free)
            length = state.entropy()
            failures = 0 if length < shortest - _MIN_GAIN else failures + 1
            if length < shortest:
                best, shortest = _compact_levels(state, graph.vertices), length
            if failures == patience:
                break
            for beta in _REHEATING if failures else ():
                state.multiflip_mcmc_sweep(beta=beta, ls=upper, niter=10)
        return shortest, best

    with seeded_on_one_thread(seed):
        shortest, best = improved(levels + [levels[-1]] * _SPARE_LEVELS, _PATIENCE)
        # Sums cost more in a hierarchy than the search reckoned, so its base may be too fine. No
        # sweep can mend that, because the gain comes only once the whole level is gone.
        while base_moves and counts_are_free and best[0].max() > best[-1].max():
            length, coarser = improved([best[1][best[0]], *best[2:], best[-1]], patience=1)
            if length > shortest - _MIN_GAIN:
                break
            shortest, best = length, coarser
    return best


def _compact_levels(state: Any, members: Numbers) -> list[Numbers]:
    levels = []
    for level in state.levels:
        members, labels = np.unique(np.asarray(level.b.a)[members], return_inverse=True)
        levels.append(labels)
    return levels
