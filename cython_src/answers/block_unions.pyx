"""What it costs to unite blocks of one type, whose statistics are rows that add up."""

import numpy as np

from libc.math cimport llround
from libc.stdint cimport int64_t

from .counts cimport cell_cost, level_cell_cost
from .formulas cimport Formulas, Tables, block_cost, edge_prior, side_prior
from .likelihood cimport Likelihood


cdef object empty_costs(Py_ssize_t n_joining, const Py_ssize_t[::1] among, Py_ssize_t n_blocks):
    cdef Py_ssize_t j
    for j in range(among.shape[0]):
        if not 0 <= among[j] < n_blocks:
            raise ValueError(f"blocks run from 0 to {n_blocks - 1}")
    return np.empty((n_joining, among.shape[0]))


def count_costs(
    Formulas formulas not None,
    const double[:, :] joining,
    const double[:, :] blocks,
    const Py_ssize_t[::1] among,
    const double[::1] weights,
):
    """The change in the cost of each block in `among` as each of `joining` is added to it.

    A row holds a block's size, its degree, and any number of counts. A count n costs -ln n!, times
    the weight of its column.
    """
    cdef const Tables* tables = &formulas.tables
    cdef Py_ssize_t i, j, r, at, n_counts, width = blocks.shape[1]
    cdef int64_t size, degree, count
    cdef double cost
    if not joining.shape[1] == weights.shape[0] == width >= 2:
        raise ValueError("all rows need a size, a degree and the same number of counts")
    costs = empty_costs(joining.shape[0], among, blocks.shape[0])
    cdef double[:, ::1] out = costs
    # The counts of one joining row that are not 0, and their columns.
    cdef int64_t[::1] counts = np.empty(width, np.int64), columns = np.empty(width, np.int64)
    with nogil:
        for i in range(joining.shape[0]):
            n_counts = 0
            for at in range(2, width):
                if joining[i, at] > 0:
                    columns[n_counts], counts[n_counts] = at, <int64_t>joining[i, at]
                    n_counts += 1
            for j in range(among.shape[0]):
                r = among[j]
                size, degree = <int64_t>blocks[r, 0], <int64_t>blocks[r, 1]
                cost = -block_cost(tables, degree, size)
                # The tables of q end at n_edges.
                degree = min(degree + <int64_t>joining[i, 1], formulas.n_edges)
                cost += block_cost(tables, degree, size + <int64_t>joining[i, 0])
                for at in range(n_counts):
                    count = <int64_t>blocks[r, columns[at]]
                    cost += weights[columns[at]] * (
                        cell_cost(tables, count + counts[at]) - cell_cost(tables, count)
                    )
                out[i, j] = cost
    return costs


def value_costs(
    Likelihood likelihood not None,
    const double[:, :, :] joining,
    const double[:] joining_sizes,
    const double[:, :, :] blocks,
    const double[:] sizes,
    const Py_ssize_t[::1] among,
    const int64_t[:] partner_sizes,
    const double[::1] weights,
    int64_t n_linked,
):
    """The change in the cost of the values, as `count_costs` gives it for the counts.

    For each block and each block of the partner type, the arrays hold the edges and then the
    likelihood's statistics. `n_linked` is the number of pairs of blocks that have edges.
    """
    cdef Py_ssize_t i, j, r, s, k, width = 1 + likelihood.n_stats
    cdef int64_t edges, cells
    cdef double cost, opened, linked = likelihood.linked_cost(n_linked)
    if not (
        joining.shape[0] == joining_sizes.shape[0]
        and blocks.shape[0] == sizes.shape[0]
        and joining.shape[1] == blocks.shape[1] == partner_sizes.shape[0] == weights.shape[0]
        and joining.shape[2] == blocks.shape[2] == width
    ):
        raise ValueError(f"each block needs a size, and {width} numbers per partner")
    costs = empty_costs(joining.shape[0], among, blocks.shape[0])
    cdef double[:, ::1] out = costs
    cdef double[::1] stats = np.empty(width)
    with nogil:
        for i in range(joining.shape[0]):
            for j in range(among.shape[0]):
                r = among[j]
                cost = opened = 0
                for s in range(partner_sizes.shape[0]):
                    if joining[i, s, 0] == 0 and not likelihood.is_table:
                        continue
                    for k in range(width):
                        stats[k] = blocks[r, s, k]
                    edges, cells = <int64_t>stats[0], <int64_t>sizes[r] * partner_sizes[s]
                    if edges == 0:
                        opened += weights[s]
                    cost -= weights[s] * likelihood.pair_cost(edges, &stats[1], cells)
                    for k in range(width):
                        stats[k] += joining[i, s, k]
                    cells += <int64_t>joining_sizes[i] * partner_sizes[s]
                    cost += weights[s] * likelihood.pair_cost(<int64_t>stats[0], &stats[1], cells)
                out[i, j] = cost + likelihood.linked_cost(n_linked + llround(opened)) - linked
    return costs


