"""What a search minimises: node types, the relations between them, and their likelihoods."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._kernels.formulas import Formulas
from .._kernels.likelihood import Likelihood
from .network import BipartiteNetwork
from .partition import Labels, Partition, block_matrix
from .variant import Terms, Variant, formulas_for

# One array of labels per node type. A `Partition` is one, for two types.
Labelling = tuple[Labels, ...]
Counts = tuple[int, ...]  # of blocks, per type


class Values(NamedTuple):
    """The values on a relation's entries, as one likelihood takes them."""

    likelihood: Callable[[], Likelihood]  # makes the kernel; it must pickle, as a `partial` does
    # A row per entry, in the order of the matrix's `data`: n_stats columns, or one if one_hot.
    rows: NDArray[np.float64]
    constant: float = 0.0  # the part of the description length that no partition changes
    unit_cost: float = 0.0  # the part of `constant` that depends on the unit of real weights


@dataclass(frozen=True, eq=False)
class Relation:
    """The links between two node types."""

    types: tuple[int, int]  # of the matrix's rows and of its columns
    # Canonical int32 CSR. It holds multiplicities, or 1 for each entry that has values.
    matrix: sparse.csr_array
    values: tuple[Values, ...] = ()
    # A table's entries are no edges: they add to no degree, and only its values are described.
    is_table: bool = False

    @cached_property
    def n_edges(self) -> int:
        return 0 if self.is_table else int(self.matrix.data.sum(dtype=np.int64))

    def partition(self, labelling: Labelling) -> Partition:
        """The labels of the relation's two types."""
        return Partition(labelling[self.types[0]], labelling[self.types[1]])


@dataclass(frozen=True, eq=False)
class Objective:
    """A description length over the labellings of some node types."""

    shape: tuple[int, ...]  # nodes per type
    relations: tuple[Relation, ...]
    model: Variant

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
            for node_type, axis in zip(relation.types, (1, 0), strict=True):
                degrees[node_type][:] += np.asarray(relation.matrix.sum(axis=axis)).ravel()
        return degrees

    @cached_property
    def constant(self) -> float:
        """The part of the flat description length that no labelling changes."""
        formulas = self.formulas
        total = sum(values.constant for relation in self.relations for values in relation.values)
        total += sum(formulas.sum_log_factorials(one.matrix.data) for one in self._edge_relations)
        if self.model.deg_corr:
            total -= sum(map(formulas.sum_log_factorials, self.degrees))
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

    def terms(self, labelling: Labelling) -> Terms:
        """The flat model's terms. The values are part of `adjacency`."""
        formulas = self.formulas
        log_factorials = formulas.sum_log_factorials
        adjacency = degree = edges = partition = 0.0
        for relation in self.relations:
            blocks = relation.partition(labelling)
            adjacency += sum(values_cost(relation, values, blocks) for values in relation.values)
            if not relation.is_table:
                adjacency += log_factorials(relation.matrix.data)
                adjacency -= log_factorials(block_matrix(relation.matrix, blocks).data)
                edges += formulas.edge_prior(*blocks.n_blocks, relation.n_edges)
        for labels, degrees in zip(labelling, self.degrees, strict=True):
            sizes = np.bincount(labels).astype(np.int64)
            block_degrees = np.bincount(labels, weights=degrees).astype(np.int64)
            block_adjacency, log_q = formulas.block_sums(block_degrees, sizes)
            adjacency += block_adjacency
            partition += formulas.partition_prior(sizes)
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
        edges = 0.0
        for relation in self._edge_relations:
            base, *upper = map(relation.partition, hierarchy)
            counts = block_matrix(relation.matrix, base)
            for level in upper:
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
    pairs = blocks.rows.astype(np.int64).repeat(np.diff(matrix.indptr)) * n_cols
    pairs += blocks.cols[matrix.indices]
    if likelihood.is_table or n_rows * n_cols <= len(pairs):
        listed = np.arange(n_rows * n_cols)
    else:  # most pairs of blocks are empty, and cost nothing
        listed, pairs = np.unique(pairs, return_inverse=True)
    count, width = len(listed), likelihood.n_stats
    if likelihood.one_hot:
        places = pairs * width + values.rows[:, 0].astype(np.int64)
        stats = np.bincount(places, minlength=count * width).reshape(count, width)
    else:
        stats = np.column_stack([np.bincount(pairs, column, count) for column in values.rows.T])
    edges = np.bincount(pairs, matrix.data, count).astype(np.int64)
    cells = _sizes(blocks.rows)[listed // n_cols] * _sizes(blocks.cols)[listed % n_cols]
    return values.constant + likelihood.cost(edges, stats.astype(np.float64), cells)


def _sizes(labels: Labels) -> NDArray[np.int64]:
    return np.bincount(labels).astype(np.int64)
