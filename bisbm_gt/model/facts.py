"""Facts about a network's weights, by which `auto` picks its candidates and charges them."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import logsumexp

from .effects import Reals
from .encoding import MAX_CATEGORIES, are_whole, categories, is_cut, naming_cost, weights_of
from .network import BipartiteNetwork, n_zeros
from .objective import counts_objective
from .variant import Variant

# In nats: odds of 20,000 to 1. A smaller difference between two likelihoods is taken for a tie.
CLEAR_LEAD = 10.0
# A table without degree correction describes sparse data badly, so it is tried only from these
# shares of non-zero cells: one for 0/1 data, and one for the rest.
DENSE_BINARY, DENSE = 0.25, 0.5


class Facts:
    """What the rows of the table of likelihoods ask about a network."""

    def __init__(self, network: BipartiteNetwork, model: Variant) -> None:
        self.network, self.model = network, model
        self.distinct = np.unique(weights_of(network))
        self.n_nonzero, self.n_zeros = network.matrix.nnz, n_zeros(network)
        self.is_binary = self.distinct.tolist() == [1]
        self.is_whole = are_whole(self.distinct)
        self.is_varied = len(self.distinct) > MAX_CATEGORIES
        share = self.n_nonzero / (self.n_nonzero + self.n_zeros)
        self.is_dense = share >= (DENSE_BINARY if self.is_binary else DENSE)
        self.needs_table = network.missing is not None or (self.is_varied and self.distinct[0] < 0)

    @cached_property
    def jittered(self) -> Jittered:
        return Jittered(self.network)

    def degree_correction_cost(self) -> float:
        """What degree correction loses on even degrees, where rivals have few or none to state."""
        corrected = counts_objective(self.network, self.model)
        plain = replace(corrected, model=replace(self.model, deg_corr=False))
        trivial = plain.trivial()
        return max(0.0, corrected.terms(trivial).total - plain.terms(trivial).total)

    def cost_of_total(self) -> float:
        """What it takes to state the sum of the weights, under a prior that favours no unit."""
        return float(logsumexp(np.log(weights_of(self.network))))

    def cost_within_categories(self) -> float:
        """What it takes to get from the categories of a table back to its values."""
        if is_cut(self.network):
            return self.jittered.within_categories()
        return naming_cost(self.distinct)


class Jittered:
    """A network's weights, each drawn anew from the interval that its value stands for.

    A density gains without bound on tied values. On the jittered ones its length bounds that of a
    code for the intervals. They have width 1 for whole numbers, so that densities compare with
    the likelihoods of counts, and otherwise reach halfway to the next values.
    """

    def __init__(self, network: BipartiteNetwork) -> None:
        self._given, self._rng = network, np.random.default_rng(0)
        weights = weights_of(network)
        distinct, at, repeats = np.unique(weights, return_inverse=True, return_counts=True)
        is_whole = are_whole(np.abs(distinct))
        widths = np.ones(len(distinct))
        if not is_whole:
            with np.errstate(over="ignore"):  # the next line but one caps an infinite gap
                gaps = np.diff(distinct)
            widths = np.minimum(np.append(gaps, gaps[-1]), np.insert(gaps, 0, gaps[0]))
            widths = np.minimum(widths, np.abs(distinct))
        self._zero_width = float(widths[np.abs(distinct).argmin()])
        # The cost of stating the zeros precisely enough to tell them from the other values.
        self.zeros_cost = -n_zeros(network) * math.log(self._zero_width)
        if not is_whole:
            widths[repeats == 1] = 0  # a real value without a tie stays as it is
        with np.errstate(over="ignore"):  # nan_to_num takes infinity back to the largest double
            self._weights = np.nan_to_num(weights + widths[at] * self._noise(len(weights)))
        self.network = self._with(self._weights, *network.matrix.nonzero())

    def with_zeros(self) -> BipartiteNetwork:
        """The table with its zeros jittered too."""
        is_zero = self._given.matrix.toarray() == 0
        if self._given.missing is not None:
            is_zero &= ~self._given.missing.toarray()
        zeros = self._zero_width * self._noise(int(is_zero.sum()))
        rows, cols = map(np.append, self._given.matrix.nonzero(), is_zero.nonzero())
        return self._with(np.append(self._weights, zeros), rows, cols)

    def within_categories(self) -> float:
        """The cost of the weights, given their categories in a `categorical` table."""
        sizes = np.unique(categories(self._given)[0], return_counts=True)[1]
        return histogram_cost(self._weights) + float(sizes @ np.log(sizes / sizes.sum()))

    def _noise(self, count: int) -> Reals:
        return self._rng.uniform(-0.5, 0.5, count)

    def _with(
        self, weights: Reals, rows: NDArray[np.intp], cols: NDArray[np.intp]
    ) -> BipartiteNetwork:
        matrix = sparse.coo_array((weights, (rows, cols)), shape=self._given.shape)
        return BipartiteNetwork(matrix, missing=self._given.missing)


def histogram_cost(values: Reals) -> float:
    """A code for values of any distribution: even bins of ranks, and finer ones in the tails."""
    ordered, count = np.sort(values) / 2, len(values)  # halved, so that no width overflows
    even = np.linspace(0, count - 1, 2 + round(count ** (1 / 3) / 2)).astype(np.int64)
    tail = even[1] >> np.arange(2, max(2, int(even[1]).bit_length() - 1), 2)
    edges = np.unique(ordered[np.concatenate([even, tail, count - 1 - tail])])
    held = np.histogram(ordered, edges)[0]
    bins = held @ (np.log(np.diff(edges)) + math.log(2) - np.log(held / count))
    return float(bins) + len(held) * math.log(count)
