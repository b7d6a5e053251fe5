"""The rule that tells an edge list from a matrix.

A matrix has a row for each node, and then many columns that are alike. An edge list has two
columns that cross: the names in each recur, and neither determines the other.
"""

from __future__ import annotations

import re
from itertools import combinations, pairwise

import numpy as np

from ..messages import flags, listing
from .profile import JUDGED, WIDE, Column, Profile
from .reading import Reading
from .vocabulary import COUNTS, MOTHUR, heads_part_of_name, is_list_header, is_series
from .words import word_columns

_YEAR = re.compile(r"(19|20)\d\d")  # as a heading


def layout(profile: Profile, reading: Reading) -> Reading:
    # A column with no heading and hardly a cell holds stray notes.
    columns = [c for c in profile.columns[:JUDGED] if c.heading or c.filled >= 0.5 or not c.at]
    columns, top, is_sure = columns[columns[0].is_index :], profile.table.top, True
    if len(profile.table) < 2 or len(columns) < 2:
        is_wide = len(top) > 3 or not top[0] or (profile.table.is_frame and len(top) == 1)
        is_matrix = len(profile.table) > 1 and is_wide
    elif top[:3] == MOTHUR or word_columns(profile):
        is_matrix = True
    elif profile.start > 1:
        is_matrix = len(top) > 2 and not (top[2] and is_list_header(top[:2]))
    elif any(column.is_label for column in columns[1:]):
        is_matrix = _has_block_of_numbers(columns)
    else:
        is_matrix, is_sure = _judge_numbers(profile, columns)
    reading = reading.having(layout="matrix" if is_matrix else "edgelist")
    say = reading.note if is_sure else reading.guess
    if not is_matrix:
        return say("The table was read as a list of edges.", format="matrix")
    pair = _possible_ends(columns) or ([] if is_sure else columns[:2])
    if not pair:
        return say("The table was read as a matrix.", format="edgelist")
    has_header = profile.table.is_frame or any(column.is_headed for column in columns[1:])
    picks = [column.pick if has_header else column.position for column in pair]
    text = f"The table was read as a matrix, but {listing(picks)} could hold nodes."
    if not is_sure and 3 < len(columns) < WIDE:
        raise ValueError(
            f"The table, which starts {listing(top, 8)}, could be a matrix or an edge list. Pass "
            f"{flags(format='matrix')}, or pick an edge list's two columns of nodes, as in "
            f"{flags(columns=picks)}, and any weights with --weight (weight=)."
        )
    return reading.guess(text, columns=picks)


def _possible_ends(columns: list[Column]) -> list[Column]:
    """Two that could be the ends of edges, where no column names the rows of a matrix."""
    numbers = [column for column in columns if not column.is_label]
    has_names = any(c.names_rows and (c.is_label or not c.at) for c in columns)
    if has_names or len(numbers) < 2 or _are_alike(numbers):
        return []
    ends = [c for c in columns[:WIDE] if c.kind == "word" or (c.is_whole and not c.is_time)]
    ends = [c for c in ends if c.zeros < 0.1 and c.hint not in (*COUNTS, "measure")]
    # Two ids may also stand before numbers of another kind or scale.
    sizes = [np.abs(column.numbers).max(initial=1) for column in numbers]
    is_unlike = max(sizes) > 100 * min(sizes) or not all(column.is_whole for column in numbers)
    for first, second in combinations(ends, 2):
        is_leading = is_unlike and [first, second] == columns[:2] and first.hint != "other"
        is_grouped = first.is_sorted and 2 * first.n_distinct < len(first.codes)
        if (is_leading or is_grouped) and first.links_to(second):
            return [first, second]
    return []


def _has_block_of_numbers(columns: list[Column]) -> bool:
    """Whether a table with words beyond its first column is a matrix."""
    ends = [c for c in columns if (c.is_label or c.holds_ids) and c.filled > 0.5][:WIDE]
    amounts = [c for c in columns if c.kind != "empty" and not (c.is_label or c.is_time)]
    amounts = [c for c in amounts if not any(end is c or end.determines(c, 20) for end in ends)]
    is_headed = any(c.is_headed or _YEAR.fullmatch(c.heading) for c in amounts)
    if len(amounts) < 2 or not (is_headed or len(amounts) >= WIDE):
        return False
    are_alike, pairs = _are_alike(amounts), _headed_pairs(columns)
    are_known = np.mean([c.hint in (*COUNTS, "measure", "other") for c in amounts]) > 0.5
    if len(amounts) >= WIDE and are_alike:
        return True
    if len(ends) < 4 and any(heads_part_of_name(column.heading) for column in ends):
        return len(amounts) > 2 and not are_known
    if any(first.crosses(second) for first, second in pairs):
        return False
    is_network = any(first.links_to(second) for first, second in combinations(ends, 2))
    if any(column.names_rows for column in ends):
        return are_alike or not (are_known or (len(amounts) == 2 and (pairs or is_network)))
    if len(amounts) < 3 or (are_known and len(ends) > 1):
        return False
    are_counts = len(amounts) > 4 and all(c.is_whole and not c.hint for c in amounts)
    return not is_network or ((are_alike or are_counts) and len(amounts) > len(ends))


