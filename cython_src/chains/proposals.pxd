# The neighbour proposal: from a neighbour in block t, block s with probability
# (e_ts + epsilon) / (e_t + epsilon B). A node without edges draws any block alike.

from libc.stdint cimport int32_t, int64_t, uint32_t

from .containers cimport IndexSet
from .rng cimport Rng, random_below, random_unit
from .sparse_state cimport Selection, SparseState, edges_between


cdef inline int32_t random_neighbour(SparseState state, Rng* rng, int32_t node) noexcept nogil:
    """The far end of one of the node's edges, of which it must have some."""
    cdef int32_t edge = random_below(rng, state.degrees[node])
    cdef int64_t low = state.first_arc[node], high = state.first_arc[node + 1] - 1, middle
    if high - low + 1 == state.degrees[node]:  # no parallel edges
        return state.heads[low + edge]
    while low < high:
        middle = (low + high) >> 1
        if state.cumulative_weights[middle] > edge:
            high = middle
        else:
            low = middle + 1
    return state.heads[low]


cdef inline int32_t node_across(
    SparseState state, Rng* rng, int32_t block, int32_t edge
) noexcept nogil:
    """The far end of a random edge of the block, given a random number `edge` below e_r.

    `edge` picks a tier of arcs. Within it, rejection sampling picks an arc by its multiplicity.
    """
    cdef const IndexSet* arcs = &state.arcs[<int64_t>block * state.n_tiers]
    cdef int32_t tier = 0
    cdef uint32_t arc
    if edge < arcs.weight and arcs.weight == arcs.size:  # the first tier, without parallel edges
        return state.heads[arcs.items[edge]]
    while edge >= arcs[tier].weight:
        edge -= arcs[tier].weight
        tier += 1
    while True:  # at least every second try succeeds
        arc = arcs[tier].items[random_below(rng, arcs[tier].size)]
        if random_unit(rng) * state.tier_limits[tier] < state.weights[arc]:
            return state.heads[arc]


cdef inline int32_t random_block(SparseState state, Rng* rng) noexcept nogil:
    """Any occupied block, of any type."""
    return state.blocks[random_below(rng, state.n_occupied)]


cdef inline int32_t draw_via(
    SparseState state, Rng* rng, int32_t neighbour, double epsilon
) noexcept nogil:
    cdef int32_t via = state.node_blocks[neighbour]
    cdef double draw = random_unit(rng) * (state.block_degrees[via] + epsilon * state.n_occupied)
    if draw < state.block_degrees[via]:
        return node_across(state, rng, via, <int32_t>draw)
    return ~random_block(state, rng)


cdef inline int32_t draw_proposal(
    SparseState state, Rng* rng, int32_t node, double epsilon
) noexcept nogil:
    """A proposal: a node whose block is meant, or ~block. `proposed_block` reads it.

    The caller must reject the block unless `may_join`.
    The distribution stays the same while only the node's type moves, at fixed block counts.
    """
    if state.degrees[node] == 0:
        return ~random_block(state, rng)
    return draw_via(state, rng, random_neighbour(state, rng, node), epsilon)


cdef inline int32_t proposed_block(SparseState state, int32_t proposal) noexcept nogil:
    return state.node_blocks[proposal] if proposal >= 0 else ~proposal


cdef inline double proposal_probability(
    SparseState state, const Selection* selected, int32_t target, double epsilon, bint reverse
) noexcept nogil:
    """The probability that an occupied target is proposed for the selected node.

    With `reverse`: that after the move the source, which must keep a member, is proposed.
    """
    cdef int32_t block = selected.source if reverse else target, via, links
    cdef int32_t n_occupied = state.n_occupied, edges
    cdef double probability = 0
    if reverse and state.members[target].size == 0:
        n_occupied += 1
    if selected.degree == 0:
        return 1.0 / n_occupied
    for via in selected.links.keys[:selected.links.length]:
        links = selected.links.counts[via]
        edges = edges_between(state, block, via)
        if reverse:  # the node's own edges have left with it
            edges -= links
        probability += links * (edges + epsilon) / (state.block_degrees[via] + epsilon * n_occupied)
    return probability / selected.degree
