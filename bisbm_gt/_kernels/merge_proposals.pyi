import numpy as np
from numpy.typing import NDArray

from .mover import Mover

def best_merges(
    mover: Mover, side: int, n_tries: int, uniform: bool
) -> tuple[NDArray[np.float64], NDArray[np.int32], NDArray[np.int32]]: ...
