from collections.abc import Callable

from .mover import Mover
from .sparse_state import SparseState

class MetropolisChain(Mover):
    def __init__(
        self,
        state: SparseState,
        seed: int,
        epsilon: float,
        *,
        on_progress: Callable[[], object] | None = None,
    ) -> None: ...
    def sweep(self, beta: float, n_sweeps: int = 1) -> None: ...
    def quench(self, patience: int, max_sweeps: int) -> int: ...
