import numpy as np
from numpy.typing import NDArray

from .dense_state import DenseState
from .workspace import Workspace

def communities(
    state: DenseState, workspace: Workspace, resolution: float
) -> NDArray[np.int32]: ...
