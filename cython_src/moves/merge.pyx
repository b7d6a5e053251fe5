"""Merges of blocks, ranked over all types together by the full change in description length."""

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.stdlib cimport qsort
from libc.string cimport memset

from .profiles cimport load_block, move_change, size_change
from .costs cimport own_cost, resize_cost
from .dense_state cimport (
    BLOCKS_FOR_VOTES,
    FORBIDDEN,
    MAX_BLOCKS,
    SHORT_LIST,
    STALE,
    DenseState,
    Links,
    NodeType,
    ShortList,
    cell_at,
    list_members,
    padded,
)
from .formulas cimport block_adjacency, edge_prior, log_q, side_prior
from .memory cimport grow
from .rng cimport Rng, random_below, random_bits, random_unit, rng_of
from .scores cimport add_rising, list_best, score_cells
from .threads cimport RangeTask
from .workspace cimport NOISE_OFFSETS, Workspace, Scratch


cdef enum:
    FREE = -1  # a block that may still merge in this round
    HELD = -2  # a block that waits for the next round
    MOST_CANDIDATES = 12  # costing more exactly is slower than scoring all blocks in vectors
    # Scoring every pair of blocks takes cubic time. So from this many on, a block keeps its last
    # partner, and from BLOCKS_FOR_VOTES on its members' short lists name others.
    MANY_BLOCKS = 48
    VOTED_CANDIDATES = 3
    SCREEN_EVERY = 8      # rounds, on average; without votes a block then scores all others anew
    BLOCKS_PER_EXACT = 12  # a vector loop scores this many in the time of one exact cost
    RANK_MARGIN = 3       # nats; a round's merges change the priors of the others by little more
    # In place of a number of candidates:
    ALL_SIBLINGS = -1
    TO_SCREEN = -2


cdef struct Merge:
    double rank    # the full change, jittered so that equal blocks pick different partners
    double change  # short of what depends on the number of blocks
    int32_t node_type
    int32_t block
    int32_t partner
    int32_t n_candidates
    int32_t[MOST_CANDIDATES] candidates  # for the partner


cdef struct Proposals:  # of one type
    const NodeType* own
    Scratch* scratches
    Merge* merges
    uint64_t key
    int32_t* members    # the nodes by block
    int32_t* starts     # per block: its place in `members`
    int32_t* siblings   # the blocks by parent; without a level above, all have the parent 0
    int32_t* families   # per parent: its place in `siblings`


cdef int by_rank(const void* first, const void* second) noexcept nogil:
    cdef const Merge* a = <const Merge*>first
    cdef const Merge* b = <const Merge*>second
    if a.rank != b.rank:
        return 1 if a.rank > b.rank else -1
    if a.node_type != b.node_type:  # qsort is not stable, so ties need an order too
        return a.node_type - b.node_type
    return a.block - b.block


def merge(
    DenseState state not None, Workspace workspace not None, int32_t most, double threshold, floor
):
    """Make up to `most` disjoint merges that each change the length by less than `threshold`.

    Only siblings of one class merge, and no type ends below its `floor`. Returns the number made.
    """
    cdef int32_t i, total = sum(state.n_blocks), n_types = state.n_types
    state.begin_moves()
    workspace.reserve(state, False)
    grow(&workspace.arena, &workspace.records, total * sizeof(Merge))
    cdef int64_t n_ints = 4 * total + 3 * n_types + 4
    for i in range(n_types):
        n_ints += state.types[i].n_nodes
    grow(&workspace.arena, &workspace.ints, n_ints * sizeof(int32_t))
    for i in range(n_types):
        workspace.ints[i] = floor[i]
    with nogil:
        most = make_merges(state, workspace, most, threshold)
    return most


