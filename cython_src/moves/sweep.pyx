"""Heat-bath sweeps. They only optimise: the draws are approximate, and leaves move with their hub.

A node weighs all blocks only now and then. In between it keeps a short list of rivals, and looks
at one again only if this draw's noise, and what has changed around it, could close the gap.
Nodes of low degree are drawn more simply, in light.pxd.
"""

from libc.math cimport sqrtf
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memset

from .byte_tables cimport tabulate
from .costs cimport resize_cost
from .dense_state cimport (
    FORBIDDEN,
    SHORT_LIST,
    STALE,
    DenseState,
    NodeType,
    ShortList,
    may_move,
    move_node,
    n_lists,
)
from .leaves cimport move_with_leaves, settle_leaves, update_leaf_cells
from .light cimport count_light, sweep_light
from .memory cimport grow
from .profiles cimport is_smooth, load_node, move_change, profile_at
from .rng cimport Rng, random_bits, rng_of
from .scores cimport joining_key, joining_score, joins_roughly, list_best, score_blocks
from .workspace cimport NOISE_OFFSETS, Scratch, Workspace


cdef enum:
    BATCHED_WORK = 60000  # nodes and entries; below this, waking threads costs more than it saves
    BATCHES = 12          # per type: with fewer, too many nodes choose against outdated counts
    PERIOD = 8            # sweeps, in one of which a node weighs all blocks
    # A node with fewer entries does so twice as often: that costs little, and the moves of a few
    # neighbours can change its best block. With byte tables more entries are that cheap.
    FEW_ENTRIES = 4
    FEW_TABULATED_ENTRIES = 48
    # With this many it does so a quarter as often: among many blocks it is seldom in doubt.
    MANY_TABULATED_ENTRIES = 256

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
    int32_t first, last
    int32_t* targets   # of the batch from `first` to `last`
    int32_t* turnover   # per block: the degree that has come or gone in this batch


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
    cdef int32_t i, n_light, node = 0 if exact else own.n_leaves
    cdef int64_t moves = 0
    job.own, job.scratches, job.key = own, workspace.scratches, random_bits(&workspace.rng)
    job.temperature, job.leaves_follow = temperature, not (exact or own.spans)
    job.turn = workspace.n_sweeps & 255
    for i in range(own.n_links):
        if own.links[i].far.n_leaves and not exact:
            settle_leaves(state, workspace, own, i)
    if own.n_blocks == 1:
        return 0
    state.make_contiguous(own)
    workspace.prepare(state, own)
    if not exact:
        n_light = count_light(own)
        if n_light:
            moves = sweep_light(state, workspace, own, n_light, temperature, job.key)
            node += n_light
            workspace.prepare(state, own)
        tabulate(state, workspace, own)
    cdef int64_t work = own.n_nodes - node + <int64_t>n_entries(own, node, own.n_nodes)
    start_lists(own, node)
    cdef bint in_batches = work >= BATCHED_WORK
    while node < own.n_nodes:
        job.first = node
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
            workspace.threads.share(choose_all, &job, node, job.last, work)
            for i in range(workspace.threads.count):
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


cdef void start_lists(NodeType* own, int32_t first) noexcept nogil:
    """From now on the nodes from `first` on have short lists, and no others."""
    cdef int32_t node
    for node in range(first, own.n_unlisted):
        memset(&own.rivals[node], 0, sizeof(ShortList))
        own.neighbour_moves[node] = STALE
    own.n_unlisted = first


cdef int32_t batch_end(const NodeType* own, int32_t first, int64_t work) noexcept nogil:
    cdef int32_t low = first + 1, high = own.n_nodes, middle
    while low < high:
        middle = low + (high - low) // 2
        if middle - first + <int64_t>n_entries(own, first, middle) < work:
            low = middle + 1
        else:
            high = middle
    return low


cdef void choose_all(void* context, int32_t thread, int32_t first, int32_t last) noexcept nogil:
    cdef const Sweep* job = <Sweep*>context
    cdef int32_t node
    for node in range(first, last):
        job.targets[node - job.first] = choose(job, &job.scratches[thread], node)


cdef inline int32_t choose(const Sweep* job, Scratch* scratch, int32_t node) noexcept nogil:
    """Draw a node's block, and update its short list."""
    cdef NodeType* own = job.own
    cdef ShortList* rivals = &own.rivals[node]
    cdef int32_t i, moved = own.neighbour_moves[node], entries = n_entries(own, node, node + 1)
    cdef Rng rng = rng_of(job.key, node)
    cdef const float* noise = scratch.noise + random_bits(&rng) % NOISE_OFFSETS
    cdef float[SHORT_LIST] gumbel  # of each rival, beyond that of the node's own block
    cdef float drift, bar = job.temperature * noise[0] + INERTIA
    cdef bint is_open = False
    cdef int32_t few = FEW_TABULATED_ENTRIES if own.is_tabulated else FEW_ENTRIES
    cdef int32_t period = PERIOD // 2 if entries < few else PERIOD
    if own.is_tabulated and entries >= MANY_TABULATED_ENTRIES:
        period = 4 * PERIOD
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
        correct_gaps(scratch, own, rivals, gumbel, 0.5 + 0.01 * scratch.degree)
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
    cdef int32_t source = own.labels[node]
    if job.leaves_follow:
        move_with_leaves(own, node, target)
    else:
        move_node(own, node, target, True)
    if scratch.joining_key != joining_key(scratch, own, node):  # as it is for scores by tables
        scratch.joining_key = -1
    update_prepared(job, source)
    update_prepared(job, target)


cdef inline void update_prepared(const Sweep* job, int32_t block) noexcept nogil:
    cdef NodeType* own = job.own
    if job.leaves_follow:
        update_leaf_cells(own, block)
    if own.is_sized:
        own.growing[block] = resize_cost(own, block, 1)
        own.shrinking[block] = resize_cost(own, block, -1)
    if job.scratches.joining_key >= 0:
        job.scratches.joining[block] = joining_score(job.scratches, own, block)
