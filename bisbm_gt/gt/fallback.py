"""Results for a graph-tool of unknown version: its own states, built by public calls alone."""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from typing import Any

from ..exceptions import warn_at_caller
from .compat import import_graph_tool
from .graph import Numbers, TypedGraph


def check_is_plain(graph: TypedGraph, *classes: Any) -> None:
    """Refuse what we could not hand over with certainty. `classes` are those asked for."""
    inference = import_graph_tool().inference
    own = None, inference.BlockState, inference.NestedBlockState
    if graph.covariates or any(cls not in own for cls in classes):
        raise ValueError(
            f"{_version()} is unknown to bisbm_gt, which can then return only a plain BlockState "
            "or NestedBlockState, without recs. Install 'graph-tool>=2.45,<3', or call "
            "bisbm_gt.fit, which takes weights."
        )


def flat_state(graph: TypedGraph, labels: Numbers, arguments: Mapping[str, Any]) -> Any:
    _warn("BlockState", "entropy() and the sweeps have the general SBM's prior, not the biSBM's")
    block_state = import_graph_tool().inference.BlockState
    return block_state(graph.g, b=graph.vertex_map(labels), **_needed(arguments))


def nested_state(graph: TypedGraph, levels: list[Numbers], arguments: Mapping[str, Any]) -> Any:
    _warn("NestedBlockState", "sweeps may join the types at the top level")
    nested = import_graph_tool().inference.NestedBlockState
    is_renamed = "base_state_args" in inspect.signature(nested).parameters
    for_base = {"base_state_args" if is_renamed else "state_args": _needed(arguments)}
    return nested(graph.g, bs=[graph.vertex_map(levels[0]), *levels[1:]], **for_base)


def _needed(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Without those that say nothing, since another version may lack them."""
    return {
        name: value
        for name, value in arguments.items()
        if value is not None and (name != "dense_bg" or value)
    }


def _warn(state: str, difference: str) -> None:
    warn_at_caller(
        f"{_version()} is untested with bisbm_gt, which knows 2.45 to 2.x. The partition comes "
        f"from our search, but the result is graph-tool's own {state}: {difference}. The search "
        "follows seed= or numpy.random.seed, not seed_rng."
    )


def _version() -> str:
    return f"graph-tool {import_graph_tool().__version__.split()[0]}"
