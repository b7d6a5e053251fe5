"""Two columns of names as a network: which names are the same node, and in what order they come."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...model.network import BipartiteNetwork, check_shape
from ..counts import cells_network
from ..graphs.arrays import Graph, split
from ..graphs.colouring import is_bipartite
from ..graphs.sides import two_colouring
from ..graphs.weights import is_mirrored
from ..messages import guess, listing, note, shown, warn
from ..names import name_key
from ..options import Options
from .table import Codes, Table

_INTEGER = re.compile(r"(0|[1-9][0-9]{0,17})(\.0+)?")


class _Nodes:
    """The distinct names in a run of cells: by value if all are integers, else as they come."""

    def __init__(self, table: Table, cells: Codes) -> None:
        self.codes = table.distinct(cells)
        texts = table.text_of(self.codes)
        if are_numbered := all(map(_INTEGER.fullmatch, texts)):
            keys = np.array([int(text.partition(".")[0]) for text in texts], dtype=np.int64)
        else:
            first_use = np.empty(len(table.texts), dtype=np.int32)
            first_use[cells[::-1]] = np.arange(len(cells), dtype=np.int32)[::-1]
            self.codes = self.codes[np.argsort(first_use[self.codes])]
            keys = spelling_groups(table.text_of(self.codes))
        keys, kept, rank = np.unique(keys, return_index=True, return_inverse=True)
        if len(kept) < len(self.codes):
            other = int(np.argmax(kept[rank] != np.arange(len(rank))))
            spellings = listing(table.names_of(self.codes[[kept[rank[other]], other]]))
            warn(f"Names that are written in two ways, such as {spellings}, were read as one node.")
        position = np.empty(len(table.texts), dtype=np.int32)
        position[self.codes] = rank
        self.integers = keys if are_numbered else None
        self.positions = position[cells]
        self.names: Sequence[Hashable] = table.names_of(self.codes[kept])


def pairs_networks(
    table: Table,
    ends: Sequence[Codes],
    counts: NDArray[Any],
    parts: Sequence[Any],
    options: Options,
    **details: Any,
) -> list[BipartiteNetwork]:
    """A network for each part of the rows, all over the same nodes."""
    for cells in ends:
        _refuse_swallowed_rows(table, cells)
    if options.names == "shared":
        options.refuse("a list with one set of names", "shape")
        if len(parts) > 1:
            options.refuse("a list with layers, whose columns give the sides", "names")
        nodes = _Nodes(table, np.column_stack(ends).ravel())
        is_edge = counts != 0
        tails, heads = nodes.positions[::2][is_edge], nodes.positions[1::2][is_edge]
        graph = Graph(nodes.names, tails, heads, counts[is_edge])
        if not options.binary and is_mirrored(graph):
            guess("Every pair is listed in both orders, and the two add up.", binary=True)
        note("A name is one node in either column, and a 2-colouring gave the sides.")
        return [split(graph, two_colouring(graph), details["source"]).network]
    rows, cols = (_Nodes(table, cells) for cells in ends)
    if options.names is None and options.shape is None:
        _check_shared_names(table, ends, np.intersect1d(rows.codes, cols.codes, True))
    if options.shape is not None:
        _keep_unused_numbers(rows, cols, options.shape)
        note("Unused numbers were kept as isolated nodes.")
    shape = len(rows.names), len(cols.names)
    entries = ((rows.positions[part], cols.positions[part], counts[part]) for part in parts)
    return [
        cells_network(*some, shape, options, rows.names, cols.names, **details) for some in entries
    ]


def spelling_groups(texts: list[str]) -> NDArray[np.int64]:
    """For each text, the first that looks the same: it differs in spacing or in Unicode form."""
    groups = np.arange(len(texts), dtype=np.int64)
    joined = "\0".join(texts)  # most lists are tidy, and one long text shows that quickly
    if name_key(joined) != joined:
        first: dict[Hashable, int] = {}
        groups[:] = [first.setdefault(name_key(text), at) for at, text in enumerate(texts)]
        texts = [*map(str, first)]
        joined = "\0".join(texts)
    if (folded := _fold(joined)) != joined and len(set(folded.split("\0"))) < len(texts):
        by_letters: dict[str, str] = {}
        for text in texts:
            other = by_letters.setdefault(_fold(text), text)
            if other != text and len(text + other) > 2:
                warn(f"Similar names, such as {listing([other, text])}, stay separate nodes.")
                break
    return groups


def _fold(text: str) -> str:
    """Without case, full-width letters or a last full stop. NUL may join several names."""
    text = unicodedata.normalize("NFKC", text).casefold().replace("\u2019", "'")
    return text.replace(".\0", "\0").removesuffix(".")


def _refuse_swallowed_rows(table: Table, cells: Codes) -> None:
    """Two stray quotes turn the rows between them into one name."""
    if table.unit != "Line" or "\n" not in "".join(table.texts):
        return
    for code in table.distinct(cells).tolist():
        text = table.texts[code]
        if "\n" in text and re.search(r"[,;\t|].*\n", text):
            raise ValueError(
                f"{table.place(int(np.argmax(cells == code)))} has a name that runs over several "
                f"rows, {shown(text)}. Close its quote, or remove the line break."
            )


def _check_shared_names(table: Table, ends: Sequence[Codes], shared: NDArray[Any]) -> None:
    if not len(shared):
        return
    if (ends[0] == ends[1]).any() or not is_bipartite(Graph(table.values, ends[0], ends[1])):
        note(f"Names in both columns were read as two nodes each: {len(shared):,}.")
        return
    raise ValueError(
        f"The two columns share names ({listing(table.names_of(shared), 3)}), and the pairs also "
        "form one bipartite graph. If a name is one node and pairs come in either order, as "
        "networkx writes them, pass --names shared (names='shared'). If each column is one side, "
        "pass --names separate."
    )


def _keep_unused_numbers(rows: _Nodes, cols: _Nodes, shape: Sequence[int]) -> None:
    """The numbers start at 0 or 1; the columns' start there too, or go on from the rows'."""
    if rows.integers is None or cols.integers is None:
        raise ValueError("--shape (shape=) needs nodes that are numbered. Leave it out.")
    check_shape(*shape)
    for row_start, col_start in [(1, 1), (0, 0), (1, 1 + shape[0]), (0, shape[0])]:
        row_ids, col_ids = rows.integers - row_start, cols.integers - col_start
        if 0 <= row_ids[0] <= row_ids[-1] < shape[0] and 0 <= col_ids[0] <= col_ids[-1] < shape[1]:
            rows.positions = row_ids.astype(np.int32)[rows.positions]
            cols.positions = col_ids.astype(np.int32)[cols.positions]
            rows.names = range(row_start, row_start + shape[0])
            cols.names = range(col_start, col_start + shape[1])
            return
    raise ValueError(
        f"The rows are numbered {rows.integers[0]} to {rows.integers[-1]} and the columns "
        f"{cols.integers[0]} to {cols.integers[-1]}, which does not fit {shape[0]:,} x "
        f"{shape[1]:,} nodes. Correct --shape (shape=)."
    )
