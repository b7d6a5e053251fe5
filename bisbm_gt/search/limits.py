"""Which partitions a search may return."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Integral

import numpy as np

from ..model.objective import Counts, Labelling, as_labelling, block_counts, trivial_labelling


@dataclass(frozen=True)
class Limits:
    """Inclusive bounds on each type's block count and on their sum. Build it with `make_limits`."""

    low: Counts
    high: Counts
    total_low: int
    total_high: int
    # Nodes of different classes never share a block.
    classes: Labelling | None = None
    # Each node's group from 0, or -1 if it is free. A group is in one block, and no other with it.
    pins: Labelling | None = None

    def allows(self, n_blocks: Counts) -> bool:
        return self.total_low <= sum(n_blocks) <= self.total_high and all(
            low <= count <= high
            for low, count, high in zip(self.low, n_blocks, self.high, strict=True)
        )

    def coarsest(self, shape: Counts) -> Labelling:
        """The labelling with the fewest blocks that the classes and the pins admit."""
        if self.pins is not None:
            return as_labelling(np.maximum(groups, 0) for groups in self.pins)
        return self.classes or trivial_labelling(shape)


def make_limits(
    shape: Counts,
    n_blocks: Sequence[int | None] | None = None,
    *,
    total_low: int | None = None,
    total_high: int | None = None,
    classes: Labelling | None = None,
    pins: Labelling | None = None,
    names: Sequence[str] | None = None,
) -> Limits:
    """Check the wishes against the network, so that at least one partition meets them all.

    `names` are what messages call the node types.
    """
    low, high = list(block_counts(classes)) if classes else [1] * len(shape), list(shape)
    if pins is not None:
        if classes is not None:
            raise ValueError("Pinned nodes and clabel classes exclude each other. Leave one out.")
        groups = block_counts(pins)
        low = [max(1, count) for count in groups]
        high = [count + int((one < 0).sum()) for count, one in zip(groups, pins, strict=True)]
    if names is None:
        names = ("rows", "columns") if len(shape) == 2 else [f"type {i}" for i in range(len(shape))]
    for node_type, count in enumerate(_one_per_type(n_blocks, len(shape))):
        if count is None:
            continue
        if not low[node_type] <= count <= high[node_type]:
            raise ValueError(
                f"n_blocks asks for {count} blocks of {names[node_type]}. "
                f"Choose from {low[node_type]} to {high[node_type]}, or None to search."
            )
        low[node_type] = high[node_type] = int(count)
    fewest = sum(low) if total_low is None else max(sum(low), int(total_low))
    most = sum(high) if total_high is None else min(sum(high), int(total_high))
    if fewest > most:
        raise ValueError(
            f"No partition has at least {fewest} and at most {most} blocks in all. "
            f"Choose B_min <= B_max so that they admit a count from {sum(low)} to {sum(high)}."
        )
    return _tightened(Limits(tuple(low), tuple(high), fewest, most, classes, pins))


def without_single_blocks(limits: Limits) -> Limits | None:
    """The same limits with at least two blocks of each type, if they admit that."""
    low = tuple(max(2, count) for count in limits.low)
    if min(limits.high) < 2 or sum(low) > limits.total_high:
        return None
    return _tightened(replace(limits, low=low, total_low=max(limits.total_low, sum(low))))


def _tightened(limits: Limits) -> Limits:
    """Bound each type by what the total leaves to it."""
    surplus, room = sum(limits.high) - limits.total_low, limits.total_high - sum(limits.low)
    bounds = list(zip(limits.low, limits.high, strict=True))
    return replace(
        limits,
        low=tuple(max(low, high - surplus) for low, high in bounds),
        high=tuple(min(high, low + room) for low, high in bounds),
    )


def _one_per_type(n_blocks: object, n_types: int) -> Sequence[int | None]:
    if n_blocks is None:
        return [None] * n_types
    if (
        isinstance(n_blocks, tuple | list)
        and len(n_blocks) == n_types
        and all(n is None or (isinstance(n, Integral) and n is not True) for n in n_blocks)
    ):
        return n_blocks
    if n_types > 2:
        raise TypeError(
            f"n_blocks must have a whole number or None for each of the {n_types} node types, "
            f"not {n_blocks!r}."
        )
    raise TypeError(
        f"n_blocks must be a pair of whole numbers such as (4, 6), or (None, 6) to search one "
        f"side, not {n_blocks!r}."
    )
