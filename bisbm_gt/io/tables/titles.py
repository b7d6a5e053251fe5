"""Rows above a table that are no part of it: titles, remarks, and a line of sizes."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..messages import confirm, guess, listing, note
from ..options import Options
from .table import Table
from .vocabulary import is_list_header, is_number, is_value

_MAX_TITLES = 10


def count_titles(table: Table, options: Options, is_prose: bool = False) -> int:
    """How many rows at the top are a title. `is_prose`: the first is typed like a sentence."""
    count, is_evident = _find_titles(table)
    count = count or int(is_prose and _is_prose_title(table))
    count = next((at for at in range(count) if options.keeps(table.number_of(at))), count)
    if not count:
        return 0
    texts = [text for text in table.top if text]
    subject = f"and the {count - 1} below it were" if count > 1 else "was"
    text = f"{table.place(0)} ({listing(texts, 8)}) {subject} skipped as a title."
    if is_evident:
        note(text)
    elif count == 1 and len(texts) == np.count_nonzero(table.cells[-1]):
        guess(text, keep=[table.number_of(0)])
    else:
        confirm(text, drop_rows=[table.number_of(row) for row in range(count)])
    return count


def _find_titles(table: Table) -> tuple[int, bool]:
    """How many rows are a title or remarks, and whether an evident header ends them."""
    top = table.cells[: 4 * _MAX_TITLES]
    rows = [[text for text in table.text_of(row) if text] for row in top]
    starts = (top > 0).argmax(axis=1)
    candidates = range(min(_MAX_TITLES, len(top) - 1))
    for at in candidates:
        is_under_corner = starts[at] > starts[at + 1 :].min() and len(rows[at]) > 1
        is_wide_enough = len(rows[at]) >= max(map(len, rows[at + 1 : at + 3])) - 1
        if is_under_corner or (is_wide_enough and is_list_header(rows[at], rows[at + 1 :])):
            is_header = is_under_corner and at and len(rows[at - 1]) > max(len(rows[at]), 2)
            if not is_header and _are_remarks(rows[:at], rows[at + 1 :]):
                return at, True
            break
    return next((at for at in reversed(candidates) if _stands_apart(table, rows, at)), 0), False


def _is_prose_title(table: Table) -> bool:
    """Whether the first row stands above a header."""
    if len(table) < 3:
        return False
    top, body = table.cells[:2], table.cells[2:]
    title, header = ([text for text in table.text_of(row) if text] for row in top)
    if is_list_header(title) or any(map(is_value, header)) or np.isin(top[top > 0], body).any():
        return False
    is_knit = not any(map(table.are_distinct, body.T[:2]))
    return is_knit or any(" " in text for text in title)


def _are_remarks(above: list[list[str]], body: list[list[str]]) -> bool:
    names = {text for row in body for text in row if not is_number(text)}
    n_alike = sum(len(row) == len(body[0]) for row in above)
    has_counts = any(len(row) > 2 and all(map(is_number, row[1:])) for row in above)
    return n_alike < 2 and not has_counts and all(names.isdisjoint(row) for row in above)


def _stands_apart(table: Table, rows: list[list[str]], start: int) -> bool:
    """Whether the rows above `start` are words, and shaped unlike the rows from there on."""
    above, first, second = rows[:start], rows[start], rows[start + 1]
    if not above or len(first) < 2 or any(is_number(row[0]) for row in above):
        return False
    if all(len(row) == 1 for row in above):
        if not table.cells[start - 1, 0] and len(second) == 1:  # the caption of a pivot table
            return False
        return not (table.n_columns == 2 and table.cells[start - 1, 0] == 0)  # heads one column
    widths = table.widths
    is_unlike = widths[start] == widths[start + 1] and all(
        width != widths[start] or len(row) == 1 for row, width in zip(above, widths, strict=False)
    )
    follows_gap = table.lines[start] > table.lines[start - 1] + 1
    is_pivot = len(first) == 2 and len(second) > 3 and not any(map(is_number, first))
    if is_pivot and follows_gap and all(len(row) < 3 for row in above):  # below its filters
        return True
    heads_numbers = not any(map(is_number, first)) and any(map(is_number, second))
    is_numbered_edge = len(first) <= 3 and all(map(is_number, first))
    is_full = all(len(row) == len(first) for row in rows[start + 1 :])
    return is_unlike and (heads_numbers or (is_full and (follows_gap or is_numbered_edge)))


def with_corner(table: Table) -> Table:
    """R and aligned text leave out the cell above the row names. Put it back, empty."""
    if len(table) < 2 or table.n_columns < 3 or table.widths[0] != table.n_columns - 1:
        return table
    top, first, body = table.cells[0, :-1], table.cells[1:, 0], table.cells[1:200, :200]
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


def without_size_line(table: Table) -> Table:
    """Some edge lists open with the numbers of their nodes and of their edges."""
    texts = [text for text in table.top if text]
    is_numbered = all(text.isdecimal() and len(text) < 19 for text in texts)
    if len(table) < 2 or len(texts) > 3 or table.n_columns not in (2, 3) or not is_numbered:
        return table
    body, sizes = table.below(1).trimmed(), [int(text) for text in texts]
    if body.n_columns < 2 or not (len(body) in sizes or len(sizes) == 2):
        return table
    text = f"{table.place(0)} ({' '.join(texts)}) was read as the network's size, and as no edge."
    if len(sizes) != body.n_columns:
        if len(body) in sizes or _counts_sides(sizes, body):
            confirm(text, drop_rows=[table.number_of(0)])
            return body
    elif len(body) > 2 and body.share(body.cells[:1000, :2], str.isdecimal):
        # The line could be an edge, so every number must fit.
        if sizes[-1] == len(body) and _counts_sides(sizes[:-1], body):
            guess(text, header=False)
            return body
        is_apart = len(body) in sizes or (table.cells[0, :2] != table.cells[1, :2]).all()
        if len(sizes) == 2 and len(body) > 4 and is_apart and _counts_sides(sizes, body):
            text = f"{table.place(0)} was read as an edge, but could be the sizes of the sides."
            guess(text, drop_rows=[table.number_of(0)])
    return table


def _counts_sides(sizes: list[int], body: Table) -> bool:
    """Whether two sides have so many nodes, or both together: by count or by highest number."""
    sides = body.cells.T if len(sizes) > 1 else [body.cells[:, :2]]
    for size, codes in zip(sizes, sides, strict=False):
        texts = body.text_of(body.distinct(codes))
        numbers = (int(text) for text in texts if text.isdecimal() and len(text) < 19)
        if size not in (len(texts), max(numbers, default=0) + ("0" in texts)):
            return False
    return True
