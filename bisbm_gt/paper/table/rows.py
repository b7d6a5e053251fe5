"""The comparison on many networks, resumable, with one row of figures for each."""

from __future__ import annotations

import warnings
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from statistics import fmean
from typing import NamedTuple

from ...compare.evidence import Lead, Spread
from ...compare.trials import ComparisonPlan, Trial, family, is_hierarchical
from ...model.likelihoods import LIKELIHOODS
from ...model.network import BipartiteNetwork
from ...model.partition import BlockCounts
from ...results.fit import Fit, NestedFit
from ...search.parallel import as_finished
from ...search.progress import Progress
from ...writing.text import for_terminal
from ..datasets.published import Published, canonical_name, published_figures
from .store import Store


class Score(NamedTuple):
    """What a table keeps of a run. Scores sort by length, so the best run is the smallest."""

    length: float
    run: int
    n_blocks: BlockCounts
    levels: int


@dataclass
class Row:
    name: str
    network: BipartiteNetwork
    published: Published | None
    scores: dict[str, list[Score]] = field(default_factory=lambda: defaultdict(list))

    def add(self, trial: Trial, fit: Fit | NestedFit) -> None:
        score = Score(fit.description_length, trial.run, fit.n_blocks, len(fit.levels))
        self.scores[trial.model].append(score)

    def best(self, model: str) -> Score:
        return min(self.scores[model])

    def depth(self, model: str) -> float:
        """The paper's L + 1, averaged over the runs. It counts a root above our top level."""
        return fmean(score.levels + 1 for score in self.scores[model])

    def spread(self, model: str) -> Spread:
        return Spread.of([score.length for score in self.scores[model]])

    def lead(self, models: Sequence[str]) -> Lead | None:
        """As in the paper: the biSBM against the best hierarchy. None unless both were fitted."""
        flat = [model for model in models if family(model) == "biSBM"]
        hierarchies = [model for model in models if is_hierarchical(model)]
        if not (flat and hierarchies):
            return None
        spreads = {model: self.spread(model) for model in models}

        def best_of(names: list[str]) -> str:
            # Rounded, so that rounding errors do not choose between two fits of one hierarchy.
            return min(names, key=lambda name: round(spreads[name].shortest, 6))

        return Lead.between(spreads, best_of(flat), best_of(hierarchies))


def make_rows(
    networks: Mapping[str, BipartiteNetwork],
    plan: ComparisonPlan,
    store: Store,
    n_jobs: int | None = 1,
    progress: bool = False,
) -> tuple[list[Row], dict[str, Exception]]:
    """A row for each network, fewest nodes first, and the error of each network that failed."""
    is_paper_model = LIKELIHOODS[plan.likelihood].is_multigraph and plan.deg_corr
    rows = [
        Row(name, network, _published(name, network) if is_paper_model else None)
        for name, network in networks.items()
    ]
    rows.sort(key=lambda row: (sum(row.network.shape), row.name))
    failures: dict[str, Exception] = {}
    missing: list[tuple[Row, Trial]] = []
    with Progress(len(rows) * len(plan.models) * plan.n_init, progress) as line:
        for row in rows:
            for trial in plan.trials(row.network):
                if (stored := store.get(trial)) is None:
                    missing.append((row, trial))
                else:
                    row.add(trial, stored)
                    line.say("reading stored fits", runs=1)
        tasks = [partial(_outcome, at, trial) for at, (_, trial) in enumerate(missing)]
        with as_finished(tasks, n_jobs, "processes") as outcomes:
            for at, outcome in outcomes:
                row, trial = missing[at]
                what = f"{for_terminal(row.name)}, {trial.model}: "
                if isinstance(outcome, Exception):
                    failures[row.name] = outcome
                    line.say(f"{what}failed", runs=1)
                else:
                    store.put(trial, outcome)
                    row.add(trial, outcome)
                    line.show(outcome.n_blocks, outcome.description_length, what, runs=1)
    return [row for row in rows if row.name not in failures], failures


def _outcome(at: int, trial: Trial) -> tuple[int, Fit | NestedFit | Exception]:
    try:
        return at, trial().fit
    except Exception as error:  # raised here, it would end the other networks' runs too
        return at, error.with_traceback(None)


def _published(name: str, network: BipartiteNetwork) -> Published | None:
    figures = published_figures().get(canonical_name(name))
    if figures is None or figures.describes(network):
        return figures
    warnings.warn(
        f"{name} has {network.shape[0]} x {network.shape[1]} nodes and {network.n_edges} edges. "
        f"The paper's network of that name has {figures.shape[0]} x {figures.shape[1]} nodes of "
        f"mean degree {figures.mean_degree}, so its figures are left out.",
        stacklevel=2,
    )
    return None
