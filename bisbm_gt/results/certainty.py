"""How sure each membership is, at any resolution."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..model.hierarchy import parents
from ..model.partition import Labels
from ..posterior.placing import conditionals
from ..posterior.samples import FIRM, Posterior
from ..record.result import Result
from .groups import Floats, Grouping


def check_posterior(result: Result, posterior: Posterior | None) -> None:
    if posterior is None:
        return
    if not isinstance(posterior, Posterior):
        raise TypeError(
            f"posterior must be what the fit's sample() returns, not {type(posterior).__name__}."
        )
    sampled = posterior._result.labelling
    if len(sampled) != len(result.node_types) or not all(
        map(np.array_equal, sampled, result.levels[0])
    ):
        raise ValueError(
            "The posterior is of another fit, or of other nodes. Pass this fit's own sample()."
        )


def group_probabilities(shown: Grouping, posterior: Posterior | None) -> list[sparse.csr_array]:
    """Per type, nodes x groups. Without a posterior, with all other nodes kept in their blocks.

    A row adds up to less than 1 where the node may be in a block that the fit lacks.
    """
    group_of_block = tuple(map(parents, shown.result.levels[0], shown.labels))
    if posterior is None:
        return conditionals(shown.result, group_of_block)
    return [
        _shares(samples, groups)
        for samples, groups in zip(posterior.samples.values(), group_of_block, strict=True)
    ]


def firm_shares(shown: Grouping, node_type: int, posterior: Posterior) -> Floats:
    """The share of each group's members that are in it with a chance of at least `FIRM`."""
    labels, samples = shown.labels[node_type], list(posterior.samples.values())[node_type]
    groups = _padded(parents(shown.result.levels[0][node_type], labels), samples, -1)
    stays = sum(groups[sample] == labels for sample in samples)
    return np.bincount(labels, stays / len(samples) >= FIRM) / np.bincount(labels)


def _shares(samples: NDArray[Any], groups: Labels) -> sparse.csr_array:
    """The share of the samples that put each node in each group."""
    count, n_nodes = groups.max() + 1, samples.shape[1]
    places = _padded(groups, samples, count)[samples.T].ravel()
    starts = len(samples) * np.arange(n_nodes + 1)
    visits = sparse.csr_array((np.ones(len(places)), places, starts), shape=(n_nodes, count + 1))
    visits.sum_duplicates()
    return sparse.csr_array(visits[:, :count] / len(samples))


def _padded(groups: Labels, samples: NDArray[Any], filler: int) -> Labels:
    """The group of each block, and a filler for the blocks that only samples have."""
    extra = max(int(samples.max()) + 1 - len(groups), 0)
    return np.pad(groups, (0, extra), constant_values=filler)
