"""Fit several models to one network, and weigh them by their posterior odds."""

from __future__ import annotations

import html
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from types import MappingProxyType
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
from .evidence import Lead, Spread
from .trials import (
    BY_GRAPH_TOOL,
    HIERARCHICAL,
    ComparisonPlan,
    DegreeCorrection,
    TrialResult,
    as_models,
    family,
    is_hierarchical,
    make_plan,
)

if TYPE_CHECKING:
    import pandas as pd

LEGEND = (
    "nats is the best run's description length, and median and range are over the runs. "
    "* odds below 10^-2, ** below 10^-100, *** below 10^-10000."
)
# Each heading, and how its cells are made from a model's figures.
COLUMNS = {
    "model": "{name}",
    "fitted by": "{fitted_by}",
    "blocks": "({row_blocks}, {col_blocks})",
    "levels": "{levels}",
    "nats": "{description_length:,.2f}",
    "median": "{median:,.2f}",
    "range": "{range:,.2f}",
    "per edge": "{per_edge:.4f}",
    "CPU s": "{seconds:,.2f}",
    "ln odds": "{log_odds:z,.1f}",
    "": "{mark}",
}
ALIGNMENT = ("left", "left", *["right"] * 8, "left")


class Comparison:
    """The best fit of each model, as `compare_models` returns them.

    Print it for a table of the models and the verdict. `compare_models` supplies the parameters.

    Parameters
    ----------
    fits : dict of str to Fit or NestedFit
        The best fit of each model, by name.
    seconds : dict of str to float
        The CPU time of all runs of each model.
    plan : ComparisonPlan
        The internal record of the settings.
    lengths : dict of str to sequence of float, optional
        The description length of each run of each model.

    Attributes
    ----------
    fits : dict of str to Fit or NestedFit
        The best fit of each model, by name: "biSBM", "SBM", "hSBM" and "nested". Where degree
        correction is compared too, those without it end in "-ndc".
    best : str
        The name of the fit with the shortest description length.
    seed : int
        The seed from which all runs got theirs.
    q_table : str
        The table of q that all fits share.
    """

    _lengths: Mapping[str, Sequence[float]] = MappingProxyType({})  # earlier releases kept none

    def __init__(
        self,
        fits: dict[str, Fit | NestedFit],
        seconds: dict[str, float],
        plan: ComparisonPlan,
        lengths: Mapping[str, Sequence[float]] | None = None,
    ) -> None:
        self.fits = fits
        self.best = _shortest(fits)
        self.seed, self.q_table = plan.seed, plan.q_table
        self._seconds = seconds
        self._lengths = dict(lengths or {})
        self._method = str(plan)

    @property
    def likelihood(self) -> str:
        """The likelihood that all fits share."""
        return self.fits[self.best].model.likelihood

    @property
    def verdict(self) -> str:
        """One sentence on which model wins, and by how much, or on why that is undecided."""
        winner, lead = self._title(self.best), self._lead()
        if lead is None:
            return f"Only the {winner} was fitted, so there is no model to weigh it against."
        shorter = f"{lead.nats:,.1f} nats shorter than the {self._title(lead.rival)}"
        odds = f"posterior odds of 10^{lead.nats / math.log(10):.1f} to 1"
        if lead.is_undecided:
            return (
                f"The comparison is undecided: the {winner} is {shorter}, but runs of the same "
                f"model differ by up to {lead.range:,.1f} nats."
            )
        if lead.stars:
            return f"The {winner} wins: it is {shorter}, which makes {odds}."
        return f"No model wins clearly: the {winner} is just {shorter}, which makes {odds}."

    @cached_property
    def states(self) -> dict[str, Any]:
        """Each fit as a graph-tool state, by the name of its model.

        All states share one graph, whose first vertices are the rows.
        """
        from .states import as_states

        return as_states(self.fits)

    def to_dict(self) -> dict[str, Any]:
        """Give the figures as plain values, as `bisbm compare --json` prints them.

        Returns
        -------
        dict
            "best" names the shortest fit, "rival" the shortest fit of another model, and "lead"
            their difference in nats. "undecided" says whether that is less than the range of the
            runs. "models" holds the rows of `to_frame`.
        """
        network, lead = self.fits[self.best].network, self._lead()
        return {
            "shape": list(network.shape),
            "edges": network.n_edges,
            "seed": self.seed,
            "q_table": self.q_table,
            "likelihood": self.likelihood,
            "warnings": list(self.fits[self.best].warnings),
            "method": self._method,
            "best": self.best,
            "rival": lead and lead.rival,
            "lead": lead and lead.nats,
            "undecided": lead and lead.is_undecided,
            "verdict": self.verdict,
            "models": {name: self._figures(name) for name in self.fits},
        }

    def to_frame(self) -> pd.DataFrame:
        """Give one row of figures for each model.

        Returns
        -------
        pandas.DataFrame
            `description_length` is that of the best run, and `median` and `range` are over all
            runs. `log_odds` is the natural log of the model's odds against the best one.
            `undecided` marks a model that trails the best by less than the range of either's runs.
        """
        import pandas as pd

        rows = [self._figures(name) for name in self.fits]
        return pd.DataFrame(rows, index=pd.Index(list(self.fits), name="model"))

    def __repr__(self) -> str:
        return "\n".join([self._table("simple"), "", self.verdict, self._method, LEGEND])

    def __getstate__(self) -> dict[str, Any]:
        # Without the states, a pickle opens where graph-tool is missing.
        return {name: value for name, value in vars(self).items() if name != "states"}

    def _repr_html_(self) -> str:
        notes = (self.verdict, f"{self._method} {LEGEND}")
        paragraphs = "".join(f"<p>{html.escape(note)}</p>" for note in notes)
        return f"<div>{self._table('html')}{paragraphs}</div>"

    def _spreads(self) -> dict[str, Spread]:
        return {
            name: Spread.of(self._lengths.get(name, [fit.description_length]))
            for name, fit in self.fits.items()
        }

    def _lead(self) -> Lead | None:
        """Over the shortest other model. "hSBM" and "nested" are two fits of one model."""
        winner = self._title(self.best)
        rivals = {name: fit for name, fit in self.fits.items() if self._title(name) != winner}
        return Lead.between(self._spreads(), self.best, _shortest(rivals)) if rivals else None

    def _title(self, name: str) -> str:
        title = "hierarchical SBM" if is_hierarchical(name) else f"flat {family(name)}"
        return title if name == family(name) else f"{title} without degree correction"

    def _figures(self, name: str) -> dict[str, Any]:
        fit, spreads = self.fits[name], self._spreads()
        lead = Lead.between(spreads, self.best, name)
        return {
            "fitted_by": "graph-tool" if family(name) in BY_GRAPH_TOOL else "bisbm-gt",
            "row_blocks": fit.n_blocks[0],
            "col_blocks": fit.n_blocks[1],
            "levels": len(fit.levels),
            "description_length": fit.description_length,
            "per_edge": fit.description_length / fit.network.n_edges,
            "seconds": self._seconds[name],
            "log_odds": spreads[self.best].shortest - spreads[name].shortest,
            "stars": lead.stars,
            "median": spreads[name].median,
            "range": spreads[name].range,
            "undecided": name != self.best and lead.is_undecided,
        }

    def _table(self, style: str) -> str:
        rows = []
        for name in self.fits:
            figures = self._figures(name)
            mark = "undecided" if figures["undecided"] else figures["stars"]
            rows.append([cell.format(name=name, mark=mark, **figures) for cell in COLUMNS.values()])
        return str(tabulate(rows, list(COLUMNS), style, disable_numparse=True, colalign=ALIGNMENT))


