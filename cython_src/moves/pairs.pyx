"""Moves of two nodes at once, which the upper levels of a hierarchy need."""

from libc.stdint cimport int32_t

from .profiles cimport load_node, move_change
from .dense_state cimport (
    FORBIDDEN,
    STALE,
    DenseState,
    Links,
    NodeType,
    cell_at,
    may_move,
    move_node,
)
from .scores cimport list_best, score_blocks
from .workspace cimport Tally, Workspace, Scratch


def move_pairs(DenseState state not None, Workspace workspace not None):
    """Move nodes together with a neighbour that holds most of their edges, where that pays.

    Single moves cannot take such a pair elsewhere, because neither node gains by moving alone.
    """
    cdef NodeType* own
    cdef const Links* links
    cdef int32_t i, link, node, entry
    state.begin_moves()
    workspace.reserve(state, True)
    with nogil:
        for i in range(state.n_types):
            own = &state.types[i]
            state.make_contiguous(own)
            workspace.prepare(state, own)
            for link in range(own.n_links if own.n_blocks > 1 and not own.spans else 0):
                links = &own.links[link]
                for node in range(own.n_nodes):
                    for entry in range(links.indptr[node], links.indptr[node + 1]):
                        if links.weights[entry] > own.degrees[node] // 2:
                            move_pair(workspace.scratches, own, link, node, entry)


cdef void move_pair(
    Scratch* scratch, NodeType* own, int32_t link, int32_t node, int32_t entry
) noexcept nogil:
    cdef const Links* links = &own.links[link]
    cdef NodeType* far = links.far
    cdef int32_t i, home = own.labels[node], neighbour = links.neighbours[entry], best = -1
    cdef Tally* part = &scratch.profiles[0].parts[link]
    if not (may_move(own, node) and may_move(far, neighbour)):
        return
    # The node's other edges pick where it goes.
    load_node(scratch, own, node, False)
    for i in range(part.length):
        if part.blocks[i] == far.labels[neighbour]:
            part.counts[i] -= links.weights[entry]
    score_blocks(scratch, own, node)
    list_best(scratch, own, scratch.noise, 0, FORBIDDEN / 4, 0)
    cdef int32_t target = scratch.listed[0]
    if target == home:
        return
    load_node(scratch, own, node, False)
    scratch.is_node = False  # earlier moves of neighbours have outdated the prepared costs
    cdef double change, gain = -move_change(scratch, own, target)
    move_node(own, node, target, True)

    load_node(scratch, far, neighbour, False)
    scratch.is_node = False
    cdef double lowest = gain - 1e-9
    # The neighbour tries only the blocks that take a noticeable share of the target's edges.
    cdef int32_t fewest_edges = own.block_degrees[target] // 16 + 1
    for i in range(far.n_blocks):
        if (
            i != far.labels[neighbour] and far.block_classes[i] == far.classes[neighbour]
            and links.matrix.cells[cell_at(links, target, i)] >= fewest_edges
        ):
            change = move_change(scratch, far, i)
            if change < lowest:
                best, lowest = i, change
    if best < 0:
        move_node(own, node, home, True)
    else:
        move_node(far, neighbour, best, True)
        own.neighbour_moves[node] = far.neighbour_moves[neighbour] = STALE
