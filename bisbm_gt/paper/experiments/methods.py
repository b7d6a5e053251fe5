"""The ways of fitting that the experiments set side by side."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from ...compare.trials import ComparisonPlan, Trial, make_plan
from ...fitting import fit, fit_nested
from ...model.network import BipartiteNetwork
from ...results.fit import Fit, NestedFit
from ...search.parallel import run_seed
from ..engines.metropolis import Metropolis
from ..searches.adaptive import PaperSearch

Row = dict[str, Any]
# One independent share of an experiment, which can run in any process.
Task = Callable[[], list[Row]]

# Our methods are named for their model. "2D" marks the paper's search; the rest use the default.
BISBM, SBM, HSBM, HYBRID = "biSBM", "SBM", "hSBM", "h-biSBM"
BISBM_2D, SBM_2D = "biSBM 2D", "SBM 2D"
GT_SBM, GT_HSBM = "graph-tool SBM", "graph-tool hSBM"
BY_GRAPH_TOOL = {GT_SBM: SBM, GT_HSBM: HSBM}

# The paper's search with larger agglomerative steps and fewer sweeps.
SHORTENED = {"search": PaperSearch(sigma=1.3), "engine": Metropolis(sweeps=50)}


@dataclass(frozen=True)
class Bench:
    """The methods of one experiment, and what their runs share. Build it with `make_bench`."""

    methods: tuple[str, ...]
    plan: ComparisonPlan
    shortened: bool

    @property
    def runs(self) -> range:
        return range(self.plan.n_init)

    def seed(self, run: int) -> int:
        return run_seed(self.plan.seed, run)

    def fit(self, method: str, network: BipartiteNetwork, run: int) -> Fit | NestedFit:
        if method in BY_GRAPH_TOOL:
            return Trial(network, self.plan, BY_GRAPH_TOOL[method], run)().fit
        options = self.options(run)
        if method == HSBM:
            return fit_nested(network, **options)
        if method in (BISBM_2D, SBM_2D):
            options |= {"effort": "default", "search": "paper"}
            options |= SHORTENED if self.shortened else {}
        prior = "general" if method in (SBM, SBM_2D) else "bipartite"
        return fit(network, prior=prior, **options)

    def options(self, run: int) -> dict[str, Any]:
        settled = {"effort": self.plan.effort, "q_table": self.plan.q_table, "likelihood": "counts"}
        return {"seed": self.seed(run), **settled}


def make_bench(
    methods: Sequence[str],
    *,
    runs: int,
    seed: int | None = None,
    effort: str = "default",
    shortened: bool = False,
) -> Bench:
    """Settle the seed and one table of q. Without graph-tool, drop its methods with a warning."""
    theirs = [method for method in methods if method in BY_GRAPH_TOOL]
    plan = make_plan(None if theirs else [BISBM], n_init=runs, effort=effort, seed=seed)
    if theirs and plan.graph_tool is None:
        warnings.warn(
            f"graph-tool 2 (2.45 or later) is not available. Left out: {', '.join(theirs)}.",
            stacklevel=2,
        )
        methods = [method for method in methods if method not in theirs]
    return Bench(tuple(methods), plan, shortened)


def as_row(method: str, run: int, fit: Fit | NestedFit) -> Row:
    """The figures of one fit. A hierarchy's levels include the top one, of (1, 1) blocks."""
    return {
        "method": method,
        "run": run,
        "seed": fit.seed,
        "q_table": fit.model.q_table,
        "B1": fit.n_blocks[0],
        "B2": fit.n_blocks[1],
        "levels": len(fit.levels) if isinstance(fit, NestedFit) else 1,
        "description_length": fit.description_length,
        "per_edge": fit.description_length / fit.network.n_edges,
    }
