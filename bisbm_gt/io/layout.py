"""How a table is laid out: where it starts, and whether it is an edge list or a matrix."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .messages import listing, warn
from .table import Codes, Table
from .vocabulary import heads_counts, heads_nodes, is_number, is_value, number

_MAX_TITLES = 10


def count_titles(table: Table) -> int:
    """How many rows at the top are a title or remarks, and no part of the table."""
    top = table.cells[: 4 * _MAX_TITLES]
    rows = [[text for text in table.text_of(row) if text] for row in top]
    starts = (top > 0).argmax(axis=1)
    ends = top.shape[1] - (top[:, ::-1] > 0).argmax(axis=1)
    widths = table.widths[: len(top)]

    def is_lone(at: int) -> bool:
        heads_last_column = starts[at + 1 :].min() < starts[at] == ends[at + 1 :].max() - 1
        return len(rows[at]) == 1 and not is_number(rows[at][0]) and not heads_last_column

    def is_header(at: int) -> bool:
        under_corner = starts[at] > starts[at + 1 :].max() and len(rows[at]) > 1
        return under_corner or is_list_header(rows[at])

    last = min(_MAX_TITLES, len(top) - 1)
    for at in range(last):
        if is_header(at):
            above = {text for row in rows[:at] for text in row}
            if above.isdisjoint(
                text for row in rows[at + 1 :] for text in row if not is_number(text)
            ):
                return at if at < 2 or not _are_alike(rows[:at], rows[at + 1]) else 0
            break
    n_titles = next((at for at in range(last) if not is_lone(at)), last)
    for at in range(n_titles + 1, last):
        # Remarks of several words or cells stand out from the rows below by their width.
        is_apart = widths[at] == widths[at + 1] and (
            (widths[:at] != widths[at]).all() or all(len(row) < len(rows[at]) for row in rows[:at])
        )
        is_prose = not any(is_number(row[0]) for row in rows[:at])
        starts_table = (
            table.lines[at] > table.lines[at - 1] + 1
            or (not any(map(is_number, rows[at])) and any(map(is_number, rows[at + 1])))
            or (all(map(is_number, rows[at])) and len(rows[at]) <= 3)
        )
        if is_apart and is_prose and starts_table and len(rows[at]) > 1:
            n_titles = at
            break
    if n_titles and len(rows[n_titles]) == 1:
        return 0  # one cell in every row: the delimiter is wrong, which is reported later
    if n_titles:
        warn(f"{table.place(0)} ({listing(rows[0], 8)}) was skipped as a title.")
    return n_titles


def _are_alike(above: list[list[str]], below: list[str]) -> bool:
    return all(len(row) == len(below) for row in above)


def is_list_header(texts: list[str]) -> bool:
    """Whether the cells read like 'source, target', and not like 'user 1, item 7'."""
    headings = [text for text in texts if heads_nodes(text) or heads_counts(text)]
    is_plain = not any(character.isdigit() for text in headings for character in text)
    is_short = all(len(text.split()) <= 2 for text in headings)
    return len(headings) >= 2 and is_plain and is_short and not any(map(is_number, texts))


def without_size_line(table: Table) -> Table:
    """Some edge lists open with the numbers of rows, of columns and of edges."""
    texts = table.text_of(table.cells[0])
    if len(texts) != 3 or len(table) < 2 or not all(text.isdecimal() for text in texts):
        return table
    body = table.below(1)
    sizes = [float(text) for text in texts]
    if len(body) not in sizes:
        return table
    if not body.cells[:, 2].any():
        body = replace(body, cells=body.cells[:, :2])
    elif sizes[2] != len(body) or sizes[:2] != [
        len(table.distinct(body.cells[:, side])) for side in (0, 1)
    ]:
        return table
    else:
        warn(f"{table.place(0)} matches the numbers of nodes and edges, so it was read as no edge.")
    table.notes.append(f"{table.place(0).lower()} read as the numbers of nodes and edges")
    return body


def with_corner(table: Table) -> Table:
    """R and aligned text leave out the cell above the row names. Put it back, empty."""
    if len(table) < 2 or table.n_columns < 3 or table.widths[0] != table.n_columns - 1:
        return table
    top, first, body = table.cells[0, :-1], table.cells[1:, 0], table.sample()
    if not table.are_distinct(first) or (table.widths[1:] < table.n_columns).any():
        return table
    is_text = table.share(top, is_number) == 0
    if table.share(body[:, 0], is_number) == 1:
        fits = is_text
    else:
        fits = table.share(body[:, 1:], is_value) == 1 and (is_text or table.n_columns > 3)
    if not fits:
        return table
    cells, widths = table.cells.copy(), table.widths.copy()
    cells[0], widths[0] = np.roll(cells[0], 1), table.n_columns
    return replace(table, cells=cells, widths=widths)


def is_matrix(table: Table) -> bool:
    """Tell a matrix from an edge list, or raise where the table could be either."""
    top, body = table.text_of(table.cells[0]), table.sample()
    width = table.n_columns
    if width < 2 or len(table) < 2 or (top[0] and not body[:, 2:].any() and not any(top[2:])):
        return False
    holds_values = [table.share(column, is_value) > 0.5 for column in body.T[1:50]]
    if not all(holds_values) and (width < 8 or np.mean(holds_values) < 0.8):
        return False
    if top[0] and not top[-1] and np.mean(body[:, -1] > 0) < 0.5 and width <= 4:
        return False  # a list with a cell too many in some line
    is_binary = holds_only_ticks(table, body[:, 1:])
    has_ids = table.share(body[:, 0], is_number) > 0.5
    has_list_header = is_list_header(top) or (width == 3 and heads_counts(top[2]))
    if not top[0]:
        if not (has_ids and (has_list_header or (width in (3, 4) and not is_binary))):
            return True
        if has_list_header:
            return False
    elif has_list_header:
        if width < 8:
            return False
    elif width == 3:
        has_header = not is_value(top[2])
        are_distinct = table.are_distinct(table.cells[int(has_header) :, 0])
        if has_ids and not has_header:
            if table.share(table.cells[: len(body), 2], lambda text: number(text) == 0) == 0:
                return False
        elif not are_distinct:
            if not (is_binary and has_ids):
                return False
        elif is_binary and has_header:
            return True
    elif has_ids:
        is_sparse = table.share(body, lambda text: not text or number(text) == 0) > 0.3
        if is_binary or (is_sparse and width >= 8):
            return True
    elif table.are_distinct(table.cells[1:, 0]) or width >= 8:
        return True
    raise ambiguous_layout(top)


def ambiguous_layout(top: list[str]) -> ValueError:
    return ValueError(
        f"The table, which starts {listing(top, 8)}, could be a matrix or an edge list. Pass "
        "--format matrix or --format edgelist (format=), or pick an edge list's two columns "
        "of nodes with --columns (columns=) and its counts with --weight (weight=)."
    )


def holds_only_ticks(table: Table, codes: Codes) -> bool:
    """Whether no cell is a number other than 0 and 1."""
    return table.share(codes, lambda text: is_number(text) and number(text) not in (0, 1)) == 0
