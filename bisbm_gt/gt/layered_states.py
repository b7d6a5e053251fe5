"""graph-tool's layered states, flat and nested, for the partition that our search found.

graph-tool's priors leave out the blocks that have no edge in a layer, and our search counts them.
Where that makes a difference, a few of graph-tool's greedy sweeps finish the fit.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from .arguments import entropy_flags_of_call, term_weights
from .compat import refit_level, seeded_on_one_thread, stack_typed_levels
from .layers import LayeredGraph
from .levels import cost_of_ignoring_types
from .q_table import approximating_q, built_lazily
from .search import SearchResult

# Each level builds a state for every layer, which takes longer than the search. So a hierarchy is
# padded only until it has two levels to grow into, and not to graph-tool's depth.
_MIN_DEPTH = 4
# With this share of the pairs of blocks present, the two priors are too close to pay for sweeps.
_NEARLY_ALL_PRESENT = 0.9
_MAX_ROUNDS = 30  # bounds the time; the tests of the gain end most descents first
_MIN_SHARE_OF_GAIN = 0.03  # gains shrink from round to round, so little is left after such a round
_MIN_GAIN = 1.0  # nats in a round, below which the sweeps only trade single nodes


def flat_state(
    cls: Any, graph: LayeredGraph, found: SearchResult, arguments: Mapping[str, Any]
) -> Any:
    labels = found.levels[0]
    state = built_lazily(lambda: cls(graph.g, b=graph.vertex_map(labels), **arguments))
    # With pooled degrees, a flat state's prior counts every block, just as the search did.
    if graph.has_layer_degrees and graph.share_present(labels) < _NEARLY_ALL_PRESENT:
        _descend(state, found)
    return state


def nested_state(
    cls: Any, base: Any, graph: LayeredGraph, found: SearchResult, arguments: Mapping[str, Any]
) -> Any:
    """Its top level keeps the types, for the reason that `levels.TypedBlockState` gives."""
    labels, *upper = found.levels
    depth = _MIN_DEPTH
    if found.may_go_on and graph.is_mostly_absent(labels):
        # The search built the upper levels to save on pairs that graph-tool does not pay for. Its
        # sweeps do better from scratch, and put about ten blocks under each parent.
        upper = [graph.block_classes(labels), upper[-1]]
        depth = max(depth, 2 + math.ceil(math.log10(len(upper[0]))))
    bs = [graph.vertex_map(labels)]
    state = built_lazily(lambda: cls(graph.g, bs=bs, base_type=base, state_args=arguments))
    stack_typed_levels(state, upper + [upper[-1]] * (depth - 1 - len(upper)))
    top = state.levels[-1]

    def entropy(*args: Any, **kwargs: Any) -> float:
        weights = term_weights(entropy_flags_of_call(top, args, kwargs))
        return type(top).entropy(top, *args, **kwargs) + cost_of_ignoring_types(top, weights)

    top.entropy = entropy  # as in graph-tool's own top, which copies of the hierarchy will have
    if graph.share_present(labels) < _NEARLY_ALL_PRESENT:
        _descend(state, found)
    return state


def _descend(state: Any, found: SearchResult) -> None:
    """Improve a flat or nested state in place."""
    if not found.may_go_on:
        return
    levels = getattr(state, "levels", [state])
    at_base = {"ls": [0]} if len(levels) > 1 else {}
    start = length = state.entropy()
    with seeded_on_one_thread(found.seed):
        for _ in range(_MAX_ROUNDS):
            for level in range(1, len(levels) - 2):
                refit_level(state, level)
            if found.base_is_free:
                # Filling the table of q would take longer than all of this, for a few nats.
                with approximating_q(levels[0]):
                    state.multiflip_mcmc_sweep(beta=math.inf, niter=5, gibbs_sweeps=3, **at_base)
            before, length = length, state.entropy()
            if before - length < max(_MIN_GAIN, _MIN_SHARE_OF_GAIN * (start - length)):
                break
