"""A hierarchy of partitions."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .objective import Counts, Labelling, as_labelling, block_counts
from .partition import Labels

# The labels of the nodes, then each level's labels of the blocks below it.
Hierarchy = tuple[Labelling, ...]


def project(hierarchy: Sequence[Labelling]) -> list[Labelling]:
    """Each node's block at each level, from the base up."""
    levels = [hierarchy[0]]
    for level in hierarchy[1:]:
        levels.append(as_labelling(up[at] for up, at in zip(level, levels[-1], strict=True)))
    return levels


def parents(lower: Labels, upper: Labels) -> Labels:
    """The upper block that holds each lower one, from two labellings of the same nodes."""
    found = np.zeros(lower.max() + 1, np.int32)
    found[lower] = upper
    return found


def check_hierarchy(hierarchy: Sequence[Labelling], shape: Counts, nested: bool = True) -> None:
    below = shape
    for depth, level in enumerate(hierarchy):
        labelled = tuple(map(len, level))
        if labelled != below:
            raise ValueError(
                f"Level {depth} has {labelled} labels for the {below} "
                f"{'blocks below it' if depth else 'nodes'}. Give one label to each."
            )
        for labels in level:
            is_in_range = 0 <= labels.min() <= labels.max() < len(labels)
            if not is_in_range or not np.bincount(labels).all():
                raise ValueError(f"Level {depth} skips a label. Number its blocks without gaps.")
        below = block_counts(level)
    if nested and (not hierarchy or max(below) > 1):
        raise ValueError("A hierarchy ends in a level with one block of each type. Add one on top.")
    if not nested and len(hierarchy) != 1:
        raise ValueError(f"A flat fit has one level, not {len(hierarchy)}.")
