# Markov chains whose stationary weight is exp(-beta S) on unlabelled partitions.

from libc.stdint cimport int32_t, int64_t

from .mover cimport Mover


cdef class Chain(Mover):
    cdef double beta         # infinite: only descend
    cdef double weights[4]   # in S, of the adjacency, degree, edges and partition terms
    cdef bint weighted       # some weight is not 1
    cdef double epsilon      # of the neighbour proposal
    cdef double p_new_block  # the probability of proposing an empty block
    cdef readonly int64_t n_attempts

    cdef double reweighted(self, int32_t target, double shifts) noexcept nogil
    cdef int32_t proposal(self, int32_t node) noexcept nogil
    cdef double probability_of(self, int32_t target, bint reverse) noexcept nogil
    cdef int metropolis_step(self, int32_t node, bint may_vacate) except -1 nogil
    cdef int gibbs_step(self, int32_t node, bint may_open, double* deltas) except -1 nogil
    cdef int sweep(
        self, int64_t n_sweeps, int32_t[::1] nodes, bint sequential, bint deterministic,
        bint counts_vary, bint gibbs,
    ) except -1
