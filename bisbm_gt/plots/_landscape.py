"""The description length over the (B1, B2) plane."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import SymLogNorm
from matplotlib.ticker import FixedLocator, NullLocator, StrMethodFormatter
from numpy.typing import NDArray

from ..model.objective import block_counts
from ..record.result import Result
from ..results.base import BaseFit, result_of
from ._canvas import add_colorbar, axes_for, round_numbers
from ._colours import ACCENT
from ._lettering import Lettering

# If all else lies past this count, showing (1, 1) would squeeze the search into a corner.
FAR_FROM_TRIVIAL = 8
MARGIN = 1.15  # a factor, as the axes are logarithmic


def has_landscape(result: Result) -> bool:
    """Whether there is one that a plane can show."""
    return bool(result.log.landscape) and len(result.node_types) == 2


def plot_landscape(fit: BaseFit, ax: Axes | None = None) -> Axes:
    """Draw the shortest description found at each number of row blocks and column blocks.

    A line shows the path of the search. For a nested fit, the picture is that of the flat search
    that the fit began with.

    Parameters
    ----------
    fit : Fit, NestedFit or MultipartiteFit
        The fit to draw.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    result = result_of(fit)
    if not has_landscape(result):
        raise ValueError("This fit has no landscape: only a search of two block counts leaves one.")
    ax = axes_for(ax)
    n_blocks = block_counts(result.levels[0])
    lengths = np.array(list(result.log.landscape.values()))
    worst_first = np.argsort(-lengths)
    points = np.array(list(result.log.landscape))[worst_first]
    excess = lengths[worst_first] - lengths.min()
    dots = ax.scatter(
        *points.T,
        c=excess,
        s=float(np.clip(2500 / len(points), 14, 80)),
        marker="s",
        linewidths=0,
        cmap="viridis_r",
        norm=SymLogNorm(1, linscale=0.3, vmin=0, vmax=max(excess.max(), 1)),
    )
    if result.log.path:
        path = np.array([step.n_blocks for step in result.log.path])
        ax.plot(*path.T, color="0.3", linewidth=0.6, alpha=0.7, label="path of the search")
        ax.plot(*path[0], "o", mfc="none", mec="black", ms=13, label="start")
    what = "base of the hierarchy" if len(result.levels) > 1 else "fit"
    label = "{}: {} x {}".format(what, *n_blocks)
    ax.plot(*n_blocks, "*", mfc=ACCENT, mec="white", ms=16, label=label)
    framed = np.array([at for at in result.log.landscape if at != (1, 1)] + [n_blocks])
    if framed.min() < FAR_FROM_TRIVIAL:
        framed = np.vstack([framed, points])
    elif (1, 1) in result.log.landscape:
        above = result.log.landscape[1, 1] - lengths.min()
        ax.plot([], [], " ", label=f"1 x 1, out of view: {above:,.0f} nats above the best")
    _frame(ax, framed.min(axis=0), framed.max(axis=0))
    letters = Lettering()
    ax.set_xlabel(f"{letters(result.titles[0])} blocks, B1", **letters.font)
    ax.set_ylabel(f"{letters(result.titles[1])} blocks, B2", **letters.font)
    ticks = FixedLocator([0, *(10**power for power in range(12))])
    add_colorbar(ax, dots, "flat description length above the best, nats", ticks, pad=0.03)
    ax.legend(loc="best", frameon=False, fontsize="small")
    return ax


def _frame(ax: Axes, low: NDArray[np.int_], high: NDArray[np.int_]) -> None:
    ax.set(xscale="log", xlim=(low[0] / MARGIN, high[0] * MARGIN))
    ax.set(yscale="log", ylim=(low[1] / MARGIN, high[1] * MARGIN))
    for side, axis in enumerate((ax.xaxis, ax.yaxis)):
        axis.set_major_locator(round_numbers(low[side], high[side]))
        axis.set_minor_locator(NullLocator())
        axis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
