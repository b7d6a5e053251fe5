"""Bookkeeping of a partition with dense block matrices."""

import numpy as np

from cpython.ref cimport PyObject
from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memcpy, memset

from .costs cimport layer_cost, linked_cost, own_cost, pair_cost, with_cells
from .counts cimport cell_cost, degree_count_cost
from .formulas cimport Formulas, edge_prior, side_prior
from .layout cimport add_up_cells, count_cells, list_cells, transpose
from .likelihood cimport MAX_NODE_KNOTS, Likelihood
from .memory cimport grow, release
from .threads cimport Threads

BLOCK_LIMIT = MAX_BLOCKS
DEPTH_LIMIT = MAX_DEPTH


cdef void* borrow(DenseState state, array, dtype) except? NULL:
    state.borrowed.append(np.ascontiguousarray(array, dtype))
    return <void*><size_t>state.borrowed[len(state.borrowed) - 1].ctypes.data


def base_state(Formulas formulas not None, node_types, relations):
    """A state over the `SortedType`s and `SortedRelation`s of search/sorting.py, to be assigned."""
    cdef DenseState state = DenseState(formulas, len(node_types))
    cdef NodeType* own
    cdef Matrix* matrix
    cdef Links* links
    cdef Likelihood likelihood
    cdef int32_t i, link
    state.connect([relation.types for relation in relations])
    for i, relation in enumerate(relations):
        matrix = &state.matrices[i]
        matrix.n_edges, matrix.is_table = relation.n_edges, relation.is_table
        grow(&state.arena, &matrix.terms, len(relation.likelihoods) * sizeof(Term))
        for likelihood in relation.likelihoods:
            state.borrowed.append(likelihood)
            matrix.terms[matrix.n_terms] = Term(
                <PyObject*>likelihood, matrix.n_stats,
                likelihood.n_columns or likelihood.n_stats, likelihood.one_hot,
            )
            matrix.n_stats += likelihood.n_stats
            matrix.n_columns += matrix.terms[matrix.n_terms].n_columns
            matrix.n_node_stats += likelihood.n_node_stats
            matrix.n_terms += 1
        given = matrix.n_terms, len(relation.node_rows), len(relation.node_values)
        if matrix.n_node_stats and given != (1, 2, 2):
            raise ValueError("a likelihood with statistics of nodes needs those, and no other")
        for link, rows in enumerate(relation.node_rows):
            matrix.node_rows[link] = <double*>borrow(state, rows, np.float64)
        for link, rows in enumerate(relation.node_values):
            matrix.node_values[link] = <double*>borrow(state, rows, np.float64)
    for i, nodes in enumerate(node_types):
        own = &state.types[i]
        own.n_nodes, own.n_degrees = len(nodes.degrees), nodes.n_degrees
        own.n_leaves, own.n_pooled = nodes.n_leaves, nodes.n_pooled
        own.degrees = <int32_t*>borrow(state, nodes.degrees, np.int32)
        own.degree_ranks = <int32_t*>borrow(state, nodes.degree_ranks, np.int32)
        own.classes = <int32_t*>borrow(state, nodes.classes, np.int32)
        own.is_pinned = <uint8_t*>borrow(state, nodes.is_pinned, np.uint8)
        if nodes.spans is not None:
            own.spans = <Span*>borrow(state, nodes.spans.table, np.int32)
            own.first_spans = <int32_t*>borrow(state, nodes.spans.firsts, np.int32)
            own.has_layer_degrees = nodes.spans.have_degrees
        for link in range(own.n_links):
            links = &own.links[link]
            lists = relations[links.matrix - state.matrices].sides[links.side]
            links.indptr = <int32_t*>borrow(state, lists.indptr, np.int32)
            links.neighbours = <int32_t*>borrow(state, lists.neighbours, np.int32)
            links.weights = <int32_t*>borrow(state, lists.weights, np.int32)
            links.values = <double*>borrow(state, lists.values, np.float64)
            own.is_sized |= links.matrix.is_table and not links.matrix.n_node_stats
            own.has_values |= links.matrix.n_terms > 0
    return state


