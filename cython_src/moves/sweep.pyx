"""Heat-bath sweeps. They only optimise: the draws are approximate, and leaves move with their hub.

A node weighs all blocks only now and then. In between it keeps a short list of rivals, and looks
at one again only if this draw's noise, and what has changed around it, could close the gap.
"""

from libc.math cimport sqrtf
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memcpy, memset

from .profiles cimport is_smooth, load_node, move_change, profile_at
from .costs cimport resize_cost
from .counts cimport cell_cost, level_cell_cost
from .dense_state cimport (
    FORBIDDEN,
    PADDING,
    SHORT_LIST,
    STALE,
    DenseState,
    Links,
    Matrix,
    NodeType,
    ShortList,
    cell_at,
    may_move,
    move_node,
    padded,
    n_lists,
)
from .memory cimport grow
from .rng cimport Rng, random_bits
from .scores cimport joining_key, joining_score, joins_roughly, list_best, score_blocks
from .workspace cimport (
    LARGEST_CELL,
    NOISE_OFFSETS,
    PLANES,
    Rising,
    Scratch,
    VectorOps,
    Workspace,
    share_out,
)


cdef enum:
    BATCHED_WORK = 60000  # nodes and entries; below this, waking threads costs more than it saves
    BATCHES = 12          # per type: with fewer, too many nodes choose against outdated counts
    CHUNKS_PER_HELPER = 16
    PERIOD = 8            # a node weighs all blocks at least once in this many sweeps
    # A node with fewer entries does so twice as often: that costs little, and the moves of a few
    # neighbours can change its best block. With byte tables more entries are that cheap.
    FEW_ENTRIES = 4
    FEW_TABULATED_ENTRIES = 48
    # Byte tables pay from this many blocks, and from this many edges to share each row's cost.
    BLOCKS_FOR_TABLES = 128
    EDGES_PER_TABLE_ROW = 100

cdef float INERTIA = 1e-3  # nats that a move must gain, so that rounding alone moves no node
cdef float MARGIN = 1.5    # a rival whose estimated gap is within this many nats is costed exactly
cdef float WINDOW = 3      # a block further than this many nats behind is drawn under 5 % as often


cdef struct Sweep:  # of one type
    NodeType* own
    Scratch* scratches
    uint64_t key       # with a node's number, it seeds that node's draw
    float temperature
    bint leaves_follow
    int32_t turn       # the sweep's number; it says which nodes are due to weigh all blocks
    int32_t first, last, n_chunks
    int32_t* targets   # of the batch from `first` to `last`
    int32_t* turnover   # per block: the degree that has come or gone in this batch


cdef struct Table:  # of bytes, as it is being filled
    const VectorOps* ops
    Rising rising
    uint8_t* rows
    int32_t n_far
    int32_t* largest  # cell, per far block


def sweep(DenseState state not None, Workspace workspace not None, betas, bint exact=False):
    """Sweep all types once per inverse temperature, and count the last sweep's moves.

    No block is emptied. With `exact`, each node alone weighs all blocks, by exact costs.
    """
    cdef int64_t moves = 0
    cdef float temperature
    cdef int32_t i
    state.begin_moves()
    workspace.reserve(state, exact)
    for beta in betas:
        if not beta >= 1e-9:
            raise ValueError(f"An inverse temperature must be positive, not {beta}.")
        temperature, moves = 1 / beta, 0
        workspace.n_sweeps += 1
        with nogil:
            for i in range(state.n_types):
                moves += sweep_type(state, workspace, &state.types[i], temperature, exact)
    return moves


cdef inline int32_t n_entries(const NodeType* own, int32_t first, int32_t last) noexcept nogil:
    cdef int32_t i, count = 0
    for i in range(n_lists(own)):
        count += own.links[i].indptr[last] - own.links[i].indptr[first]
    return count


