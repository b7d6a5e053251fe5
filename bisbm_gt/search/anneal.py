"""The default flat search: start from communities, improve them in cycles, and cool slowly."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..model.objective import Objective
from .blocks import Blocks, blocks_for
from .cycles import FEW_BLOCKS, Descent, Schedule, descend, grow, run_cycles
from .flat import FIRST_DESCENT, HASTY_DESCENT, FlatSearch
from .limits import without_single_blocks
from .population import evolve
from .run import Run

# A sweep costs edges times blocks, so large networks start below sqrt(E) blocks and grow by splits.
MOST_COMMUNITIES = 300
# Planted blocks that save less than this share of the trivial length get lost in a hasty descent.
FAINT_SAVING = 0.03
GOOD_GAIN = 7e-4  # of the length; a search that gains this much in a cycle is far from done
FINAL_SWEEPS = 40  # at most, of the slow cooling at the end
CYCLES_PER_COOLING = 12  # a cooling's outcome is chance in part, so a long search tries several
THOROUGH_FACTOR = 10

# The budget goes by a network's size, its entries and nodes, so that a seed gives one result.
# At the reference size it makes the search about as slow as graph-tool's, and above it faster.
REFERENCE_SIZE, REFERENCE_CROSSINGS = 4000, 35
LARGE = 10_000  # from this size on, crossings would be too few to help
FEWEST_CYCLES = 2
BLOCKS_PER_CYCLE = 400  # among many blocks, it takes more cycles to put each one right

PATIENT_DESCENT = FIRST_DESCENT._replace(betas=(0.7, 0.8, 0.9, 1.0, 1.1, 1.2, 1.5, 2.0))
GROWING = Schedule(
    split_shares=(1.0, 1.0),
    patch_share=0.45,
    hot_betas=(0.7, 0.7),
    cooling=2.0,
    n_sweeps=4,
    descent=Descent(0.2, (2.0, 3.0)),
)
# Real networks are frozen at beta 1, so the cycles start hotter.
BREEDING = Schedule(
    split_shares=(0.8, 0.8),
    patch_share=0.4,
    hot_betas=(0.5, 0.5),
    cooling=2.2,
    n_sweeps=6,
    descent=Descent(0.1, (2.0, 3.0)),
    allowance=10.0,
    setback=4.0,
)


class Strategy(NamedTuple):
    """How networks of some size are searched."""

    first_descent: Descent
    growing: Schedule
    improving: Schedule
    cycles: float  # at the reference size
    exponent: float  # by which they fall with the size
    most_cycles: float
    final_beta: float  # where the slow cooling starts
    final_sweeps: int  # of that cooling, for each cycle


FOR_SMALL = Strategy(
    FIRST_DESCENT,
    GROWING,
    # The crossings leave a good partition, which colder and smaller changes improve best.
    replace(BREEDING, split_shares=(0.6, 0.15), hot_betas=(0.7, 1.8), cooling=2.0),
    cycles=17.5,
    exponent=0.65,
    most_cycles=math.inf,
    final_beta=0.9,
    final_sweeps=3,
)
FOR_LARGE = Strategy(
    HASTY_DESCENT,
    replace(GROWING, patch_share=0.25, n_sweeps=5, descent=Descent(0.25, (2.0,))),
    replace(
        BREEDING,
        split_shares=(1.0, 0.45),
        patch_share=0.15,
        hot_betas=(0.42, 1.3),
        cooling=3.0,
        descent=Descent(0.08, (2.0, 3.0)),
    ),
    cycles=36,
    exponent=0.66,
    most_cycles=10,  # more would be under ten times as fast as graph-tool
    final_beta=0.6,
    final_sweeps=10,
)


def anneal_search(run: Run, blocks: Blocks | None = None) -> None:
    """Search for the shortest flat partition, from `run.start` if there is one."""
    blocks = blocks or blocks_for(run, pools_isolated=run.engine is None and run.start is None)
    objective = run.objective
    first_span = (0.02, 0.1) if run.effort == "thorough" else (0.2, 0.95)
    most = min(math.isqrt(max(objective.n_edges, objective.n_entries)) + 1, MOST_COMMUNITIES)
    searches = [search := FlatSearch(run, run.limits, blocks)]
    if run.start is None:
        strategy = _strategy(objective)
        start = search.descend_from(1, most, strategy.first_descent)
        run.advance(first_span[0] / 2)
        grow(search, strategy.growing, start)
    else:
        blocks.assign(run.start)
        search.save()
    cycles = _default_cycles(objective, search.best.total)
    first_cycles = max(1, cycles // 3) if run.effort == "fast" else cycles
    _improve(search, first_cycles, first_span)
    # Faint structure beats a single block only once it is polished, so this search admits none.
    if run.start is None and _is_faint(search) and (limits := without_single_blocks(run.limits)):
        searches.append(search := FlatSearch(run, limits, blocks))
        search.descend_from(most, 1, PATIENT_DESCENT)
        if run.effort != "fast":
            cycles = first_cycles = _default_cycles(objective, search.best.total)
        _improve(search, first_cycles, (first_span[1], first_span[1] + 0.04))
    if run.effort == "thorough":  # it goes on from the default's result, so it cannot end above
        share = (1 - first_span[1]) / len(searches)
        for place, search in enumerate(searches):
            begin = first_span[1] + place * share
            _improve(search, THOROUGH_FACTOR * cycles, (begin, begin + share))


def _is_faint(search: FlatSearch) -> bool:
    objective, record = search.run.objective, search.run.record
    if 1 in search.best.n_blocks:
        return True
    if objective.n_entries < 2 * sum(objective.shape):  # near a forest, communities miss nothing
        return False
    trivial = record.landscape.get((1,) * len(objective.shape))
    if trivial is None:
        trivial = objective.terms(objective.trivial()).total
    return trivial - record.best_length < FAINT_SAVING * abs(trivial - objective.unit_cost)


def _size(objective: Objective) -> int:
    """What the time of a sweep goes by: the entries, and the nodes that have any."""
    return objective.n_entries + sum(map(np.count_nonzero, objective.degrees))


def _strategy(objective: Objective) -> Strategy:
    return FOR_LARGE if _size(objective) >= LARGE else FOR_SMALL


def _default_cycles(objective: Objective, n_blocks: int) -> int:
    """Small networks get more cycles, since theirs are cheap. Few blocks leave little to try."""
    strategy = _strategy(objective)
    cycles = strategy.cycles * (REFERENCE_SIZE / (_size(objective) + 1)) ** strategy.exponent
    cycles = min(cycles, strategy.most_cycles)
    return int(np.clip(cycles, FEWEST_CYCLES + n_blocks // BLOCKS_PER_CYCLE, 14 + 2 * n_blocks))


def _n_crossings(objective: Objective) -> int:
    # An entry's parallel edges are scored one by one, up to a few.
    parallel = min(max(objective.n_edges - objective.n_entries, 0), 3 * objective.n_entries)
    size = _size(objective) + parallel + 1
    # A crossing's time grows with the size and with the blocks, so this keeps the total even.
    return int(REFERENCE_CROSSINGS * (REFERENCE_SIZE / size) ** 1.85)


def _improve(search: FlatSearch, cycles: int, span: tuple[float, float]) -> None:
    """Run the cycles, then cool slowly. `span` is their part of the progress line."""
    run, strategy = search.run, _strategy(search.run.objective)
    schedule = strategy.improving
    if strategy is FOR_SMALL and run.effort != "fast" and run.start is None:
        evolve(search, BREEDING, _n_crossings(run.objective))
    if run.effort != "fast":
        scale = abs(search.best.length - run.objective.unit_cost)
        schedule = replace(schedule, good_gain=GOOD_GAIN * scale)
    run_cycles(
        search, schedule, cycles, lambda done: run.advance(span[0] + done * (span[1] - span[0]))
    )
    if len(search.best.n_blocks) > 2:
        _try_single_blocks(search)
    # The cycles cool in haste. A slow cooling leaves the blocks be, and settles single nodes.
    n_sweeps = min(strategy.final_sweeps * cycles, FINAL_SWEEPS)
    for _ in range(1 + cycles // CYCLES_PER_COOLING):
        search.cool(search.best, strategy.final_beta, n_sweeps)
    search.go_to(search.best)
    search.settle_nodes()
    search.save()


def _try_single_blocks(search: FlatSearch) -> None:
    """A type's last blocks may be worth merging only all at once, when the others then adapt."""
    for node_type in range(len(search.best.n_blocks)):
        floor = list(search.best.n_blocks)
        if not search.limits.low[node_type] < floor[node_type] <= FEW_BLOCKS:
            continue
        floor[node_type] = search.limits.low[node_type]
        search.go_to(search.best)
        while search.merge(search.total, floor=tuple(floor)):
            pass
        search.sweep(FIRST_DESCENT.betas)
        descend(search, BREEDING.descent)
