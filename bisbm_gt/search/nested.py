"""The search for a hierarchy: a flat fit, levels above it, then cycles at every level."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..model.hierarchy import Hierarchy
from ..model.objective import Labelling, as_labelling, block_counts, trivial_labelling
from .anneal import anneal_search
from .blocks import Blocks, Snapshot, blocks_for
from .cycles import GROWTH, Descent, Schedule, cycle, grow, run_cycles
from .flat import MOST_EXACT_WORK
from .local_search import LocalSearch, Saved
from .run import Run, StopSearch
from .upper import Stack, UpperLevels


class Budget(NamedTuple):
    """How long to search. It counts work rather than time, so that a seed gives one result."""

    flat_effort: str
    work: float  # summed over the cycles; about links times base blocks for each
    fewest_cycles: int  # not counting those that grow the base
    most_cycles: int
    patience: int  # cycles in a row that may find nothing better


BUDGETS = {
    "fast": Budget("fast", work=5e6, fewest_cycles=0, most_cycles=16, patience=8),
    "default": Budget("fast", work=4e7, fewest_cycles=1, most_cycles=200, patience=100),
    "thorough": Budget("default", work=4e8, fewest_cycles=12, most_cycles=1600, patience=600),
}
FEW_LINKS = 2000  # below this a full flat search costs little, and the levels add little to it
FLAT_SHARE, GROWTH_SHARE = 0.1, 0.6  # of the progress line, once these stages are done
WORK_PER_LINK = 64  # a link costs about this many blocks' worth, however few there are
GROWING_CYCLES = 3  # about how many the growth takes, which the budget pays too
FEWEST_CYCLES_WORK = 100  # times the budget; the first cycle gains most, and may take this much

REFINING = Schedule(
    split_shares=(0.35, 0.35),
    patch_share=0.5,
    hot_betas=(0.85, 0.85),
    cooling=3.5,
    n_sweeps=5,
    descent=Descent(0.06, (2.0,)),
)
GROWING = replace(
    REFINING, split_shares=(1.0, 1.0), patch_share=0.9, n_sweeps=7, descent=Descent(0.13, (2.0,))
)
# The first cycle may double the base several times, since it starts from the flat fit.
FIRST_GROWTH = replace(GROWING, undone_share=0.1)
COOLING = tuple(np.geomspace(0.85, 5, 20).tolist())
NEGLIGIBLE = 5e-4  # nats per link; a round of single moves that gains less is the last
COARSENING_SHARE = 0.3  # of the base blocks
GOOD_GAIN = 0.02  # nats per edge; after a cycle that gains this much, the base grows on
DEEPEN_EVERY = 24  # cycles; another level is seldom of use once the base has grown
COARSEN_EVERY = 8  # cycles in a row that find nothing better
SETBACK = 0.02  # times sqrt(links): about the nats by which one cycle's outcomes vary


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
            search.check_in()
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


class _NestedSearch(LocalSearch):
    """The base of a hierarchy. The levels above it are refitted after every cycle."""

    blocks: Blocks

    def __init__(
        self, run: Run, blocks: Blocks, base: Labelling, keep: Callable[[Hierarchy], None] | None
    ) -> None:
        super().__init__(blocks, run.limits, run.rng)
        self.run, self.keep = run, keep
        self.n_links = run.objective.n_entries  # parallel edges count as one
        self.levels = UpperLevels(blocks, run.rng, self.check_in)
        self.start_from(base)
        top = self.levels.stack()[0]
        whole = run.objective.nested_terms([base, top, trivial_labelling(block_counts(top))]).total
        self.above_the_top = whole - blocks.length() - self.levels.cost()
        self.deepened_at = self.save().total  # the number of base blocks then

    def explore(self, budget: Budget, base_is_free: bool) -> None:
        run = self.run
        self.refit_levels(deepen=True)
        if not base_is_free:
            self.improve_levels(budget)
            self.polish(base_is_free)
            return
        good_gain = GOOD_GAIN * max(run.objective.n_edges, self.n_links)
        # The flat blocks are about as fine as the first level above a good base.
        self.levels.insert_copy(1)
        self.after_cycle(cycle(self, FIRST_GROWTH), 0)
        grow(self, replace(GROWING, good_gain=good_gain), self.best)
        work = self.n_links * (self.best.total + WORK_PER_LINK) + 1
        n_cycles = max(
            int(budget.work / work) - GROWING_CYCLES,
            min(int(FEWEST_CYCLES_WORK * budget.work / work), budget.fewest_cycles),
        )
        schedule = replace(
            REFINING, setback=SETBACK * math.sqrt(self.n_links), patience=self.patience(budget)
        )
        run_cycles(
            self,
            schedule,
            min(n_cycles, budget.most_cycles),
            lambda done: run.advance(GROWTH_SHARE + done * (1 - GROWTH_SHARE)),
        )
        self.polish(base_is_free)
        coarsest = run.limits.coarsest(run.objective.shape)
        if run.limits.allows(block_counts(coarsest)):
            # Each level costs a little, so no structure at all can win by a step that merges miss.
            self.start_from(coarsest)
            self.save()

    def patience(self, budget: Budget) -> int:
        return min(budget.patience, 8 + self.n_links)  # a tiny network has little to try

    def improve_levels(self, budget: Budget) -> None:
        """Refit the levels over a fixed base again and again."""
        work = min(self.n_links, math.prod(self.blocks.n_blocks)) * self.total
        n_cycles = int(budget.work / (work + 1)) + 1
        n_cycles, misses = min(max(n_cycles, budget.fewest_cycles), budget.most_cycles), 0
        for done in range(n_cycles):
            self.run.advance(done / n_cycles)
            best = self.best
            self.refit_levels(deepen=True)
            misses = misses + 1 if self.best is best else 0
            if misses >= self.patience(budget):
                return

    def refit_levels(self, deepen: bool) -> Saved:
        if deepen:
            self.levels.deepen()
            self.deepened_at = self.total
        self.levels.cycle()
        return self.save()

    def before_merges(self) -> None:
        self.levels.settle(with_pairs=True)

    def after_cycle(self, found: Saved, number: int) -> Saved:
        self.go_to(found)
        if number == 0:  # the base is growing, for a number of cycles that is not known
            self.run.advance(GROWTH_SHARE - (GROWTH_SHARE - self.run.record.share_done) * 0.75)
        has_grown = self.total >= GROWTH * self.deepened_at
        is_due = number > 0 and number % DEEPEN_EVERY == 0
        found = self.refit_levels(deepen=has_grown or is_due)
        if number == 0:
            return found
        self.sweep([math.inf])  # the outcomes of refining differ by less than a warm state's noise
        return self.save()

    def escape(self, misses: int) -> None:
        """Now and then merge more than pays, so that the next splits can cut differently."""
        if (misses + 1) % COARSEN_EVERY == 0:
            self.force_merges(max(2, int(COARSENING_SHARE * self.total)))
            self.merge(self.total, below=0.0)
            self.sweep(REFINING.descent.betas)

    def polish(self, base_is_free: bool) -> None:
        """Cool the best hierarchy slowly, and make single moves while they pay."""
        self.go_to(self.best)
        if base_is_free:
            self.sweep(COOLING)
            self.save()
            self.go_to(self.best)
        for _ in range(3):
            if base_is_free and self.n_links * self.total <= MOST_EXACT_WORK:
                self.blocks.sweep([math.inf], exact=True)
            before = self.best.length
            if before - self.save().length < NEGLIGIBLE * self.n_links:
                break

    def start_from(self, base: Labelling) -> None:
        self.blocks.assign(base)
        self.levels.close()

    def _sweep(self, betas: Sequence[float]) -> None:
        for beta in betas:
            self.check_in()
            self.blocks.sweep([beta])

    def _snapshot(self) -> tuple[float, tuple[Snapshot, Stack]]:
        self.levels.settle()
        length = self.blocks.length() + self.levels.cost() + self.above_the_top
        return length, (self.blocks.save(), self.levels.stack())

    def _restore(self, labels: tuple[Snapshot, Stack]) -> None:
        base, stack = labels
        # Staying keeps the nodes' short lists.
        if not all(map(np.array_equal, base, self.blocks.save())):
            self.blocks.restore(base)
        self.levels.assign(stack)

    def _keep(self, best: Saved) -> None:
        self.best = best
        if self.keep is not None:
            self.keep(self.hierarchy(best))

    def hierarchy(self, saved: Saved) -> Hierarchy:
        """The levels that group anything, up to one block per type."""
        base, stack = saved.labels
        levels = [self.blocks.labelling(base)]
        for labels in [*stack, trivial_labelling(block_counts(stack[-1]))]:
            if block_counts(labels) != block_counts(levels[-1]):
                levels.append(as_labelling(labels))
            else:  # it only renumbers them
                levels[-1] = as_labelling(map(np.take, labels, levels[-1]))
        return tuple(levels)

    def check_in(self) -> None:
        if self.run.watcher is not None:
            self.run.watcher(self.best.n_blocks, self.best.length)
