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
    """Group the rows and the columns of a bipartite network, and choose the numbers of groups.

    A block is a group of rows, or of columns, that link to the other side in the same way. The
    search looks for the blocks with the shortest description length, which is the information
    needed to state the blocks and then the network. So it adds a block only if that block explains
    more than it costs to describe.

    Parameters
    ----------
    data : array_like, sparse matrix, DataFrame, graph, path or BipartiteNetwork
        The network: a matrix with a row for each node of one side and a column for each node of the
        other, or anything that `read_network` reads.
    n_blocks : tuple of (int or None), optional
        The numbers of row and column blocks to hold fixed, such as ``(4, 6)``. With ``(None, 6)``
        the search chooses the first number. By default it chooses both.
    effort : {"fast", "default", "thorough"}
        How long the search runs. A longer search tends to find a shorter description.
    search : {"anneal", "paper", "bisection"}, PaperSearch or Scan
        How the numbers of blocks are searched. "paper" is Algorithms 1 and 2 of the paper, and
        "bisection" bisects the total number of blocks. Any search but the default needs the
        likelihood "counts" and a network without layers.
    engine : {"heat-bath", "metropolis", "kernighan-lin"} or Engine, optional
        The method that moves nodes between a fixed number of blocks. By default the search uses its
        own. Naming one needs the likelihood "counts" and a network without layers.
    prior : {"bipartite", "general"}
        The prior on the numbers of edges between blocks. "general" is that of the ordinary
        stochastic block model, which tends to find fewer blocks.
    deg_corr : bool
        Whether the model is degree-corrected, so that nodes with many edges and nodes with few can
        share a block. Without it, the blocks tend to sort the nodes by their degree.
    q_table : {"exact", "legacy"}
        Which table of restricted integer partitions the prior on the degrees uses. "legacy" gives
        the numbers of the paper and of graph-tool 2.45. Description lengths can be compared only if
        they come from the same table.
    seed : int, optional
        The same seed gives the same result. By default one is drawn, and the fit records it.
    n_init : int
        The number of independent runs, of which the best is kept. The first of them is the run that
        ``n_init=1`` makes.
    n_jobs : int, optional
        The number of cores to use; -1 is all of them. They are shared among the runs first, and
        then used inside each run. It never changes the result.
    progress : bool
        Whether to show the current numbers of blocks and description length on standard error.
    max_time : float, optional
        A limit in seconds for all runs together. When it passes, the best fit so far is returned,
        with `interrupted` set.
    likelihood : str, optional
        How the model describes the weights. "auto" compares the likelihoods that suit the data, and
        takes the one with the shortest description. The default is "counts" if every cell is
        observed and is a whole number from 0, and "auto" otherwise.

        "counts" is the paper's model, in which a weight of 30 is 30 independent events. Naming it
        silences the warning that the counts vary more than such events would.

        Some likelihoods describe which pairs are linked, and then the weights of those links. For
        whole numbers they are "geometric" (counts that come in lumps), "power-law" (counts with a
        heavy tail), "octaves" (counts of any shape), "poisson" and "binomial" (regular counts;
        "auto" never tries these two). For positive real numbers they are "exponential", "lognormal"
        and "relative" (weights that follow the nodes' abundances). "ratings" is for up to 12
        distinct weights.

        The likelihoods of a table describe every observed cell, zeros included. They are
        "abundance" (counts or 0/1 cells of common and rare nodes), "categorical" (votes or answers)
        and "normal" (real numbers of either sign). Only these take unobserved cells. `deg_corr` has
        no effect on them, and they do not work with `layers`.
    missing : {"unobserved", "zero"}, optional
        Whether NaN and NA stand for cells that were not observed, or for zeros. By default they are
        unobserved in an array, and in a file that also has zeros.
    pinned : dict or tuple, optional
        Nodes whose groups you know, as ``{name: group}``. Nodes of one group will share a block,
        and nodes of different groups never will. You may also give a pair, for the rows and for the
        columns. Each part is None, such a dict, or a sequence with a group for each node and None
        for the free nodes.
    layers : str or bool, optional
        The column of an edge list, or the edge property of a graph, that says which layer an edge
        is in, such as its year. With True, `data` is a dict or a list with a network for each
        layer. All layers share the blocks, and each has its own edge counts and degrees.

    Returns
    -------
    Fit
        Each node's block and the description length, with methods to summarise, test and save them.

    Raises
    ------
    FitInterrupted
        On Ctrl-C. It is a `KeyboardInterrupt`, and its attribute `fit` is the best fit so far.

    Warns
    -----
    MisfitWarning
        If the likelihood does not suit the data, so that some blocks may be noise.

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
    """Find a hierarchy of groups: blocks of nodes, groups of those blocks, and so on.

    The search chooses the number of levels and the blocks of each level by the shortest description
    length. In a large network it can find smaller blocks than `fit` does.

    Parameters
    ----------
    data : array_like, sparse matrix, DataFrame, graph, path or BipartiteNetwork
        The network, as in `fit`.
    base : Fit, NestedFit or tuple of array_like, optional
        A fit, or a pair of row labels and column labels, to hold fixed as the lowest level. That is
        the paper's two-step h-biSBM. By default the lowest level is searched too.
    n_blocks : tuple of (int or None), optional
        The numbers of row and column blocks to hold fixed at the lowest level.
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
    likelihood : str, optional
        As in `fit`, except that "abundance", "categorical" and "normal" are refused. They describe
        cells, and the levels of a hierarchy describe numbers of edges.
    missing : {"unobserved", "zero"}, optional
        As in `fit`. A hierarchy takes no unobserved cells, so data with gaps need "zero".
    pinned : dict or tuple, optional
        As in `fit`, for the lowest level. It cannot be combined with `base`.
    layers : str or bool, optional
        As in `fit`.

    Returns
    -------
    NestedFit
        The blocks of every level, and the description length of the whole hierarchy.

    Raises
    ------
    FitInterrupted
        On Ctrl-C. It is a `KeyboardInterrupt`, and its attribute `fit` is the best fit so far.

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
    """Compute the description length of a network under groups that you give.

    It is minus the logarithm of the joint probability of the network and the groups. Of two
    groupings of one network, the one with the shorter description is the more probable.

    Parameters
    ----------
    data : array_like, sparse matrix, DataFrame, graph, path or BipartiteNetwork
        The network, as in `fit`.
    row_labels, col_labels : array_like, pandas.Series or dict
        The group of each row and of each column, as numbers or strings. If the nodes have names, a
        Series or a dict is matched to them by name.
    prior : {"bipartite", "general"}
        As in `fit`.
    deg_corr : bool
        As in `fit`.
    q_table : {"exact", "legacy"}
        As in `fit`.
    likelihood : str, optional
        As in `fit`. "auto" takes the likelihood that suits these groups best.
    missing : {"unobserved", "zero"}, optional
        As in `fit`.

    Returns
    -------
    float
        The description length in nats.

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
