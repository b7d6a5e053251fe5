# Arrays that grow without the GIL, and are all freed with their owner. An arena starts as zeros.

from libc.stdint cimport int64_t
from libc.stdlib cimport free
from libc.string cimport memcpy, memset
from posix.stdlib cimport posix_memalign


cdef extern from * nogil:
    """
    #include <stdint.h>
    #include <sys/mman.h>
    /* A large block matrix is read all over, which small pages make slow. */
    static inline void prefer_large_pages(void *start, int64_t n_bytes) {
    #ifdef MADV_HUGEPAGE
        if (n_bytes >= 1 << 22) madvise((void *)((uintptr_t)start & -4096), n_bytes, MADV_HUGEPAGE);
    #endif
    }
    """
    void prefer_large_pages(void* start, int64_t n_bytes)


cdef enum:
    CACHE_LINE = 64  # arrays start on one, after a header of this size


cdef struct Header:
    int64_t capacity
    Header* next
    Header** place  # the pointer that leads here


cdef struct Arena:
    Header* first


cdef inline int grow(Arena* arena, void* address, int64_t n_bytes) except -1 nogil:
    """Make the pointer at `address` hold this many bytes. It keeps its contents; the rest is 0."""
    cdef char* items
    memcpy(&items, address, sizeof(items))  # a cast to char** would break C's rule on aliasing
    cdef Header* old = <Header*>(items - CACHE_LINE) if items else NULL
    cdef Header* new
    if old and old.capacity >= n_bytes:
        return 0
    n_bytes += n_bytes // 4 if old else 0
    if posix_memalign(<void**>&new, CACHE_LINE, n_bytes + 2 * CACHE_LINE):
        raise MemoryError("The block matrix does not fit in memory. Ask for fewer blocks.")
    prefer_large_pages(new, n_bytes)
    memset(new, 0, n_bytes + 2 * CACHE_LINE)
    if old:
        memcpy(new, old, old.capacity + CACHE_LINE)
        free(old)
    else:
        new.next, new.place = arena.first, &arena.first
    new.capacity, new.place[0], items = n_bytes, new, <char*>new + CACHE_LINE
    memcpy(address, &items, sizeof(items))
    if new.next:
        new.next.place = &new.next
    return 0


cdef inline void release(Arena* arena) noexcept nogil:
    cdef Header* header
    while arena.first:
        header, arena.first = arena.first, arena.first.next
        free(header)
