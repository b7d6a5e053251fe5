"""What a search asks of an engine."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol, runtime_checkable

import numpy as np

from ..model.flat import Model
from ..model.network import BipartiteNetwork
from ..model.partition import Partition, as_partition


@runtime_checkable
class Engine(Protocol):
    """What `fit` needs of an engine, which moves nodes between a fixed number of blocks.

    `HeatBath`, `Metropolis` and `KernighanLin` are engines. To use a method of your own, pass any
    object with the method `improve` as the `engine` of `fit`.
    """

    def improve(
        self,
        network: BipartiteNetwork,
        model: Model,
        partition: Partition,
        rng: np.random.Generator,
        betas: Sequence[float] | None = None,
    ) -> Partition:
        """Look for blocks with a shorter description, without changing their number.

        Parameters
        ----------
        network : BipartiteNetwork
            The network, whose weights are counts.
        model : Model
            The model. Its ``description_length(network, partition)`` is what to shorten.
        partition : Partition
            The blocks to start from, as the named pair of label arrays ``(rows, cols)``.
        rng : numpy.random.Generator
            The only source of random numbers to use, so that a seed repeats the fit.
        betas : sequence of float, optional
            A search passes these when it wants only a short run: about one sweep over the nodes at
            each of these inverse temperatures. By default the engine runs its full schedule.

        Returns
        -------
        Partition or tuple of numpy.ndarray
            The row labels and the column labels. No block may be added or left empty.
        """
        ...


def run_engine(
    engine: Engine,
    network: BipartiteNetwork,
    model: Model,
    partition: Partition,
    rng: np.random.Generator,
    betas: Sequence[float] | None = None,
) -> Partition:
    """Call an engine, which may be a user's, and check its answer before a kernel sees it."""
    scratch = Partition(partition.rows.copy(), partition.cols.copy())
    answer = engine.improve(network, model, scratch, rng, betas)
    name = type(engine).__name__
    if not isinstance(answer, tuple | list) or len(answer) != 2:
        raise TypeError(f"{name}.improve must return a pair: row labels and column labels.")
    improved = as_partition(answer[0], answer[1], network.shape)
    if improved.n_blocks != partition.n_blocks:
        raise ValueError(
            f"{name}.improve changed the block counts from {partition.n_blocks} to "
            f"{improved.n_blocks}. An engine must leave no block empty, and add none."
        )
    return improved


def kernel_seed(rng: np.random.Generator) -> int:
    return int(rng.integers(2**63))
