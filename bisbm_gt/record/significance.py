"""What the test for structure found. `evidence` runs it, and a saved fit keeps it."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Significance:
    """The result of the test for structure beyond the nodes' abundances.

    Attributes
    ----------
    p_value : float
        The chance that data without such structure look as structured as these. It is never below
        ``1 / (n_draws + 1)``.
    z : float
        By how many standard deviations the data exceed the shuffled tables.
    n_draws : int
        The number of shuffled tables.
    tested_shape : tuple of int or None
        If only the most abundant nodes were tested, the numbers of their rows and columns. The
        quick test for the verdict does that in a large network.
    """

    p_value: float
    z: float
    n_draws: int
    tested_shape: tuple[int, int] | None = None

    @property
    def is_least(self) -> bool:
        """Whether no shuffled table reached the data, so that more draws may give a smaller p."""
        return self.p_value == 1 / (self.n_draws + 1)

    def __str__(self) -> str:
        text = f"p = {self.p_value:.2g}"
        if self.is_least:
            text += f", the least that {self.n_draws:,} draws can give"
        text += f"; z = {self.z:z,.1f}"
        if self.tested_shape is not None:
            text += ", among the {:,} x {:,} most abundant nodes".format(*self.tested_shape)
        return text
