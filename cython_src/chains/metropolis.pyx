"""The Metropolis-Hastings chain with neighbour proposals, at fixed block counts."""

import numpy as np

from libc.math cimport INFINITY, exp
from libc.stdint cimport int32_t, int64_t

from .containers cimport Tally
from .proposals cimport draw_proposal, proposal_probability, proposed_block
from .rng cimport random_unit
from .sparse_state cimport (
    Selection, is_target, join_delta, leave_delta, may_leave, move_delta, n_arcs, select_node
)
from .mover cimport Mover


cdef class MetropolisChain(Mover):
    """For counts without values."""

    cdef double epsilon
    cdef const int32_t[::1] order
    cdef int32_t[::1] proposals   # by place in the order
    cdef int32_t[::1] improvable  # places of the nodes that find_improvable found
    # Counting a hub's edges into each block is slow, so a run of sweeps keeps those counts up to
    # date. A hub has at least half as many neighbours as there are blocks, which keeps the memory
    # for them linear in the arcs.
    cdef bint hubs_cached
    cdef Selection hub
    cdef int32_t[::1] hub_rows          # per node; 0, a row that is never read, for the others
    cdef int32_t[:, ::1] hub_links      # per row and block
    cdef int32_t[:, ::1] blocks_across  # per type: the occupied blocks of the others
    cdef int32_t[::1] ones

    def __init__(self, state, seed, double epsilon, *, on_progress=None):
        if not 0 < epsilon < INFINITY:
            raise ValueError("epsilon must be positive and finite")
        self.epsilon = epsilon
        # In order of degree, the branches are predictable and the tables of q stay in the cache.
        self.order = np.lexsort((self.state.degrees, self.state.types)).astype(np.int32)
        self.proposals, self.improvable, self.ones = np.ones((3, self.state.n_nodes), np.int32)

    def sweep(self, double beta, int64_t n_sweeps=1):
        """Propose one move for each node in turn, `n_sweeps` times over."""
        cdef int64_t _
        try:
            if n_sweeps > 1:
                self.cache_hubs()
            with nogil:
                for _ in range(n_sweeps):
                    self.sweep_from(0, beta)
        finally:
            self.hubs_cached = False  # others may change the state between calls

    cdef int cache_hubs(self) except -1:
        cdef int32_t node
        blocks = np.unique(self.state.node_blocks)
        is_own = np.take(self.state.block_types, blocks) == np.c_[:len(self.state.block_counts)]
        self.blocks_across = blocks[is_own.argsort(kind="stable")]
        is_hub = np.diff(self.state.first_arc) >= (blocks.max() + 1) // 2
        self.hub_rows = np.where(is_hub, is_hub.cumsum(), 0).astype(np.int32)
        self.hub_links = np.zeros((is_hub.sum() + 1, blocks.max() + 1), np.int32)
        for node in range(self.state.n_nodes):
            self.update_hubs(node, 1)
        self.hubs_cached = True
        return 0

    cdef inline void update_hubs(self, int32_t node, int32_t sign) noexcept nogil:
        """Count a node's edges into (sign 1) or out of (-1) its neighbours' links."""
        cdef int32_t row, block = self.state.node_blocks[node]
        cdef int64_t arc
        for arc in range(self.state.first_arc[node], self.state.first_arc[node + 1]):
            row = self.hub_rows[self.state.heads[arc]]
            self.hub_links[row, block] += sign * self.state.weights[arc]

    def quench(self, int64_t patience, int64_t max_sweeps):
        """Sweep at zero temperature until `patience` sweeps in a row move nothing.

        It stops early, with the same result, once no move can improve. Returns the sweeps made.
        """
        cdef int64_t sweeps = 0, quiet = 0, moves_before
        cdef int32_t n_improvable = 0
        # Trying every move costs about as much as twice this many sweeps.
        cdef int64_t check_after = self.state.n_occupied // 10 + 1
        with nogil:
            while sweeps < max_sweeps and quiet < patience:
                if quiet == check_after:
                    n_improvable = self.find_improvable()
                    if n_improvable == 0:
                        break
                moves_before = self.n_moves
                if quiet < check_after:
                    self.sweep_from(0, INFINITY)
                else:
                    self.sweep_improvable(n_improvable)
                sweeps += 1
                quiet = quiet + 1 if self.n_moves == moves_before else 0
        return sweeps

    cdef int sweep_improvable(self, int32_t count) except -1 nogil:
        """A zero-temperature sweep that, until one of these nodes moves, skips all others."""
        cdef int64_t moves_before = self.n_moves
        cdef int32_t i
        for i in range(count):
            self.sweep_side(self.improvable[i], self.improvable[i] + 1, INFINITY)
            if self.n_moves != moves_before:
                return self.sweep_from(self.improvable[i] + 1, INFINITY)
        return self.spend(count)

    cdef int sweep_from(self, int32_t start, double beta) except -1 nogil:
        cdef int32_t node_type, first, stop
        for node_type in range(self.state.block_counts.shape[0]):
            first, stop = self.state.type_starts[node_type], self.state.type_starts[node_type + 1]
            if 1 < self.state.block_counts[node_type] < stop - first:
                self.sweep_side(max(start, first), stop, beta)
        return self.spend(self.state.n_nodes)

    cdef int sweep_side(self, int32_t start, int32_t stop, double beta) except -1 nogil:
        cdef int32_t i, node, target
        cdef const Selection* selected
        cdef double delta
        # Each proposal waits for several reads of memory. Drawn together, those waits overlap.
        for i in range(start, stop):
            self.proposals[i] = draw_proposal(self.state, &self.rng, self.order[i], self.epsilon)
        for i in range(start, stop):
            node, target = self.order[i], proposed_block(self.state, self.proposals[i])
            if not (is_target(self.state, node, target) and may_leave(self.state, node)):
                continue
            selected = self.selection_of(node)
            delta = move_delta(self.state, selected, target)
            if self.accepts(selected, target, delta, beta):
                if selected == &self.hub:
                    select_node(self.state, &self.selected, node)
                if self.hubs_cached:
                    self.update_hubs(node, -1)
                self.move_selected(target)
                if self.hubs_cached:
                    self.update_hubs(node, 1)
                self.change += delta
                self.n_moves += 1
            self.spend(n_arcs(self.state, node))
        return 0

    cdef inline const Selection* selection_of(self, int32_t node) noexcept nogil:
        """A hub's links may list zeros, and serve only to score a move."""
        if not (self.hubs_cached and self.hub_rows[node]):
            select_node(self.state, &self.selected, node)
            return &self.selected
        cdef int32_t node_type = self.state.types[node]
        self.hub.source, self.hub.size = self.state.node_blocks[node], 1
        self.hub.degree = self.state.degrees[node]
        self.hub.degree_ranks = Tally(1, <int32_t*>&self.state.degree_ranks[node], &self.ones[0])
        self.hub.links.length = self.state.n_occupied - self.state.block_counts[node_type]
        self.hub.links.keys = &self.blocks_across[node_type, 0]
        self.hub.links.counts = &self.hub_links[self.hub_rows[node], 0]
        return &self.hub

    cdef inline bint accepts(
        self, const Selection* selected, int32_t target, double delta, double beta
    ) noexcept nogil:
        if beta == INFINITY:
            return delta < -self.min_gain
        cdef double draw = random_unit(&self.rng), x = beta * delta
        # The Hastings ratio is at most (e_r + epsilon) / epsilon. Most moves fail even with that.
        cdef int32_t source_degree = self.state.block_degrees[selected.source]
        cdef double bound = (source_degree + self.epsilon) / self.epsilon
        if x > 0 and draw * (1 + x / 4) * (1 + x / 4) * (1 + x / 4) * (1 + x / 4) >= bound:
            return False  # that product is below exp(x), and quicker
        cdef double weight = exp(-x)
        if draw >= weight * bound:
            return False
        return (
            draw * proposal_probability(self.state, selected, target, self.epsilon, False)
            < weight * proposal_probability(self.state, selected, target, self.epsilon, True)
        )

    cdef int32_t find_improvable(self) except -1 nogil:
        """List the nodes that some move improves, and return their number."""
        cdef int32_t i, node, place, target, count = 0
        cdef double leave
        for i in range(self.state.n_nodes):
            node = self.order[i]
            if not may_leave(self.state, node):
                continue
            select_node(self.state, &self.selected, node)
            leave = leave_delta(self.state, &self.selected)
            for place in range(self.state.n_occupied):
                target = self.state.blocks[place]
                if is_target(self.state, node, target) and (
                    leave + join_delta(self.state, &self.selected, target) < -self.min_gain
                ):
                    self.improvable[count] = i
                    count += 1
                    break
            self.spend(self.state.n_occupied * (self.selected.links.length + 1LL))
        return count
