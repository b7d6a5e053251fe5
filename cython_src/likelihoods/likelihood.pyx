"""The likelihoods of weights and of tables. likelihood.pxd has the interface."""

import numpy as np

from libc.math cimport M_LN2, M_PI, log, log1p
from libc.stdint cimport int32_t, int64_t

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

    def sums(self, matrix, values, const int64_t[::1] pairs, int64_t n_pairs):
        """The statistics of each pair of blocks, from a matrix's `Values` and each entry's pair."""
        cdef double[:, ::1] stats = np.zeros((n_pairs, self.n_stats))
        cdef const double[:, ::1] entries = values.rows, rows, cols
        cdef const int32_t[::1] indptr = matrix.indptr.astype(np.int32, copy=False)
        cdef const int32_t[::1] indices = matrix.indices.astype(np.int32, copy=False)
        cdef const double* one
        cdef double[<int>N_ENTRY_VALUES] spare
        cdef Py_ssize_t row, i
        if values.rows.shape != (matrix.nnz, self.n_columns or self.n_stats):
            raise ValueError("each entry needs a row of values")
        if pairs.shape[0] != matrix.nnz:
            raise ValueError("each entry needs a pair")
        if self.n_node_stats:
            shapes = [at.shape for at in values.node_values]
            if shapes != [(count, N_NODE_VALUES) for count in matrix.shape]:
                raise ValueError("each node needs a row of values")
            rows, cols = values.node_values
        for row in range(indptr.shape[0] - 1):
            for i in range(indptr[row], indptr[row + 1]):
                if not 0 <= pairs[i] < n_pairs:
                    raise ValueError(f"pairs run from 0 to {n_pairs - 1}")
                one = &entries[i, 0]
                if self.n_node_stats:
                    one = with_places(one, &rows[row, 0], &cols[indices[i], 0], spare)
                self.add_entry(&stats[pairs[i], 0], one, 1)
        return np.asarray(stats)

    def cell_sums(self, const double[:, ::1] rows, const double[:, ::1] cols):
        """What their cells add to the pairs' statistics, from the blocks' sums over their nodes."""
        cdef double[:, ::1] stats = np.zeros((rows.shape[0] * cols.shape[0], self.n_stats))
        cdef Py_ssize_t r, s
        if not rows.shape[1] == cols.shape[1] == self.n_node_stats:
            raise ValueError(f"each block needs {self.n_node_stats} statistics")
        for r in range(rows.shape[0]):
            for s in range(cols.shape[0]):
                self.add_cells(&stats[r * cols.shape[0] + s, 0], &rows[r, 0], &cols[s, 0], 1)
        return np.asarray(stats)

    cdef void add_entry(self, double* stats, const double* values, double sign) noexcept nogil:
        cdef int i
        if self.one_hot:
            stats[<int>values[0]] += sign
        else:
            for i in range(self.n_stats):
                stats[i] += sign * values[i]

    cdef void add_cells(
        self, double* stats, const double* nodes, const double* others, double sign
    ) noexcept nogil:
        pass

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
include "abundance.pxi"
