from collections.abc import Iterable

from .dense_state import DenseState

INSTRUCTION_SETS: tuple[str, ...]

class Sweeper:
    def __init__(self, state: DenseState, instruction_set: str | None = None) -> None: ...
    def sweep(self, betas: Iterable[float], leaves_follow: bool) -> int: ...
