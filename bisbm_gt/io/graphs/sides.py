"""Which side each node of a graph is on: from given types, its properties or its edges."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from ...model.network import check_edge_count
from ..messages import guess, note, shown, warn
from .arrays import Graph, Sides
from .colouring import colour

TYPE_PROPERTIES = ("bipartite", "type", "kind")
MAX_PROPERTIES = 100  # so many are searched for types or weights; any can be named

Properties = Mapping[Any, Callable[[], Any]]  # a value per node or edge, fetched when needed

_TYPE_WORDS = re.compile("part|type|kind|class|mode|side|role|categor|level|guild", re.IGNORECASE)


class Typing(NamedTuple):
    sides: Sides
    origin: str  # in words
    side_names: tuple[str, str] | None = None


def find_sides(
    graph: Graph,
    types: Any = None,
    labels: Iterable[Any] = (),
    properties: Properties | None = None,
    *,
    strict: bool = False,
) -> Typing:
    """Each node's side.

    `types` must tell the sides. So must the first of `labels` that has two values and, if
    `strict`, a property 'bipartite'. Other properties count only if they agree with the edges.
    """
    check_edge_count(len(graph.tails))
    if types is not None:
        return _checked(graph, _given_sides(graph, types), types, "types", "the given types")
    for values in labels:
        if (sides := _two_valued(values)) is not None:
            return _checked(graph, sides, values, "the two-valued pclabel or clabel", "the labels")
    properties = properties or {}
    declared = {name: properties[name]() for name in TYPE_PROPERTIES if name in properties}
    for name, values in declared.items():
        if (sides := _two_valued(values)) is not None and _all_cross(graph, sides):
            return Typing(sides, f"the node property {name!r}", _side_names(sides, values))
    for name, values in declared.items():
        _pass_over(graph, name, values, is_binding=strict and name == "bipartite")
    sides, origin, doubt = _sides_by_edges(graph)
    if typing := _by_other_property(graph, properties, sides, bool(doubt)):
        return typing
    if doubt:
        _warn_of_guess(doubt)
    return Typing(sides, origin)


def _by_other_property(
    graph: Graph, properties: Properties, by_edges: Sides, is_in_doubt: bool
) -> Typing | None:
    """A property whose two values every edge joins. Unless in doubt, it must be named as types."""
    for name in islice(properties, MAX_PROPERTIES):
        names_types = bool(_TYPE_WORDS.search(str(name)))
        if not (is_in_doubt or names_types):
            continue
        values = properties[name]()
        distinct = distinct_values(values)
        if names_types and len(distinct) == 2 and any(value is None for value in distinct):
            values = [value is None for value in values]  # only one side is marked
        sides = _two_valued(values)
        if sides is None or not _all_cross(graph, sides):
            continue
        first = graph.tails.min()
        sides = sides ^ (sides[first] != by_edges[first])
        (note if names_types else guess)(
            f"The node property {shown(name)} was taken for the types, since every edge joins "
            "its two values.",
            types=...,
        )
        side_names = _side_names(sides, values) if names_types else None
        return Typing(sides, f"the node property {shown(name)}", side_names)
    return None


def two_colouring(graph: Graph) -> Sides:
    """Sides by which every edge crosses. The first node of each component is of type I."""
    sides, n_components = colour(graph)
    if n_components > 1:
        _warn_of_guess(_first_nodes(n_components))
    return sides


def _first_nodes(n_components: int) -> str:
    return (
        f"The graph has {n_components:,} components, and the first node of each was taken to be "
        "of type I"
    )


def _sides_by_edges(graph: Graph) -> tuple[Sides, str, str]:
    """The sides, their origin, and what was guessed, if anything."""
    sends, receives = np.zeros((2, len(graph.names)), dtype=bool)
    sends[graph.tails] = receives[graph.heads] = True
    is_linked, is_one_way = sends | receives, not (sends & receives).any()
    n_isolated = np.count_nonzero(~is_linked)
    doubts = []
    if graph.directed and is_one_way:
        sides, origin = receives, "the direction of the edges"
    else:
        (sides, n_components), origin = colour(graph), "a 2-colouring"
        if (n_components := n_components - n_isolated) > 1 and is_one_way:
            sides = receives if sends[is_linked.argmax()] else sends
            doubts.append(
                f"The graph has {n_components:,} components, and the first ends of all edges "
                "were taken to be of one type"
            )
        elif n_components > 1:
            doubts.append(_first_nodes(n_components))
    if n_isolated:
        first_column = int(sides.argmax())
        if (is_linked & ~sides)[first_column:].any():
            doubts.append(f"Isolated nodes ({n_isolated:,}) were taken to be of type I")
        else:  # one type is listed after the other
            sides = np.arange(len(sides)) >= first_column
            doubts.append(
                f"Isolated nodes ({n_isolated:,}) were taken to be of type I if they come before "
                f"{shown(graph.names[first_column])}, and else of type II"
            )
    return sides, origin, ". ".join(doubts)


def _pass_over(graph: Graph, name: str, values: Any, is_binding: bool) -> None:
    """Say why a property with the name of a type gave no sides."""
    if (sides := _two_valued(values)) is not None:
        fault = _edge_within(graph, sides, values, f"the node property {name!r}")
        if is_binding:
            raise ValueError(fault)
        warn(f"The node property {name!r} was passed over. {fault}")
    elif len(distinct := distinct_values(values)) > 2 and any(map(is_missing, distinct)):
        node = graph.names[next(at for at, value in enumerate(values) if is_missing(value))]
        warn(
            f"The node property {name!r} has no value for {shown(node)}, so it was passed over "
            "and the edges gave the two sides. To use it, give every node a value."
        )
    elif len(distinct) > 2:
        warn(
            f"The node property {name!r} has {len(distinct):,} values, so it was passed over and "
            "the edges gave the two sides. For more types, give fit_multipartite a matrix for "
            "each pair of them."
        )


def _all_cross(graph: Graph, sides: Sides) -> bool:
    return bool((sides[graph.tails] != sides[graph.heads]).all())


def _side_names(sides: Sides, values: Any) -> tuple[str, str] | None:
    """The two values, if they are words."""
    pair = values[int(sides.argmin())], values[int(sides.argmax())]
    for value in pair:
        if not isinstance(value, str) or re.fullmatch(r"(?i)[\W\d]*|.|true|false|yes|no", value):
            return None
    return str(pair[0]), str(pair[1])


def distinct_values(values: Any) -> list[Any]:
    if isinstance(values, np.ndarray) and values.dtype.kind != "O":
        return np.unique(values).tolist()
    try:
        distinct = list(dict.fromkeys(values))
    except TypeError:  # lists or vectors
        return []
    with suppress(TypeError):  # values without an order keep that of their first use
        distinct = sorted(distinct)
    return distinct


def is_missing(value: Any) -> bool:
    return value is None or str(value) in ("nan", "<NA>", "NaT")


def _two_valued(values: Any) -> Sides | None:
    distinct = distinct_values(values)
    if len(distinct) != 2 or any(map(is_missing, distinct)):
        return None
    if isinstance(values, np.ndarray) and values.dtype.kind != "O":
        return values == distinct[1]
    return np.array([value == distinct[1] for value in values], dtype=bool)


def _given_sides(graph: Graph, types: Any) -> Sides:
    if len(types) != len(graph.names):
        raise ValueError(
            f"types has {len(types):,} values for {len(graph.names):,} nodes. Give one per node."
        )
    if (sides := _two_valued(types)) is not None:
        return sides
    for name, value in zip(graph.names, types, strict=True):
        if is_missing(value):
            raise ValueError(f"types has no value for node {name!r}. Give one per node.")
    distinct = distinct_values(types)
    if len(distinct) == 1:
        return np.zeros(len(types), dtype=bool)  # the caller names an edge within this type
    raise ValueError(
        f"types must take exactly two values, one per side, not {len(distinct):,}: "
        f"{', '.join(map(repr, distinct[:5]))}{', ...' * (len(distinct) > 5)}."
    )


def _checked(graph: Graph, sides: Sides, values: Any, authority: str, origin: str) -> Typing:
    if not _all_cross(graph, sides):
        raise ValueError(_edge_within(graph, sides, values, authority))
    return Typing(sides, origin, _side_names(sides, values))


def _edge_within(graph: Graph, sides: Sides, values: Any, authority: str) -> str:
    within = np.flatnonzero(sides[graph.tails] == sides[graph.heads])
    return (
        f"{graph.place(within[0])} joins two nodes of the same type "
        f"({values[graph.tails[within[0]]]}) according to {authority}; edges like it: "
        f"{len(within):,}. Every edge must join the two types: correct the types, or remove "
        "these edges."
    )


def _warn_of_guess(doubt: str) -> None:
    warn(
        f"The node types had to be guessed. {doubt}. To settle it, pass types= to read_network "
        "or to a graph-tool stand-in (--types to a command), or give the nodes a two-valued "
        "property 'bipartite'; in an edge list, give each type its column."
    )
