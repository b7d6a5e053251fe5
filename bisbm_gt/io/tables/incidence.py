"""Builds the network of a matrix, as its reading says."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ...model.network import BipartiteNetwork
from ...writing.text import counted
from ..counts import cells_network, changed
from ..graphs.arrays import Graph, split
from ..graphs.colouring import is_bipartite
from ..graphs.sides import two_colouring
from ..messages import flags, guess, listing, say, shown, warn
from ..options import Options
from . import extras
from .picks import find, no_such
from .reading import Reading
from .table import Codes, Table
from .vocabulary import UNKNOWN, is_zero, line_hint, side_names
from .weights import keeps_missing, weights_of


def build_matrix(table: Table, reading: Reading) -> BipartiteNetwork:
    options, table = reading.options, table.without_rows(reading.dropped_rows)
    body, columns = table.below(reading.header or 0), list(reading.values)
    if (body.widths < table.n_columns).any():
        _refuse_ragged(table)
    cells, positions = body.cells[:, columns], np.array(table.positions)[columns].tolist()
    if reading.as_number:
        distinct, recoded = table.distinct(cells), np.zeros(len(table.texts), dtype=np.int32)
        recoded[distinct] = table.codes_for([*map(reading.as_number, table.text_of(distinct))])
        cells = recoded[cells]
    row_names: Sequence[Hashable] = range(len(cells))
    col_names: Sequence[Hashable] = range(len(columns))
    if reading.naming_columns:
        row_names = table.names_of(table.joined(body.cells[:, list(reading.naming_columns)].T))
    if reading.naming_rows:
        col_names = table.names_of(table.joined(table.cells[list(reading.naming_rows)][:, columns]))
    _clear_crossings(cells, row_names, col_names)
    titles = col_names if reading.header else positions
    rows, cols, weights, keeps_nan = _entries(body, cells, titles, options)
    captions = re.split(r"[/\\]", table.top[0]) if reading.header and reading.row_names else []
    details = {"source": f"{table.origin}matrix", "side_names": side_names(captions)}
    shape = len(row_names), len(col_names)
    network = cells_network(rows, cols, weights, shape, options, row_names, col_names, **details)
    network = matrix_network(network, options, keeps_nan=keeps_nan)
    if "" in network.row_names and not options.keeps(""):  # nameless totals are gone by now
        row = row_names.index("")
        raise ValueError(
            f"{body.place(row)} has no name in its first cell. Fill it in, or "
            f"{body.how_to_drop(row)}."
        )
    if "" in network.col_names and not options.keeps(""):
        column = col_names.index("")
        raise ValueError(
            f"{body.place(int(np.argmax(cells[:, column] > 0)))} has a value in column "
            f"{positions[column]}, which has no name. Name the column, or leave it out with "
            f"{flags(drop_columns=[positions[column]])}."
        )
    return network


def _clear_crossings(
    cells: Codes, row_names: Sequence[Hashable], col_names: Sequence[Hashable]
) -> None:
    """Where a first or last row of sampling effort meets such a column, any filler may stand."""
    rows, cols = (
        [at for at in (0, -1) if len(names) and line_hint(str(names[at])) == "effort"]
        for names in (row_names, col_names)
    )
    if rows and cols:
        cells[np.ix_(rows, cols)] = 0


def _entries(
    body: Table, cells: Codes, titles: Sequence[Hashable], options: Options
) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any], bool]:
    """The rows, columns and weights of the cells that are not 0; whether NaN is unobserved."""
    distinct = body.distinct(cells)
    texts = body.text_of(distinct)
    is_blank = np.zeros(len(body.texts), dtype=bool)
    is_blank[distinct] = [text[:1] in "0-\N{EN DASH}nNfF" and is_zero(text) for text in texts]
    has_zeros, has_gaps = is_blank[1:].any(), is_blank[0]
    has_na = any(text.lower() in UNKNOWN for text in texts)
    # An empty cell is a zero, unless it is the only sign of a missing value.
    is_blank[0] = has_na or not (has_zeros or options.missing == "unobserved")
    rows, cols = np.nonzero(~is_blank[cells])

    def place(at: int) -> str:
        return f"{body.place(rows[at])}, column {shown(titles[cols[at]])},"

    def mend(at: int) -> str:
        column = flags(drop_columns=[titles[cols[at]]])
        return f"{body.how_to_drop(rows[at])}, or the column with {column}"

    weights = weights_of(body, cells[rows, cols], options, place, mend, ticks=True)
    can_say_zero = has_zeros or has_gaps or (weights < 0).any()
    return rows, cols, weights, bool(has_na and can_say_zero)


def matrix_network(
    network: BipartiteNetwork, options: Options, *, keeps_nan: bool = True
) -> BipartiteNetwork:
    """A matrix as it stands, less any extras; or, if asked, as the adjacency of one graph.

    Unless `missing` is given, `keeps_nan` says whether the missing cells stay unobserved.
    """
    options.refuse("a matrix, which keeps all its nodes", "shape")
    network = _without_extras(network, options)
    gaps = network.missing
    if gaps is not None and not keeps_missing(gaps.nnz, keeps_nan, options):
        network = changed(network, missing=None)
    for side, names in [("rows", network.row_names), ("columns", network.col_names)]:
        if not isinstance(names, range) and len(set(names)) < len(names):
            repeated = [name for name, count in Counter(names).items() if count > 1]
            warn(f"Several {side} have one name, and stay separate nodes: {listing(repeated, 5)}.")
    if options.names == "separate":
        return network
    graph = _as_one_graph(network)
    if options.names == "shared":
        if graph is None:
            raise ValueError(
                "--names shared (names=) needs a symmetric matrix whose rows and columns have "
                "the same names."
            )
        return split(graph, two_colouring(graph), f"{network.source}; read as adjacency").network
    if graph is not None and is_bipartite(graph):
        guess(
            "The matrix is also the adjacency matrix of one bipartite graph. Its rows and columns "
            "were read as separate nodes.",
            names="shared",
        )
    return network


def _without_extras(network: BipartiteNetwork, options: Options) -> BipartiteNetwork:
    """Less the rows and columns that the user dropped, and those that the rules find no nodes."""
    names = network.row_names, network.col_names
    picked: tuple[list[int], ...] = [], []
    for side, picks in enumerate([options.drop_rows, options.drop_columns]):
        for pick in picks or ():
            is_position = isinstance(pick, int) and not side and 0 < pick <= len(names[0])
            found = find(pick, () if is_position else names[side], range(1, len(names[side]) + 1))
            if not found:
                raise no_such(("row", "column")[side], pick, names[side])
            picked[side].extend(found)
    if any(len({*gone}) == size for gone, size in zip(picked, network.shape, strict=True)):
        raise ValueError("Nothing is left of the table, so the network has no edges.")
    reading = Reading(options, dropped_rows=tuple(picked[0]), dropped_columns=tuple(picked[1]))
    reading = extras.decide(network, reading)
    say(*reading.remarks)
    if not (reading.dropped_rows or reading.dropped_columns):
        return network
    (rows, cols), matrix, gaps = extras.remainder(network, reading)
    guessed = (name for remark in reading.remarks for name in remark.override.get("keep", ()))
    left_out = list(dict.fromkeys(guessed))
    return changed(
        network,
        matrix=matrix,
        missing=gaps,
        row_names=[names[0][at] for at in rows],
        col_names=[names[1][at] for at in cols],
        source=network.source + f"; {listing(left_out, 3)} left out" * bool(left_out),
    )


def _as_one_graph(network: BipartiteNetwork) -> Graph | None:
    matrix = network.matrix
    if network.row_names != network.col_names or network.missing is not None:
        return None
    if (np.diff(matrix.indptr) != np.bincount(matrix.indices, minlength=matrix.shape[0])).any():
        return None
    if (matrix != matrix.T).nnz:
        return None
    upper = sparse.triu(matrix, format="coo")
    return Graph(network.row_names, upper.row, upper.col, upper.data)


def _refuse_ragged(table: Table) -> None:
    widths = np.minimum(table.widths, table.n_columns)
    usual = int(np.bincount(widths).argmax()) if len(table) > 2 else widths[0]
    row = int(np.argmax(widths != usual))
    raise ValueError(
        f"{table.place(row)} has {counted(widths[row], 'cell')} where the others have {usual}. "
        f"Give every row of the matrix as many, or {table.how_to_drop(row)}. If each line is a "
        f"basket of items, pass {flags(format='baskets')}."
    )
