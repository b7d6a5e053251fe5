"""The threads, random numbers and scratch memory of one search."""

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport log1p, log2
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memset

from .costs cimport linked_cost, resize_cost
from .dense_state cimport MAX_BLOCKS, PADDING, DenseState, Links, Matrix, NodeType, padded
from .formulas cimport log_q
from .likelihood cimport Likelihood
from .memory cimport grow, release
from .rates cimport fit_rates, reserve_rates
from .threads cimport Threads


cdef enum:
    WORK_PER_CHECK = 1 << 26  # about edges times blocks between two looks for Ctrl-C

# The best of scores plus Gumbel noise is a heat-bath draw. Reading the noise from a random place
# in one table of quantiles makes the draw approximate, which an optimiser can afford.
cdef const float[::1] NOISE = np.resize(
    -np.log(-np.log((np.random.RandomState(0).permutation(NOISE_OFFSETS) + 0.5) / NOISE_OFFSETS)),
    NOISE_OFFSETS + MAX_BLOCKS + PADDING,
).astype(np.float32)

fill_cell_bytes()

INSTRUCTION_SETS = tuple(
    [name for name in ("avx512", "avx2", "portable") if vector_ops(name.encode()) != NULL]
)


cdef class Workspace:
    """Its results depend on the seed alone: not on the threads, nor on the instruction set."""

    def __cinit__(self, uint64_t seed, n_threads=1, str instruction_set=None):
        cdef const VectorOps* ops = vector_ops((instruction_set or INSTRUCTION_SETS[0]).encode())
        if ops == NULL:
            raise ValueError(f"this processor offers only {INSTRUCTION_SETS}")
        self.rng.state, self.threads = seed, Threads(n_threads)
        grow(&self.arena, &self.scratches, self.threads.count * sizeof(Scratch))
        for i in range(self.threads.count):
            self.scratches[i].ops, self.scratches[i].noise = ops, &NOISE[0]

    def __dealloc__(self):
        release(&self.arena)

    cdef int count_work(self, int64_t work) except -1 nogil:
        self.work += work
        if self.work > WORK_PER_CHECK:
            self.work = 0
            with gil:
                PyErr_CheckSignals()
        return 0

    cdef int reserve(self, DenseState state, bint is_exact) except -1 nogil:
        """Make the scratch memory large enough for the state as it is."""
        cdef int64_t[4] need = [0, state.n_relations, 0, 0]
        cdef const NodeType* level = state.types
        cdef double largest = 0
        cdef bint fits = True
        cdef int32_t i
        if state.threads is not self.threads:
            with gil:
                state.threads = self.threads
        for i in range(state.n_types):
            need[0] = max(need[0], padded(state.types[i].n_blocks), state.types[i].n_degrees)
            largest = max(largest, state.types[i].n_nodes + state.types[i].n_pooled)
        for i in range(state.n_relations):
            need[2] = max(need[2], state.matrices[i].n_stats)
        while level:
            need[3], level = need[3] + 1, level.above
        if need[3] > MAX_DEPTH:
            raise ValueError("the hierarchy has too many levels")
        for i in range(4):
            fits &= need[i] <= self.room[i]
            self.room[i] = max(self.room[i], need[i])
        largest += state.types.n_edges + LIGHT
        if state.types.is_level or state.types.above:
            largest += 2.0 * MAX_BLOCKS * MAX_BLOCKS
        for i in range(self.threads.count):
            self.scratches[i].factors_per_float = <int32_t>(126 / log2(largest))
            self.scratches[i].is_exact = is_exact
            if not fits:
                reserve_scratch(self, &self.scratches[i])
        return 0

    cdef int prepare(self, DenseState state, NodeType* own) except -1 nogil:
        """Work out what all moves of one type look up."""
        cdef int64_t i, work = 200  # per block
        cdef Links* links
        cdef Preparation job = Preparation(own, self.scratches)
        own.is_tabulated = False
        for i in range(own.n_links):
            links = &own.links[i]
            if links.matrix.n_node_stats:
                reserve_rates(&state.arena, own, links)
            elif own.has_values:
                state.make_contiguous(own)
                load_slopes(self, state, own, links)
            if own.is_sized or links.matrix.n_node_stats:
                work += 40 * links.far.n_blocks
        self.threads.share(prepare_blocks, &job, 0, own.n_blocks, work * own.n_blocks)
        for i in range(self.threads.count):
            self.scratches[i].joining_key = -1
        return 0


cdef struct Preparation:
    NodeType* own
    Scratch* scratches


