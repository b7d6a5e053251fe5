# The threads of one search. What they compute never depends on their number.

from libc.stdint cimport int32_t, int64_t


cdef extern from "thread_pool.h" nogil:
    enum:
        MAX_THREADS

    ctypedef void (*Task)(void* context, int32_t thread, int32_t chunk) noexcept nogil
    ctypedef struct ThreadPool:
        int32_t n_helpers

    void start_threads(ThreadPool* threads, int32_t n_helpers)
    void share_out(ThreadPool* threads, Task task, void* context, int32_t n_chunks)
    void stop_threads(ThreadPool* threads)


# Works on the items from `first` up to `last`.
ctypedef void (*RangeTask)(
    void* context, int32_t thread, int32_t first, int32_t last
) noexcept nogil


cdef class Threads:
    cdef ThreadPool pool
    cdef int32_t count
    cdef long pid

    # `work` is about the nanoseconds that all items take.
    cdef void share(
        self, RangeTask task, void* context, int32_t first, int32_t last, int64_t work
    ) noexcept nogil
