/* Included by vectors.h once per instruction set, with LANES, TARGET, NAMED and BITS defined. */
#define Floats NAMED(Floats)
#define Ints NAMED(Ints)
typedef float Floats __attribute__((vector_size(4 * LANES), aligned(4), may_alias));
typedef int32_t Ints __attribute__((vector_size(4 * LANES), aligned(4), may_alias));
/* AVX-512's foundation has no arithmetic of 16 bits. */
#define Units NAMED(Units)
#define UNIT_LANES (LANES == 4 ? 8 : 16)
typedef int16_t Units __attribute__((vector_size(2 * UNIT_LANES), aligned(2), may_alias));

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

/* ln (x + count - 1)! / (x - 1)! by Stirling's series. It also gives ln(1 + count / x). */
TARGET static inline Floats NAMED(stirling)(Floats x, float count, Floats *log_ratio) {
    const Ints zero = {0};
    Floats end = x + count, step = count / x, ratio = 1.0f + step;
    /* Adding back what 1 + step lost to rounding keeps large cells accurate. */
    *log_ratio = NAMED(log)(ratio, zero) + (step - (ratio - 1.0f)) / ratio;
    return (x - 0.5f) * *log_ratio + count * (NAMED(log)(end, zero) - 1.0f) - step / (12.0f * end);
}

TARGET static void NAMED(score_joining)(float *out, const Joining *joining) {
    const Joining j = *joining;
    const Ints zero = {0};
    for (int32_t at = 0; at < j.width; at += LANES) {
        Floats log_ratio, first = AS_FLOATS(INTS(j.block_degrees + at)) + 1.0f;
        Floats rising = NAMED(stirling)(first, j.degree, &log_ratio);
        FLOATS(out + at) = FLOATS(j.offsets + at) - FLOATS(j.powers + at) * log_ratio - rising +
                           NAMED(rough_log)(AS_FLOATS(INTS(j.eta + at) + 1), zero);
    }
}

/* x + 1 for the blocks from `at` on. */
TARGET static inline __attribute__((always_inline)) Floats NAMED(first_factor)(
    const Rising *r, int32_t block, int32_t at, int32_t shift, const int sized) {
    Floats x = AS_FLOATS(INTS(r->cells + (int64_t)block * r->width + at));
    if (!sized) return x + (float)(shift + 1);
    return x + (float)shift + AS_FLOATS(INTS(r->sizes + at) + r->gain) * (float)r->far_sizes[block];
}

/* The mean logarithm of `count` factors that rise from x, by the two-point Gauss rule. It errs most
 * for x = 1, where callers take the known value. */
