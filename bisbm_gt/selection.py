"""`likelihood="auto"`: fit the likelihoods that have a chance, and keep the shortest."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .model.artefacts import overdispersion, sorts_by_abundance
from .model.candidates import Candidate, Score
from .model.facts import CLEAR_LEAD
from .model.objective import block_counts, trivial_labelling
from .model.partition import Partition
from .options import Options
from .search.limits import Limits
from .search.restarts import Best

# These keep `auto` within a few times the cost of one fit.
MOST_FULL_FITS, MOST_TRIALS = 3, 3
# In nats per entry. Blocks rarely save one likelihood this much more than another, so a leader
# this far ahead without blocks gets its full fit at once.
SAFE_LEAD_PER_ENTRY = 0.2
# A rival is tried if it lies within a margin of the leader, since its own search suits it better.
# The margin is a clear lead and this share of what the leader's blocks save,
MARGIN_OF_SAVING = 0.15
# or, if the leader found no blocks, this many nats per entry.
MARGIN_PER_ENTRY = 0.05
# A rival that saves more than the leader with the blocks found so far wants more blocks. Its
# margin grows by this many times the difference, up to a safe lead.
MARGIN_OF_EXCESS = 2.0
# In nats per non-zero count: the charge on a rival whose blocks sort the nodes by abundance. Odd
# noise, such as clumps, gains a rival up to 0.8. Stars, which are no counts, gain more.
SORTING_CHARGE = 1.0
# Blocks around outliers save less than this, in nats and in nats per entry. Real groups raise the
# overdispersion too, so a larger saving is never put down to it.
SLIGHT, SLIGHT_PER_ENTRY = 30.0, 0.005


class Choice(NamedTuple):
    likelihood: str
    best: Best
    scores: dict[str, Score]  # of each candidate's best partition, the winner first


def choose(candidates: Sequence[Candidate], limits: Limits, options: Options) -> Choice:
    """Try close rivals quickly, then fit the leader. Every fit is scored by every candidate."""
    race = _Race(candidates, limits, options)
    while (step := race.next_fit()) and race.run(*step):
        pass
    return race.choice()


class _Race:
    """The shortest length that each candidate has reached, and which have had their own fit."""

    def __init__(self, candidates: Sequence[Candidate], limits: Limits, options: Options) -> None:
        self.candidates, self.limits, self.options = candidates, limits, options
        self.deadline = time.time() + (options.max_time or math.inf)
        self.suitable = {one for one in candidates if not one.has_heavy_tails}
        self.fitted: list[Candidate] = []
        self.tried: list[Candidate] = []
        self.found: dict[Candidate, Best] = {}
        self.cut_short = self.by_keyboard = False
        start = options.base or limits.coarsest(candidates[0].network.shape)
        levels = (start, trivial_labelling(block_counts(start))) if options.nested else (start,)
        self.start = levels
        self.at_start = {one: one.length(levels, options.nested) for one in candidates}
        self.lengths = dict(self.at_start)
        # The candidate that tells groups from classes of abundance, its length for each
        # candidate's best partition, and what those are charged whose blocks are such classes.
        self.referee = next((one for one in candidates if one.family.has_abundances), None)
        self.refereed: dict[Candidate, float] = {}
        self.charges = dict.fromkeys(candidates, 0.0)

    def next_fit(self) -> tuple[Candidate, Options] | None:
        leader, *rivals = self._ranked()
        behind = {
            one: self._total(one) - self._total(leader) - self._margin(one, leader)
            for one in rivals
        }
        close = sorted((one for one in rivals if behind[one] < 0), key=behind.__getitem__)
        untried = [one for one in [leader, *close] if one not in self.fitted + self.tried]
        if close and untried and len(self.tried) < MOST_TRIALS:
            self.tried.append(untried[0])
            quick = replace(self.options, effort="fast", n_init=1)
            if quick == self.options:  # the trial is all that was asked for
                self.fitted.append(untried[0])
            return untried[0], quick
        if leader not in self.fitted and len(self.fitted) < MOST_FULL_FITS:
            self.fitted.append(leader)
            return leader, self.options
        return None

    def run(self, candidate: Candidate, options: Options) -> bool:
        """Fit one candidate, and say whether the race may go on."""
        left = self.deadline - time.time()
        if left <= 0 and self.found:
            self.cut_short = True
            return False
        try:
            best = replace(options, max_time=max(left, 1e-9)).run(candidate.objective, self.limits)
            self.cut_short, self.by_keyboard = best.cut_short, best.by_keyboard
            self._score_under_all(best, candidate)
        except KeyboardInterrupt:
            if not self.found:
                raise
            self.cut_short = self.by_keyboard = True
        return not self.cut_short

    def choice(self) -> Choice:
        ranked = self._ranked()
        if ranked[0] is self.referee and self._follows_outliers(ranked[0]):
            self.found[ranked[0]] = replace(self.found[ranked[0]], levels=self.start)
            for rival in ranked[1:]:  # they have lost to those blocks
                self.charges[rival] += self.at_start[ranked[0]] - self.lengths[ranked[0]]
        best = replace(
            self.found[ranked[0]], cut_short=self.cut_short, by_keyboard=self.by_keyboard
        )
        scores = {}
        for one in ranked:
            length, charge = one.score(self.found[one].levels, self.options.nested)
            scores[one.name] = Score(length, charge + self.charges[one])
        return Choice(ranked[0].name, best, scores)

    def _score_under_all(self, best: Best, searcher: Candidate) -> None:
        lengths = {one: one.length(best.levels, self.options.nested) for one in self.candidates}
        found, refereed = dict(self.found), lengths[self.referee] if self.referee else 0.0
        for one, length in lengths.items():
            # The start may lie outside the limits, so the first fit replaces it in any case.
            if one in found and length >= self.lengths[one]:
                lengths[one], levels = self.lengths[one], found[one].levels
            else:
                levels, self.refereed[one] = best.levels, refereed
            # The landscape and the path stay those of the candidate's own search.
            own = best if one is searcher else found.get(one, Best())
            found[one] = replace(own, levels=levels)
        self.found, self.lengths = found, lengths
        self.suitable |= {one for one in self.candidates if one.suits(best.levels[0])}
        self.charges = {
            one: self._sorting_charge(one) if self._sorts(one) else 0.0 for one in found
        }

    def _sorts(self, rival: Candidate) -> bool:
        """Whether the rival's further blocks sort by abundance, and do little else."""
        if self.referee is None:
            return False
        blocks, others = (Partition(*self.found[one].levels[0]) for one in (rival, self.referee))
        further = _partition_cost(rival, blocks) - _partition_cost(rival, others)
        # Once abundance is allowed for, they earn back less than half of what they cost to state.
        is_idle = self.refereed[rival] - self.lengths[self.referee] > further / 2 > 0
        # With one block on a side, the paper's model can tell the other's nodes only by degree.
        is_by_degree = rival.family.is_multigraph and min(blocks.n_blocks) == 1
        return is_idle and (is_by_degree or sorts_by_abundance(rival.given, blocks, beyond=others))

    def _sorting_charge(self, rival: Candidate) -> float:
        network = rival.given
        if network.matrix.data.max() > 1:
            return CLEAR_LEAD + SORTING_CHARGE * network.matrix.nnz
        # 0/1 cells have no odd noise. Classes only shorten the degrees, by part of a nat for each.
        return CLEAR_LEAD + (sum(network.shape) / 2 if rival.family.is_multigraph else 0.0)

    def _follows_outliers(self, winner: Candidate) -> bool:
        """Whether the blocks stop paying once their gain is divided by the overdispersion."""
        blocks, start = (
            Partition(*levels[0]) for levels in (self.found[winner].levels, self.start)
        )
        saving, slight = (
            self._saving(winner),
            SLIGHT + SLIGHT_PER_ENTRY * winner.objective.n_entries,
        )
        if not (0 < saving < slight and self.limits.allows(start.n_blocks)):
            return False
        cost = _partition_cost(winner, blocks) - _partition_cost(winner, start)
        return saving + cost < cost * overdispersion(winner.given)

    def _margin(self, rival: Candidate, leader: Candidate) -> float:
        """How far behind the leader a rival may be, in nats, and still get a trial."""
        n_entries, saving = leader.objective.n_entries, self._saving(leader)
        safe_lead = SAFE_LEAD_PER_ENTRY * n_entries
        if rival is self.referee and rival not in self.tried and (saving or not self.found):
            return safe_lead + self._sorting_charge(
                leader
            )  # it has yet to judge the leader's blocks
        if not self.found:
            return CLEAR_LEAD + safe_lead
        # One rival may look for blocks that the leader is blind to. Their weights would be a
        # mixture, which `counts` would not describe best.
        may_hide_blocks = not saving and len(self.tried) < 2 and not leader.family.is_multigraph
        shared = MARGIN_PER_ENTRY * n_entries if may_hide_blocks else MARGIN_OF_SAVING * saving
        excess = max(0.0, self._saving(rival) - saving)
        return CLEAR_LEAD + shared + min(MARGIN_OF_EXCESS * excess, safe_lead)

    def _saving(self, candidate: Candidate) -> float:
        return max(0.0, self.at_start[candidate] - self.lengths[candidate])

    def _ranked(self) -> list[Candidate]:
        suitable = [one for one in self.candidates if one in self.suitable]
        return sorted(suitable, key=self._total)

    def _total(self, candidate: Candidate) -> float:
        return self.lengths[candidate] + self.charges[candidate]


def _partition_cost(candidate: Candidate, blocks: Partition) -> float:
    prior = candidate.objective.formulas.partition_prior
    return sum(prior(np.bincount(labels).astype(np.int64)) for labels in blocks)