cdef int32_t make_merges(
    DenseState state, Workspace workspace, int32_t most, double threshold
) except -1 nogil:
    cdef Merge* merges = <Merge*>workspace.records
    cdef int32_t* floors = workspace.ints
    cdef int32_t* counts = floors + state.n_types  # of blocks, as merges are chosen
    cdef int32_t* starts = counts + state.n_types
    cdef int32_t* targets = starts + state.n_types  # per block: its new block, FREE or HELD
    cdef int32_t i, node_type, total = 0, n_merges = 0, made = 0
    cdef NodeType* own
    cdef Merge merge
    for node_type in range(state.n_types):
        counts[node_type], starts[node_type] = state.types[node_type].n_blocks, total
        total += counts[node_type]
    for i in range(total):
        targets[i] = FREE
    for node_type in range(state.n_types):
        if counts[node_type] > floors[node_type]:
            propose(state, workspace, node_type, merges + n_merges, counts, targets + total)
            n_merges += counts[node_type]
    qsort(merges, n_merges, sizeof(Merge), by_rank)
    # Far down the ranking a block should rather wait for its partner to be free.
    for i in range(min(<int64_t>n_merges, 3 * <int64_t>most)):
        merge, node_type = merges[i], merges[i].node_type
        own = &state.types[node_type]
        if made == most or merge.rank >= threshold + RANK_MARGIN:
            break
        if (
            counts[node_type] > floors[node_type]
            and targets[starts[node_type] + merge.block] == FREE
            and targets[starts[node_type] + merge.partner] == FREE
            and merge.change + shrink_change(state, node_type, merge.block, counts) < threshold
        ):
            targets[starts[node_type] + merge.block] = min(merge.block, merge.partner)
            targets[starts[node_type] + merge.partner] = min(merge.block, merge.partner)
            counts[node_type] -= 1
            made += 1
            hold_partners(state, own, merge.block, targets, starts)
            hold_partners(state, own, merge.partner, targets, starts)
            if own.above:
                own.above.sizes[own.above.labels[merge.block]] -= 1
    for node_type in range(state.n_types):
        if counts[node_type] < state.types[node_type].n_blocks:
            relabel(state, &state.types[node_type], targets + starts[node_type])
    return made


cdef void hold_partners(
    DenseState state, const NodeType* own, int32_t block, int32_t* targets, const int32_t* starts
) noexcept nogil:
    """Make far blocks that send most of their edges to a merging block wait for a round.

    Their own best partner changes with that merge.
    """
    cdef const Links* links
    cdef int32_t* far_targets
    cdef int32_t i, t
    for i in range(own.n_links):
        links = &own.links[i]
        far_targets = targets + starts[links.far - state.types]
        for t in range(links.far.n_blocks if links.matrix.n_edges else 0):
            if links.matrix.cells[cell_at(links, block, t)] > links.far.block_degrees[t] // 2:
                far_targets[t] = HELD if far_targets[t] == FREE else far_targets[t]


cdef int relabel(DenseState state, NodeType* own, int32_t* targets) except -1 nogil:
    cdef int32_t i, partner, kept = 0
    for i in range(own.n_blocks):
        partner = own.partners[i]
        if targets[i] >= 0:
            own.partners[i] = -1
        elif partner >= 0 and targets[partner] >= 0 and own.n_blocks < BLOCKS_FOR_VOTES:
            own.partners[i] = -1
    for i in range(own.n_unlisted, own.n_nodes):
        if targets[own.labels[i]] >= 0:
            own.neighbour_moves[i] |= STALE
    for i in range(own.n_blocks):
        if 0 <= targets[i] < i:
            targets[i] = targets[targets[i]]
        else:
            targets[i] = kept
            kept += 1
    for i in range(own.n_blocks):
        partner = own.partners[i]
        own.partners[targets[i]] = targets[partner] if partner >= 0 else -1
    return state.relabel(own, targets, kept)


