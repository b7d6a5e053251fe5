"""Graphs of graph-tool, networkx and igraph as networks, through public calls and no import."""

from __future__ import annotations

import sys
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...model.network import BipartiteNetwork
from ..counts import as_weights
from ..options import Options
from .arrays import Graph, SplitGraph, split
from .properties import NAME_PROPERTIES, PropertyGraph, check_known, describe, node_names
from .sides import Properties, find_sides
from .weights import WEIGHT_PROPERTIES

_LIBRARIES = ("graph_tool", "networkx", "igraph")


def is_instance(data: Any, module: str, name: str) -> bool:
    """`isinstance` without the import: nobody holds an object of a module that is not loaded."""
    return isinstance(data, getattr(sys.modules.get(module), name, ()))


def is_graph(data: Any) -> bool:
    return any(is_instance(data, library, "Graph") for library in _LIBRARIES)


def read_graph(g: Any, options: Options) -> BipartiteNetwork:
    """Any of the libraries' graphs, read as a graph file is."""
    graph, options = _with_properties(g, options)
    return graph.network(options)


def read_graph_layers(g: Any, by: Any, options: Options) -> dict[Hashable, BipartiteNetwork]:
    """`by` names an edge property, or is an edge property map of graph-tool's."""
    graph, options = _with_properties(g, options)
    if is_instance(g, "graph_tool", "Graph"):
        values = _edge_values(g, by, _graph_tool_arrays(g)[2])
        if not isinstance(by, str):  # under its own name, so that it is not taken for weights
            by = next((key for key, known in g.ep.items() if known is by), "the layers")
        graph = replace(graph, of_edges={**graph.of_edges, by: lambda: values})
    return graph.layers(by, options)


def _with_properties(g: Any, options: Options) -> tuple[PropertyGraph, Options]:
    """The graph, and the options with the library's own objects turned into plain values."""
    options.allow_only("a graph", "weight", "types")
    has_values = options.types is not None and not isinstance(options.types, str)
    if not is_instance(g, "graph_tool", "Graph"):
        read = _from_igraph(g) if is_instance(g, "igraph", "Graph") else _from_networkx(g)
        types = _per_node(options.types, read.graph.names) if has_values else options.types
        return read, replace(options, types=types)
    graph, vertices, indices = _graph_tool_arrays(g)
    of_edges: Properties = {
        key: partial(_edge_values, g, key, indices)
        for key, values in g.ep.items()
        if values.get_array() is not None or key in (options.weight, *WEIGHT_PROPERTIES)
    }
    if has_values:
        options = replace(options, types=vertex_values(g, options.types, vertices))
    if not isinstance(options.weight, str | bool | None):
        of_edges = {"weight": partial(_edge_values, g, options.weight, indices)}
        options = replace(options, weight="weight")
    return PropertyGraph(graph, "graph", _vertex_properties(g, vertices), of_edges, 1), options


def split_graph(
    g: Any, types: Any = None, eweight: Any = None, labels: Iterable[Any] = ()
) -> SplitGraph:
    """Split a graph-tool graph into its two sides, each in the order of the vertices.

    `types` and each of `labels` (None is skipped) is a vertex property map, the name of an
    internal one, or one value per vertex. `eweight` is an edge property map or its name.
    """
    if not is_instance(g, "graph_tool", "Graph"):
        raise TypeError(
            f"Expected a graph-tool Graph, not {type(g).__name__}. bisbm_gt.fit takes other data."
        )
    graph, vertices, indices = _graph_tool_arrays(g)
    if eweight is not None:
        graph = replace(graph, weights=_multiplicities(graph, _edge_values(g, eweight, indices)))
    sides, origin, side_names = find_sides(
        graph,
        None if types is None else vertex_values(g, types, vertices),
        (vertex_values(g, label, vertices) for label in labels if label is not None),
        _vertex_properties(g, vertices),
    )
    network, (rows, cols) = split(graph, sides, describe(graph, origin, eweight), side_names)
    return SplitGraph(network, (vertices[rows], vertices[cols]))


def _graph_tool_arrays(g: Any) -> tuple[Graph, NDArray[np.intp], NDArray[np.intp]]:
    """The graph without weights, and graph-tool's index of each of its nodes and edges."""
    vertices = g.get_vertices().astype(np.intp)
    position = np.zeros(vertices.max(initial=0) + 1, dtype=np.int32)
    position[vertices] = np.arange(len(vertices))
    edges = g.get_edges([g.edge_index]).astype(np.intp, copy=False).reshape(-1, 3)
    names = _vertex_names(g, vertices)
    graph = Graph(names, position[edges[:, 0]], position[edges[:, 1]], None, g.is_directed())
    return graph, vertices, edges[:, 2]


def _vertex_properties(g: Any, vertices: NDArray[Any]) -> Properties:
    return {key: partial(vertex_values, g, key, vertices) for key in g.vp.keys()}  # noqa: SIM118


