# Moves under `Abundance`, where a node changes every pair that its block is in, and the exact cost
# of a pair takes a search for its rate. Sweeps therefore score a node at the rates as they were
# last prepared, which takes a vector operation per entry. Merges and exact sweeps cost each pair.

from libc.math cimport exp, log1p, sqrt
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memset

from .costs cimport with_cells
from .dense_state cimport (
    Links,
    NodeType,
    Rates,
    block_row,
    cell_at,
    far_row,
    node_row,
    node_values,
    padded,
)
from .likelihood cimport MAX_NODE_KNOTS, RARITY, Abundance, Rate
from .memory cimport Arena, grow
from .workspace cimport LIGHT, Product, Scratch, Tally


cdef enum:
    CHUNK = 16  # the fewest blocks that a vector operation takes: PADDING
    # One member of a large block hardly changes its rates. Among many nodes, exact sweeps hold
    # those too, or they would take longer than all the rest of the search.
    LARGE_BLOCK = 10
    MANY_NODES = 200
    MOST_FACTORS = 512  # in one product


cdef inline int reserve_rates(Arena* arena, const NodeType* own, Links* links) except -1 nogil:
    cdef Rates* rates = &links.rates
    cdef int64_t i, width = padded(own.n_blocks), n_pairs = links.far.n_blocks * width
    cdef void** tables = [
        &rates.logs, &rates.inverses, &rates.roots, &rates.exposures, &rates.ockham
    ]
    for i in range(5):
        grow(arena, tables[i], n_pairs * sizeof(float))
    grow(arena, &rates.costs, n_pairs * sizeof(double))
    grow(arena, &rates.zero_costs, links.matrix.n_node_stats * width * sizeof(float))
    grow(arena, &rates.n_parameters, width * sizeof(float))
    return grow(arena, &rates.n_entries, width * sizeof(float))


cdef inline void fit_rates(
    Scratch* scratch, const NodeType* own, const Links* links, int32_t block
) noexcept nogil:
    """Fill in one block's part of `links.rates`."""
    cdef void* likelihood = links.matrix.terms.likelihood
    cdef const Rates* rates = &links.rates
    cdef int64_t t, at, width = padded(own.n_blocks), n_knots = links.matrix.n_node_stats
    cdef double[MAX_NODE_KNOTS] zero_costs
    cdef double inverse
    cdef Rate rate
    memset(zero_costs, 0, n_knots * sizeof(double))
    rates.n_parameters[block] = rates.n_entries[block] = 0
    for t in range(links.far.n_blocks):
        rate = (<Abundance>likelihood).fit_rate(with_cells(links, block, t, scratch.stats))
        at, inverse = t * width + block, exp(-rate.w)
        rates.costs[at], rates.logs[at] = rate.cost, rate.w
        rates.inverses[at] = (<Abundance>likelihood).shape * inverse
        rates.roots[at], rates.exposures[at] = 1 / sqrt(inverse), rate.information * inverse / 4
        rates.ockham[at] = rate.ockham
        rates.n_parameters[block] += 1 - 1 / rate.information
        rates.n_entries[block] += links.matrix.cells[cell_at(links, block, t)]
        (<Abundance>likelihood).add_zero_costs(zero_costs, far_row(links, t), rate.w)
    for t in range(n_knots):
        rates.zero_costs[t * width + block] = zero_costs[t]


cdef inline void score_node(
    Scratch* scratch, const NodeType* own, const Links* links, float* scores, int32_t first,
    int32_t count,
) noexcept nogil:
    """Take from `scores` what the loaded node's cells cost in `count` blocks from `first` on."""
    cdef void* likelihood = links.matrix.terms.likelihood
    cdef const Rates* rates = &links.rates
    cdef int64_t i, at, width = padded(own.n_blocks), n_knots = links.matrix.n_node_stats
    cdef const double* values = node_row(links, scratch.node)
    cdef double rarity = node_values(links, links.side, scratch.node)[<int>RARITY]
    cdef int32_t[MOST_FACTORS + 4] starts
    cdef float[MOST_FACTORS + 4] scales
    cdef Product product = Product(rates.inverses, &starts[0], &scales[0], 0, count)
    cdef float shape, scale, units
    cdef int32_t unit
    for i in range(n_knots):
        if values[i]:
            scratch.ops.add_scaled(scores, rates.zero_costs + i * width + first, -values[i], count)
    for i in range(links.indptr[scratch.node], links.indptr[scratch.node + 1]):
        at, units = links.far.labels[links.neighbours[i]] * width + first, links.values[i]
        scale = rarity * node_values(links, 1 - links.side, links.neighbours[i])[<int>RARITY]
        if units < 0:  # unobserved: give back the cost of a zero
            shape = -units * (<Abundance>likelihood).shape
            scratch.ops.add_log1p(scores, rates.inverses + at, scale, shape, count)
            scratch.ops.add_scaled(scores, rates.logs + at, shape, count)
        elif (<Abundance>likelihood).is_binary:
            scratch.ops.add_scaled(scores, rates.logs + at, 1, count)
        elif units > <int>LIGHT:
            scratch.ops.add_log1p(scores, rates.inverses + at, scale, -units, count)
        else:  # writing more factors than are needed is cheaper than a branch on the count
            for unit in range(<int>LIGHT):
                starts[product.length + unit], scales[product.length + unit] = at, scale
            product.length += <int32_t>units
            if product.length >= MOST_FACTORS:
                scratch.ops.subtract_log_product(scores, &product)
                product.length = 0
    if product.length:
        scratch.ops.subtract_log_product(scores, &product)


