"""KONECT's edge lists: '%' headers, then two node numbers, a weight and a time per line."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...model.network import BipartiteNetwork, check_edge_count
from ..counts import as_weights, cells_network
from ..limits import Limit
from ..messages import guess, note, warn
from ..numbers import Block
from ..options import Options
from ..source import Source
from .arrays import Graph
from .properties import PropertyGraph

BANNER = re.compile(
    r"\s*+% *(bip|sym|asym)\b[ \t]*+(\w*)[ \t]*\n(?:% *((?:\d{1,18}\b[ \t]*+){1,3}))?"
)

_NO_WEIGHT = re.compile(r"^[ \t]*+\d++[ \t]++\d++(?=[ \t]*+(?:[%#].*)?$)", re.MULTILINE)
_RATINGS = "are ratings, and were kept as weights: one of 0 is no edge"
_REPEATED = ", and those of a repeated pair add up"
_MEANINGS = {
    "weighted": _RATINGS,
    "multiweighted": _RATINGS + _REPEATED,
    "multisigned": "were kept as weights" + _REPEATED,
    "dynamic": "add and remove edges, and were added up to give the last state",
}


def read_konect(source: Source, options: Options) -> BipartiteNetwork:
    options.allow_only(
        "a KONECT file", "format", "weight", "names", "shape", "delimiter", "encoding"
    )
    if options.weight is not None and options.weight is not False and str(options.weight) != "3":
        raise ValueError("A KONECT file has its weights in column 3. Pass --weight 3 or nothing.")
    banner = BANNER.match(source.opening)
    structure, meaning, size_line = banner.groups("") if banner else ("bip", "", "")
    n_announced, *sizes = [int(size) for size in size_line.split()] or [0]
    ends, weights = _read_edges(source, options)
    if n_announced not in (0, len(ends), None if weights is None else weights.sum()):
        warn(f"The header announces {n_announced:,} edges, but {len(ends):,} lines follow.")
    kind = "KONECT"
    if weights is not None:
        kind += f"; {'weights' if weights.dtype.kind == 'f' else 'counts'} from column 3"
        if options.weight is None:
            _say_what_weights_mean(weights, meaning)
    if options.names == "shared" or (options.names is None and structure != "bip"):
        options.refuse("a list with one set of names", "shape")
        names, nodes = _in_use(ends.ravel())
        _say_left_out([names], sizes, "have no type")
        graph = Graph(names, nodes[::2], nodes[1::2], weights)
        options = replace(options, weight=None if options.weight else options.weight)
        return PropertyGraph(graph, kind).network(options)
    weights = np.ones(len(ends), dtype=np.int8) if weights is None else weights
    return _two_sided(ends, weights, sizes, kind, source.limit, options)


def _two_sided(
    ends: NDArray[Any],
    weights: NDArray[Any],
    sizes: list[int],
    kind: str,
    limit: Limit,
    options: Options,
) -> BipartiteNetwork:
    """Each column is one side. `sizes` are the header's, which may count isolated nodes."""
    (row_names, rows), (col_names, cols) = map(_in_use, ends.T)
    used, shape = (len(row_names), len(col_names)), options.shape
    if shape is None and len(sizes) == 2 and tuple(sizes) != used:
        if ends.min() >= 1 and (ends.max(axis=0) <= sizes).all():
            shape = sizes
            note(f"The header's isolated nodes ({sum(sizes) - sum(used):,}) were kept.")
        else:
            _say_left_out([row_names, col_names], sizes, "do not fit the numbers in use")
    if shape is None:
        return cells_network(rows, cols, weights, used, options, row_names, col_names, source=kind)
    limit.check_shape(*shape)
    numbers = _all_numbers(ends, shape)
    rows, cols = (ends - [some.start for some in numbers]).T
    kind += "; unused numbers kept as isolated nodes"
    return cells_network(rows, cols, weights, (shape[0], shape[1]), options, *numbers, source=kind)


