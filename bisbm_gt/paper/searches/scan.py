"""A fit at every point of a rectangle of block counts."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import product

from ...search.run import Run
from ..parameters import check_count
from .fitter import Fitter


class Scan:
    """A search that fits every given pair of block counts from scratch, for the `search` of `fit`.

    It leaves out pairs with more blocks than nodes, and pairs that `n_blocks` rules out. As with
    every search, the fit has one block on each side if that gives a shorter description than all
    the pairs. The fit's `landscape` has the description length of each pair.

    Parameters
    ----------
    rows, cols : iterable of int
        The numbers of row blocks and of column blocks to try, in every combination.

    Examples
    --------
    >>> from bisbm_gt import fit
    >>> scan = Scan(rows=range(1, 3), cols=range(1, 3))
    >>> list(fit([[9, 0], [0, 9]], search=scan, seed=1).landscape)
    [(1, 1), (1, 2), (2, 1), (2, 2)]
    """

    def __init__(self, rows: Iterable[int], cols: Iterable[int]) -> None:
        self.rows = _as_counts("rows", rows)
        self.cols = _as_counts("cols", cols)

    def __repr__(self) -> str:
        return f"Scan(rows={self.rows}, cols={self.cols})"

    def __call__(self, run: Run) -> None:
        fitter = Fitter(run)
        low, high = run.limits.low, run.limits.high
        rows, cols = (
            [count for count in counts if count <= most]
            for counts, most in zip((self.rows, self.cols), high, strict=True)
        )
        points = list(filter(run.limits.allows, product(rows, cols)))
        if not points:
            raise ValueError(
                f"The scan has no point that this fit allows. Scan block counts from {low} to "
                f"{high}, with a sum from {run.limits.total_low} to {run.limits.total_high}."
            )
        for point in points:
            fitter.fit_at(point)


def _as_counts(name: str, counts: Iterable[int]) -> tuple[int, ...]:
    if not isinstance(counts, Iterable):
        raise TypeError(f"{name} must list block counts, such as range(1, 11), not {counts!r}.")
    listed = list(counts)
    if not listed:
        raise ValueError(f"{name} is empty. List at least one block count.")
    for count in listed:
        check_count(f"Each count in {name}", count, least=1)
    return tuple(sorted(set(map(int, listed))))
