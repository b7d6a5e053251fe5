"""Rules for the rows and columns of numbers that are no nodes, such as totals and site data.

A line is a row or a column. Its name may suggest that it is no node, but its cells decide.
"""

from __future__ import annotations

import re
from functools import cached_property
from itertools import product, takewhile
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...model.network import BipartiteNetwork
from ..messages import listing
from .reading import Reading
from .vocabulary import is_total, line_hint

_TERMS = ("all", "sum", "soma")  # words for totals that a vocabulary may hold
_MARGIN = 12  # data about the nodes stand among this many lines from either end
_MAX_CHECKED = 1000  # lines that are compared cell by cell
_MAX_ROUNDS = 4  # a sum may stand beside a count of links, and subtotals may be nested
_COUNTER_MARK = re.compile(r"_+[^\W_]|[A-Z]_[^\W\d]")  # as in '__no_feature' and 'N_unmapped'
_UNASSIGNED = re.compile(
    r"\*|(\w?_+)?(un|not?[ _]?)(assigned|mapped|classified|aligned|integrated|grouped|feature"
    r"|hits?)([ _]\w+)?",
    re.IGNORECASE,
)
_SPARSE = 0.85  # with a larger share of filled cells, a line without zeros is nothing special
# By how much a line's sum must exceed that of every line of counts, for each hint of its name.
_RATIOS = {"effort": 1.5, "id": 3, "word": 3, "term": 10, "": 1000}
Numbers = NDArray[np.float64]
Positions = NDArray[np.intp]


class Lines:
    """The profile of the rows (side 0) or the columns (side 1) that a reading has left in."""

    def __init__(self, network: BipartiteNetwork, reading: Reading, side: int) -> None:
        kept, matrix, gaps = remainder(network, reading)
        names = network.row_names, network.col_names
        self.side, self.word, self.kept = side, ("row", "column")[side], kept[side]
        self.matrix = matrix.T if side else matrix
        self.gaps = gaps.T if side and gaps is not None else gaps
        self.names = [_last_level(names[side][at]) for at in kept[side].tolist()]
        self.facing = _last_level(names[1 - side][-1])
        self.n, self.n_cells = self.matrix.shape
        self.from_ends = range(self.n)[::-1], range(self.n)
        self.margin = [*dict.fromkeys(at for order in self.from_ends for at in order[:_MARGIN])]
        self.hints = {at: line_hint(self.names[at]) for at in self.margin}
        terms = [at for at in self.margin if self.names[at].isalpha() and self.names[at].islower()]
        if 2 * len(terms) > len(self.margin):  # in a vocabulary, 'year' is a term like any other
            self.hints |= {at: "term" for at in terms if self.hints[at]}
        data, ones = self.matrix.data, np.ones(self.n_cells)
        self.links = self._like(np.ones(len(data), dtype=np.float32))
        self.sums, self.density = self._like(np.abs(data)) @ ones, self.links @ ones / self.n_cells
        self.n_reals = np.zeros(self.n)  # cells that no count could be
        if data.dtype.kind == "f":
            # A first or last line of effort on the other side may have fractions too.
            for end in (0, -1):
                ones[end] = not line_hint(_last_level(names[1 - side][kept[1 - side][end]]))
            self.n_reals = self._like(1.0 * ((data != np.floor(data)) | (data < 0))) @ ones

    def _like(self, data: Any) -> Any:
        return type(self.matrix)((data, self.matrix.indices, self.matrix.indptr), self.matrix.shape)

    @cached_property
    def rows(self) -> Any:
        return self.matrix.tocsr()

    @cached_property
    def near(self) -> dict[int, Numbers]:
        """The cells of the lines near either end that have few zeros, and are not all 0 or 1."""
        dense = [at for at in self.margin if self.density[at] >= 0.7]
        cells = self.matrix[dense].toarray().astype(float) if dense else []
        return {at: x for at, x in zip(dense, cells, strict=True) if not np.isin(x, (0, 1)).all()}

    def total(self, which: Any, matrix: Any = None) -> Numbers:
        """The sum of these lines."""
        picked = np.zeros(self.n)
        picked[which] = 1
        return np.asarray(picked @ (self.matrix if matrix is None else matrix))

    def drop(self, reading: Reading, lines: Any, reason: str) -> Reading:
        lines, names, subject = self._subject(reading, lines)
        if not 0 < len(lines) < self.n:
            return reading
        entry = f"dropped_{self.word}s"
        reading = reading.having(**{entry: (*getattr(reading, entry), *self.kept[lines].tolist())})
        text = f"{subject} {'were' if names[1:] else 'was'} left out as {reason}."
        return reading.guess(text, keep=names)

    def doubt(self, reading: Reading, lines: Any, reason: str) -> Reading:
        lines, names, subject = self._subject(reading, lines)
        text = f"{subject} {reason}. {'Each' if names[1:] else 'It'} was read as a node."
        return reading.guess(text, **{f"drop_{self.word}s": names}) if names else reading

    def _subject(self, reading: Reading, lines: Any) -> tuple[list[int], list[str], str]:
        """The lines that the user does not keep, their first names, and both in words."""
        lines = sorted({at for at in lines if not reading.options.keeps(self.names[at])})
        names = [self.names[at] for at in lines]
        return lines, names[:30], f"The {self.word}{'s' * (len(lines) > 1)} {listing(names, 8)}"


