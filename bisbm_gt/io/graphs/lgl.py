"""LGL, as igraph writes it: '# node', then a neighbour per line, with or without a weight."""

from __future__ import annotations

import re

from ..messages import guess, shown
from ..options import Options
from ..source import Source
from .builder import GraphBuilder, as_number
from .properties import PropertyGraph

_LINE = re.compile(r"#[ \t]*(?P<tail>[^\s#]+)|(?P<head>[^\s#]+)(?:[ \t]+(?P<weight>\S+))?")


def is_lgl(text: str) -> bool:
    """Whether the text is LGL, and no edge list with a few one-word comments."""
    if not re.match(r"\s*+#[ \t]*+[^\s#]++[ \t]*+\n", text):
        return False
    lines = list(filter(None, map(str.strip, text.split("\n"))))
    matches = [match for line in lines if (match := _LINE.fullmatch(line))]
    if len(matches) < len(lines):
        return False
    edges = [match for match in matches if match["head"]]
    if any(isinstance(as_number(edge["weight"] or "1"), str) for edge in edges):
        return False
    tails = [match["tail"] for match in matches if match["tail"]]
    heads = [edge["head"] for edge in edges]
    if all(re.search("[,;|]|::", head) for head in heads):
        return False
    if all(map(str.isdecimal, heads)) and not all(map(str.isdecimal, tails)):
        return not any(edge["weight"] for edge in edges)
    return any(match["tail"] for match in matches[matches.index(edges[0]) :])


def read_lgl(source: Source, options: Options) -> PropertyGraph:
    options.allow_only("an LGL file", "format", "weight", "encoding")
    graph, tail, has_weights = GraphBuilder(), None, False
    graph.is_directed = False
    for number, line in source.lines():
        match = _LINE.fullmatch(line)
        if not match or (tail := match["tail"] or tail) is None:
            raise ValueError(
                f"Line {number} should be like '# node' or, below that, 'neighbour 2', not "
                f"{shown(line)}."
            )
        graph.add_node(match["head"] or tail, {})
        if match["head"]:
            has_weights |= bool(match["weight"])
            values = {"weight": as_number(match["weight"])} if match["weight"] else {}
            graph.add_edge(tail, match["head"], values)
    if has_weights and options.format is None:
        guess("The file was read as LGL: each '# name' heads a node's edges.", format="edgelist")
    return graph.finish("LGL")
