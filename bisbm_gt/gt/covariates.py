"""graph-tool's edge covariates: `recs`, `rec_types` and `rec_params` as our likelihoods."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._kernels import likelihood as kernels
from ..io.messages import listing
from ..model.objective import Relation, Values
from .compat import binomial_has_priors_by_default, rec_type_name
from .edges import Edges

Reals = NDArray[np.float64]

# What each type takes, in words and as a test of the values.
_WHOLE = "whole numbers from 0", lambda x: (x >= 0) & (x % 1 == 0) & (x < 2**53)
VALUE_RANGES: dict[str, tuple[str, Callable[[Reals], Any]]] = {
    "real-exponential": ("numbers from 0", lambda x: x >= 0),
    "real-normal": ("finite numbers", np.isfinite),
    "discrete-geometric": _WHOLE,
    "discrete-poisson": _WHOLE,
    "discrete-binomial": _WHOLE,
}


@dataclass(frozen=True, eq=False)
class Covariate:
    """An edge of multiplicity m stands for m observations, and its value for their sum."""

    values: Reals  # per edge
    counts: NDArray[np.int64]  # per edge: its multiplicity
    rec_type: str
    params: dict[str, float]  # all of them, in graph-tool's order; NaN if microcanonical

    @property
    def is_microcanonical(self) -> bool:
        return math.isnan(self.params["k0" if self.rec_type == "real-normal" else "alpha"])

    @property
    def prior_uses_variances(self) -> bool:
        """Whether its prior depends on the variances of all pairs of blocks at once."""
        return self.is_microcanonical and self.rec_type == "real-normal"

    def statistics(self) -> Reals:
        """A row per edge, as its likelihood adds them up."""
        if self.rec_type == "real-exponential" and not self.is_microcanonical:
            return self.values[:, None] / self.params["beta"]
        if self.rec_type != "real-normal":
            return self.values[:, None]
        mean, scale = self._mean_and_scale()
        squares = (self.values - mean) ** 2 + (self.counts - 1) * mean**2
        return np.column_stack([(self.values - self.counts * mean) / scale, squares / scale**2])

    def likelihood(
        self, prior_weight: float = 1.0, edges: Any = slice(None), *, for_search: bool = False
    ) -> Callable[[], kernels.Likelihood]:
        """For some of the edges. `prior_weight` is beta_dl, or 0 without recs_dl.

        The likelihood `for_search` estimates the one prior that the search cannot compute.
        """
        p, total = self.params, float(self.values[edges].sum())
        # graph-tool treats a sum or a deviation below this as zero.
        epsilon = float(np.abs(self.values[self.values != 0]).min(initial=np.inf)) / 10
        # graph-tool leaves beta_dl out of the priors of whole numbers.
        whole_weight = prior_weight if for_search else float(prior_weight != 0)
        match self.rec_type, self.is_microcanonical:
            case "discrete-geometric", True:
                return partial(kernels.Geometric, int(total), whole_weight)
            case "discrete-geometric", False:
                return partial(kernels.GeometricBeta, p["alpha"], p["beta"])
            case "discrete-poisson", True:
                return partial(kernels.Poisson, int(total), whole_weight)
            case "discrete-poisson", False:
                return partial(kernels.PoissonGamma, p["alpha"], p["beta"])
            case "discrete-binomial", True:
                return partial(kernels.Binomial, int(total), int(p["N"]), whole_weight)
            case "discrete-binomial", False:
                return partial(kernels.BinomialBeta, int(p["N"]), p["alpha"], p["beta"])
            case "real-exponential", True:
                return partial(kernels.ExponentialSums, total, epsilon, prior_weight)
            case "real-exponential", False:
                return partial(kernels.ExponentialGamma, p["alpha"], min(epsilon / p["beta"], 1))
            case _, False:
                return partial(kernels.ConjugateNormal, p["k0"], p["nu0"])
        kernel = kernels.EstimatedNormalSums if for_search else kernels.NormalSums
        return partial(
            kernel, int(self.counts[edges].sum()), *self._mean_and_scale(), epsilon, prior_weight
        )

    def _mean_and_scale(self) -> tuple[float, float]:
        if not self.is_microcanonical:
            return self.params["m0"], math.sqrt(self.params["v0"])
        return float(self.values.sum() / self.counts.sum()), float(self.values.std()) or 1.0


def relations_of(
    edges: Edges, covariates: Sequence[Covariate], prior_weight: float = 1.0
) -> tuple[Relation, ...]:
    """One for each linked pair of types, or each layer, with its own prior on the covariates."""
    statistics, relations = [covariate.statistics() for covariate in covariates], []
    for relation, members, entries in edges.groups():
        values = tuple(
            Values(
                covariate.likelihood(prior_weight, members, for_search=True),
                np.column_stack([np.bincount(entries, column) for column in rows[members].T]),
            )
            for covariate, rows in zip(covariates, statistics, strict=True)
        )
        relations.append(replace(relation, values=values))
    return tuple(relations)


def listed_covariates(recs: Any, rec_types: Any, rec_params: Any) -> list[tuple[Any, str, Any]]:
    """Each covariate's map, type and parameters, without the count that a state puts first."""
    given = {"recs": recs, "rec_types": rec_types, "rec_params": rec_params}
    for name, value in given.items():
        if isinstance(value, str | Mapping) or hasattr(value, "key_type"):
            raise TypeError(f"{name} is a list, with an item per covariate. Put it in brackets.")
    maps, types, params = ([] if value is None else list(value) for value in given.values())
    if len(types) != len(maps) or len(params) > len(maps):
        raise ValueError(
            f"Got {len(maps)} recs, {len(types)} rec_types and {len(params)} rec_params. "
            "Give a type for each covariate."
        )
    params += ["microcanonical"] * (len(maps) - len(params))
    found = list(zip(maps, map(rec_type_name, types), params, strict=True))
    return found[1:] if found and found[0][1] == "count" else found


