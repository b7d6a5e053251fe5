"""Single moves at the base of a hierarchy whose upper levels stand still."""

import numpy as np

from libc.stdint cimport int32_t, int64_t

from .chain cimport Chain
from .counts cimport level_cell_cost


cdef class NestedChain(Chain):
    """Run it at fixed block counts only. The upper blocks of all levels and types share one range.

    `ancestors` is levels x base blocks, `n_children` has an entry per upper block, and `edges` is
    the symmetric matrix of the edges between upper blocks of one level.
    """

    cdef int32_t[:, ::1] ancestors
    cdef int64_t[::1] n_children, links  # `links` is all 0 between calls
    cdef int64_t[:, ::1] edges

    def __init__(self, state, seed, ancestors, n_children, edges):
        super().__init__(state, seed, d=0)
        count = len(n_children)
        if np.shape(edges) != (count, count) or not np.isin(ancestors, range(count)).all():
            raise ValueError("each upper block needs its children and its edges")
        if np.shape(ancestors)[1] != state.labels().max() + 1:
            raise ValueError("each base block needs its ancestors")
        self.ancestors = np.array(ancestors, np.int32)
        self.n_children, self.edges = np.array(n_children, np.int64), np.array(edges, np.int64)
        self.links = np.zeros(count, np.int64)

    cdef inline double cell_delta(self, int32_t block, int32_t other, int64_t by) noexcept nogil:
        """The change in the cost of a pair of upper blocks as it gains `by` edges."""
        cdef int64_t edges = self.edges[block, other]
        cdef int64_t cells = self.n_children[block] * self.n_children[other]
        return (
            level_cell_cost(self.state.tables, edges + by, cells)
            - level_cell_cost(self.state.tables, edges, cells)
        )

    cdef double delta(self, int32_t target) noexcept nogil:
        cdef double delta = Chain.delta(self, target)
        cdef int32_t level, key, old, new, other
        for level in range(self.ancestors.shape[0]):
            old, new = self.ancestors[level, self.selected.source], self.ancestors[level, target]
            if old == new:
                break
            for key in self.selected.links.keys[:self.selected.links.length]:
                self.links[self.ancestors[level, key]] += self.selected.links.counts[key]
            for key in self.selected.links.keys[:self.selected.links.length]:
                other = self.ancestors[level, key]
                if self.links[other]:
                    delta += self.cell_delta(old, other, -self.links[other])
                    delta += self.cell_delta(new, other, self.links[other])
                    self.links[other] = 0
        return delta

    cdef int move_selected(self, int32_t target) except -1 nogil:
        cdef int32_t level, key, old, new, other
        for level in range(self.ancestors.shape[0]):
            old, new = self.ancestors[level, self.selected.source], self.ancestors[level, target]
            for key in self.selected.links.keys[:self.selected.links.length]:
                other = self.ancestors[level, key]
                self.edges[old, other] -= self.selected.links.counts[key]
                self.edges[new, other] += self.selected.links.counts[key]
                self.edges[other, old] = self.edges[old, other]
                self.edges[other, new] = self.edges[new, other]
        return Chain.move_selected(self, target)
