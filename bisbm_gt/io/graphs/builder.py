"""Collects the nodes and edges of a graph file, which may come in any order."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Mapping
from functools import partial
from typing import Any

import numpy as np

from ..messages import listing, shown, warn
from .arrays import Graph
from .properties import PropertyGraph, node_names
from .sides import Properties

MAX_DEPTH = 100  # of the elements or lists within one another


class GraphBuilder:
    def __init__(self, title: str = "") -> None:
        self.title = title
        self.is_directed = True  # until an edge is not
        self.node_defaults: Mapping[str, Any] = {}
        self.edge_defaults: Mapping[str, Any] = {}
        self._nodes: dict[Hashable, Mapping[str, Any]] = {}
        self.groups: set[Hashable] = set()  # nodes that hold others, as a box in a drawing does
        self._ends: list[Hashable] = []
        self._edge_values: defaultdict[str, dict[int, Any]] = defaultdict(dict)

    def add_node(self, id: Hashable, values: Mapping[str, Any], is_group: bool = False) -> None:
        if id is None:
            raise ValueError(f"Node {len(self._nodes) + 1:,} of the file has no id. Give it one.")
        if self._nodes.setdefault(id, values) != values:
            raise ValueError(f"Two nodes have the id {shown(id)}. Give each its own.")
        if is_group:
            self.groups.add(id)

    def add_edge(self, tail: Hashable, head: Hashable, values: Mapping[str, Any]) -> None:
        edge = len(self._ends) // 2
        if tail is None or head is None:
            raise ValueError(f"Edge {edge + 1:,} of the file needs a source and a target.")
        self._ends += tail, head
        for key, value in values.items():
            self._edge_values[key][edge] = value

    def finish(
        self, kind: str, absent: float | None = None, *, adds_nodes: bool = False
    ) -> PropertyGraph:
        """With `adds_nodes`, an edge may name a node that the file does not list."""
        nodes = self._nodes_in_use(adds_nodes)
        node_values: defaultdict[str, dict[int, Any]] = defaultdict(dict)
        for node, values in enumerate(nodes.values()):
            for key, value in values.items():
                node_values[key][node] = value
        position = {id: at for at, id in enumerate(nodes)}
        ends = np.fromiter(map(position.__getitem__, self._ends), np.int32, len(self._ends))
        of_nodes = properties(node_values, self.node_defaults, len(nodes))
        of_edges = properties(self._edge_values, self.edge_defaults, len(ends) // 2)
        names = node_names(of_nodes, list(nodes))
        graph = Graph(names, ends[::2], ends[1::2], None, self.is_directed)
        return PropertyGraph(graph, kind, of_nodes, of_edges, absent)

    def _nodes_in_use(self, adds_nodes: bool) -> dict[Hashable, Mapping[str, Any]]:
        linked = dict.fromkeys(self._ends)
        unlisted = [id for id in linked if id not in self._nodes]
        if unlisted:
            fault = f"Edges name nodes that the file does not list: {listing(unlisted, 5)}."
            if not adds_nodes:
                raise ValueError(f"{fault} Add them, or correct the edges.")
            if self._nodes:
                warn(f"{fault} They were added.")
        if unused := (self.groups & self._nodes.keys()) - linked.keys():
            boxes = listing(sorted(unused, key=str), 5)
            warn(f"Nodes that only hold other nodes were left out: {boxes}.")
        listed = {id: values for id, values in self._nodes.items() if id not in unused}
        return listed | {id: {} for id in unlisted}


def properties(
    given: Mapping[str, dict[int, Any]], defaults: Mapping[str, Any], count: int
) -> Properties:
    def values(key: str) -> list[Any]:
        known, default = given.get(key, {}), defaults.get(key)
        return [known.get(at, default) for at in range(count)]

    return {key: partial(values, key) for key in {**given, **defaults}}


def add_value(values: dict[str, Any], key: str, value: Any) -> None:
    """A key that comes twice has no one value, and can be no weight, type or name."""
    values[key] = ["several values"] if key in values else value


def as_number(text: str) -> int | float | str:
    """The number that the text spells, or else the text."""
    try:
        if "x" in text:  # graph-tool once wrote floats in hexadecimal
            return float.fromhex(text)
        return int(text) if text.strip().lstrip("+-").isdecimal() else float(text)
    except (ValueError, OverflowError):
        return text
