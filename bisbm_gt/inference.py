"""The one path from data to a fit: settle each relation's likelihood, search, and record."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

from .exceptions import MisfitWarning, warn_at_caller
from .io.counts import changed
from .model.candidates import Candidate, candidates
from .model.flat import AUTO, Model, check_choice
from .model.layers import refuse_layers, side_by_side, with_weights_of
from .model.likelihoods import LIKELIHOODS, default_likelihood
from .model.network import BipartiteNetwork
from .options import FitInterrupted, Options
from .record.relation import FittedRelation, joint_objective
from .record.result import Constraints, Result
from .search.limits import Limits, make_limits
from .search.restarts import Best
from .selection import choose

AnyFit = TypeVar("AnyFit")
Relations = list[FittedRelation]

LIKELIHOOD_CHOICES = (AUTO, *LIKELIHOODS)
_NO_HIERARCHY = (
    "which needs no hierarchy: the levels of a nested fit describe edge counts, and a table has "
    "none. Use the flat fit; its coarsen() gives fewer groups."
)


def infer(
    relations: Relations,
    likelihoods: Sequence[str | None],
    model: Model,
    constraints: Constraints,
    limits: Limits,
    options: Options,
    view: Callable[[Result], AnyFit],
    join: Callable[[Relations], Relations] | None = None,
) -> AnyFit:
    """Fit relations whose likelihood is a name or "auto"; `likelihoods` are as the user gave them.

    A multipartite network has `join`, which extends each relation to all nodes of its two types.
    That must wait for the choice, since a table leaves the added cells unobserved.
    """
    chosen, best = _search(relations, model, limits, options, join or list)
    result = Result(
        tuple(join(chosen) if join else chosen),
        best.levels,
        model,
        options.nested,
        replace(constraints, fixed_base=options.base is not None if options.nested else None),
        options.log(best),
        is_multipartite=join is not None,
    )
    if best.by_keyboard:
        raise FitInterrupted(view(result))
    warn_of_misfits(result, likelihoods)
    return view(result)


def warn_of_misfits(result: Result, likelihoods: Sequence[str | None]) -> None:
    """A user who names the paper's model is not told that it misfits."""
    for index, asked in enumerate(likelihoods):
        if asked not in LIKELIHOODS or not LIKELIHOODS[asked].is_multigraph:
            for sentence in result.misfits[index]:
                warn_at_caller(sentence, MisfitWarning)


def settled_likelihood(network: BipartiteNetwork, likelihood: str | None) -> str:
    """A name from the table of likelihoods, or "auto"."""
    if likelihood is None:
        return default_likelihood(side_by_side(network))
    check_choice("likelihood", likelihood, LIKELIHOOD_CHOICES)
    return str(likelihood)


def candidates_for(network: BipartiteNetwork, model: Model, nested: bool) -> list[Candidate]:
    suitable = candidates(network, model)
    on_edges = [one for one in suitable if not LIKELIHOODS[one.name].is_table]
    if nested and not on_edges:
        if network.missing is None:
            raise ValueError(f"Negative weights make the data a table, {_NO_HIERARCHY}")
        check_takes_hierarchy(suitable[0].name)
    return on_edges if nested else suitable


def check_takes_hierarchy(likelihood: str) -> None:
    if LIKELIHOODS[likelihood].is_table:
        raise ValueError(
            f"The likelihood {likelihood!r} describes a table, {_NO_HIERARCHY} If unobserved "
            "cells made the data a table, missing='zero' reads them as no edge."
        )


def _search(
    relations: Relations,
    model: Model,
    limits: Limits,
    options: Options,
    join: Callable[[Relations], Relations],
) -> tuple[Relations, Best]:
    first = relations[0]
    is_layered = first.network.layers is not None
    if not options.is_default_search:
        refuse_layers(first.network, "A search or an engine other than the default")
    is_papers = first.likelihood != AUTO and first.family.is_multigraph and len(relations) == 1
    if not is_papers and not options.is_default_search:
        raise ValueError(
            f"Only the default search and engine take the likelihood {first.likelihood!r}; the "
            "others need 'counts'. Leave out search= and engine=."
        )
    # The fit that wins the comparison is the result, unless more must be fitted together.
    if first.likelihood == AUTO and len(relations) == 1 and not is_layered:
        choice = choose(candidates_for(first.network, model, options.nested), limits, options)
        return [replace(first, likelihood=choice.likelihood, scores=choice.scores)], choice.best

    deadline = time.time() + (options.max_time or math.inf)
    chosen, searched, by_keyboard = list(relations), list(relations), False
    for index, relation in enumerate(relations):
        if relation.likelihood == AUTO:
            searched[index], trial = _choose_alone(relation, model, _until(deadline, options))
            chosen[index] = replace(searched[index], network=relation.network)
            if trial.by_keyboard:  # the remaining searches then return at once
                deadline, by_keyboard = 0, True
    if options.nested and all(relation.family.is_table for relation in chosen):
        check_takes_hierarchy(chosen[0].likelihood)
    objective = joint_objective(join(searched), model)
    counts = first.network if is_papers and not is_layered else None
    best = _until(deadline, options).run(objective, limits, counts)
    return chosen, replace(best, cut_short=True, by_keyboard=True) if by_keyboard else best


def _choose_alone(
    relation: FittedRelation, model: Model, options: Options
) -> tuple[FittedRelation, Best]:
    """Choose by fast flat fits. The relation returns with its ties spread as the winner needs."""
    given, plain = relation.network, side_by_side(relation.network)
    suitable = candidates(plain, model)
    on_edges = [one for one in suitable if not LIKELIHOODS[one.name].is_table]
    quick = replace(options, nested=False, effort="fast", n_init=1)
    # Hierarchies and layers describe edges, so there a table is the last resort.
    rivals = on_edges if on_edges and (options.nested or given.layers) else suitable
    choice = choose(rivals, make_limits(plain.shape), quick)
    winner = next(one for one in rivals if one.name == choice.likelihood)
    if given.layers is None:
        network = changed(given, matrix=winner.network.matrix)
    else:
        network = with_weights_of(given, winner.network)
    return FittedRelation(relation.types, network, choice.likelihood, choice.scores), choice.best


def _until(deadline: float, options: Options) -> Options:
    return replace(options, max_time=max(deadline - time.time(), 1e-9))
