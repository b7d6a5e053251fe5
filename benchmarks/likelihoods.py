"""Does `likelihood="auto"` find groups where there are some, and none in noise? At what cost?"""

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
from scipy import sparse

from bisbm_gt import BipartiteNetwork, Fit, fit, read_network

from .markdown import fixed, pair, print_table
from .measure import measured

Array = NDArray[Any]
Rng = np.random.Generator

SHAPE = (90, 75)
RECOVERED = 0.95  # the share of nodes that must be in their planted block


def _linked(rng: Rng, weights: Array, density: float = 0.4) -> Array:
    return np.where(rng.random(weights.shape) < density, weights, 0)


def _unobserved(rng: Rng, table: Array, share: float = 0.1) -> Array:
    return np.where(rng.random(table.shape) < share, np.nan, table)


def _without_a_quadrant(table: Array) -> Array:
    table = table.astype(float)
    table[: len(table) // 2, : table.shape[1] // 2] = np.nan
    return table


def _scales(rng: Rng, shape: tuple[int, ...]) -> Array:
    return np.outer(*(rng.lognormal(size=count) for count in shape))


def _stars(rng: Rng, up: Array, most: int) -> Array:
    return np.maximum(
        rng.integers(1, most + 1, up.shape), up * rng.integers(most - 1, most + 1, up.shape)
    )


# Each draws a matrix. `up` is 1 in the planted blocks and 0 elsewhere, or 0 throughout for noise.
KINDS: dict[str, Callable[[Rng, Array], Array]] = {
    "Poisson counts": lambda rng, up: rng.poisson(1 + up),
    "negative binomial counts": lambda rng, up: rng.negative_binomial(1, 1 / (3 + 6 * up)),
    "Pareto counts": lambda rng, up: _linked(rng, (1 + rng.pareto(1, up.shape)) * 4**up // 1),
    "ten times a 0/1 matrix": lambda rng, up: 10 * (rng.random(up.shape) < 0.2 + 0.5 * up),
    "1 to 5 stars": lambda rng, up: _linked(rng, _stars(rng, up, 5), 0.7),
    "half stars": lambda rng, up: _linked(rng, _stars(rng, up, 10) / 2),
    "lognormal biomass": lambda rng, up: _linked(rng, rng.lognormal(2 * up)),
    "gamma biomass": lambda rng, up: _linked(rng, rng.gamma(0.4, 40.0**up), 0.7),
    "cover, rounded to 0.1": lambda rng, up: _linked(
        rng, rng.lognormal(2.5 * up - 1, 1.3).round(1), 0.6
    ),
    "weights that follow abundance": lambda rng, up: _linked(
        rng, _scales(rng, up.shape) * rng.lognormal(up, 0.5)
    ),
    "tf-idf": lambda rng, up: rng.poisson(0.15 + 0.8 * up) * rng.uniform(1, 4, up.shape[1]),
    "0/1 with a quadrant missing": lambda rng, up: _without_a_quadrant(
        rng.random(up.shape) < 0.25 + 0.6 * up
    ),
    "counts with missing cells": lambda rng, up: _unobserved(
        rng, rng.negative_binomial(1, 1 / (3 + 12 * up))
    ),
    "normal table": lambda rng, up: _unobserved(rng, rng.normal(up)),
    "heavy-tailed table": lambda rng, up: rng.standard_t(2, up.shape) + 2 * up,
    "sparse signed reals": lambda rng, up: _linked(rng, rng.normal(2.5 * up)),
}


def planted_labels(shape: tuple[int, int] = SHAPE) -> list[Array]:
    return [np.arange(count) % 3 for count in shape]


def draw(kind: str, seed: int, *, planted: bool, shape: tuple[int, int] = SHAPE) -> Array:
    rows, cols = planted_labels(shape)
    return KINDS[kind](np.random.default_rng(seed), planted * (rows[:, None] == cols).astype(int))


def is_recovered(found: Fit) -> bool:
    right = 0
    for labels, truth in zip(found.partition, planted_labels(found.network.shape), strict=True):
        right += sum(np.bincount(labels[truth == block]).max() for block in range(3))
    return found.n_blocks == (3, 3) and right >= RECOVERED * sum(found.network.shape)


def timed(data: Any, likelihood: str, seed: int = 1) -> tuple[Fit, float]:
    started = time.process_time()
    with warnings.catch_warnings(action="ignore"):
        found = fit(data, likelihood=likelihood, seed=seed)
    return found, time.process_time() - started


@click.group()
def likelihoods() -> None:
    """Weights, ratings, real values and missing cells. Times are CPU seconds."""


@likelihoods.command()
@click.option("--only", type=click.Choice(list(KINDS)), multiple=True, default=list(KINDS))
@click.option("--draws", default=20, type=click.IntRange(min=1), help="Of noise, for each kind.")
@click.option("--planted", default=5, type=click.IntRange(min=1), help="Draws with 3 x 3 blocks.")
def noise(only: tuple[str, ...], draws: int, planted: int) -> None:
    """Matrices without structure, and with 3 x 3 blocks under the same noise."""
    table = []
    for kind in only:
        noisy = [timed(draw(kind, seed, planted=False), "auto") for seed in range(draws)]
        runs = [timed(draw(kind, seed, planted=True), "auto") for seed in range(planted)]
        plain = [one for one, _ in noisy]
        costs = [_over_one_fit(some) for some in (noisy[:planted], runs)]
        table.append(
            {
                "data": kind,
                "noise gives 1 x 1": f"{sum(one.n_blocks == (1, 1) for one in plain)} of {draws}",
                "3 x 3 recovered": f"{sum(is_recovered(one) for one, _ in runs)} of {planted}",
                "chosen": tally([one.model.likelihood for one in [*plain, *dict(runs)]]),
                "time over one fit: noise, 3 x 3": ", ".join(costs),
            }
        )
    print_table(table)


@likelihoods.command()
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--seed", default=0, help="Of the shuffles.")
def shuffled(folder: Path, seed: int) -> None:
    """The networks of counts in FOLDER's CSV files, as they are and with their cells shuffled."""
    with warnings.catch_warnings(action="ignore"):
        matrices = [read_network(path).matrix.toarray() for path in sorted(folder.glob("*.csv"))]
    rng, real = np.random.default_rng(seed), [one for one in matrices if one.max() > 1]
    mixed = [rng.permutation(one.ravel()).reshape(one.shape) for one in real]
    table = []
    for cells, group in (("as they are", real), ("shuffled", mixed)):
        for likelihood in ("counts", "auto"):
            fits = [timed(matrix, likelihood)[0] for matrix in group]
            table.append(
                {
                    "cells": cells,
                    "likelihood": likelihood,
                    "have groups": f"{sum(one.n_blocks != (1, 1) for one in fits)} of {len(fits)}",
                    "warn": str(sum(bool(one.warnings) for one in fits)),
                    "chosen": tally([one.model.likelihood for one in fits]),
                }
            )
    print_table(table)


@likelihoods.command()
@click.argument("files", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
def real(files: tuple[Path, ...]) -> None:
    """Each file under "auto" against one fit, and the cost of the check for lumps."""
    table = []
    for path in files:
        with warnings.catch_warnings(action="ignore"):
            network = read_network(path)
        found, seconds = timed(network, "auto")
        row = {
            "file": path.name,
            "chosen": found.model.likelihood,
            "blocks": pair(found.n_blocks),
            "nats": fixed(found.description_length, 2),
            "seconds": fixed(seconds, 2),
            "time over one fit": fixed(seconds / timed(network, found.model.likelihood)[1], 1),
        }
        table.append(
            row | {"check over fit": _check_share(network) if "counts" in found.compared else ""}
        )
    print_table(table)


@likelihoods.command()
@click.option("--most", default=320_000, help="Non-zero and missing cells in the largest matrix.")
def growth(most: int) -> None:
    """Time per cell and peak memory, on matrices with 5 x 5 blocks that grow with their cells."""
    table = []
    for cells in (most // 16, most // 4, most):
        for likelihood in ("lognormal", "categorical", "normal"):
            network = _growing(likelihood, cells)
            with measured() as row:
                found, seconds = timed(network, likelihood)
            table.append(
                {
                    "likelihood": likelihood,
                    "cells": f"{cells:,}",
                    "shape": pair(network.shape),
                    "blocks": pair(found.n_blocks),
                    "microseconds per cell": fixed(1e6 * seconds / cells, 1),
                    "peak MB": fixed(row["peak_mb"], 0),
                }
            )
    print_table(sorted(table, key=lambda row: row["likelihood"]))


def _growing(likelihood: str, cells: int) -> BipartiteNetwork:
    """A full table of 50 columns for `normal`; otherwise a square with 20 cells per node."""
    rng, side = np.random.default_rng(0), cells // 100 * 5
    if likelihood == "normal":
        up = np.arange(cells // 50)[:, None] % 5 == np.arange(50) % 5
        return BipartiteNetwork(_unobserved(rng, rng.normal(2 * up)))
    rows, cols = rng.integers(side, size=(2, cells))
    cols = np.where(rng.random(cells) < 0.9, cols - cols % 5 + rows % 5, cols)
    weights = rng.lognormal(rows % 5 / 2)
    weights = _unobserved(rng, weights) if likelihood == "categorical" else weights
    return BipartiteNetwork(sparse.coo_array((weights, (rows, cols)), shape=(side, side)))


def _over_one_fit(runs: list[tuple[Fit, float]]) -> str:
    """The time of "auto" over that of naming the likelihood which it chose."""
    single = sum(timed(one.network, one.model.likelihood)[1] for one, _ in runs)
    return fixed(sum(seconds for _, seconds in runs) / single, 1)


def _check_share(network: BipartiteNetwork) -> str:
    found, seconds = timed(network, "counts")
    started = time.process_time()
    verdict = "warns" if found.warnings else "silent"
    return f"{(time.process_time() - started) / seconds:.1%}, {verdict}"


def tally(names: list[str]) -> str:
    return ", ".join(f"{name} {count}" for name, count in Counter(names).most_common())
