"""The biadjacency matrix, sorted by groups."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.image import AxesImage
from matplotlib.ticker import FixedLocator, MaxNLocator
from scipy import sparse

from ..results.base import BaseFit, result_of
from ..results.groups import Floats, GroupCounts, grouping
from ..writing.text import counted, figure
from ._canvas import add_colorbar, add_key, axes_for, round_numbers, set_ticks, spaced, text_lines
from ._colours import ACCENT, DIVERGING, MISSING, blues
from ._layout import Layout, RelationName, run_starts
from ._lettering import Lettering
from ._order import Order
from ._strips import draw_strips

# More lines between groups than this would hide the edges.
MAX_RULES = 40
MAX_LINEAR = 12  # over a wider ratio of values, linear colours would leave most cells pale
# Labels and the colour bar shrink the axes later, and a cell thinner than a pixel would vanish.
CELLS_PER_PIXEL = 0.66


def plot_matrix(
    fit: BaseFit,
    ax: Axes | None = None,
    *,
    level: int | None = None,
    n_groups: GroupCounts | None = None,
    relation: RelationName | None = None,
) -> Axes:
    """Draw the matrix, sorted by group and then by degree. Unobserved cells are grey.

    Names are shown where they fit. If there are more nodes than pixels, each cell of the picture
    pools several nodes, and for a table of answers shows the commonest. If there are too many
    groups to draw a line between each two, the lines separate coarser groups. After `Fit.annotate`,
    up to three of your variables for each side are drawn as strips beside the matrix.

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
    ax, letters = axes_for(ax), Lettering()
    cells = Pooling(ax, layout.nodes)
    unobserved = cells.sums(layout.missing)
    observed = cells.areas - unobserved
    values = cells.sums(layout.drawn_weights())
    unit = cells.unit(layout.unit, "nodes")
    if layout.is_table and layout.answers.size and cells.strides != [1, 1]:
        values = _commonest_answers(layout, cells, observed)
        unit = cells.unit(layout.label("answer"), "nodes", "commonest ")
    elif layout.is_table:
        values = values / np.maximum(observed, 1)
        unit = cells.unit(layout.label("value"), "nodes", "mean ")
    elif layout.has_values and cells.strides != [1, 1]:
        values = cells.sums(layout.by_node(lambda relation: relation.edges))
    elif layout.has_values:
        unit = layout.label("weight")
    shown = np.ma.masked_equal(values, 0)
    keys = {}
    if shown.count():
        scale, colours, ticks = value_scale(shown.compressed(), layout.is_table, palest=0.35)
        image = cells.show(ax, shown, colours, scale)
        if shown.min() < shown.max():
            add_colorbar(ax, image, unit, ticks, pad=0.02)
        elif layout.is_table:
            keys[figure(shown.max() * layout.magnitude)] = image.to_rgba(shown.max())
    if unobserved.any():
        shares = unobserved / cells.areas
        cells.show(ax, np.ma.masked_equal(shares, 0), ListedColormap([MISSING]), None, shares)
        keys["unobserved"] = MISSING
    add_key(ax, keys)
    ax.set(xlim=(0, layout.shape[1]), ylim=(layout.shape[0], 0))
    for side in (0, 1):
        _mark_groups(layout, ax, side, letters)
        _name_nodes(layout, ax, side, letters)
    if layout.result.node_data:
        draw_strips(layout, ax, letters)
    return ax


class Pooling:
    """Sorted rows and columns, in cells that the axes can show."""

    def __init__(self, ax: Axes, orders: Sequence[Order]) -> None:
        self.strides = [
            math.ceil(len(order) / max(CELLS_PER_PIXEL * pixels, 1))
            for order, pixels in zip(orders, (ax.bbox.height, ax.bbox.width), strict=True)
        ]
        self._rows, self._cols = (
            np.argsort(order) // size for order, size in zip(orders, self.strides, strict=True)
        )
        self.areas = np.outer(np.bincount(self._rows), np.bincount(self._cols))

    def sums(self, matrix: Any) -> Floats:
        cells = sparse.coo_array(matrix)
        places = self._rows[cells.row] * self.areas.shape[1] + self._cols[cells.col]
        sums = np.bincount(places, cells.data, self.areas.size)
        return sums.astype(float).reshape(self.areas.shape)

    def unit(self, what: str, things: str, pooled: str = "") -> str:
        rows, cols = self.strides
        return what if rows == cols == 1 else f"{pooled}{what} per {rows:,} x {cols:,} {things}"

    def show(self, ax: Axes, values: Any, colours: Any, scale: Any, alpha: Any = None) -> AxesImage:
        n_rows, n_cols = np.multiply(self.areas.shape, self.strides)
        return ax.imshow(
            values,
            cmap=colours,
            norm=scale,
            alpha=alpha,
            extent=(0, n_cols, n_rows, 0),
            origin="upper",
            aspect="auto",
            interpolation="none",
        )


