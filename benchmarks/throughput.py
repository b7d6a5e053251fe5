"""The same work on one core and on two."""

from __future__ import annotations

import math
import tempfile
import time
from functools import partial
from pathlib import Path

import click
import numpy as np

from bisbm_gt import BipartiteNetwork, compare_models, fit, fit_nested, planted_partition
from bisbm_gt.compare.trials import make_plan
from bisbm_gt.model.likelihoods import LIKELIHOODS
from bisbm_gt.paper.table.rows import make_rows
from bisbm_gt.paper.table.store import Store

from .harness import Row, Trial, fresh_seeds, out_option, run_trials, seeds_option
from .markdown import print_heading, print_table, rounded
from .networks import Networks, network_options

DENSITIES = ("exponential", "lognormal", "relative")
CORES = {"one core": 1, "two cores": 2}


def _fit(network: BipartiteNetwork, **options: int) -> list[float]:
    return [fit(network, **options).description_length]


def _fit_nested(network: BipartiteNetwork, **options: int) -> list[float]:
    return [fit_nested(network, **options).description_length]


def _compare(network: BipartiteNetwork, **options: int) -> list[float]:
    fits = compare_models(network, **options).fits
    return [fits[model].description_length for model in sorted(fits)]


def _table(networks: Networks, n_jobs: int, **options: int) -> list[float]:
    with tempfile.TemporaryDirectory() as empty:
        rows, failures = make_rows(networks, make_plan(**options), Store(empty), n_jobs)
    if failures:
        raise ExceptionGroup("Some networks failed.", list(failures.values()))
    return [row.best(model).length for row in rows for model in sorted(row.scores)]


def _timed(work: partial[list[float]], **options: int) -> Row:
    started = time.perf_counter()
    lengths = work(**options)
    return {"seconds": time.perf_counter() - started, "lengths": lengths}


@click.command()
@network_options(max_edges=20_000)
@click.option("--runs", type=click.IntRange(min=1), default=4, help="n_init of each call.")
@click.option("--restarts-only", is_flag=True, help="Only the fits, on every network.")
@seeds_option(3)
@out_option
def throughput(networks: Networks, runs: int, restarts_only: bool, seeds: int, out: Path) -> None:
    """Fits and `compare_models` on the largest network, and the table of all, by n_jobs."""
    largest = list(networks)[-1]
    cases = {
        f"{what}, {name}": partial(work, networks[name])
        for name in (networks if restarts_only else [largest])
        for what, work in {"fit": _fit, "fit_nested": _fit_nested}.items()
    }
    if not restarts_only:
        cases[f"compare_models, {largest}"] = partial(_compare, networks[largest])
        cases[f"table of {len(networks)} network(s)"] = partial(_table, networks)
    warm_up = fit if restarts_only else compare_models
    for n_jobs in CORES.values():  # starts joblib's workers, and fills each process's tables
        warm_up(networks[largest], effort="fast", seed=0, n_jobs=n_jobs)
    _compare_cores(cases, runs, seeds, out)


@click.command()
@click.option("--edges", type=click.IntRange(min=10**4), default=300_000)
@seeds_option(3)
@out_option
def threads(edges: int, seeds: int, out: Path) -> None:
    """One fit of 30 x 30 planted blocks under each likelihood, by n_jobs."""
    side = edges // 100
    network = planted_partition((side, side), (30, 30), mean_degree=100, epsilon=0.03, seed=0)[0]
    fit(network, effort="fast", seed=0)
    rng, cases = np.random.default_rng(0), {}
    for name in LIKELIHOODS:
        matrix = network.matrix.astype(float)
        if name in DENSITIES:  # they would spend blocks on tied values
            matrix.data = rng.lognormal(0, 0.5, matrix.nnz)
        if name == "normal":  # and it would on zeros, so here every edge is a cell of a full table
            size = math.isqrt(edges) // 30
            matrix = rng.normal(np.kron(rng.normal(size=(30, 30)), np.ones((size, size))))
        cases[name] = partial(_fit, BipartiteNetwork(matrix), likelihood=name)
    _compare_cores(cases, 1, seeds, out)


def _compare_cores(
    cases: dict[str, partial[list[float]]], runs: int, seeds: int, out: Path
) -> None:
    trials = [
        Trial(name, cores, seed, None, partial(_timed, work, n_init=runs, n_jobs=n_jobs, seed=seed))
        for name, work in cases.items()
        for seed in fresh_seeds(seeds)
        for cores, n_jobs in CORES.items()
    ]
    rows = run_trials(trials, out / "throughput.jsonl", resume=False)
    print_heading(
        "Two cores",
        rows,
        f"`n_init={runs}`, medians over {seeds} seed(s), workers and tables warm.",
    )
    table = []
    for name in cases:
        one, two = (rows.median(name, cores, "seconds") for cores in CORES)
        serial, parallel = ([row["lengths"] for row in rows.of(name, cores)] for cores in CORES)
        table.append(
            {
                "work": name,
                "one core, s": rounded(one),
                "two cores, s": rounded(two),
                "throughput": f"{one / two:.2f}",
                "serial share": f"{min(max(2 * two / one - 1, 0), 1):.2f}",  # by Amdahl's law
                "description lengths": "equal" if serial == parallel else "DIFFER",
            }
        )
    print_table(table)
