"""The validated bipartite network that every other layer takes."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

# The kernels count in 32 bits.
MAX_EDGES = 2**31 - 1
MAX_NODES = 10**8


class Layer(NamedTuple):
    """The edges of one layer, among the nodes that have any there."""

    rows: NDArray[Any]  # those nodes' positions in the whole network, ascending
    cols: NDArray[Any]
    network: BipartiteNetwork


class BipartiteNetwork:
    """A network whose edges join the nodes of one side, the rows, to those of another, the columns.

    It cannot be changed once it is made. The paper calls the rows type I and the columns type II.

    Parameters
    ----------
    matrix : array_like or sparse matrix
        The count or other weight between each row and each column, with 0 for no edge. It is
        copied. A NaN or a masked entry is a cell that was not observed.
    row_names, col_names : iterable, optional
        A name for each node. The default is the positions, counted from 0.
    source : str
        What the network was read from and how, in words.
    missing : array_like or sparse matrix, optional
        A matrix of the same shape that is true at further unobserved cells.
    name : str
        A title for reports, such as the file's name.
    side_names : tuple of str, optional
        What a row and a column stand for, such as ``("plant", "pollinator")``.

    Attributes
    ----------
    matrix : scipy.sparse.csr_array
        The weights as given. Counts are stored as int32, and other weights as float64.
    shape : tuple of int
        The numbers of rows and of columns.
    row_names, col_names : sequence
        The name of each node.
    missing : scipy.sparse.csr_array or None
        A boolean matrix of the unobserved cells, or None if there are none.
    n_edges : int
        The sum of the counts or, for other weights, the number of non-zero cells.
    layers : dict or None
        It is None unless the network was read with ``layers=``. Then `matrix` is the sum over the
        layers, and each value of this dict has a layer's own `network`, which holds the nodes that
        have edges in that layer.

    Examples
    --------
    >>> network = BipartiteNetwork([[2, 0, 1], [0, 1, 0]], row_names=["bee", "fly"])
    >>> network.shape, network.n_edges
    ((2, 3), 4)
    """

    # Pickles from before these existed fall back on the class.
    missing: sparse.csr_array | None = None
    side_names: tuple[str, str] | None = None
    name = ""
    layers: dict[Hashable, Layer] | None = None

    def __init__(
        self,
        matrix: Any,
        row_names: Iterable[Hashable] | None = None,
        col_names: Iterable[Hashable] | None = None,
        *,
        source: str = "",
        missing: Any = None,
        name: str = "",
        side_names: Iterable[str] | None = None,
    ) -> None:
        entries = _as_entries(matrix)
        self.shape: tuple[int, int] = (int(entries.shape[0]), int(entries.shape[1]))
        self.row_names = _as_names(row_names, self.shape[0], "row")
        self.col_names = _as_names(col_names, self.shape[1], "col")
        self.source, self.name = source, name
        self.side_names = _as_side_names(side_names)
        weights, self.missing = _observed(entries, missing)
        self.matrix: sparse.csr_array = _frozen(weights)
        self._check_weights()
        total = self.matrix.data.sum(dtype=np.int64) if holds_counts(self) else self.matrix.nnz
        self.n_edges = int(total)

    @cached_property
    def _transposed(self) -> sparse.csr_array:
        return _frozen(sparse.csr_array(self.matrix.T))

    @cached_property
    def _links(self) -> sparse.csr_array:
        return pattern(self.matrix)

    @cached_property
    def _degrees(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        edges = edge_counts(self)
        rows, cols = (np.asarray(edges.sum(axis=axis), dtype=np.int64).ravel() for axis in (1, 0))
        return rows, cols

    def __repr__(self) -> str:
        unobserved = "" if self.missing is None else f", {self.missing.nnz} unobserved cells"
        layers = f" in {len(self.layers)} layers" if self.layers else ""
        nodes = f"{self.shape[0]} x {self.shape[1]} nodes"
        return f"<BipartiteNetwork: {nodes}, {self.n_edges} edges{layers}{unobserved}>"

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        for matrix in (self.matrix, self.missing):
            if matrix is not None:
                _lock(matrix)

    def _check_weights(self) -> None:
        if self.missing is not None and self.missing.nnz == self.shape[0] * self.shape[1]:
            raise ValueError(
                f"Nothing is observed: every cell is missing, from the one "
                f"{name_cell(self, self.missing, 0)} on, and no likelihood takes that. "
                "'categorical' and 'normal' take a table in which some cells are missing."
            )
        if not self.matrix.nnz:
            check_edge_count(0)
        if not holds_counts(self) and (infinite := ~np.isfinite(self.matrix.data)).any():
            at = int(infinite.argmax())
            raise ValueError(
                f"The weight {self.matrix.data[at]} {name_cell(self, self.matrix, at)} is not a "
                "finite number, and no likelihood takes it. Write 0 where there is no edge, or "
                "NaN for an unobserved cell, which 'categorical' and 'normal' take."
            )


def holds_counts(network: BipartiteNetwork) -> bool:
    """Whether the weights are whole numbers from 0, with a sum that the kernels can count."""
    return bool(network.matrix.dtype == np.int32)


def n_zeros(network: BipartiteNetwork) -> int:
    """The number of observed cells that hold 0."""
    n_missing = 0 if network.missing is None else network.missing.nnz
    return int(network.shape[0] * network.shape[1] - network.matrix.nnz - n_missing)


def links(network: BipartiteNetwork) -> sparse.csr_array:
    """Read-only int32 CSR with a 1 for each non-zero cell, in the order of `matrix.data`."""
    return network._links


def edge_counts(network: BipartiteNetwork) -> sparse.csr_array:
    """The counts or, for other weights, the links: what adds up to `n_edges`."""
    return network.matrix if holds_counts(network) else network._links


def pattern(matrix: sparse.csr_array) -> sparse.csr_array:
    """Read-only int32 CSR with a 1 for each stored entry."""
    ones = np.ones(matrix.nnz, np.int32)
    indices, indptr = (a.astype(np.int32, copy=False) for a in (matrix.indices, matrix.indptr))
    return _lock(sparse.csr_array((ones, indices, indptr), shape=matrix.shape))


def adjacency(network: BipartiteNetwork, side: int) -> sparse.csr_array:
    """One side's neighbour lists: read-only CSR with sorted indices and no zeros."""
    return network._transposed if side else network.matrix


