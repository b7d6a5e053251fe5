"""The likelihoods that suit a network, with lengths that describe it to the same precision."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import xlog1py

from .effects import entry_rows
from .encoding import Standard, has_heavy_tails, weights_of
from .facts import CLEAR_LEAD, Facts
from .likelihoods import LIKELIHOODS, Family, objective_for, refusal
from .network import BipartiteNetwork, degrees
from .objective import Labelling, Objective
from .partition import trivial_partition
from .variant import Variant


class Score(NamedTuple):
    """A likelihood's standing in a comparison, in nats. The smallest `total` wins."""

    length: float  # the description length of the data as given
    charge: float  # what makes that length comparable with the others

    @property
    def total(self) -> float:
        return self.length + self.charge


@dataclass(frozen=True, eq=False)
class Candidate:
    """A likelihood, and what makes its description lengths comparable with the others'."""

    name: str
    network: BipartiteNetwork  # for a density, with the tied weights jittered
    given: BipartiteNetwork
    model: Variant
    charge: float = 0.0
    has_heavy_tails: bool = False  # in values that it takes to be normal

    @property
    def family(self) -> Family:
        return LIKELIHOODS[self.name]

    @cached_property
    def objective(self) -> Objective:
        return objective_for(self.network, replace(self.model, likelihood=self.name))

    def length(self, levels: Sequence[Labelling], nested: bool = False) -> float:
        objective = self.objective.tuned(levels[0])
        terms = objective.nested_terms(levels) if nested else objective.terms(levels[0])
        return terms.total + self.charge

    def score(self, levels: Sequence[Labelling], nested: bool = False) -> Score:
        total = self.length(levels, nested)
        if self.network is self.given:
            return Score(total - self.charge, self.charge)
        length = replace(self, network=self.given, charge=0.0).length(levels, nested)
        return Score(length, total - length)

    def suits(self, labelling: Labelling) -> bool:
        """Whether the values have no heavy tails, or none that these blocks leave unexplained."""
        if not self.has_heavy_tails:
            return True
        matrix, values = self.network.matrix, weights_of(self.network)
        values = np.log(values) if self.family.is_logarithmic else values
        rows, cols = labelling[0][entry_rows(matrix)], labelling[1][matrix.indices]
        pairs = np.unique(rows.astype(np.int64) << 32 | cols, return_inverse=True)[1]
        z = Standard.of(values).scores(values)
        return not has_heavy_tails(z - (np.bincount(pairs, z) / np.bincount(pairs))[pairs])


def candidates(network: BipartiteNetwork, model: Variant) -> list[Candidate]:
    """Those that `likelihood="auto"` compares, the simplest first."""
    data = Facts(network, model)
    eligible = {
        name: family.auto
        for name, family in LIKELIHOODS.items()
        if family.auto and family.auto.when(data) and not refusal(network, name)
    }
    if model.prior == "general":  # a prior on edge counts, which tables do not have
        on_edges = {name: one for name, one in eligible.items() if not LIKELIHOODS[name].is_table}
        eligible = on_edges or eligible
    # The likelihoods of weights waste this much, so the others are charged the same.
    wasteful = [name for name in eligible if LIKELIHOODS[name].is_on_links]
    waste = multigraph_waste(network) if wasteful else 0.0
    found: dict[str, Candidate] = {}
    for name, candidacy in eligible.items():
        described = candidacy.described(data)
        charge = candidacy.charge(data) + (0.0 if name in wasteful else waste)
        is_heavy = bool(
            candidacy.normal_values and has_heavy_tails(candidacy.normal_values(described))
        )
        candidate = Candidate(name, described, network, model, charge, is_heavy)
        if candidacy.extends not in found or _adds_to(candidate, found[candidacy.extends]):
            found[name] = candidate
    return list(found.values())


def _adds_to(candidate: Candidate, simpler: Candidate) -> bool:
    """Where its further parameters gain nothing, a fit would only repeat the simpler one's."""
    trivial = [trivial_partition(candidate.network.shape)]
    return (
        simpler.has_heavy_tails or candidate.length(trivial) <= simpler.length(trivial) - CLEAR_LEAD
    )


def multigraph_waste(network: BipartiteNetwork) -> float:
    """The least that the paper's model of a 0/1 matrix spends on parallel edges, in nats.

    Every likelihood of weights pays it, up to a nat per cell. Without allowing for that, `counts`
    with a block per node would be the shortest description of any dense lumpy matrix.
    """
    cells = np.count_nonzero(degrees(network, 0)) * np.count_nonzero(degrees(network, 1))
    density = network.matrix.nnz / cells
    return float(cells * (density + xlog1py(1 - density, -density)))