cdef double shrink_change(
    DenseState state, int32_t node_type, int32_t block, const int32_t* counts
) noexcept nogil:
    """How the priors change when a type, and in a hierarchy this block's parent, has one less."""
    cdef const NodeType* own = &state.types[node_type]
    cdef const NodeType* above = own.above
    cdef const Links* links
    cdef int64_t i, far_blocks, blocks = counts[node_type], nodes = own.n_nodes + own.n_pooled
    cdef double change = side_prior(own.tables, nodes, blocks - 1)
    change -= side_prior(own.tables, nodes, blocks)
    if above:
        block = above.labels[block]
        change += own_cost(above, 0, above.sizes[block] - 1)
        change -= own_cost(above, 0, above.sizes[block])
        change += side_prior(own.tables, blocks - 1, above.n_blocks)
        change -= side_prior(own.tables, blocks, above.n_blocks)
        return change + resize_cost(above, block, -1)
    for i in range(own.n_links):
        links = &own.links[i]
        far_blocks = counts[links.far - state.types]
        change += edge_prior(own.tables, blocks - 1, far_blocks, links.matrix.n_edges)
        change -= edge_prior(own.tables, blocks, far_blocks, links.matrix.n_edges)
    return change


cdef int propose(
    DenseState state, Workspace workspace, int32_t node_type, Merge* merges, const int32_t* counts,
    int32_t* buffer,
) except -1 nogil:
    """List each block's merge with its best partner."""
    cdef NodeType* own = &state.types[node_type]
    cdef int32_t i, n_blocks = own.n_blocks, n_parents = own.above.n_blocks if own.above else 1
    cdef Proposals job = Proposals(
        own, workspace.scratches, merges, random_bits(&workspace.rng), buffer + 3 * n_blocks + 4,
        buffer, buffer + n_blocks + 2, buffer + 2 * n_blocks + 2,
    )
    cdef bint screens = False
    workspace.prepare(state, own)
    if n_blocks >= BLOCKS_FOR_VOTES:
        list_members(own, job.members, job.starts)
    if own.above:
        list_members(own.above, job.siblings, job.families)
    else:
        job.families[0], job.families[1] = 0, n_blocks
        for i in range(n_blocks):
            job.siblings[i] = i
    for i in range(n_blocks):
        merges[i].rank, merges[i].node_type, merges[i].block = own.sizes[i], node_type, i
    if own.is_sized:  # blocks of one size share their scores of joining
        qsort(merges, n_blocks, sizeof(Merge), by_rank)
    workspace.threads.share(list_candidates, &job, 0, n_blocks, 16LL * own.n_nodes)
    for i in range(n_blocks):
        screens |= merges[i].n_candidates == TO_SCREEN
    if screens:
        state.make_contiguous(own)
        for_each_block(workspace, &job, screen_candidates)
    state.make_rows_contiguous(own)
    for_each_block(workspace, &job, choose_partners)
    cdef double[MAX_BLOCKS] shrinking  # per parent
    for i in range(n_parents):
        shrinking[i] = 0
        if job.families[i + 1] - job.families[i] > 1:  # an only child cannot merge
            shrinking[i] = shrink_change(state, node_type, job.siblings[job.families[i]], counts)
    for i in range(n_blocks):
        merges[i].rank += shrinking[parent_of(own, merges[i].block)]
    return 0


cdef int for_each_block(Workspace workspace, Proposals* job, RangeTask task) except -1 nogil:
    """Share out the blocks, a part at a time, so that Ctrl-C is heard in between."""
    cdef const NodeType* own = job.own
    cdef int64_t first, last, n_far = own.links.far.n_blocks if own.n_links else 1
    for first in range(0, own.n_blocks, 128):
        last = min(first + 128, own.n_blocks)
        workspace.threads.share(task, job, first, last, 16 * (last - first) * n_far)
        workspace.count_work(128LL * own.n_blocks * n_far)
    return 0


cdef inline int32_t parent_of(const NodeType* own, int32_t block) noexcept nogil:
    return own.above.labels[block] if own.above else 0


cdef inline bint may_merge(const NodeType* own, int32_t r, int32_t s) noexcept nogil:
    return (
        r != s and own.block_classes[r] == own.block_classes[s]
        and not (own.has_pins[r] and own.has_pins[s])
        and parent_of(own, r) == parent_of(own, s)
    )


