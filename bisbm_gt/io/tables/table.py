"""A table of cells, from text, a sheet or a DataFrame. Each distinct text is stored once."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ..messages import flags
from ..options import Options

Codes = NDArray[np.int32]

FRAME_UNIT = "The row at position"
LIST_MARK = "\0"  # between the items of a list in a DataFrame's cell; no text file may hold it

_BLANKS = " \t\r\n\v\f\xa0\u2009\u200b\u202f\u3000"
_MAX_PADDING = 10**7


@dataclass(frozen=True)
class Table:
    texts: list[str]  # by code; code 0 is the empty cell
    values: list[Any]  # by code: the name of a node that the cell stands for
    cells: Codes  # no row is blank
    widths: Codes  # cells that each row had as typed, empty ones included
    lines: Codes  # each row's number in the file
    unit: str = "Line"
    origin: str = ""  # such as the sheet, for the network's `source`
    decimal: str | None = "."  # None where 1.000 may be a thousand
    quotes_names: bool = False  # then a bare NA is no name
    has_weights: bool = False  # the format says that the third column holds them
    is_frame: bool = False  # then the first row is a header
    last_line: int = 0  # before any row was left out
    kept: tuple[int, ...] = ()  # the columns' positions, once the user has dropped some

    def __len__(self) -> int:
        return len(self.cells)

    @property
    def n_columns(self) -> int:
        return int(self.cells.shape[1])

    @property
    def top(self) -> list[str]:
        return self.text_of(self.cells[0])

    @property
    def positions(self) -> list[int]:
        """Each column's position from 1, as the user counts it."""
        return list(self.kept[: self.n_columns] or range(1, self.n_columns + 1))

    def rows(self, which: Any) -> Table:
        cells, widths, lines = self.cells[which], self.widths[which], self.lines[which]
        return replace(self, cells=cells, widths=widths, lines=lines)

    def below(self, n_rows: int) -> Table:
        return self.rows(slice(n_rows, None))

    def without_rows(self, rows: Sequence[int]) -> Table:
        return self.rows(np.delete(np.arange(len(self)), rows)) if len(rows) else self

    def without_columns(self, columns: Sequence[int]) -> Table:
        """`columns` must be sorted."""
        widths = self.widths - np.searchsorted(columns, self.widths).astype(np.int32)
        kept = tuple(np.delete(self.positions, columns).tolist())
        return replace(self, cells=np.delete(self.cells, columns, axis=1), widths=widths, kept=kept)

    def trimmed(self) -> Table:
        """Without empty columns at the right."""
        end = self.n_columns
        while end > 1 and not self.cells[:, end - 1].any():
            end -= 1
        return replace(self, cells=self.cells[:, :end])

    def place(self, row: int) -> str:
        return f"{self.unit} {self.lines[row]}"

    def number_of(self, row: int) -> int:
        """What picks this row in `drop_rows` and `keep`. Those count from 1."""
        return int(self.lines[row]) + (self.unit == FRAME_UNIT)

    def how_to_drop(self, row: int) -> str:
        return f"leave the row out with {flags(drop_rows=[self.number_of(row)])}"

    def text_of(self, codes: NDArray[Any]) -> list[str]:
        return [self.texts[code] for code in codes.ravel().tolist()]

    def names_of(self, codes: NDArray[Any]) -> list[Hashable]:
        return [self.values[code] for code in codes.tolist()]

    def codes_for(self, texts: Sequence[str]) -> list[int]:
        """The codes of these texts. New ones are added."""
        code_of = {text: code for code, text in reversed(list(enumerate(self.texts)))}
        for text in texts:
            if code_of.setdefault(text, len(self.texts)) == len(self.texts):
                self.texts.append(text)
                if self.values is not self.texts:
                    self.values.append(text)
        return [code_of[text] for text in texts]

    def joined(self, lines: Codes) -> Codes:
        """Several rows, or columns, as one. Merged cells leave gaps, which repeat the last text."""
        if len(lines) == 1:
            return np.asarray(lines[0])
        lines = lines.copy()
        for line in lines[:-1]:
            last_filled = np.maximum.accumulate(np.where(line > 0, np.arange(len(line)), 0))
            line[:] = np.where(lines[-1] > 0, line[last_filled], line)
        texts = [" ".join(filter(None, self.text_of(parts))) for parts in lines.T]
        return np.array(self.codes_for(texts), dtype=np.int32)

    def distinct(self, codes: Codes) -> NDArray[np.intp]:
        if codes.size < len(self.texts) // 16:
            return np.unique(codes).astype(np.intp)
        is_used = np.zeros(len(self.texts), dtype=bool)
        is_used[codes] = True
        return np.flatnonzero(is_used)

    def are_distinct(self, codes: Codes) -> bool:
        return codes.size <= len(self.texts) and len(self.distinct(codes)) == codes.size

    def where(self, codes: Codes, test: Callable[[str], Any]) -> NDArray[np.bool_]:
        """Which of the cells have a text that passes the test."""
        distinct = self.distinct(codes)
        passes = np.zeros(len(self.texts), dtype=bool)
        passes[distinct] = [bool(test(self.texts[code])) for code in distinct.tolist()]
        return passes[codes]

    def share(self, codes: Codes, test: Callable[[str], Any]) -> float:
        return float(self.where(codes, test).sum() / max(codes.size, 1))


