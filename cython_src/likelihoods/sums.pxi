# Likelihoods whose one statistic is the sum of the values, and which spread the `total` of all
# values over the linked pairs of blocks. Terms that no partition changes are left out.

cdef class Geometric(Likelihood):
    """Whole numbers from 0; every way to share a pair's sum among its edges is alike."""

    cdef int64_t total
    cdef double weight  # on the cost of the pairs' sums

    def __init__(self, int64_t total, double weight=1):
        self.total, self.weight = total, weight

    cdef double pair_cost(self, int64_t edges, const double* stats, int64_t cells) noexcept nogil:
        return log_multiset(self.tables, edges, <int64_t>stats[0])

    cdef double linked_cost(self, int64_t n_linked) noexcept nogil:
        return self.weight * log_multiset(self.tables, n_linked, self.total)

    cdef void slopes(
        self, int64_t edges, const double* stats, int64_t cells, double* out
    ) noexcept nogil:
        cdef double mean = (stats[0] + 1) / (edges + 1)
        out[0] = log(1 + mean)
        out[1] = log1p(1 / mean)


cdef class Poisson(Geometric):
    """Whole numbers from 0; each unit falls on any edge of its pair alike."""

    cdef double pair_cost(self, int64_t edges, const double* stats, int64_t cells) noexcept nogil:
        if edges == 0:
            return 0
        return stats[0] * log(<double>edges) - log_factorial(self.tables, <int64_t>stats[0])

    cdef void slopes(
        self, int64_t edges, const double* stats, int64_t cells, double* out
    ) noexcept nogil:
        out[0] = (stats[0] + 1) / (edges + 1)
        out[1] = -log(out[0])


cdef class Binomial(Geometric):
    """Whole numbers from 0 to `trials`."""

    cdef int64_t trials

    def __init__(self, int64_t total, int64_t trials, double weight=1):
        self.total, self.trials, self.weight = total, trials, weight

    cdef double pair_cost(self, int64_t edges, const double* stats, int64_t cells) noexcept nogil:
        cdef int64_t slots = self.trials * edges
        return log_binomial(self.tables, slots, min(<int64_t>stats[0], slots))

    cdef void slopes(
        self, int64_t edges, const double* stats, int64_t cells, double* out
    ) noexcept nogil:
        cdef double chance = (stats[0] + 1) / (<double>self.trials * edges + 2)
        out[0] = -self.trials * log(1 - chance)
        out[1] = log((1 - chance) / chance)


cdef class Exponential(Likelihood):
    """Reals from `least`, which is above 0."""

    cdef double total, least

    def __init__(self, double total, double least):
        self.total, self.least = total, least

    cdef double pair_cost(self, int64_t edges, const double* stats, int64_t cells) noexcept nogil:
        if edges == 0:
            return 0
        # A sum that has gained and lost large values may have rounded to nothing.
        cdef double log_sum = log(max(stats[0], self.least))
        return (edges - 1) * log_sum - log_factorial(self.tables, edges - 1)

    cdef double linked_cost(self, int64_t n_linked) noexcept nogil:
        return self.pair_cost(n_linked, &self.total, 0)

    cdef void slopes(
        self, int64_t edges, const double* stats, int64_t cells, double* out
    ) noexcept nogil:
        # Slopes are stored in single precision, which the inverse of a smaller mean would overflow.
        cdef double mean = max(max(stats[0], self.least) / max(edges, 1), 1e-30)
        out[0], out[1] = log(mean), 1 / mean if edges else 0.0
