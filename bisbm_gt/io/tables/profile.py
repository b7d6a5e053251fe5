"""What the cells of each column show: their kind, their variety, and what they determine."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from ..messages import listing, shown
from .picks import find
from .table import Table
from .vocabulary import heading_hint, is_blank, is_date, is_time, is_value, is_zero, number

INDEX_HEADINGS = ("", "index", "Unnamed: 0", "...1")  # above row labels, by pandas or R
WIDE = 8  # columns of numbers; long tables seldom have as many
JUDGED = 5 * WIDE  # columns that the rules look at, since they compare each pair
_SAMPLE_CELLS, _SAMPLE_ROWS = 20_000, 1000  # kinds are judged by so many; all are checked when read
_COUNTED_ROWS = 100_000  # enough for names to repeat in, and quick to count


class Profile:
    """The columns of a table, below `start` rows of headings."""

    def __init__(self, table: Table, start: int) -> None:
        self.table, self.start = table, start
        self.cells = table.cells[min(start, len(table) - 1) :]
        size = min(max(_SAMPLE_CELLS // table.n_columns, 20), _SAMPLE_ROWS, len(self.cells))
        # Spread over the table, since its first rows may all belong to one node.
        self.sample = self.cells[np.linspace(0, len(self.cells) - 1, size).astype(int)]
        headings = table.text_of(table.joined(table.cells[:start])) if start else None
        self.headings = headings or [""] * table.n_columns
        self.positions = table.positions
        self.columns = [Column(self, at) for at in range(table.n_columns)]

    def find(self, pick: Any) -> Column:
        """The column that an option names."""
        found = find(pick, self.headings, self.positions)
        if len(found) == 1:
            return self.columns[found[0]]
        fault = f"{'Several columns are named' if found else 'There is no column'} {shown(pick)}"
        raise ValueError(f"{fault}. {self.describe()} Pick by name, or by position from 1.")

    def describe(self) -> str:
        return f"The {'columns are' if self.start else 'first row is'} {listing(self.table.top)}."


class Column:
    """Each property is computed when a rule first asks, since a matrix may have 10^5 columns."""

    def __init__(self, profile: Profile, at: int) -> None:
        self.profile, self.table, self.at = profile, profile.table, at
        self.heading, self.position = profile.headings[at], profile.positions[at]
        self.codes = profile.cells[:, at]

    @property
    def title(self) -> str:
        return shown(self.heading) if self.heading else f"column {self.position}"

    @property
    def pick(self) -> str | int:
        """What names the column in an option."""
        is_named = self.heading and self.table.top.count(self.heading) == 1
        return self.heading if is_named else self.position

    @property
    def is_headed(self) -> bool:
        return not is_value(self.heading)

    @cached_property
    def hint(self) -> str:
        return heading_hint(self.heading)

    @cached_property
    def texts(self) -> Counter[str]:
        """The sampled cells that are neither empty nor NA."""
        uses = Counter(self.table.text_of(self.profile.sample[:, self.at]))
        return Counter({text: count for text, count in uses.items() if not is_blank(text)})

    def share(self, test: Callable[[str], Any]) -> float:
        return sum(n for text, n in self.texts.items() if test(text)) / max(self.texts.total(), 1)

    @cached_property
    def kind(self) -> str:
        """'number', 'date', 'tick' (as 'x' and 'no' are), 'word' or 'empty'."""
        if not self.texts:
            return "empty"
        n_values = self.share(is_value)
        if self.numbers.size and n_values > 0.5:
            return "number"
        return "date" if self.share(is_date) > 0.5 else "tick" if n_values > 0.9 else "word"

    @cached_property
    def is_label(self) -> bool:
        """Whether it holds names. Ticks do in the first column, or if no other of a few has any."""
        if self.kind != "tick" or not self.at:
            return self.kind not in ("number", "empty")
        is_narrow = self.table.cells[0, 0] and self.table.n_columns <= 4
        return is_narrow and sum(c.kind == "tick" for c in self.profile.columns[1:]) == 1

    @cached_property
    def filled(self) -> float:
        return self.texts.total() / len(self.profile.sample)

    @cached_property
    def zeros(self) -> float:
        """The share of cells that would be no edge in a matrix."""
        return 1 - self.filled * (1 - self.share(is_zero))

    @cached_property
    def numbers(self) -> Any:
        numbers = np.repeat([*map(number, self.texts)], [*self.texts.values()])
        return numbers[np.isfinite(numbers)]

    @cached_property
    def is_whole(self) -> bool:
        """Whether it could hold counts or ids. A few other numbers may be slips."""
        is_other = (self.numbers % 1 > 0) | (self.numbers < 0)
        return self.kind == "number" and is_other.sum() <= 0.1 * len(is_other)

    @cached_property
    def is_time(self) -> bool:
        return self.share(is_time) == 1 and self.hint in ("", "other")

    @cached_property
    def holds_ids(self) -> bool:
        """Whether it has whole numbers, seldom 0, under a heading like 'user'."""
        is_headed = self.hint in ("node", "setting") and self.is_whole and self.numbers.max() > 1
        return is_headed and (self.zeros < 0.3 or self.table.n_columns < 4)

    @cached_property
    def n_distinct(self) -> int:
        count = len(self.table.distinct(self.codes[:_COUNTED_ROWS]))
        return count if count > 1 else len(self.table.distinct(self.codes))

    @cached_property
    def is_key(self) -> bool:
        return self.table.are_distinct(self.codes)

    @property
    def is_sorted(self) -> bool:
        """Whether equal values stand together."""
        return np.count_nonzero(np.diff(self.codes[:_COUNTED_ROWS])) < self.n_distinct

    @cached_property
    def names_rows(self) -> bool:
        """Whether nearly every row has a value of its own. Gene symbols, for one, may recur."""
        n_rows = min(len(self.codes), _COUNTED_ROWS)
        return self.n_distinct > 0.9 * n_rows and len(self.codes) < 2 * len(self.table.texts)

    @property
    def is_index(self) -> bool:
        """Whether it holds the row numbers that R and pandas write."""
        is_first = self.at == 0 and self.profile.start > 0 and self.heading in INDEX_HEADINGS
        return is_first and self.kind == "number" and self.is_key

    def determines(self, other: Column, bits: float = 0) -> bool:
        """Whether rows that agree here agree in the other, with a chance of 2^-bits at most."""
        mine, theirs = self.codes[:_COUNTED_ROWS], other.codes[:_COUNTED_ROWS]
        seen = np.zeros(len(self.table.texts), dtype=np.int32)
        seen[mine] = theirs
        n_repeats = len(mine) - min(self.n_distinct, len(mine))
        agreement = np.square(np.bincount(theirs) / len(theirs)).sum()  # of two rows, by chance
        n_slips = 0.03 * n_repeats * (1 - agreement)  # typed tables are never quite consistent
        n_conflicts = np.count_nonzero(seen[mine] != theirs)
        return bool(n_conflicts <= max(n_slips, 0) and -n_repeats * np.log2(agreement) >= bits)

    def crosses(self, other: Column) -> bool:
        """Whether neither determines the other, as with the two ends of edges."""
        return not (self.determines(other) or other.determines(self))

    def links_to(self, other: Column) -> bool:
        """Two factors, such as sex and treatment, cross too, but their few pairs are no network."""
        sizes = self.n_distinct, other.n_distinct
        is_large = min(sizes) > 4 or (min(sizes) > 2 and 4 * sizes[0] * sizes[1] > len(self.codes))
        return is_large and self.crosses(other)
