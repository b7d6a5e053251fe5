"""Our fits beside graph-tool's and the paper's: description length, time and memory."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from statistics import fmean
from typing import Any

import click

from bisbm_gt import BipartiteNetwork
from bisbm_gt.gt.compat import installed_q_table
from bisbm_gt.paper.datasets.published import canonical_name, published_figures
from bisbm_gt.search.run import EFFORTS

from .harness import (
    Rows,
    Trial,
    concurrent_option,
    fresh_seeds,
    out_option,
    resume_option,
    run_trials,
    seeds_option,
)
from .markdown import (
    Figures,
    fixed,
    pair,
    print_count,
    print_heading,
    print_ratios,
    print_table,
    rounded,
)
from .measure import graph_tool_fit, graph_tool_fit_within, our_fit
from .networks import Networks, network_options

GRAPH_TOOL, RELEASE = "graph-tool", "release"
LARGE = 100_000  # edges, from which graph-tool needs minutes
MEDIUM, SMALL = 10_000, 2_000  # the sizes from which speed is summarised
PAPER_ROUNDING = 0.005  # the paper prints two decimals
# Nats per edge and seconds of the authors' own code on a 2-core machine.
# For malaria each figure is the lower of two runs.
AUTHORS_CODE = {"malaria": (4.761, 126), "robertson": (3.105, 463)}

alone_option = click.option("--alone", is_flag=True, help="Leave graph-tool's side out.")
release_option = click.option(
    "--release",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="A checkout of an earlier release, built in place, to run beside this one.",
)


limit_option = click.option(
    "--time-limit",
    type=click.FloatRange(min=0, min_open=True),
    help="Stop graph-tool after so many seconds. The speed-up is then a lower bound.",
)


def fit_options(command: Any) -> Any:
    options = (out_option, resume_option, concurrent_option, alone_option, release_option)
    for option in (*options, limit_option, seeds_option(3)):
        command = option(command)
    return command


@click.command()
@network_options(max_edges=LARGE)
@click.option("--effort", "efforts", type=click.Choice(EFFORTS), multiple=True, default=EFFORTS)
@fit_options
def flat(networks: Networks, efforts: tuple[str, ...], **options: Any) -> None:
    """`fit` at each effort against graph-tool's flat fit, on FOLDER or on generated networks."""
    methods = {effort: {"effort": effort} for effort in EFFORTS if effort in efforts}
    rows, paper_values = _run("flat", networks, methods, **options)
    for effort in methods:
        _print_summary(rows, networks, effort, paper_values)
    if "default" in methods and "thorough" in methods:
        _print_thorough_against_default(rows, networks)


@click.command()
@network_options(max_edges=LARGE)
@fit_options
def nested(networks: Networks, **options: Any) -> None:
    """`fit_nested` against graph-tool's nested fit."""
    rows, paper_values = _run("nested", networks, {"fit_nested": {}}, **options)
    _print_summary(rows, networks, "fit_nested", paper_values)


@click.command()
@network_options(max_edges=2 * MEDIUM)
@fit_options
def paper(networks: Networks, **options: Any) -> None:
    """The paper's own search, beside our default search and graph-tool's flat fit."""
    methods = {"paper search": {"search": "paper"}, "default": {}}
    rows, paper_values = _run("paper", networks, methods, **options)
    _print_summary(rows, networks, "paper search", paper_values)
    for name, (length, seconds) in AUTHORS_CODE.items():
        if paper_values.get(name):
            ours = partial(rows.median, name, "paper search")
            click.echo(
                f"- {name}, against the authors' code ({length} nats per edge in {seconds} s, not "
                f"rerun): {100 * (ours('per_edge') / length - 1):+.2f} % in "
                f"{rounded(ours('seconds') / seconds)} of the time."
            )


