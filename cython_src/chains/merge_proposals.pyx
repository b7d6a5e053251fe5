"""Samples partners for every block, and keeps each block's best."""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t

from .proposals cimport draw_via, node_across, proposed_block, random_block
from .rng cimport Rng, random_below
from .sparse_state cimport SparseState, join_delta, leave_delta, select_block
from .mover cimport Mover


cdef inline int32_t neighbour_proposal(SparseState state, Rng* rng, int32_t block) noexcept nogil:
    """The proposal for a node, at epsilon = 1, with blocks in the place of nodes."""
    if state.block_degrees[block] == 0:
        return random_block(state, rng)
    cdef int32_t edge = random_below(rng, state.block_degrees[block])
    return proposed_block(state, draw_via(state, rng, node_across(state, rng, block, edge), 1.0))


def best_merges(Mover mover not None, int side, int64_t n_tries, bint uniform):
    """For each block of a side: the change in description length, the block, and its partner.

    The change leaves out the priors on the block counts, which are alike for the whole side.
    Partners are drawn uniformly or by the neighbour proposal. A block for which the latter
    gives no other block of its side gets a uniform one. Classes and values are not looked at.
    """
    cdef SparseState state = mover.state
    if not 0 <= side < len(state.block_counts) or state.block_counts[side] < 2:
        raise ValueError("the side must have two blocks or more")
    cdef int32_t count = state.block_counts[side], i = 0, place, source, target
    cdef int64_t attempt
    cdef double join
    found = np.full(count, INFINITY), np.empty(count, np.int32), np.empty(count, np.int32)
    cdef double[::1] deltas = found[0]
    cdef int32_t[::1] sources = found[1], targets = found[2]
    cdef int32_t[::1] tried_by = np.full(state.n_nodes, -1, np.int32)
    with nogil:
        for place in range(state.n_occupied):
            if state.block_types[state.blocks[place]] == side:
                sources[i] = state.blocks[place]
                i += 1
        for i in range(count):
            source = sources[i]
            select_block(state, &mover.selected, source)
            mover.spend(mover.selected.size)
            tried_by[source] = source
            attempt = 0
            while attempt < n_tries or deltas[i] == INFINITY:
                if uniform or attempt >= n_tries:
                    place = random_below(&mover.rng, count - 1)
                    if place >= i:  # skip the source itself
                        place += 1
                    target = sources[place]
                else:
                    target = neighbour_proposal(state, &mover.rng, source)
                attempt += 1
                mover.spend(mover.selected.links.length)
                if tried_by[target] == source or state.block_types[target] != side:
                    continue
                tried_by[target] = source
                join = join_delta(state, &mover.selected, target)
                if join < deltas[i]:
                    deltas[i], targets[i] = join, target
            deltas[i] += leave_delta(state, &mover.selected)
    return found
