"""A partition under search: the steps that `cycles` takes on it, kept within its limits."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..model.objective import Counts
from .blocks import Moves
from .limits import Limits

TOLERANCE = 1e-7  # nats; a smaller gain is rounding


class Saved(NamedTuple):
    """A state that a search can go back to."""

    length: float  # infinite outside the limits
    n_blocks: Counts
    labels: Any  # whatever that search needs to restore it

    @property
    def total(self) -> int:
        return sum(self.n_blocks)


NOTHING = Saved(math.inf, (), None)


def shorter(first: Saved, second: Saved) -> Saved:
    return second if second.length < first.length else first


class LocalSearch(ABC):
    """The moves on one level. A subclass says how that level is swept, scored and restored."""

    def __init__(self, blocks: Moves, limits: Limits, rng: np.random.Generator) -> None:
        self.blocks, self.limits, self.rng = blocks, limits, rng
        self.best = NOTHING
        self._at: Saved | None = None  # the present state, if nothing has moved since it was saved

    @abstractmethod
    def _sweep(self, betas: Sequence[float]) -> None: ...

    @abstractmethod
    def _snapshot(self) -> tuple[float, Any]:
        """The description length, and the labels."""

    @abstractmethod
    def _restore(self, labels: Any) -> None: ...

    def before_merges(self) -> None:  # noqa: B027
        """Called in every cycle, once the split blocks have been annealed."""

    def after_cycle(self, found: Saved, number: int) -> Saved:
        """The outcome of a cycle, after any further work on it."""
        return found

    def escape(self, misses: int) -> Saved | None:
        """After this many cycles without a new best: an outcome that takes a cycle's place."""
        return None

    @property
    def total(self) -> int:
        return self.blocks.total

    def save(self) -> Saved:
        """Score the present state, and keep it if it is the best so far."""
        length, labels = self._snapshot()
        n_blocks = self.blocks.n_blocks
        self._at = Saved(length if self.limits.allows(n_blocks) else math.inf, n_blocks, labels)
        if self._at.length < self.best.length - TOLERANCE:
            self._keep(self._at)
        return self._at

    def _keep(self, best: Saved) -> None:
        self.best = best

    def go_to(self, saved: Saved) -> None:
        if saved is not self._at:  # staying keeps the nodes' short lists
            self._restore(saved.labels)
            self._at = saved

    def assign(self, labels: Any) -> None:
        """Go to a state that was never saved."""
        self._restore(labels)
        self._at = None

    def sweep(self, betas: Sequence[float]) -> None:
        self._at = None
        self._sweep(betas)

    def split(self, count: int, patch_share: float) -> None:
        self._at = None
        self.blocks.split(count, patch_share)

    def merge(self, most: int, below: float = math.inf, floor: Counts | None = None) -> int:
        """Make up to `most` disjoint merges that each cost less than `below`, and count them."""
        most = min(most, self.total - self.limits.total_low)
        made = self.blocks.merge(most, floor or self.limits.low, below=below) if most > 0 else 0
        if made:
            self._at = None
        return made

    def force_merges(self, wanted: int) -> bool:
        """Make at least half this many merges, whatever they cost. False if none may be made."""
        limits, counts = self.limits, self.blocks.n_blocks
        wanted = min(wanted, self.total - limits.total_low)
        # A side that is still above its limit has merges to come, which the total must allow.
        overdue = [max(0, count - high) for count, high in zip(counts, limits.high, strict=True)]
        if any(overdue) and wanted > self.total - limits.total_low - sum(overdue):
            return self.merge_toward_limits()
        made = 0
        # When many blocks favour one partner, a single ranking yields few disjoint pairs.
        while 2 * made < wanted and (more := self.merge(wanted - made)):
            made += more
        return made > 0

    def merge_toward_limits(self) -> bool:
        """Make half of the merges that the upper limits call for. False once they are met."""
        floor = tuple(map(min, self.blocks.n_blocks, self.limits.high))
        excess = self.total - sum(floor)
        if not excess:
            floor, excess = self.limits.low, self.total - self.limits.total_high
        return excess > 0 and self.merge((excess + 1) // 2, floor=floor) > 0
