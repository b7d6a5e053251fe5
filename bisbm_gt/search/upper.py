"""The levels above a base: a stack of states, each with the blocks below as its nodes."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from .._kernels.dense_state import BLOCK_LIMIT, DEPTH_LIMIT
from ..model.objective import Labelling
from .blocks import Moves
from .cycles import Descent, Schedule, cycle, descend, split_and_anneal
from .limits import make_limits
from .local_search import TOLERANCE, LocalSearch

Stack = list[Labelling]  # the labels of each level above the base

SLACK = 0.5  # nats that a level's cycle may lose, so that it can leave a local optimum
MOST_FRESH_BLOCKS = 400  # a new level starts its descent from about this many at most
FRESH_SHARE = 0.4  # of its nodes; a level with more blocks than that seldom pays

REFINING = Schedule(
    split_shares=(0.3, 0.3),
    patch_share=0.6,
    hot_betas=(1.0, 1.0),
    cooling=20.0,
    n_sweeps=2,
    descent=Descent(0.075, (2.0,)),
)
# A fresh level is far from its best number of blocks, and the way down to it is uneven.
FRESH = replace(REFINING, split_shares=(1.0, 1.0), descent=Descent(0.15, (2.0,), patience=(3, 1)))


class UpperLevels:
    """Depth 1 groups the base's blocks, and the level `top` has one block per type and class.

    `check_in` is called often, and may end the search.
    """

    def __init__(self, base: Moves, rng: np.random.Generator, check_in: Callable[[], None]) -> None:
        self._levels, self.rng, self.check_in, self.top = [base], rng, check_in, 0

    def stack(self) -> Stack:
        return [level.state.labels() for level in self._levels[1 : self.top + 1]]

    def assign(self, stack: Stack, depth: int = 1) -> None:
        """Take the labels of the levels from `depth` up. Those below stay as they are."""
        levels, base = self._levels, self._levels[0]
        while len(levels) <= len(stack):
            ceiling = (BLOCK_LIMIT,) * len(base.ceiling)
            levels.append(Moves(base.state.new_level(), base.workspace, ceiling))
        self.at(depth - 1)
        for below, level, labels in zip(
            levels[depth - 1 :], levels[depth:], stack[depth - 1 :], strict=False
        ):
            if below.state.above is level.state:
                below.state.refresh_above()
                level.state.assign(labels)
            else:
                below.state.stack(level.state, labels)
        self.top = len(stack)

    def close(self) -> None:
        """Put just the top level on the base."""
        self.assign([self._levels[0].state.block_classes()])

    def cost(self) -> float:
        """The description length of the base's block matrices and of the levels."""
        return sum(level.state.length() for level in self._levels[1 : self.top + 1])

    def settle(self, *, with_pairs: bool = False) -> None:
        """One round of the moves that pay, at every level."""
        for depth in range(1, self.top):
            if with_pairs:
                self.at(depth).move_pairs()
            self.at(depth).sweep([math.inf])

    def cycle(self) -> None:
        """Split, anneal and merge back at every level, then drop the levels that do not pay."""
        for depth in range(self.top - 1, 0, -1):
            stack, cost = self.stack(), self.cost()
            search = _LevelSearch(self, depth)
            found = cycle(search, REFINING)
            if found.length <= cost + SLACK:
                search.go_to(found)
            else:
                self.assign(stack, depth)
        for depth in range(self.top - 1, 0, -1):
            stack, cost = self.stack(), self.cost()
            skipping = tuple(map(np.take, stack[depth], stack[depth - 1]))
            self.assign([*stack[: depth - 1], skipping, *stack[depth + 1 :]], depth)
            if self.cost() > cost + TOLERANCE:
                self.assign(stack, depth)

    def deepen(self) -> None:
        """Try a new level below each one that has room for it: a copy, split finely and merged."""
        depth = 0
        while (depth := depth + 1) <= self.top < DEPTH_LIMIT - 2:  # the base may need one more
            below, level = self._levels[depth - 1 : depth + 1]
            n_nodes = below.total
            if n_nodes <= 2 * level.total - level.n_blocks.count(1):  # a lone block need not double
                continue
            if level.total >= MOST_FRESH_BLOCKS:  # the new level can go above this one instead
                continue
            stack, cost = self.stack(), self.cost()
            self.insert_copy(depth + 1)
            search = _LevelSearch(self, depth)
            split_and_anneal(search, FRESH)
            while level.total < min(
                len(level.n_blocks) + FRESH_SHARE * n_nodes, MOST_FRESH_BLOCKS, n_nodes
            ):
                split_and_anneal(search, FRESH)
            found = descend(search, FRESH.descent)
            if found.length < cost - TOLERANCE:
                search.go_to(found)
            else:
                self.assign(stack, depth)

    def insert_copy(self, depth: int) -> None:
        """Put in a level at which each block of the level below is a block of its own."""
        stack, counts = self.stack(), self._levels[depth - 1].n_blocks
        copy = tuple(np.arange(count, dtype=np.int32) for count in counts)
        self.assign([*stack[: depth - 1], copy, *stack[depth - 1 :]], depth)

    def at(self, depth: int) -> Moves:
        """A level, ready for moves."""
        for level in self._levels[:depth]:
            level.state.refresh_above()
        return self._levels[depth]


class _LevelSearch(LocalSearch):
    """One upper level. The levels above it follow its moves greedily."""

    def __init__(self, levels: UpperLevels, depth: int) -> None:
        blocks = levels.at(depth)
        super().__init__(blocks, make_limits(blocks.ceiling), levels.rng)
        self._levels, self._depth = levels, depth

    def before_merges(self) -> None:
        self.blocks.move_pairs()

    def _sweep(self, betas: Sequence[float]) -> None:
        if not betas:
            return
        self._levels.check_in()
        self.blocks.sweep(betas)
        for above in range(self._depth + 1, self._levels.top):
            self._levels.at(above).sweep([math.inf])

    def _snapshot(self) -> tuple[float, Stack]:
        return self._levels.cost(), self._levels.stack()

    def _restore(self, labels: Stack) -> None:
        self._levels.assign(labels, self._depth)
