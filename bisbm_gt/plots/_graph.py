"""The groups as the nodes of a graph."""

from __future__ import annotations

from itertools import product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from scipy.sparse.csgraph import shortest_path

from ..results.base import BaseFit, result_of
from ..results.groups import Floats, GroupCounts, Grouping
from ._canvas import axes_for, text_lines
from ._colours import PALETTE
from ._layout import asked_or_overview, caption
from ._lettering import FONT_SIZE, LINE_HEIGHT, Lettering

MAX_GROUPS = 20  # of a type; more leave no room for their captions
MAX_LAID_OUT = 500  # placing them takes time cubic in this
# A line needs this share of either group's edges, or to be its largest: all lines are a tangle.
MIN_SHARE = 0.1
SIDES_OF_NODE = {
    (0, -1): ("center", "top"),
    (0, 1): ("center", "bottom"),
    (1, 0): ("left", "center"),
    (-1, 0): ("right", "center"),
}
MARKERS = "osD^vPXph"
TYPE_COLOURS = PALETTE[[4, 2, 6, 0, 8, 7, 3, 5, 1]]


def plot_block_graph(
    fit: BaseFit,
    ax: Axes | None = None,
    *,
    level: int | None = None,
    n_groups: GroupCounts | None = None,
) -> Axes:
    """Draw each group as a node, sized by its members, and the edges between two as a line.

    Each node type has its own shape and colour. A line is wider the more edges it stands for. A
    line with under a tenth of either group's edges is left out, unless it is the largest line of
    one of them.

    The default shows at most 20 groups of each type.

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

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    shown = asked_or_overview(result_of(fit), level, n_groups, MAX_GROUPS)
    if sum(shown.counts) > MAX_LAID_OUT:
        raise ValueError(
            f"A graph of {sum(shown.counts):,} groups cannot be read. "
            f"Ask for a higher level or fewer groups, at most {MAX_LAID_OUT} in all."
        )
    ax, letters = axes_for(ax), Lettering()
    edges = _edge_counts(shown)
    shares = edges / np.maximum(edges.sum(axis=1, keepdims=True), 1)
    kept = (shares >= np.minimum(MIN_SHARE, shares.max(axis=1, keepdims=True))) & (edges > 0)
    places = _positions(np.maximum(shares, shares.T))
    pairs = np.argwhere(np.triu(kept | kept.T))
    widths = 0.3 + 6 * (edges[tuple(pairs.T)] / max(edges.max(), 1)) ** 0.7
    ax.add_collection(LineCollection(places[pairs], lw=widths, color="0.45", alpha=0.45, zorder=1))
    sizes = np.concatenate([np.bincount(labels) for labels in shown.labels])
    node_types = np.repeat(shown.result.node_types, shown.counts)
    areas = 25 + min(650, 16000 / len(sizes)) * sizes / sizes.max()
    keys = []
    for node_type, title in enumerate(shown.result.titles):
        marker = MARKERS[node_type % len(MARKERS)]
        colour = TYPE_COLOURS[node_type % len(TYPE_COLOURS)]
        own = node_types == node_type
        ax.scatter(*places[own].T, areas[own], color=colour, marker=marker, ec="0.25", lw=0.5)
        label = f"{letters(title)} groups"
        keys.append(Line2D([], [], c=colour, marker=marker, mec="0.25", lw=0, label=label))
    ax.set(xlim=(-0.2, 1.2), ylim=(-0.1, 1.06))
    _name_groups(ax, shown, places, areas, letters)
    font = {"family": letters.font["family"], "size": FONT_SIZE + 1}
    ax.legend(
        handles=keys, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=5, prop=font, frameon=False
    )
    if shown.note:
        ax.set_title(f"groups{shown.note}", size="small")
    ax.set_axis_off()
    return ax


def _edge_counts(shown: Grouping) -> Floats:
    """The edges between all groups, with the types end to end."""
    firsts = np.cumsum([0, *shown.counts])
    edges = np.zeros((firsts[-1], firsts[-1]))
    for relation in shown.result.relations:
        rows, cols = (slice(*firsts[node_type : node_type + 2]) for node_type in relation.types)
        edges[rows, cols] += shown.edge_counts(relation).toarray()
    return edges + edges.T


def _positions(closeness: Floats) -> Floats:
    """Places in the unit square, at which strongly tied groups are near, but none touch."""
    import networkx

    lengths = np.where(closeness > 0, 1 - 0.4 * np.log(np.maximum(closeness, 0.02)), 0)
    distances = shortest_path(lengths, directed=False)
    distances[np.isinf(distances)] = 1 + distances[np.isfinite(distances)].max()
    nodes = networkx.empty_graph(len(distances))
    found = networkx.kamada_kawai_layout(nodes, {a: dict(enumerate(distances[a])) for a in nodes})
    places = np.array([found[node] for node in nodes])
    extent = np.ptp(places, axis=0)
    return np.where(extent > 1e-3, (places - places.min(axis=0)) / np.maximum(extent, 1e-3), 0.5)


def _name_groups(
    ax: Axes, shown: Grouping, places: Floats, areas: Floats, letters: Lettering
) -> None:
    """Largest first, on a free side of the node: with members if they fit, else by name alone."""
    groups = shown.groups_of(shown.result.node_types)
    lines_high, lines_wide = text_lines(ax)
    extent = np.array([np.ptp(ax.get_xlim()), np.ptp(ax.get_ylim())])
    line = extent / (lines_wide, lines_high)  # the height of a line, in data units of x and of y
    radii = (np.sqrt(areas) / 2 + 1.5) / LINE_HEIGHT  # in lines
    # Rectangles that are taken, as centres and half sizes: the nodes to begin with.
    taken = np.hstack([places, 0.7 * np.outer(radii, line)])
    halo = [withStroke(linewidth=2, foreground="white")]
    for at in np.argsort(-areas, kind="stable"):
        node_type, label = groups[at]
        texts = caption(shown, node_type, label, letters, 22), letters(shown.name(node_type, label))
        for text, (toward, align) in product(texts, SIDES_OF_NODE.items()):
            half = np.array([0.24 * len(text), 0.45]) * line
            anchor = places[at] + radii[at] * line * toward
            centre = anchor + half * toward
            is_inside = abs(centre[0] - 0.5) + half[0] < extent[0] / 2
            overlaps = np.abs(taken[:, :2] - centre) < taken[:, 2:] + half
            if is_inside and not overlaps.all(axis=1).any():
                taken = np.vstack([taken, [*centre, *half]])
                ax.text(*anchor, text, ha=align[0], va=align[1], path_effects=halo, **letters.small)
                break
