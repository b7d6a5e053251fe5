"""A partition that is swept, merged and split in place by the dense kernels."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from .._kernels.communities import communities
from .._kernels.dense_state import BLOCK_LIMIT, DenseState, base_state
from .._kernels.merge import merge
from .._kernels.pairs import move_pairs
from .._kernels.split import split
from .._kernels.sweep import sweep
from .._kernels.workspace import Workspace
from ..model.objective import Counts, Labelling, Objective, as_labelling
from ..model.partition import Labels
from .engine import kernel_seed
from .limits import Limits, make_limits
from .run import Run
from .sorting import sort_objective

# Labels in the kernels' order of nodes.
Snapshot = tuple[Labels, ...]

PATCH_SHARE = 0.45
RESOLUTION = 2.0  # of modularity; its communities are then about as fine as blocks can be


class Moves:
    """The moves on one state: the nodes' partition, or a level above it."""

    def __init__(self, state: DenseState, workspace: Workspace, ceiling: Counts) -> None:
        self.state, self.workspace, self.ceiling = state, workspace, ceiling

    @property
    def n_blocks(self) -> Counts:
        return self.state.n_blocks

    @property
    def total(self) -> int:
        return sum(self.state.n_blocks)

    def sweep(self, betas: Sequence[float], *, exact: bool = False) -> int:
        """One heat-bath sweep per inverse temperature; returns the last one's number of moves.

        With `exact`, every node weighs every block, and leaves do not follow their neighbour.
        """
        return sweep(self.state, self.workspace, betas, exact)

    def move_pairs(self) -> None:
        move_pairs(self.state, self.workspace)

    def merge(self, most: int, floor: Counts | None = None, *, below: float = math.inf) -> int:
        """Make up to `most` disjoint merges, best first, that each cost less than `below`."""
        return merge(self.state, self.workspace, most, below, floor or (1,) * len(self.ceiling))

    def split(self, count: int, patch_share: float = PATCH_SHARE) -> int:
        """Split about `count` random blocks, each at most once; returns the number added.

        `patch_share` of the splits cut a connected patch out of two types together.
        """
        return split(self.state, self.workspace, count, self.ceiling, patch_share)


class Blocks(Moves):
    """The nodes' partition. Call `assign` or `start` first.

    It keeps the classes and the pins of its `limits`. With `pools_isolated`, a type's isolated
    nodes may move as one, which is where they do best; `assign` then reads one label for them all.
    """

    def __init__(
        self,
        objective: Objective,
        seed: int,
        limits: Limits | None = None,
        *,
        n_threads: int = 1,
        pools_isolated: bool = False,
    ) -> None:
        self._objective, self._limits = objective, limits or make_limits(objective.shape)
        self._types, relations = sort_objective(objective, self._limits, pools_isolated)
        state = base_state(objective.formulas, self._types, relations)
        ceiling = tuple(len(nodes.order) for nodes in self._types)
        super().__init__(state, Workspace(seed, n_threads), ceiling)
        self._rng = np.random.default_rng(seed)

    def length(self) -> float:
        """The description length, short of the levels above if there are any."""
        return self._objective.constant + self.state.length()

    def labelling(self, snapshot: Snapshot | None = None) -> Labelling:
        """The current labels, or those of a snapshot, in the objective's order of nodes."""
        given = snapshot or self.save()
        found = [
            np.full(count, labels[-1])
            for count, labels in zip(self._objective.shape, given, strict=True)
        ]
        for nodes, labels, unsorted in zip(self._types, given, found, strict=True):
            unsorted[nodes.order] = labels
        return as_labelling(found)

    def assign(self, labelling: Labelling) -> None:
        pairs = zip(labelling, self._types, strict=True)
        self.restore(tuple(labels[nodes.order] for labels, nodes in pairs))

    def save(self) -> Snapshot:
        return self.state.labels()

    def restore(self, snapshot: Snapshot) -> None:
        """Go back to saved labels. Like `assign`, it drops the levels above."""
        self.state.assign(snapshot)

    def start(self, fewest: Counts, most: int = 1, resolution: float = RESOLUTION) -> None:
        """Start from communities, packed into at most `most` blocks, and cut into `fewest`."""
        found = communities(self.state, self.workspace, resolution)
        sizes = np.bincount(found)
        order = np.argsort(-sizes, kind="stable")
        offsets = np.empty_like(sizes)
        offsets[order] = sizes[order].cumsum() - sizes[order]
        by_type = np.split(offsets[found], np.cumsum(self.ceiling)[:-1])
        snapshot = []
        for node_type, (nodes, places) in enumerate(zip(self._types, by_type, strict=True)):
            parts = nodes.classes.astype(np.int64)
            if self._limits.pins is not None:  # each group is one part, after the free nodes
                parts = self._limits.pins[node_type][nodes.order] + np.int64(1)
            count = max(fewest[node_type], most) if parts.any() else fewest[node_type]
            if not parts.any():
                parts = places * most // len(found)
            if count > 1:
                ranks = np.empty_like(parts)
                order = np.lexsort((places + self._rng.random(len(parts)), parts))
                ranks[order] = np.arange(len(parts))
                n_free = len(parts) - int(nodes.is_pinned.sum())
                # Parts rise with the ranks, so the sum changes at the borders of either.
                parts = parts + np.minimum(ranks, n_free) * min(count, n_free) // max(n_free, 1)
            snapshot.append((np.cumsum(np.bincount(parts) > 0) - 1).astype(np.int32)[parts])
        self.restore(tuple(snapshot))


def blocks_for(run: Run, *, pools_isolated: bool) -> Blocks:
    limits = run.limits
    if max(limits.low) > BLOCK_LIMIT // 2 or limits.total_low > BLOCK_LIMIT:
        raise ValueError(
            f"The default search fits at most {BLOCK_LIMIT // 2} blocks per side on request. "
            "Ask for fewer blocks, or fewer classes."
        )
    seed = kernel_seed(run.rng)
    return Blocks(
        run.objective, seed, limits, n_threads=run.n_threads, pools_isolated=pools_isolated
    )
