"""Whether chains from different starts have come to sample the same distribution."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

MAX_R_HAT = 1.2  # the customary limit for short chains
MAX_DISAGREEMENT = 0.05  # of the nodes: one in twenty would show in a table of memberships
CLOSE_RIVAL = 3.0  # nats: a partition that is this much longer is a twentieth as probable


def split_r_hat(chains: Sequence[Sequence[float]]) -> float:
    """The spread of all values over that within each half of each chain; 1 if they agree."""
    half = min(map(len, chains)) // 2
    if half < 2:
        return math.nan
    halves = np.array([part for chain in chains for part in (chain[:half], chain[-half:])])
    # The floor keeps rounding from telling apart chains that rest on one partition.
    within = halves.var(axis=1, ddof=1).mean() + 1e-6
    return max(1.0, math.sqrt((half - 1) / half + halves.mean(axis=1).var(ddof=1) / within))


def disagreement(chains: Sequence[NDArray[Any]]) -> float:
    """The share of nodes on which two chains differ, less that on which one differs from itself.

    Each chain is samples x nodes, aligned. A first half is always compared with a second.
    """
    half = min(map(len, chains)) // 2
    if len(chains) < 2 or half == 0:
        return math.nan
    within = np.mean([(chain[:half] != chain[-half:]).mean() for chain in chains])
    pairs = itertools.permutations(chains, 2)
    between = np.mean([(one[:half] != other[-half:]).mean() for one, other in pairs])
    return max(0.0, float(between - within))


def complaints(r_hat: float, apart: float) -> tuple[str, ...]:
    if math.isnan(apart):
        return ("Too few samples to compare chains. Ask for at least 8, and better 200.",)
    faults = []
    if apart > MAX_DISAGREEMENT:
        faults.append(f"on the blocks of {100 * apart:.0f} % of the nodes")
    if r_hat > MAX_R_HAT:
        faults.append(f"on the description length (R-hat {r_hat:.2f})")
    if not faults:
        return ()
    return (
        f"The chains disagree {' and '.join(faults)}, so the probabilities are rough. A larger "
        "n_sweeps may settle them; if not, they are drifting to different good partitions.",
    )


def rival_complaints(gaps: Iterable[float], excess: Iterable[float]) -> tuple[str, ...]:
    """From how much each other fit disagrees with this one, and how much longer it is."""
    close = [gap for gap, nats in zip(gaps, excess, strict=True) if nats < CLOSE_RIVAL]
    if max(close, default=0) <= MAX_DISAGREEMENT:
        return ()
    return (
        f"Another start found a partition that is about as good as this fit or better, and that "
        f"differs on {100 * max(close):.0f} % of the nodes. The probabilities hold only near this "
        "fit. Fit again with more effort, or sample with across_modes=True.",
    )
