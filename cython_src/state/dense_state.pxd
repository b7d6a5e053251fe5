# A partition of some node types, with a dense block matrix per relation: what the default search
# sweeps, merges and splits. An upper level of a hierarchy is such a state too. Its nodes are the
# blocks below, and moves below keep its labels, sizes and cells up to date.

from cpython.ref cimport PyObject
from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t

from .formulas cimport Formulas, Tables
from .likelihood cimport N_ENTRY_VALUES, N_NODE_VALUES, Likelihood, with_places
from .memory cimport Arena
from .threads cimport Threads


cdef enum:
    PADDING = 16       # rows of counts are padded with zeros to whole vectors
    MAX_BLOCKS = 8192  # per type
    MAX_DEPTH = 32     # levels, the base included
    SHORT_LIST = 6     # rival blocks that a node remembers
    STALE = 1 << 30    # in `neighbour_moves`, this marks a node that must weigh all blocks
    BLOCKS_FOR_VOTES = 200  # see merge.pyx


cdef extern from *:
    const float FORBIDDEN "(-1e30f)"


cdef struct Term:  # one likelihood of a relation's values
    PyObject* likelihood
    int32_t first_stat
    int32_t n_columns  # of an entry's values
    bint one_hot


cdef struct Matrix:  # a relation between blocks
    NodeType* types[2]
    int64_t n_edges
    bint is_table
    Matrix* above

    # Blocks r and s meet at r * step[0] + s * step[1]. The step of the contiguous side is 1.
    int contiguous_side
    int64_t step[2]
    int32_t* cells
    double* stats        # n_stats per cell
    uint8_t* table       # see vectors.h; it holds the cells as they were when the sweep began
    float* prices        # of an upper level: see light.pxd
    int32_t* spare_cells
    double* spare_stats

    Term* terms
    int32_t n_terms
    int32_t n_stats
    int32_t n_columns
    # If the nodes have statistics, there is one term, and `stats` leaves out what they add.
    int32_t n_node_stats
    double* node_rows[2]   # per side
    double* block_rows[2]  # their sums
    double* node_values[2]  # see `NodeColumn`
    double linked_price  # of one more pair of blocks with edges, as last prepared
    float* slopes        # per far block, a row for edges and one per statistic; likewise


cdef struct Rates:  # of `Abundance`, as last prepared. A pair lies at far * padded(n_blocks) + own
    double* costs
    float* logs          # w
    float* inverses      # shape / e^w
    float* roots         # e^(w / 2)
    float* exposures     # what a Poisson rate would need, to be known as well
    float* ockham        # see `Rate`
    float* zero_costs    # a row per knot: what a node there would pay if all its cells were 0
    float* n_parameters  # per block: how many of its rates the data determine
    float* n_entries     # per block


cdef struct Links:  # a relation as one of its types sees it
    Matrix* matrix
    int side
    NodeType* far
    int32_t* indptr
    int32_t* neighbours  # ascending, so a node's leaves come first
    int32_t* weights
    double* values       # n_columns per entry
    Rates rates          # if the nodes have statistics
    # Per own block: the far block that suits its leaves, its cell there, and a leaf's score.
    int32_t* leaf_blocks
    int32_t* leaf_cells
    float* leaf_scores
    # Per own block, if each layer has its own degrees: the nodes with edges here, and their degree.
    int32_t* block_sizes
    int32_t* block_degrees


cdef struct Span:  # where one node's entries in one relation lie
    int32_t link
    int32_t start
    int32_t stop
    int32_t degree       # in that layer, if each has its own degrees
    int32_t degree_rank  # among the distinct pairs of a layer and a degree; likewise


cdef struct ShortList:  # a node's rival blocks, and by how many nats they last trailed its own
    float gaps[SHORT_LIST]  # about -FORBIDDEN for a free place
    uint16_t blocks[SHORT_LIST]
    int32_t neighbour_moves  # the node's, at that time


