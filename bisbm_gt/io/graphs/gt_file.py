"""graph-tool's binary format.

Read here, because graph-tool may not be installed, and its loader unpickles what the file holds.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..options import Options
from ..source import Source
from .arrays import Graph
from .properties import PropertyGraph, node_names

MAGIC = "\u26fe gt".encode()

# Value types by code: six of numbers, strings, a vector of each of those seven, pickles.
_NUMBERS = ("u1", "i2", "i4", "i8", "f8", "V16")
_STRING, _PICKLE = 6, 14


def read_gt(source: Source, options: Options) -> PropertyGraph:
    options.allow_only("a graph-tool file", "format", "weight", "types")
    reader = _Reader(source.read())
    is_directed = bool(reader.integer(1))
    n_nodes = reader.integer()
    source.limit.check_shape(n_nodes // 2, n_nodes - n_nodes // 2)
    index = next(f"u{size}" for size in (1, 2, 4) if n_nodes < 256**size)
    neighbours = [reader.numbers(index, reader.integer()) for _ in range(n_nodes)]
    tails = np.repeat(np.arange(n_nodes), [len(some) for some in neighbours])
    heads = np.concatenate([*neighbours, np.zeros(0, dtype=np.intp)])
    if heads.max(initial=-1) >= n_nodes:
        raise _damaged()
    properties: list[dict[str, Any]] = [{}, {}, {}]  # of the graph, the nodes and the edges
    for _ in range(reader.integer()):
        owner, key, code = reader.integer(1), reader.string(), reader.integer(1)
        if owner > 2 or code > _PICKLE:
            raise _damaged()
        if (values := reader.values(code, (1, n_nodes, len(heads))[owner])) is not None:
            properties[owner][key] = values.copy
    _, of_nodes, of_edges = properties
    graph = Graph(node_names(of_nodes, range(n_nodes)), tails, heads, None, is_directed)
    return PropertyGraph(graph, "graph-tool file", of_nodes, of_edges)


def _damaged() -> ValueError:
    return ValueError("The graph-tool file is damaged or cut short. Save it again.")


class _Reader:
    def __init__(self, content: bytes) -> None:
        self._content, self._at = memoryview(content), 0
        if self._take(len(MAGIC) + 1) != MAGIC + b"\x01":
            raise ValueError("The file is not in version 1 of graph-tool's binary format.")
        self._is_big_endian = bool(self._take(1)[0])
        self.string()  # a comment

    def _take(self, size: int) -> memoryview:
        self._at += size
        if self._at > len(self._content):
            raise _damaged()
        return self._content[self._at - size : self._at]

    def integer(self, size: int = 8) -> int:
        return int.from_bytes(self._take(size), "big" if self._is_big_endian else "little")

    def string(self) -> str:
        return str(self._take(self.integer()), "utf-8", "replace")

    def numbers(self, kind: str, count: int) -> NDArray[Any]:
        dtype = np.dtype(kind).newbyteorder(">" if self._is_big_endian else "<")
        return np.frombuffer(self._take(count * dtype.itemsize), dtype)

    def values(self, code: int, count: int) -> Any:
        """Numbers or strings. Values of the other types are passed over, and give None."""
        if code < _STRING:
            numbers = self.numbers(_NUMBERS[code], count)
            if numbers.dtype.kind != "V":
                return numbers
            if np.dtype(np.longdouble).itemsize != numbers.itemsize:
                raise ValueError("This machine cannot read 'long double' values. Save as 'double'.")
            with np.errstate(all="ignore"):
                return numbers.view(np.longdouble).astype(np.float64)
        if code in (_STRING, _PICKLE):
            strings = [self.string() for _ in range(count)]
            return strings if code == _STRING else None
        for _ in range(count):
            self.values(code - _STRING - 1, self.integer())
        return None
