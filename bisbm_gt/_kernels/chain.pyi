from collections.abc import Sequence

from numpy.typing import ArrayLike

from .sparse_state import SparseState

class Chain:
    def __init__(
        self,
        owner: SparseState,
        seed: int,
        beta: float,
        weights: Sequence[float],
        c: float,
        d: float,
    ) -> None: ...
    @property
    def change(self) -> float: ...
    @property
    def n_attempts(self) -> int: ...
    @property
    def n_moves(self) -> int: ...
    def metropolis(
        self,
        n_sweeps: int,
        nodes: ArrayLike,
        sequential: bool,
        deterministic: bool,
        may_vacate: bool,
    ) -> None: ...
    def gibbs(
        self, n_sweeps: int, nodes: ArrayLike, sequential: bool, deterministic: bool, may_open: bool
    ) -> None: ...
