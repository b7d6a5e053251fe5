"""The figures that plots are drawn on, and the files that they go to."""

from __future__ import annotations

import textwrap
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FixedLocator, FuncFormatter, Locator, MaxNLocator, NullLocator
from numpy.typing import ArrayLike

from ..results.base import BaseFit
from ..writing.atomic import FilePath, atomic_path
from ..writing.text import figure
from ._lettering import FONT_SIZE, LINE_HEIGHT

SIZE = (8.0, 7.0)
DPI = 130
OWN_FIGURE = "bisbm"  # marks the axes of a figure that no user has sized

Plot = Callable[..., Axes]


def axes_for(ax: Axes | None) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        return pyplot.figure(figsize=SIZE, layout="constrained").add_subplot(gid=OWN_FIGURE)
    if not isinstance(ax, Axes):
        raise TypeError(f"ax must be one matplotlib Axes or None, not {type(ax).__name__}.")
    return ax


def text_lines(ax: Axes) -> tuple[float, float]:
    """How many lines of small text fit along the height of the axes, and along their width."""
    points = 72 / ax.figure.dpi
    return ax.bbox.height * points / LINE_HEIGHT, ax.bbox.width * points / LINE_HEIGHT


def widen(ax: Axes, n_lines: int) -> None:
    """Make room for so many lines of text across the axes, unless the figure is the user's."""
    if ax.get_gid() == OWN_FIGURE:
        ax.figure.set_figwidth(ax.figure.get_figwidth() * max(1, (n_lines + 1) / text_lines(ax)[1]))


def spaced(positions: ArrayLike, gap: float, weights: ArrayLike = 1) -> list[int]:
    """Which positions to label, the heaviest first, so that no two are closer than `gap`."""
    places = np.asarray(positions, float)
    ranked = np.argsort(-np.broadcast_to(weights, places.shape), kind="stable")
    chosen: list[int] = []
    for at in ranked:
        if np.abs(places[chosen] - places[at]).min(initial=np.inf) >= gap:
            chosen.append(int(at))
    return sorted(chosen)


def set_ticks(
    ax: Any,
    side: int,
    positions: ArrayLike,
    labels: list[str],
    font: dict[str, Any],
    line: float = 1,
) -> None:
    """Label the y axis for side 0, and the x axis for side 1, where a `line` of text is so wide.

    Labels along the x axis stand upright if they fit, a group's caption on up to three lines.
    """
    rotation = 0
    if side and labels:
        letter = 0.8 * line  # a wide letter, so that labels cannot touch
        letters = int(np.clip(np.diff(positions).min(initial=np.inf) / letter, 1, 100))
        broken = [
            textwrap.wrap(label, letters, break_long_words=False) if ": " in label else [label]
            for label in labels
        ]
        if any(len(parts) > 3 or len(part) > letters for parts in broken for part in parts):
            rotation = 90
        else:
            labels = list(map("\n".join, broken))
    axis = ax.xaxis if side else ax.yaxis
    axis.set_ticks(positions, labels, rotation=rotation, **font)
    axis.set_tick_params(length=0)


def round_numbers(low: float, high: float) -> Locator:
    """Round ticks for a logarithmic scale."""
    if high / 5 < low:  # too narrow for 1, 2, 5
        return MaxNLocator(6, integer=low >= 1, min_n_ticks=1)
    first, last = (int(np.floor(np.log10(end))) for end in (low, high))
    steps = (1, 2, 5) if high / 3000 < low else (1,)  # about ten ticks at most
    powers = range(first, last + 1, 1 + (last - first) // 10)
    return FixedLocator([step * 10.0**power for power in powers for step in steps])


def add_colorbar(
    ax: Axes,
    colours: ScalarMappable,
    label: str,
    ticks: Any,
    pad: float,
    spelled: Callable[[float], str] = figure,
) -> None:
    bar = ax.figure.colorbar(colours, ax=ax, label=label, shrink=0.6, aspect=30, pad=pad)
    bar.ax.yaxis.set_major_locator(ticks)
    bar.ax.yaxis.set_minor_locator(NullLocator())
    bar.ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: spelled(value)))


def add_key(ax: Axes, colours: dict[str, Any]) -> None:
    if patches := [Patch(color=colour, label=label) for label, colour in colours.items()]:
        place = {"loc": "upper left", "bbox_to_anchor": (1, 0), "borderaxespad": 1.2}
        ax.legend(handles=patches, frameon=False, fontsize=FONT_SIZE, **place)


def image_format(path: FilePath) -> str:
    suffix = Path(path).suffix[1:].lower()
    # pgf would need a LaTeX installation.
    known = sorted(FigureCanvasBase.get_supported_filetypes().keys() - {"pgf"})
    if suffix not in known:
        raise ValueError(
            f"Cannot tell the picture format of {path}. End the name in one of: {', '.join(known)}."
        )
    return suffix


def render(plot: Plot, fit: BaseFit, file: IO[bytes], file_format: str, **options: Any) -> None:
    """Draw without pyplot, so that no window opens and no figure lingers."""
    drawing = Figure(figsize=SIZE, dpi=DPI, layout="constrained")
    plot(fit, drawing.add_subplot(gid=OWN_FIGURE), **options)
    # Laying it out here saves the rehearsal that savefig would draw for that.
    drawing.get_layout_engine().execute(drawing)
    drawing.set_layout_engine(None)
    drawing.savefig(file, format=file_format, dpi=DPI)


def write_plot(plot: Plot, fit: BaseFit, path: FilePath, **options: Any) -> None:
    with atomic_path(path) as scratch, open(scratch, "wb") as file:
        render(plot, fit, file, image_format(path), **options)
