"""A pandas DataFrame as a table, which is then read as its file would be."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import numpy as np

from ...model.network import BipartiteNetwork, check_edge_count
from ..counts import as_weights, cells_network
from ..messages import say, shown
from ..options import Options
from .incidence import matrix_network
from .pipeline import decide, table_network
from .profile import JUDGED, WIDE
from .reading import Reading
from .sequences import ValueCodes
from .table import LIST_MARK, Table
from .vocabulary import heading_hint, is_list_header, side_names

_UNNAMED = re.compile(r"Unnamed: \d+")  # what read_csv calls an empty heading


def read_frame(frame: Any, options: Options) -> BipartiteNetwork:
    frame = _checked(frame, options)
    if Reading.of(options).layout != "edgelist":
        if _is_pivot(frame):
            options = replace(options, format="matrix")
        if (wide := _as_wide(frame, options)) is not None:
            return _read_wide(wide, options)
        if options.format and _has_names(frame.index):
            options = replace(options, row_names=frame.index.nlevels)
    return table_network(frame_table(frame, options), options)


def frame_table(frame: Any, options: Options) -> Table:
    """The header and the rows, each numbered by its position from 0. An index may hold nodes."""
    frame = _checked(frame, options)
    index, columns = frame.index, [*frame.items()]
    uses_index = _has_names(index)
    # A numbered index would shift the positions of the columns that the user drops.
    is_spare = options.drop_columns and not options.format and index.dtype.kind in "iu"
    if (is_spare or Reading.of(options).layout == "edgelist") and index.nlevels == 1:
        uses_index = index.name is not None and (options.columns is not None or len(columns) < 3)
    if uses_index:
        columns[:0] = [(name, index.get_level_values(at)) for at, name in enumerate(index.names)]
    coder = ValueCodes()
    cells = np.zeros((len(frame) + 1, len(columns)), dtype=np.int32, order="F")
    for at, (heading, column) in enumerate(columns):
        cells[0, at] = coder.code(_heading(heading))
        try:
            positions, distinct = column.factorize()
        except TypeError:  # lists, sets or arrays of names
            positions, distinct = column.map(_hashable).factorize()
        cells[1:, at] = np.array([*map(coder.code, distinct.tolist()), 0])[positions]  # NaN is -1
    return replace(coder.table(cells, -1), is_frame=True)


def _hashable(cell: Any) -> Any:
    """A list of names becomes one text, which is split again if its column holds nodes."""
    if isinstance(cell, list | set | np.ndarray):
        names = sorted(cell, key=str) if isinstance(cell, set) else cell
        return LIST_MARK.join(str(name) for name in names if name is not None and name == name)
    return str(cell) if isinstance(cell, dict) else cell


def _heading(name: Any) -> Any:
    return "" if isinstance(name, str) and _UNNAMED.fullmatch(name) else name


def _checked(frame: Any, options: Options) -> Any:
    options.refuse("a DataFrame", "sheet", "network", "header", "delimiter", "encoding")
    options.refuse("a DataFrame, whose layout gives the sides", "types")
    if options.format not in (None, "edgelist", "matrix"):
        raise ValueError("A DataFrame's format is 'edgelist' or 'matrix'.")
    check_edge_count(min(frame.size, 1))
    if frame.ndim == 1:  # a Series, as groupby and stack give
        return frame.to_frame("count" if frame.name is None else frame.name)
    return frame


def _has_names(index: Any) -> bool:
    return index.dtype.kind not in "iu" or index.name is not None


def _is_pivot(frame: Any) -> bool:
    """Whether its axes say that it is a matrix, as those that pivot and crosstab make do."""
    index, columns = frame.index, frame.columns
    is_keyed = _has_names(index) and index.is_unique and (index.nlevels == 1 or len(columns) > 1)
    headings = [str(name) for name in (*index.names, *columns[:WIDE])]
    is_listed = len(columns) < 2 + 2 * index.nlevels and is_list_header(headings)
    is_axis = columns.name is not None or columns.nlevels > 1
    return (is_axis or (is_keyed and not is_listed)) and _count_words(frame) == 0


def _count_words(frame: Any) -> int:
    """The number of columns up to the last that holds anything but numbers."""
    for at in [at for at, dtype in enumerate(frame.dtypes) if dtype.kind not in "biuf"][::-1]:
        column = frame.iloc[:, at]
        if column.dtype != object or isinstance(column.iloc[0], str):
            return at + 1
        if column.notna().any() and column.dropna().infer_objects().dtype.kind not in "biuf":
            return at + 1
    return 0


def _as_wide(frame: Any, options: Options) -> Any:
    """The frame with its names as the index, if all else is a matrix of numbers; or None.

    Such a frame may be huge, so the rules see only a part, and no number becomes a text.
    """
    n_names, n_words, has_index = options.row_names, _count_words(frame), _has_names(frame.index)
    if (n_names or 0) >= frame.shape[1]:
        raise ValueError("Nothing is left of the table beside its names, so it has no edges.")
    if n_words > (int(not has_index) if n_names is None else n_names):
        return None
    if n_names is None and not (options.format and has_index):
        _, reading = decide(frame_table(_part(frame), Options()), Options(format=options.format))
        n_names = 0 if has_index else reading.row_names or 0
        is_plain = reading.header == 1 and not reading.dropped_rows and n_words <= n_names < 2
        if reading.layout != "matrix" or not is_plain:
            return None
        say(*(remark for remark in reading.remarks if remark.rule != "names"))
    if not n_names:
        return frame
    names = [frame.iloc[:, at].rename(_heading(frame.columns[at])) for at in range(n_names)]
    return frame.iloc[:, int(n_names) :].set_index(names)


def _part(frame: Any) -> Any:
    """The first rows, and as many from all over. In a list, it takes many for names to recur."""
    n_ends = sum(heading_hint(str(name)) in ("node", "setting") for name in frame.columns[:WIDE])
    size = min(len(frame), 10_000 if n_ends > 1 or frame.shape[1] < 5 else 300)
    spread = np.linspace(0, len(frame) - 1, size).astype(int)
    return frame.iloc[np.union1d(spread, range(size)), :JUDGED]


def _read_wide(frame: Any, options: Options) -> BipartiteNetwork:
    options.refuse("a matrix of numbers", "columns", "weight", "split", "decimal")
    row_names = [name if name == name else "" for name in frame.index.tolist()]
    col_names, rows, weights = [], [], []
    for heading, column in frame.items():
        values = np.asarray(column.to_numpy(dtype=float, na_value=np.nan))
        if _heading(heading) != "" or not np.isnan(values).all():  # else it is a margin
            col_names.append(_heading(heading))
            rows.append(np.flatnonzero(values))
            weights.append(values[rows[-1]])
    check_edge_count(len(rows))
    row, weight = np.concatenate(rows), np.concatenate(weights)
    col = np.repeat(np.arange(len(rows)), [len(some) for some in rows])

    def place(at: int) -> str:
        return f"Row {shown(row_names[row[at]])}, column {shown(col_names[col[at]])},"

    weight = as_weights(weight, False, place, allow_nan=True)
    sides = side_names([frame.index.name, frame.columns.names[-1]])
    details = {"source": "matrix", "side_names": sides}
    shape = len(row_names), len(col_names)
    network = cells_network(row, col, weight, shape, options, row_names, col_names, **details)
    return matrix_network(network, options, keeps_nan=False)
