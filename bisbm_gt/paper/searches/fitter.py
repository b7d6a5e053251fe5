"""What the paper's search, the bisection and the scan share: one full fit at a point."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from ...model.objective import Counts
from ...model.partition import BlockCounts, Partition, trivial_partition
from ...search.check_in import listening
from ...search.engine import run_engine
from ...search.limits import Limits, make_limits
from ...search.run import Run
from ..engines.agglomerative import N_M, SIGMA, MergeRule, agglomerate
from ..engines.metropolis import Metropolis


class Scored(NamedTuple):
    partition: Partition
    length: float


@dataclass
class Fitter:
    """Runs the agglomerative start and the engine for one run, and reports to it."""

    run: Run
    n_m: int = N_M
    sigma: float = SIGMA

    def __post_init__(self) -> None:
        if self.run.effort != "default":
            raise ValueError(
                f"effort={self.run.effort!r} belongs to search='anneal'; this search has a fixed "
                "schedule. Leave effort out, and set n_init or the engine's parameters instead."
            )
        if self.run.limits.classes is not None:
            raise ValueError(
                "Only search='anneal' keeps classes of nodes apart (a clabel finer than the "
                "types). Use that search, or leave the classes out."
            )
        self.trivial = self._latest = self._scored(trivial_partition(self.run.network.shape))

    def start(self, may_merge: MergeRule, resume: Partition | None = None) -> Partition:
        run = self.run
        with listening(self._tell_watcher):
            return agglomerate(
                run.network, run.model, may_merge, run.rng, self.n_m, self.sigma, resume
            )

    def fit_from(self, start: Partition) -> Scored:
        run = self.run
        # Should the run be stopped within the engine, the start is better than nothing.
        self._report(self._scored(start), on_path=False)
        with listening(self._tell_watcher):
            found = run_engine(run.engine or Metropolis(), run.network, run.model, start, run.rng)
        return self._report(self._scored(found))

    def fit_within(self, limits: Limits, resume: Partition | None = None) -> Scored:
        """Fit at the first point within the limits that the agglomerative merges reach."""
        if limits.total_high == 2:
            return self._report(self.trivial)
        return self.fit_from(self.start(partial(leads_into, limits), resume))

    def fit_at(self, point: BlockCounts, resume: Partition | None = None) -> Scored:
        return self.fit_within(make_limits(self.run.network.shape, point), resume)

    def _scored(self, partition: Partition) -> Scored:
        return Scored(partition, self.run.model.description_length(self.run.network, partition))

    def _report(self, scored: Scored, *, on_path: bool = True) -> Scored:
        self._latest = scored
        partition, length = scored
        self.run.visit(partition.n_blocks, length, lambda: partition, on_path=on_path)
        return scored

    def _tell_watcher(self) -> None:
        if self.run.watcher is not None:
            self.run.watcher(self._latest.partition.n_blocks, self._latest.length)


def keeps_in_reach(limits: Limits, point: Counts, side: int) -> bool:
    """Whether, after one merge on this side, merges can still end within the limits."""
    other = 1 - side
    usable = min(point[side] - 1, limits.high[side]) + min(point[other], limits.high[other])
    return point[side] > limits.low[side] and usable >= limits.total_low


def leads_into(limits: Limits, point: Counts, side: int) -> bool:
    """Whether a merge on this side is a step from outside the limits towards them."""
    is_needed = point[side] > limits.high[side] or sum(point) > limits.total_high
    return is_needed and keeps_in_reach(limits, point, side)
