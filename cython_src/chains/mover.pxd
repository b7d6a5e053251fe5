# What moves the nodes of a sparse state, with the scratch and the random numbers for that.

from libc.stdint cimport int32_t, int64_t

from .rng cimport Rng
from .sparse_state cimport Selection, SparseState


cdef class Mover:  # for one thread at a time
    cdef readonly SparseState state
    cdef Rng rng
    cdef Selection selected
    cdef object scratch, on_progress
    cdef int64_t work
    cdef double min_gain         # a smaller fall may be mere rounding of terms as large as ln E!
    cdef readonly double change  # in description length, by a chain's moves since it was made
    cdef readonly int64_t n_moves

    # The change in description length if the selection moves to another block that it may join.
    cdef double delta(self, int32_t target) noexcept nogil
    # Adds to `deltas` what each of these moves changes in the levels above, if there are any.
    cdef void add_upper_deltas(
        self, const int32_t* targets, int32_t count, double* deltas
    ) noexcept nogil
    cdef int move_selected(self, int32_t target) except -1 nogil  # a single node stays selected
    # Counts work, so that Ctrl-C and `on_progress` are heard at even intervals.
    cdef int spend(self, int64_t work) except -1 nogil
    cdef object checked_nodes(self, nodes)
