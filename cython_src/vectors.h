/* The sweep's inner loops, compiled once per instruction set and chosen at run time.
 * Every variant does the same float operations lane by lane, so all give the same result. */
#include <stdint.h>
#include <string.h>

/* Terms of sum_t [ln (e_ts + w_t)! - ln e_ts!], for every block s at once. */
typedef struct {
    int32_t *factor_rows; /* light counts: one factor (e + shift) per edge */
    float *factor_shifts;
    int32_t n_factors;
    int32_t factors_per_float; /* how many can be multiplied without overflow */
    int32_t *heavy_rows;       /* heavy counts: one term of Stirling's series per block */
    float *heavy_counts;
    int32_t n_heavy;
} Rising;

typedef struct {
    void (*log_rising)(float *out, const int32_t *cells, int32_t width, const Rising *terms);
    /* The first index that maximises first + second + a_weight * a + b_weight * b. */
    int32_t (*best)(const float *first, const float *second, const float *a, float a_weight,
                    const float *b, float b_weight, int32_t width);
} VectorOps;

#define LANES 4
#define TARGET
#define NAMED(name) name##_portable
#include "vector_loops.h"

#if defined(__x86_64__)
#include <immintrin.h>

#define LANES 8
#define TARGET __attribute__((target("avx2")))
#define NAMED(name) name##_avx2
#include "vector_loops.h"

#define LANES 16
#define TARGET __attribute__((target("avx512f")))
#define NAMED(name) name##_avx512
#include "vector_loops.h"
#endif

/* NULL if this processor lacks the instruction set. */
static const VectorOps *vector_ops(const char *name) {
#if defined(__x86_64__)
    if (!strcmp(name, "avx512") && __builtin_cpu_supports("avx512f")) return &ops_avx512;
    if (!strcmp(name, "avx2") && __builtin_cpu_supports("avx2")) return &ops_avx2;
#endif
    return strcmp(name, "portable") ? NULL : &ops_portable;
}
