import numpy as np
from numpy.typing import NDArray

class Likelihood:
    n_stats: int
    one_hot: bool
    is_table: bool
    def cost(
        self, edges: NDArray[np.int64], stats: NDArray[np.float64], cells: NDArray[np.int64]
    ) -> float: ...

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
