# The model's formulas, in nats. Every kernel scores with these and nothing else.

from libc.math cimport log, log1p, sqrt
from libc.stdint cimport int64_t


cdef enum:
    FACTORIALS = 131072    # ln n! is tabulated below this
    Q_LIMIT = 10000        # q(m, n) is counted up to this m, and asymptotic above it
    Q_COLUMNS = 256        # ... and stored up to this n
    SZEKERES_STEPS = 1280  # grid points per unit of sqrt(u), where u = n / sqrt(m)
    SZEKERES_END = 7       # sqrt(u) past which the asymptotic formula no longer depends on u


cdef struct Tables:
    const double* log_factorials
    const double* q_columns  # ln q(m, n) at [n * q_stride + m]
    const double* q_series   # term j of the series for larger n, at [j * q_stride + m]
    const double* szekeres   # ln f(u) and g(u), interleaved
    int64_t q_stride         # exceeds every m up to min(E, Q_LIMIT)
    bint deg_corr
    bint general_prior
    bint legacy_q


cdef class Formulas:
    cdef Tables tables  # immutable, and valid while this object lives
    cdef readonly int64_t n_edges
    cdef object arrays


cdef inline double log_factorial(const Tables* tables, int64_t n) noexcept nogil:
    if n < FACTORIALS:
        return tables.log_factorials[n]
    return (n + 0.5) * log(<double>n) - n + 0.9189385332046728 + 1.0 / (12.0 * n)


cdef inline double log_binomial(const Tables* tables, int64_t n, int64_t k) noexcept nogil:
    if n >> 32 == 0:  # the three terms cancel to within 1e-4 nats
        return log_factorial(tables, n) - log_factorial(tables, k) - log_factorial(tables, n - k)
    # Stirling's formula for ln n! - ln (n - k)!, with its large terms cancelled on paper.
    k = min(k, n - k)
    return (
        k * (log(<double>n) - 1) - (n - k + 0.5) * log1p(-<double>k / n) - log_factorial(tables, k)
    )


cdef inline double log_multiset(const Tables* tables, int64_t bins, int64_t items) noexcept nogil:
    if items == 0 or bins == 0:
        return 0.0
    return log_binomial(tables, bins + items - 1, items)


cdef inline double log_q_asymptotic(const Tables* tables, int64_t m, int64_t n) noexcept nogil:
    cdef double root = sqrt(<double>m)
    if <double>n * n < root:
        return log_binomial(tables, m - 1, n - 1) - log_factorial(tables, n)
    cdef double place = min(sqrt(n / root), <double>SZEKERES_END) * <double>SZEKERES_STEPS
    cdef int64_t cell = <int64_t>place
    cdef double x = place - cell
    cdef const double* grid = tables.szekeres + 2 * (cell - 1)
    # Cubic interpolation of ln f + sqrt(m) g through four grid points.
    return (
        ((grid[6] + root * grid[7]) * (x + 1) - (grid[0] + root * grid[1]) * (x - 2))
        * (x * (x - 1) * (1.0 / 6))
        + ((grid[2] + root * grid[3]) * (x - 1) - (grid[4] + root * grid[5]) * x)
        * ((x + 1) * (x - 2) * 0.5)
        - log(<double>m)
    )


cdef inline double log_q(const Tables* tables, int64_t m, int64_t n) noexcept nogil:
    """ln of the number of partitions of m into at most n parts; m must not exceed E."""
    if n > m:
        n = m
    if n <= 1:
        return 0.0
    if m > Q_LIMIT:
        return log_q_asymptotic(tables, m, n)
    if tables.legacy_q and 2 * n > m:  # it admits no part above half the sum
        n = m // 2
    if n <= Q_COLUMNS:
        return tables.q_columns[n * tables.q_stride + m]
    # Inclusion and exclusion over the parts larger than n: a few terms replace 400 MB of table.
    cdef double total = tables.q_series[m], term
    cdef int64_t j = 1
    m -= n + 1
    while m >= 0:
        term = tables.q_series[j * tables.q_stride + m]
        total += -term if j & 1 else term
        if term < 1e-14 * total:
            break
        j += 1
        m -= n + j
    return log(total)


cdef inline double block_adjacency(const Tables* tables, int64_t ends, int64_t size) noexcept nogil:
    """A block's own share of the adjacency term."""
    if tables.deg_corr:
        return log_factorial(tables, ends)
    return ends * log(<double>size) if ends else 0.0


cdef inline double block_cost(const Tables* tables, int64_t ends, int64_t size) noexcept nogil:
    """All that depends on one block's edge ends e_r and size n_r; 0 for an empty block.

    The description length is a constant, plus edge_prior and each side_prior, plus the sum of
    these, minus sum ln e_rs!, minus (with degree correction) sum ln eta_rk!.
    """
    if tables.deg_corr:  # ln n_r! cancels between the degree and the partition term
        return block_adjacency(tables, ends, size) + log_q(tables, ends, size)
    return block_adjacency(tables, ends, size) - log_factorial(tables, size)


cdef inline double edge_prior(
    const Tables* tables, int64_t row_blocks, int64_t col_blocks, int64_t edges
) noexcept nogil:
    cdef int64_t blocks = row_blocks + col_blocks
    if tables.general_prior:
        return log_multiset(tables, blocks * (blocks + 1) // 2, edges)
    return log_multiset(tables, row_blocks * col_blocks, edges)


cdef inline double side_prior(const Tables* tables, int64_t nodes, int64_t blocks) noexcept nogil:
    """One side's partition term, short of its - sum ln n_r!."""
    return (
        log_factorial(tables, nodes)
        + log_binomial(tables, nodes - 1, blocks - 1)
        + log(<double>nodes)
    )
