"""Stand-ins for graph-tool's two minimisers."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..exceptions import warn_at_caller
from ..model.flat import Model
from ..model.objective import block_counts
from ..search.sparse import joined
from . import fallback
from .arguments import ENTROPY_FLAGS, check_flags, refuse_unmodelled
from .calls import (
    FLAT_ORDER_IN_3,
    NESTED_ORDER_IN_3,
    Arguments,
    base_arguments,
    split_arguments,
    taking_order,
)
from .compat import import_graph_tool, installed_q_table, is_known_version
from .graph import GRAPH_ARGUMENTS, TypedGraph
from .layers import LayeredGraph
from .search import SearchResult, search

if TYPE_CHECKING or is_known_version():
    from . import layered_states
    from .levels import TypedBlockState
    from .state import BipartiteBlockState

BlockState = import_graph_tool().inference.BlockState
NestedBlockState = import_graph_tool().inference.NestedBlockState


@taking_order(FLAT_ORDER_IN_3)
def minimize_blockmodel_dl(
    g: Any,
    state: Any = None,
    state_args: Mapping[str, Any] | None = None,
    multilevel_mcmc_args: Mapping[str, Any] | None = None,
    *,
    types: Any = None,
    **fit_options: Any,
) -> Any:
    """Fit the biSBM to a graph-tool graph, in place of graph-tool's function of this name.

    Parameters
    ----------
    g : graph_tool.Graph
        A graph whose edges all join different node types. Its direction is ignored.
    state : type, optional
        `BipartiteBlockState` or a subclass, or graph-tool's `LayeredBlockState`. None and
        graph-tool's `BlockState` both give a `BipartiteBlockState`.
    state_args : dict, optional
        For the state: `eweight`, `deg_corr`, `pclabel`, `clabel`, `recs`, `rec_types` and
        `rec_params`; for layers also `ec` and `layers`. A partition `b` is kept if the search
        finds none better.
    multilevel_mcmc_args : dict, optional
        `B_min` and `B_max` bound B1 + B2, `verbose` shows progress, `niter` counts searches, and
        `parallel` uses all cores. They may also stand among the keywords.
    types : VertexPropertyMap, str or array_like, optional
        The node types, as `BipartiteBlockState` takes them.
    **fit_options
        Those of `fit`, such as `n_blocks`, `effort` and `n_init`. Without `seed`, the search
        follows `graph_tool.seed_rng`.

    Returns
    -------
    BipartiteBlockState or graph_tool.inference.LayeredBlockState
        The best partition, without empty blocks. With a version of graph-tool other than 2.45 to
        2.x, the result is graph-tool's own state, with a warning.

    Examples
    --------
    >>> import graph_tool
    >>> g = graph_tool.Graph(directed=False)
    >>> g.add_edge_list([(i, 18 + j) for i in range(18) for j in range(18) if i // 6 == j // 6])
    >>> minimize_blockmodel_dl(g, types=[0] * 18 + [1] * 18, seed=1).get_n_blocks()
    (3, 3)
    """
    for_state, for_search = split_arguments(state_args, multilevel_mcmc_args, types, fit_options)
    if not is_known_version() or _is_layered(state):
        return _flat_of_their_class(g, state, for_state, for_search)
    if state in (None, BlockState):
        state = BipartiteBlockState
    if not (isinstance(state, type) and issubclass(state, BipartiteBlockState)):
        raise ValueError(
            f"state must be BlockState, BipartiteBlockState or LayeredBlockState, not "
            f"{_name_of(state)}. Fit other models with graph-tool's own minimiser."
        )
    result = state(g, **for_state)
    result.multilevel_mcmc_sweep(**for_search)
    if result.get_B() > result.get_nonempty_B():
        result = result.copy(b=np.unique(np.asarray(result.b.fa), return_inverse=True)[1])
    return result


@taking_order(NESTED_ORDER_IN_3)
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
    """Fit the hierarchical SBM to a bipartite graph, in place of graph-tool's function.

    Parameters
    ----------
    g : graph_tool.Graph
        A graph whose edges all join different node types. Its direction is ignored.
    init_bs : None
        The search cannot start from a given hierarchy. `base=` holds the lowest level fixed.
    state : type
        `NestedBlockState` or a subclass.
    state_args : dict, optional
        As for `minimize_blockmodel_dl`, and a `base_type` of `BlockState`,
        `BipartiteBlockState` or `LayeredBlockState`.
    multilevel_mcmc_args : dict, optional
        As for `minimize_blockmodel_dl`. The bounds on the block counts apply to the lowest level.
    types : VertexPropertyMap, str or array_like, optional
        The node types, as `BipartiteBlockState` takes them.
    **fit_options
        Those of `fit_nested`. graph-tool 3's `base_state` and `base_state_args` are understood
        too, and so is its order of the arguments.

    Returns
    -------
    graph_tool.inference.NestedBlockState
        No level mixes types or `clabel` classes. The level with one block for each is repeated
        up to the depth of graph-tool's own fits, or with layers up to four levels.

    Examples
    --------
    >>> import graph_tool
    >>> g = graph_tool.Graph(directed=False)
    >>> g.add_edge_list([(i, 18 + j) for i in range(18) for j in range(18) if i // 6 == j // 6])
    >>> state = minimize_nested_blockmodel_dl(g, types=[0] * 18 + [1] * 18, seed=1)
    >>> [level.get_nonempty_B() for level in state.get_levels()]
    [6, 2, 2, 2, 2, 2, 2]
    """
    if not (isinstance(state, type) and hasattr(state, "get_levels")):
        raise ValueError(f"state must be NestedBlockState or a subclass, not {_name_of(state)}.")
    given = base_arguments(state_args, fit_options)
    for_state, for_search = split_arguments(given, multilevel_mcmc_args, types, fit_options)
    for name, value in {"init_bs": init_bs, "b": for_state.pop("b", None)}.items():
        if value is not None:
            raise ValueError(
                f"The search cannot start from {name}. Pass base= to hold the lowest level fixed, "
                "or refine a NestedBlockState of your own with multiflip_mcmc_sweep."
            )
    for_search.pop("force_accept", None)  # there is no earlier hierarchy that could be kept
    asked = for_state.pop("base_type", None)
    graph, model, arguments = _problem(g, for_state, asked, nested=True)
    base_type = _as_base_type(asked) if is_known_version() else fallback.base_class(graph, asked)
    if isinstance(graph, LayeredGraph):
        if graph.is_mostly_absent(np.arange(sum(graph.shape))):
            for_search.setdefault("effort", "fast")  # the search only finds a start for the sweeps
        found = _search(graph, model, for_search, nested=True)
        return layered_states.nested_state(state, base_type, graph, found, arguments)
    levels = _search(graph, model, for_search, nested=True).levels
    # Programs rely on the depth of graph-tool's own fits, so the top level is repeated up to it.
    depth = math.ceil(math.log2(sum(graph.shape))) + 1
    levels += [levels[-1]] * (depth - len(levels))
    if not is_known_version():
        return fallback.nested_state(state, base_type, graph, levels, arguments)
    bs = [graph.vertex_map(levels[0]), *levels[1:]]
    return state(graph.g, bs=bs, base_type=base_type, state_args=arguments)


def _flat_of_their_class(g: Any, cls: Any, for_state: Arguments, for_search: Arguments) -> Any:
    """A layered state, or any state of an unknown version. Neither can run our search itself."""
    b, force_accept = for_state.pop("b", None), for_search.pop("force_accept", False)
    graph, model, arguments = _problem(g, for_state, cls)
    if not is_known_version():
        cls = fallback.base_class(graph, cls)
    if graph.is_layered:
        model = replace(model, prior="general")
    given = None if b is None else graph.checked_labels(b)
    found = _search(graph, model, for_search, nested=False)
    if given is not None and not force_accept:
        objective = graph.objective(model)
        theirs, ours = graph.labelling_of(given), graph.labelling_of(found.levels[0])
        is_shorter = objective.terms(theirs).total < objective.terms(ours).total
        if is_shorter and found.limits.allows(block_counts(theirs)):
            found = found._replace(levels=[joined(theirs)])
    if isinstance(graph, LayeredGraph):
        return layered_states.flat_state(cls, graph, found, arguments)
    return fallback.flat_state(cls, graph, found.levels[0], arguments)


def _problem(
    g: Any, for_state: Arguments, cls: Any, nested: bool = False
) -> tuple[TypedGraph, Model, Arguments]:
    """The graph and the model to fit, and the arguments of graph-tool's state for them."""
    model = Model("bipartite", for_state.pop("deg_corr", True), installed_q_table())
    given = {name: for_state.pop(name, None) for name in GRAPH_ARGUMENTS}
    graph: TypedGraph
    if _is_layered(cls):
        graph = LayeredGraph(g, for_state.pop("ec", None), for_state.pop("layers", False), **given)
    else:
        graph = TypedGraph(g, **given)
    arguments = {"deg_corr": bool(model.deg_corr), "dense_bg": for_state.pop("dense_bg", False)}
    refuse_unmodelled(g, for_state)
    # A flat biSBM is another model than graph-tool's anyway. These two are meant to be the same.
    if (nested or graph.is_layered) and given["pclabel"] is None and given["types"] is None:
        warn_at_caller(
            "No pclabel was given, so the node types were added as pclabel. That shortens the "
            "description: entropy() is lower than graph-tool's for the same blocks without it. "
            "To compare the two, give both calls the types as pclabel."
        )
    return graph, model, arguments | graph.state_arguments()


def _is_layered(cls: Any) -> bool:
    return cls is not None and cls is getattr(
        import_graph_tool().inference, "LayeredBlockState", None
    )


def _search(graph: TypedGraph, model: Model, given: Arguments, *, nested: bool) -> SearchResult:
    flags = ENTROPY_FLAGS | check_flags(given.pop("entropy_args", None) or {})
    return search(graph, model, flags, given, nested=nested)


def _as_base_type(base_type: Any) -> type:
    if base_type in (None, BlockState):
        return TypedBlockState
    if _is_layered(base_type) or (
        isinstance(base_type, type) and issubclass(base_type, TypedBlockState)
    ):
        return base_type
    raise ValueError(
        f"base_type must be BlockState, BipartiteBlockState or LayeredBlockState, not "
        f"{_name_of(base_type)}. For overlap, call project_level(l).copy(overlap=True) on the fit."
    )


def _name_of(value: Any) -> str:
    return getattr(value, "__name__", repr(value))
