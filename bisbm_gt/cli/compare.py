"""`bisbm compare`: flat against hierarchical, on one network."""

from __future__ import annotations

import functools
import json
from collections.abc import Callable
from typing import Any

import click

from ..compare.comparison import compare_models
from ..compare.trials import MODELS
from ..inference import LIKELIHOOD_CHOICES
from ..model.flat import Q_TABLES
from .reading import load_network, network_options
from .running import run_options


def comma_separated(
    ctx: click.Context, param: click.Parameter, given: tuple[str, ...]
) -> list[str] | None:
    """The names of a flag that may be repeated, or None if it is absent."""
    names = [name.strip() for text in given for name in text.split(",")]
    if "" in names:
        raise click.BadParameter("a name is empty. Separate the names by single commas.")
    return names or None


def _parse_models(ctx: click.Context, param: click.Parameter, given: tuple[str, ...]) -> Any:
    spelling = {model.lower(): model for model in MODELS}
    names = comma_separated(ctx, param, given)
    return names and [spelling.get(name.lower(), name) for name in names]


def model_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the flags for `compare_models`' keywords models, deg_corr and q_table."""

    @functools.wraps(command)
    def with_models(*arguments: Any, deg_corr: bool, compare_deg_corr: bool, **others: Any) -> Any:
        if compare_deg_corr and not deg_corr:
            raise click.UsageError("--compare-deg-corr includes --no-deg-corr. Give one of them.")
        return command(*arguments, deg_corr="both" if compare_deg_corr else deg_corr, **others)

    click.option(
        "--compare-deg-corr",
        is_flag=True,
        help="Fit each model both with and without degree correction.",
    )(with_models)
    click.option(
        "--q-table",
        type=click.Choice(Q_TABLES),
        help="[default: graph-tool's if it takes part, else exact]",
    )(with_models)
    click.option(
        "--deg-corr/--no-deg-corr", default=True, help="Correct for degrees.  [default: yes]"
    )(with_models)
    return click.option(
        "--models",
        multiple=True,
        metavar="NAMES",
        callback=_parse_models,
        help=f"Some of {','.join(MODELS)}. SBM and hSBM are graph-tool's fits.  [default: all]",
    )(with_models)


@click.command("compare")
@click.argument("file")
@model_options
@click.option(
    "--likelihood",
    type=click.Choice(LIKELIHOOD_CHOICES),
    help="How the weights are described.  [default: counts for whole numbers, else auto]",
)
@run_options
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@network_options
def command(
    file: str, as_json: bool, running: dict[str, Any], reading: dict[str, Any], **options: Any
) -> None:
    """Weigh flat against hierarchical models on the network in FILE."""
    comparison = compare_models(load_network(file, reading), **options, **running)
    click.echo(json.dumps(comparison.to_dict()) if as_json else str(comparison))
