"""Single-node Metropolis-Hastings and Gibbs chains in which the block counts vary."""

import numpy as np

from libc.math cimport INFINITY, exp
from libc.stdint cimport int32_t, int64_t

from .containers cimport get_count
from .counts cimport degree_count_cost
from .formulas cimport log_factorial, log_q
from .mover cimport Mover
from .proposals cimport draw_proposal, proposal_probability, proposed_block
from .rng cimport random_below, random_unit, shuffle
from .sparse_state cimport (
    Selection, SparseState, empty_block, join_delta, leave_delta, may_join, move_delta, n_arcs,
    prior_delta, select_node,
)
from .value_sums cimport values_delta

cdef enum:
    NEGLIGIBLE_NATS = 40  # exp(-40) vanishes when it is added to 1 in double precision


cdef double size_shift(SparseState state, int32_t block, int32_t sign) noexcept nogil:
    """The change in ln n_r! as a block gains or loses a node."""
    cdef int32_t size = state.members[block].size
    return log_factorial(state.tables, size + sign) - log_factorial(state.tables, size)


cdef double degree_shift(
    SparseState state, const Selection* selected, int32_t block, int32_t sign
) noexcept nogil:
    """The change in a block's ln q - sum ln eta! as it gains or loses the selected node."""
    cdef int32_t degree = state.block_degrees[block], size = state.members[block].size
    cdef int32_t alike = get_count(&state.eta, block, state.degree_ranks[selected.node])
    return (
        log_q(state.tables, degree + sign * selected.degree, size + sign)
        - log_q(state.tables, degree, size)
        + degree_count_cost(state.tables, alike + sign) - degree_count_cost(state.tables, alike)
    )


