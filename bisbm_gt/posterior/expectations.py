"""What the block model expects of a pair of nodes, under one partition or averaged over many."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..model.abundance_encoding import pair_rates
from ..model.abundances import abundances
from ..model.effects import Reals
from ..model.encoding import weights_of
from ..model.likelihoods import LIKELIHOODS
from ..model.network import BipartiteNetwork, links, n_zeros, pattern
from ..model.objective import Relation
from ..model.partition import Partition, block_matrix

Positions = NDArray[np.intp]
TableMaker = Callable[[Partition], Reals]

MAX_KEPT_CELLS = 2**25  # 256 MB of tables; the tables of further samples are made anew each time
PAIRS_AT_A_TIME = 2**15  # few enough to stay in the cache


class Expectation:
    """A factor for the row, times one for the column, times an entry for their pair of blocks."""

    def __init__(
        self,
        factors: Sequence[Reals],
        table: TableMaker,
        samples: Sequence[NDArray[Any]],
        unit: float = 1.0,
        response: Callable[[Reals, Positions, Positions], Reals] | None = None,
    ) -> None:
        """`samples` holds the rows' and the columns' labels, each as samples x nodes.

        The tables are in multiples of `unit`, so that no sum of huge weights overflows.
        A `response` turns the products of some rows and columns into what is expected.
        """
        self.factors, self.n_samples, self.unit = factors, len(samples[0]), unit
        self._table, self._samples, self._response = table, samples, response
        self._kept: dict[int, Reals] = {}
        self._room = MAX_KEPT_CELLS

    def partitions(self, step: int = 1) -> Iterator[tuple[Partition, Reals]]:
        """Every `step`-th partition, with its table. A block may be empty."""
        for index in range(0, self.n_samples, step):
            partition = Partition(*(side[index].astype(np.int32) for side in self._samples))
            table = self._kept.get(index)
            if table is None:
                table = self._table(partition)
                self._room -= table.size
                if self._room >= 0:
                    self._kept[index] = table
            yield partition, table

    def at(self, rows: Positions, cols: Positions) -> Reals:
        total, factors = np.zeros(len(rows)), self.factors[0][rows] * self.factors[1][cols]
        for partition, table in self.partitions():
            starts, offsets = partition.rows.astype(np.intp) * table.shape[1], partition.cols
            for start in range(0, len(rows), PAIRS_AT_A_TIME):
                some = slice(start, start + PAIRS_AT_A_TIME)
                product = table.take(starts.take(rows[some]) + offsets.take(cols[some]))
                product *= factors[some]
                if self._response is not None:
                    product = self._response(product, rows[some], cols[some])
                total[some] += product
        return total / self.n_samples * self.unit


def expected_links(
    network: BipartiteNetwork, likelihood: str, deg_corr: bool, samples: Sequence[NDArray[Any]]
) -> Expectation:
    """The expected number of edges or, in a table, the chance that a cell is not 0."""
    family = LIKELIHOODS[likelihood]
    if family.is_table:
        return _means(network, np.ones(network.matrix.nnz), True, samples)
    edges = network.matrix if family.is_multigraph else links(network)
    degrees = [np.asarray(edges.sum(axis=axis), np.float64).ravel() for axis in (1, 0)]
    # One edge of prior for each node, and for each pair of blocks: nothing is ever ruled out.
    factors = [side + 1 if deg_corr else np.ones(len(side)) for side in degrees]
    overall = degrees[0].sum() / (factors[0].sum() * factors[1].sum())

    def table(partition: Partition) -> Reals:
        exposure = np.outer(*map(np.bincount, partition, factors))
        return (_totals(edges, partition) + 1) / (exposure + 1 / overall)

    return Expectation(factors, table, samples)


def expected_weights(
    network: BipartiteNetwork, likelihood: str, samples: Sequence[NDArray[Any]]
) -> Expectation:
    """The expected weight of a link or, in a table, the expected value of a cell."""
    family, weights = LIKELIHOODS[likelihood], weights_of(network)
    if family.node_effects is None:
        return _means(network, weights, family.is_table, samples)
    effects = family.node_effects(network)
    largest = effects.residuals.max()
    means = _means(network, np.exp(effects.residuals - largest), family.is_table, samples)
    means.factors = [np.exp(effects.rows + largest), np.exp(effects.cols)]
    means.unit = math.exp(effects.mean)
    return means


def expected_counts(
    network: BipartiteNetwork, relation: Relation, samples: Sequence[NDArray[Any]], of_weights: bool
) -> Expectation:
    """Under a likelihood with abundances: a cell's mean, or else the chance that it is not 0."""
    fitted, (values,) = abundances(network), relation.values
    log_shapes = fitted._replace(shape=values.shape or fitted.shape).log_shapes

    def chance_of_link(means: Reals, rows: Positions, cols: Positions) -> Reals:
        """With a shape of 1 this also turns the odds of a 0/1 cell into its chance."""
        shapes = np.exp(log_shapes[0][rows] + log_shapes[1][cols])
        return -np.expm1(-shapes * np.log1p(means / shapes))

    factors = [np.exp(fitted.mean + fitted.rows), np.exp(fitted.cols)]
    response = None if of_weights and not fitted.is_binary else chance_of_link
    return Expectation(
        factors, lambda blocks: np.exp(pair_rates(relation, blocks)), samples, response=response
    )


def _means(
    network: BipartiteNetwork, values: Reals, is_table: bool, samples: Sequence[NDArray[Any]]
) -> Expectation:
    """The mean of the values over a table's observed cells, or else over the links.

    Each pair of blocks gets one more cell, which holds the overall mean.
    """
    matrix, unit = network.matrix, float(np.abs(values).max())
    scaled = sparse.csr_array((values / unit, matrix.indices, matrix.indptr), shape=matrix.shape)
    overall = scaled.data.sum() / (matrix.nnz + n_zeros(network) if is_table else matrix.nnz)

    def table(partition: Partition) -> Reals:
        if is_table:
            cells = np.outer(*map(np.bincount, partition)).astype(np.float64)
            if network.missing is not None:
                cells -= _totals(pattern(network.missing), partition)
        else:
            cells = _totals(links(network), partition)
        return (_totals(scaled, partition) + overall) / (cells + 1)

    return Expectation([np.ones(count) for count in network.shape], table, samples, unit)


def _totals(matrix: sparse.csr_array, partition: Partition) -> Reals:
    return block_matrix(matrix, partition).toarray().astype(np.float64)
