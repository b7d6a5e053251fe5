"""One run of a search: what it is given, and the record of what it has found."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..model.flat import Model
from ..model.network import BipartiteNetwork
from ..model.objective import Counts, Labelling, Objective
from .engine import Engine
from .limits import Limits

EFFORTS = ("fast", "default", "thorough")

# Told the current block counts and description length, often. It may raise StopSearch.
Watcher = Callable[[Counts, float], None]


class StopSearch(Exception):
    """Ends a search early; its record then holds the best partition so far."""


class Step(NamedTuple):
    """One point on a search's path."""

    n_blocks: Counts
    description_length: float
    fitted: bool  # False: only merged through


@dataclass
class Trace:
    """The landscape table, the path, and the best partition within the limits."""

    landscape: dict[Counts, float] = field(default_factory=dict)
    path: list[Step] = field(default_factory=list)
    best: Labelling | None = None
    best_length: float = math.inf
    share_done: float = 0.0  # the search's own estimate, for the progress line


@dataclass
class Run:
    objective: Objective
    limits: Limits
    rng: np.random.Generator
    engine: Engine | None = None  # None: the search's own
    effort: str = "default"
    watcher: Watcher | None = None
    record: Trace = field(default_factory=Trace)
    counts: BipartiteNetwork | None = None  # the network, if the objective is the paper's model
    n_threads: int = 1
    span: tuple[float, float] = (0.0, 1.0)  # the part of the progress line that this search fills
    start: Labelling | None = None  # within the limits; the flat search then only improves it

    @property
    def model(self) -> Model:
        return Model(**vars(self.objective.model))

    @property
    def network(self) -> BipartiteNetwork:
        """What engines and the paper's searches work on."""
        if self.counts is None or self.limits.pins is not None:
            raise ValueError(
                "Only the default search and engine take pinned nodes, more than two node types, "
                "or a likelihood other than 'counts'. Leave out search= and engine=."
            )
        return self.counts

    def advance(self, share: float) -> None:
        """Note that this share of the search is done."""
        start, end = self.span
        self.record.share_done = max(self.record.share_done, start + share * (end - start))

    def visit(
        self,
        n_blocks: Counts,
        length: float,
        partition: Callable[[], Labelling],
        *,
        fitted: bool = True,
        on_path: bool = True,
    ) -> None:
        """Note a scored partition. `partition` is called only if it is the best so far."""
        record = self.record
        if on_path:
            record.path.append(Step(n_blocks, length, fitted))
        if length < record.best_length and self.limits.allows(n_blocks):
            record.best, record.best_length = partition(), length
        if length < record.landscape.get(n_blocks, math.inf):
            record.landscape[n_blocks] = length
        if self.watcher is not None:
            self.watcher(n_blocks, length)


# A search reports through Run.visit, and visits some partition within the limits.
Search = Callable[[Run], None]
