"""How the `abundance` likelihood hands a table to its kernel."""

from __future__ import annotations

import math
from functools import partial
from typing import cast

import numpy as np

from .._kernels import likelihood as kernels
from .abundances import Abundances, Cells, abundances, cell_sums
from .effects import Reals
from .encoding import Encoded, table_entries
from .network import BipartiteNetwork
from .objective import Relation, Values, entry_pairs, pair_stats
from .partition import Partition
from .shapes import Shape

# In nats: how far a new row's abundance may lie outside those of the fit. More would add knots.
NEW_ROW_MARGIN = 0.5


def abundance(network: BipartiteNetwork, like: BipartiteNetwork) -> Encoded:
    known = abundances(like)
    if known.is_binary and network.matrix.data.max() > 1:
        raise ValueError("The fit is of 0/1 cells, so new rows can hold no larger count.")
    fitted = known if network is like else known.of_new_rows(network)
    cells = Cells.of(network)
    matrix, counts = table_entries(network, cells.counts)
    return matrix, (_Coder(counts, cells, fitted, known.rows).values(known.shape),)


def pair_rates(relation: Relation, blocks: Partition) -> Reals:
    """The most probable log rate of each pair of blocks."""
    (values,), (n_rows, n_cols) = relation.values, blocks.n_blocks
    kernel = cast(kernels.Abundance, values.likelihood())
    pairs = entry_pairs(relation.matrix, blocks, n_cols)
    return kernel.rates(pair_stats(relation, values, pairs, blocks, n_rows * n_cols)).reshape(
        -1, n_cols
    )


class _Coder:
    """A table's entries as the kernel `Abundance` takes them, at any shape."""

    def __init__(self, counts: Reals, cells: Cells, fitted: Abundances, like: Reals) -> None:
        """`counts` is NaN where unobserved, and the knots span the abundances in `like`."""
        self._counts, self._cells = counts, cells
        low, high = like.min() - NEW_ROW_MARGIN, like.max() + NEW_ROW_MARGIN
        self._fitted = fitted._replace(rows=fitted.rows.clip(low, high))
        self._ranges = (low, high), (fitted.cols.min(), fitted.cols.max())
        self._last: Values | None = None
        self._log_ways: dict[Shape, float] = {}

    def values(self, shape: Shape) -> Values:
        fitted = self._fitted._replace(shape=shape)
        last = self._last  # read once, since threads may share a fit
        if last is None or (last.shape or shape).power != shape.power:
            last = self._last = self._at_power(fitted._replace(shape=Shape(1.0, shape.power)))
        if fitted.is_binary:
            return last._replace(shape=None)
        if shape not in self._log_ways:
            self._log_ways[shape] = self._cells.log_ways(fitted.log_shapes)
        units = float(self._cells.totals[0].sum())
        return last._replace(
            likelihood=partial(self._kernel, shape),
            constant=last.constant + units * math.log(shape.size) - self._log_ways[shape],
            shape=shape,
            with_shape=self.values,
        )

    def _knots(self, power: float) -> tuple[list[int], list[float], float]:
        """The first knot of each side, how far its nodes lie beyond, and the least log odds."""
        lows = [math.floor((1 - power) * low) for low, _ in self._ranges]
        reaches = [
            (1 - power) * high - low for low, (_, high) in zip(lows, self._ranges, strict=True)
        ]
        return (
            lows,
            reaches,
            (1 - power) * self._fitted.mean + power * self._fitted.typical + sum(lows),
        )

    def _kernel(self, shape: Shape) -> kernels.Abundance:
        _, reaches, least = self._knots(shape.power)
        return kernels.Abundance(shape.size, self._fitted.is_binary, least, reaches)

    def _at_power(self, fitted: Abundances) -> Values:
        """All that the shape's size leaves as it is."""
        power, cells, counts = fitted.shape.power, self._cells, self._counts
        lows, _, least = self._knots(power)
        places = (1 - power) * fitted.rows - lows[0], (1 - power) * fitted.cols - lows[1]
        logs = least + places[0], places[1]
        if cells.missing.nnz:
            counts = counts.copy()
            counts[np.isnan(counts)] = -np.exp(cell_sums(cells.missing, fitted.log_shapes))
        factors = [np.exp(one) for one in fitted.log_shapes]
        node_stats = map(self._kernel(fitted.shape).node_stats, places)
        return Values(
            partial(self._kernel, fitted.shape),
            counts[:, None],
            fitted.cost - cells.weighted_sum(logs),
            node_values=tuple(
                np.column_stack([at, np.exp(-one)]) for at, one in zip(places, logs, strict=True)
            ),
            node_rows=tuple(one * at[:, None] for one, at in zip(node_stats, factors, strict=True)),
            shape=fitted.shape,
        )
