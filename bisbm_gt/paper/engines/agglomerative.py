"""The paper's start for an engine: greedy merges from one block per node."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np

from ..._kernels.merge_proposals import best_merges
from ..._kernels.metropolis import MetropolisChain
from ..._kernels.mover import Mover
from ...model.flat import Model
from ...model.network import BipartiteNetwork
from ...model.objective import Counts
from ...model.partition import Partition
from ...search.check_in import check_in
from ...search.engine import kernel_seed
from ...search.sparse import counts_state, partition_of

# The paper's values. `PaperSearch` describes them.
N_M = 10
SIGMA = 1.01

# Whether, at these block counts, this side may lose a block. Never true of its last one.
MergeRule = Callable[[Counts, int], bool]


def agglomerate(
    network: BipartiteNetwork,
    model: Model,
    may_merge: MergeRule,
    rng: np.random.Generator,
    n_m: int = N_M,
    sigma: float = SIGMA,
    resume: Partition | None = None,
) -> Partition:
    """Merge from singletons, or from `resume`, until the rule lets neither side lose a block.

    Each round tries `n_m` partners per block, divides the number of blocks by `sigma` with the
    best of these merges, and ends with a sweep at zero temperature.
    """
    rows, cols = (np.arange(size, dtype=np.int32) for size in network.shape)
    partition = resume or Partition(rows, cols)
    while open_sides(partition.n_blocks, may_merge):
        # Small block numbers are looked up faster, so they are given anew at each halving.
        state = counts_state(network, model, partition)
        chain = MetropolisChain(state, kernel_seed(rng), 1.0, on_progress=check_in)
        half = sum(state.n_blocks) // 2
        while sum(state.n_blocks) > half and (sides := open_sides(state.n_blocks, may_merge)):
            quota = math.ceil(sum(state.n_blocks) * (1 - 1 / sigma))
            _merge_in_order(chain, _ranked_merges(chain, sides, n_m), quota, may_merge)
            chain.sweep(math.inf)
        partition = partition_of(state)
    return partition


def rand_merge(mover: Mover, sides: list[int], n_m: int) -> tuple[float, int, int]:
    """The best of `n_m` uniformly drawn merges per block: its change in length, and its blocks."""
    pairs = []
    for side in sides:
        deltas, blocks, partners = best_merges(mover, side, n_m, True)
        pairs.append((int(blocks[deltas.argmin()]), int(partners[deltas.argmin()])))
    return min((mover.merge_delta(*pair), *pair) for pair in pairs)


def open_sides(point: Counts, may_merge: MergeRule) -> list[int]:
    return [side for side in (0, 1) if may_merge(point, side)]


def _ranked_merges(mover: Mover, sides: list[int], n_m: int) -> Iterator[tuple[int, int, int]]:
    """Each block's best merge as (side, block, partner), the best first.

    The priors on the block counts stay out of the ranking. Near singletons they favour the side
    that has merged more, which would then collapse before the other has begun.
    """
    found = [best_merges(mover, side, n_m, False) for side in sides]
    deltas, blocks, partners = map(np.concatenate, zip(*found, strict=True))
    n_first = len(found[0][0])
    for at in deltas.argsort(kind="stable"):
        yield sides[0] if at < n_first else sides[1], int(blocks[at]), int(partners[at])


def _merge_in_order(
    mover: Mover, merges: Iterator[tuple[int, int, int]], quota: int, may_merge: MergeRule
) -> None:
    merged_into: dict[int, int] = {}
    for side, block, partner in merges:
        while block in merged_into:
            block = merged_into[block]
        while partner in merged_into:
            partner = merged_into[partner]
        if block != partner and may_merge(mover.state.n_blocks, side):
            mover.merge(block, partner)
            merged_into[block] = partner
            if len(merged_into) == quota:
                return
