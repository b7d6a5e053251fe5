# The values' statistics per pair of blocks, and their cost. A row starts with the edges.

from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy

from .containers cimport add_count, get_count
from .likelihood cimport N_POOLED, Likelihood
from .sparse_state cimport Selection, SparseState, ValueTerm


cdef inline int32_t slot_of(SparseState state, int32_t r, int32_t s) noexcept nogil:
    return get_count(&state.slots, min(r, s), max(r, s))


cdef inline bint relates(const ValueTerm* term, int32_t one, int32_t other) noexcept nogil:
    """Whether the term describes the pairs of blocks of these two types."""
    return term.types[0] < 0 or (
        term.types[0] == min(one, other) and term.types[1] == max(one, other)
    )


cdef inline void pool(
    const ValueTerm* term, const double* row, int sign, double* pooled
) noexcept nogil:
    (<Likelihood>term.likelihood).pool(<int64_t>row[0], row + term.column, sign, pooled)


cdef inline double row_cost(const ValueTerm* term, const double* row, int64_t cells) noexcept nogil:
    return (<Likelihood>term.likelihood).pair_cost(<int64_t>row[0], row + term.column, cells)


cdef inline void pool_pair(SparseState state, int32_t r, int32_t s, int sign) noexcept nogil:
    cdef ValueTerm* term
    for term in state.terms[:state.n_terms]:
        if relates(term, state.block_types[r], state.block_types[s]):
            pool(term, &state.sums[slot_of(state, r, s), 0], sign, term.pooled)


cdef inline void add_row(
    SparseState state, int32_t r, int32_t s, const double* row, int sign
) noexcept nogil:
    cdef int32_t i, slot = slot_of(state, r, s)
    pool_pair(state, r, s, -1)
    if slot == 0:
        slot = state.free_slots[state.n_slots]
        state.n_slots += 1
        add_count(&state.slots, min(r, s), max(r, s), slot)
    cdef bint empties = state.sums[slot, 0] + sign * row[0] == 0
    for i in range(state.width):  # an empty pair keeps no rounding error
        state.sums[slot, i] = 0 if empties else state.sums[slot, i] + sign * row[i]
    if empties:
        state.n_slots -= 1
        state.free_slots[state.n_slots] = slot
        add_count(&state.slots, min(r, s), max(r, s), -slot)
    pool_pair(state, r, s, 1)


cdef inline double delta_with_cells(
    SparseState state, const Selection* selected, const ValueTerm* term, const double* before,
    int32_t block, int32_t other, int sign,
) noexcept nogil:
    """`pair_delta` where the nodes have statistics. The stored sums leave out their cells."""
    cdef double* row = selected.spare
    cdef const double* others = &state.block_rows[other, term.node_column]
    cdef const double* moving = &state.block_rows[selected.source, term.node_column]
    cdef int64_t i
    if selected.node >= 0:
        moving = &state.node_rows[selected.node, term.node_column]
    memcpy(row, before, state.width * sizeof(double))
    (<Likelihood>term.likelihood).add_cells(
        row + term.column, &state.block_rows[block, term.node_column], others, 1
    )
    cdef double cost = row_cost(term, row, 0)
    for i in range(state.width):
        row[i] += sign * selected.sums[<int64_t>other * state.width + i]
    (<Likelihood>term.likelihood).add_cells(row + term.column, moving, others, sign)
    return row_cost(term, row, 0) - cost


cdef inline double pair_delta(
    SparseState state, const Selection* selected, const ValueTerm* term, int32_t block,
    int32_t other, int sign, double* pooled,
) noexcept nogil:
    """The change in a pair's cost, and in `pooled`, as `block` gains or loses the selection."""
    cdef const double* before = &state.sums[slot_of(state, block, other), 0]
    cdef int64_t i, size = state.members[block].size, across = state.members[other].size
    if (<Likelihood>term.likelihood).n_node_stats:
        return delta_with_cells(state, selected, term, before, block, other, sign)
    for i in range(state.width):
        selected.spare[i] = before[i] + sign * selected.sums[<int64_t>other * state.width + i]
    pool(term, before, -1, pooled)
    pool(term, selected.spare, 1, pooled)
    return (
        row_cost(term, selected.spare, (size + sign * selected.size) * across)
        - row_cost(term, before, size * across)
    )


cdef inline double values_delta(
    SparseState state, const Selection* selected, int32_t target
) noexcept nogil:
    cdef double[N_POOLED] pooled
    cdef double delta = 0
    cdef const ValueTerm* term
    cdef const int32_t* others
    cdef int32_t other, count
    for term in state.terms[:state.n_terms]:
        others, count = selected.entries.keys, selected.entries.length
        if (<Likelihood>term.likelihood).is_table:
            others, count = &state.blocks[0], state.n_occupied
        memcpy(pooled, term.pooled, sizeof(pooled))
        for other in others[:count]:
            if relates(term, selected.node_type, state.block_types[other]):
                delta += pair_delta(state, selected, term, selected.source, other, -1, pooled)
                delta += pair_delta(state, selected, term, target, other, 1, pooled)
        delta += (
            (<Likelihood>term.likelihood).pooled_cost(pooled)
            - (<Likelihood>term.likelihood).pooled_cost(term.pooled)
        )
    return delta
