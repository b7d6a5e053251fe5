"""The search for a hierarchy: a flat fit, levels above it, then cycles at every level."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from .._kernels.levels import Levels
from ..engines.blocks import Blocks
from ..engines.protocol import kernel_seed
from ..hierarchy import Hierarchy
from ..model import formulas_for
from ..partition import Partition, trivial_partition
from .anneal import anneal_search
from .run import Run, StopSearch
from .upper import Stack, edge_costs, improve_levels, restructure

INF = math.inf
P = dict(cycles=16, frac=0.33, b0=1.0, b1=3.0, n=6, follow=True, T=0.0, mb=(3.0,), up=1, mid=0, re=4, grow=1.0, desc=0, pre=0, slack=0)


def nested_search(
    run: Run, base: Partition | None = None, keep: Callable[[Hierarchy], None] | None = None
) -> Hierarchy:
    search = _Search(run, keep)
    try:
        if base is None:
            anneal_search(replace(run, effort="fast"))
        search.start(base or run.record.best)
        if base is None:
            search.grow()
            for i in range(P["cycles"]):
                search.cycle(P["frac"], i % P["re"] == 0)
        search.finish()
    except StopSearch:
        if not search.best:
            raise
    return search.best


class _Search:
    def __init__(self, run, keep):
        self.run, self.keep = run, keep
        self.formulas = formulas_for(run.model, run.network.n_edges)
        self.blocks = Blocks(run.network, run.model, kernel_seed(run.rng), run.limits.classes)
        self.best, self.best_length = (), INF
        self.kept_length = INF

    def lift(self, stack=None):
        self.levels = Levels(self.formulas, self.blocks.block_matrix(), kernel_seed(self.run.rng))
        if stack:
            self.levels.assign(stack)

    def pull(self):
        self.lift([self.blocks.parents(), *self.levels.labels()[1:]])

    def push(self):
        self.blocks.set_parents(Partition(*self.levels.labels()[0]), edge_costs(self.levels))

    def note(self, slack=0.0):
        length = self.blocks.length(False) + self.levels.cost()
        length += self.formulas.log_multiset(3, self.run.network.n_edges) + 2 * math.log(2)
        if self.run.limits.allows(self.blocks.n_blocks):
            if length < self.kept_length + slack:
                self.kept, self.kept_length = (self.blocks.save(), self.levels.labels()), length
            if length < self.best_length:
                levels = [self.blocks.partition(), *(Partition(*x) for x in self.levels.labels())]
                while len(levels) > 1 and levels[-2].n_blocks == (1, 1):
                    levels.pop()
                self.best, self.best_length = tuple(levels), length
                if self.keep:
                    self.keep(self.best)
        if self.run.watcher:
            self.run.watcher(self.blocks.n_blocks, length)
        return length

    def restore(self):
        self.blocks.restore(self.kept[0])
        self.lift(self.kept[1])
        self.push()

    def start(self, base):
        self.blocks.assign(base)
        self.lift()
        restructure(self.levels)
        improve_levels(self.levels)
        self.note()

    def grow(self):
        while True:
            before = sum(self.best[0].n_blocks)
            self.cycle(P["grow"], True)
            if sum(self.best[0].n_blocks) < 1.1 * before:
                break

    def sweep(self, betas):
        self.blocks.sweep(betas, leaves_follow=P["follow"])

    def settle(self):
        self.pull()
        for depth in range(1, self.levels.top):
            self.levels.sweep(depth, INF)
        self.push()

    def cycle(self, frac, re):
        blocks, limits = self.blocks, self.run.limits
        self.restore()
        blocks.split(max(2, int(frac * sum(blocks.n_blocks))), self.run.network.shape)
        self.sweep(np.geomspace(P["b0"], P["b1"], P["n"]))
        if P["mid"]:
            self.pull()
            improve_levels(self.levels)
            self.push()
        else:
            self.settle()
        while blocks.merge(sum(blocks.n_blocks), limits.low, below=0):
            self.sweep(P["mb"])
        self.pull()
        if re:
            restructure(self.levels)
        improve_levels(self.levels, P["up"])
        self.push()
        self.sweep([INF])
        self.pull()
        self.note(P["T"] * self.run.rng.exponential())

    def finish(self):
        self.restore()
        restructure(self.levels)
        improve_levels(self.levels, 2)
        self.note()
