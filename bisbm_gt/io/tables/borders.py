"""Rules for the words round a matrix's numbers: headers, names, taxonomy and remarks."""

from __future__ import annotations

from itertools import takewhile

import numpy as np

from ..messages import flags, listing
from .profile import INDEX_HEADINGS, Column, Profile
from .reading import Reading
from .table import Codes, Table
from .vocabulary import MOTHUR, heads_nodes, heads_part_of_name, is_number, is_value, number

_MAX_HEADERS = 8  # rows, above or below the numbers
_NUMBERING = ("", "no", "no.", "nr", "nr.", "id", "#")


def count_headers(table: Table) -> int:
    """How many rows stand above the numbers, if the table is a matrix. 1 stands for at most one."""
    top, n_most = table.rows(slice(40)), min(len(table) - 1, _MAX_HEADERS)
    lower = Profile(top.below(min(len(top) // 2, max(len(top) - 2, 0))), 1)
    values = [c.at for c in lower.columns[1:1000] if c.kind not in ("word", "date")]
    if len(values) < 2 or n_most < 2:
        return 1
    cells = top.cells[: n_most + 1, values]
    words, count = ~table.where(cells, is_value), 1
    while count < n_most and 2 * words[count].sum() > max(np.count_nonzero(cells[count]), 2):
        count += 1
    if count == 1 and words[0, 0] and not table.are_distinct(cells[0]):
        # A pivot table: numbers head the columns, under a caption.
        is_caption = len({*cells[0].tolist()} - {0}) == 1 and table.are_distinct(cells[1])
        count += is_caption or (n_most > 2 and cells[1].all() and not cells[2].any())
    if count < n_most:
        captions = table.text_of(top.cells[count, : values[0] + 1])
        numbers = cells[count][~words[count]]
        is_numbering = any(text.lower() in _NUMBERING for text in captions)
        if is_numbering and numbers[:-1].all() and _counts_up(table, numbers):
            count += 1
        elif not cells[count].any():  # pandas and R give the rows' captions a row of their own
            count += count > 1 or not top.cells[0, 1 : values[0]].all()
    return int(count)


def _counts_up(table: Table, codes: Codes) -> bool:
    texts = table.text_of(codes[codes > 0])
    numbers = [str(at) for at in range(len(texts) + 1)]
    return len(texts) > 1 + (len(texts) < len(codes)) and texts in (numbers[1:], numbers[:-1])


def footer(profile: Profile, reading: Reading) -> Reading:
    """Remarks below a matrix: rows of words, or a lone cell that no row of counts looks like."""
    table = profile.table
    end, first = len(table), max(len(table) - _MAX_HEADERS, 3)
    while end > first and table.n_columns > 1:
        row, above = table.cells[end - 1, 1:], table.cells[len(table) // 4 + 1 : end - 1, 1:][:99]
        if texts := table.text_of(row[row > 0]):
            is_remark = len(texts) > table.n_columns // 2 and not any(map(is_value, texts))
            is_remark = is_remark and table.share(above, is_number) > 0.5
        else:
            is_apart = (np.diff(table.lines[end - 3 :]) > 1).any() and not table.is_frame
            text = table.texts[table.cells[end - 1, 0]]
            is_remark = bool(is_apart or ": " in text or len(text.split()) > 5 or above.all())
        if not is_remark or reading.options.keeps(table.number_of(end - 1)):
            break
        end -= 1
    if end == len(table):
        return reading
    reading = reading.having(dropped_rows=tuple(range(end, len(table))))
    cells = listing(table.text_of(table.cells[end][table.cells[end] > 0]), 3)
    lines = [table.number_of(row) for row in reading.dropped_rows]
    text = f"{table.place(end)} ({cells}) and any below it were left out as remarks."
    if table.cells[end:, 1:].any() or (table.widths[end:] < table.n_columns).any():
        return reading.confirm(text, drop_rows=lines)
    return reading.guess(text, keep=lines)


def header(profile: Profile, reading: Reading) -> Reading:
    if profile.start > 1 or profile.table.is_frame:
        return reading.having(header=profile.start)
    return _first_line(profile, reading, "header")


def row_names(profile: Profile, reading: Reading) -> Reading:
    """The first run of columns of words, with any row numbers before or after it."""
    table, columns = profile.table, profile.columns
    first, second, last = columns[0], columns[min(1, len(columns) - 1)], columns[-1]
    if profile.headings[:3] == MOTHUR:
        if len(labels := list(first.texts)) > 1:
            raise ValueError(
                f"The mothur file has a table for each of the labels {listing(labels)}. Leave out "
                f"all but one, as in {flags(drop_rows=labels[1:])}."
            )
        return reading.having(row_names=3, naming_columns=(1,))
    is_counted = _counts_up(table, first.codes)
    for start in range(min(2, (len(columns) - 2) // 2) + 1):
        run = _run_of_words(columns[start:-1], reading)
        is_key = run and len(np.unique(profile.sample[:, run], axis=0)) == len(profile.sample)
        if run and (not start or is_counted or (is_key and columns[start].filled == 1)):
            after = columns[run[-1] + 1]
            may_number = len(run) > 1 or after.heading.lower() in _NUMBERING
            end = after.at + (may_number and _counts_up(table, after.codes))
            return reading.having(row_names=end, naming_columns=tuple(run))
    may_hold_ids = first.is_index and is_counted and second.is_key and len(columns) > 4
    if may_hold_ids and _are_numbered(profile, second.codes, second.holds_ids, 2)[0]:
        return reading.having(row_names=2, naming_columns=(1,))
    has_ids = not first.heading or (first.is_key and first.numbers[1:].all())
    is_named_last = last.kind == "word" and last.is_key and not (has_ids or reading.values)
    if is_named_last and table.share(profile.sample[:, :-1], is_value) == 1:
        reading = reading.having(row_names=0, naming_columns=(last.at,))
        return reading.note("The last column holds the rows' names.", row_names=False)
    return _first_line(profile, reading, "row_names")


def _run_of_words(columns: list[Column], reading: Reading) -> list[int]:
    """Where the first ones stand, if they hold words. A later rank may be NA throughout."""
    run: list[int] = []
    for column in takewhile(lambda column: column.at not in reading.values, columns):
        is_void = run and column.at > 1 and column.kind == "empty" and column.codes.any()
        if not (is_void or column.is_label):
            break
        run.append(column.at)
    return run


def _first_line(profile: Profile, reading: Reading, entry: str) -> Reading:
    """Whether the first row (for the entry `header`) or the first column holds names."""
    table, corner, is_row = profile.table, profile.table.top[0], entry == "header"
    top = table.cells[0, [c.at for c in profile.columns[1:200] if c.kind != "word"]]
    left = table.cells[max(profile.start, 1) :, 0]
    line, other = (top, left) if is_row else (left, top)
    is_text, has_others = (len(one) and table.share(one, is_value) <= 0.5 for one in (line, other))
    is_full = all(len(one) and np.mean(one > 0) > 0.9 for one in (top, left))
    is_framed = is_full and (not corner or (corner in INDEX_HEADINGS and table.are_distinct(line)))
    has_caption = not is_value(corner) and (heads_nodes(corner) or not has_others)
    has_names, is_sure = True, True
    if not (is_text or is_framed):
        has_names, is_sure = _are_numbered(profile, line, has_caption, 1)
    subject = f"The first {'row' if is_row else 'column'} ({listing(table.text_of(line[:5]))})"
    if is_row and has_others and not (is_sure or has_names or has_caption):
        raise ValueError(
            f"{subject} could hold names or counts. Pass {flags(header=True)} or "
            f"{flags(header=False)}."
        )
    is_sure |= table.is_frame and not (has_names or has_caption)  # its names would be its index
    reading = reading.having(**{entry: int(has_names)})
    text = f"{subject} was read as {'names' if has_names else 'numbers'}."
    return (reading.note if is_sure else reading.guess)(text, **{entry: not has_names})


def _are_numbered(
    profile: Profile, line: Codes, has_caption: bool, start: int
) -> tuple[bool, bool]:
    """Whether the numbers in a line are names, beside the columns from `start`; and if surely."""
    table, others = profile.table, [c for c in profile.columns[start:100] if c.numbers.size]
    numbers = np.array([number(text) for text in table.text_of(line[:10_000])])
    if len(line) < 2 or not np.isfinite(numbers).all() or (numbers.max() <= 1 and not has_caption):
        return False, True
    steps, are_whole = np.diff(numbers), not (numbers % 1).any() and numbers.min() >= 0
    if len(set(numbers)) <= 0.9 * len(numbers) or not (are_whole or has_caption):
        return False, True
    largest = max((column.numbers.max() for column in others), default=0)
    is_rising, is_distinct = (steps > 0).all(), table.are_distinct(line)
    stands_out = len(line) > 2 and largest <= 1 and (is_rising or numbers.min() > 0)
    if stands_out or (has_caption and (is_rising or numbers.max() > 10 * largest)):
        return True, True
    # Counts repeat, above all the small ones, and ids never do. They are often far larger, too.
    variety = np.median([len(column.texts) / len(profile.sample) for column in others] or [1])
    are_counts = len(others) > 3 and all(column.is_whole for column in others)
    is_apart = (len(line) >= 10 and variety < 0.7) or np.median(numbers) > 10 * largest
    are_counts &= profile.columns[start - 1].hint != "other"  # and not beside an age or a length
    if is_distinct and len(line) >= 5 and is_apart and (are_counts or has_caption):
        return True, has_caption or len(line) >= 50
    if has_caption:
        return are_whole and (numbers.min() > 0 or numbers.max() == len(line) - 1), False
    is_even = start == 1 and len(line) > 3 and is_rising and np.ptp(steps) == 0  # as years are
    return bool(is_even), len(line) < 3 or not is_distinct


def names(profile: Profile, reading: Reading) -> Reading:
    """Which of several header rows, or columns of names, name the nodes."""
    table, options = profile.table, reading.options
    n_rows, n_columns = reading.header or 0, reading.row_names or 0
    rows, columns = [*range(n_rows)], [*(reading.naming_columns or range(n_columns))]
    if n_rows > 1 and options.header is None:
        captions = [" ".join(table.text_of(row)) for row in table.cells[rows, :n_columns]]
        rows = _naming(table, table.cells[rows][:, list(reading.values)], rows, captions)
        places = " and ".join(table.place(row).lower() for row in rows)
        text = f"The first {n_rows} rows were read as a header. The names come from {places}."
        others = [table.number_of(row) for row in range(n_rows) if row != rows[-1]]
        override = {"drop_rows": others} if len(rows) > 1 else {"header": n_rows}
        reading = reading.guess(text, **({} if table.is_frame else override))
    if n_columns > 1 and options.row_names is None:
        lines = profile.cells[: len(profile.cells) - len(reading.dropped_rows), :n_columns].T
        columns = _naming(table, lines, columns, profile.headings)
        titles = ", ".join(profile.columns[at].title for at in columns)
        say = reading.note if profile.headings[:3] == MOTHUR else reading.guess
        text = f"The first {n_columns} columns describe the rows. The names come from {titles}."
        reading = say(text, row_names=1 if len(columns) == n_columns else n_columns)
    return reading.having(naming_rows=tuple(rows), naming_columns=tuple(columns))


def _naming(table: Table, lines: Codes, choice: list[int], captions: list[str]) -> list[int]:
    """The first that tells the nodes apart, or else all that vary."""
    varied = [at for at in choice if len(set(lines[at].tolist()) - {0}) > 1] or choice[:1]
    varied = [at for at in varied if not _counts_up(table, lines[at])] or varied
    for at in takewhile(lambda at: not heads_part_of_name(captions[at]), varied):
        if table.are_distinct(lines[at]) and lines[at].all():
            return [at]
    return varied


def values(profile: Profile, reading: Reading) -> Reading:
    """The columns after the names, less those of words, such as taxonomy and remarks."""
    table, start = profile.table, reading.row_names or 0
    if start >= table.n_columns or (reading.header or 0) >= len(table):
        raise ValueError("Nothing is left of the table beside its names, so it has no edges.")
    columns = [c for c in profile.columns[start:] if c.at not in reading.naming_columns]
    if reading.as_number:
        spare = {column.at for column in columns}.difference(reading.values)
    else:
        cells = profile.cells[: len(profile.cells) - len(reading.dropped_rows)]
        spare = set()
        for at in np.flatnonzero(~table.where(cells, is_value).all(axis=0)).tolist():
            if profile.columns[at].kind not in ("number", "tick") and at not in spare:
                spare |= {at, *_run_of_words(profile.columns[at:], reading)}
    gone = [c for c in columns if c.at in spare and not reading.options.keeps(c.heading)]
    if len(gone) == len(columns):  # the first word is reported by its cell
        gone = []
    # A column with no name and no cell is a margin.
    columns = [c for c in columns if c.heading or not profile.start or c.codes.any()]
    reading = reading.having(values=tuple(c.at for c in columns if c not in gone))
    text = f"Columns of {'other things' if reading.as_number else 'words'} were left out: "
    text += f"{listing([column.heading or column.position for column in gone], 8)}."
    return reading.confirm(text, drop_columns=[c.pick for c in gone[:30]]) if gone else reading