cdef void list_candidates(
    void* context, int32_t thread, int32_t first, int32_t last
) noexcept nogil:
    """For each block, list those that are worth costing exactly as its partner."""
    cdef const Proposals* job = <Proposals*>context
    cdef const NodeType* own = job.own
    cdef int32_t i, parent, n_others
    cdef bint are_few
    cdef Merge* merge
    for i in range(first, last):
        merge, parent = &job.merges[i], parent_of(own, job.merges[i].block)
        merge.n_candidates, n_others = 0, job.families[parent + 1] - job.families[parent] - 1
        if n_others <= (MOST_CANDIDATES if own.n_blocks >= MANY_BLOCKS else SHORT_LIST):
            merge.n_candidates = ALL_SIBLINGS
        elif not recall_candidates(job, &job.scratches[thread], merge):
            are_few = BLOCKS_PER_EXACT * n_others < own.n_blocks
            merge.n_candidates = ALL_SIBLINGS if are_few else TO_SCREEN


cdef bint recall_candidates(const Proposals* job, Scratch* scratch, Merge* merge) noexcept nogil:
    """List what earlier sweeps and merges suggest. Returns whether that will do."""
    cdef const NodeType* own = job.own
    cdef Rng rng = rng_of(job.key, merge.block)
    cdef int32_t last_partner = own.partners[merge.block]
    if own.n_blocks >= BLOCKS_FOR_VOTES:
        add_members_rivals(job, scratch, merge)
    elif own.n_blocks < MANY_BLOCKS or random_below(&rng, SCREEN_EVERY) == 0:
        return False
    if last_partner >= 0 and may_merge(own, merge.block, last_partner):
        add_candidate(merge, last_partner)
    return merge.n_candidates > 0


cdef void screen_candidates(
    void* context, int32_t thread, int32_t first, int32_t last
) noexcept nogil:
    cdef const Proposals* job = <Proposals*>context
    cdef const NodeType* own = job.own
    cdef Scratch* scratch = &job.scratches[thread]
    cdef const float* noise
    cdef Merge* merge
    cdef int32_t place, i
    cdef Rng rng
    for place in range(first, last):
        merge = &job.merges[place]
        if merge.n_candidates != TO_SCREEN:
            continue
        rng, merge.n_candidates = rng_of(job.key, merge.block), 0
        noise = scratch.noise + random_bits(&rng) % NOISE_OFFSETS
        load_block(scratch, own, merge.block)
        screen_partners(scratch, own, merge.block)
        list_best(scratch, own, noise, 1e-3, FORBIDDEN / 4, -FORBIDDEN / 4)
        for i in range(SHORT_LIST if own.has_values else 2):  # the screen of counts errs little
            add_candidate(merge, scratch.listed[i])


cdef inline void add_candidate(Merge* merge, int32_t block) noexcept nogil:
    cdef int32_t i
    for i in range(merge.n_candidates):
        if merge.candidates[i] == block:
            return
    if block != merge.block:
        merge.candidates[merge.n_candidates] = block
        merge.n_candidates += 1


cdef void add_members_rivals(const Proposals* job, Scratch* scratch, Merge* merge) noexcept nogil:
    """A block is cheap to merge with those that its members could as well belong to."""
    cdef const NodeType* own = job.own
    cdef const ShortList* rivals
    cdef float* votes = scratch.scores  # by the members' degrees, and more for a close rival
    cdef float gap
    cdef int32_t place, i, node, block, best, count = 0
    memset(votes, 0, own.n_blocks * sizeof(float))
    for place in range(job.starts[merge.block], job.starts[merge.block + 1]):
        node = job.members[place]
        rivals = &own.rivals[node]
        for i in range(SHORT_LIST if node >= own.n_unlisted else 0):
            block, gap = rivals.blocks[i], rivals.gaps[i]
            # A list that was never filled has gaps of 0, and a free place a huge one.
            if gap != 0 and gap < -FORBIDDEN / 8 and may_merge(own, merge.block, block):
                if votes[block] == 0:
                    scratch.listed[count] = block
                    count += 1
                votes[block] += (own.degrees[node] + 1.0) / (2 + max(gap, 0))
    for i in range(count):  # a large block gets many votes, and yet costs more to merge with
        block = scratch.listed[i]
        votes[block] /= own.block_degrees[block] + <double>own.block_degrees[merge.block] + 1
    for _ in range(min(count, <int32_t>VOTED_CANDIDATES)):
        best = scratch.listed[0]
        for i in range(count):
            if votes[scratch.listed[i]] > votes[best]:
                best = scratch.listed[i]
        add_candidate(merge, best)
        votes[best] = 0