def upper_level_costs(
    Formulas formulas not None, joining, const int64_t[:, :] edges, const int64_t[:, :] cells
):
    """The change in an upper level's cost as each row of `joining` is added to each row of `edges`.

    `joining` is a CSR matrix of edge counts. `edges` is the level's block matrix, and `cells` has
    the number of pairs of lower blocks in each of its entries.
    """
    cdef const int64_t[::1] starts = joining.indptr.astype(np.int64)
    cdef const int64_t[::1] columns = joining.indices.astype(np.int64)
    cdef const int64_t[::1] counts = joining.data.astype(np.int64)
    cdef Py_ssize_t i, r, s, at
    if np.shape(edges) != np.shape(cells) or joining.shape[1] != edges.shape[1]:
        raise ValueError("all three matrices need one column per upper block")
    costs = np.zeros((joining.shape[0], edges.shape[0]))
    cdef double[:, ::1] out = costs
    with nogil:
        for i in range(out.shape[0]):
            for r in range(out.shape[1]):
                for at in range(starts[i], starts[i + 1]):
                    s = columns[at]
                    out[i, r] += (
                        level_cell_cost(&formulas.tables, edges[r, s] + counts[at], cells[r, s])
                        - level_cell_cost(&formulas.tables, edges[r, s], cells[r, s])
                    )
    return costs


def cell_costs(Formulas formulas not None, const double[:] edges):
    """The cost of each pair of blocks' number of edges."""
    cdef Py_ssize_t at
    cdef double[::1] out = np.empty(edges.shape[0])
    for at in range(edges.shape[0]):
        out[at] = cell_cost(&formulas.tables, <int64_t>edges[at])
    return np.asarray(out)


def pair_costs(Likelihood likelihood not None, const double[:, ::1] pairs, const int64_t[:] cells):
    """The cost of each pair of blocks' values, from its edges and statistics."""
    cdef Py_ssize_t at
    if pairs.shape[0] != cells.shape[0] or pairs.shape[1] != 1 + likelihood.n_stats:
        raise ValueError(f"each pair needs its cells, edges and {likelihood.n_stats} statistics")
    cdef double[::1] out = np.empty(pairs.shape[0])
    for at in range(pairs.shape[0]):
        out[at] = likelihood.pair_cost(<int64_t>pairs[at, 0], &pairs[at, 1], cells[at])
    return np.asarray(out)


def linked_costs(Likelihood likelihood not None, const int64_t[:] n_linked):
    cdef Py_ssize_t at
    cdef double[::1] out = np.empty(n_linked.shape[0])
    for at in range(n_linked.shape[0]):
        out[at] = likelihood.linked_cost(n_linked[at])
    return np.asarray(out)


def side_priors(Formulas formulas not None, int64_t n_nodes, int64_t n_blocks):
    """What one type's partition prior owes to its block count, from 1 to `n_blocks`."""
    return np.array([side_prior(&formulas.tables, n_nodes, r + 1) for r in range(n_blocks)])


def edge_priors(Formulas formulas not None, int64_t n_rows, int64_t n_cols, int64_t edges):
    """The edge prior at all block counts from (1, 1) to (n_rows, n_cols)."""
    cdef int64_t r, s
    cdef double[:, ::1] out = np.empty((n_rows, n_cols))
    for r in range(n_rows):
        for s in range(n_cols):
            out[r, s] = edge_prior(&formulas.tables, r + 1, s + 1, edges)
    return np.asarray(out)
