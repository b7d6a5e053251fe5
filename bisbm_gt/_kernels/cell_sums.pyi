import numpy as np
from numpy.typing import NDArray
from scipy import sparse

_Reals = NDArray[np.float64]
_Factors = tuple[_Reals, _Reals]

def sum_log1p(matrix: sparse.csr_array, weights: _Reals, odds: _Factors) -> float: ...
def sum_log_ways(matrix: sparse.csr_array, counts: _Reals, shapes: _Factors) -> float: ...
def sum_chances(matrix: sparse.csr_array, weights: _Reals, odds: _Factors, side: int) -> _Reals: ...
