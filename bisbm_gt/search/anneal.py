"""The default search: start from communities, then split, anneal and merge back in cycles."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..model.objective import Objective
from .blocks import Blocks, blocks_for
from .limits import without_single_blocks
from .local_search import LocalSearch
from .run import Run

# A sweep costs edges times blocks, so large networks start below sqrt(E) blocks and grow by splits.
MOST_COMMUNITIES = 300
FEW_BLOCKS = 10
DESCENT_SHARE = 0.2  # of the blocks, merged per round
GROWTH = 1.6  # blocks that multiply by this much when all are split are split again
# A merge that costs a few nats as it stands tends to pay once the nodes have settled.
MERGE_ALLOWANCE, ALLOWANCE_PER_BLOCK = 8.0, 0.3
# Mean nats by which a cycle may end above its start and still be continued from.
SETBACK = 4.0
# Planted blocks that save less than this share of the trivial length get lost in a hasty descent.
FAINT_SAVING = 0.03
GOOD_GAIN = 5e-4  # of the length; a cycle that gains more is not counted
RESTART_SHARE = 0.25  # of the cycles, among few blocks
CYCLES_PER_COOLING = 12
CYCLES_FOR_TWO_STARTS = 30
THOROUGH_FACTOR = 10

# From the first cycle to the last. Real networks are frozen at beta 1, so cycles start hotter.
CYCLE_BETAS = (0.45, 0.9)
SPLIT_SHARES = (1.0, 0.3)
FORCED_MERGE_SHARES = (0.2, 0.05)
PATCH_SHARE = 0.4

# Inverse temperatures, one per sweep.
DESCENT_SWEEPS = (0.7, 1.0, 2.0)
PATIENT_SWEEPS = (0.7, 0.8, 0.9, 1.0, 1.1, 1.2, 1.5, 2.0)
GROWTH_SWEEPS = (0.7, 0.85, 1.0, 1.5)
CYCLE_SWEEPS, CYCLE_END_BETA = 6, 1.5
SETTLE = (2.0,)
QUENCH = (3.0,)
FINAL_BETAS, FINAL_SWEEPS = (0.8, 4.0), 40


def anneal_search(run: Run, blocks: Blocks | None = None) -> None:
    blocks = blocks or blocks_for(run, pools_isolated=run.engine is None)
    objective = run.objective
    first_span = (0.02, 0.1) if run.effort == "thorough" else (0.2, 0.95)
    most = min(math.isqrt(max(objective.n_edges, objective.n_entries)) + 1, MOST_COMMUNITIES)
    searches = [LocalSearch(run, run.limits, blocks)]
    searches[0].start(1, most)
    _descend(searches[0], DESCENT_SWEEPS)
    run.advance(first_span[0] / 2)
    _grow(searches[0])
    cycles = _default_cycles(objective, sum(searches[0].best_blocks))
    first_cycles = max(1, cycles // 5) if run.effort == "fast" else cycles
    if first_cycles >= CYCLES_FOR_TWO_STARTS:
        _start_coarsely(searches[0], most)
    _improve(searches[0], first_cycles, first_span)
    # Faint structure beats a single block only once it is polished, so this search admits none.
    if _is_faint(searches[0]) and (limits := without_single_blocks(run.limits)):
        searches.append(LocalSearch(run, limits, blocks))
        searches[1].start(most, 1)
        _descend(searches[1], PATIENT_SWEEPS)
        if run.effort != "fast":
            cycles = first_cycles = _default_cycles(objective, sum(searches[1].best_blocks))
        _improve(searches[1], first_cycles, (first_span[1], first_span[1] + 0.04))
    if run.effort == "thorough":  # it goes on from the default's result, so it cannot end above
        for place, search in enumerate(searches):
            share = (1 - first_span[1]) / len(searches)
            start = first_span[1] + place * share
            _improve(search, THOROUGH_FACTOR * cycles, (start, start + share))


def _is_faint(search: LocalSearch) -> bool:
    objective, record = search.run.objective, search.run.record
    if 1 in search.best_blocks:
        return True
    if objective.n_entries < 2 * sum(objective.shape):  # near a forest, communities miss nothing
        return False
    trivial = record.landscape.get((1,) * len(objective.shape))
    if trivial is None:
        trivial = objective.terms(objective.trivial()).total
    return trivial - record.best_length < FAINT_SAVING * abs(trivial)


def _default_cycles(objective: Objective, n_blocks: int) -> int:
    """Small networks get more cycles: theirs are cheap, and chance counts for more in them.

    Few blocks leave little to try, though.
    """
    size = objective.n_entries + sum(map(np.count_nonzero, objective.degrees))
    return int(np.clip(56 * (4000 / (size + 1)) ** 0.65, 5, 14 + 4 * n_blocks))


def _descend(search: LocalSearch, sweeps: Sequence[float], threshold: float = math.inf) -> None:
    """Merge down from the start, until well past the best block counts."""
    search.relax(sweeps)
    lowest, best_total = math.inf, 0
    while True:
        search.relax(sweeps)
        length = search.note(min(threshold, lowest))
        if length < lowest:
            lowest, best_total = length, search.total
        is_past = best_total > (2 if best_total < 40 else 1.15) * search.total
        if is_past or not search.merge_share(DESCENT_SHARE):
            return


def _grow(search: LocalSearch) -> None:
    """Split all blocks, for as long as many of the splits pay."""
    search.return_to_kept()
    before = 0
    while search.total >= GROWTH * before:
        before = search.total
        search.split(before)
        search.relax(GROWTH_SWEEPS)
        while search.merge_into_limits():
            search.relax(SETTLE)
        if search.merge_below(0.0):
            search.relax(SETTLE)
        if search.note(search.kept_length) > search.kept_length:
            break
    if before > FEW_BLOCKS:
        _force_merges(search, FORCED_MERGE_SHARES[0], search.kept_length)


def _start_coarsely(search: LocalSearch, most: int) -> None:
    """Blocks that grow out of a few large communities are at times the better ones."""
    search.start(1, most, resolution=1.0)
    _descend(search, DESCENT_SWEEPS)
    _grow(search)
    for _ in range(3):
        search.return_to_kept()
        _cycle(search, 0.0, search.kept_length)


def _improve(search: LocalSearch, cycles: int, span: tuple[float, float]) -> None:
    """Run ever gentler cycles, then cool slowly. `span` is their part of the progress line."""
    run, done = search.run, 0
    search.keep_best()
    while done < cycles:
        run.advance(span[0] + (span[1] - span[0]) * done / cycles)
        before = search.kept_length
        threshold = before + SETBACK * run.rng.exponential()
        search.return_to_kept()
        if search.total <= FEW_BLOCKS and run.rng.random() < RESTART_SHARE:
            # Weak structure may pay only with many blocks at once, which no split reaches.
            search.start(int(2 ** run.rng.uniform(1.6, 4)), 1)
            _descend(search, DESCENT_SWEEPS, threshold)
        else:
            _cycle(search, done / cycles, threshold)
        done += run.effort == "fast" or before - search.kept_length <= GOOD_GAIN * abs(before)
    if len(search.best_blocks) > 2:
        _try_single_blocks(search)
    # The cycles' quenches are hasty; slower ones leave the blocks be and settle single nodes.
    cooling = (*np.geomspace(*FINAL_BETAS, min(4 * cycles, FINAL_SWEEPS)), math.inf)
    for _ in range(1 + cycles // CYCLES_PER_COOLING):
        search.return_to_best()
        search.relax(cooling)
        search.note()
    search.return_to_best()
    search.settle_nodes()
    search.note()


def _try_single_blocks(search: LocalSearch) -> None:
    """A type's last blocks may be worth merging only all at once, when the others then adapt."""
    for node_type, count in enumerate(search.best_blocks):
        search.return_to_best()
        if 1 < count <= FEW_BLOCKS and search.merge_type(node_type):
            search.relax(DESCENT_SWEEPS)
            _force_merges(search, 0.0, -math.inf)


