"""Cheap checks of whether a fit's likelihood suits the data, so that its blocks can be believed."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import replace
from itertools import product

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln

from .artefacts import sorts_by_abundance
from .candidates import multigraph_waste
from .effects import Reals
from .encoding import weights_of
from .facts import CLEAR_LEAD
from .likelihoods import ABUNDANCE, LIKELIHOODS, objective_for, refusal, relation_for
from .network import BipartiteNetwork, degrees, holds_counts, links, n_zeros
from .objective import Objective, Relation, counts_objective, values_cost
from .partition import Partition, block_matrix, trivial_partition
from .variant import Variant

# The counts are lumpy if another likelihood leads by this many more nats per linked pair. A lead
# that large networks owe to some slight misfit makes no blocks.
LEAD_PER_LINK = 0.002
# The same for a constrained fit. Structure that it was not free to find looks like lumps too.
CONSTRAINED_LEAD_PER_LINK = 0.25
# Saturation may explain this share of what the blocks save before it is a likely cause of them.
SATURATION_SHARE = 0.25
DENSE = 0.1  # below this share of linked pairs, few pairs of hubs call for several edges
DEGREE_CLASSES = 16  # enough for an estimate of saturation, whose work is their square
# Fewer ties than this share of the cells, or than this number, gain too little to pay for blocks.
TIED_SHARE, FEWEST_TIES = 0.1, 10
NEARLY_BINARY = 1.05  # edges per linked pair, below which there are too few repeats for lumps
# What clumps may add to the variance of a count, in multiples of its mean.
EXCESS_VARIANCES = tuple(3.0**power / 20 for power in range(16))
# Clumps that gain this share of what the blocks save are worth a closer look.
PROMISING = 0.25

USE_AUTO = 'likelihood="auto" (--likelihood auto)'
LUMPY = (
    "The counts are too lumpy for the paper's model, which takes each unit for an independent "
    f"event, so some or all of these blocks may be noise. Fit with {USE_AUTO}."
)
SATURATED = (
    "The matrix is 0/1 and dense, with very uneven degrees. Its hubs cannot have the several edges "
    "that their degrees call for, so some or all of these blocks may only sort the nodes by degree."
)
SORTED = (
    "Some of these blocks may only sort the nodes into common and rare ones. The likelihood "
    "'abundance' allows for that, but takes no hierarchy and no layers. Check them against a flat "
    f"fit with {USE_AUTO}."
)
ALSO_A_TABLE = f"{USE_AUTO} also tries models of 0/1 cells."


def misfit_warnings(
    objective: Objective,
    network: BipartiteNetwork,
    partition: Partition,
    length: float,
    *,
    is_held: bool,
    compared: Collection[str],
) -> tuple[str, ...]:
    """Why a fit's blocks may be artefacts of its likelihood, in sentences.

    `length` is the fit's. `is_held` says that its search was not free to choose the blocks, and
    `compared` names the likelihoods among which `auto` chose, if it did.
    """
    model, family = objective.model, LIKELIHOODS[objective.model.likelihood]
    if partition.n_blocks == (1, 1):
        return ()
    is_chosen = bool(compared)
    if ABUNDANCE in compared:
        return ()
    is_plain = family.is_multigraph and model.deg_corr
    is_binary = holds_counts(network) and network.n_edges < NEARLY_BINARY * network.matrix.nnz
    if is_binary and network.missing is None:
        if (is_plain or is_chosen) and _is_saturated(network, partition):
            return (SATURATED if is_chosen else f"{SATURATED} {ALSO_A_TABLE}",)
        return ()
    if family.is_multigraph:
        per_link = CONSTRAINED_LEAD_PER_LINK if is_held else LEAD_PER_LINK
        fit = objective, network, partition, length, CLEAR_LEAD + per_link * network.matrix.nnz
        are_clumped = _come_in_clumps(*fit, is_held)
        if is_chosen:
            return (SORTED,) if are_clumped else ()
        return (LUMPY,) if are_clumped or _are_weights(*fit) else ()
    if is_chosen:
        trivial = trivial_partition(network.shape)
        is_sorted = holds_counts(network) and sorts_by_abundance(network, partition, trivial)
        return (SORTED,) if is_sorted else ()
    return _ties(network, model.likelihood) if family.is_density else ()


def _come_in_clumps(
    counts: Objective,
    network: BipartiteNetwork,
    partition: Partition,
    length: float,
    margin: float,
    is_held: bool,
) -> bool:
    """Do clumps explain much that the blocks leave, or by themselves as much as the blocks do?"""
    # What merged or held blocks leave may be finer blocks, which look just like clumps.
    if not is_held and _gain_from_clumps(network, partition, counts.model.deg_corr) > margin:
        return True
    trivial = trivial_partition(network.shape)
    gain = _gain_from_clumps(network, trivial, counts.model.deg_corr)
    # This simple kind of clump falls short of `abundance`, which is too slow to try on every fit.
    if gain < max(margin, PROMISING * (counts.terms(trivial).total - length)):
        return False
    model = replace(counts.model, prior=Variant.prior, likelihood=ABUNDANCE)
    # Lumps are the simpler account, so on a small network a near tie is enough.
    return objective_for(network, model).terms(trivial).total < length + 2 * CLEAR_LEAD - margin


def _gain_from_clumps(network: BipartiteNetwork, partition: Partition, deg_corr: bool) -> float:
    """What negative binomial counts save over Poisson ones with the fitted means, in nats.

    Their variance is the mean times 1 + excess, so only the counts above 1 need a look.
    """
    matrix, repeated = network.matrix, np.flatnonzero(network.matrix.data > 1)
    counts, means = matrix.data[repeated].astype(np.float64), np.ones(len(repeated))
    nodes = matrix.indptr.searchsorted(repeated, "right") - 1, matrix.indices[repeated]
    for side, (labels, at) in enumerate(zip(partition, nodes, strict=True)):
        weights = degrees(network, side) if deg_corr else np.ones(len(labels))
        means *= weights[at] / np.bincount(labels, weights)[labels[at]]
    pairs = partition.rows[nodes[0]], partition.cols[nodes[1]]
    means *= np.ravel(block_matrix(matrix, partition)[pairs])
    best = 0.0
    for excess in EXCESS_VARIANCES:
        shapes, log_ratio = means / excess, math.log1p(excess)
        gain = float((gammaln(counts + shapes) - gammaln(shapes) - counts * np.log(shapes)).sum())
        gain += network.n_edges * (1 - log_ratio - log_ratio / excess)
        if gain <= best:
            break
        best = gain
    return best


def _are_weights(
    counts: Objective, network: BipartiteNetwork, partition: Partition, length: float, margin: float
) -> bool:
    """Without any search, does a likelihood of weights give a much shorter description?"""
    presence = Objective(network.shape, (Relation((0, 1), links(network)),), counts.model)
    relations = [
        relation_for(network, name)
        for name, family in LIKELIHOODS.items()
        if family.auto
        and family.is_on_links
        and not family.is_density
        and not refusal(network, name)
    ]
    uncorrected = replace(counts, model=replace(counts.model, deg_corr=False))
    trivial, waste = trivial_partition(network.shape), multigraph_waste(network)
    for blocks in (trivial, partition):
        weights = min(values_cost(one, one.values[0], blocks) for one in relations)
        other = presence.terms(blocks).total + weights - waste
        # Counts have more to state of their degrees than links have, which is no sign of lumps.
        rivals = product((counts, uncorrected), (partition, trivial))
        if length > other + margin and all(
            one.terms(at).total > other + margin for one, at in rivals
        ):
            return True
    return False


def _is_saturated(network: BipartiteNetwork, partition: Partition) -> bool:
    """The model expects several edges between two hubs, and spends blocks on finding only one."""
    rows, cols = degrees(network, 0), degrees(network, 1)
    if network.n_edges < DENSE * np.count_nonzero(rows) * np.count_nonzero(cols):
        return False
    offered = _gain_from_saturation(*_degree_classes(rows), *_degree_classes(cols))
    if offered < CLEAR_LEAD:
        return False
    counts = counts_objective(network, Variant())
    saved = counts.terms(counts.trivial()).adjacency - counts.terms(partition).adjacency
    return offered >= SATURATION_SHARE * saved


def _degree_classes(node_degrees: NDArray[np.int64]) -> tuple[Reals, Reals]:
    """The size and the mean degree of classes of similar degree, with about equal sums."""
    ordered = np.sort(node_degrees[node_degrees > 0])
    running = np.cumsum(ordered)
    classes = (running - 1) * DEGREE_CLASSES // running[-1]
    sizes, sums = np.bincount(classes), np.bincount(classes, ordered)
    return sizes[sizes > 0].astype(np.float64), sums[sizes > 0] / sizes[sizes > 0]


def _gain_from_saturation(n_rows: Reals, rows: Reals, n_cols: Reals, cols: Reals) -> float:
    """What blocks could save, in nats, on a random 0/1 matrix with these degrees."""
    expected = np.outer(rows, cols) / (n_rows @ rows)
    odds = expected.copy()
    # Iterative scaling towards the maximum-entropy chances, odds / (1 + odds). The exponent
    # overshoots, since a chance responds to its odds less than in proportion.
    for _ in range(12):
        odds *= ((rows / ((odds / (1 + odds)) @ n_cols)) ** 1.5)[:, None]
        odds *= (cols / (n_rows @ (odds / (1 + odds)))) ** 1.5
    chances = odds / (1 + odds)
    return float(n_rows @ (chances * np.log(chances / expected) - chances + expected) @ n_cols)


def _ties(network: BipartiteNetwork, likelihood: str) -> tuple[str, ...]:
    zeros = n_zeros(network) if LIKELIHOODS[likelihood].is_table else 0
    commonest = max(zeros, int(np.unique(weights_of(network), return_counts=True)[1].max()))
    share = commonest / (network.matrix.nnz + zeros)
    if share < TIED_SHARE or commonest < FEWEST_TIES:
        return ()
    return (
        f"One value makes up {share:.0%} of the data. The likelihood {likelihood!r} is a density, "
        f"which gains on tied values, so these blocks may be noise. {USE_AUTO} allows for them.",
    )
