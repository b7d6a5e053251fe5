# One of a few categories per value, under a uniform prior on each pair's shares.

cdef inline double categorical_cost(
    const Tables* tables, int64_t first, const double* counts, int n_categories
) noexcept nogil:
    """`first` stands in for counts[0]."""
    cdef double cost = -log_factorial(tables, first) - log_factorial(tables, n_categories - 1)
    cdef int64_t total = first
    cdef int category
    for category in range(1, n_categories):
        total += <int64_t>counts[category]
        cost -= log_factorial(tables, <int64_t>counts[category])
    return cost + log_factorial(tables, total + n_categories - 1)


cdef class Categorical(Likelihood):
    """Each edge's value is its category, from 0."""

    def __init__(self, int n_categories):
        if n_categories < 1:
            raise ValueError("there must be a category")
        self.n_stats, self.n_columns, self.one_hot = n_categories, 1, True

    cdef double pair_cost(self, int64_t edges, const double* stats, int64_t cells) noexcept nogil:
        return categorical_cost(self.tables, <int64_t>stats[0], stats, self.n_stats)

    cdef void slopes(
        self, int64_t edges, const double* stats, int64_t cells, double* out
    ) noexcept nogil:
        cdef int category
        out[0] = log(<double>edges + self.n_stats)
        for category in range(self.n_stats):
            out[1 + category] = -log(stats[category] + 1)


cdef class CategoricalTable(Categorical):
    """Cells without an entry are of category 0. An entry of value 0 is an unobserved cell."""

    def __init__(self, int n_categories):
        super().__init__(n_categories)
        self.is_table = True

    cdef double pair_cost(self, int64_t edges, const double* stats, int64_t cells) noexcept nogil:
        return categorical_cost(self.tables, max(cells - edges, 0), stats, self.n_stats)

    cdef void slopes(
        self, int64_t edges, const double* stats, int64_t cells, double* out
    ) noexcept nogil:
        Categorical.slopes(self, edges, stats, cells, out)
        out[0] = log(max(cells - edges, 0) + 1.0)
        out[1] = -log(max(cells - stats[0], 0.0) + self.n_stats)
