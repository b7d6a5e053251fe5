"""The models that are compared, and single runs of them."""

from __future__ import annotations

import time
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from typing import Literal, NamedTuple

from ..fitting import fit, fit_nested
from ..gt.baselines import fit_baseline
from ..gt.compat import installed_q_table, installed_version, is_known_version
from ..inference import check_takes_hierarchy
from ..model.flat import DEFAULT_LIKELIHOOD, Model, check_choice
from ..model.likelihoods import LIKELIHOODS, relation_for
from ..model.network import BipartiteNetwork
from ..results.fit import Fit, NestedFit
from ..search.parallel import as_count, as_seed, run_seed
from ..search.run import EFFORTS

# "nested" and "hSBM" are one model, fitted by this package and by graph-tool.
MODELS = ("biSBM", "SBM", "hSBM", "nested")
BY_GRAPH_TOOL = ("SBM", "hSBM")
HIERARCHICAL = ("hSBM", "nested")
SLOWEST_FIRST = ("hSBM", "SBM", "nested", "biSBM")
# Where degree correction is compared too, a model without it has this after its name.
UNCORRECTED = "-ndc"
DegreeCorrection = bool | Literal["both"]

# From this size graph-tool takes seconds, in which it ignores Ctrl-C. It then gets a process of
# its own, whose start no longer dominates.
ISOLATED_FROM_EDGES = 20_000


@dataclass(frozen=True)
class ComparisonPlan:
    """Which models are fitted, and how. Build it with `make_plan`."""

    models: tuple[str, ...]  # some of MODELS, each perhaps followed by its uncorrected twin
    n_init: int
    effort: str
    deg_corr: DegreeCorrection
    q_table: str
    seed: int
    graph_tool: str | None  # its version, if it takes part
    note: str  # why some models are left out, unless the caller chose so
    likelihood: str = DEFAULT_LIKELIHOOD

    def trials(self, network: BipartiteNetwork) -> list[Trial]:
        """The slowest first, so that no core is left waiting for the last."""
        models = sorted(self.models, key=lambda name: SLOWEST_FIRST.index(family(name)))
        return [Trial(network, self, model, run) for model in models for run in range(self.n_init)]

    def __str__(self) -> str:
        parts = [
            "One run of each model" if self.n_init == 1 else f"Best of {self.n_init} runs",
            f"seed {self.seed}",
            f"{self.effort} effort",
            f"{self.q_table} table of q",
        ]
        if self.likelihood != DEFAULT_LIKELIHOOD:
            parts.append(f"{self.likelihood} likelihood")
        if self.deg_corr == "both":
            parts.append(f"with and without ({UNCORRECTED}) degree correction")
        else:
            parts.append("degree correction" if self.deg_corr else "no degree correction")
        parts.append(f"bisbm-gt {own_version()}")
        parts += [f"graph-tool {self.graph_tool}"] if self.graph_tool else []
        return f"{', '.join(parts)}. {self.note}".strip()


class TrialResult(NamedTuple):
    model: str
    run: int
    fit: Fit | NestedFit
    cpu_seconds: float


@dataclass(frozen=True)
class Trial:
    """One run of one model. Call it, in any process, to run it."""

    network: BipartiteNetwork
    plan: ComparisonPlan
    model: str
    run: int

    @property
    def seed(self) -> int:
        return run_seed(self.plan.seed, self.run)

    @property
    def deg_corr(self) -> bool:
        return bool(self.plan.deg_corr) and not self.model.endswith(UNCORRECTED)

    def __call__(self) -> TrialResult:
        if family(self.model) in BY_GRAPH_TOOL:
            return self._by_graph_tool()
        fitter = fit_nested if is_hierarchical(self.model) else fit
        plan, started = self.plan, time.thread_time()
        result = fitter(
            self.network,
            effort=plan.effort,
            deg_corr=self.deg_corr,
            q_table=plan.q_table,
            seed=self.seed,
            likelihood=plan.likelihood,
        )
        return TrialResult(self.model, self.run, result, time.thread_time() - started)

    def _by_graph_tool(self) -> TrialResult:
        nested = is_hierarchical(self.model)
        relation_for(self.network, self.plan.likelihood)  # refuses weights that are no counts
        found = fit_baseline(
            self.network,
            nested=nested,
            seed=self.seed,
            deg_corr=self.deg_corr,
            isolated=self.network.n_edges >= ISOLATED_FROM_EDGES,
        )
        model = Model("bipartite" if nested else "general", self.deg_corr, self.plan.q_table)
        options = {"search": f"graph-tool {self.plan.graph_tool}"}
        result = (
            NestedFit(self.network, found.levels, model, seed=self.seed, options=options)
            if nested
            else Fit(self.network, found.partition, model, seed=self.seed, options=options)
        )
        return TrialResult(self.model, self.run, result, found.cpu_seconds)


