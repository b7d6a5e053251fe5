"""Our searches on a graph, with the arguments of graph-tool's multilevel sweep."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import astuple
from typing import Any, NamedTuple

import numpy as np

from ..fitting import as_base, fit_within
from ..model.flat import Model
from ..model.objective import Labelling
from ..options import Options
from ..results.fit import NestedFit
from ..search.limits import Limits, make_limits
from ..search.parallel import as_count
from ..search.sparse import joined
from .arguments import require_default_flags
from .compat import draw_seed, is_known_version
from .descent import descend, descend_hierarchy
from .edges import Numbers
from .graph import TypedGraph

_FLAGS_OF_THE_MODEL = (
    *("adjacency", "dl", "partition_dl", "degree_dl", "degree_dl_kind", "edges_dl"),
    *("dense", "beta_dl", "exact"),
)
_GRAPH_TOOL_TUNING = {
    *("c", "d", "r", "random_bisect", "merge_sweeps", "mh_sweeps", "init_r", "init_min_iter"),
    *("init_beta", "gibbs", "b_min", "b_max", "M", "cache_states", "pmultilevel"),
    *("refine", "epsilon"),
}
_OPTIONS = "n_blocks", "effort", "seed", "n_init", "n_jobs", "progress", "max_time"


class SearchResult(NamedTuple):
    # Each level's labels, numbered across the types: of the nodes, then of the blocks below.
    levels: list[Numbers]
    limits: Limits
    seed: int
    may_go_on: bool  # the time limit has not passed
    base_is_free: bool  # neither its partition nor its block counts were given


def search(
    graph: TypedGraph,
    model: Model,
    flags: Mapping[str, Any],
    given: Mapping[str, Any],
    *,
    nested: bool,
) -> SearchResult:
    """A partition, or a hierarchy whose last two levels have one block per class."""
    of_covariates = ("recs", "recs_dl") if graph.covariates else ()
    require_default_flags(flags, (*_FLAGS_OF_THE_MODEL, *of_covariates), "search")
    options, limits = _options(graph, model, dict(given), nested)
    found: Sequence[Labelling]
    if graph.network is not None and not graph.covariates:
        fit = fit_within(graph.network, model, limits, options, "counts")
        found, cut_short = fit.hierarchy if isinstance(fit, NestedFit) else [fit.partition], False
    else:
        best = options.run(graph.objective(model, nested), limits)
        if best.by_keyboard:  # there is no Fit that FitInterrupted could carry
            raise KeyboardInterrupt
        found, cut_short = best.levels, best.cut_short
    levels: list[Numbers] = [joined(level) for level in found]
    if nested:
        levels = _within_classes(levels, graph.classes)
    seed, base_moves = options.seed or 0, options.base is None
    counts_are_free = astuple(limits)[:4] == astuple(_limits(graph))[:4]
    has_sums_above = nested and any(one.is_microcanonical for one in graph.covariates)
    if (has_sums_above or graph.is_estimated) and not (cut_short or graph.is_layered):
        if not nested:
            levels = [descend(graph, model, levels[0], seed, counts_are_free)]
        elif is_known_version():  # this descent uses graph-tool's private names
            levels = descend_hierarchy(graph, model, levels, seed, base_moves, counts_are_free)
            levels = _within_classes(levels, graph.classes)
    return SearchResult(levels, limits, seed, not cut_short, base_moves and counts_are_free)


def _within_classes(levels: list[Numbers], classes: Numbers) -> list[Numbers]:
    """Cut a hierarchy where it would join classes, and end it in one block for each."""
    kept = []
    for labels in levels:
        above = np.zeros(labels.max() + 1, classes.dtype)
        above[labels] = classes
        if (above[labels] != classes).any() or len(above) == classes.max() + 1:
            break
        kept.append(labels)
        classes = above
    return [*kept, classes, np.arange(classes.max() + 1)]


def _options(
    graph: TypedGraph, model: Model, given: dict[str, Any], nested: bool
) -> tuple[Options, Limits]:
    if tuning := given.keys() & _GRAPH_TOOL_TUNING:
        raise ValueError(
            f"{min(tuning)} tunes graph-tool's own search, which does not run here. Leave it out, "
            "and set effort= or n_init= instead."
        )
    required = {
        "beta": (math.inf, "it only minimises; multiflip_mcmc_sweep samples"),
        "psingle": (0, "it only minimises; mcmc_sweep moves single vertices"),
        "prior": (model.prior, "the state has that prior; bisbm_gt.fit has others"),
        "q_table": (model.q_table, "graph-tool has that table; bisbm_gt.fit has both"),
        "deg_corr": (model.deg_corr, "the state was built so"),
        "likelihood": (model.likelihood, "a state takes other weights as recs"),
    }
    for name, (value, reason) in required.items():
        if (asked := given.pop(name, value)) != value:
            raise ValueError(f"The search needs {name}={value!r}, not {asked!r}: {reason}.")
    bounds = (_as_bound(name, given.pop(name, None)) for name in ("B_min", "B_max"))
    limits = _limits(graph, given.pop("n_blocks", None), *bounds)
    n_rounds = as_count("niter", given.pop("niter", 1))
    given["n_init"] = n_rounds * as_count("n_init", given.get("n_init", 1))
    if given.pop("verbose", False):
        given["progress"] = True
    if given.pop("parallel", False):
        given.setdefault("n_jobs", -1)
    known = (*_OPTIONS, "base") if nested else (*_OPTIONS, "search", "engine")
    if unknown := given.keys() - known:
        raise TypeError(f"The search has no option {min(unknown)!r}. It takes {', '.join(known)}.")
    if given.get("seed") is None:
        given["seed"] = draw_seed()
    if given.get("base") is not None:
        given["base"] = _as_base(graph, given["base"])
    return Options(nested=nested, **given), limits


def _limits(
    graph: TypedGraph, n_blocks: Any = None, fewest: int | None = None, most: int | None = None
) -> Limits:
    classes = graph.class_labelling if graph.classes.max() >= len(graph.shape) else None
    return make_limits(graph.shape, n_blocks, total_low=fewest, total_high=most, classes=classes)


def _as_base(graph: TypedGraph, base: Any) -> Labelling | None:
    if graph.network is not None:
        return as_base(base, graph.network)
    if not isinstance(base, tuple | list) or tuple(map(np.size, base)) != graph.shape:
        raise TypeError(f"base needs labels for each type, of the lengths {graph.shape}.")
    return graph.labelling_of(np.concatenate(base))


def _as_bound(name: str, value: Any) -> int | None:
    if value is None or (name == "B_max" and value == math.inf):
        return None
    return as_count(name, value, least=0)