cdef class Chain(Mover):
    """A chain in which frozen nodes keep their blocks.

    The names `c` and `d` are graph-tool's. `c` is the neighbour proposal's epsilon, and `d` is the
    probability of proposing a new block.
    """

    def __init__(
        self, state, seed, double beta=1, weights=(1, 1, 1, 1), double c=0.5, double d=0.01, *,
        on_progress=None,
    ):
        self.beta, self.p_new_block = beta, d
        self.epsilon = min(c, 1e100)  # as uniform as infinity, and still a number
        self.weights = weights
        self.weighted = tuple(weights) != (1, 1, 1, 1)

    cdef double delta(self, int32_t target) noexcept nogil:
        return self.reweighted(target, move_delta(self.state, &self.selected, target))

    cdef double reweighted(self, int32_t target, double shifts) noexcept nogil:
        """The change in S, given leave_delta plus join_delta, which it takes apart by term."""
        cdef const double* weights = self.weights
        cdef double sizes, degree = 0
        if self.weighted:
            sizes = size_shift(self.state, self.selected.source, -1)
            sizes += size_shift(self.state, target, 1)
            if self.state.tables.deg_corr:
                degree = sizes + degree_shift(self.state, &self.selected, self.selected.source, -1)
                degree += degree_shift(self.state, &self.selected, target, 1)
            shifts = weights[0] * (shifts - degree + sizes) + weights[1] * degree
            shifts -= weights[3] * sizes
        if self.state.n_terms:
            shifts += values_delta(self.state, &self.selected, target)
        return shifts + prior_delta(self.state, &self.selected, target, weights[2], weights[3])

    cdef int32_t proposal(self, int32_t node) noexcept nogil:
        return proposed_block(self.state, draw_proposal(self.state, &self.rng, node, self.epsilon))

    cdef double probability_of(self, int32_t target, bint reverse) noexcept nogil:
        return proposal_probability(self.state, &self.selected, target, self.epsilon, reverse)

    cdef int metropolis_step(self, int32_t node, bint may_vacate) except -1 nogil:
        """Returns whether the node moved."""
        cdef int32_t target, source = self.state.node_blocks[node]
        cdef bint alone = self.state.members[source].size == 1
        self.n_attempts += 1
        self.spend(n_arcs(self.state, node))
        if self.state.frozen[node] or (alone and not may_vacate):
            return False
        cdef bint opens = random_unit(&self.rng) < self.p_new_block
        if opens:
            if alone or not may_vacate:  # a block that could never close again is not opened
                return False
            target = empty_block(self.state)
        else:
            target = self.proposal(node)
            if target == source or not may_join(self.state, node, target):
                return False
        select_node(self.state, &self.selected, node)
        cdef double delta = self.delta(target)
        cdef double forward = self.p_new_block, reverse = self.p_new_block
        if not opens:
            forward = (1 - self.p_new_block) * self.probability_of(target, False)
        if not alone:
            reverse = (1 - self.p_new_block) * self.probability_of(target, True)
        cdef bint accepted
        if self.beta == INFINITY:
            accepted = delta < -self.min_gain
        else:
            accepted = random_unit(&self.rng) < reverse / forward * exp(-self.beta * delta)
        if not accepted:
            return False
        self.move_selected(target)
        self.change += delta
        self.n_moves += 1
        return True

    cdef int gibbs_step(self, int32_t node, bint may_open, double* deltas) except -1 nogil:
        """`deltas` has room for every occupied block and one more."""
        cdef int32_t i, target, best = 0, source = self.state.node_blocks[node]
        cdef bint alone = self.state.members[source].size == 1
        self.n_attempts += 1
        if self.state.frozen[node] or (alone and not may_open):
            return self.spend(0)
        select_node(self.state, &self.selected, node)
        self.spend(<int64_t>self.state.n_occupied * (self.selected.links.length + 1))
        # An empty block follows the occupied ones; for a lone node, staying is that choice.
        cdef int32_t n_choices = self.state.n_occupied
        if may_open and not alone:
            n_choices += 1
        cdef double total = 0, joining, lowest, weight
        cdef double leaving = leave_delta(self.state, &self.selected)
        for i in range(n_choices):
            target = self.state.blocks[i]
            if target == source:
                deltas[i] = 0
            elif may_join(self.state, node, target):
                joining = join_delta(self.state, &self.selected, target)
                deltas[i] = self.reweighted(target, leaving + joining)
            else:
                deltas[i] = INFINITY
            if deltas[i] < deltas[best]:
                best = i
        lowest = deltas[best]
        if self.beta < INFINITY:
            # One pass: each choice replaces the pick with its share of the weight so far.
            for i in range(n_choices):
                if deltas[i] < INFINITY and self.beta * (deltas[i] - lowest) < NEGLIGIBLE_NATS:
                    weight = exp(self.beta * (lowest - deltas[i]))
                    total += weight
                    if random_unit(&self.rng) * total < weight:
                        best = i
        elif lowest >= -self.min_gain:
            return 0
        if self.state.blocks[best] != source:
            self.move_selected(self.state.blocks[best])
            self.change += deltas[best]
            self.n_moves += 1
        return 0

    def metropolis(self, n_sweeps, nodes, sequential, deterministic, may_vacate):
        nodes = self.checked_nodes(nodes)
        self.sweep(n_sweeps, nodes, sequential, deterministic, may_vacate, gibbs=False)

    def gibbs(self, n_sweeps, nodes, sequential, deterministic, may_open):
        nodes = self.checked_nodes(nodes)
        self.sweep(n_sweeps, nodes, sequential, deterministic, may_open, gibbs=True)

    cdef int sweep(
        self, int64_t n_sweeps, int32_t[::1] nodes, bint sequential, bint deterministic,
        bint counts_vary, bint gibbs,
    ) except -1:
        cdef double[::1] deltas = np.empty(self.state.n_nodes + 1 if gibbs else 1)
        cdef int32_t step, node, count = nodes.shape[0]
        cdef int64_t _sweep
        if count == 0:
            return 0
        with nogil:
            for _sweep in range(n_sweeps):
                if sequential and not deterministic:
                    shuffle(&self.rng, &nodes[0], count)
                for step in range(count):
                    node = nodes[step if sequential else random_below(&self.rng, count)]
                    if gibbs:
                        self.gibbs_step(node, counts_vary, &deltas[0])
                    else:
                        self.metropolis_step(node, counts_vary)
        return 0
