"""A chain that also merges, splits and re-splits whole blocks.

The method is Jain and Neal's (J. Comput. Graph. Stat. 13, 158 (2004)). Two anchor nodes name the
two halves, and never change sides. The other members start from a random launch state, and are
then divided by Gibbs sweeps that are restricted to the two halves. Only the last sweep enters the
acceptance odds.

Splitting a block of one type gains nothing while the other type cannot tell the halves apart. So
every second move also takes the blocks of one neighbour of each anchor. Frozen nodes are left out
of the sweeps, and so stay with the first anchor in a split.
"""

import numpy as np

from libc.math cimport INFINITY, exp, fabs, log, log1p
from libc.stdint cimport int32_t, int64_t, uint8_t

from .chain cimport Chain
from .containers cimport IndexSet
from .proposals cimport random_neighbour
from .rng cimport random_below, random_unit, shuffle
from .sparse_state cimport empty_block, may_join, n_arcs, select_node

cdef enum:  # the kinds of move, in the order of graph-tool's accept_stats
    SINGLE
    SPLIT
    MERGE
    RESPLIT

cdef enum:  # the rows of `halves`
    ORIGINAL
    LAUNCHED


cdef struct Pair:  # two blocks of one class
    int32_t anchors[2]
    int32_t blocks[2]


