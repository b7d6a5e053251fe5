# The exact cost of moving a node, or a whole block, into another block. While one type moves the
# others stand still, so the mover has a fixed profile: its number of edges into each far block.
# Nothing here changes the state.

from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy, memset

from .costs cimport layer_cost, own_cost, pair_cost, resize_cost
from .counts cimport cell_cost, degree_count_cost, level_cell_cost
from .dense_state cimport (
    Links,
    Matrix,
    NodeType,
    Span,
    add_values,
    cell_at,
    multiplicity,
    n_spans,
    padded,
    span_of,
)
from .formulas cimport Tables, block_adjacency
from .rates cimport holds_rates, rates_change
from .workspace cimport Profile, Tally, Scratch


cdef enum:
    SMOOTH_SIZE = 10  # from this size on, ln q changes almost linearly as one node joins or leaves


cdef inline void tally_up(
    Tally* out, int32_t* places, const int32_t* items, const int32_t* counts, int32_t length,
    const int32_t* labels,
) noexcept nogil:
    """Add up counts by the label of their items. The caller clears `places`, by `close_tally`."""
    cdef int32_t i, block, before, found = 0
    cdef int32_t* blocks = out.blocks
    for i in range(length):
        block = labels[items[i]]
        before = places[block]
        blocks[found], places[block] = block, before + counts[i]
        found += before == 0  # a branch here would often be mispredicted
    out.length = found


cdef inline void close_tally(Tally* out, int32_t* places) noexcept nogil:
    cdef int32_t i
    for i in range(out.length):
        out.counts[i], places[out.blocks[i]] = places[out.blocks[i]], 0


cdef inline void add_up_values(
    Tally* part, int32_t* places, const Links* links, int32_t node, int64_t start, int64_t stop
) noexcept nogil:
    cdef const Matrix* matrix = links.matrix
    cdef int64_t i
    memset(part.stats, 0, <size_t>part.length * matrix.n_stats * sizeof(double))
    for i in range(part.length):
        places[part.blocks[i]] = i
    for i in range(start, stop):
        add_values(
            links, part.stats + places[links.far.labels[links.neighbours[i]]] * matrix.n_stats,
            node, i, 1,
        )
    for i in range(part.length):
        places[part.blocks[i]] = 0


cdef inline void load_node(
    Scratch* scratch, const NodeType* own, int32_t node, bint leaves_follow
) noexcept nogil:
    cdef int32_t i, start, stop, source = own.labels[node]
    cdef const Links* links
    cdef Tally* part
    cdef Span span
    scratch.node, scratch.n_parts = node, n_spans(own, node)
    for i in range(scratch.n_parts):
        span, part = span_of(own, node, i), &scratch.profiles[0].parts[i]
        links, start, stop = &own.links[span.link], span.start, span.stop
        part.link, part.size, part.degree = span.link, 1, span.degree
        while leaves_follow and start < stop and links.neighbours[start] < links.far.n_leaves:
            start += 1
        part.leaves = start - span.start
        if links.matrix.n_node_stats and holds_rates(scratch):
            part.length = 0
            continue
        tally_up(
            part, scratch.places, links.neighbours + start, links.weights + start, stop - start,
            links.far.labels,
        )
        if part.leaves:
            part.beside_leaves = scratch.places[links.leaf_blocks[source]]
        close_tally(part, scratch.places)
        if links.matrix.n_terms:
            add_up_values(part, scratch.places, links, node, start, stop)
    scratch.size, scratch.degree = multiplicity(own, node), own.degrees[node]
    scratch.degree_counts.length = 0
    scratch.is_node = scratch.size == 1
    if own.n_degrees and own.has_layer_degrees:
        scratch.degree_counts.length = scratch.n_parts
        for i in range(scratch.n_parts):
            scratch.degree_counts.blocks[i] = span_of(own, node, i).degree_rank
            scratch.degree_counts.counts[i] = 1
    elif own.n_degrees:
        scratch.degree_counts.length, scratch.degree_counts.blocks[0] = 1, own.degree_ranks[node]
        scratch.degree_counts.counts[0] = scratch.size
    scratch.profiles[0].source, scratch.depth = source, 0


cdef inline void list_counts(
    Tally* out, const int32_t* counts, int64_t step, int32_t length
) noexcept nogil:
    cdef int32_t i, found = 0
    for i in range(length):
        out.blocks[found], out.counts[found] = i, counts[i * step]
        found += counts[i * step] != 0
    out.length, out.leaves = found, 0


