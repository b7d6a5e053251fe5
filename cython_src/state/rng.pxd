# SplitMix64. Each kernel object owns one generator, so threads never share a stream.

from libc.stdint cimport int32_t, uint64_t


cdef struct Rng:
    uint64_t state  # any value is a valid seed


cdef inline uint64_t random_bits(Rng* rng) noexcept nogil:
    rng.state += 0x9E3779B97F4A7C15ULL
    cdef uint64_t bits = rng.state
    bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9ULL
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBULL
    return bits ^ (bits >> 31)


cdef inline Rng rng_of(uint64_t key, int32_t item) noexcept nogil:
    """One item's own generator, so that its draws are the same on whichever thread."""
    return Rng(key + <uint64_t>item * 0xD1342543DE82EF95ULL)


cdef inline double random_unit(Rng* rng) noexcept nogil:
    """Uniform on [0, 1)."""
    return (random_bits(rng) >> 11) * (1.0 / 9007199254740992.0)


cdef inline int32_t random_below(Rng* rng, int32_t bound) noexcept nogil:
    return <int32_t>(random_unit(rng) * bound)


cdef inline void shuffle(Rng* rng, int32_t* items, int32_t count) noexcept nogil:
    cdef int32_t last, pick
    for last in range(count - 1, 0, -1):
        pick = random_below(rng, last + 1)
        items[last], items[pick] = items[pick], items[last]
