"""The groups of every level, as two trees that face each other across their edges."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from ..results.base import BaseFit, result_of
from ..results.groups import GroupCounts, grouping
from ._canvas import axes_for, set_ticks, spaced, text_lines
from ._colours import NEUTRAL, text_colour
from ._layout import Layout, RelationName, run_starts
from ._lettering import Lettering
from ._ribbons import Spans, draw_boxes, draw_ribbons, spans

MAX_NAMED = 40  # as many captions as fit down the figure
MAX_COLOURED = 18  # each colour of the palette twice
NAMES_WIDTH = 24
MAX_SPACING = 0.22  # the share of the height that gaps may take


def plot_hierarchy(
    fit: BaseFit,
    ax: Axes | None = None,
    *,
    level: int | None = None,
    n_groups: GroupCounts | None = None,
    relation: RelationName | None = None,
) -> Axes:
    """Draw the row groups on the left and the column groups on the right, level by level.

    The finest level is innermost, and a group's height grows with its number of edges. The ribbons
    and the names of typical members belong to the finest level that has at most 40 groups on each
    side. For a flat fit with many blocks, the outer levels show those blocks merged into fewer
    groups.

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
    depth = len(layout.tiers)
    counts = np.array([[len(groups) for groups in side.groups] for side in layout.sides])
    named = next((tier for tier in range(depth) if counts[:, tier].max() <= MAX_NAMED), depth - 1)
    reach = max(2.5, 1.1 * depth)  # from the middle to the finest level; each level is 1 wide
    line = 1 / text_lines(ax)[0]
    palettes = layout.colours(MAX_COLOURED)
    box_lines, firsts = [], []
    for at, sign in enumerate((-1, 1)):
        side, order = layout.sides[at], layout.orders[at]
        ancestors = [ancestor[order] for ancestor in side.ancestors]
        blocks = _blocks(layout.edge_counts.sum(axis=1 - at)[order], ancestors[named:], line)
        colours = palettes[at][order]
        for tier, ancestor in enumerate(ancestors):
            x = sign * (reach + tier + 0.5)
            boxes, starts = _unions(blocks, ancestor), run_starts(ancestor)
            fills = _fills(colours, starts, layout.edge_counts.sum(axis=1 - at)[order])
            draw_boxes(ax, boxes, (x - 0.44, x + 0.44), fills, touching=tier < named)
            for box, group in enumerate(ancestor[starts] if tier > named else ()):
                name = letters(side.group_name(group, tier))
                if boxes.stops[box] - boxes.starts[box] > 0.55 * line * len(name):  # it fits
                    style = {**letters.small, "ha": "center", "va": "center", "rotation": 90}
                    ax.text(x, boxes.centres[box], name, c=text_colour(fills[box]), **style)
        boxes, starts = _unions(blocks, ancestors[named]), run_starts(ancestors[named])
        shown = spaced(boxes.centres, 0.8 * line, boxes.stops - boxes.starts)
        labels = [
            side.caption(group, letters, NAMES_WIDTH, named)
            for group in ancestors[named][starts[shown]]
        ]
        outside = ax.secondary_yaxis("right") if at else ax
        set_ticks(outside, 0, boxes.centres[shown], labels, letters.small)
        outside.spines[:].set_visible(False)
        title = f"{letters(layout.titles[at], 40)} groups"
        ax.set_title(title, loc=("left", "right")[at], size="medium", **letters.font)
        box_lines.append(boxes)
        firsts.append(starts)
    flows = layout.edge_counts[np.ix_(*layout.orders)]
    flows = np.add.reduceat(np.add.reduceat(flows, firsts[0], axis=0), firsts[1], axis=1)
    fills = palettes[0][layout.orders[0]][firsts[0]]
    draw_ribbons(ax, flows, (box_lines[0], box_lines[1]), reach, fills)
    ax.set(xlim=(-reach - depth, reach + depth), ylim=(1.005, -0.005))
    columns = [(0, tier) for tier in reversed(range(depth))] + [(1, tier) for tier in range(depth)]
    ticks = [(1 if at else -1) * (reach + tier + 0.5) for at, tier in columns]
    names = ["merged" if tier.level is None else tier.title for tier in layout.tiers]
    titles = [f"{names[tier]}: {counts[at, tier]:,}" for at, tier in columns]
    set_ticks(ax, 1, ticks, titles, letters.small, 2 * (reach + depth) / text_lines(ax)[1])
    note = f"; names and ribbons: {layout.tiers[named].title}" if named else ""
    ax.set_xlabel(f"number of groups{note}", size="small")
    return ax


def _blocks(edges: np.ndarray, parted: list[np.ndarray], line: float) -> Spans:
    """The finest groups, touching within each named group, which has room for its label."""
    starts = run_starts(parted[0])
    gaps = sum(np.diff(ancestor[starts]) != 0 for ancestor in parted)
    totals = np.add.reduceat(edges, starts)
    named = spans(totals, gaps, min(MAX_SPACING, 0.03 * len(starts)), 0.8 * line)
    ancestor = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(edges)))
    scale = ((named.stops - named.starts) / np.maximum(totals, 1))[ancestor]
    running = np.cumsum(edges) - (np.cumsum(totals) - totals)[ancestor]  # within a named group
    stops = named.starts[ancestor] + scale * running
    return Spans(stops - scale * edges, stops)


def _unions(blocks: Spans, ancestor: np.ndarray) -> Spans:
    starts = run_starts(ancestor)
    return Spans(blocks.starts[starts], np.maximum.reduceat(blocks.stops, starts))


def _fills(colours: np.ndarray, starts: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """A union has the colour with most of its edges. Of few unions, one under 60% is grey."""
    palette, codes = np.unique(colours, axis=0, return_inverse=True)
    shares = np.add.reduceat(np.eye(len(palette))[codes.ravel()] * (edges[:, None] + 1e-9), starts)
    is_clear = (shares.max(axis=1) > 0.6 * shares.sum(axis=1)) | (len(starts) >= len(palette))
    return np.where(is_clear[:, None], palette[shares.argmax(axis=1)], NEUTRAL)
