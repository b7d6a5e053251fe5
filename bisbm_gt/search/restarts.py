"""Independent runs of one search: the best of them, a time limit, and Ctrl-C."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from ..model.hierarchy import Hierarchy
from ..model.network import BipartiteNetwork
from ..model.objective import Counts, Labelling, Objective, block_counts
from .anneal import anneal_search
from .engine import Engine
from .limits import Limits
from .nested import nested_search, shallowest
from .parallel import as_finished, run_seed
from .progress import Progress
from .run import Run, Search, Step, StopSearch, Trace


@dataclass
class Attempt:
    """What one run has found so far."""

    index: int
    record: Trace
    hierarchy: Hierarchy | None = None
    cut_short: bool = False

    def keep(self, hierarchy: Hierarchy) -> None:
        self.hierarchy = hierarchy


@dataclass(frozen=True)
class Job:
    """A flat search, and all that its runs have in common."""

    objective: Objective
    limits: Limits
    search: Search
    effort: str
    seed: int
    engine: Engine | None = None
    network: BipartiteNetwork | None = None  # only if the objective is the paper's model of it
    start: Labelling | None = None  # see `Run`

    def first_attempt(self) -> Attempt:
        """The coarsest partition, if the limits allow it: a best fit from the first moment."""
        coarsest = self.limits.coarsest(self.objective.shape)
        if not self.limits.allows(block_counts(coarsest)):
            return Attempt(0, Trace())
        length = self.objective.terms(coarsest).total
        return Attempt(0, Trace({block_counts(coarsest): length}, [], coarsest, length))

    def explore(self, run: Run, attempt: Attempt) -> None:
        self.search(run)

    def outcome(self, attempt: Attempt) -> tuple[float, Hierarchy]:
        """The description length and the levels of an attempt's best, or inf and no levels."""
        best = attempt.record.best
        return attempt.record.best_length, () if best is None else (best,)


class NestedJob(Job):
    """A search for a hierarchy, over a fixed base or a free one."""

    def __init__(
        self,
        objective: Objective,
        limits: Limits,
        effort: str,
        seed: int,
        base: Labelling | None = None,
    ) -> None:
        super().__init__(objective, limits, anneal_search, effort, seed)
        self.base = base

    def first_attempt(self) -> Attempt:
        if self.base is None:
            return super().first_attempt()
        return Attempt(0, Trace(), shallowest(self.base, self.limits.classes))

    def explore(self, run: Run, attempt: Attempt) -> None:
        attempt.keep(nested_search(run, self.base, attempt.keep))

    def outcome(self, attempt: Attempt) -> tuple[float, Hierarchy]:
        hierarchy = attempt.hierarchy
        if hierarchy is None:
            if attempt.record.best is None:
                return math.inf, ()
            hierarchy = shallowest(attempt.record.best, self.limits.classes)
        return self.objective.nested_terms(hierarchy).total, hierarchy


@dataclass
class Best:
    """The best of the runs weighed so far, and their joint landscape."""

    levels: Hierarchy = ()
    path: list[Step] = field(default_factory=list)
    landscape: dict[Counts, float] = field(default_factory=dict)
    cut_short: bool = False  # by the time limit or by Ctrl-C
    by_keyboard: bool = False
    # Ties go to the earlier run, so that the order in which runs end does not matter.
    rank: tuple[float, float] = (math.inf, math.inf)

    def weigh(self, job: Job, attempt: Attempt) -> None:
        length, levels = job.outcome(attempt)
        if levels and (length, attempt.index) < self.rank:
            self.levels, self.path = levels, list(attempt.record.path)
            self.rank = length, attempt.index
        for n_blocks, seen in attempt.record.landscape.copy().items():
            self.landscape[n_blocks] = min(seen, self.landscape.get(n_blocks, math.inf))
        self.cut_short |= attempt.cut_short


