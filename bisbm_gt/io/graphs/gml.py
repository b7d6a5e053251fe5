"""GML. networkx refuses what graph-tool writes, and reads igraph's 2e-05 as 2."""

from __future__ import annotations

import html
import io
import re
from typing import Any

import numpy as np

from ..choosing import choose
from ..messages import shown
from ..options import Options
from ..source import Source
from .builder import MAX_DEPTH, GraphBuilder, add_value, as_number
from .properties import PropertyGraph

SIGNATURE = r'(?:[A-Za-z]++\s++(?:"[^"]*+"|[\d.]++)\s++){0,9}graph\s*+\['

_GAP = r"\s*+(?:\#.*+\s*+)*"
_STEP = r"""{gap} (?: (?P<close>\]) | (?P<end>\Z) | (?P<key>[A-Za-z_][\w.-]*+) {gap}
    (?: (?P<open>\[) | "(?P<text>{text})" | (?P<word>[^\s"\[\]]++) ) )"""
_STANDARD = re.compile(_STEP.format(gap=_GAP, text=r'[^"]*+'), re.VERBOSE)
# Older graph-tool puts a backslash before a quote in a string, and none before a backslash.
_ESCAPED = re.compile(
    _STEP.format(gap=_GAP, text=r'[^"]*+(?>(?:(?<=\\)"(?!\n)[^"]*+)*)'), re.VERBOSE
)
# It also writes a Boolean as a raw byte.
RAW_BOOLEAN = re.compile(rb"(?<=\w )[\0\x01](?=\r?\n)")
_ENTITY = re.compile(r"&#?\w{1,32};")


def read_gml(source: Source, options: Options) -> PropertyGraph:
    options.allow_only("a GML file", "format", "weight", "types", "encoding", "network")
    content = RAW_BOOLEAN.sub(lambda byte: b"%d" % byte[0][0], source.read())
    mended = Source(io.BytesIO(content), options.encoding, source.limit)
    text = mended.text()
    del content, mended
    try:
        graphs = _parse(text, _STANDARD)
    except ValueError:
        if '\\"' not in text:
            raise
        graphs = _parse(text, _ESCAPED)
    graph = graphs[choose("graph", [graph.title for graph in graphs], options)]
    # igraph writes nothing for a weight that is NaN.
    return graph.finish("GML", np.nan if text.startswith('Creator "igraph') else None)


def _parse(text: str, grammar: re.Pattern[str]) -> list[GraphBuilder]:
    def fault(what: str) -> ValueError:
        start = len(text) - len(text[at:].lstrip())
        line = text.count("\n", 0, min(start, len(text) - 1)) + 1
        return ValueError(f"The file is not valid GML: line {line} {what}.")

    graphs, graph, at = [], GraphBuilder(), 0
    path: list[str] = []  # the keys of the open lists
    lists: list[dict[str, Any]] = [{}]
    while step := grammar.match(text, at):
        kind = step.lastgroup
        if kind in ("word", "text") and (value := _value(step)) is not None:
            add_value(lists[-1], step["key"], value)
        elif kind == "open":
            if len(path) == MAX_DEPTH:
                raise fault(f"opens a list past the limit of {MAX_DEPTH} within one another")
            path.append(step["key"])
            lists.append({})
        elif kind == "close" and path:
            _add_list(graph, path, lists.pop())
            if path == ["graph"]:
                graphs.append(graph)
                graph = GraphBuilder()
            path.pop()
        elif kind == "end":
            if path:
                raise fault("ends the file within a list. It is cut short, or lacks a ']'")
            return graphs
        else:
            break
        at = step.end()
    found = shown(text[at:].lstrip().partition("\n")[0])
    raise fault(f"has {found} in place of a key and its value")


def _value(step: re.Match[str]) -> Any:
    """None for a bare word that can be neither a number nor a name."""
    if step["word"] is None:
        text = step["text"].replace('\\"', '"')
        return _ENTITY.sub(lambda entity: html.unescape(entity[0]), text) if "&" in text else text
    value = as_number(step["word"])
    return None if isinstance(value, str) and not value.replace("_", "").isalnum() else value


def _add_list(graph: GraphBuilder, path: list[str], values: dict[str, Any]) -> None:
    if path == ["graph", "edge"]:
        graph.add_edge(_id(values, "source"), _id(values, "target"), values)
    elif path == ["graph", "node"]:
        graph.add_node(_id(values, "id"), values, values.get("isGroup") == 1)
    elif path == ["graph"]:
        graph.title = str(values.get("name") or values.get("label", ""))
        graph.is_directed = values.get("directed") == 1


def _id(values: dict[str, Any], key: str) -> Any:
    id = values.pop(key, None)
    return None if isinstance(id, list) else id
