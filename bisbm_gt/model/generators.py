"""Synthetic networks with known blocks."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from itertools import chain, combinations, combinations_with_replacement, count, islice
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from .network import MAX_EDGES, MAX_NODES, BipartiteNetwork
from .partition import BlockCounts, Labels, Partition

Floats = NDArray[np.float64]


def planted_partition(
    shape: tuple[int, int],
    n_blocks: BlockCounts | None = None,
    *,
    mean_degree: float = 10.0,
    epsilon: float = 0.0,
    degree_exponent: float | None = None,
    affinity: ArrayLike | None = None,
    seed: int | np.random.Generator | None = None,
) -> tuple[BipartiteNetwork, Partition]:
    """Draw a random network with known blocks, to test whether a fit finds them.

    The blocks of a side have equal sizes, and the nodes come in random order. Each edge
    independently picks a pair of blocks and then a node in each, so some pairs get several edges
    and some nodes get none.

    Parameters
    ----------
    shape : tuple of int
        The numbers of rows and of columns.
    n_blocks : tuple of int, optional
        The numbers of row blocks and of column blocks. If they are equal, each row block is matched
        with one column block. Otherwise each block of the side with more blocks is matched with its
        own set of the other side's blocks, the smallest sets first. If there are too few sets, the
        blocks link to the same partners in different proportions, which only nodes with very many
        edges reveal.
    mean_degree : float
        The mean number of edges of a node, over both sides. It fixes the number of edges.
    epsilon : float
        The noise, from 0 to 1: how strongly blocks that are not matched link, relative to the
        strongest pair. At 1 no structure is left. With B matched pairs of blocks, ``(B - 1) *
        epsilon`` edges go elsewhere for each that stays within its pair, so many blocks need a
        smaller value.
    degree_exponent : float, optional
        Draw the nodes' expected degrees from a power law with this exponent, which must be above 1.
        The highest is at most the lowest times the square root of the number of edges. By default
        all nodes of a block have the same expected degree.
    affinity : array_like, optional
        Give this in place of `n_blocks`. It has a line for each row block and a column for each
        column block, and the expected numbers of edges are proportional to it.
    seed : int or numpy.random.Generator, optional
        The same seed gives the same network under the same version of NumPy.

    Returns
    -------
    network : BipartiteNetwork
        The network that was drawn.
    planted : Partition
        The true block of each node, as the named pair of arrays ``(rows, cols)``.

    Examples
    --------
    >>> network, planted = planted_partition((400, 1500), (4, 15), epsilon=0.05, seed=0)
    >>> network.n_edges, planted.n_blocks
    (9500, (4, 15))
    """
    shape = _as_counts("shape", shape)
    _check_number("mean_degree", mean_degree, above=0)
    if degree_exponent is not None:
        _check_number("degree_exponent", degree_exponent, above=1)
    if not isinstance(epsilon, Real) or not 0 <= float(epsilon) <= 1:
        raise ValueError(f"epsilon must be a number from 0 to 1, not {epsilon!r}.")
    edges_wanted = max(1.0, mean_degree * sum(shape) / 2)
    _check_size(shape, edges_wanted)
    n_edges = round(edges_wanted)
    shares = _edge_shares(shape, n_blocks, affinity, epsilon)
    rng = _as_rng(seed)

    edge_counts = rng.multinomial(n_edges, shares.ravel()).reshape(shares.shape)
    row_labels, row_ends = _draw_side(shape[0], edge_counts.sum(axis=1), degree_exponent, rng)
    col_labels, col_ends = _draw_side(shape[1], edge_counts.sum(axis=0), degree_exponent, rng)
    col_ends = _group_by_row_block(col_ends, edge_counts)
    matrix = sparse.coo_array((np.ones(n_edges, np.int8), (row_ends, col_ends)), shape=shape)
    network = BipartiteNetwork(matrix, source="a planted partition")
    return network, Partition(row_labels, col_labels)


def bicliques(
    n_cliques: int, size: tuple[int, int] = (10, 10)
) -> tuple[BipartiteNetwork, Partition]:
    """Build a network of separate bicliques, in each of which every row links to every column.

    Parameters
    ----------
    n_cliques : int
        The number of bicliques.
    size : tuple of int
        The numbers of rows and of columns in each.

    Returns
    -------
    network : BipartiteNetwork
        The network of all the bicliques.
    planted : Partition
        The biclique of each node, as the named pair of arrays ``(rows, cols)``.

    Examples
    --------
    >>> network, planted = bicliques(3, size=(2, 4))
    >>> network.n_edges, planted.rows.tolist()
    (24, [0, 0, 1, 1, 2, 2])
    """
    if not _is_count(n_cliques):
        raise ValueError(f"n_cliques must be a whole number from 1, not {n_cliques!r}.")
    n_cliques, (height, width) = int(n_cliques), _as_counts("size", size)
    _check_size((n_cliques * height, n_cliques * width), n_cliques * height * width)
    cliques = np.arange(n_cliques, dtype=np.int32)
    planted = Partition(cliques.repeat(height), cliques.repeat(width))
    neighbours = (planted.rows[:, None] * width + np.arange(width, dtype=np.int32)).ravel()
    starts = np.arange(len(planted.rows) + 1, dtype=np.int32) * width
    matrix = sparse.csr_array((np.ones(len(neighbours), np.int8), neighbours, starts))
    return BipartiteNetwork(matrix, source="disjoint bicliques"), planted


def _edge_shares(
    shape: tuple[int, int], n_blocks: BlockCounts | None, affinity: ArrayLike | None, epsilon: float
) -> Floats:
    """The probability that an edge joins each pair of blocks."""
    if (n_blocks is None) == (affinity is None):
        raise ValueError("Give either the block counts or an affinity matrix, and not both.")
    if affinity is not None:
        weights = _as_affinity(affinity)
        _check_blocks_fit(weights.shape, shape)
        weights = _with_noise(weights, epsilon)
    else:
        n_blocks = _as_counts("n_blocks", n_blocks)
        _check_blocks_fit(n_blocks, shape)
        weights = _with_noise(_distinct_profiles(*sorted(n_blocks)), epsilon)
        weights /= weights.sum(axis=0)  # noise and profile leave a block's expected degree alone
        if n_blocks[0] > n_blocks[1]:
            weights = weights.T
    return weights / weights.sum()


def _with_noise(weights: Floats, epsilon: float) -> Floats:
    return epsilon + (1 - epsilon) * (weights / weights.max())


def _distinct_profiles(few: int, many: int) -> Floats:
    """A few x many matrix in which no two columns are proportional, and no two rows."""
    if few == 1 < many:
        raise ValueError(
            f"With one block on a side, the {many} blocks of the other would all look alike. "
            "Ask for at least 2 on each side, or give an affinity matrix."
        )
    choices: Iterable[tuple[int, ...]]
    if many.bit_length() <= few:  # there are enough non-empty subsets
        choices = chain.from_iterable(combinations(range(few), size) for size in range(1, few + 1))
    else:
        size = next(size for size in count(2) if math.comb(few + size - 1, size) >= many)
        choices = combinations_with_replacement(range(few), size)
    columns = [
        np.bincount(choice, minlength=few) for choice in islice(_in_rotation(choices, few), many)
    ]
    return np.array(columns, dtype=np.float64).T


def _in_rotation(choices: Iterable[tuple[int, ...]], few: int) -> Iterator[tuple[int, ...]]:
    """Follow each choice by its cyclic shifts, so that any prefix uses all blocks about equally."""
    seen = set()
    for choice in choices:
        for shift in range(few):
            shifted = tuple(sorted((block + shift) % few for block in choice))
            if shifted in seen:
                break
            seen.add(shifted)
            yield shifted


def _draw_side(
    n_nodes: int, block_ends: NDArray[np.int64], exponent: float | None, rng: np.random.Generator
) -> tuple[Labels, NDArray[np.int32]]:
    """One side's labels, and the node at each edge end: block by block, shuffled within each."""
    n_edges = int(block_ends.sum())
    weights = np.ones(n_nodes)
    if exponent is not None:
        beyond_cutoff = math.sqrt(n_edges) ** (1 - exponent)
        weights = (1 - rng.random(n_nodes) * (1 - beyond_cutoff)) ** (1 / (1 - exponent))
    labels = np.empty(n_nodes, np.int32)
    ends = np.empty(n_edges, np.int32)
    blocks = np.array_split(rng.permutation(n_nodes).astype(np.int32), len(block_ends))
    for block, own_ends in enumerate(np.split(ends, block_ends.cumsum()[:-1])):
        members = blocks[block]
        labels[members] = block
        shares = weights[members] / weights[members].sum()
        own_ends[:] = members.repeat(rng.multinomial(len(own_ends), shares))
        rng.shuffle(own_ends)
    return labels, ends


