"""The levels above a base: a stack of states, each with the blocks below as its nodes."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from .._kernels.dense_state import BLOCK_LIMIT, DEPTH_LIMIT
from ..model.objective import Labelling
from .blocks import Moves

Stack = list[Labelling]  # the labels of each level above the base

TOLERANCE = 1e-7  # nats; a smaller gain is rounding
SLACK = 0.5  # nats that a level's cycle may lose, so that it can leave a local optimum
BETAS_AFTER_SPLIT = (1.0, math.inf)
BETAS_AFTER_MERGE = (2.0,)
SPLIT_SHARE = 0.3
PATCH_SHARE = 0.6
MERGE_SHARE = 0.15
MOST_FRESH_BLOCKS = 400  # a new level starts its descent from about this many at most


class UpperLevels:
    """Depth 1 groups the base's blocks, and the level `top` has one block per type and class.

    `check_in` is called often, and may end the search.
    """

    def __init__(self, base: Moves, check_in: Callable[[], None]) -> None:
        self._levels, self._check_in, self.top = [base], check_in, 0

    def stack(self) -> Stack:
        return [level.state.labels() for level in self._levels[1 : self.top + 1]]

    def assign(self, stack: Stack, depth: int = 1) -> None:
        """Take the labels of the levels from `depth` up. Those below stay as they are."""
        levels, base = self._levels, self._levels[0]
        while len(levels) <= len(stack):
            ceiling = (BLOCK_LIMIT,) * len(base.ceiling)
            levels.append(Moves(base.state.new_level(), base.workspace, ceiling))
        self._at(depth - 1)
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
                self._at(depth).move_pairs()
            self._at(depth).sweep([math.inf])

    def cycle(self) -> None:
        """Split, anneal and merge back at every level, then drop the levels that do not pay."""
        for depth in range(self.top - 1, 0, -1):
            stack, cost = self.stack(), self.cost()
            self._split(depth, SPLIT_SHARE)
            self._merge_back(depth, patience=1)
            if self.cost() > cost + SLACK:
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
        while (depth := depth + 1) <= self.top < DEPTH_LIMIT - 1:
            below, level = self._levels[depth - 1 : depth + 1]
            n_nodes = below.total
            if n_nodes <= 2 * level.total - level.n_blocks.count(1):  # a lone block need not double
                continue
            stack, cost = self.stack(), self.cost()
            copy = tuple(np.arange(count, dtype=np.int32) for count in level.n_blocks)
            self.assign([*stack[:depth], copy, *stack[depth:]], depth + 1)
            self._split(depth, 1.0)
            while level.total < min(len(copy) + 0.4 * n_nodes, MOST_FRESH_BLOCKS, n_nodes):
                self._split(depth, 1.0)
            self._merge_back(depth, patience=4)
            if self.cost() > cost - TOLERANCE:
                self.assign(stack, depth)

    def _at(self, depth: int) -> Moves:
        """A level, ready for moves."""
        for level in self._levels[:depth]:
            level.state.refresh_above()
        return self._levels[depth]

    def _split(self, depth: int, share: float) -> None:
        level = self._at(depth)
        level.split(math.ceil(share * level.total), PATCH_SHARE)
        self._anneal(depth, BETAS_AFTER_SPLIT)
        level.move_pairs()

    def _anneal(self, depth: int, betas: Sequence[float]) -> None:
        self._check_in()
        self._at(depth).sweep(betas)
        for above in range(depth + 1, self.top):
            self._at(above).sweep([math.inf])

    def _merge_back(self, depth: int, patience: int) -> None:
        """Merge while it pays and `patience` rounds beyond, and end on the best state seen."""
        level = self._at(depth)
        best, lowest, misses = self.stack(), self.cost(), 0
        while True:
            most = math.ceil(MERGE_SHARE * level.total)
            if not level.merge(most, below=0.0):
                misses += 1
                if misses > patience or not level.merge(max(2, most // 2)):
                    break
                level.merge(most, below=0.0)  # the far blocks that now match
            self._anneal(depth, BETAS_AFTER_MERGE)
            if (cost := self.cost()) < lowest - TOLERANCE:
                best, lowest, misses = self.stack(), cost, 0
        self.assign(best, depth)
