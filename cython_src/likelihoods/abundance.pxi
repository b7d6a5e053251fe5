# Counts with the log mean u_i + v_j + w_rs, or links with those log odds. With x = u_i + v_j - ln k
# and softplus(x) = ln(1 + e^x), a count a costs (a + k) softplus(x + w) - a w, and a link or its
# absence softplus(x + w) - a w. Each pair's rate w is integrated out by Laplace's rule.
#
# No few sums determine that cost. So each node spreads over four knots by a cubic B-spline of its
# abundance, and a cell over the seven sums of those knots. A pair's statistics are its total count
# and then its weight at each knot, of which the zeros' share follows from the two blocks' nodes.
# The knots are a nat apart, and the tables undo the splines' smoothing to about a part in 1,000.

from functools import cache

from numpy.polynomial import Polynomial
from scipy.special import expit, factorial

cdef double RATE_PRECISION = 0.25  # of the prior: a rate within a factor of 50 is no surprise
cdef enum:
    LARGEST_RATE = 32  # far beyond any w that data of a size that we hold could call for


@cache
def _unsmoothing():
    """What undoing the splines adds to softplus and to its two derivatives, in powers of expit."""
    # Each spline multiplies by (sinh(D/2) / (D/2))^4, for the derivative D. Invert that series.
    orders = np.arange(6)
    smoothing = (Polynomial(0.25**orders / factorial(2 * orders + 1)) ** 8 - 1).cutdeg(5)
    inverse = sum([(-smoothing) ** n for n in range(6)]).coef[:6]
    derivatives = [None, Polynomial([0, 1])]
    for _ in range(11):
        derivatives.append(derivatives[len(derivatives) - 1].deriv() * Polynomial([0, 1, -1]))
    return [
        sum([inverse[n] * derivatives[2 * n + order] for n in range(1, 6)]) for order in range(3)
    ]


def _unsmoothed_softplus(x):
    """What two cubic B-splines smooth into softplus, and its first two derivatives."""
    # The tail below 0 keeps its digits, and the other follows by symmetry.
    chance = expit(-abs(x))
    value, slope, curvature = [polynomial(chance) for polynomial in _unsmoothing()]
    return np.array([
        value + np.logaddexp(0, x),
        np.where(x > 0, 1 - chance - slope, chance + slope),
        curvature + chance * (1 - chance),
    ])


cdef inline int spline_weights(double place, double* out) noexcept nogil:
    """A node's weights at four knots. Returns the first of those."""
    cdef int first = <int>place
    cdef double t = place - first, s = 1 - t
    out[0], out[3] = s * s * s * (1.0 / 6), t * t * t * (1.0 / 6)
    out[1], out[2] = 2.0 / 3 - t * t + 3 * out[3], 2.0 / 3 - s * s + 3 * out[0]
    return first


cdef inline double dot(const double* first, const double* second, int length) noexcept nogil:
    """The length is a multiple of 4. Four sums do not wait for each other."""
    cdef double a = 0, b = 0, c = 0, d = 0
    cdef int i
    for i in range(0, length, 4):
        a += first[i] * second[i]
        b += first[i + 1] * second[i + 1]
        c += first[i + 2] * second[i + 2]
        d += first[i + 3] * second[i + 3]
    return (a + c) + (b + d)


cdef inline void quintic(const double* low, const double* high, double* out) noexcept nogil:
    """The coefficients of the polynomial with this value, slope and curvature at 0 and at 1."""
    cdef double value = high[0] - low[0] - low[1] - low[2] / 2
    cdef double slope = high[1] - low[1] - low[2], curvature = high[2] - low[2]
    out[0], out[1], out[2] = low[0], low[1], low[2] / 2
    out[3] = 10 * value - 4 * slope + curvature / 2
    out[4] = -15 * value + 7 * slope - curvature
    out[5] = 6 * value - 3 * slope + curvature / 2


cdef inline double quintic_value(const double* p, double t) noexcept nogil:
    return p[0] + t * (p[1] + t * (p[2] + t * (p[3] + t * (p[4] + t * p[5]))))