def as_covariate(edges: Edges, rec: Any, rec_type: str, given: Any) -> Covariate:
    """Check a covariate, and complete its parameters as graph-tool does."""
    values, counts = edges.values_of("recs", rec), edges.counts
    if not isinstance(rec_type, str) or rec_type not in VALUE_RANGES:
        raise ValueError(f"rec_types has {rec_type!r}. Choose among {listing(list(VALUE_RANGES))}.")

    def refuse(is_bad: Any, reason: str) -> None:
        if is_bad.any():
            at = int(is_bad.argmax())
            raise ValueError(
                f"{edges.name_of(at)} has the value {values[at]:.15g} in recs, {reason}"
            )

    # The limit leaves room for sums of squares, which must not overflow.
    refuse(~(np.abs(values) < 1e100), "which no type takes. Mend or remove it.")
    others = [name for name, (_, takes) in VALUE_RANGES.items() if takes(values).all()]
    words, takes = VALUE_RANGES[rec_type]
    refuse(~takes(values), f"and {rec_type} takes {words}. These would do: {listing(others)}.")
    refuse((counts == 0) & (values != 0), "but an eweight of 0. Filter such edges out.")
    if rec_type.startswith("real") and not values.any():
        raise ValueError(
            f"A {rec_type} covariate in recs is 0 on every edge, which makes the entropy "
            "infinite. Leave it out."
        )
    params = _complete_params(values, rec_type, given)
    if rec_type == "discrete-binomial":
        refuse(values > params["N"] * counts, f"above N = {params['N']:g}. Raise N in rec_params.")
    return Covariate(values, counts, rec_type, params)


def _complete_params(values: Reals, rec_type: str, given: Any) -> dict[str, float]:
    mean = float(values.mean())
    has_rate = rec_type in ("real-exponential", "discrete-poisson")
    priors = {"alpha": 1.0, "beta": mean if has_rate else 1.0}
    if rec_type == "real-normal":
        priors = {"m0": mean, "k0": 1.0, "v0": float(values.std() ** 2), "nu0": 3.0}
    trials = {"N": float(values.max())} if rec_type == "discrete-binomial" else {}
    without_priors = trials | dict.fromkeys(priors, math.nan)
    if isinstance(given, str) and given == "microcanonical":
        return without_priors
    if not isinstance(given, Mapping):
        raise TypeError(f"rec_params has {given!r}. Give 'microcanonical', or a dict.")
    for name, value in given.items():
        if name not in without_priors or not isinstance(value, Real):
            raise ValueError(
                f"rec_params has {name}={value!r}. {rec_type} takes a number for each of "
                f"{', '.join(without_priors)}."
            )
    if given.keys() == {"N"} and not binomial_has_priors_by_default():
        priors = dict.fromkeys(priors, math.nan)
    params = trials | priors | {name: float(value) for name, value in given.items()}
    is_microcanonical = all(math.isnan(params[name]) for name in priors)
    _check_params(params, [] if is_microcanonical else list(priors))
    return params


def _check_params(params: Mapping[str, float], priors: Sequence[str]) -> None:
    if not (0 <= params.get("N", 0) < 2**31 and params.get("N", 0) % 1 == 0):
        raise ValueError(f"N in rec_params must be a whole number from 0, not {params['N']}.")
    for name in priors:
        low, demand = (-math.inf, "finite") if name == "m0" else (0, "finite and above 0")
        if not low < params[name] < math.inf:
            raise ValueError(
                f"{name} in rec_params must be {demand}, and is {params[name]}, given or by "
                "default. Set it, or pass 'microcanonical'."
            )
