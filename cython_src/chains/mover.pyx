"""Scores and makes moves on a sparse state, for the chains and, with checks, for Python."""

import numpy as np

from libc.math cimport INFINITY, log
from libc.stdint cimport int32_t, int64_t, uint64_t

from .containers cimport Tally, add_count
from .pace cimport spend as spend_work
from .proposals cimport draw_proposal, proposal_probability, proposed_block
from .sparse_state cimport (
    SparseState, add_node, is_target, join_delta, leave_delta, prior_delta, remove_node,
    select_block, select_node, update_cost,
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
            leave_delta(self.state, &self.selected)
            + join_delta(self.state, &self.selected, target)
            + prior_delta(self.state, &self.selected, target, 1, 1)
            + values_delta(self.state, &self.selected, target)
        )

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
        """Per node and occupied block, the change if it moved there; inf for another class."""
        cdef int32_t[::1] targets = np.array(blocks, np.int32)
        cdef double[:, ::1] deltas = np.full((len(nodes), len(blocks)), INFINITY)
        cdef int32_t i, j, node
        if not np.isin(blocks, self.state.node_blocks).all():
            raise ValueError("the blocks must be occupied")
        for i, node in enumerate(self.checked_nodes(nodes)):
            select_node(self.state, &self.selected, node)
            for j in range(targets.shape[0]):
                if targets[j] == self.selected.source:
                    deltas[i, j] = 0
                elif is_target(self.state, node, targets[j]):
                    deltas[i, j] = self.delta(targets[j])
            self.spend(targets.shape[0] * (self.selected.links.length + 1))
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
