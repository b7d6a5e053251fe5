# Passes over a whole block matrix: counting, transposing and folding it. Threads share its rows.

from libc.stdint cimport int32_t, int64_t
from libc.string cimport memset

from .dense_state cimport (
    PADDING,
    DenseState,
    Links,
    Matrix,
    NodeType,
    Span,
    add_values,
    cell_at,
    n_spans,
    padded,
    span_of,
)
from .memory cimport grow


cdef extern from * nogil:
    """
    typedef int32_t FourCells __attribute__((vector_size(16), may_alias));

    static inline void transpose_16(int32_t *to, int64_t to_width, const int32_t *from,
                                    int64_t from_width) {
        for (int col = 0; col < 16; col += 4)
            for (int row = 0; row < 16; row += 4) {
                FourCells in[4];
                for (int i = 0; i < 4; i++)
                    in[i] = *(const FourCells *)(from + (row + i) * from_width + col);
                for (int i = 0; i < 4; i++)
                    *(FourCells *)(to + (col + i) * to_width + row) =
                        (FourCells){in[0][i], in[1][i], in[2][i], in[3][i]};
            }
    }
    """
    void transpose_16(int32_t* to, int64_t to_width, const int32_t* source, int64_t source_width)


ctypedef fused number:
    int32_t
    double


cdef struct Copy:  # of a matrix into its spare arrays
    Matrix* matrix
    int64_t n_rows, length, width  # of the old arrays; a row's length is its width short of padding
    int64_t new_width
    const int32_t* renamed


cdef struct Count:
    const NodeType* own
    int32_t n_parts  # of the blocks


cdef inline int64_t lay_out(Matrix* matrix, int side, int32_t n_blocks) noexcept nogil:
    """Make a side with this many blocks the contiguous one, and return the number of cells."""
    matrix.contiguous_side, matrix.step[side], matrix.step[1 - side] = side, 1, padded(n_blocks)
    return matrix.types[1 - side].n_blocks * matrix.step[1 - side]


cdef inline void clear(Matrix* matrix, bint spare, int64_t at, int64_t count) noexcept nogil:
    memset((matrix.spare_cells if spare else matrix.cells) + at, 0, count * sizeof(int32_t))
    if matrix.n_stats:
        memset(
            (matrix.spare_stats if spare else matrix.stats) + at * matrix.n_stats, 0,
            count * matrix.n_stats * sizeof(double),
        )


cdef inline bint counts_cells(const Links* links) noexcept nogil:
    """Of a relation's two types, that with fewer nodes counts: it has the longer inner loops."""
    return links.side == (links.matrix.types[1].n_nodes <= links.matrix.types[0].n_nodes)


cdef inline int count_cells(DenseState state, const NodeType* own) except -1 nogil:
    cdef const Links* links
    cdef int64_t n_cells, work = 0
    cdef int32_t i
    for i in range(own.n_links):
        links = &own.links[i]
        if counts_cells(links):
            n_cells = lay_out(links.matrix, 1 - links.side, links.far.n_blocks)
            grow(&state.arena, &links.matrix.cells, n_cells * sizeof(int32_t))
            grow(&state.arena, &links.matrix.stats, n_cells * links.matrix.n_stats * sizeof(double))
            work += n_cells + links.indptr[own.n_nodes]
    # Each part looks at every node, so there are no more parts than threads.
    cdef Count job = Count(own, state.threads.count)
    if work:
        state.threads.share(count_parts, &job, 0, job.n_parts, work)
    return 0


cdef inline void count_parts(
    void* context, int32_t thread, int32_t first, int32_t last
) noexcept nogil:
    cdef const Count* job = <Count*>context
    cdef const NodeType* own = job.own
    cdef const Links* links
    cdef int32_t i, node
    cdef Span span
    first, last = own.n_blocks * first // job.n_parts, own.n_blocks * last // job.n_parts
    for i in range(own.n_links):
        links = &own.links[i]
        if counts_cells(links):
            clear(links.matrix, False, cell_at(links, first, 0), cell_at(links, last - first, 0))
    for node in range(own.n_nodes):
        for i in range(n_spans(own, node) if first <= own.labels[node] < last else 0):
            span = span_of(own, node, i)
            if counts_cells(&own.links[span.link]):
                count_span(&own.links[span.link], span, node, own.labels[node])


