/* The inner loops that score one profile against all blocks, compiled once per instruction set and
 * chosen at run time. Every variant does the same float operations lane by lane, so all give the
 * same result. Rows are padded to whole vectors. */
#include <math.h>
#include <stdint.h>
#include <string.h>

enum {
    /* ln (x + c)! / x! for c edges into a far block is computed in one of three ways. */
    LIGHT = 4,        /* up to here as a product, which is exact and the fastest */
    MEDIUM = 32,      /* up to here by one logarithm; beyond, its error could pass a nat */
    PLANES = 8,       /* a byte table holds rows for 1, 2, 4 and so on up to 128 edges */
    STEPS = 20,       /* of a byte, per nat; they reach to cells of e^(255 / STEPS) edges */
    FEW = 6,          /* SHORT_LIST of dense_state.pxd */
    BLOCK_BITS = 8191 /* its MAX_BLOCKS - 1 */
};

/* sum_i ln (x_is + counts[i])! / x_is!, where x_is is entry s of row blocks[i] of the cells. If
 * there are sizes, x_is also has (sizes[s] + gain) * far_sizes[blocks[i]] - 1 added. */
typedef struct {
    const int32_t *cells, *blocks, *counts, *sizes, *far_sizes;
    int32_t width, length, gain;
    int32_t factors_per_float; /* how many can be multiplied without overflow */
    int32_t is_exact;          /* Stirling's series for the medium counts too */
    int32_t *buffer;           /* 2 * (LIGHT + 1) * (length + 1) entries */
} Rising;

/* Asks for the FEW blocks that score highest with their noise, the best first. They must lie within
 * `window` of the best, or of `floor` if that is higher; `filler` stands in for any that lack. */
typedef struct {
    const float *scores, *noise;
    float *buffer;
    float temperature, floor, window;
    int32_t width, filler;
} Draw;

/* A table of bytes that stands in for `Rising`, at a quarter of the memory and with no logarithm.
 * For each far block and each c = 2^k, a row holds ln C(x + c, c) / c, the score per edge of c
 * edges. With sizes it holds, per edge, by how much the sum with sizes exceeds the one without.
 * Other counts are interpolated between two rows. */
enum { LARGEST_TABULATED = 1 << (PLANES - 1), LARGEST_CELL = 340000 };

/* The part of a node's score that does not depend on where its edges go. For a block of degree m:
 * offset - power * ln(1 + degree / (m + 1)) - ln (m + degree)! / m! + ln(eta + 1). */
typedef struct {
    const int32_t *block_degrees, *eta;
    const float *offsets, *powers;
    int32_t width, degree;
} Joining;

/* The product over i of 1 + scales[i] * (the row of the table that begins at starts[i]). */
typedef struct {
    const float *table;
    const int32_t *starts;
    const float *scales;
    int32_t length, width;
} Product;

/* The scores of light.pxd are 16-bit numbers, with this many to a nat. */
enum { UNITS = 32, LOWEST_EDGE_SCORE = -24 * UNITS, HIGHEST_EDGE_SCORE = 4 * UNITS };

/* joining + noise + the weighted rows of a table that begin at `starts`, and `staying` more for the
 * block `source`. The width is a multiple of 32. */
typedef struct {
    const int16_t *table, *joining, *noise;
    const int32_t *starts, *weights;
    int32_t n_rows, width, source, staying;
} RowSum;

typedef struct {
    void (*score_joining)(float *out, const Joining *joining);
    /* out = start + sign * rising */
    void (*log_rising)(float *out, const float *start, float sign, const Rising *rising);
    /* Fill one far block's rows, as far as its cells call for. Returns the largest of those. */
    int32_t (*tabulate)(uint8_t *table, const Rising *rising, int32_t block);
    /* out = start + rising without sizes - rising with sizes, if there are any */
    void (*look_up)(float *out, const float *start, const uint8_t *table, const Rising *rising);
    void (*add_scaled)(float *out, const float *row, float scale, int32_t width);
    /* out += weight * ln(1 + scale * row), for a row and a scale from 0 */
    void (*add_log1p)(float *out, const float *row, float scale, float weight, int32_t width);
    void (*subtract_log_product)(float *out, const Product *product);
    void (*best_few)(int32_t *out, const Draw *draw);
    /* out = start + ln(cells + 1), in UNITS and within the bounds of an edge's score */
    void (*score_edge)(int16_t *out, const int32_t *cells, const float *start, int32_t width);
    /* The first of the blocks that score highest. */
    int32_t (*best_of_sum)(const RowSum *sum);
} VectorOps;