def degrees(network: BipartiteNetwork, side: int) -> NDArray[np.int64]:
    """One side's degrees, which add up to `n_edges`. Shared between callers: do not change it."""
    return network._degrees[side]


def name_cell(network: BipartiteNetwork, matrix: sparse.csr_array, entry: int) -> str:
    """Where a stored entry of a matrix over the network's nodes lies, for a message."""
    row = int(np.searchsorted(matrix.indptr, entry, side="right")) - 1
    ends = network.row_names[row], network.col_names[matrix.indices[entry]]
    # "The weight 3 between 0 and 5" would read as a range.
    phrase = (
        "in row {}, column {}" if all(type(end) is int for end in ends) else "between {} and {}"
    )
    return phrase.format(*map(repr, ends))


def check_shape(n_rows: int, n_cols: int) -> None:
    """Refuse a shape past the limit, before anything of that size is allocated."""
    if max(n_rows, n_cols) > MAX_NODES:
        raise ValueError(
            f"A network of {n_rows:,} x {n_cols:,} nodes is past the limit of {MAX_NODES:,} "
            "per side. If the node numbers are mere identifiers, renumber them without gaps."
        )


def check_edge_count(total: float) -> None:
    if total == 0:
        raise ValueError("The network has no edges. At least one entry must be non-zero.")
    if total > MAX_EDGES:
        raise ValueError(
            f"The multiplicities add up to {total:,.0f}, past the limit of {MAX_EDGES:,} edges. "
            "Scale the counts down, or keep only which are non-zero."
        )


