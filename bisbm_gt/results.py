"""What a fit returns."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .model import Model, Terms, terms
from .network import BipartiteNetwork
from .partition import (
    BlockCounts,
    Labels,
    Partition,
    block_matrix,
    largest_first,
    trivial_partition,
)
from .search.run import Step


class Level:
    """One partition of a network's nodes: a flat fit, or one level of a hierarchy.

    Attributes
    ----------
    n_blocks
        The block counts (B1, B2).
    row_labels, col_labels
        Each node's block. Each side counts from 0, largest block first. Read-only.
    """

    def __init__(self, network: BipartiteNetwork, partition: Partition) -> None:
        self.network = network
        self.partition = Partition(*(_read_only(largest_first(side)) for side in partition))
        self.row_labels, self.col_labels = self.partition
        self.n_blocks = self.partition.n_blocks

    @cached_property
    def block_matrix(self) -> NDArray[np.int64]:
        """The number of edges between each row block and each column block."""
        return block_matrix(self.network.matrix, self.partition).astype(np.int64).toarray()

    def __repr__(self) -> str:
        return f"<Level: {self.n_blocks[0]} x {self.n_blocks[1]} blocks>"


class Result(Level):
    """What flat and nested fits share."""

    terms: Terms

    def __init__(
        self,
        network: BipartiteNetwork,
        partition: Partition,
        model: Model,
        seed: int | None,
        options: Mapping[str, Any],
        interrupted: bool,
    ) -> None:
        super().__init__(network, partition)
        self.model = model
        self.seed = seed
        self.options = dict(options)
        self.interrupted = interrupted

    @property
    def description_length(self) -> float:
        """Minus the log of the joint probability of the network and the fit, in nats."""
        return self.terms.total

    @cached_property
    def trivial_description_length(self) -> float:
        """The description length with one block a side."""
        return self.model.description_length(self.network, trivial_partition(self.network.shape))


class Fit(Result):
    """A flat partition of both sides, as `fit` returns it."""

    def __init__(
        self,
        network: BipartiteNetwork,
        partition: Partition,
        model: Model,
        *,
        seed: int | None,
        options: Mapping[str, Any],
        landscape: Mapping[BlockCounts, float],
        path: Iterable[Step],
        interrupted: bool = False,
    ) -> None:
        super().__init__(network, partition, model, seed, options, interrupted)
        self.terms = terms(network, self.partition, model)
        self.landscape = dict(landscape)
        self.path = list(path)


class NestedFit(Result):
    """A hierarchy of partitions, as `fit_nested` returns it."""

    def __init__(
        self,
        network: BipartiteNetwork,
        hierarchy: Iterable[Partition],
        model: Model,
        *,
        seed: int | None,
        options: Mapping[str, Any],
        interrupted: bool = False,
    ) -> None:
        from .hierarchy import nested_terms, project

        given = tuple(hierarchy)
        self.levels = tuple(Level(network, project(given, depth)) for depth in range(len(given)))
        super().__init__(network, given[0], model, seed, options, interrupted)
        self.hierarchy = (self.partition, *map(_parents, self.levels, self.levels[1:]))
        self.terms = nested_terms(network, self.hierarchy, model)


def _parents(lower: Level, upper: Level) -> Partition:
    """The block of the upper level that holds each block of the lower."""
    parents = trivial_partition(lower.n_blocks)
    for parent, below, above in zip(parents, lower.partition, upper.partition, strict=True):
        parent[below] = above
    return parents


def _read_only(labels: Labels) -> Labels:
    labels.flags.writeable = False
    return labels
