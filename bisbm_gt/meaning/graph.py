"""A fit as a networkx graph, and as a file for Gephi or Cytoscape."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..posterior.samples import Posterior
from ..record.result import Result
from ..results import export
from ..results.groups import Grouping
from ..writing.atomic import FilePath, atomic_path
from ..writing.text import for_terminal

if TYPE_CHECKING:
    import networkx as nx

GRAPH_SUFFIXES = (".graphml", ".gexf")


def as_networkx(result: Result, shown: Grouping, posterior: Posterior | None = None) -> nx.Graph:
    import networkx as nx

    graph = nx.Graph()
    sides, columns = export.membership_table(result, posterior, shown)
    keys, firsts = _keys(sides), np.cumsum([0, *result.objective.shape]).tolist()
    values = {name: column.tolist() for name, column in columns.items()}
    for node_type, side in enumerate(sides):
        for node, label in enumerate(result.shown_names[node_type]):
            at = firsts[node_type] + node
            # Graph files cannot say that a value is unknown, so it is left out.
            known = {name: some[at] for name, some in values.items() if _is_known(some[at])}
            graph.add_node(keys[at])
            graph.nodes[keys[at]].update(known, label=str(label), side=side, bipartite=node_type)
    for relation in result.relations:
        cells, (first, second) = relation.matrix.tocoo(), relation.types
        rows, cols = (cells.row + firsts[first]).tolist(), (cells.col + firsts[second]).tolist()
        edges = zip(rows, cols, cells.data.tolist(), strict=True)
        graph.add_weighted_edges_from((keys[row], keys[col], weight) for row, col, weight in edges)
        for name, layer in (relation.network.layers or {}).items():
            cells = layer.network.matrix.tocoo()
            rows, cols = layer.rows[cells.row], layer.cols[cells.col] + firsts[second]
            for row, col, weight in zip(rows, cols, cells.data.tolist(), strict=True):
                graph.add_edge(keys[row], keys[col], **{f"weight_{for_terminal(name)}": weight})
                graph.edges[keys[row], keys[col]].setdefault("weight", 0)  # signs may cancel
    return graph


def write_graph(
    result: Result, shown: Grouping, path: FilePath, posterior: Posterior | None = None
) -> None:
    """GraphML or GEXF, by the suffix. Characters that XML cannot hold are spelled out."""
    import networkx as nx

    check_graph_suffix(path)
    graph = as_networkx(result, shown, posterior)
    graph = nx.convert_node_labels_to_integers(graph, label_attribute="name")
    for _, attributes in graph.nodes(data=True):
        plain = {
            _free_key(key): value
            if isinstance(value, int | float) and key != "name"
            else for_terminal(value)
            for key, value in attributes.items()
        }
        attributes.clear()
        attributes.update(plain)
    write = nx.write_gexf if Path(path).suffix.lower() == ".gexf" else nx.write_graphml_xml
    with atomic_path(path) as scratch:
        write(graph, scratch)


def check_graph_suffix(path: FilePath) -> None:
    if Path(path).suffix.lower() not in GRAPH_SUFFIXES:
        raise ValueError(
            f"Cannot write {path} as a graph. End the name in .graphml, which Gephi and Cytoscape "
            "open, or in .gexf."
        )


def _free_key(key: str) -> str:
    """networkx gives these attributes a meaning of its own in GEXF."""
    is_taken = key in ("id", "pid", "start", "end", "viz", "parents", "spells", "slices", "type")
    return for_terminal(key) + "_" * is_taken


def _keys(sides: export.Sides) -> list[Hashable]:
    """The names if they all differ, and otherwise pairs of side and name, or side and position."""
    names = [*chain.from_iterable(sides.values())]
    if len(set(names)) == len(names):
        return names
    return [
        (side, node)
        for side, some in sides.items()
        for node in (some if max(Counter(some).values()) == 1 else range(len(some)))
    ]


def _is_known(value: Any) -> bool:
    return value is not None and value == value
