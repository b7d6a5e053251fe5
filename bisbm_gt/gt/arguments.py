"""graph-tool's arguments: which of them the biSBM honours, and the errors for the rest."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

from ..model.flat import Terms
from .compat import entropy_defaults

# In the order in which BlockState.entropy takes them.
ENTROPY_FLAGS: dict[str, Any] = {
    "adjacency": True,
    "dl": True,
    "partition_dl": True,
    "degree_dl": True,
    "degree_dl_kind": "distributed",
    "edges_dl": True,
    "dense": False,
    "multigraph": True,
    "deg_entropy": True,
    "recs": True,
    "recs_dl": True,
    "beta_dl": 1.0,
    "Bfield": True,
    "exact": True,
}

_UNMODELLED = {
    "drec": "given squares of the covariates",
    "vweight": "vertex weights",
    "bfield": "a field on the block labels",
    "Bfield": "a field on the number of blocks",
    "layers": "layers",
    "ec": "layers",
    "overlap": "overlapping blocks",
}


def refuse_unmodelled(g: Any, given: Mapping[str, Any]) -> None:
    """Refuse what the biSBM does not model. Empty values pass: graph-tool's copies give them."""
    for name, value in given.items():
        if name not in _UNMODELLED:
            raise TypeError(
                f"The biSBM has no argument {name!r}. It takes types, eweight, deg_corr, "
                "clabel, pclabel, recs, rec_types and rec_params."
            )
        if value is None or value is False:
            continue
        if name == "vweight" and hasattr(value, "fa"):
            is_used = (g.own_property(value).fa != 1).any()
        elif name == "bfield" and hasattr(value, "fa"):
            is_used = any(len(value[vertex]) for vertex in g.vertices())
        else:
            is_used = name == "ec" or not hasattr(value, "__len__") or len(value) > 0
        if is_used and name in ("layers", "ec"):
            raise ValueError(
                f"This state has no layers ({name}). For layers, call minimize_blockmodel_dl with "
                "state=LayeredBlockState, or put base_type=LayeredBlockState in the state_args of "
                "minimize_nested_blockmodel_dl."
            )
        if is_used:
            raise ValueError(
                f"The biSBM does not model {_UNMODELLED[name]} ({name}). Leave it out, or use "
                "graph-tool's own states with pclabel."
            )


def entropy_flags(state: Any, given: Mapping[str, Any], args: Sequence[Any] = ()) -> dict[str, Any]:
    """Every flag of `entropy`: those given by name or position, over the state's defaults."""
    if len(args) > len(ENTROPY_FLAGS):
        raise TypeError(f"entropy takes at most {len(ENTROPY_FLAGS)} flags.")
    by_position = dict(zip(ENTROPY_FLAGS, args, strict=False))
    return entropy_defaults(state) | by_position | check_flags(given)


def entropy_flags_of_call(
    state: Any, args: Sequence[Any], kwargs: Mapping[str, Any]
) -> dict[str, Any]:
    """`entropy_flags` of a call that graph-tool checks itself, and which may have other options."""
    return entropy_flags(
        state, {name: kwargs[name] for name in kwargs.keys() & ENTROPY_FLAGS}, args
    )


def check_flags(given: Mapping[str, Any]) -> dict[str, Any]:
    if unknown := given.keys() - ENTROPY_FLAGS.keys():
        raise ValueError(
            f"entropy has no flag {min(unknown)!r}. It has {', '.join(ENTROPY_FLAGS)}."
        )
    return dict(given)


def term_weights(flags: Mapping[str, Any]) -> Terms:
    """The factor by which the entropy under these flags multiplies each term."""
    prior = float(flags["beta_dl"]) if flags["dl"] else 0.0
    if not math.isfinite(prior):
        raise ValueError(f"beta_dl must be a finite number, not {flags['beta_dl']}.")
    priors = (prior if flags[name] else 0.0 for name in ("degree_dl", "edges_dl", "partition_dl"))
    return Terms(1.0 if flags["adjacency"] else 0.0, *priors)


def covariate_weight(flags: Mapping[str, Any]) -> float | None:
    """The weight of the covariates' prior, or None if the flags leave the covariates out."""
    if not flags["recs"]:
        return None
    return float(flags["beta_dl"]) if flags["dl"] and flags["recs_dl"] else 0.0


def require_default_flags(flags: Mapping[str, Any], names: Sequence[str], task: str) -> None:
    for name in names:
        if flags[name] != ENTROPY_FLAGS[name]:
            raise ValueError(
                f"The biSBM's {task} cannot honour the entropy flag {name}={flags[name]!r}. "
                f"Leave it at {ENTROPY_FLAGS[name]!r}."
            )


def kernel_weights(flags: Mapping[str, Any], task: str) -> Terms:
    """`term_weights`, after refusing the flags that ask for formulas which the kernels lack."""
    require_default_flags(flags, ("dense", "exact", "degree_dl_kind"), task)
    return term_weights(flags)


def as_number(name: str, value: Any, most: float = math.inf) -> float:
    if not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, not {value!r}.")
    if not 0 <= float(value) <= most:
        raise ValueError(f"{name} must lie between 0 and {most:g}, not {value}.")
    return float(value)