cdef class DenseState:
    """Made by `base_state` or `new_level`. Labels are one int32 array per type."""

    def __cinit__(self, Formulas formulas not None, int32_t n_types):
        self.formulas, self.n_types, self.borrowed, self.is_stale = formulas, n_types, [], True
        self.threads = Threads()
        grow(&self.arena, &self.types, n_types * sizeof(NodeType))

    def __dealloc__(self):
        release(&self.arena)

    cdef int connect(self, pairs) except -1:
        cdef NodeType* own
        cdef Links* links
        cdef int32_t i, side
        self.n_relations = len(pairs)
        grow(&self.arena, &self.matrices, self.n_relations * sizeof(Matrix))
        for i in range(self.n_types):
            own = &self.types[i]
            own.tables, own.n_edges = &self.formulas.tables, self.formulas.n_edges
            grow(&self.arena, &own.links, self.n_relations * sizeof(Links))
        for i, pair in enumerate(pairs):
            for side in range(2):
                own = self.matrices[i].types[side] = &self.types[<int32_t>pair[side]]
                links = &own.links[own.n_links]
                links.matrix, links.side = &self.matrices[i], side
                links.far = &self.types[<int32_t>pair[1 - side]]
                own.n_links += 1
        return 0

    def new_level(self):
        """A state for `stack`. The levels of a hierarchy describe the counts, not the values."""
        cdef DenseState level = DenseState(self.formulas, self.n_types)
        cdef int32_t i
        level.threads = self.threads
        level.connect([
            (self.matrices[i].types[0] - self.types, self.matrices[i].types[1] - self.types)
            for i in range(self.n_relations)
        ])
        for i in range(self.n_types):
            level.types[i].is_level = level.types[i].is_sized = True
        return level

    @property
    def n_blocks(self):
        return tuple([self.types[i].n_blocks for i in range(self.n_types)])

    def labels(self):
        return tuple([
            copied(self.types[i].labels, self.types[i].n_nodes) for i in range(self.n_types)
        ])

    def block_classes(self):
        return tuple([
            copied(self.types[i].block_classes, self.types[i].n_blocks) for i in range(self.n_types)
        ])

    def assign(self, labels):
        """Take labels that run from 0 without gaps, and drop the levels above."""
        if self.types[0].is_level:
            self.begin_moves()
        self.set_labels(labels)
        with nogil:
            self.recount()
        self.is_stale = False

    def stack(self, DenseState level not None, labels):
        """Put a level on top that groups the blocks. It takes the place of the edge prior."""
        cdef int32_t i
        if self.types[0].n_blocks == 0 or not level.types[0].is_level or level is self:
            raise ValueError("a level must come from new_level, and go on an assigned state")
        unlink(self)
        with nogil:
            level.load_network(self)
        level.is_stale = False
        level.assign(labels)
        self.above = level
        for i in range(self.n_types):
            self.types[i].above = &level.types[i]
        for i in range(self.n_relations):
            self.matrices[i].above = &level.matrices[i]

    def refresh_above(self):
        """Ready the level above for moves, after moves here."""
        if self.above is not None and self.above.is_stale:
            with nogil:
                self.above.load_network(self)
                self.above.recount()
            self.above.is_stale = False

    def length(self):
        """This level's description length, short of the terms that no partition changes."""
        cdef double total = 0
        cdef const NodeType* own
        cdef int64_t i, at
        with nogil:
            for i in range(self.n_relations):
                total += matrix_cost(self, &self.matrices[i])
            for i in range(self.n_types):
                own = &self.types[i]
                total += side_prior(own.tables, own.n_nodes + own.n_pooled, own.n_blocks)
                for at in range(own.n_blocks):
                    total += own_cost(own, own.block_degrees[at], own.sizes[at])
                for at in range(<int64_t>own.n_degrees * padded(own.n_blocks)):
                    total += degree_count_cost(own.tables, own.eta[at])
                if own.has_layer_degrees:
                    total += layers_cost(own)
        return total

    cdef int begin_moves(self) except -1:
        if self.is_stale:
            raise ValueError("assign the state, or refresh_above the level below, before any move")
        cdef DenseState level = self.above
        while level is not None:
            level.is_stale, level = True, level.above
        return 0

    cdef int set_labels(self, labels) except -1:
        cdef const int32_t[::1] given
        cdef int32_t i
        if len(labels) != self.n_types:
            raise ValueError(f"there must be {self.n_types} arrays of labels, one per type")
        counts = [count_blocks(labels[i], self.types[i].n_nodes) for i in range(self.n_types)]
        unlink(self)
        self.is_stale = True
        for i, count in enumerate(counts):
            self.reserve(&self.types[i], self.types[i].n_nodes, count)
            given, self.types[i].n_blocks = labels[i], count
            memcpy(self.types[i].labels, &given[0], given.nbytes)
            self.types[i].n_unlisted = self.types[i].n_nodes
            memset(self.types[i].partners, -1, count * sizeof(int32_t))
        return 0

    cdef int reserve(self, NodeType* own, int64_t n_nodes, int64_t n_blocks) except -1 nogil:
        cdef int64_t i, room = padded(n_blocks) * sizeof(int32_t)
        grow(&self.arena, &own.labels, n_nodes * sizeof(int32_t))
        grow(&self.arena, &own.neighbour_moves, n_nodes * sizeof(int32_t))
        grow(&self.arena, &own.rivals, n_nodes * sizeof(ShortList))
        if own.is_level:
            grow(&self.arena, &own.is_pinned, n_nodes)
        cdef void** arrays = [&own.sizes, &own.block_degrees, &own.block_classes, &own.has_pins]
        grow(&self.arena, &own.partners, room)
        grow(&self.arena, &own.q_offsets, room)
        grow(&self.arena, &own.q_powers, room)
        grow(&self.arena, &own.tabulated_degrees, room)
        cdef void** doubles = [&own.q_by_node, &own.q_by_degree, &own.growing, &own.shrinking]
        for i in range(4):
            grow(&self.arena, arrays[i], room)
            grow(&self.arena, doubles[i], 2 * room)
        for i in range(own.n_links):
            grow(&self.arena, &own.links[i].leaf_blocks, room)
            grow(&self.arena, &own.links[i].leaf_cells, room)
            grow(&self.arena, &own.links[i].leaf_scores, room)
            grow(&self.arena, &own.links[i].block_sizes, room)
            grow(&self.arena, &own.links[i].block_degrees, room)
        return grow(&self.arena, &own.eta, own.n_degrees * room)

    cdef int recount(self) except -1 nogil:
        """Derive this level's counts from its labels."""
        cdef NodeType* own
        cdef int32_t i, link, node, block
        cdef int64_t width
        for i in range(self.n_types):
            own, width = &self.types[i], padded(self.types[i].n_blocks)
            memset(own.sizes, 0, width * sizeof(int32_t))
            memset(own.block_degrees, 0, width * sizeof(int32_t))
            memset(own.has_pins, 0, width * sizeof(int32_t))
            memset(own.eta, 0, own.n_degrees * width * sizeof(int32_t))
            for link in range(own.n_links if own.has_layer_degrees else 0):
                memset(own.links[link].block_sizes, 0, width * sizeof(int32_t))
                memset(own.links[link].block_degrees, 0, width * sizeof(int32_t))
            for node in range(own.n_nodes):
                block = own.labels[node]
                count_node(own, node, block, 1)
                own.block_classes[block] = own.classes[node]
                own.has_pins[block] |= own.is_pinned[node]
        for i in range(self.n_types):
            count_cells(self, &self.types[i])
            sum_node_rows(self, &self.types[i])
        return 0

    cdef int load_network(self, DenseState below) except -1 nogil:
        """Take the blocks below as nodes, and the cells below as edges."""
        cdef NodeType* own
        cdef const NodeType* lower
        cdef int32_t i, link
        for i in range(self.n_types):
            below.make_rows_contiguous(&below.types[i])
            own, lower = &self.types[i], &below.types[i]
            own.n_nodes = lower.n_blocks
            self.reserve(own, own.n_nodes, 1)
            grow(&self.arena, &own.degrees, own.n_nodes * sizeof(int32_t))
            grow(&self.arena, &own.classes, own.n_nodes * sizeof(int32_t))
            memcpy(own.degrees, lower.block_degrees, own.n_nodes * sizeof(int32_t))
            memcpy(own.classes, lower.block_classes, own.n_nodes * sizeof(int32_t))
            own.n_unlisted = own.n_nodes
            memset(own.partners, -1, own.n_blocks * sizeof(int32_t))
            for link in range(own.n_links):
                own.links[link].matrix.n_edges = lower.links[link].matrix.n_edges
                list_cells(self, &own.links[link], &lower.links[link], own.n_nodes)
        return 0

    cdef int make_contiguous(self, NodeType* own) except -1 nogil:
        """Transpose matrices where need be, so that this type's blocks are contiguous.

        Moves are scored one level up as well, so that level follows.
        """
        cdef int32_t i
        for i in range(own.n_links):
            if own.links[i].matrix.contiguous_side != own.links[i].side:
                transpose(self, own.links[i].matrix)
            if own.above and own.links[i].matrix.above.contiguous_side != own.links[i].side:
                transpose(self.above, own.links[i].matrix.above)
        return 0

    cdef int make_rows_contiguous(self, NodeType* own) except -1 nogil:
        """The opposite layout, in which the cells of one of this type's blocks are contiguous."""
        cdef int32_t i
        for i in range(own.n_links):
            if own.links[i].matrix.contiguous_side == own.links[i].side:
                transpose(self, own.links[i].matrix)
        return 0

    cdef int relabel(self, NodeType* own, const int32_t* renamed, int32_t n_blocks) except -1 nogil:
        """Give each block a new number, no higher than its old one. Equal numbers merge."""
        cdef int32_t i, s, to, kept = 0
        cdef int64_t rank, width = padded(n_blocks), old_width = padded(own.n_blocks)
        for i in range(own.n_links):
            add_up_cells(self, &own.links[i], renamed, n_blocks)
            if own.has_layer_degrees:
                fold(own.links[i].block_sizes, own.links[i].block_sizes, renamed, own.n_blocks)
                fold(own.links[i].block_degrees, own.links[i].block_degrees, renamed, own.n_blocks)
        for rank in range(own.n_degrees):
            fold(own.eta + rank * old_width, own.eta + rank * width, renamed, own.n_blocks)
        for s in range(own.n_blocks):
            to = renamed[s]
            if to == kept:
                own.sizes[to], own.block_degrees[to] = own.sizes[s], own.block_degrees[s]
                own.block_classes[to], own.has_pins[to] = own.block_classes[s], own.has_pins[s]
                if own.above:
                    own.above.labels[to] = own.above.labels[s]
                kept += 1
            else:
                own.sizes[to] += own.sizes[s]
                own.block_degrees[to] += own.block_degrees[s]
                own.has_pins[to] |= own.has_pins[s]
        for i in range(own.n_nodes):
            own.labels[i] = renamed[own.labels[i]]
        for i in range(own.n_unlisted, own.n_nodes):
            rename_rivals(&own.rivals[i], renamed, own.labels[i])
        own.n_blocks = n_blocks
        sum_node_rows(self, own)
        if own.above:
            own.above.n_nodes = n_blocks
        return 0


