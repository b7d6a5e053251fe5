"""Sums over the listed cells of a table, for the fit of abundances. They need no memory per cell.

Each takes a CSR matrix, a weight for each of its entries, and a pair of factors per row and per
column. A cell's odds, or its shape, is the product of its two nodes' factors.
"""

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport lgamma, log, log1p
from libc.stdint cimport int32_t


cdef enum:
    FEW_UNITS = 8  # up to this count, multiplying is quicker than a logarithm or a gamma function

cdef double WIDE = 1e100  # a running product is put away beyond this, long before it can overflow
cdef double LARGEST_FACTOR = 1e20


cdef class Entries:
    cdef const int32_t[::1] indptr, indices
    cdef const double[::1] weights, rows, cols

    def __cinit__(self, matrix, weights, factors):
        self.indptr = matrix.indptr.astype(np.int32, copy=False)
        self.indices = matrix.indices.astype(np.int32, copy=False)
        self.weights, self.rows, self.cols = weights, factors[0], factors[1]
        if (len(weights), len(factors[0]), len(factors[1])) != (matrix.nnz, *matrix.shape):
            raise ValueError("each entry needs a weight, and each node a factor")


cdef inline bint is_slight(double count, double factor) noexcept:
    return 1 <= count <= FEW_UNITS and 1 / LARGEST_FACTOR < factor < LARGEST_FACTOR


def sum_log1p(matrix, weights, odds):
    """The sum of weight * ln(1 + odds)."""
    cdef Entries cells = Entries(matrix, weights, odds)
    cdef double x, total = 0
    cdef int32_t row, entry
    for row in range(cells.rows.shape[0]):
        PyErr_CheckSignals()
        for entry in range(cells.indptr[row], cells.indptr[row + 1]):
            x = cells.rows[row] * cells.cols[cells.indices[entry]]
            total += cells.weights[entry] * (log(1 + x) if x > 1e-3 else log1p(x))
    return total


def sum_log_ways(matrix, counts, shapes):
    """The sum of ln C(a + k - 1, a) over whole counts a, each with its cell's shape k."""
    cdef Entries cells = Entries(matrix, counts, shapes)
    cdef double count, shape, total = 0, product = 1
    cdef int32_t row, entry, unit
    for row in range(cells.rows.shape[0]):
        PyErr_CheckSignals()
        for entry in range(cells.indptr[row], cells.indptr[row + 1]):
            count, shape = cells.weights[entry], cells.rows[row] * cells.cols[cells.indices[entry]]
            if not is_slight(count, shape):
                total += lgamma(count + shape) - lgamma(shape) - lgamma(count + 1)
                continue
            for unit in range(<int32_t>count):
                product *= (shape + unit) / (unit + 1)
            if not 1 / WIDE < product < WIDE:
                total, product = total + log(product), 1
    return total + log(product)


def sum_chances(matrix, weights, odds, int side):
    """Per node of one side: the weighted sums of p and of p (1 - p), for p = odds / (1 + odds)."""
    cdef Entries cells = Entries(matrix, weights, odds)
    cdef double[:, ::1] sums = np.zeros((matrix.shape[side], 2))
    cdef double x, rest
    cdef int32_t row, entry, node
    for row in range(cells.rows.shape[0]):
        PyErr_CheckSignals()
        for entry in range(cells.indptr[row], cells.indptr[row + 1]):
            x = cells.rows[row] * cells.cols[cells.indices[entry]]
            rest, node = 1 / (1 + x), cells.indices[entry] if side else row
            sums[node, 0] += cells.weights[entry] * x * rest
            sums[node, 1] += cells.weights[entry] * x * rest * rest
    return np.asarray(sums).T