def family(model: str) -> str:
    """Which of MODELS a model is, with or without degree correction."""
    return model.removesuffix(UNCORRECTED)


def is_hierarchical(model: str) -> bool:
    return family(model) in HIERARCHICAL


@cache
def own_version() -> str:
    try:
        return metadata.version("bisbm-gt")
    except metadata.PackageNotFoundError:
        return "source"


def make_plan(
    models: Iterable[str] | None = None,
    *,
    n_init: int = 1,
    effort: str = "default",
    deg_corr: DegreeCorrection = True,
    q_table: str | None = None,
    seed: int | None = None,
    likelihood: str = DEFAULT_LIKELIHOOD,
) -> ComparisonPlan:
    """Check the options, and settle the models and the one table of q that they share."""
    check_choice("effort", effort, EFFORTS)
    check_choice("deg_corr", deg_corr, (True, False, "both"))
    checked = Model(q_table="exact" if q_table is None else q_table)
    chosen, note = _suitable_models(None if models is None else as_models(models), likelihood)
    version, table = None, checked.q_table
    if set(chosen) & set(BY_GRAPH_TOOL):
        try:
            version, table = installed_version(), installed_q_table()
            if not is_known_version():
                note = f"graph-tool {version} is untested with bisbm-gt."
        except ImportError:
            if models is not None:
                raise
            chosen = tuple(model for model in MODELS if model not in BY_GRAPH_TOOL)
            note = "graph-tool is not available, so its SBM and hSBM are left out."
    if q_table not in (None, table):
        raise ValueError(
            f"graph-tool {version} searches with the {table} table of q, and all models must "
            f"share one. Leave the table of q open, or compare only the models biSBM and nested."
        )
    if deg_corr != "both":
        deg_corr = bool(deg_corr)
    elif LIKELIHOODS[likelihood].is_table:
        raise ValueError(
            f"The likelihood {likelihood!r} describes a table, which has no degree correction to "
            "compare. Leave it at its default."
        )
    else:
        chosen = tuple(name for model in chosen for name in (model, model + UNCORRECTED))
    runs = as_count("n_init", n_init)
    return ComparisonPlan(
        chosen, runs, effort, deg_corr, table, as_seed(seed), version, note, likelihood
    )


def _suitable_models(
    models: tuple[str, ...] | None, likelihood: str
) -> tuple[tuple[str, ...], str]:
    """The models that were asked for, or all that take the likelihood and why others are out."""
    check_choice("likelihood", likelihood, tuple(LIKELIHOODS))
    if LIKELIHOODS[likelihood].is_multigraph:
        return models or MODELS, ""
    if set(models or ()) & set(HIERARCHICAL):
        check_takes_hierarchy(likelihood)
    if set(models or ()) & set(BY_GRAPH_TOOL):
        raise ValueError(
            f"graph-tool's SBM and hSBM are fitted to counts, and do not compare with the "
            f"likelihood {likelihood!r}. Compare the models biSBM and nested."
        )
    if models:
        return models, ""
    if LIKELIHOODS[likelihood].is_table:
        return ("biSBM",), "A table has no edge counts to describe, so it needs no hierarchy."
    return ("biSBM", "nested"), "graph-tool's SBM and hSBM are fitted to counts, and are left out."


def as_models(models: Iterable[str]) -> tuple[str, ...]:
    names = [models] if isinstance(models, str) or not isinstance(models, Iterable) else [*models]
    for name in names:
        check_choice("Each of models", name, MODELS)
    if not names:
        raise ValueError(f"models is empty. Choose from {', '.join(MODELS)}, or None for all.")
    return tuple(model for model in MODELS if model in names)