cdef inline void score_unions(
    Scratch* scratch, const NodeType* own, const Links* links
) noexcept nogil:
    """Take from the scores about what the loaded block's union with each block costs.

    Two rates are as far apart as Poisson rates that are known as well, by Hellinger's distance.
    Their union saves the cost of stating the one that is known less well.
    """
    cdef int64_t s, t, width = padded(own.n_blocks), block = scratch.profiles[0].source
    cdef const float* roots
    cdef const float* exposures
    cdef const float* ockham
    cdef float* scores = scratch.scores
    cdef float root, exposure, saving, gap
    for t in range(links.far.n_blocks):
        roots, exposures = links.rates.roots + t * width, links.rates.exposures + t * width
        ockham = links.rates.ockham + t * width
        root, exposure, saving = roots[block], exposures[block], ockham[block]
        for s in range(own.n_blocks):
            gap = roots[s] - root
            scores[s] += min(ockham[s], saving) - (
                2 * gap * gap * exposure * (exposures[s] / (exposures[s] + exposure))
            )


cdef inline void score_rates(
    Scratch* scratch, const NodeType* own, const Links* links
) noexcept nogil:
    if scratch.node < 0:
        score_unions(scratch, own, links)
    else:
        score_node(scratch, own, links, scratch.scores, 0, padded(own.n_blocks))


cdef inline bint holds_rates(const Scratch* scratch) noexcept nogil:
    """Whether the mover is sure to be scored at the prepared rates, and needs no statistics."""
    return scratch.node >= 0 and not scratch.is_exact


cdef inline double rates_change(
    Scratch* scratch, const NodeType* own, const Links* links, const Tally* part, int32_t block,
    int32_t sign,
) noexcept nogil:
    """The change in a block's pairs as it gains (sign 1) or loses (-1) the mover."""
    cdef bint is_slight = scratch.is_node and own.sizes[scratch.profiles[0].source] >= LARGE_BLOCK
    if not (holds_rates(scratch) or (is_slight and own.n_nodes >= MANY_NODES)):
        return exact_change(scratch, own, links, part, block, sign)
    cdef float[CHUNK] scores
    memset(scores, 0, sizeof(scores))
    score_node(scratch, own, links, scores, block - block % CHUNK, CHUNK)
    if sign > 0:
        return -scores[block % CHUNK]
    # The rates were fitted to this node too, which gains it its share of a nat from each.
    cdef double share = (links.indptr[scratch.node + 1] - links.indptr[scratch.node]) / (
        links.rates.n_entries[block] + 1.0
    )
    return scores[block % CHUNK] + links.rates.n_parameters[block] * log1p(-min(share, 0.75))


cdef inline double exact_change(
    Scratch* scratch, const NodeType* own, const Links* links, const Tally* part, int32_t block,
    int32_t sign,
) noexcept nogil:
    cdef void* likelihood = links.matrix.terms.likelihood
    cdef int64_t j, k, t, width = padded(own.n_blocks), n_stats = links.matrix.n_stats
    cdef const double* moving = block_row(links, scratch.profiles[0].source)
    cdef double change = 0
    if scratch.node >= 0:
        moving = node_row(links, scratch.node)
    else:  # merges are costed before anything moves, so the prepared costs still hold
        for t in range(links.far.n_blocks):
            change -= links.rates.costs[t * width + block]
        if sign < 0:
            return change
    for j in range(part.length):
        scratch.places[part.blocks[j]] = j + 1
    for t in range(links.far.n_blocks):
        with_cells(links, block, t, scratch.stats)
        if scratch.node >= 0:
            change -= (<Abundance>likelihood).fit_rate(scratch.stats).cost
        (<Abundance>likelihood).add_cells(scratch.stats, moving, far_row(links, t), sign)
        j, scratch.places[t] = scratch.places[t] - 1, 0
        for k in range(n_stats if j >= 0 else 0):
            scratch.stats[k] += sign * part.stats[j * n_stats + k]
        change += (<Abundance>likelihood).fit_rate(scratch.stats).cost
    return change