def _judge_numbers(profile: Profile, columns: list[Column]) -> tuple[bool, bool]:
    """Whether a table of numbers, perhaps after names, is a matrix; and whether that is sure."""
    first, second, *rest = columns
    values = columns[first.is_label :]
    headings, pairs = [column.heading for column in columns], _headed_pairs(columns)
    is_headed = any(column.is_headed for column in values)
    # A DataFrame keeps its index to itself, and must be read as if it had been written.
    has_index = profile.columns[0].is_index or profile.table.is_frame
    if not profile.table.cells[0, first.at]:  # the empty corner
        return True, True
    if not rest and (first.is_label or is_list_header(headings)):
        return False, True
    if not (rest or is_headed or has_index):
        is_matrix = _are_ticks(columns) and len(first.codes) > 4
        return is_matrix, not is_matrix
    if _are_ticks(values) and (first.names_rows or not first.is_label) and not pairs:
        return True, is_headed or has_index or len(rest) > 1
    if not (pairs or all(c.is_label or c.is_whole or c.kind == "empty" for c in (first, second))):
        return True, True
    if len(rest) > 2 or (len(rest) == 2 and _are_alike(values)):
        # A term of a document-term matrix may be 'user', but it varies no more than the others.
        is_block = _are_alike(values) or len(values) >= WIDE
        are_counts = is_block and all(column.is_whole for column in values)
        least = 2 * np.median([column.n_distinct for column in values]) if are_counts else 0
        pairs = [(a, b) for a, b in pairs if min(a.n_distinct, b.n_distinct) >= least]
        pairs = [(a, b) for a, b in pairs if a.at < first.at + 3 and not a.is_key]
        pairs = [] if first.is_label and first.is_key else pairs
    if pairs:
        return False, len(columns) < WIDE
    if not rest:
        is_numbered = profile.columns[0].is_index and len(first.codes) > 4
        return is_numbered and not first.crosses(second), not has_index
    if first.names_rows and is_headed and (is_series(headings[1:]) or _are_ticks(columns[1:])):
        return True, True
    if len(rest) == 1:
        zeros = [np.count_nonzero(c.numbers == 0) / max(len(c.numbers), 1) for c in columns]
        if (is_list_header(headings) or rest[0].hint in COUNTS) and min(zeros[:2]) < 0.4:
            return False, True
        # A list seldom has weights of 0, and its ids vary more than its weights.
        n_ids = max(first.n_distinct, second.n_distinct)
        is_level = not first.is_label and n_ids < 2 * rest[0].n_distinct
        if min(zeros) > 0.1 or (zeros[2] > 0.1 and is_level) or (first.names_rows and is_headed):
            return True, profile.columns[0].is_index
        is_weighted = rest[0].hint == "measure" or rest[0].filled < 1
        return False, is_weighted or (first.is_label and not first.names_rows)
    if len(rest) == 2 and rest[1].is_time and (not is_headed or is_list_header(headings)):
        return False, True
    is_unclear = first.is_label or (not is_headed and first.is_sorted and len(first.codes) >= 10)
    is_unclear &= not (first.names_rows or _are_alike(values)) and first.crosses(second)
    return True, not is_unclear


def _are_alike(columns: list[Column]) -> bool:
    """Whether the columns are like those of a matrix: sparse, headed as a series, or very many."""
    is_sparse = np.mean([column.zeros for column in columns]) > 0.2
    return bool(is_sparse) or is_series([c.heading for c in columns]) or len(columns) >= 4 * WIDE


def _are_ticks(columns: list[Column]) -> bool:
    return all(np.isin(column.numbers, (0, 1)).all() for column in columns)


def _headed_pairs(columns: list[Column]) -> list[tuple[Column, Column]]:
    """Neighbours like 'user' and 'item' that hold names or ids."""
    return [
        (first, second)
        for first, second in pairwise(columns[: WIDE + 1])
        if all(column.holds_ids or column.is_label for column in (first, second))
        and is_list_header([first.heading, second.heading])
        and not is_series([column.heading for column in columns if column.at >= second.at])
    ]
