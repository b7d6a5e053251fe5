"""A graph as arrays, and the network that its sides make of it."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ...model.network import BipartiteNetwork
from ..messages import shown

Sides = NDArray[np.bool_]  # True for a node of type II


@dataclass(frozen=True)
class Graph:
    """A graph as arrays. An edge's ends are positions in `names`; weights None means all 1.

    `layers` numbers each edge's layer, if there are any.
    """

    names: Sequence[Hashable]
    tails: NDArray[Any]
    heads: NDArray[Any]
    weights: NDArray[Any] | None = None
    directed: bool = False
    layers: NDArray[Any] | None = None

    def part(self, edges: NDArray[Any]) -> Graph:
        """The graph with only these edges, given by position or by a mask."""
        weights, layers = (None if a is None else a[edges] for a in (self.weights, self.layers))
        return Graph(
            self.names, self.tails[edges], self.heads[edges], weights, self.directed, layers
        )

    def place(self, edge: int) -> str:
        tail, head = self.names[self.tails[edge]], self.names[self.heads[edge]]
        return f"The edge between {shown(tail)} and {shown(head)}"


class SplitGraph(NamedTuple):
    """A graph's network, and the vertex behind each of its rows and each of its columns."""

    network: BipartiteNetwork
    vertices: tuple[NDArray[np.intp], NDArray[np.intp]]


def split(
    graph: Graph, sides: Sides, source: str, side_names: tuple[str, str] | None = None
) -> SplitGraph:
    (network,) = split_parts([graph], sides, source, side_names)
    return SplitGraph(network, (np.flatnonzero(~sides), np.flatnonzero(sides)))


def split_parts(
    parts: Sequence[Graph], sides: Sides, source: str, side_names: tuple[str, str] | None
) -> Iterator[BipartiteNetwork]:
    """A network for each of some graphs on the same nodes. They share their tuples of names."""
    rows, cols = np.flatnonzero(~sides), np.flatnonzero(sides)
    position = np.empty(len(sides), dtype=np.int32)
    position[rows], position[cols] = np.arange(len(rows)), np.arange(len(cols))
    names = [tuple(map(parts[0].names.__getitem__, nodes.tolist())) for nodes in (rows, cols)]
    for part in parts:
        tails, heads = position[part.tails], position[part.heads]
        backwards = sides[part.tails]
        tails[backwards], heads[backwards] = heads[backwards], tails[backwards]
        weights = np.ones(len(tails), dtype=np.int8) if part.weights is None else part.weights
        matrix = sparse.coo_array((weights, (tails, heads)), shape=(len(rows), len(cols)))
        yield BipartiteNetwork(matrix, *names, source=source, side_names=side_names)