cdef struct NodeType:
    const Tables* tables
    int64_t n_edges      # of the whole network
    bint is_level        # of a hierarchy, above the base
    bint is_sized        # some cell's cost depends on the numbers of nodes in its blocks
    bint has_values
    Links* links
    int32_t n_links
    NodeType* above
    # Layers share one set of neighbour lists, and a node has a span for each layer that it is in.
    # So the work on a node does not grow with the layers that it is absent from.
    Span* spans          # NULL without layers
    int32_t* first_spans  # per node
    bint has_layer_degrees

    int32_t n_nodes
    int32_t* degrees
    int32_t* degree_ranks       # each node's place among the distinct degrees
    int32_t n_degrees    # how many are distinct; 0 without degree correction
    int32_t* classes     # no block mixes them
    uint8_t* is_pinned   # such nodes never move, and their blocks never merge with each other
    int32_t n_leaves  # the first nodes are leaves that may move with their neighbour
    int32_t n_pooled     # the last node stands for this many more, all isolated
    int32_t* labels
    ShortList* rivals
    int32_t n_unlisted   # the first nodes have no short lists; their `neighbour_moves` go unread
    int32_t* neighbour_moves  # per node, since it last weighed all blocks

    int32_t n_blocks     # none is empty
    int32_t* sizes
    int32_t* block_degrees
    int32_t* block_classes
    int32_t* has_pins
    int32_t* partners    # the best to merge with, or -1 if either has changed much since
    int32_t* eta         # nodes by degree rank and block, in rows of padded(n_blocks)
    # Per block, as last prepared: the slopes of ln q, and the cells' cost of a node more or less.
    double* q_by_node
    double* q_by_degree
    double* growing
    double* shrinking
    float* q_offsets     # see `Joining` in vectors.h
    float* q_powers
    bint is_tabulated    # its matrices have byte tables, for this sweep
    int32_t* tabulated_degrees  # the block degrees that go with those


cdef class DenseState:
    cdef NodeType* types
    cdef Matrix* matrices
    cdef int32_t n_types, n_relations
    cdef Arena arena
    cdef readonly DenseState above
    cdef bint is_stale  # the level below has changed since it was lifted into this one
    cdef Formulas formulas
    cdef Threads threads  # of the workspace that last moved it
    cdef list borrowed  # the base's arrays and likelihoods

    cdef int connect(self, pairs) except -1
    cdef int begin_moves(self) except -1
    cdef int set_labels(self, labels) except -1
    cdef int reserve(self, NodeType* own, int64_t n_nodes, int64_t n_blocks) except -1 nogil
    cdef int recount(self) except -1 nogil
    cdef int load_network(self, DenseState below) except -1 nogil
    cdef int make_contiguous(self, NodeType* own) except -1 nogil
    cdef int make_rows_contiguous(self, NodeType* own) except -1 nogil
    cdef int relabel(self, NodeType* own, const int32_t* renamed, int32_t n_blocks) except -1 nogil


cdef inline int32_t padded(int32_t count) noexcept nogil:
    return (count + PADDING - 1) // PADDING * PADDING


cdef inline int32_t multiplicity(const NodeType* own, int32_t node) noexcept nogil:
    """How many nodes this one stands for."""
    return 1 + own.n_pooled if node == own.n_nodes - 1 else 1


cdef inline bint may_move(const NodeType* own, int32_t node) noexcept nogil:
    return own.sizes[own.labels[node]] > multiplicity(own, node) and not own.is_pinned[node]


cdef inline bint has_plain_counts(const NodeType* own) noexcept nogil:
    """Whether all its relations have the degree-corrected model of counts, without layers."""
    return own.n_degrees and not (own.is_sized or own.has_values or own.spans)


cdef inline int32_t n_lists(const NodeType* own) noexcept nogil:
    """How many of the type's links have neighbour lists of their own."""
    return 1 if own.spans else own.n_links


cdef inline int32_t n_spans(const NodeType* own, int32_t node) noexcept nogil:
    return own.first_spans[node + 1] - own.first_spans[node] if own.spans else own.n_links


cdef inline Span span_of(const NodeType* own, int32_t node, int32_t i) noexcept nogil:
    if own.spans:
        return own.spans[own.first_spans[node] + i]
    return Span(i, own.links[i].indptr[node], own.links[i].indptr[node + 1], 0, 0)


cdef inline void list_members(
    const NodeType* own, int32_t* members, int32_t* starts
) noexcept nogil:
    """Sort the nodes that are not pinned by block. `starts` needs two places more than blocks."""
    cdef int32_t block, node
    for block in range(own.n_blocks + 2):
        starts[block] = 0
    for node in range(own.n_nodes):
        starts[own.labels[node] + 2] += not own.is_pinned[node]
    for block in range(own.n_blocks):
        starts[block + 2] += starts[block + 1]
    for node in range(own.n_nodes):
        if not own.is_pinned[node]:
            members[starts[own.labels[node] + 1]] = node
            starts[own.labels[node] + 1] += 1


cdef inline int64_t cell_at(const Links* links, int32_t own, int32_t far) noexcept nogil:
    return own * links.matrix.step[links.side] + far * links.matrix.step[1 - links.side]


cdef inline double* node_row(const Links* links, int64_t node) noexcept nogil:
    return links.matrix.node_rows[links.side] + node * links.matrix.n_node_stats


cdef inline double* block_row(const Links* links, int64_t block) noexcept nogil:
    return links.matrix.block_rows[links.side] + block * links.matrix.n_node_stats


