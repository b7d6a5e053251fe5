"""The likelihoods that suit a network, with lengths that describe it to the same precision."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .adequacy import LEAD, multigraph_waste
from .effects import Reals, entry_rows
from .encoding import (
    MAX_CATEGORIES,
    Standard,
    are_whole,
    categories,
    has_heavy_tails,
    is_cut,
    log_effects,
    weights_of,
)
from .flat import Model
from .likelihoods import LIKELIHOODS, objective_for, refusal
from .network import BipartiteNetwork, n_zeros
from .objective import Labelling, Objective
from .partition import trivial_partition

# Tables have no degree correction, so they suit complete data only from this share of non-zeros.
DENSE_BINARY, DENSE = 0.25, 0.5


class Score(NamedTuple):
    """A likelihood's standing in a comparison, in nats. The smallest `total` wins."""

    length: float  # the description length of the data as given
    charge: float  # what makes that length comparable with the others

    @property
    def total(self) -> float:
        return self.length + self.charge


@dataclass(frozen=True, eq=False)
class Candidate:
    """A likelihood, and what makes its description lengths comparable with the others'."""

    name: str
    network: BipartiteNetwork  # for a density, with the tied weights spread out
    given: BipartiteNetwork
    model: Model
    surcharge: float = 0.0
    is_doubtful: bool = False  # a normal density, on values with heavy tails

    @cached_property
    def objective(self) -> Objective:
        return objective_for(self.network, replace(self.model, likelihood=self.name))

    def length(self, levels: Sequence[Labelling], nested: bool = False) -> float:
        terms = self.objective.nested_terms(levels) if nested else self.objective.terms(levels[0])
        return terms.total + self.surcharge

    def score(self, levels: Sequence[Labelling], nested: bool = False) -> Score:
        length = replace(self, network=self.given, surcharge=0.0).length(levels, nested)
        return Score(length, self.length(levels, nested) - length)

    def suits(self, labelling: Labelling) -> bool:
        """A doubtful one suits once some blocks explain the heavy tails."""
        if not self.is_doubtful:
            return True
        matrix, values = self.network.matrix, weights_of(self.network)
        values = np.log(values) if LIKELIHOODS[self.name].is_logarithmic else values
        rows, cols = labelling[0][entry_rows(matrix)], labelling[1][matrix.indices]
        pairs = np.unique(rows.astype(np.int64) << 32 | cols, return_inverse=True)[1]
        z = Standard.of(values).scores(values)
        return not has_heavy_tails(z - (np.bincount(pairs, z) / np.bincount(pairs))[pairs])


def candidates(network: BipartiteNetwork, model: Model) -> list[Candidate]:
    """Those that `likelihood="auto"` compares, the simplest first."""
    names = _suitable(network)
    on_edges = [name for name in names if not LIKELIHOODS[name].is_table]
    names = (on_edges or names) if model.prior == "general" else names
    spread = Spread(network) if is_cut(network) else None
    # The likelihoods of weights waste this much, so the others are charged the same.
    waste = multigraph_waste(network) if set(on_edges) - {"counts"} else 0.0
    found = []
    for name in names:
        described, surcharge = network, 0.0
        if name == "counts":  # the paper's model wins a near tie
            surcharge = waste - _degrees_cost(network, model) - LEAD
        elif name == "categorical":
            surcharge = waste + (spread.within_categories() if spread else _values_cost(network))
        elif name == "normal" and spread:
            described, surcharge = spread.with_zeros()
            surcharge += waste
        elif LIKELIHOODS[name].is_density and spread:
            described = spread.network
        is_doubtful = _is_doubtful(name, described)
        found.append(Candidate(name, described, network, model, surcharge, is_doubtful))
    return _without_twins(found, trivial_partition(network.shape))


def _without_twins(found: list[Candidate], trivial: Labelling) -> list[Candidate]:
    """Where rows and columns have no effects, `relative` is `lognormal` over again."""
    twins = {one.name: one for one in found if one.name in ("lognormal", "relative")}
    if len(twins) == 2 and not twins["lognormal"].is_doubtful:
        plain, relative = (one.length([trivial]) for one in twins.values())
        if relative > plain - LEAD:
            found.remove(twins["relative"])
    return found


