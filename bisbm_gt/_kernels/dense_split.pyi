import numpy as np
from numpy.typing import NDArray

from .dense_state import DenseState

def patch_ranks(state: DenseState, n_patches: int) -> list[NDArray[np.int32]]: ...

class Splitter:
    def __init__(self, state: DenseState) -> None: ...
    def split(self, count: int, ceiling: tuple[int, int], patch_share: float) -> int: ...
