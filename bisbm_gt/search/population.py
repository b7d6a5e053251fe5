"""Several partitions that are crossed with each other, for networks small enough to afford it.

One line of cycles often stays near its start. What two good partitions agree on is mostly right,
so their overlay is a fine start that leaves open only what is in doubt.
"""

from __future__ import annotations

import math
import statistics

import numpy as np

from .._kernels.dense_state import BLOCK_LIMIT
from .blocks import RESOLUTION
from .cycles import Descent, Schedule, cycle, descend
from .flat import HASTY_DESCENT, FlatSearch
from .local_search import Saved, shorter

FIRST_CYCLES = 2  # on each start
# Lengths are compared after a short cooling, without which chance would hide their differences.
COOLING = (1.2, 8)  # the first inverse temperature, and the sweeps
SAME = 1e-6  # nats; partitions whose lengths differ by less are taken to be the same
PATIENCE = 3  # crossings per member that may in a row improve no member
SIZE = 1.5  # members squared per crossing: a larger population needs more rounds to converge
MOST_ROUNDS = 10  # crossings per member; beyond that, more starts help more
MOST_CROSSINGS = 400  # a tiny network leaves no more to try
FIRST_LOOK = 15  # so many starts are enough to tell whether they agree


def evolve(search: FlatSearch, schedule: Schedule, n_crossings: int) -> None:
    """Add fresh starts to the search's best partition, and cross them in pairs.

    A child takes the place of its worse parent, so that no one partition takes over.
    """
    n_crossings = min(n_crossings, MOST_CROSSINGS)
    size = max(3, round(math.sqrt(SIZE * n_crossings)), n_crossings // MOST_ROUNDS)
    members = [_improved(search, schedule, search.best, FIRST_CYCLES)]
    most = math.isqrt(max(search.run.objective.n_edges, search.run.objective.n_entries)) + 1
    for number in range(1, size):
        # Blocks that grow out of a few large communities are at times the better ones.
        start = search.descend_from(1, most, HASTY_DESCENT, 1.0 if number % 2 else RESOLUTION)
        members.append(_improved(search, schedule, start, FIRST_CYCLES))
        if len(members) == min(size, FIRST_LOOK) and _is_settled(search, members):
            return
    misses = 0
    for _ in range(n_crossings):
        first, second = search.rng.choice(size, 2, replace=False)
        child = _crossed(search, schedule.descent, members[first], members[second])
        child = _improved(search, schedule, child, 1)
        worse = first if members[first].length > members[second].length else second
        is_new = all(abs(child.length - member.length) > SAME for member in members)
        if is_new and child.length < members[worse].length:
            members[worse], misses = child, 0
        elif (misses := misses + 1) >= PATIENCE * size:
            return


def _is_settled(search: FlatSearch, members: list[Saved]) -> bool:
    """Whether most starts agree, or all trail the run's best by more than they differ."""
    lengths = [member.length for member in members]
    spread = statistics.median(lengths) - min(lengths)
    return not spread > SAME + min(lengths) - search.run.record.best_length


def _improved(search: FlatSearch, schedule: Schedule, saved: Saved, n_cycles: int) -> Saved:
    for _ in range(n_cycles):
        search.go_to(saved)
        saved = shorter(saved, cycle(search, schedule))
    return search.cool(saved, *COOLING)


def _crossed(search: FlatSearch, descent: Descent, first: Saved, second: Saved) -> Saved:
    """Keep together the nodes that both partitions keep together, and merge down from there."""
    overlay = tuple(
        np.unique(ours.astype(np.int64) * BLOCK_LIMIT + theirs, return_inverse=True)[1]
        for ours, theirs in zip(first.labels, second.labels, strict=True)
    )
    if max(labels.max() for labels in overlay) >= BLOCK_LIMIT:
        return first
    search.assign(tuple(labels.astype(np.int32) for labels in overlay))
    total = max(first.total, second.total)
    # Far above the parents' number of blocks, no state is worth scoring.
    near = int(1.3 * total) + 1
    while search.total > near:
        if not search.force_merges(min(int(0.3 * search.total), search.total - near) + 1):
            break
        if search.total < 3 * total:  # earlier sweeps would only scatter the tiny blocks
            search.sweep(descent.betas[:1])
    while search.merge_toward_limits():
        search.sweep(descent.betas[:1])
    return descend(search, descent)
