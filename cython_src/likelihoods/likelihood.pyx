"""The likelihoods of weights and of tables. likelihood.pxd has the interface."""

from libc.math cimport M_LN2, M_PI, log, log1p
from libc.stdint cimport int64_t

from .formulas cimport FACTORIALS, Formulas, Tables, log_binomial, log_factorial, log_multiset


cdef class Likelihood:
    def __cinit__(self, *args, **kwargs):
        self.formulas = Formulas(0, False, False, False)
        self.tables, self.n_stats = &self.formulas.tables, 1

    def cost(self, const int64_t[::1] edges, const double[:, ::1] stats, const int64_t[::1] cells):
        """The total over some pairs of blocks, among them all that have edges."""
        cdef double total = 0
        cdef double[N_POOLED] totals = [0, 0, 0, 0]
        cdef int64_t pair
        if not edges.shape[0] == stats.shape[0] == cells.shape[0] or stats.shape[1] != self.n_stats:
            raise ValueError(f"each pair needs its edges, {self.n_stats} statistics and its cells")
        for pair in range(edges.shape[0]):
            total += self.pair_cost(edges[pair], &stats[pair, 0], cells[pair])
            self.pool(edges[pair], &stats[pair, 0], 1, totals)
        return total + self.pooled_cost(totals)

    cdef double pair_cost(self, int64_t edges, const double* stats, int64_t cells) noexcept nogil:
        return 0

    cdef double linked_cost(self, int64_t n_linked) noexcept nogil:
        return 0

    cdef void slopes(
        self, int64_t edges, const double* stats, int64_t cells, double* out
    ) noexcept nogil:
        pass

    cdef void pool(
        self, int64_t edges, const double* stats, int sign, double* totals
    ) noexcept nogil:
        totals[0] += sign * (edges > 0)

    cdef double pooled_cost(self, const double* totals) noexcept nogil:
        return self.linked_cost(<int64_t>totals[0])


include "sums.pxi"
include "categorical.pxi"
include "normal.pxi"
include "covariates.pxi"
