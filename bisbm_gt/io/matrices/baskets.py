"""One row of the matrix per line: baskets of items, adjacency lists, and LDA-C's 'word:count'."""

from __future__ import annotations

import csv
import re
from array import array
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from ...model.network import BipartiteNetwork
from ..counts import cells_network
from ..graphs.arrays import Graph
from ..graphs.properties import PropertyGraph
from ..limits import Limit
from ..messages import guess, listing, shown, warn
from ..options import Options
from ..source import Source
from ..tables.pairs import spelling_groups

_DELIMITERS = "\t;,|"
_NETWORKX = re.compile(r"#.*\n# GMT .*\n#")
_LDA_C = re.compile(r"\d{1,9}(?:[ \t]++\d{1,8}:\d{1,9})*")
_COMMENT = re.compile(r"[#%](\s|$)|sep=.?$|```\w*$")  # or Excel's hint, or a Markdown fence
_SAMPLE_LINES = 1000


def is_baskets(source: Source, lines: list[str]) -> bool:
    """Whether the first lines can hardly be a table, however untidy."""
    if _NETWORKX.match(source.opening):
        return True
    lines = [line for line in lines if not _COMMENT.match(line)]
    if is_lda_c(lines):
        return True
    delimiter = _delimiter(lines)
    if delimiter == " " and not all(re.fullmatch(r"[\d ]+", line) for line in lines):
        return False  # names with spaces in them make rows as uneven
    try:
        rows = [_cells(line, delimiter) for line in lines]
        if any(_is_even([_cells(line, other) for line in lines]) for other in _DELIMITERS):
            return False
    except csv.Error:
        return False
    if len(set(map(len, rows))) < 3 or max(Counter(map(len, rows)).values()) > 0.6 * len(rows):
        return False
    if not all(row and all(row) and len(set(row)) == len(row) for row in rows):
        return False
    # In a table, the first column holds something else than the others do.
    later = {item for row in rows for item in row[1:]}
    return sum(row[0] in later for row in rows) > len(rows) / 3


def _is_even(rows: list[list[str]]) -> bool:
    widths = Counter(len(row) for row in rows if len(row) > 1)
    return max(widths.values(), default=0) > 0.6 * len(rows)


def is_lda_c(lines: list[str]) -> bool:
    return any(":" in line for line in lines) and all(
        _LDA_C.fullmatch(line) and int(line.split()[0]) == line.count(":") for line in lines
    )


def _delimiter(lines: list[str]) -> str:
    unquoted = [re.sub(r'"[^"]*"', "", line) for line in lines]
    uses = {mark: sum(mark in line for line in unquoted) for mark in _DELIMITERS}
    best = max(uses, key=uses.__getitem__)
    # A few commas among many spaces are within names.
    return best if uses[best] > sum(" " in line for line in unquoted) / 4 else " "


def _cells(line: str, delimiter: str) -> list[str]:
    if '"' in line and len(delimiter) == 1:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True, strict=True))
    else:
        cells = line.split(None if delimiter == " " else delimiter)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:  # spreadsheets pad short rows
        cells.pop()
    return cells


