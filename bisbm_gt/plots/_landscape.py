"""The description length over the (B1, B2) plane."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import SymLogNorm
from matplotlib.ticker import FixedLocator, NullLocator, StrMethodFormatter

from ..results import NestedFit, Result
from ._canvas import ACCENT, add_colorbar, axes_for, round_numbers


def plot_landscape(fit: Result, ax: Axes | None = None) -> Axes:
    """Draw the best description length seen at each (B1, B2), and the path of the search.

    For a nested fit these are of the flat search that it started from.
    """
    if isinstance(fit, Result) and not fit.landscape:
        raise ValueError("This fit has no landscape, since it did not search the block counts.")
    ax = axes_for(fit, ax)
    lengths = np.array(list(fit.landscape.values()))
    worst_first = np.argsort(-lengths)
    points = np.array(list(fit.landscape))[worst_first]
    excess = lengths[worst_first] - lengths.min()
    dots = ax.scatter(
        *points.T,
        c=excess,
        s=float(np.clip(6000 / len(points), 14, 90)),
        marker="s",
        linewidths=0,
        cmap="viridis_r",
        norm=SymLogNorm(1, linscale=0.3, vmin=0, vmax=max(excess.max(), 1)),
    )
    if fit.path:
        path = np.array([step.n_blocks for step in fit.path])
        ax.plot(*path.T, color="0.3", linewidth=0.6, alpha=0.7, label="path of the search")
        ax.plot(*path[0], "o", mfc="none", mec="black", ms=13, label="start")
    what = "base of the hierarchy" if isinstance(fit, NestedFit) else "fit"
    label = "{}: {} x {}".format(what, *fit.n_blocks)
    ax.plot(*fit.n_blocks, "*", mfc=ACCENT, mec="white", ms=16, label=label)
    highest = np.maximum(points.max(axis=0), fit.n_blocks)
    ax.set(xscale="log", xlim=(0.85, 1.2 * highest[0]), xlabel="row blocks, B1")
    ax.set(yscale="log", ylim=(0.85, 1.2 * highest[1]), ylabel="column blocks, B2")
    for axis, high in zip((ax.xaxis, ax.yaxis), highest, strict=True):
        axis.set_major_locator(round_numbers(1, high))
        axis.set_minor_locator(NullLocator())
        axis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    ticks = FixedLocator([0, *(10**power for power in range(12))])
    add_colorbar(ax, dots, "flat description length above the best, nats", ticks, pad=0.03)
    ax.legend(loc="best", frameon=False, fontsize="small")
    return ax