def _is_doubtful(name: str, network: BipartiteNetwork) -> bool:
    if name == "lognormal":
        return has_heavy_tails(log_effects(network).residuals)
    return name == "normal" and has_heavy_tails(weights_of(network))


def _suitable(network: BipartiteNetwork) -> list[str]:
    weights, zeros = weights_of(network), n_zeros(network)
    distinct = np.unique(weights)
    is_binary, is_varied = distinct.tolist() == [1], len(distinct) > MAX_CATEGORIES
    is_dense = len(weights) >= (DENSE_BINARY if is_binary else DENSE) * (len(weights) + zeros)
    needs_table = network.missing is not None or (is_varied and distinct[0] < 0)
    suits = {
        "counts": True,
        **dict.fromkeys(["geometric", "power-law", "octaves", "ratings"], not is_binary),
        "exponential": is_varied and not are_whole(distinct),
        "lognormal": is_varied,
        "relative": is_varied,
        "categorical": needs_table or (is_dense and not is_cut(network)),
        "normal": is_varied and zeros <= (len(weights) if needs_table else 0),
    }
    return [name for name in suits if suits[name] and not refusal(network, name)]


class Spread:
    """A network's weights, each drawn anew from the interval that its value stands for.

    A density gains without bound on tied values. On the spread ones its length bounds that of a
    code for the intervals. They have width 1 for whole numbers, so that densities compare with
    the likelihoods of counts, and otherwise reach halfway to the next values.
    """

    def __init__(self, network: BipartiteNetwork) -> None:
        self._given, self._rng = network, np.random.default_rng(0)
        weights = weights_of(network)
        distinct, at, repeats = np.unique(weights, return_inverse=True, return_counts=True)
        self._is_whole = are_whole(np.abs(distinct))
        widths = np.ones(len(distinct))
        if not self._is_whole:
            gaps = np.diff(distinct)
            widths = np.minimum(np.append(gaps, gaps[-1]), np.insert(gaps, 0, gaps[0]))
            widths = np.minimum(widths, np.abs(distinct))
        self._zero_width = float(widths[np.abs(distinct).argmin()])
        widths *= self._is_whole | (repeats > 1)
        self._weights = weights + widths[at] * self._noise(len(weights))
        self.network = self._with(self._weights, *network.matrix.nonzero())

    def with_zeros(self) -> tuple[BipartiteNetwork, float]:
        """The table with its zeros spread too, and the cost of the precision that marks them."""
        is_zero = self._given.matrix.toarray() == 0
        if self._given.missing is not None:
            is_zero &= ~self._given.missing.toarray()
        zeros = self._zero_width * self._noise(int(is_zero.sum()))
        rows, cols = map(np.append, self._given.matrix.nonzero(), is_zero.nonzero())
        cost = -len(zeros) * math.log(self._zero_width)
        return self._with(np.append(self._weights, zeros), rows, cols), cost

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
    ordered, count = np.sort(values), len(values)
    even = np.linspace(0, count - 1, 2 + round(count ** (1 / 3) / 2)).astype(np.int64)
    tail = even[1] >> np.arange(2, max(2, int(even[1]).bit_length() - 1), 2)
    edges = np.unique(ordered[np.concatenate([even, tail, count - 1 - tail])])
    held = np.histogram(ordered, edges)[0]
    bins = held @ (np.log(np.diff(edges)) - np.log(held / count))
    return float(bins) + len(held) * math.log(count)


def _values_cost(network: BipartiteNetwork) -> float:
    """What `ratings` pays for naming its distinct values, and `categorical` leaves out."""
    distinct = np.unique(weights_of(network))
    return len(distinct) * math.log(distinct[-1]) if are_whole(distinct) else 0.0


def _degrees_cost(network: BipartiteNetwork, model: Model) -> float:
    """What degree correction loses on even degrees, where its rivals have few or none to state."""
    trivial = trivial_partition(network.shape)
    plain = replace(model, deg_corr=False).description_length(network, trivial)
    return max(0.0, model.description_length(network, trivial) - plain)
