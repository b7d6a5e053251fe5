# A partition with exact counts, in memory linear in the nodes and the distinct linked pairs.
#
# Nodes are numbered type after type. There are as many block numbers as nodes; an empty block may
# go to any type. To score or make a move, a `Mover` first selects a node or a whole block.
#
# An arc is a linked pair of nodes, seen from one of them. An entry is a pair of nodes with values.

from cpython.ref cimport PyObject
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t

from .containers cimport (
    IndexSet, PairCounts, Tally, add_count, add_to_tally, clear_tally, get_count, insert_item,
    remove_item,
)
from .counts cimport cell_cost, degree_count_cost
from .formulas cimport Tables, block_cost, edge_prior, side_prior
from .likelihood cimport N_POOLED


# The nodes that are to move: one node, or a whole block. It is valid until another node moves.
cdef struct Selection:
    int32_t node        # -1 for the whole block
    int32_t source, node_type, size, degree
    Tally links         # its edges into each block
    Tally degree_ranks  # its nodes of each degree
    Tally entries       # its entries in each block
    double* sums        # at [block * width]: those entries' rows, added up
    double* spare       # room for one row


cdef struct ValueTerm:  # one likelihood of one relation
    PyObject* likelihood
    int32_t types[2]    # negative: of all relations, which then share what it pools
    int32_t column      # where its statistics start in a row
    int32_t node_column  # likewise in a row of `node_rows`
    double pooled[N_POOLED]


cdef class SparseState:  # for one thread at a time. search/sparse.py describes the network's arrays
    cdef const Tables* tables
    cdef readonly object layout
    cdef object owned  # what the pointers point into
    cdef int32_t n_nodes, n_occupied, n_tiers, n_terms, width

    cdef const int64_t[::1] first_arc, tier_limits, first_entry, type_starts
    cdef const int32_t[::1] heads, weights, cumulative_weights, entry_heads, entry_rows
    cdef const int32_t[::1] types, degrees, degree_ranks, classes
    cdef const uint8_t[::1] tiers, frozen
    cdef const int64_t[:, ::1] type_edges
    cdef const double[:, ::1] rows, node_rows

    cdef int32_t[::1] node_blocks
    cdef int32_t[::1] block_counts   # per type: its occupied blocks
    cdef int32_t[::1] blocks         # every block number, the occupied ones first
    cdef int32_t[::1] block_classes, block_types
    cdef int32_t[::1] block_degrees  # e_r
    cdef double[::1] costs           # per block: block_cost
    cdef IndexSet* members           # per block: its nodes; `size` is n_r
    cdef IndexSet* arcs              # at [block * n_tiers + tier]: the arcs that leave it
    cdef int32_t[::1] block_places, member_places, arc_places  # in `blocks`, `members` and `arcs`
    cdef PairCounts between          # e_rs, at (smaller, larger) block number
    cdef PairCounts eta              # eta_rk, at (block, degree rank)

    cdef ValueTerm* terms
    cdef PairCounts slots            # like `between`: a pair's row in `sums`; row 0 stays zero
    cdef double[:, ::1] sums
    cdef double[:, ::1] block_rows   # per block: the sum of its `node_rows`
    cdef int32_t[::1] free_slots     # those past the first `n_slots` are free
    cdef int32_t n_slots

    cdef int lay_out_counts(self, PairCounts* table, height, width, max_pairs) except -1
    cdef int check_target(self, int64_t node, int64_t target) except -1


cdef inline int32_t edges_between(SparseState state, int32_t r, int32_t s) noexcept nogil:
    return get_count(&state.between, min(r, s), max(r, s))


cdef inline int32_t empty_block(SparseState state) noexcept nogil:
    """An empty block, the one vacated last; -1 if every node is alone."""
    return state.blocks[state.n_occupied] if state.n_occupied < state.n_nodes else -1


cdef inline int64_t n_arcs(SparseState state, int32_t node) noexcept nogil:
    return state.first_arc[node + 1] - state.first_arc[node]


cdef inline bint may_join(SparseState state, int32_t node, int32_t block) noexcept nogil:
    """Whether the block is empty or of the node's class, and so of its type."""
    return state.members[block].size == 0 or state.block_classes[block] == state.classes[node]


cdef inline bint may_leave(SparseState state, int32_t node) noexcept nogil:
    """Whether the node can move at fixed block counts."""
    return state.members[state.node_blocks[node]].size > 1 and not state.frozen[node]


