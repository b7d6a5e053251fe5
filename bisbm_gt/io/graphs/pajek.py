"""Pajek networks and projects. networkx reads neither the two-mode header nor lists of edges."""

from __future__ import annotations

import html
import re
from array import array
from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import sparse

from ...model.network import BipartiteNetwork
from ..choosing import choose
from ..limits import Limit
from ..messages import note, shown
from ..options import Options
from ..source import Source
from .arrays import Graph
from .builder import as_number, properties
from .properties import PropertyGraph
from .weights import edge_weights, forward_half, is_mirrored, once_per_pair

SIGNATURE = r"(?i)(\*\w.*+\s*+)?\*(net|network|vertices|bipartite)\b"

_BYTES_PER_NAME = 150  # with what finding the sides takes for a node
_NETWORK = ("net", "network")
_OTHER_OBJECTS = ("partition", "vector", "permutation", "cluster", "hierarchy")
_LINKS = ("edges", "links", "arcs", "edgeslist", "arcslist", "matrix")
# By version, networkx escapes the quotes within a label or leaves them, mostly in pairs.
_LABEL = r'(?:[^"\\]++|\\.)*|[^"]*+(?:"[^"]*+"[^"]*+)*?|.*?'
_VERTEX = re.compile(rf'(\S++)\s*+(?:"({_LABEL})"(?!\S)|([^"\s]\S*)|$)')
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_CHARACTER = re.compile(r"&#\d{1,7};")


@dataclass
class _Part:
    """One object of a project file: a network, a partition and so on."""

    kind: str
    title: str
    first_line: int
    last_line: float = np.inf
    sizes: list[str] = field(default_factory=list)


def read_pajek(source: Source, options: Options) -> BipartiteNetwork:
    options.allow_only("a Pajek file", "format", "weight", "types", "encoding", "network")
    if options.weight is not False:
        options.refuse("a Pajek file, whose weights have no name", "weight")
    parts = _parts(source)
    if any(part.kind == "bipartite" for part in parts):
        return _read_infomap(source, options)
    networks = [part for part in parts if part.kind in _NETWORK]
    two_mode = [at for at, part in enumerate(networks) if len(part.sizes) == 2]
    titles = [part.title for part in networks]
    chosen = networks[choose("network", titles, options, two_mode, "has two modes")]
    partitions = (p for p in parts if p.kind == "partition" and p.sizes == chosen.sizes[:1])
    wanted = iter(sorted([chosen, *partitions], key=lambda part: part.first_line))
    parser, part = _Parser(source.limit), next(wanted, None)
    for line, text in source.lines():
        while part and line > part.last_line:
            part = next(wanted, None)
        if part is None or line < part.first_line or text.startswith(("%", "#")):
            continue
        if part is chosen:
            parser.line = line
            (parser.start_section if text.startswith("*") else parser.read)(text)
        elif not text.startswith("*"):
            classes = parser.node_values[part.title or "partition"]
            classes[len(classes)] = as_number(text)
    parser.end_section()
    return parser.network(options)


def _parts(source: Source) -> list[_Part]:
    parts: list[_Part] = []
    for first, block in source.blocks():
        for line, text in enumerate(block.split("\n") if "*" in block else (), first):
            if not text.lstrip().startswith("*"):
                continue
            keyword, title, *_ = *text.strip()[1:].split(None, 1), "", ""
            keyword = keyword.lower()
            is_titled = keyword in _NETWORK + _OTHER_OBJECTS
            if is_titled or not parts or (keyword == "vertices" and parts[-1].sizes):
                if parts:
                    parts[-1].last_line = line - 1
                kind, name = (keyword, title.strip('"')) if is_titled else ("network", "")
                parts.append(_Part(kind, name, line if parts else 1))
            if keyword == "vertices":
                parts[-1].sizes = title.split() or [""]
            elif keyword == "bipartite":
                parts[-1].kind = keyword
    return parts