def _multiplicities(graph: Graph, values: Any) -> NDArray[Any]:
    weights = as_weights(values, False, graph.place)
    for is_bad, fault in (weights < 0, "negative"), (weights % 1 != 0, "fractional"):
        if is_bad.any():
            at = int(is_bad.argmax())
            raise ValueError(
                f"{graph.place(at)} has the weight {weights[at]:.15g}, which is {fault}. eweight "
                "counts parallel edges: pass other weights as recs, or the graph to bisbm_gt.fit."
            )
    return weights


def vertices_of(g: Any, network: BipartiteNetwork) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The vertex of the graph-tool graph behind each row and column of a network read from it."""
    vertices = g.get_vertices()
    by_name = dict(zip(_vertex_names(g, vertices), vertices.tolist(), strict=True))
    names = [*network.row_names, *network.col_names]
    if len(names) != len(by_name) or by_name.keys() != set(names):
        raise ValueError("The graph's vertices are not the network's nodes. Pass the fitted graph.")
    found = np.array([by_name[name] for name in names], dtype=np.intp)
    return found[: network.shape[0]], found[network.shape[0] :]


def _vertex_names(g: Any, vertices: NDArray[Any]) -> Sequence[Hashable]:
    for key in NAME_PROPERTIES:
        if key in g.vp and g.vp[key].value_type() == "string":
            names = vertex_values(g, key, vertices)
            if len(set(names)) == len(names):
                return names
    return vertices.tolist()


def vertex_values(g: Any, values: Any, vertices: NDArray[Any]) -> Any:
    if isinstance(values, str):
        check_known(values, g.vp.keys(), "node")
        values = g.vp[values]
    if not is_instance(values, "graph_tool", "PropertyMap"):
        values = _per_node(values, vertices.tolist())
        if len(values) == g.num_vertices(ignore_filter=True):
            return [values[vertex] for vertex in vertices.tolist()]
        return values
    if values.key_type() != "v":
        raise TypeError("Node types and labels need a vertex property map: see g.new_vp.")
    if values.get_array() is None:
        return [values[vertex] for vertex in g.vertices()]
    return _picked(values.get_array(), vertices, "vertex")


def _edge_values(g: Any, values: Any, indices: NDArray[Any]) -> Any:
    if isinstance(values, str):
        check_known(values, g.ep.keys(), "edge")
        values = g.ep[values]
    if not is_instance(values, "graph_tool", "PropertyMap") or values.key_type() != "e":
        raise TypeError("Edge multiplicities and layers need an edge property map: see g.new_ep.")
    if values.get_array() is None:
        by_index = {g.edge_index[edge]: values[edge] for edge in g.edges()}
        return [by_index[index] for index in indices.tolist()]
    return _picked(values.get_array(), indices, "edge")


def _picked(array: Any, indices: NDArray[Any], key: str) -> NDArray[Any]:
    if indices.max(initial=-1) >= len(array):
        raise ValueError(f"The {key} property map is of a smaller graph. Pass one of this graph.")
    return np.asarray(array)[indices]


def _from_networkx(g: Any) -> PropertyGraph:
    names = list(g)
    position = {name: at for at, name in enumerate(names)}
    tails, heads = _ends([(position[u], position[v]) for u, v in g.edges()])

    def properties(view: Any, defaults: Mapping[Hashable, Any]) -> Properties:
        def values(key: Hashable) -> list[Any]:
            return [data.get(key, defaults.get(key)) for *_, data in view(data=True)]

        used = {key: None for *_, data in view(data=True) for key in data}
        return {key: partial(values, key) for key in {**used, **defaults}}

    # networkx keeps a GraphML file's defaults with the graph.
    of_nodes = properties(g.nodes, g.graph.get("node_default", {}))
    of_edges = properties(g.edges, g.graph.get("edge_default", {}))
    graph = Graph(names, tails, heads, None, g.is_directed())
    return PropertyGraph(graph, "graph", of_nodes, of_edges, absent=1)


def _from_igraph(g: Any) -> PropertyGraph:
    of_nodes, of_edges = (
        {key: partial(items.get_attribute_values, key) for key in items.attributes()}
        for items in (g.vs, g.es)
    )
    tails, heads = _ends(g.get_edgelist())
    names = node_names(of_nodes, range(g.vcount()))
    graph = Graph(names, tails, heads, None, g.is_directed())
    return PropertyGraph(graph, "graph", of_nodes, of_edges, absent=np.nan)


def _ends(pairs: list[tuple[int, int]]) -> NDArray[np.int32]:
    return np.array(pairs, dtype=np.int32).reshape(-1, 2).T


def _per_node(values: Any, nodes: Sequence[Hashable]) -> list[Any]:
    if isinstance(values, Mapping) or is_instance(values, "pandas", "Series"):
        return [values.get(node) for node in nodes]
    if isinstance(values, set | frozenset) or not isinstance(values, Iterable):
        raise TypeError(
            "Node types and labels are a node property, its name, a dict, or one value per node; "
            f"not {type(values).__name__}."
        )
    return list(values)
