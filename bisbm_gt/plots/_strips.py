"""The user's variables as coloured strips beside the sorted matrix."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from ..io.node_data import Variable
from ..meaning.associations import associations_of
from ..results.groups import Floats
from ..writing.text import figure
from ._colours import NEUTRAL, PALETTE
from ._layout import Layout
from ._lettering import Lettering

ORDINALS = ("first", "second", "third")  # the keys of more strips would crowd the matrix out
BREADTH = 0.03  # of a strip, as a share of the matrix
KEYS_PER_LINE = 5

Key = list[tuple[str, Any]]  # a text and its colour


def draw_strips(layout: Layout, ax: Axes, letters: Lettering) -> None:
    """Left of the rows and below the columns, the variables that go best with the groups."""
    associations, keys, margins = associations_of(layout.shown), [], [0.0, 0.0]
    for at, (side, nodes) in enumerate(zip(layout.sides, layout.nodes, strict=True)):
        own = [one for one in associations if one.node_type in side.node_types and len(one.values)]
        breadth = BREADTH * layout.shape[1 - at]
        for rank, one in enumerate(own[: len(ORDINALS)]):
            colours, key = _coloured(one.variable)
            of_type = side.type_of_group[side.labels[0]] == side.node_types.index(one.node_type)
            strip = np.ones((side.n_nodes, 4))
            strip[of_type] = colours
            near, far = (rank + 0.25) * breadth, (rank + 1) * breadth
            margins[at] = far
            style = {"aspect": "auto", "interpolation": "none", "origin": "upper"}
            if at:
                extent = (0, len(nodes), layout.shape[0] + far, layout.shape[0] + near)
                ax.imshow(strip[None, nodes], extent=extent, **style)
            else:
                ax.imshow(strip[nodes, None], extent=(-far, -near, len(nodes), 0), **style)
            place = f"{'below' if at else 'left'}, {ORDINALS[rank]} strip from the matrix"
            keys.append((f"{letters(one.variable.name)} ({place}):", key))
    ax.set(xlim=(-margins[0], layout.shape[1]), ylim=(layout.shape[0] + margins[1], 0))
    _write_keys(ax, keys, letters)


def _coloured(variable: Variable) -> tuple[Floats, Key]:
    """Each node's colour, which is white where its value is unknown."""
    known = ~np.isnan(variable.values)
    values, colours = variable.values[known], np.ones((len(known), 4))
    if variable.categories is None:
        # By rank, so that one outlier does not leave all other nodes in one colour.
        ordered, ramp = np.sort(values), colormaps["viridis"]
        ranks = np.searchsorted(ordered, values) / max(len(values) - 1, 1)
        colours[known] = ramp(ranks)
        shown = [values.argmin(), np.argsort(values)[len(values) // 2], values.argmax()]
        return colours, list({figure(values[at]): ramp(ranks[at]) for at in shown}.items())
    counts = np.bincount(values.astype(int))
    commonest = np.argsort(-counts, kind="stable")[: min(np.count_nonzero(counts), len(PALETTE))]
    by_category = np.tile(NEUTRAL, (len(counts), 1))
    by_category[commonest] = PALETTE[: len(commonest)]
    colours[known] = by_category[values.astype(int)]
    key = [(str(variable.categories[at]), by_category[at]) for at in commonest]
    if np.count_nonzero(counts) > len(commonest):
        key.append(("others", NEUTRAL))
    return colours, key


def _write_keys(ax: Axes, keys: list[tuple[str, Key]], letters: Lettering) -> None:
    """Under the axis's label. Each text hangs on the last, so that they move with the layout."""

    def write(text: str, anchor: Any, place: Any, offset: Any, colour: Any = "black") -> Any:
        style = {"va": "top", "color": colour, "annotation_clip": False, **letters.small}
        return ax.annotate(text, place, offset, anchor, "offset points", **style)

    above = ax.xaxis.label
    for title, key in keys:
        above = write(title, ("axes fraction", above), (0, 0), (0, -4))
        for at, (text, colour) in enumerate(key):
            if at % KEYS_PER_LINE == 0:
                above = last = write("■", ("axes fraction", above), (0, 0), (0, -1), colour)
            else:
                last = write("■", last, (1, 1), (8, 0), colour)
            last = write(letters(text, 18), last, (1, 1), (2, 0))
