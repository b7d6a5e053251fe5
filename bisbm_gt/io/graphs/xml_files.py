"""GraphML and GEXF, through ElementTree.

networkx's readers refuse much that the two formats allow, and merge some parallel edges.
"""

from __future__ import annotations

from collections.abc import Callable, Container, Iterator
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, ParseError, XMLPullParser

import numpy as np

from ..choosing import choose
from ..messages import guess
from ..options import Options
from ..source import BLOCK_SIZE, Source
from .builder import MAX_DEPTH, GraphBuilder, add_value, as_number
from .properties import PropertyGraph
from .weights import WEIGHT_PROPERTIES

_NUMBER_TYPES = {"byte", "short", "int", "integer", "long", "float", "double", "bigdecimal"}
_TRUTHS = {"true": True, "1": True, "false": False, "0": False}
_TIMES = {"start", "end", "startopen", "endopen", "timestamp"}
# What a GEXF edge says of itself. Its kind or its label may name a layer.
_EDGE_ATTRIBUTES: dict[str, Callable[[str], Any]] = {"weight": as_number, "kind": str, "label": str}


class _Key(NamedTuple):
    name: str
    parse: Callable[[str], Any] = str


def read_graphml(source: Source, options: Options) -> PropertyGraph:
    options.allow_only("a GraphML file", "format", "weight", "types", "encoding", "network")
    keys: dict[str, _Key] = {}
    defaults: dict[str, dict[str, Any]] = {"node": {}, "edge": {}}
    graphs, graph = [], GraphBuilder()
    for element, parents in _elements(source, "GraphML", "key", "graph", "node", "edge"):
        get, parent = element.get, parents[-1]
        if element.tag == "key":
            id = get("id", "")
            key = keys[id] = _key(get("attr.name") or id, get("attr.type"))
            for owner, values in defaults.items():
                if get("for", "all") in (owner, "all") and (text := element.findtext("default")):
                    values[key.name] = key.parse(text)
        elif element.tag == "graph":
            if parts := [part.tag for part in element if part.tag in ("hyperedge", "locator")]:
                raise ValueError(f"GraphML's <{parts[0]}> is not read. Save plain nodes and edges.")
            if len(parents) == 1:
                graph.title = get("id", "")
                graph.node_defaults, graph.edge_defaults = defaults["node"], defaults["edge"]
                graphs.append(graph)
                graph = GraphBuilder()
            else:
                parent.set("holds nodes", "true")
        elif parent.tag != "graph":
            continue  # another language's element, within some data
        elif element.tag == "node":
            graph.add_node(get("id"), _graphml_values(element, keys), bool(get("holds nodes")))
        else:
            by_default = parent.get("edgedefault") == "directed"
            graph.is_directed &= _TRUTHS.get(get("directed", ""), by_default)
            graph.add_edge(get("source"), get("target"), _graphml_values(element, keys))
    graph = graphs[choose("graph", [graph.title for graph in graphs], options)]
    # igraph writes nothing for a weight that is NaN.
    absent = np.nan if b"<!-- Created by igraph" in source.start else None
    return graph.finish("GraphML", absent, adds_nodes=True)


