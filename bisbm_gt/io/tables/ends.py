"""Rules for the columns of an edge list: its header, its two ends, and its weights."""

from __future__ import annotations

import re
from itertools import combinations

import numpy as np

from ..messages import flags, listing
from .profile import JUDGED, WIDE, Column, Profile
from .reading import Reading
from .vocabulary import COUNTS, heads_ids, is_list_header, is_number


def header(profile: Profile, reading: Reading) -> Reading:
    """A header has words above numbers, or is unlike the names below it, which never repeat it."""
    table = profile.table
    has_header, is_sure = (True, True) if table.is_frame else _has_header(profile)
    reading = reading.having(header=int(has_header))
    text = f"{table.place(0)} ({listing(table.top, 8)}) was read as "
    text += "a header." if has_header else "an edge."
    if not (is_sure or has_header):
        text += f" If it is a title, {table.how_to_drop(0)}."
    return (reading.note if is_sure else reading.guess)(text, header=not has_header)


def _has_header(profile: Profile) -> tuple[bool, bool]:
    """The answer, and whether it is sure."""
    table, columns, top = profile.table, profile.columns[:JUDGED], profile.table.top
    if len(table) == 1:
        return is_list_header(top), True
    worded = [column for column in columns if column.heading and not is_number(column.heading)]
    n_recurring = sum(table.cells[0, column.at] in profile.cells for column in worded)
    heads_numbers = any(c.kind == "number" and c.is_headed for c in worded)
    below = [table.text_of(row) for row in profile.cells[:3]]
    if is_list_header([column.heading for column in worded], below) and (
        n_recurring < 2 or heads_numbers or (profile.cells == table.cells[0]).all(axis=1).any()
    ):
        return True, True
    if top[2:] == ["0"] and len(worded) == 2 and not n_recurring:
        return True, False  # pandas heads a Series so; as an edge it would link nothing
    if any(map(is_number, top)):
        numbers = [text for text in top if text]
        if numbers == [str(at) for at in range(len(numbers))]:  # as pandas heads unnamed columns
            return not top[0] or any(column.kind != "number" for column in columns[:2]), True
        is_out_of_place = any(is_number(c.heading) and not c.numbers.size for c in columns)
        return False, not is_out_of_place or n_recurring > 0 or len(table) < 4
    if heads_numbers != (n_recurring > 0) or n_recurring > 1:
        return not n_recurring, True
    is_alike = all(_pattern(column.heading) in map(_pattern, column.texts) for column in worded)
    if is_alike and all(re.search(r"\d|^.$", text) for text in top):
        return False, True
    # As an edge, a row whose names do not recur is cut off from the rest of the network.
    return not is_alike or (len(table) > 4 and not any(c.is_key for c in columns[:2])), False


def _pattern(text: str) -> str:
    """'Plant_12' as 'Aa_0'."""
    for run, sign in [(r"[^\W\d_A-Z]+", "a"), (r"[A-Z]+", "A"), (r"\d+", "0")]:
        text = re.sub(run, sign, text)
    return text


def _free_columns(profile: Profile, reading: Reading) -> list[Column]:
    """Those that have cells and no role yet, less any row numbers."""
    taken = {*reading.groups, *reading.ends, reading.weight, *reading.dropped_columns}
    if profile.table.n_columns > 2 and profile.columns[0].is_index:
        taken.add(0)
    return [c for c in profile.columns if c.at not in taken and (c.heading or c.codes.any())]


def ends(profile: Profile, reading: Reading) -> Reading:
    """Two columns of names or ids, of which neither is a property of a third."""
    options = reading.options
    if options.weight is not None and options.weight is not False:
        reading = reading.having(weight=profile.find(options.weight).at)
    columns = _free_columns(profile, reading)
    named = {column.heading.lower().lstrip("#% "): column for column in columns}
    stated = [pair for pair in (("source", "target"), ("from", "to")) if named.keys() >= {*pair}]
    if options.columns is not None:
        pair = [profile.find(pick) for pick in options.columns]
    elif stated and len(columns) > 2:
        pair = [named[heading] for heading in stated[-1]]
    else:
        pair = _likely_ends(profile, columns) if len(columns) > 2 else columns
    first, second = pair if len(pair) == 2 else profile.columns[:2]
    if len({first.at, second.at, reading.weight, *reading.groups}) < 3 + len(reading.groups):
        raise ValueError("The columns of nodes, weights, layers and types must all differ.")
    reading = reading.having(ends=(first.at, second.at))
    text = f"Rows come from {first.title}, columns from {second.title}."
    is_matching = len(first.codes) > 5 and first.determines(second) and second.determines(first)
    if is_matching and not stated:
        return reading.guess(f"{text} Each has one partner, as an id has its name.", columns=...)
    if options.columns is not None or stated:
        return reading.note(text, columns=...)
    if any(column.kind == "number" and column.hint in COUNTS for column in pair):
        return reading.guess(f"{text} The numbers there were read as nodes.", columns=...)
    has_words = any(column.kind == "word" and column not in pair for column in columns)
    if has_words or (len(columns) > 3 and second.at > first.at + 1):
        return reading.confirm(f"{text} {profile.describe()}", columns=[first.pick, second.pick])
    return reading.note(text, columns=...)


