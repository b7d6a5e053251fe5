"""The Metropolis-Hastings chain with neighbour proposals, at fixed block counts."""

import numpy as np

from libc.math cimport INFINITY, exp
from libc.stdint cimport int32_t, int64_t

from .pace cimport spend
from .rng cimport random_unit
from .single_moves cimport is_target, least_gain, may_leave
from .sparse_state cimport (
    SparseState,
    State,
    draw_guide,
    focus_node,
    follow_guide,
    forward_chance,
    join_delta,
    leave_delta,
    move_focus,
    reverse_chance,
)


cdef class Chain:
    """Moves the nodes of a state. `pulse()` is called now and then, and may raise."""

    cdef SparseState owner
    cdef State* state
    cdef double epsilon
    cdef double least_gain
    cdef object pulse
    cdef int64_t work
    cdef const int32_t[::1] order
    cdef int32_t[::1] guides      # by place in the order
    cdef int32_t[::1] improvable  # places of the nodes that find_improvable found
    cdef readonly double change  # in description length, since the chain was made
    cdef int64_t n_moves

    def __cinit__(self, SparseState owner not None, double epsilon, pulse):
        if not 0 < epsilon < INFINITY:
            raise ValueError("epsilon must be positive and finite")
        self.owner, self.state, self.epsilon, self.pulse = owner, &owner.state, epsilon, pulse
        self.least_gain = least_gain(self.state)
        # Like nodes in a row keep the branches predictable, and the tables of q in the cache.
        by_side_and_degree = np.array(<int32_t[:self.state.n_nodes]>self.state.degrees, np.int64)
        by_side_and_degree[self.state.n_rows:] += self.state.n_edges + <int64_t>1
        self.order = by_side_and_degree.argsort(kind="stable").astype(np.int32)
        self.guides, self.improvable = np.empty((2, self.state.n_nodes), np.int32)

    def sweep(self, double beta, int64_t n_sweeps=1):
        """Propose one move for each node in turn, `n_sweeps` times over."""
        cdef int64_t _
        with nogil:
            for _ in range(n_sweeps):
                self.sweep_from(0, beta)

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
        return spend(&self.work, count, self.pulse)

    cdef int sweep_from(self, int32_t start, double beta) except -1 nogil:
        cdef const State* state = self.state
        if 1 < state.n_blocks[0] < state.n_rows:
            self.sweep_side(start, state.n_rows, beta)
        if 1 < state.n_blocks[1] < state.n_nodes - state.n_rows:
            self.sweep_side(max(start, state.n_rows), state.n_nodes, beta)
        return spend(&self.work, state.n_nodes, self.pulse)

    cdef int sweep_side(self, int32_t start, int32_t stop, double beta) except -1 nogil:
        cdef State* state = self.state
        cdef int32_t i, node, target
        cdef double delta
        # Drawn ahead, the proposals' chains of dependent loads overlap.
        for i in range(start, stop):
            self.guides[i] = draw_guide(state, self.order[i], self.epsilon)
        for i in range(start, stop):
            node, target = self.order[i], follow_guide(state, self.guides[i])
            if not (is_target(state, node, target) and may_leave(state, node)):
                continue
            focus_node(state, node)
            delta = leave_delta(state) + join_delta(state, target)
            if self.accepts(target, delta, beta):
                move_focus(state, target)
                self.change += delta
                self.n_moves += 1
            spend(&self.work, state.first_arc[node + 1] - state.first_arc[node], self.pulse)
        return 0

    cdef inline bint accepts(self, int32_t target, double delta, double beta) noexcept nogil:
        cdef State* state = self.state
        if beta == INFINITY:
            return delta < -self.least_gain
        cdef double draw = random_unit(&state.rng), weight = exp(-beta * delta)
        # The ratio of the chances is at most (e_r + epsilon) / epsilon, which rejects most moves.
        if draw * self.epsilon >= weight * (state.ends[state.focus.source] + self.epsilon):
            return False
        return (
            draw * forward_chance(state, target, self.epsilon)
            < weight * reverse_chance(state, target, self.epsilon)
        )

    cdef int32_t find_improvable(self) except -1 nogil:
        """List the nodes that some move improves, and return their number."""
        cdef State* state = self.state
        cdef int32_t i, node, place, target, count = 0
        cdef double leave
        for i in range(state.n_nodes):
            node = self.order[i]
            if not may_leave(state, node):
                continue
            focus_node(state, node)
            leave = leave_delta(state)
            for place in range(state.n_occupied):
                target = state.blocks[place]
                if is_target(state, node, target) and (
                    leave + join_delta(state, target) < -self.least_gain
                ):
                    self.improvable[count] = i
                    count += 1
                    break
            spend(&self.work, state.n_occupied * (state.focus.links.length + 1LL), self.pulse)
        return count
