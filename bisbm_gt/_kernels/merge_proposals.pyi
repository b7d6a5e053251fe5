from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from .sparse_state import SparseState

def best_merges(
    owner: SparseState, side: int, n_tries: int, uniform: bool, pulse: Callable[[], None]
) -> tuple[NDArray[np.float64], NDArray[np.int32], NDArray[np.int32]]: ...
