"""The flat block model, as users and their engines hold it."""

from __future__ import annotations

from dataclasses import dataclass

from .likelihoods import objective_for
from .network import BipartiteNetwork
from .partition import Partition
from .variant import (
    AUTO,
    DEFAULT_LIKELIHOOD,
    PRIORS,
    Q_TABLES,
    Terms,
    Variant,
    check_choice,
    formulas_for,
)

__all__ = [
    "AUTO",
    "DEFAULT_LIKELIHOOD",
    "PRIORS",
    "Q_TABLES",
    "Model",
    "Terms",
    "check_choice",
    "formulas_for",
]


@dataclass(frozen=True)
class Model(Variant):
    """A variant of the block model, which can score a partition.

    Parameters
    ----------
    prior : {"bipartite", "general"}
        The prior on the edge counts between blocks.
    deg_corr : bool
        Whether the model is degree-corrected.
    q_table : {"exact", "legacy"}
        The table of restricted integer partitions.
    likelihood : str
        How the weights are described, as in `fit`.
    """

    def description_length(self, network: BipartiteNetwork, partition: Partition) -> float:
        """Minus the log of the joint probability of the network and the partition.

        Parameters
        ----------
        network : BipartiteNetwork
            The data.
        partition : Partition
            The block of each row and of each column.

        Returns
        -------
        float
            The description length, in nats.
        """
        return objective_for(network, self).tuned(partition).terms(partition).total