def remainder(network: BipartiteNetwork, reading: Reading) -> tuple[list[Positions], Any, Any]:
    """The rows and the columns that are left in, with their weights and their missing cells."""
    dropped = reading.dropped_rows, reading.dropped_columns
    rows, cols = kept = [np.delete(np.arange(network.shape[at]), [*dropped[at]]) for at in (0, 1)]
    matrix, gaps = network.matrix, network.missing
    if not any(dropped):
        return kept, matrix, gaps
    return kept, matrix[rows][:, cols], None if gaps is None else gaps[rows][:, cols]


def _last_level(name: Any) -> str:
    """'All' of the pandas name ('visits', 'All')."""
    levels = name if isinstance(name, tuple) else (name,)
    return next((str(level) for level in levels[::-1] if level != ""), "")


def _bits(line: Numbers) -> float:
    """How unlikely it is that Poisson counts with these means match by chance."""
    return float(np.log2(1 + 4 * np.pi * np.abs(line)).sum() / 2)


def totals(lines: Lines, reading: Reading) -> Reading:
    """A line that is the sum of all others, wherever it stands, or that counts their links."""
    named = [at for at in lines.margin if is_total(lines.names[at])]
    half = int(np.abs(2 * lines.sums - lines.sums.sum()).argmin())
    for at in dict.fromkeys([*named, lines.n - 1, 0, half]):
        if not reading.options.keeps(lines.names[at]) and _is_total(lines, at, named):
            return lines.drop(reading, [at], "totals")
    return reading


def _is_total(lines: Lines, at: int, named: list[int]) -> bool:
    """The less a line's name says, the more its numbers must: small ones add up by chance."""
    name, line, is_last = lines.names[at], lines.total(at), at == lines.n - 1
    is_named = not name or (is_total(name) and (is_last or name not in _TERMS))
    spare = [one for one in named if one in (0, lines.n - 1) or lines.names[one].lower() != "all"]
    for gone in dict.fromkeys([frozenset([at]), frozenset([at, *spare])]):
        others = np.delete(np.arange(lines.n), list(gone))
        sums, n_links = lines.total(others), lines.total(others, lines.links)
        if name and is_named and lines.gaps is not None:  # in R, a sum over an NA is NA
            sums[(line == 0) & (lines.total(others, lines.gaps) > 0)] = 0
        rounding = 0.01 * bool((line % 1).any())
        is_sum = np.allclose(line, sums, rtol=rounding, atol=0) or (line == n_links).all()
        if is_sum and (is_named or _bits(line[n_links > 1]) >= 8):
            return len(others) > 0
    if not (name and is_named and at in (0, lines.n - 1) and len(others)):
        return False
    # Margins of any kind come in pairs; or rows were deleted since; or all was made 0 or 1.
    is_margin = is_last and lines.facing == name and line.all()
    is_stale = name.lower() not in _TERMS and len(others) > 1 and (line >= sums).all()
    return bool(is_margin or is_stale or (is_last and (line == (sums > 0)).all()))


def subtotals(lines: Lines, reading: Reading) -> Reading:
    """Lines that are the sum of a run of lines just before or after them."""
    # A random projection turns each line into one number, and each run into a difference.
    own = abs(lines.matrix) @ (1 + np.random.default_rng(0).random(lines.n_cells))
    ends = np.concatenate([[0], np.cumsum(own)])
    slack, found = 1e-9 * own + 1e-14 * ends[-1], []
    for target in (ends[:-1] - own, ends[1:] + own):
        bounds = np.searchsorted(ends, target - slack).clip(max=lines.n)
        matches = np.flatnonzero((np.abs(ends[bounds] - target) <= slack) & (own > 0))
        for at in matches[np.argsort(-own[matches])][:_MAX_CHECKED].tolist():
            name = lines.names[at]
            run = np.arange(bounds[at], at) if bounds[at] < at else np.arange(at + 1, bounds[at])
            is_named = is_total(name.rpartition(" ")[2]) and not name.islower() and name != "All"
            line = lines.rows[[at]].toarray()[0]
            is_shared = (lines.rows[run] != 0).sum(axis=0) > 1
            # Any of the lines could match by chance.
            is_sure = _bits(line[is_shared]) >= 10 + np.log2(lines.n)
            if is_sure or (is_named and (bounds[at] < at or len(run) > 1)):
                found.append(at)
                beyond = np.delete(np.arange(lines.n), [at, *run])
                is_whole = is_total(name) and lines.names.count(name) == 1
                if is_whole and len(beyond) < min(len(run), _MARGIN):
                    return lines.drop(reading, [at, *beyond], "a total and what lies beyond it")
    return lines.drop(reading, found, "subtotals")