cdef inline bint is_target(SparseState state, int32_t node, int32_t block) noexcept nogil:
    """Whether an occupied block is another one of the node's class."""
    return (block != state.node_blocks[node]) & (state.block_classes[block] == state.classes[node])


cdef inline void add_to_selection(
    SparseState state, Selection* selected, int32_t node
) noexcept nogil:
    cdef Tally links = selected.links
    cdef int32_t key, i
    cdef int64_t arc
    for arc in range(state.first_arc[node], state.first_arc[node + 1]):
        add_to_tally(&links, state.node_blocks[state.heads[arc]], state.weights[arc])
    selected.links.length = links.length
    add_to_tally(&selected.degree_ranks, state.degree_ranks[node], 1)
    selected.size += 1
    selected.degree += state.degrees[node]
    if state.n_terms == 0:
        return
    for arc in range(state.first_entry[node], state.first_entry[node + 1]):
        key = state.node_blocks[state.entry_heads[arc]]
        add_to_tally(&selected.entries, key, 1)
        for i in range(state.width):
            selected.sums[<int64_t>key * state.width + i] += state.rows[state.entry_rows[arc], i]


cdef inline void select_node(SparseState state, Selection* selected, int32_t node) noexcept nogil:
    """Costs O(k)."""
    cdef int32_t i, column
    for i in range(selected.entries.length):
        for column in range(state.width):
            selected.sums[<int64_t>selected.entries.keys[i] * state.width + column] = 0
    clear_tally(&selected.entries)
    clear_tally(&selected.links)
    clear_tally(&selected.degree_ranks)
    selected.node, selected.node_type = node, state.types[node]
    selected.source = state.node_blocks[node]
    selected.size = selected.degree = 0
    add_to_selection(state, selected, node)


cdef inline void select_block(SparseState state, Selection* selected, int32_t block) noexcept nogil:
    """The block must be occupied. The selection's move is then a merge."""
    cdef int32_t i
    select_node(state, selected, state.members[block].items[0])
    for i in range(1, state.members[block].size):
        add_to_selection(state, selected, state.members[block].items[i])
    selected.node = -1


cdef inline double own_delta(
    SparseState state, const Selection* selected, int32_t block, int32_t sign
) noexcept nogil:
    """The change in the costs of a block's size and degrees, as it gains (1) or loses (-1) them."""
    cdef const Tables* tables = state.tables
    cdef int32_t i, key, count, after
    cdef int32_t degree = state.block_degrees[block] + sign * selected.degree
    cdef int32_t size = state.members[block].size + sign * selected.size
    cdef double delta = block_cost(tables, degree, size) - state.costs[block]
    if not tables.deg_corr:
        return delta
    for i in range(selected.degree_ranks.length):
        key = selected.degree_ranks.keys[i]
        count = get_count(&state.eta, block, key)
        after = count + sign * selected.degree_ranks.counts[key]
        delta += degree_count_cost(tables, after) - degree_count_cost(tables, count)
    return delta


cdef inline double edges_delta(
    SparseState state, int32_t r, int32_t s, int32_t change
) noexcept nogil:
    cdef int32_t count = edges_between(state, r, s)
    return cell_cost(state.tables, count + change) - cell_cost(state.tables, count)


cdef inline double links_delta(
    SparseState state, const Selection* selected, int32_t block, int32_t sign
) noexcept nogil:
    """The change in the costs of a block's edge counts, as it gains (1) or loses (-1) the links."""
    cdef double delta = 0
    cdef int32_t key
    for key in selected.links.keys[:selected.links.length]:
        delta += edges_delta(state, block, key, sign * selected.links.counts[key])
    return delta


cdef inline double leave_delta(SparseState state, const Selection* selected) noexcept nogil:
    cdef int32_t source = selected.source
    return own_delta(state, selected, source, -1) + links_delta(state, selected, source, -1)


cdef inline double join_delta(
    SparseState state, const Selection* selected, int32_t target
) noexcept nogil:
    """The target must differ from the source."""
    return own_delta(state, selected, target, 1) + links_delta(state, selected, target, 1)


