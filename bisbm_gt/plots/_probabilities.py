"""Each node's probabilities of being in each group."""

from __future__ import annotations

import math

import numpy as np
from matplotlib.axes import Axes
from scipy import sparse

from ..posterior.samples import Posterior
from ..results.base import BaseFit, result_of
from ..results.certainty import check_posterior, group_probabilities
from ..results.groups import GroupCounts
from ..writing.text import counted
from ._canvas import add_key, axes_for, set_ticks, spaced, text_lines
from ._colours import PALETTE
from ._layout import Layout, asked_or_overview, caption
from ._lettering import Lettering
from ._ribbons import Spans, draw_boxes

MAX_GROUPS = 27  # each colour of the palette three times
MAX_BARS = 600  # about one for each pixel
ELSEWHERE = "#dddddd"


def plot_probabilities(
    fit: BaseFit,
    ax: Axes | None = None,
    *,
    posterior: Posterior | None = None,
    side: str | int = 0,
    level: int | None = None,
    n_groups: GroupCounts | None = None,
) -> Axes:
    """Draw a bar for each node, split by probability: first its own group's, then the others'.

    Nodes are sorted by group, the surest first. Past 600 nodes a bar is the mean of several.
    The default shows at most 27 groups.

    Parameters
    ----------
    fit : Fit, NestedFit or MultipartiteFit
        The fit to draw.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.
    posterior : Posterior, optional
        What `fit.sample()` returned. Without it, the probabilities are those of each node while all
        others stay in their blocks, which is quick but overstates how sure the groups are.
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
    result = result_of(fit)
    node_type = result.type_index(side)
    check_posterior(result, posterior)
    shown = asked_or_overview(result, level, n_groups, MAX_GROUPS)
    order, labels = _group_order(Layout(shown), node_type), shown.labels[node_type]
    ranks = np.argsort(order)[labels]
    shares = sparse.csr_array(group_probabilities(shown, posterior)[node_type][:, order])
    own = np.ravel(shares[np.arange(len(labels)), ranks])
    nodes = np.lexsort((np.ravel(shares @ np.arange(len(order))), -own, ranks))
    bounds = np.append(0, np.cumsum(np.bincount(ranks)))
    limits = np.union1d(bounds, np.arange(0, len(nodes), math.ceil(len(nodes) / MAX_BARS)))
    pooling = sparse.csr_array((np.repeat(1 / np.diff(limits), np.diff(limits)), nodes, limits))
    ax, letters = axes_for(ax), Lettering()
    _draw_bars(ax, limits, (pooling @ shares).toarray(), ranks[nodes[limits[:-1]]])
    ax.hlines(bounds[1:-1], 0, 1, "white", lw=min(1.5, 30 / len(order)))
    ax.set(xlim=(0, 1), ylim=(len(nodes), 0))
    held = "" if posterior else ",\nwith all other nodes held still"
    ax.set_xlabel(f"probability of the node's own group, then of others (paler){held}")
    room = text_lines(ax)[0]
    centres = (bounds[:-1] + bounds[1:]) / 2
    named = spaced(centres, len(nodes) / room, np.diff(bounds))
    if len(nodes) <= room:
        ax.hlines(np.arange(1, len(nodes)), 0, 1, "white", lw=0.4)
        names = [letters(result.shown_names[node_type][node]) for node in nodes]
        set_ticks(ax, 0, np.arange(len(nodes)) + 0.5, names, letters.small)
        names = [letters(shown.name(node_type, label)) for label in order[named]]
        set_ticks(ax.secondary_yaxis("right"), 0, centres[named], names, letters.small)
    else:
        names = [caption(shown, node_type, label, letters, 26) for label in order[named]]
        set_ticks(ax, 0, centres[named], names, letters.small)
    title = counted(len(nodes), f"{letters(result.titles[node_type])} node") + shown.note
    ax.set_title(title, size="medium", loc="left", **letters.font)
    if (np.ravel(shares.sum(axis=1)) < 0.98).any():  # less of a gap cannot be seen
        add_key(ax, {"elsewhere": ELSEWHERE})
    return ax


def _group_order(layout: Layout, node_type: int) -> np.ndarray:
    at = next(at for at, side in enumerate(layout.sides) if node_type in side.node_types)
    groups = (layout.sides[at].groups[0][group] for group in layout.orders[at])
    return np.array([label for its_type, label in groups if its_type == node_type])


def _draw_bars(ax: Axes, limits: np.ndarray, shares: np.ndarray, own: np.ndarray) -> None:
    bars = np.arange(len(shares))
    first = shares[bars, own]
    shares[bars, own] = 0
    stops = first[:, None] + np.cumsum(shares, axis=1)
    bar, group = np.nonzero(shares > 0.002)  # about a pixel
    colours = PALETTE[np.append(own, group) % len(PALETTE)]
    colours[len(own) :, :3] = 0.3 + 0.7 * colours[len(own) :, :3]  # paler, since colours repeat
    bar = np.append(bars, bar)
    ends = (
        np.append(np.zeros(len(own)), (stops - shares)[bar[len(own) :], group]),
        np.append(first, stops[bar[len(own) :], group]),
    )
    ax.set_facecolor(ELSEWHERE)
    draw_boxes(ax, Spans(limits[bar], limits[bar + 1]), ends, colours)
