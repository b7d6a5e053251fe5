"""A pandas DataFrame, wide or long, as a network."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from ..network import BipartiteNetwork, check_edge_count
from .counts import as_counts
from .edge_list import read_edge_list
from .incidence import matrix_network
from .layout import ambiguous_layout, is_list_header
from .messages import shown
from .options import Options
from .table import Table
from .vocabulary import heads_counts


def read_frame(frame: Any, options: Options) -> BipartiteNetwork:
    options.allow_only("a DataFrame", "format", "columns", "weight", "names", "shape")
    if options.format not in (None, "edgelist", "matrix"):
        raise ValueError("A DataFrame's format is 'edgelist' or 'matrix'.")
    check_edge_count(min(frame.size, 1))
    is_numeric = [_is_numeric(column) for _, column in frame.items()]
    has_index = frame.index.dtype.kind not in "iu" or frame.index.name is not None
    if not has_index and not is_numeric[0] and all(is_numeric[1:]) and len(is_numeric) > 1:
        wide = frame.set_index(frame.columns[0])  # names in the first column, as read_csv gives
    else:
        wide = frame
    if options.format is not None:
        is_wide = options.format == "matrix"
    elif options.columns is not None or options.weight is not None:
        is_wide = False
    else:
        is_wide = all(is_numeric[wide is not frame :]) and _is_wide(frame, wide, has_index)
    if is_wide:
        return _read_wide(wide, options)
    if any(name is not None for name in frame.index.names) and (
        options.columns is not None or frame.index.nlevels > 1 or frame.shape[1] < 3
    ):
        frame = frame.reset_index(allow_duplicates=True)
    return read_edge_list(_as_table(frame), replace(options, header=True))


def _is_numeric(column: Any) -> bool:
    return column.dtype.kind in "biuf" or (
        column.dtype == object and column.dropna().infer_objects().dtype.kind in "biuf"
    )


def _is_wide(frame: Any, wide: Any, has_index: bool) -> bool:
    headings = [str(heading) for heading in frame.columns]
    if has_index:
        return not (frame.index.nlevels == 2 and len(headings) == 1)  # counts by pair
    if is_list_header(headings) or (len(headings) == 3 and heads_counts(headings[2])):
        return len(headings) >= 8
    if wide is not frame and (len(headings) == 2 or not wide.index.is_unique):
        return False
    if len(headings) not in (2, 3) or not (wide > 1).any(axis=None):
        return True
    raise ambiguous_layout(headings)


def _read_wide(frame: Any, options: Options) -> BipartiteNetwork:
    options.refuse("a matrix", "columns", "weight")
    row_names, col_names = frame.index.tolist(), frame.columns.tolist()
    rows, weights, n_missing = [], [], 0
    for name, column in frame.items():
        if not _is_numeric(column) and column.notna().any():
            raise TypeError(
                f"The column {shown(name)} holds {column.dtype} values, not counts. Drop it or "
                "make it the index; for an edge list, pick its columns with columns=."
            )
        values = np.asarray(column.to_numpy(dtype=float, na_value=np.nan))
        n_missing += np.count_nonzero(np.isnan(values))
        rows.append(np.flatnonzero((values != 0) & ~np.isnan(values)))
        weights.append(values[rows[-1]])
    row = np.concatenate(rows)
    col = np.repeat(np.arange(len(rows)), [len(some) for some in rows])

    def place(at: int) -> str:
        return f"Row {shown(row_names[row[at]])}, column {shown(col_names[col[at]])},"

    counts = as_counts(np.concatenate(weights), options.binary, place)
    matrix = sparse.coo_array((counts, (row, col)), shape=frame.shape)
    source = "matrix" + f"; missing values read as no edge: {n_missing:,}" * bool(n_missing)
    return matrix_network(BipartiteNetwork(matrix, row_names, col_names, source=source), options)


def _as_table(frame: Any) -> Table:
    """The header and the rows, each numbered by its position from 0."""
    code_of: dict[tuple[type, Hashable], int] = {(str, ""): 0}

    def code(value: Hashable) -> int:
        return code_of.setdefault((type(value), value), len(code_of))  # keeps 1 and 1.0 apart

    cells = np.zeros((len(frame) + 1, frame.shape[1]), dtype=np.int32)
    for at, (heading, column) in enumerate(frame.items()):
        cells[0, at] = code(heading)
        try:
            positions, distinct = column.factorize()
        except TypeError:  # lists or dicts, which a column that is not used may hold
            positions, distinct = column.astype(str).factorize()
        cells[1:, at] = np.array([*map(code, distinct.tolist()), 0])[positions]  # missing is -1
    values = [value for _, value in code_of]
    texts = [str(int(value) if isinstance(value, bool) else value) for value in values]
    widths = np.full(len(cells), frame.shape[1], dtype=np.int32)
    lines = np.arange(-1, len(frame), dtype=np.int32)
    return Table(texts, values, cells, widths, lines, unit="The row at position")