cdef void choose_partners(
    void* context, int32_t thread, int32_t first, int32_t last
) noexcept nogil:
    cdef const Proposals* job = <Proposals*>context
    cdef int32_t i
    for i in range(first, last):
        choose_partner(job, &job.scratches[thread], &job.merges[i])


cdef void choose_partner(const Proposals* job, Scratch* scratch, Merge* merge) noexcept nogil:
    cdef const NodeType* own = job.own
    cdef const int32_t* candidates = merge.candidates
    cdef Rng rng = rng_of(job.key, merge.block)
    cdef int32_t i, count = merge.n_candidates, parent = parent_of(own, merge.block)
    cdef double change, rank
    if count == ALL_SIBLINGS:
        candidates = job.siblings + job.families[parent]
        count = job.families[parent + 1] - job.families[parent]
    merge.rank = INFINITY
    load_block(scratch, own, merge.block)
    for i in range(count):
        if may_merge(own, merge.block, candidates[i]):
            change = move_change(scratch, own, candidates[i])
            rank = change + 1e-5 * random_unit(&rng)
            if rank < merge.rank:
                merge.rank, merge.change = rank, change
                own.partners[merge.block] = merge.partner = candidates[i]


cdef void screen_partners(Scratch* scratch, const NodeType* own, int32_t block) noexcept nogil:
    """Score the loaded block's union with every other."""
    cdef int32_t s, width = padded(own.n_blocks)
    # ln q is slow to compute, and a union saves at most the loaded block's own ln q. So it is added
    # last, and only to the scores that it could still make the best.
    cdef bint defers_q = own.n_degrees and not (own.is_sized or own.has_layer_degrees)
    cdef int64_t degree
    if not (own.is_level and scratch.joining_key == scratch.size):
        scratch.joining_key = scratch.size
        for s in range(own.n_blocks):
            degree = own.block_degrees[s]
            if defers_q:
                scratch.joining[s] = (
                    block_adjacency(own.tables, degree, 0)
                    - block_adjacency(own.tables, degree + scratch.degree, 0)
                )
            elif own.is_sized and not own.is_level:  # a table, whose cells are scored by slopes too
                scratch.joining[s] = (
                    own_cost(own, degree, own.sizes[s]) - scratch.size * own.growing[s]
                    - own_cost(own, degree + scratch.degree, own.sizes[s] + scratch.size)
                )
            else:
                scratch.joining[s] = -size_change(scratch, own, s, 1)
    score_cells(scratch, own, False)
    if own.n_degrees:
        add_rising(
            scratch, scratch.scores, scratch.scores, own.eta, &scratch.degree_counts, own, NULL, 0,
            NULL,
        )
    for s in range(width):
        if s >= own.n_blocks or not may_merge(own, block, s):
            scratch.scores[s] = FORBIDDEN
    if not defers_q:
        return
    cdef float floor = FORBIDDEN
    for s in range(own.n_blocks):
        floor = max(floor, scratch.scores[s])
    floor -= 1 + log_q(own.tables, scratch.degree, scratch.size)
    for s in range(own.n_blocks):
        if scratch.scores[s] >= floor:
            scratch.scores[s] -= size_change(scratch, own, s, 1) + scratch.joining[s]