typedef struct {
    int32_t *blocks, *shifts; /* per light edge */
    int32_t *medium, *heavy;  /* the places of such counts */
    int32_t n_light, n_medium, n_heavy;
} Factors;

/* ln c! up to MEDIUM. */
static const float LOG_FACTORIALS[MEDIUM + 1] = {
    0,        0,        0.693147, 1.791759, 3.178054, 4.787492, 6.579251, 8.525161, 10.60460,
    12.80183, 15.10441, 17.50231, 19.98721, 22.55216, 25.19122, 27.89927, 30.67186, 33.50507,
    36.39545, 39.33988, 42.33562, 45.38014, 48.47118, 51.60668, 54.78473, 58.00361, 61.26170,
    64.55754, 67.88974, 71.25704, 74.65824, 78.09222, 81.55796};

/* ln c! / c for each row of a table. */
static const float EMPTY_RATES[PLANES] = {0,        0.346574, 0.794513, 1.325575,
                                          1.916991, 2.548686, 3.205753, 3.878168};

/* The bytes of a table without sizes. A cell x lies at the leading bits of x as a float: there are
 * 128 places for each doubling, so those up to 256 have their own. */
enum { CELL_PLACES = 19 * 128 };
static uint8_t CELL_BYTES[PLANES][CELL_PLACES];

static inline void fill_cell_bytes(void) {
    for (int32_t place = 0; place < CELL_PLACES; place++) {
        const double x = ldexp(128 + place % 128, place / 128 - 7), first = lgamma(x + 1);
        for (int32_t k = 0; k < PLANES; k++) {
            const double rate = (lgamma(x + 1 + (1 << k)) - first) / (1 << k) - EMPTY_RATES[k];
            CELL_BYTES[k][place] = fmin(STEPS * rate + 0.5, 255);
        }
    }
}

/* Fill one far block's rows. Among many blocks most cells are 0, and so are their bytes. */
static inline void look_up_cells(uint8_t *rows, const int32_t *cells, int32_t n_planes,
                                 int32_t width) {
    uint16_t blocks[BLOCK_BITS + 2], places[BLOCK_BITS + 1];
    int32_t found = 0;
    for (int32_t s = 0; s < width; s++) {
        blocks[found] = s;
        found += cells[s] != 0;
    }
    for (int32_t i = 0; i < found; i++) {
        const union { float value; uint32_t bits; } cell = {cells[blocks[i]]};
        places[i] = (cell.bits >> 16) - 127 * 128;
    }
    memset(rows, 0, (size_t)n_planes * width);
    for (int32_t k = 0; k < n_planes; k++, rows += width)
        for (int32_t i = 0; i < found; i++) rows[blocks[i]] = CELL_BYTES[k][places[i]];
}

/* Sums of bytes have 16 lanes on every instruction set. */
typedef uint8_t Bytes __attribute__((vector_size(16), aligned(1), may_alias));
typedef uint16_t Shorts __attribute__((vector_size(32), aligned(2), may_alias));

#define INTS(address) (*(const Ints *)(address))
#define FLOATS(address) (*(Floats *)(address))
#define AS_FLOATS(ints) __builtin_convertvector(ints, Floats)
#define SELECT(mask, yes, no) (((yes) & (mask)) | ((no) & ~(mask)))

/* The least of eight numbers of 16 bits, taken as unsigned. */
static inline uint16_t least_of_8(const void *numbers) {
    uint16_t items[8], least = UINT16_MAX;
    memcpy(items, numbers, sizeof items);
    for (int i = 0; i < 8; i++) least = items[i] < least ? items[i] : least;
    return least;
}

#define LEAST(units) least_of_8((Units[]){units})
#define LANES 4
#define TARGET
#define NAMED(name) name##_portable
#define WIDEN(bytes) __builtin_convertvector(bytes, Shorts)
#define BITS(mask) ((mask[0] & 1) | (mask[1] & 2) | (mask[2] & 4) | (mask[3] & 8))
#include "vector_loops.h"

#if defined(__x86_64__)
#include <immintrin.h>

__attribute__((target("avx2"))) static inline uint16_t least_of_16(__m256i numbers) {
    __m128i low = _mm256_castsi256_si128(numbers), high = _mm256_extracti128_si256(numbers, 1);
    return _mm_cvtsi128_si32(_mm_minpos_epu16(_mm_min_epu16(low, high)));
}

#undef LEAST
#define LEAST(units) least_of_16((__m256i)(units))
#undef WIDEN
#define WIDEN(bytes) (Shorts) _mm256_cvtepu8_epi16((__m128i)(bytes))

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
