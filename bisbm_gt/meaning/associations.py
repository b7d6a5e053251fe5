"""How strongly each of the user's variables goes with the groups."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..io.node_data import Variable
from ..model.effects import Reals
from ..model.partition import Labels
from ..record.result import Result
from ..results.groups import Grouping
from ..writing.text import figure, for_terminal

if TYPE_CHECKING:
    import pandas as pd

# With more variables the correction is harsher, so a small p takes more permutations.
PERMUTATIONS_PER_VARIABLE, FEWEST_PERMUTATIONS, MOST_PERMUTATIONS = 200, 1000, 10_000

Statistic = Callable[[Labels], float]


@dataclass(frozen=True, eq=False)
class Association:
    """One variable against the groups of its type. Both figures are NaN if there is no test."""

    node_type: int
    variable: Variable
    labels: Labels  # of the nodes whose value is known
    values: Reals  # likewise
    effect_size: float = math.nan
    p_value: float = math.nan

    @property
    def measure(self) -> str:
        return "epsilon" if self.variable.categories is None else "Cramér's V"

    def of_group(self, label: int) -> float | dict[Any, int]:
        """The group's mean, or its count in each category, the commonest first."""
        values, categories = self.values[self.labels == label], self.variable.categories
        if categories is None:
            return float(np.sum(values / len(values))) if len(values) else math.nan
        codes, counts = np.unique(values.astype(int), return_counts=True)
        return {categories[codes[at]]: int(counts[at]) for at in np.argsort(-counts, kind="stable")}

    def describe(self, label: int) -> str:
        """The group's mean or its commonest category, in words that are safe to print."""
        found, name = self.of_group(label), self.variable.name
        if not (self.labels == label).any():
            return for_terminal(f"{name} unknown")
        if isinstance(found, float):
            return for_terminal(f"mean {name} {figure(found)}")
        category, count = next(iter(found.items()))
        return for_terminal(f"{name} {count / sum(found.values()):.0%} {category}")

    def __str__(self) -> str:
        test = f"{self.measure} = {self.effect_size:.2f}, p = {self.p_value:.2g}"
        name = for_terminal(self.variable.name)
        return f"{name} ({'no test' if math.isnan(self.p_value) else test})"


def associations_of(shown: Grouping) -> list[Association]:
    """All the variables that the result has, the strongest first, with Holm's correction."""
    labelling = tuple(labels.astype(np.int32).tobytes() for labels in shown.labels)
    return shown.result.derived(_associations, labelling) if shown.result.node_data else []


def _associations(result: Result, labelling: tuple[bytes, ...]) -> list[Association]:
    variables = [(at, one) for at, data in result.node_data.items() for one in data.variables]
    n_permutations = PERMUTATIONS_PER_VARIABLE * len(variables)
    n_permutations = min(max(n_permutations, FEWEST_PERMUTATIONS), MOST_PERMUTATIONS) - 1
    found = [
        _tested(node_type, variable, np.frombuffer(labelling[node_type], np.int32), n_permutations)
        for node_type, variable in variables
    ]
    tested = sorted((one for one in found if one.p_value > 0), key=lambda one: one.p_value)
    raised = [min(1.0, (len(tested) - rank) * one.p_value) for rank, one in enumerate(tested)]
    corrected = [
        replace(one, p_value=float(p_value))
        for one, p_value in zip(tested, np.maximum.accumulate(raised), strict=True)
    ]
    corrected.sort(key=lambda one: -one.effect_size)
    return corrected + [one for one in found if math.isnan(one.p_value)]


def association_frame(shown: Grouping) -> pd.DataFrame:
    import pandas as pd

    columns = ["variable", "side", "n", "measure", "effect_size", "p_value", "by_group"]
    lines = [
        (
            one.variable.name,
            shown.result.types[one.node_type],
            len(one.values),
            one.measure,
            one.effect_size,
            one.p_value,
            {
                shown.name(one.node_type, label): one.of_group(label)
                for label in range(shown.counts[one.node_type])
            },
        )
        for one in associations_of(shown)
    ]
    return pd.DataFrame(lines, columns=columns)


def long_form(frame: pd.DataFrame) -> pd.DataFrame:
    """`association_frame` with a line for each group's mean, or its count in one category."""
    import pandas as pd

    lines = []
    for *figures, by_group in frame.itertuples(index=False):
        for group, found in by_group.items():
            if isinstance(found, dict):
                lines += [(*figures, group, None, *counted) for counted in found.items()]
            else:
                lines.append((*figures, group, found, None, None))
    columns = [*frame.columns[:-1], "group", "mean", "category", "count"]
    return pd.DataFrame(lines, columns=columns, dtype=object)


def _tested(node_type: int, variable: Variable, labels: Labels, n_permutations: int) -> Association:
    from scipy.stats import permutation_test

    is_known = ~np.isnan(variable.values)
    untested = Association(node_type, variable, labels[is_known], variable.values[is_known])
    groups, values = (
        np.unique(one, return_inverse=True)[1] for one in (untested.labels, untested.values)
    )
    n_groups, n_values = (int(one.max(initial=0)) + 1 for one in (groups, values))
    is_number = variable.categories is None
    # Nothing can be learnt from a constant, nor from names or groups that each node has to itself.
    if min(n_groups, n_values) < 2 or len(groups) in (n_groups, 0 if is_number else n_values):
        return untested
    statistic, effect_size = (_by_ranks if is_number else _by_cross_table)(groups, values)
    test = permutation_test(
        (groups,),
        statistic,
        permutation_type="pairings",
        vectorized=False,
        n_resamples=n_permutations,
        batch=1 + 10**6 // len(groups),
        alternative="greater",
        random_state=np.random.default_rng(0),
    )
    return replace(untested, effect_size=effect_size, p_value=float(test.pvalue))


def _by_ranks(groups: Labels, values: Labels) -> tuple[Statistic, float]:
    """The share of the ranks' variance that lies between groups, as in Kruskal and Wallis's test.

    Epsilon is its square root, once the share that chance gives to so many groups is taken off.
    """
    from scipy.stats import rankdata, zscore

    scores, sizes = zscore(rankdata(values)), np.bincount(groups)

    def share(labels: Labels) -> float:
        return float((np.bincount(labels, scores) ** 2 / sizes).sum() / len(labels))

    unexplained = (1 - share(groups)) * (len(groups) - 1) / (len(groups) - len(sizes))
    return share, math.sqrt(np.clip(1 - unexplained, 0, 1))


def _by_cross_table(groups: Labels, values: Labels) -> tuple[Statistic, float]:
    """Pearson's chi-squared over n, and Cramér's V with Bergsma's (2013) correction for chance."""
    sizes, totals, n = np.bincount(groups), np.bincount(values), len(groups)

    def phi_squared(labels: Labels) -> float:
        cells, counts = np.unique(labels * len(totals) + values, return_counts=True)
        rows, cols = np.divmod(cells, len(totals))
        return float((counts**2 / (sizes[rows] * totals[cols])).sum() - 1)

    free = len(sizes) - 1, len(totals) - 1
    excess = phi_squared(groups) - math.prod(free) / (n - 1)
    most = min(count - count**2 / (n - 1) for count in free)
    return phi_squared, math.sqrt(np.clip(excess / most, 0, 1))
