"""Layers: what they reveal, when they are said to differ, and what they cost."""

from __future__ import annotations

import warnings
from functools import partial
from pathlib import Path
from typing import Any

import click
import numpy as np
from sklearn.metrics import adjusted_rand_score

from bisbm_gt import BipartiteNetwork, MisfitWarning, fit, read_network
from bisbm_gt.model.layers import LayeredCells, from_cells, layered_cells, over_nodes_of

from .harness import Row, Trial, out_option, run_trials
from .markdown import fixed, pair, print_table, rounded
from .measure import measured

warnings.simplefilter("ignore", MisfitWarning)


def planted(
    rng: np.random.Generator,
    size: int,
    n_edges: int,
    n_layers: int,
    *,
    n_groups: int = 3,
    rotates: bool = True,
) -> BipartiteNetwork:
    """Node i is in group i mod `n_groups`, and sends four fifths of its edges to a partner group.

    If the partner `rotates` from layer to layer, the pooled network has no groups. Abundances are
    uneven.
    """
    abundances = rng.lognormal(0, 0.7, (2, size // n_groups))
    rows, cols = (rng.choice(len(one), n_edges, p=one / one.sum()) for one in abundances)
    layers, groups = rng.integers(n_layers, size=n_edges), rng.integers(n_groups, size=n_edges)
    partners = groups + layers if rotates else groups
    partners = np.where(rng.random(n_edges) < 0.8, partners, rng.integers(n_groups, size=n_edges))
    rows, cols = rows * n_groups + groups, cols * n_groups + partners % n_groups
    cells = LayeredCells(rows, cols, np.ones(n_edges, np.int32), layers)
    return from_cells(cells, range(n_layers), range(size), range(size))


def dealt(network: BipartiteNetwork, rng: np.random.Generator, *, lumpy: bool) -> BipartiteNetwork:
    """The same cells in shuffled layers. With `lumpy`, each cell's count is multiplied."""
    cells = layered_cells(network)
    lumps = rng.geometric(0.2, len(cells.weights)) if lumpy else 1
    cells = cells._replace(layers=rng.permutation(cells.layers), weights=cells.weights * lumps)
    return over_nodes_of(network, cells, list(network.layers or ()))


@click.group()
def layers() -> None:
    """Networks in layers."""


@layers.command()
@click.option("--draws", default=10)
def revealed(draws: int) -> None:
    """Groups that neither a single layer nor the pooled network shows."""
    scores: dict[str, list[float]] = {"the best single layer": [], "pooled": [], "layers": []}
    differ = 0
    for seed in range(draws):
        network = planted(np.random.default_rng(seed), 150, 2700, 12)
        truth = np.arange(150) % 3
        single = (
            adjusted_rand_score(truth[one.rows], fit(one.network, seed=seed).row_labels)
            for one in (network.layers or {}).values()
        )
        found = fit(network, seed=seed)
        pooled = fit(network.matrix, seed=seed)
        scores["the best single layer"].append(max(single))
        scores["pooled"].append(adjusted_rand_score(truth, pooled.row_labels))
        scores["layers"].append(adjusted_rand_score(truth, found.row_labels))
        differ += found.compare_layers().differ
    print_table(
        [
            {"fit": name, "adjusted Rand index": fixed(np.mean(one), 2)}
            for name, one in scores.items()
        ]
    )
    click.echo(f"The layers are said to differ in {differ} of {draws} draws.")


@layers.command("dealt")
@click.argument("file", required=False, type=click.Path(exists=True))
@click.option("--column", default="period", help="The column of FILE that has the layers.")
@click.option("--draws", default=10)
def dealt_at_random(file: str | None, column: str, draws: int) -> None:
    """How often layers are said to differ after their cells were dealt to them at random."""
    rng = np.random.default_rng(0)
    cases = {
        f"planted, {count} layers": planted(rng, 150, 3000, count, rotates=False)
        for count in (2, 10)
    }
    if file is not None:
        cases[Path(file).name] = read_network(file, layers=column)
    table = []
    for name, network in cases.items():
        line: Row = {"network": name}
        for title, lumpy in (("as they are", False), ("made lumpier", True)):
            fits = (fit(dealt(network, rng, lumpy=lumpy), seed=seed) for seed in range(draws))
            line[f"counts {title}"] = (
                f"{sum(one.compare_layers().differ for one in fits)} of {draws}"
            )
        table.append(line)
    print_table(table)


@layers.command()
@click.option("--edges", default=300_000)
@click.option("--nodes", default=20_000, help="On each side.")
@out_option
def cost(edges: int, nodes: int, out: Path) -> None:
    """Time and memory as the same number of edges is spread over more layers."""
    names = {f"{count} layers": count for count in (1, 3, 10, 30, 100)}
    trials = [
        Trial(name, "layers", 1, name, partial(_timed_fit, nodes, edges, count))
        for name, count in names.items()
    ]
    rows = run_trials(trials, out / "layers.jsonl", resume=False)
    print_table(
        [
            {
                "layers": str(count),
                "blocks": pair(rows.of(name, "layers")[0]["n_blocks"]),
                "seconds": rounded(rows.median(name, "layers", "seconds")),
                "peak MB": fixed(rows.median(name, "layers", "peak_mb"), 0),
            }
            for name, count in names.items()
        ]
    )


def _timed_fit(nodes: int, edges: int, n_layers: int) -> dict[str, Any]:
    network = planted(np.random.default_rng(0), nodes, edges, n_layers, n_groups=5, rotates=False)
    with measured() as row:
        found = fit(network, seed=1)
    return row | {"n_blocks": found.n_blocks}
