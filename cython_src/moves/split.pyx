"""Splits of blocks in two. The cuts are rough, because the sweeps that follow improve them."""

from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy, memset

from .dense_state cimport (
    BLOCKS_FOR_VOTES,
    FORBIDDEN,
    MAX_BLOCKS,
    SHORT_LIST,
    DenseState,
    Links,
    NodeType,
    list_members,
)
from .memory cimport grow
from .rng cimport Rng, random_below, random_unit, shuffle
from .workspace cimport Scratch, Workspace


cdef enum:
    AVERAGING_ROUNDS = 2  # each costs a pass over the block's entries, and more gave no better fits

cdef double ORDINATION_SHARE = 0.7  # of the cuts within one type


cdef struct BlockMembers:  # of one type
    NodeType* own
    int32_t ceiling
    int32_t n_before   # blocks
    int32_t* members   # the nodes that may move, by block and then by degree
    int32_t* starts    # per block: its place in `members`
    int32_t* twins     # per block: the other half of it, or -1
    int32_t* old_labels
    float* positions   # per place in `members`, on the axis of an ordination


cdef struct Cut:  # nodes leaving one block for a new one
    BlockMembers* lists
    int32_t block
    int32_t wanted     # how many more should leave; less than the block still has
    int32_t* taken
    int32_t n_taken


cdef struct Ordination:  # a cut that is put off, so that threads can share the work
    BlockMembers* lists
    const Links* links
    const BlockMembers* far
    int32_t block, seed


cdef struct Splits:
    Rng* rng
    NodeType* types
    BlockMembers* lists
    Scratch* scratches
    int32_t* queues[2]
    Ordination* ordinations
    int32_t n_ordinations


def split(
    DenseState state not None, Workspace workspace not None, int32_t count, ceiling,
    double patch_share,
):
    """Split about `count` random blocks once each, within the `ceiling`; returns how many.

    A new block keeps its source's class and parent.
    """
    cdef int32_t i, n_blocks = sum(state.n_blocks), n_nodes = 0, added = 0
    cdef NodeType* own
    cdef BlockMembers* lists
    state.begin_moves()
    for i in range(state.n_types):
        n_nodes += state.types[i].n_nodes
    workspace.reserve(state, False)
    cdef int64_t n_bytes = state.n_types * sizeof(BlockMembers) + n_blocks * sizeof(Ordination)
    grow(&workspace.arena, &workspace.records, n_bytes)
    grow(&workspace.arena, &workspace.ints, (5LL * n_nodes + 6 * n_blocks) * sizeof(int32_t))
    lists = <BlockMembers*>workspace.records
    cdef Splits job = Splits(
        &workspace.rng, state.types, lists, workspace.scratches,
        [workspace.ints, workspace.ints + n_nodes], <Ordination*>(lists + state.n_types), 0,
    )
    cdef int32_t* order = workspace.ints + 2LL * n_nodes
    cdef int32_t* free = order + n_blocks
    for i in range(state.n_types):
        own, lists = &state.types[i], &job.lists[i]
        lists.own, lists.n_before = own, own.n_blocks
        lists.ceiling = max(own.n_blocks, min(ceiling[i], 2 * own.n_blocks, MAX_BLOCKS))
        lists.members, lists.old_labels = free, free + own.n_nodes
        lists.positions, lists.starts = <float*>(free + 2LL * own.n_nodes), free + 3LL * own.n_nodes
        lists.twins = lists.starts + own.n_blocks + 2
        free = lists.twins + 2 * own.n_blocks
        state.reserve(own, own.n_nodes, lists.ceiling)
        if own.above:
            state.above.reserve(own.above, lists.ceiling, 1)
    with nogil:
        for i in range(state.n_types):
            lists = &job.lists[i]
            list_members(lists.own, lists.members, lists.starts)
            memset(lists.twins, -1, lists.n_before * sizeof(int32_t))
            memcpy(lists.old_labels, lists.own.labels, lists.own.n_nodes * sizeof(int32_t))
        for i in range(n_blocks):
            order[i] = i
        shuffle(job.rng, order, n_blocks)
        for i in range(n_blocks):
            if added < count:
                added += split_block(&job, order[i], patch_share)
        workspace.threads.share(ordinate_all, &job, 0, job.n_ordinations, 4 * state.types.n_edges)
        for i in range(state.n_types):
            list_twins(&job.lists[i])
            forget_partners(&job.lists[i])
        state.recount()
    return added


cdef void list_twins(const BlockMembers* lists) noexcept nogil:
    """Put the other half of each node's block on its short list."""
    cdef int32_t node, twin
    for node in range(lists.own.n_unlisted, lists.own.n_nodes):
        twin = lists.twins[lists.own.labels[node]]
        if twin >= 0:
            lists.own.rivals[node].blocks[SHORT_LIST - 1] = twin
            lists.own.rivals[node].gaps[SHORT_LIST - 1] = FORBIDDEN / 2  # so it is weighed


