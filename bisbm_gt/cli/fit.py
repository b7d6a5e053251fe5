"""`bisbm fit`: from a file to its groups."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import click

from ..fitting import fit, fit_nested
from ..inference import LIKELIHOOD_CHOICES
from ..io.relations import Relations
from ..model.flat import PRIORS, Q_TABLES
from ..model.multipartite import Pair
from ..model.network import BipartiteNetwork
from ..multipartite import fit_multipartite, per_type
from ..options import FitInterrupted
from ..registry import ENGINES, SEARCHES
from ..results.export import sides_of
from ..writing.text import counted
from . import INTERRUPTED
from .inputs import load_input, load_pins
from .outputs import Outputs, output_options, refuse_beside
from .reading import network_options
from .running import run_options

FLAT_ONLY = ("search", "engine", "prior")


def _choice(flag: str, choices: Iterable[str], default: str | None, text: str) -> Any:
    kind = click.Choice(list(choices))
    return click.option(flag, type=kind, default=default, show_default=True, help=text)


def _parse_blocks(ctx: click.Context, param: click.Parameter, text: str | None) -> Any:
    """A count per type in their order, or a dict by name."""
    if text is None:
        return None
    parts = [part.rpartition("=") for part in re.split("," if "=" in text else "[,x]", text)]
    names, counts = ([part[at].strip() for part in parts] for at in (0, 2))
    is_listed = len(set(names)) == len(names) and all(names) if "=" in text else len(counts) > 1
    if not is_listed or not all(count in ("", "auto") or count.isdecimal() for count in counts):
        raise click.BadParameter(
            "give two counts, as in 4,6, or auto,6 to search one side; or name types: plant=4."
        )
    numbers = tuple(int(count) if count.isdecimal() else None for count in counts)
    return dict(zip(names, numbers, strict=True)) if "=" in text else numbers


def _parse_sides(ctx: click.Context, param: click.Parameter, texts: Iterable[str]) -> list[Pair]:
    pairs = [[name.strip() for name in text.split(",")] for text in texts]
    if not all(len(pair) == len(set(pair) - {""}) == 2 for pair in pairs):
        raise click.BadParameter(
            "give two different types, as in plant,ant. The model has no edges within a type."
        )
    return [(first, second) for first, second in pairs]


@click.command("fit")
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@click.option("--nested", is_flag=True, help="Fit a hierarchy of blocks.")
@click.option(
    "--likelihood",
    "likelihoods",
    type=click.Choice(LIKELIHOOD_CHOICES),
    multiple=True,
    metavar="NAME",
    help=f"How the weights are described: {', '.join(LIKELIHOOD_CHOICES)}. auto takes the "
    "shortest. Give one, or one per relation.  [default: counts for whole numbers, else auto]",
)
@click.option(
    "--n-blocks",
    metavar="B1,B2",
    callback=_parse_blocks,
    help="Hold the block counts fixed: 4,6, or auto,6 to search one side, or by type: plant=4.",
)
@click.option(
    "--pinned",
    metavar="FILE",
    help="Hold nodes in known groups: a table with a column of nodes and one of groups.",
)
@click.option(
    "--uncertainty",
    is_flag=True,
    help="Sample the posterior, and add how sure each block is to the summary and the files.",
)
@click.option(
    "--sides",
    metavar="A,B",
    multiple=True,
    callback=_parse_sides,
    help="The types of a file's rows and columns, once per file.  [default: detected]",
)
@_choice("--search", SEARCHES, "anneal", "How the block counts are searched.")
@_choice("--engine", ENGINES, None, "What moves the nodes.  [default: the search's own]")
@_choice("--prior", PRIORS, "bipartite", "The prior on the edge counts.")
@click.option("--deg-corr/--no-deg-corr", default=True, help="Correct for degrees.  [default: yes]")
@_choice("--q-table", Q_TABLES, "exact", "legacy gives the paper's figures.")
@click.option(
    "--max-time",
    type=click.FloatRange(min=0, min_open=True),
    metavar="SECONDS",
    help="Stop the search then, and keep the best fit so far. --uncertainty gets as long again.",
)
@run_options
@output_options
@network_options
def command(
    files: tuple[str, ...],
    sides: list[Pair],
    pinned: str | None,
    uncertainty: bool,
    outputs: Outputs,
    running: dict[str, Any],
    reading: dict[str, Any],
    **options: Any,
) -> None:
    """Find the groups in the network in FILE (- for standard input).

    Several files that share a side, or one long table with --types, are fitted as one network of
    three or more node types. With --layers, they are instead the layers of one network.

    Ctrl-C or SIGTERM ends the search, and the best fit so far is still printed and written.
    """
    inputs = [*files, *filter(None, [pinned])]
    if [*inputs, *outputs.annotations.files].count("-") > 1:
        raise click.UsageError("Standard input can be read only once. Name the other files.")
    outputs.check(*inputs)
    if options["nested"]:
        refuse_beside("--nested", *FLAT_ONLY)
    if outputs.best_split:  # its search chooses the counts anew
        refuse_beside("--best-split", "n_blocks")
    if "layers" in reading:
        refuse_beside("--layers", "uncertainty")
    data = load_input(files, sides, reading)
    options |= running | {"pinned": None if pinned is None else load_pins(pinned)}
    outputs.annotations.check(data)
    status = 0
    try:
        result = _fit(data, **options)
    except FitInterrupted as interrupt:
        result, status = interrupt.fit, INTERRUPTED
    try:
        result = outputs.annotations.added_to(result)
        if status == 0:
            result = outputs.prepared(result)
        if uncertainty and status == 0:
            posterior = result.sample(
                seed=result.seed,
                n_jobs=running["n_jobs"],
                max_time=options["max_time"],
                progress=running["progress"],
            )
            outputs = replace(outputs, posterior=posterior)
    except KeyboardInterrupt:
        status = INTERRUPTED
    finally:  # whatever becomes of the test and the sampling, the fit is kept
        if uncertainty and outputs.posterior is None:
            click.echo("The sampling did not finish, so --uncertainty is left out.", err=True)
        all_written = outputs.deliver(result)
    click.get_current_context().exit(status if all_written else 1)


def _fit(
    data: BipartiteNetwork | Relations,
    nested: bool,
    likelihoods: tuple[str, ...],
    n_blocks: Any,
    **options: Any,
) -> Any:
    n_relations = 1 if isinstance(data, BipartiteNetwork) else len(data)
    if len(likelihoods) not in (0, 1, n_relations):
        raise click.UsageError(
            f"--likelihood is given {len(likelihoods)} times for "
            f"{counted(n_relations, 'relation')}. Give it once, or once for each in their order."
        )
    likelihood: Any = likelihoods[0] if likelihoods else None
    flat_only = {name: options.pop(name) for name in FLAT_ONLY}
    if isinstance(data, BipartiteNetwork):
        options |= {"likelihood": likelihood, "n_blocks": per_type(n_blocks, list(sides_of(data)))}
        return fit_nested(data, **options) if nested else fit(data, **options, **flat_only)
    refuse_beside("several relations", *FLAT_ONLY)
    if len(likelihoods) > 1:
        likelihood = dict(zip(data, likelihoods, strict=True))
    return fit_multipartite(
        data, nested=nested, n_blocks=n_blocks, likelihood=likelihood, **options
    )
