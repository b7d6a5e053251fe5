"""Results for a graph-tool of unknown version: its own states, built by public calls alone."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..exceptions import warn_at_caller
from .compat import (
    as_public_arguments,
    base_arguments_keyword,
    import_graph_tool,
    installed_version,
)
from .graph import Numbers, TypedGraph


def base_class(graph: TypedGraph, asked: Any) -> Any:
    """The class of the state to return. `asked` is the caller's choice, or None."""
    inference = import_graph_tool().inference
    weighted = getattr(inference, "WeightedBlockState", None)
    is_known = asked in (None, inference.BlockState, weighted)
    if not is_known or (graph.covariates and weighted is None):
        raise ValueError(
            f"graph-tool {installed_version()} is unknown to bisbm_gt, which can then return only "
            "its BlockState, or for covariates its WeightedBlockState, flat or nested. Install "
            "'graph-tool>=2.45,<3', or call bisbm_gt.fit, which takes weights."
        )
    return weighted if graph.covariates else asked or inference.BlockState


def flat_state(cls: Any, graph: TypedGraph, labels: Numbers, arguments: Mapping[str, Any]) -> Any:
    _warn(cls.__name__, "entropy() and the sweeps have the general SBM's prior, not the biSBM's")
    return cls(graph.g, **as_public_arguments({"b": graph.vertex_map(labels), **arguments}))


def nested_state(
    nested: Any, base: Any, graph: TypedGraph, levels: list[Numbers], arguments: Mapping[str, Any]
) -> Any:
    _warn("NestedBlockState", "sweeps may join the types at the top level")
    keywords: dict[str, Any] = {base_arguments_keyword(nested): as_public_arguments(arguments)}
    if base is not import_graph_tool().inference.BlockState:
        keywords["base_state"] = base
    b = graph.vertex_map(levels[0]).copy("int64_t")
    return nested(graph.g, bs=[b, *levels[1:]], **keywords)


def _warn(state: str, difference: str) -> None:
    warn_at_caller(
        f"graph-tool {installed_version()} is untested with bisbm_gt, which knows 2.45 to 2.x. The "
        f"partition comes from our search, but the result is graph-tool's own {state}: "
        f"{difference}. The search follows seed= or numpy.random.seed, not seed_rng."
    )
