/* Included by vectors.h once per instruction set, with LANES, TARGET, NAMED and BITS defined. */
#define Floats NAMED(Floats)
#define Ints NAMED(Ints)
typedef float Floats __attribute__((vector_size(4 * LANES), aligned(4), may_alias));
typedef int32_t Ints __attribute__((vector_size(4 * LANES), aligned(4), may_alias));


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

/* The same to within 0.001, and without a division. */
TARGET static inline Floats NAMED(rough_log)(Floats x, Ints exponent) {
    exponent += NAMED(take_exponent)(&x);
    Floats z = x - 1.0f;
    return z * (1.0010f + z * (-0.5208f + z * 0.3032f)) + 0.69314718f * AS_FLOATS(exponent);
}

/* x + 1 for the blocks from `at` on. */
TARGET static inline __attribute__((always_inline)) Floats NAMED(first_factor)(
    const Rising *r, int32_t block, int32_t at, int32_t shift, const int sized) {
    Floats x = AS_FLOATS(INTS(r->cells + (int64_t)block * r->width + at));
    if (!sized) return x + (float)(shift + 1);
    return x + (float)shift + AS_FLOATS(INTS(r->sizes + at) + r->gain) * (float)r->far_sizes[block];
}

/* `n` vectors of blocks from `first` on; n is a constant, so the arrays live in registers. */
TARGET static inline __attribute__((always_inline)) void NAMED(log_rising_part)(
    float *out, const float *start, float sign, const Rising *r, const Factors *f, int32_t first,
    const int n, const int sized) {
    const Ints zero = {0};
    Floats sum[8];
    Ints exponent[8];
    for (int v = 0; v < n; v++) {
        sum[v] = (Floats){0} + 1.0f;
        exponent[v] = zero;
    }
    for (int32_t i = 0, room = r->factors_per_float; i < f->n_light; i++, room--) {
        if (!room) {
            for (int v = 0; v < n; v++) exponent[v] += NAMED(take_exponent)(&sum[v]);
            room = r->factors_per_float;
        }
        for (int v = 0; v < n; v++)
            sum[v] *= NAMED(first_factor)(r, f->blocks[i], first + v * LANES, f->shifts[i], sized);
    }
    for (int v = 0; v < n; v++) sum[v] = NAMED(rough_log)(sum[v], exponent[v]);
    for (int32_t i = 0; i < f->n_heavy; i++) {
        float w = r->counts[f->heavy[i]];
        for (int v = 0; v < n; v++) {
            Floats x = NAMED(first_factor)(r, r->blocks[f->heavy[i]], first + v * LANES, 0, sized);
            Floats end = x + w, step = w / x, ratio = 1.0f + step;
            /* Adding back what 1 + step lost to rounding keeps large cells accurate. */
            Floats log_ratio = NAMED(log)(ratio, zero) + (step - (ratio - 1.0f)) / ratio;
            sum[v] += (x - 0.5f) * log_ratio + w * (NAMED(log)(end, zero) - 1.0f) -
                      step / (12.0f * end);
        }
    }
    for (int v = 0; v < n; v++)
        FLOATS(out + first + v * LANES) = FLOATS(start + first + v * LANES) + sign * sum[v];
}

TARGET static inline __attribute__((always_inline)) void NAMED(log_rising_row)(
    float *out, const float *start, float sign, const Rising *r, const Factors *f, const int sized) {
    int32_t first = 0;
    for (; first + 8 * LANES <= r->width; first += 8 * LANES)
        NAMED(log_rising_part)(out, start, sign, r, f, first, 8, sized);
    for (; first + 4 * LANES <= r->width; first += 4 * LANES)
        NAMED(log_rising_part)(out, start, sign, r, f, first, 4, sized);
    for (; first + 2 * LANES <= r->width; first += 2 * LANES)
        NAMED(log_rising_part)(out, start, sign, r, f, first, 2, sized);
    if (first < r->width) NAMED(log_rising_part)(out, start, sign, r, f, first, 1, sized);
}

