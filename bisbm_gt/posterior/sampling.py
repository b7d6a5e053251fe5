"""Runs the chains side by side, and the quick fits that look for other modes."""

from __future__ import annotations

import math
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._kernels.chain import Chain
from ..model.flat import check_choice
from ..model.objective import block_counts
from ..record.result import Result
from ..search.anneal import anneal_search
from ..search.engine import kernel_seed
from ..search.limits import make_limits
from ..search.parallel import as_count, as_seconds, as_seed, check_n_jobs, run_seed
from ..search.progress import Progress
from ..search.restarts import Job, NestedJob, best_of_runs
from ..search.sparse import labelling_of
from .chains import layout_for, narrowed, new_chain
from .schedule import Schedule

N_CHAINS = 4
MIN_PER_CHAIN = 4  # two samples in each half, for the diagnostics
WARM_UP = 4  # a chain first draws one sample for this many, and drops them
MIN_WARM_UP = 8  # samples; a chain takes about this long to forget that it began at an optimum
# A quick fit that looks for another mode takes about as long as drawing this many samples.
SAMPLES_PER_RIVAL, MAX_RIVALS = 100, 2


class Draws(NamedTuple):
    """One chain's samples. Their labels are not aligned."""

    labellings: list[tuple[NDArray[Any], ...]]
    lengths: list[float]


class Sampled(NamedTuple):
    chains: list[Draws]
    rivals: list[Result]  # independent fits that no chain started from
    interrupted: bool


class Sampler:
    """One call of `sample`, whose arguments it checks. Its time runs from when it is made."""

    def __init__(
        self,
        result: Result,
        n_samples: int,
        n_sweeps: int,
        seed: int | None,
        n_jobs: int | None,
        across_modes: bool,
        max_time: float | None,
    ) -> None:
        check_n_jobs(n_jobs)
        check_choice("across_modes", across_modes, (True, False))
        self.result, self.seed, self.n_jobs = result, as_seed(seed), n_jobs
        self.n_samples = as_count("n_samples", n_samples)
        self.n_sweeps, self.across_modes = as_count("n_sweeps", n_sweeps), across_modes
        self.deadline = time.monotonic() + (as_seconds(max_time) or math.inf)

    def run(self, show_progress: bool) -> Sampled:
        n_chains = min(max(self.n_samples // MIN_PER_CHAIN, 1), N_CHAINS)
        n_kept = math.ceil(self.n_samples / n_chains)
        n_rounds = n_kept + max(math.ceil(n_kept / WARM_UP), MIN_WARM_UP)
        with Progress(n_rounds, show_progress, in_shares=True) as progress:
            chains = self._started(n_chains, progress)
            n_done = self._advance(chains, n_rounds, progress)
            rivals = []
            if not self.across_modes:
                progress.say("looking for other modes")
                n_rivals = min(math.ceil(self.n_samples / SAMPLES_PER_RIVAL), MAX_RIVALS)
                rivals = self._quick_fits(n_rivals, self.deadline)
        # If the time ran out, the warm-up is the same share of what there is.
        first = n_done * (n_rounds - n_kept) // n_rounds
        draws = []
        for index, chain in enumerate(chains):
            kept = slice(first, first + len(range(index, self.n_samples, n_chains)))
            draws.append(Draws(chain.draws.labellings[kept], chain.draws.lengths[kept]))
        return Sampled(draws, rivals, n_done < n_rounds)

    def _started(self, n_chains: int, progress: Progress) -> list[_RunningChain]:
        """Each step here may take a part of the time that is left, and leaves the rest."""
        starts, layout = [self.result], layout_for(self.result)
        if self.across_modes:
            progress.say("looking for other modes")
            starts += self._quick_fits(n_chains - 1, self._after_share(1 / 3))
        progress.say("listing each node's likely blocks")
        deadline = self._after_share(1 / 2)
        schedules = [Schedule(start, deadline) for start in starts]
        chains, rng = [], np.random.default_rng(self.seed)
        for index in range(n_chains):
            at = index % len(starts)
            chain = new_chain(starts[at], layout, kernel_seed(rng))
            chains.append(_RunningChain(chain, schedules[at], self._length(starts[at])))
        return chains

    def _advance(self, chains: list[_RunningChain], n_rounds: int, progress: Progress) -> int:
        """Draw a sample from each chain in each round. Returns the number of rounds made."""
        n_threads = _n_threads(self.n_jobs)
        with ThreadPoolExecutor(n_threads) as pool:
            each = map if n_threads == 1 else pool.map
            try:
                for n_done in range(1, n_rounds + 1):
                    list(each(self._draw, chains))
                    progress.say("sampling", 1)
                    if time.monotonic() > self.deadline:
                        return n_done
            except KeyboardInterrupt:
                self.deadline = -math.inf  # the pool waits for its threads, so they must stop
                raise
        return n_rounds

    def _draw(self, running: _RunningChain) -> None:
        for number in range(self.n_sweeps):
            running.schedule.sweep(running.chain, number)
            if time.monotonic() > self.deadline:
                break
        running.draws.labellings.append(tuple(map(narrowed, labelling_of(running.chain.state))))
        running.draws.lengths.append(running.first_length + running.chain.change)

    def _quick_fits(self, count: int, deadline: float) -> list[Result]:
        """Independent fits under the result's constraints: those that end before the deadline."""
        result, found = self.result, []
        objective, counts = result.objective, enumerate(block_counts(result.labelling))
        held = [n_blocks if at in result.held_types else None for at, n_blocks in counts]
        limits = make_limits(objective.shape, held, pins=result.constraints.pin_labels)
        for index in range(1, count + 1):
            if (seconds := deadline - time.monotonic()) <= 0:
                break
            seed = run_seed(self.seed, index)
            if result.nested:
                job: Job = NestedJob(objective, limits, "fast", seed)
            else:
                job = Job(objective, limits, anneal_search, "fast", seed)
            best = best_of_runs(job, 1, self.n_jobs, seconds, False)
            if best.by_keyboard:
                raise KeyboardInterrupt
            if not best.cut_short:
                found.append(replace(result, hierarchy=best.levels))
        return found

    def _length(self, start: Result) -> float:
        """Under the fit's own objective: another start's may be tuned to other parameters."""
        objective = self.result.objective
        if start.nested:
            return objective.nested_terms(start.hierarchy).total
        return objective.terms(start.labelling).total

    def _after_share(self, share: float) -> float:
        now = time.monotonic()
        return now + share * (self.deadline - now)


class _RunningChain:
    def __init__(self, chain: Chain, schedule: Schedule, first_length: float) -> None:
        self.chain, self.schedule = chain, schedule
        self.first_length, self.draws = first_length, Draws([], [])


def _n_threads(n_jobs: int | None) -> int:
    if n_jobs == 1:
        return 1
    from joblib import effective_n_jobs

    return min(effective_n_jobs(n_jobs), N_CHAINS)
