"""The default search: descend from many blocks by merges, then split, anneal and merge back."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..engines.blocks import Blocks
from ..engines.heat_bath import HeatBath
from ..engines.protocol import kernel_seed, run_engine
from .run import Run

INF = math.inf
P = dict(cap=300, cycles=16, frac=0.33, b0=1.0, b1=3.0, n=8, follow=True, db=(2.0, 2.0), mb=(3.0,), end=(INF, INF), T=0.0, start=1.0, mf=0.2, mix=(0.5, 0.2, 0.1))


def anneal_search(run: Run) -> None:
    search = _Annealer(run)
    search.descend()
    for _ in range(P["cycles"]):
        search.cycle()
    search.polish()


class _Annealer:
    def __init__(self, run: Run) -> None:
        self.run, self.limits = run, run.limits
        self.blocks = Blocks(run.network, run.model, kernel_seed(run.rng), run.limits.classes)
        self.blocks._splitter.mix = P["mix"]
        self.kept = self.blocks.save()
        self.kept_length = INF

    def relax(self, betas: Sequence[float]) -> None:
        run, blocks = self.run, self.blocks
        if run.engine is None or type(run.engine) is HeatBath:
            blocks.sweep(betas, leaves_follow=P["follow"])
        else:
            blocks.assign(run_engine(run.engine, run.network, run.model, blocks.partition(), run.rng, betas))

    def note(self, slack: float = 0, on_path: bool = True) -> float:
        blocks = self.blocks
        length = blocks.length()
        if length < self.kept_length + slack and self.limits.allows(blocks.n_blocks):
            self.kept, self.kept_length = blocks.save(), length
        self.run.visit(blocks.n_blocks, length, blocks.partition, on_path=on_path)
        return length

    def merge(self, most: int, below: float = INF) -> int:
        most = min(most, sum(self.blocks.n_blocks) - self.limits.total_low)
        return most and self.blocks.merge(most, self.limits.low, below=below)

    def descend(self) -> None:
        network, blocks = self.run.network, self.blocks
        count = min(P["cap"], int(P["start"] * math.sqrt(network.n_edges)) + 1)
        low = self.limits.low
        count = max(count, self.limits.total_low)
        blocks.start_from_patches(tuple(min(n, max(count, 2 * f)) for n, f in zip(network.shape, low)))
        self.relax(P["db"])
        while True:
            self.relax(P["db"])
            self.note()
            if not self.merge(max(1, int(P["mf"] * sum(blocks.n_blocks)))):
                break
            if sum(blocks.n_blocks) < 0.4 * (self.kept[0].max() + self.kept[1].max()) and self.kept_length < INF:
                break

    def cycle(self) -> None:
        blocks = self.blocks
        blocks.restore(self.kept)
        blocks.split(max(2, int(P["frac"] * sum(blocks.n_blocks))), self.run.network.shape)
        self.relax(np.geomspace(P["b0"], P["b1"], P["n"]))
        while not self.limits.allows(blocks.n_blocks):
            over = [n > h for n, h in zip(blocks.n_blocks, self.limits.high)]
            floor = tuple(h if o else n for n, h, o in zip(blocks.n_blocks, self.limits.high, over))
            blocks.merge(1, floor if any(over) else self.limits.low)
            self.relax(P["mb"])
        while self.merge(sum(blocks.n_blocks), 0):
            self.relax(P["mb"])
        self.relax(P["end"])
        self.note(P["T"] * self.run.rng.exponential())

    def polish(self) -> None:
        self.blocks.assign(self.run.record.best)
        self.blocks.sweep([INF] * 3, leaves_follow=False)
        self.note()
