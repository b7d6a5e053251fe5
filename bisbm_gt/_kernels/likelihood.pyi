from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

class Likelihood:
    n_stats: int
    n_columns: int
    n_node_stats: int
    one_hot: bool
    is_table: bool
    def cost(
        self, edges: NDArray[np.int64], stats: NDArray[np.float64], cells: NDArray[np.int64]
    ) -> float: ...
    def sums(
        self, matrix: sparse.csr_array, values: Any, pairs: NDArray[np.int64], n_pairs: int
    ) -> NDArray[np.float64]: ...
    def cell_sums(
        self, rows: NDArray[np.float64], cols: NDArray[np.float64]
    ) -> NDArray[np.float64]: ...

class Geometric(Likelihood):
    def __init__(self, total: int, weight: float = 1) -> None: ...

class Poisson(Geometric): ...

class Binomial(Geometric):
    def __init__(self, total: int, trials: int, weight: float = 1) -> None: ...

class Exponential(Likelihood):
    def __init__(self, total: float, least: float) -> None: ...

class Categorical(Likelihood):
    def __init__(self, n_categories: int) -> None: ...

class CategoricalTable(Categorical): ...

class Normal(Likelihood):
    def __init__(self) -> None: ...

class Shift(Likelihood):
    def __init__(self) -> None: ...

class NormalTable(Likelihood):
    def __init__(self, zero: float) -> None: ...

class GeometricBeta(Geometric):
    def __init__(self, alpha: float, beta: float) -> None: ...

class BinomialBeta(Binomial):
    def __init__(self, trials: int, alpha: float, beta: float) -> None: ...

class PoissonGamma(Poisson):
    def __init__(self, alpha: float, beta: float) -> None: ...

class ExponentialGamma(Exponential):
    def __init__(self, alpha: float, least: float) -> None: ...

class ConjugateNormal(Normal):
    def __init__(self, k0: float, nu0: float) -> None: ...

class ExponentialSums(Exponential):
    def __init__(self, total: float, least: float, weight: float) -> None: ...

class NormalSums(Normal):
    def __init__(
        self, n_edges: int, mean: float, scale: float, least: float, weight: float
    ) -> None: ...

class EstimatedNormalSums(NormalSums): ...

class Abundance(Likelihood):
    shape: float
    def __init__(
        self, shape: float, is_binary: bool, least: float, reaches: list[float]
    ) -> None: ...
    def node_stats(self, places: NDArray[np.float64]) -> NDArray[np.float64]: ...
    def rates(self, stats: NDArray[np.float64]) -> NDArray[np.float64]: ...
