"""The default engine: simulated annealing by heat-bath sweeps."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..model.flat import Model
from ..model.network import BipartiteNetwork
from ..model.objective import counts_objective
from ..model.partition import Partition
from .blocks import Blocks
from .engine import kernel_seed

FULL_SCHEDULE = (*np.geomspace(1, 4, 40), *[math.inf] * 4)


class HeatBath:
    """An engine that redraws each node's block from all blocks of its side, while cooling."""

    def improve(
        self,
        network: BipartiteNetwork,
        model: Model,
        partition: Partition,
        rng: np.random.Generator,
        betas: Sequence[float] | None = None,
    ) -> Partition:
        """Sweep over the nodes at falling temperatures, and end with a sweep that only improves.

        Parameters
        ----------
        network : BipartiteNetwork
            As in `Engine.improve`.
        model : Model
            As in `Engine.improve`.
        partition : Partition
            As in `Engine.improve`.
        rng : numpy.random.Generator
            As in `Engine.improve`.
        betas : sequence of float, optional
            The inverse temperature of each sweep. The default is the full schedule.

        Returns
        -------
        Partition
            The new labels. After the full schedule they are never worse than the given ones.
        """
        blocks = Blocks(counts_objective(network, model), kernel_seed(rng))
        blocks.assign(partition)
        before = blocks.length()
        blocks.sweep(FULL_SCHEDULE if betas is None else betas)
        blocks.sweep([math.inf], exact=True)
        return (
            partition
            if betas is None and blocks.length() > before
            else Partition(*blocks.labelling())
        )

    def __repr__(self) -> str:
        return "HeatBath()"
