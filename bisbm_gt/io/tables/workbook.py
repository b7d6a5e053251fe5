"""One sheet of an Excel workbook as a table."""

from __future__ import annotations

import datetime
import io
import re
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from ..messages import listing, shown
from ..options import Options
from ..source import Source
from .table import Table, TableBuilder
from .titles import count_titles

_ROWS_PER_BATCH = 1000
_LAST_ROW = 1 << 20  # Excel's


def read_sheet(source: Source, options: Options) -> Table:
    content, formulas = source.read(), set[str]()
    with _opened(content, data_only=False) as book:
        name = _pick(book, options.sheet)
        builder = _load(book[name], options.decimal, formulas)
    if formulas:  # openpyxl gives either them or their results
        with _opened(content, data_only=True) as book:
            builder = _load(book[name], options.decimal, formulas)
    if formulas:
        raise ValueError(
            f"Cell {min(formulas)} has a formula without a stored result. "
            "Open the workbook in a spreadsheet program and save it."
        )
    table = builder.finish(options, lambda top: count_titles(top, options))
    widths = np.full_like(table.widths, table.n_columns)
    return replace(table, widths=widths, origin=f"sheet {shown(name)}, ")


class _SheetError(ValueError):
    pass


@contextmanager
def _opened(content: bytes, data_only: bool) -> Iterator[Any]:
    from openpyxl import load_workbook

    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # styles do not matter
            book = load_workbook(io.BytesIO(content), read_only=True, data_only=data_only)
            with closing(book):
                yield book
    except _SheetError:
        raise
    except Exception as error:  # zipfile, the XML parser and openpyxl each have their own
        raise ValueError(
            f"The file is a zip archive, but no readable xlsx workbook ({error}). "
            "Unpack it, or save it as xlsx or CSV. If it is a saved fit, use load_fit."
        ) from error


def _rows(sheet: Any) -> Iterator[list[Any]]:
    """The rows that hold anything, each as the list of its cells that do."""
    from openpyxl.cell.read_only import ReadOnlyCell

    def unpadded(cells: list[dict[str, Any]], *_: Any) -> list[Any]:
        return [
            ReadOnlyCell(sheet, **cell)
            for cell in cells
            if cell["value"] is not None or cell["data_type"] != "n"
        ]

    sheet.reset_dimensions()  # some programs declare too few cells, or all 17 billion
    # openpyxl pads a row up to its last formatted cell. Without this hook, that only costs time.
    sheet._get_row = unpadded
    for row in filter(None, islice(sheet.iter_rows(), _LAST_ROW)):
        if cells := [cell for cell in row if cell.value is not None or cell.data_type != "n"]:
            yield cells


def _pick(book: Any, pick: str | int | None) -> str:
    names = [sheet.title for sheet in book.worksheets]
    if pick is None:
        filled = [
            name
            for name in names
            if any(cell.value is not None for row in _rows(book[name]) for cell in row)
        ]
        if len(filled) < 2:
            return (filled or names)[0]
        fault = "The workbook has several sheets"
    else:
        text = str(pick).strip()
        for name in names:
            if name.strip().casefold() == text.casefold():
                return name
        if text.isdecimal() and 1 <= int(text) <= len(names):
            return names[int(text) - 1]
        fault = f"There is no sheet {shown(pick)}. The workbook has"
    raise _SheetError(
        f"{fault}: {listing(names, 100)}. Pick one with --sheet (sheet=), by name or by position "
        "from 1."
    )


def _load(sheet: Any, decimal: str | None, formulas: set[str]) -> TableBuilder:
    """A cell that shows a formula joins `formulas`, and one that shows a result leaves it."""
    builder, rows = TableBuilder("Row"), _rows(sheet)
    while batch := list(islice(rows, _ROWS_PER_BATCH)):
        texts, widths = [], []
        for row in batch:
            filled = {cell.column: _text(cell, decimal) for cell in row if cell.value is not None}
            widths.append(max(filled, default=0))
            texts += [filled.get(column, "") for column in range(1, widths[-1] + 1)]
            if formulas:
                formulas.difference_update(cell.coordinate for cell in row)
            formulas.update(cell.coordinate for cell in row if cell.data_type == "f")
        builder.add_rows(texts, widths, [row[0].row for row in batch])
    return builder


def _text(cell: Any, decimal: str | None) -> str:
    """The cell as the spreadsheet shows it, as far as names and counts go."""
    value = cell.value
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if type(value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))
    return str(value).replace(".", decimal or ".") if isinstance(value, float) else str(value)
