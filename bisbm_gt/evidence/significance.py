"""A test for any structure beyond the nodes' abundances.

Two rows that favour the same two columns make a rectangle of residuals whose product is positive.
Under independent noise such products have mean zero, whatever the noise's shape or variance. Their
standardised sum is compared with that of shuffled tables.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from ..model.partition import Labels
from ..record.significance import Significance
from ..search.parallel import as_count, as_seed
from ..search.progress import Progress
from .baseline import TINY, Baseline, Cells, core, scored
from .residuals import DAMPING, Residuals, is_dense, paths
from .shuffles import Shuffler

Table = tuple[sparse.csr_array, sparse.csr_array | None]  # the weights, and the unobserved cells

# Patterns below this share of the expected scores are not counted. The baseline is no more exact
# than that, which would show in a large table with little noise.
PRECISION = 0.01
TIE = 1e-6  # statistics this close differ by rounding alone
DRAWS = (199, 99, 39, 19)  # 19 is the fewest that can give p = 0.05
# After this many draws reach the data, more would not make p small (Besag and Clifford 1991).
ENOUGH_REACHED = 10
CORE_CELLS = 22_500  # 99 draws of so many take under a second

# Nominal seconds. They come from the size of the data and never from a clock, so that the same
# data get the same number of draws on any machine.
PER_DRAW, PER_ENTRY, PER_SPARSE_DRAW, PER_NODE = 3e-3, 4e-7, 1e-2, 1e-5
PER_CELL, PER_PRODUCT, PER_PATH = 2e-8, 1e-10, 2e-8
FIT_PER_ENTRY = 1e-5
PATIENCE = 60.0  # for a test that the user has asked for
LONG = 5.0  # from which progress is shown


class RectangleTest:
    """The test on the relations or layers of one network, whose statistics add up."""

    def __init__(self, tables: Iterable[Table]) -> None:
        self._cells = [scored(*table) for table in tables]
        self.tables = [cells for some in self._cells for cells in some]

    def run(
        self, n_draws: int | None = None, seed: int | None = None, progress: bool | None = None
    ) -> Significance:
        """The test as a user asks for it."""
        each = _seconds_per_draw(self.tables)
        if n_draws is None:
            n_draws = next((count for count in DRAWS if count * each <= PATIENCE), DRAWS[-1])
        n_draws, seed = as_count("n_draws", n_draws), 0 if seed is None else as_seed(seed)
        progress = n_draws * each > LONG if progress is None else progress
        return sequential(self.tables, n_draws, seed, n_draws + 1, progress)

    def run_if_cheap(self) -> Significance | None:
        """The test, as far as it costs less than a fit or a second.

        Structure in a part is structure in the whole, so a large network is first tested among its
        most abundant nodes. That counts only at the least p, which leaves a second test its level.
        """
        budget = max(1.0, FIT_PER_ENTRY * sum(len(cells.scores) for cells in self.tables))
        each, n_draws = _seconds_per_draw(self.tables), DRAWS[1]
        if n_draws * each > budget:
            part = core(max(self.tables, key=lambda cells: len(cells.scores)), CORE_CELLS)
            if np.nansum(part.scores) > 0:
                found = sequential([part], n_draws, 0, enough=1)
                if found.is_least:
                    return replace(found, tested_shape=part.shape)
            n_draws = next((count for count in DRAWS if count * each <= budget), 0)
        return sequential(self.tables, n_draws, 0, ENOUGH_REACHED) if n_draws else None

    def share_explained(self, partitions: Sequence[Sequence[Labels]]) -> float:
        """How much of the structure the groups hold: about 0 for none, and 1 or more for all.

        There is a pair of label arrays for each relation. The square root of the sum over the
        rectangles is the sum of squares of the structure, if that is one pattern.
        """
        explained = rectangles = 0.0
        for tables, labels in zip(self._cells, partitions, strict=True):
            for baseline in map(Baseline, tables):
                residuals = Residuals.of(baseline)
                loadings = [means ** (1 - DAMPING) for means in baseline.means]
                explained += residuals.explained_by(labels, loadings)
                rectangles += residuals.rectangles()
        return explained / math.sqrt(max(rectangles, TINY))


def sequential(
    tables: Sequence[Cells], n_draws: int, seed: int, enough: int, progress: bool = False
) -> Significance:
    """Draw until `enough` shuffles have reached the statistic of the data, or all are drawn."""
    rng, reached = np.random.default_rng(seed), 0
    drawn: list[float] = []
    with Progress(n_draws, progress, in_shares=True) as line:
        line.say("testing for structure beyond abundance")
        baselines = [Baseline(cells) for cells in tables]
        seen = sum(_statistic(baseline, PRECISION) for baseline in baselines)
        shufflers = [Shuffler(baseline) for baseline in baselines]
        while len(drawn) < n_draws and reached < enough:
            drawn.append(sum(_statistic(Baseline(one.draw(rng))) for one in shufflers))
            reached += drawn[-1] >= seen - TIE
            line.say(f"{len(drawn):,} of {n_draws:,} shuffled tables", runs=1)
    p_value = reached / len(drawn) if reached == enough else (reached + 1) / (n_draws + 1)
    spread = float(np.std(drawn))
    # Where the draws hardly differ, the statistic's own scale of 1 stands in.
    z = (seen - float(np.mean(drawn))) / (spread if spread > math.sqrt(TIE) else 1.0)
    return Significance(float(p_value), z, len(drawn))


def _seconds_per_draw(tables: Sequence[Cells]) -> float:
    total = 0.0
    for cells in tables:
        total += PER_DRAW + PER_ENTRY * len(cells.scores)
        if is_dense(cells):
            total += math.prod(cells.shape) * (PER_CELL + PER_PRODUCT * min(cells.shape))
        else:
            total += PER_SPARSE_DRAW + PER_PATH * min(paths(cells)) + PER_NODE * sum(cells.shape)
    return total


def _statistic(baseline: Baseline, precision: float = 0.0) -> float:
    """The sum over the rectangles, in standard deviations of independent residuals."""
    residuals = Residuals.of(baseline)
    total = residuals.rectangles()
    if precision and total > 0:
        total = max(0.0, total - precision**4 * residuals.expected().rectangles())
    # Each rectangle is counted four times. Exact fits leave only rounding, which the floor hides.
    return total / math.sqrt(4 * max(residuals.squared.rectangles(), TINY))
