# A likelihood of the values on a relation's cells: additive statistics per pair of blocks, and
# their cost in nats. Instances are immutable, so threads share them.
#
# In a pair of blocks, `edges` is the sum of the relation's matrix, `cells` is n_r n_s, and `stats`
# are the sums of its entries' values. Every cost must be finite for any arguments from 0, also for
# more edges than cells: the search passes through those in differences that cancel.

from libc.stdint cimport int64_t

from .formulas cimport Formulas, Tables

cdef enum:
    N_POOLED = 4
    MAX_NODE_KNOTS = 64  # of `Abundance`


cdef class Likelihood:
    cdef readonly int n_stats
    cdef readonly int n_columns  # of an entry's values, if they are not its statistics; else 0
    cdef readonly int n_node_stats  # a table's nodes may have statistics, which add up in blocks
    cdef readonly bint one_hot   # an entry's one value names the statistic that it adds 1 to
    cdef readonly bint is_table  # the cost depends on `cells`; otherwise it is 0 without edges
    cdef Formulas formulas
    cdef const Tables* tables

    # Add (sign 1) one entry's values to a pair's statistics, or take them away (-1).
    cdef void add_entry(self, double* stats, const double* values, double sign) noexcept nogil
    # Likewise for what all cells between two sets of nodes add, given the statistics of those.
    cdef void add_cells(
        self, double* stats, const double* nodes, const double* others, double sign
    ) noexcept nogil
    cdef double pair_cost(self, int64_t edges, const double* stats, int64_t cells) noexcept nogil
    # What depends on the number of pairs of blocks that have edges.
    cdef double linked_cost(self, int64_t n_linked) noexcept nogil
    # About what one more edge costs, at out[0], and one more unit of each statistic after it.
    # They only choose which blocks a node weighs exactly.
    cdef void slopes(
        self, int64_t edges, const double* stats, int64_t cells, double* out
    ) noexcept nogil
    # The exact form of `linked_cost`, for a prior that pools more than that number: `pool` adds
    # (sign 1) or takes (-1) a pair's share of N_POOLED totals, of which the first is n_linked.
    cdef void pool(
        self, int64_t edges, const double* stats, int sign, double* totals
    ) noexcept nogil
    cdef double pooled_cost(self, const double* totals) noexcept nogil


cdef enum EntryColumn:  # of an entry's values under `Abundance`
    COUNT         # negative for an unobserved cell. The others are not stored with the entry.
    ROW_PLACE
    COLUMN_PLACE
    N_ENTRY_VALUES


cdef enum NodeColumn:  # of a node's values under `Abundance`
    PLACE
    RARITY        # exp(-u) or exp(-v)
    N_NODE_VALUES


cdef inline const double* with_places(
    const double* count, const double* row, const double* column, double* out
) noexcept nogil:
    """An entry's values under `Abundance`, in `out`. Its two nodes may come in either order."""
    out[<int>COUNT] = count[0]
    out[<int>ROW_PLACE], out[<int>COLUMN_PLACE] = row[<int>PLACE], column[<int>PLACE]
    return out


cdef struct Rate:  # of a pair of blocks
    double w            # the most probable
    double information  # the posterior's precision over the prior's
    double ockham       # the part of the cost that pays for the rate's precision
    double cost


cdef class Abundance(Likelihood):
    cdef readonly double shape
    cdef bint is_binary
    cdef int n_knots
    cdef const double[:, ::1] softplus

    cdef Rate fit_rate(self, const double* stats) noexcept nogil
    cdef void add_zero_costs(self, double* costs, const double* others, double w) noexcept nogil
