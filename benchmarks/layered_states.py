"""The two minimisers against graph-tool's, with its LayeredBlockState."""

from __future__ import annotations

from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import click
import numpy as np

import bisbm_gt
from bisbm_gt.model.layers import LayeredCells, layered_cells

from .first_call import in_fresh_process
from .fits import GRAPH_TOOL
from .harness import Row, Trial, out_option, resume_option, run_trials, seeds_option
from .markdown import fixed, print_count, print_heading, print_ratios, print_table, rounded
from .measure import measured

SIDES = ("ours", GRAPH_TOOL)


@click.command("layered-states")
@click.argument("file", required=False, type=click.Path(exists=True, dir_okay=False))
@click.option("--layers", "column", help="The column of FILE that holds the layers.")
@click.option("--edges", default=12_000, help="Of the planted network, without FILE.")
@click.option("--warm", is_flag=True, help="Fill both sides' tables before the clock starts.")
@seeds_option(1)
@resume_option
@out_option
def layered_states(
    file: str | None,
    column: str | None,
    edges: int,
    warm: bool,
    seeds: int,
    resume: bool,
    out: Path,
) -> None:
    """Layered fits, flat and nested, each the first call of a fresh process."""
    if (file is None) != (column is None):
        raise click.UsageError("Give both FILE and --layers, or neither.")
    cells = layered_cells(bisbm_gt.read_network(file, layers=column)) if file else _planted(edges)
    source = Path(file).name if file else f"planted-{edges}"
    cases = {
        f"{source}, {'nested' if nested else 'flat'}, layers={layers}": (nested, layers)
        for nested, layers in product((False, True), repeat=2)
    }
    fit = partial(_fit, cells, warm)
    trials = [
        Trial(name, side, seed, None, partial(in_fresh_process, partial(fit, side, *case, seed)))
        for name, case in cases.items()
        for seed in range(1, seeds + 1)
        for side in SIDES
    ]
    rows = run_trials(trials, out / f"layered-states{'-warm' if warm else ''}.jsonl", resume=resume)
    print_heading(
        "Layered states",
        rows,
        f"Medians over {seeds} seed(s), one thread, {'warm' if warm else 'first'} calls. The "
        "weights are the eweight, and the lengths are the states' own entropy().",
    )
    speedups = {name: rows.speedup(name, *SIDES) for name in cases}
    lengths = {name: [rows.typical(name, side)["per_edge"] for side in SIDES] for name in cases}
    print_table(
        [
            {"fit": name}
            | {f"{side}, nats per edge": fixed(lengths[name][at]) for at, side in enumerate(SIDES)}
            | {f"{side}, s": rounded(rows.median(name, side, "seconds")) for side in SIDES}
            | {"speed-up": rounded(speedups[name])}
            for name in cases
        ]
    )
    print_count("No longer than graph-tool", {name: a - b for name, (a, b) in lengths.items()})
    print_ratios("Speed-up", speedups)


def _planted(n_edges: int, n_layers: int = 4, n_blocks: int = 6) -> LayeredCells:
    """Each layer has a random block matrix of its own. The mean degree is 24."""
    rng, size = np.random.default_rng(0), n_edges // (24 * n_blocks)
    rates = rng.gamma(0.5, size=(n_layers, n_blocks, n_blocks))
    drawn = rng.choice(rates.size, n_edges, p=rates.ravel() / rates.sum())
    layers, *blocks = np.unravel_index(drawn, rates.shape)
    rows, cols = (block * size + rng.integers(size, size=n_edges) for block in blocks)
    return LayeredCells(rows, cols, np.ones(n_edges, int), layers)


def _fit(cells: LayeredCells, warm: bool, side: str, nested: bool, layers: bool, seed: int) -> Row:
    import graph_tool.all as gt

    n_rows = cells.rows.max() + 1
    g = gt.Graph(directed=False)
    g.add_edge_list(np.column_stack([cells.rows, cells.cols + n_rows]))
    plain = {
        "pclabel": g.new_vp("int", vals=np.arange(g.num_vertices()) >= n_rows),
        "eweight": g.new_ep("int", vals=cells.weights),
    }
    arguments = plain | {"ec": g.new_ep("int", vals=cells.layers), "layers": layers}
    home: Any = gt if side == GRAPH_TOOL else bisbm_gt
    if nested:
        arguments["base_type"] = gt.LayeredBlockState
        minimize = home.minimize_nested_blockmodel_dl
    else:
        minimize = partial(home.minimize_blockmodel_dl, state=gt.LayeredBlockState)
    if warm:
        bisbm_gt.BipartiteBlockState(g, **plain).to_block_state()
    gt.seed_rng(seed)
    np.random.seed(seed)
    with measured() as row:
        length = minimize(g, state_args=arguments).entropy()
    return row | {"per_edge": length / int(cells.weights.sum())}
