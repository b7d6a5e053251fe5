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
    """An engine that makes Kernighan-Lin passes over the nodes.

    A pass moves every node once, always by the best move that is left, even if that move makes the
    fit worse. It then keeps the best blocks that it saw. Its time grows with the square of the
    number of nodes.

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
        """Make passes until one gains nothing.

        Parameters
        ----------
        network : BipartiteNetwork
            As in `Engine.improve`.
        model : Model
            As in `Engine.improve`.
        partition : Partition
            As in `Engine.improve`.
        rng : numpy.random.Generator
            It is not used, since the passes draw no random numbers.
        betas : sequence of float, optional
            Only its length counts, which is the most passes to make.

        Returns
        -------
        Partition
            The best labels that were seen.
        """
        state = counts_state(network, model, partition)
        for _ in itertools.count() if betas is None else betas:
            if KernighanLinPass(state, on_progress=check_in).run() == 0:
                break
        return partition_of(state)