cdef inline void count_span(
    const Links* links, Span span, int32_t node, int32_t block
) noexcept nogil:
    cdef Matrix* matrix = links.matrix
    cdef const int32_t* labels = links.far.labels
    cdef int64_t entry, row = cell_at(links, block, 0)
    for entry in range(span.start, span.stop):
        matrix.cells[row + labels[links.neighbours[entry]]] += links.weights[entry]
    if not matrix.n_terms:
        return
    for entry in range(span.start, span.stop):
        add_values(
            links, matrix.stats + (row + labels[links.neighbours[entry]]) * matrix.n_stats, node,
            entry, 1,
        )


cdef inline Copy copy_of(Matrix* matrix) noexcept nogil:
    cdef int side = matrix.contiguous_side
    return Copy(
        matrix, matrix.types[1 - side].n_blocks, matrix.types[side].n_blocks,
        matrix.step[1 - side], matrix.step[1 - side], NULL,
    )


cdef inline int reserve_spare(DenseState state, Matrix* matrix, int64_t n_cells) except -1 nogil:
    grow(&state.arena, &matrix.spare_cells, n_cells * sizeof(int32_t))
    return grow(&state.arena, &matrix.spare_stats, n_cells * matrix.n_stats * sizeof(double))


cdef inline int swap_with_spare(Matrix* matrix) noexcept nogil:
    matrix.cells, matrix.spare_cells = matrix.spare_cells, matrix.cells
    matrix.stats, matrix.spare_stats = matrix.spare_stats, matrix.stats
    return 0


cdef inline int transpose(DenseState state, Matrix* matrix) except -1 nogil:
    cdef Copy job = copy_of(matrix)
    job.new_width = padded(job.n_rows)
    cdef int64_t n_cells = job.length * job.new_width
    reserve_spare(state, matrix, n_cells)
    lay_out(matrix, 1 - matrix.contiguous_side, job.n_rows)
    state.threads.share(
        transpose_strips, &job, 0, job.width // PADDING, n_cells * (1 + 2 * matrix.n_stats)
    )
    return swap_with_spare(matrix)


