"""Rules for the rows of an edge list that are not one edge each."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...writing.text import counted
from ..messages import flags, listing, shown
from .profile import Profile
from .reading import Reading
from .table import LIST_MARK, Table
from .vocabulary import is_number, is_total, number, parts_of

_MISSING_NAMES = ("NA", "<NA>", "N/A", "#N/A", "NULL", "NaN")
_SAMPLE = 2000


def stray_cells(profile: Profile, reading: Reading) -> Reading:
    """A row that goes on past the others may have a name that holds the delimiter."""
    table, width = profile.table, profile.table.n_columns
    for column in profile.columns[:1:-1]:
        if column.heading or np.mean(column.codes > 0) > 0.5:
            break
        width -= 1
    if not table.cells[:, width:].any():
        return reading
    reading = reading.having(dropped_columns=tuple(range(width, table.n_columns)))
    row = int(table.cells[:, width:].any(axis=1).argmax())
    cells = listing(table.text_of(table.cells[row, : table.widths[row]]), 8)
    text = f"{table.place(row)} has more than the table's {width} cells: {cells}."
    extra, is_padded = profile.positions[width:], table.widths.min() >= table.widths[row]
    if is_padded or reading.options.columns is not None:
        say = reading.note if is_padded and reading.options.columns else reading.confirm
        return say(f"{text} The rest was left out.", drop_columns=extra)
    raise ValueError(
        f"{text} Put quotes round a name that holds the delimiter, or leave the extra cells out "
        f"with {flags(drop_columns=extra)}. If each line is a basket of items, pass "
        f"{flags(format='baskets')}."
    )


def totals(profile: Profile, reading: Reading) -> Reading:
    """Rows such as 'Total,,41' and 'rose,Total,7', if they hold the sums."""
    body, ends = profile.table.below(profile.start), list(reading.ends)
    if reading.weight is None:
        name, count = body.text_of(body.cells[-1, ends])
        is_sum = is_total(count) or not count or number(count) == len(body) - 1
        rows = [len(body) - 1] if is_total(name) and is_sum and len(body) > 2 else []
    else:
        rows = _rows_of_sums(body, ends, reading.weight)
    labels = {row: [body.number_of(row), *body.text_of(body.cells[row])] for row in rows}
    rows = [row for row in rows if not any(map(reading.options.keeps, labels[row]))]
    if not rows:
        return reading
    reading = reading.having(dropped_rows=tuple(profile.start + row for row in rows))
    names, cells = body.text_of(body.cells[rows][:, ends]), body.text_of(body.cells[rows[0]])
    text = f"Totals were left out: {_rows_from(body, rows)} ({listing(cells, 4)})."
    if all(names):
        return reading.guess(text, keep=sorted({*filter(is_total, names)}))
    return reading.confirm(text, drop_rows=[body.number_of(row) for row in rows])


def _rows_of_sums(body: Table, ends: list[int], weight: int) -> list[int]:
    first, second = (body.cells[:, end] for end in ends)
    codes = [code for code, text in enumerate(body.texts) if is_total(text)]
    has_total = [np.isin(column, codes) for column in (first, second)]
    is_marked = has_total[0] | has_total[1]
    is_marked[-1] |= not (first[-1] or second[-1])
    if not is_marked.any():
        return []
    values = np.array([number(text) for text in body.texts])[body.cells[:, weight]]
    values[~(np.abs(values) < 1e300)] = 0  # no numbers, or too large to add up
    plain = np.where(is_marked, 0, values)
    expected = np.full(len(body), plain.sum())
    for column, is_open in zip((first, second), has_total[::-1], strict=True):
        sums = np.bincount(column, plain, len(body.texts))
        expected = np.where(is_open & (sums[column] != 0), sums[column], expected)
    is_sum = is_marked & np.isclose(values, expected, rtol=1e-6) & (expected != 0)
    # A word such as 'total' in a corpus equals some sum now and then.
    is_term = body.where(np.where(has_total[0], first, second)[is_sum], str.islower)
    is_chance = is_term.all() and is_sum.sum() < 3 and not (values[is_sum] == plain.sum()).any()
    are_most = 2 * is_sum.sum() > is_marked.sum()
    return np.flatnonzero(is_sum).tolist() if are_most and not is_chance else []


def _rows_from(body: Table, rows: Any) -> str:
    return f"{counted(len(rows), 'row')}, from {body.place(rows[0]).lower()}"


def absent_names(profile: Profile, reading: Reading) -> Reading:
    """Empty cells and NA in the columns of nodes."""
    body, options = profile.table.below(profile.start), reading.options
    first, second = (profile.columns[at] for at in reading.ends)
    for name in ("", *filter(body.texts.__contains__, _MISSING_NAMES)):
        code = body.texts.index(name)
        rows = np.flatnonzero((first.codes == code) | (second.codes == code))
        rows = rows[~np.isin(rows + profile.start, reading.dropped_rows)]
        if not len(rows) or (name and options.keeps(name)):
            continue
        where = _rows_from(body, rows)
        absent = reading.having(absent_names=(*reading.absent_names, name))
        if options.missing is not None:
            reading = absent
        elif name == "NA" and body.quotes_names:
            text = f"NA without quotes was read as no name, and no edge: {where}."
            reading = absent.guess(text, keep=[name])
        elif name:
            text = f"{shown(name)} was read as the name of a node: {where}."
            reading = reading.guess(text, missing="zero")
        elif len(rows) <= len(body) / 4 and body.widths[rows].min() > max(reading.ends):
            text = f"Rows that lack a name give no edge: {where}."
            reading = reading.confirm(text, missing="zero")
        else:  # a line was cut short, or an empty cell means 'as above'
            raise ValueError(
                f"{body.place(rows[0])} has no name in "
                f"{(second if first.codes[rows[0]] else first).title}. Fill it in, or "
                f"{body.how_to_drop(rows[0])}. If every such row has no edge, pass "
                f"{flags(missing='zero')}."
            )
    return reading


def stray_rows(profile: Profile, reading: Reading) -> Reading:
    """The header again, and a few words among numbered nodes."""
    body, top = profile.table.below(profile.start), profile.table.cells[0]
    first, second = columns = [profile.columns[at] for at in reading.ends]
    repeats = (first.codes == top[first.at]) & (second.codes == top[second.at])
    if reading.header and reading.options.header is None and repeats.any():
        row = int(repeats.argmax())
        text = f"{body.place(row)} repeats the header. Remove it, or {body.how_to_drop(row)}."
        other = f" If both rows are edges, pass {flags(header=False)}."
        raise ValueError(text + other if body.n_columns == 2 else text)
    for column in (column for column in columns if column.kind == "number"):
        is_word = body.where(column.codes, _is_word)
        is_word[[row - profile.start for row in reading.dropped_rows]] = False
        if 0 < is_word.mean() <= 0.25:
            row = int(is_word.argmax())
            text = f"{body.place(row)} has {shown(body.texts[column.codes[row]])} in a column of "
            text += "numbers. It was read as a node."
            reading = reading.guess(text, drop_rows=[body.number_of(row)])
    return reading


def _is_word(text: str) -> bool:
    return not (text.isdecimal() or not text or text in _MISSING_NAMES or is_number(text))


def several_names(profile: Profile, reading: Reading) -> Reading:
    """Cells that hold a list of names, as an object or with a mark between them."""
    table, split = profile.table, reading.options.split
    for end, other in (reading.ends, reading.ends[::-1]):
        column, mark = profile.columns[end], split
        if table.is_frame and table.where(column.codes, lambda text: LIST_MARK in text).any():
            mark = LIST_MARK
            reading = reading.note(f"Each item of the lists in {column.title} is a node.")
        elif split is None and (found := _find_mark(table.text_of(column.codes[:_SAMPLE]))):
            mark, example, is_common = found
            subject = f"Cells such as {shown(example)} were read as"
            if not (is_common and table.are_distinct(profile.cells[:_SAMPLE, other])):
                reading = reading.guess(f"{subject} one name each.", split=mark)
                continue
            reading = reading.guess(f"{subject} several names.", split=False)
        if mark:
            reading = reading.having(marks=(*reading.marks, (end, mark)))
    return reading


def _find_mark(cells: list[str]) -> tuple[str, str, bool] | None:
    """A mark whose parts recur, as whole cells do; a cell with it; and whether lists are common."""
    texts = dict.fromkeys(cells)
    for mark in ";|,":
        lists = {text: parts_of(text, mark) for text in texts if mark in text}
        parts = [part for some in lists.values() for part in some]
        # A lineage such as 'Animalia;Insecta' has each part at one depth, and a list does not.
        depths = {(part, at) for some in lists.values() for at, part in enumerate(some)}
        is_list = len(depths) > len({*parts}) or any(some[-1] in texts for some in lists.values())
        recur = texts.keys() & parts or (mark != "," and len({*parts}) < len(parts))
        if recur and (is_list or (mark != "," and len(lists) > 2)):
            return mark, next(iter(lists)), is_list and 10 * len(lists) >= len(texts)
    return None
