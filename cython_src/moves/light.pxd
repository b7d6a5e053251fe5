# Sweeps of light nodes, which have so few edges that scoring all blocks roughly is quicker than
# keeping a short list. Each edge is scored as if it were the node's only one, so a node's scores
# are a sum of rows from one table of 16-bit numbers. A batch of nodes draws from the same table.

from libc.math cimport logf
from libc.stdint cimport int16_t, int32_t, int64_t, uint64_t

from .dense_state cimport (
    DenseState,
    Links,
    Matrix,
    NodeType,
    cell_at,
    has_plain_counts,
    may_move,
    padded,
)
from .formulas cimport Tables, log_factorial, log_q
from .leaves cimport move_with_leaves, update_leaf_cells
from .memory cimport grow
from .profiles cimport SMOOTH_SIZE
from .rng cimport Rng, random_bits, rng_of
from .workspace cimport NOISE_OFFSETS, UNITS, RowSum, Scratch, VectorOps, Workspace


cdef enum:
    MOST_EDGES = 28       # of a light node
    MOST_WORK = 16384     # its edges times the blocks; beyond this a short list is quicker
    # A small network has so few edges in each cell that rough scores would cost length.
    FEWEST_EDGES = 2000
    # Light nodes for each row of the table. With fewer, a batch changes the cells too much.
    FEWEST_PER_ROW = 30
    PER_ROW_AND_BATCH = 16  # with fewer, filling the table would take much of the time
    MOST_BATCHES = 12
    SMALL_CELL = 64       # in a larger one, a node's own edge adds less than half a unit
    # In nats. With these bounds and those of `score_edge`, no sum leaves the range of 16 bits.
    LARGEST_JOINING = 100
    NO_BLOCK = -1000      # the score of padding


cdef struct LightSweep:  # of one type. Scores lie in rows of `width` blocks.
    const NodeType* own
    const VectorOps* ops
    uint64_t key
    int32_t width
    int16_t* edges       # per relation: a row for an edge into each far block, then one for a leaf
    int16_t* joining     # per degree
    int16_t* staying     # per degree: what a member's own block scores beyond `joining`
    int16_t* noise       # at the sweep's temperature
    int16_t[SMALL_CELL + 1] own_edges  # what counting one of its own edges adds to a cell's score
    int32_t* targets     # per node


cdef inline int32_t n_table_rows(const NodeType* own) noexcept nogil:
    cdef int32_t i, count = 0
    for i in range(own.n_links):
        count += own.links[i].far.n_blocks + 1
    return count


