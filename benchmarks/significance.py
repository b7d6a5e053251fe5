"""How often does the test call noise structure, and how often does it find real structure?"""

from __future__ import annotations

import time
import warnings
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click
import numpy as np
from numpy.typing import NDArray

from bisbm_gt import BipartiteNetwork, fit, read_network
from bisbm_gt.evidence.significance import RectangleTest, sequential
from bisbm_gt.evidence.verdict import LEVEL

from .markdown import fixed, pair, print_table

Array = NDArray[Any]
Rng = np.random.Generator

CASES = ("groups", "abundance", "slight", "nothing")


def _negative_binomial(rng: Rng, mean: Array, shape: Any) -> Array:
    return rng.negative_binomial(shape, shape / (shape + mean))


def _chance(rng: Rng, chances: Array) -> Array:
    return (rng.random(chances.shape) < chances).astype(int)


# Each draws a table from its cells' expected sizes.
NOISES: dict[str, Callable[[Rng, Array], Array]] = {
    "Poisson": lambda rng, mean: rng.poisson(mean),
    "negative binomial": lambda rng, mean: _negative_binomial(rng, mean, 2),
    "Poisson-lognormal": lambda rng, mean: rng.poisson(mean * rng.lognormal(-0.5, 1, mean.shape)),
    "half the cells zeroed": lambda rng, mean: rng.poisson(2 * mean) * _chance(rng, 0 * mean + 0.5),
    "clumps": lambda rng, mean: rng.poisson(5 * rng.poisson(mean / 5)),
    "0/1": lambda rng, mean: _chance(rng, mean / (1 + mean)),
    "0/1, sure among hubs": lambda rng, mean: _chance(rng, mean / 3),
    "sparse counts": lambda rng, mean: rng.poisson(mean / 8),
    "counts in the thousands": lambda rng, mean: rng.poisson(1000 * mean),
    "Pareto counts": lambda rng, mean: rng.poisson(mean * rng.pareto(1.2, mean.shape)),
    "lumpiness by column": lambda rng, mean: _negative_binomial(
        rng, mean, rng.lognormal(0, 1, mean.shape[1])
    ),
    "counts with missing cells": lambda rng, mean: np.where(
        rng.random(mean.shape) < 0.2, np.nan, _negative_binomial(rng, mean, 1)
    ),
    "gamma biomass": lambda rng, mean: rng.gamma(2, mean),
    "lognormal weights on links": lambda rng, mean: (
        (rng.poisson(mean) > 0) * rng.lognormal(0, 1, mean.shape)
    ),
    "signed, heavy tails": lambda rng, mean: np.log(mean) + rng.standard_t(3, mean.shape),
    "sparse signs": lambda rng, mean: (
        (rng.poisson(mean / 3) > 0) * rng.choice([-1, 1], mean.shape, p=[0.3, 0.7])
    ),
}


def uneven(noise: str, shape: tuple[int, int], seed: int, contrast: float = 1.0) -> Array:
    """A table with lognormal abundances, and 3 x 3 groups that are `contrast` times as dense."""
    rng = np.random.default_rng(seed)
    mean = np.outer(*(rng.lognormal(0, 1.2, count) for count in shape)) / 2
    within = np.arange(shape[0])[:, None] % 3 == np.arange(shape[1]) % 3
    return NOISES[noise](rng, mean * np.where(within, contrast, 1) * 3 / (2 + contrast))


def shuffled_among_like(matrix: Array, rng: Rng, n_bins: int) -> Array:
    """Shuffle the cells within equal bins of the product of their row's and column's totals."""
    order = np.argsort(np.outer(matrix.sum(axis=1), matrix.sum(axis=0)), axis=None, kind="stable")
    cells = matrix.flatten()
    for some in np.array_split(order, n_bins):
        cells[some] = rng.permutation(cells[some])
    return cells.reshape(matrix.shape)


def _is_significant(table: Array, seed: int) -> bool:
    """The test with 19 draws, which ends at the first that reaches the data."""
    network = BipartiteNetwork(table)
    test = RectangleTest([(network.matrix, network.missing)])
    return sequential(test.tables, 19, seed, enough=1).p_value <= LEVEL


@click.group()
def significance() -> None:
    """The test for structure beyond abundance, and the verdict."""


@significance.command()
@click.option("--only", type=click.Choice(list(NOISES)), multiple=True, default=list(NOISES))
@click.option(
    "--size",
    "sizes",
    type=(int, int, int),
    multiple=True,
    default=[(20, 35, 100), (90, 150, 40), (300, 500, 10)],
    metavar="ROWS COLUMNS TABLES",
)
@click.option("--planted", default=5, help="Tables of 90 x 150 with groups 3 times as dense.")
def noise(only: tuple[str, ...], sizes: tuple[tuple[int, int, int], ...], planted: int) -> None:
    """Tables with p <= 0.05, among those with uneven abundances and nothing else."""
    table = []
    for first, name in enumerate(NOISES):
        if name not in only:
            continue
        row, seeds = {"noise": name}, range(10_000 * first, 10_000 * (first + 1))
        for n_rows, n_cols, count in sizes:
            tables = ((uneven(name, (n_rows, n_cols), seed), seed) for seed in seeds[:count])
            row[f"{n_rows} x {n_cols}, of {count}"] = str(sum(_is_significant(*t) for t in tables))
        tables = ((uneven(name, (90, 150), seed, 3), seed) for seed in seeds[:planted])
        table.append(
            row | {f"planted, of {planted}": str(sum(_is_significant(*t) for t in tables))}
        )
    print_table(table)


@significance.command()
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--likelihood", "likelihoods", multiple=True, default=["counts", "auto"])
@click.option("--bins", default=10, help="Of like expected size, within which cells are shuffled.")
@click.option("--seed", default=0, help="Of the shuffles.")
def webs(folder: Path, likelihoods: tuple[str, ...], bins: int, seed: int) -> None:
    """The verdicts on the networks of counts in FOLDER's CSV files, as they are and shuffled."""
    warnings.simplefilter("ignore")
    matrices = [read_network(path).matrix.toarray() for path in sorted(folder.glob("*.csv"))]
    rng, real = np.random.default_rng(seed), [one for one in matrices if one.max() > 1]
    mixed = [shuffled_among_like(one, rng, bins) for one in real]
    table = []
    for cells, group in (("as they are", real), ("shuffled", mixed)):
        for likelihood in likelihoods:
            cases = Counter(fit(one, likelihood=likelihood, seed=1).verdict.case for one in group)
            row = {"cells": cells, "likelihood": likelihood}
            table.append(row | {case: str(cases[case]) for case in CASES})
    print_table(table)


@significance.command()
@click.argument("files", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
def cost(files: tuple[Path, ...]) -> None:
    """CPU seconds of each file's fit, of its verdict, and of `significance()`."""
    warnings.simplefilter("ignore")
    table = []
    for path in files:
        network, clock = read_network(path), [time.process_time()]
        found = fit(network, seed=1)
        clock.append(time.process_time())
        verdict = found.verdict
        clock.append(time.process_time())
        test = found.significance(progress=False)
        clock.append(time.process_time())
        seconds = zip(("fit", "verdict", "significance()"), np.diff(clock), strict=True)
        row = {"file": path.name, "shape": pair(network.shape), "case": verdict.case}
        table.append(row | {"test": str(test)} | {name: fixed(one, 2) for name, one in seconds})
    print_table(table)
