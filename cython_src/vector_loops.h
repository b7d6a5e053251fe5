/* Included by vectors.h once per instruction set, with LANES, TARGET and NAMED defined. */
#define Floats NAMED(Floats)
#define Ints NAMED(Ints)
typedef float Floats __attribute__((vector_size(4 * LANES), aligned(4), may_alias));
typedef int32_t Ints __attribute__((vector_size(4 * LANES), aligned(4), may_alias));

#define COUNTS(address) __builtin_convertvector(*(const Ints *)(address), Floats)

/* Scales x into [sqrt(1/2), sqrt(2)) by a power of two, which it returns. */
TARGET static inline Ints NAMED(take_exponent)(Floats *x) {
    Ints exponent = ((Ints)*x - 0x3f3504f3) >> 23;
    *x = (Floats)((Ints)*x - exponent * (1 << 23));
    return exponent;
}

/* ln(x * 2^exponent), by the series of 2 atanh((x - 1) / (x + 1)). */
TARGET static inline Floats NAMED(log)(Floats x, Ints exponent) {
    exponent += NAMED(take_exponent)(&x);
    Floats z = (x - 1.0f) / (x + 1.0f), z2 = z * z;
    Floats series = 2.0f + z2 * (2.0f / 3 + z2 * (2.0f / 5 + z2 * (2.0f / 7)));
    return z * series + 0.69314718f * __builtin_convertvector(exponent, Floats);
}

TARGET static void NAMED(log_rising)(float *out, const int32_t *cells, int32_t width,
                                     const Rising *terms) {
    const Rising t = *terms;
    const Ints zero = {0};
    for (int32_t lane = 0; lane < width; lane += LANES) {
        Floats product = (Floats){0} + 1.0f;
        Ints exponent = zero;
        for (int32_t i = 0, room = t.factors_per_float; i < t.n_factors; i++, room--) {
            if (!room) {
                exponent += NAMED(take_exponent)(&product);
                room = t.factors_per_float;
            }
            product *= COUNTS(cells + lane + t.factor_rows[i]) + t.factor_shifts[i];
        }
        Floats sum = NAMED(log)(product, exponent);
        for (int32_t i = 0; i < t.n_heavy; i++) {
            float w = t.heavy_counts[i];
            Floats x = COUNTS(cells + lane + t.heavy_rows[i]) + 1.0f, end = x + w;
            Floats step = w / x, ratio = 1.0f + step;
            /* Adding back what 1 + step lost to rounding keeps large cells accurate. */
            Floats log_ratio = NAMED(log)(ratio, zero) + (step - (ratio - 1.0f)) / ratio;
            sum += (x - 0.5f) * log_ratio + w * (NAMED(log)(end, zero) - 1.0f) -
                   step / (12.0f * end);
        }
        *(Floats *)(out + lane) = sum;
    }
}

TARGET static int32_t NAMED(best)(const float *first, const float *second, const float *a,
                                  float a_weight, const float *b, float b_weight, int32_t width) {
    static const int32_t positions[16] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    Floats top = (Floats){0} - 3e38f;
    Ints index = *(const Ints *)positions, where = index;
    for (int32_t lane = 0; lane < width; lane += LANES, index += LANES) {
        Floats score = *(const Floats *)(first + lane) + *(const Floats *)(second + lane) +
                       (a_weight * *(const Floats *)(a + lane) +
                        b_weight * *(const Floats *)(b + lane));
        Ints higher = score > top;
        top = (Floats)(((Ints)score & higher) | ((Ints)top & ~higher));
        where = (index & higher) | (where & ~higher);
    }
#if LANES == 16
    __m512 highest = _mm512_set1_ps(_mm512_reduce_max_ps((__m512)top));
    return _mm512_mask_reduce_min_epi32(_mm512_cmp_ps_mask((__m512)top, highest, _CMP_EQ_OQ),
                                        (__m512i)where);
#else
    float highest = top[0];
    int32_t winner = INT32_MAX;
    for (int32_t i = 1; i < LANES; i++) highest = top[i] > highest ? top[i] : highest;
    Ints tied = (where | (top != highest)) & INT32_MAX;
    for (int32_t i = 0; i < LANES; i++) winner = tied[i] < winner ? tied[i] : winner;
    return winner;
#endif
}

static const VectorOps NAMED(ops) = {NAMED(log_rising), NAMED(best)};

#undef COUNTS
#undef Ints
#undef Floats
#undef NAMED
#undef TARGET
#undef LANES
