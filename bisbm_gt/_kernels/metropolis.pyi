from collections.abc import Callable

from .sparse_state import SparseState

class Chain:
    change: float
    n_moves: int
    def __init__(self, owner: SparseState, epsilon: float, pulse: Callable[[], None]) -> None: ...
    def sweep(self, beta: float, n_sweeps: int = 1) -> None: ...
    def quench(self, patience: int, max_sweeps: int) -> int: ...
