"""Fit the flat and the hierarchical model, and score a given partition."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, cast

from numpy.typing import ArrayLike

from .inference import infer, settled_likelihood
from .io.convert import as_network
from .io.labels import given_partition
from .io.pins import as_pins
from .model.candidates import candidates
from .model.flat import AUTO, Model
from .model.layers import refuse_layers
from .model.network import BipartiteNetwork
from .model.partition import Partition
from .options import FitInterrupted, Options
from .record.relation import FittedRelation
from .record.result import Constraints
from .results.fit import Fit, NestedFit, bipartite_fit
from .search.engine import Engine
from .search.limits import Limits, make_limits
from .search.run import Search

# The first release's pickles name FitInterrupted in this module.
__all__ = ["FitInterrupted", "description_length", "fit", "fit_nested"]


def fit(
    data: Any,
    *,
    n_blocks: tuple[int | None, int | None] | None = None,
    effort: str = "default",
    search: str | Search = "anneal",
    engine: str | Engine | None = None,
    prior: str = "bipartite",
    deg_corr: bool = True,
    q_table: str = "exact",
    seed: int | None = None,
    n_init: int = 1,
    n_jobs: int | None = 1,
    progress: bool = False,
    max_time: float | None = None,
    likelihood: str | None = None,
    missing: str | None = None,
    pinned: Any = None,
    layers: Any = None,
) -> Fit:
    """Find the partition of a bipartite network with the shortest description length.

    Parameters
    ----------
    data
        A biadjacency matrix (NumPy, SciPy or pandas), a networkx or graph-tool graph, a path, or
        a `BipartiteNetwork`. Rows are type I, columns type II.
    n_blocks
        Block counts to hold fixed: ``(4, 6)``, or ``(None, 6)`` to search one side.
    effort
        "fast", "default" or "thorough".
    search
        "anneal", "paper" (the paper's Algorithms 1 and 2), "bisection" (over B1 + B2), or a
        search object such as `Scan`.
    engine
        What improves a partition at fixed block counts: "heat-bath", "metropolis",
        "kernighan-lin" or an `Engine`. None is the search's own.
    prior
        On the edge counts: "bipartite", or "general" for the ordinary SBM's.
    deg_corr
        Whether the model is degree-corrected.
    q_table
        The table of restricted integer partitions: "exact", or "legacy" for that of the paper
        and graph-tool 2.45. Description lengths compare only within one table.
    seed
        Fixes the result. None draws one, which the fit records.
    n_init
        Independent runs, of which the best is kept. The first is the run of ``n_init=1``.
    n_jobs
        Cores, counted as joblib does: -1 is all. They go to the runs first, then inside each
        run. It never changes the result.
    progress
        Show the current block counts and description length on standard error.
    max_time
        Seconds, for all runs together, after which the best fit so far is returned, marked as
        `interrupted`.
    likelihood
        How the weights are described. "auto" takes the shortest of those that suit the data.
        None is "counts", the paper's model, for complete whole numbers from 0, and otherwise
        "auto". "abundance" suits lumpy counts or 0/1 cells of common and rare nodes. For weights on
        links there are "geometric", "power-law", "octaves", "poisson" and "binomial"; for positive
        reals "exponential", "lognormal" and "relative"; for a few distinct weights "ratings".
        "abundance", "categorical" and "normal" describe a table: every observed cell, without
        degree correction. Naming "counts" silences the warning on lumpy counts.
    missing
        Whether NaN and NA stand for "unobserved" cells or for "zero". With None they are
        unobserved in an array and in a file that also has zeros.
    pinned
        Nodes whose groups are known: ``{name: group}``, or a pair for rows and columns, each
        None, such a dict, or one group per node with None for the free ones. Nodes of one group
        share a block, and different groups never do.
    layers
        The column of a long table, or the edge property of a graph, that says which layer an edge
        is in, such as its year. With True, `data` is a dict or a list with a network for each
        layer. All layers share one partition, and each has its own block matrix and degrees.

    Raises
    ------
    FitInterrupted
        On Ctrl-C. It is a KeyboardInterrupt, and its `fit` is the best fit so far.

    References
    ----------
    Yen and Larremore, Phys. Rev. E 102, 032309 (2020).

    Examples
    --------
    >>> import numpy as np
    >>> three_bicliques = np.kron(np.eye(3), np.ones((6, 8)))
    >>> fit(three_bicliques, seed=1).n_blocks
    (3, 3)
    """
    options = Options(
        effort=effort,
        search=search,
        engine=engine,
        seed=seed,
        n_init=n_init,
        n_jobs=n_jobs,
        progress=progress,
        max_time=max_time,
    )
    model, network = Model(prior, deg_corr, q_table), as_network(data, missing, layers)
    limits, constraints = _limits(network, n_blocks, pinned)
    return cast(Fit, fit_within(network, model, limits, options, likelihood, constraints))


def fit_nested(
    data: Any,
    *,
    base: Fit | NestedFit | tuple[ArrayLike, ArrayLike] | None = None,
    n_blocks: tuple[int | None, int | None] | None = None,
    effort: str = "default",
    deg_corr: bool = True,
    q_table: str = "exact",
    seed: int | None = None,
    n_init: int = 1,
    n_jobs: int | None = 1,
    progress: bool = False,
    max_time: float | None = None,
    likelihood: str | None = None,
    missing: str | None = None,
    pinned: Any = None,
    layers: Any = None,
) -> NestedFit:
    """Find the hierarchy of partitions, and its depth, with the shortest description length.

    Parameters
    ----------
    base
        A flat `Fit`, or a pair of row and column labels, to hold fixed as the lowest level. That
        is the paper's two-step h-biSBM. With None the lowest level is searched too.
    n_blocks
        Block counts to hold fixed at the lowest level.
    likelihood
        As in `fit`, but for the tables "categorical" and "normal", which need no hierarchy.

    Notes
    -----
    The other parameters, and what Ctrl-C does, are those of `fit`.

    Examples
    --------
    >>> import numpy as np
    >>> three_bicliques = np.kron(np.eye(3), np.ones((6, 8)))
    >>> fit_nested(three_bicliques, seed=1).n_blocks
    (3, 3)
    """
    options = Options(
        nested=True,
        effort=effort,
        seed=seed,
        n_init=n_init,
        n_jobs=n_jobs,
        progress=progress,
        max_time=max_time,
    )
    model, network = Model("bipartite", deg_corr, q_table), as_network(data, missing, layers)
    options.base = as_base(base, network)
    limits, constraints = _limits(network, n_blocks, pinned)
    return cast(NestedFit, fit_within(network, model, limits, options, likelihood, constraints))


def description_length(
    data: Any,
    row_labels: ArrayLike,
    col_labels: ArrayLike,
    *,
    prior: str = "bipartite",
    deg_corr: bool = True,
    q_table: str = "exact",
    likelihood: str | None = None,
    missing: str | None = None,
) -> float:
    """Minus the log of the joint probability of a network and a partition, in nats.

    The labels name each node's block, by numbers or strings. A pandas Series or a dict is matched
    to named nodes by name. With "auto" the likelihood is the one that describes this partition
    best. The other parameters are `fit`'s.

    Examples
    --------
    >>> round(description_length([[1, 0], [0, 1]], [0, 0], ["a", "a"]), 4)
    3.4657
    """
    model, network = Model(prior, deg_corr, q_table), as_network(data, missing)
    partition = given_partition(network, row_labels, col_labels)
    name = settled_likelihood(network, likelihood)
    if name == AUTO:
        refuse_layers(network, "description_length with likelihood='auto'")
        suitable = [one for one in candidates(network, model) if one.suits(partition)]
        name = min(suitable, key=lambda one: one.length((partition,))).name
    return replace(model, likelihood=name).description_length(network, partition)


def as_base(base: Any, network: BipartiteNetwork) -> Partition | None:
    if base is None:
        return None
    if isinstance(base, Fit | NestedFit):
        if not _same_nodes(base.network, network):
            raise ValueError(
                "The base was fitted to other nodes, or to the same in another order. Fit it to "
                "this network, or pass (base.row_labels, base.col_labels) to go by position."
            )
        return base.partition
    if not isinstance(base, tuple | list) or len(base) != 2:
        raise TypeError("base must be a Fit, or a pair: the row labels and the column labels.")
    return given_partition(network, *base)


def fit_within(
    network: BipartiteNetwork,
    model: Model,
    limits: Limits,
    options: Options,
    likelihood: str | None,
    constraints: Constraints | None = None,
) -> Fit | NestedFit:
    """Fit a bipartite network. `constraints` records what the user gave for the limits."""
    relation = FittedRelation((0, 1), network, settled_likelihood(network, likelihood))
    held = constraints or Constraints()
    return infer([relation], [likelihood], model, held, limits, options, bipartite_fit)


def _limits(
    network: BipartiteNetwork, n_blocks: Sequence[int | None] | None, pinned: Any
) -> tuple[Limits, Constraints]:
    nodes = {"row": network.row_names, "column": network.col_names}
    pins = as_pins(pinned, nodes, network.side_names)
    limits = make_limits(network.shape, n_blocks, pins=pins.labels if pins else None)
    return limits, Constraints.given(n_blocks, pins)


def _same_nodes(one: BipartiteNetwork, other: BipartiteNetwork) -> bool:
    return one is other or (
        list(one.row_names) == list(other.row_names)
        and list(one.col_names) == list(other.col_names)
    )
