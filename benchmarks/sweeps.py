"""A sampling loop on our state and on graph-tool's."""

from __future__ import annotations

from functools import partial
from pathlib import Path

import click

from bisbm_gt import fit
from bisbm_gt.gt.compat import require_graph_tool

from .fits import GRAPH_TOOL, LARGE
from .harness import Trial, out_option, resume_option, run_trials, seeds_option
from .markdown import fixed, pair, print_heading, print_ratios, print_table, rounded
from .measure import sweep_loop
from .networks import Networks, network_options

SIDES = ("ours", GRAPH_TOOL)


@click.command()
@network_options(max_edges=LARGE)
@click.option("--calls", type=click.IntRange(min=1), default=10, help="The length of the loop.")
@seeds_option(3)
@resume_option
@out_option
def sweeps(networks: Networks, calls: int, seeds: int, resume: bool, out: Path) -> None:
    """A loop of `mcmc_sweep(niter=10)` on BipartiteBlockState and on BlockState."""
    require_graph_tool()
    starts = {name: fit(networks[name], effort="fast", seed=0).partition for name in networks}
    trials = []
    for name, network in networks.items():
        loop = partial(sweep_loop, network, starts[name], calls=calls)
        for seed in range(1, seeds + 1):
            for side in SIDES:
                measure = partial(loop, ours=side == "ours", seed=seed)
                trials.append(Trial(name, side, seed, side, measure))
    rows = run_trials(trials, out / f"sweeps-{calls}.jsonl", resume=resume)
    print_heading(
        "Sampling",
        rows,
        f"{calls} calls of `mcmc_sweep(niter=10)`, both sides from the same fitted partition. "
        f"Medians over {seeds} seed(s), one thread each.",
    )
    speedups = {name: rows.speedup(name, *SIDES) for name in networks}
    print_table(
        [
            {"network": name, "start": pair(starts[name].n_blocks)}
            | {f"{side}, s": rounded(rows.median(name, side, "seconds")) for side in SIDES}
            | {"speed-up": rounded(speedups[name])}
            | {f"{side}, moves": fixed(rows.median(name, side, "moves"), 0) for side in SIDES}
            for name in networks
        ]
    )
    print_ratios("Speed-up", speedups)
