"""The graded answer to "are these groups real?", from the test and from the groups found."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..model.objective import Counts
from ..model.partition import Labels
from .significance import RectangleTest, Significance

Case = Literal["groups", "abundance", "slight", "nothing", "untested"]

LEVEL = 0.05
# Of the structure, what groups must hold. On real tables, classes of abundance hold up to an
# eighth by accident, and fitted groups more than a half.
LEAST_SHARE = 0.2

_WITH_STRUCTURE = {
    "groups": "The groups go beyond how common or rare the nodes are ({test}).",
    "abundance": "The groups only sort the nodes by abundance. The data do hold other structure "
    "({test}), but these groups miss it.",
    "slight": "The data hold structure beyond abundance ({test}){split}",
}
_WITHOUT_STRUCTURE = {
    "abundance": "The groups may only sort the nodes by abundance, or follow noise: the test finds "
    "no structure beyond how common or rare the nodes are ({test}).",
    "nothing": "The test finds no structure beyond how common or rare the nodes are ({test}).",
    "untested": "It is not known yet whether the data hold structure beyond abundance. "
    "significance() or --draws 39 runs the whole test, which may take longer than the fit.",
}
_NOT_WITHIN_LAYERS = (
    "The test finds no structure beyond abundance within the layers ({test}). It cannot judge "
    "groups that show only across them."
)


@dataclass(frozen=True)
class Verdict:
    """Whether a fit's groups are more than classes of common and rare nodes.

    ``str(verdict)`` says it in a few sentences.

    Attributes
    ----------
    case : str
        "groups": the data hold structure beyond abundance, and the groups describe it.
        "abundance": the groups only sort the nodes by abundance, or follow noise.
        "slight": the structure is significant, but too slight to pay for a partition.
        "nothing": there are no groups, and no sign of structure.
        "untested": the fit was interrupted, or a quick test of a large network was not enough, so
        call `significance`; or the groups do not show within single layers.
    significance : Significance or None
        The test of the data, with `p_value` and `z`.
    split_blocks : tuple of int or None
        In the case "slight", the block counts of `best_split`.
    shortfall : float or None
        In the case "slight", by how many nats `best_split` is longer than the fit.
    """

    case: Case
    significance: Significance | None = None
    split_blocks: Counts | None = None
    shortfall: float | None = None

    @property
    def is_significant(self) -> bool:
        """Whether the data hold structure beyond abundance, at the 5 % level."""
        return self.significance is not None and self.significance.p_value <= LEVEL

    def __str__(self) -> str:
        if self.case == "untested" and self.significance is not None:
            return _NOT_WITHIN_LAYERS.format(test=self.significance)
        sentences = _WITH_STRUCTURE if self.is_significant else _WITHOUT_STRUCTURE
        return sentences[self.case].format(test=self.significance, split=self._split())

    def _split(self) -> str:
        if self.split_blocks is None or self.shortfall is None:
            return ", but no split is possible."
        split = f"The best split, into {' x '.join(map(str, self.split_blocks))} groups,"
        if self.shortfall < 0:
            return f", which this fit misses. {split} is {-self.shortfall:,.1f} nats shorter."
        return (
            f", but it is too slight to pay for a partition. {split} falls short by "
            f"{self.shortfall:,.1f} nats."
        )


def graded(
    test: RectangleTest,
    significance: Significance,
    partitions: Sequence[Sequence[Labels]],
    best_split: Callable[[], tuple[Counts, float] | None],
) -> Verdict:
    """The verdict on a pair of label arrays for each of the test's tables.

    `best_split` gives its block counts and its shortfall. It is called only where they are shown.
    """
    counts = [[len(np.unique(labels)) for labels in pair] for pair in partitions]
    if significance.p_value > LEVEL:
        return Verdict("abundance" if max(map(max, counts)) > 1 else "nothing", significance)
    # Groups on one side alone can say who has more links, but not who prefers whom.
    if max(map(min, counts)) == 1:
        return Verdict("slight", significance, *(best_split() or ()))
    is_described = test.share_explained(partitions) >= LEAST_SHARE
    return Verdict("groups" if is_described else "abundance", significance)
