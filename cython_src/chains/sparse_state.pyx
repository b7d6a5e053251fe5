"""Builds the state of sparse_state.pxd."""

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from cpython.ref cimport PyObject
from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.stdlib cimport calloc, free

from .containers cimport IndexSet, Cell, PairCounts, add_count
from .formulas cimport Formulas
from .likelihood cimport Likelihood
from .value_sums cimport add_row

cdef enum:
    SPARE_BLOCKS = 32     # room in the dense corners for blocks that are yet to open
    SMALL_CORNER = 65536  # a dense corner may always have this many entries


cdef void* zeros(list owner, int64_t n_bytes) except NULL:
    cdef uint8_t[::1] memory = np.zeros(n_bytes + 1, np.uint8)
    owner.append(memory)
    return &memory[0]


cdef class SparseState:
    """A partition of a `Layout`'s nodes. Labels lie below their number; small ones are faster."""

    def __cinit__(self, layout, labels):
        cdef Formulas formulas = layout.formulas
        self.layout, self.tables, self.owned = layout, &formulas.tables, []
        self.type_starts, self.types, self.classes, self.frozen = layout.nodes
        self.first_arc, self.heads, self.weights, self.cumulative_weights = layout.arcs[:4]
        self.tiers, self.tier_limits, self.type_edges = layout.arcs[4:7]
        self.degrees, self.degree_ranks = layout.arcs[7:]
        self.first_entry, self.entry_heads, self.entry_rows, self.rows = layout.entries[:4]
        self.n_nodes, self.n_tiers = len(self.types), len(self.tier_limits)
        self.n_terms, self.width = len(layout.entries.terms), self.rows.shape[1]
        cdef int64_t n = self.n_nodes, n_pairs = len(self.heads) // 2, n_rows = len(self.rows), arc
        if np.shape(labels) != (n,):
            raise ValueError("there must be one label per node")
        self.blocks, self.block_places = np.tile(np.arange(n, dtype=np.int32), (2, 1))
        self.block_classes, self.block_types, self.block_degrees = np.zeros((3, n), np.int32)
        self.node_blocks, self.member_places = np.zeros((2, n), np.int32)
        self.block_counts = np.zeros(len(self.type_edges), np.int32)
        self.costs, self.arc_places = np.zeros(n), np.empty(2 * n_pairs, np.int32)
        self.sums = np.zeros((n_rows + 1, self.width))
        self.node_rows = layout.entries.node_rows
        self.block_rows = np.zeros_like(layout.entries.node_rows)
        self.free_slots = np.arange(1, n_rows + 1, dtype=np.int32)

        # A dense corner is quicker than hashing. This limit keeps its memory linear in the data.
        room = max(16 * (n_pairs + n_rows), SMALL_CORNER)
        n_ranks = np.max(self.degree_ranks) + 1
        dense = np.clip(np.max(labels) + 1 + SPARE_BLOCKS, 0, n)
        side = min(dense, int(room ** 0.5))
        self.lay_out_counts(&self.between, side, side, n_pairs)
        self.lay_out_counts(&self.slots, side if n_rows else 0, side, n_rows)
        self.lay_out_counts(&self.eta, min(dense, room // n_ranks), n_ranks, n)
        # Not in `owned`: the collector may clear that before __dealloc__ frees the sets.
        self.members = <IndexSet*>calloc(n * (self.n_tiers + 1), sizeof(IndexSet))
        if self.members == NULL:
            raise MemoryError()
        self.arcs = self.members + n
        self.terms = <ValueTerm*>zeros(self.owned, self.n_terms * sizeof(ValueTerm))
        for i, (likelihood, types, column, node_column) in enumerate(layout.entries.terms):
            self.terms[i].likelihood = <PyObject*><Likelihood?>likelihood
            self.terms[i].types, self.terms[i].column = sorted(types), column
            self.terms[i].node_column = node_column

        cdef int32_t node, r, s
        for node, r in enumerate(np.asarray(labels).tolist()):
            self.check_target(node, r)
            add_node(self, node, r)
            update_cost(self, r)
            for arc in range(self.first_arc[node], self.first_arc[node + 1]):
                if self.heads[arc] < node:
                    s = self.node_blocks[self.heads[arc]]
                    add_count(&self.between, min(r, s), max(r, s), self.weights[arc])
            for arc in range(self.first_entry[node], self.first_entry[node + 1]):
                if self.entry_heads[arc] < node:
                    s = self.node_blocks[self.entry_heads[arc]]
                    add_row(self, r, s, &self.rows[self.entry_rows[arc], 0], 1)
            PyErr_CheckSignals()

    def __dealloc__(self):
        cdef int64_t i
        if self.members == NULL:
            return
        for i in range(<int64_t>self.n_nodes * (self.n_tiers + 1)):
            free(self.members[i].items)
        free(self.members)

    cdef int lay_out_counts(self, PairCounts* table, height, width, max_pairs) except -1:
        table.height, table.width = height, width
        table.mask = (1 << int(2 * max_pairs + 1).bit_length()) - 1
        table.corner = <int32_t*>zeros(self.owned, height * width * sizeof(int32_t))
        table.cells = <Cell*>zeros(self.owned, (table.mask + 1) * sizeof(Cell))
        return 0

    cdef int check_target(self, int64_t node, int64_t target) except -1:
        if not (0 <= node < self.n_nodes and 0 <= target < self.n_nodes):
            raise ValueError(f"nodes and blocks run from 0 to {self.n_nodes - 1}")
        if not may_join(self, node, target):
            raise ValueError(f"block {target} is not of the type and class of node {node}")
        return 0

    @property
    def n_blocks(self):
        return tuple(self.block_counts)

    def labels(self):
        """A copy of every node's block number."""
        return np.array(self.node_blocks)
