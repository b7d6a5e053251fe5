"""A pool of threads, which share out a range of items."""

from libc.stdint cimport int32_t, int64_t
from posix.unistd cimport getpid


cdef enum:
    CHUNKS_PER_THREAD = 16
    WORK_PER_CHUNK = 4000  # with less, handing a chunk over would take much of the time


cdef struct Range:
    RangeTask task
    void* context
    int64_t first, length, n_chunks


cdef void run_chunk(void* context, int32_t thread, int32_t chunk) noexcept nogil:
    cdef const Range* job = <Range*>context
    job.task(
        job.context, thread, job.first + job.length * chunk // job.n_chunks,
        job.first + job.length * (chunk + 1) // job.n_chunks,
    )


cdef class Threads:
    def __cinit__(self, n_threads=1):
        self.pid = getpid()
        start_threads(&self.pool, min(n_threads, MAX_THREADS) - 1)
        self.count = 1 + self.pool.n_helpers

    def __dealloc__(self):
        if self.pid == getpid():  # a forked child has none of the threads
            stop_threads(&self.pool)

    cdef void share(
        self, RangeTask task, void* context, int32_t first, int32_t last, int64_t work
    ) noexcept nogil:
        cdef Range job = Range(task, context, first, last - first, CHUNKS_PER_THREAD * self.count)
        job.n_chunks = min(job.n_chunks, job.length, work // WORK_PER_CHUNK)
        if self.count > 1 and job.n_chunks > 1:
            share_out(&self.pool, run_chunk, &job, job.n_chunks)
        else:
            task(context, 0, first, last)
