"""The entries below a matrix file's header, checked against it."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..counts import as_weights
from ..numbers import Block, number_blocks
from ..source import Source


class Entries(NamedTuple):
    rows: NDArray[np.int32]
    cols: NDArray[np.int32]
    weights: NDArray[Any]


class Header(NamedTuple):
    """What a file announces, in the lines up to `line`."""

    line: int
    shape: tuple[int, int]
    n_entries: int
    width: int = 3  # 2 leaves out the weights; 1 the positions, which run down the columns
    first_diagonal: int | None = None  # of a lower triangle, where only that is listed


def read_entries(source: Source, header: Header, binary: bool) -> Entries:
    source.limit.check_shape(*header.shape)
    parts: list[tuple[Any, ...]] = [(np.zeros(0, dtype=np.int32),) * 3]
    n_entries, expected = 0, header.n_entries
    for block in number_blocks(source, header.line, header.width):
        numbers = block.numbers
        if n_entries + len(numbers) > expected:
            raise ValueError(
                f"{block.place(expected - n_entries)} is past the {expected:,} entries that line "
                f"{header.line} announces. Correct that line."
            )
        values = np.ones(len(numbers)) if header.width == 2 else numbers[:, -1].copy()
        weights = as_weights(values, binary, block.place, allow_nan=True)
        if header.width == 1:
            at = np.flatnonzero(weights)
            ends, weights = _dense_positions(at + n_entries, header), weights[at]
        else:
            ends = _positions(block, header.shape)
        parts.append((*ends.astype(np.int32), weights))
        n_entries += len(numbers)
    if n_entries < expected:
        raise ValueError(
            f"Line {header.line} announces {expected:,} entries, but the file ends after "
            f"{n_entries:,}. Fetch it again, or correct that line."
        )
    return Entries(*map(np.concatenate, zip(*parts, strict=True)))


def _positions(block: Block, shape: tuple[int, int]) -> NDArray[Any]:
    ends = block.numbers[:, :2]
    is_valid = ((ends >= 1) & (ends <= shape) & (ends == np.floor(ends))).all(axis=1)
    if not is_valid.all():
        raise ValueError(
            f"{block.place(int(is_valid.argmin()))} is no entry of a {shape[0]:,} x {shape[1]:,} "
            "matrix. Rows and columns are numbered from 1."
        )
    return ends.T - 1


def _dense_positions(at: NDArray[Any], header: Header) -> NDArray[Any]:
    n_rows = header.shape[0]
    if header.first_diagonal is None:
        return np.array(np.divmod(at, max(n_rows, 1))[::-1])
    n_rows = max(n_rows - header.first_diagonal, 1)
    columns = np.arange(min(n_rows, 2 * at.max(initial=0) // n_rows + 1))
    starts = columns * n_rows - columns * (columns - 1) // 2
    col = np.searchsorted(starts, at, side="right") - 1
    return np.array([at - starts[col] + col + header.first_diagonal, col])