cdef void prepare_blocks(void* context, int32_t thread, int32_t first, int32_t last) noexcept nogil:
    cdef const Preparation* job = <Preparation*>context
    cdef NodeType* own = job.own
    cdef int32_t i, link, degree, size, step
    cdef double q
    for i in range(first, last):
        degree, size = own.block_degrees[i], own.sizes[i]
        if own.n_degrees:
            q, step = log_q(own.tables, degree, size), degree // size
            own.q_by_node[i] = q - log_q(own.tables, degree, size - 1)
            own.q_by_degree[i] = (q - log_q(own.tables, degree - step, size)) / max(step, 1)
            prepare_joining(own, i)
        if own.is_sized:
            own.growing[i], own.shrinking[i] = resize_cost(own, i, 1), resize_cost(own, i, -1)
        for link in range(own.n_links if own.has_values else 0):
            if own.links[link].matrix.n_node_stats:
                fit_rates(&job.scratches[thread], own, &own.links[link], i)


cdef void prepare_joining(NodeType* own, int32_t block) noexcept nogil:
    """Fit q, with one node more, by a power of the block's degree. Small blocks follow one."""
    cdef int64_t degree = own.block_degrees[block], size = own.sizes[block]
    cdef int64_t step = min(degree // size + 1, own.n_edges - degree)
    cdef double q = log_q(own.tables, degree, size + 1)
    own.q_offsets[block], own.q_powers[block] = log_q(own.tables, degree, size) - q, 0
    if step:
        q = log_q(own.tables, degree + step, size + 1) - q
        own.q_powers[block] = q / log1p(step / (degree + 1.0))


cdef int reserve_tally(Workspace workspace, Tally* tally, int64_t n_stats) except -1 nogil:
    grow(&workspace.arena, &tally.blocks, (workspace.room[0] + 1) * sizeof(int32_t))
    grow(&workspace.arena, &tally.counts, (workspace.room[0] + 1) * sizeof(int32_t))
    return grow(&workspace.arena, &tally.stats, workspace.room[0] * n_stats * sizeof(double))


cdef int reserve_scratch(Workspace workspace, Scratch* scratch) except -1 nogil:
    cdef void** rows = [
        &scratch.joining, &scratch.scores, &scratch.spare_scores, &scratch.listed, &scratch.places
    ]
    cdef int64_t depth, i
    for i in range(5):
        grow(&workspace.arena, rows[i], workspace.room[0] * sizeof(float))
    i = 2 * (LIGHT + 1) * (workspace.room[0] + 1)
    grow(&workspace.arena, &scratch.factors, i * sizeof(int32_t))
    grow(&workspace.arena, &scratch.stats, (workspace.room[2] + 1) * sizeof(double))
    reserve_tally(workspace, &scratch.degree_counts, 0)
    for depth in range(workspace.room[3]):
        grow(&workspace.arena, &scratch.profiles[depth].parts, workspace.room[1] * sizeof(Tally))
        for i in range(workspace.room[1]):
            reserve_tally(
                workspace, &scratch.profiles[depth].parts[i], 0 if depth else workspace.room[2]
            )
    return 0


cdef int load_slopes(
    Workspace workspace, DenseState state, NodeType* own, Links* links
) except -1 nogil:
    cdef Matrix* matrix = links.matrix
    cdef int64_t s, t, k, at, first, n_linked = 0, width = padded(own.n_blocks)
    cdef int64_t n_bytes = links.far.n_blocks * (1 + matrix.n_stats) * width * sizeof(float)
    cdef double* found = workspace.scratches.stats
    cdef float* slopes
    cdef int32_t i
    grow(&state.arena, &matrix.slopes, n_bytes)
    memset(matrix.slopes, 0, n_bytes)
    for t in range(links.far.n_blocks):
        for s in range(own.n_blocks):
            at, slopes = t * width + s, matrix.slopes + t * (1 + matrix.n_stats) * width + s
            n_linked += matrix.cells[at] > 0
            for i in range(matrix.n_terms):
                first = matrix.terms[i].first_stat
                (<Likelihood>matrix.terms[i].likelihood).slopes(
                    matrix.cells[at], matrix.stats + at * matrix.n_stats + first,
                    <int64_t>own.sizes[s] * links.far.sizes[t], found,
                )
                slopes[0] += found[0]
                for k in range(1, 1 + (<Likelihood>matrix.terms[i].likelihood).n_stats):
                    slopes[(first + k) * width] = found[k]
    matrix.linked_price = linked_cost(matrix, n_linked + 1) - linked_cost(matrix, n_linked)
    return 0
