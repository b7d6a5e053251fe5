"""A fit at fewer groups: a cut of its merge tree, from which the search may then go on."""

from __future__ import annotations

from collections.abc import Mapping

from ..model.flat import check_choice
from ..model.objective import block_counts
from ..record.result import Result
from ..search.anneal import anneal_search
from ..search.limits import make_limits
from ..search.restarts import Job, best_of_runs
from .tree import merge_tree_of


def coarsened(result: Result, n_groups: Mapping[str, int | None] | None, refit: bool) -> Result:
    """With `refit`, the types without a count get theirs from the search, if any type has one."""
    check_choice("refit", refit, (True, False))
    cut = result.regrouped(merge_tree_of(result).cut(n_groups))
    if not refit:
        return cut
    held = [(n_groups or {}).get(key) for key in result.keys]
    counts = held if any(held) else block_counts(cut.labelling)
    limits = make_limits(cut.objective.shape, counts, pins=cut.constraints.pin_labels)
    # The cut is already near a good partition, so the quickest search is enough.
    job = Job(cut.objective, limits, anneal_search, "fast", cut.log.seed or 0, start=cut.labelling)
    best = best_of_runs(job, 1, 1, None, False)
    if best.by_keyboard:
        raise KeyboardInterrupt
    return cut.regrouped(best.levels[0])
