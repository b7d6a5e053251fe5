"""The two-row web of ecology."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from scipy import sparse

from ..results.base import BaseFit, result_of
from ..results.groups import GroupCounts, grouping
from ._canvas import axes_for, set_ticks, spaced, text_lines, widen
from ._layout import Layout, RelationName, asked_or_overview
from ._lettering import Lettering
from ._ribbons import draw_boxes, draw_ribbons, spans

MAX_GROUPS = 24  # as many captions as fit across the figure
MAX_NAMED = 150  # a wider figure no longer fits a screen
BAR = 0.12  # the height of a box, where the ribbons span 2


def plot_web(
    fit: BaseFit,
    ax: Axes | None = None,
    *,
    level: int | None = None,
    n_groups: GroupCounts | None = None,
    relation: RelationName | None = None,
) -> Axes:
    """Draw the rows below and the columns above, as named bars with a ribbon for each link.

    The widths follow the absolute values of the weights, and gaps separate the groups. Each column
    group has the colour of the row group that it prefers most. A new figure is made wide enough to
    name up to 150 nodes on each side. If a side has more nodes than there is room for, it gets one
    bar for each group, named after typical members.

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
    shape = Layout(grouping(result_of(fit), level, n_groups), relation).shape
    ax, letters = axes_for(ax), Lettering()
    widen(ax, max((count for count in shape if count <= MAX_NAMED), default=0))
    room = text_lines(ax)[1]
    most = max(shape) if max(shape) <= room else MAX_GROUPS
    layout = Layout(asked_or_overview(result_of(fit), level, n_groups, most), relation)
    by_node = [side.n_nodes <= room for side in layout.sides]
    # Each node's bar, and each bar's group.
    bars, groups = [], []
    for side, order, nodes, whole in zip(
        layout.sides, layout.orders, layout.nodes, by_node, strict=True
    ):
        bars.append(np.argsort(nodes) if whole else np.argsort(order)[side.labels[0]])
        groups.append(side.labels[0][nodes] if whole else order)
    cells = abs(layout.drawn_weights()).tocoo()
    places = (bars[0][cells.row], bars[1][cells.col])
    flows = sparse.csr_array((cells.data, places), shape=(len(groups[0]), len(groups[1])))
    colours, box_lines = layout.colours(MAX_GROUPS), []
    for at, (side, sign) in enumerate(zip(layout.sides, (-1, 1), strict=True)):
        parted = sum(np.diff(ancestor[groups[at]]) != 0 for ancestor in side.ancestors)
        gaps = parted + np.where(np.diff(side.type_of_group[groups[at]]), 3.15, 0.15)
        boxes = spans(
            np.ravel(flows.sum(axis=1 - at)), gaps, min(0.16, 0.03 * gaps.sum()), 0.9 / room
        )
        draw_boxes(ax, boxes, (sign, sign * (1 + BAR)), colours[at][groups[at]], horizontal=True)
        shown = spaced(boxes.centres, 0.7 / room, boxes.stops - boxes.starts)
        if by_node[at]:
            labels = [letters(side.node_names[node]) for node in layout.nodes[at][shown]]
        else:
            labels = [side.caption(group, letters, 24) for group in groups[at][shown]]
        outside = ax.secondary_xaxis("top") if at else ax
        set_ticks(outside, 1, boxes.centres[shown], labels, letters.small, 1 / room)
        outside.spines[:].set_visible(False)
        title = letters(layout.titles[at], 60) + (
            "" if by_node[at] else f" groups{layout.shown.note}"
        )
        if layout.result.type_names or not by_node[at]:
            outside.set_xlabel(title, **letters.font)
        box_lines.append(boxes)
    draw_ribbons(ax, flows, (box_lines[0], box_lines[1]), 1, colours[0][groups[0]], horizontal=True)
    ax.set(xlim=(-0.005, 1.005), ylim=(-1.01 - BAR, 1.01 + BAR), yticks=[])
    return ax