cdef inline void load_block(Scratch* scratch, const NodeType* own, int32_t block) noexcept nogil:
    cdef const Links* links
    cdef Tally* part
    cdef int64_t i, j, n_stats
    scratch.node, scratch.n_parts = -1, own.n_links
    for i in range(own.n_links):
        links, part = &own.links[i], &scratch.profiles[0].parts[i]
        n_stats, part.link = links.matrix.n_stats, i
        if own.has_layer_degrees:
            part.size, part.degree = links.block_sizes[block], links.block_degrees[block]
        list_counts(
            part, links.matrix.cells + cell_at(links, block, 0), links.matrix.step[1 - links.side],
            links.far.n_blocks,
        )
        for j in range(part.length if n_stats else 0):
            memcpy(
                part.stats + j * n_stats,
                links.matrix.stats + cell_at(links, block, part.blocks[j]) * n_stats,
                n_stats * sizeof(double),
            )
    list_counts(&scratch.degree_counts, own.eta + block, padded(own.n_blocks), own.n_degrees)
    scratch.size, scratch.degree = own.sizes[block], own.block_degrees[block]
    scratch.is_node = False
    scratch.profiles[0].source, scratch.depth = block, 0


cdef inline double cells_change(
    Scratch* scratch, const NodeType* own, const Profile* profile, int32_t block, int32_t sign,
    int64_t size,
) noexcept nogil:
    """The change in a block's cells, at this size, as it gains (sign 1) or loses (-1) the mover."""
    cdef const Tables* tables = own.tables
    cdef const Links* links
    cdef const Matrix* matrix
    cdef const Tally* part
    cdef const double* stats
    cdef int64_t i, j, k, first, step, at, before, after, cells
    cdef double change = 0
    for i in range(scratch.n_parts):
        part = &profile.parts[i]
        links, matrix = &own.links[part.link], own.links[part.link].matrix
        first, step = cell_at(links, block, 0), matrix.step[1 - links.side]
        if not (own.is_level or matrix.n_terms):
            for j in range(part.length):
                before = matrix.cells[first + part.blocks[j] * step]
                after = before + sign * part.counts[j]
                change += cell_cost(tables, after) - cell_cost(tables, before)
            continue
        if matrix.n_node_stats:
            change += rates_change(scratch, own, links, part, block, sign)
            continue
        for j in range(part.length):
            at, cells = first + part.blocks[j] * step, size * links.far.sizes[part.blocks[j]]
            before, after = matrix.cells[at], matrix.cells[at] + sign * part.counts[j]
            if own.is_level:
                change += level_cell_cost(tables, after, cells)
                change -= level_cell_cost(tables, before, cells)
                continue
            stats = matrix.stats + at * matrix.n_stats
            for k in range(matrix.n_stats):
                scratch.stats[k] = stats[k] + sign * part.stats[j * matrix.n_stats + k]
            change += pair_cost(matrix, after, scratch.stats, cells)
            change -= pair_cost(matrix, before, stats, cells)
            change += matrix.linked_price * (<int>(after > 0) - <int>(before > 0))
    return change


cdef inline bint is_smooth(
    const Scratch* scratch, const NodeType* own, int32_t block
) noexcept nogil:
    """Whether the mover is so small a part of a block that ln q may be taken as linear."""
    return (
        own.n_degrees and scratch.is_node and not (scratch.is_exact or own.has_layer_degrees)
        and own.sizes[block] >= SMOOTH_SIZE
        and 4 * <int64_t>scratch.degree <= own.block_degrees[block]
    )


cdef inline double smooth_change(
    const Scratch* scratch, const NodeType* own, int32_t block, int32_t sign
) noexcept nogil:
    cdef int64_t degree = own.block_degrees[block], gain = sign * scratch.degree
    return (
        sign * own.q_by_node[block] + gain * own.q_by_degree[block]
        + (block_adjacency(own.tables, degree + gain, 1) - block_adjacency(own.tables, degree, 1))
    )


