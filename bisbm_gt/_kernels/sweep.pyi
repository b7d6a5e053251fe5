from collections.abc import Iterable

from .dense_state import DenseState
from .workspace import Workspace

def sweep(
    state: DenseState, workspace: Workspace, betas: Iterable[float], exact: bool = False
) -> int: ...