cdef int64_t sweep_type(
    DenseState state, Workspace workspace, NodeType* own, float temperature, bint exact
) except -1 nogil:
    cdef Sweep job
    cdef int32_t i, node = 0 if exact else own.n_leaves
    cdef int64_t moves = 0, work = own.n_nodes + <int64_t>n_entries(own, 0, own.n_nodes)
    job.own, job.scratches, job.key = own, workspace.scratches, random_bits(&workspace.rng)
    job.temperature, job.leaves_follow = temperature, not (exact or own.spans)
    job.turn = workspace.n_sweeps & 255
    for i in range(own.n_links):
        if own.links[i].far.n_leaves and not exact:
            settle_leaves(state, workspace, own, i)
    if own.n_blocks == 1:
        return 0
    workspace.prepare(state, own)
    if not exact:
        tabulate(state, workspace, own)
    cdef bint in_batches = work >= BATCHED_WORK
    while node < own.n_nodes:
        job.first = job.last = node
        job.last = batch_end(own, node, work // BATCHES if in_batches else 20000)
        workspace.count_work(
            <int64_t>n_entries(own, node, job.last) * own.n_blocks + 64 * (job.last - node)
        )
        if in_batches:
            # All nodes of a batch choose against the same counts, on however many threads.
            i = own.n_blocks + job.last - node
            grow(&workspace.arena, &workspace.ints, i * sizeof(int32_t))
            job.turnover, job.targets = workspace.ints, workspace.ints + own.n_blocks
            memset(job.turnover, 0, own.n_blocks * sizeof(int32_t))
            job.n_chunks = min(job.last - node, CHUNKS_PER_HELPER * (workspace.n_threads - 1) + 1)
            share_out(&workspace.threads, choose_chunk, &job, job.n_chunks)
            for i in range(workspace.n_threads):
                workspace.scratches[i].joining_key = -1
        for node in range(job.first, job.last):
            if in_batches:
                i = job.targets[node - job.first]
            else:
                i = choose(&job, workspace.scratches, node)
            if i != own.labels[node] and (not in_batches or still_holds(&job, node, i)):
                commit(&job, node, i)
                moves += 1
        node = job.last
    return moves


cdef int tabulate(DenseState state, Workspace workspace, NodeType* own) except -1 nogil:
    """Make byte tables of a type's cells, and of those one level up, where that pays."""
    cdef int32_t i
    if own.n_blocks < BLOCKS_FOR_TABLES or not own.n_degrees:
        return 0
    if own.is_sized or own.has_values or own.spans:
        return 0
    for i in range(own.n_links):
        if own.links[i].matrix.n_edges // EDGES_PER_TABLE_ROW < own.links[i].far.n_blocks:
            return 0
    for i in range(own.n_links):
        if not fill_table(state, workspace, own, &own.links[i]):
            return 0
        if own.above and own.above.n_blocks > 1:
            fill_table(state.above, workspace, own.above, &own.above.links[i])
    memcpy(own.tabulated_degrees, own.block_degrees, own.n_blocks * sizeof(int32_t))
    own.is_tabulated = True
    return 0


cdef int fill_table(
    DenseState state, Workspace workspace, const NodeType* own, const Links* links
) except -1 nogil:
    """Returns whether a byte can hold the largest cell's score."""
    cdef Matrix* matrix = links.matrix
    cdef int32_t t, n_far = links.far.n_blocks, width = padded(own.n_blocks)
    cdef Table job
    grow(&state.arena, &matrix.table, <int64_t>n_far * PLANES * width)
    grow(&workspace.arena, &workspace.ints, n_far * sizeof(int32_t))
    job.rising = Rising(matrix.cells, NULL, NULL, NULL, NULL, width, 0, 0, 0, 0, NULL)
    if own.is_level:
        job.rising.sizes, job.rising.far_sizes = own.sizes, links.far.sizes
    job.ops, job.rows, job.largest = workspace.scratches.ops, matrix.table, workspace.ints
    job.n_far = n_far
    share_out(&workspace.threads, fill_rows, &job, padded(n_far) // PADDING)
    for t in range(n_far):
        if job.largest[t] > LARGEST_CELL:
            return False
    return True


cdef void fill_rows(void* context, int32_t thread, int32_t chunk) noexcept nogil:
    cdef const Table* job = <Table*>context
    cdef int32_t t
    for t in range(chunk * PADDING, min((chunk + 1) * PADDING, job.n_far)):
        job.largest[t] = job.ops.tabulate(job.rows, &job.rising, t)


cdef int32_t batch_end(const NodeType* own, int32_t first, int64_t work) noexcept nogil:
    cdef int32_t low = first + 1, high = own.n_nodes, middle
    while low < high:
        middle = low + (high - low) // 2
        if middle - first + <int64_t>n_entries(own, first, middle) < work:
            low = middle + 1
        else:
            high = middle
    return low


cdef void choose_chunk(void* context, int32_t thread, int32_t chunk) noexcept nogil:
    cdef const Sweep* job = <Sweep*>context
    cdef int64_t node, count = job.last - job.first
    for node in range(count * chunk // job.n_chunks, count * (chunk + 1) // job.n_chunks):
        job.targets[node] = choose(job, &job.scratches[thread], job.first + node)


cdef inline int32_t choose(const Sweep* job, Scratch* scratch, int32_t node) noexcept nogil:
    """Draw a node's block, and update its short list."""
    cdef NodeType* own = job.own
    cdef ShortList* rivals = &own.rivals[node]
    cdef int32_t i, moved = own.neighbour_moves[node], entries = n_entries(own, node, node + 1)
    cdef Rng rng = Rng(job.key + <uint64_t>node * 0xD1342543DE82EF95ULL)
    cdef const float* noise = scratch.noise + random_bits(&rng) % NOISE_OFFSETS
    cdef float[SHORT_LIST] gumbel  # of each rival, beyond that of the node's own block
    cdef float drift, bar = job.temperature * noise[0] + INERTIA
    cdef bint is_open = False
    cdef int32_t few = FEW_TABULATED_ENTRIES if own.is_tabulated else FEW_ENTRIES
    cdef int32_t period = PERIOD // 2 if entries < few else PERIOD
    cdef bint has_turn = (node + job.turn) & (period - 1) == 0
    # The more entries a node has, the less their changes of block tell it anything new.
    if scratch.is_exact or has_turn or moved >= STALE or moved > (1 + 0.3 * entries) * entries:
        if not may_move(own, node):
            return own.labels[node]
        return weigh_all(job, scratch, node, noise + 1, bar)
    # Each neighbour's move shifts a gap by about half a nat, in either direction.
    drift = sqrtf(moved - rivals.neighbour_moves) / 2
    for i in range(SHORT_LIST):
        gumbel[i] = job.temperature * noise[1 + i] - bar
        is_open |= rivals.gaps[i] - gumbel[i] < drift + MARGIN
    if not (is_open and may_move(own, node)):
        return own.labels[node]
    load_node(scratch, own, node, job.leaves_follow)
    for i in range(SHORT_LIST):
        rivals.gaps[i] -= drift
        if rivals.gaps[i] - gumbel[i] < MARGIN:
            rivals.gaps[i] = move_change(scratch, own, rivals.blocks[i])
    rivals.neighbour_moves = moved
    return pick(rivals, gumbel, own.labels[node])


cdef int32_t weigh_all(
    const Sweep* job, Scratch* scratch, int32_t node, const float* noise, float bar
) noexcept nogil:
    cdef NodeType* own = job.own
    cdef ShortList* rivals = &own.rivals[node]
    cdef float[SHORT_LIST] gumbel
    cdef int32_t i, entries = n_entries(own, node, node + 1)
    cdef float window = WINDOW * max(job.temperature, 1) + 0.7 * sqrtf(entries)
    load_node(scratch, own, node, job.leaves_follow)
    score_blocks(scratch, own, node)
    cdef float leaving = FORBIDDEN / 4
    if not own.has_values:
        leaving = profile_at(scratch, own, 0).leaving
    elif own.sizes[own.labels[node]] >= 20 and not scratch.is_exact:
        # Exact costs of values are slow. A member changes a large block's slopes little, so its
        # score there, less a tenth of a nat per entry, estimates the cost of leaving.
        leaving = scratch.scores[own.labels[node]] - 0.1 * entries
    # Scores by slopes are rough, so their window is wider.
    cdef float reach = 3 * window if own.has_values else window
    list_best(scratch, own, noise, job.temperature, leaving, reach)
    if own.has_values and scratch.listed[0] != own.labels[node]:
        leaving = profile_at(scratch, own, 0).leaving
    for i in range(SHORT_LIST):
        rivals.blocks[i] = scratch.listed[i]
        rivals.gaps[i] = leaving - scratch.scores[scratch.listed[i]]
        gumbel[i] = job.temperature * noise[scratch.listed[i]] - bar
    if joins_roughly(scratch, own) and not scratch.used_tables:
        correct_joining(scratch, own, rivals)
    if own.has_values or scratch.is_exact:
        correct_gaps(scratch, own, rivals, gumbel, window / 2)
    elif scratch.used_tables:  # their rounding adds up over the edges
        correct_gaps(scratch, own, rivals, gumbel, 0.5 + 0.02 * scratch.degree)
    elif own.above and own.above.above:
        correct_gaps(scratch, own, rivals, gumbel, MARGIN)
    own.neighbour_moves[node] = rivals.neighbour_moves = 0
    return pick(rivals, gumbel, own.labels[node])


cdef inline void correct_joining(
    Scratch* scratch, const NodeType* own, ShortList* rivals
) noexcept nogil:
    """Replace the estimate of ln q by its value, for the rivals that the node would change much."""
    cdef int32_t i, block
    for i in range(SHORT_LIST):
        block = rivals.blocks[i]
        if block == scratch.profiles[0].source:
            return
        if not is_smooth(scratch, own, block):
            rivals.gaps[i] += scratch.joining[block] - joining_score(scratch, own, block)


cdef inline void correct_gaps(
    Scratch* scratch, const NodeType* own, ShortList* rivals, const float* gumbel, float margin
) noexcept nogil:
    """Replace rough gaps, in rising order, by exact ones for as long as those may win."""
    cdef float exact, lead = 0, bias = 0
    cdef int32_t i
    for i in range(SHORT_LIST):
        if rivals.blocks[i] == scratch.profiles[0].source:
            return
        if rivals.gaps[i] + bias - gumbel[i] < lead + margin or (own.has_values and i == 0):
            exact = move_change(scratch, own, rivals.blocks[i])
            if own.has_values:  # slopes tell only how the rivals differ from each other
                bias = min(bias, exact - rivals.gaps[i]) if i else exact - rivals.gaps[i]
            rivals.gaps[i], lead = exact, min(lead, exact - gumbel[i])
        else:
            rivals.gaps[i] += bias


cdef inline int32_t pick(ShortList* rivals, const float* gumbel, int32_t source) noexcept nogil:
    """The winner of a draw. If that is a rival, the source takes its place on the list."""
    cdef int32_t i, winner = -1
    cdef float lead = 0
    for i in range(SHORT_LIST):
        winner = i if rivals.gaps[i] - gumbel[i] < lead else winner
        lead = min(lead, rivals.gaps[i] - gumbel[i])
    if winner < 0:
        return source
    cdef int32_t target = rivals.blocks[winner]
    lead, rivals.gaps[winner], rivals.blocks[winner] = rivals.gaps[winner], 0, source
    for i in range(SHORT_LIST):
        rivals.gaps[i] -= lead
        if rivals.blocks[i] == target:  # a merge can leave a block on the list twice
            rivals.gaps[i] = -FORBIDDEN
    return target


cdef inline bint still_holds(const Sweep* job, int32_t node, int32_t target) noexcept nogil:
    """Whether a choice stands after the batch's earlier moves. Among hubs, many do not."""
    cdef NodeType* own = job.own
    cdef int32_t source = own.labels[node], degree = own.degrees[node]
    cdef bint holds = may_move(own, node)
    cdef double changed = job.turnover[source] / (own.block_degrees[source] + 1.0)
    if holds and degree * (changed + job.turnover[target] / (own.block_degrees[target] + 1.0)) > 1:
        load_node(job.scratches, own, node, job.leaves_follow)
        holds = move_change(job.scratches, own, target) < 2 * job.temperature
    if holds:
        job.turnover[source] = min(job.turnover[source], own.n_edges - degree) + degree
        job.turnover[target] = min(job.turnover[target], own.n_edges - degree) + degree
    else:
        own.neighbour_moves[node] = STALE
    return holds


cdef inline void commit(const Sweep* job, int32_t node, int32_t target) noexcept nogil:
    cdef NodeType* own = job.own
    cdef Scratch* scratch = job.scratches
    cdef int32_t i, entry, source = own.labels[node]
    cdef Links* links
    move_node(own, node, target, True)
    for i in range(own.n_links if job.leaves_follow else 0):
        links = &own.links[i]
        if links.far.n_leaves:
            for entry in range(links.indptr[node], links.indptr[node + 1]):
                if links.neighbours[entry] >= links.far.n_leaves:
                    break
                move_leaf(links.far, links.neighbours[entry], links.leaf_blocks[target])
    if scratch.joining_key != joining_key(scratch, own, node):  # as it is for scores by tables
        scratch.joining_key = -1
    update_prepared(job, source)
    update_prepared(job, target)


cdef inline void update_prepared(const Sweep* job, int32_t block) noexcept nogil:
    cdef NodeType* own = job.own
    cdef Links* links
    cdef int32_t i
    for i in range(own.n_links if job.leaves_follow else 0):
        links = &own.links[i]
        if links.far.n_leaves:
            links.leaf_cells[block] = links.matrix.cells[
                cell_at(links, block, links.leaf_blocks[block])
            ]
    if own.is_sized:
        own.growing[block] = resize_cost(own, block, 1)
        own.shrinking[block] = resize_cost(own, block, -1)
    if job.scratches.joining_key >= 0:
        job.scratches.joining[block] = joining_score(job.scratches, own, block)


cdef inline void move_leaf(NodeType* own, int32_t leaf, int32_t target) noexcept nogil:
    if own.labels[leaf] != target and own.sizes[own.labels[leaf]] > 1:
        move_node(own, leaf, target, False)
        own.neighbour_moves[leaf] = STALE


cdef double edge_price_above(
    const NodeType* own, int32_t link, int32_t s, int32_t t
) noexcept nogil:
    cdef const Links* links
    cdef int64_t edges, cells
    cdef double price = 0
    while own.above:
        own, links = own.above, &own.above.links[link]
        s, t = own.labels[s], links.far.labels[t]
        edges = max(links.matrix.cells[cell_at(links, s, t)], 1)
        cells = <int64_t>own.sizes[s] * links.far.sizes[t]
        price += level_cell_cost(own.tables, edges, cells)
        price -= level_cell_cost(own.tables, edges - 1, cells)
    return price


cdef int settle_leaves(
    DenseState state, Workspace workspace, NodeType* own, int32_t link
) except -1 nogil:
    """Send each block's leaves (neighbours of degree 1) to the far block that suits them best.

    A node that moves then takes its leaves along. If they stayed behind, it could hardly move.
    """
    cdef Links* links = &own.links[link]
    cdef NodeType* far = links.far
    cdef Scratch* scratch = workspace.scratches
    cdef int32_t s, t, leaf, edges
    cdef float joining, score, total
    state.make_contiguous(own)
    load_node(scratch, far, 0, False)
    scratch.is_node = False  # the far blocks are not prepared
    for s in range(own.n_blocks):
        scratch.scores[s] = FORBIDDEN
    for t in range(far.n_blocks):
        joining = joining_score(scratch, far, t)
        for s in range(own.n_blocks):
            edges = links.matrix.cells[cell_at(links, s, t)]
            if t and not edges:
                continue
            score = joining
            total = score + cell_cost(own.tables, edges) - cell_cost(own.tables, edges + 1LL)
            if total > scratch.scores[s] and own.above:
                score -= edge_price_above(own, link, s, t)
                total += score - joining
            if total > scratch.scores[s]:
                scratch.scores[s], links.leaf_scores[s], links.leaf_blocks[s] = total, score, t
    cdef const Links* back = far.links
    while back.matrix != links.matrix:
        back += 1
    for leaf in range(far.n_leaves):
        if back.indptr[leaf] < back.indptr[leaf + 1]:
            s = own.labels[back.neighbours[back.indptr[leaf]]]
            move_leaf(far, leaf, links.leaf_blocks[s])
    for s in range(own.n_blocks):
        links.leaf_cells[s] = links.matrix.cells[cell_at(links, s, links.leaf_blocks[s])]
    return 0