cdef inline double layers_change(
    const Scratch* scratch, const NodeType* own, int32_t block, int32_t sign
) noexcept nogil:
    """The change in what depends on a block's size and degree in each layer."""
    cdef const Tally* part
    cdef int64_t i, degree, size
    cdef double change = 0
    for i in range(scratch.n_parts):
        part = &scratch.profiles[0].parts[i]
        degree = own.links[part.link].block_degrees[block]
        size = own.links[part.link].block_sizes[block]
        change += layer_cost(own, degree + sign * part.degree, size + sign * part.size)
        change -= layer_cost(own, degree, size)
    return change


cdef inline double size_change(
    const Scratch* scratch, const NodeType* own, int32_t block, int32_t sign
) noexcept nogil:
    """The change in what depends on a block's size and degree."""
    cdef int64_t degree = own.block_degrees[block], size = own.sizes[block]
    cdef double change = 0
    if own.is_sized and scratch.is_node:
        change = own.growing[block] if sign > 0 else own.shrinking[block]
    elif own.is_sized:
        change = resize_cost(own, block, sign * scratch.size)
    elif own.has_layer_degrees:
        change = layers_change(scratch, own, block, sign)
    if is_smooth(scratch, own, block):
        return change + smooth_change(scratch, own, block, sign)
    change += own_cost(own, degree + sign * scratch.degree, size + sign * scratch.size)
    return change - own_cost(own, degree, size)


cdef inline double degree_counts_change(
    const Scratch* scratch, const NodeType* own, int32_t block, int32_t sign
) noexcept nogil:
    cdef int32_t i, eta
    cdef double change = 0
    for i in range(scratch.degree_counts.length):
        eta = own.eta[<int64_t>scratch.degree_counts.blocks[i] * padded(own.n_blocks) + block]
        change += degree_count_cost(own.tables, eta + sign * scratch.degree_counts.counts[i])
        change -= degree_count_cost(own.tables, eta)
    return change


cdef inline double block_change(
    Scratch* scratch, const NodeType* own, int32_t block, int32_t sign
) noexcept nogil:
    """All that changes at this level as a block gains or loses the mover. Leaves are estimated."""
    cdef int64_t i, cell, size = own.sizes[block] + sign * scratch.size
    cdef const Tally* part
    cdef double change = (
        size_change(scratch, own, block, sign) + degree_counts_change(scratch, own, block, sign)
        + cells_change(scratch, own, scratch.profiles, block, sign, size)
    )
    for i in range(scratch.n_parts):
        part = &scratch.profiles[0].parts[i]
        if part.leaves:
            cell = own.links[i].leaf_cells[block]
            if sign < 0:
                cell = max(cell - part.leaves - part.beside_leaves, 0)
            change += sign * (
                cell_cost(own.tables, cell + part.leaves) - cell_cost(own.tables, cell)
                - part.leaves * own.links[i].leaf_scores[block]
            )
    return change


cdef inline const Profile* profile_at(
    Scratch* scratch, const NodeType* level, int32_t depth
) noexcept nogil:
    """The profile at a level, with its cost of leaving. All below must have been asked for."""
    cdef Profile* profile = &scratch.profiles[depth]
    cdef const Tally* below
    cdef const Links* links
    cdef int32_t i
    if depth < scratch.depth:
        return profile
    scratch.depth = depth + 1
    if depth == 0:
        profile.leaving = block_change(scratch, level, profile.source, -1)
        return profile
    for i in range(scratch.n_parts):
        below = &(profile - 1).parts[i]
        links, profile.parts[i].link = &level.links[below.link], below.link
        tally_up(
            &profile.parts[i], scratch.places, below.blocks, below.counts,
            below.length if links.matrix.n_edges else 0, links.far.labels,
        )
        close_tally(&profile.parts[i], scratch.places)
    profile.source = level.labels[(profile - 1).source]
    profile.leaving = cells_change(
        scratch, level, profile, profile.source, -1, level.sizes[profile.source]
    )
    return profile


cdef inline double move_change(
    Scratch* scratch, const NodeType* own, int32_t target
) noexcept nogil:
    """The change through all levels as the mover goes to another block, at fixed block counts."""
    cdef const Profile* profile = profile_at(scratch, own, 0)
    cdef double change = profile.leaving + block_change(scratch, own, target, 1)
    cdef int32_t depth = 0
    while own.above and own.above.labels[target] != own.above.labels[profile.source]:
        own, depth = own.above, depth + 1
        profile, target = profile_at(scratch, own, depth), own.labels[target]
        change += profile.leaving + cells_change(
            scratch, own, profile, target, 1, own.sizes[target]
        )
    return change