def _likely_ends(profile: Profile, columns: list[Column]) -> list[Column]:
    usable = [c for c in columns[:JUDGED] if c.filled > 0.5 or c.codes.all()]
    usable = [c for c in usable if c.hint not in COUNTS or (c.is_label and len(columns) > 3)]
    if len(usable) < 2 and len(columns) == 3:
        return columns[:2]
    leading = [column for column in usable if column.kind != "date"][:2]
    labels = [column for column in usable if column.kind not in ("number", "date")]
    # Numbers are ids if they are headed so, or if they stand first and determine some label.
    ids = [c for c in leading if c.is_whole and not c.hint and not c.is_time]
    ids = [c for c in ids if any(c.determines(label, 20) for label in labels)]
    found = [c for c in usable if c in labels or c in ids or c.holds_ids]
    spare = [c for c in usable if c not in found and (c.is_whole or c.kind == "date")]
    if len(usable) > 2:
        found = _without_properties(found, leading)
    if len(found) < 2:  # numbers or dates must be the other side
        if len(columns) > 3:
            spare = [c for c in spare if not c.is_time and c.kind == "number"] or spare
            spare = [column for column in spare if not column.hint] or spare
        found = [column for column in usable if column in found or column in spare]
    elif sum(_rank(column) < 3 for column in found) < 2:  # as with roll call, country and vote
        found[:0] = [
            c for c in spare if c in leading and not c.names_rows and (c.is_sorted or not c.hint)
        ]
        found.sort(key=lambda column: column.at)
    best, rest = sorted(found, key=_rank), found[2:]
    is_clear = len(best) == 2 or (len(best) > 2 and _rank(best[1]) < _rank(best[2]))
    is_led = len(rest) > 0 and found[:2] in (leading, usable[:2])
    is_led &= all(c.hint == "node" for c in found[:2]) or all(
        c.kind != "word" and _rank(c) > 0 for c in rest
    )
    if not (is_clear or is_led):
        raise _unclear(profile, best + columns)
    first, second = pair = found[:2] if is_led else [c for c in found if c in best[:2]]
    # If others were passed over, and no heading or position speaks for these, their cells must.
    is_evident = all(c.hint in ("node", "setting") for c in pair) or pair == columns[:2]
    is_shown = is_evident or first.links_to(second) or first.is_key != second.is_key
    # Counts between the two may be of the first alone, or the second may be a remark on them.
    is_parted = any(c.hint == "count" and first.at < c.at < second.at for c in columns)
    if (len(columns) > 3 or len(labels) > 2) and (is_parted or not is_shown):
        raise _unclear(profile, best + columns)
    return pair


def _rank(column: Column) -> int:
    """Beside 'plant' and 'insect', 'site' only says where they met. A few values are a factor."""
    is_factor = column.n_distinct < min(5, len(column.codes) / 10)
    return {"node": 0, "setting": 1}.get(column.hint, 3 if is_factor and column.is_label else 2)


def _without_properties(found: list[Column], leading: list[Column]) -> list[Column]:
    """Less numbers of records, flags, second names, and what describes the nodes of another."""

    def are_twins(first: Column, second: Column) -> bool:  # such as an id and its name
        return first is second or (first.determines(second, 2) and second.determines(first, 2))

    records = [c for c in found if c.is_key and (c.hint != "node" or c.at > 1)]
    for spare in (records, [c for c in found if c.n_distinct == 1 or c.kind == "tick"]):
        kept = [column for column in found if column not in spare]
        found = kept if len(kept) >= 2 else found
    is_led = {*leading} <= {*found} and not are_twins(*leading)
    for column in found[::-1]:
        twins = [other for other in found if are_twins(column, other)]
        if not (is_led and twins[0] in leading):  # a name reads better than its id
            twins.sort(key=lambda twin: (twin.kind != "word", heads_ids(twin.heading)))
        is_property = any(other.determines(column, 4) for other in found if other not in twins)
        if column is not twins[0] or (is_property and len(found) > 2):
            found = [other for other in found if other is not column]
    return found


