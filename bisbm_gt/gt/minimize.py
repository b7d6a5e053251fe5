"""Stand-ins for graph-tool's two minimisers."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ..model.flat import Model
from ..model.objective import block_counts
from ..search.sparse import joined
from . import fallback
from .arguments import ENTROPY_FLAGS, check_flags, refuse_unmodelled
from .compat import import_graph_tool, installed_q_table, is_known_version
from .graph import GRAPH_ARGUMENTS, TypedGraph
from .search import SearchResult, search

if TYPE_CHECKING or is_known_version():
    from .levels import TypedBlockState
    from .state import BipartiteBlockState

BlockState = import_graph_tool().inference.BlockState
NestedBlockState = import_graph_tool().inference.NestedBlockState

# Older code passes these beside state_args, not in it.
_STATE_ARGUMENTS = ("types", "deg_corr", "overlap", "layers")
_ONLY_IN_STATE_ARGS = (*GRAPH_ARGUMENTS, "b", "base_type")


def minimize_blockmodel_dl(
    g: Any,
    state: type[BipartiteBlockState] | None = None,
    state_args: Mapping[str, Any] | None = None,
    multilevel_mcmc_args: Mapping[str, Any] | None = None,
    *,
    types: Any = None,
    **fit_options: Any,
) -> BipartiteBlockState:
    """Fit the biSBM to a graph-tool graph, and return a state without empty blocks.

    Parameters
    ----------
    state
        `BipartiteBlockState`, the default, or a subclass. With a version of graph-tool other than
        2.45 to 2.x, the result is its own BlockState, with a warning.
    state_args
        For the state: `eweight`, `deg_corr`, `pclabel`, `clabel`, `recs`, `rec_types` and
        `rec_params`. A partition `b` is kept if the search finds none better.
    multilevel_mcmc_args
        `B_min` and `B_max` bound B1 + B2, `verbose` shows progress, `niter` counts searches, and
        `parallel` uses all cores. They may also stand among the keywords.
    types
        The node types, as `BipartiteBlockState` takes them.
    **fit_options
        Those of `fit`, such as `n_blocks`, `effort` and `n_init`. Without `seed`, the search
        follows `graph_tool.seed_rng`.

    Examples
    --------
    >>> import graph_tool
    >>> g = graph_tool.Graph(directed=False)
    >>> g.add_edge_list([(i, 18 + j) for i in range(18) for j in range(18) if i // 6 == j // 6])
    >>> minimize_blockmodel_dl(g, types=[0] * 18 + [1] * 18, seed=1).get_n_blocks()
    (3, 3)
    """
    for_state, for_search = _split_arguments(state_args, multilevel_mcmc_args, types, fit_options)
    if not is_known_version():
        return _flat_fallback(g, state, for_state, for_search)
    state = state or BipartiteBlockState
    if not (isinstance(state, type) and issubclass(state, BipartiteBlockState)):
        raise ValueError(
            f"state must be BipartiteBlockState or a subclass, not {_name_of(state)}. For a plain "
            "BlockState, call to_block_state() on the result; other models are graph-tool's."
        )
    result = state(g, **for_state)
    result.multilevel_mcmc_sweep(**for_search)
    if result.get_B() > result.get_nonempty_B():
        result = result.copy(b=np.unique(np.asarray(result.b.fa), return_inverse=True)[1])
    return result


def minimize_nested_blockmodel_dl(
    g: Any,
    init_bs: None = None,
    state: Any = NestedBlockState,
    state_args: Mapping[str, Any] | None = None,
    multilevel_mcmc_args: Mapping[str, Any] | None = None,
    *,
    types: Any = None,
    **fit_options: Any,
) -> Any:
    """Fit the hierarchical SBM to a bipartite graph, and return graph-tool's NestedBlockState.

    It takes what `minimize_blockmodel_dl` takes, with the options of `fit_nested`, and a
    `base_type` of BlockState or BipartiteBlockState in `state_args`. The bounds on the block
    counts apply to the lowest level. No level mixes types or `clabel` classes: the last two have
    one block for each. graph-tool 3's `base_state` and `base_state_args` are understood too.
    """
    if not (isinstance(state, type) and issubclass(state, NestedBlockState)):
        raise ValueError(f"state must be NestedBlockState or a subclass, not {_name_of(state)}.")
    given = dict(state_args or {})
    for inner in (given.pop("state_args", None), fit_options.pop("base_state_args", None)):
        given = _merged(inner or {}, given)
    if "base_state" in fit_options:
        given = _merged(given, {"base_type": fit_options.pop("base_state")})
    for_state, for_search = _split_arguments(given, multilevel_mcmc_args, types, fit_options)
    for name, value in {"init_bs": init_bs, "b": for_state.pop("b", None)}.items():
        if value is not None:
            raise ValueError(
                f"The search cannot start from {name}. Pass base= to hold the lowest level fixed, "
                "or refine a NestedBlockState of your own with multiflip_mcmc_sweep."
            )
    base_type = for_state.pop("base_type", BlockState)
    graph, model, arguments = _problem(g, for_state)
    if not is_known_version():
        fallback.check_is_plain(graph, state, base_type)
        levels = _search(graph, model, for_search, nested=True).levels
        return fallback.nested_state(graph, levels, arguments)
    base_type = _as_base_type(base_type)
    base, *upper = _search(graph, model, for_search, nested=True).levels
    bs = [graph.vertex_map(base), *upper]
    return state(graph.g, bs=bs, base_type=base_type, state_args=arguments)


def _flat_fallback(
    g: Any, state: Any, for_state: dict[str, Any], for_search: dict[str, Any]
) -> Any:
    b, force_accept = for_state.pop("b", None), for_search.pop("force_accept", False)
    graph, model, arguments = _problem(g, for_state)
    fallback.check_is_plain(graph, state)
    given = None if b is None or force_accept else graph.checked_labels(b)
    choices, limits = _search(graph, model, for_search, nested=False)
    if given is not None and limits.allows(block_counts(graph.labelling_of(given))):
        choices.append(given)
    best = min(
        map(graph.labelling_of, choices), key=lambda one: graph.objective(model).terms(one).total
    )
    return fallback.flat_state(graph, joined(best), arguments)


def _problem(g: Any, for_state: dict[str, Any]) -> tuple[TypedGraph, Model, dict[str, Any]]:
    """The graph and the model to fit, and the arguments of a plain BlockState for them."""
    model = Model("bipartite", for_state.pop("deg_corr", True), installed_q_table())
    graph = TypedGraph(g, **{name: for_state.pop(name, None) for name in GRAPH_ARGUMENTS})
    arguments = {"deg_corr": bool(model.deg_corr), "dense_bg": for_state.pop("dense_bg", False)}
    refuse_unmodelled(g, for_state)
    return graph, model, arguments | graph.state_arguments()


def _search(
    graph: TypedGraph, model: Model, given: dict[str, Any], *, nested: bool
) -> SearchResult:
    flags = ENTROPY_FLAGS | check_flags(given.pop("entropy_args", None) or {})
    return search(graph, model, flags, given, nested=nested)


def _as_base_type(base_type: Any) -> type:
    if base_type is BlockState:
        return TypedBlockState
    if isinstance(base_type, type) and issubclass(base_type, TypedBlockState):
        return base_type
    raise ValueError(
        f"base_type must be BlockState or BipartiteBlockState, not {_name_of(base_type)}: the fit "
        "has no overlap or layers. For overlap, call project_level(l).copy(overlap=True) on it."
    )


def _split_arguments(
    state_args: Mapping[str, Any] | None,
    multilevel_mcmc_args: Mapping[str, Any] | None,
    types: Any,
    keywords: Mapping[str, Any],
) -> tuple[dict[str, Any], dict[str, Any]]:
    """All the arguments for the state, and all those for the search."""
    rest = dict(keywords) if types is None else {**keywords, "types": types}
    for_state = {name: rest.pop(name) for name in _STATE_ARGUMENTS if name in rest}
    for_state = _merged(state_args or {}, for_state)
    for_search = _merged(multilevel_mcmc_args or {}, rest)
    for name in _ONLY_IN_STATE_ARGS:
        if name in for_search:
            raise TypeError(f"{name} belongs to the state. Pass state_args=dict({name}=...).")
    if for_state.pop("B", None) is not None or "B" in for_search:
        raise ValueError(
            "B does not bind the search. To fix the number of blocks, set B_min and B_max to it, "
            "or pass n_blocks=(B1, B2)."
        )
    if not for_search.pop("dispatch", True):
        raise ValueError("dispatch=False would return the state without a fit. Leave it out.")
    return for_state, for_search


def _merged(one: Mapping[str, Any], other: Mapping[str, Any]) -> dict[str, Any]:
    for name in one.keys() & other.keys():
        first, second = one[name], other[name]
        if first is not second and not (np.isscalar(first) and np.all(first == second)):
            raise ValueError(f"{name} is given twice, with different values. Give it once.")
    return {**one, **other}


def _name_of(value: Any) -> str:
    return getattr(value, "__name__", repr(value))
