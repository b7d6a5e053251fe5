"""Python lists and arrays: a matrix, or pairs of nodes."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from numbers import Number
from typing import Any

import numpy as np

from ..messages import guess
from .table import FRAME_UNIT, Table

_FEW = 10  # rows of two or three numbers: so few are a matrix


class ValueCodes(dict[tuple[type, Hashable], int]):
    """Makes a table of Python objects. The type is part of the key, to keep 1 and 1.0 apart."""

    def __init__(self) -> None:
        super().__init__({(str, ""): 0, (type(None), None): 0})
        self.objects: list[Any] = [""]

    def code(self, value: Hashable) -> int:
        if isinstance(value, np.generic):
            value = value.item()
        code = self.setdefault((type(value), value), len(self.objects))
        if code == len(self.objects):
            self.objects.append(value)
        return code

    def table(self, cells: Any, first_line: int) -> Table:
        texts = [str(int(value) if isinstance(value, bool) else value) for value in self.objects]
        widths = np.full(len(cells), cells.shape[1], dtype=np.int32)
        lines = np.arange(first_line, first_line + len(cells), dtype=np.int32)
        last_line = first_line + len(cells)
        return Table(texts, self.objects, cells, widths, lines, FRAME_UNIT, last_line=last_line)


def has_words(data: Any) -> bool:
    """Whether the first or the last row holds anything but numbers."""
    if isinstance(data, np.ndarray):
        if data.dtype.kind not in "OUT" or data.ndim != 2:
            return False
    elif not isinstance(data, list | tuple):
        return False
    rows = [row for row in (*data[:1], *data[-1:]) if isinstance(row, list | tuple | np.ndarray)]
    return any(isinstance(cell, str) for row in rows for cell in row)


def are_pairs(data: Any) -> bool:
    """Whether rows of two or three numbers are edges. Either answer is said aloud if in doubt."""
    if not isinstance(data, list | tuple | np.ndarray) or np.ma.is_masked(data):
        return False
    if getattr(data, "ndim", 2) != 2 or len(data) < _FEW // 2:
        return False
    first = data[0]
    if not isinstance(first, list | tuple | np.ndarray) or len(first) not in (2, 3):
        return False
    if not all(isinstance(cell, Number) for cell in first):
        return False
    values = np.asarray(data)
    if values.dtype.kind not in "iuf" or not np.isfinite(values).all():
        return False
    ends = values[:, :2]
    if ends.min() < 0 or ends.max() < 2 or (ends % 1).any() or not values[:, 2:].all():
        return False
    are_tuples = isinstance(first, tuple)
    has_ids = len(data) >= 2 * _FEW and ends.max() >= _FEW
    is_list = isinstance(data, list) and len(first) == 2
    if (are_tuples and len(data) >= _FEW) or (is_list and has_ids):
        guess(
            f"The {len(data):,} rows of {len(first)} numbers were read as edges. For a matrix, "
            "pass BipartiteNetwork(data)."
        )
        return True
    if are_tuples or has_ids:
        guess(
            f"The {len(data):,} rows of {len(first)} numbers were read as a matrix. If they are "
            "edges, pass read_network(data, format='edgelist'); if not, BipartiteNetwork(data)."
        )
    return False


def rows_table(rows: Sequence[Any]) -> Table:
    if not all(isinstance(row, list | tuple | np.ndarray) for row in rows):
        raise ValueError("Each item must be a row, such as the pair ('bee', 'rose').")
    widths = [len(row) for row in rows]
    if not any(widths):
        raise ValueError("There is no data in it, so the network has no edges.")
    if min(widths) < max(widths):
        at = next(at for at, width in enumerate(widths) if width != widths[0])
        raise ValueError(
            f"{FRAME_UNIT} {at} has {widths[at]} items, and the first has {widths[0]}. "
            "Give every row as many, such as one pair for each edge."
        )
    coder = ValueCodes()
    try:
        codes = [coder.code(cell) if cell == cell else 0 for row in rows for cell in row]
    except TypeError as error:
        raise TypeError(f"A row may hold names and numbers, and no {error}.") from None
    return coder.table(np.array(codes, dtype=np.int32).reshape(len(rows), -1), 0)