cdef class Abundance(Likelihood):
    """Negative binomial counts of this `shape`; with `is_binary`, 0/1 cells and a shape of 1.

    An entry's values are those of `EntryColumn`. A cell's log mean is `least` plus the places of
    its two nodes, which run from 0 to `reaches`. Where the shape differs between cells by a factor
    for each node, the places leave those factors out, and the nodes' statistics carry them.
    """

    def __init__(self, double shape, bint is_binary, double least, reaches):
        if not all([0 <= reach < MAX_NODE_KNOTS - 4 for reach in reaches]):
            raise ValueError(f"the places of a type must lie within {MAX_NODE_KNOTS - 4} nats")
        knots = [int(reach) + 4 for reach in reaches]
        self.shape, self.is_binary, self.is_table = shape, is_binary, True
        self.n_knots = (sum(knots) + 2) // 4 * 4
        self.n_stats, self.n_columns, self.n_node_stats = 1 + self.n_knots, 1, max(knots)
        # A spline's first knot lies 1 below its place. Entry m + w + LARGEST_RATE is for knot m.
        steps = np.arange(self.n_knots + 2 * LARGEST_RATE) - 2 - LARGEST_RATE
        self.softplus = _unsmoothed_softplus(least - log(shape) + steps)

    def node_stats(self, const double[::1] places):
        cdef double[:, ::1] out = np.zeros((places.shape[0], self.n_node_stats))
        cdef Py_ssize_t node
        for node in range(places.shape[0]):
            if not 0 <= places[node] < self.n_node_stats - 3:
                raise ValueError("a place lies beyond the knots")
            spline_weights(places[node], &out[node, <int>places[node]])
        return np.asarray(out)

    cdef void add_entry(self, double* stats, const double* values, double sign) noexcept nogil:
        cdef double[4] row, column
        cdef double weight = sign * values[<int>COUNT]
        if values[<int>COUNT] < 0:  # unobserved, so take back what `add_cells` gives every cell
            weight *= self.shape
        else:
            stats[0] += weight
            if self.is_binary:
                return
        stats += 1 + spline_weights(values[<int>ROW_PLACE], row)
        stats += spline_weights(values[<int>COLUMN_PLACE], column)
        cdef double a = weight * row[0], b = weight * row[1]
        cdef double c = weight * row[2], d = weight * row[3]
        stats[0] += a * column[0]
        stats[1] += a * column[1] + b * column[0]
        stats[2] += a * column[2] + b * column[1] + c * column[0]
        stats[3] += a * column[3] + b * column[2] + c * column[1] + d * column[0]
        stats[4] += b * column[3] + c * column[2] + d * column[1]
        stats[5] += c * column[3] + d * column[2]
        stats[6] += d * column[3]

    cdef void add_cells(
        self, double* stats, const double* nodes, const double* others, double sign
    ) noexcept nogil:
        cdef int m, n
        cdef double weight
        for m in range(self.n_node_stats):
            if nodes[m]:
                weight = sign * self.shape * nodes[m]
                for n in range(min(self.n_node_stats, self.n_knots - m)):
                    stats[1 + m + n] += weight * others[n]

    cdef double pair_cost(self, int64_t edges, const double* stats, int64_t cells) noexcept nogil:
        return self.fit_rate(stats).cost

    cdef Rate fit_rate(self, const double* stats) noexcept nogil:
        """Find the whole numbers on either side of the best w, and interpolate between them."""
        cdef double[3] low, high  # the cost at those two, its slope and its curvature
        cdef double[6] p
        cdef int w = 0
        low[1] = high[1] = slope_at(self, stats, 0)
        if low[1] > 0:
            while low[1] > 0 and w > -LARGEST_RATE:
                w -= 1
                high[1], low[1] = low[1], slope_at(self, stats, w)
        else:
            high[1] = slope_at(self, stats, 1)
            while high[1] < 0 and w < LARGEST_RATE - 1:
                w += 1
                low[1], high[1] = high[1], slope_at(self, stats, w + 1)
        cost_at(self, stats, w, low)
        cost_at(self, stats, w + 1, high)
        quintic(low, high, p)
        cdef double curvature = RATE_PRECISION, slope
        cdef double t = min(max(low[1] / min(low[1] - high[1], -RATE_PRECISION), 0.0), 1.0)
        for _ in range(3):  # Newton's method, from within 0.13 of the best
            slope = p[1] + t * (2 * p[2] + t * (3 * p[3] + t * (4 * p[4] + t * 5 * p[5])))
            curvature = 2 * p[2] + t * (6 * p[3] + t * (12 * p[4] + t * 20 * p[5]))
            curvature = max(curvature, RATE_PRECISION)
            t = min(max(t - slope / curvature, 0.0), 1.0)
        cdef double information = curvature / RATE_PRECISION
        cdef double ockham = 0.5 * log(information)
        return Rate(w + t, information, ockham, quintic_value(p, t) + ockham)

    cdef void add_zero_costs(self, double* costs, const double* others, double w) noexcept nogil:
        """Per knot, what a node there pays at the rate w for zeros against all of `others`."""
        cdef double[2 * MAX_NODE_KNOTS] zero  # the cost of one, at each knot
        cdef int m, n, below = min(<int>(w + LARGEST_RATE), 2 * LARGEST_RATE - 1)
        cdef double t = w + LARGEST_RATE - below, s = 1 - t
        cdef const double* value = &self.softplus[0, below]
        cdef const double* slope = &self.softplus[1, below]
        cdef const double* curvature = &self.softplus[2, below]
        for m in range(self.n_knots):  # the same quintic, in Hermite's basis
            zero[m] = (
                s * s * s * (
                    (1 + 3 * t + 6 * t * t) * value[m] + (t + 3 * t * t) * slope[m]
                    + 0.5 * t * t * curvature[m]
                )
                + t * t * t * (
                    (1 + 3 * s + 6 * s * s) * value[m + 1] - (s + 3 * s * s) * slope[m + 1]
                    + 0.5 * s * s * curvature[m + 1]
                )
            )
        for n in range(self.n_node_stats):
            if others[n]:
                for m in range(min(self.n_node_stats, self.n_knots - n)):
                    costs[m] += self.shape * others[n] * zero[m + n]

    def rates(self, const double[:, ::1] stats):
        """The most probable w of each pair of blocks."""
        if stats.shape[1] != self.n_stats:
            raise ValueError(f"each pair needs {self.n_stats} statistics")
        return np.array([self.fit_rate(&stats[pair, 0]).w for pair in range(stats.shape[0])])


cdef inline double knot_sum(Abundance self, const double* stats, int order, int w) noexcept nogil:
    return dot(stats + 1, &self.softplus[order, w + LARGEST_RATE], self.n_knots)


cdef inline double slope_at(Abundance self, const double* stats, int w) noexcept nogil:
    return knot_sum(self, stats, 1, w) - stats[0] + RATE_PRECISION * w


cdef inline void cost_at(Abundance self, const double* stats, int w, double* out) noexcept nogil:
    """Fill in the cost at w and its curvature, on either side of its slope."""
    out[0] = knot_sum(self, stats, 0, w) - stats[0] * w + 0.5 * RATE_PRECISION * w * w
    out[2] = knot_sum(self, stats, 2, w) + RATE_PRECISION
