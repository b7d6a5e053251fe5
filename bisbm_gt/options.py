"""How a search is run: from checked options to the best partition of any objective."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, replace
from typing import Any

from .model.flat import check_choice
from .model.network import BipartiteNetwork
from .model.objective import Labelling, Objective, block_counts
from .record.result import SearchLog
from .registry import as_engine, as_search
from .search.engine import Engine
from .search.limits import Limits
from .search.parallel import as_count, as_seconds, as_seed, check_n_jobs
from .search.restarts import Best, Job, NestedJob, best_of_runs
from .search.run import EFFORTS, Search

# A shape nearly settles in one fit. Small networks can afford more fits, and each from scratch.
MOST_TUNING_FITS, SMALL_NETWORK = 3, 10_000


class FitInterrupted(KeyboardInterrupt):
    """The exception that a fit raises on Ctrl-C, which carries the best fit so far.

    Parameters
    ----------
    fit : Fit, NestedFit or MultipartiteFit
        The best fit so far, with `interrupted` set. It becomes the attribute `fit`.
    """

    def __init__(self, fit: Any) -> None:
        super().__init__(fit)
        self.fit = fit

    def __str__(self) -> str:
        return "The best fit so far is this exception's `fit`."


@dataclass(kw_only=True)
class Options:
    """The keywords of `fit` that steer its search. A seed of None is replaced by a fresh one."""

    nested: bool = False
    base: Labelling | None = None  # the lowest level of a hierarchy, if it is held fixed
    effort: str = "default"
    search: str | Search = "anneal"
    engine: str | Engine | None = None
    seed: int | None = None
    n_init: int = 1
    n_jobs: int | None = 1
    progress: bool = False
    max_time: float | None = None

    def __post_init__(self) -> None:
        as_search(self.search)
        as_engine(self.engine)
        check_choice("effort", self.effort, EFFORTS)
        check_n_jobs(self.n_jobs)
        self.seed = as_seed(self.seed)
        self.n_init = as_count("n_init", self.n_init)
        self.max_time = as_seconds(self.max_time)

    @property
    def is_default_search(self) -> bool:
        return self.search == "anneal" and self.engine is None

    def run(
        self, objective: Objective, limits: Limits, network: BipartiteNetwork | None = None
    ) -> Best:
        """The best of the runs. Give `network` only if the objective is the paper's model of it."""
        if objective.shapes:
            return self._tune(objective, limits)
        return self._run(objective, limits, network)

    def _tune(self, objective: Objective, limits: Limits) -> Best:
        """Fit the blocks and the objective's `shapes` in turn, quickly until the shapes settle."""
        deadline = time.time() + (self.max_time or math.inf)
        quick = replace(self, effort="fast", n_init=1)
        found: list[tuple[float, Best]] = []
        options, start, is_small = quick, None, objective.n_entries < SMALL_NETWORK
        while True:
            in_time = replace(options, max_time=max(deadline - time.time(), 1e-9))
            best = in_time._run(objective, limits, start=start)
            if best.cut_short and not found:  # there is nothing to compare it with
                return best
            tuned = objective.tuned(best.levels[0])
            terms = tuned.nested_terms(best.levels) if self.nested else tuned.terms(best.levels[0])
            found.append((terms.total, best))
            is_settled = (
                tuned.shapes == objective.shapes or len(found) >= MOST_TUNING_FITS or not is_small
            )
            if best.cut_short or options != quick or (is_settled and self == quick):
                shortest = min(reversed(found), key=lambda one: one[0])[1]
                return replace(shortest, cut_short=best.cut_short, by_keyboard=best.by_keyboard)
            objective, options = tuned, self if is_settled else quick
            if not is_small and min(block_counts(best.levels[0])) > 1:
                start = best.levels[0]

    def _run(
        self,
        objective: Objective,
        limits: Limits,
        network: BipartiteNetwork | None = None,
        start: Labelling | None = None,
    ) -> Best:
        seed = as_seed(self.seed)
        if self.base is not None:
            _check_base(self.base, limits)
        if self.nested:
            job: Job = NestedJob(objective, limits, self.effort, seed, self.base)
        else:
            search, engine = as_search(self.search), as_engine(self.engine)
            job = Job(objective, limits, search, self.effort, seed, engine, network, start)
        return best_of_runs(job, self.n_init, self.n_jobs, self.max_time, self.progress)

    def log(self, best: Best) -> SearchLog:
        """What a fit keeps of its search."""
        settings = {"effort": str(self.effort), "n_init": self.n_init, "max_time": self.max_time}
        if not self.nested:
            settings |= {"search": _name(self.search), "engine": _name(self.engine)}
        landscape = dict(sorted(best.landscape.items()))
        return SearchLog(self.seed, settings, best.cut_short, landscape, tuple(best.path))


def _check_base(base: Labelling, limits: Limits) -> None:
    if limits.pins is not None:
        raise ValueError("base holds every node fixed, so pinned has none to hold. Leave one out.")
    if not limits.allows(block_counts(base)):
        raise ValueError(
            f"The base is held fixed at {block_counts(base)} blocks, which n_blocks (or B_min "
            "and B_max) rules out. Leave out the base or the bounds."
        )
    for labels, classes in zip(base, limits.classes or (), strict=False):
        if len(set(zip(labels.tolist(), classes.tolist(), strict=True))) > labels.max() + 1:
            raise ValueError(
                "The base is held fixed, and one of its blocks mixes clabel classes. "
                "Fit the base with the same clabel, or leave one of the two out."
            )


def _name(value: object) -> str | None:
    if value is None or isinstance(value, str):
        return value
    return getattr(value, "__name__", type(value).__name__)
