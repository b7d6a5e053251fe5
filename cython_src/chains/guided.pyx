"""Metropolis-Hastings sweeps that spend their time on the nodes whose block is in doubt.

Among hundreds of blocks, the neighbour proposal seldom hits one of the few that a node could join.
So each node also has a fixed short list of likely blocks. The list names a block by one of its
members, its anchor. That keeps the chain exact while blocks open, close and change their numbers.
"""

import numpy as np

from libc.math cimport exp
from libc.stdint cimport int32_t, int64_t

from .chain cimport Chain
from .rng cimport random_unit
from .sparse_state cimport SparseState, may_join, n_arcs, select_node


cdef int guided_step(
    Chain chain, int32_t node, const int32_t* anchors, const float* weights, int32_t length
) except -1 nogil:
    """Propose the block of one of the anchors, with the probabilities `weights`."""
    cdef int32_t i, block, source = chain.state.node_blocks[node], target = source
    cdef double draw = random_unit(&chain.rng), forward = 0, reverse = 0, delta
    for i in range(length):
        draw -= weights[i]
        if draw < 0:
            target = chain.state.node_blocks[anchors[i]]
            break
    if target == source or chain.state.frozen[node] or not may_join(chain.state, node, target):
        return 0
    for i in range(length):
        if anchors[i] == node:  # its move would change what the list means
            return 0
        block = chain.state.node_blocks[anchors[i]]
        if block == source:
            reverse += weights[i]
        elif block == target:
            forward += weights[i]
    if reverse == 0:
        return 0
    select_node(chain.state, &chain.selected, node)
    delta = chain.delta(target)
    if random_unit(&chain.rng) * forward < reverse * exp(-delta):
        chain.move_selected(target)
        chain.change += delta
        chain.n_moves += 1
    return chain.spend(n_arcs(chain.state, node))


cdef class GuidedSweeps:
    """The sweeps of some nodes, which chains on several threads may share.

    In a sweep, the i-th node gets a neighbour proposal with the probability `rates[i]`. With the
    probability `guided_rate` it gets one from its row of `anchors` and `weights`.
    """

    cdef const int32_t[::1] nodes
    cdef const double[::1] rates
    cdef const int32_t[:, ::1] anchors
    cdef const float[:, ::1] weights
    cdef double guided_rate
    cdef bint may_vacate
    cdef int32_t last_node

    def __cinit__(self, nodes, rates, anchors, weights, double guided_rate, bint may_vacate):
        self.nodes, self.rates = np.array(nodes, np.int32), np.array(rates, np.float64)
        self.anchors, self.weights = np.array(anchors, np.int32), np.array(weights, np.float32)
        self.guided_rate, self.may_vacate = guided_rate, may_vacate
        if not len(nodes) == len(rates) == len(anchors) or np.shape(anchors) != np.shape(weights):
            raise ValueError("each node needs a rate, and as many weights as anchors")
        if min(np.min(nodes), np.min(anchors)) < 0:
            raise ValueError("nodes and anchors must not be negative")
        self.last_node = max(np.max(nodes), np.max(anchors))

    def sweep(self, Chain chain not None):
        """One sweep, for a chain at inverse temperature 1."""
        cdef SparseState state = chain.state
        cdef int32_t length = self.anchors.shape[1]
        cdef int64_t i
        if self.last_node >= state.n_nodes:
            raise ValueError(f"nodes run from 0 to {state.n_nodes - 1}")
        with nogil:
            for i in range(self.nodes.shape[0]):
                if random_unit(&chain.rng) < self.rates[i]:
                    chain.metropolis_step(self.nodes[i], self.may_vacate)
                if random_unit(&chain.rng) < self.guided_rate:
                    guided_step(
                        chain, self.nodes[i], &self.anchors[i, 0], &self.weights[i, 0], length
                    )
