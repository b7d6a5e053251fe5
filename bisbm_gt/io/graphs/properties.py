"""A graph with named properties as a network: the last step for every graph file and object."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...model.network import BipartiteNetwork, check_edge_count
from ..messages import listing, note, shown, warn
from ..options import Options
from .arrays import Graph, split_parts
from .sides import Properties, Typing, distinct_values, find_sides, is_missing
from .weights import edge_weights, once_per_pair, weight_property

NAME_PROPERTIES = ("name", "label", "_graphml_vertex_id")


@dataclass(frozen=True)
class PropertyGraph:
    """`absent` is the weight of an edge that has none, where the graph's maker defines it.

    `typing` gives the sides where the format does.
    """

    graph: Graph
    kind: str
    of_nodes: Properties = field(default_factory=dict)
    of_edges: Properties = field(default_factory=dict)
    absent: float | None = None
    typing: Typing | None = None

    def network(self, options: Options) -> BipartiteNetwork:
        graph, *sides = self._weighed_and_typed(options)
        return next(split_parts([graph], *sides))

    def layers(self, by: Hashable, options: Options) -> dict[Hashable, BipartiteNetwork]:
        """A network for each value of the edge property `by`, all over the same nodes."""
        check_known(by, self.of_edges, "edge")
        labels, codes = _layer_codes(self.graph, by, self.of_edges[by]())
        if options.weight == by:
            raise ValueError(f"The edge property {shown(by)} cannot give both weights and layers.")
        others = {key: values for key, values in self.of_edges.items() if key != by}
        layered = replace(self, graph=replace(self.graph, layers=codes), of_edges=others)
        graph, *sides = layered._weighed_and_typed(options)
        ends = np.bincount(graph.layers, minlength=len(labels)).cumsum()
        edges = np.split(np.argsort(graph.layers, kind="stable"), ends[:-1])
        parts = dict(zip(labels, map(graph.part, edges), strict=True))
        if graph.weights is not None and np.nan_to_num(graph.weights).any():
            empty = [key for key, part in parts.items() if not np.nan_to_num(part.weights).any()]
            if empty:
                warn(f"Layers whose weights are all 0 were left out: {listing(empty, 5)}.")
                parts = {key: part for key, part in parts.items() if key not in empty}
        return dict(zip(parts, split_parts(list(parts.values()), *sides), strict=True))

    def _weighed_and_typed(self, options: Options) -> tuple[Any, ...]:
        """The graph with its weights, then the other arguments of `split_parts`."""
        graph = self.graph
        if (weight := weight_property(options, self.of_edges)) is not None:
            check_known(weight, self.of_edges, "edge")
            weights = edge_weights(graph, self.of_edges[weight](), options, self.absent)
            graph = replace(graph, weights=weights)
        graph = once_per_pair(graph, options)
        types = options.types
        if isinstance(types, str):
            check_known(types, self.of_nodes, "node")
            types = self.of_nodes[types]()
        typing = self.typing or find_sides(graph, types, (), self.of_nodes, strict=True)
        sides, origin, side_names = typing
        note(f"The sides come from {origin}.")
        return graph, sides, f"{self.kind}; {describe(graph, origin, weight)}", side_names


def _layer_codes(graph: Graph, by: Hashable, values: Any) -> tuple[list[Any], Any]:
    """The layers in order, and each edge's position among them."""
    check_edge_count(len(graph.tails))
    values = values.tolist() if isinstance(values, np.ndarray) else values
    labels = distinct_values(values)
    if not labels or any(is_missing(label) or label == "" for label in labels):
        edge = next(
            at
            for at, value in enumerate(values)
            if not distinct_values([value]) or is_missing(value) or value == ""
        )
        raise ValueError(
            f"{graph.place(edge)} has no single value of {shown(by)}. Give every edge one layer."
        )
    position = {label: at for at, label in enumerate(labels)}
    codes = np.fromiter(map(position.__getitem__, values), np.int32, len(values))
    # Files that know only real numbers store the year 2020 as 2020.0.
    return [int(x) if isinstance(x, float) and x.is_integer() else x for x in labels], codes


def describe(graph: Graph, origin: str, weight: Any) -> str:
    noun = "weights" if graph.weights is None or graph.weights.dtype.kind == "f" else "counts"
    weights = f"; {noun} from {shown(weight)}" if isinstance(weight, str) else ""
    return f"sides from {origin}{weights}"


def node_names(of_nodes: Properties, ids: Sequence[Hashable]) -> Sequence[Hashable]:
    """The first property of names that tells all nodes apart, else the ids."""
    nearly = None
    for key in NAME_PROPERTIES:
        if key in of_nodes:
            names = of_nodes[key]()
            n_distinct = len({name for name in names if isinstance(name, str)})
            if n_distinct == len(ids):
                return names
            if n_distinct > max(len(ids) / 2, 2):
                nearly = key
    if nearly:
        warn(
            f"Some nodes share a {nearly!r} or have none, so all are called by their ids. To see "
            "the names, give each node its own."
        )
    return ids


def check_known(key: Hashable, known: Collection[Hashable], owner: str) -> None:
    if not isinstance(key, Hashable) or key not in known:
        raise ValueError(
            f"The graph has no {owner} property {shown(key)}. It has: "
            f"{listing(sorted(known, key=str))}."
        )