def compare_models(
    data: Any,
    *,
    models: Iterable[str] | None = None,
    effort: str = "default",
    deg_corr: DegreeCorrection = True,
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
    data : array_like, DataFrame, graph, path or BipartiteNetwork
        The network, as `fit` takes it.
    models : iterable of str, optional
        Some of "biSBM" (`fit`), "SBM" and "hSBM" (graph-tool's flat and nested fits), and
        "nested" (`fit_nested`). None is all four, or the two that need no graph-tool if it is
        missing.
    effort : {"fast", "default", "thorough"}
        How long our searches run. It has no bearing on graph-tool's fits.
    deg_corr : bool or "both"
        Whether the models are degree-corrected. "both" fits each model twice, and adds "-ndc" to
        the name of the fit without degree correction.
    q_table : {"exact", "legacy"}, optional
        The one table of q for all fits. None is the installed graph-tool's if it takes part,
        and otherwise "exact".
    seed : int, optional
        Fixes the result. None draws one, which the comparison records.
    n_init : int
        Runs of each model. The best is kept, and their range shows whether a lead can be trusted.
    n_jobs : int, optional
        Processes, counted as joblib does: -1 is all cores. It never changes the result.
    progress : bool
        Show the finished runs on standard error.
    likelihood : str, optional
        The one likelihood for all fits; a flat fit settles "auto" first. With any but "counts"
        graph-tool's fits are left out, and with a table's the hierarchy too.
    missing : {"unobserved", "zero"}, optional
        What NaN and NA stand for, as in `fit`.

    Returns
    -------
    Comparison
        The best fit of each model, their figures, and the verdict.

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
        model = Model(deg_corr=bool(deg_corr), q_table=q_table or "exact")
        needs_edges = not set(HIERARCHICAL).isdisjoint(models or ())
        suitable = candidates_for(network, model, needs_edges)
        if models is None and network.missing is None:  # it would leave no hierarchy to compare
            suitable = [one for one in suitable if not one.family.has_abundances]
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
    lengths: dict[str, list[float]] = {model: [] for model in plan.models}
    with Progress(len(trials), progress) as line, as_finished(trials, n_jobs, "processes") as runs:
        for run in runs:
            seconds[run.model] += run.cpu_seconds
            lengths[run.model].append(run.fit.description_length)
            best[run.model] = min(run, best.get(run.model, run), key=_rank)
            line.show(run.fit.n_blocks, run.fit.description_length, f"{run.model}: ", runs=1)
    fits = {model: best[model].fit for model in plan.models}
    if choice is not None:  # the fits were of the network with its tied weights spread
        given = (FittedRelation((0, 1), network, name, choice.scores),)
        fits = {at: bipartite_fit(replace(fits[at]._result, relations=given)) for at in fits}
        for at, fit in fits.items():
            shift = fit.description_length - min(lengths[at])
            lengths[at] = [length + shift for length in lengths[at]]
    comparison = Comparison(fits, seconds, plan, lengths)
    warn_of_misfits(fits[comparison.best]._result, [likelihood])
    return comparison


def _rank(run: TrialResult) -> tuple[float, int]:
    return run.fit.description_length, run.run


def _shortest(fits: dict[str, Fit | NestedFit]) -> str:
    return min(fits, key=lambda name: fits[name].description_length)
