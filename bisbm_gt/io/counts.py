"""Weights, checked and in the type that a network keeps."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..model.network import MAX_EDGES, BipartiteNetwork
from .messages import shown
from .options import Options


def as_weights(
    values: Any, binary: bool, place: Callable[[int], str], *, allow_nan: bool = False
) -> NDArray[Any]:
    """Checked weights: int32 if all are whole numbers from 0, else float64.

    `place` says where the one at a position stands. `binary` makes every non-zero weight 1.
    """
    weights = values if isinstance(values, np.ndarray) else _as_numbers(values, place)
    is_real = weights.dtype.kind == "f"
    if is_real and (is_bad := np.isinf(weights) if allow_nan else ~np.isfinite(weights)).any():
        at = int(is_bad.argmax())
        raise ValueError(
            f"{place(at)} has the weight {weights[at]}, which is not a finite number, and no "
            "likelihood takes it. Write 0 where there is no edge."
        )
    if binary:
        weights = np.abs(np.sign(weights.astype(float)))
    is_count = weights.min(initial=0) >= 0 and weights.max(initial=0) <= MAX_EDGES
    if not is_count or (is_real and (weights != np.floor(weights)).any()):
        return weights.astype(np.float64, copy=False)
    return weights.astype(np.int32, copy=False)


def cells_network(
    rows: NDArray[Any],
    cols: NDArray[Any],
    weights: NDArray[Any],
    shape: tuple[int, int],
    options: Options,
    row_names: Iterable[Hashable] | None = None,
    col_names: Iterable[Hashable] | None = None,
    **details: Any,
) -> BipartiteNetwork:
    """Weights at one place add up. A NaN marks an unobserved cell, unless `missing` is "zero"."""
    if options.missing == "zero" and weights.dtype.kind == "f":
        weights = np.where(np.isnan(weights), 0, weights)
    matrix = sparse.coo_array((weights, (rows, cols)), shape=shape)
    return BipartiteNetwork(matrix, row_names, col_names, **details)


def changed(network: BipartiteNetwork, **parts: Any) -> BipartiteNetwork:
    """A copy of the network, with these arguments of its constructor replaced."""
    kept = ("matrix", "row_names", "col_names", "source", "missing", "name", "side_names")
    return BipartiteNetwork(**{name: getattr(network, name) for name in kept} | parts)


def transposed(network: BipartiteNetwork) -> BipartiteNetwork:
    return changed(
        network,
        matrix=network.matrix.T,
        row_names=network.col_names,
        col_names=network.row_names,
        missing=None if network.missing is None else network.missing.T,
        side_names=network.side_names and network.side_names[::-1],
    )


def capped(network: BipartiteNetwork) -> BipartiteNetwork:
    """The network with one edge for each linked pair."""
    source = f"{network.source}; each linked pair counted once"
    return changed(network, matrix=network.matrix.astype(bool), source=source)


def _as_numbers(values: Any, place: Callable[[int], str]) -> NDArray[np.float64]:
    numbers = np.empty(len(values))
    for at, value in enumerate(values):
        try:
            numbers[at] = float(value)
        except (TypeError, ValueError, OverflowError):
            raise ValueError(
                f"{place(at)} has the weight {shown(value)}, which is not a number. "
                "Correct it, or ignore the weights with --no-weight (weight=False)."
            ) from None
    return numbers
