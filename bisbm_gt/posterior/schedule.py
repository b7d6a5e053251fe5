"""Which moves a chain tries from one sample to the next."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from .._kernels.chain import Chain
from .._kernels.guided import GuidedSweeps
from .._kernels.merge_split import MergeSplitChain
from ..model.effects import Reals
from ..model.objective import Objective
from ..record.result import Result
from .placing import move_costs

LIST_LENGTH = 8  # a node with more likely blocks has few links, and neighbour proposals find them
# The other nodes move too, so a block that is unlikely in the fit may become likely. The short
# lists therefore weigh their blocks as if the evidence were half as strong.
LIST_BETA = 0.5
GUIDED_RATE = 0.2  # most guided proposals are accepted, so two between samples are enough

# Work is counted in links looked up. A neighbour proposal costs its node's links, and this many.
WORK_PER_PROPOSAL = 4
# Sweeps make one neighbour proposal per node while that is less work than this, a fraction of a
# second for the default samples. On large networks they do a share that costs about one fit.
FULL_SWEEP_WORK, MIN_SHARE = 10_000, 0.03

MERGE_SPLIT_EVERY = 5  # sweeps; such a move costs as much as moving all members of two blocks
SPLIT_SWEEPS = 3  # Gibbs sweeps that shape a proposed split
SMALL = 1000  # nodes; below this, moves of whole blocks are cheap and matter most


class Schedule:
    """The sweeps of the chains that start from one result. It is fixed, so they are exact."""

    def __init__(self, start: Result, deadline: float = math.inf) -> None:
        shape, work = start.objective.shape, _work_per_node(start.objective)
        total = sum(one.sum() for one in work)
        self._share = min(1.0, max(FULL_SWEEP_WORK / total, MIN_SHARE))
        self._sweeps = []
        for node_type, (anchors, weights) in enumerate(_short_lists(start, deadline)):
            # Each node gets the same work, so those with few links get more proposals.
            rates = np.maximum(self._share, MIN_SHARE * total / sum(shape) / work[node_type])
            # In order of degree, the tables of q stay in the cache.
            order, first = work[node_type].argsort(kind="stable"), sum(shape[:node_type])
            lists = first + anchors[order], weights[order], max(GUIDED_RATE, self._share)
            may_vacate = not start.nested and node_type not in start.held_types
            self._sweeps.append(GuidedSweeps(first + order, rates[order], *lists, may_vacate))
        block_rate = min(sum(shape) / 10, max(1, SMALL / sum(shape)))
        self._move_rates = sum(shape), block_rate, block_rate, block_rate

    def sweep(self, chain: Chain, number: int) -> None:
        if isinstance(chain, MergeSplitChain) and number % MERGE_SPLIT_EVERY == 0:
            chain.multiflip(self._share, self._move_rates, SPLIT_SWEEPS)
        for sweeps in self._sweeps:
            sweeps.sweep(chain)


def _work_per_node(objective: Objective) -> list[Reals]:
    work = [np.full(count, WORK_PER_PROPOSAL, np.float64) for count in objective.shape]
    for relation in objective.relations:
        matrix, (rows, cols) = relation.matrix, relation.types
        work[rows] += np.diff(matrix.indptr)
        work[cols] += np.bincount(matrix.indices, minlength=matrix.shape[1])
    return work


def _short_lists(start: Result, deadline: float) -> Iterator[tuple[NDArray[np.intp], Reals]]:
    """Per type, nodes x list: the anchors of each node's likeliest blocks, and their weights.

    The nodes that are not reached by the deadline list only their own block.
    """
    for labels, moves in zip(start.labelling, move_costs(start), strict=True):
        length = min(LIST_LENGTH, int(labels.max()) + 1)
        blocks = labels[moves.nodes, None].repeat(length, axis=1)
        listed_costs = np.zeros(blocks.shape)
        for part, costs in moves.batches:
            # The own block is always listed, since a node can only leave a block on its list.
            rows, listed = np.arange(len(costs)), labels[moves.nodes[part]]
            for place in range(length):
                blocks[part, place], listed_costs[part, place] = listed, costs[rows, listed]
                costs[rows, listed] = np.inf
                listed = costs.argmin(axis=1)
            if time.monotonic() > deadline:
                break
        blocks, listed_costs = blocks[moves.rows], listed_costs[moves.rows]
        # A block's anchor is its firmest member, which is the least likely to leave it.
        margins = listed_costs[:, 1:].min(axis=1, initial=np.inf)
        by_block = np.lexsort((-margins, labels))
        anchors = by_block[np.unique(labels[by_block], return_index=True)[1]]
        yield anchors[blocks], softmax(-LIST_BETA * listed_costs, axis=1)
