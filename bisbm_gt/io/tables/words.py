"""Matrices whose cells hold words: answers such as 'yea' and 'nay', or a name where present."""

from __future__ import annotations

from collections import Counter
from itertools import takewhile

from ..messages import flags, listing, shown
from .profile import WIDE, Column, Profile
from .reading import Reading
from .vocabulary import ANSWERS, is_blank, is_value

_MAX_ANSWERS = 12  # more words than a scale or a roll call has


def word_columns(profile: Profile) -> list[Column]:
    """The columns of a matrix of words, or none if it is no such matrix."""
    if profile.table.n_columns < 4 or profile.table.share(profile.sample[:, 1:], is_value) > 0.97:
        return []
    return _answer_columns(profile) or _presence_columns(profile)


def _answer_columns(profile: Profile) -> list[Column]:
    """Three or more that share a few words, and are most of the table."""
    columns = [column for column in profile.columns if column.kind in ("word", "tick")]
    uses = Counter(text.lower() for column in columns for text in column.texts)
    shared = {word for word, count in uses.items() if count > max(1, len(columns) / 4)}
    block = [c for c in columns if c.share(lambda text: text.lower() in shared) >= 0.5]
    has_words = not all(is_value(text) for column in block for text in column.texts)
    is_most = len(block) >= 3 and (2 * len(block) > len(profile.columns) or len(block) >= WIDE)
    return block if is_most and has_words and len(shared) <= _MAX_ANSWERS else []


def _presence_columns(profile: Profile) -> list[Column]:
    """The last three or more, with gaps, if each has one word throughout or a new one each time."""

    def marks_presence(column: Column) -> bool:
        is_varied = len(column.texts) > 0.9 * column.texts.total()
        return column.kind == "word" and (is_varied or len(column.texts) == 1)

    first, *others = profile.columns[profile.columns[0].is_index :]
    block = [*takewhile(marks_presence, others[::-1])][::-1]
    between = others[: len(others) - len(block)]
    has_names = first.is_key and (first.is_label or len(between) < 2)
    has_counts = sum((column.numbers == 0).any() for column in between) > 1
    has_gaps = sum(column.filled < 1 for column in block) >= max(2, len(block) / 2)
    is_matrix = len(block) >= 3 and sum(column.filled for column in block) > 1  # else, remarks
    return block if is_matrix and has_names and has_gaps and not has_counts else []


def words(profile: Profile, reading: Reading) -> Reading:
    """Which columns of words are the matrix, and which number each word stands for."""
    if not (block := word_columns(profile)):
        return reading
    table, subject = profile.table, f"from {block[0].title} to {block[-1].title}"
    reading = reading.having(values=tuple(column.at for column in block))
    found = table.text_of(table.distinct(profile.cells[:, reading.values]))
    found = sorted({text.lower() for text in found if not is_blank(text)})
    are_answers = bool(_answer_columns(profile))
    if reading.header is None:
        is_data = are_answers and all(column.heading.lower() in ("?", *found) for column in block)
        reading = reading.having(header=int(not is_data))
    if len(found) == 1 or not are_answers:
        reading = reading.having(as_number=lambda text: "" if is_blank(text) else "1")
        return reading.guess(f"Each filled cell {subject} was read as one edge.")
    # In a roll call, 'present' and 'absent' are no votes.
    known = ANSWERS if ANSWERS.keys() & found else {"present": "1", "absent": "0"}
    numbers = {word: known.get(word, "NA") for word in found}
    if not {"0", "1"} <= {*numbers.values()}:
        if reading.options.format != "matrix":
            raise ValueError(
                f"The cells {subject} hold words: {listing(found, 8)}. Replace them by numbers, or "
                f"pass {flags(format='matrix')} to number them as classes for the likelihood "
                f"'categorical'. If each line is a basket of items, pass {flags(format='baskets')}."
            )
        numbers = {word: str(at) for at, word in enumerate(found)}
    reading = reading.having(as_number=lambda text: numbers.get(text.lower(), text))
    key = ", ".join(f"{shown(word)} as {numbers[word]}" for word in found[:_MAX_ANSWERS])
    say = reading.note if numbers.items() <= known.items() else reading.guess
    return say(f"The words {subject} were read as numbers: {key}.")
