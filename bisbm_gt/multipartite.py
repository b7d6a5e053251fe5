"""Fit a network of any number of node types."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from .exceptions import MisfitWarning, warn_at_caller
from .fitting import as_constraints, candidates_for, check_takes_hierarchy, settled_likelihood
from .io.counts import changed
from .io.messages import listing, shown
from .io.pins import as_pins
from .io.relations import Matching, Relations, as_relations
from .model.candidates import candidates
from .model.flat import Model
from .model.likelihoods import LIKELIHOODS
from .model.multipartite import Pair, in_relation, joint_objective
from .model.network import BipartiteNetwork
from .options import Options, delivered
from .results.multipartite import MultipartiteFit
from .search.limits import Limits, make_limits
from .search.restarts import Best
from .selection import Choice, choose


def fit_multipartite(
    data: Mapping[tuple[str, str], Any],
    *,
    nested: bool = False,
    n_blocks: Mapping[str, int | None] | Sequence[int | None] | None = None,
    likelihood: str | Mapping[tuple[str, str], str | None] | None = None,
    missing: str | None = None,
    pinned: Any = None,
    effort: str = "default",
    deg_corr: bool = True,
    q_table: str = "exact",
    seed: int | None = None,
    n_init: int = 1,
    n_jobs: int | None = 1,
    progress: bool = False,
    max_time: float | None = None,
) -> MultipartiteFit:
    """Partition each node type of a network, by all of its relations at once.

    Parameters
    ----------
    data
        For each pair of different types, such as ``("plant", "ant")``, anything that `fit` takes,
        with the first type in rows unless its headings say otherwise. Nodes match by name, and
        without names by position. A node that a relation leaves out has no edges there, and in a
        table ("categorical", "normal") its cells are unobserved.
    nested
        Fit a hierarchy, as `fit_nested` does. No level mixes types.
    n_blocks
        Block counts to hold fixed, by type: ``{"plant": 4}``. The others are searched.
    likelihood
        As in `fit`: one for all relations, or a dict with one for any of the pairs. With several
        relations, "auto" chooses for each by fast fits of it alone.
    pinned
        Nodes whose groups are known: ``{name: group}``, or ``{type: ...}`` with such a dict or
        with one group per node and None for the free ones.

    Notes
    -----
    The other parameters, and what Ctrl-C does, are those of `fit`. With one relation the result
    is `fit`'s.

    Examples
    --------
    >>> import numpy as np
    >>> ants = np.kron([[1, 0], [1, 0], [0, 1], [0, 1]], np.ones((8, 6)))
    >>> birds = np.kron([[1, 0], [0, 1], [1, 0], [0, 1]], np.ones((8, 6)))
    >>> fit_multipartite({("plant", "ant"): ants, ("plant", "bird"): birds}, seed=1).n_blocks
    {'plant': 4, 'ant': 2, 'bird': 2}
    """
    options = Options(
        nested=bool(nested),
        effort=effort,
        seed=seed,
        n_init=n_init,
        n_jobs=n_jobs,
        progress=progress,
        max_time=max_time,
    )
    model, relations = Model("bipartite", deg_corr, q_table), as_relations(data, missing)
    asked = _per_relation(likelihood, list(relations))
    nodes = Matching(relations)
    types, shape = list(nodes.names), tuple(map(len, nodes.names.values()))
    counts, pins = per_type(n_blocks, types), as_pins(pinned, nodes.names)
    limits = make_limits(shape, counts, pins=pins.labels if pins else None, names=types)
    choices, best = _search(relations, nodes, model, asked, limits, options)
    names = {pair: choice.likelihood for pair, choice in choices.items()}
    result = MultipartiteFit(
        nodes.joined(relations, _tables(names)),
        best.levels,
        model,
        names,
        nested=options.nested,
        compared={pair: choice.compared for pair, choice in choices.items()},
        **options.record(best, as_constraints(counts, pins)),
    )
    delivered(result, best)
    for pair, sentence in result._doubts:
        if asked[pair] != "counts":
            warn_at_caller(sentence, MisfitWarning)
    return result


def _per_relation(likelihood: Any, pairs: list[Pair]) -> dict[Pair, str | None]:
    if not isinstance(likelihood, Mapping):
        return dict.fromkeys(pairs, likelihood)
    asked: dict[Pair, str | None] = dict.fromkeys(pairs)
    for key, name in likelihood.items():
        if (pair := next((pair for pair in pairs if key in (pair, pair[::-1])), None)) is None:
            raise ValueError(
                f"likelihood names {shown(key)}, which is no relation. "
                f"Choose from {listing(pairs)}."
            )
        asked[pair] = name
    return asked


def per_type(n_blocks: Any, types: Sequence[str]) -> Any:
    """Block counts that are given by the types' names, in their order."""
    if not isinstance(n_blocks, Mapping):
        return n_blocks
    if unknown := [kind for kind in n_blocks if kind not in types]:
        raise ValueError(
            f"n_blocks names {shown(unknown[0])}, which is no node type. "
            f"Choose from {listing(types)}."
        )
    return [n_blocks.get(kind) for kind in types]


def _search(
    relations: Relations,
    nodes: Matching,
    model: Model,
    asked: Mapping[Pair, str | None],
    limits: Limits,
    options: Options,
) -> tuple[dict[Pair, Choice], Best]:
    """Settle each relation's likelihood, then search under all of them at once."""
    deadline = time.time() + (options.max_time or math.inf)
    choices = {}
    for pair, one in relations.items():
        with in_relation(pair):
            choices[pair] = Choice(settled_likelihood(one, asked[pair]), Best(), {})
    unsettled = [pair for pair, choice in choices.items() if choice.likelihood == "auto"]
    if unsettled and len(relations) == 1:  # the choice is the fit
        (pair,) = unsettled
        choice = choose(candidates_for(relations[pair], model, options.nested), limits, options)
        return {pair: choice}, choice.best

    searched, by_keyboard = dict(relations), False
    for pair in unsettled:
        left = _until(0 if by_keyboard else deadline, options)
        choices[pair], searched[pair] = _chosen_alone(relations[pair], model, left)
        by_keyboard |= choices[pair].best.by_keyboard
    names = {pair: choice.likelihood for pair, choice in choices.items()}
    if options.nested and len(_tables(names)) == len(names):
        check_takes_hierarchy(next(iter(names.values())))
    objective = joint_objective(nodes.joined(searched, _tables(names)), model, names)
    best = _until(0 if by_keyboard else deadline, options).run(objective, limits)
    return choices, replace(best, cut_short=True, by_keyboard=True) if by_keyboard else best


def _chosen_alone(
    network: BipartiteNetwork, model: Model, options: Options
) -> tuple[Choice, BipartiteNetwork]:
    """A likelihood by fast flat fits, and the network with its tied weights as that one needs."""
    suitable = candidates(network, model)
    on_edges = [one for one in suitable if not LIKELIHOODS[one.name].is_table]
    quick = replace(options, nested=False, effort="fast", n_init=1)
    # Beside a hierarchy a relation is a table only if nothing else takes it.
    rivals = on_edges if options.nested and on_edges else suitable
    choice = choose(rivals, make_limits(network.shape), quick)
    winner = next(one for one in rivals if one.name == choice.likelihood)
    return choice, changed(network, matrix=winner.network.matrix)


def _tables(likelihoods: Mapping[Pair, str]) -> list[Pair]:
    return [pair for pair, name in likelihoods.items() if LIKELIHOODS[name].is_table]


def _until(deadline: float, options: Options) -> Options:
    return replace(options, max_time=max(deadline - time.time(), 1e-9))
