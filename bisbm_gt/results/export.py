"""Labels and block counts as DataFrames, CSV files and graph-tool property maps."""

from __future__ import annotations

import csv
import io
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from itertools import chain
from typing import TYPE_CHECKING, Any, NamedTuple, TextIO

import numpy as np
from numpy.typing import NDArray

from ..io.graphs.objects import vertices_of
from ..model.network import BipartiteNetwork
from ..model.objective import block_counts
from ..model.partition import Partition, block_matrix
from ..posterior.samples import Posterior
from ..record.result import SIDES, Result
from ..writing.atomic import FilePath, atomic_path
from ..writing.suffixes import TABLE, check_suffix, promised_format
from ..writing.text import for_spreadsheet
from .certainty import check_posterior
from .groups import Grouping, group_names

if TYPE_CHECKING:
    import pandas as pd

Sides = Mapping[str, Sequence[Hashable]]  # each type's name, and its nodes' names
Columns = Mapping[str, NDArray[Any]]  # each has a value for every node, type after type

# What tables and graphs say of every node. The user's variables do not take these names.
NODE_KEYS = ("name", "side", "label", "bipartite")


class BlockTable(NamedTuple):
    rows: list[str]
    cols: list[str]
    edges: NDArray[np.int64]


def block_name(side: int, label: int) -> str:
    return f"{'RC'[side]}{label}"


def sides_of(network: BipartiteNetwork) -> Sides:
    """The nodes by the name of their side. Those names must differ to tell the sides apart."""
    names = network.side_names if len(set(network.side_names or ())) == 2 else None
    return dict(zip(names or SIDES, (network.row_names, network.col_names), strict=True))


def membership_table(
    result: Result, posterior: Posterior | None, shown: Grouping
) -> tuple[Sides, Columns]:
    check_posterior(result, posterior)
    names = ["block", *(f"level_{level}" for level in range(1, len(result.levels)))]
    columns = dict(zip(names, map(np.concatenate, result.levels), strict=True))
    if posterior is not None:
        columns["probability"] = np.concatenate(list(posterior.confidence.values()))
    columns["group"] = group_column(shown)
    return nodes_by_side(result), columns | _data_columns(result, [*NODE_KEYS, *columns])


def nodes_by_side(result: Result) -> Sides:
    if result.is_multipartite:
        return dict(zip(result.types, result.node_names, strict=True))
    return sides_of(result.relations[0].network)


def _data_columns(result: Result, taken: list[str]) -> dict[str, NDArray[Any]]:
    """The user's variables, empty for the nodes of other types. A heading in use gains a `_`."""
    columns, firsts = {}, np.cumsum([0, *result.objective.shape])
    for node_type, data in result.node_data.items():
        for variable in data.variables:
            heading, cells = variable.name, variable.cells()
            while heading in taken or heading in columns:
                heading += "_"
            columns[heading] = np.full(firsts[-1], None, cells.dtype)
            columns[heading][firsts[node_type] : firsts[node_type + 1]] = cells
    return columns


def group_column(shown: Grouping) -> NDArray[Any]:
    """The name of each node's group."""
    return np.concatenate(
        [np.array(shown.names(one), object)[labels] for one, labels in enumerate(shown.labels)]
    )


def memberships(sides: Sides, columns: Columns) -> pd.DataFrame:
    import pandas as pd

    # Object dtype, or a name 1 beside a name 2.5 would become 1.0.
    names = pd.Series([*chain.from_iterable(sides.values())], dtype=object)
    types = np.repeat(list(sides), [len(nodes) for nodes in sides.values()])
    return pd.DataFrame({"name": names, "side": types, **columns})


def write_memberships(sides: Sides, columns: Columns, path: FilePath) -> None:
    _write_table(_membership_lines(sides, columns), path)


def memberships_csv(sides: Sides, columns: Columns) -> str:
    return _csv_text(_membership_lines(sides, columns))


def write_frame(frame: pd.DataFrame, path: FilePath) -> None:
    """Write a table whose headings are ours, and whose texts may be the user's."""
    columns = (_cells(column.to_numpy()) for _, column in frame.items())
    _write_table([list(frame.columns), *zip(*columns, strict=True)], path)