def _as_entries(matrix: Any) -> sparse.coo_array:
    if np.ma.is_masked(matrix):
        matrix = matrix.astype(np.float64).filled(np.nan)
    if not sparse.issparse(matrix):
        matrix = np.asarray(matrix)
        if matrix.dtype == np.float16:  # SciPy has no sparse type for it
            matrix = matrix.astype(np.float32)
    if matrix.ndim != 2:
        raise ValueError(
            f"A biadjacency matrix has 2 dimensions, not {matrix.ndim}. "
            "Give one row per node of type I and one column per node of type II."
        )
    if matrix.dtype.kind not in "biuf":
        raise TypeError(
            f"A biadjacency matrix holds numbers, not values of type {matrix.dtype}. "
            "Convert it to numbers, and pass any names separately."
        )
    check_shape(*matrix.shape)
    return sparse.coo_array(matrix)


def _observed(
    entries: sparse.coo_array, missing: Any
) -> tuple[sparse.csr_array, sparse.csr_array | None]:
    """The weights, with those given for one cell added up, and the unobserved cells."""
    data, cells = entries.data, (entries.row, entries.col)
    if missing is None and _are_counts(data):
        return sparse.csr_array((data.astype(np.int32), cells), shape=entries.shape), None
    weights = sparse.csr_array((data.astype(np.float64), cells), shape=entries.shape)
    if missing is not None:
        marks = _as_entries(missing)
        if marks.shape != entries.shape:
            raise ValueError(
                f"missing has shape {marks.shape}, and the matrix {entries.shape}. "
                "Give a matrix of the same shape that is true at each unobserved cell."
            )
        gaps = np.where(marks.data != 0, np.nan, 0.0)
        weights = weights + sparse.csr_array((gaps, (marks.row, marks.col)), shape=marks.shape)
    is_missing = np.isnan(weights.data)
    unobserved = None
    if is_missing.any():
        parts = is_missing.copy(), weights.indices.copy(), weights.indptr.copy()
        unobserved = _frozen(sparse.csr_array(parts, shape=weights.shape))
        weights.data[is_missing] = 0
    return weights.astype(np.int32) if _are_counts(weights.data) else weights, unobserved


def _are_counts(values: NDArray[Any]) -> bool:
    if values.dtype.kind == "f" and not (values == np.floor(values)).all():
        return False
    with np.errstate(over="ignore"):
        return bool(values.min(initial=0) >= 0 and values.sum(dtype=np.float64) <= MAX_EDGES)


def _as_side_names(names: Iterable[str] | None) -> tuple[str, str] | None:
    if names is None:
        return None
    pair = () if isinstance(names, str) else tuple(map(str, names))
    if len(pair) != 2:
        raise ValueError(
            f"side_names must be a pair such as ('plant', 'pollinator'), not {names!r}."
        )
    return pair[0], pair[1]


def _as_names(names: Iterable[Hashable] | None, count: int, side: str) -> Sequence[Hashable]:
    if names is None:
        return range(count)
    if not isinstance(names, range):
        names = tuple(names.tolist() if isinstance(names, np.ndarray) else names)
    if len(names) != count:
        raise ValueError(f"{side}_names has {len(names)} names for {count} nodes. Give one each.")
    return names


def _frozen(matrix: sparse.csr_array) -> sparse.csr_array:
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    matrix.indices = matrix.indices.astype(np.int32, copy=False)
    matrix.indptr = matrix.indptr.astype(np.int32, copy=False)
    return _lock(matrix)


def _lock(matrix: sparse.csr_array) -> sparse.csr_array:
    for array in (matrix.data, matrix.indices, matrix.indptr):
        array.flags.writeable = False
    return matrix
