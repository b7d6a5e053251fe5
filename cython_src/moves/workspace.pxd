# What the moves work with: random numbers, threads, and scratch memory for each thread.

from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t

from .dense_state cimport MAX_DEPTH, DenseState, NodeType
from .memory cimport Arena
from .rng cimport Rng
from .threads cimport Threads


cdef extern from "vectors.h" nogil:
    enum:
        LIGHT, PLANES, LARGEST_TABULATED, LARGEST_CELL, UNITS

    ctypedef struct Rising:
        const int32_t* cells
        const int32_t* blocks
        const int32_t* counts
        const int32_t* sizes
        const int32_t* far_sizes
        int32_t width, length, gain, factors_per_float, is_exact
        int32_t* buffer

    ctypedef struct Draw:
        const float* scores
        const float* noise
        float* buffer
        float temperature, floor, window
        int32_t width, filler

    ctypedef struct Joining:
        const int32_t* block_degrees
        const int32_t* eta
        const float* offsets
        const float* powers
        int32_t width, degree

    ctypedef struct Product:
        const float* table
        const int32_t* starts
        const float* scales
        int32_t length, width

    ctypedef struct RowSum:
        const int16_t* table
        const int16_t* joining
        const int16_t* noise
        const int32_t* starts
        const int32_t* weights
        int32_t n_rows, width, source, staying

    ctypedef struct VectorOps:
        void (*score_joining)(float*, const Joining*) noexcept nogil
        void (*log_rising)(float*, const float*, float, const Rising*) noexcept nogil
        int32_t (*tabulate)(uint8_t*, const Rising*, int32_t) noexcept nogil
        void (*look_up)(float*, const float*, const uint8_t*, const Rising*) noexcept nogil
        void (*add_scaled)(float*, const float*, float, int32_t) noexcept nogil
        void (*add_log1p)(float*, const float*, float, float, int32_t) noexcept nogil
        void (*subtract_log_product)(float*, const Product*) noexcept nogil
        void (*best_few)(int32_t*, const Draw*) noexcept nogil
        void (*score_edge)(int16_t*, const int32_t*, const float*, int32_t) noexcept nogil
        int32_t (*best_of_sum)(const RowSum*) noexcept nogil

    void fill_cell_bytes()
    const VectorOps* vector_ops(const char* name)


cdef enum:
    NOISE_OFFSETS = 4096


cdef struct Tally:  # distinct blocks, or degree ranks, with a count each
    int32_t length
    int32_t* blocks
    int32_t* counts
    double* stats
    int32_t leaves          # leaves that follow the node, which the counts leave out
    int32_t beside_leaves   # the count of the block that those are in
    int32_t link            # of a profile's part: the relation that it is of
    int32_t size, degree    # the mover's in that layer, if each has its own degrees


cdef struct Profile:  # a node or a whole block, as its edges into the far blocks at one level
    Tally* parts            # per relation of its type, but for layers that a node is absent from
    int32_t source
    double leaving          # the change in cost as it leaves that block


cdef struct Scratch:  # of one thread; it holds the mover, which is a node or a whole block
    const VectorOps* ops
    const float* noise      # Gumbel quantiles in random order
    int32_t factors_per_float
    bint is_exact         # no shortcut that changes a cost

    Profile profiles[MAX_DEPTH]     # at the level of the move, and the first `depth - 1` above it
    int32_t depth
    int32_t n_parts         # of each profile
    Tally degree_counts
    int32_t size, degree
    bint is_node
    bint used_tables        # the last scores came from byte tables, and so are rough
    int32_t node            # -1 for a whole block

    float* joining          # per block: the score of joining, short of the cells
    int64_t joining_key     # what those scores depend on; -1 if they are out of date
    float* scores
    float* spare_scores
    int32_t* listed
    int32_t* places         # all 0 between uses
    int32_t* factors
    double* stats


cdef class Workspace:  # for one calling thread at a time
    cdef Rng rng
    cdef Threads threads
    cdef Scratch* scratches
    cdef Arena arena
    cdef int64_t[4] room    # the blocks, relations, statistics and levels that a scratch holds
    cdef int32_t* ints      # for the calling thread, as a move grows it
    cdef int16_t* shorts    # likewise
    cdef void* records      # likewise
    cdef int64_t work       # since the last look for Ctrl-C
    cdef int64_t n_sweeps

    cdef int reserve(self, DenseState state, bint is_exact) except -1 nogil
    cdef int prepare(self, DenseState state, NodeType* own) except -1 nogil
    cdef int count_work(self, int64_t work) except -1 nogil
