"""The shapes of negative binomial noise, of which one is chosen with the partition."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

# In half octaves, from counts in the rarest of clumps to all but Poisson ones.
SIZES = tuple(2 ** (step / 2) for step in range(-40, 22))
POWERS = (0.0, 0.25, 0.5, 0.75, 1.0)
N_SHAPES = len(SIZES) * len(POWERS)


class Shape(NamedTuple):
    """A count's variance is mean + mean^2 / k, where k follows the abundances of its two nodes.

    With a power of 0, k is the same for all cells: rates vary by a common factor. With 1, the
    variance is in proportion to the mean: common and rare nodes come in clumps of the same size.
    """

    size: float  # k in a typical non-zero cell
    power: float  # of the product of the two abundances, that k is in proportion to


def best_shape(cost: Callable[[Shape], float], start: Shape) -> Shape:
    """Go down from `start` to the bottom of a cost."""
    cost, last_size = cache(cost), start.size

    @cache
    def best_at(power: float) -> Shape:
        nonlocal last_size
        last_size = _descend(SIZES, lambda size: cost(Shape(size, power)), last_size)
        return Shape(last_size, power)

    best_at(start.power)
    return best_at(_descend(POWERS, lambda power: cost(best_at(power)), start.power))


def _descend(grid: Sequence[float], cost: Callable[[float], float], start: float) -> float:
    """Steps double for as long as they lead down."""
    at = grid.index(start)
    while True:
        before = at
        for step in (1, -1):
            while 0 <= at + step < len(grid) and cost(grid[at + step]) < cost(grid[at]):
                at, step = at + step, 2 * step
        if at == before:
            return grid[at]