@dataclass
class Watch:
    """What the runs share while they last. A run in another process sees only the deadline."""

    deadline: float  # by the wall clock, the only one that machines share
    progress: Progress
    n_threads: int  # of each run
    stopped: bool = False
    skipped_runs: bool = False
    unweighed: dict[int, Attempt] = field(default_factory=dict)
    shares: dict[int, float] = field(default_factory=dict)  # done of each run
    lowest: tuple[float, Counts] = (math.inf, ())

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "unweighed": {}}

    def runs_in_time(self, n_init: int) -> Iterator[int]:
        """The first run's index, and the others' until the deadline."""
        for index in range(n_init):
            if index > 0 and time.time() >= self.deadline:
                self.skipped_runs = True
                return
            yield index

    def look(self, attempt: Attempt, run: Run, n_blocks: Counts, length: float) -> None:
        if self.progress.is_shown:
            if length < self.lowest[0] and run.limits.allows(n_blocks):
                self.lowest = length, n_blocks
            self.shares[attempt.index] = run.record.share_done
            self.show()
        self.check(attempt)

    def show(self) -> None:
        self.progress.advance_to(sum(list(self.shares.values())))
        if self.lowest[1]:
            self.progress.show(self.lowest[1], self.lowest[0], "best so far: ")

    def check(self, attempt: Attempt) -> None:
        # Past the deadline the first run still goes on until it has something to return.
        may_end = attempt.index > 0 or attempt.record.best or attempt.hierarchy
        if self.stopped or (may_end and time.time() >= self.deadline):
            attempt.cut_short = True
            raise StopSearch


def best_of_runs(
    job: Job, n_init: int, n_jobs: int | None, max_time: float | None, show_progress: bool
) -> Best:
    """Run a job `n_init` times. Ctrl-C sets `by_keyboard`, if there is a best by then."""
    deadline = math.inf if max_time is None else time.time() + max_time
    first = job.first_attempt()
    best = Best()
    with Progress(n_init, show_progress, in_shares=True) as progress:
        watch = Watch(deadline, progress, _threads_per_run(n_jobs, n_init))
        tasks = (partial(_run_once, job, first, watch, i) for i in watch.runs_in_time(n_init))
        try:
            with as_finished(tasks, n_jobs, prefer="threads") as attempts:
                for attempt in attempts:
                    best.weigh(job, attempt)
                    watch.unweighed.pop(attempt.index, None)
                    if best.levels and show_progress:
                        watch.shares[attempt.index] = 1.0
                        watch.lowest = best.rank[0], block_counts(best.levels[0])
                        watch.show()
        except KeyboardInterrupt:
            watch.stopped = best.cut_short = best.by_keyboard = True
            for attempt in list(watch.unweighed.values()) or [first]:
                best.weigh(job, attempt)
            if not best.levels:
                raise
        finally:
            watch.stopped = True
    best.cut_short |= watch.skipped_runs
    if not best.levels:
        raise ValueError(
            "The search visited no partition with the block counts asked for. "
            "Widen its range, or leave n_blocks out."
        )
    return best


def _run_once(job: Job, first: Attempt, watch: Watch, index: int) -> Attempt:
    record = replace(first.record, landscape=dict(first.record.landscape), path=[])
    attempt = watch.unweighed[index] = Attempt(index, record, first.hierarchy)
    rng = np.random.default_rng(run_seed(job.seed, index))
    run = Run(job.objective, job.limits, rng, job.engine, job.effort, None, record, job.network)
    run.watcher, run.n_threads = partial(watch.look, attempt, run), watch.n_threads
    run.start = job.start
    try:
        if index > 0:
            watch.check(attempt)
        job.explore(run, attempt)
    except StopSearch:
        pass
    finally:
        run.watcher = None  # it holds the run, whose memory should go at once
    return attempt


def _threads_per_run(n_jobs: int | None, n_init: int) -> int:
    """Cores go to the runs first. Where joblib's settings decide, they go to nothing else."""
    if n_jobs is None or n_jobs == 1:
        return 1
    from joblib import cpu_count

    cores = n_jobs if n_jobs > 0 else cpu_count() + 1 + n_jobs
    return max(1, min(cores, cpu_count()) // n_init)
