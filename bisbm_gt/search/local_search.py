"""The steps that the default search takes through the block counts, kept within its limits."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..model.objective import Counts
from ..model.partition import Partition
from .blocks import PATCH_SHARE, RESOLUTION, Blocks, Snapshot
from .check_in import listening
from .engine import run_engine
from .heat_bath import HeatBath
from .limits import Limits
from .run import Run

MOST_GREEDY_SWEEPS = 10


class LocalSearch:
    """Holds the current partition, the one that the next cycle starts from, and the best."""

    def __init__(self, run: Run, limits: Limits, blocks: Blocks) -> None:
        self.run, self._limits = run, limits
        # The built-in engine sweeps in place, which spares rebuilding the counts at every step.
        self._engine = None if type(run.engine) is HeatBath else run.engine
        if self._engine is not None and run.limits.classes is not None:
            raise ValueError(
                "Only the heat-bath engine keeps the classes of a clabel apart. "
                "Leave out engine=, or the clabel."
            )
        self._blocks = blocks
        self._best: Snapshot = ()
        self._kept: Snapshot = ()
        self._is_at_kept = False
        self._best_length = self.kept_length = self._last_length = math.inf
        self.best_blocks: Counts = ()

    @property
    def total(self) -> int:
        return sum(self._blocks.n_blocks)

    def start(self, fewest: int, most: int, resolution: float = RESOLUTION) -> None:
        """Start from communities, with room to merge if the limits ask for many blocks."""
        limits = self._limits
        fewest += max(0, (limits.total_low - 1) // len(limits.low))
        counts = tuple(max(fewest, low + min(low - 1, most)) for low in limits.low)
        self._blocks.start(counts, most, resolution)
        self._is_at_kept = False

    def relax(self, betas: Sequence[float]) -> None:
        run, blocks, self._is_at_kept = self.run, self._blocks, False
        if self._engine is not None:
            start = Partition(*blocks.labelling())
            with listening(self._report):
                relaxed = run_engine(self._engine, run.network, run.model, start, run.rng, betas)
            blocks.assign(relaxed)
        elif run.watcher is None:
            blocks.sweep(betas)
        else:
            for beta in betas:
                blocks.sweep([beta])
                self._report()

    def settle_nodes(self) -> None:
        """Make single moves until none helps."""
        if self._engine is not None:
            self.relax([math.inf] * 2)
            return
        n_nodes = sum(self._blocks.ceiling)
        negligible = n_nodes * min(n_nodes / 1e6, 0.02)  # moves; none below a thousand nodes
        for _ in range(MOST_GREEDY_SWEEPS):
            if self._blocks.sweep([math.inf], exact=True) <= negligible:
                return
            self._report()

    def split(self, count: int, patch_share: float = PATCH_SHARE) -> None:
        self._blocks.split(count, patch_share)

    def merge_below(self, allowance: float) -> int:
        """Make all disjoint merges that cost less than `allowance` nats, and count them."""
        spare = self.total - self._limits.total_low
        return self._blocks.merge(spare, self._limits.low, below=allowance) if spare > 0 else 0

    def merge_share(self, share: float, at_least: int = 1) -> bool:
        """Merge about this share of the blocks, whatever it costs. False if none may merge."""
        limits, counts = self._limits, self._blocks.n_blocks
        wanted = min(max(at_least, int(share * self.total)), self.total - limits.total_low)
        # A side that is still above its limit has merges to come, which the total must allow.
        overdue = [max(0, count - high) for count, high in zip(counts, limits.high, strict=True)]
        if any(overdue) and wanted > self.total - limits.total_low - sum(overdue):
            return self.merge_into_limits()
        made = 0
        # When many blocks favour one partner, a single ranking yields few disjoint pairs.
        while 2 * made < wanted:
            more = self._blocks.merge(wanted - made, limits.low)
            if not more:
                break
            made += more
        return made > 0

    def merge_type(self, node_type: int) -> bool:
        """Merge one type's blocks as far as the limits admit. False if none may merge."""
        before = self.total
        floor = tuple(
            self._limits.low[node_type] if i == node_type else count
            for i, count in enumerate(self._blocks.n_blocks)
        )
        while (spare := self.total - self._limits.total_low) > 0:
            if not self._blocks.merge(spare, floor):
                break
        return self.total < before

    def merge_into_limits(self) -> bool:
        """Merge toward the upper limits. False once they are met."""
        return self._blocks.merge_toward(self._limits)

    def note(self, threshold: float = -math.inf) -> float:
        """Record the partition, and keep it if below `threshold`. Outside the limits it is inf."""
        blocks = self._blocks
        length = self._last_length = blocks.length()
        self.run.visit(blocks.n_blocks, length, blocks.labelling)
        if not self._limits.allows(blocks.n_blocks):
            return math.inf
        self._is_at_kept = length < threshold
        if length < threshold:
            self._kept, self.kept_length = blocks.save(), length
        if length < self._best_length:
            self._best, self._best_length = blocks.save(), length
            self.best_blocks = blocks.n_blocks
        return length

    def keep_best(self) -> None:
        self._kept, self.kept_length, self._is_at_kept = self._best, self._best_length, False

    def return_to_kept(self) -> None:
        if not self._is_at_kept:  # staying keeps the nodes' short lists
            self._blocks.restore(self._kept)

    def return_to_best(self) -> None:
        self._blocks.restore(self._best)

    def _report(self) -> None:
        if self.run.watcher is not None and self._last_length < math.inf:
            self.run.watcher(self._blocks.n_blocks, self._last_length)
