"""Tables with a cell for each pair of groups."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, Normalize, PowerNorm
from matplotlib.image import AxesImage
from matplotlib.ticker import MaxNLocator

from ..record.relation import FittedRelation
from ..results.base import BaseFit, result_of
from ..results.groups import Floats, GroupCounts, categories, grouping
from ..writing.text import figure
from ._canvas import add_colorbar, add_key, axes_for, set_ticks, spaced, text_lines
from ._colours import DIVERGING, MISSING, blues, text_colour
from ._layout import Layout, RelationName, asked_or_overview, has_answers
from ._lettering import FONT_SIZE, Lettering
from ._matrix import Pooling, value_scale

MAX_FEW = 60  # up to so many groups a side, cells are large enough for pale colours
MAX_COMPARED = 30  # as many captions as fit beside the table
MAX_DOUBLINGS = 4  # or one empty pair would turn all others pale


def plot_block_matrix(
    fit: BaseFit,
    ax: Axes | None = None,
    *,
    level: int | None = None,
    n_groups: GroupCounts | None = None,
    relation: RelationName | None = None,
) -> Axes:
    """Draw the edges between each pair of groups, or their typical weight if the fit has weights.

    For answers and ratings it draws the commonest, with its share.

    Parameters
    ----------
    fit : Fit, NestedFit or MultipartiteFit
        The fit to draw.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.
    level : int, optional
        A level of a hierarchy, from 0 at the base.
    n_groups : int or sequence of int, optional
        Merge the blocks into at most so many groups: one count for all sides, or one for each.
    relation : tuple of str, optional
        Two type names, to draw one relation of a multipartite fit. The default joins them all.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    layout = Layout(grouping(result_of(fit), level, n_groups), relation)
    ax = axes_for(ax)
    cells = Pooling(ax, layout.orders)
    palest = 0.12 if max(layout.edge_counts.shape) <= MAX_FEW else 0.3
    edges = cells.sums(layout.edge_counts)
    if not all(relation.has_values for relation in layout.relations):
        scale, colours, ticks = value_scale(edges[edges > 0], False, palest)
        if max(edges.shape) <= MAX_FEW:  # few cells are all rather full, and a log would blur them
            scale, ticks = PowerNorm(0.5, 0, edges.max()), MaxNLocator(6, integer=True)
        image = cells.show(ax, np.ma.masked_equal(edges, 0), colours, scale)
        write_cells(ax, image, lambda at: f"{edges[at]:,.0f}")
        add_colorbar(ax, image, cells.unit("edges", "blocks"), ticks, 0.03)
    elif layout.answers.size:
        _show_commonest(layout, ax, cells, palest)
    else:
        typical = _means(cells, layout.drawable(layout.by_group(partial(_typical, layout))))
        scale, colours, ticks = value_scale(typical.compressed(), layout.is_table, palest)
        image = cells.show(ax, typical, colours, scale)
        label = layout.label("mean value" if layout.is_table else "typical weight")
        if any(map(has_answers, layout.relations)):
            label += ", or commonest answer"
        with_edges = not layout.is_table and write_cells(
            ax, image, lambda at: f"{figure(typical[at])}\n({edges[at]:,.0f})"
        )
        if not with_edges:
            largest = np.abs(typical).max() if layout.is_table else None
            write_cells(ax, image, lambda at: figure(typical[at], largest))
        add_colorbar(ax, image, f"{label} (links)" if with_edges else label, ticks, 0.03)
        _show_unobserved(layout, ax, cells)
    _name_groups(layout, ax)
    return ax