def _run(
    benchmark: str,
    networks: Networks,
    methods: dict[str, dict[str, str]],
    *,
    seeds: int,
    alone: bool,
    release: Path | None,
    time_limit: float | None,
    out: Path,
    **running: bool,
) -> tuple[Rows, Figures]:
    """Measure, print the tables, and return the rows with the paper's values."""
    is_nested = benchmark == "nested"
    q_table = "legacy" if alone else installed_q_table()
    paper_values = {
        name: published_length(name, network, "hSBM" if is_nested else "biSBM")
        for name, network in networks.items()
        if q_table == "legacy"  # the paper's figures hold for this table only
    }
    trials = []
    for name, network in networks.items():
        facts = {"published": paper_values.get(name)}
        their_runs = 0 if alone else _graph_tool_runs(network, is_nested, seeds)
        their_fit = partial(graph_tool_fit, network)
        if time_limit and not alone and network.n_edges >= MEDIUM:
            their_runs = max(their_runs, 1)
            their_fit = partial(graph_tool_fit_within, time_limit, network)
        for run, seed in enumerate(fresh_seeds(seeds)):
            common = {"nested": is_nested, "q_table": q_table, "seed": seed}
            for method, options in methods.items():
                if method != "thorough" or run == 0:
                    measure = partial(our_fit, network.matrix, **common, **options)
                    trials.append(Trial(name, method, seed, "ours", measure, facts))
            if release:
                measure = partial(our_fit, network.matrix, **common)
                trials.append(Trial(name, RELEASE, seed, release, measure, facts))
            if run < their_runs:
                measure = partial(their_fit, **common)
                trials.append(Trial(name, GRAPH_TOOL, seed, GRAPH_TOOL, measure, facts))
    rows = run_trials(trials, out / f"{benchmark}-{q_table}.jsonl", **running)
    print_heading(
        f"Fits: {benchmark}",
        rows,
        f"Medians over {seeds} seed(s), `thorough` on the first alone; one thread each, "
        f"`{q_table}` table of q, tables warm. "
        "Memory is the peak of that side's whole process."
        + ("" if is_nested or alone else " graph-tool's partition is rescored under the biSBM."),
    )
    _print_tables(rows, networks, list(methods), paper_values)
    if release:
        _print_against_release(rows, networks, "default" if "default" in methods else min(methods))
    return rows, paper_values


def published_length(name: str, network: BipartiteNetwork, model: str) -> float | None:
    figures = published_figures().get(canonical_name(name))
    return figures.per_edge[model] if figures and figures.describes(network) else None


