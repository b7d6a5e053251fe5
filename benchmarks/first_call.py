"""What a user waits for: the first fit in a fresh process, ours against graph-tool's."""

from __future__ import annotations

import multiprocessing
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import click

from .fits import GRAPH_TOOL, LARGE, MEDIUM
from .harness import (
    Row,
    Rows,
    Trial,
    fresh_seeds,
    out_option,
    resume_option,
    run_trials,
    seeds_option,
)
from .markdown import fixed, print_count, print_heading, print_ratios, print_table, rounded
from .measure_first import first_fit, first_minimise, time_to_reach
from .networks import Networks, network_options

DROP_IN, FIT, REACH = "drop-in", "fit", "to graph-tool's length"


@click.command("first-call")
@network_options(max_edges=LARGE)
@click.option("--min-edges", default=MEDIUM, help="Leave out smaller networks.")
@click.option("--nested", is_flag=True, help="Fit hierarchies.")
@seeds_option(3)
@resume_option
@out_option
def first_call(
    networks: Networks, min_edges: int, nested: bool, seeds: int, resume: bool, out: Path
) -> None:
    """The first call in a fresh process: graph-tool's, the drop-in's, and that of `fit`."""
    from bisbm_gt.gt.compat import installed_q_table

    networks = {name: one for name, one in networks.items() if one.n_edges >= min_edges}
    if not networks:
        raise click.UsageError("No network is left. Lower --min-edges.")
    path = out / f"first-call{'-nested' if nested else ''}.jsonl"

    def trials(method: str, measure: Callable[..., Row], name: str) -> list[Trial]:
        call = partial(measure, networks[name], nested=nested)
        return [
            Trial(name, method, seed, None, partial(in_fresh_process, partial(call, seed=seed)))
            for seed in fresh_seeds(seeds)
        ]

    q_table = installed_q_table()
    measures = {
        GRAPH_TOOL: partial(first_minimise, ours=False),
        DROP_IN: partial(first_minimise, ours=True),
        FIT: partial(first_fit, q_table=q_table),
    }
    first = [one for name in networks for item in measures.items() for one in trials(*item, name)]
    rows, later = run_trials(first, path, resume=resume), []
    for name in networks:
        target = rows.median(name, GRAPH_TOOL, "per_edge")
        later += trials(REACH, partial(time_to_reach, q_table=q_table, per_edge=target), name)
    rows.by_key |= run_trials(later, path, resume=resume).by_key
    _print(rows, networks, nested, seeds)


def in_fresh_process(measure: Callable[[], Row]) -> Row:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as worker:
        return worker.submit(measure).result()


def _print(rows: Rows, networks: Networks, nested: bool, seeds: int) -> None:
    print_heading(
        f"The first {'nested' if nested else 'flat'} call",
        rows,
        f"Medians over {seeds} seed(s), one thread, each call in a fresh process. A minimiser's "
        "time includes entropy() and reading the blocks, and no time includes imports. Memory is "
        "the whole process's peak. The last ratio is for warm processes: graph-tool's time without "
        "filling its table, over ours with the shortest max_time that still reaches its median "
        "length. A flat partition of graph-tool's is rescored under the biSBM.",
    )
    ratios = {
        method: {name: rows.speedup(name, method, GRAPH_TOOL) for name in networks}
        for method in (DROP_IN, FIT)
    }
    ratios[REACH] = {name: _ratio_to_reach(rows, name) for name in networks}
    sides = GRAPH_TOOL, DROP_IN, FIT
    print_table(
        [
            {"network": name, "edges": fixed(network.n_edges, 0)}
            | {f"{side}, s": rounded(rows.median(name, side, "seconds")) for side in sides}
            | {f"{side}, MB": fixed(rows.median(name, side, "peak_mb"), 0) for side in sides}
            | {f"times faster: {method}": rounded(ratios[method][name]) for method in ratios}
            for name, network in networks.items()
        ]
    )
    for method, by_network in ratios.items():
        print_ratios(f"Times faster, {method}", by_network)
    excess = {
        name: rows.typical(name, DROP_IN)["per_edge"] - rows.typical(name, GRAPH_TOOL)["per_edge"]
        for name in networks
    }
    print_count("The drop-in is no longer than graph-tool", excess)


def _ratio_to_reach(rows: Rows, name: str) -> float | None:
    if not all(row["is_reached"] for row in rows.of(name, REACH)):
        return None
    theirs, ours = (
        rows.median(name, GRAPH_TOOL, "warm_seconds"),
        rows.median(name, REACH, "seconds"),
    )
    return theirs / ours if theirs and ours else None