def higher_ranks(lines: Lines, reading: Reading) -> Reading:
    """Lines such as 'Bacteria' that hold all that is in 'Bacteria|Firmicutes' and its like."""
    for mark in "|;":
        children = [
            (name.rpartition(mark)[0], at) for at, name in enumerate(lines.names) if mark in name
        ]
        position = {name: at for at, name in enumerate(lines.names)} if children else {}
        held = np.zeros(lines.n)
        for parent, at in children:
            if parent in position:
                held[position[parent]] += lines.sums[at]
        parents = np.flatnonzero(held)
        # A few per cent may be lost to rounding, and a parent may have unclassified reads besides.
        if len(parents) and np.mean(lines.sums[parents] >= 0.98 * held[parents]) >= 0.8:
            return lines.drop(reading, parents.tolist(), "sums of lower ranks")
        if len(parents) > 2:
            return lines.doubt(reading, parents, "may be sums of lower ranks")
    return reading


def shares(lines: Lines, reading: Reading) -> Reading:
    """Fractions that repeat a line of counts, as shares of its sum or of all the counts beside."""
    reals, counts = np.flatnonzero(lines.n_reals), np.flatnonzero(lines.n_reals == 0)
    if not 0 < len(reals) <= len(counts) <= _MAX_CHECKED or lines.n_cells < 3:
        return reading
    found, beside = [], np.maximum(lines.total(counts), 1)
    for rank, at in enumerate(reals):
        line, after = lines.total(at), np.searchsorted(counts, at)
        # The counts stand just before their shares, or just after, or in a block of their own.
        partners = counts.take([after - 1, after, rank - len(reals)], mode="wrap")
        whole = min(line.sum(), 100)  # less than 1 or 100 if rare lines were cut off
        for cells in map(lines.total, partners):
            scales = whole / max(cells.sum(), 1), 1 / beside, 100 / beside
            error = min(np.abs(line - scale * cells).max() for scale in scales)
            if error < 0.02 * line.max() and np.ptp(line) > 0.2 * line.max():
                found.append(at)
    return lines.drop(reading, found, "shares of the counts")


def unassigned(lines: Lines, reading: Reading) -> Reading:
    """A counter's lines for what has no node: at one end, named unlike the rest, and large."""

    def is_marked(at: int) -> bool:
        return bool(_COUNTER_MARK.match(lines.names[at]) or _UNASSIGNED.fullmatch(lines.names[at]))

    for order in lines.from_ends:
        run = [*takewhile(is_marked, order[:_MARGIN])]
        if 0 < len(run) < lines.n - 1 and not any(map(is_marked, order[len(run) : 200])):
            rest, reason = np.delete(lines.sums, run), "what was assigned to no node"
            if lines.sums[run].max() > 2 * np.quantile(rest, 0.9 if len(run) > 1 else 1):
                return lines.drop(reading, run, f"counts of {reason}")
            if len(run) > 1 or _UNASSIGNED.fullmatch(lines.names[run[0]]):
                reading = lines.doubt(reading, run, f"may count {reason}")
    return reading


def node_data(lines: Lines, reading: Reading) -> Reading:
    """Ids, sampling effort and measurements: near an end, with few zeros, and unlike the counts."""
    cells = lines.near
    suspects = [at for at in cells if lines.hints[at] or _is_odd(lines, at, cells[at])]
    rest = np.delete(np.arange(lines.n), suspects)
    if len(rest) < 2 or lines.n_cells < 2:
        return reading
    is_sparse = lines.density[rest].mean() < _SPARSE
    border = {*suspects, *(at for at in cells if is_sparse and cells[at].all())}
    outer = {at for order in lines.from_ends for at in takewhile(border.__contains__, order)}
    if is_sparse:  # among the counts, only cells that no count could be give a line away
        outer |= {at for at in suspects if lines.hints[at] and _is_odd(lines, at, cells[at])}
    if found := [at for at in outer if _is_node_data(lines, at, rest)]:
        beside = [at for at in outer if is_sparse and lines.hints[at] and cells[at].all()]
        if (dropped := lines.drop(reading, found + beside, "data about the nodes")) is not reading:
            return dropped
    near = [at for at in cells if at in outer or at in (0, lines.n - 1)]
    doubted = [at for at in near if _stands_out(lines, at, rest)]
    doubted += [at for at in outer if doubted and _are_ids(cells[at])]
    return lines.doubt(reading, doubted, "may hold ids, effort or measurements")


