"""Tables with a cell for each pair of groups."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, Normalize, PowerNorm
from matplotlib.image import AxesImage
from matplotlib.ticker import MaxNLocator

from ..results.base import BaseFit, result_of
from ..results.groups import Floats, GroupCounts, grouping
from ..writing.text import figure
from ._canvas import add_colorbar, add_key, axes_for, set_ticks, spaced, text_lines
from ._colours import DIVERGING, MISSING, ink_on
from ._lettering import FONT_SIZE, Lettering
from ._matrix import Pooling, value_scale
from ._sheet import RelationName, Sheet, asked_or_overview

MAX_FEW = 60
MAX_COMPARED = 30
MAX_DOUBLINGS = 4


def plot_block_matrix(
    fit: BaseFit,
    ax: Axes | None = None,
    *,
    level: int | None = None,
    n_groups: GroupCounts | None = None,
    relation: RelationName | None = None,
) -> Axes:
    """Draw the edges between each pair of groups, or their typical weight if the fit has weights.

    The arguments are those of `plot_matrix`.
    """
    sheet = Sheet(grouping(result_of(fit), level, n_groups), relation)
    ax = axes_for(ax)
    cells = Pooling(ax, sheet.orders)
    palest = 0.12 if max(sheet.ties.shape) <= MAX_FEW else 0.3
    edges = cells.sums(sheet.ties)
    if not all(links.has_values for links in sheet.relations):
        scale, colours, ticks = value_scale(edges[edges > 0], False, palest)
        if max(edges.shape) <= MAX_FEW:  # few cells are all rather full, and a log would blur them
            scale, ticks = PowerNorm(0.5, 0, edges.max()), MaxNLocator(6, integer=True)
        image = cells.show(ax, np.ma.masked_equal(edges, 0), colours, scale)
        _write_cells(ax, image, lambda at: f"{edges[at]:,.0f}")
        add_colorbar(ax, image, cells.unit("edges", "blocks"), ticks, 0.03)
    else:
        typical = _means(cells, sheet.by_group(sheet.shown.typical))
        scale, colours, ticks = value_scale(typical.compressed(), sheet.is_table, palest)
        image = cells.show(ax, typical, colours, scale)
        label = "mean value" if sheet.is_table else "typical weight"
        with_edges = not sheet.is_table and _write_cells(
            ax, image, lambda at: f"{figure(typical[at])}\n({edges[at]:,.0f})"
        )
        if not with_edges:
            largest = np.abs(typical).max() if sheet.is_table else None
            _write_cells(ax, image, lambda at: figure(typical[at], largest))
        add_colorbar(ax, image, label + " (links)" * with_edges, ticks, 0.03)
        _show_unobserved(sheet, ax, cells)
    _name_groups(sheet, ax)
    return ax


def plot_expected(
    fit: BaseFit,
    ax: Axes | None = None,
    *,
    level: int | None = None,
    n_groups: GroupCounts | None = None,
    relation: RelationName | None = None,
) -> Axes:
    """Draw the edges between each pair of groups against those that their degrees would give.

    Blue pairs prefer each other, and red ones avoid each other. A cell reads observed over
    expected, e_r e_s / E. Its colour adds an edge to both, so that a few edges stay pale.
    For a table, a cell is the pair's mean less the mean of all cells.

    The arguments are those of `plot_matrix`. The default shows at most 30 groups a side.
    """
    shown = asked_or_overview(result_of(fit), level, n_groups, MAX_COMPARED)
    sheet = Sheet(shown, relation)
    ax = axes_for(ax)
    cells = Pooling(ax, sheet.orders)
    if sheet.is_table:
        excess = _means(cells, sheet.by_group(shown.excess))
        reach = float(np.abs(excess).max()) or 1.0
        image = cells.show(ax, excess, DIVERGING, Normalize(-reach, reach))
        _write_cells(ax, image, lambda at: figure(excess[at], reach))
        add_colorbar(ax, image, "mean value, less that of all cells", MaxNLocator(6), 0.03)
        _show_unobserved(sheet, ax, cells)
    else:
        edges = cells.sums(sheet.ties)
        expected = cells.sums(
            np.nan_to_num(sheet.by_group(lambda links: np.outer(*shown.margins(links))))
        )
        doublings = np.ma.masked_where(expected == 0, np.log2((edges + 1) / (expected + 1)))
        reach = float(np.clip(np.abs(doublings).max(), 1, MAX_DOUBLINGS))
        image = cells.show(ax, doublings, DIVERGING, Normalize(-reach, reach))
        written = _write_cells(ax, image, lambda at: f"{edges[at]:,.0f}\n({_few(expected[at])})")
        label = (
            f"observed (expected) {sheet.unit}, and their ratio"
            if written
            else "observed / expected"
        )
        add_colorbar(ax, image, label, MaxNLocator(8, integer=True), 0.03, _ratio)
    _name_groups(sheet, ax)
    return ax


def _few(edges: float) -> str:
    return f"{edges:.1f}" if edges < 10 else f"{edges:,.0f}"


def _ratio(doublings: float) -> str:
    return f"{2**doublings:g}" if doublings >= 0 else f"1/{2**-doublings:g}"


def _means(cells: Pooling, values: Floats) -> np.ma.MaskedArray:
    known = cells.sums(~np.isnan(values))
    return np.ma.masked_where(known == 0, cells.sums(np.nan_to_num(values)) / np.maximum(known, 1))


def _show_unobserved(sheet: Sheet, ax: Axes, cells: Pooling) -> None:
    gaps = sheet.by_group(lambda links: np.isnan(sheet.shown.typical(links)) & links.is_table)
    if (empty := cells.sums(np.nan_to_num(gaps)) == cells.areas).any():
        cells.show(ax, np.ma.masked_equal(empty, False), ListedColormap([MISSING]), None)
        add_key(ax, {"unobserved": MISSING})


def _write_cells(ax: Axes, image: AxesImage, text: Callable[[tuple[int, int]], str]) -> bool:
    """Write in each coloured cell, and return True, if there is room."""
    values = image.get_array()
    height, width = np.divide(text_lines(ax), values.shape) * (0.9, 0.65)
    if min(height, width) < 1:
        return False
    texts = {(row, col): text((row, col)) for row, col in np.argwhere(~np.ma.getmaskarray(values))}
    lines = [one.split("\n") for one in texts.values()]
    longest = max(len(line) for one in lines for line in one)
    size = FONT_SIZE * min(1, height / max(map(len, lines)), width / (0.52 * longest + 0.2))
    if size < 0.7 * FONT_SIZE:
        return False
    for (row, col), one in texts.items():
        ink = ink_on(image.to_rgba(values[row, col]))
        ax.text(col + 0.5, row + 0.5, one, c=ink, size=size, ha="center", va="center")
    return True


def _name_groups(sheet: Sheet, ax: Axes) -> None:
    letters, room = Lettering(), text_lines(ax)
    ax.set(xlim=(0, sheet.ties.shape[1]), ylim=(sheet.ties.shape[0], 0))
    for at, (side, order) in enumerate(zip(sheet.sides, sheet.orders, strict=True)):
        shown = spaced(np.arange(len(order)), 1.3 * len(order) / room[at])
        names = [letters(side.group_name(group)) for group in order[shown]]
        if len(shown) == len(order):
            names = [side.caption(group, letters, 22) for group in order]
        set_ticks(ax, at, np.add(shown, 0.5), names, letters.small, len(order) / room[at])
        title = "block" if sheet.shown.level == 0 else f"group, {sheet.shown.title}"
        (ax.set_xlabel if at else ax.set_ylabel)(
            f"{letters(sheet.titles[at], 60)} {title}", **letters.font
        )
        borders = np.flatnonzero(np.diff(side.type_of_group[order])) + 1
        (ax.vlines if at else ax.hlines)(borders, 0, sheet.ties.shape[1 - at], "black", lw=1.2)