def _read_infomap(source: Source, options: Options) -> BipartiteNetwork:
    """In Infomap's dialect any numbers are ids, and '*Bipartite N' starts type II at the id N."""
    options.refuse("an Infomap file, whose *Bipartite gives the sides", "types", "network")
    labels: dict[int, str] = {}
    ends: list[int] = []
    weights, section, first_column = [], "", 0
    for line, text in source.lines():
        words = text.partition("#")[0].split()
        if text.startswith(("%", "#")):
            continue
        try:
            if text.startswith("*"):
                section = words[0].lower()
                first_column = int(words[1]) if section == "*bipartite" else first_column
            elif section == "*vertices" and (vertex := _VERTEX.match(text)):
                labels[int(vertex[1])] = _label(vertex)
            elif section in ("*bipartite", "*links", "*edges", "*arcs"):
                ends += int(words[0]), int(words[1])
                weights.append(float(words[2]) if words[2:] else 1)
            else:
                raise ValueError
        except (ValueError, IndexError):
            raise ValueError(
                f"Line {line} has {shown(text)}. Expected *Vertices with lines like '1 \"Ana\"', "
                "then a line like '*Bipartite 5' with edges like '1 5 2'."
            ) from None
    ids = sorted({*labels, *ends})
    position = {id: at for at, id in enumerate(ids)}
    nodes = np.fromiter(map(position.__getitem__, ends), np.int32, len(ends))
    graph = Graph([labels.get(id, str(id)) for id in ids], nodes[::2], nodes[1::2])
    of_edges = {"weight": np.array(weights, dtype=float).copy}
    types = [id >= first_column for id in ids]
    return PropertyGraph(graph, "Infomap", {}, of_edges).network(replace(options, types=types))


def _label(vertex: re.Match[str]) -> str:
    label = (vertex[2] or vertex[3] or vertex[1]).strip()
    if '\\"' in label:
        label = re.sub(r'\\(["\\])', r"\1", label)
    return _CHARACTER.sub(lambda code: html.unescape(code[0]), label)


