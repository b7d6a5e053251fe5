"""The nodes' partition under the flat model, as the cycles search it."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..model.partition import Partition
from .blocks import RESOLUTION, Blocks, Snapshot
from .check_in import listening
from .cycles import FEW_BLOCKS, Descent, descend
from .engine import run_engine
from .heat_bath import HeatBath
from .limits import Limits
from .local_search import LocalSearch, Saved, shorter
from .run import Run

FIRST_DESCENT = Descent(0.2, (0.7, 1.0, 2.0), at_least=1, patience=(3, 0))
HASTY_DESCENT = Descent(0.3, (0.7, 1.5), at_least=1, patience=(1, 0))
RESTART_SHARE = 0.25  # of the cycles, among few blocks
COLD = 4.0  # an inverse temperature at which hardly any node still moves
MOST_GREEDY_SWEEPS = 10  # rounding could keep two nodes trading places for ever
# Entries times blocks. Above this an exact sweep takes a twentieth of the search, to gain 0.003 %.
MOST_EXACT_WORK = 5e7
ENTRIES_PER_REPORT = 50_000  # sweeping fewer takes about as long as telling the watcher


class FlatSearch(LocalSearch):
    """The nodes' partition. Every state that it scores goes into the run's trace."""

    blocks: Blocks

    def __init__(self, run: Run, limits: Limits, blocks: Blocks) -> None:
        super().__init__(blocks, limits, run.rng)
        self.run, self._last_length = run, math.inf
        self._sweeps_per_report = 1 + ENTRIES_PER_REPORT // (run.objective.n_entries + 1000)
        # The built-in engine sweeps in place, which spares rebuilding the counts at every step.
        self._engine = None if type(run.engine) is HeatBath else run.engine
        if self._engine is not None and run.limits.classes is not None:
            raise ValueError(
                "Only the heat-bath engine keeps the classes of a clabel apart. "
                "Leave out engine=, or the clabel."
            )

    def descend_from(
        self,
        fewest: int,
        most: int,
        descent: Descent = FIRST_DESCENT,
        resolution: float = RESOLUTION,
    ) -> Saved:
        """Merge down from a fresh start, which `Blocks.start` makes of these numbers."""
        limits = self.limits
        # Where the limits ask for many blocks, start with more, to leave room for merges.
        fewest += max(0, (limits.total_low - 1) // len(limits.low))
        counts = tuple(max(fewest, low + min(low - 1, most)) for low in limits.low)
        self.blocks.start(counts, most, resolution)
        self.sweep(2 * descent.betas)
        return descend(self, descent)

    def escape(self, misses: int) -> Saved | None:
        """Weak structure may pay only with many blocks at once, which no split reaches."""
        if self.total <= FEW_BLOCKS and self.rng.random() < RESTART_SHARE:
            return self.descend_from(int(2 ** self.rng.uniform(1.6, 4)), 1)  # 3 to 15 a type
        return None

    def cool(self, saved: Saved, first_beta: float, n_sweeps: int) -> Saved:
        """Reheat a state and cool it slowly, which settles single nodes. Return the better one."""
        self.go_to(saved)
        self.sweep([*np.geomspace(first_beta, COLD, n_sweeps), math.inf])
        return shorter(saved, self.save())

    def settle_nodes(self) -> None:
        """Make single moves until none helps."""
        if self._engine is not None:
            self.sweep([math.inf] * 2)
            return
        if self.run.objective.n_entries * self.total > MOST_EXACT_WORK:
            return
        self._at, n_nodes = None, sum(self.blocks.ceiling)
        negligible = n_nodes * min(n_nodes / 1e6, 0.02)  # moves; none below a thousand nodes
        for _ in range(MOST_GREEDY_SWEEPS):
            if self.blocks.sweep([math.inf], exact=True) <= negligible:
                return
            self._report()

    def _sweep(self, betas: Sequence[float]) -> None:
        run, blocks = self.run, self.blocks
        if self._engine is not None:
            start = Partition(*blocks.labelling())
            with listening(self._report):
                relaxed = run_engine(self._engine, run.network, run.model, start, run.rng, betas)
            blocks.assign(relaxed)
            return
        for first in range(0, len(betas), self._sweeps_per_report):
            blocks.sweep(betas[first : first + self._sweeps_per_report])
            self._report()

    def _snapshot(self) -> tuple[float, Snapshot]:
        blocks = self.blocks
        self._last_length = blocks.length()
        self.run.visit(blocks.n_blocks, self._last_length, blocks.labelling)
        return self._last_length, blocks.save()

    def _restore(self, labels: Snapshot) -> None:
        self.blocks.restore(labels)

    def _report(self) -> None:
        if self.run.watcher is not None and self._last_length < math.inf:
            self.run.watcher(self.blocks.n_blocks, self._last_length)
