"""Scores and makes moves on a sparse state, for the chains and, with checks, for Python."""

import numpy as np

from libc.math cimport INFINITY, NAN, isnan, log
from libc.stdint cimport int32_t, int64_t, uint64_t

from .containers cimport Tally, add_count
from .pace cimport spend as spend_work
from .proposals cimport draw_proposal, proposal_probability, proposed_block
from .sparse_state cimport (
    Selection, SparseState, add_node, is_target, leave_delta, links_delta, move_delta, own_delta,
    prior_delta, remove_node, select_block, select_node, update_cost,
)
from .value_sums cimport add_row, values_delta


cdef class Mover:
    """`on_progress()` is called now and then during long work, and may raise."""

    def __cinit__(
        self, SparseState state not None, uint64_t seed=0, *args, on_progress=None, **kwargs
    ):
        cdef int32_t[:, ::1] tallies = np.zeros((6, state.n_nodes + 1), np.int32)
        cdef double[:, ::1] sums = np.zeros((state.n_nodes + 1, state.width))
        self.state, self.rng.state, self.scratch = state, seed, (tallies, sums)
        self.on_progress = on_progress or (lambda: None)
        cdef double n_edges = state.layout.formulas.n_edges
        self.min_gain = 1e-9 + 1e-15 * n_edges * log(n_edges + 1)
        self.selected.links = Tally(0, &tallies[0, 0], &tallies[1, 0])
        self.selected.degree_ranks = Tally(0, &tallies[2, 0], &tallies[3, 0])
        self.selected.entries = Tally(0, &tallies[4, 0], &tallies[5, 0])
        self.selected.sums, self.selected.spare = &sums[0, 0], &sums[state.n_nodes, 0]

    cdef double delta(self, int32_t target) noexcept nogil:
        return (
            move_delta(self.state, &self.selected, target)
            + prior_delta(self.state, &self.selected, target, 1, 1)
            + values_delta(self.state, &self.selected, target)
        )

    cdef void add_upper_deltas(
        self, const int32_t* targets, int32_t count, double* deltas
    ) noexcept nogil:
        pass

    cdef int move_selected(self, int32_t target) except -1 nogil:
        cdef int32_t source = self.selected.source, node = self.selected.node, left, key, count
        cdef const double* row
        for left in range(self.selected.size - 1, -1, -1):
            if self.selected.node < 0:
                node = self.state.members[source].items[left]
            remove_node(self.state, node)
            add_node(self.state, node, target)
        for key in self.selected.links.keys[:self.selected.links.length]:
            count = self.selected.links.counts[key]
            add_count(&self.state.between, min(source, key), max(source, key), -count)
            add_count(&self.state.between, min(target, key), max(target, key), count)
        for key in self.selected.entries.keys[:self.selected.entries.length]:
            row = self.selected.sums + <int64_t>key * self.state.width
            add_row(self.state, source, key, row, -1)
            add_row(self.state, target, key, row, 1)
        update_cost(self.state, source)
        update_cost(self.state, target)
        self.selected.source = target
        return 0

    cdef int spend(self, int64_t work) except -1 nogil:
        return spend_work(&self.work, work + 1, self.on_progress)

    cdef object checked_nodes(self, nodes):
        nodes = np.array(nodes, dtype=np.int32)
        if len(nodes) and not 0 <= nodes.min() <= nodes.max() < self.state.n_nodes:
            raise ValueError(f"nodes run from 0 to {self.state.n_nodes - 1}")
        return nodes

    def move_deltas(self, nodes, blocks):
        """Per node and occupied block, the change if it moved there; inf for another class.

        It is quickest if nodes of one degree follow each other.
        """
        cdef SparseState state = self.state
        cdef Selection* selected = &self.selected
        cdef int32_t[::1] movers = self.checked_nodes(nodes), targets = self.checked_nodes(blocks)
        cdef double[:, ::1] deltas = np.empty((len(nodes), len(blocks)))
        cdef double[::1] own_deltas = np.empty(len(blocks))  # kept while the degree stays the same
        cdef int32_t i, j, node, target, count = len(blocks), degree = -1
        cdef double leave
        for j in range(count):
            if state.members[targets[j]].size == 0:
                raise ValueError("the blocks must be occupied")
        with nogil:
            for i in range(movers.shape[0]):
                node = movers[i]
                select_node(state, selected, node)
                if selected.degree != degree:
                    degree = selected.degree
                    for j in range(count):
                        own_deltas[j] = NAN
                leave = leave_delta(state, selected)
                for j in range(count):
                    target = targets[j]
                    if not is_target(state, node, target):
                        deltas[i, j] = 0 if target == selected.source else INFINITY
                        continue
                    if isnan(own_deltas[j]):
                        own_deltas[j] = own_delta(state, selected, target, 1)
                    deltas[i, j] = (
                        leave + own_deltas[j] + links_delta(state, selected, target, 1)
                        + prior_delta(state, selected, target, 1, 1)
                    )
                    if state.n_terms:
                        deltas[i, j] += values_delta(state, selected, target)
                self.add_upper_deltas(&targets[0], count, &deltas[i, 0])
                self.spend(count * (selected.links.length + 1LL))
        return np.asarray(deltas)

    def move(self, int64_t node, int64_t target):
        """Move a node, and return the change in description length."""
        self.state.check_target(node, target)
        select_node(self.state, &self.selected, node)
        if target == self.selected.source:
            return 0.0
        delta = self.delta(target)
        self.move_selected(target)
        return delta

    def merge_delta(self, int64_t source, int64_t target):
        if not (0 <= source < self.state.n_nodes and self.state.members[source].size):
            raise ValueError(f"block {source} is empty")
        self.state.check_target(self.state.members[source].items[0], target)
        select_block(self.state, &self.selected, source)
        return 0.0 if source == target else self.delta(target)

    def merge(self, int64_t source, int64_t target):
        """Move a whole block, and return the change in description length."""
        delta = self.merge_delta(source, target)
        if source != target:
            self.move_selected(target)
        return delta

    def propose(self, int64_t node, int64_t target, double epsilon):
        """A proposed block, and the probabilities of proposing `target` and then the way back."""
        self.state.check_target(node, target)
        select_node(self.state, &self.selected, node)
        return (
            proposed_block(self.state, draw_proposal(self.state, &self.rng, node, abs(epsilon))),
            proposal_probability(self.state, &self.selected, target, epsilon, False),
            proposal_probability(self.state, &self.selected, target, epsilon, True),
        )
