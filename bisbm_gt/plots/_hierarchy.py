"""The groups of every level, as two trees that face each other across their edges."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from ..results.base import BaseFit, result_of
from ..results.groups import GroupCounts, grouping
from ._canvas import axes_for, set_ticks, spaced, text_lines
from ._colours import NEUTRAL, ink_on
from ._lettering import FONT_SIZE, Lettering
from ._ribbons import Spans, draw_boxes, draw_ribbons, spans
from ._sheet import RelationName, Sheet, run_starts

MAX_NAMED = 40
MAX_COLOURED = 18
NAMES_WIDTH = 24
AIR = 0.22


def plot_hierarchy(
    fit: BaseFit,
    ax: Axes | None = None,
    *,
    level: int | None = None,
    n_groups: GroupCounts | None = None,
    relation: RelationName | None = None,
) -> Axes:
    """Draw the row groups on the left and the column groups on the right, level by level.

    The finest level is innermost, and a group's height grows with its edges. The finest level
    with at most 40 groups a side gives the ribbons and the names of telling members. A flat fit
    with many blocks gets merged groups for levels.

    The arguments are those of `plot_matrix`.
    """
    sheet = Sheet(grouping(result_of(fit), level, n_groups), relation)
    ax, letters = axes_for(ax), Lettering()
    depth = len(sheet.steps)
    counts = np.array([[len(groups) for groups in side.groups] for side in sheet.sides])
    named = next((step for step in range(depth) if counts[:, step].max() <= MAX_NAMED), depth - 1)
    reach = max(2.5, 1.1 * depth)  # from the middle to the finest level; each level is 1 wide
    line = 1 / text_lines(ax)[0]
    palettes = sheet.colours(MAX_COLOURED)
    ends, holders = [], []
    for at, sign in enumerate((-1, 1)):
        side, order = sheet.sides[at], sheet.orders[at]
        ancestors = [holder[order] for holder in side.ancestors]
        blocks = _blocks(sheet.ties.sum(axis=1 - at)[order], ancestors[named:], line)
        colours = palettes[at][order]
        for step, holder in enumerate(ancestors):
            x = sign * (reach + step + 0.5)
            boxes, starts = _unions(blocks, holder), run_starts(holder)
            fills = _fills(colours, starts, sheet.ties.sum(axis=1 - at)[order])
            draw_boxes(ax, boxes, (x - 0.44, x + 0.44), fills, touching=step < named)
            for box in np.flatnonzero(boxes.stops - boxes.starts > line) if step > named else ():
                number = str(side.groups[step][holder[starts[box]]][1])
                style = {"size": FONT_SIZE - 1, "ha": "center", "va": "center_baseline"}
                ax.text(x, boxes.centres[box], number, c=ink_on(fills[box]), **style)
        boxes, starts = _unions(blocks, ancestors[named]), run_starts(ancestors[named])
        shown = spaced(boxes.centres, 0.8 * line, boxes.stops - boxes.starts)
        labels = [
            side.caption(group, letters, NAMES_WIDTH, named)
            for group in ancestors[named][starts[shown]]
        ]
        outside = ax.secondary_yaxis("right") if at else ax
        set_ticks(outside, 0, boxes.centres[shown], labels, letters.small)
        outside.spines[:].set_visible(False)
        ax.set_title(
            f"{letters(sheet.titles[at], 40)} groups",
            loc=("left", "right")[at],
            size="medium",
            **letters.font,
        )
        ends.append(boxes)
        holders.append(starts)
    flows = sheet.ties[np.ix_(*sheet.orders)]
    flows = np.add.reduceat(np.add.reduceat(flows, holders[0], axis=0), holders[1], axis=1)
    draw_ribbons(ax, flows, (ends[0], ends[1]), reach, palettes[0][sheet.orders[0]][holders[0]])
    ax.set(xlim=(-reach - depth, reach + depth), ylim=(1.005, -0.005))
    columns = [(0, step) for step in reversed(range(depth))] + [(1, step) for step in range(depth)]
    ticks = [(2 * at - 1) * (reach + step + 0.5) for at, step in columns]
    names = ["merged" if step.level is None else step.title for step in sheet.steps]
    titles = [f"{names[step]}: {counts[at, step]:,}" for at, step in columns]
    set_ticks(ax, 1, ticks, titles, letters.small, 2 * (reach + depth) / text_lines(ax)[1])
    ax.set_xlabel(
        "number of groups" + (named > 0) * f"; names and ribbons: {sheet.steps[named].title}",
        size="small",
    )
    return ax


def _blocks(edges: np.ndarray, parted: list[np.ndarray], line: float) -> Spans:
    """The finest groups, touching within each named group, which has room for its label."""
    starts = run_starts(parted[0])
    gaps = sum(np.diff(holder[starts]) != 0 for holder in parted)
    totals = np.add.reduceat(edges, starts)
    named = spans(totals, gaps, min(AIR, 0.03 * len(starts)), 0.8 * line)
    holder = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(edges)))
    scale = ((named.stops - named.starts) / np.maximum(totals, 1))[holder]
    stops = named.starts[holder] + scale * (np.cumsum(edges) - (np.cumsum(totals) - totals)[holder])
    return Spans(stops - scale * edges, stops)


def _unions(blocks: Spans, holder: np.ndarray) -> Spans:
    starts = run_starts(holder)
    return Spans(blocks.starts[starts], np.maximum.reduceat(blocks.stops, starts))


def _fills(colours: np.ndarray, starts: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """A union has the colour with most of its edges. One of few is grey if it is too mixed."""
    palette, codes = np.unique(colours, axis=0, return_inverse=True)
    shares = np.add.reduceat(np.eye(len(palette))[codes.ravel()] * (edges[:, None] + 1e-9), starts)
    is_clear = (shares.max(axis=1) > 0.6 * shares.sum(axis=1)) | (len(starts) >= len(palette))
    return np.where(is_clear[:, None], palette[shares.argmax(axis=1)], NEUTRAL)
