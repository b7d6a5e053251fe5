"""Blocks that shorten a description and yet are no groups: classes of abundance, and outliers."""

from __future__ import annotations

import numpy as np

from .abundances import abundances, cell_sums
from .effects import Reals
from .network import BipartiteNetwork
from .partition import Labels, Partition

# Of the variance of a side's log abundances. Two classes explain 0.6 of it, and groups that have
# nothing to do with abundance none.
SORTED_SHARE = 0.2
LEAST_VARIANCE = 0.05  # nodes that differ by less than a quarter are not common and rare


def sorts_by_abundance(network: BipartiteNetwork, blocks: Partition, beyond: Partition) -> bool:
    """Whether some side's blocks tell common from rare nodes much better than other blocks do."""
    fitted = abundances(network)
    return any(
        side.var() > LEAST_VARIANCE
        and _explained(side, one) - _explained(side, other) > SORTED_SHARE
        for side, one, other in zip((fitted.rows, fitted.cols), blocks, beyond, strict=True)
    )


def overdispersion(network: BipartiteNetwork) -> float:
    """The counts' variance over what `abundance` expects without blocks.

    Blocks that follow the noise gain this many times what the model allows for. The sums run over
    the non-zero cells, each of which also stands for the zeros that are expected with it.
    """
    matrix, fitted = network.matrix, abundances(network)
    if fitted.is_binary:  # the mean of a 0/1 cell fixes its variance
        return 1.0
    means = np.exp(cell_sums(matrix, fitted.log_means))
    shapes = np.exp(cell_sums(matrix, fitted.log_shapes))
    weights, n_zeros = (
        1 / (1 + means / shapes),
        1 / np.expm1((shapes * np.log1p(means / shapes)).clip(max=50)),
    )
    squares = weights**2 * ((matrix.data - means) ** 2 + n_zeros * means**2)
    return float(squares.sum() / (weights * means * (1 + n_zeros)).sum())


def _explained(values: Reals, labels: Labels) -> float:
    """The share of the variance that lies between the blocks, less what chance would give."""
    sizes = np.bincount(labels)
    between = float((np.bincount(labels, values - values.mean()) ** 2 / sizes).sum())
    return between / (len(values) * float(values.var())) - (len(sizes) - 1) / (len(values) - 1)