def _is_odd(lines: Lines, at: int, line: Numbers) -> bool:
    """Whether it has fractions, counts up, or lies far from 0 as coordinates do."""
    is_remote = lines.sums[at] > 20 * np.median(lines.sums) and line.max() < 3 * line.min()
    return bool(lines.n_reals[at] > 0.3 * len(line) or is_remote or _is_serial(line))


def _is_node_data(lines: Lines, at: int, rest: Positions) -> bool:
    line, hint = lines.near[at], lines.hints[at]
    sums, density = lines.sums[rest], lines.density[rest]
    is_sparse = density.mean() < _SPARSE
    is_larger = lines.sums[at] > _RATIOS[hint] * sums.max() * (1 if is_sparse else 3)
    if not hint:
        is_odd = at not in rest and len(line) > 4 and (is_larger or _is_serial(line))
        return bool(is_odd and is_sparse and 2 * len(rest) > lines.n)
    are_years = line.min() > 1800 and line.max() < 2100
    are_ids = hint == "id" and lines.side and _are_ids(line)
    if _is_serial(line) or are_ids or (are_years and is_sparse):
        return True
    is_unlike = is_larger or _is_foreign(lines, at, rest)
    if hint == "effort":  # a line of counts would be likely to have a zero
        return bool(is_unlike or (line.all() and density.mean() ** len(line) < 0.2))
    if is_sparse:
        is_fullest = hint != "term" and len(line) > 9 and _is_fullest(lines, at, rest)
        return bool(is_unlike or is_fullest or np.ptp(line) == 0)
    # In a table of measurements each column has its own scale, and all are nodes.
    return bool(is_unlike and sums.max() < 10 * sums.min() and 2 * len(rest) > lines.n)


def _stands_out(lines: Lines, at: int, rest: Positions) -> bool:
    line, rest, hint = lines.near[at], rest[rest != at], lines.hints[at]
    if len(rest) < 3 or len(line) < 4 or lines.names[at].isdecimal():
        return False
    if lines.n_reals[at] > 0.3 * len(line) and _is_foreign(lines, at, rest):
        return True
    is_apart = lines.sums[at] > 5 * lines.sums[rest].max() or _is_fullest(lines, at, rest)
    is_id = lines.side and at == 0 and _are_ids(line) and is_apart
    is_largest = (line > np.abs(lines.total(rest))).all()
    is_sparse = lines.density[rest].mean() < _SPARSE
    is_named = line.all() and (hint in ("effort", "id") or (hint == "word" and is_sparse))
    return bool(is_named or (len(line) > 5 and (is_id or is_largest or _is_serial(line))))


def _is_fullest(lines: Lines, at: int, rest: Positions) -> bool:
    """Whether it has no zeros, as even the fullest line of counts would seldom have."""
    return bool(lines.near[at].all() and lines.density[rest].max() ** lines.n_cells < 0.01)


def _is_foreign(lines: Lines, at: int, rest: Positions) -> bool:
    """Whether it has fractions or negative numbers in a matrix of counts."""
    n_others = sum(not lines.hints.get(other) for other in np.flatnonzero(lines.n_reals)[:99])
    return bool(lines.n_reals[at] and not lines.n_reals[rest].any() and n_others < len(rest))


def _are_ids(line: Numbers) -> bool:
    return not (line % 1).any() and line.min() > 0 and len(np.unique(line)) == len(line)


def _is_serial(line: Numbers) -> bool:
    """Whether it counts up; in any order, if that is too long to be chance."""
    return len(line) > 5 and bool((np.diff(np.sort(line) if len(line) > 9 else line) == 1).all())


def stale_totals(lines: Lines, reading: Reading) -> Reading:
    for at in {0, lines.n - 1}:
        name = lines.names[at]
        if is_total(name) and name.lower() != "all" and (at or not name.islower()):
            reading = lines.doubt(reading, [at], "is no sum of the others")
    return reading


RULES = higher_ranks, totals, subtotals, shares, unassigned, node_data, totals, stale_totals


def decide(network: BipartiteNetwork, reading: Reading) -> Reading:
    """Each rule sees the columns and then the rows, and again as long as it leaves some out."""
    names, profiles = (network.row_names, network.col_names), {}
    for rule, side in product(RULES, (1, 0)):
        for _ in range(0 if isinstance(names[side], range) else _MAX_ROUNDS):
            if side not in profiles:
                profiles[side] = Lines(network, reading, side)
            before = reading.dropped_rows, reading.dropped_columns
            reading = reading.after(rule, profiles[side])
            if (reading.dropped_rows, reading.dropped_columns) == before:
                break
            profiles.clear()
    return reading
