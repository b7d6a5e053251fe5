"""Whether the layers of a fit differ in how its groups connect."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln, kl_div, xlogy

from .._kernels.formulas import Formulas
from ..model.effects import Reals
from ..model.objective import block_counts
from ..model.partition import block_matrix, read_only
from ..record.result import Result
from ..search.parallel import as_count
from ..writing.text import counted, for_terminal
from .groups import group_names

if TYPE_CHECKING:
    import pandas as pd

# In nats: odds of 20 to 1. It also covers the error of `_tables_cost` on small tables.
CLEAR_LEAD = 3.0
# Proportional fitting ends when the margins are right to this share, or after so many rounds.
TOLERANCE, MOST_ROUNDS = 1e-4, 200


class Change(NamedTuple):
    """One pair of groups in the layer where it departs most from the pooled network."""

    row_group: str
    col_group: str
    layer: Hashable
    observed: int
    expected: float
    deviance: float  # summed over all layers


class LayerComparison:
    """Whether the groups connect differently from layer to layer, from `Fit.compare_layers`.

    It compares two descriptions of the network. Both state the same groups, and each node's degree
    in each layer. The layered one then states a block matrix for each layer, and the pooled one a
    single matrix for all. So nodes that are merely absent or rarer in some layers do not make the
    layers differ.

    Parameters
    ----------
    result : Result
        The internal record of a fit with layers, which `Fit.compare_layers` passes.

    Attributes
    ----------
    differ : bool
        Whether the layered description is the shorter by more than 3 nats, also after
        allowing for counts that come in lumps.
    layered_length, pooled_length : float
        The two description lengths under the flat model, in nats. The second is approximate.
    block_matrices : dict of numpy.ndarray
        By layer, the number of edges between each row group and each column group.
    expected : dict of numpy.ndarray
        By layer, the same numbers if the groups connected alike in all layers.
    """

    def __init__(self, result: Result) -> None:
        objective, labelling = result.objective, result.labelling
        shape = objective.relations[0].n_blocks(block_counts(labelling))
        edges = np.stack(
            [
                block_matrix(layer.matrix, layer.matrix_labels(labelling), shape).toarray()
                for layer in objective.relations
            ]
        ).astype(np.int64)
        expected = expected_if_alike(edges)
        names = list(result.relations[0].network.layers or ())
        self.block_matrices = dict(zip(names, read_only(edges), strict=True))
        self.expected = dict(zip(names, read_only(expected), strict=True))
        self._groups = [group_names(result, side) for side in (0, 1)]
        self._has_values = result.relations[0].has_values
        self.layered_length = objective.terms(labelling).total
        lead = layered_lead(objective.formulas, edges, expected)
        self.pooled_length = self.layered_length + lead
        # The visits in one cell do not fall into layers one by one. As in a quasi-Poisson test,
        # the deviance is therefore divided by the size of the lump that a typical edge is in.
        weights = np.concatenate([layer.matrix.data for layer in objective.relations])
        lump = np.average(weights, weights=weights)
        excess = kl_div(edges, expected).sum() * (1 - 1 / lump)
        self.differ = bool(lead - excess > CLEAR_LEAD)

    def changes(self, n: int | None = 10) -> pd.DataFrame:
        """The pairs of groups whose connection changes most between the layers.

        Parameters
        ----------
        n : int or None
            How many pairs to list. None lists all that have edges.

        Returns
        -------
        pandas.DataFrame
            A line per pair, the largest change first. `layer` is where the pair departs most from
            the pooled network, with the edges `observed` and `expected` there. `deviance` measures
            the departure over all layers.
        """
        import pandas as pd

        most = None if n is None else as_count("n", n)
        return pd.DataFrame(self._changes(most), columns=Change._fields)

    def summary(self) -> str:
        """The answer in words.

        Returns
        -------
        str
            Whether the layers differ and by how much, and if so the three largest changes.
        """
        if len(self.block_matrices) == 1:
            return "There is only one layer, so there are none to compare."
        if min(map(len, self._groups)) == 1:
            return (
                f"The {len(self.block_matrices):,} layers cannot differ in how the groups connect, "
                "since that takes two groups on each side."
            )
        unseen = " This compares where the links are, and not their weights."
        return self._answer() + (unseen if self._has_values else "")

    def _answer(self) -> str:
        layers = counted(len(self.block_matrices), "layer")
        lead = self.pooled_length - self.layered_length
        if not self.differ:
            opening = f"The {layers} show no difference in how the groups connect"
            if lead <= 0:
                return (
                    f"{opening}: a block matrix for each layer costs {-lead:z,.1f} nats more than "
                    "one for the pooled network."
                )
            return (
                f"{opening}: a block matrix for each layer saves {lead:,.1f} nats against one for "
                "the pooled network, which chance or a few large counts can explain."
            )
        largest = "; ".join(
            f"{one.row_group} and {one.col_group} have {counted(one.observed, 'edge')} in layer "
            f"{for_terminal(one.layer)}, against {one.expected:,.1f} expected"
            for one in self._changes(3)
        )
        return (
            f"The {layers} differ in how the groups connect: a block matrix for each layer saves "
            f"{lead:,.1f} nats against one for the pooled network. The largest changes: {largest}."
        )

    def __repr__(self) -> str:
        return self.summary()

    def _changes(self, most: int | None, groups: list[list[str]] | None = None) -> list[Change]:
        """`groups` has other names for the blocks of each side."""
        names, groups = list(self.block_matrices), groups or self._groups
        edges, expected = (
            np.stack(list(one.values())) for one in (self.block_matrices, self.expected)
        )
        deviances = 2 * kl_div(edges, expected)  # Poisson deviances
        totals, layers = deviances.sum(axis=0), deviances.argmax(axis=0)
        rows, cols = edges.sum(axis=0).nonzero()
        largest = np.argsort(-totals[rows, cols], kind="stable")[:most]
        return [
            Change(
                groups[0][row],
                groups[1][col],
                names[layers[row, col]],
                int(edges[layers[row, col], row, col]),
                float(expected[layers[row, col], row, col]),
                float(totals[row, col]),
            )
            for row, col in zip(rows[largest], cols[largest], strict=True)
        ]


def layer_comparison(result: Result) -> LayerComparison | None:
    """None for a fit without layers."""
    return result.derived(LayerComparison) if result.objective.is_layered else None


def expected_if_alike(edges: NDArray[np.int64]) -> Reals:
    """The edges by layer and pair of groups, if only the groups' degrees changed between layers.

    This is the log-linear model without a three-way interaction, by iterative proportional fitting.
    """
    margins = [edges.sum(axis=axis, keepdims=True) for axis in range(3)]
    expected = np.ones(edges.shape)
    for _ in range(MOST_ROUNDS):
        error = 0.0
        for axis, margin in enumerate(margins):
            current = expected.sum(axis=axis, keepdims=True)
            error = max(error, float((np.abs(current - margin) / (1 + margin)).max()))
            expected *= np.divide(margin, current, out=np.zeros(margin.shape), where=margin > 0)
        if error < TOLERANCE:
            break
    return expected


def layered_lead(formulas: Formulas, edges: NDArray[np.int64], expected: Reals) -> float:
    """How many nats shorter a block matrix for each layer is than one matrix for all.

    The pooled description states the sum of the matrices, how each group's degree is shared among
    the layers, and then which of the tables with those margins it is.
    """
    sizes, (_, n_rows, n_cols) = edges.sum(axis=(1, 2)).tolist(), edges.shape

    def cost_of_sharing(n_counts: int) -> float:
        """Of so many counts in each layer, beyond the cost of their sums over the layers."""
        each = math.fsum(formulas.log_multiset(n_counts, size) for size in sizes)
        return each - formulas.log_multiset(n_counts, sum(sizes))

    pooled = cost_of_sharing(n_rows) + cost_of_sharing(n_cols) + _tables_cost(edges, expected)
    return pooled - cost_of_sharing(n_rows * n_cols)


def _tables_cost(edges: NDArray[np.int64], expected: Reals) -> float:
    """Minus the log of the chance of these tables among all with their margins, if layers agree.

    It is the Poisson chance of the cells over that of the margins. The margins overlap, so their
    chance is approximated by inclusion and exclusion.
    """

    def log_chance(*summed_axes: int) -> float:
        """Of a margin's counts, each under a Poisson law with that very mean."""
        counts = edges.sum(axis=summed_axes)
        return float(np.sum(xlogy(counts, counts) - counts - gammaln(counts + 1)))

    margins = log_chance(0) + log_chance(1) + log_chance(2) + log_chance(0, 1, 2)
    margins -= log_chance(0, 1) + log_chance(0, 2) + log_chance(1, 2)
    return float(kl_div(edges, expected).sum()) + max(margins - log_chance(), 0.0)
