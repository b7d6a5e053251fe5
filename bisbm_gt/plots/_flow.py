"""Where the nodes of one fit's groups go in another fit."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np
from matplotlib.axes import Axes
from scipy import sparse

from ..record.result import Result
from ..results.base import BaseFit, result_of
from ..results.groups import GroupCounts, Grouping, Nodes
from ..writing.text import counted
from ._canvas import axes_for, set_ticks, spaced, text_lines
from ._colours import PALETTE
from ._layout import asked_or_overview, caption
from ._lettering import Lettering
from ._order import block_order
from ._ribbons import draw_boxes, draw_ribbons, spans

MAX_GROUPS = 36  # as many captions as fit down the figure
BAR = 0.08  # the width of a box, where the ribbons span 2


def plot_flow(
    fit: BaseFit,
    ax: Axes | None = None,
    *,
    other: BaseFit,
    side: str | int = 0,
    level: int | None = None,
    n_groups: GroupCounts | None = None,
) -> Axes:
    """Draw the groups of two fits, with a ribbon for the nodes that each pair has in common.

    The default shows at most 36 groups of each fit. Beside a nested fit, a flat one stays as it is
    at every level.

    Parameters
    ----------
    fit : Fit, NestedFit or MultipartiteFit
        The fit to draw.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.
    other : Fit, NestedFit or MultipartiteFit
        The fit on the right. Nodes are matched by name, and those of one fit alone are left out.
    side : str or int, optional
        The nodes to draw: a type's name, "row" or "column". The default is the first type.
    level : int, optional
        A level of a hierarchy, from 0 at the base.
    n_groups : int or sequence of int, optional
        Merge the blocks into at most so many groups: one count for all sides, or one for each.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    results = result_of(fit), result_of(other)
    first = results[0].type_index(side)
    name = results[0].types[first]
    node_types = first, results[1].type_index(name if name in results[1].types else side)
    has_nested = any(one.nested for one in results)
    levels = [0 if level and has_nested and not one.nested else level for one in results]
    pair = [
        asked_or_overview(one, at, n_groups, MAX_GROUPS)
        for one, at in zip(results, levels, strict=True)
    ]
    common = _common(results[0].node_names[first], results[1].node_names[node_types[1]])
    labels = [pair[at].labels[node_types[at]][common[at]] for at in (0, 1)]
    groups, codes = zip(*(np.unique(one, return_inverse=True) for one in labels), strict=True)
    flows = sparse.coo_array((np.ones(len(codes[0])), codes)).toarray()
    orders = block_order(flows, [[np.arange(len(one), dtype=np.int32)] for one in groups])
    flows = flows[np.ix_(*orders)]
    ax, letters = axes_for(ax), Lettering()
    line = 1 / text_lines(ax)[0]
    colours = PALETTE[np.arange(len(flows)) % len(PALETTE)]
    box_lines = []
    for at, (shown, sign) in enumerate(zip(pair, (-1, 1), strict=True)):
        sizes = flows.sum(axis=1 - at)
        boxes = spans(sizes, np.ones(len(sizes) - 1), min(0.15, 0.02 * len(sizes)), 0.8 * line)
        fills = colours[flows.argmax(axis=0)] if at else colours
        draw_boxes(ax, boxes, (sign, sign * (1 + BAR)), fills)
        named, in_order = spaced(boxes.centres, 0.8 * line, sizes), groups[at][orders[at]]
        texts = [caption(shown, node_types[at], one, letters, 26) for one in in_order[named]]
        outside = ax.secondary_yaxis("right") if at else ax
        set_ticks(outside, 0, boxes.centres[named], texts, letters.small)
        outside.spines[:].set_visible(False)
        title = _title(shown, pair[1 - at], len(sizes), letters)
        ax.set_title(title, loc=("left", "right")[at], size="small", **letters.font)
        box_lines.append(boxes)
    draw_ribbons(ax, flows, (box_lines[0], box_lines[1]), 1, colours)
    ax.set(xlim=(-1.01 - BAR, 1.01 + BAR), ylim=(1.005, -0.005), xticks=[])
    ax.set_xlabel(
        counted(len(codes[0]), f"{letters(results[0].titles[first])} node"), **letters.font
    )
    return ax


def _common(left: Sequence[Hashable], right: Sequence[Hashable]) -> tuple[Nodes, Nodes]:
    if len(left) == len(right) and tuple(left) == tuple(right):
        return np.arange(len(left)), np.arange(len(left))
    places = {name: at for at, name in enumerate(right)}
    if len(places) < len(right) or len(set(left)) < len(left):
        raise ValueError("The fits' nodes differ, and names repeat. Give each node its own name.")
    found = np.array([places.get(name, -1) for name in left])
    if found.max() < 0:
        raise ValueError("The two fits have no node name in common on that side.")
    return np.flatnonzero(found >= 0), found[found >= 0]


def _title(shown: Grouping, other: Grouping, count: int, letters: Lettering) -> str:
    """What tells one fit from the other, and its resolution."""

    def traits(result: Result) -> list[str]:
        likelihoods = dict.fromkeys(relation.likelihood for relation in result.relations)
        return [result.name, "nested" if result.nested else "flat", ", ".join(likelihoods)]

    pairs = zip(traits(shown.result), traits(other.result), strict=True)
    own = [letters(mine) for mine, theirs in pairs if mine and mine != theirs]
    title = ", ".join(own) or f"seed {shown.result.log.seed}"
    return f"{title}\n{counted(count, 'group')}{shown.note}"
