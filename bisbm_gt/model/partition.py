"""A partition of both sides into blocks, and the counts that it induces."""

from __future__ import annotations

from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

Labels = NDArray[np.int32]
BlockCounts = tuple[int, int]
AnyArray = TypeVar("AnyArray", bound=NDArray[Any])


class Partition(NamedTuple):
    """Each node's block, as int32. On either side the labels run from 0 without gaps."""

    rows: Labels
    cols: Labels

    @property
    def n_blocks(self) -> BlockCounts:
        return int(self.rows.max()) + 1, int(self.cols.max()) + 1


def as_partition(rows: ArrayLike, cols: ArrayLike, shape: tuple[int, int]) -> Partition:
    """Check labels of any kind against a network's shape, and renumber them in sorted order."""
    return Partition(_as_labels(rows, shape[0], "row"), _as_labels(cols, shape[1], "column"))


def trivial_partition(shape: tuple[int, int]) -> Partition:
    return Partition(np.zeros(shape[0], np.int32), np.zeros(shape[1], np.int32))


def largest_first(labels: Labels) -> Labels:
    """Renumber blocks by falling size; ties go by first member, so the result is canonical."""
    narrow = labels.astype(np.min_scalar_type(labels.max()))  # up to 16 bits NumPy sorts by radix
    _, first_member, sizes = np.unique(narrow, return_index=True, return_counts=True)
    return np.argsort(np.lexsort((first_member, -sizes))).astype(np.int32)[labels]


def read_only(array: AnyArray) -> AnyArray:
    array.flags.writeable = False
    return array


def block_matrix(
    matrix: sparse.csr_array, partition: Partition, n_blocks: BlockCounts | None = None
) -> sparse.csr_array:
    """The edge counts e_rs between the blocks of a biadjacency matrix.

    Give `n_blocks` if the matrix may lack the nodes of the last blocks, as a layer does.
    """
    n_rows = len(partition.rows)
    row_blocks, col_blocks = n_blocks or partition.n_blocks
    if row_blocks == col_blocks == 1:
        return sparse.csr_array(matrix.data.sum(dtype=matrix.dtype).reshape(1, 1))
    if row_blocks * col_blocks <= matrix.nnz:  # adding into a dense table is faster than a product
        ends = partition.rows.repeat(np.diff(matrix.indptr)), partition.cols[matrix.indices]
        pairs = sparse.coo_array((matrix.data, ends), shape=(row_blocks, col_blocks))
        return sparse.csr_array(pairs.toarray())
    by_col_block = sparse.csr_array(
        (matrix.data, partition.cols[matrix.indices], matrix.indptr), shape=(n_rows, col_blocks)
    )
    membership = sparse.csr_array(
        (np.ones(n_rows, np.int32), (partition.rows, np.arange(n_rows, dtype=np.int32))),
        shape=(row_blocks, n_rows),
    )
    return membership @ by_col_block


def _as_labels(labels: ArrayLike, count: int, side: str) -> Labels:
    values = np.asarray(labels)
    if values.shape != (count,):
        raise ValueError(
            f"The network has {count} {side}s, but the {side} labels have shape {values.shape}. "
            "Give one label per node."
        )
    if (values != values).any():
        raise ValueError(f"A {side} label is NaN. Give every node a block.")
    try:
        return np.unique(values, return_inverse=True)[1].astype(np.int32)
    except TypeError:
        raise TypeError(
            f"The {side} labels mix kinds of values. Give all numbers or all strings, and no None."
        ) from None