cdef class MergeSplitChain(Chain):
    cdef Pair pairs[2]
    cdef int n_pairs
    cdef int32_t[::1] members    # of the pairs, without the anchors, in random order
    cdef int32_t n_members
    cdef uint8_t[:, ::1] halves  # per member: which block of its pair it was in
    cdef double pending          # the change in S since the move began
    cdef double rates[4]
    cdef int64_t n_gibbs_sweeps

    cdef inline Pair* pair_of(self, int32_t node) noexcept nogil:
        cdef int32_t first = self.pairs[0].anchors[0]
        return &self.pairs[0 if self.state.types[node] == self.state.types[first] else 1]

    cdef inline bint half_of(self, int32_t node) noexcept nogil:
        return self.state.node_blocks[node] != self.pair_of(node).blocks[0]

    cdef int place(self, int32_t node, int half) except -1 nogil:
        cdef int32_t target = self.pair_of(node).blocks[half]
        if self.state.node_blocks[node] != target:
            select_node(self.state, &self.selected, node)
            self.pending += self.delta(target)
            self.move_selected(target)
        return self.spend(n_arcs(self.state, node))

    cdef int place_anchors(self, int half) except -1 nogil:
        cdef int i
        for i in range(self.n_pairs):
            self.place(self.pairs[i].anchors[1], half)
        return 0

    cdef void remember(self, int row) noexcept nogil:
        cdef int32_t i
        for i in range(self.n_members):
            self.halves[row, i] = self.half_of(self.members[i])

    cdef int restore(self, int row) except -1 nogil:
        cdef int32_t i
        self.place_anchors(1)
        for i in range(self.n_members):
            self.place(self.members[i], self.halves[row, i])
        return 0

    cdef int unite(self) except -1 nogil:
        cdef int32_t i
        for i in range(self.n_members):
            self.place(self.members[i], 0)
        return self.place_anchors(0)

    cdef double gibbs_sweep(self, double beta, bint to_original) except? 1 nogil:
        """One restricted Gibbs sweep, free or led to the original halves; returns its ln P."""
        cdef double delta, against, log_probability = 0
        cdef int32_t i, node, target
        cdef bint half, moves
        for i in range(self.n_members):
            node = self.members[i]
            half = self.half_of(node)
            target = self.pair_of(node).blocks[not half]
            select_node(self.state, &self.selected, node)
            self.spend(n_arcs(self.state, node))
            delta = self.delta(target)
            if to_original:
                moves = half != self.halves[<int>ORIGINAL, i]
            elif beta == INFINITY:
                moves = delta < -self.min_gain
            else:
                moves = random_unit(&self.rng) * (1 + exp(beta * delta)) < 1
            if beta < INFINITY:
                against = beta * delta if moves else -beta * delta
                log_probability -= max(against, 0.0) + log1p(exp(-fabs(against)))
            if moves:
                self.move_selected(target)
                self.pending += delta
        return log_probability

    cdef int launch(self) except -1 nogil:
        """Divide the members in a way that does not depend on their present halves."""
        cdef double share = 0.5
        cdef int64_t i
        if random_unit(&self.rng) < 0.5:  # so that uneven splits are proposed too
            share = random_unit(&self.rng)
        self.place_anchors(1)
        for i in range(self.n_members):
            self.place(self.members[i], random_unit(&self.rng) < share)
        for i in range(1, self.n_gibbs_sweeps):
            if 2 * i <= self.n_gibbs_sweeps:  # a cold start would freeze the random division
                self.gibbs_sweep(min(self.beta, 1.0), False)
            else:
                self.gibbs_sweep(self.beta, False)
        return 0

    cdef double log_pick_apart(self) noexcept nogil:
        """ln P of picking the second anchor, given the first, while they are in two blocks."""
        cdef int32_t block = self.pairs[0].blocks[1]
        select_node(self.state, &self.selected, self.pairs[0].anchors[0])
        return log(self.probability_of(block, False) / self.state.members[block].size)

    cdef double log_pick_together(self) noexcept nogil:
        return -log(self.state.members[self.pairs[0].blocks[0]].size - 1.0)

    cdef bint pick_anchors(self, bint together) noexcept nogil:
        """False if the draw allows no move."""
        cdef int32_t first = random_below(&self.rng, self.state.n_nodes), second
        cdef int32_t block = self.state.node_blocks[first]
        cdef const IndexSet* nodes = &self.state.members[block]
        if together:
            if nodes.size == 1:
                return False
            second = nodes.items[random_below(&self.rng, nodes.size - 1)]
            if second == first:
                second = nodes.items[nodes.size - 1]
        else:
            block = self.proposal(first)
            nodes = &self.state.members[block]
            second = nodes.items[random_below(&self.rng, nodes.size)]
        self.n_pairs = 0
        if not self.add_pair(first, second, together):
            return False
        if random_unit(&self.rng) < 0.5:
            return True
        if self.state.degrees[first] == 0 or self.state.degrees[second] == 0:
            return False
        first = random_neighbour(self.state, &self.rng, first)
        return self.add_pair(first, random_neighbour(self.state, &self.rng, second), together)

    cdef bint add_pair(self, int32_t first, int32_t second, bint together) noexcept nogil:
        cdef Pair* pair = &self.pairs[self.n_pairs]
        pair.anchors[0], pair.anchors[1] = first, second
        pair.blocks = [self.state.node_blocks[first], self.state.node_blocks[second]]
        self.n_pairs += 1
        return (
            first != second
            and (pair.blocks[0] == pair.blocks[1]) == together
            and may_join(self.state, first, pair.blocks[1])
        )

    cdef bint list_members(self, int move) noexcept nogil:
        """False if the move would take a frozen node from its block."""
        cdef const IndexSet* nodes
        cdef const Pair* pair
        cdef int32_t i, half, k, node
        self.n_members = 0
        for i in range(self.n_pairs):
            pair = &self.pairs[i]
            for half in range(1 if move == SPLIT else 2):
                nodes = &self.state.members[pair.blocks[half]]
                for k in range(nodes.size):
                    node = nodes.items[k]
                    if self.state.frozen[node]:
                        if move != RESPLIT and (half or node == pair.anchors[1]):
                            return False
                    elif node != pair.anchors[0] and node != pair.anchors[1]:
                        self.members[self.n_members] = node
                        self.n_members += 1
        shuffle(&self.rng, &self.members[0], self.n_members)
        self.remember(ORIGINAL)
        return True

    cdef bint passes(self, double log_draw, double delta, double log_odds) noexcept nogil:
        if self.beta == INFINITY:
            return delta < -self.min_gain
        return log_draw < log_odds - self.beta * delta

    # Each of the three returns whether it was accepted, and has undone itself if not.

    cdef int split(self, double log_draw) except -1 nogil:
        cdef double log_odds = log(self.rates[<int>MERGE] / self.rates[<int>SPLIT])
        cdef int i
        log_odds -= self.log_pick_together()
        for i in range(self.n_pairs):
            self.pairs[i].blocks[1] = empty_block(self.state)
            self.place(self.pairs[i].anchors[1], 1)
        self.launch()
        log_odds -= self.gibbs_sweep(self.beta, False)
        if self.passes(log_draw, self.pending, log_odds + self.log_pick_apart()):
            return True
        self.unite()
        return False

    cdef int merge(self, double log_draw) except -1 nogil:
        cdef double log_odds = log(self.rates[<int>SPLIT] / self.rates[<int>MERGE])
        log_odds -= self.log_pick_apart()
        self.unite()
        log_odds += self.log_pick_together()
        cdef double delta = self.pending
        # The probability of the reverse split can only lower the odds: most merges fail without it.
        if not self.passes(log_draw, delta, log_odds):
            self.restore(ORIGINAL)
            return False
        if self.beta < INFINITY:
            self.launch()
            if not self.passes(log_draw, delta, log_odds + self.gibbs_sweep(self.beta, True)):
                return False
            self.unite()
        return True

    cdef int resplit(self, double log_draw) except -1 nogil:
        cdef double log_odds = -self.log_pick_apart()
        self.launch()
        if self.beta < INFINITY:
            self.remember(LAUNCHED)
            log_odds += self.gibbs_sweep(self.beta, True)
            self.restore(LAUNCHED)
        log_odds -= self.gibbs_sweep(self.beta, False)
        if self.passes(log_draw, self.pending, log_odds + self.log_pick_apart()):
            return True
        self.restore(ORIGINAL)
        return False

    cdef int block_step(self, int move) except -1 nogil:
        """Returns whether the move was accepted. Attempts and moves are counted in nodes."""
        cdef int32_t i
        cdef bint accepted
        self.spend(0)
        if not (self.pick_anchors(move == SPLIT) and self.list_members(move)):
            self.n_attempts += 1
            return False
        self.n_attempts += self.n_members + self.n_pairs
        self.pending = 0
        cdef double log_draw = log(1 - random_unit(&self.rng))
        if move == SPLIT:
            accepted = self.split(log_draw)
        elif move == MERGE:
            accepted = self.merge(log_draw)
        else:
            accepted = self.resplit(log_draw)
        if accepted:
            self.change += self.pending
            if move != RESPLIT:  # the second anchors have moved
                self.n_moves += self.n_pairs
            for i in range(self.n_members):
                if self.half_of(self.members[i]) != self.halves[<int>ORIGINAL, i]:
                    self.n_moves += 1
        return accepted

    def multiflip(self, double n_sweeps, rates, int64_t n_gibbs_sweeps=10):
        """Sweeps of one step per node. Returns the proposals and the acceptances of each kind.

        `rates` are the relative rates of single moves, splits, merges and re-splits.
        """
        counts = np.zeros((2, 4), dtype=np.int64)
        cdef int64_t[:, ::1] tally = counts
        cdef double[::1] bounds = np.cumsum(rates, dtype=np.float64)
        cdef int64_t _step
        cdef int move
        cdef double draw
        self.rates = rates
        self.n_gibbs_sweeps = n_gibbs_sweeps
        self.members = np.empty(self.state.n_nodes, dtype=np.int32)
        self.halves = np.empty((2, self.state.n_nodes), dtype=np.uint8)
        with nogil:
            for _step in range(<int64_t>(n_sweeps * self.state.n_nodes)):
                draw = random_unit(&self.rng) * bounds[3]
                move = SINGLE
                while move < RESPLIT and draw >= bounds[move]:
                    move += 1
                tally[0, move] += 1
                if move == SINGLE:
                    tally[1, move] += self.metropolis_step(
                        random_below(&self.rng, self.state.n_nodes), True
                    )
                else:
                    tally[1, move] += self.block_step(move)
        return counts