cdef void forget_partners(const BlockMembers* lists) noexcept nogil:
    """Where votes will name new candidates, a block that stays whole keeps its partner."""
    cdef int32_t block
    for block in range(lists.own.n_blocks):
        if lists.twins[block] >= 0 or lists.own.n_blocks < BLOCKS_FOR_VOTES:
            lists.own.partners[block] = -1


cdef inline int32_t n_members(const BlockMembers* lists, int32_t block) noexcept nogil:
    return lists.starts[block + 1] - lists.starts[block]


cdef inline bint can_split(const BlockMembers* lists, int32_t block) noexcept nogil:
    return (
        lists.twins[block] < 0 and lists.own.n_blocks < lists.ceiling
        and n_members(lists, block) + lists.own.has_pins[block] > 1
    )


cdef inline int32_t any_member(Rng* rng, const BlockMembers* lists, int32_t block) noexcept nogil:
    return lists.members[lists.starts[block] + random_below(rng, n_members(lists, block))]


cdef Cut open_cut(BlockMembers* lists, int32_t block, double share, int32_t* queue) noexcept nogil:
    cdef NodeType* own = lists.own
    lists.twins[block], lists.twins[own.n_blocks] = own.n_blocks, block
    if own.above:
        own.above.labels[own.n_blocks] = own.above.labels[block]
        own.above.sizes[own.above.labels[block]] += 1
        own.above.n_nodes += 1
    own.n_blocks += 1
    return Cut(lists, block, 1 + <int32_t>(share * (n_members(lists, block) - 1)), queue, 0)


cdef inline void take(Cut* cut, int32_t node) noexcept nogil:
    cdef NodeType* own = cut.lists.own
    if cut.wanted and own.labels[node] == cut.block and not own.is_pinned[node]:
        own.labels[node], cut.taken[cut.n_taken] = cut.lists.twins[cut.block], node
        cut.wanted -= 1
        cut.n_taken += 1


cdef int32_t split_block(Splits* job, int32_t block, double patch_share) noexcept nogil:
    """`block` counts through all types. Returns the number of blocks added."""
    cdef BlockMembers* lists = job.lists
    while block >= lists.n_before:
        block, lists = block - lists.n_before, lists + 1
    if not (can_split(lists, block) and lists.own.n_links):
        return 0
    cdef const Links* links = &lists.own.links[random_below(job.rng, lists.own.n_links)]
    cdef BlockMembers* far = &job.lists[links.far - job.types]
    cdef int32_t seed = any_member(job.rng, lists, block), neighbour = -1
    cdef int32_t start = links.indptr[seed], count = links.indptr[seed + 1] - start
    if count:
        neighbour = links.neighbours[start + random_below(job.rng, count)]
    cdef int32_t partner = links.far.labels[neighbour] if count else -1
    # There are four ways to cut, because none suits all networks. A fifth to a half of the members
    # leave: fewer would be drawn straight back.
    cdef double way = random_unit(job.rng)
    cdef double share = 0.2 + 0.3 * random_unit(job.rng)
    cdef Cut[2] cuts
    if way < patch_share and count and can_split(far, partner) and not far.own.is_pinned[neighbour]:
        cuts[0] = open_cut(lists, block, share, job.queues[0])
        cuts[1] = open_cut(far, partner, share, job.queues[1])
        take(&cuts[0], seed)
        take(&cuts[1], neighbour)
        cut_patch(job.rng, cuts, links)
        return 2
    if count and can_ordinate(lists.own, block) and random_unit(job.rng) < ORDINATION_SHARE:
        open_cut(lists, block, 0, NULL)
        job.ordinations[job.n_ordinations] = Ordination(lists, links, far, block, seed)
        job.n_ordinations += 1
    elif way < (1 + patch_share) / 2:
        cuts[0] = open_cut(lists, block, 0.5, job.queues[0])
        take(cuts, seed)
        cut_by_partner(job.rng, cuts, links, partner)
    else:  # cut off the members of highest degree
        cuts[0] = open_cut(lists, block, 2 * share - 0.3, job.queues[0])
        for start in range(cuts[0].wanted):
            take(cuts, lists.members[lists.starts[block + 1] - 1 - start])
    return 1


