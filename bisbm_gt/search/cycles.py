"""The cycle of split, anneal and merge. All default searches run it, each with its own schedule."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from .local_search import LocalSearch, Saved

FEW_BLOCKS = 10  # in all; among so few, one block more may not pay where several would
MANY_BLOCKS = 40  # from here on the length is a smooth function of the number of blocks
SMOOTH_BLOCKS = 200  # and from here on so smooth that two rounds of merges foretell the third
GROWTH = 1.25  # blocks that multiply by this much in one cycle are far too few


class Descent(NamedTuple):
    """How merges are forced. Many pay only once the nodes have moved after them."""

    share: float  # of the blocks, merged in each round
    betas: tuple[float, ...]  # inverse temperatures of the sweeps after each round
    at_least: int = 2  # merges in each round: a row block and its column block often go together
    patience: tuple[int, int] = (0, 0)  # rounds that may gain nothing, among few and many blocks


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """What the cycles do. A pair is a value in the first cycle and its value after the last."""

    split_shares: tuple[float, float]  # of the blocks
    patch_share: float  # of the splits: those that cut a patch out of two types together
    hot_betas: tuple[float, float]  # of the first sweep after the splits
    cooling: float  # the last of those sweeps has this many times that inverse temperature
    n_sweeps: int
    descent: Descent
    # If merges at once undo less than this share of the splits, the blocks are split again.
    undone_share: float = 0.0
    allowance: float = 0.0  # nats that a merge may cost and still be made before the descent
    setback: float = 0.0  # mean nats by which a cycle may lose and still be continued from
    good_gain: float = math.inf  # nats; a cycle that gains more is not counted
    patience: float = math.inf  # cycles in a row that may find no new best


def run_cycles(
    search: LocalSearch, schedule: Schedule, n_cycles: int, advance: Callable[[float], None]
) -> None:
    """Improve the search's best state in ever gentler cycles. `advance` hears the share done."""
    kept, done, misses = search.best, 0, 0
    while done < n_cycles and misses < schedule.patience:
        advance(done / n_cycles)
        best = search.best
        search.go_to(kept)
        found = search.escape(misses)
        if found is None:
            found = search.after_cycle(cycle(search, schedule, done / n_cycles), done + 1)
        if kept.length - found.length <= schedule.good_gain:
            done += 1
        if found.length < kept.length + schedule.setback * search.rng.exponential():
            kept = found
        misses = misses + 1 if search.best is best else 0


def grow(search: LocalSearch, schedule: Schedule, start: Saved) -> Saved:
    """Run the schedule's first cycle for as long as it adds many blocks or gains much."""
    while True:
        search.go_to(start)
        found = search.after_cycle(cycle(search, schedule), 0)
        if found.length >= start.length:
            return start
        if found.total < GROWTH * start.total and start.length - found.length < schedule.good_gain:
            return found
        start = found


def cycle(search: LocalSearch, schedule: Schedule, stage: float = 0.0) -> Saved:
    """Split, anneal and merge back; return the shortest state on the way down.

    `stage` runs from 0 to 1 through the schedule.
    """
    while True:
        before = search.total
        split_and_anneal(search, schedule, stage)
        too_few = schedule.undone_share * (search.total - before)
        if too_few < 1 or search.merge(search.total, below=0.0) >= too_few:
            return merge_back(search, schedule, before)


def merge_back(search: LocalSearch, schedule: Schedule, before: int) -> Saved:
    """Make the merges that cost little as they stand, and then descend."""
    # Among few blocks every merge matters, so less is allowed there.
    allowance = schedule.allowance * min(1, before / MANY_BLOCKS)
    while True:
        made = search.merge(search.total, allowance if search.total > before else 0.0)
        if made:
            search.sweep(schedule.descent.betas[:1])
        if made <= before // 50:  # the descent will make the few that are left
            break
    search.sweep(schedule.descent.betas[1:])
    return descend(search, schedule.descent)


def descend(search: LocalSearch, descent: Descent) -> Saved:
    """Force merges until they no longer pay, and return the shortest state on the way."""
    lowest, misses, far_blocks_follow = search.save(), 0, descent.at_least > 1
    gain = math.inf
    while search.force_merges(wanted := max(descent.at_least, int(descent.share * search.total))):
        if far_blocks_follow:  # those that now match; in a dense network there are hardly any
            far_blocks_follow = search.merge(search.total, below=0.0) >= wanted // 20
        search.sweep(descent.betas)
        found = search.save()
        if found.length < lowest.length or lowest.length == math.inf:
            gain, last_gain = lowest.length - found.length, gain
            lowest, misses = found, 0
            # Then the next round would lose, and going back would cost the nodes their short lists.
            if found.total >= SMOOTH_BLOCKS and 2 * gain < last_gain < math.inf:
                break
            continue
        misses += 1
        among_few, among_many = descent.patience
        if misses > (among_few if lowest.total < MANY_BLOCKS else among_many):
            break
    return lowest


def split_and_anneal(search: LocalSearch, schedule: Schedule, stage: float = 0.0) -> None:
    before, rng = search.total, search.rng
    share = _between(*schedule.split_shares, stage)
    search.split(max(2, round(share * before)), schedule.patch_share)
    if before <= FEW_BLOCKS and rng.random() < 0.3:
        search.split(int(rng.integers(search.total)), schedule.patch_share)
    beta, last = _between(*schedule.hot_betas, stage), schedule.n_sweeps - 1
    search.sweep([beta * schedule.cooling ** (step / last) for step in range(last + 1)])
    while search.merge_toward_limits():
        search.sweep(schedule.descent.betas[:1])
    search.before_merges()


def _between(first: float, last: float, stage: float) -> float:
    return first * (last / first) ** stage
