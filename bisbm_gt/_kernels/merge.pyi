from .dense_state import DenseState
from .workspace import Workspace

def merge(
    state: DenseState, workspace: Workspace, most: int, threshold: float, floor: tuple[int, ...]
) -> int: ...
