"""A table with one row per edge, or per pair and count, as a network."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import numpy as np

from ..network import BipartiteNetwork
from .layout import is_list_header
from .messages import listing, shown, warn
from .options import Options
from .pairs import pairs_network
from .table import Table
from .vocabulary import heads_counts, heads_nodes, heads_other_numbers, is_number

_PICK = (
    "Pick the two columns of nodes with --columns A,B (columns=), by name or by position from 1, "
    "and any column of counts with --weight (weight=)"
)


def read_edge_list(table: Table, options: Options) -> BipartiteNetwork:
    options.refuse("an edge list", "row_names")
    if table.n_columns < 2:
        raise ValueError(
            f"{table.place(0)} has one cell, {shown(table.texts[table.cells[0, 0]])}, but an edge "
            "needs two. If something else separates them, name it with --delimiter (delimiter=)."
        )
    has_header = _has_header(table, options) if options.header is None else options.header
    table = _without_stray_cells(table, has_header)
    columns = _Columns(table, has_header)
    body = table.below(has_header)
    if not len(body):
        raise ValueError(
            "There is a header but no edges. If that row is an edge, pass --no-header (header=False)."
        )
    first, second, weight = columns.choose(options)
    ends = body.cells[:, first], body.cells[:, second]
    for column, codes in zip((first, second), ends, strict=True):
        if not codes.all():
            raise ValueError(
                f"{body.place(int(codes.argmin()))} has no name in {columns.title(column)}. "
                "Fill it in, or remove the row."
            )
    if has_header:
        repeats = (ends[0] == table.cells[0, first]) & (ends[1] == table.cells[0, second])
        if repeats.any() and options.header is None:
            raise ValueError(
                f"{body.place(int(repeats.argmax()))} repeats the header. Remove it; or, if both "
                "rows are edges, pass --no-header (header=False)."
            )
    counts = None
    if weight is not None:
        counts = body.counts(body.cells[:, weight], options.binary, body.place)
    table.notes[:0] = [
        f"edge list with {'a' if has_header else 'no'} header",
        f"rows from {columns.title(first)}, columns from {columns.title(second)}, "
        + ("one edge per row" if weight is None else f"counts from {columns.title(weight)}"),
    ]
    return pairs_network(body, ends, counts, options)


def _without_stray_cells(table: Table, has_header: bool) -> Table:
    """Refuse a row that goes on past the others: a name in it may hold the delimiter."""
    n_filled = np.array([np.count_nonzero(column[has_header:]) for column in table.cells.T])
    is_column = 2 * n_filled > len(table) - has_header
    is_column[:2] = True
    if has_header:
        is_column |= table.cells[0] > 0
    elif table.widths.min() >= table.n_columns > 3:
        is_column[:] = True
    width = int(np.flatnonzero(is_column)[-1]) + 1
    if width < table.n_columns:
        row = int(table.cells[:, width:].any(axis=1).argmax())
        raise ValueError(
            f"{table.place(row)} has more than the table's {width} cells: "
            f"{listing(table.text_of(table.cells[row, : table.widths[row]]), 8)}. "
            "Remove the extra ones, or put quotes round a name that holds the delimiter."
        )
    return replace(table, cells=table.cells[:, :width])


def _has_header(table: Table, options: Options) -> bool:
    top, body = table.text_of(table.cells[0]), table.sample()
    picks = [*(options.columns or ()), options.weight]
    if any(isinstance(pick, str) and not pick.isdecimal() for pick in picks):
        return True
    if len(table) == 1:
        return is_list_header(top)
    numeric = [at for at in range(len(top)) if table.share(body[:, at], is_number) > 0.9]
    recurs = [at for at in range(len(top)) if top[at] and table.cells[0, at] in table.cells[1:, at]]
    has_numbers = any(map(is_number, top))
    if is_list_header(top) and (len(recurs) < 2 or numeric or len(table) > 4):
        return True
    if [at for at in recurs if not is_number(top[at])] or (has_numbers and not _is_range(top)):
        return False
    if numeric and not has_numbers:
        return True
    if has_numbers and len(numeric) == len(top):
        return top[0] == ""  # pandas numbers unnamed columns, and leaves its index without a name
    alike = [
        _pattern(text) in map(_pattern, table.text_of(body[:, at])) for at, text in enumerate(top)
    ]
    if all(alike) and all(re.search(r"\d|^.$", text) for text in top):
        return False
    # Neither name recurs, so as an edge this row would be cut off from the rest of the network.
    is_connected = len(table) > 4 and not any(map(table.are_distinct, table.cells[1:, :2].T))
    guess = not all(alike) or is_connected or all(map(heads_nodes, top[:2]))
    reading, flag = ("a header", "--no-header") if guess else ("an edge", "--header")
    warn(
        f"{table.place(0)} ({listing(top, 8)}) could be a header or an edge, and was read as "
        f"{reading}. If that is wrong, pass {flag} (header={not guess})."
    )
    return guess


def _is_range(top: list[str]) -> bool:
    numbers = [text for text in top if text]
    return numbers == [str(at) for at in range(len(numbers))]


def _pattern(text: str) -> str:
    """'Plant_12' as 'Aa_0'."""
    for run, sign in [(r"[^\W\d_A-Z]+", "a"), (r"[A-Z]+", "A"), (r"\d+", "0")]:
        text = re.sub(run, sign, text)
    return text


class _Columns:
    """Tells which columns hold the two ends and the counts."""

    def __init__(self, table: Table, has_header: bool) -> None:
        self.table, self.has_header = table, has_header
        top = table.text_of(table.cells[0])
        self.headings = top if has_header else [""] * len(top)
        self.numeric = [
            at
            for at, column in enumerate(table.sample().T)
            if table.share(column[column > 0], is_number) > 0.5
        ]
        self.filled = [at for at in range(len(top)) if table.cells[has_header:, at].any()]
        if has_header and not top[0] and 0 in self.numeric and len(self.filled) > 2:
            self.filled.remove(0)  # the row numbers that pandas and R write

    def title(self, column: int) -> str:
        return shown(self.headings[column]) if self.headings[column] else f"column {column + 1}"

    def choose(self, options: Options) -> tuple[int, int, int | None]:
        is_given = options.weight is not None and options.weight is not False
        weight = self._find(options.weight) if is_given else None
        if options.columns is not None:
            first, second = map(self._find, options.columns)
            if len({first, second, weight}) < 3:
                raise ValueError("--columns and --weight (columns=, weight=) must all differ.")
        else:
            first, second = self._find_ends(weight)
        if options.weight is None:
            rest = [at for at in self.filled if at not in (first, second) and at in self.numeric]
            weight = self._find_weight(rest, options)
        return first, second, weight

    def _find_ends(self, weight: int | None) -> tuple[int, int]:
        ends = [at for at in self.filled if at != weight]
        if len(ends) == 3 and weight is None:
            headed = [at for at in ends if at in self.numeric and heads_counts(self.headings[at])]
            if len(headed) == 1:
                ends.remove(headed[0])
            elif ends[2] in self.numeric:
                ends.pop()
        if len(ends) < 2 and self.table.n_columns == 2 and weight is None:
            return 0, 1  # the missing names are reported by line
        if len(ends) != 2:
            raise ValueError(
                f"It is not clear which columns hold the nodes. {self._describe()} {_PICK}. "
                "For a matrix, pass --format matrix (format=)."
            )
        return ends[0], ends[1]

    def _find_weight(self, candidates: list[int], options: Options) -> int | None:
        headed = [at for at in candidates if heads_counts(self.headings[at])]
        if len(headed) == 1:
            return headed[0]
        if not candidates:
            return None
        titles = ", ".join(map(self.title, headed or candidates))
        choice = (
            "Name the column of counts with --weight (weight=), or pass --no-weight "
            "(weight=False) for one edge per row."
        )
        if options.columns is not None:
            warn(f"Each row was read as one edge, and the numbers in {titles} ignored. {choice}")
            return None
        if heads_other_numbers(self.headings[candidates[0]]) and not options.binary:
            raise ValueError(f"The numbers in {titles} do not look like counts of edges. {choice}")
        return candidates[0]

    def _find(self, pick: Any) -> int:
        text = str(pick).strip()
        for fold in (str, lambda heading: heading.lstrip("#% ").casefold()):
            found = [at for at, heading in enumerate(self.headings) if fold(heading) == fold(text)]
            if len(found) == 1 and text:
                return found[0]
            if found and text:
                raise ValueError(f"Several columns are named {shown(text)}. {_PICK}.")
        if text.isdecimal() and 1 <= int(text) <= len(self.headings):
            return int(text) - 1
        raise ValueError(f"There is no column {shown(pick)}. {self._describe()} {_PICK}.")

    def _describe(self) -> str:
        top = listing(self.table.text_of(self.table.cells[0]))
        return f"The columns are {top}." if self.has_header else f"The first row is {top}."