class _Parser:
    def __init__(self, limit: Limit) -> None:
        self.limit = limit
        self.line = 0
        self.section = ""
        self.n_nodes = 0
        self.n_rows: int | None = None  # None in a one-mode file
        self.labels: dict[int, str] = {}
        self.node_values: defaultdict[str, dict[int, Any]] = defaultdict(dict)
        self.relations: set[str] = set()
        self.n_cells = 0  # of the current matrix, so far
        self.has_matrix = False
        self.is_directed = True
        self.tails, self.heads, self.weights = array("i"), array("i"), array("d")

    def fault(self, text: str) -> ValueError:
        return ValueError(f"Line {self.line} {text}.")

    def start_section(self, text: str) -> None:
        self.end_section()
        keyword, *arguments = text[1:].lower().replace(":", " :", 1).split() or [""]
        if keyword == "vertices" and not self.n_nodes:
            self._read_sizes(arguments)
        elif keyword in _LINKS and self.n_nodes:
            self.relations.update(re.findall(r"^\S+\s*:\s*(\d+)", text))
            self.has_matrix |= keyword == "matrix"
            self.n_cells = 0
        elif keyword not in _NETWORK:
            raise self.fault(
                f"has {shown(text)}. Expected *Vertices, then *Edges, *Arcs, *Edgeslist, "
                "*Arcslist or *Matrix"
            )
        self.section = "" if keyword in _NETWORK else keyword

    def end_section(self) -> None:
        if self.section == "matrix":
            n_rows, n_cols = self._matrix_shape()
            if self.n_cells != n_rows * n_cols:
                raise self.fault(
                    f"ends a {n_rows:,} x {n_cols:,} matrix after {self.n_cells:,} entries"
                )

    def _read_sizes(self, arguments: list[str]) -> None:
        sizes = [int(size) for size in arguments if size.isdecimal() and len(size) < 99]
        if len(sizes) != len(arguments) or not sizes or len(sizes) > 2 or not all(sizes):
            raise self.fault("should be like '*Vertices 30 10': all nodes, then those of type I")
        self.n_nodes = sizes[0]
        if len(sizes) == 2:
            self.n_rows = sizes[1]
            if self.n_rows >= self.n_nodes:
                raise self.fault("leaves no node for type II. Give all nodes, then those of type I")
        self.limit.check_shape(*self._matrix_shape())

    def _matrix_shape(self) -> tuple[int, int]:
        return self.n_rows or self.n_nodes, self.n_nodes - (self.n_rows or 0)

    def read(self, text: str) -> None:
        if self.section == "vertices":
            self._read_vertex(text)
            return
        words = text.split()
        if words[0].endswith(":") and words[0][:-1].isdecimal() and len(words) > 1:
            self.relations.add(words.pop(0)[:-1])
        if self.section == "matrix":
            self._read_matrix_row(words)
        elif self.section.endswith("list"):
            tail = self._node(words[0])
            for word in words[1:]:
                self._add(tail, self._node(word), 1)
        elif self.section and len(words) >= 2:
            # Drawing options such as 'c Blue', or times in brackets, may follow.
            rest = words[2] if len(words) > 2 else "["
            is_option = len(words) > 3 and rest[0].isalpha() and rest.lower() not in ("nan", "inf")
            weight = 1 if is_option or rest[0] == "[" else self._weight(rest)
            self._add(self._node(words[0]), self._node(words[1]), weight)
        else:
            expected = "two node numbers" if self.section else "*Vertices"
            raise self.fault(f"should hold {expected}, not {shown(text)}")

    def _read_vertex(self, text: str) -> None:
        vertex = _VERTEX.match(text)
        if vertex is None:
            raise self.fault("opens a quote that is never closed")
        node = self._node(vertex[1])
        if node in self.labels:
            raise self.fault(f"names node {node + 1} again. Edges go below a line '*Edges'")
        self.labels[node] = _label(vertex)
        if self.n_rows is not None:
            return
        # Up to three coordinates, perhaps a shape, then pairs of a key and a value.
        words = [quoted or bare for quoted, bare in _WORD.findall(text, vertex.end())]
        n_numbers = sum(not isinstance(as_number(word), str) for word in words[:2])
        if n_numbers == 2 and len(words) > 2 and not isinstance(as_number(words[2]), str):
            n_numbers = 3
        words = [word for word in words[n_numbers:] if not word.startswith("[")]
        words = ["shape"] * (len(words) % 2) + words
        for key, value in zip(words[::2], words[1::2], strict=True):
            self.node_values[key][node] = as_number(value)

    def _read_matrix_row(self, words: list[str]) -> None:
        n_rows, n_cols = self._matrix_shape()
        row, start = divmod(self.n_cells, n_cols)
        if row >= n_rows or start + len(words) > n_cols:  # a long row may be wrapped
            raise self.fault(
                f"does not fit a {n_rows:,} x {n_cols:,} matrix: it, or the line above, has the "
                "wrong number of entries"
            )
        for col, word in enumerate(words, start + (self.n_rows or 0)):
            if word != "0" and (weight := self._weight(word)):
                self._add(row, col, weight)
        self.n_cells += len(words)

    def _node(self, word: str) -> int:
        if not (word.isdecimal() and len(word) < 20 and 1 <= int(word) <= self.n_nodes):
            raise self.fault(f"has {shown(word)} in place of a node from 1 to {self.n_nodes:,}")
        return int(word) - 1

    def _weight(self, word: str) -> float:
        try:
            return float(word)
        except ValueError:
            raise self.fault(f"has {shown(word)} in place of a weight") from None

    def _add(self, tail: int, head: int, weight: float) -> None:
        if self.n_rows is not None and (tail < self.n_rows) == (head < self.n_rows):
            first, second = (shown(self.labels.get(end, end + 1)) for end in (tail, head))
            raise self.fault(
                f"joins {first} and {second}, two nodes of the same type. By *Vertices, "
                f"type I is the first {self.n_rows:,} nodes"
            )
        self.is_directed &= self.section.startswith("arcs")
        self.tails.append(tail)
        self.heads.append(head)
        self.weights.append(weight)

    def _names(self) -> Sequence[Hashable]:
        numbers = range(1, self.n_nodes + 1)
        if self.labels or self.n_rows is None:
            cause = f"*Vertices declares {self.n_nodes:,} nodes, whose names would take"
            self.limit.check(self.n_nodes * _BYTES_PER_NAME, cause)
        if not self.labels:
            return numbers
        return [self.labels.get(node - 1) or str(node) for node in numbers]

    def network(self, options: Options) -> BipartiteNetwork:
        ends = np.array(self.tails), np.array(self.heads)
        graph = Graph(self._names(), *ends, None, self.is_directed)
        if options.weight is not False:
            graph = replace(graph, weights=edge_weights(graph, np.array(self.weights), options))
        if len(self.relations) > 1:
            note(f"The edges of {len(self.relations):,} relations were put together.")
        if self.n_rows is None:
            if self.has_matrix and is_mirrored(graph):  # an adjacency matrix has each edge twice
                graph = forward_half(graph)
            of_nodes = properties(self.node_values, {}, self.n_nodes)
            return PropertyGraph(graph, "Pajek one-mode", of_nodes).network(options)
        options.refuse("a two-mode Pajek file, whose *Vertices gives the sides", "types")
        graph = once_per_pair(graph, options)
        rows, cols = np.sort([graph.tails, graph.heads], axis=0)
        weights = np.ones(len(rows), dtype=np.int8) if graph.weights is None else graph.weights
        matrix = sparse.coo_array((weights, (rows, cols - self.n_rows)), self._matrix_shape())
        names = graph.names[: self.n_rows], graph.names[self.n_rows :]
        return BipartiteNetwork(matrix, *names, source="Pajek two-mode")
