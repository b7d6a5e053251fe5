"""Fit several models to one network, and weigh them by their posterior odds."""

from __future__ import annotations

import html
import math
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from tabulate import tabulate

from ..inference import candidates_for, settled_likelihood, warn_of_misfits
from ..io.convert import as_network
from ..model.flat import AUTO, Model
from ..model.layers import refuse_layers
from ..options import Options
from ..record.relation import FittedRelation
from ..results.fit import Fit, NestedFit, bipartite_fit
from ..search.limits import make_limits
from ..search.parallel import as_finished
from ..search.progress import Progress
from ..selection import choose
from .trials import BY_GRAPH_TOOL, HIERARCHICAL, ComparisonPlan, TrialResult, as_models, make_plan

if TYPE_CHECKING:
    import pandas as pd

# The paper gives one star each for odds below 10^-2, 10^-100 and 10^-10000.
STAR_DECADES = (2, 100, 10_000)
STAR_LEGEND = "* odds below 10^-2, ** below 10^-100, *** below 10^-10000."

HEADINGS = ("model", "fitted by", "blocks", "levels", "nats", "per edge", "CPU s", "ln odds", "")
ALIGNMENT = ("left", "left", *["right"] * 6, "left")


class Comparison:
    """The best fit of each model, as `compare_models` returns them.

    Attributes
    ----------
    fits
        A `Fit` or `NestedFit` by name: "biSBM", "SBM", "hSBM" and "nested".
    best
        The name of the fit with the shortest description length.
    seed, q_table, likelihood
        What all fits were made with.
    """

    def __init__(
        self, fits: dict[str, Fit | NestedFit], seconds: dict[str, float], plan: ComparisonPlan
    ) -> None:
        self.fits = fits
        self.best = _shortest(fits)
        self.seed, self.q_table = plan.seed, plan.q_table
        self._seconds = seconds
        self._method = str(plan)

    @property
    def likelihood(self) -> str:
        return self.fits[self.best].model.likelihood

    @property
    def verdict(self) -> str:
        """One sentence on which model wins, and by how much."""
        winner = _title(self.best)
        rivals = {name: fit for name, fit in self.fits.items() if _title(name) != winner}
        if not rivals:
            return f"Only the {winner} was fitted, so there is no model to weigh it against."
        rival = _shortest(rivals)
        gap = -self._log_odds(rival)
        lead = f"{gap:,.1f} nats shorter than the {_title(rival)}"
        odds = f"posterior odds of 10^{gap / math.log(10):.1f} to 1"
        if stars(gap):
            return f"The {winner} wins: it is {lead}, which makes {odds}."
        return f"No model wins clearly: the {winner} is just {lead}, which makes {odds}."

    @cached_property
    def states(self) -> dict[str, Any]:
        """Each fit as a graph-tool state, with its table of q, on one graph with the rows first."""
        from .states import as_states

        return as_states(self.fits)

    def to_dict(self) -> dict[str, Any]:
        """The figures as plain values, as `bisbm compare --json` prints them."""
        network = self.fits[self.best].network
        return {
            "shape": list(network.shape),
            "edges": network.n_edges,
            "seed": self.seed,
            "q_table": self.q_table,
            "likelihood": self.likelihood,
            "warnings": list(self.fits[self.best].warnings),
            "method": self._method,
            "best": self.best,
            "verdict": self.verdict,
            "models": {name: self._figures(name) for name in self.fits},
        }

    def to_frame(self) -> pd.DataFrame:
        """One row per model. `log_odds` is the natural log of its odds against the best."""
        import pandas as pd

        rows = [self._figures(name) for name in self.fits]
        return pd.DataFrame(rows, index=pd.Index(list(self.fits), name="model"))

    def __repr__(self) -> str:
        return "\n".join([self._table("simple"), "", self.verdict, self._method, STAR_LEGEND])

    def __getstate__(self) -> dict[str, Any]:
        # Without the states, a pickle opens where graph-tool is missing.
        return {name: value for name, value in vars(self).items() if name != "states"}

    def _repr_html_(self) -> str:
        notes = (self.verdict, f"{self._method} {STAR_LEGEND}")
        paragraphs = "".join(f"<p>{html.escape(note)}</p>" for note in notes)
        return f"<div>{self._table('html')}{paragraphs}</div>"

    def _log_odds(self, name: str) -> float:
        return self.fits[self.best].description_length - self.fits[name].description_length

    def _figures(self, name: str) -> dict[str, Any]:
        fit = self.fits[name]
        return {
            "fitted_by": "graph-tool" if name in BY_GRAPH_TOOL else "bisbm-gt",
            "row_blocks": fit.n_blocks[0],
            "col_blocks": fit.n_blocks[1],
            "levels": len(fit.levels),
            "description_length": fit.description_length,
            "per_edge": fit.description_length / fit.network.n_edges,
            "seconds": self._seconds[name],
            "log_odds": self._log_odds(name),
            "stars": stars(-self._log_odds(name)),
        }

    def _table(self, style: str) -> str:
        layout = (
            *("{name}", "{fitted_by}", "({row_blocks}, {col_blocks})", "{levels}"),
            *("{description_length:,.2f}", "{per_edge:.4f}", "{seconds:,.2f}"),
            *("{log_odds:z,.1f}", "{stars}"),
        )
        rows = [
            [cell.format(name=name, **self._figures(name)) for cell in layout] for name in self.fits
        ]
        return str(tabulate(rows, HEADINGS, style, disable_numparse=True, colalign=ALIGNMENT))


