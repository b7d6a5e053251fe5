"""How often one default run reaches the paper's best of 100."""

from __future__ import annotations

from functools import partial
from pathlib import Path

import click

from .fits import LARGE, PAPER_ROUNDING, published_length
from .harness import FIRST_SEED, Trial, out_option, resume_option, run_trials, seeds_option
from .markdown import fixed, print_count, print_heading, print_table, rounded
from .measure import our_fit
from .networks import Networks, network_options

WANTED_SHARE = 0.9


@click.command()
@network_options(max_edges=LARGE)
@seeds_option(30)
@click.option("--first-seed", default=FIRST_SEED, help="The search was tuned on seeds below 100.")
@resume_option
@out_option
def seeds(networks: Networks, seeds: int, first_seed: int, resume: bool, out: Path) -> None:
    """The share of seeds on which `fit` ties or beats the paper, on its networks in FOLDER."""
    known = {name: published_length(name, network, "biSBM") for name, network in networks.items()}
    published = {name: length for name, length in known.items() if length}
    if not published:
        raise click.UsageError("None of these is one of the paper's networks. Give their folder.")
    default_fit = partial(our_fit, nested=False, q_table="legacy")
    trials = [
        Trial(name, "default", seed, "ours", partial(default_fit, networks[name].matrix, seed=seed))
        for name in published
        for seed in range(first_seed, first_seed + seeds)
    ]
    rows = run_trials(trials, out / "seeds.jsonl", resume=resume)
    print_heading(
        "Seeds at the paper's best",
        rows,
        f"Nats per edge over {seeds} seeds from {first_seed} on, `legacy` table of q. "
        f"The paper's values are rounded, so {PAPER_ROUNDING} above one is a tie.",
    )
    table, shortfalls = [], {}
    for name, paper in published.items():
        lengths = [row["per_edge"] for row in rows.of(name, "default")]
        n_reached = sum(length <= paper + PAPER_ROUNDING for length in lengths)
        shortfalls[name] = WANTED_SHARE - n_reached / seeds
        table.append(
            {
                "network": name,
                "paper": fixed(paper, 2),
                "best": fixed(min(lengths), 4),
                "median": fixed(rows.median(name, "default", "per_edge"), 4),
                "worst": fixed(max(lengths), 4),
                "ties or beats it": f"{n_reached} of {seeds}",
                "seconds": rounded(rows.median(name, "default", "seconds")),
            }
        )
    print_table(table)
    print_count(f"At the paper's best on {WANTED_SHARE:.0%} of the seeds", shortfalls)