cdef copied(const int32_t* items, int32_t count):
    array = np.empty(count, np.int32)
    cdef int32_t[::1] view = array
    memcpy(&view[0], items, count * sizeof(int32_t))
    return array


cdef inline void fold(
    int32_t* counts, int32_t* folded, const int32_t* renamed, int32_t n_blocks
) noexcept nogil:
    """Move each block's count to its new number. The two arrays may overlap."""
    cdef int32_t s, count
    for s in range(n_blocks):
        count, counts[s] = counts[s], 0
        folded[renamed[s]] += count


cdef int unlink(DenseState state) except -1:
    cdef int32_t i
    state.above = None
    for i in range(state.n_types):
        state.types[i].above = NULL
    for i in range(state.n_relations):
        state.matrices[i].above = NULL
    return 0


cdef inline void rename_rivals(
    ShortList* rivals, const int32_t* renamed, int32_t home
) noexcept nogil:
    cdef int32_t i
    for i in range(SHORT_LIST):
        rivals.blocks[i] = renamed[rivals.blocks[i]]
        if rivals.blocks[i] == home:
            rivals.gaps[i] = -FORBIDDEN


cdef int sum_node_rows(DenseState state, const NodeType* own) except -1 nogil:
    cdef const Links* links
    cdef int32_t i, node, n_bytes
    for i in range(own.n_links):
        links = &own.links[i]
        if links.matrix.n_node_stats:
            n_bytes = own.n_blocks * links.matrix.n_node_stats * sizeof(double)
            grow(&state.arena, &links.matrix.block_rows[links.side], n_bytes)
            memset(links.matrix.block_rows[links.side], 0, n_bytes)
            for node in range(own.n_nodes):
                add_node_row(links, node, own.labels[node], 1)
    return 0


