# One profile against all blocks at once, in single precision. A score is minus a change in cost.
# Edge counts are scored exactly, at this level and the next; values by their slopes.

from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memcpy, memset

from .profiles cimport profile_at, is_smooth, degree_counts_change, size_change, smooth_change
from .dense_state cimport FORBIDDEN, Links, NodeType, padded
from .rates cimport score_rates
from .workspace cimport LARGEST_TABULATED, Draw, Joining, Profile, Rising, Scratch, Tally


cdef extern from *:
    const int64_t TABULATED_KEY "(1LL << 31)"  # a bit that no degree has


cdef inline void add_rising(
    Scratch* scratch, float* out, const float* start, const int32_t* cells, const Tally* tally,
    const NodeType* own, const NodeType* far, int32_t gain, const uint8_t* table,
) noexcept nogil:
    """`far` is given for an upper level, whose blocks would gain this many nodes."""
    cdef Rising rising = Rising(
        cells, tally.blocks, tally.counts, NULL, NULL, padded(own.n_blocks), tally.length, gain,
        scratch.factors_per_float, scratch.is_exact, scratch.factors,
    )
    if table:
        if far:
            rising.sizes = own.sizes
        scratch.ops.look_up(out, start, table, &rising)
        return
    scratch.ops.log_rising(out, start, 1, &rising)
    if far:
        rising.sizes, rising.far_sizes = own.sizes, far.sizes
        scratch.ops.log_rising(out, out, -1, &rising)


cdef inline void add_slopes(
    Scratch* scratch, const Links* links, const Tally* part, int64_t width
) noexcept nogil:
    cdef int64_t j, k, n_stats = links.matrix.n_stats
    cdef const float* slopes
    for j in range(part.length):
        slopes = links.matrix.slopes + part.blocks[j] * (1 + n_stats) * width
        scratch.ops.add_scaled(scratch.scores, slopes, -part.counts[j], width)
        for k in range(n_stats):
            if part.stats[j * n_stats + k]:
                scratch.ops.add_scaled(
                    scratch.scores, slopes + (1 + k) * width, -part.stats[j * n_stats + k], width
                )


cdef inline bint fits_tables(const Scratch* scratch, const Profile* profile) noexcept nogil:
    """Whether the tables have rows for all counts. Larger ones would magnify their rounding."""
    cdef int32_t i, j, largest = 0
    for i in range(scratch.n_parts if scratch.degree > LARGEST_TABULATED else 0):
        for j in range(profile.parts[i].length):
            largest = max(largest, profile.parts[i].counts[j])
    return largest <= LARGEST_TABULATED


cdef inline void score_cells(Scratch* scratch, const NodeType* own, bint by_tables) noexcept nogil:
    """Set the scores to `joining` plus the cells' share."""
    cdef const float* start = scratch.joining
    cdef const Links* links
    cdef const Tally* part
    cdef Tally counted
    cdef int32_t i, first_row = 0, width = padded(own.n_blocks)
    if scratch.n_parts == 0:
        memcpy(scratch.scores, start, width * sizeof(float))
    for i in range(scratch.n_parts):
        part = &scratch.profiles[0].parts[i]
        links = &own.links[part.link]
        counted = part[0]
        counted.length = 0 if links.matrix.is_table else part.length
        add_rising(
            scratch, scratch.scores, start, links.matrix.cells, &counted, own,
            links.far if own.is_level else NULL, scratch.size,
            links.matrix.table if by_tables else NULL,
        )
        start = scratch.scores
        if links.matrix.n_node_stats:
            score_rates(scratch, own, links)
        elif links.matrix.n_terms:
            add_slopes(scratch, links, part, width)
        if part.leaves:
            counted.length, counted.blocks, counted.counts = 1, &first_row, &counted.leaves
            add_rising(
                scratch, scratch.scores, start, links.leaf_cells, &counted, own, NULL, 0, NULL
            )
            scratch.ops.add_scaled(scratch.scores, links.leaf_scores, part.leaves, width)


