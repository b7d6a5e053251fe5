from .dense_state import DenseState
from .workspace import Workspace

def split(
    state: DenseState,
    workspace: Workspace,
    count: int,
    ceiling: tuple[int, ...],
    patch_share: float,
) -> int: ...
