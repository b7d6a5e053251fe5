# The containers behind sparse_state. Memory that is all zeros holds an empty one of each.

from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t
from libc.stdlib cimport realloc


# An unordered set with constant-time insertion, removal and random choice. Its user keeps the
# array `places`, which holds each item's position in its set.
cdef struct IndexSet:
    uint32_t* items
    int64_t capacity  # at most about 4 * size, so that all sets together take linear memory
    int32_t size
    int32_t weight    # of a set of arcs: their multiplicities, added up


cdef struct Tally:  # a short list of distinct keys with their counts
    int32_t length
    int32_t* keys
    int32_t* counts  # indexed by key; 0 for every key that is not listed


cdef struct Cell:
    int32_t first, second
    int32_t count  # 0 marks a free cell


cdef struct PairCounts:  # a sparse matrix of counts, of which one corner is stored densely
    int32_t* corner
    int32_t height, width
    Cell* cells    # the rest, by linear probing; never more than half full
    uint64_t mask  # the number of cells, a power of two, minus 1


cdef inline int resize_set(IndexSet* index_set) except -1 nogil:
    cdef int64_t capacity = 2 * <int64_t>index_set.size + 4
    cdef void* items = realloc(index_set.items, capacity * sizeof(uint32_t))
    if items == NULL:
        with gil:
            raise MemoryError()
    index_set.items, index_set.capacity = <uint32_t*>items, capacity
    return 0


cdef inline int insert_item(IndexSet* index_set, uint32_t item, int32_t* places) except -1 nogil:
    if index_set.size == index_set.capacity:
        resize_set(index_set)
    index_set.items[index_set.size], places[item] = item, index_set.size
    index_set.size += 1
    return 0


cdef inline int remove_item(IndexSet* index_set, uint32_t item, int32_t* places) except -1 nogil:
    """The last item takes its place."""
    if index_set.capacity > 4 * <int64_t>index_set.size + 16:
        resize_set(index_set)
    index_set.size -= 1
    cdef uint32_t last = index_set.items[index_set.size]
    index_set.items[places[item]], places[last] = last, places[item]
    return 0


cdef inline void add_to_tally(Tally* tally, int32_t key, int32_t count) noexcept nogil:
    """List the key if it is new, and add to its count.

    The key is always written, and kept only if it is new. An `if` here, in the innermost loop of
    every chain, would often be mispredicted.
    """
    tally.keys[tally.length] = key
    tally.length += tally.counts[key] == 0
    tally.counts[key] += count


cdef inline void clear_tally(Tally* tally) noexcept nogil:
    cdef int32_t i
    for i in range(tally.length):
        tally.counts[tally.keys[i]] = 0
    tally.length = 0


cdef inline uint64_t hash_pair(int32_t first, int32_t second) noexcept nogil:
    cdef uint64_t bits = (<uint64_t>first << 32 | <uint64_t>second) * 0x9E3779B97F4A7C15ULL
    return (bits ^ (bits >> 32)) * 0xBF58476D1CE4E5B9ULL >> 31


cdef inline uint64_t find_cell(
    const PairCounts* table, int32_t first, int32_t second
) noexcept nogil:
    """Where the pair is, or else the free cell where it would go."""
    cdef uint64_t at = hash_pair(first, second) & table.mask
    while table.cells[at].count and (
        table.cells[at].first != first or table.cells[at].second != second
    ):
        at = (at + 1) & table.mask
    return at


cdef inline int32_t get_count(
    const PairCounts* table, int32_t first, int32_t second
) noexcept nogil:
    if first < table.height and second < table.width:
        return table.corner[<int64_t>first * table.width + second]
    return table.cells[find_cell(table, first, second)].count


cdef inline void add_count(
    PairCounts* table, int32_t first, int32_t second, int32_t change
) noexcept nogil:
    if first < table.height and second < table.width:
        table.corner[<int64_t>first * table.width + second] += change
        return
    cdef Cell* cells = table.cells
    cdef uint64_t hole = find_cell(table, first, second), at, home
    cells[hole].first, cells[hole].second = first, second
    cells[hole].count += change
    if cells[hole].count:
        return
    # Close the hole, so that no later pair is cut off from its home cell.
    at = (hole + 1) & table.mask
    while cells[at].count:
        home = hash_pair(cells[at].first, cells[at].second)
        if ((at - home) & table.mask) >= ((at - hole) & table.mask):
            cells[hole] = cells[at]
            cells[at].count = 0
            hole = at
        at = (at + 1) & table.mask
