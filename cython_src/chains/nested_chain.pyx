"""Single moves at the base of a hierarchy whose upper levels stand still."""

import numpy as np

from libc.math cimport NAN, isnan
from libc.stdint cimport int32_t, int64_t

from .chain cimport Chain
from .containers cimport Tally, add_to_tally, clear_tally
from .counts cimport level_cell_cost


cdef class NestedChain(Chain):
    """Run it at fixed block counts only. The upper blocks of all levels and types share one range.

    `ancestors` is levels x base blocks, `n_children` has an entry per upper block, and `edges` is
    the symmetric matrix of the edges between upper blocks of one level.
    """

    cdef int32_t[:, ::1] ancestors
    cdef int64_t[::1] n_children
    cdef int64_t[:, ::1] edges
    cdef Tally links  # the selection's edges into the upper blocks of one level
    cdef int32_t[:, ::1] link_arrays
    cdef double[::1] known  # per upper block: that level's change if the selection moved under it

    def __init__(self, state, seed, ancestors, n_children, edges):
        super().__init__(state, seed, d=0)
        count = len(n_children)
        if np.shape(edges) != (count, count) or not np.isin(ancestors, range(count)).all():
            raise ValueError("each upper block needs its children and its edges")
        if np.shape(ancestors)[1] != state.labels().max() + 1:
            raise ValueError("each base block needs its ancestors")
        self.ancestors = np.array(ancestors, np.int32)
        self.n_children, self.edges = np.array(n_children, np.int64), np.array(edges, np.int64)
        self.link_arrays, self.known = np.zeros((2, count + 1), np.int32), np.zeros(count)
        self.links = Tally(0, &self.link_arrays[0, 0], &self.link_arrays[1, 0])

    cdef inline double cell_delta(self, int32_t block, int32_t other, int64_t by) noexcept nogil:
        """The change in the cost of a pair of upper blocks as it gains `by` edges."""
        cdef int64_t edges = self.edges[block, other]
        cdef int64_t cells = self.n_children[block] * self.n_children[other]
        return (
            level_cell_cost(self.state.tables, edges + by, cells)
            - level_cell_cost(self.state.tables, edges, cells)
        )

    cdef inline double upper_delta(self, int32_t block, int32_t sign) noexcept nogil:
        """The change in an upper block's costs as it gains (1) or loses (-1) `links`."""
        cdef double delta = 0
        cdef int32_t other
        for other in self.links.keys[:self.links.length]:
            delta += self.cell_delta(block, other, sign * self.links.counts[other])
        return delta

    cdef double delta(self, int32_t target) noexcept nogil:
        cdef double delta = Chain.delta(self, target)
        self.add_upper_deltas(&target, 1, &delta)
        return delta

    cdef void add_upper_deltas(
        self, const int32_t* targets, int32_t count, double* deltas
    ) noexcept nogil:
        cdef const Tally* links = &self.selected.links
        cdef const int32_t* ancestors
        cdef int32_t level, i, key, old, new
        cdef double leave
        for level in range(self.ancestors.shape[0]):
            ancestors = &self.ancestors[level, 0]
            old = ancestors[self.selected.source]
            if count == 1 and ancestors[targets[0]] == old:  # and so at all higher levels
                return
            clear_tally(&self.links)
            for key in links.keys[:links.length]:
                add_to_tally(&self.links, ancestors[key], links.counts[key])
            leave = self.upper_delta(old, -1)
            # Many targets share an ancestor, which is scored once.
            for i in range(count):
                self.known[ancestors[targets[i]]] = NAN
            self.known[old] = 0
            for i in range(count):
                new = ancestors[targets[i]]
                if isnan(self.known[new]):
                    self.known[new] = leave + self.upper_delta(new, 1)
                deltas[i] += self.known[new]

    cdef int move_selected(self, int32_t target) except -1 nogil:
        cdef int32_t level, key, old, new, other
        for level in range(self.ancestors.shape[0]):
            old, new = self.ancestors[level, self.selected.source], self.ancestors[level, target]
            if old == new:
                break
            for key in self.selected.links.keys[:self.selected.links.length]:
                other = self.ancestors[level, key]
                self.edges[old, other] -= self.selected.links.counts[key]
                self.edges[new, other] += self.selected.links.counts[key]
                self.edges[other, old] = self.edges[old, other]
                self.edges[other, new] = self.edges[new, other]
        return Chain.move_selected(self, target)