cdef inline void transpose_strips(
    void* context, int32_t thread, int32_t first, int32_t last
) noexcept nogil:
    """It goes by square tiles, so that every cache line is used whole."""
    cdef const Copy* job = <Copy*>context
    cdef Matrix* matrix = job.matrix
    cdef int64_t strip, tile, row, col, n_stats = matrix.n_stats
    cdef int64_t top, left, bottom, right, width = job.width, new_width = job.new_width
    for strip in range(first, last):
        left, right = strip * PADDING, min((strip + 1) * PADDING, job.length)
        for tile in range(new_width // PADDING):
            top, bottom = tile * PADDING, min((tile + 1) * PADDING, job.n_rows)
            if right - left == bottom - top == PADDING and not n_stats:
                transpose_16(
                    matrix.spare_cells + left * new_width + top, new_width,
                    matrix.cells + top * width + left, width,
                )
                continue
            for col in range(left, right):
                clear(matrix, True, col * new_width + top, PADDING)
                for row in range(top, bottom):
                    add_cells(matrix, col * new_width + row, row * width + col, 1)


cdef inline int add_up_cells(
    DenseState state, const Links* links, const int32_t* renamed, int32_t n_blocks
) except -1 nogil:
    """Give this side's blocks their new numbers, and add up those that get the same."""
    cdef Matrix* matrix = links.matrix
    cdef Copy job = copy_of(matrix)
    cdef int64_t work = job.n_rows * job.width * (1 + 2 * matrix.n_stats)
    job.renamed = renamed
    if matrix.contiguous_side == links.side:
        job.new_width = padded(n_blocks)
        reserve_spare(state, matrix, job.n_rows * job.new_width)
        lay_out(matrix, links.side, n_blocks)
        state.threads.share(fold_within_rows, &job, 0, job.n_rows, work)
    else:
        reserve_spare(state, matrix, n_blocks * job.width)
        state.threads.share(fold_rows, &job, 0, n_blocks, work)
    return swap_with_spare(matrix)


cdef inline void fold_within_rows(
    void* context, int32_t thread, int32_t first, int32_t last
) noexcept nogil:
    cdef const Copy* job = <Copy*>context
    cdef Matrix matrix = job.matrix[0]  # a copy, which no write to a cell can change
    cdef int64_t row, col
    for row in range(first, last):
        clear(&matrix, True, row * job.new_width, job.new_width)
        for col in range(job.length):
            add_cells(&matrix, row * job.new_width + job.renamed[col], row * job.width + col, 1)


cdef inline void fold_rows(
    void* context, int32_t thread, int32_t first, int32_t last
) noexcept nogil:
    """Make the new rows from `first` up to `last`."""
    cdef const Copy* job = <Copy*>context
    cdef int64_t row
    clear(job.matrix, True, first * job.width, (last - first) * job.width)
    for row in range(first, job.n_rows):
        if first <= job.renamed[row] < last:
            add_cells(job.matrix, job.renamed[row] * job.width, row * job.width, job.width)


cdef inline void add_cells(Matrix* matrix, int64_t to, int64_t at, int64_t count) noexcept nogil:
    """Add a run of cells to the spare arrays."""
    add_to(matrix.spare_cells + to, matrix.cells + at, count)
    if matrix.n_stats:
        add_to(
            matrix.spare_stats + to * matrix.n_stats, matrix.stats + at * matrix.n_stats,
            count * matrix.n_stats,
        )


cdef inline void add_to(number* totals, const number* items, int64_t count) noexcept nogil:
    cdef int64_t i
    for i in range(count):
        totals[i] += items[i]


cdef struct Listing:  # of the cells that are not 0, as the neighbour lists of the level above
    Links* links
    const Links* lower
    int32_t n_far


cdef inline int list_cells(
    DenseState state, Links* links, const Links* lower, int32_t n_nodes
) except -1 nogil:
    """The lower matrix must have this side's rows contiguous."""
    cdef Listing job = Listing(links, lower, lower.far.n_blocks if lower.matrix.n_edges else 0)
    cdef int64_t s, work = <int64_t>n_nodes * job.n_far
    grow(&state.arena, &links.indptr, (n_nodes + 1) * sizeof(int32_t))
    state.threads.share(count_linked, &job, 0, n_nodes, work // 4)
    for s in range(n_nodes):
        links.indptr[s + 1] += links.indptr[s]
    grow(&state.arena, &links.neighbours, links.indptr[n_nodes] * sizeof(int32_t))
    grow(&state.arena, &links.weights, links.indptr[n_nodes] * sizeof(int32_t))
    state.threads.share(list_linked, &job, 0, n_nodes, work)
    return 0


cdef inline void count_linked(
    void* context, int32_t thread, int32_t first, int32_t last
) noexcept nogil:
    cdef const Listing* job = <Listing*>context
    cdef const int32_t* cells
    cdef int32_t s, t, count
    for s in range(first, last):
        cells, count = job.lower.matrix.cells + cell_at(job.lower, s, 0), 0
        for t in range(job.n_far):
            count += cells[t] != 0
        job.links.indptr[s + 1] = count


cdef inline void list_linked(
    void* context, int32_t thread, int32_t first, int32_t last
) noexcept nogil:
    cdef const Listing* job = <Listing*>context
    cdef const int32_t* cells
    cdef int32_t* neighbours = job.links.neighbours
    cdef int32_t* weights = job.links.weights
    cdef int32_t s, t, found, stop
    for s in range(first, last):
        cells, t = job.lower.matrix.cells + cell_at(job.lower, s, 0), 0
        found, stop = job.links.indptr[s], job.links.indptr[s + 1]
        while found < stop:
            neighbours[found], weights[found] = t, cells[t]
            found += cells[t] != 0  # a branch here would often be mispredicted
            t += 1
