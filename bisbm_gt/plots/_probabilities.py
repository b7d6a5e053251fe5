"""Each node's chances of being in each group."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from scipy import sparse

from ..posterior.samples import Posterior
from ..results.base import BaseFit, result_of
from ..results.certainty import chances, check_posterior
from ..results.groups import GroupCounts
from ..writing.text import counted
from ._canvas import add_key, axes_for, set_ticks, spaced, text_lines
from ._colours import PALETTE
from ._lettering import Lettering
from ._ribbons import Spans, draw_boxes
from ._sheet import Sheet, asked_or_overview, caption

MAX_GROUPS = 27
MAX_BARS = 600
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
    """Draw a bar for each node, split by its chances: first its own group's, then the others'.

    Nodes are sorted by group, the surest first. Past 600 nodes a bar is the mean of several.

    Parameters
    ----------
    fit, ax, level, n_groups
        As for `plot_matrix`. The default shows at most 27 groups.
    posterior
        What `fit.sample()` returned. Without it, the chances are those of each node while all
        others stay in their blocks, which is quick but overstates how sure the groups are.
    side
        The nodes to draw: a type's name, "row" or "column". The default is the first type.
    """
    result = result_of(fit)
    kind = result.type_index(side)
    check_posterior(result, posterior)
    shown = asked_or_overview(result_of(fit), level, n_groups, MAX_GROUPS)
    order, labels = _group_order(Sheet(shown), kind), shown.labels[kind]
    ranks = np.argsort(order)[labels]
    odds = sparse.csr_array(chances(shown, posterior)[kind][:, order])
    own = np.ravel(odds[np.arange(len(labels)), ranks])
    nodes = np.lexsort((np.ravel(odds @ np.arange(len(order))), -own, ranks))
    bounds = np.append(0, np.cumsum(np.bincount(ranks)))
    edges = np.union1d(bounds, np.arange(0, len(nodes), -(-len(nodes) // MAX_BARS)))
    pooling = sparse.csr_array((np.repeat(1 / np.diff(edges), np.diff(edges)), nodes, edges))
    ax, letters = axes_for(ax), Lettering()
    _draw_bars(ax, edges, (pooling @ odds).toarray(), ranks[nodes[edges[:-1]]])
    ax.hlines(bounds[1:-1], 0, 1, "white", lw=min(1.5, 30 / len(order)))
    ax.set(xlim=(0, 1), ylim=(len(nodes), 0))
    held = "" if posterior else ",\nwith all other nodes held still"
    ax.set_xlabel(f"probability of the node's own group, then of others (paler){held}")
    room = text_lines(ax)[0]
    centres = (bounds[:-1] + bounds[1:]) / 2
    named = spaced(centres, len(nodes) / room, np.diff(bounds))
    if len(nodes) <= room:
        ax.hlines(np.arange(1, len(nodes)), 0, 1, "white", lw=0.4)
        names = [letters(result.node_names[kind][node]) for node in nodes]
        set_ticks(ax, 0, np.arange(len(nodes)) + 0.5, names, letters.small)
        names = [letters(shown.name(kind, label)) for label in order[named]]
        set_ticks(ax.secondary_yaxis("right"), 0, centres[named], names, letters.small)
    else:
        names = [caption(shown, kind, label, letters, 26) for label in order[named]]
        set_ticks(ax, 0, centres[named], names, letters.small)
    title = counted(len(nodes), f"{letters(result.titles[kind])} node") + shown.note
    ax.set_title(title, size="medium", loc="left", **letters.font)
    if (np.ravel(odds.sum(axis=1)) < 0.98).any():
        add_key(ax, {"elsewhere": ELSEWHERE})
    return ax


def _group_order(sheet: Sheet, kind: int) -> np.ndarray:
    at = next(at for at, side in enumerate(sheet.sides) if kind in side.kinds)
    groups = (sheet.sides[at].groups[0][group] for group in sheet.orders[at])
    return np.array([label for of_kind, label in groups if of_kind == kind])


def _draw_bars(ax: Axes, edges: np.ndarray, shares: np.ndarray, own: np.ndarray) -> None:
    bars = np.arange(len(shares))
    first = shares[bars, own]
    shares[bars, own] = 0
    stops = first[:, None] + np.cumsum(shares, axis=1)
    bar, group = np.nonzero(shares > 0.002)
    colours = PALETTE[np.append(own, group) % len(PALETTE)]
    colours[len(own) :, :3] = 0.3 + 0.7 * colours[len(own) :, :3]  # paler, since colours repeat
    bar = np.append(bars, bar)
    ends = (
        np.append(np.zeros(len(own)), (stops - shares)[bar[len(own) :], group]),
        np.append(first, stops[bar[len(own) :], group]),
    )
    ax.set_facecolor(ELSEWHERE)
    draw_boxes(ax, Spans(edges[bar], edges[bar + 1]), ends, colours)
