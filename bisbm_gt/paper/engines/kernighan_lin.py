"""A Kernighan-Lin local search as an engine."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._kernels.kernighan_lin import KernighanLinPass
from ...model.flat import Model
from ...model.network import BipartiteNetwork
from ...model.partition import Partition
from ...search.check_in import check_in
from ...search.sparse import counts_state, partition_of


@dataclass(frozen=True)
class KernighanLin:
    """Passes that move every node once by the best move left, and keep the best state seen.

    A pass makes worsening moves too, and takes time quadratic in the number of nodes.

    References
    ----------
    Larremore, Clauset and Jacobs, Phys. Rev. E 90, 012805 (2014).
    """

    def improve(
        self,
        network: BipartiteNetwork,
        model: Model,
        partition: Partition,
        rng: np.random.Generator,
        betas: Sequence[float] | None = None,
    ) -> Partition:
        """Make passes until one gains nothing. `betas` only caps their number."""
        state = counts_state(network, model, partition)
        for _ in itertools.count() if betas is None else betas:
            if KernighanLinPass(state, on_progress=check_in).run() == 0:
                break
        return partition_of(state)
