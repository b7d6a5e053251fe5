"""The default fit on networks whose blocks are known."""

from __future__ import annotations

from functools import partial
from pathlib import Path

import click

from bisbm_gt import bicliques, description_length, planted_partition
from bisbm_gt.model.partition import trivial_partition

from .harness import Trial, fresh_seeds, out_option, resume_option, run_trials, seeds_option
from .markdown import fixed, pair, print_count, print_heading, print_table, rounded
from .measure import our_fit

draw = partial(planted_partition, seed=0)
PLANTED = {
    "balanced": partial(draw, (2000, 2000), (10, 10), mean_degree=10, epsilon=0.02),
    "balanced-noisy": partial(draw, (2000, 2000), (10, 10), mean_degree=10, epsilon=0.1),
    "lopsided-4x15": partial(draw, (700, 1500), (4, 15), mean_degree=40, epsilon=0.02),
    # Against two row blocks, column blocks differ only in their mix, so need very high degrees.
    "lopsided-2x40": partial(draw, (100, 400), (2, 40), mean_degree=8000),
    "hundred-a-side": partial(draw, (5000, 5000), (100, 100), mean_degree=20, epsilon=0.002),
    "heavy-tailed": partial(
        draw, (3000, 3000), (10, 10), mean_degree=15, epsilon=0.02, degree_exponent=2.1
    ),
    "30-bicliques": partial(bicliques, 30),
    "200-bicliques": partial(bicliques, 200),
}


@click.command()
@click.option("--only", type=click.Choice(list(PLANTED)), multiple=True, default=list(PLANTED))
@seeds_option(3)
@resume_option
@out_option
def recovery(only: tuple[str, ...], seeds: int, resume: bool, out: Path) -> None:
    """The default fit against the planted and the trivial partition."""
    cases = {name: PLANTED[name]() for name in only}
    default_fit = partial(our_fit, nested=False, q_table="exact")
    trials = [
        Trial(name, "default", seed, "ours", partial(default_fit, network.matrix, seed=seed))
        for name, (network, _) in cases.items()
        for seed in fresh_seeds(seeds)
    ]
    rows = run_trials(trials, out / "recovery.jsonl", resume=resume)
    print_heading("Recovery", rows, f"Nats per edge, over {seeds} seed(s), `exact` table of q.")
    table, excesses = [], {}
    for name, (network, planted) in cases.items():
        planted_length, trivial_length = (
            description_length(network, *partition) / network.n_edges
            for partition in (planted, trivial_partition(network.shape))
        )
        worst = max(row["per_edge"] for row in rows.of(name, "default"))
        excesses[name] = worst - min(planted_length, trivial_length)
        table.append(
            {
                "network": name,
                "edges": f"{network.n_edges:,}",
                "planted blocks": pair(planted.n_blocks),
                "found blocks": pair(rows.typical(name, "default")["n_blocks"]),
                "trivial": fixed(trivial_length, 4),
                "planted": fixed(planted_length, 4),
                "median fit": fixed(rows.median(name, "default", "per_edge"), 4),
                "worst fit": fixed(worst, 4),
                "seconds": rounded(rows.median(name, "default", "seconds")),
            }
        )
    print_table(table)
    print_count("For every seed, above neither the planted nor the trivial partition", excesses)
