from collections.abc import Callable

from .sparse_state import SparseState

def run_pass(owner: SparseState, pulse: Callable[[], None]) -> float: ...