def compare_models(
    data: Any,
    *,
    models: Iterable[str] | None = None,
    effort: str = "default",
    deg_corr: bool = True,
    q_table: str | None = None,
    seed: int | None = None,
    n_init: int = 1,
    n_jobs: int | None = 1,
    progress: bool = False,
    likelihood: str | None = None,
    missing: str | None = None,
) -> Comparison:
    """Fit the flat and the hierarchical models, and say which describes a network best.

    Parameters
    ----------
    models
        Some of "biSBM" (`fit`), "SBM" and "hSBM" (graph-tool's flat and nested fits), and
        "nested" (`fit_nested`). None is all four, or the two that need no graph-tool if it is
        missing.
    q_table
        The one table of q for all fits. None is the installed graph-tool's if it takes part,
        and otherwise "exact".
    n_init
        Runs of each model, of which the best is kept.
    likelihood
        The one likelihood for all fits; a flat fit settles "auto" first. With any but "counts"
        graph-tool's fits are left out, and with a table's the hierarchy too.

    Notes
    -----
    The other parameters are those of `fit`. `effort` has no bearing on graph-tool's fits.

    Examples
    --------
    >>> import numpy as np
    >>> two_bicliques = np.kron(np.eye(2), np.ones((6, 8)))
    >>> compare_models(two_bicliques, seed=1).best
    'biSBM'
    """
    options = Options(effort=effort, seed=seed, n_init=n_init, n_jobs=n_jobs, progress=progress)
    models = None if models is None else as_models(models)
    network = as_network(data, missing)
    refuse_layers(network, "Comparing models")
    name, searched, choice = settled_likelihood(network, likelihood), network, None
    if name == AUTO:
        model = Model(deg_corr=deg_corr, q_table=q_table or "exact")
        needs_edges = not set(HIERARCHICAL).isdisjoint(models or ())
        suitable = candidates_for(network, model, needs_edges)
        choice = choose(suitable, make_limits(network.shape), options)
        name = choice.likelihood
        searched = next(one.network for one in suitable if one.name == name)
    plan = make_plan(
        models,
        n_init=n_init,
        effort=effort,
        deg_corr=deg_corr,
        q_table=q_table,
        seed=options.seed,
        likelihood=name,
    )
    trials = plan.trials(searched)
    best: dict[str, TrialResult] = {}
    seconds = dict.fromkeys(plan.models, 0.0)
    with Progress(len(trials), progress) as line, as_finished(trials, n_jobs, "processes") as runs:
        for run in runs:
            seconds[run.model] += run.cpu_seconds
            best[run.model] = min(run, best.get(run.model, run), key=_rank)
            line.show(run.fit.n_blocks, run.fit.description_length, f"{run.model}: ", runs=1)
    fits = {model: best[model].fit for model in plan.models}
    if choice is not None:  # the fits were of the network with its tied weights spread
        given = (FittedRelation((0, 1), network, name, choice.scores),)
        fits = {at: bipartite_fit(replace(fits[at]._result, relations=given)) for at in fits}
    comparison = Comparison(fits, seconds, plan)
    warn_of_misfits(fits[comparison.best]._result, [likelihood])
    return comparison


def stars(gap: float) -> str:
    """The paper's confidence marks for a lead of `gap` nats."""
    return "*" * sum(gap > decades * math.log(10) for decades in STAR_DECADES)


def _rank(run: TrialResult) -> tuple[float, int]:
    return run.fit.description_length, run.run


def _shortest(fits: dict[str, Fit | NestedFit]) -> str:
    return min(fits, key=lambda name: fits[name].description_length)


def _title(name: str) -> str:
    return "hierarchical SBM" if name in HIERARCHICAL else f"flat {name}"
