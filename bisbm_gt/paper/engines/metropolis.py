"""The paper's Markov chain as an engine."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._kernels.metropolis import MetropolisChain
from ...model.flat import Model
from ...model.network import BipartiteNetwork
from ...model.partition import Partition
from ...search.check_in import check_in
from ...search.engine import kernel_seed
from ...search.sparse import counts_state, partition_of
from ..parameters import check_between, check_count


@dataclass(frozen=True, kw_only=True)
class Metropolis:
    """The paper's engine: a Metropolis-Hastings chain, followed by a quench.

    The chain proposes to move one node at a time, guided by the blocks of its neighbours. A move
    that would empty a block is rejected, so at inverse temperature 1 the chain samples the
    posterior at fixed numbers of blocks. The quench then runs at zero temperature, where no move
    may lengthen the description. The defaults are the paper's.

    Parameters
    ----------
    epsilon : float
        How much of a proposal is left to chance. From a neighbour in block t, block s is proposed
        with probability ``(e_ts + epsilon) / (e_t + epsilon * B)``. Here e_ts counts the edges
        between the two blocks, e_t counts all edges of t, and B is the number of blocks on both
        sides.
    sweeps : int
        The number of sweeps over the nodes at inverse temperature 1.
    patience : int
        The quench ends after this many sweeps in a row without a new shortest description. It ends
        sooner if no single move can improve the fit.
    max_sweeps : int
        The most sweeps that the quench makes.

    References
    ----------
    Yen and Larremore, Phys. Rev. E 102, 032309 (2020), section IV A.
    """

    epsilon: float = 1.0
    sweeps: int = 1000
    patience: int = 2000
    max_sweeps: int = 10_000

    def __post_init__(self) -> None:
        check_between("epsilon", self.epsilon, 0, math.inf)
        for name in ("sweeps", "patience", "max_sweeps"):
            check_count(name, getattr(self, name), least=0)

    def improve(
        self,
        network: BipartiteNetwork,
        model: Model,
        partition: Partition,
        rng: np.random.Generator,
        betas: Sequence[float] | None = None,
    ) -> Partition:
        """Run the chain, and then the quench.

        If they end with a longer description than they began with, the given blocks are quenched
        instead.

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
            Make just one sweep at each of these inverse temperatures, and no quench.

        Returns
        -------
        Partition
            The labels at the end.
        """

        def new_chain() -> MetropolisChain:
            state = counts_state(network, model, partition)
            return MetropolisChain(state, kernel_seed(rng), self.epsilon, on_progress=check_in)

        chain = new_chain()
        if betas is not None:
            for beta in betas:
                chain.sweep(beta)
            return partition_of(chain.state)
        chain.sweep(1.0, self.sweeps)
        chain.quench(self.patience, self.max_sweeps)
        if chain.change > 0:
            chain = new_chain()
            chain.quench(self.patience, self.max_sweeps)
        return partition_of(chain.state)