cdef inline int32_t count_light(const NodeType* own) noexcept nogil:
    """How many of the nodes after the leaves are to be swept as light ones."""
    cdef int32_t i, low = own.n_leaves, high = own.n_nodes - (own.n_pooled > 0)
    cdef int32_t most = min(<int32_t>MOST_EDGES, MOST_WORK // own.n_blocks)
    if not (own.n_links and has_plain_counts(own)) or own.n_edges < FEWEST_EDGES:
        return 0
    for i in range(own.n_blocks):
        if own.block_classes[i] != own.block_classes[0]:
            return 0
    while low < high:  # the nodes are sorted by degree
        i = low + (high - low) // 2
        if own.degrees[i] <= most:
            low = i + 1
        else:
            high = i
    if low - own.n_leaves <= FEWEST_PER_ROW * n_table_rows(own):
        return 0
    cdef int64_t n_edges = 0, n_entries = 0
    for i in range(own.n_leaves, low):
        n_edges += own.degrees[i]
    for i in range(own.n_links):
        n_entries += own.links[i].indptr[low] - own.links[i].indptr[own.n_leaves]
    # The scores err most for parallel edges.
    return low - own.n_leaves if n_edges <= 2 * n_entries else 0


cdef inline int64_t sweep_light(
    DenseState state, Workspace workspace, NodeType* own, int64_t count, float temperature,
    uint64_t key,
) except -1 nogil:
    """Offer each light node a move, and count the moves."""
    cdef LightSweep job
    cdef int32_t i, node, batch, first, last
    cdef int64_t moves = 0
    cdef int32_t n_batches = min(count // (PER_ROW_AND_BATCH * n_table_rows(own)), MOST_BATCHES)
    job.own, job.ops, job.key = own, workspace.scratches.ops, key
    # Any hotter, and light nodes scatter over so many blocks that they hold no trace of the state.
    begin_light(workspace, &job, min(temperature, 1))
    for i in range(own.n_links if own.above else 0):
        price_edges(state.above, own.links[i].matrix - state.matrices)
    for batch in range(n_batches):
        first = own.n_leaves + count * batch // n_batches
        last = own.n_leaves + count * (batch + 1) // n_batches
        workspace.count_work(<int64_t>(last - first) * MOST_EDGES * own.n_blocks)
        score_edges(workspace.scratches, &job, own)
        for node in range(first, last):
            if node == first or own.degrees[node] != own.degrees[node - 1]:
                score_degree(&job, own, node)
        workspace.threads.share(draw_all, &job, first, last, 64LL * (last - first))
        for node in range(first, last):
            if job.targets[node] != own.labels[node] and may_move(own, node):
                move_with_leaves(own, node, job.targets[node])
                moves += 1
        for i in range(own.n_blocks):
            update_leaf_cells(own, i)
    return moves


cdef inline int16_t in_units(float nats, float lowest, float highest) noexcept nogil:
    cdef float rise = min(max(nats, lowest), highest) - lowest  # a cast rounds it down
    return <int32_t>(rise * <int>UNITS + 0.5) + <int32_t>lowest * <int>UNITS


cdef inline double log_count(const Tables* tables, int64_t count) noexcept nogil:
    """ln count, which is quicker to look up than to compute."""
    return log_factorial(tables, count) - log_factorial(tables, count - 1)


cdef inline int begin_light(
    Workspace workspace, LightSweep* job, float temperature
) except -1 nogil:
    """Make room for the scores, and fill in those that hold for the whole sweep."""
    cdef const NodeType* own = job.own
    cdef int64_t i, n_rows = n_table_rows(own), width = (own.n_blocks + 31) // 32 * 32
    cdef int64_t n_scores = (n_rows + 2 * (MOST_EDGES + 1) + 1) * width + NOISE_OFFSETS
    cdef const float* noise = workspace.scratches.noise
    cdef float gain, scale = temperature * <int>UNITS
    grow(&workspace.arena, &workspace.shorts, n_scores * sizeof(int16_t))
    grow(&workspace.arena, &workspace.ints, own.n_nodes * sizeof(int32_t))
    job.width, job.edges, job.targets = width, workspace.shorts, workspace.ints
    job.joining = job.edges + n_rows * width
    job.staying = job.joining + (MOST_EDGES + 1) * width
    job.noise = job.staying + (MOST_EDGES + 1) * width
    for i in range(NOISE_OFFSETS + width):
        job.noise[i] = <int32_t>(scale * noise[i])
    for i in range(1, SMALL_CELL + 1):
        gain = log_count(own.tables, i + 1) - log_count(own.tables, i)
        job.own_edges[i] = in_units(gain, 0, 1)
    return 0


cdef inline int price_edges(DenseState level, int32_t relation) except -1 nogil:
    """Per pair of an upper level's blocks: what one more edge costs there and further up."""
    cdef Matrix* matrix = &level.matrices[relation]
    cdef const NodeType* rows = matrix.types[0]
    cdef const NodeType* cols = matrix.types[1]
    cdef int64_t r, s, edges
    cdef float price
    if matrix.above:
        price_edges(level.above, relation)
    grow(&level.arena, &matrix.prices, <int64_t>rows.n_blocks * cols.n_blocks * sizeof(float))
    for r in range(rows.n_blocks):
        for s in range(cols.n_blocks):
            edges = matrix.cells[r * matrix.step[0] + s * matrix.step[1]]
            price = logf((<float>rows.sizes[r] * cols.sizes[s] + edges) / (edges + 1))
            if matrix.above:
                price += matrix.above.prices[
                    rows.above.labels[r] * cols.above.n_blocks + cols.above.labels[s]
                ]
            matrix.prices[r * cols.n_blocks + s] = price
    return 0


cdef inline void score_edges(
    Scratch* scratch, const LightSweep* job, const NodeType* own
) noexcept nogil:
    """An edge from block s into t scores ln(e_st + 1) - ln(e_s + 1), less its price further up."""
    cdef const Links* links
    cdef int16_t* row = job.edges
    cdef float* per_edge = scratch.spare_scores
    cdef float* start = per_edge
    cdef int32_t i, s, t, width = padded(own.n_blocks)
    for s in range(width):
        per_edge[s] = -log_count(own.tables, own.block_degrees[s] + 1LL)
    for i in range(own.n_links):
        links = &own.links[i]
        for t in range(links.far.n_blocks):
            if own.above:
                start = scratch.scores
                subtract_prices(start, per_edge, own, links, t)
            fill_row(row, links.matrix.cells + cell_at(links, 0, t), start, job)
            row += job.width
        if links.far.n_leaves:
            for s in range(own.n_blocks):
                scratch.scores[s] = per_edge[s] + links.leaf_scores[s]
            fill_row(row, links.leaf_cells, scratch.scores, job)
        row += job.width


cdef inline void subtract_prices(
    float* out, const float* start, const NodeType* own, const Links* links, int32_t far_block
) noexcept nogil:
    cdef const float* prices = links.matrix.above.prices
    cdef const int32_t* parents = own.above.labels
    cdef int32_t s, step = 1 if links.side else links.far.above.n_blocks
    prices += links.far.above.labels[far_block] * (own.above.n_blocks if links.side else 1)
    for s in range(own.n_blocks):
        out[s] = start[s] - prices[parents[s] * step]


cdef inline void fill_row(
    int16_t* row, const int32_t* cells, const float* start, const LightSweep* job
) noexcept nogil:
    cdef int32_t s
    job.ops.score_edge(row, cells, start, padded(job.own.n_blocks))
    for s in range(job.own.n_blocks, job.width):
        row[s] = 0


cdef inline void score_degree(
    const LightSweep* job, const NodeType* own, int32_t node
) noexcept nogil:
    """Fill in `joining` and `staying` for this node's degree."""
    cdef const Tables* tables = own.tables
    cdef int64_t s, size, ends, degree = own.degrees[node]
    cdef const int32_t* eta = own.eta + <int64_t>own.degree_ranks[node] * padded(own.n_blocks)
    cdef int16_t* joining = job.joining + degree * job.width
    cdef int16_t* staying = job.staying + degree * job.width
    cdef double q, join, stay
    for s in range(own.n_blocks):
        size, ends = own.sizes[s], own.block_degrees[s]
        join = stay = -own.q_by_node[s] - degree * own.q_by_degree[s]
        if size < SMOOTH_SIZE or 4 * degree > ends:
            q = log_q(tables, ends, size)
            join = q - log_q(tables, min(ends + degree, own.n_edges), size + 1)
            # The edges' rows would flatter a block that the node enlarges much.
            join += degree * log_count(tables, ends + 1)
            join -= log_factorial(tables, ends + degree) - log_factorial(tables, ends)
            stay = log_q(tables, ends - degree, size - 1) - q if eta[s] else 0
        joining[s] = in_units(
            join + log_count(tables, eta[s] + 1), -LARGEST_JOINING, LARGEST_JOINING
        )
        if eta[s]:
            stay += log_count(tables, eta[s]) + degree / (ends + 0.5)
            staying[s] = in_units(stay, -LARGEST_JOINING, LARGEST_JOINING) - joining[s]
    for s in range(own.n_blocks, job.width):
        joining[s] = NO_BLOCK * UNITS


cdef inline void draw_all(
    void* context, int32_t thread, int32_t first, int32_t last
) noexcept nogil:
    cdef const LightSweep* job = <LightSweep*>context
    cdef int32_t node
    for node in range(first, last):
        job.targets[node] = draw(job, node)


cdef inline int32_t draw(const LightSweep* job, int32_t node) noexcept nogil:
    cdef const NodeType* own = job.own
    cdef Rng rng = rng_of(job.key, node)
    cdef int32_t[MOST_EDGES] starts, weights
    cdef int32_t i, entry, t, cell, first_row = 0, n_rows = 0, source = own.labels[node]
    cdef int32_t width = job.width, degree = own.degrees[node], leaf_row
    cdef int32_t staying = job.staying[degree * width + source]
    cdef int64_t step = padded(own.n_blocks)
    cdef const Links* links
    for i in range(own.n_links):
        links, leaf_row = &own.links[i], own.links[i].far.n_blocks
        for entry in range(links.indptr[node], links.indptr[node + 1]):
            t = links.far.labels[links.neighbours[entry]]
            cell = min(links.matrix.cells[t * step + source], <int32_t>SMALL_CELL)
            staying -= links.weights[entry] * job.own_edges[cell]
            # A branch on whether the neighbour is a leaf would often be mispredicted.
            t += (leaf_row - t) * (links.neighbours[entry] < links.far.n_leaves)
            starts[n_rows], weights[n_rows] = (first_row + t) * width, links.weights[entry]
            n_rows += 1
        first_row += leaf_row + 1
    cdef RowSum scores = RowSum(
        job.edges, job.joining + degree * width, job.noise + random_bits(&rng) % NOISE_OFFSETS,
        &starts[0], &weights[0], n_rows, width, source, staying,
    )
    return job.ops.best_of_sum(&scores)
