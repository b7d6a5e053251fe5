"""A table of the size and kind that single-cell sequencing gives."""

from __future__ import annotations

from functools import partial
from pathlib import Path

import click
import numpy as np
from scipy import sparse

from bisbm_gt.search.run import EFFORTS
from bisbm_gt.writing.atomic import atomic_path

from .harness import FIRST_SEED, Trial, out_option, resume_option, run_trials
from .markdown import fixed, pair, print_heading, print_table, rounded
from .measure import read_and_fit

SHAPE, BLOCKS = (10_000, 15_000), (100, 200)
MEAN_LOG_RATE = -2.82  # with the spreads below, 2 x 10^7 of the cells are not zero
CELL_SPREAD, GENE_SPREAD, BLOCK_SPREAD = 0.5, 1.5, 0.7  # standard deviations of the log rates
NOISE_SHAPE = 2.0  # of the negative binomial
ROWS_PER_DRAW = 250


def draw_counts(shape: tuple[int, int], n_blocks: tuple[int, int]) -> sparse.csr_array:
    """Negative binomial counts, with lognormal abundances and a rate for each pair of blocks."""
    rng = np.random.default_rng(0)
    rows, cols = (rng.integers(count, size=n) for count, n in zip(n_blocks, shape, strict=True))
    rates = rng.lognormal(MEAN_LOG_RATE, BLOCK_SPREAD, n_blocks)[:, cols]
    rates *= rng.lognormal(0, GENE_SPREAD, shape[1])
    parts = []
    for blocks in np.split(rows, range(ROWS_PER_DRAW, shape[0], ROWS_PER_DRAW)):
        means = rates[blocks] * rng.lognormal(0, CELL_SPREAD, (len(blocks), 1))
        counts = rng.negative_binomial(NOISE_SHAPE, NOISE_SHAPE / (NOISE_SHAPE + means))
        parts.append(sparse.csr_array(counts.astype(np.int32)))
    return sparse.csr_array(sparse.vstack(parts))


@click.command()
@click.option("--likelihood", "likelihoods", multiple=True, default=("counts", "abundance"))
@click.option("--effort", type=click.Choice(EFFORTS), default="default")
@click.option("--shrink", type=click.IntRange(1, 50), default=1, help="Divide each side by this.")
@click.option("--jobs", default=1, help="n_jobs of the fit.")
@click.option("--max-time", type=float, help="Stop each fit after so many seconds.")
@resume_option
@out_option
def single_cell(
    likelihoods: tuple[str, ...],
    effort: str,
    shrink: int,
    jobs: int,
    max_time: float | None,
    resume: bool,
    out: Path,
) -> None:
    """Read and fit 10,000 cells by 15,000 genes, with 100 x 200 planted blocks."""
    shape, n_blocks = ((one[0] // shrink, one[1] // shrink) for one in (SHAPE, BLOCKS))
    name = f"single-cell-{shape[0]}"
    out.mkdir(parents=True, exist_ok=True)
    if not (path := out / f"{name}.npz").exists():
        with atomic_path(path) as partial_path, open(partial_path, "wb") as file:
            sparse.save_npz(file, draw_counts(shape, n_blocks), compressed=False)
    fit = partial(
        read_and_fit, path, effort=effort, seed=FIRST_SEED, n_jobs=jobs, max_time=max_time
    )
    trials = [
        Trial(name, one, FIRST_SEED, one, partial(fit, likelihood=one)) for one in likelihoods
    ]
    rows = run_trials(trials, out / "single-cell.jsonl", resume=resume)
    print_heading(
        "Single-cell size",
        rows,
        f"{pair(shape)} counts with {sparse.load_npz(path).nnz:,} non-zero cells and "
        f"{pair(n_blocks)} planted blocks. `effort={effort!r}`, `n_jobs={jobs}`, one seed, "
        "a process per likelihood. Time and peak memory include reading the file.",
    )
    print_table(
        [
            {
                "likelihood": row["method"],
                "blocks": pair(row["n_blocks"]),
                "seconds": rounded(row["seconds"]),
                "CPU seconds": rounded(row["cpu_seconds"]),
                "peak MB": fixed(row["peak_mb"], 0),
                "stopped early": "yes" if row["interrupted"] else "",
            }
            for row in rows.by_key.values()
        ]
    )
