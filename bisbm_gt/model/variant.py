"""The variants of the block model, and the terms of a description length."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._kernels.formulas import Formulas

PRIORS = ("bipartite", "general")
Q_TABLES = ("exact", "legacy")
DEFAULT_LIKELIHOOD = "counts"  # the paper's model
AUTO = "auto"  # not a likelihood, but the request to choose one


class Terms(NamedTuple):
    """The four parts of a description length, in nats."""

    adjacency: float
    degree: float
    edges: float
    partition: float

    @property
    def total(self) -> float:
        return self.adjacency + self.degree + self.edges + self.partition


@dataclass(frozen=True)
class Variant:
    """Which variant of the block model scores a partition. `Model` adds the scoring itself."""

    prior: str = "bipartite"
    deg_corr: bool = True
    q_table: str = "exact"
    likelihood: str = DEFAULT_LIKELIHOOD

    def __post_init__(self) -> None:
        check_choice("prior", self.prior, PRIORS)
        check_choice("deg_corr", self.deg_corr, (True, False))
        check_choice("q_table", self.q_table, Q_TABLES)


def check_choice(name: str, value: object, choices: tuple[object, ...]) -> None:
    if not np.isscalar(value) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")


def formulas_for(model: Variant, n_edges: int) -> Formulas:
    """The kernels' view of a model. Cheap: the tables behind it are shared."""
    return Formulas(n_edges, model.deg_corr, model.prior == "general", model.q_table == "legacy")
