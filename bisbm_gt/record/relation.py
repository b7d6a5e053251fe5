"""One relation of a fit: its data as the user gave them, and the likelihood that describes them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..model.candidates import Score
from ..model.effects import Reals
from ..model.flat import Model
from ..model.layers import layered_cells, side_by_side
from ..model.likelihoods import LIKELIHOODS, Family, block_values, objective_for
from ..model.multipartite import in_relation
from ..model.network import BipartiteNetwork, check_edge_count, links
from ..model.objective import Objective, Relation
from ..model.partition import Partition

MIXED = "mixed"  # stands for the model's likelihood where the relations have different ones


@dataclass(frozen=True, eq=False)
class FittedRelation:
    types: tuple[int, int]  # of the matrix's rows and of its columns
    network: BipartiteNetwork  # over all nodes of the two types
    likelihood: str
    scores: Mapping[str, Score] = field(default_factory=dict)  # from "auto", the winner first

    @property
    def matrix(self) -> sparse.csr_array:
        return self.network.matrix

    @property
    def missing(self) -> sparse.csr_array | None:
        return self.network.missing

    @property
    def lengths(self) -> dict[str, float]:
        return {name: score.length for name, score in self.scores.items()}

    @property
    def charges(self) -> dict[str, float]:
        return {name: score.charge for name, score in self.scores.items()}

    @property
    def family(self) -> Family:
        return LIKELIHOODS[self.likelihood]

    @property
    def is_table(self) -> bool:
        """Whether it is shown as cells. Counts are shown as edges, even if zeros are described."""
        return self.family.is_table and self.has_values

    @property
    def has_values(self) -> bool:
        """Whether the model takes the weights for values, and not for numbers of edges."""
        return not (self.family.is_multigraph or self.family.has_abundances)

    @cached_property
    def edges(self) -> sparse.csr_array:
        """The edges that the model sees: a value on a link does not make it several."""
        if not self.has_values:
            return self.matrix if self.matrix.dtype.kind == "i" else self.matrix.astype(np.int64)
        if self.network.layers is None:
            return links(self.network)
        rows, cols, *_ = layered_cells(self.network)
        return sparse.csr_array((np.ones(len(rows), np.int32), (rows, cols)), self.network.shape)

    @property
    def has_layered_values(self) -> bool:
        """Then `matrix` holds sums that nobody observed, such as a rating of 5 + 5."""
        return self.has_values and self.network.layers is not None

    @property
    def cells(self) -> sparse.coo_array:
        """The non-zero weights that the model sees. Values in different layers stay apart."""
        if not self.has_layered_values:
            return self.matrix.tocoo()
        rows, cols, weights, _ = layered_cells(self.network)
        return sparse.coo_array((weights, (rows, cols)), self.network.shape)

    @cached_property
    def shown_weights(self) -> sparse.csr_array:
        """One weight for each linked pair. Counts add up over layers, and values are averaged."""
        if not self.has_layered_values:
            return self.matrix
        cells = self.cells
        shares = cells.data / np.ravel(self.edges[cells.row, cells.col])
        return sparse.csr_array((shares, (cells.row, cells.col)), self.network.shape)

    def block_values(self, blocks: Partition) -> Reals:
        """The typical weight in each pair of blocks, or NaN for none."""
        if not self.has_layered_values:
            return block_values(self.matrix, self.missing, blocks, self.likelihood)
        # Each layer gets its own copy of its nodes. An empty layer of all nodes keeps every block.
        layers = (self.network.layers or {}).values()
        parts = sparse.csr_array(self.network.shape), side_by_side(self.network).matrix
        copies = Partition(
            np.concatenate([blocks.rows, *(blocks.rows[layer.rows] for layer in layers)]),
            np.concatenate([blocks.cols, *(blocks.cols[layer.cols] for layer in layers)]),
        )
        matrix = sparse.csr_array(sparse.block_diag(parts))
        return block_values(matrix, None, copies, self.likelihood)

    @property
    def n_missing(self) -> int:
        return 0 if self.missing is None else int(self.missing.nnz)

    @cached_property
    def size(self) -> int:
        """The number of edges, or of a table's observed cells."""
        return int(self.degrees(0).sum())

    def degrees(self, side: int) -> NDArray[np.int64]:
        """Each node's edges, or its observed cells in a table."""
        if not self.is_table:
            return np.asarray(self.edges.sum(axis=1 - side), np.int64).ravel()
        cells = np.full(self.matrix.shape[side], self.matrix.shape[1 - side], np.int64)
        if self.missing is not None:
            cells -= np.asarray(self.missing.sum(axis=1 - side), np.int64).ravel()
        return cells


def joint_objective(relations: Sequence[FittedRelation], model: Model) -> Objective:
    """What a fit of all the relations minimises, each under its own likelihood."""
    sizes: dict[int, int] = {}
    encoded: list[Relation] = []
    deg_corr = False  # with tables alone there are no degrees to correct
    for relation in relations:
        with in_relation(relation.network.side_names if len(relations) > 1 else None):
            alone = objective_for(relation.network, replace(model, likelihood=relation.likelihood))
        sizes.update(zip(relation.types, alone.shape, strict=True))
        encoded += [replace(one, types=relation.types) for one in alone.relations]
        deg_corr = deg_corr or alone.model.deg_corr
    names = {relation.likelihood for relation in relations}
    model = replace(model, deg_corr=deg_corr, likelihood=names.pop() if len(names) == 1 else MIXED)
    shape = tuple(size for _, size in sorted(sizes.items()))
    objective = Objective(shape, tuple(encoded), model, alone.has_layer_degrees)
    check_edge_count(max(objective.n_edges, 1))
    return objective
