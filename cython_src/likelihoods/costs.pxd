# The dense state's costs in nats, each from the likelihood that its relation and level call for.

from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy

from .counts cimport cell_cost, level_cell_cost
from .dense_state cimport Links, Matrix, NodeType, block_row, cell_at, far_row
from .formulas cimport block_cost, log_factorial
from .likelihood cimport Likelihood


cdef inline double own_cost(const NodeType* own, int64_t degree, int64_t size) noexcept nogil:
    """What depends on one block's degree and size alone."""
    if own.is_level or own.has_layer_degrees:
        return -log_factorial(own.tables, size)
    # The degree passes E only if a node joined its own block, a score that nobody reads.
    return block_cost(own.tables, min(degree, own.n_edges), size)


cdef inline double layer_cost(const NodeType* own, int64_t degree, int64_t size) noexcept nogil:
    """The degrees of a block's nodes in one layer. Nodes without edges there do not count."""
    # The partition's share of `block_cost` is paid once, by `own_cost`.
    return block_cost(own.tables, min(degree, own.n_edges), size) + log_factorial(own.tables, size)


cdef inline double pair_cost(
    const Matrix* matrix, int64_t edges, const double* stats, int64_t cells
) noexcept nogil:
    cdef const NodeType* own = matrix.types[0]
    if own.is_level:
        return level_cell_cost(own.tables, edges, cells)
    if not (edges or matrix.is_table):
        return 0
    cdef double cost = 0 if matrix.is_table else cell_cost(own.tables, edges)
    cdef int32_t i
    for i in range(matrix.n_terms):
        cost += (<Likelihood>matrix.terms[i].likelihood).pair_cost(
            edges, stats + matrix.terms[i].first_stat, cells
        )
    return cost


cdef inline double* with_cells(
    const Links* links, int32_t block, int32_t far_block, double* out
) noexcept nogil:
    """A pair's statistics together with what the statistics of its nodes add, in `out`."""
    cdef const Matrix* matrix = links.matrix
    cdef int64_t at = cell_at(links, block, far_block)
    memcpy(out, matrix.stats + at * matrix.n_stats, matrix.n_stats * sizeof(double))
    (<Likelihood>matrix.terms.likelihood).add_cells(
        out, block_row(links, block), far_row(links, far_block), 1
    )
    return out


cdef inline double linked_cost(const Matrix* matrix, int64_t n_linked) noexcept nogil:
    cdef double cost = 0
    cdef int32_t i
    for i in range(matrix.n_terms):
        cost += (<Likelihood>matrix.terms[i].likelihood).linked_cost(n_linked)
    return cost


cdef inline double resize_cost(const NodeType* own, int32_t block, int64_t gain) noexcept nogil:
    """The change in a block's cells as it gains nodes that bring no entries."""
    cdef const Links* links
    cdef const Matrix* matrix
    cdef const double* stats
    cdef int64_t at, far_size, size = own.sizes[block]
    cdef int32_t i, t
    cdef double cost = 0
    for i in range(own.n_links):
        links, matrix = &own.links[i], own.links[i].matrix
        if matrix.n_node_stats:  # its cells count by those, and not by their number
            continue
        for t in range(links.far.n_blocks if own.is_level or matrix.is_table else 0):
            at = cell_at(links, block, t)
            if matrix.cells[at] or matrix.is_table:
                far_size, stats = links.far.sizes[t], matrix.stats + at * matrix.n_stats
                cost += pair_cost(matrix, matrix.cells[at], stats, (size + gain) * far_size)
                cost -= pair_cost(matrix, matrix.cells[at], stats, size * far_size)
    return cost
