/* The inner loops that score one profile against all blocks, compiled once per instruction set and
 * chosen at run time. Every variant does the same float operations lane by lane, so all give the
 * same result. Rows are padded to whole vectors. */
#include <stdint.h>
#include <string.h>

enum {
    LIGHT = 16,       /* up to this many edges into a block, a product beats Stirling's series */
    FEW = 6,          /* SHORT_LIST of dense_state.pxd */
    BLOCK_BITS = 8191 /* its MAX_BLOCKS - 1 */
};

/* sum_i ln (x_is + counts[i])! / x_is!, where x_is is entry s of row blocks[i] of the cells. If
 * there are sizes, x_is also has (sizes[s] + gain) * far_sizes[blocks[i]] - 1 added. */
typedef struct {
    const int32_t *cells, *blocks, *counts, *sizes, *far_sizes;
    int32_t width, length, gain;
    int32_t factors_per_float; /* how many can be multiplied without overflow */
    int32_t *buffer;          /* 2 * (LIGHT + 1) * (length + 1) entries */
} Rising;

/* Asks for the FEW blocks that score highest with their noise, the best first. They must lie within
 * `window` of the best, or of `floor` if that is higher; `filler` stands in for any that lack. */
typedef struct {
    const float *scores, *noise;
    float *buffer;
    float temperature, floor, window;
    int32_t width, filler;
} Draw;

typedef struct {
    /* out = start + sign * rising */
    void (*log_rising)(float *out, const float *start, float sign, const Rising *rising);
    void (*add_scaled)(float *out, const float *row, float scale, int32_t width);
    /* out += weight * ln(1 + scale * row), for a row and a scale from 0 */
    void (*add_log1p)(float *out, const float *row, float scale, float weight, int32_t width);
    void (*best_few)(int32_t *out, const Draw *draw);
} VectorOps;

typedef struct {
    int32_t *blocks, *shifts, *heavy; /* a block and a shift per light edge; places of heavy counts */
    int32_t n_light, n_heavy;
} Factors;

#define INTS(address) (*(const Ints *)(address))
#define FLOATS(address) (*(Floats *)(address))
#define AS_FLOATS(ints) __builtin_convertvector(ints, Floats)
#define SELECT(mask, yes, no) (((yes) & (mask)) | ((no) & ~(mask)))

#define LANES 4
#define TARGET
#define NAMED(name) name##_portable
#define BITS(mask) ((mask[0] & 1) | (mask[1] & 2) | (mask[2] & 4) | (mask[3] & 8))
#include "vector_loops.h"

#if defined(__x86_64__)
#include <immintrin.h>

#define LANES 8
#define TARGET __attribute__((target("avx2")))
#define NAMED(name) name##_avx2
#define BITS(mask) _mm256_movemask_ps((__m256)mask)
#include "vector_loops.h"

#define LANES 16
#define TARGET __attribute__((target("avx512f")))
#define NAMED(name) name##_avx512
#define BITS(mask) _mm512_test_epi32_mask((__m512i)mask, (__m512i)mask)
#include "vector_loops.h"
#endif

/* NULL if this processor lacks the instruction set. */
static inline const VectorOps *vector_ops(const char *name) {
#if defined(__x86_64__)
    if (!strcmp(name, "avx512") && __builtin_cpu_supports("avx512f")) return &ops_avx512;
    if (!strcmp(name, "avx2") && __builtin_cpu_supports("avx2")) return &ops_avx2;
#endif
    return strcmp(name, "portable") ? NULL : &ops_portable;
}