cdef void cut_patch(Rng* rng, Cut* cuts, const Links* forth) noexcept nogil:
    """Cut a breadth-first patch out of a block and one of its partners together."""
    cdef const Links* back = forth.far.links
    while back.matrix != forth.matrix:
        back += 1
    cdef const Links* links
    cdef int32_t side, node, entry, tries = n_members(cuts.lists, cuts.block)
    cdef int32_t[2] heads = [0, 0]
    while cuts[0].wanted and cuts[1].wanted and tries:
        while heads[0] < cuts[0].n_taken or heads[1] < cuts[1].n_taken:
            for side in range(2):
                links = back if side else forth
                while heads[side] < cuts[side].n_taken:
                    node, heads[side] = cuts[side].taken[heads[side]], heads[side] + 1
                    for entry in range(links.indptr[node], links.indptr[node + 1]):
                        take(&cuts[1 - side], links.neighbours[entry])
        if cuts[1].wanted:
            take(cuts, any_member(rng, cuts.lists, cuts.block))
        tries -= 1


cdef inline bint can_ordinate(const NodeType* own, int32_t block) noexcept nogil:
    """A member with a few edges has no profile to speak of, and a table's entries are all alike."""
    return not own.has_values and own.block_degrees[block] >= 8LL * own.sizes[block]


cdef void ordinate_all(void* context, int32_t thread, int32_t first, int32_t last) noexcept nogil:
    cdef const Splits* job = <Splits*>context
    cdef int32_t i
    for i in range(first, last):
        cut_by_ordination(&job.ordinations[i], &job.scratches[thread])


cdef void cut_by_ordination(const Ordination* cut, Scratch* scratch) noexcept nogil:
    """Cut along the first axis of a correspondence analysis of the members by the far blocks.

    Reciprocal averaging finds that axis roughly, starting from the seed against all others.
    """
    cdef const Links* links = cut.links
    cdef const int32_t* members = cut.lists.members + cut.lists.starts[cut.block]
    cdef const int32_t* far_labels = cut.far.old_labels
    cdef int32_t i, t, entry, count = n_members(cut.lists, cut.block), n_far = cut.far.n_before
    cdef float* positions = cut.lists.positions + cut.lists.starts[cut.block]
    cdef float* far_positions = scratch.scores
    cdef float* far_edges = scratch.spare_scores  # the block's, into each far block
    cdef float total, mean
    cdef int64_t degree, all_edges = 0
    memset(far_edges, 0, n_far * sizeof(float))
    for i in range(count):
        positions[i] = members[i] == cut.seed
        for entry in range(links.indptr[members[i]], links.indptr[members[i] + 1]):
            far_edges[far_labels[links.neighbours[entry]]] += links.weights[entry]
            all_edges += links.weights[entry]
    for _ in range(AVERAGING_ROUNDS):
        memset(far_positions, 0, n_far * sizeof(float))
        for i in range(count):
            if positions[i]:
                for entry in range(links.indptr[members[i]], links.indptr[members[i] + 1]):
                    t = far_labels[links.neighbours[entry]]
                    far_positions[t] += links.weights[entry] * positions[i]
        mean = 0
        for t in range(n_far):
            mean += far_positions[t]
        mean /= all_edges
        for t in range(n_far):
            far_positions[t] = far_positions[t] / max(far_edges[t], 1) - mean
        for i in range(count):
            total, degree = 0, 1
            for entry in range(links.indptr[members[i]], links.indptr[members[i] + 1]):
                total += links.weights[entry] * far_positions[far_labels[links.neighbours[entry]]]
                degree += links.weights[entry]
            positions[i] = total / degree
    cdef int32_t* labels = cut.lists.own.labels
    cdef int32_t count_left = count - 1
    labels[cut.seed] = cut.lists.twins[cut.block]
    for i in range(count):
        if positions[i] > 0 and members[i] != cut.seed and count_left > 1:
            labels[members[i]] = cut.lists.twins[cut.block]
            count_left -= 1


cdef inline int64_t edges_into(const Links* links, int32_t node, int32_t block) noexcept nogil:
    cdef int64_t entry, count = 0
    for entry in range(links.indptr[node], links.indptr[node + 1]):
        if links.far.labels[links.neighbours[entry]] == block:
            count += links.weights[entry]
    return count


cdef void cut_by_partner(Rng* rng, Cut* cut, const Links* links, int32_t partner) noexcept nogil:
    """Cut off members by the share of their edges that go to one far block."""
    cdef const NodeType* own = cut.lists.own
    cdef const int32_t* members = cut.lists.members + cut.lists.starts[cut.block]
    cdef int32_t i, node, count = n_members(cut.lists, cut.block)
    cdef int32_t offset = random_below(rng, count)
    cdef double total = 0, degree = own.block_degrees[cut.block] + <double>count
    for i in range(count):
        total += edges_into(links, members[i], partner)
    for i in range(count):
        node = members[(i + offset) % count]
        if edges_into(links, node, partner) * degree >= total * (own.degrees[node] + 1.0):
            take(cut, node)
