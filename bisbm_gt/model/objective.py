"""What a search minimises: node types, the relations between them, and their likelihoods."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._kernels.formulas import Formulas
from .._kernels.likelihood import Likelihood
from .network import BipartiteNetwork
from .partition import BlockCounts, Labels, Partition, block_matrix
from .shapes import Shape, best_shape
from .variant import Terms, Variant, formulas_for

# One array of labels per node type. A `Partition` is one, for two types.
Labelling = tuple[Labels, ...]
Counts = tuple[int, ...]  # of blocks, per type


class Values(NamedTuple):
    """The values on a relation's entries, as one likelihood takes them."""

    likelihood: Callable[[], Likelihood]  # makes the kernel; it must pickle, as a `partial` does
    # A row per entry, in the order of the matrix's `data`.
    rows: NDArray[np.float64]
    constant: float = 0.0  # the part of the description length that no partition changes
    unit_cost: float = 0.0  # the part of `constant` that depends on the unit of real weights
    node_rows: tuple[NDArray[np.float64], ...] = ()  # the statistics of each row and each column
    node_values: tuple[NDArray[np.float64], ...] = ()  # what they add to their entries' values
    # If the noise has a shape that is chosen with the partition: it, and the values at another.
    shape: Shape | None = None
    with_shape: Callable[[Shape], Values] | None = None

    def tuned(self, relation: Relation, blocks: Partition) -> Values:
        """With the shape that suits these blocks best."""
        if self.shape is None or (with_shape := self.with_shape) is None:
            return self
        best = best_shape(
            lambda shape: values_cost(relation, with_shape(shape), blocks), self.shape
        )
        return with_shape(best)


@dataclass(frozen=True, eq=False)
class Relation:
    """The links between two node types."""

    types: tuple[int, int]  # of the matrix's rows and of its columns
    # Canonical int32 CSR. It holds multiplicities, or 1 for each entry that has values.
    matrix: sparse.csr_array
    values: tuple[Values, ...] = ()
    # A table's entries are no edges: they add to no degree, and only its values are described.
    is_table: bool = False
    # A layer's matrix has only the nodes with edges in it. These are their positions, per side.
    present: tuple[NDArray[Any], NDArray[Any]] | None = None

    @cached_property
    def n_edges(self) -> int:
        return 0 if self.is_table else int(self.matrix.data.sum(dtype=np.int64))

    def partition(self, labelling: Labelling) -> Partition:
        """The labels of the relation's two types."""
        return Partition(labelling[self.types[0]], labelling[self.types[1]])

    def n_blocks(self, counts: Counts) -> BlockCounts:
        return counts[self.types[0]], counts[self.types[1]]

    def nodes(self, side: int) -> NDArray[Any] | slice:
        """Picks the matrix's rows (side 0) or columns out of all nodes of their type."""
        return slice(None) if self.present is None else self.present[side]

    def matrix_labels(self, labelling: Labelling) -> Partition:
        """The labels of the matrix's rows and columns. In a layer they may have gaps."""
        rows, cols = self.partition(labelling)
        return Partition(rows[self.nodes(0)], cols[self.nodes(1)])

    def degrees(self, side: int) -> NDArray[np.int64]:
        """Of the matrix's rows (side 0) or columns."""
        return np.asarray(self.matrix.sum(axis=1 - side), np.int64).ravel()