cdef inline double* far_row(const Links* links, int64_t block) noexcept nogil:
    return links.matrix.block_rows[1 - links.side] + block * links.matrix.n_node_stats


cdef inline void add_node_row(
    const Links* links, int32_t node, int32_t block, double sign
) noexcept nogil:
    cdef int32_t i
    for i in range(links.matrix.n_node_stats):
        block_row(links, block)[i] += sign * node_row(links, node)[i]


cdef inline const double* node_values(const Links* links, int side, int64_t node) noexcept nogil:
    return links.matrix.node_values[side] + node * <int>N_NODE_VALUES


cdef inline void add_values(
    const Links* links, double* stats, int32_t node, int64_t entry, double sign
) noexcept nogil:
    """Add the values of one of a node's entries to the statistics of a cell, or of a profile."""
    cdef const Matrix* matrix = links.matrix
    cdef const double* values = links.values + entry * matrix.n_columns
    cdef double[<int>N_ENTRY_VALUES] spare
    cdef const Term* term
    cdef int32_t i, column
    if matrix.n_node_stats:
        values = with_places(
            values, node_values(links, links.side, node),
            node_values(links, 1 - links.side, links.neighbours[entry]), spare,
        )
    for i in range(matrix.n_terms):
        term = &matrix.terms[i]
        if term.one_hot:
            stats[term.first_stat + <int32_t>values[0]] += sign
        elif matrix.n_node_stats:
            (<Likelihood>term.likelihood).add_entry(stats, values, sign)
        else:
            for column in range(term.n_columns):
                stats[term.first_stat + column] += sign * values[column]
        values += term.n_columns


cdef inline void shift_above(
    NodeType* own, int32_t link, int32_t far_block, int32_t source, int32_t target, int32_t count
) noexcept nogil:
    """Move edges from one block to another in the block matrices of the levels above."""
    while own.above and own.above.labels[source] != own.above.labels[target]:
        own = own.above
        source, target = own.labels[source], own.labels[target]
        far_block = own.links[link].far.labels[far_block]
        own.links[link].matrix.cells[cell_at(&own.links[link], source, far_block)] -= count
        own.links[link].matrix.cells[cell_at(&own.links[link], target, far_block)] += count


cdef inline void count_node(
    NodeType* own, int32_t node, int32_t block, int32_t sign
) noexcept nogil:
    """Add (sign 1) a node to a block's size and degrees, or take it away (-1)."""
    cdef int32_t i, size = sign * multiplicity(own, node)
    cdef int64_t width = padded(own.n_blocks)
    cdef Span span
    own.sizes[block] += size
    own.block_degrees[block] += sign * own.degrees[node]
    if own.has_layer_degrees:
        for i in range(n_spans(own, node)):
            span = span_of(own, node, i)
            own.links[span.link].block_sizes[block] += sign
            own.links[span.link].block_degrees[block] += sign * span.degree
            if own.n_degrees:
                own.eta[span.degree_rank * width + block] += sign
    elif own.n_degrees:
        own.eta[own.degree_ranks[node] * width + block] += size


cdef inline void move_node(NodeType* own, int32_t node, int32_t target, bint notify) noexcept nogil:
    """The node's block must keep a member. With `notify`, its neighbours note the change."""
    cdef int32_t i, entry, block, count, source = own.labels[node]
    cdef bint climbs = own.above and own.above.labels[source] != own.above.labels[target]
    cdef int64_t step, out, into
    cdef Links links
    cdef Matrix* matrix
    cdef int32_t* cells
    cdef double* stats
    cdef Span span
    for i in range(n_spans(own, node)):
        span = span_of(own, node, i)
        links = own.links[span.link]
        matrix, cells, step = links.matrix, links.matrix.cells, links.matrix.step[1 - links.side]
        out, into = cell_at(&links, source, 0), cell_at(&links, target, 0)
        for entry in range(span.start, span.stop):
            block, count = links.far.labels[links.neighbours[entry]], links.weights[entry]
            cells[out + block * step] -= count
            cells[into + block * step] += count
            links.far.neighbour_moves[links.neighbours[entry]] += notify
            if climbs and matrix.n_edges:
                shift_above(own, span.link, block, source, target, count)
            if own.has_values:
                stats = matrix.stats + block * step * matrix.n_stats
                add_values(&links, stats + out * matrix.n_stats, node, entry, -1)
                add_values(&links, stats + into * matrix.n_stats, node, entry, 1)
        if matrix.n_node_stats:
            add_node_row(&links, node, source, -1)
            add_node_row(&links, node, target, 1)
    own.labels[node] = target
    count_node(own, node, source, -1)
    count_node(own, node, target, 1)