def _read_edges(source: Source, options: Options) -> tuple[NDArray[np.int64], NDArray[Any] | None]:
    first = next((text for _, text in source.lines() if text[0] not in "%#"), "")
    # Network Repository keeps the banner, and puts commas between the numbers.
    delimiter = options.delimiter or ("," if re.match(r"\d+ *,", first) else " ")
    n_columns = len(first.replace(delimiter, " ").split())
    if n_columns > 4:
        raise ValueError("A KONECT line holds two node numbers, a weight and a time, and no more.")
    # Every line is an edge, even one of weight 0, so `binary` has no use for the weights.
    wants_weights = options.weight is not False and not options.binary
    width = 3 if wants_weights and n_columns > 2 else 2
    ends, weights, is_mixed = [], [], False
    for first_line, text in source.blocks():
        text = text.replace(delimiter, " ")
        try:
            if not is_mixed:
                block = Block(first_line, text, width, is_exact=wants_weights and width == 2)
        except ValueError:
            Block(first_line, text, 2, is_exact=False)  # raises unless the weights are at fault
            width, is_mixed = 3, True
        if is_mixed:  # the weight is optional on each line, and is 1 where it is left out
            block = Block(first_line, _NO_WEIGHT.sub(r"\g<0> 1", text), width, is_exact=False)
        ends.append(_node_numbers(block))
        if width == 3:
            weights.append(as_weights(block.numbers[:, 2], False, block.place, allow_nan=True))
        else:
            weights.append(np.ones(len(block.numbers), dtype=np.int8))
    if not any(map(len, ends)):
        check_edge_count(0)
    if is_mixed:
        guess("Only some lines have a weight. The others were given 1.", weight=False)
    return np.concatenate(ends), np.concatenate(weights) if width == 3 else None


def _node_numbers(block: Block) -> NDArray[np.int64]:
    pairs = block.numbers[:, :2]
    is_edge = ((pairs >= 0) & (pairs < 2**53) & (pairs == np.floor(pairs))).all(axis=1)
    if not is_edge.all():
        raise ValueError(
            f"{block.place(int(is_edge.argmin()))} should start with two node numbers of up to 15 "
            "digits. For other names, pass --format edgelist (format='edgelist')."
        )
    return pairs.astype(np.int64)


def _say_what_weights_mean(weights: NDArray[Any], meaning: str) -> None:
    if meaning in _MEANINGS:
        guess(f"The file is marked {meaning!r}. Its values {_MEANINGS[meaning]}.", binary=True)
    elif n_zeros := np.count_nonzero(weights == 0):
        guess(f"Lines of weight 0 ({n_zeros:,}) give no edge.", binary=True)


def _in_use(numbers: NDArray[np.int64]) -> tuple[list[str], NDArray[Any]]:
    """The distinct numbers as names, and each number's position among them."""
    if numbers.max() > 4 * len(numbers):
        used, positions = np.unique(numbers, return_inverse=True)
    else:  # no sorting
        is_used = np.zeros(numbers.max() + 1, dtype=bool)
        is_used[numbers] = True
        used, positions = np.flatnonzero(is_used), (is_used.cumsum(dtype=np.int32) - 1)[numbers]
    return list(map(str, used.tolist())), positions


def _say_left_out(names: list[list[str]], sizes: list[int], why: str) -> None:
    if n_unused := sum(max(size - len(some), 0) for some, size in zip(names, sizes, strict=False)):
        warn(f"The header counts isolated nodes ({n_unused:,}), which {why} and were left out.")


def _all_numbers(ends: NDArray[np.int64], shape: Sequence[int]) -> list[range]:
    """The numbers start at 1 or 0; the columns' start there too, or go on from the rows'."""
    low, high = ends.min(axis=0), ends.max(axis=0)
    for starts in (1, 1), (0, 0), (1, 1 + shape[0]), (0, shape[0]):
        if (low >= starts).all() and (high < np.add(starts, shape)).all():
            return [range(start, start + size) for start, size in zip(starts, shape, strict=True)]
    raise ValueError(
        f"The nodes are numbered up to {high[0]} and {high[1]}, which does not fit {shape[0]:,} x "
        f"{shape[1]:,} nodes. Correct --shape (shape=)."
    )