class TableBuilder(dict[str, int]):
    """Collects rows in batches, in any order, and maps each cell's text to its code."""

    def __init__(self, unit: str = "Line") -> None:
        super().__init__({"": 0})
        self.unit = unit
        self.texts = [""]
        self._batches: list[Table] = []

    def __missing__(self, typed: str) -> int:
        if (text := typed.strip(_BLANKS)) != typed:
            return self.setdefault(typed, self[text])
        self.texts.append(text)
        return self.setdefault(text, len(self.texts) - 1)

    def codes(self, texts: Sequence[str]) -> Codes:
        return np.fromiter(map(self.__getitem__, texts), np.int32, len(texts))

    def add_rows(self, texts: Sequence[str], widths: Any, lines: Any) -> None:
        """Take rows end to end. A list per row would keep the garbage collector busy."""
        widths, lines = np.asarray(widths, dtype=np.int32), np.asarray(lines, dtype=np.int32)
        width = int(widths.max(initial=0))
        if len(widths) * width > len(texts) + _MAX_PADDING // 100:  # set the long rows apart
            half = len(widths) // 2
            n_cells = int(widths[:half].sum())
            self.add_rows(texts[:n_cells], widths[:half], lines[:half])
            self.add_rows(texts[n_cells:], widths[half:], lines[half:])
            return
        cells = np.zeros((len(widths), width), dtype=np.int32)
        cells[np.arange(width) < widths[:, None]] = self.codes(texts)
        self.add_cells(cells, widths, lines)

    def add_cells(self, cells: Codes, widths: Codes, lines: Codes) -> None:
        batch = Table(self.texts, self.texts, cells, widths, lines, self.unit)
        if not (cells.size and cells.all()):
            batch = batch.rows(cells.any(axis=1))
        if len(batch):
            self._batches.append(batch.trimmed())

    def finish(self, options: Options, count_titles: Callable[[Table], int]) -> Table:
        """The table, less the lines in `drop_rows` and those that `count_titles` finds on top."""
        batches, self._batches = sorted(self._batches, key=lambda batch: batch.lines[0]), []
        last_line = int(batches[-1].lines[-1]) if batches else 0
        if picked := line_numbers(options.drop_rows, last_line):
            batches = [batch.rows(~np.isin(batch.lines, picked)).trimmed() for batch in batches]
            batches = [batch for batch in batches if len(batch)]
        if not batches:
            raise ValueError("There is no data in it, so the network has no edges.")
        batches[0] = batches[0].below(count_titles(batches[0])).trimmed()
        n_rows, widest = sum(map(len, batches)), max(batches, key=lambda batch: batch.n_columns)
        n_typed = sum(int(batch.widths.sum()) for batch in batches)
        if n_rows * widest.n_columns > 4 * n_typed + _MAX_PADDING:
            row = int(np.argmax(widest.cells[:, -1] > 0))
            raise ValueError(
                f"{widest.place(row)} has {widest.n_columns:,} cells, far more than the others. "
                f"Give every row the same columns, or {widest.how_to_drop(row)}."
            )
        widths = np.concatenate([batch.widths for batch in batches])
        lines = np.concatenate([batch.lines for batch in batches])
        # A list is read by columns, and a matrix by rows.
        order: Literal["F", "C"] = "F" if widest.n_columns < 8 else "C"
        cells = np.zeros((n_rows, widest.n_columns), dtype=np.int32, order=order)
        row = 0
        for batch in batches:
            cells[row : row + len(batch), : batch.n_columns] = batch.cells
            row += len(batch)
        margin = next(at for at, column in enumerate(cells.T) if column.any())
        parts = cells[:, margin:], widths - margin, lines
        return Table(self.texts, self.texts, *parts, self.unit, last_line=last_line)


def line_numbers(picks: Sequence[Any] | None, last_line: int) -> list[int]:
    """The picks that are numbers of lines. The others are names."""
    digits = [text for text in map(str, picks or ()) if text.isdecimal() and len(text) < 19]
    return [int(text) for text in digits if text[0] != "0" and int(text) <= last_line]
