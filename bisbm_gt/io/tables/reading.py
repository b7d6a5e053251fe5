"""What has been decided about a table, why, and which option overrides it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from ..messages import Remark, confirmation
from ..options import Options

# The options may fill these entries, and then the rule of the same name is skipped.
_SETTLED = ("layout", "header", "row_names", "weight")


@dataclass(frozen=True)
class Reading:
    """Rows and columns are positions from 0. None stands for undecided."""

    options: Options
    layout: str | None = None  # "edgelist" or "matrix"
    header: int | None = None  # the number of rows above the data
    dropped_rows: tuple[int, ...] = ()
    dropped_columns: tuple[int, ...] = ()
    # Of an edge list:
    groups: tuple[int, ...] = ()  # columns that give each edge's layer, or its nodes' types
    ends: tuple[int, ...] = ()
    weight: int | None = None
    absent_names: tuple[str, ...] = ("",)  # cells that stand for no node
    marks: tuple[tuple[int, str], ...] = ()  # columns with several names a cell, and the separator
    # Of a matrix:
    row_names: int | None = None  # the number of columns before the data
    naming_rows: tuple[int, ...] = ()
    naming_columns: tuple[int, ...] = ()
    values: tuple[int, ...] = ()
    as_number: Callable[[str], str] | None = None  # for cells that hold words
    remarks: tuple[Remark, ...] = ()

    @classmethod
    def of(cls, options: Options) -> Reading:
        """The entries that the user's options settle."""
        layout = options.format
        if any(pick is not None for pick in (options.columns, options.weight, options.split)):
            layout = layout or "edgelist"
        elif options.row_names is not None:
            layout = layout or "matrix"
        return cls(options, layout, header=options.header, row_names=options.row_names)

    def having(self, **entries: Any) -> Reading:
        return replace(self, **entries)

    def note(self, text: str, **override: Any) -> Reading:
        """With a step that the cells leave no doubt about."""
        return self.having(remarks=(*self.remarks, Remark(text, override, is_aloud=False)))

    def guess(self, text: str, **override: Any) -> Reading:
        """With a step that is said aloud."""
        return self.having(remarks=(*self.remarks, Remark(text, override, is_aloud=True)))

    def confirm(self, text: str, **options: Any) -> Reading:
        return self.guess(confirmation(text, options))

    def after(self, rule: Callable[[Any, Reading], Reading], profile: Any) -> Reading:
        """What the rule makes of it. The remarks that it adds bear its name."""
        if rule.__name__ in _SETTLED and getattr(self, rule.__name__) is not None:
            return self
        reading, name = rule(profile, self), rule.__name__.replace("_", " ")
        remarks = (replace(remark, rule=remark.rule or name) for remark in reading.remarks)
        return reading.having(remarks=tuple(remarks))
