"""The table of likelihoods: what each takes, how it codes that, and when `auto` tries it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from . import encoding
from .abundance_encoding import abundance
from .effects import Effects, Reals
from .encoding import MAX_CATEGORIES, MAX_WHOLE, are_whole
from .facts import CLEAR_LEAD, Facts
from .network import MAX_EDGES, BipartiteNetwork, Layer, holds_counts, name_cell, pattern
from .objective import Objective, Relation
from .partition import Partition, block_matrix
from .variant import AUTO, DEFAULT_LIKELIHOOD, Variant, check_choice

# The Poisson cost is a difference of terms as large as X ln X, for a sum X of the weights. Beyond
# this sum their rounding errors pass a tenth of a nat, and would be taken for blocks.
MAX_POISSON_TOTAL = 1e13
ABUNDANCE = "abundance"  # the yardstick for the warnings about other likelihoods of counts


class Rule(NamedTuple):
    """A demand on the non-zero weights."""

    broken: Callable[[NDArray[Any]], NDArray[np.bool_]]
    fault: str


class Candidacy(NamedTuple):
    """How a likelihood enters the comparison that `auto` makes."""

    when: Callable[[Facts], bool]
    # In nats, added to its description length. `candidates` adds the waste on parallel edges.
    charge: Callable[[Facts], float] = lambda data: 0.0
    described: Callable[[Facts], BipartiteNetwork] = lambda data: data.network
    # Values that it takes to be normal. If they have heavy tails, blocks must explain those.
    normal_values: Callable[[BipartiteNetwork], Reals] | None = None
    extends: str | None = None  # a simpler likelihood, which it must beat without any blocks


@dataclass(frozen=True)
class Family:
    """A row of the table."""

    suits: str
    encode: encoding.Encoder
    rules: tuple[Rule, ...] = ()
    auto: Candidacy | None = None  # None if it must be named
    is_multigraph: bool = False  # the paper's model: a weight is a number of parallel edges
    is_table: bool = False  # it describes every observed cell, and so takes unobserved ones
    has_abundances: bool = False  # a table of counts, whose mean has a factor for each node
    is_density: bool = False
    is_categorical: bool = False  # its values are labels, so that their mean says nothing
    is_logarithmic: bool = False  # its typical weight is a geometric mean
    # The effects of rows and columns that it takes out of the logarithms of the weights.
    node_effects: Callable[[BipartiteNetwork], Effects] | None = None

    @property
    def is_on_links(self) -> bool:
        """It describes the linked pairs by the paper's model, and then their weights."""
        return not (self.is_multigraph or self.is_table)


def objective_for(network: BipartiteNetwork, model: Variant) -> Objective:
    """What a fit of the network minimises. Its model has no degree correction for a table."""
    if network.layers is not None:
        layers = tuple(layer_relation(one, model.likelihood) for one in network.layers.values())
        return Objective(network.shape, layers, model, has_layer_degrees=True)
    relation = relation_for(network, model.likelihood)
    if relation.is_table:
        if model.prior == "general":
            raise ValueError(
                f"The likelihood {model.likelihood!r} describes a table, which has no edge counts "
                "for prior='general' to describe. Leave out the prior."
            )
        model = replace(model, deg_corr=False)
    return Objective(network.shape, (relation,), model)


def layer_relation(layer: Layer, likelihood: str) -> Relation:
    if likelihood in LIKELIHOODS and LIKELIHOODS[likelihood].is_table:
        others = ", ".join(repr(name) for name, one in LIKELIHOODS.items() if not one.is_table)
        raise ValueError(
            f"The likelihood {likelihood!r} describes every cell of a table, and does not work "
            f"with layers. These do: {others}."
        )
    return replace(relation_for(layer.network, likelihood), present=(layer.rows, layer.cols))


def relation_for(
    network: BipartiteNetwork,
    likelihood: str,
    types: tuple[int, int] = (0, 1),
    like: BipartiteNetwork | None = None,
) -> Relation:
    """The network as a relation between two types; an error if the likelihood refuses it.

    With `like`, the network holds new rows for that one, and its values are coded as those were.
    """
    check_choice("likelihood", likelihood, tuple(LIKELIHOODS))
    if fault := refusal(network, likelihood):
        others = ", ".join(repr(name) for name in LIKELIHOODS if not refusal(network, name))
        raise ValueError(
            f"{fault}, which the likelihood {likelihood!r} does not take. "
            f"These take the data as it is: {others}; likelihood='auto' chooses among them."
        )
    family = LIKELIHOODS[likelihood]
    return Relation(types, *family.encode(network, like or network), is_table=family.is_table)


def refusal(network: BipartiteNetwork, likelihood: str) -> str | None:
    """The first cell that a likelihood does not take, in words, or None if it takes them all."""
    family, weights = LIKELIHOODS[likelihood], network.matrix.data
    if network.missing is not None and not family.is_table:
        cell = name_cell(network, network.missing, 0)
        return f"The cell {cell} is unobserved (missing='zero' would read it as no edge)"
    if family.is_multigraph and holds_counts(network):
        return None
    for rule in family.rules:
        if (broken := rule.broken(weights)).any():
            at = int(broken.argmax())
            cell = name_cell(network, network.matrix, at)
            return f"The weight {weights[at]:.12g} {cell} {rule.fault}"
    return None


def default_likelihood(network: BipartiteNetwork) -> str:
    """What `likelihood=None` means: "counts" for complete whole numbers from 0, else "auto"."""
    is_whole = holds_counts(network) or are_whole(network.matrix.data)
    return DEFAULT_LIKELIHOOD if is_whole and network.missing is None else AUTO