cdef struct RowCosts:  # of a matrix
    const Links* links  # of its contiguous side
    double* costs
    int32_t* n_linked   # pairs of blocks with edges


cdef double matrix_cost(DenseState state, const Matrix* matrix) noexcept nogil:
    cdef const NodeType* own = matrix.types[matrix.contiguous_side]
    cdef double[MAX_BLOCKS] costs
    cdef int32_t[MAX_BLOCKS] n_linked
    cdef RowCosts job = RowCosts(own.links, &costs[0], &n_linked[0])
    while job.links.matrix != matrix:
        job.links += 1
    cdef int64_t t, n_far = job.links.far.n_blocks, all_linked = 0
    cdef double total = 0
    state.threads.share(cost_rows, &job, 0, n_far, n_far * own.n_blocks * (1 + 8 * matrix.n_stats))
    for t in range(n_far):
        total += costs[t]
        all_linked += n_linked[t]
    if not (matrix.above or own.is_level):
        total += edge_prior(own.tables, own.n_blocks, n_far, matrix.n_edges)
    return total + linked_cost(matrix, all_linked)


cdef void cost_rows(void* context, int32_t thread, int32_t first, int32_t last) noexcept nogil:
    cdef const RowCosts* job = <RowCosts*>context
    cdef const Matrix* matrix = job.links.matrix
    cdef const NodeType* own = matrix.types[job.links.side]
    cdef double[1 + 2 * MAX_NODE_KNOTS] spare
    cdef const double* stats
    cdef const int32_t* cells
    cdef int64_t s, t, n_linked, far_size
    cdef double total
    for t in range(first, last):
        cells, far_size = matrix.cells + cell_at(job.links, 0, t), job.links.far.sizes[t]
        total, n_linked = 0, 0
        if own.is_level or matrix.n_terms:
            for s in range(own.n_blocks):
                stats = matrix.stats + cell_at(job.links, s, t) * matrix.n_stats
                if matrix.n_node_stats:
                    stats = with_cells(job.links, s, t, spare)
                n_linked += cells[s] > 0
                total += pair_cost(matrix, cells[s], stats, own.sizes[s] * far_size)
        else:
            for s in range(own.n_blocks):
                total += cell_cost(own.tables, cells[s])
        job.costs[t], job.n_linked[t] = total, n_linked


cdef double layers_cost(const NodeType* own) noexcept nogil:
    cdef const Links* links
    cdef int32_t i, block
    cdef double total = 0
    for i in range(own.n_links):
        links = &own.links[i]
        for block in range(own.n_blocks):
            total += layer_cost(own, links.block_degrees[block], links.block_sizes[block])
    return total


cdef int32_t count_blocks(const int32_t[::1] labels, int32_t expected) except -1:
    cdef char[MAX_BLOCKS] used
    cdef int32_t i, highest = 0, distinct = 0
    if labels is None or labels.shape[0] != expected:
        raise ValueError(f"there must be {expected} labels, one per node")
    memset(used, 0, MAX_BLOCKS)
    for i in range(expected):
        if not 0 <= labels[i] < MAX_BLOCKS:
            raise ValueError(
                f"The heat-bath kernels hold at most {BLOCK_LIMIT} blocks per side. Ask for fewer."
            )
        distinct += not used[labels[i]]
        used[labels[i]] = True
        highest = max(highest, labels[i])
    if distinct != highest + 1:
        raise ValueError("labels must run from 0 without gaps")
    return distinct