class DegreeSequence(NamedTuple):
    """Degrees that are described together: of a type, or of its nodes in one layer."""

    node_type: int
    nodes: NDArray[Any] | slice
    degrees: NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Objective:
    """A description length over the labellings of some node types."""

    shape: tuple[int, ...]  # nodes per type
    relations: tuple[Relation, ...]
    model: Variant
    # The relations are layers, and each has its own degrees. Otherwise a degree is over all.
    has_layer_degrees: bool = False

    @property
    def is_layered(self) -> bool:
        return self.relations[0].present is not None

    @cached_property
    def n_edges(self) -> int:
        return sum(relation.n_edges for relation in self.relations)

    @cached_property
    def n_entries(self) -> int:
        return sum(int(relation.matrix.nnz) for relation in self.relations)

    @cached_property
    def degrees(self) -> tuple[NDArray[np.int64], ...]:
        """Per type, over all relations."""
        degrees = tuple(np.zeros(count, np.int64) for count in self.shape)
        for relation in self._edge_relations:
            for side, node_type in enumerate(relation.types):
                degrees[node_type][relation.nodes(side)] += relation.degrees(side)
        return degrees

    @cached_property
    def constant(self) -> float:
        """The part of the flat description length that no labelling changes."""
        formulas = self.formulas
        total = sum(values.constant for relation in self.relations for values in relation.values)
        total += sum(formulas.sum_log_factorials(one.matrix.data) for one in self._edge_relations)
        if self.model.deg_corr:
            total -= sum(formulas.sum_log_factorials(one.degrees) for one in self._sequences)
        total += self._presence_cost
        return total + formulas.log_multiset(len(self._edge_relations), self.n_edges)

    @cached_property
    def unit_cost(self) -> float:
        """Subtract this before taking a share of a length, or the weights' unit would matter."""
        return sum(values.unit_cost for relation in self.relations for values in relation.values)

    @property
    def formulas(self) -> Formulas:
        return formulas_for(self.model, self.n_edges)

    def trivial(self) -> Labelling:
        return trivial_labelling(self.shape)

    @property
    def shapes(self) -> tuple[Shape, ...]:
        """Parameters that are chosen with the partition. Every method takes them as they are."""
        return tuple(
            values.shape for one in self.relations for values in one.values if values.shape
        )

    def tuned(self, labelling: Labelling) -> Objective:
        """With the `shapes` that suit a labelling. Its terms are then the labelling's true ones."""
        if not self.shapes:
            return self
        relations = tuple(
            replace(one, values=tuple(at.tuned(one, one.partition(labelling)) for at in one.values))
            for one in self.relations
        )
        return replace(self, relations=relations)

    def terms(self, labelling: Labelling) -> Terms:
        """The flat model's terms. The values are part of `adjacency`."""
        formulas = self.formulas
        log_factorials = formulas.sum_log_factorials
        adjacency = degree = edges = 0.0
        counts = block_counts(labelling)
        for relation in self.relations:
            blocks = relation.matrix_labels(labelling)
            adjacency += sum(values_cost(relation, values, blocks) for values in relation.values)
            if not relation.is_table:
                adjacency += log_factorials(relation.matrix.data)
                adjacency -= log_factorials(block_matrix(relation.matrix, blocks).data)
                edges += formulas.edge_prior(*relation.n_blocks(counts), relation.n_edges)
        partition = sum(formulas.partition_prior(_sizes(labels)) for labels in labelling)
        partition += self._presence_cost
        for node_type, nodes, degrees in self._sequences:
            labels = labelling[node_type][nodes]
            sizes = _sizes(labels)
            block_degrees = np.bincount(labels, weights=degrees).astype(np.int64)
            block_adjacency, log_q = formulas.block_sums(block_degrees, sizes)
            adjacency += block_adjacency
            if self.model.deg_corr:
                eta = np.unique(degrees * len(sizes) + labels, return_counts=True)[1]
                adjacency -= log_factorials(degrees)
                degree += log_factorials(sizes) - log_factorials(eta) + log_q
        edges += formulas.log_multiset(len(self._edge_relations), self.n_edges)
        return Terms(adjacency, degree, edges, partition)

    def nested_terms(self, hierarchy: Sequence[Labelling]) -> Terms:
        """The terms of a hierarchy that ends in one block per type.

        `edges` describes each level's block matrices by the level above, and `partition` holds
        the partitions of all levels. Values are described at the base alone.
        """
        formulas = self.formulas
        adjacency, degree, _, partition = self.terms(hierarchy[0])
        edges, base_counts = 0.0, block_counts(hierarchy[0])
        if self.is_layered:  # the share of the edges that each layer has
            edges += formulas.log_multiset(len(self.relations), self.n_edges)
        for relation in self._edge_relations:
            base = relation.matrix_labels(hierarchy[0])
            counts = block_matrix(relation.matrix, base, relation.n_blocks(base_counts))
            for level in map(relation.partition, hierarchy[1:]):
                counts = block_matrix(counts, level)
                cells = counts.tocoo()
                bins = _sizes(level.rows)[cells.row] * _sizes(level.cols)[cells.col]
                edges += math.fsum(map(formulas.log_multiset, bins.tolist(), cells.data.tolist()))
        for parents in hierarchy[1:]:
            partition += sum(formulas.partition_prior(_sizes(labels)) for labels in parents)
        # The hierarchical SBM does not know the types: it pays the general SBM's edge prior on
        # the last blocks, and their partition into one block each.
        n_types = len(self.shape)
        edges += formulas.log_multiset(n_types * (n_types + 1) // 2, self.n_edges)
        partition += formulas.partition_prior(np.ones(n_types, np.int64))
        return Terms(adjacency, degree, edges, partition)

    @cached_property
    def _sequences(self) -> list[DegreeSequence]:
        if not self.has_layer_degrees:
            return [DegreeSequence(at, slice(None), one) for at, one in enumerate(self.degrees)]
        return [
            DegreeSequence(node_type, layer.nodes(side), layer.degrees(side))
            for layer in self.relations
            for side, node_type in enumerate(layer.types)
        ]

    @property
    def _presence_cost(self) -> float:
        """Which layers each node is in: any of the 2^L - 1 sets alike, as graph-tool has it."""
        if not self.has_layer_degrees:
            return 0.0
        return sum(self.shape) * math.log(2 ** len(self.relations) - 1)

    @property
    def _edge_relations(self) -> list[Relation]:
        return [relation for relation in self.relations if not relation.is_table]


def as_labelling(labels: Iterable[Labels]) -> Labelling:
    """A `Partition` if there are two types."""
    arrays = tuple(labels)
    return Partition(*arrays) if len(arrays) == 2 else arrays


def trivial_labelling(shape: Counts) -> Labelling:
    return as_labelling(np.zeros(count, np.int32) for count in shape)


def block_counts(labelling: Labelling) -> Counts:
    return tuple(int(labels.max()) + 1 for labels in labelling)


def counts_objective(network: BipartiteNetwork, model: Variant) -> Objective:
    """The paper's model of a network."""
    return Objective(network.shape, (Relation((0, 1), network.matrix),), model)


def values_cost(relation: Relation, values: Values, blocks: Partition) -> float:
    """The description length of one set of values, given the blocks."""
    likelihood, matrix = values.likelihood(), relation.matrix
    n_rows, n_cols = blocks.n_blocks
    pairs = entry_pairs(matrix, blocks, n_cols)
    if likelihood.is_table or n_rows * n_cols <= len(pairs):
        listed = np.arange(n_rows * n_cols)
        stats = pair_stats(relation, values, pairs, blocks, len(listed))
    else:  # most pairs of blocks are empty, and cost nothing
        listed, pairs = np.unique(pairs, return_inverse=True)
        stats = likelihood.sums(matrix, values, pairs, len(listed))
    edges = np.bincount(pairs, matrix.data, len(listed)).astype(np.int64)
    cells = _sizes(blocks.rows)[listed // n_cols] * _sizes(blocks.cols)[listed % n_cols]
    return values.constant + likelihood.cost(edges, stats, cells)


def entry_pairs(matrix: sparse.csr_array, blocks: Partition, n_cols: int) -> NDArray[np.int64]:
    """Each entry's pair of blocks. The pairs are numbered row by row."""
    pairs = (blocks.rows.astype(np.int64) * n_cols).repeat(np.diff(matrix.indptr))
    pairs += blocks.cols[matrix.indices]
    return pairs


def pair_stats(
    relation: Relation,
    values: Values,
    pairs: NDArray[np.int64],
    blocks: Partition,
    n_pairs: int,
) -> NDArray[np.float64]:
    """A row of statistics for every pair of blocks, given the `entry_pairs`."""
    likelihood = values.likelihood()
    stats = likelihood.sums(relation.matrix, values, pairs, n_pairs)
    if values.node_rows:
        sums: list[Any] = [
            np.column_stack([np.bincount(labels, column) for column in rows.T])
            for labels, rows in zip(blocks, values.node_rows, strict=True)
        ]
        stats += likelihood.cell_sums(*sums)
    return stats


def _sizes(labels: Labels) -> NDArray[np.int64]:
    return np.bincount(labels).astype(np.int64)
