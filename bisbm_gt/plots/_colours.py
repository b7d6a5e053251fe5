"""Colours that stay apart under the common kinds of colour blindness."""

from __future__ import annotations

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import Colormap, ListedColormap, to_rgba_array

# Paul Tol's muted scheme.
PALETTE = to_rgba_array(
    "#cc6677 #332288 #ddcc77 #117733 #88ccee #882255 #44aa99 #999933 #aa4499".split()  # noqa: SIM905
)
ACCENT = "#c2410c"
NEUTRAL = to_rgba_array("#8c96a0")[0]
MISSING = "#a8a29e"
DIVERGING = ListedColormap(colormaps["RdBu"](np.linspace(0.13, 0.87, 255)))


def blues(palest: float) -> Colormap:
    """Only zero is white: the colours start at `palest`, so that a single edge shows."""
    return ListedColormap(colormaps["Blues"](np.linspace(palest, 1, 256)))


def text_colour(colour: tuple[float, ...]) -> str:
    luminance = np.dot(colour[:3], (0.3, 0.59, 0.11))
    return "white" if luminance < 0.5 else "black"
