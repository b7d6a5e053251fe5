"""How far one model leads another, and whether the runs agree enough to trust that lead."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from statistics import median
from typing import NamedTuple

# The paper gives one star each for odds below 10^-2, 10^-100 and 10^-10000.
STAR_DECADES = (2, 100, 10_000)


class Spread(NamedTuple):
    """The description lengths of one model's runs, in nats."""

    shortest: float
    median: float
    longest: float

    @classmethod
    def of(cls, lengths: Sequence[float]) -> Spread:
        return cls(min(lengths), median(lengths), max(lengths))

    @property
    def range(self) -> float:
        return self.longest - self.shortest


class Lead(NamedTuple):
    """The best run of one model against the best run of another."""

    winner: str
    rival: str
    nats: float
    range: float  # the larger of the two models' ranges

    @classmethod
    def between(cls, spreads: Mapping[str, Spread], one: str, other: str) -> Lead:
        """A tie goes to `one`."""
        winner, rival = sorted((one, other), key=lambda name: spreads[name].shortest)
        nats = spreads[rival].shortest - spreads[winner].shortest
        return cls(winner, rival, nats, max(spreads[one].range, spreads[other].range))

    @property
    def is_undecided(self) -> bool:
        """Whether a luckier run could plausibly reverse the order."""
        return self.nats < self.range

    @property
    def stars(self) -> str:
        return "" if self.is_undecided else stars(self.nats)


def stars(gap: float) -> str:
    """The paper's confidence marks for a lead of `gap` nats."""
    return "*" * sum(gap > decades * math.log(10) for decades in STAR_DECADES)
