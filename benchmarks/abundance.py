"""Does `auto` tell groups from common and rare nodes? At what cost, and does the plain fit warn?"""

from __future__ import annotations

import time
import warnings
from functools import partial
from pathlib import Path

import click
import numpy as np
from sklearn.metrics import adjusted_rand_score, normalized_mutual_info_score

from bisbm_gt import fit, read_network
from bisbm_gt.search.run import EFFORTS

from .likelihoods import tally, timed
from .markdown import fixed, pair, print_table
from .measure import measured
from .significance import NOISES, uneven

FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
COUNT_NOISES = list(NOISES)[:6]


@click.group()
def abundance() -> None:
    """Counts and 0/1 cells of common and rare nodes. Times are CPU seconds."""
    warnings.simplefilter("ignore")


@abundance.command()
@click.option("--only", type=click.Choice(list(NOISES)), multiple=True, default=COUNT_NOISES)
@click.option(
    "--size",
    "sizes",
    type=(int, int, int),
    multiple=True,
    default=[(30, 50, 10), (90, 150, 10)],
    metavar="ROWS COLUMNS TABLES",
)
@click.option("--planted", default=4, help="Tables of 90 x 150 with groups 5 times as dense.")
@click.option("--effort", type=click.Choice(EFFORTS), default="fast")
def noise(
    only: tuple[str, ...], sizes: tuple[tuple[int, int, int], ...], planted: int, effort: str
) -> None:
    """Tables that get 1 x 1 blocks, among those with uneven abundances and nothing else."""
    table, auto = [], partial(fit, likelihood="auto", effort=effort, seed=1)
    for name in only:
        row, chosen = {"noise": name}, []
        for n_rows, n_cols, count in sizes:
            tables = (uneven(name, (n_rows, n_cols), 100 + seed) for seed in range(count))
            fits = [auto(one) for one in tables]
            row[f"{n_rows} x {n_cols}, of {count}"] = str(sum(f.n_blocks == (1, 1) for f in fits))
            chosen += [one.model.likelihood for one in fits]
        scores = [
            adjusted_rand_score(labels, np.arange(len(labels)) % 3)
            for seed in range(planted)
            for labels in auto(uneven(name, (90, 150), 200 + seed, 5)).partition
        ]
        row["planted: adjusted Rand index"] = fixed(float(np.mean(scores)), 2) if scores else ""
        table.append(row | {"chosen": tally(chosen)})
        click.echo(", ".join(table[-1].values()), err=True)
    print_table(table)


@abundance.command()
@click.argument("counts", type=FILE)
@click.argument("classes", type=FILE)
@click.option("--likelihood", "names", multiple=True, default=["auto"])
def annotated(counts: Path, classes: Path, names: tuple[str, ...]) -> None:
    """How the groups match known CLASSES: a CSV file of one side's names and their classes."""
    import pandas as pd

    network, known = read_network(counts), pd.read_csv(classes, index_col=0).iloc[:, 0]
    side = 0 if network.row_names[0] in known.index else 1
    truth = known[list(network.col_names if side else network.row_names)].to_numpy()
    table = []
    for name in names:
        found, seconds = timed(network, name)
        count = min(len(set(truth)), found.n_blocks[side])
        coarse = found.coarsen(None, count) if side else found.coarsen(count)
        match = normalized_mutual_info_score(truth, coarse.partition[side])
        table.append(
            {
                "likelihood": found.model.likelihood,
                "blocks": pair(found.n_blocks),
                "nats": fixed(found.description_length, 0),
                "mutual information, merged to the classes' number": fixed(match, 3),
                "seconds": fixed(seconds, 1),
            }
        )
    print_table(table)


@abundance.command()
@click.argument("files", nargs=-1, required=True, type=FILE)
def cost(files: tuple[Path, ...]) -> None:
    """Time and peak memory against `counts`, both held at the blocks that `abundance` finds."""
    table = []
    for path in files:
        matrix = read_network(path).matrix
        found, seconds = timed(matrix, "abundance")
        runs = []
        for name in ("counts", "abundance"):
            with measured() as run:
                fit(matrix, likelihood=name, n_blocks=found.n_blocks, seed=1)
            runs.append(run)
        table.append(
            {
                "file": path.name,
                "blocks": pair(found.n_blocks),
                "seconds, free": fixed(seconds, 1),
                "seconds, held": ", ".join(fixed(run["cpu_seconds"], 1) for run in runs),
                "time ratio": fixed(runs[1]["cpu_seconds"] / runs[0]["cpu_seconds"], 1),
                "memory ratio": fixed(runs[1]["peak_mb"] / runs[0]["peak_mb"], 1),
            }
        )
    print_table(table)


@abundance.command("warnings")
@click.argument("files", nargs=-1, required=True, type=FILE)
def lumps(files: tuple[Path, ...]) -> None:
    """The plain fit's warning on FILES of counts, and on Poisson counts with their totals."""
    rng = np.random.default_rng(0)
    cases: dict[str, list[tuple[bool, bool]]] = {}
    checking = fitting = 0.0
    for path in files:
        network = read_network(path)
        if network.matrix.data.max() == 1:
            continue
        rejects = (
            fit(network, likelihood="auto", effort="fast", seed=1).model.likelihood != "counts"
        )
        counts = network.matrix.toarray()
        poisson = rng.poisson(np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum())
        real = "auto rejects counts" if rejects else "auto keeps counts"
        for case, data in ((real, network), ("Poisson copies", poisson)):
            found, seconds = timed(data, "counts")
            started = time.process_time()
            cases.setdefault(case, []).append((found.n_blocks != (1, 1), bool(found.warnings)))
            checking, fitting = checking + time.process_time() - started, fitting + seconds
    print_table(
        [
            {"data": case, "tables": str(len(runs)), "have blocks": str(blocks), "warn": str(warn)}
            for case, runs in cases.items()
            for blocks, warn in [np.sum(runs, axis=0)]
        ]
    )
    click.echo(f"The checks took {checking / fitting:.1%} of the time of the fits.")
