"""Independent exact chains: the first from the fit, the others from quick fits of their own."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._kernels.chain import Chain
from .._kernels.merge_split import MergeSplitChain
from .._kernels.nested_chain import NestedChain
from .._kernels.sparse_state import SparseState
from ..model.objective import Labelling, Objective, block_counts
from ..record.result import Result
from ..search.anneal import anneal_search
from ..search.limits import make_limits
from ..search.parallel import as_finished, run_seed
from ..search.restarts import Job, NestedJob, best_of_runs
from ..search.sparse import joined, labelling_of, sparse_state
from .sums import pair_sums

N_CHAINS = 4
MIN_PER_CHAIN = 4  # two samples in each half, for the diagnostics
WARM_UP = 4  # a chain first draws one sample for this many, and drops them
MERGE_SPLIT_EVERY = 5  # sweeps
SPLIT_SWEEPS = 3  # Gibbs sweeps that shape a proposed split
SMALL = 1000  # nodes


class Draws(NamedTuple):
    """One chain's samples. Their labels are not aligned."""

    index_of_chain: int
    labellings: list[tuple[NDArray[Any], ...]]
    lengths: list[float]


@dataclass
class ChainRunner:
    result: Result
    n_sweeps: int
    seed: int
    stopped: bool = False  # tells the threads of a Ctrl-C

    def run(self, index: int, n_samples: int) -> Draws:
        result, seed = self.result, run_seed(self.seed, index)
        objective, levels = result.objective, self._start(index, seed)
        frozen = (
            None
            if result.constraints.pin_labels is None
            else [groups >= 0 for groups in result.constraints.pin_labels]
        )
        state = sparse_state(objective, levels[0], frozen=frozen)
        kernel_seed = int(np.random.default_rng(seed).integers(2**63))
        if not result.nested:
            chain = (Chain if result.held_types else MergeSplitChain)(state, kernel_seed)
            length = objective.terms(levels[0]).total
        else:
            chain = nested_chain(objective, levels, state, kernel_seed)
            length = objective.nested_terms(levels).total
        advance, draws = self._stepper(chain), Draws(index, [], [])
        for step in range(-n_samples // WARM_UP, n_samples):
            if self.stopped:
                break
            advance()
            if step >= 0:
                draws.labellings.append(tuple(map(narrowed, labelling_of(state))))
                draws.lengths.append(length + chain.change)
        return draws

    def _start(self, index: int, seed: int) -> Sequence[Labelling]:
        result = self.result
        if index == 0:
            return result.hierarchy
        counts = block_counts(result.labelling)
        held = [
            count if node_type in result.held_types else None
            for node_type, count in enumerate(counts)
        ]
        limits = make_limits(result.objective.shape, held, pins=result.constraints.pin_labels)
        if not result.nested:
            job = Job(result.objective, limits, anneal_search, "fast", seed)
        else:
            job = NestedJob(result.objective, limits, "fast", seed)
        best = best_of_runs(job, 1, 1, None, False)
        if best.by_keyboard:
            raise KeyboardInterrupt
        return best.levels

    def _stepper(self, chain: Chain) -> Callable[[], None]:
        """What takes the chain from one sample to the next."""
        objective, held = self.result.objective, self.result.held_types
        n_nodes, starts = sum(objective.shape), np.cumsum([0, *objective.shape])
        # Like nodes in a row keep the branches predictable, and the tables of q in the cache.
        orders = [
            one.argsort(kind="stable") + at
            for one, at in zip(objective.degrees, starts, strict=False)
        ]
        is_free = [
            not self.result.nested and node_type not in held for node_type in range(len(orders))
        ]
        # Moves of whole blocks are cheap on a small network, and matter most there.
        rates = (n_nodes, *[min(n_nodes / 10, max(1, SMALL / n_nodes))] * 3)

        def advance() -> None:
            for sweep in range(self.n_sweeps):
                if isinstance(chain, MergeSplitChain) and sweep % MERGE_SPLIT_EVERY == 0:
                    chain.multiflip(1, rates, SPLIT_SWEEPS)
                else:
                    for nodes, may_vacate in zip(orders, is_free, strict=True):
                        chain.metropolis(1, nodes, True, True, may_vacate)

        return advance


def run_chains(
    result: Result, n_samples: int, n_sweeps: int, seed: int, n_jobs: int | None
) -> list[Draws]:
    runner = ChainRunner(result, n_sweeps, seed)
    count = min(max(n_samples // MIN_PER_CHAIN, 1), N_CHAINS)
    tasks = [partial(runner.run, at, len(range(at, n_samples, count))) for at in range(count)]
    try:
        with as_finished(tasks, n_jobs, prefer="threads") as chains:
            return sorted(chains, key=lambda draws: draws.index_of_chain)
    finally:
        runner.stopped = True


def nested_chain(
    objective: Objective, levels: Sequence[Labelling], state: SparseState, seed: int
) -> NestedChain:
    base, *upper = levels
    counts = block_counts(base)
    starts = np.cumsum([0, *counts])
    ancestors = np.empty((len(upper), starts[-1]), np.int32)
    n_children: list[int] = []
    blocks = np.arange(starts[-1])
    for level, parents in enumerate(upper):
        blocks = joined(parents)[blocks]
        ancestors[level] = blocks + len(n_children)
        n_children += np.bincount(joined(parents)).tolist()
    edges = np.zeros((len(n_children),) * 2, np.int64)
    for relation in objective.relations:
        if not relation.is_table:
            between = pair_sums(relation, base)[:, :, 0].astype(np.int64)
            for row in ancestors:
                ends = (
                    row[starts[node_type] : starts[node_type + 1]] for node_type in relation.types
                )
                np.add.at(edges, np.ix_(*ends), between)
    return NestedChain(state, seed, ancestors, n_children, edges + edges.T)


def narrowed(labels: NDArray[Any]) -> NDArray[Any]:
    """In a type that takes less memory, and is still safe to count with."""
    return labels.astype(np.int16 if labels.max() < 2**15 - 1 else np.int32)
