"""Splits of blocks in two. The cuts are rough, because the sweeps that follow improve them."""

from libc.stdint cimport int32_t, int64_t
from libc.string cimport memset

from .dense_state cimport (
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
from .workspace cimport Workspace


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


cdef struct Cut:  # nodes leaving one block for a new one
    BlockMembers* lists
    int32_t block
    int32_t wanted     # how many more should leave; less than the block still has
    int32_t* taken
    int32_t n_taken


cdef struct Splits:
    Rng* rng
    NodeType* types
    BlockMembers* lists
    int32_t* queues[2]
    # For the correspondence analysis of one block.
    float* positions      # per member
    float* far_positions  # per far block
    float* far_edges      # likewise: the block's edges into it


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
    grow(&workspace.arena, &workspace.records, state.n_types * sizeof(BlockMembers))
    grow(&workspace.arena, &workspace.ints, (3LL * n_nodes + 8 * n_blocks) * sizeof(int32_t))
    cdef Splits job = Splits(
        &workspace.rng, state.types, <BlockMembers*>workspace.records,
        [workspace.ints, workspace.ints + n_nodes],
        <float*>(workspace.ints + n_nodes),  # the second queue, which only a patch needs
        <float*>(workspace.ints + 2LL * n_nodes),
        <float*>(workspace.ints + 2LL * n_nodes + n_blocks),
    )
    cdef int32_t* order = workspace.ints + 2LL * n_nodes + 2 * n_blocks
    cdef int32_t* free = order + n_blocks
    for i in range(state.n_types):
        own, lists = &state.types[i], &job.lists[i]
        lists[0] = BlockMembers(
            own, max(own.n_blocks, min(ceiling[i], 2 * own.n_blocks, MAX_BLOCKS)), own.n_blocks,
            free, free + own.n_nodes, free + own.n_nodes + own.n_blocks + 2,
        )
        free = lists.twins + 2 * own.n_blocks
        state.reserve(own, own.n_nodes, lists.ceiling)
        if own.above:
            state.above.reserve(own.above, lists.ceiling, 1)
    with nogil:
        for i in range(state.n_types):
            lists = &job.lists[i]
            list_members(lists.own, lists.members, lists.starts)
            memset(lists.twins, -1, lists.n_before * sizeof(int32_t))
        for i in range(n_blocks):
            order[i] = i
        shuffle(job.rng, order, n_blocks)
        for i in range(n_blocks):
            if added < count:
                added += split_block(&job, order[i], patch_share)
        for i in range(state.n_types):
            list_twins(&job.lists[i])
        state.recount()
    return added


cdef void list_twins(const BlockMembers* lists) noexcept nogil:
    """Put the other half of each node's block on its short list."""
    cdef int32_t node, twin
    for node in range(lists.own.n_nodes):
        twin = lists.twins[lists.own.labels[node]]
        if twin >= 0:
            lists.own.rivals[node].blocks[SHORT_LIST - 1] = twin
            lists.own.rivals[node].gaps[SHORT_LIST - 1] = FORBIDDEN / 2  # so it is weighed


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
        cuts[0] = open_cut(lists, block, 1, job.queues[0])
        cuts[0].wanted = max(cuts[0].wanted - 1, 1)
        cut_by_ordination(job, cuts, links, far, seed)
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


cdef inline int32_t old_block(const BlockMembers* lists, int32_t node) noexcept nogil:
    """The block that a node was in before these splits."""
    cdef int32_t block = lists.own.labels[node]
    return block if block < lists.n_before else lists.twins[block]


cdef void cut_by_ordination(
    Splits* job, Cut* cut, const Links* links, const BlockMembers* far, int32_t seed
) noexcept nogil:
    """Cut along the first axis of a correspondence analysis of the members by the far blocks.

    Reciprocal averaging finds that axis roughly, starting from the seed against all others.
    """
    cdef const int32_t* members = cut.lists.members + cut.lists.starts[cut.block]
    cdef int32_t i, t, entry, count = n_members(cut.lists, cut.block)
    cdef float* positions = job.positions
    cdef float* far_positions = job.far_positions
    cdef float* far_edges = job.far_edges
    cdef float total, degree, mean, all_edges = 0
    memset(far_edges, 0, far.n_before * sizeof(float))
    for i in range(count):
        positions[i] = members[i] == seed
        for entry in range(links.indptr[members[i]], links.indptr[members[i] + 1]):
            far_edges[old_block(far, links.neighbours[entry])] += links.weights[entry]
            all_edges += links.weights[entry]
    for _ in range(AVERAGING_ROUNDS):
        memset(far_positions, 0, far.n_before * sizeof(float))
        for i in range(count):
            for entry in range(links.indptr[members[i]], links.indptr[members[i] + 1]):
                t = old_block(far, links.neighbours[entry])
                far_positions[t] += links.weights[entry] * positions[i]
        mean = 0
        for t in range(far.n_before):
            mean += far_positions[t]
        mean /= all_edges
        for t in range(far.n_before):
            far_positions[t] = far_positions[t] / max(far_edges[t], 1) - mean
        for i in range(count):
            total, degree = 0, 1
            for entry in range(links.indptr[members[i]], links.indptr[members[i] + 1]):
                t = old_block(far, links.neighbours[entry])
                total += links.weights[entry] * far_positions[t]
                degree += links.weights[entry]
            positions[i] = total / degree
    take(cut, seed)
    for i in range(count):
        if positions[i] > 0:
            take(cut, members[i])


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
