from collections.abc import Callable, Sequence

from numpy.typing import ArrayLike

from .mover import Mover
from .sparse_state import SparseState

class Chain(Mover):
    def __init__(
        self,
        state: SparseState,
        seed: int,
        beta: float = 1.0,
        weights: Sequence[float] = (1, 1, 1, 1),
        c: float = 0.5,
        d: float = 0.01,
        *,
        on_progress: Callable[[], object] | None = None,
    ) -> None: ...
    @property
    def n_attempts(self) -> int: ...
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
