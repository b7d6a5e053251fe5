"""The paper's Algorithms 1 and 2: an adaptive search over the (B1, B2) plane."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np

from ..._kernels.mover import Mover
from ...model.objective import Counts
from ...model.partition import BlockCounts, Partition
from ...search.check_in import check_in
from ...search.engine import kernel_seed
from ...search.run import Run
from ...search.sparse import counts_state, partition_of
from ..engines.agglomerative import N_M, SIGMA, open_sides, rand_merge
from ..parameters import check_between, check_count
from .fitter import Fitter, Scored, keeps_in_reach, leads_into

# Quartiles of fewer values than this say nothing about outliers.
FEWEST_FOR_QUARTILES = 4


@dataclass(frozen=True, kw_only=True)
class PaperSearch:
    """The paper's search for the numbers of blocks, to pass as the `search` of `fit`.

    It merges blocks while each merge lengthens the description by less than a tolerance, Delta_0.
    It then fits the nearby numbers of blocks, and stops at a local minimum. The parameters have the
    paper's names and defaults.

    Parameters
    ----------
    n_m : int
        The number of partners that each block tries in a round of merges. They are drawn as
        `Metropolis` draws its proposals.
    sigma : float
        Each round of merges divides the number of blocks by this, and ends with one sweep at zero
        temperature.
    alpha : float
        The tolerance is multiplied by this whenever the merges have gone too far.
    c : float
        Sets the first tolerance. That is the relative cost of the first merge that lies more than
        `c` interquartile ranges above the third quartile of the merges before it.
    h : int
        A fit is a local minimum if none is better with up to `h` more or fewer blocks on each side.

    References
    ----------
    Yen and Larremore, Phys. Rev. E 102, 032309 (2020), appendix A.

    Examples
    --------
    >>> import numpy as np
    >>> from bisbm_gt import fit
    >>> fit(np.kron(np.eye(3), np.ones((6, 8))), search=PaperSearch(h=1), seed=1).n_blocks
    (3, 3)
    """

    n_m: int = N_M
    sigma: float = SIGMA
    alpha: float = 0.9
    c: float = 3.0
    h: int = 2

    def __post_init__(self) -> None:
        check_count("n_m", self.n_m, least=1)
        check_between("sigma", self.sigma, 1, math.inf)
        check_between("alpha", self.alpha, 0, 1)
        check_between("c", self.c, 0, math.inf)
        check_count("h", self.h, least=1)

    def __call__(self, run: Run) -> None:
        _AdaptiveSearch(self, run).search()


class _AdaptiveSearch:
    """The state of one run."""

    def __init__(self, parameters: PaperSearch, run: Run) -> None:
        self.parameters = parameters
        self.run = run
        self.fitter = Fitter(run, parameters.n_m, parameters.sigma)
        self.memo: dict[BlockCounts, Scored] = {}  # the paper's Xi
        self.delta_0: float | None = None  # until the interquartile rule has set it
        self.steps: list[float] = []  # each merge's relative change in description length
        self.frontier: Partition | None = None

    def search(self) -> None:
        """Algorithm 1, with the recursion of Adaptive_Search as a loop."""
        if self.run.limits.allows((1, 1)):
            self.fit((1, 1))
        start = self.frontier = self.fitter.start(self.is_before_frontier)
        while True:
            is_minimum, point = self.local_minimum_check(start)
            if is_minimum:
                return
            start = self.merge_while_tolerable(point)

    def local_minimum_check(self, start: Partition) -> tuple[bool, BlockCounts]:
        """Whether the search is over, and the point to go on from."""
        point = start.n_blocks
        if point not in self.memo:
            self.memo[point] = self.fitter.fit_from(start)
        if self.is_worse_than_trivial(point):
            return False, point
        if self.memo[point].length > self.memo[self.best_point()].length:  # overshot
            if self.delta_0 is not None:
                self.delta_0 *= self.parameters.alpha
            point = self.best_point()
        for neighbour in self.neighbourhood(point):
            self.fit(neighbour)
            # Fits at the frontier are the slowest, and it is seldom near the minimum. The first
            # coarser neighbour that is better shows that it is none, and the merges go on from it.
            is_coarser = all(np.less(neighbour, point))
            if start is self.frontier and is_coarser and self.best_point() == neighbour:
                break
        best = self.best_point()
        return self.memo[best].length >= self.memo[point].length, best

    def merge_while_tolerable(self, point: BlockCounts) -> Partition:
        """Repeat Rand-Merge, without fitting, until the next merge would deviate too far."""
        run = self.run
        partition, length = self.memo[point]
        reference = self.memo[self.best_point()].length
        state = counts_state(run.network, run.model, partition)
        mover = Mover(state, kernel_seed(run.rng), on_progress=check_in)
        # Such a point fails every check, so the search would never end if it stayed there.
        must_leave = self.is_worse_than_trivial(point)
        while sides := open_sides(state.n_blocks, partial(keeps_in_reach, run.limits)):
            step, r, s = rand_merge(mover, sides, self.parameters.n_m)
            length += step
            if self.is_intolerable(step / reference, length / reference - 1) and not must_leave:
                break
            mover.merge(r, s)
            must_leave = False
            run.visit(state.n_blocks, length, partial(partition_of, state), fitted=False)
        return partition_of(state)

    def is_intolerable(self, step: float, deviation: float) -> bool:
        """Whether the deviation has reached Delta_0. The first outlying step sets Delta_0."""
        if self.delta_0 is not None:
            return deviation >= self.delta_0
        if step > 0 and len(self.steps) >= FEWEST_FOR_QUARTILES:
            first, third = np.percentile(self.steps, [25, 75])
            if step > third + self.parameters.c * (third - first):
                self.delta_0 = step
                return True
        self.steps.append(step)
        return False

    def is_before_frontier(self, point: Counts, side: int) -> bool:
        """Merging from singletons ends when a side comes down to the resolution limit."""
        network, limits = self.run.network, self.run.limits
        frontier = max(math.isqrt(network.n_edges // 2), 1)
        other_has_arrived = point[1 - side] <= frontier < network.shape[1 - side]
        if point[side] > frontier and not other_has_arrived:
            return keeps_in_reach(limits, point, side)
        return leads_into(limits, point, side)

    def neighbourhood(self, point: BlockCounts) -> list[BlockCounts]:
        limits, h = self.run.limits, self.parameters.h
        rows, cols = (
            range(max(count - h, low), min(count + h, high) + 1)
            for count, low, high in zip(point, limits.low, limits.high, strict=True)
        )
        return list(filter(limits.allows, product(rows, cols)))

    def fit(self, point: BlockCounts) -> None:
        if point in self.memo:
            return
        # Merging from singletons to a point within the frontier passes through the frontier.
        frontier = self.frontier
        is_within = frontier is not None and all(np.less_equal(point, frontier.n_blocks))
        self.memo[point] = self.fitter.fit_at(point, frontier if is_within else None)

    def best_point(self) -> BlockCounts:
        return min(self.memo, key=lambda point: self.memo[point].length)

    def is_worse_than_trivial(self, point: BlockCounts) -> bool:
        return (1, 1) in self.memo and self.memo[point].length > self.memo[1, 1].length