def block_values(
    matrix: sparse.csr_array,
    missing: sparse.csr_array | None,
    partition: Partition,
    likelihood: str,
) -> Reals:
    """The typical weight in each pair of blocks, or NaN where the pair has none.

    That is the mean over a table's observed cells, and otherwise over the linked ones. For the
    heavy-tailed likelihoods it is the geometric mean.
    """
    family, weights = LIKELIHOODS[likelihood], matrix.astype(np.float64)
    if family.is_table:
        cells = np.outer(*map(np.bincount, partition))
        if missing is not None:
            cells -= block_matrix(pattern(missing), partition).toarray()
    else:
        cells = block_matrix(pattern(matrix), partition).toarray()
    if family.is_logarithmic:
        weights.data = np.log(weights.data)
    # No sum of huge weights overflows in this unit, and a power of two rounds nothing.
    unit = 2.0**64 if np.abs(weights.data).max() > 1e280 else 1.0
    means = np.full(cells.shape, np.nan)
    np.divide(block_matrix(weights / unit, partition).toarray(), cells, out=means, where=cells > 0)
    return np.exp(means) if family.is_logarithmic else means * unit


def _sum_within(limit: float) -> Rule:
    def broken(weights: NDArray[Any]) -> NDArray[np.bool_]:
        with np.errstate(over="ignore"):
            return np.asarray(np.cumsum(weights, dtype=np.float64) > limit)

    return Rule(broken, f"takes the sum of the weights past the limit of {limit:,.12g}")


def _beyond_the_categories(weights: NDArray[Any]) -> NDArray[np.bool_]:
    distinct = np.unique(weights)
    return np.asarray(weights > distinct[:MAX_CATEGORIES][-1])


_POSITIVE = Rule(lambda weights: weights < 0, "is negative")
_WHOLE = Rule(lambda weights: weights != np.floor(weights), "is fractional")
_FEW = Rule(_beyond_the_categories, f"is one of more than {MAX_CATEGORIES} distinct values")
_COUNTABLE = (_POSITIVE, _WHOLE, _sum_within(MAX_EDGES))

_FOR_COUNTS = Candidacy(when=lambda data: data.is_whole and not data.is_binary)
_FOR_REALS = Candidacy(
    when=lambda data: data.is_varied, described=lambda data: data.jittered.network
)

# From the simplest, which wins a tie.
LIKELIHOODS = {
    "counts": Family(
        "independent events",
        encoding.counts,
        _COUNTABLE,
        # The paper's model wins a near tie.
        Candidacy(
            lambda data: True, charge=lambda data: -data.degree_correction_cost() - CLEAR_LEAD
        ),
        is_multigraph=True,
    ),
    "geometric": Family(
        "lumpy counts", encoding.geometric, (_POSITIVE, _WHOLE, _sum_within(MAX_WHOLE)), _FOR_COUNTS
    ),
    "power-law": Family(
        "heavy-tailed counts",
        encoding.power_law,
        (_POSITIVE, _WHOLE),
        _FOR_COUNTS,
        is_logarithmic=True,
    ),
    "octaves": Family(
        "counts of any shape",
        encoding.octaves,
        (_POSITIVE, _WHOLE),
        _FOR_COUNTS,
        is_logarithmic=True,
    ),
    "poisson": Family(
        "Poisson counts on the links",
        encoding.poisson,
        (_POSITIVE, _WHOLE, _sum_within(MAX_POISSON_TOTAL)),
    ),
    "binomial": Family("counts with a ceiling", encoding.binomial, _COUNTABLE),
    "exponential": Family(
        "positive reals",
        encoding.exponential,
        (_POSITIVE,),
        _FOR_REALS._replace(
            when=lambda data: data.is_varied and not data.is_whole, charge=Facts.cost_of_total
        ),
        is_density=True,
    ),
    "lognormal": Family(
        "positive reals with heavy tails",
        encoding.lognormal,
        (_POSITIVE,),
        _FOR_REALS._replace(normal_values=lambda network: encoding.log_effects(network).residuals),
        is_density=True,
        is_logarithmic=True,
    ),
    "relative": Family(
        "weights that follow abundance",
        encoding.relative,
        (_POSITIVE,),
        _FOR_REALS._replace(extends="lognormal"),
        node_effects=encoding.log_effects,
        is_density=True,
        is_logarithmic=True,
    ),
    "ratings": Family(
        "a few distinct weights",
        encoding.ratings,
        (_FEW,),
        Candidacy(lambda data: not data.is_binary),
        is_categorical=True,
    ),
    ABUNDANCE: Family(
        "counts or 0/1 cells of common and rare nodes",
        abundance,
        (_POSITIVE, _WHOLE, _sum_within(MAX_POISSON_TOTAL)),
        Candidacy(lambda data: data.is_whole),
        is_table=True,
        has_abundances=True,
    ),
    "categorical": Family(
        "tables of votes or answers",
        encoding.categorical,
        auto=Candidacy(
            lambda data: data.needs_table or (data.is_dense and not encoding.is_cut(data.network)),
            charge=Facts.cost_within_categories,
        ),
        is_table=True,
        is_categorical=True,
    ),
    "normal": Family(
        "tables of reals",
        encoding.normal,
        auto=Candidacy(
            # Zeros are ties. It bears with some only where nothing but a table takes the data.
            lambda data: (
                data.is_varied and data.n_zeros <= (data.n_nonzero if data.needs_table else 0)
            ),
            charge=lambda data: data.jittered.zeros_cost,
            described=lambda data: data.jittered.with_zeros(),
            normal_values=encoding.weights_of,
        ),
        is_table=True,
        is_density=True,
    ),
}