def read_baskets(source: Source, options: Options) -> BipartiteNetwork:
    options.allow_only(
        "a file of baskets", "format", "header", "row_names", "names", "delimiter", "encoding"
    )
    is_networkx = bool(_NETWORKX.match(source.opening))

    def lines() -> Iterator[tuple[int, str]]:
        numbered = islice(source.lines(), 2 * is_networkx, None)
        uncommented = (line for line in numbered if not _COMMENT.match(line[1]))
        return islice(uncommented, int(options.header or 0), None)

    sample = [line for _, line in islice(lines(), _SAMPLE_LINES)]
    if is_lda_c(sample):
        options.allow_only("an LDA-C file", "format", "encoding")
        return _read_lda_c(lines(), options, source.limit)
    if is_networkx and any(line.endswith("}") and " {" in line for line in sample):
        raise ValueError("The file is networkx's multiline adjacency list. Use write_graphml.")
    delimiter = options.delimiter or _delimiter(sample)
    rows = _rows(lines(), delimiter)
    if options.names == "shared" or (is_networkx and options.names is None):
        return _read_adjacency_list(rows, options)
    has_names = is_networkx if options.row_names is None else bool(options.row_names)
    if options.row_names is None and not is_networkx:
        has_names = _start_with_names(sample, delimiter)
        if has_names:
            guess("The first cell of each line was taken for its basket's name.", row_names=False)
        elif options.format is None:
            guess("Each line was read as a basket, and its first cell as an item.", row_names=True)
    baskets: dict[Hashable, int] = {}
    items: dict[str, int] = {}
    tails, heads = array("i"), array("i")
    for cells in rows:
        basket = baskets.setdefault(cells.pop(0) if has_names else len(baskets) + 1, len(baskets))
        heads.extend(items.setdefault(item, len(items)) for item in cells)
        tails.extend([basket] * len(cells))
    names, columns = _one_per_spelling(list(items))
    ones, shape = np.ones(len(tails), dtype=np.int8), (len(baskets), len(names))
    return cells_network(
        np.array(tails),
        columns[np.array(heads)],
        ones,
        shape,
        options,
        baskets,
        names,
        source="one basket per line",
        side_names=None if has_names else ("basket", "item"),
    )


def _one_per_spelling(items: list[str]) -> tuple[list[str], NDArray[np.intp]]:
    """The items less those that look like an earlier one, and each one's position among them."""
    firsts = spelling_groups(items)
    kept, positions = np.unique(firsts, return_inverse=True)
    if len(kept) < len(items):
        twin = int(np.argmax(firsts != np.arange(len(items))))
        spellings = listing([items[firsts[twin]], items[twin]])
        warn(f"Items that are written in two ways, such as {spellings}, were read as one.")
    return [items[at] for at in kept.tolist()], positions


def _rows(lines: Iterable[tuple[int, str]], delimiter: str) -> Iterator[list[str]]:
    for number, line in lines:
        try:
            if cells := list(filter(None, _cells(line, delimiter))):
                yield cells
        except csv.Error as error:
            raise ValueError(f"Line {number} cannot be split into items: {error}.") from error


def _start_with_names(lines: list[str], delimiter: str) -> bool:
    """Whether each line starts with a cell that is found nowhere else."""
    rows = list(_rows(enumerate(lines, 1), delimiter))
    uses = Counter(cell for row in rows for cell in row)
    return len(rows) > 1 and all(uses[row[0]] == 1 for row in rows)


def _read_adjacency_list(rows: Iterable[list[str]], options: Options) -> BipartiteNetwork:
    if options.row_names is False:
        raise ValueError(
            "In an adjacency list each line starts with its node. Drop --no-row-names."
        )
    nodes: dict[str, int] = {}
    tails, heads = array("i"), array("i")
    for cells in rows:
        tail, *neighbours = (nodes.setdefault(cell, len(nodes)) for cell in cells)
        tails.extend([tail] * len(neighbours))
        heads.extend(neighbours)
    graph = Graph(list(nodes), np.array(tails), np.array(heads))
    return PropertyGraph(graph, "adjacency list").network(options)


def _read_lda_c(
    lines: Iterable[tuple[int, str]], options: Options, limit: Limit
) -> BipartiteNetwork:
    lengths, pairs = array("i"), array("i")
    for number, line in lines:
        if line != "0" and not is_lda_c([line]):
            raise ValueError(f"Line {number} should be like '2 0:4 17:1', not {shown(line)}.")
        length, *numbers = map(int, line.replace(":", " ").split())
        lengths.append(length)
        pairs.extend(numbers)
    words, counts = np.reshape(pairs, (-1, 2)).T
    documents = np.repeat(np.arange(len(lengths)), lengths)
    shape = len(lengths), int(words.max()) + 1
    limit.check_shape(*shape)
    return cells_network(
        documents, words, counts, shape, options, source="LDA-C", side_names=("document", "word")
    )
