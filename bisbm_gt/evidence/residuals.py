"""What abundance leaves unexplained, as a full matrix that is stored by its exceptions."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ..model.effects import Reals
from ..model.partition import Labels
from .baseline import TINY, Baseline, Cells, Indices

# Residuals are divided by this power of their two nodes' mean scores. At 0 the hubs decide alone,
# and at 1/2, which evens the variances, chance meetings of rare nodes do.
DAMPING = 0.25
# A table is multiplied as a dense one if it is small, or hardly larger than its non-zero cells.
SMALL_TABLE, CELLS_PER_ENTRY = 200_000, 12
ENTRIES_AT_ONCE = 2_000_000  # of a sparse product


@dataclass(frozen=True)
class Residuals:
    """``scales[0][i] * scales[1][j] * table[classes[0][i], classes[1][j]]`` in each cell (i, j),
    except for `values` in the listed `cells`."""

    cells: Cells
    values: Reals
    classes: Sequence[Indices]
    scales: Sequence[Reals]
    table: Reals

    @classmethod
    def of(cls, baseline: Baseline) -> Residuals:
        """Each score less the expected one, damped. An unobserved cell has 0."""
        cells = baseline.cells
        damping = [np.maximum(means, TINY) ** -DAMPING for means in baseline.means]
        scales = list(map(np.multiply, baseline.scales, damping))
        zeros = cls(cells, cells.scores, baseline.classes, scales, -baseline.table)
        damped = cells.scores * damping[0][cells.rows] * damping[1][cells.cols]
        return replace(zeros, values=np.nan_to_num(damped + zeros._replaced))

    def expected(self) -> Residuals:
        """The expected scores, damped likewise."""
        return replace(self, values=-self._replaced, table=-self.table)

    @cached_property
    def squared(self) -> Residuals:
        scales = [one**2 for one in self.scales]
        return Residuals(self.cells, self.values**2, self.classes, scales, self.table**2)

    def rectangles(self) -> float:
        """The sum, over ordered pairs of rows and of columns, of the product of the four cells."""
        if is_dense(self.cells):
            full = self.table[self.classes[0]][:, self.classes[1]] * np.outer(*self.scales)
            full[self.cells.rows, self.cells.cols] = self.values
            gram = full @ full.T if full.shape[0] < full.shape[1] else full.T @ full
            closed_walks = float(np.vdot(gram, gram))
        else:
            closed_walks = self._closed_walks()
        # Take out the walks that use one row or one column twice.
        by_row, by_col = self.squared._margins()
        fourth_powers = self.squared.squared._margins()[0].sum()
        return float(closed_walks - by_row @ by_row - by_col @ by_col + fourth_powers)

    def explained_by(self, labels: Sequence[Labels], loadings: Sequence[Reals]) -> float:
        """The sum of squares that one rate per pair of groups explains, less its part by chance.

        A cell's fitted value is the rate times the `loadings` of its two nodes.
        """
        bases = []
        for groups, loading in zip(labels, loadings, strict=True):
            norms = np.sqrt(np.bincount(groups, loading**2))
            bases.append(_indicator(groups, loading / np.maximum(norms, TINY)[groups]))
        left, right = (basis.T @ self._by_class(side) for side, basis in enumerate(bases))
        rates = left @ self.table @ right.T + (bases[0].T @ self._exceptions @ bases[1]).toarray()
        weights = [np.ravel(basis.power(2).sum(axis=1)) for basis in bases]
        return float((rates**2).sum() - weights[0] @ self.squared._margins(weights)[0])

    @cached_property
    def _replaced(self) -> Reals:
        """What the table gives in the listed cells."""
        rows, cols = self.cells.rows, self.cells.cols
        by_class = self.table[self.classes[0][rows], self.classes[1][cols]]
        return by_class * self.scales[0][rows] * self.scales[1][cols]

    @property
    def _exceptions(self) -> sparse.csr_array:
        at = self.cells.rows, self.cells.cols
        return sparse.csr_array((self.values - self._replaced, at), shape=self.cells.shape)

    def _by_class(self, side: int) -> sparse.csr_array:
        return _indicator(self.classes[side], self.scales[side])

    def _margins(self, weights: Sequence[Reals] | None = None) -> list[Reals]:
        """The sums of the rows and of the columns, with `weights` on the nodes summed over."""
        weights = weights or [np.ones(count) for count in self.cells.shape]
        ends, excess = (self.cells.rows, self.cells.cols), self.values - self._replaced
        margins: list[Reals] = []
        for near, far, table in ((0, 1, self.table), (1, 0, self.table.T)):
            by_class = table @ np.bincount(self.classes[far], self.scales[far] * weights[far])
            listed = np.bincount(ends[near], excess * weights[far][ends[far]], len(weights[near]))
            margins.append(np.add(by_class[self.classes[near]] * self.scales[near], listed))
        return margins

    def _closed_walks(self) -> float:
        """The sum of the squares of X X', for X = S + A T B' with sparse S, A and B.

        X X' is S S' + Z W Z', where Z is S B beside A, and W is as small as the table T.
        """
        exceptions, rows, cols = self._exceptions, self._by_class(0), self._by_class(1)
        table, (through_rows, through_cols) = self.table, paths(self.cells)
        if through_cols < through_rows:
            exceptions, rows, cols, table = exceptions.T.tocsr(), cols, rows, table.T
        z = sparse.hstack([exceptions @ cols, rows], format="csr")
        nothing = np.zeros((table.shape[1],) * 2)
        w = np.block([[nothing, table.T], [table, table @ (cols.T @ cols) @ table.T]])
        low_rank = w @ (z.T @ z)
        total = np.vdot(low_rank, low_rank.T)
        transposed = exceptions.T.tocsr()
        work = np.cumsum(len(w) + (transposed != 0) @ np.diff(exceptions.indptr))
        stops = np.searchsorted(work, np.arange(0, work[-1], ENTRIES_AT_ONCE))
        for start, stop in zip(stops, [*stops[1:], len(work)], strict=True):
            part = transposed[start:stop]
            gram, mixed = (part @ exceptions).data, (part @ z).toarray()
            total += gram @ gram + 2 * np.vdot(mixed @ w, mixed)
        return float(total)


def is_dense(cells: Cells) -> bool:
    return math.prod(cells.shape) <= max(SMALL_TABLE, CELLS_PER_ENTRY * len(cells.scores))


def paths(cells: Cells) -> list[float]:
    """The number of walks of two steps through a row, and through a column."""
    return [float((np.bincount(nodes) ** 2.0).sum()) for nodes in (cells.rows, cells.cols)]


def _indicator(groups: Labels | Indices, values: Reals) -> sparse.csr_array:
    """A row per node, with its value in the column of its group."""
    return sparse.csr_array((values, (np.arange(len(groups)), groups)))