def _unclear(profile: Profile, columns: list[Column]) -> ValueError:
    """The example is the likeliest pair that makes a network, and never an id with its name."""
    names = [c for c in dict.fromkeys(columns[:JUDGED]) if c.is_label or c.is_whole]
    names = [c for c in names if c.n_distinct > 1 and c.filled > 0.75 and c.hint not in COUNTS]
    pairs = [*combinations(names[:WIDE], 2)]
    examples = [pair for pair in pairs if pair[0].crosses(pair[1])]
    examples += [
        pair for pair in pairs if pair[0].determines(pair[1]) != pair[1].determines(pair[0])
    ]
    picks = [c.pick for c in profile.columns if c in examples[0]] if examples else ...
    if profile.table.widths.min() < profile.table.widths.max():
        other = f"If each line is a basket of items, pass {flags(format='baskets')}."
    elif sum(column.kind == "number" for column in profile.columns[:JUDGED]) > 1:
        other = f"For a matrix, pass {flags(format='matrix')}."
    else:
        other = "If a column holds the types of nodes, `bisbm fit` takes it as --types."
    return ValueError(
        f"It is not clear which columns hold the nodes. {profile.describe()} Pick two by name or "
        f"by position from 1, as in {flags(columns=picks)}, and any weights with --weight "
        f"(weight=). {other}"
    )


def weight(profile: Profile, reading: Reading) -> Reading:
    """A column of amounts: its heading suggests it, and its cells do not speak against it."""
    options, spare = reading.options, _free_columns(profile, reading)[:JUDGED]
    if options.weight is False:
        return reading
    is_alone = len(spare) == 1 and options.columns is None
    numbers = [c for c in spare if c.kind == "number" or (is_alone and c.hint == "count")]
    faults = {column: _fault(column, reading) for column in numbers}
    amounts = [column for column in numbers if not faults[column]]
    # The first of these hints that any column has decides.
    hints = [("count",), COUNTS] + [("measure",)] * (options.columns is None)
    is_headed = any(column.is_headed for column in profile.columns)
    hints += [("",)] * (is_alone or not (is_headed or options.columns))
    tiers = [[c for c in amounts if c.hint in some and not c.is_time] for some in hints]
    likely = numbers if profile.table.has_weights else next(filter(None, tiers), [])
    if len(likely) == 1:
        column, reading = likely[0], reading.having(weight=likely[0].at)
        is_told = options.format and is_alone and not reading.header
        is_stated = profile.table.has_weights or is_told
        is_evident = column.hint == "count" or (column.hint == "tally" and column.is_whole)
        say = reading.note if is_stated or (is_evident and len(tiers[1]) == 1) else reading.guess
        return say(f"The numbers in {column.title} were read as weights.", weight=False)
    passed = likely or [c for c in numbers if not c.holds_ids or (is_alone and c.at > 1)]
    dates = [c for c in spare if c.kind == "date" and options.columns is None]
    if not (passed or dates):
        return reading
    titles = ", ".join(column.title for column in (passed or dates)[:8])
    text = f"Each row was read as one edge, and the {'numbers' if passed else 'dates'} in {titles} "
    text += "ignored." + "".join(faults[column] for column in passed[:8])
    if not passed:
        return reading.guess(text, columns=...)
    return reading.guess(text, weight=passed[0].pick if len(passed) == 1 else ...)


def _fault(column: Column, reading: Reading) -> str:
    """What in the cells speaks against amounts. The plainer the heading, the more it takes."""
    hint, numbers = column.hint, column.numbers
    # The authors of a paper may each weigh one over their number.
    if not numbers.size or (hint == "count" and numbers.max() <= 1):
        return ""
    for end in (column.profile.columns[at] for at in reading.ends):
        if end.determines(column, 16 if hint == "count" else 5):
            return f" {column.title} is a property of the nodes in {end.title}."
    if hint in ("count", "tally", "measure") or not column.is_whole:
        return ""
    # Counts crowd near their least value. Numbers that label visits or plots fill their range.
    is_even = np.median(numbers) - numbers.min() > 0.3 * np.ptp(numbers)
    is_serial = len(numbers) > 5 and column.n_distinct > np.ptp(numbers) > 1 and column.is_sorted
    is_label = is_serial or (hint == "number" and is_even)
    return f" {column.title} seems to number things." if is_label else ""
