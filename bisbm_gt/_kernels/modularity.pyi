import numpy as np
from numpy.typing import NDArray
from scipy import sparse

def settle(
    links: sparse.csr_array,
    strengths: NDArray[np.float64],
    labels: NDArray[np.int32],
    order: NDArray[np.int32],
) -> NDArray[np.int32]: ...
