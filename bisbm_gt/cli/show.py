"""`bisbm show`: a saved fit again, at any resolution, without fitting."""

from __future__ import annotations

import sys
from dataclasses import replace
from functools import partial
from typing import Any

import click

from ..results.groups import grouping, overview
from ..results.multipartite import as_fit
from ..results.saved import load_fit
from ..writing.text import listed
from .outputs import LABEL_OUTPUTS, Outputs, output_options

PICTURES = (
    "matrix",
    "block-matrix",
    "expected",
    "hierarchy",
    "web",
    "block-graph",
    "probabilities",
    "flow",
    "landscape",
    "layers",
)
# The pictures that each flag applies to.
APPLIES_TO = {"against": ("flow",), "side": ("probabilities", "flow"), "relation": PICTURES[:5]}


def _parse_groups(ctx: click.Context, param: click.Parameter, text: str | None) -> Any:
    if text is None:
        return None
    parts = [part.strip() for part in text.replace("x", ",").split(",")]
    if not all(part == "auto" or (part.isdecimal() and int(part)) for part in parts):
        raise click.BadParameter("give one count, as in 5, or one per side, as in 3,8 or 3,auto.")
    counts = tuple(None if part == "auto" else int(part) for part in parts)
    return counts if len(counts) > 1 else counts[0] or {}  # {} leaves every count to be chosen


@click.command("show")
@click.argument("saved", metavar="FIT")
@click.option(
    "--level", type=int, metavar="N", help="Show this level of a hierarchy; 0 is every block."
)
@click.option(
    "--groups",
    "n_groups",
    metavar="N[,N]",
    callback=_parse_groups,
    help="Merge the blocks into at most so many groups a side; auto chooses.",
)
@click.option(
    "--picture", type=click.Choice(PICTURES), help="What --plot draws.  [default: matrix]"
)
@click.option("--against", metavar="FIT", help="The other fit of --picture flow.")
@click.option("--side", metavar="NAME", help="The nodes of --picture probabilities or flow.")
@click.option("--relation", metavar="A,B", help="Draw one relation of a multipartite fit.")
@click.option(
    "--uncertainty", is_flag=True, help="Sample the posterior, and add how sure each group is."
)
@click.option(
    "--max-time",
    type=click.FloatRange(min=0, min_open=True),
    metavar="SECONDS",
    help="Stop the sampling of --uncertainty then, and keep the samples so far.",
)
@click.option(
    "--progress/--no-progress",
    default=None,
    help="Show the progress of --uncertainty on standard error.  [default: in a terminal]",
)
@output_options
def command(
    saved: str,
    level: int | None,
    n_groups: Any,
    picture: str | None,
    uncertainty: bool,
    max_time: float | None,
    progress: bool | None,
    outputs: Outputs,
    **drawing: str | None,
) -> None:
    """Print, plot or report the fit that `bisbm fit --save` wrote to FIT.

    With --level or --groups, the labels that --json, --save, --memberships and --block-matrix
    give are those of a flat fit with these groups. Its blocks have the groups' numbers, and the
    column "group" of --memberships and --block-matrix has their names.
    """
    outputs = replace(outputs, level=level, n_groups=n_groups)
    if not uncertainty and (max_time is not None or progress):
        raise click.UsageError("--max-time and --progress belong to --uncertainty. Add that flag.")
    _check_drawing(outputs, picture, drawing)
    outputs.check(*filter(None, [saved, drawing["against"]]))
    fit = outputs.prepared(outputs.annotations.added_to(load_fit(saved)))
    shown = overview(fit._result, level, n_groups)
    outputs = replace(outputs, shown=shown)
    wants_labels = outputs.as_json or not outputs.paths.keys().isdisjoint(LABEL_OUTPUTS)
    coarse = None
    if outputs.coarse_names and wants_labels:
        coarse = as_fit(fit._result.regrouped(shown.labels))
        blocks = grouping(coarse._result)
        renamed = listed(
            [
                f"{blocks.name(one, 0)} is the group {shown.name(one, 0)}"
                for one in fit._result.node_types
            ]
        )
    if uncertainty and coarse is not None:
        raise click.UsageError(
            "--uncertainty is of the fit's own blocks, and cannot go with the labels of coarser "
            "groups. Save those with --save, and show that file with --uncertainty."
        )
    options = _picture_options(fit, drawing)
    if uncertainty:
        progress = sys.stderr.isatty() if progress is None else progress
        posterior = fit.sample(seed=fit.seed, n_jobs=-1, max_time=max_time, progress=progress)
        outputs = replace(outputs, posterior=posterior)
    if "plot" in outputs.paths:
        outputs = replace(outputs, picture=_picture(picture or "matrix", outputs, options))
    if coarse is not None:
        click.echo(f"The labels are those of a flat fit, whose block {renamed}.", err=True)
    click.get_current_context().exit(0 if outputs.deliver(fit, coarse) else 1)


def _check_drawing(outputs: Outputs, picture: str | None, drawing: dict[str, str | None]) -> None:
    for flag, value in {"picture": picture, **drawing}.items():
        if value is None:
            continue
        if "plot" not in outputs.paths:
            raise click.UsageError(f"--{flag} says what --plot draws. Add --plot FILE.")
        if (picture or "matrix") not in APPLIES_TO.get(flag, PICTURES):
            raise click.UsageError(f"--{flag} goes with --picture {' or '.join(APPLIES_TO[flag])}.")
    if picture == "flow" and drawing["against"] is None:
        raise click.UsageError("--picture flow compares two fits. Add --against FIT.")


def _picture_options(fit: Any, drawing: dict[str, str | None]) -> dict[str, Any]:
    options: dict[str, Any] = {}
    if (against := drawing["against"]) is not None:
        options["other"] = load_fit(against)
    if (side := drawing["side"]) is not None:
        options["side"] = fit._result.types[fit._result.type_index(side)]
    if (relation := drawing["relation"]) is not None:
        options["relation"] = tuple(name.strip() for name in relation.split(","))
    return options


def _picture(name: str, outputs: Outputs, options: dict[str, Any]) -> Any:
    from .. import plots

    resolution = () if name == "landscape" else ("level", "n_groups")
    uncertainty = ("posterior",) if name == "probabilities" else ()
    plot = getattr(plots, f"plot_{name.replace('-', '_')}")
    return partial(plot, **options, **outputs.keywords(*resolution, *uncertainty))
