"""The two-row web of ecology."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from scipy import sparse

from ..record.relation import FittedRelation
from ..results.base import BaseFit, result_of
from ..results.groups import GroupCounts, grouping
from ._canvas import axes_for, set_ticks, spaced, text_lines, widen
from ._lettering import Lettering
from ._ribbons import draw_boxes, draw_ribbons, spans
from ._sheet import RelationName, Sheet, asked_or_overview

MAX_GROUPS = 24
MAX_NAMED = 150
BAR = 0.12


def plot_web(
    fit: BaseFit,
    ax: Axes | None = None,
    *,
    level: int | None = None,
    n_groups: GroupCounts | None = None,
    relation: RelationName | None = None,
) -> Axes:
    """Draw the rows below and the columns above, as named bars with a ribbon for each link.

    Widths follow the weights, without their signs. Gaps part the groups, and a column has the
    colour of the row group that its own is most drawn to. A new figure widens to name up to
    150 nodes a side. A side with more than fit gets a bar per group, named by telling members.

    The arguments are those of `plot_matrix`.
    """
    shape = Sheet(grouping(result_of(fit), level, n_groups), relation).shape
    ax, letters = axes_for(ax), Lettering()
    widen(ax, max((count for count in shape if count <= MAX_NAMED), default=0))
    room = text_lines(ax)[1]
    most = max(shape) if max(shape) <= room else MAX_GROUPS
    sheet = Sheet(asked_or_overview(result_of(fit), level, n_groups, most), relation)
    by_node = [side.n_nodes <= room for side in sheet.sides]
    # Each node's bar, and each bar's group.
    bars, groups = [], []
    for side, order, nodes, whole in zip(
        sheet.sides, sheet.orders, sheet.nodes, by_node, strict=True
    ):
        bars.append(np.argsort(nodes) if whole else np.argsort(order)[side.labels[0]])
        groups.append(side.labels[0][nodes] if whole else order)
    cells = sheet.by_node(_widths).tocoo()
    places = (bars[0][cells.row], bars[1][cells.col])
    flows = sparse.csr_array((cells.data, places), shape=(len(groups[0]), len(groups[1])))
    colours, ends = sheet.colours(MAX_GROUPS), []
    for at, (side, sign) in enumerate(zip(sheet.sides, (-1, 1), strict=True)):
        parted = sum(np.diff(holder[groups[at]]) != 0 for holder in side.ancestors)
        gaps = 0.15 + parted + 3 * (np.diff(side.type_of_group[groups[at]]) != 0)
        boxes = spans(
            np.ravel(flows.sum(axis=1 - at)), gaps, min(0.16, 0.03 * gaps.sum()), 0.9 / room
        )
        draw_boxes(ax, boxes, (sign, sign * (1 + BAR)), colours[at][groups[at]], turned=True)
        shown = spaced(boxes.centres, 0.7 / room, boxes.stops - boxes.starts)
        if by_node[at]:
            labels = [letters(side.node_name(node)) for node in sheet.nodes[at][shown]]
        else:
            labels = [side.caption(group, letters, 24) for group in groups[at][shown]]
        outside = ax.secondary_xaxis("top") if at else ax
        set_ticks(outside, 1, boxes.centres[shown], labels, letters.small, 1 / room)
        outside.spines[:].set_visible(False)
        title = letters(sheet.titles[at], 60) + (
            "" if by_node[at] else f" groups{sheet.shown.note}"
        )
        if sheet.result.type_names or not by_node[at]:
            outside.set_xlabel(title, **letters.font)
        ends.append(boxes)
    draw_ribbons(ax, flows, (ends[0], ends[1]), 1, colours[0][groups[0]], turned=True)
    ax.set(xlim=(-0.005, 1.005), ylim=(-1.01 - BAR, 1.01 + BAR), yticks=[])
    return ax


def _widths(links: FittedRelation) -> sparse.csr_array:
    return abs(links.matrix).astype(np.float64)
