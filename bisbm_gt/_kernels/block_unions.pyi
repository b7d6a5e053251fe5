import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .formulas import Formulas
from .likelihood import Likelihood

def count_costs(
    formulas: Formulas,
    joining: NDArray[np.float64],
    blocks: NDArray[np.float64],
    among: NDArray[np.intp],
    weights: NDArray[np.float64],
) -> NDArray[np.float64]: ...
def value_costs(
    likelihood: Likelihood,
    joining: NDArray[np.float64],
    joining_sizes: NDArray[np.float64],
    blocks: NDArray[np.float64],
    sizes: NDArray[np.float64],
    among: NDArray[np.intp],
    partner_sizes: NDArray[np.int64],
    weights: NDArray[np.float64],
    n_linked: int,
) -> NDArray[np.float64]: ...
def upper_level_costs(
    formulas: Formulas,
    joining: sparse.csr_array,
    edges: NDArray[np.int64],
    cells: NDArray[np.int64],
) -> NDArray[np.float64]: ...
def cell_costs(formulas: Formulas, edges: NDArray[np.float64]) -> NDArray[np.float64]: ...
def pair_costs(
    likelihood: Likelihood, pairs: NDArray[np.float64], cells: NDArray[np.int64]
) -> NDArray[np.float64]: ...
def linked_costs(likelihood: Likelihood, n_linked: NDArray[np.int64]) -> NDArray[np.float64]: ...
def side_priors(formulas: Formulas, n_nodes: int, n_blocks: int) -> NDArray[np.float64]: ...
def edge_priors(
    formulas: Formulas, n_rows: int, n_cols: int, edges: int
) -> NDArray[np.float64]: ...