cdef inline double move_delta(
    SparseState state, const Selection* selected, int32_t target
) noexcept nogil:
    """leave_delta plus join_delta. One loop is quicker, since a loop's end is hard to predict."""
    cdef int32_t key, count, source = selected.source
    cdef double leave = own_delta(state, selected, source, -1)
    cdef double join = own_delta(state, selected, target, 1)
    for key in selected.links.keys[:selected.links.length]:
        count = selected.links.counts[key]
        leave += edges_delta(state, source, key, -count)
        join += edges_delta(state, target, key, count)
    return leave + join


cdef inline double prior_delta(
    SparseState state, const Selection* selected, int32_t target, double edges, double partition
) noexcept nogil:
    """What the move changes through the block counts, with a weight for each of the two priors."""
    cdef int32_t node_type = selected.node_type, other
    cdef int32_t before = state.block_counts[node_type], after = before
    if state.members[target].size == 0:
        after += 1
    if state.members[selected.source].size == selected.size:
        after -= 1
    if after == before:
        return 0.0
    cdef int64_t nodes = state.type_starts[node_type + 1] - state.type_starts[node_type], n_edges
    cdef double delta = partition * (
        side_prior(state.tables, nodes, after) - side_prior(state.tables, nodes, before)
    )
    for other in range(state.block_counts.shape[0]):
        n_edges = state.type_edges[node_type, other]
        delta += edges * (
            edge_prior(state.tables, after, state.block_counts[other], n_edges)
            - edge_prior(state.tables, before, state.block_counts[other], n_edges)
        )
    return delta


cdef inline void swap_into_place(SparseState state, int32_t block, int32_t place) noexcept nogil:
    cdef int32_t other = state.blocks[place], old_place = state.block_places[block]
    state.blocks[old_place], state.block_places[other] = other, old_place
    state.blocks[place], state.block_places[block] = block, place


cdef inline void add_node_row(
    SparseState state, int32_t node, int32_t block, int sign
) noexcept nogil:
    cdef bint empties = state.members[block].size + sign == 0  # and then keeps no rounding error
    cdef int32_t i
    for i in range(state.node_rows.shape[1]):
        state.block_rows[block, i] += sign * state.node_rows[node, i]
        if empties:
            state.block_rows[block, i] = 0


cdef inline int add_node(SparseState state, int32_t node, int32_t block) except -1 nogil:
    """Put a node in a block. The caller updates e_rs, the values and `costs`."""
    cdef IndexSet* arcs
    cdef int64_t arc
    if state.members[block].size == 0:
        swap_into_place(state, block, state.n_occupied)
        state.n_occupied += 1
        state.block_counts[state.types[node]] += 1
        state.block_classes[block] = state.classes[node]
        state.block_types[block] = state.types[node]
    state.node_blocks[node] = block
    add_node_row(state, node, block, 1)
    state.block_degrees[block] += state.degrees[node]
    add_count(&state.eta, block, state.degree_ranks[node], 1)
    insert_item(&state.members[block], node, &state.member_places[0])
    for arc in range(state.first_arc[node], state.first_arc[node + 1]):
        arcs = &state.arcs[<int64_t>block * state.n_tiers + state.tiers[arc]]
        insert_item(arcs, <uint32_t>arc, &state.arc_places[0])
        arcs.weight += state.weights[arc]
    return 0


cdef inline int remove_node(SparseState state, int32_t node) except -1 nogil:
    """Take a node out of its block. The caller updates e_rs, the values and `costs`."""
    cdef int32_t block = state.node_blocks[node]
    cdef IndexSet* arcs
    cdef int64_t arc
    if state.members[block].size == 1:
        state.n_occupied -= 1
        swap_into_place(state, block, state.n_occupied)
        state.block_counts[state.types[node]] -= 1
    add_node_row(state, node, block, -1)
    state.block_degrees[block] -= state.degrees[node]
    add_count(&state.eta, block, state.degree_ranks[node], -1)
    remove_item(&state.members[block], node, &state.member_places[0])
    for arc in range(state.first_arc[node], state.first_arc[node + 1]):
        arcs = &state.arcs[<int64_t>block * state.n_tiers + state.tiers[arc]]
        remove_item(arcs, <uint32_t>arc, &state.arc_places[0])
        arcs.weight -= state.weights[arc]
    return 0


cdef inline void update_cost(SparseState state, int32_t block) noexcept nogil:
    cdef int32_t size = state.members[block].size
    state.costs[block] = block_cost(state.tables, state.block_degrees[block], size)
