"""Blocks that shorten a description and yet are no groups: classes of abundance, and outliers."""

from __future__ import annotations

import numpy as np

from .abundance_encoding import pair_rates
from .abundances import Cells, abundances
from .effects import Reals
from .network import BipartiteNetwork
from .objective import Relation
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


def overdispersion(network: BipartiteNetwork, relation: Relation, blocks: Partition) -> float:
    """The counts' variance over what `abundance` expects with these blocks.

    Blocks that follow the noise gain this many times what the model allows for. The sums run over
    the non-zero cells, each of which also stands for the zeros that are expected with it.
    """
    cells, shape = Cells.of(network), relation.values[0].shape
    if shape is None:  # the mean of a 0/1 cell fixes its variance
        return 1.0
    fitted, listed = abundances(network)._replace(shape=shape), slice(len(cells.counts))
    rates = pair_rates(relation, blocks)[blocks.rows[cells.nodes[0]], blocks.cols[cells.nodes[1]]]
    means = np.exp(cells.sums(fitted.log_means) + rates)[listed]
    shapes = np.exp(cells.sums(fitted.log_shapes))[listed]
    weights, n_zeros = (
        1 / (1 + means / shapes),
        1 / np.expm1((shapes * np.log1p(means / shapes)).clip(max=50)),
    )
    squares = weights**2 * ((cells.counts - means) ** 2 + n_zeros * means**2)
    return float(squares.sum() / (weights * means * (1 + n_zeros)).sum())


def _explained(values: Reals, labels: Labels) -> float:
    """The share of the variance that lies between the blocks, less what chance would give."""
    sizes = np.bincount(labels)
    between = float((np.bincount(labels, values - values.mean()) ** 2 / sizes).sum())
    return between / (len(values) * float(values.var())) - (len(sizes) - 1) / (len(values) - 1)
