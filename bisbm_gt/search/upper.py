"""The search for the levels above a fixed base."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from .._kernels.levels import MAX_LEVELS, Levels
from ..partition import Labels

Stack = list[tuple[Labels, Labels]]  # the labels of each level above the base

BETAS = (1.0, 1.5, math.inf)
SPLIT_SHARE = 0.3
MERGE_SHARE = 0.15
MOST_START_BLOCKS = 400
TOLERANCE = 1e-7  # nats; smaller gains are rounding


def improve_levels(levels: Levels, n_cycles: int = 1) -> None:
    """Split, anneal and merge back at every level, and keep what pays."""
    for _ in range(n_cycles):
        for depth in range(levels.top - 1, 0, -1):
            stack, cost = levels.labels(), levels.cost()
            levels.split(depth, SPLIT_SHARE)
            _anneal(levels, depth)
            _merge_back(levels, depth)
            if levels.cost() > cost + TOLERANCE:
                levels.assign(stack)


def restructure(levels: Levels) -> None:
    """Try to insert a level at every depth, and to do without each."""
    depth = 1
    while depth <= levels.top < MAX_LEVELS:
        stack, cost = levels.labels(), levels.cost()
        _insert_level(levels, depth)
        if levels.cost() > cost - TOLERANCE:
            levels.assign(stack)
        depth += 1
    for depth in range(levels.top - 1, 0, -1):
        stack, cost = levels.labels(), levels.cost()
        levels.assign(without_level(stack, depth))
        if levels.cost() > cost + TOLERANCE:
            levels.assign(stack)


def without_level(stack: Stack, depth: int) -> Stack:
    (rows, cols), (row_parents, col_parents) = stack[depth - 1 : depth + 1]
    return [*stack[: depth - 1], (row_parents[rows], col_parents[cols]), *stack[depth + 1 :]]


def _insert_level(levels: Levels, depth: int) -> None:
    """Put a level below the one at `depth`: split its copy finely, then descend."""
    stack = levels.labels()
    rows, cols = (np.arange(count, dtype=np.int32) for count in levels.n_blocks(depth))
    levels.assign([*stack[:depth], (rows, cols), *stack[depth:]])
    start = min(sum(levels.n_blocks(depth - 1)) / 2.5, MOST_START_BLOCKS)
    while True:
        levels.split(depth, 1.0)
        _anneal(levels, depth)
        if sum(levels.n_blocks(depth)) >= start:
            break
    _merge_back(levels, depth, patience=4)


def _anneal(levels: Levels, depth: int, betas=BETAS) -> None:
    for beta in betas:
        levels.sweep(depth, beta)
    for above in range(depth + 1, levels.top):
        levels.sweep(above, math.inf)


def _merge_back(levels: Levels, depth: int, patience: int = 1) -> None:
    """Merge while it pays and some rounds beyond, and end on the best state seen."""
    best, lowest, misses = levels.labels(), levels.cost(), 0
    while True:
        most = math.ceil(MERGE_SHARE * sum(levels.n_blocks(depth)))
        if not levels.merge(depth, most, 0.0):
            misses += 1
            if misses > patience or not levels.merge(depth, max(2, most // 2)):
                break
        _anneal(levels, depth, (math.inf,))
        if levels.cost() < lowest - TOLERANCE:
            best, lowest, misses = levels.labels(), levels.cost(), 0
    levels.assign(best)


def edge_costs(levels: Levels) -> NDArray[np.float64]:
    """What one edge between two blocks of level 1 costs at the levels above it."""
    costs = np.zeros((1, 1))
    stack = levels.labels()
    for depth in range(levels.top, 1, -1):
        rows, cols = stack[depth - 1]
        edges = np.maximum(levels.block_matrix(depth), 1)
        bins = np.outer(np.bincount(rows), np.bincount(cols))
        costs = (costs + np.log1p((bins - 1) / edges))[rows][:, cols]
    return costs
