"""The search for a hierarchy: a flat fit, levels above it, then cycles at every level."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..model.objective import Counts, Labelling, as_labelling, block_counts, trivial_labelling
from .anneal import anneal_search
from .blocks import Blocks, Snapshot, blocks_for
from .run import Run, StopSearch
from .upper import TOLERANCE, Stack, UpperLevels

Hierarchy = tuple[Labelling, ...]


class Budget(NamedTuple):
    """How long to search. It counts work rather than time, so that a seed gives one result."""

    flat_effort: str
    work: float  # summed over the cycles; about links times base blocks for each
    fewest_cycles: int  # not counting those that grow the base
    most_cycles: int
    patience: int  # cycles in a row that may find nothing better


class Saved(NamedTuple):
    length: float
    n_blocks: Counts
    base: Snapshot
    stack: Stack


class Splits(NamedTuple):
    share: float  # of the base blocks
    patch_share: float  # of the splits: those that cut a connected patch out of both sides


BUDGETS = {
    "fast": Budget("fast", work=5e6, fewest_cycles=0, most_cycles=16, patience=8),
    "default": Budget("fast", work=3e7, fewest_cycles=0, most_cycles=200, patience=100),
    "thorough": Budget("default", work=4e8, fewest_cycles=12, most_cycles=1600, patience=600),
}
FEW_LINKS = 2000  # below this a full flat search costs little, and the levels add little to it
FLAT_SHARE = 0.1  # of the progress line
WORK_PER_LINK = 64  # a link costs about this many blocks' worth, however few there are

BETAS_AFTER_SPLIT = (0.85, 1.1, 1.5, 2.2, 3.0)
BETAS_AFTER_MERGE = (1.5,)
COOLING = tuple(np.geomspace(0.85, 5, 20).tolist())
GROWING = Splits(share=1.0, patch_share=0.9)
REFINING = Splits(share=0.5, patch_share=0.5)
FORCED_MERGE_SHARE = 0.03
COARSENING_SHARE = 0.3
GOOD_GAIN = 0.01  # nats per edge; after a cycle that gains this much, the base grows on
GROWTH = 1.25  # a base with this many times the blocks may have room for another level
DEEPEN_EVERY = 24  # cycles
COARSEN_EVERY = 8  # cycles in a row that find nothing better
DRIFT = 0.02  # a cycle may lose about this times sqrt(links) nats, to leave a local optimum


def nested_search(
    run: Run, base: Labelling | None = None, keep: Callable[[Hierarchy], None] | None = None
) -> Hierarchy:
    """The best hierarchy found, over `base` if one is given. `keep` is told of each new best.

    The run's limits bind the base. If its watcher stops the search, the best so far is returned.
    """
    budget = BUDGETS[run.effort]
    blocks, start = blocks_for(run, pools_isolated=base is None), base
    if start is None:
        is_small = run.objective.n_entries < FEW_LINKS and run.effort != "fast"
        try:
            effort = "default" if is_small else budget.flat_effort
            anneal_search(replace(run, effort=effort, span=(0.0, FLAT_SHARE)), blocks)
        except StopSearch:
            if run.record.best is None:
                raise
            return shallowest(run.record.best, run.limits.classes)
        start = run.record.best
        assert start is not None
    search = _NestedSearch(run, blocks, start, keep)
    try:
        with suppress(StopSearch):
            search.explore(budget, base_is_free=base is None)
        return search.hierarchy(search.best)
    finally:
        del search.levels  # they call back, and that cycle would keep the threads and the counts


def shallowest(base: Labelling, classes: Labelling | None) -> Hierarchy:
    """The hierarchy with the fewest levels over a base."""
    levels = [base]
    if classes is not None and block_counts(classes) != block_counts(base):
        levels.append(as_labelling(trivial_labelling(block_counts(base))))
        for parents, labels, node_classes in zip(levels[1], base, classes, strict=True):
            parents[labels] = node_classes
    if max(block_counts(levels[-1])) > 1:
        levels.append(trivial_labelling(block_counts(levels[-1])))
    return tuple(levels)


class _NestedSearch:
    def __init__(
        self, run: Run, blocks: Blocks, base: Labelling, keep: Callable[[Hierarchy], None] | None
    ) -> None:
        self.run, self.blocks, self.keep = run, blocks, keep
        self.n_links = run.objective.n_entries  # parallel edges count as one
        self.levels = UpperLevels(blocks, self.check_in)
        self.start_from(base)
        top = self.levels.stack()[0]
        whole = run.objective.nested_terms([base, top, trivial_labelling(block_counts(top))]).total
        self.above_the_top = whole - blocks.length() - self.levels.cost()
        self.current = self.save()
        self.set_best(self.current)

    def explore(self, budget: Budget, base_is_free: bool) -> None:
        self.refit_levels()
        work = self.grow() if base_is_free else 0
        misses, patience = 0, min(budget.patience, 8 + self.n_links)
        for done in range(budget.most_cycles):
            if done >= budget.fewest_cycles and (work > budget.work or misses >= patience):
                break
            self.run.advance(0.6 + 0.4 * min(1, max(work / budget.work, done / budget.most_cycles)))
            before = self.best
            self.restore(self.current)
            if base_is_free:
                if (misses + 1) % COARSEN_EVERY == 0:
                    self.coarsen()
                work += self.cycle(REFINING, deepen=(done + 1) % DEEPEN_EVERY == 0)
            else:
                work += self.refit_levels()
            misses = misses + 1 if self.best is before else 0
        self.polish(base_is_free)
        coarsest = self.run.limits.coarsest(self.run.objective.shape)
        if base_is_free and self.run.limits.allows(block_counts(coarsest)):
            # Each level costs a little, so no structure at all can win by a step that merges miss.
            self.start_from(coarsest)
            self.note()
        self.check_in()

    def grow(self) -> int:
        """Split every base block, again and again while it pays well. Returns the work done."""
        work, has_grown = 0, True
        while True:
            before = self.best
            self.restore(self.current)
            work += self.cycle(GROWING, deepen=has_grown)
            self.run.advance(0.6 - (0.6 - self.run.record.share_done) * 0.75)
            has_grown = sum(self.best.n_blocks) >= GROWTH * sum(before.n_blocks)
            gain = (before.length - self.best.length) / max(
                self.run.objective.n_edges, self.n_links
            )
            if gain < GOOD_GAIN and not has_grown:
                return work

    def refit_levels(self) -> int:
        """Improve the levels above the base. Returns the work done."""
        self.levels.deepen()
        self.levels.cycle()
        self.note()
        return min(self.n_links, math.prod(self.blocks.n_blocks)) * self.blocks.total

    def coarsen(self) -> None:
        """Merge more than pays, so that the next splits can cut differently."""
        self.force_merges(COARSENING_SHARE)
        self.sweep(BETAS_AFTER_MERGE)

    def cycle(self, splits: Splits, deepen: bool) -> int:
        """Split base blocks, anneal, merge back, refit the levels; return work."""
        self.blocks.split(max(2, int(splits.share * self.blocks.total)), splits.patch_share)
        self.sweep(BETAS_AFTER_SPLIT)
        # Until the levels move, siblings are at hand to undo the splits that the limits forbid.
        while self.blocks.merge_toward(self.run.limits):
            self.sweep(BETAS_AFTER_MERGE)
        self.levels.settle(with_pairs=True)
        self.merge_back()
        if deepen:
            self.levels.deepen()
        self.levels.cycle()
        self.sweep([math.inf])
        self.note()
        return self.n_links * (self.blocks.total + WORK_PER_LINK)

    def merge_back(self) -> None:
        """Make the merges that pay at once, then those that pay only when the nodes have moved."""
        while self.merge(self.blocks.total, below=0.0) > self.blocks.total // 100:
            self.sweep(BETAS_AFTER_MERGE)
        best = self.settled()
        while self.force_merges(FORCED_MERGE_SHARE):
            self.sweep(BETAS_AFTER_MERGE)
            if (merged := self.settled()).length > best.length:
                self.restore(best)
                break
            best = merged

    def polish(self, base_is_free: bool) -> None:
        """Make single moves from the best hierarchy while they pay."""
        self.restore(self.best)
        if base_is_free:
            self.sweep(COOLING)
            self.note()
            self.restore(self.best)
        for _ in range(3):
            if base_is_free:
                self.blocks.sweep([math.inf], exact=True)
            if (polished := self.settled()).length > self.best.length - TOLERANCE:
                break
            self.set_best(polished)

    def force_merges(self, share: float) -> bool:
        """Merge whatever it costs, and then the far blocks that now match."""
        made = self.merge(max(2, int(share * self.blocks.total)))
        self.merge(made, below=0.0)
        return made > 0

    def merge(self, most: int, below: float = math.inf) -> int:
        limits = self.run.limits
        most = min(most, self.blocks.total - limits.total_low)
        return most and self.blocks.merge(most, limits.low, below=below)

    def sweep(self, betas: Sequence[float]) -> None:
        for beta in betas:
            self.check_in()
            self.blocks.sweep([beta])

    def settled(self) -> Saved:
        self.levels.settle()
        return self.save()

    def note(self) -> None:
        saved = self.save()
        if not self.run.limits.allows(saved.n_blocks):
            return
        drift = DRIFT * math.sqrt(self.n_links) * self.run.rng.exponential()
        if saved.length < self.current.length + drift:
            self.current = saved
        if saved.length < self.best.length - TOLERANCE:
            self.set_best(saved)

    def start_from(self, base: Labelling) -> None:
        self.blocks.assign(base)
        self.levels.close()

    def save(self) -> Saved:
        length = self.blocks.length() + self.levels.cost() + self.above_the_top
        return Saved(length, self.blocks.n_blocks, self.blocks.save(), self.levels.stack())

    def restore(self, saved: Saved) -> None:
        # Staying keeps the nodes' short lists.
        if not all(map(np.array_equal, saved.base, self.blocks.save())):
            self.blocks.restore(saved.base)
        self.levels.assign(saved.stack)

    def hierarchy(self, saved: Saved) -> Hierarchy:
        """The levels that group anything, up to one block per type."""
        levels = [self.blocks.labelling(saved.base)]
        for labels in [*saved.stack, trivial_labelling(block_counts(saved.stack[-1]))]:
            if block_counts(labels) != block_counts(levels[-1]):
                levels.append(as_labelling(labels))
            else:  # it only renumbers them
                levels[-1] = as_labelling(map(np.take, labels, levels[-1]))
        return tuple(levels)

    def set_best(self, saved: Saved) -> None:
        self.best = saved
        if self.keep is not None:
            self.keep(self.hierarchy(saved))

    def check_in(self) -> None:
        if self.run.watcher is not None:
            self.run.watcher(self.best.n_blocks, self.best.length)