def _commonest_answers(layout: Layout, cells: Pooling, observed: Floats) -> Floats:
    """In each pooled cell, and 0 where none is observed. The matrix stores no zeros."""
    weights, answers = layout.drawn_weights(), layout.drawable(layout.answers[layout.answers != 0])
    counts = [cells.sums(weights == answer) for answer in answers]
    return np.append(0, answers)[np.argmax([observed - sum(counts), *counts], axis=0)]


def value_scale(values: Floats, is_table: bool, palest: float) -> tuple[Normalize, Any, Any]:
    """A scale, colours and ticks: diverging for both signs, logarithmic for a wide range."""
    low, high = float(values.min()), float(values.max())
    if low < 0:
        reach = max(-low, high)
        return Normalize(-reach, reach), DIVERGING, MaxNLocator(6)
    if low == high:
        return Normalize(0, high or 1), blues(palest), FixedLocator([high])
    if is_table and 2 * low <= high <= MAX_LINEAR * max(low, 1):
        return Normalize(0, high), blues(palest / 3), MaxNLocator(6)
    if low > 0 and high > MAX_LINEAR * low:
        return LogNorm(low, high), blues(palest), round_numbers(low, high)
    is_whole = bool((values == np.round(values)).all())
    return Normalize(low, high), blues(palest), MaxNLocator(6, integer=is_whole)


def _mark_groups(layout: Layout, ax: Axes, at: int, letters: Lettering) -> None:
    """Rule lines between the groups, heavier for coarser ones, and name the finest ruled."""
    side, order = layout.sides[at], layout.orders[at]
    ends = np.cumsum(side.sizes[order])
    counts = [len(groups) for groups in side.groups]
    tier = next((at for at, count in enumerate(counts) if count <= MAX_RULES), len(counts) - 1)
    ruled = [ancestor[order] for ancestor in side.ancestors[tier:] if ancestor.max() < MAX_RULES]
    heights = sum((np.diff(ancestor) != 0 for ancestor in ruled), np.zeros(len(order) - 1))
    thinness = min(1.0, (8 / counts[tier]) ** 0.5)
    rule = ax.vlines if at else ax.hlines
    widths, alpha = 0.7 * thinness * np.sqrt(heights[heights > 0]), 0.3 + 0.5 * thinness**2
    rule(ends[:-1][heights > 0], 0, layout.shape[1 - at], ACCENT, lw=widths, alpha=alpha)
    if len(side.node_types) > 1:
        borders = ends[:-1][np.diff(side.type_of_group[order]) != 0]
        rule(borders, 0, layout.shape[1 - at], colors="black", linewidths=1.2)
    ancestor = side.ancestors[tier][order]
    starts = run_starts(ancestor)
    bounds = np.append(np.append(0, ends)[starts], ends[-1])
    centres, line = (bounds[:-1] + bounds[1:]) / 2, side.n_nodes / text_lines(ax)[at]
    shown = spaced(centres, 1.4 * line, np.diff(bounds))
    names = [letters(side.group_name(group, tier)) for group in ancestor[starts[shown]]]
    far_side = ax.secondary_xaxis("top") if at else ax.secondary_yaxis("right")
    set_ticks(far_side, at, centres[shown], names, letters.small, line)
    far_side.tick_params(labelcolor=ACCENT)
    if side.tiers[tier].level != 0:
        set_title = far_side.set_xlabel if at else far_side.set_ylabel
        set_title(f"groups{side.tiers[tier].note}", c=ACCENT, size="small")


def _name_nodes(layout: Layout, ax: Axes, at: int, letters: Lettering) -> None:
    side, nodes = layout.sides[at], layout.nodes[at]
    set_title = ax.set_xlabel if at else ax.set_ylabel
    title = letters(layout.titles[at], 60)
    if len(nodes) > 0.9 * text_lines(ax)[at]:
        set_ticks(ax, at, [], [], letters.small)
        named = f"{title} ({counted(len(nodes), 'node')})"
        set_title(named if layout.result.type_names else counted(len(nodes), title), **letters.font)
        return
    if layout.result.type_names:
        set_title(title, **letters.font)
    labels = [letters(side.node_names[node]) for node in nodes]
    line = len(nodes) / text_lines(ax)[at]
    set_ticks(ax, at, np.arange(len(nodes)) + 0.5, labels, letters.small, line)
