from numpy.typing import ArrayLike

from .chain import Chain

class GuidedSweeps:
    def __init__(
        self,
        nodes: ArrayLike,
        rates: ArrayLike,
        anchors: ArrayLike,
        weights: ArrayLike,
        guided_rate: float,
        may_vacate: bool,
    ) -> None: ...
    def sweep(self, chain: Chain) -> None: ...