def _graphml_values(element: Element, keys: dict[str, _Key]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for data in element.findall("data"):
        id = data.get("key", "")
        name, parse = keys.get(id) or _Key(id)
        if len(data):  # a drawing by yEd
            if element.tag == "node" and (label := data.findtext(".//NodeLabel")):
                values["label"] = label
        elif data.text or parse is str:
            values[name] = parse(data.text or "")
    return values


def read_gexf(source: Source, options: Options) -> PropertyGraph:
    options.allow_only("a GEXF file", "format", "weight", "types", "encoding")
    keys: dict[str, dict[str, _Key]] = {"node": {}, "edge": {}}
    defaults: dict[str, dict[str, Any]] = {"node": {}, "edge": {}}
    graph = GraphBuilder()
    graph.node_defaults, graph.edge_defaults = defaults["node"], defaults["edge"]
    weighing, n_changing = {*WEIGHT_PROPERTIES, options.weight}, 0
    for element, parents in _elements(source, "GEXF", "attribute", "node", "edge"):
        get = element.get
        if element.tag == "attribute":
            owner, id = "edge" if parents[-1].get("class") == "edge" else "node", get("id", "")
            # An edge's dynamic weight has this id, whatever its title, and overrides the static.
            is_weight = (owner, id, parents[-1].get("mode")) == ("edge", "weight", "dynamic")
            key = keys[owner][id] = _key(id if is_weight else get("title") or id, get("type"))
            if text := element.findtext("default"):
                defaults[owner][key.name] = key.parse(text)
        elif element.tag == "node":
            values, _ = _gexf_values(element, keys["node"], ())
            if label := get("label"):
                values["label"] = label
            graph.add_node(get("id"), values, element.find("nodes") is not None)
            graph.groups.add(get("pid"))
            graph.groups.update(link.get("for") for link in element.iterfind("parents/parent"))
        else:
            values, is_changing = _gexf_values(element, keys["edge"], weighing)
            n_changing += is_changing
            for name, parse in _EDGE_ATTRIBUTES.items():
                if text := get(name):
                    values.setdefault(name, parse(text))
            by_default = parents[1].get("defaultedgetype") if len(parents) > 1 else None
            graph.is_directed &= get("type", by_default) == "directed"
            graph.add_edge(get("source"), get("target"), values)
    if n_changing and options.weight is not False and not options.binary:
        guess(
            f"Edges whose weight changes over time ({n_changing:,}) were given the sum over their "
            "periods.",
            weight=False,
        )
    return graph.finish("GEXF", absent=1)


def _gexf_values(
    element: Element, keys: dict[str, _Key], weighing: Container[Any]
) -> tuple[dict[str, Any], bool]:
    """The properties, with the periods of those in `weighing` added up; and whether any were."""
    values: dict[str, Any] = {}
    is_added_up = False
    for attvalue in element.iterfind("attvalues/attvalue"):
        id, text = attvalue.get("for") or attvalue.get("id", ""), attvalue.get("value", "")
        name, parse = keys.get(id) or _Key(id)
        is_period = name in weighing and not _TIMES.isdisjoint(attvalue.attrib)
        value = as_number(text) if is_period else parse(text)
        if is_period and all(isinstance(one, int | float) for one in (value, values.get(name))):
            values[name], is_added_up = values[name] + value, True
        else:
            add_value(values, name, value)
    return values, is_added_up


def _key(name: str, type: str | None) -> _Key:
    if type == "boolean":
        return _Key(name, lambda text: _TRUTHS.get(text.strip().lower(), text))
    return _Key(name, as_number if type in _NUMBER_TYPES else str)


def _elements(source: Source, kind: str, *tags: str) -> Iterator[tuple[Element, list[Element]]]:
    """Each element with one of the tags as it closes, and those round it. It is then emptied."""
    parents: list[Element] = []
    try:
        for event, element in _events(source):
            if event == "start":
                element.tag = element.tag.rpartition("}")[2]
                if not parents and element.tag != kind.lower():
                    raise ParseError(f"it does not start with <{kind.lower()}>")
                parents.append(element)
                if len(parents) > MAX_DEPTH:
                    raise ParseError(f"its elements are nested past the limit of {MAX_DEPTH}")
                continue
            parents.pop()
            if element.tag in tags and parents:
                yield element, parents
                element.clear()
    except ParseError as error:
        raise ValueError(f"The file is not valid {kind}: {error}.") from error


def _events(source: Source) -> Iterator[Any]:
    parser: Any = XMLPullParser(("start", "end"))
    for line, block in source.blocks():
        block = block.lstrip() if line == 1 else block
        step = BLOCK_SIZE // 8  # a file may be one line
        for start in range(0, len(block), step):
            parser.feed(block[start : start + step])
            yield from parser.read_events()
    parser.close()
    yield from parser.read_events()
