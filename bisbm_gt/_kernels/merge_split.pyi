from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .chain import Chain

class MergeSplitChain(Chain):
    def multiflip(
        self, n_sweeps: float, rates: Sequence[float], n_gibbs_sweeps: int = 10
    ) -> NDArray[np.int64]: ...