def plot_expected(
    fit: BaseFit,
    ax: Axes | None = None,
    *,
    level: int | None = None,
    n_groups: GroupCounts | None = None,
    relation: RelationName | None = None,
) -> Axes:
    """Draw the edges between each pair of groups against the number that chance would give.

    Blue pairs prefer each other, and red ones avoid each other. Each cell shows the observed number
    of edges, with the expected number in brackets. That is the product of the two groups' edges,
    divided by all edges. The colour is the ratio of the two numbers after adding 1 to each, so that
    pairs with few edges stay pale. For a table of measurements or of 0 and 1, a cell shows the
    pair's mean minus the mean of all cells. For a table of answers it shows the answer whose share
    is furthest above its share of all cells.

    The default shows at most 30 groups on each side.

    Parameters
    ----------
    fit : Fit, NestedFit or MultipartiteFit
        The fit to draw.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.
    level : int, optional
        A level of a hierarchy, from 0 at the base.
    n_groups : int or sequence of int, optional
        Merge the blocks into at most so many groups: one count for all sides, or one for each.
    relation : tuple of str, optional
        Two type names, to draw one relation of a multipartite fit. The default joins them all.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    shown = asked_or_overview(result_of(fit), level, n_groups, MAX_COMPARED)
    layout = Layout(shown, relation)
    ax = axes_for(ax)
    cells = Pooling(ax, layout.orders)
    if layout.is_table and layout.answers.size:
        _show_favoured(layout, ax, cells)
    elif layout.is_table:

        def excess_of(one: FittedRelation) -> Floats | None:
            return None if has_answers(one) else shown.excess(one, layout.magnitude)

        if any(map(has_answers, layout.relations)):
            ax.set_title("tables of answers are blank: draw each with relation=", size="small")
        excess = _means(cells, layout.by_group(excess_of))
        reach = float(np.abs(excess).max()) or 1.0
        image = cells.show(ax, excess, DIVERGING, Normalize(-reach, reach))
        write_cells(ax, image, lambda at: figure(excess[at], reach))
        add_colorbar(ax, image, layout.label("mean less overall mean"), MaxNLocator(6), 0.03)
        _show_unobserved(layout, ax, cells)
    else:
        edges = cells.sums(layout.edge_counts)
        expected = layout.by_group(lambda relation: np.outer(*shown.margins(relation)))
        expected = cells.sums(np.nan_to_num(expected))
        doublings = np.ma.masked_where(expected == 0, np.log2((edges + 1) / (expected + 1)))
        reach = float(np.clip(np.abs(doublings).max(), 1, MAX_DOUBLINGS))
        image = cells.show(ax, doublings, DIVERGING, Normalize(-reach, reach))
        written = write_cells(ax, image, lambda at: f"{edges[at]:,.0f}\n({_few(expected[at])})")
        label = f"{layout.unit} (expected), and their ratio" if written else "observed / expected"
        add_colorbar(ax, image, label, MaxNLocator(8, integer=True), 0.03, as_ratio)
    _name_groups(layout, ax)
    return ax


def _answer_counts(
    layout: Layout, cells: Pooling, count: Callable[[FittedRelation], Floats]
) -> Floats:
    """For each of `layout.answers`, the sum in each cell of a table like `category_counts`."""
    by_relation = {one: count(one) for one in layout.relations}

    def counts_of(answer: float) -> Floats:
        counts = layout.by_group(lambda one: by_relation[one] @ (categories(one) == answer))
        return cells.sums(np.nan_to_num(counts))

    return np.array([counts_of(answer) for answer in layout.answers])


def _typical(layout: Layout, relation: FittedRelation) -> Floats:
    """For each pair of groups, the commonest answer or else the typical weight."""
    if not has_answers(relation):
        return layout.shown.typical_weights(relation)
    counts = layout.shown.category_counts(relation)
    return np.where(counts.any(axis=2), categories(relation)[counts.argmax(axis=2)], np.nan)


def _show_commonest(layout: Layout, ax: Axes, cells: Pooling, palest: float) -> None:
    counts = _answer_counts(layout, cells, layout.shown.category_counts)
    totals = counts.sum(axis=0)
    answers = np.ma.masked_where(
        totals == 0, layout.drawable(layout.answers)[counts.argmax(axis=0)]
    )
    shares = counts.max(axis=0) / np.maximum(totals, 1)
    scale, colours, ticks = value_scale(answers.compressed(), True, palest)
    image = cells.show(ax, answers, colours, scale)
    write_cells(ax, image, lambda at: f"{answers[at]:g}\n({shares[at]:.0%})")
    label = f"commonest {'answer' if layout.is_table else 'weight'} (its share)"
    add_colorbar(ax, image, layout.label(label), ticks, 0.03)
    _show_unobserved(layout, ax, cells)


def _show_favoured(layout: Layout, ax: Axes, cells: Pooling) -> None:
    """The answer whose share in a pair of groups is furthest above its share of the relation."""

    def overall(relation: FittedRelation) -> Floats:
        counts = layout.shown.category_counts(relation)
        return counts.sum(axis=2, keepdims=True) * counts.sum(axis=(0, 1)) / counts.sum()

    counts = _answer_counts(layout, cells, layout.shown.category_counts)
    totals = counts.sum(axis=0)
    excess = 100 * (counts - _answer_counts(layout, cells, overall)) / np.maximum(totals, 1)
    answers = layout.answers[excess.argmax(axis=0)]
    points = np.ma.masked_where(totals == 0, excess.max(axis=0))
    image = cells.show(ax, points, blues(0.05), Normalize(0, max(points.max(), 1)))
    write_cells(ax, image, lambda at: f"{answers[at]:g}\n({points[at]:+z.0f})")
    label = "most favoured answer (percentage points above its overall share)"
    add_colorbar(ax, image, label, MaxNLocator(6), 0.03)
    _show_unobserved(layout, ax, cells)


def _few(edges: float) -> str:
    return f"{edges:.1f}" if edges < 10 else f"{edges:,.0f}"


def as_ratio(doublings: float) -> str:
    return f"{2**doublings:g}" if doublings >= 0 else f"1/{2**-doublings:g}"


def _means(cells: Pooling, values: Floats) -> np.ma.MaskedArray:
    known = cells.sums(~np.isnan(values))
    return np.ma.masked_where(known == 0, cells.sums(np.nan_to_num(values)) / np.maximum(known, 1))


def _show_unobserved(layout: Layout, ax: Axes, cells: Pooling) -> None:
    gaps = layout.by_group(lambda one: np.isnan(layout.shown.typical_weights(one)) & one.is_table)
    if (empty := cells.sums(np.nan_to_num(gaps)) == cells.areas).any():
        cells.show(ax, np.ma.masked_equal(empty, False), ListedColormap([MISSING]), None)
        add_key(ax, {"unobserved": MISSING})


def write_cells(ax: Axes, image: AxesImage, text: Callable[[tuple[int, int]], str]) -> bool:
    """Write in each coloured cell, and return True, if there is room."""
    values = image.get_array()
    height, width = np.divide(text_lines(ax), values.shape) * (0.9, 0.65)  # labels take the rest
    if min(height, width) < 1:
        return False
    texts = {(row, col): text((row, col)) for row, col in np.argwhere(~np.ma.getmaskarray(values))}
    lines = [one.split("\n") for one in texts.values()]
    longest = max(len(line) for one in lines for line in one)
    size = FONT_SIZE * min(1, height / max(map(len, lines)), width / (0.52 * longest + 0.2))
    if size < 0.7 * FONT_SIZE:  # too small to read
        return False
    for (row, col), one in texts.items():
        ink = text_colour(image.to_rgba(values[row, col]))
        ax.text(col + 0.5, row + 0.5, one, c=ink, size=size, ha="center", va="center")
    return True


def _name_groups(layout: Layout, ax: Axes) -> None:
    letters, room = Lettering(), text_lines(ax)
    ax.set(xlim=(0, layout.edge_counts.shape[1]), ylim=(layout.edge_counts.shape[0], 0))
    for at, (side, order) in enumerate(zip(layout.sides, layout.orders, strict=True)):
        shown = spaced(np.arange(len(order)), 1.3 * len(order) / room[at])
        names = [letters(side.group_name(group)) for group in order[shown]]
        if len(shown) == len(order):
            names = [side.caption(group, letters, 22) for group in order]
        set_ticks(ax, at, np.add(shown, 0.5), names, letters.small, len(order) / room[at])
        title = "block" if layout.shown.level == 0 else f"group, {layout.shown.title}"
        set_title, rule = (ax.set_xlabel, ax.vlines) if at else (ax.set_ylabel, ax.hlines)
        set_title(f"{letters(layout.titles[at], 60)} {title}", **letters.font)
        borders = np.flatnonzero(np.diff(side.type_of_group[order])) + 1
        rule(borders, 0, layout.edge_counts.shape[1 - at], "black", lw=1.2)
