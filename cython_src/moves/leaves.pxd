# Leaves are nodes of degree 1. A node takes its leaves along, because it could hardly move if they
# stayed behind.

from libc.stdint cimport int32_t, int64_t

from .counts cimport cell_cost, level_cell_cost
from .dense_state cimport FORBIDDEN, DenseState, Links, NodeType, cell_at, move_node
from .profiles cimport load_node
from .scores cimport joining_score
from .workspace cimport Scratch, Workspace


cdef inline void move_with_leaves(NodeType* own, int32_t node, int32_t target) noexcept nogil:
    cdef const Links* links
    cdef int32_t i, entry
    move_node(own, node, target, True)
    for i in range(own.n_links):
        links = &own.links[i]
        if links.far.n_leaves:
            for entry in range(links.indptr[node], links.indptr[node + 1]):
                if links.neighbours[entry] >= links.far.n_leaves:
                    break
                move_leaf(links.far, links.neighbours[entry], links.leaf_blocks[target])


cdef inline void count_leaf_cell(const Links* links, int32_t block) noexcept nogil:
    links.leaf_cells[block] = links.matrix.cells[cell_at(links, block, links.leaf_blocks[block])]


cdef inline void update_leaf_cells(const NodeType* own, int32_t block) noexcept nogil:
    cdef int32_t i
    for i in range(own.n_links):
        if own.links[i].far.n_leaves:
            count_leaf_cell(&own.links[i], block)


cdef inline void move_leaf(NodeType* own, int32_t leaf, int32_t target) noexcept nogil:
    if own.labels[leaf] != target and own.sizes[own.labels[leaf]] > 1:
        move_node(own, leaf, target, False)


cdef inline double edge_price_above(
    const NodeType* own, int32_t link, int32_t s, int32_t t
) noexcept nogil:
    cdef const Links* links
    cdef int64_t edges, cells
    cdef double price = 0
    while own.above:
        own, links = own.above, &own.above.links[link]
        s, t = own.labels[s], links.far.labels[t]
        edges = max(links.matrix.cells[cell_at(links, s, t)], 1)
        cells = <int64_t>own.sizes[s] * links.far.sizes[t]
        price += level_cell_cost(own.tables, edges, cells)
        price -= level_cell_cost(own.tables, edges - 1, cells)
    return price


cdef inline int settle_leaves(
    DenseState state, Workspace workspace, NodeType* own, int32_t link
) except -1 nogil:
    """Send the leaves of each block's nodes to the far block that suits them best."""
    cdef Links* links = &own.links[link]
    cdef NodeType* far = links.far
    cdef Scratch* scratch = workspace.scratches
    cdef int32_t s, t, leaf, edges
    cdef float joining, score, total
    state.make_contiguous(own)
    load_node(scratch, far, 0, False)
    scratch.is_node = False  # the far blocks are not prepared
    for s in range(own.n_blocks):
        scratch.scores[s] = FORBIDDEN
    for t in range(far.n_blocks):
        joining = joining_score(scratch, far, t)
        for s in range(own.n_blocks):
            edges = links.matrix.cells[cell_at(links, s, t)]
            if t and not edges:
                continue
            score = joining
            total = score + cell_cost(own.tables, edges) - cell_cost(own.tables, edges + 1LL)
            if total > scratch.scores[s] and own.above:
                score -= edge_price_above(own, link, s, t)
                total += score - joining
            if total > scratch.scores[s]:
                scratch.scores[s], links.leaf_scores[s], links.leaf_blocks[s] = total, score, t
    cdef const Links* back = far.links
    while back.matrix != links.matrix:
        back += 1
    for leaf in range(far.n_leaves):
        if back.indptr[leaf] < back.indptr[leaf + 1]:
            s = own.labels[back.neighbours[back.indptr[leaf]]]
            move_leaf(far, leaf, links.leaf_blocks[s])
    for s in range(own.n_blocks):
        count_leaf_cell(links, s)
    return 0
