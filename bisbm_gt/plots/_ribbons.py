"""Two lines of boxes, and ribbons between them."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from numpy.typing import ArrayLike
from scipy import sparse

from ..results.groups import Floats

MAX_RIBBONS = 1500  # the rest are too thin to see


class Spans(NamedTuple):
    """Where each box starts and stops, on a line from 0 to 1."""

    starts: Floats
    stops: Floats

    @property
    def centres(self) -> Floats:
        return (self.starts + self.stops) / 2


def spans(weights: ArrayLike, gaps: ArrayLike, spacing: float, room: float = 0.0) -> Spans:
    """Boxes as long as their weights, with a share `spacing` of the line left for the `gaps`.

    Each box also gets `room` to itself, so that its label fits beside those of its neighbours.
    """
    weights, gaps = np.asarray(weights, float), np.asarray(gaps, float)
    spacing = spacing if gaps.sum() else 0.0
    weights = weights if weights.sum() else np.ones(len(weights))
    room = min(room, 0.85 * (1 - spacing) / len(weights))
    # The longest scale at which the boxes, each padded to `room`, fit the line.
    falling = np.sort(weights)[::-1]
    padded = np.arange(len(weights))[::-1]
    lengths = weights * np.min((1 - spacing - room * padded) / np.cumsum(falling))
    slots = np.maximum(lengths, room)
    centres = np.cumsum(slots + np.append(0, gaps * spacing / (gaps.sum() or 1))) - slots / 2
    return Spans(centres - lengths / 2, centres + lengths / 2)


def draw_boxes(
    ax: Axes,
    boxes: Spans,
    across: tuple[Any, Any],
    colours: Any,
    *,
    horizontal: bool = False,
    touching: bool = False,
) -> None:
    """Boxes down the y axis, or along the x axis if horizontal.

    An outline shows the thinnest, or parts them if they touch.
    """
    (near, far), (starts, stops) = across, boxes
    xs = np.broadcast_to(np.transpose([near, far, far, near]), (len(starts), 4))
    ys = np.column_stack([starts, starts, stops, stops])
    width = min(0.6, 45 / len(starts))
    outline = "white" if touching else colours
    ax.add_collection(PolyCollection(_shapes(xs, ys, horizontal), fc=colours, ec=outline, lw=width))


def draw_ribbons(
    ax: Axes,
    flows: Any,
    box_lines: tuple[Spans, Spans],
    reach: float,
    colours: Any,
    horizontal: bool = False,
) -> None:
    """A ribbon from -reach to reach for each of the largest flows, coloured by its first box."""
    cells = sparse.coo_array(flows)
    largest = np.argsort(-cells.data, kind="stable")[:MAX_RIBBONS]
    left = _stacked(cells.row, cells.col, cells.data, box_lines[0])[:, largest]
    right = _stacked(cells.col, cells.row, cells.data, box_lines[1])[:, largest]
    along = np.linspace(0, 1, 24)
    eased = along**2 * (3 - 2 * along)
    top, bottom = left[..., None] + (right - left)[..., None] * eased
    ys = np.hstack([top, bottom[:, ::-1]])
    xs = np.broadcast_to(reach * (2 * np.append(along, along[::-1]) - 1), ys.shape)
    fills = colours[cells.row[largest]]
    # An outline tells neighbours apart and shows thin ribbons, until there are too many.
    width = 0.4 if len(largest) <= 150 else 0
    outlines = np.column_stack([fills[:, :3], np.full(len(fills), 0.8)])
    fills = np.column_stack([fills[:, :3], np.full(len(fills), 0.45)])
    ax.add_collection(PolyCollection(_shapes(xs, ys, horizontal), fc=fills, ec=outlines, lw=width))


def _stacked(own: Any, other: Any, sizes: Any, boxes: Spans) -> Floats:
    """Where each ribbon starts and stops within its box on one side."""
    order = np.lexsort((other, own))
    totals = np.bincount(own, sizes, len(boxes.starts))
    running = np.empty(len(sizes))
    running[order] = np.cumsum(sizes[order], dtype=np.float64)
    running -= (np.cumsum(totals) - totals)[own]
    scale = (boxes.stops - boxes.starts)[own] / totals[own]
    return boxes.starts[own] + scale * np.array([running - sizes, running])


def _shapes(xs: Any, ys: Any, horizontal: bool) -> list[Floats]:
    return list(np.dstack([ys, xs] if horizontal else [xs, ys]))
