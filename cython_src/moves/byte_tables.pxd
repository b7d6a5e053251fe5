# Tables of the cells' scores, one byte each, which vectors.h describes. Among many blocks, reading
# the block matrix is what takes the time.

from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memcpy

from .dense_state cimport DenseState, Links, Matrix, NodeType, has_plain_counts, padded
from .memory cimport grow
from .workspace cimport LARGEST_CELL, PLANES, Rising, VectorOps, Workspace


cdef enum:
    # Tables pay from this many blocks, and from this many edges to share each row's cost.
    BLOCKS_FOR_TABLES = 128
    LEVEL_BLOCKS_FOR_TABLES = 48  # an upper level's cells take longer to score without them
    EDGES_PER_TABLE_ROW = 100


cdef struct Table:  # as it is being filled
    const VectorOps* ops
    Rising rising
    uint8_t* rows
    int32_t* largest  # cell, per far block


cdef inline int tabulate(DenseState state, Workspace workspace, NodeType* own) except -1 nogil:
    """Make byte tables of a type's cells, and of those one level up, where that pays."""
    cdef int32_t i
    if own.n_blocks < (LEVEL_BLOCKS_FOR_TABLES if own.is_level else BLOCKS_FOR_TABLES):
        return 0
    if not (own.is_level or has_plain_counts(own)):
        return 0
    for i in range(own.n_links):
        if own.links[i].matrix.n_edges // EDGES_PER_TABLE_ROW < own.links[i].far.n_blocks:
            return 0
    for i in range(own.n_links):
        if not fill_table(state, workspace, own, &own.links[i], 1):
            return 0
        if own.above and own.above.n_blocks > 1:
            fill_table(state.above, workspace, own.above, &own.above.links[i], 0)
    memcpy(own.tabulated_degrees, own.block_degrees, own.n_blocks * sizeof(int32_t))
    own.is_tabulated = True
    return 0


cdef inline int fill_table(
    DenseState state, Workspace workspace, const NodeType* own, const Links* links, int32_t gain
) except -1 nogil:
    """Returns whether a byte can hold the largest cell's score. See `Rising` for the gain."""
    cdef Matrix* matrix = links.matrix
    cdef int32_t t, n_far = links.far.n_blocks, width = padded(own.n_blocks)
    cdef Table job
    grow(&state.arena, &matrix.table, <int64_t>n_far * PLANES * width)
    grow(&workspace.arena, &workspace.ints, n_far * sizeof(int32_t))
    job.rising = Rising(matrix.cells, NULL, NULL, NULL, NULL, width, 0, gain, 0, 0, NULL)
    if own.is_level:
        job.rising.sizes, job.rising.far_sizes = own.sizes, links.far.sizes
    job.ops, job.rows, job.largest = workspace.scratches.ops, matrix.table, workspace.ints
    workspace.threads.share(fill_rows, &job, 0, n_far, <int64_t>n_far * width)
    for t in range(n_far):
        if job.largest[t] > LARGEST_CELL:
            return False
    return True


cdef inline void fill_rows(
    void* context, int32_t thread, int32_t first, int32_t last
) noexcept nogil:
    cdef const Table* job = <Table*>context
    cdef int32_t t
    for t in range(first, last):
        job.largest[t] = job.ops.tabulate(job.rows, &job.rising, t)
