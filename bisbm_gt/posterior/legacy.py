"""What a posterior that release 138e8af pickled holds in place of a `Result`."""

from __future__ import annotations

from types import SimpleNamespace

from ..io.pins import Pins
from ..model.objective import block_counts
from ..record.relation import FittedRelation
from ..record.result import SIDES, Constraints, Result, SearchLog


class Fitted(SimpleNamespace):
    def result(self) -> Result:
        types = (relation.types for relation in self.objective.relations)
        counts = enumerate(block_counts(self.labelling))
        n_blocks = tuple(count if at in self.held else None for at, count in counts)
        pins = self.pins and Pins(self.pins, [groups.tolist() for groups in self.pins])
        return Result(
            tuple(map(FittedRelation, types, self.networks, self.likelihoods)),
            (self.labelling, *(self.upper or ())),
            self.objective.model,
            self.upper is not None,
            Constraints(n_blocks, pins),
            SearchLog(None, {}),
            is_multipartite=tuple(self.types) != SIDES,
        )
