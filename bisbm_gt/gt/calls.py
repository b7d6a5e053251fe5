"""The many ways to call graph-tool's minimisers, in versions 2 and 3, brought into one form."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np

from ..exceptions import warn_at_caller
from .graph import GRAPH_ARGUMENTS

Arguments = dict[str, Any]
Parameters = ParamSpec("Parameters")
Returned = TypeVar("Returned")

# How graph-tool 3 steers its own search, with the defaults, in the order of its nested minimiser.
_TUNING_IN_3 = {
    "simple_init": False,
    "simple_init_reverse": False,
    "base_factor": 10.0,
    "B_min_base": 1000,
    "top_factor": 2.0,
    "strict": False,
    "refine": True,
    "epsilon": 0.001,
}
FLAT_ORDER_IN_3 = ("g", "state", "state_args", "multilevel_mcmc_args", "refine", "epsilon")
NESTED_ORDER_IN_3 = (
    *("g", "state", "base_state", "state_args", "base_state_args", "multilevel_mcmc_args"),
    *_TUNING_IN_3,
)
# Older code passes these beside state_args, not in it.
_ALSO_BESIDE_STATE_ARGS = ("types", "deg_corr", "overlap", "layers")
_ONLY_IN_STATE_ARGS = (*GRAPH_ARGUMENTS, "rec", "b", "base_type", "ec")


def taking_order(
    names: tuple[str, ...],
) -> Callable[[Callable[Parameters, Returned]], Callable[Parameters, Returned]]:
    """Read positional arguments in graph-tool 3's order if the second one is a class."""

    def decorate(minimize: Callable[..., Returned]) -> Callable[..., Returned]:
        @wraps(minimize)
        def reordered(*args: Any, **kwargs: Any) -> Returned:
            if 1 < len(args) <= len(names) and isinstance(args[1], type):
                return minimize(**dict(zip(names, args, strict=False)), **kwargs)
            return minimize(*args, **kwargs)

        return reordered

    return decorate


def base_arguments(state_args: Mapping[str, Any] | None, keywords: Arguments) -> Arguments:
    """A hierarchy's arguments for its base, wherever they stand. They leave `keywords`."""
    outer = dict(state_args or {})
    for inner in (outer.pop("state_args", None), keywords.pop("base_state_args", None)):
        outer |= inner or {}  # the inner ones win, as in graph-tool
    if "base_state" in keywords:
        outer = _merged(outer, {"base_type": keywords.pop("base_state")})
    return outer


def split_arguments(
    state_args: Mapping[str, Any] | None,
    multilevel_mcmc_args: Mapping[str, Any] | None,
    types: Any,
    keywords: Mapping[str, Any],
) -> tuple[Arguments, Arguments]:
    """All the arguments for the state, and all those for the search, by graph-tool 2's names."""
    rest = dict(keywords) if types is None else {**keywords, "types": types}
    for_state = {name: rest.pop(name) for name in _ALSO_BESIDE_STATE_ARGS if name in rest}
    for_state = _merged(state_args or {}, for_state)
    for_search = _merged(multilevel_mcmc_args or {}, rest)
    for name in _ONLY_IN_STATE_ARGS:
        if name in for_search:
            raise TypeError(f"{name} belongs to the state. Pass state_args=dict({name}=...).")
    if "rec" in for_state:
        covariates = for_state.pop("rec")
        for_state = _merged(for_state, {"recs": covariates})
    for name in ("flat_map", "entropy_args"):  # graph-tool 3's defaults, which ask for nothing
        if not for_state.get(name):
            for_state.pop(name, None)
    for n_blocks in (for_state.pop("B", None), for_search.pop("B", None)):
        if n_blocks is not None and not (
            n_blocks == for_search.get("B_min") == for_search.get("B_max")
        ):
            raise ValueError(
                "B does not bind the search. To fix the number of blocks, set B_min and B_max to "
                "it, or pass n_blocks=(B1, B2)."
            )
    if not for_search.pop("dispatch", True):
        raise ValueError("dispatch=False would return the state without a fit. Leave it out.")
    _drop_tuning(for_search)
    return for_state, for_search


def _drop_tuning(for_search: Arguments) -> None:
    """Programs pass these as a matter of course, so they get a warning and not an error."""
    defaults = _TUNING_IN_3 | {"bisection": True}
    changed = [name for name, value in defaults.items() if for_search.pop(name, value) != value]
    if changed:
        warn_at_caller(
            f"graph-tool's own search does not run here, so its tuning ({', '.join(changed)}) has "
            "no effect. Set effort='fast' or effort='thorough' instead."
        )


def _merged(one: Mapping[str, Any], other: Mapping[str, Any]) -> Arguments:
    for name in one.keys() & other.keys():
        first, second = one[name], other[name]
        if first is not second and not (np.isscalar(first) and np.all(first == second)):
            raise ValueError(f"{name} is given twice, with different values. Give it once.")
    return {**one, **other}
