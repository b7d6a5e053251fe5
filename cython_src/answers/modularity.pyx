"""Single moves that raise Barber's modularity (Phys. Rev. E 76, 066102, 2007)."""

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int32_t, int64_t

# The weights add up to 1, so a smaller gain is rounding.
cdef double LEAST_GAIN = 1e-12


def settle(links, const double[:, ::1] strengths, labels, const int32_t[::1] order not None):
    """Move each unit in `order` to the module where it gains most, until none gains.

    A unit is a node or a set of nodes, and `links` is their symmetric CSR matrix. Columns 2r and
    2r + 1 of `strengths` are the two sides of relation r, scaled so that the product of one side's
    with the other's is the expected weight. `labels` lie below the number of units.
    """
    cdef const int64_t[::1] indptr = links.indptr.astype(np.int64)
    cdef const int32_t[::1] neighbours = links.indices.astype(np.int32, copy=False)
    cdef const double[::1] weights = links.data
    cdef int32_t n_units = order.shape[0], n_sides = strengths.shape[1]
    cdef int32_t[::1] module_of = labels.astype(np.int32)
    cdef int64_t[::1] sizes = np.bincount(labels, minlength=n_units).astype(np.int64)
    cdef int32_t[::1] unused = np.argsort(sizes, kind="stable").astype(np.int32)
    cdef int32_t n_unused = n_units - np.count_nonzero(sizes)
    cdef double[:, ::1] volumes = np.zeros((n_units, n_sides))
    cdef double[::1] weight_to = np.zeros(n_units)
    cdef int32_t[::1] near = np.zeros(n_units + 1, np.int32)
    cdef int32_t[::1] is_near = np.zeros(n_units, np.int32)
    cdef int32_t place, unit, side, home, best, module, n_near, i, n_moved = 1
    cdef int64_t entry
    cdef double gain, highest
    np.add.at(np.asarray(volumes), labels, np.asarray(strengths))
    while n_moved:
        PyErr_CheckSignals()
        n_moved = 0
        with nogil:
            for place in range(n_units):
                unit = order[place]
                home = best = near[0] = module_of[unit]
                is_near[home], n_near = True, 1
                for entry in range(indptr[unit], indptr[unit + 1]):
                    if neighbours[entry] != unit:
                        module = near[n_near] = module_of[neighbours[entry]]
                        n_near += not is_near[module]
                        is_near[module] = True
                        weight_to[module] += weights[entry]
                for side in range(n_sides):
                    volumes[home, side] -= strengths[unit, side]
                highest = 0
                for i in range(n_near):
                    module = near[i]
                    gain = weight_to[module]
                    for side in range(n_sides):
                        gain -= strengths[unit, side] * volumes[module, side ^ 1]
                    if i == 0 or gain > highest + LEAST_GAIN:
                        best, highest = module, gain
                    weight_to[module], is_near[module] = 0, False
                if highest < -LEAST_GAIN and sizes[home] > 1:  # it is better off alone
                    n_unused -= 1
                    best = unused[n_unused]
                for side in range(n_sides):
                    volumes[best, side] += strengths[unit, side]
                module_of[unit] = best
                sizes[best] += 1
                sizes[home] -= 1
                if sizes[home] == 0:
                    unused[n_unused] = home
                    n_unused += 1
                n_moved += best != home
    return np.asarray(module_of)