TARGET static inline Floats NAMED(mean_log)(Floats x, int32_t count) {
    Floats mean = x + 0.5f * (count - 1);
    return 0.5f * NAMED(rough_log)(mean * mean - (count * count - 1) * (1.0f / 12), (Ints){0});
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
    for (int32_t i = 0; i < f->n_medium; i++) {
        const int32_t block = r->blocks[f->medium[i]], count = r->counts[f->medium[i]];
        const Floats if_empty = (Floats){0} + LOG_FACTORIALS[count];
        for (int v = 0; v < n; v++) {
            Floats x = NAMED(first_factor)(r, block, first + v * LANES, 0, sized);
            Floats value = (float)count * NAMED(mean_log)(x, count);
            sum[v] += (Floats)SELECT(x == 1.0f, (Ints)if_empty, (Ints)value);
        }
    }
    for (int32_t i = 0; i < f->n_heavy; i++) {
        const int32_t block = r->blocks[f->heavy[i]], count = r->counts[f->heavy[i]];
        for (int v = 0; v < n; v++) {
            Floats unused, x = NAMED(first_factor)(r, block, first + v * LANES, 0, sized);
            sum[v] += NAMED(stirling)(x, count, &unused);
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
    Factors f = {r.buffer, r.buffer + room, r.buffer + 2 * room, r.buffer + 2 * room + r.length + 1};
    const int32_t most_medium = r.is_exact ? LIGHT : MEDIUM;
    for (int32_t i = 0; i < r.length; i++) {
        /* Writing more than is needed is cheaper than a branch on the count. */
        const int32_t block = r.blocks[i], count = r.counts[i];
        for (int32_t j = 0; j < LIGHT; j++) f.blocks[f.n_light + j] = block;
        for (int32_t j = 0; j < LIGHT; j++) f.shifts[f.n_light + j] = j;
        f.medium[f.n_medium] = f.heavy[f.n_heavy] = i;
        f.n_light += count <= LIGHT ? count : 0;
        f.n_medium += (count > LIGHT) & (count <= most_medium);
        f.n_heavy += count > most_medium;
    }
    if (r.sizes) NAMED(log_rising_row)(out, start, sign, &r, &f, 1);
    else NAMED(log_rising_row)(out, start, sign, &r, &f, 0);
}

TARGET static int32_t NAMED(tabulate)(uint8_t *table, const Rising *rising, int32_t block) {
    const Rising r = *rising;
    const int32_t *cells = r.cells + (int64_t)block * r.width;
    int32_t largest = 0, n_planes = 0, steps[BLOCK_BITS + 1];
    for (int32_t s = 0; s < r.width; s++) largest = cells[s] > largest ? cells[s] : largest;
    /* No node has more edges into the far block than the cell that it is counted in. */
    while (n_planes < PLANES && (1 << n_planes) / 2 < largest) n_planes++;
    uint8_t *rows = table + (int64_t)block * PLANES * r.width;
    if (!r.sizes) {
        if (largest <= LARGEST_CELL) look_up_cells(rows, cells, n_planes, r.width);
        return largest;
    }
    for (int32_t k = 0; k < n_planes; k++, rows += r.width) {
        const Floats if_empty = (Floats){0} + EMPTY_RATES[k], top = (Floats){0} + 255.0f;
        for (int32_t at = 0; at < r.width; at += LANES) {
            Floats x = NAMED(first_factor)(&r, block, at, 0, 0);
            Floats rate = NAMED(mean_log)(x, 1 << k);
            rate = (Floats)SELECT(x == 1.0f, (Ints)if_empty, (Ints)rate);
            rate = NAMED(mean_log)(NAMED(first_factor)(&r, block, at, 0, 1), 1 << k) - rate;
            rate = (float)STEPS * rate + 0.5f;
            rate = (Floats)(SELECT(rate < top, (Ints)rate, (Ints)top) & (rate > 0.0f));
            *(Ints *)(steps + at) = __builtin_convertvector(rate, Ints);
        }
        for (int32_t s = 0; s < r.width; s++) rows[s] = steps[s];
    }
    return largest;
}

TARGET static inline __attribute__((always_inline)) void NAMED(add_four)(
    uint16_t *sums, const uint8_t *const *rows, const uint16_t *factors, int32_t at) {
    Shorts sum = *(Shorts *)(sums + at);
    for (int j = 0; j < 4; j++) sum += WIDEN(*(const Bytes *)(rows[j] + at)) * factors[j];
    *(Shorts *)(sums + at) = sum;
}

/* sums += the weighted rows, four at a time. Memory is the limit, so rows are read from end to
 * end while the next four are fetched. `starts` must go on for eight more. */
TARGET static inline void NAMED(add_rows)(uint16_t *sums, const uint8_t *table,
                                          const int32_t *starts, const int32_t *weights,
                                          int32_t n_rows, int32_t width) {
    for (int32_t i = 0; i < n_rows; i += 4) {
        const uint8_t *rows[4];
        uint16_t factors[4];
        for (int j = 0; j < 4; j++) {
            rows[j] = table + starts[i + j];
            factors[j] = i + j < n_rows ? weights[i + j] : 0;
        }
        int32_t at = 0;
        for (; at + 64 <= width; at += 64) { /* a cache line of each row */
            for (int j = 0; j < 4; j++) __builtin_prefetch(table + starts[i + 4 + j] + at);
            for (int v = 0; v < 64; v += 16) NAMED(add_four)(sums, rows, factors, at + v);
        }
        for (int j = 0; j < 4; j++) __builtin_prefetch(table + starts[i + 4 + j] + at);
        for (; at < width; at += 16) NAMED(add_four)(sums, rows, factors, at);
    }
}

TARGET static void NAMED(look_up)(float *out, const float *start, const uint8_t *table,
                                  const Rising *rising) {
    const Rising r = *rising;
    int32_t *starts = r.buffer, *weights = r.buffer + 2 * r.length + 8, n_rows = 0;
    int32_t totals[BLOCK_BITS + 1];
    uint16_t sums[BLOCK_BITS + 1];
    float if_empty = 0;
    for (int32_t i = 0; i < r.length; i++) {
        const int32_t count = r.counts[i], k = 31 - __builtin_clz(count), excess = count - (1 << k);
        starts[n_rows] = (r.blocks[i] * PLANES + k) * r.width;
        starts[n_rows + 1] = starts[n_rows] + r.width;
        weights[n_rows] = count - 2 * excess;
        weights[n_rows + 1] = 2 * excess;
        if_empty += (count - 2 * excess) * EMPTY_RATES[k] + 2 * excess * EMPTY_RATES[k + !!excess];
        n_rows += 1 + (excess > 0); /* a branch here would often be mispredicted */
    }
    memset(starts + n_rows, 0, 8 * sizeof *starts);
    memset(totals, 0, r.width * sizeof *totals);
    for (int32_t first = 0, last = 0; first < n_rows; first = last) {
        /* Weights that add up to 257 cannot overflow 16 bits. */
        for (int32_t room = 257; last < n_rows && weights[last] <= room;) room -= weights[last++];
        memset(sums, 0, r.width * sizeof *sums);
        NAMED(add_rows)(sums, table, starts + first, weights + first, last - first, r.width);
        for (int32_t s = 0; s < r.width; s++) totals[s] += sums[s];
    }
    const float scale = (r.sizes ? -1.0f : 1.0f) / STEPS, offset = r.sizes ? 0 : if_empty;
    for (int32_t at = 0; at < r.width; at += LANES)
        FLOATS(out + at) = FLOATS(start + at) + (scale * AS_FLOATS(INTS(totals + at)) + offset);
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

/* `n` vectors of blocks from `first` on, as in log_rising_part. */
TARGET static inline __attribute__((always_inline)) void NAMED(log_product_part)(
    float *out, const Product *p, int32_t first, const int n) {
    Floats product[4];
    Ints exponent[4];
    for (int v = 0; v < n; v++) {
        product[v] = (Floats){0} + 1.0f;
        exponent[v] = (Ints){0};
    }
    for (int32_t i = 0; i < p->length; i++) {
        const float *row = p->table + p->starts[i] + first;
        for (int v = 0; v < n; v++) product[v] *= 1.0f + p->scales[i] * FLOATS(row + v * LANES);
        /* Four factors overflow only in a hopeless block, and even then this makes them finite. */
        if (i % 4 == 3)
            for (int v = 0; v < n; v++) exponent[v] += NAMED(take_exponent)(&product[v]);
    }
    for (int v = 0; v < n; v++)
        FLOATS(out + first + v * LANES) -= NAMED(log)(product[v], exponent[v]);
}

TARGET static void NAMED(subtract_log_product)(float *out, const Product *product) {
    const Product p = *product;
    int32_t first = 0;
    for (; first + 4 * LANES <= p.width; first += 4 * LANES)
        NAMED(log_product_part)(out, &p, first, 4);
    for (; first + 2 * LANES <= p.width; first += 2 * LANES)
        NAMED(log_product_part)(out, &p, first, 2);
    if (first < p.width) NAMED(log_product_part)(out, &p, first, 1);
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

TARGET static void NAMED(score_edge)(int16_t *out, const int32_t *cells, const float *start,
                                     int32_t width) {
    int32_t units[BLOCK_BITS + 1];
    for (int32_t at = 0; at < width; at += LANES) {
        Floats score = NAMED(rough_log)(AS_FLOATS(INTS(cells + at)) + 1.0f, (Ints){0});
        /* The conversion rounds towards 0, and scores are mostly negative. */
        score = (float)UNITS * (score + FLOATS(start + at)) - 0.5f;
        *(Ints *)(units + at) = __builtin_convertvector(score, Ints);
    }
    for (int32_t s = 0; s < width; s++) {
        const int32_t score = units[s] < LOWEST_EDGE_SCORE ? LOWEST_EDGE_SCORE : units[s];
        out[s] = score > HIGHEST_EDGE_SCORE ? HIGHEST_EDGE_SCORE : score;
    }
}

TARGET static int32_t NAMED(best_of_sum)(const RowSum *sum) {
    static const int16_t FIRST_BLOCKS[16] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    enum { N = 32 / UNIT_LANES };
    const RowSum r = *sum;
    Units blocks = *(const Units *)FIRST_BLOCKS, best = blocks, tops = (Units){0} + INT16_MIN;
    for (int32_t at = 0; at < r.width; at += 32) {
        Units scores[N];
        for (int v = 0; v < N; v++)
            scores[v] = ((const Units *)(r.joining + at))[v] + ((const Units *)(r.noise + at))[v];
        for (int32_t i = 0; i < r.n_rows; i++)
            for (int v = 0; v < N; v++)
                scores[v] += ((const Units *)(r.table + r.starts[i] + at))[v] * (int16_t)r.weights[i];
        for (int v = 0; v < N; v++, blocks += UNIT_LANES) {
            scores[v] += (blocks == (int16_t)r.source) & (int16_t)r.staying;
            const Units is_higher = scores[v] > tops;
            best = SELECT(is_higher, blocks, best);
            tops = SELECT(is_higher, scores[v], tops);
        }
    }
    const uint16_t top = INT16_MAX - LEAST(INT16_MAX - tops);
    return LEAST(best | (tops != (int16_t)top));
}

static const VectorOps NAMED(ops) = {
    NAMED(score_joining), NAMED(log_rising), NAMED(tabulate),             NAMED(look_up),
    NAMED(add_scaled),    NAMED(add_log1p),  NAMED(subtract_log_product), NAMED(best_few),
    NAMED(score_edge),    NAMED(best_of_sum)};

#undef UNIT_LANES
#undef Units
#undef Ints
#undef Floats
#undef BITS
#undef NAMED
#undef TARGET
#undef LANES