def _graph_tool_runs(network: BipartiteNetwork, is_nested: bool, seeds: int) -> int:
    """No run where one would take a quarter of an hour or more, and one where it takes minutes."""
    if network.n_edges > 10 * LARGE or (is_nested and sum(network.shape) > LARGE):
        return 0
    return 1 if network.n_edges > (LARGE // 5 if is_nested else LARGE // 2) else seeds


def _print_tables(rows: Rows, networks: Networks, ours: list[str], paper_values: Figures) -> None:
    methods = [*ours, RELEASE, GRAPH_TOOL]
    quality, cost = [], []
    for name, network in networks.items():
        median = partial(rows.median, name)
        quality.append(
            {"network": name, "edges": f"{network.n_edges:,}"}
            | {"published": fixed(paper_values.get(name), 2)}
            | {method: fixed(median(method, "per_edge"), 4) for method in methods}
            | {f"{method}, blocks": _blocks(rows, name, method) for method in methods}
        )
        cost.append(
            {"network": name}
            | {f"{method}, s": rounded(median(method, "seconds")) for method in methods}
            | {f"{each}, speed-up": rounded(rows.speedup(name, each, GRAPH_TOOL)) for each in ours}
            | {f"{method}, MB": fixed(median(method, "peak_mb"), 0) for method in methods}
            | {"graph-tool runs": len(rows.of(name, GRAPH_TOOL))}
            | {"of which stopped": sum("stopped" in row for row in rows.of(name, GRAPH_TOOL))}
        )
    click.echo("\nNats per edge, and block counts:")
    print_table(quality)
    click.echo("Time and memory. Where graph-tool was stopped, a speed-up is a lower bound:")
    print_table(cost)


def _blocks(rows: Rows, name: str, method: str) -> str:
    if rows.median(name, method, "per_edge") is None:
        return ""
    run = rows.typical(name, method)
    return pair(run["n_blocks"]) + (f", {run['levels']} levels" if run["levels"] > 1 else "")


def _print_summary(rows: Rows, networks: Networks, method: str, paper_values: Figures) -> None:
    ours, theirs = (_lengths(rows, networks, each) for each in (method, GRAPH_TOOL))
    print_count(
        f"{method}, at most {PAPER_ROUNDING} nats per edge above the published value",
        {name: ours[name] - value for name, value in paper_values.items() if value},
        allowed=PAPER_ROUNDING,
    )
    print_count(
        f"{method}, at most 0.5 % above the published value",
        {name: 100 * (ours[name] / value - 1) for name, value in paper_values.items() if value},
        allowed=0.5,
    )
    print_count(
        f"{method}, not above graph-tool",
        {name: ours[name] - value for name, value in theirs.items()},
    )
    speedups = {name: rows.speedup(name, method, GRAPH_TOOL) for name in networks}
    edges = {name: network.n_edges for name, network in networks.items()}
    print_ratios(
        f"{method}, speed-up from {LARGE:,} edges up",
        {name: speedups[name] for name in networks if edges[name] >= LARGE},
    )
    print_ratios(
        f"{method}, speed-up from {MEDIUM:,} to {LARGE:,} edges",
        {name: speedups[name] for name in networks if MEDIUM <= edges[name] < LARGE},
    )
    print_ratios(
        f"{method}, speed-up from {SMALL:,} to {MEDIUM:,} edges",
        {name: speedups[name] for name in networks if SMALL <= edges[name] < MEDIUM},
    )
    print_ratios(
        f"{method}, speed-up below {SMALL:,} edges",
        {name: speedups[name] for name in networks if edges[name] < SMALL},
    )


def _print_thorough_against_default(rows: Rows, networks: Networks) -> None:
    default, thorough = (_lengths(rows, networks, effort) for effort in ("default", "thorough"))
    print_count(
        "default, at most 1 % above thorough",
        {name: 100 * (default[name] / thorough[name] - 1) for name in networks},
        allowed=1,
    )
    print_count(
        "thorough, not above default for its seed",
        {
            name: max(
                longer["per_edge"] - shorter["per_edge"]
                for longer, shorter in zip(
                    rows.of(name, "thorough"), rows.of(name, "default"), strict=False
                )
            )
            for name in networks
        },
    )
    print_ratios(
        "thorough, time over default's",
        {name: rows.speedup(name, "default", "thorough") for name in networks},
    )


def _print_against_release(rows: Rows, networks: Networks, method: str) -> None:
    ours, theirs = (_lengths(rows, networks, each) for each in (method, RELEASE))
    excess = {name: 100 * (ours[name] / theirs[name] - 1) for name in networks}
    print_count(f"{method}, at most 0.1 % above the release", excess, allowed=0.1)
    print_count(
        f"{method}, its best seed not above the release's worst",
        {
            name: min(row["per_edge"] for row in rows.of(name, method))
            - max(row["per_edge"] for row in rows.of(name, RELEASE))
            for name in networks
        },
    )
    click.echo(f"- {method}, against the release on average: {fmean(excess.values()):+.3f} %.")
    speedups = {name: rows.speedup(name, method, RELEASE) for name in networks}
    print_ratios(f"{method}, speed-up over the release", speedups)


def _lengths(rows: Rows, networks: Networks, method: str) -> dict[str, float]:
    medians = {name: rows.median(name, method, "per_edge") for name in networks}
    return {name: value for name, value in medians.items() if value is not None}
