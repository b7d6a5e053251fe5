"""Fit a network of any number of node types."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from .inference import Relations, infer, settled_likelihood
from .io.messages import listing, shown
from .io.pins import as_pins
from .io.relations import Matching, as_relations
from .model.flat import Model
from .model.multipartite import Pair, in_relation
from .options import Options
from .record.relation import FittedRelation
from .record.result import Constraints
from .results.multipartite import MultipartiteFit
from .search.limits import make_limits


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
    """Group the nodes of several types, such as plants, ants and birds, in one fit.

    A relation is the network between two of the types. Each type gets one set of blocks, which
    serves all the relations that it takes part in. With a single relation, the blocks are those
    that `fit` finds.

    Parameters
    ----------
    data : dict
        The relations. Each key is a pair of different types, such as ``("plant", "ant")``, and each
        value is anything that `fit` takes. The first type is in the rows, unless the headings say
        otherwise. Nodes are matched by name, or by position if they have no names. A node that a
        relation leaves out has no edges there; under "abundance", "categorical" and "normal" its
        cells are unobserved.
    nested : bool
        Whether to fit a hierarchy, as `fit_nested` does. No level mixes types.
    n_blocks : dict or sequence, optional
        The numbers of blocks to hold fixed, by type, such as ``{"plant": 4}``. The search chooses
        the others.
    likelihood : str or dict, optional
        As in `fit`. Give one name for all relations, or a dict from pairs of types to names. With
        several relations, "auto" chooses for each by fast fits of that relation alone.
    missing : {"unobserved", "zero"}, optional
        As in `fit`.
    pinned : dict, optional
        Nodes whose groups you know, as ``{name: group}``. You may also give them by type, each as
        such a dict or as a sequence with a group for each node and None for the free nodes.
    effort : {"fast", "default", "thorough"}
        As in `fit`.
    deg_corr : bool
        As in `fit`.
    q_table : {"exact", "legacy"}
        As in `fit`.
    seed : int, optional
        As in `fit`.
    n_init : int
        As in `fit`.
    n_jobs : int, optional
        As in `fit`.
    progress : bool
        As in `fit`.
    max_time : float, optional
        As in `fit`.

    Returns
    -------
    MultipartiteFit
        The blocks of each type, and the description length of all relations together.

    Raises
    ------
    FitInterrupted
        On Ctrl-C. It is a `KeyboardInterrupt`, and its attribute `fit` is the best fit so far.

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
    model, networks = Model("bipartite", deg_corr, q_table), as_relations(data, missing)
    asked = _per_relation(likelihood, list(networks))
    nodes = Matching(networks)
    types, shape = list(nodes.names), tuple(map(len, nodes.names.values()))
    counts, pins = per_type(n_blocks, types), as_pins(pinned, nodes.names)
    limits = make_limits(shape, counts, pins=pins.labels if pins else None, names=types)
    relations = []
    for pair, network in networks.items():
        with in_relation(pair):
            name = settled_likelihood(network, asked[pair])
        positions = types.index(pair[0]), types.index(pair[1])
        relations.append(FittedRelation(positions, network, name))

    def join(chosen: Relations) -> Relations:
        return [
            replace(one, network=nodes.padded(pair, one.network, one.family.is_table))
            for pair, one in zip(networks, chosen, strict=True)
        ]

    constraints, view = Constraints.given(counts, pins), MultipartiteFit._of
    return infer(relations, list(asked.values()), model, constraints, limits, options, view, join)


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
    if unknown := [name for name in n_blocks if name not in types]:
        raise ValueError(
            f"n_blocks names {shown(unknown[0])}, which is no node type. "
            f"Choose from {listing(types)}."
        )
    return [n_blocks.get(name) for name in types]
