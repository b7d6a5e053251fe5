from .dense_state import DenseState
from .workspace import Workspace

def move_pairs(state: DenseState, workspace: Workspace) -> None: ...