def _group_by_row_block(
    col_ends: NDArray[np.int32], edge_counts: NDArray[np.int64]
) -> NDArray[np.int32]:
    """Deal each column block's ends out to the row blocks, by the counts between them."""
    row_blocks, col_blocks = edge_counts.shape
    blocks = np.arange(row_blocks, dtype=np.min_scalar_type(row_blocks))  # small types radix-sort
    receivers = np.tile(blocks, col_blocks).repeat(edge_counts.T.ravel())
    return col_ends[receivers.argsort(kind="stable")]


def _as_affinity(affinity: ArrayLike) -> Floats:
    try:
        weights = np.array(affinity, dtype=np.float64)
    except (TypeError, ValueError):
        raise ValueError("affinity must be a matrix of numbers, with rows of one length.") from None
    if weights.ndim != 2:
        raise ValueError(f"affinity must have 2 dimensions, B1 x B2, not {weights.ndim}.")
    if not np.isfinite(weights).all() or (weights < 0).any() or not weights.any():
        raise ValueError("affinity must hold finite numbers from 0 up, at least one above 0.")
    return weights


def _check_size(shape: tuple[int, int], n_edges: float) -> None:
    if max(shape) > MAX_NODES or n_edges > MAX_EDGES:
        raise ValueError(
            f"{shape[0]:,} x {shape[1]:,} nodes with {n_edges:,.0f} edges are past the limit of "
            f"{MAX_NODES:,} nodes a side and {MAX_EDGES:,} edges. Ask for a smaller network."
        )


def _check_blocks_fit(n_blocks: tuple[int, ...], shape: tuple[int, int]) -> None:
    for blocks, nodes, side in zip(n_blocks, shape, ("rows", "columns"), strict=True):
        if blocks > nodes:
            raise ValueError(f"{nodes} {side} cannot fill {blocks} blocks. Ask for more {side}.")


def _is_count(value: Any) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= 1


def _as_counts(name: str, pair: Any) -> tuple[int, int]:
    if not isinstance(pair, tuple | list) or len(pair) != 2 or not all(map(_is_count, pair)):
        raise ValueError(f"{name} must be a pair of whole numbers from 1, not {pair!r}.")
    return int(pair[0]), int(pair[1])


def _check_number(name: str, value: Any, *, above: int) -> None:
    if not isinstance(value, Real) or not above < float(value) < math.inf:
        raise ValueError(f"{name} must be a finite number above {above}, not {value!r}.")


def _as_rng(seed: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise ValueError(
            f"seed must be a whole number from 0, a NumPy Generator or None, not {seed!r}."
        ) from None