def _membership_lines(sides: Sides, columns: Columns) -> list[Sequence[Any]]:
    names = chain.from_iterable(sides.values())
    types = (side for side, nodes in sides.items() for _ in nodes)
    lines = zip(_texts(names), _texts(types), *map(_cells, columns.values()), strict=True)
    return [_texts(["name", "side", *columns]), *lines]


def bipartite_table(edges: NDArray[np.int64]) -> BlockTable:
    rows, cols = ([block_name(side, at) for at in range(edges.shape[side])] for side in (0, 1))
    return BlockTable(rows, cols, edges)


def block_table(result: Result) -> BlockTable:
    """The edges between blocks, with each relation's first type down and its second across."""
    counts, relations = block_counts(result.labelling), {one.types: one for one in result.relations}
    down, across = (dict.fromkeys(types) for types in zip(*relations, strict=True))

    def between(first: int, second: int) -> NDArray[np.int64]:
        if (first, second) not in relations:
            return np.zeros((counts[first], counts[second]), np.int64)
        blocks = Partition(result.labelling[first], result.labelling[second])
        return block_matrix(relations[first, second].edges, blocks).astype(np.int64).toarray()

    edges = np.block([[between(first, second) for second in across] for first in down])
    if not result.is_multipartite:
        return bipartite_table(edges)
    rows, cols = (
        [name for one in types for name in group_names(result, one)] for types in (down, across)
    )
    return BlockTable(rows, cols, edges)


def block_frame(table: BlockTable) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame(table.edges, pd.Index(table.rows, name="block"), table.cols, copy=True)


def write_block_matrix(table: BlockTable, path: FilePath, groups: Sequence[str] = ()) -> None:
    """`groups` are the rows' names in the fit whose coarser groups these blocks are."""
    rows = zip(_texts(table.rows), table.edges.tolist(), strict=True)
    lines: list[list[Any]] = [_texts(["block", *table.cols])]
    lines += ([name, *edges] for name, edges in rows)
    if groups:
        for line, group in zip(lines, _texts(["group", *groups]), strict=True):
            line.append(group)
    _write_table(lines, path)


def vertex_blocks(network: BipartiteNetwork, partition: Partition, g: Any) -> Any:
    """Uses only graph-tool's public calls, so that it serves versions we have no state for."""
    if not hasattr(g, "new_vertex_property"):
        raise TypeError(f"g must be the graph-tool graph that was fitted, not {type(g).__name__}.")
    vertices = np.concatenate(vertices_of(g, network))
    blocks = g.new_vertex_property("int32_t")
    blocks.a[vertices] = np.concatenate([partition.rows, partition.cols + partition.n_blocks[0]])
    return blocks


def _texts(names: Iterable[object]) -> list[str]:
    safe = cache(for_spreadsheet)  # sides and groups repeat on every line
    return [safe(str(name)) for name in names]


def _cells(column: NDArray[Any]) -> list[Any]:
    """Numbers stay numbers, and an unknown value is an empty cell."""
    if column.dtype.kind in "iu":
        return list(column.tolist())
    known = ("" if cell is None or cell != cell else cell for cell in column.tolist())
    safe = cache(for_spreadsheet)
    return [cell if isinstance(cell, int | float) else safe(str(cell)) for cell in known]


def _write_table(lines: Iterable[Sequence[Any]], path: FilePath) -> None:
    check_suffix(path, *TABLE)
    with csv_file(path) as file:
        file.write(_csv_text(lines, "\t" if promised_format(path) == TABLE[1] else ","))


def _csv_text(lines: Iterable[Sequence[Any]], delimiter: str = ",") -> str:
    text = io.StringIO()
    plain = csv.writer(text, delimiter=delimiter)
    quoted = csv.writer(text, delimiter=delimiter, quoting=csv.QUOTE_NONNUMERIC)
    others = {",", ";", "\t"} - {delimiter}
    for cells in lines:
        # Some spreadsheets split at these too, and the rest could be a formula.
        words = "".join([cell for cell in cells if isinstance(cell, str)])
        (quoted if any(mark in words for mark in others) else plain).writerow(cells)
    return text.getvalue()


@contextmanager
def csv_file(path: FilePath) -> Iterator[TextIO]:
    with (
        atomic_path(path) as scratch,
        open(scratch, "w", encoding="utf-8", errors="backslashreplace", newline="") as file,
    ):
        yield file