cdef inline void score_parents(Scratch* scratch, const NodeType* own) noexcept nogil:
    cdef const NodeType* above = own.above
    cdef const Profile* profile = profile_at(scratch, above, 1)
    cdef float* scores = scratch.spare_scores
    cdef const Links* links
    cdef int32_t i
    cdef bint by_tables = scratch.used_tables and fits_tables(scratch, profile)
    memset(scores, 0, padded(above.n_blocks) * sizeof(float))
    for i in range(scratch.n_parts):
        links = &above.links[profile.parts[i].link]
        add_rising(
            scratch, scores, scores, links.matrix.cells, &profile.parts[i], above, links.far, 0,
            links.matrix.table if by_tables else NULL,
        )
    scores[profile.source] = profile.leaving
    cdef float leaving = profile.leaving
    for i in range(own.n_blocks):
        scratch.scores[i] += scores[above.labels[i]] - leaving


cdef inline float joining_score(
    Scratch* scratch, const NodeType* own, int32_t block
) noexcept nogil:
    """The part of a block's score that does not depend on where the mover's edges go."""
    cdef double change = degree_counts_change(scratch, own, block, 1)
    if is_smooth(scratch, own, block) and not own.is_sized:  # by far the commonest case, so inline
        return -(smooth_change(scratch, own, block, 1) + change)
    return -(size_change(scratch, own, block, 1) + change)


cdef inline void forbid_other_classes(
    float* scores, const int32_t* classes, int32_t own_class, int32_t count
) noexcept nogil:
    cdef int32_t i
    for i in range(count):
        scores[i] = scores[i] if classes[i] == own_class else FORBIDDEN


cdef inline int64_t joining_key(
    const Scratch* scratch, const NodeType* own, int32_t node
) noexcept nogil:
    """Nodes with equal keys have equal scores of joining. Others have the key -1."""
    if not scratch.is_node or own.has_layer_degrees:
        return -1
    return (0 if own.is_level else scratch.degree) + (<int64_t>own.classes[node] << 32)


cdef inline bint joins_roughly(const Scratch* scratch, const NodeType* own) noexcept nogil:
    """Whether the scores of joining come from the vector loop, which estimates ln q."""
    return (
        own.n_degrees and scratch.is_node
        and not (own.is_sized or own.has_layer_degrees or scratch.is_exact)
    )


cdef inline void score_blocks(Scratch* scratch, const NodeType* own, int32_t node) noexcept nogil:
    """Score the loaded node's joining of every other block."""
    cdef int32_t block, node_class = own.classes[node]
    cdef int64_t key = joining_key(scratch, own, node)
    cdef int32_t width = padded(own.n_blocks)
    cdef Joining joining
    scratch.used_tables = (
        own.is_tabulated and scratch.is_node and fits_tables(scratch, scratch.profiles)
    )
    if scratch.used_tables:
        key |= TABULATED_KEY
    if key != scratch.joining_key or key < 0:
        scratch.joining_key = key
        if joins_roughly(scratch, own):
            joining = Joining(
                own.block_degrees, own.eta + <int64_t>own.degree_ranks[node] * width,
                own.q_offsets, own.q_powers, width, scratch.degree,
            )
            if scratch.used_tables:
                joining.block_degrees = own.tabulated_degrees
            scratch.ops.score_joining(scratch.joining, &joining)
        else:
            for block in range(own.n_blocks):
                scratch.joining[block] = joining_score(scratch, own, block)
        forbid_other_classes(scratch.joining, own.block_classes, node_class, own.n_blocks)
        for block in range(own.n_blocks, width):
            scratch.joining[block] = FORBIDDEN
    score_cells(scratch, own, scratch.used_tables)
    if own.above and own.above.n_blocks > 1:
        profile_at(scratch, own, 0)
        score_parents(scratch, own)


cdef inline void list_best(
    Scratch* scratch, const NodeType* own, const float* noise, float temperature, float floor,
    float window,
) noexcept nogil:
    """List the SHORT_LIST best-scored other blocks. The mover's own block fills empty places."""
    cdef int32_t block, source = scratch.profiles[0].source
    scratch.scores[source] = FORBIDDEN
    for block in range(own.n_blocks, padded(own.n_blocks) if own.is_level else 0):
        scratch.scores[block] = FORBIDDEN  # padding has no size, and so no logarithm
    cdef Draw draw = Draw(
        scratch.scores, noise, scratch.spare_scores, temperature, floor, window,
        padded(own.n_blocks), source,
    )
    scratch.ops.best_few(scratch.listed, &draw)
