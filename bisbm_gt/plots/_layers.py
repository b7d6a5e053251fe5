"""A small block matrix for each layer."""

from __future__ import annotations

import math
from numbers import Real

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.ticker import MaxNLocator

from ..model.hierarchy import parents
from ..results.base import BaseFit, result_of
from ..results.groups import Floats, GroupCounts
from ..results.layers import layer_comparison
from ._canvas import add_colorbar, axes_for, set_ticks, spaced, text_lines
from ._colours import DIVERGING
from ._layout import Layout, asked_or_overview
from ._lettering import Lettering
from ._pairs import MAX_DOUBLINGS, as_ratio, write_cells

MAX_GROUPS = 12  # a side, since each matrix gets only a part of the figure
MAX_LAYERS = 36  # six by six; smaller matrices cannot be read


def plot_layers(
    fit: BaseFit,
    ax: Axes | None = None,
    *,
    level: int | None = None,
    n_groups: GroupCounts | None = None,
) -> Axes:
    """Draw the edges between the groups in each layer, coloured by how unusual they are.

    A blue pair of groups has more edges in that layer than if the groups connected alike in all
    layers, and a red one has fewer. Of more than 36 layers, the 36 with most edges are drawn.

    Parameters
    ----------
    fit : Fit or NestedFit
        A fit that was made with `layers`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.
    level : int, optional
        A level of a hierarchy, from 0 at the base.
    n_groups : int or sequence of int, optional
        Merge the blocks into at most so many groups. The default shows at most 12 a side.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that hold all the matrices.
    """
    result = result_of(fit)
    if (layers := layer_comparison(result)) is None:
        raise ValueError("This fit has no layers. Give layers= or --layers when you fit.")
    layout = Layout(asked_or_overview(result, level, n_groups, MAX_GROUPS))
    sizes = np.array([one.sum() for one in layers.block_matrices.values()])
    drawn = np.sort(np.argsort(-sizes, kind="stable")[:MAX_LAYERS])
    names = [name for at, name in enumerate(layers.block_matrices) if at in drawn]
    across = math.ceil(math.sqrt(len(names)))
    grid = (math.ceil(len(names) / across), across)
    # Each matrix has a gap above it for its title, and one before it.
    gaps = [
        math.ceil(count * n_panels / 20)
        for count, n_panels in zip(layout.shown.counts, grid, strict=True)
    ]
    pitch = np.add(layout.shown.counts, gaps)
    edges, expected = np.full((2, *(pitch * grid)), np.nan)
    ax, letters = axes_for(ax), Lettering()
    for at, name in enumerate(names):
        (top, left), (height, width) = pitch * divmod(at, across) + gaps, layout.shown.counts
        panel = np.s_[top : top + height, left : left + width]
        edges[panel] = _by_group(layout, layers.block_matrices[name])
        expected[panel] = _by_group(layout, layers.expected[name])
        ax.text(
            left,
            top,
            letters(f"layer {name}" if isinstance(name, Real) else name, 60 // across),
            va="bottom",
            **letters.small,
        )
    doublings = np.ma.masked_invalid(np.log2((edges + 1) / (expected + 1)))
    reach = float(np.clip(np.abs(doublings).max(), 1, MAX_DOUBLINGS))
    extent = (0, edges.shape[1], edges.shape[0], 0)
    scale = Normalize(-reach, reach)
    image = ax.imshow(
        doublings, DIVERGING, scale, extent=extent, aspect="auto", interpolation="none"
    )
    write_cells(ax, image, lambda at: f"{edges[at]:,.0f}")
    label = "edges / those expected if the layers were alike"
    add_colorbar(ax, image, label, MaxNLocator(8, integer=True), 0.03, as_ratio)
    for at, (side, order) in enumerate(zip(layout.sides, layout.orders, strict=True)):
        places = np.add.outer(pitch[at] * np.arange(grid[at]), np.arange(len(order))).ravel()
        line = edges.shape[at] / text_lines(ax)[at]
        named = spaced(places, 0.7 * line)  # the names have no letters below the line
        labels = [letters(side.group_name(order[one % len(order)])) for one in named]
        set_ticks(ax, at, places[named] + gaps[at] + 0.5, labels, letters.small, line)
        set_title = ax.set_xlabel if at else ax.set_ylabel
        set_title(f"{letters(layout.titles[at], 60)} groups", **letters.font)
    if len(names) < len(sizes):
        ax.set_title(f"the {len(names)} largest of {len(sizes):,} layers", size="small")
    ax.spines[:].set_visible(False)
    return ax


def _by_group(layout: Layout, by_block: Floats) -> Floats:
    """A block matrix, added up by the groups shown and put in their order of drawing."""
    rows, cols = map(parents, layout.result.labelling, layout.shown.labels)
    sums = np.zeros(layout.shown.counts)
    np.add.at(sums, np.ix_(rows, cols), by_block)
    return sums[np.ix_(*layout.orders)]
