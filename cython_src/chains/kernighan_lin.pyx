"""One Kernighan-Lin pass. Each node's best move is kept up to date, not sought anew."""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint8_t

from .sparse_state cimport is_target, join_delta, leave_delta, may_leave, select_node
from .mover cimport Mover


cdef class KernighanLinPass(Mover):
    """For counts without values, at fixed block counts."""

    cdef uint8_t[::1] has_moved
    cdef double[::1] leave     # per node: leave_delta
    cdef double[::1] join      # per node: the least join_delta; infinite if it has no target
    cdef int32_t[::1] targets  # per node: the block that gives it
    cdef int32_t[::1] across   # the blocks linked to the node that moved last

    def __init__(self, state, *, on_progress=None):
        cdef int32_t n = self.state.n_nodes
        self.has_moved = np.zeros(n, np.uint8)
        self.leave, self.join = np.empty(n), np.full(n, INFINITY)
        self.targets, self.across = np.full(n, -1, np.int32), np.empty(n, np.int32)

    cdef int rescore(self, int32_t node, const int32_t* blocks, int32_t count) except -1 nogil:
        """Update the selected node, given that only the terms of these blocks have changed."""
        cdef int32_t i, block
        cdef double join, before = self.join[node]
        for i in range(count):
            if blocks[i] == self.targets[node]:
                self.join[node] = INFINITY
        for i in range(count):
            block = blocks[i]
            if block == self.selected.source:
                self.leave[node] = leave_delta(self.state, &self.selected)
            elif is_target(self.state, node, block):
                join = join_delta(self.state, &self.selected, block)
                if join < self.join[node]:
                    self.join[node], self.targets[node] = join, block
        self.spend(<int64_t>count * (self.selected.links.length + 1))
        if self.join[node] > before:  # an unchanged block may be the best now
            self.join[node] = INFINITY
            self.rescore(node, &self.state.blocks[0], self.state.n_occupied)
        return 0

    cdef int32_t best_node(self) noexcept nogil:
        cdef int32_t node, best = -1
        cdef double least = INFINITY
        for node in range(self.state.n_nodes):
            if self.leave[node] + self.join[node] < least and may_leave(self.state, node):
                best, least = node, self.leave[node] + self.join[node]
        return best

    cdef int move_node(self, int32_t mover) except -1 nogil:
        cdef int32_t node, i, n_across
        cdef int32_t[2] pair = [self.state.node_blocks[mover], self.targets[mover]]
        select_node(self.state, &self.selected, mover)
        self.move_selected(pair[1])
        self.has_moved[mover], self.join[mover] = True, INFINITY
        n_across = self.selected.links.length
        for i in range(n_across):
            self.across[i] = self.selected.links.keys[i]
        for node in range(self.state.n_nodes):
            if self.has_moved[node]:
                continue
            select_node(self.state, &self.selected, node)
            if self.state.types[node] == self.state.types[mover]:
                self.rescore(node, pair, 2)
            elif self.is_neighbour(node, mover):
                self.join[node] = INFINITY
                self.rescore(node, &self.state.blocks[0], self.state.n_occupied)
            elif self.selected.links.counts[pair[0]] or self.selected.links.counts[pair[1]]:
                self.rescore(node, &self.across[0], n_across)
        return self.spend(self.state.n_nodes)

    cdef inline bint is_neighbour(self, int32_t node, int32_t other) noexcept nogil:
        cdef int64_t arc
        for arc in range(self.state.first_arc[node], self.state.first_arc[node + 1]):
            if self.state.heads[arc] == other:
                return True
        return False

    def run(self):
        """Move every node once, then go back to the best partition seen. Returns the change."""
        cdef int32_t[::1] movers = np.empty(self.state.n_nodes, np.int32)
        cdef int32_t[::1] origins = self.state.labels()
        cdef int32_t node, n_moves = 0, n_kept = 0
        cdef double change = 0, best_change = 0
        with nogil:
            for node in range(self.state.n_nodes):
                select_node(self.state, &self.selected, node)
                self.rescore(node, &self.state.blocks[0], self.state.n_occupied)
            node = self.best_node()
            while node >= 0:
                change += self.leave[node] + self.join[node]
                self.move_node(node)
                movers[n_moves] = node
                n_moves += 1
                if change < best_change - self.min_gain:
                    best_change, n_kept = change, n_moves
                node = self.best_node()
            while n_moves > n_kept:
                n_moves -= 1
                select_node(self.state, &self.selected, movers[n_moves])
                self.move_selected(origins[movers[n_moves]])
        return best_change