def _cycle(search: LocalSearch, stage: float, threshold: float) -> None:
    """Split, anneal and merge back. The search keeps the outcome if it is below `threshold`."""
    before, rng = search.total, search.run.rng
    search.split(max(2, int(_between(*SPLIT_SHARES, stage) * before)), PATCH_SHARE)
    if before <= FEW_BLOCKS and rng.random() < 0.3:  # one or two more may not pay by themselves
        search.split(int(rng.integers(search.total)))
    beta, steps = _between(*CYCLE_BETAS, stage), range(CYCLE_SWEEPS)
    search.relax([_between(beta, CYCLE_END_BETA, step / steps[-1]) for step in steps])
    while search.merge_into_limits():
        search.relax(SETTLE)
    allowance = min(MERGE_ALLOWANCE, ALLOWANCE_PER_BLOCK * before)
    while search.total > before and search.merge_below(allowance) > before // 100:
        search.relax(SETTLE)
    search.relax(QUENCH)
    _force_merges(search, _between(*FORCED_MERGE_SHARES, stage), threshold)


def _force_merges(search: LocalSearch, share: float, threshold: float) -> None:
    """Force merges for as long as they pay once the nodes have settled."""
    lowest = search.note(threshold)
    while search.merge_share(share, at_least=2):
        search.merge_below(0.0)  # the far blocks that now match
        search.relax(SETTLE + QUENCH)
        length = search.note(min(threshold, lowest))
        if length >= lowest:
            return
        lowest = length


def _between(first: float, last: float, stage: float) -> float:
    return first * (last / first) ** stage
