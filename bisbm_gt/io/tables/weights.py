"""The texts of cells as weights: decimal marks, ticks, and what NA stands for."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...writing.text import counted
from ..counts import as_weights
from ..messages import flags, guess, note, shown
from ..options import Options
from .table import Codes, Table
from .vocabulary import INFINITE, TICKS, UNKNOWN, is_number, may_group_thousands, number


def weights_of(
    table: Table,
    codes: Codes,
    options: Options,
    place: Callable[[int], str],
    mend: Callable[[int], str],
    ticks: bool = False,
) -> NDArray[Any]:
    """NaN for NA or an empty cell. `place` and `mend` speak of the cell at a position."""
    distinct = table.distinct(codes)
    texts = table.text_of(distinct)
    numbers = np.zeros(len(table.texts))
    decimal = options.decimal or table.decimal
    if decimal == "." and not "".join(texts).encode().translate(None, b"0123456789.eE+-"):
        with suppress(ValueError):  # most files hold plain numbers alone
            numbers[distinct] = np.fromiter(map(float, texts), float, len(texts))
            return as_weights(numbers[codes], False, place)
    # One number like 0,5 shows what the mark in 1,250 means.
    plain = "".join(text for text in texts if is_number(text) and not may_group_thousands(text))
    marks = [mark for mark in ".," if mark in plain]
    certain = options.decimal or (marks[0] if len(marks) == 1 else None)
    for code, text in zip(distinct.tolist(), texts, strict=True):
        word, fault = text.lower(), None
        is_plain = table.decimal == "." and "," not in text and not options.decimal
        mark = "." if is_plain or isinstance(table.values[code], float) else certain
        numbers[code] = float(word) if word in INFINITE else number(text, mark)
        if ticks and word and word in TICKS:
            numbers[code] = TICKS[word]
        elif np.isnan(numbers[code]) and word and word not in UNKNOWN:
            at = int(np.argmax(codes == code))
            fault = f"has {shown(text)} in place of a number. Write one there, or {mend(at)}"
        elif may_group_thousands(text) and not (mark or options.binary):
            fault = (
                f"has the number {shown(text)}, whose separator may mark thousands or decimals. "
                f"Name the decimal mark with {flags(decimal='.')} or {flags(decimal=',')}"
            )
        if fault:
            raise ValueError(f"{place(int(np.argmax(codes == code)))} {fault}.")
    return as_weights(numbers[codes], False, place, allow_nan=True)


def keeps_missing(count: int, by_default: bool, options: Options) -> bool:
    """Whether so many missing values stay unobserved, and do not become 0. Says which."""
    values = counted(count, "missing value")
    if options.missing == "unobserved" or (options.missing is None and by_default):
        note(f"Read as unobserved: {values}.", missing="zero")
        return True
    say = guess if options.missing is None else note
    say(f"Read as no edge, and not as unobserved: {values}.", missing="unobserved")
    return False