TARGET static void NAMED(log_rising)(float *out, const float *start, float sign,
                                     const Rising *rising) {
    const Rising r = *rising;
    const int32_t room = LIGHT * (r.length + 1);
    Factors f = {r.buffer, r.buffer + room, r.buffer + 2 * room, 0, 0};
    for (int32_t i = 0; i < r.length; i++) {
        /* Writing more than is needed is cheaper than a branch on the count. */
        const int32_t block = r.blocks[i], count = r.counts[i], heavy = count > LIGHT;
        for (int32_t j = 0; j < LIGHT; j++) f.blocks[f.n_light + j] = block;
        for (int32_t j = 0; j < LIGHT; j++) f.shifts[f.n_light + j] = j;
        f.n_light += count & (heavy - 1);
        f.heavy[f.n_heavy] = i;
        f.n_heavy += heavy;
    }
    if (r.sizes) NAMED(log_rising_row)(out, start, sign, &r, &f, 1);
    else NAMED(log_rising_row)(out, start, sign, &r, &f, 0);
}

TARGET static void NAMED(add_scaled)(float *out, const float *row, float scale, int32_t width) {
    for (int32_t at = 0; at < width; at += LANES) FLOATS(out + at) += scale * FLOATS(row + at);
}

TARGET static void NAMED(add_log1p)(float *out, const float *row, float scale, float weight,
                                    int32_t width) {
    for (int32_t at = 0; at < width; at += LANES) {
        Floats step = scale * FLOATS(row + at), sum = 1.0f + step;
        /* A weight may be a million, so add back what the sum lost to rounding, where it is 1. */
        Floats lost = (Floats)((Ints)(step - (sum - 1.0f)) & (step < 1.0f));
        FLOATS(out + at) += weight * (NAMED(log)(sum, (Ints){0}) + lost);
    }
}

TARGET static void NAMED(best_few)(int32_t *out, const Draw *draw) {
    const Draw d = *draw;
    Floats tops = (Floats){0} + d.floor;
    float top = d.floor;
    int32_t best[FEW];
    for (int32_t at = 0; at < d.width; at += LANES) {
        Floats noisy = FLOATS(d.scores + at) + d.temperature * FLOATS(d.noise + at);
        FLOATS(d.buffer + at) = noisy;
        tops = (Floats)SELECT(noisy > tops, (Ints)noisy, (Ints)tops);
    }
    for (int32_t i = 0; i < LANES; i++) top = tops[i] > top ? tops[i] : top;
    for (int32_t i = 0; i < FEW; i++) best[i] = INT32_MAX;
    for (int32_t first = 0; first < d.width; first += 64) {
        uint64_t bits = 0;
        for (int32_t i = 0; i < 64 && first + i < d.width; i += LANES) {
            Ints is_high = FLOATS(d.buffer + first + i) >= top - d.window;
            bits |= (uint64_t)BITS(is_high) << i;
        }
        for (; bits; bits &= bits - 1) {
            /* Floats from 0 up sort as their bits do; the lowest bits make way for the block. */
            int32_t key, block = first + __builtin_ctzll(bits);
            float gap = top - d.buffer[block];
            memcpy(&key, &gap, sizeof key);
            key = (key & INT32_MAX & ~BLOCK_BITS) | block;
            for (int32_t i = 0; i < FEW; i++) {
                int32_t higher = key > best[i] ? key : best[i];
                best[i] = key < best[i] ? key : best[i];
                key = higher;
            }
        }
    }
    for (int32_t i = 0; i < FEW; i++) out[i] = best[i] == INT32_MAX ? d.filler : best[i] & BLOCK_BITS;
}

static const VectorOps NAMED(ops) = {
    NAMED(log_rising), NAMED(add_scaled), NAMED(add_log1p), NAMED(best_few)};

#undef Ints
#undef Floats
#undef BITS
#undef NAMED
#undef TARGET
#undef LANES
